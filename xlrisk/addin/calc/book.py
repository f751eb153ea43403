"""A Calc document's xlrisk formulas. Calc does not tell an add-in which cell is calling, so it must look."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from .formulas import Call, Reference, bare, calls, constant, hands_on, reference, relinked

UNKNOWN = object()
"""An argument that is an expression."""

ERROR = object()
"""An argument with an error in its cells, for which Calc makes no call."""

_BLANK = object()
_MOST_NAMES = 8  # in a chain, which may be a circle
_CHUNK = 256
_FORMULA_CELLS = 16


class Place(NamedTuple):
    sheet: str
    row: int
    column: int


class Book:
    """One look at a document: what it has read is kept, so make a new one for each call."""

    def __init__(self, document: Any) -> None:
        self._document = document
        self._sheets = {name: document.Sheets.getByName(name) for name in document.Sheets.ElementNames}
        self._chunks: dict[Place, Any] = {}
        self._texts: dict[Place, Any] = {}
        self._names: dict[tuple[str, str], Reference | None] = {}

    def cell(self, place: Place) -> Any:
        return self._sheets[place.sheet].getCellByPosition(place.column, place.row)

    def formulas(self, functions: Iterable[str], within: Any = None) -> dict[Place, str]:
        """The formulas that name these functions. An array formula stands at its top left cell."""
        found = {}
        for area in self._sheets.values() if within is None else [within]:
            search = area.createSearchDescriptor()
            search.SearchRegularExpression, search.SearchString = True, rf"({'|'.join(functions)})\("
            hits = area.findAll(search)
            # Text that looks like a formula is found too, and must stay text.
            for block in hits.queryContentCells(_FORMULA_CELLS) if hits else ():
                corner, sheet = block.RangeAddress, block.Spreadsheet.Name
                for row, texts in enumerate(block.getFormulaArray(), corner.StartRow):
                    for column, text in enumerate(texts, corner.StartColumn):
                        found[Place(sheet, row, column)] = text
        return {
            place: text
            for place, text in found.items()
            if text.startswith("=")
            or (
                text != found.get(place._replace(row=place.row - 1))
                and text != found.get(place._replace(column=place.column - 1))
            )
        }

    def calls(self, functions: Sequence[str], within: Any = None) -> Iterator[tuple[Place, Call]]:
        for place, formula in self.formulas(functions, within).items():
            yield from ((place, call) for call in calls(formula) if call.function in functions)

    def blanks(self, function: str, arguments: Sequence[Any]) -> tuple[set[frozenset[int]], set[int]]:
        """Which of these arguments' zeros are blank cells: one answer for each formula that may be calling.
        Then those that another function handed on, and that may have been.

        Calc hands one blank cell over as 0. Nothing here may calculate a cell, which could be waiting on
        the caller, so only what is typed in cells is compared.
        """
        zeros = [position for position, value in enumerate(arguments) if value == 0]
        # A formula that is filled down often repeats its arguments.
        written = {(place.sheet, call.arguments) for place, call in self.calls([function])}
        blanks = {
            (sheet, texts): frozenset(
                n for n in zeros if n < len(texts) and self._typed(texts[n], sheet) is _BLANK
            )
            for sheet, texts in written
        }
        every = {frozenset(), *blanks.values()}
        if len(every) == 1 and not any(
            hands_on(texts[n]) for _, texts in written for n in zeros if n < len(texts)
        ):
            return every, set()
        fitting = {
            (sheet, texts)
            for sheet, texts in written
            if all(
                _may_be(self._typed(text or "", sheet), value)
                for text, value in itertools.zip_longest(texts, arguments)
            )
        }
        unsure = {n for _, texts in fitting for n in zeros if n < len(texts) and hands_on(texts[n])}
        # None fits a preview in the wizard, or where Calc rounds its numbers to the precision shown.
        return {blanks[each] for each in fitting} or every, unsure

    def _typed(self, text: str, sheet: str) -> Any:
        target = self._reference(text, sheet)
        if target is None:
            return _constant(text)
        if not target.single:
            return ()
        column, row = target.corners[:2]
        start = Place(target.sheet or sheet, row - row % _CHUNK, column)
        if start not in self._chunks:
            block = self._sheets[start.sheet].getCellRangeByPosition(
                column, start.row, column, start.row + _CHUNK - 1
            )
            self._chunks[start] = block.getFormulaArray()
        content = self._chunks[start][row % _CHUNK][0]
        if content == "":
            return _BLANK
        if isinstance(number := _constant(content), float):
            return number
        if content.startswith(("=", "{=")):
            return UNKNOWN
        if (place := start._replace(row=row)) not in self._texts:
            cell = self.cell(place)
            self._texts[place] = cell.getDataArray()[0][0] if cell.Type.value == "TEXT" else UNKNOWN
        return self._texts[place]

    def value(self, text: str, sheet: str) -> Any:
        """An argument as Calc would hand it over. This may calculate other cells."""
        target = self._reference(text, sheet)
        if target is None:
            return _constant(text)
        rows = self._sheets[target.sheet or sheet].getCellRangeByPosition(*target.corners).getDataArray()
        if any(None in row for row in rows):
            return ERROR
        if not target.single:
            return rows
        return 0.0 if self._typed(text, sheet) is _BLANK else rows[0][0]

    def _reference(self, text: str, sheet: str, depth: int = 0) -> Reference | None:
        target = reference(text := bare(text))
        if target is None and depth < _MOST_NAMES and text.replace(".", "_").isidentifier():
            if (sheet, text) not in self._names:
                scopes = self._sheets[sheet].NamedRanges, self._document.NamedRanges
                content = next((each.getByName(text).Content for each in scopes if each.hasByName(text)), "")
                # A relative name points somewhere else from every cell.
                fixed = content.count("$") == 3 + 2 * content.count(":")
                self._names[sheet, text] = (
                    self._reference(content, sheet, depth + 1)
                    if fixed or not reference(bare(content))
                    else None
                )
            target = self._names[sheet, text]
        return target if target and (target.sheet or sheet) in self._sheets else None

    def relink(self, functions: frozenset[str]) -> None:
        """Enter again the formulas of an Excel file, whose functions Calc does not look for in add-ins."""
        changes = {
            place: tied
            for place, formula in self.formulas(functions).items()
            if (tied := relinked(formula, functions)) != formula
        }
        for place, tied in changes.items():
            cell = self.cell(place)
            if tied.startswith("{"):
                cursor = self._sheets[place.sheet].createCursorByRange(cell)
                cursor.collapseToCurrentArray()
                cursor.setArrayFormula(tied[1:-1])
            else:
                cell.setFormula(tied)
        if changes:
            # While a file is loading, a change does not reach the cells that depend on it.
            self._document.calculateAll()


@functools.lru_cache(maxsize=8192)
def _constant(text: str) -> Any:
    try:
        return constant(text)
    except ValueError:
        return UNKNOWN


def _may_be(typed: Any, value: Any) -> bool:
    """False only where an argument written so can never arrive as this value."""
    if typed is UNKNOWN:
        return True
    if typed is _BLANK:
        return bool(value == 0)
    if isinstance(typed, float):
        return isinstance(value, float) and math.isclose(typed, value, rel_tol=1e-9)
    return isinstance(value, tuple) if isinstance(typed, tuple) else bool(typed == value)
