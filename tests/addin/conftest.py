"""xlwings' real Windows code on any system, with stand-ins for pywin32 and for Excel's objects."""

import atexit
import ctypes
import datetime
import importlib
import sys
from dataclasses import dataclass
from decimal import Decimal
from types import SimpleNamespace
from unittest import mock

import pytest
from openpyxl.utils import get_column_letter

from xlrisk.addin import tour as tour_module
from xlrisk.udfs import wings

_PYWIN32 = (
    "pythoncom pywintypes win32api win32con win32event win32gui win32process win32timezone win32com "
    "win32com.client win32com.server win32com.server.dispatcher win32com.server.policy win32com.server.util "
    "xlwings._win32patch"
)
_WINDOWS_ONLY = ("_xlwindows", "udfs", "com_server")


@dataclass
class Variant:
    varianttype: int
    value: int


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

    _oleobj_ = mock.Mock(
        **{"GetTypeInfo.return_value.GetTypeAttr.return_value.iid": "{00020846-0000-0000-C000-000000000046}"}
    )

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
    VALUE_ERROR = Variant(10, -2146826273)

    def __init__(self):
        self.server = sys.modules["xlwings.com_server"].XLPython()
        self.udfs = sys.modules["xlwings.udfs"]
        self.sheet = self.new_sheet("Deal.xlsx")

    @staticmethod
    def new_sheet(book):
        return Sheet(SimpleNamespace(Name=book, Worksheets=[], Application=SimpleNamespace(Hwnd=1)), "Sheet1")

    def call(self, name, *arguments, cell=None):
        cell = cell or self.sheet.formula(1, 1, f"={name}()")
        return self.server.CallUDF("xlrisk.udfs", name, (*arguments, ("xlrisk:caller", cell)), None, cell)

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

    stand_ins = {name: mock.MagicMock(name=name) for name in _PYWIN32.split()}
    for name, module in stand_ins.items():
        parent, _, child = name.rpartition(".")
        if parent in stand_ins:
            setattr(stand_ins[parent], child, module)
    stand_ins["pythoncom"].configure_mock(VT_ERROR=10, __file__="pythoncom.dll")
    stand_ins["pywintypes"].configure_mock(TimeType=datetime.datetime, IID=str, com_error=OSError)
    stand_ins["win32com.server.util"].unwrap.side_effect = ValueError
    stand_ins["win32com.client"].VARIANT = Variant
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
def com(_windows):
    wings._log.clear()
    return Com()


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
