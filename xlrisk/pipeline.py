"""One submission from start to finish, bytes in and bytes out. The batch and the service only call this.

Nothing here touches a disk, so a job can run on a machine that has never seen the user's files. The readers
and writers are imported where they are used: a process that only hands out jobs never loads them.
"""

import importlib
import itertools
import re
import traceback
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING

from xlrisk.errors import InputError, collecting_warnings
from xlrisk.solution import Cover, Edition, Figure, Proposal, Section

if TYPE_CHECKING:
    from xlrisk.submission import Submission


class Format(StrEnum):
    XLSX = "xlsx"
    PDF = "pdf"
    JSON = "json"


SUFFIX = {Format.XLSX: ".solved.xlsx", Format.PDF: ".pdf", Format.JSON: ".json"}
UNPRINTED = ".html"
"""The suffix of a proposal that nothing could print."""
_STARTS = {Edition.CLIENT: ".client", Edition.MARKET: ".market", Edition.MEMBERS: ".member"}


class Paper(StrEnum):
    A4 = "A4"
    LETTER = "Letter"


class Status(StrEnum):
    ACCEPTED = "accepted"
    REFUSED = "refused"  # the submission must change, or a limit
    FAILED = "failed"  # no fault of the submission's


@dataclass(frozen=True)
class Options:
    formats: Sequence[Format] = tuple(Format)
    templates: Path | None = None
    paper: Paper = Paper.A4
    attach: bool = True
    """Whether the PDF carries the submission inside it."""
    chart: bool = False
    """Whether the result carries page one's chart, for a preview."""
    editions: Sequence[Edition] = ()
    """PDFs for readers outside the company, whatever the `formats`. One that the model lacks is a warning."""


@dataclass(frozen=True)
class Job:
    name: str
    content: bytes = field(repr=False)
    options: Options = Options()
    listing: bytes | InputError | None = field(default=None, repr=False)
    """The `Losses file` that the workbook names, or why it cannot be had. See `Result.listing_name`."""


@dataclass(frozen=True)
class Result:
    status: Status
    problems: Sequence[str] = ()
    """Finished lines, such as `deal.xlsx: Parties!B4: ...`."""
    warnings: Sequence[str] = ()
    model: str = ""
    cover: Cover = field(default_factory=Cover)
    answer: Sequence[str] = ()
    figures: Sequence[Figure] = ()
    files: Mapping[str, bytes] = field(default_factory=dict, repr=False)
    """By what follows the submission's stem in their names: `.pdf`, `.solved.xlsx`, `.member.North.pdf`."""
    chart_svg: str = field(default="", repr=False)
    chart_text: str = ""
    listing_name: str | None = None
    """The `Losses file` as typed. A job that came without it is refused, and can be sent again with it.

    Asking this way round spares whoever hands out jobs from opening a workbook that may hang or crash.
    """


Task = Callable[[Job], Result]


def solve(job: Job) -> Result:
    """Read, solve and write. Whatever goes wrong is told in the result, and never raised."""
    return _attempt(job, lambda submission: _written(submission.solve(), job.options))


def check(job: Job) -> Result:
    """Read and validate, and solve nothing."""
    return _attempt(
        job, lambda submission: Result(Status.ACCEPTED, warnings=submission.warnings, model=submission.model)
    )


def refusal(name: str, reason: str, status: Status = Status.REFUSED) -> Result:
    """The result of a fault that belongs to a whole file and to no cell."""
    return Result(status, [f"{name}: {reason}"])


def cell_named(message: str) -> tuple[str, str] | None:
    """The sheet and the cell at which a problem or a warning starts, for a spreadsheet to select.

    The cell is empty text where no cell is named. The sheet may then be any opening words, such as the file's
    name, so look for it among the workbook's sheets.
    """
    places = message.split(": ", 2)[:-1]
    for place in places:
        if cell := re.fullmatch(r"([^:]{1,31})!([A-Z]{1,3}\d+(?::[A-Z]{1,3}\d+)?)", place):
            return cell[1], cell[2]
    # A missing label or heading is placed as `Parties (Risk load)`.
    return (re.sub(r" \(.*\)$", "", places[-1]), "") if places else None


def editions_named(text: str) -> tuple[Edition, ...]:
    """From a list such as "client,market"."""
    names = text.casefold().replace(",", " ").split()
    for name in names:
        if name not in set(Edition):
            raise InputError(f"There is no edition '{name[:40]}'. Choose from {', '.join(Edition)}.")
    return tuple(edition for edition in Edition if edition in names)


