"""xlwings' real Windows code on any system. Excel's objects are stand-ins, and off Windows so is pywin32."""

import atexit
import ctypes
import datetime
import importlib
import os
import sys
from decimal import Decimal
from types import SimpleNamespace
from unittest import mock

import pytest
from openpyxl.utils import get_column_letter
from typer.testing import CliRunner

from tests.addin.automation import RANGE, ComError, ComException, Dispatch
from tests.addin.played_excel import PlayedExcel, read_modules
from xlrisk.addin import tour as tour_module
from xlrisk.addin.excel import program
from xlrisk.cli import app
from xlrisk.udfs import notebook, preferences, wings

_PYWIN32 = (
    "pythoncom pywintypes win32api win32con win32event win32gui win32process win32timezone win32com "
    "win32com.client win32com.server win32com.server.dispatcher win32com.server.policy win32com.server.util "
    "win32com.server.exception xlwings._win32patch"
)
_WINDOWS_ONLY = ("_xlwindows", "udfs", "com_server")


class Sheet:
    def __init__(self, book, name):
        self.Parent, self.Name, self.formulas, self.values = book, name, {}, {}
        book.Worksheets.append(self)

    def Cells(self, row, column):
        return Range([[self.values.get((row, column))]], self, row, column)

    def formula(self, row, column, text):
        self.formulas[row, column] = text
        return self.Cells(row, column)


class Range:
    """What COM delivers: tuples of rows, floats for numbers, integers for errors, None for blanks."""

    _oleobj_ = RANGE

    def __init__(self, rows, sheet=None, row=1, column=1, currency=False, areas=1):
        self._rows, self._currency = rows, currency
        self.Worksheet, self.Row, self.Column = sheet or Com.new_sheet("Deal.xlsx"), row, column
        self.Address = f"${get_column_letter(column)}${row}"
        self.Areas, self.Rows, self.Columns = (
            SimpleNamespace(Count=count) for count in (areas, len(rows), len(rows[0]))
        )

    def _read(self, convert):
        rows = tuple(tuple(map(convert, row)) for row in self._rows)
        return rows[0][0] if len(rows) == len(rows[0]) == 1 else rows

    @property
    def Value2(self):
        return self._read(lambda cell: cell)

    @property
    def Value(self):
        return self._read(lambda c: round(Decimal(c), 4) if self._currency and type(c) is float else c)

    @property
    def Formula(self):
        return self.Worksheet.formulas.get((self.Row, self.Column), "")

    def Cells(self, row, column):
        return self.Worksheet.Cells(self.Row + row - 1, self.Column + column - 1)


class Com:
    """Calls as the wrappers of Import Functions make them."""

    Range, Sheet = Range, Sheet
    MISSING = -2147352572
    VALUE_ERROR = object()

    def __init__(self):
        self.server = sys.modules["xlwings.com_server"].XLPython()
        self.udfs = sys.modules["xlwings.udfs"]
        self.sheet = self.new_sheet("Deal.xlsx")

    @staticmethod
    def new_sheet(book):
        return Sheet(SimpleNamespace(Name=book, Worksheets=[], Application=SimpleNamespace(Hwnd=1)), "Sheet1")

    def call(self, name, *arguments, cell=None):
        cell = cell or self.sheet.formula(1, 1, f"={name}()")
        result = self.server.CallUDF("xlrisk.udfs", name, (*arguments, ("xlrisk:caller", cell)), None, cell)
        # What VBA makes of the object that stands for a refusal is tried in test_xlam.py.
        return self.VALUE_ERROR if hasattr(result, "Invoke") else result

    def why(self, row=1, column=1):
        return self.call("XLRISK_WHY", self.sheet.Cells(row, column), cell=self.sheet.Cells(99, 1))

    @staticmethod
    def rows(result):
        """CallUDF gives one cell as a scalar, and one row flat."""
        if not isinstance(result, list):
            return [[result]]
        return result if isinstance(result[0], list) else [result]


