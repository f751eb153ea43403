"""`xlrisk addin` and `xlrisk doctor`. Each command imports what it needs, so that `--help` is quick."""

import contextlib
import sys
from collections.abc import Iterator
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from xlrisk.addin.host import ABSENT, CURRENT, Finding, Host
from xlrisk.errors import InputError

app = typer.Typer(help="The cell functions in Excel and LibreOffice Calc.", no_args_is_help=True)


class HostName(StrEnum):
    EXCEL = "excel"
    LIBREOFFICE = "libreoffice"
    OFFICE = "office"


HostOption = Annotated[
    HostName | None,
    typer.Option(case_sensitive=False, help="Excel on Windows where it is installed, otherwise LibreOffice."),
]
Profile = Annotated[
    Path | None,
    typer.Option(file_okay=False, metavar="DIR", help="A LibreOffice profile to use instead of your own."),
]

Url = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="With --host office: where 'xlrisk serve' is reached."),
]


@contextlib.contextmanager
def _refusing() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        print(error, file=sys.stderr)
        raise typer.Exit(1) from None


def _host(name: HostName | None, profile: Path | None, url: str | None = None) -> Host:
    from xlrisk.addin.excel.program import Excel, find_excel
    from xlrisk.addin.libreoffice import LibreOffice
    from xlrisk.addin.office.sideload import Office

    if name is HostName.OFFICE:
        return Office(url)
    if url is not None:
        raise InputError("Only the Office Add-in has an address. Add --host office, or leave out --url.")
    if name is HostName.LIBREOFFICE or (name is None and (profile or not find_excel())):
        return LibreOffice(profile)
    if sys.platform != "win32":
        raise InputError(
            "xlwings has cell functions only in Excel for Windows, not on a Mac or the web. Use "
            "--host office or --host libreoffice, or solve workbooks with xlrisk solve."
        )
    return Excel()


def _say(finding: Finding) -> None:
    print(f"{'FAULT' if finding.cure else 'ok':<6}{finding.subject}: {finding.state}")
    if finding.cure:
        print(f"      {finding.cure}")


@app.command()
def build(
    out: Annotated[Path, typer.Option(file_okay=False, metavar="DIR", help="The folder to write them in.")],
) -> None:
    """Write xlrisk.xlam and xlrisk.oxt. Installing does not need this step."""
    from xlrisk.addin.excel.xlam import build_xlam
    from xlrisk.addin.oxt import build_oxt

    with _refusing():
        for name, content in {"xlrisk.xlam": build_xlam(), "xlrisk.oxt": build_oxt()}.items():
            try:
                out.mkdir(parents=True, exist_ok=True)
                (out / name).write_bytes(content)
            except OSError as error:
                raise InputError(
                    f"Cannot write {out / name} ({error.strerror}). Choose another place."
                ) from None
            print(out / name)


@app.command()
def install(host: HostOption = None, profile: Profile = None, url: Url = None) -> None:
    """Put the add-in in place and point it at this Python. Run it again after an upgrade."""
    from xlrisk.addin.launch import require_reachable

    with _refusing():
        spreadsheet = _host(host, profile, url)
        if host is HostName.OFFICE:  # its functions run in the service, and not in this Python
            print(spreadsheet.install())
            return
        require_reachable()
        print(spreadsheet.install(), "To prove the add-in, run: xlrisk addin check", sep="\n")


@app.command()
def remove(host: HostOption = None, profile: Profile = None) -> None:
    """Take the add-in away again."""
    with _refusing():
        spreadsheet = _host(host, profile)
        print(f"{'Removed from' if spreadsheet.remove() else 'It was not installed in'} {spreadsheet.name}.")


@app.command()
def check(host: HostOption = None, profile: Profile = None) -> None:
    """Calculate every function's example in the spreadsheet itself, and compare it with Python."""
    from xlrisk.addin.check import check as check_host

    with _refusing():
        spreadsheet = _host(host, profile)
        for finding in spreadsheet.diagnose():
            if finding.cure:
                raise InputError(f"{finding.subject}: {finding.state}. {finding.cure}")
        faults = check_host(spreadsheet)
    for name, fault in faults.items():
        _say(Finding(name, "differs" if fault else "agrees", fault))
    sound = list(faults.values()).count("")
    print(f"{sound} of {len(faults)} functions agree with Python in {spreadsheet.name}.")
    raise typer.Exit(int(sound < len(faults)))


def doctor(profile: Profile = None) -> None:
    """Look for the usual faults of an installation, and give the cure for each."""
    from xlrisk.addin.doctor import examine
    from xlrisk.addin.excel.program import find_excel, is_installed
    from xlrisk.addin.libreoffice import find_soffice
    from xlrisk.addin.office.sideload import Office

    present = {
        HostName.EXCEL: find_excel() or is_installed(),
        HostName.LIBREOFFICE: find_soffice(),
        HostName.OFFICE: Office().present,
    }
    findings = list(examine([_host(name, profile) for name, found in present.items() if found]))
    if any(finding.state == CURRENT for finding in findings):
        # Nobody needs the functions in both spreadsheets.
        findings = [each._replace(cure="") if each.state == ABSENT else each for each in findings]
    for finding in findings:
        _say(finding)
    raise typer.Exit(int(any(finding.cure for finding in findings)))
