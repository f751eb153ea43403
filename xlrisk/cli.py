"""The `xlrisk` command. Each command imports what it needs, so that `--help` answers at once."""

import contextlib
import io
import math
import signal
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from xlrisk import InputError, __version__
from xlrisk.addin import commands as addin_commands
from xlrisk.batch.arguments import arguments
from xlrisk.batch.limits import Limits, RunError
from xlrisk.pipeline import Format, Options, Paper, Status, editions_named
from xlrisk.service import tokens
from xlrisk.service.settings import Settings
from xlrisk.solution import Edition
from xlrisk.wording import counted, listed

if TYPE_CHECKING:
    from xlrisk.batch.local import Workers
    from xlrisk.batch.run import Outcome
    from xlrisk.batch.sources import Found

SOME_REFUSED, WRONG_USAGE, INTERRUPTED = 1, 2, 130
# By their folders, since importing the forms would slow `--help`.
_MODELS = sorted(deal.parent.name for deal in Path(__file__).parent.glob("models/*/deal.py"))

app = typer.Typer(
    help="Who should carry which part of this risk, and at what price?",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)


def _above_zero(value: float) -> float:
    if not (value > 0 and math.isfinite(value)):
        raise typer.BadParameter("Give a number above 0.")
    return value


Paths = Annotated[list[Path], typer.Argument(metavar="PATH", help="Workbooks, or folders of them.")]
Recursive = Annotated[bool, typer.Option("--recursive", "-r", help="Look in subfolders too.")]
Jobs = Annotated[
    int | None,
    typer.Option(
        "--jobs", "-j", min=1, metavar="N", help="Workbooks at a time; one for each core by default."
    ),
]
Templates = Annotated[
    Path | None,
    typer.Option(
        exists=True, file_okay=False, resolve_path=True, metavar="DIR", help="A house style for the PDF."
    ),
]
PaperSize = Annotated[Paper, typer.Option(case_sensitive=False, help="The PDF's page size.")]
Attach = Annotated[
    bool,
    typer.Option(
        "--attach/--no-attach", help="Carry the submission inside the PDF, or leave it out for a client."
    ),
]
TimeLimit = Annotated[
    float,
    typer.Option(
        metavar="SECONDS", max=1e6, callback=_above_zero, help="The longest that one workbook may take."
    ),
]
MemoryLimit = Annotated[
    float, typer.Option(metavar="GB", callback=_above_zero, help="The most memory that one workbook may use.")
]


def _file_option(about: str, *flags: str, **details: Any) -> Any:
    return typer.Option(*flags, dir_okay=False, metavar="FILE", help=about, **details)


_TOKEN_FILE = _file_option("The file with each person's token.", "--tokens", envvar="XLRISK_TOKENS")
TokenFile = Annotated[Path, _TOKEN_FILE]
Person = Annotated[str, typer.Argument(metavar="NAME", help="The person, as the access log names them.")]


def _version(asked: bool) -> None:
    if asked:
        print(f"xlrisk {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Holds the options that belong to no command."""


@app.command()
def solve(
    paths: Paths,
    out: Annotated[Path, typer.Option("--out", "-o", metavar="DIR", help="Where the results go.")],
    formats: Annotated[
        str, typer.Option("--format", metavar="LIST", help="What to write for each submission.")
    ] = ",".join(Format),
    jobs: Jobs = None,
    recursive: Recursive = False,
    force: Annotated[bool, typer.Option("--force", help="Solve again what has not changed.")] = False,
    templates: Templates = None,
    paper: PaperSize = Paper.A4,
    attach: Attach = True,
    time_limit: TimeLimit = Limits.seconds,
    memory_limit: MemoryLimit = Limits.gigabytes,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Solve on this Dask cluster instead of here.")
    ] = None,
    edition: Annotated[
        list[str] | None,
        typer.Option(metavar="LIST", help=f"PDFs to send out, beside the internal one: {','.join(Edition)}."),
    ] = None,
) -> None:
    """Turn submissions into proposals.

    For deal.xlsx this writes deal.solved.xlsx, deal.pdf and deal.json, and one summary.xlsx for the run.
    Run it again to go on after an interruption. Exit status: 0 all solved, 1 some refused, 2 wrong usage.
    """
    with _stopping(WRONG_USAGE):
        editions = editions_named(",".join(edition or ()))
    options = Options(_formats(formats), templates, paper, attach, editions=editions)
    from xlrisk.batch.folder import OutputFolder
    from xlrisk.batch.progress import follow, tally
    from xlrisk.batch.run import solve_all
    from xlrisk.batch.summary import to_summary

    with contextlib.ExitStack() as stack:
        with _stopping(WRONG_USAGE):
            submissions = _submissions(paths, recursive)
            workers = _workers(jobs, Limits(time_limit, memory_limit), options.formats, scheduler)
            stack.callback(workers.close)
            folder = stack.enter_context(OutputFolder(out))
        with _stopping(SOME_REFUSED):
            summary = folder.clear_summary()
            run = stack.enter_context(
                contextlib.closing(solve_all(submissions, folder, workers, options, force))
            )
            outcomes = follow(run, len(submissions), "solved")
            print(tally(outcomes, "solved"), flush=True)
            position = {found: index for index, found in enumerate(submissions)}
            folder.write(summary, to_summary(sorted(outcomes, key=lambda outcome: position[outcome.found])))
            print(f"Summary: {out / summary}")
    raise _exit(outcomes)


