"""Installs, removes and drives the add-in in Excel for Windows."""

import contextlib
import locale
import os
import site
import sys
from collections.abc import Iterator
from pathlib import Path

from xlrisk.addin.excel import xlam
from xlrisk.addin.excel.route import try_route
from xlrisk.addin.host import ABSENT, CURRENT, Finding, Sheets
from xlrisk.errors import InputError

_INSTALL = "Close Excel and run: xlrisk addin install --host excel"


def find_excel() -> str | None:
    """The path of Excel's program, as Windows has it on record."""
    if sys.platform == "win32":
        import winreg

        for root in (winreg.HKEY_CURRENT_USER, winreg.HKEY_LOCAL_MACHINE):
            with contextlib.suppress(OSError):
                return winreg.QueryValue(
                    root, r"SOFTWARE\Microsoft\Windows\CurrentVersion\App Paths\excel.exe"
                )
    return None


def _places() -> tuple[Path, Path]:
    """The Python for Excel to start, and the folder of xlwings' DLLs."""
    if "WindowsApps" in sys.base_prefix:
        raise InputError(
            "This Python is from the Microsoft Store, which hides the files that it writes from Excel. "
            "Install Python from python.org, and xlrisk in it."
        )
    python = Path(sys.executable)
    windowless = python.with_name("pythonw.exe")
    library = xlam.dll_name(64)
    folders = [Path(sys.prefix), python.parent, Path(site.getuserbase())]
    folder = next((each for each in folders if (each / library).exists()), None)
    if folder is None:
        raise InputError(
            f'{library} is missing. Run: "{python}" -m pip install --force-reinstall --no-deps xlwings'
        )
    program = windowless if windowless.exists() else python
    return _in_code_page(program.parent) / program.name, _in_code_page(folder)


def _in_code_page(folder: Path) -> Path:
    """xlwings starts Python in the code page. A folder named outside it may have a short name inside it."""
    spellings = [str(folder)]
    with contextlib.suppress(Exception):  # no pywin32, or one of its errors
        import win32api

        spellings.append(win32api.GetShortPathName(str(folder)))
    for spelling in spellings:
        with contextlib.suppress(UnicodeEncodeError):
            spelling.encode(locale.getencoding())
            return Path(spelling)
    raise InputError(
        f"xlwings cannot start a Python whose path has these letters: {folder}. Install xlrisk in a "
        "folder with a plain name, such as C:\\xlrisk."
    )


def _settings() -> bytes:
    """xlrisk.conf, in the code page in which the add-in reads it."""
    python, folder = _places()
    return f'"INTERPRETER_WIN","{python}"\r\n"DLL_FOLDER","{folder}"\r\n'.encode(locale.getencoding())


def is_installed() -> bool:
    return sys.platform == "win32" and Excel().addin.exists()


@contextlib.contextmanager
def _changing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"Cannot change {path} ({error.strerror}). Close Excel and try again.") from None


class Excel:
    name = "Excel"

    def __init__(self) -> None:
        self.addin = Path(os.environ["APPDATA"], "Microsoft", "Excel", "XLSTART", "xlrisk.xlam")
        self._conf = Path(os.environ["USERPROFILE"], ".xlrisk", "xlrisk.conf")

    def install(self) -> str:
        for path, content in {self.addin: xlam.build_xlam(), self._conf: _settings()}.items():
            with _changing(path):
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(content)
        return f"Installed {self.addin}. Restart Excel if it is open."

    def remove(self) -> bool:
        present = [path for path in (self.addin, self._conf) if path.exists()]
        for path in present:
            with _changing(path):
                path.unlink()
        with contextlib.suppress(OSError):
            self._conf.parent.rmdir()
        return bool(present)

    def diagnose(self) -> Iterator[Finding]:
        if "WindowsApps" in (find_excel() or ""):
            yield Finding(
                "Excel",
                "from the Microsoft Store, where xlwings often cannot start Python",
                "Install Office from office.com instead.",
            )
        if not self.addin.exists():
            yield Finding("Excel add-in", ABSENT, _INSTALL)
        elif not xlam.is_current(self.addin):
            yield Finding("Excel add-in", "made by another version of xlrisk or xlwings", _INSTALL)
        elif not self._conf.exists() or self._conf.read_bytes() != _settings():
            yield Finding("Excel add-in", "not pointed at this Python", _INSTALL)
        else:
            yield Finding("Excel add-in", CURRENT)
            try_route(*_places())
            yield Finding("Excel's route to Python", "works, through xlwings' DLL and COM")

    def calculate(self, workbook: Path) -> Sheets:
        import xlwings

        try:
            with xlwings.App(visible=False) as excel:
                # An Excel that a program starts loads nothing from XLSTART.
                excel.api.Workbooks.Open(str(self.addin))
                book = excel.books.open(str(workbook))
                excel.api.CalculateFullRebuild()
                excel.calculate()  # XLRISK_ERRORS may have come before the cells that it lists
                return {
                    sheet.name: sheet.range("A1", sheet.used_range.last_cell.address)
                    .options(ndim=2, err_to_str=True)
                    .value
                    for sheet in book.sheets
                }
        except Exception as error:  # pywin32's errors have no narrower base that exists on every system
            raise InputError(
                f"Excel could not be driven ({error}). Open it once by hand, answer its questions, close it, "
                "and try again."
            ) from None
