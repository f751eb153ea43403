"""Puts the Office Add-in in place for one user, which needs no administrator."""

import contextlib
import os
import sys
from collections.abc import Iterator
from pathlib import Path

from xlrisk.addin.host import ABSENT, CURRENT, Finding, Sheets
from xlrisk.addin.office.manifest import IDENTITY, manifest, web_address
from xlrisk.errors import InputError

USUAL_URL = "http://localhost:8000"
"""Where `xlrisk serve` listens when it is told nothing."""

_REGISTRY_KEY = r"SOFTWARE\Microsoft\Office\16.0\Wef\Developer"
_MAC_FOLDER = "Library/Containers/com.microsoft.Excel/Data/Documents/wef"
_INSTALL = "Run: xlrisk addin install --host office --url ADDRESS"


class Office:
    name = "Excel (Office Add-in)"

    def __init__(self, url: str | None = None) -> None:
        self._url = web_address(url or USUAL_URL)
        self._file = Path.home() / (_MAC_FOLDER if sys.platform == "darwin" else ".xlrisk") / "xlrisk.xml"

    @property
    def present(self) -> bool:
        # Asking for a file in Excel's container may be forbidden, and Path.exists would then raise.
        return os.path.exists(self._file)  # noqa: PTH110

    def install(self) -> str:
        if _has_xlam():
            raise InputError(
                "xlrisk.xlam is installed, and two add-ins with the same functions give #REF!. "
                "First run: xlrisk addin remove --host excel"
            )
        with self._changing():
            self._file.parent.mkdir(parents=True, exist_ok=True)
            self._file.write_text(manifest(self._url), "utf-8")
            _register(self._file)
        if sys.platform in ("win32", "darwin"):
            step = "Restart Excel, and choose xlrisk under Home, Add-ins."
        else:
            step = "In Excel on the web, give that file to Home, Add-ins, More Settings, Upload My Add-in."
        lines = [f"Wrote {self._file}, for the service at {self._url}. {step}"]
        if not self._url.casefold().startswith("https:"):
            lines.append(
                "Excel on the web needs HTTPS, and other Excels warn without it: start the service with "
                "--certificate, and install again with --url https://..."
            )
        return "\n".join([*lines, "To prove the add-in, press 'Check this Excel' in its pane."])

    def remove(self) -> bool:
        present = self.present
        with self._changing():
            _register(None)
            self._file.unlink(missing_ok=True)
        return present

    def diagnose(self) -> Iterator[Finding]:
        if not self.present:
            yield Finding("Office Add-in", ABSENT, _INSTALL)
        elif _has_xlam():
            cure = "Run 'xlrisk addin remove' with --host excel or with --host office."
            yield Finding("Office Add-in", "installed beside xlrisk.xlam, which has the same functions", cure)
        else:
            yield Finding("Office Add-in", CURRENT)

    def calculate(self, workbook: Path) -> Sheets:
        raise InputError("No command can drive the Office Add-in. Press 'Check this Excel' in its pane.")

    @contextlib.contextmanager
    def _changing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(
                f"Cannot change {self._file} or Excel's record of it ({error.strerror}). "
                "Check that you may, or ask an administrator to deploy the add-in."
            ) from None


def _has_xlam() -> bool:
    addin = Path(os.environ.get("APPDATA", ""), "Microsoft", "Excel", "XLSTART", "xlrisk.xlam")
    return sys.platform == "win32" and addin.exists()


def _register(file: Path | None) -> None:
    """Excel for Windows finds a manifest through the registry. None takes the entry away."""
    if sys.platform == "win32":
        import winreg

        with winreg.CreateKey(winreg.HKEY_CURRENT_USER, _REGISTRY_KEY) as key:
            if file:
                winreg.SetValueEx(key, IDENTITY, 0, winreg.REG_SZ, str(file))
            else:
                with contextlib.suppress(FileNotFoundError):
                    winreg.DeleteValue(key, IDENTITY)
