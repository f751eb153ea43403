"""Where an open workbook lies, and where its proposal goes."""

import contextlib
import itertools
import re
import sys
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from urllib.parse import unquote

from xlrisk.addin.buttons.steps import OpenBook
from xlrisk.batch.folder import fitted
from xlrisk.batch.sources import printable
from xlrisk.errors import InputError
from xlrisk.submission import SUFFIXES

_LONGEST_PATH = 218  # that every Excel opens
_LONGEST_NAME = 50  # letters, of up to four bytes each
_ONEDRIVE = r"Software\SyncEngines\Providers\OneDrive"


def file_name(book: OpenBook) -> str:
    """A workbook that was never saved has no suffix yet."""
    return book.name if book.name.casefold().endswith(SUFFIXES) else f"{book.name}.xlsx"


def folder_of(book: OpenBook) -> Path | None:
    """None for a workbook that is unsaved, or on the web with no copy on this computer."""
    if not re.match("https?://", book.folder, re.IGNORECASE):
        return Path(book.folder) if book.folder else None
    address = f"{unquote(book.folder).rstrip('/')}/"
    for start, local in _synced():
        start = f"{unquote(start)}/"
        if address.casefold().startswith(start.casefold()):
            folder = Path(local, address[len(start) :])
            if (folder / book.name).is_file():
                return folder
    return None


def _synced() -> list[tuple[str, str]]:
    """Each web address that OneDrive keeps a copy of, with the copy's folder."""
    found: list[tuple[str, str]] = []
    if sys.platform == "win32":
        import winreg

        with contextlib.suppress(OSError), winreg.OpenKey(winreg.HKEY_CURRENT_USER, _ONEDRIVE) as root:
            for number in range(winreg.QueryInfoKey(root)[0]):
                with contextlib.suppress(OSError), winreg.OpenKey(root, winreg.EnumKey(root, number)) as key:
                    start = winreg.QueryValueEx(key, "UrlNamespace")[0].rstrip("/")
                    local = winreg.QueryValueEx(key, "MountPoint")[0]
                    found.append((start, local))
                    # A personal account's address goes on with its number.
                    found.append((f"{start}/{winreg.QueryValueEx(key, 'CID')[0]}", local))
    return found


def store(book: OpenBook, files: Mapping[str, bytes]) -> tuple[dict[str, Path], str]:
    """Write the results under new names. Gives their paths, and why they are not beside the workbook.

    The last ones are usually still open, which locks them, and may have gone to a client. So nothing is
    replaced, and the time in a name tells which is the latest.
    """
    name = re.sub(r'[\[\]\\/:*?"<>|]', "_", printable(Path(file_name(book)).stem))[:_LONGEST_NAME]
    aside = "The workbook is in no folder of this computer."
    if beside := folder_of(book):
        try:
            return _written(beside / "proposals", name, files), ""
        except OSError as error:
            aside = f"It could not be put beside the workbook ({error.strerror})."
    documents = Path.home() / "Documents"
    folder = (documents if documents.is_dir() else Path.home()) / "xlrisk proposals"
    try:
        return _written(folder, name, files), aside
    except OSError as error:
        raise InputError(
            f"Cannot write to {folder} ({error.strerror}). Save the workbook in a folder that you may write "
            "to, and try again."
        ) from None


def _written(folder: Path, name: str, files: Mapping[str, bytes]) -> dict[str, Path]:
    now = datetime.now()
    # The statements are to be sent, so they lie apart from the internal files.
    tails = {suffix: re.sub(r"^\.member\.", " members/Statement.", suffix) for suffix in files}
    for number in itertools.count(1):
        ending = f" {now:%Y-%m-%d %H.%M}{f' ({number})' if number > 1 else ''}"
        stem = fitted(folder, name, ending + max(tails.values(), key=len), _LONGEST_PATH) + ending
        paths = {suffix: folder / f"{stem}{tail}" for suffix, tail in tails.items()}
        if not any(path.exists() for path in paths.values()):
            break
    if sys.platform == "win32" and max(len(str(path)) for path in paths.values()) > _LONGEST_PATH:
        raise OSError(0, "the path would be too long for Excel")
    folder.mkdir(exist_ok=True)
    with contextlib.ExitStack() as undo:
        for suffix, path in paths.items():
            if not path.parent.exists():
                path.parent.mkdir()
                undo.callback(path.parent.rmdir)
            with path.open("xb") as file:
                undo.callback(path.unlink)
                file.write(files[suffix])
        undo.pop_all()
    return paths
