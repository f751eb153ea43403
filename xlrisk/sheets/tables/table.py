"""A table's rows of data, and its columns as numbers."""

import copy
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from xlrisk.arrays import Floats, Indices
from xlrisk.errors import InputError, Problems
from xlrisk.sheets.numbers import (
    SAMPLE,
    AmbiguousNumberError,
    alike_numbers,
    currency_code,
    number,
    plain_numbers,
    proven_marks,
    settled_mark,
    spelling,
)
from xlrisk.sheets.sheet import Cells, Sheet
from xlrisk.sheets.tables.body import Body
from xlrisk.sheets.tables.headings import Headings
from xlrisk.sheets.units import warn_of_suffix
from xlrisk.sheets.vocabulary import Term
from xlrisk.wording import counted, listed

MOST_PER_COLUMN = 10


class SheetTable(Headings):
    """The table of `fields` on a sheet. Faults go to `problems`, each with its cell.

    `rows` are the rows of data, without blank rows, totals and notes.
    """

    def __init__(
        self, sheet: Sheet, fields: Sequence[Term], problems: Problems, named: Mapping[str, str] | None = None
    ) -> None:
        super().__init__(sheet, fields, named or {})
        self.problems = problems
        amounts = [
            column for key, column in self.columns.items() if key not in self.fields or self.fields[key].money
        ]
        self.rows, self.totals = Body(sheet, self.header, self.columns, amounts, self.mark).rows()
        self._warn_of_above()

    def quiet(self) -> "SheetTable":
        """The same table, whose faults go nowhere."""
        twin = copy.copy(self)
        twin.problems, twin.totals = Problems(), []
        return twin

    def place(self, key: str, index: int | None = None) -> str:
        """The cell of a row of data, or of the heading."""
        if key not in self.columns:
            return self.sheet.name
        row = self.header if index is None or index >= len(self.rows) else int(self.rows[index])
        return self.sheet.place(row, self.columns[key])

    def cells(self, key: str) -> Cells:
        rows, column = self.rows, self.sheet.cells[:, self.columns[key]]
        unbroken = len(rows) and rows[-1] - rows[0] == len(rows) - 1
        return column[rows[0] : rows[-1] + 1] if unbroken else column[rows]  # a slice copies no text

    def numbers(self, key: str, read: Callable[[Any, str | None], float] = number) -> Floats:
        """A long column of numbers, with NaN for a refused cell. `read` takes a cell and the decimal mark."""
        cells = self.cells(key)
        values = plain_numbers(cells)
        if values is None:
            values = alike_numbers(cells.tolist())
            rest = np.flatnonzero(np.isnan(values))
            telling = [*cells[:SAMPLE], *cells[rest]]
            if len(proven_marks(telling)) > 1:
                rest = np.arange(len(cells))
            mark = self.mark(telling)
            values[rest] = self.each(key, lambda cell: read(cell, mark), rest)
            self._refuse_two_currencies(key, telling)
            warn_of_suffix(cells[rest], lambda index: self.place(key, rest[index]), self.sheet.units)
        return values

    def each(self, key: str, read: Callable[[Any], float], among: Indices | None = None) -> Floats:
        """`read` of each cell of a long column, or of those at `among`, with NaN for a refused one."""
        cells = self.cells(key) if among is None else self.cells(key)[among]
        among = np.arange(len(self.rows)) if among is None else among
        known: dict[Any, float] = {}
        values, refused = np.full(len(among), np.nan), 0
        for index, cell in enumerate(cells.tolist()):
            try:
                if not isinstance(cell, str):
                    values[index] = read(cell)
                else:
                    values[index] = known[cell] if cell in known else known.setdefault(cell, read(cell))
            except InputError as error:
                refused += 1
                if refused > MOST_PER_COLUMN:
                    self.problems.add(
                        "More cells of this column are wrong, from here on.",
                        self.place(key, int(among[index])),
                    )
                    break
                self.problems.add(error.reason, self.place(key, int(among[index])))
                if isinstance(error, AmbiguousNumberError):  # one cure mends the whole column
                    break
        self.note_blanks(key)
        return values

    def refuse(self, key: str, wrong: Any, reason: Callable[[int], str]) -> None:
        """Refuse the rows where `wrong` is true."""
        rows = np.flatnonzero(wrong).tolist()
        for index in rows[:MOST_PER_COLUMN]:
            self.problems.add(reason(index), self.place(key, index))
        if len(rows) > MOST_PER_COLUMN:
            more = counted(len(rows) - MOST_PER_COLUMN, "more cell")
            self.problems.add(
                f"The same holds for {more}, from here on.", self.place(key, rows[MOST_PER_COLUMN])
            )

    def forget_empty(self, keys: Iterable[str]) -> None:
        """An optional column that was left as the template had it is as good as absent."""
        for key in keys:
            if key in self.columns and not self.sheet.filled[self.rows, self.columns[key]].any():
                self.note_blanks(key)
                del self.columns[key]

    def note_blanks(self, key: str) -> None:
        blanks = np.flatnonzero(~self.sheet.filled[self.rows, self.columns[key]])
        self.sheet.blanks_used += [self.place(key, index) for index in blanks[:100].tolist()]

    def mark(self, cells: Sequence[Any]) -> str | None:
        """The decimal mark by the column, else by the label, else by the rest of a CSV file."""
        sheet = self.sheet
        mark = settled_mark(cells, sheet.decimal_mark or "")
        if mark == "" and sheet.separator:
            # Between commas, 1.401 is a decimal by custom. A quoted "1,401" may still be either.
            custom = sheet.separator == "," and not any("," in cell for cell in cells)
            others = sheet.cells[self.header + 1 : self.header + 1 + SAMPLE].flat
            mark = settled_mark(others, "." if custom else None)
        return mark or None

    def _refuse_two_currencies(self, key: str, cells: list[Any]) -> None:
        texts = {cell for cell in cells if isinstance(cell, str) and re.search(r"[^\d\s.,'-]", cell)}
        signs = {found.currency.rstrip(".") for found in map(spelling, texts) if found} - {""}
        if len({currency_code(sign) or sign for sign in signs}) > 1:
            self.problems.add(
                f"The column mixes {listed(sorted(signs))}. Convert every amount to one currency.",
                self.place(key),
            )
