"""The output folder. A file appears in it whole or not at all, and none that xlrisk cannot remake is lost."""

import contextlib
import errno
import itertools
import os
import shutil
import sys
import uuid
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Self

import filelock

from xlrisk.batch.limits import RunError
from xlrisk.batch.records import Record, digest, read_record
from xlrisk.batch.sources import Found, is_result, located, printable
from xlrisk.pipeline import SUFFIX, Format, edition_of
from xlrisk.solution import Edition

SUPERSEDED = "superseded"
_LONGEST_STEM = 200  # bytes, of the 255 that a name may have
_LONGEST_PATH = 259  # on Windows, for Excel and most other programs
_SHORTEST_STEM = 8
_MEMBER_LETTERS, _MEMBER_BYTES = 42, 114  # the most that `.member.<Name>.html` takes


class OutputError(Exception):
    """One submission's outputs cannot be put in place. The earlier ones are as they were."""


class OutputFolder:
    """Holds the folder for one run. A `stem` is an output's path within it, without the suffix."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._root = _without_length_limit(path)
        self._records = self._root / ".xlrisk" / "records"
        self._scratch = self._root / ".xlrisk" / "scratch"
        self._lock = filelock.FileLock(self._root / ".xlrisk" / "lock", timeout=0)
        self._taken: set[str] = set()

    def __enter__(self) -> Self:
        try:
            self._records.mkdir(parents=True, exist_ok=True)
            self._lock.acquire()
            shutil.rmtree(self._scratch, ignore_errors=True)  # what a killed run left
            self._scratch.mkdir(exist_ok=True)
            self._stage(b"Can this folder be written to?").unlink()
        except filelock.Timeout:
            raise RunError(
                f"Another run is writing to {self.path}. Wait for it to end, or choose another --out."
            ) from None
        except OSError as error:
            self._lock.release()
            raise self._unwritable(error) from None
        return self

    def __exit__(self, *error: object) -> None:
        shutil.rmtree(self._scratch, ignore_errors=True)
        self._lock.release()

    def stems(self, submissions: Sequence[Found], editions: Sequence[Edition] = ()) -> list[str]:
        """A stem for each submission that no other has, in this run or an earlier one, in any letter case."""
        inputs = {str(located(found.path)).casefold() for found in submissions}
        claims = list(self._claims())
        earlier = {source: stem for source, stem, _ in claims}
        taken = self._taken = {stem.casefold() for stem in earlier.values()}
        stems = {
            found: earlier[located(found.path)] for found in submissions if located(found.path) in earlier
        }
        # The internal PDF of `deal.client.xlsx` must never have the name of the client's edition of `deal`.
        with_editions = {stem.casefold() for _, stem, record in claims if record.editions}
        if editions:
            own = (stems.get(found) or next(self._stems(found, editions)) for found in submissions)
            with_editions |= {stem.casefold() for stem in own}

        def is_free(stem: str) -> bool:
            workbook = self._file(stem, SUFFIX[Format.XLSX])
            foreign = os.path.lexists(workbook) and not is_result(workbook)
            return stem.casefold() not in taken and not foreign and not _as_edition(stem) & with_editions

        for found, stem in list(stems.items()):
            if str(located(self.output(stem, SUFFIX[Format.XLSX]))).casefold() in inputs:
                del stems[found]
        # All take their own names first, so that `deal (xls).xlsx` does not lose its name to a `deal.xls`.
        for tries in (1, None):
            for found in submissions:
                if found not in stems and (
                    stem := next(filter(is_free, itertools.islice(self._stems(found, editions), tries)), "")
                ):
                    stems[found] = stem
                    taken.add(stem.casefold())
        return [stems[found] for found in submissions]

    def clear_summary(self) -> str:
        """Remove the last run's summary, which this run outdates even if it is cut short, and give the name.

        That is `summary.xlsx`, unless somebody has a file of their own by that name.
        """
        paths = (self.path / f"summary{number}.xlsx" for number in _numbers())
        path = next(path for path in paths if not os.path.lexists(path) or is_result(path))
        with contextlib.suppress(OSError):  # open in Excel: `write` says so, if it still is by then
            path.unlink()
        return path.name

    def output(self, stem: str, suffix: str) -> Path:
        return self.path / f"{stem}{suffix}"

    def source(self, found: Found) -> str:
        try:
            return Path(os.path.relpath(located(found.path), self.path.resolve())).as_posix()
        except ValueError:  # on another drive
            return located(found.path).as_posix()

    def record(self, stem: str) -> Record | None:
        return read_record(self._records / f"{stem}.json")

    def intact(self, stem: str, digests: Mapping[str, str]) -> dict[str, str]:
        """Those of the suffixes whose files are there, with just these digests."""
        found = {}
        for suffix, written in digests.items():
            with contextlib.suppress(OSError):
                if digest(self._file(stem, suffix).read_bytes()) == written:
                    found[suffix] = written
        return found

    def replace(
        self,
        stem: str,
        files: Mapping[str, bytes],
        record: Record | None,
        drop: set[str],
        set_aside: set[str],
    ) -> list[str]:
        """Delete the suffixes in `drop`, move those in `set_aside` to `superseded/`, and write `files`.

        The old go before the new come, so a kill at any moment never leaves a mixture of the two. Gives the
        new names of what was set aside.
        """
        for suffix in filter(edition_of, files):
            if f"{stem}{suffix}".rpartition(".")[0].casefold() in self._taken:
                raise OutputError(
                    f"Its edition would be {stem}{suffix}, which is the proposal of another. Rename one "
                    "of the two workbooks."
                )
        try:
            staged = {self._file(stem, suffix): self._stage(content) for suffix, content in files.items()}
            if record:
                staged = {self._records / f"{stem}.json": self._stage(record.encoded()), **staged}
            for target in staged:
                target.parent.mkdir(parents=True, exist_ok=True)
            dropped = {suffix: self._scratch / uuid.uuid4().hex for suffix in drop}
            kept = {suffix: self._superseded(stem, suffix) for suffix in sorted(set_aside)}
            moved = self._move_all({self._file(stem, suffix): to for suffix, to in (dropped | kept).items()})
            if not record:
                (self._records / f"{stem}.json").unlink(missing_ok=True)
            for target, temporary in staged.items():
                temporary.replace(target)
            for path in dropped.values():
                with contextlib.suppress(OSError):
                    path.unlink()
        except OSError as error:
            if error.errno in _WHOLE_DISK:
                raise self._unwritable(error) from None
            raise OutputError(str(self._unwritable(error, self.output(stem, "").parent))) from None
        return [path.relative_to(self._root).as_posix() for path in kept.values() if path in moved]

    def write(self, name: str, content: bytes) -> None:
        try:
            self._stage(content).replace(self.path / name)
        except PermissionError:
            raise RunError(_in_use(self.path / name)) from None
        except OSError as error:
            raise self._unwritable(error) from None

    def _file(self, stem: str, suffix: str) -> Path:
        return self._root / f"{stem}{suffix}"

    def _stems(self, found: Found, editions: Sequence[Edition]) -> Iterator[str]:
        """`deal`; then `deal (its folder)` for an xlsx and `deal (xls)` for the like; then those numbered."""
        suffix = found.path.suffix.casefold()
        tag = _shortened(located(found.path).parent.name if suffix == ".xlsx" else suffix[1:], 20)
        room, longest = _LONGEST_STEM, SUFFIX[Format.XLSX]
        if Edition.MEMBERS in editions:
            room, longest = room + len(longest) - _MEMBER_BYTES, "x" * _MEMBER_LETTERS
        for ending in itertools.chain([""], (f" ({tag}){number}" for number in _numbers())):
            name = _shortened(found.place.stem, room)
            name = fitted(self.path / found.place.parent, name, ending + longest)
            yield (found.place.parent / f"{name}{ending}").as_posix()

    def _claims(self) -> Iterator[tuple[Path, str, Record]]:
        """Earlier runs' submissions and their stems. One that has been moved or deleted gives its stem up."""
        root = self.path.resolve()
        for path in sorted(self._records.rglob("*.json")):
            record = read_record(path)
            if record and os.path.lexists(root / record.source):
                yield (
                    located(root / record.source),
                    path.relative_to(self._records).as_posix().removesuffix(".json"),
                    record,
                )

    def _stage(self, content: bytes) -> Path:
        path = self._scratch / uuid.uuid4().hex
        with path.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        return path

    def _superseded(self, stem: str, suffix: str) -> Path:
        paths = (self._root / SUPERSEDED / f"{stem} (superseded){number}{suffix}" for number in _numbers())
        return next(path for path in paths if not os.path.lexists(path))

    def _move_all(self, moves: Mapping[Path, Path]) -> list[Path]:
        """All or none: Windows refuses to move a file that is open in Excel."""
        done: dict[Path, Path] = {}
        for source, target in moves.items():
            if not source.is_file():
                continue
            try:
                target.parent.mkdir(parents=True, exist_ok=True)
                source.replace(target)
            except OSError as error:
                for original, moved in done.items():
                    moved.replace(original)
                if isinstance(error, PermissionError):
                    raise OutputError(_in_use(self.path / source.relative_to(self._root))) from None
                raise
            done[source] = target
        return list(done.values())

    def _unwritable(self, error: OSError, folder: Path | None = None) -> RunError:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            return RunError(
                f"The disk that holds {self.path} is full. Free some space and run the same command again: "
                "what is finished will not be redone."
            )
        return RunError(
            f"Cannot write to {printable(str(folder or self.path))} ({error.strerror}). "
            "Choose a folder that you may write to with --out."
        )


