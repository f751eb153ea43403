"""The cell functions as xlwings calls them, from xlrisk.xlam or from the wrappers of Import Functions."""

import functools
import inspect
import sys
from collections import OrderedDict, deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from xlrisk.errors import InputError
from xlrisk.udfs import messages
from xlrisk.udfs.answers import Answer, answer
from xlrisk.udfs.declare import FUNCTIONS, Declaration

# Wrappers send the calling cell last, under a label: wrappers made before a function gained an argument
# would otherwise pass it for that argument.
_LABEL = "xlrisk:caller"
CALLER_IN_VBA = f'Array("{_LABEL}", Application.Caller)'
CATEGORY = "xlrisk"

_VALUE_ERROR = -2146826273
_MOST_CELLS = 2000
_NONE_ON_RECORD = "None on record. After opening, renaming or rearranging a workbook, press Ctrl+Alt+F9."


@dataclass(frozen=True)
class _Caller:
    variant: Any

    @property
    def is_cell(self) -> bool:
        """A macro's caller is an error code, and a button's is its name."""
        return not isinstance(self.variant, int | str | tuple | None)

    @functools.cached_property
    def cell(self) -> Any:
        from xlwings.com_server import FromVariant

        return FromVariant(self.variant).Cells(1, 1)


class _Call(NamedTuple):
    book: str
    sheet: str
    row: int
    column: int
    function: str


# The latest answers of each formula that had something to say: one for each time that it names the function.
_log: OrderedDict[_Call, deque[tuple[bool, list[str]]]] = OrderedDict()


class _Cells:
    """An xlwings accessor. Its own reads `Value`, which rounds currency, and takes errors for blanks."""

    @staticmethod
    def reader(options: dict[str, Any]) -> Callable[[Any], None]:
        def read(context: Any) -> None:
            value = context.value
            if context.range is not None:
                value = context.range.api
                if not options["reference"]:
                    # Of several areas, Excel would hand over the first alone.
                    value = value.Value2 if value.Areas.Count == 1 else "#REF!"
            elif isinstance(value, tuple | list) and value and not isinstance(value[0], tuple | list):
                value = _Caller(value[1]) if value[0] == _LABEL and len(value) == 2 else (value,)
            context.value = value

        return read


def exported(name: str) -> Callable[..., Any]:
    """The function as `xlrisk.udfs` offers it: registered only inside xlwings, which is slow to import."""
    return _registered(name) if "xlwings.udfs" in sys.modules else FUNCTIONS[name].call


@functools.cache
def _registered(name: str) -> Callable[..., Any]:
    from xlwings.udfs import xlarg, xlfunc

    declaration = FUNCTIONS[name]

    def function(*args: Any, **kwargs: Any) -> Any:
        if args and isinstance(caller := args[-1], _Caller):
            if caller.is_cell:
                return _from_cell(declaration, args[:-1], caller)
            rows, reasons = answer(declaration.call, args[:-1])
            if rows is None:
                raise InputError("\n".join(reasons))
            return rows
        return declaration.call(*args, **kwargs)

    kind, required = inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.empty
    visible = [
        inspect.Parameter(each.name, kind, default=None if each.optional else required)
        for each in declaration.parameters
    ]
    hidden = inspect.Parameter("calling_cell", kind, default=None)
    function.__dict__["__signature__"] = inspect.Signature([*visible, hidden])
    function.__name__, function.__doc__, function.__annotations__ = name, declaration.help, {}
    for each in declaration.parameters:
        xlarg(each.name, _Cells, doc=each.arg.help, reference=each.arg.reference)(function)
    xlarg(hidden.name, _Cells, vba=CALLER_IN_VBA, reference=False)(function)
    return xlfunc(function, category=CATEGORY, volatile=name == "XLRISK_ERRORS")


def _from_cell(declaration: Declaration, arguments: Sequence[Any], caller: _Caller) -> Any:
    if declaration.name == "XLRISK_ERRORS":
        return messages.listing(_notes(caller.cell.Worksheet.Parent), _NONE_ON_RECORD)
    if declaration.name == "XLRISK_WHY":
        return _why(arguments[0])
    result = answer(declaration.call, arguments)
    if result.messages or _log:
        _record(caller.cell, declaration.name, result)
    if result.rows is None:
        import pythoncom
        from win32com.client import VARIANT

        return VARIANT(pythoncom.VT_ERROR, _VALUE_ERROR)
    return result.rows


def _mentions(cell: Any, function: str) -> int:
    return str(cell.Formula).upper().count(f"{function}(")


def _record(cell: Any, function: str, result: Answer) -> None:
    sheet = cell.Worksheet
    call = _Call(sheet.Parent.Name, sheet.Name, cell.Row, cell.Column, function)
    if result.messages or call in _log:
        latest = deque(_log.pop(call, ()), maxlen=max(1, _mentions(cell, function)))
        latest.append((result.rows is None, result.messages))
        if any(said for _, said in latest):
            _log[call] = latest
        if len(_log) > _MOST_CELLS:
            _log.popitem(last=False)


def _notes(book: Any, wanted: Callable[[_Call], bool] = lambda _: True) -> list[messages.Note]:
    """What is on record for a workbook's cells, without those whose formulas have gone."""
    name, sheets = book.Name, {sheet.Name: sheet for sheet in book.Worksheets}
    notes = []
    for call, latest in sorted(_log.items()):
        if call.book == name and call.sheet in sheets and wanted(call):
            cell = sheets[call.sheet].Cells(call.row, call.column)
            if _mentions(cell, call.function):
                place = f"{call.sheet}!{cell.Address.replace('$', '')}"
                for refused, said in latest:
                    notes += [messages.Note(place, call.function, refused, message) for message in said]
    return list(dict.fromkeys(notes))


def _why(cells: Any) -> str:
    if not hasattr(cells, "Worksheet"):
        return "Point at the cell to explain, as in XLRISK_WHY(B2)."
    sheet = cells.Worksheet.Name
    rows = range(cells.Row, cells.Row + cells.Rows.Count)
    columns = range(cells.Column, cells.Column + cells.Columns.Count)
    notes = _notes(
        cells.Worksheet.Parent,
        lambda call: call.sheet == sheet and call.row in rows and call.column in columns,
    )
    # COM hands numbers over as floats, so an integer is an error code.
    if not notes and type(cells.Cells(1, 1).Value2) is int:
        return _NONE_ON_RECORD
    return messages.reasons(notes)
