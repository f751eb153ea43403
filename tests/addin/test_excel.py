"""Installing for Excel, into a scratch profile."""

import csv
import sys
from importlib.metadata import version
from unittest import mock

import pytest

from xlrisk import InputError
from xlrisk.addin.excel import program, xlam


@pytest.fixture
def tmp_path(tmp_path):
    """The temporary folder is in the profile, whose name may be outside the code page."""
    return program._in_code_page(tmp_path)


@pytest.fixture
def host(tmp_path, monkeypatch):
    python = tmp_path / "My Python"
    (python / "Scripts").mkdir(parents=True)
    for name in (f"xlwings64-{version('xlwings')}.dll", "Scripts/pythonw.exe"):
        (python / name).touch()
    monkeypatch.setenv("APPDATA", str(tmp_path / "AppData"))
    monkeypatch.setenv("USERPROFILE", str(tmp_path))
    monkeypatch.setattr(sys, "prefix", str(python))
    monkeypatch.setattr(sys, "executable", str(python / "Scripts/python.exe"))
    monkeypatch.setattr(program, "find_excel", lambda: r"C:\Office\EXCEL.EXE")
    monkeypatch.setattr(program, "try_route", lambda *_: None)
    return program.Excel()


def states(host):
    return [finding.state for finding in host.diagnose() if "route" not in finding.subject]


def test_install_points_at_this_python_and_remove_undoes_it(host, tmp_path):
    assert states(host) == ["not installed"]
    host.install()
    assert states(host) == ["installed and current"]
    assert (tmp_path / "AppData/Microsoft/Excel/XLSTART/xlrisk.xlam").exists()
    assert dict(csv.reader((tmp_path / ".xlrisk/xlrisk.conf").read_text().splitlines())) == {
        "INTERPRETER_WIN": str(tmp_path / "My Python/Scripts/pythonw.exe"),
        "DLL_FOLDER": str(tmp_path / "My Python"),
    }
    assert host.remove()
    assert not list(tmp_path.rglob("*xlrisk*"))
    assert not host.remove()


def test_another_python_an_upgrade_and_a_damaged_file_are_noticed(host, tmp_path, monkeypatch):
    host.install()
    monkeypatch.setattr(sys, "executable", str(tmp_path / "other/python.exe"))
    assert states(host) == ["not pointed at this Python"]
    with mock.patch.object(xlam, "xlwings_version", return_value="9.9"):
        assert "another version" in states(host)[0]
    next(tmp_path.rglob("xlrisk.xlam")).write_bytes(b"damaged")
    assert "another version" in states(host)[0]


def test_a_python_that_excel_cannot_use_is_refused_and_nothing_is_written(host, tmp_path, monkeypatch):
    monkeypatch.setattr(program.site, "getuserbase", lambda: str(tmp_path))
    with mock.patch.object(sys, "base_prefix", r"C:\Program Files\WindowsApps\Python"):  # noqa: SIM117
        with pytest.raises(InputError, match="Microsoft Store"):
            host.install()
    monkeypatch.setattr(program.locale, "getencoding", lambda: "cp1252")
    monkeypatch.setattr(sys, "executable", str(tmp_path / "東京/python.exe"))
    with pytest.raises(InputError, match="plain name"):
        host.install()
    next(tmp_path.rglob("*.dll")).unlink()
    with pytest.raises(InputError, match="force-reinstall"):
        host.install()
    assert not (tmp_path / "AppData").exists()


def test_an_add_in_that_excel_holds_open_gets_the_cure(host):
    locked = mock.patch("pathlib.Path.write_bytes", side_effect=PermissionError(13, "Permission denied"))
    with mock.patch.object(xlam, "build_xlam"), locked, pytest.raises(InputError, match="Close Excel"):
        host.install()


def test_check_loads_the_add_in_before_the_workbook_and_recalculates(host, tmp_path):
    with mock.patch("xlwings.App") as start:
        app = start.return_value.__enter__.return_value
        host.calculate(tmp_path / "tour.xlsx")
        steps = [call[0] for call in app.method_calls]
        assert steps == ["api.Workbooks.Open", "books.open", "api.CalculateFullRebuild", "calculate"]
        start.side_effect = OSError("Server execution failed")
        with pytest.raises(InputError, match="could not be driven"):
            host.calculate(tmp_path / "tour.xlsx")
