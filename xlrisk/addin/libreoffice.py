"""Installs, removes and drives the add-in in LibreOffice."""

import os
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from xlrisk.addin import oxt
from xlrisk.addin.host import ABSENT, CURRENT, Finding, Sheets
from xlrisk.addin.launch import run
from xlrisk.errors import InputError
from xlrisk.udfs.link import own_environment


def find_soffice() -> Path | None:
    usual = [
        *(
            Path(os.environ.get(name, "/")) / "LibreOffice/program"
            for name in ("PROGRAMFILES", "PROGRAMW6432")
        ),
        Path("/Applications/LibreOffice.app/Contents/MacOS"),
        *sorted(Path("/opt").glob("libreoffice*/program"), reverse=True),
    ]
    path = os.pathsep.join([os.environ.get("PATH", ""), *map(str, usual)])
    found = shutil.which("soffice", path=path) or shutil.which("libreoffice", path=path)
    return Path(found).resolve() if found else None


def _environment() -> dict[str, str]:
    """On Linux, LibreOffice takes the first python3 on the PATH for its own, and crashes if it is another."""
    path = f"/usr/bin:{os.environ.get('PATH', '/bin')}"
    return own_environment() | ({"PATH": path} if sys.platform == "linux" else {})


class LibreOffice:
    name = "LibreOffice Calc"

    def __init__(self, profile: Path | None = None) -> None:
        soffice = find_soffice()
        if soffice is None:
            raise InputError("LibreOffice was not found. Install it, or put its soffice program on the PATH.")
        self._soffice = soffice
        self._options = []
        # unopkg will install for root only as for all users.
        self._scope = ["--shared"] if sys.platform != "win32" and os.geteuid() == 0 else []
        if profile is not None:
            folder = profile.resolve().as_uri()
            self._options = [f"-env:UserInstallation={folder}"]
            if self._scope:
                self._options += [
                    f"-env:UNO_SHARED_PACKAGES={folder}/shared",
                    f"-env:SHARED_EXTENSIONS_USER={folder}/user/extensions/shared",
                ]

    def _unopkg(self, verb: str, *arguments: str | Path) -> str:
        program = self._soffice.with_name("unopkg.com" if sys.platform == "win32" else "unopkg")
        done = run([program, verb, *self._scope, *arguments, *self._options], _environment())
        # On Windows it writes UTF-16.
        said = (done.stdout + done.stderr).replace("\0", "")
        if done.returncode:
            raise InputError(
                f"unopkg failed: {' '.join(said.split())[:400]} Close LibreOffice and try again."
            )
        return said

    def _installed_version(self) -> str | None:
        found = re.search(rf"{re.escape(oxt.IDENTIFIER)}\s+Version: (\S+)", self._unopkg("list"))
        return found[1] if found else None

    def install(self) -> str:
        with tempfile.TemporaryDirectory() as folder:
            package = Path(folder, "xlrisk.oxt")
            package.write_bytes(oxt.build_oxt())
            self._unopkg("add", "--force", package)
        advice = [
            "Installed xlrisk.oxt. Restart LibreOffice if it is open.",
            "Calc cannot match text in an add-in's table, so VLOOKUP and SUMIF miss it. "
            'Add &"" to the range, as in SUMPRODUCT((A2:A9&""="North")*B2:B9).',
        ]
        if shutil.which("python3") != shutil.which("python3", path=_environment().get("PATH")):
            advice.append("Start LibreOffice from the menu: the Python on this terminal's PATH can crash it.")
        return "\n".join(advice)

    def remove(self) -> bool:
        if self._installed_version() is None:
            return False
        self._unopkg("remove", oxt.IDENTIFIER)
        return True

    def diagnose(self) -> Iterator[Finding]:
        cure = "Run: xlrisk addin install --host libreoffice"
        installed = self._installed_version()
        if installed is None:
            yield Finding("Calc add-in", ABSENT, cure)
        elif installed != oxt.version():
            yield Finding("Calc add-in", "made by another version of xlrisk, or for another Python", cure)
        else:
            yield Finding("Calc add-in", CURRENT)

    def calculate(self, workbook: Path) -> Sheets:
        import openpyxl

        with tempfile.TemporaryDirectory() as folder:
            options = [
                *self._options,
                "--headless",
                "--norestore",
                "--convert-to",
                "xlsx",
                "--outdir",
                folder,
            ]
            run([self._soffice, *options, workbook], _environment())
            result = Path(folder, workbook.with_suffix(".xlsx").name)
            if not result.exists():
                raise InputError(
                    "LibreOffice did not calculate the workbook. Close it if it is open, and check that Calc "
                    "and its Python support (on Debian, libreoffice-calc and python3-uno) are installed."
                )
            book = openpyxl.load_workbook(result, data_only=True)
        return {sheet.title: [list(row) for row in sheet.iter_rows(values_only=True)] for sheet in book}
