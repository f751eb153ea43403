"""The `Losses file` of a workbook on a disk."""

from collections.abc import Callable
from os import PathLike
from pathlib import Path, PureWindowsPath

from xlrisk.errors import InputError
from xlrisk.sheets.bounds import check_file_size
from xlrisk.sheets.sheet import quoted
from xlrisk.wording import nearest

Listings = Callable[[str], bytes]
"""Gives the bytes of a `Losses file`, as it was typed, or raises `InputError`."""


def folder_listings(folder: str | PathLike[str]) -> Listings:
    """Reads listings in or below `folder`, and nothing outside it, even through a link."""

    def read(typed: str) -> bytes:
        try:
            path = _find(Path(folder).resolve(), typed)
            check_file_size(path.stat().st_size)
            return path.read_bytes()
        except (OSError, RuntimeError) as error:  # RuntimeError is a loop of links
            cause = getattr(error, "strerror", None) or "it links to itself"
            raise InputError(
                f"{quoted(typed)} cannot be read: {cause}. Close it if it is open, and try again."
            ) from None

    return read


def _find(folder: Path, typed: str) -> Path:
    """Windows' rules hold on every system: either slash will do, and letter case does not matter."""
    outside = InputError(
        f"{quoted(typed)} is outside the workbook's folder. Put the listing in or below that folder, and "
        "enter "
        "its name from there, such as claims.csv or data/claims.csv."
    )
    relative = PureWindowsPath(typed.strip('"'))
    if relative.anchor or ".." in relative.parts or any(letter in typed for letter in ":\0"):
        raise outside
    path = folder
    for part in relative.parts:
        names = sorted(entry.name for entry in path.iterdir()) if path.is_dir() else []
        alike = [part] if part in names else [name for name in names if name.casefold() == part.casefold()]
        if len(alike) != 1:
            guess = nearest(
                part,
                (name for name in names if not name.casefold().endswith((".xlsx", ".pdf", ".json"))),
                0.75,
            )
            cure = f"Did you mean {quoted(guess)}?" if guess else "Put it there, or correct the name."
            raise InputError(f"{quoted(typed)} is not in the workbook's folder. {cure}")
        path = (path / alike[0]).resolve()
        if not path.is_relative_to(folder):
            raise outside
    if not path.is_file():
        raise InputError(f"{quoted(typed)} is not a file. Enter the name of a CSV listing.")
    return path