@pytest.fixture(scope="module")
def _windows():
    import xlwings

    if os.name == "nt":
        importlib.import_module("xlwings.com_server")
        yield
        return
    stand_ins = {name: mock.MagicMock(name=name) for name in _PYWIN32.split()}
    for name, module in stand_ins.items():
        parent, _, child = name.rpartition(".")
        if parent in stand_ins:
            setattr(stand_ins[parent], child, module)
    stand_ins["pythoncom"].configure_mock(
        ObjectFromAddress=lambda address, _: Dispatch(address), __file__="pythoncom.dll"
    )
    stand_ins["pywintypes"].configure_mock(TimeType=datetime.datetime, IID=str, com_error=ComError)
    stand_ins["win32com.server.util"].unwrap.side_effect = ValueError
    stand_ins["win32com.server.exception"].COMException = ComException
    with pytest.MonkeyPatch.context() as patch:
        for name, module in stand_ins.items():
            patch.setitem(sys.modules, name, module)
        for name in ("oledll", "windll", "PyDLL"):
            patch.setattr(ctypes, name, mock.MagicMock(), raising=False)
        for name in _WINDOWS_ONLY:
            patch.delitem(sys.modules, f"xlwings.{name}", raising=False)
            patch.setattr(xlwings, name, None, raising=False)
            importlib.import_module(f"xlwings.{name}")
        atexit.unregister(xlwings._xlwindows.cleanup)
        engine = xlwings.Engine(impl=xlwings._xlwindows.engine)
        patch.setitem(xlwings.engines.engines_by_name, "excel", engine)
        patch.setattr(xlwings.engines, "active", engine)
        yield
        xlwings.com_server.loop.close()
        for name in _WINDOWS_ONLY:
            del sys.modules[f"xlwings.{name}"]


@pytest.fixture
def com(_windows, home):
    notebook._log.clear()
    return Com()


@pytest.fixture(scope="session")
def _home(tmp_path_factory):
    """One for the whole run, because xlwings' DLL keeps the environment that it first saw."""
    folder = program._in_code_page(tmp_path_factory.mktemp("home"))
    yield folder
    wings.LINK.close()


@pytest.fixture
def home(_home, monkeypatch):
    """A user's profile, with no preferences in it."""
    for name, folder in {"HOME": _home, "USERPROFILE": _home, "APPDATA": _home / "AppData"}.items():
        monkeypatch.setenv(name, str(folder))
    yield _home
    preferences.file().unlink(missing_ok=True)


@pytest.fixture(scope="session")
def installed(_home):
    """The add-in, installed as `xlrisk addin install` does it."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("USERPROFILE", str(_home))
        patch.setenv("APPDATA", str(_home / "AppData"))
        if os.name != "nt":
            patch.setattr(program, "_places", lambda: (r"C:\My Python\pythonw.exe", r"C:\My Python"))
        host = program.Excel()
        host.install()
    return host.addin


@pytest.fixture(scope="session")
def modules(installed):
    return read_modules(installed)


@pytest.fixture
def excel(modules, com, monkeypatch):
    return PlayedExcel(modules, com.server, monkeypatch)


@pytest.fixture(scope="session")
def tour():
    return tour_module.stops()


@pytest.fixture(scope="session")
def agrees():
    def same(found, expected):
        shapes = [[len(row) for row in rows] for rows in (found, expected)]
        pairs = (pair for rows in zip(found, expected, strict=True) for pair in zip(*rows, strict=True))
        return shapes[0] == shapes[1] and all(tour_module.agree(*pair) for pair in pairs)

    return same


@pytest.fixture(scope="session")
def profile(soffice, tmp_path_factory):
    """A LibreOffice profile with the add-in in it."""
    folder = tmp_path_factory.mktemp("calc profile")
    assert CliRunner().invoke(app, ["addin", "install", "--profile", str(folder)]).exit_code == 0
    return folder
