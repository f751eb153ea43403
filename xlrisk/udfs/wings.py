"""The cell functions as xlwings calls them, from xlrisk.xlam or from the wrappers of Import Functions."""

import functools
import inspect
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from xlrisk.udfs import notebook
from xlrisk.udfs.answers import Answer, as_rows
from xlrisk.udfs.declare import FUNCTIONS, Declaration
from xlrisk.udfs.error_value import error_value
from xlrisk.udfs.link import CellLink, worker_command
from xlrisk.udfs.messages import LONGEST_IN_ARRAY

# Wrappers send the calling cell last, under a label: wrappers made before a function gained an argument
# would otherwise pass it for that argument. The add-in's own add that they turn Null into #VALUE!.
_LABEL = "xlrisk:caller"
_CALLER_WHEN_IMPORTED = f'Array("{_LABEL}", Application.Caller)'
CALLER_IN_VBA = f'Array("{_LABEL}", Application.Caller, True)'
CATEGORY = "xlrisk"

_OLDEST_LAST_ROW = 65_536
_LONGEST_IN_CELL = 32_767

LINK = CellLink(worker_command())
"""Excel waits for this process, so the calculating is left to one that can be stopped."""


@dataclass(frozen=True)
class _Caller:
    variant: Any
    takes_null: bool = False

    @property
    def is_cell(self) -> bool:
        """A macro's caller is an error code, and a button's is its name."""
        return not isinstance(self.variant, int | str | tuple | None)

    def cell(self) -> Any:
        from xlwings.com_server import FromVariant

        return FromVariant(self.variant).Cells(1, 1)


class Cells:
    """An xlwings accessor. Its own reads `Value`, which rounds currency, and takes errors for blanks."""

    @staticmethod
    def reader(options: dict[str, Any]) -> Callable[[Any], None]:
        def read(context: Any) -> None:
            value = context.value
            if context.range is not None:
                value = context.range.api
                if not options.get("reference"):
                    # Of several areas, Excel would hand over the first alone.
                    value = _in_use(value).Value2 if value.Areas.Count == 1 else "#REF!"
            elif isinstance(value, tuple | list) and value and not isinstance(value[0], tuple | list):
                value = _Caller(*value[1:]) if value[0] == _LABEL and len(value) in (2, 3) else (value,)
            context.value = value

        return read

    @classmethod
    def router(cls, *_: Any) -> type["Cells"]:
        return cls

    @staticmethod
    def writer(options: dict[str, Any]) -> Callable[[Any], None]:
        def write(context: Any) -> None:
            context.value = as_rows(context.value)

        return write


def _in_use(cells: Any) -> Any:
    """A whole column without the blanks below the last row in use. The add-in's VBA does this for itself."""
    top = cells.Row
    bottom = top + cells.Rows.Count - 1
    if bottom < _OLDEST_LAST_ROW or bottom != (sheet := cells.Worksheet).Rows.Count:
        return cells
    used = sheet.UsedRange
    last = min(max(used.Row + used.Rows.Count - 1, top + 1), bottom)
    left = cells.Column
    kept = sheet.Range(sheet.Cells(top, left), sheet.Cells(last, left + cells.Columns.Count - 1))
    # In the midst of a calculation the used range may not yet hold what has just spilled.
    count = sheet.Application.WorksheetFunction.CountA
    return kept if count(kept) == count(cells) else cells


def exported(name: str) -> Callable[..., Any]:
    """The function as `xlrisk.udfs` offers it: registered only inside xlwings, which is slow to import."""
    return _registered(name) if "xlwings.udfs" in sys.modules else FUNCTIONS[name].call


@functools.cache
def _registered(name: str) -> Callable[..., Any]:
    from xlwings.udfs import xlarg, xlfunc, xlret

    declaration = FUNCTIONS[name]

    def function(*args: Any, **kwargs: Any) -> Any:
        if args and isinstance(caller := args[-1], _Caller):
            return _from_cell(name, args[:-1], caller) if caller.is_cell else _from_macro(name, args[:-1])
        return declaration.call(*args, **kwargs)

    function.__dict__["__signature__"] = _signature(declaration)
    function.__name__, function.__doc__, function.__annotations__ = name, declaration.help, {}
    for each in declaration.parameters:
        xlarg(each.name, Cells, doc=each.arg.help, reference=each.arg.reference)(function)
    xlarg("calling_cell", Cells, vba=_CALLER_WHEN_IMPORTED)(function)
    return xlfunc(xlret(Cells)(function), category=CATEGORY, volatile=name == "XLRISK_ERRORS")


def _signature(declaration: Declaration) -> inspect.Signature:
    kind, required = inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.empty
    visible = [
        inspect.Parameter(each.name, kind, default=None if each.optional else required)
        for each in declaration.parameters
    ]
    return inspect.Signature([*visible, inspect.Parameter("calling_cell", kind, default=None)])


def _from_macro(name: str, arguments: Sequence[Any]) -> Any:
    # Any other exception would reach the macro with its traceback.
    from win32com.server.exception import COMException

    rows, reasons = LINK.ask(name, () if name.startswith("XLRISK_") else arguments)
    if rows is None:
        raise COMException(desc=" ".join(reasons), source=CATEGORY)
    return rows


def _from_cell(name: str, arguments: Sequence[Any], caller: _Caller) -> Any:
    if name == "XLRISK_ERRORS":
        return notebook.listing(caller.cell().Worksheet.Parent)
    if name == "XLRISK_WHY":
        return notebook.why(arguments[0])
    result = _fit_for_excel(Answer(*LINK.ask(name, arguments)))
    notebook.record(caller.cell, name, result)
    return error_value() if result.rows is None and not caller.takes_null else result.rows


def _fit_for_excel(result: Answer) -> Answer:
    """One text that is too long would make the whole result #VALUE!, with no reason."""
    rows = result.rows
    if rows is None:
        return result
    most = _LONGEST_IN_CELL if len(rows) == len(rows[0]) == 1 else LONGEST_IN_ARRAY
    if not any(isinstance(cell, str) and _length(cell) > most for row in rows for cell in row):
        return result
    if most == _LONGEST_IN_CELL:
        return Answer(None, [f"The text is longer than the {most:,} letters of a cell. Use fewer rows."])
    cut = [[_shortened(cell, most) if isinstance(cell, str) else cell for cell in row] for row in rows]
    warning = (
        f"Excel takes no text of over {most} letters in a table, so those that end in ... are cut short. The "
        "figures are whole. Use shorter names, or make a proposal."
    )
    return Answer(cut, [*result.messages, warning])


def _length(text: str) -> int:
    """As Excel counts: some letters are two."""
    return len(text.encode("utf-16-le", "replace")) // 2


def _shortened(text: str, most: int) -> str:
    if _length(text) <= most:
        return text
    return text.encode("utf-16-le", "replace")[: 2 * (most - 3)].decode("utf-16-le", "ignore") + "..."
