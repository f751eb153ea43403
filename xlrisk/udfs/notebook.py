"""The errors and warnings of Excel's cells, kept as they are calculated."""

from collections import OrderedDict, deque
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any, NamedTuple

from xlrisk.udfs import messages
from xlrisk.udfs.answers import Answer
from xlrisk.udfs.messages import Note

_MOST_CELLS = 2000
_NONE_ON_RECORD = "None on record. After opening, renaming or rearranging a workbook, press Ctrl+Alt+F9."


class _Call(NamedTuple):
    book: str
    sheet: str
    row: int
    column: int
    function: str


# The latest answers of each formula that had something to say: one for each time that it names the function.
_log: OrderedDict[_Call, deque[tuple[bool, list[str]]]] = OrderedDict()


def record(find_cell: Callable[[], Any], function: str, result: Answer) -> None:
    """Each look at Excel is a call between processes, so the cell is only found if it may be needed."""
    if not (result.messages or _log):
        return
    cell = find_cell()
    sheet = cell.Worksheet
    call = _Call(sheet.Parent.Name, sheet.Name, cell.Row, cell.Column, function)
    if result.messages or call in _log:
        latest = deque(_log.pop(call, ()), maxlen=max(1, _mentions(cell, function)))
        latest.append((result.rows is None, result.messages))
        if any(said for _, said in latest):
            _log[call] = latest
        if len(_log) > _MOST_CELLS:
            _log.popitem(last=False)


def notes(book: Any, wanted: Callable[[_Call], bool] = lambda _: True) -> Iterator[Note]:
    """What is on record for a workbook's cells. Those whose formulas have gone are forgotten."""
    if not _log:
        return
    name, sheets = book.Name, {sheet.Name: sheet for sheet in book.Worksheets}
    for call, latest in sorted(_log.items()):
        # Excel can calculate, and so change the record, while it is being asked.
        if call in _log and call.book == name and call.sheet in sheets and wanted(call):
            cell = sheets[call.sheet].Cells(call.row, call.column)
            if not _mentions(cell, call.function):
                _log.pop(call, None)
                continue
            place = f"{call.sheet}!{cell.Address.replace('$', '')}"
            yield from dict.fromkeys(
                Note(place, call.function, refused, message) for refused, said in latest for message in said
            )


def listing(book: Any) -> list[list[str]]:
    return messages.listing(list(notes(book)), _NONE_ON_RECORD)


def status(book: Any) -> str:
    """It follows every calculation, so it looks at no more cells than the line can count."""

    def first(refused: bool) -> Iterator[Note]:
        found = notes(book, lambda call: any(said and kind == refused for kind, said in _log[call]))
        return islice((note for note in found if note.refused == refused), messages.MOST_COUNTED)

    return messages.status([*first(refused=True), *first(refused=False)])


def why(cells: Any) -> str:
    if not hasattr(cells, "Worksheet"):
        return "Point at the cell to explain, as in XLRISK_WHY(B2)."
    sheet = cells.Worksheet.Name
    rows = range(cells.Row, cells.Row + cells.Rows.Count)
    columns = range(cells.Column, cells.Column + cells.Columns.Count)
    found = list(
        notes(
            cells.Worksheet.Parent,
            lambda call: call.sheet == sheet and call.row in rows and call.column in columns,
        )
    )
    # COM hands numbers over as floats, so an integer is an error code.
    if not found and type(cells.Cells(1, 1).Value2) is int:
        return _NONE_ON_RECORD
    return messages.reasons(found)


def _mentions(cell: Any, function: str) -> int:
    import pywintypes

    try:
        return str(cell.Formula).upper().count(f"{function}(")
    except pywintypes.com_error:  # a protected sheet can hide its formulas
        return 1
