"""Reaches Python as `Server.cls` does, through xlwings' DLL and COM. That needs no Excel."""

import ctypes
import os
import sys
from pathlib import Path

from xlrisk.addin.excel import xlam
from xlrisk.addin.launch import run
from xlrisk.errors import InputError
from xlrisk.udfs.error_value import Variant
from xlrisk.udfs.link import ISOLATION

_START, _STOP = 1, -1
_FROM_A_MACRO = ("xlrisk:caller", "")


def try_route(python: Path, dll_folder: Path) -> None:
    """Have one function calculated. Raises `InputError`, with the cause and the cure, if it is not."""
    try:
        _call(python, dll_folder / xlam.dll_name(8 * ctypes.sizeof(ctypes.c_void_p)))
    except Exception as error:  # pywin32's errors have no narrower base that exists on every system
        # A server that cannot start says only that it has ended.
        loading = run([sys.executable, *ISOLATION, "-c", "import xlwings.com_server"], dict(os.environ))
        cause = loading.stderr.strip().splitlines()[-1] if loading.returncode else str(error)
        raise InputError(
            f"Excel would not reach Python ({' '.join(cause.split())[:300]}). "
            f'Run: "{sys.executable}" -m pip install --force-reinstall --no-deps pywin32 xlwings'
        ) from None


def _call(python: Path, dll: Path) -> None:
    import pythoncom

    activate = ctypes.WinDLL(str(dll)).XLPyDLLActivateAuto  # type: ignore[attr-defined, unused-ignore]
    command, connection = f'"{python}" {xlam.PYTHON_OPTIONS}'.encode("mbcs"), Variant()
    if activate(ctypes.byref(connection), command, _START):
        raise OSError(ctypes.wstring_at(connection.value))
    try:
        server = pythoncom.ObjectFromAddress(connection.value, pythoncom.IID_IDispatch)
        call = server.GetIDsOfNames("CallUDF"), 0, pythoncom.DISPATCH_METHOD, True
        mean = server.Invoke(*call, "xlrisk.udfs", "LOSS_MEAN", ("exponential(3)", _FROM_A_MACRO))
        if mean != 3:
            raise OSError(f"a mean of 3 came back as {mean!r}")
    finally:
        server = None
        activate(ctypes.byref(connection), command, _STOP)