def edition_of(suffix: str) -> Edition | None:
    """Which edition one of a result's files belongs to."""
    return next((edition for edition, start in _STARTS.items() if suffix.startswith(f"{start}.")), None)


def warm_up(formats: Iterable[Format]) -> None:
    """Load what a job for these formats will need, so that it counts against no job's time."""
    importlib.import_module("xlrisk.submission")
    if Format.PDF in formats:
        from xlrisk.report.pdf import engine

        engine()


def _attempt(job: Job, finish: Callable[["Submission"], Result]) -> Result:
    asked: list[str] = []

    def listing(name: str) -> bytes:
        asked.append(name)
        if isinstance(job.listing, bytes):
            return job.listing
        raise job.listing or InputError(f"The listing '{name}' did not come with the workbook. Send both.")

    with collecting_warnings() as stray:
        try:
            from xlrisk.submission import read_submission

            result = finish(read_submission(job.name, job.content, listing))
        except InputError as error:
            prefix = f"{job.name}: "
            lines = [prefix + str(problem).removeprefix(prefix) for problem in error.problems]
            result = Result(Status.REFUSED, lines)
        except MemoryError:
            result = refusal(job.name, "The machine ran out of memory. Use fewer rows, or fewer --jobs.")
        except Exception as error:
            result = refusal(job.name, _own_fault(error), Status.FAILED)
    warnings = list(dict.fromkeys(map(str, [*result.warnings, *stray])))
    return replace(result, warnings=warnings, listing_name=next(iter(asked), None))


def _own_fault(error: Exception) -> str:
    frames = traceback.extract_tb(error.__traceback__)
    last = [frame for frame in frames if Path(frame.filename).is_relative_to(Path(__file__).parent)][-1]
    return (
        f"xlrisk failed on this workbook, and gives no answer. Run 'xlrisk doctor'; if that finds nothing, "
        f"report this line: {type(error).__name__}: {error} ({Path(last.filename).name}, line {last.lineno})."
    )


def _edition(proposal: Proposal, edition: Edition, options: Options, warnings: list[str]) -> dict[str, bytes]:
    from xlrisk.report.editions import copies
    from xlrisk.report.pdf import PrintOptions, to_edition

    files, taken = {}, set[str]()
    for member, copy in copies(proposal, edition):
        printed = to_edition(copy, edition, PrintOptions(options.templates, options.paper.value))
        files[_STARTS[edition] + (member and f".{_file_name(member, taken)}") + printed.suffix] = (
            printed.content
        )
        warnings += printed.warnings
        tables = copy.solution.tables.values()
        if edition is Edition.MARKET and not any(table.section is Section.DATA for table in tables):
            warnings.append(
                "The market edition shows no loss experience, and reinsurers will ask for it. Give the "
                "losses as a listing, or send your own record with it."
            )
    if not files:
        reader = "members to write to" if edition is Edition.MEMBERS else "cover to buy"
        warnings.append(f"There is no {edition} edition, since this deal has no {reader}.")
    return files


def _file_name(member: str, taken: set[str]) -> str:
    """The name in letters that every system allows, and unlike the others even where case is ignored."""
    start = (
        "-".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFC", member)))[:24].strip("-") or "unnamed"
    )
    name = next(
        each for n in itertools.count(1) if (each := start + f"-{n}" * (n > 1)).casefold() not in taken
    )
    taken.add(name.casefold())
    return name


def _written(proposal: Proposal, options: Options) -> Result:
    solution = proposal.solution
    files, warnings = {}, list(solution.warnings)
    if Format.XLSX in options.formats:
        from xlrisk.report.workbook import to_workbook

        files[SUFFIX[Format.XLSX]] = to_workbook(proposal)
    if Format.PDF in options.formats:
        from xlrisk.report.pdf import PrintOptions, to_pdf

        printed = to_pdf(proposal, PrintOptions(options.templates, options.paper.value, options.attach))
        files[printed.suffix] = printed.content
        warnings += printed.warnings
    for edition in options.editions:
        files |= _edition(proposal, edition, options, warnings)
    if Format.JSON in options.formats:
        from xlrisk.report.json_result import to_json

        files[SUFFIX[Format.JSON]] = to_json(proposal)
    cover = replace(proposal.cover, title=proposal.cover.title or solution.title)
    result = Result(
        Status.ACCEPTED, (), warnings, solution.model, cover, solution.recommendation, solution.figures, files
    )
    if options.chart and solution.charts:
        from xlrisk.report.charts import to_svg

        chart = solution.charts[0]
        return replace(result, chart_svg=to_svg(chart), chart_text=f"{chart.title}. {chart.note}".strip())
    return result