@app.command()
def check(
    paths: Paths,
    recursive: Recursive = False,
    jobs: Jobs = None,
    time_limit: TimeLimit = Limits.seconds,
    memory_limit: MemoryLimit = Limits.gigabytes,
) -> None:
    """Read and validate submissions, and solve nothing."""
    from xlrisk.batch.progress import follow, tally
    from xlrisk.batch.run import check_all

    with _stopping(WRONG_USAGE):
        submissions = _submissions(paths, recursive)
    workers = _workers(jobs, Limits(time_limit, memory_limit))
    with _stopping(SOME_REFUSED), contextlib.closing(check_all(submissions, workers)) as run:
        outcomes = follow(run, len(submissions), "valid")
    print(tally(outcomes, "valid"))
    raise _exit(outcomes)


@app.command()
def new(
    model: Annotated[str, typer.Argument(metavar="MODEL", help=f"One of {', '.join(_MODELS)}.")],
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The workbook to write, such as deal.xlsx.")],
) -> None:
    """Write a submission to fill in."""
    from xlrisk.starters import new_submission

    with _stopping(WRONG_USAGE):
        content = new_submission(model)
        if file.suffix.casefold() != ".xlsx":
            raise InputError(f"{file}: A new submission is an .xlsx workbook. Give a name such as deal.xlsx.")
        if not _create(file, content):
            raise InputError(f"{file} exists already, and is left as it is. Choose another name.")
    print(f"Wrote {file}. Fill it in, and then give it to 'xlrisk check' or 'xlrisk solve'.")


@app.command()
def examples(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where the examples go.")],
) -> None:
    """Copy the example submissions to a folder."""
    from xlrisk.starters import example_files

    with _stopping(WRONG_USAGE):
        created = {name: _create(folder / name, path.read_bytes()) for name, path in example_files().items()}
    print(f"Copied {counted(sum(created.values()), 'file')} to {folder}.")
    if there := [name for name, written in created.items() if not written]:
        print(f"Already there, and left alone: {listed(there)}.")


@app.command()
def serve(
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Any but loopback needs a token.")
    ] = Settings.host,
    port: Annotated[
        int, typer.Option(min=0, max=65535, metavar="N", help="0 takes a free one.")
    ] = Settings.port,
    token: Annotated[
        str | None,
        typer.Option(envvar="XLRISK_TOKEN", metavar="TEXT", help="The secret that every caller must give."),
    ] = None,
    jobs: Jobs = None,
    queue: Annotated[
        int, typer.Option(min=0, metavar="N", help="Uploads that may wait for a worker.")
    ] = Settings.queue,
    max_upload: Annotated[
        float,
        typer.Option(metavar="MB", callback=_above_zero, help="The largest workbook, with its listing."),
    ] = Settings.upload_megabytes,
    time_limit: TimeLimit = Settings.limits.seconds,
    memory_limit: MemoryLimit = Settings.limits.gigabytes,
    templates: Templates = None,
    cell_jobs: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Workers for cells; two more than the cores.")
    ] = None,
    token_file: Annotated[Path | None, _TOKEN_FILE] = None,
    access_log: Annotated[Path | None, _file_option("Where to note who solved what, and when.")] = None,
    certificate: Annotated[Path | None, _file_option("Speak HTTPS with this PEM file.", exists=True)] = None,
    key: Annotated[Path | None, _file_option("Its private key, if that is apart.", exists=True)] = None,
    url: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Where users reach the service, behind a proxy.")
    ] = None,
    office_js: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Where the pane loads Microsoft's library from.")
    ] = Settings.office_js,
) -> None:
    """Serve the upload page, the Office Add-in and the API."""
    from xlrisk.batch.local import cores

    with _stopping(WRONG_USAGE):
        settings = Settings(
            host,
            port,
            token,
            jobs or cores(),
            queue,
            max_upload,
            limits=Limits(time_limit, memory_limit),
            templates=templates,
            cell_jobs=cell_jobs or cores() + 2,  # a few slow cells must not take every worker
            tokens=token_file,
            access_log=access_log,
            certificate=certificate,
            key=key,
            url=url,
            office_js=office_js,
        )
        with _needing("serve", "The service"):
            from xlrisk.service.server import listen
        listen(settings)