_WHOLE_DISK = (errno.ENOSPC, errno.EDQUOT, errno.EROFS, errno.EIO)


def _in_use(path: Path) -> str:
    return (
        f"{printable(str(path))} is open in another program, or read-only. It is left as it was, and may "
        "be out of date. Close it and run the same command again."
    )


def _numbers() -> Iterator[str]:
    yield ""
    yield from (f" ({number})" for number in itertools.count(2))


def _as_edition(stem: str) -> set[str]:
    """The stems of which this one's PDF could be taken for an edition, in lower case."""
    stem = stem.casefold()
    return {stem[:at] for at, letter in enumerate(stem) if letter == "." and edition_of(f"{stem[at:]}.pdf")}


def fitted(folder: Path, name: str, ending: str, longest: int = _LONGEST_PATH) -> str:
    """On Windows, as much of a name as leaves its whole path short enough for other programs to open."""
    if sys.platform != "win32":
        return name
    excess = len(str(folder.resolve() / f"{name}{ending}").encode("utf-16-le", "replace")) // 2 - longest
    return name[: max(len(name) - excess, _SHORTEST_STEM)]


def _without_length_limit(path: Path) -> Path:
    """The spelling under which Windows takes a path of any length."""
    if os.name != "nt":
        return path
    whole = os.path.abspath(path)  # noqa: PTH100
    if whole.startswith(("\\\\?\\", "\\\\.\\")):
        return path
    return Path(rf"\\?\UNC{whole[1:]}" if whole.startswith("\\\\") else rf"\\?\{whole}")


def _shortened(name: str, most: int) -> str:
    return printable(name).encode()[:most].decode(errors="ignore")
