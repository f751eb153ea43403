"""Which files are submissions, and getting one of them and its listing to a worker."""

import os
import stat
import unicodedata
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from xlrisk.batch.arguments import matching
from xlrisk.batch.limits import RunError
from xlrisk.batch.local import Workers
from xlrisk.errors import InputError
from xlrisk.pipeline import Job, Options, Result, Task
from xlrisk.report.sheets import RESULT_MARK
from xlrisk.sheets.bounds import check_file_size
from xlrisk.submission import SUFFIXES, folder_listings

_LITTER = ("~$", ".")  # Excel's lock files; LibreOffice's, macOS's and other hidden files


@dataclass(frozen=True)
class Found:
    """A submission on disk."""

    path: Path
    place: Path
    """Its path below the folder that it was found in. Its outputs take the same place."""
    label: str
    """What messages call it: its place, or its whole path where another has that place too."""


def find_submissions(paths: Iterable[Path], recursive: bool = False) -> list[Found]:
    """Each workbook once, in a fixed order, without lock files and without xlrisk's own results."""
    places: dict[Path, tuple[Path, Path]] = {}
    for given in (match for path in paths for match in matching(path)):
        if not os.path.lexists(given):
            raise RunError(
                f"There is no file or folder {given}. Check the name, and put it in quotes if it has spaces."
            )
        if given.is_dir():
            found = [(path, path.relative_to(given)) for path in _workbooks_in(given, recursive)]
        else:
            # A shell's `*.xlsx` brings lock files too. Any other file that is named gets an answer.
            found = [] if given.name.startswith("~$") else [(given, Path(given.name))]
        for path, place in found:
            if not is_result(path):
                places.setdefault(located(path), (path, place))
    sharing = Counter(place for _, place in places.values())
    return [
        Found(path, place, printable(str(path if sharing[place] > 1 else place)))
        for path, place in places.values()
    ]


def located(path: Path) -> Path:
    """One spelling for each file. A link to a workbook stays a submission of the folder that it lies in."""
    return path.parent.resolve() / path.name


def printable(name: str) -> str:
    """A file's name with anything that is no text, such as a byte of another encoding, made harmless."""
    return "".join("\ufffd" if unicodedata.category(letter) in ("Cc", "Cs") else letter for letter in name)


def is_result(path: Path) -> bool:
    """Whether xlrisk wrote this as a solved workbook or a summary. A submission may have any name."""
    name = path.name.casefold()
    return (".solved" in name or name.startswith("summary")) and is_marked(path)


def is_marked(path: Path) -> bool:
    """Whether a workbook has the mark of xlrisk's results in its properties."""
    try:
        if not path.is_file():
            return False
        with zipfile.ZipFile(path) as archive, archive.open("docProps/core.xml") as properties:
            return RESULT_MARK.encode() in properties.read(65536)
    except Exception:  # whatever is wrong with it, the reader will say
        return False


def read_job(found: Found, options: Options) -> Job:
    """The workbook's bytes. Raises `InputError` where they cannot be had."""
    try:
        status = found.path.stat()
        if not stat.S_ISREG(status.st_mode):  # reading a pipe would never end
            raise InputError("This is not a file. Give a workbook, or a folder of them.")
        check_file_size(status.st_size)
        return Job(printable(found.path.name), found.path.read_bytes(), options)
    except OSError as error:
        raise InputError(
            f"The file cannot be read ({error.strerror}). Close it in other programs, "
            "and check that you may open it."
        ) from None


def read_listing(found: Found, name: str) -> bytes | InputError:
    try:
        return folder_listings(found.path.parent)(name)
    except InputError as error:
        return error


def run_job(workers: Workers, task: Task, found: Found, job: Job) -> tuple[Job, Result]:
    """Run a job, and again with its listing if it turns out to name one. Gives the job as it last went."""
    result = workers.run(task, job)
    if result.listing_name is not None and job.listing is None:
        job = replace(job, listing=read_listing(found, result.listing_name))
        result = replace(workers.run(task, job), listing_name=result.listing_name)
    problems = [f"{found.label}: {line.removeprefix(f'{job.name}: ')}" for line in result.problems]
    return job, replace(result, problems=problems)


def _workbooks_in(folder: Path, recursive: bool) -> Iterator[Path]:
    def unreadable(error: OSError) -> None:
        raise RunError(
            f"The folder {error.filename} cannot be read ({error.strerror}). Check that you may open it."
        )

    for parent, folders, names in os.walk(folder, onerror=unreadable):
        folders[:] = sorted(name for name in folders if recursive and not name.startswith("."))
        for name in sorted(names):
            if name.casefold().endswith(tuple(SUFFIXES)) and not name.startswith(_LITTER):
                yield Path(parent, name)
