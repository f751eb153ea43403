"""What only Windows can show: doctor's trial of Excel's route, and the Python that xlwings' DLL starts."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.batch.support import COMMAND
from xlrisk.addin.buttons import places
from xlrisk.addin.buttons.steps import OpenBook

pytestmark = pytest.mark.windows(only=True)


def doctor():
    return subprocess.run([*COMMAND, "doctor"], capture_output=True, text=True).stdout


def test_doctor_takes_excels_route(installed, home):
    assert "ok    Excel's route to Python: works" in doctor()


def test_doctor_finds_a_server_that_cannot_start(installed, home, tmp_path, monkeypatch):
    # A broken module in the user's own site folder, which comes before the real one, and which -E leaves on.
    site = home / f"AppData/Python/Python{sys.winver.replace('.', '')}/site-packages"
    site.mkdir(parents=True)
    (site / "win32event.py").write_text("raise ImportError('DLL load failed')")
    if sys.prefix != sys.base_prefix:
        pytest.skip("a virtual environment on Windows has no user's site folder")
    try:
        assert "Excel would not reach Python (ImportError: DLL load failed)" in doctor()
    finally:
        (site / "win32event.py").unlink()


def test_the_server_has_the_letters_of_the_profile_that_the_dll_drops():
    code = """if True:
        import ctypes, os, pythoncom, sys
        from xlrisk.addin.excel import program, xlam
        from xlrisk.udfs.error_value import Variant
        python, folder = program._places()
        command, found = f'"{python}" {xlam.PYTHON_OPTIONS}'.encode("mbcs"), Variant()
        ctypes.WinDLL(str(folder / xlam.dll_name(64))).XLPyDLLActivateAuto(ctypes.byref(found), command, 1)
        from win32com.client.dynamic import DumbDispatch
        server = DumbDispatch(pythoncom.ObjectFromAddress(found.value, pythoncom.IID_IDispatch))
        server._FlagAsMethod("Eval", "Var")
        for name in ("USERPROFILE", "APPDATA", "TEMP"):
            print(ascii(server.Var(server.Eval(f"os.environ['{name}']"))))
    """
    said = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert said.stdout.splitlines() == [
        ascii(os.environ[name]) for name in ("USERPROFILE", "APPDATA", "TEMP")
    ], said.stderr


def test_a_workbook_on_onedrive_is_found_in_its_local_folder(tmp_path, monkeypatch):
    import winreg

    root = r"Software\xlrisk-test-onedrive"
    monkeypatch.setattr(places, "_ONEDRIVE", root)
    with winreg.CreateKey(winreg.HKEY_CURRENT_USER, rf"{root}\Business1") as key:
        for name, value in {
            "UrlNamespace": "https://firm.example/Documents/",
            "MountPoint": tmp_path,
        }.items():
            winreg.SetValueEx(key, name, 0, winreg.REG_SZ, str(value))
    try:
        Path(tmp_path, "New deals").mkdir()
        Path(tmp_path, "New deals/deal.xlsx").touch()
        address = "https://firm.example/Documents/New%20deals"
        assert places.folder_of(OpenBook("deal.xlsx", address)) == tmp_path / "New deals"
        assert places.folder_of(OpenBook("other.xlsx", address)) is None
    finally:
        for key in (rf"{root}\Business1", root):
            winreg.DeleteKey(winreg.HKEY_CURRENT_USER, key)