token_commands = typer.Typer(help="A token for each user of the service.", no_args_is_help=True)


@token_commands.command("add")
def add_token(person: Person, file: TokenFile) -> None:
    """Print a new token for a person. It is not stored, and cannot be shown again."""
    with _stopping(WRONG_USAGE):
        print(tokens.issue(file, person))


@token_commands.command("withdraw")
def withdraw_token(person: Person, file: TokenFile) -> None:
    """End a person's token. A running service refuses it from the next request on."""
    with _stopping(WRONG_USAGE):
        tokens.withdraw(file, person)
    print(f"The token of {person} is withdrawn.")


@token_commands.command("list")
def list_tokens(file: TokenFile) -> None:
    """Show who has a token, and since when."""
    with _stopping(WRONG_USAGE):
        lines = [f"{grant.issued}  {person}" for person, grant in tokens.grants(file).items()]
    print("\n".join(lines) or "Nobody has a token.")


app.add_typer(token_commands, name="token")
app.add_typer(addin_commands.app, name="addin")
app.command()(addin_commands.doctor)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        # A log on Windows has a legacy code page, and a party's name must not end the run.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # tidy up as for Ctrl+C
    app(arguments(), prog_name="xlrisk")


@contextlib.contextmanager
def _stopping(status: int) -> Iterator[None]:
    """End the command with a plain message and this exit status, if the block cannot go on."""
    try:
        yield
    except (InputError, RunError) as error:
        print(error, file=sys.stderr)
        raise typer.Exit(status) from None
    except KeyboardInterrupt:
        print("Interrupted. Run the same command again to go on from here.", file=sys.stderr)
        raise typer.Exit(INTERRUPTED) from None


@contextlib.contextmanager
def _needing(extra: str, feature: str) -> Iterator[None]:
    try:
        yield
    except ModuleNotFoundError as error:
        raise RunError(
            f"{feature} needs the extra '{extra}' ({error.name} is missing). "
            f'In xlrisk\'s source folder, run: pip install ".[{extra}]"'
        ) from None


def _exit(outcomes: Sequence["Outcome"]) -> typer.Exit:
    accepted = all(outcome.result.status is Status.ACCEPTED for outcome in outcomes)
    return typer.Exit(0 if accepted else SOME_REFUSED)


def _formats(text: str) -> list[Format]:
    names = text.casefold().replace(",", " ").split()
    if not names or set(names) - set(Format):
        raise typer.BadParameter(
            f"'{text}' is not a list of {listed(list(Format), 'or')}. Write, say, --format pdf,json.",
            param_hint="--format",
        )
    return [wanted for wanted in Format if wanted in names]


def _submissions(paths: Sequence[Path], recursive: bool) -> list["Found"]:
    from xlrisk.batch.sources import find_submissions

    if submissions := find_submissions(paths, recursive):
        return submissions
    cure = "'xlrisk examples DIR' gives some to try."
    if not recursive and find_submissions(paths, recursive=True):
        cure = "Add --recursive for those in subfolders."
    raise RunError(f"There are no submissions in {listed([str(path) for path in paths], 'or')}. {cure}")


def _workers(
    jobs: int | None, limits: Limits, formats: Sequence[Format] = (), scheduler: str | None = None
) -> "Workers":
    if scheduler is not None:
        with _needing("cluster", "--scheduler"):
            from xlrisk.batch.cluster import Cluster
        return Cluster(scheduler, limits, jobs)
    from xlrisk.batch.local import LocalWorkers, cores

    return LocalWorkers(jobs or cores(), limits, formats)


def _create(path: Path, content: bytes) -> bool:
    """Write a new file. False if there is one already."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.exists():
            return False
        file = path.open("xb")
        try:
            with file:
                file.write(content)
        except OSError:
            path.unlink()
            raise
    except OSError as error:
        raise RunError(f"Cannot write {path} ({error.strerror}). Choose another place.") from None
    return True
