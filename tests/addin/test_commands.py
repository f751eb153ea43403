import importlib.metadata
import sys
import zipfile

import pytest
from typer.testing import CliRunner

from xlrisk.addin import doctor, launch, libreoffice
from xlrisk.addin.check import fault
from xlrisk.addin.excel import program
from xlrisk.addin.host import ABSENT, CURRENT, Finding
from xlrisk.cli import app


def xlrisk(*words):
    return CliRunner().invoke(app, list(map(str, words)))


@pytest.fixture(autouse=True)
def _no_spreadsheet(monkeypatch, tmp_path):
    for name in ("HOME", "USERPROFILE", "APPDATA"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.setattr(libreoffice, "find_soffice", lambda: None)
    monkeypatch.setattr(program, "find_excel", lambda: None)


def test_build_writes_both_add_ins(tmp_path):
    assert xlrisk("addin", "build", "--out", tmp_path / "new").exit_code == 0
    for name, part in (("xlrisk.xlam", "xl/vbaProject.bin"), ("xlrisk.oxt", "functions.idl")):
        with zipfile.ZipFile(tmp_path / "new" / name) as package:
            assert package.read(part)
    refused = xlrisk("addin", "build", "--out", tmp_path / "new/xlrisk.oxt/below")
    assert (refused.exit_code, "Cannot write" in refused.output) == (1, True)


@pytest.mark.parametrize(
    ("host", "cure"), [("excel", "only in Excel for Windows"), ("libreoffice", "not found")]
)
def test_a_host_that_is_not_here_is_refused(host, cure, monkeypatch):
    monkeypatch.setattr(sys, "platform", "darwin")
    result = xlrisk("addin", "install", "--host", host)
    assert result.exit_code == 1
    assert cure in result.output


def test_doctor_gives_a_cure_for_each_fault(monkeypatch):
    requirements = ["numpy>=999.0", "scipy>=1", "no-such-package", "pytest; extra == 'dev'"]
    monkeypatch.setattr(importlib.metadata, "requires", lambda _: requirements)
    monkeypatch.setattr(launch, "worker_command", lambda: [sys.executable, "-c", "pass"])
    monkeypatch.setattr("xlrisk.report.pdf.engine", lambda: None)
    faults = {finding.subject: finding.cure for finding in doctor.examine([]) if finding.cure}
    assert list(faults) == ["numpy", "no-such-package", "Cell functions", "PDF engine"]
    assert 'pip install "numpy>=999.0"' in faults["numpy"]
    result = xlrisk("doctor")
    assert (result.exit_code, result.output.count("FAULT")) == (1, 4)


@pytest.mark.parametrize(("in_excel", "status"), [(CURRENT, 0), (ABSENT, 1)])
def test_doctor_asks_for_the_add_in_in_one_spreadsheet_only(monkeypatch, in_excel, status):
    findings = [Finding("Excel", in_excel, "Install it." * status), Finding("Calc", ABSENT, "Install it.")]
    monkeypatch.setattr(doctor, "examine", lambda _: findings)
    assert xlrisk("doctor").exit_code == status


def test_doctor_finds_a_browser_that_is_there_and_does_not_print(monkeypatch):
    monkeypatch.setenv("XLRISK_PDF_ENGINE", "browser")
    monkeypatch.setenv("XLRISK_BROWSER", sys.executable)
    (finding,) = doctor._pdf()
    assert "ran but printed nothing" in finding.cure


@pytest.mark.parametrize(("shown", "is_error"), [(0.0, False), ("#VALUE!", False), ("#N/A", True)])
def test_check_fails_if_a_refusal_is_not_the_error_value(tour, shown, is_error):
    def faults(mistake, taken_for_error):
        for stop, typed in zip(tour[-2:], (taken_for_error, mistake), strict=True):
            rows = [[None, typed] for _ in range(stop.result_row)] + [
                [None, *row] for row in stop.example.rows
            ]
            yield fault(stop, rows)

    assert not any(faults("#VALUE!", True))
    assert "A refusal is not an error in its cell" in "".join(faults(shown, is_error))
