import importlib.metadata
import sys
import zipfile

import pytest
from typer.testing import CliRunner

from xlrisk.addin import doctor, excel, launch, libreoffice
from xlrisk.addin.host import ABSENT, CURRENT, Finding
from xlrisk.cli import app


def xlrisk(*words):
    return CliRunner().invoke(app, list(map(str, words)))


@pytest.fixture(autouse=True)
def _no_spreadsheet(monkeypatch):
    monkeypatch.setattr(libreoffice, "find_soffice", lambda: None)
    monkeypatch.setattr(excel, "find_excel", lambda: None)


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
