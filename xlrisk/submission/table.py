"""A table somewhere on a sheet: its headings, its rows, and what stands around them."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.errors import InputError, Problems, warn
from xlrisk.submission.body import Body
from xlrisk.submission.entries import NUMERIC, entry
from xlrisk.submission.fields import REMARKS
from xlrisk.submission.form import Entry, Field
from xlrisk.submission.numbers import (
    SAMPLE,
    agree,
    alike_numbers,
    is_figure,
    number,
    plain_numbers,
    proven_marks,
    settled_mark,
    spelling,
)
from xlrisk.submission.sheet import Cells, Fault, Positions, Sheet, column_letters, fold, quoted
from xlrisk.submission.totals import unmarked_total
from xlrisk.submission.units import warn_of_scale, warn_of_suffix, warn_of_title
from xlrisk.submission.vocabulary import Vocabulary, heading_keys
from xlrisk.wording import counted, listed

MOST_PER_COLUMN = 10

_HEADER_WITHIN = 100
_REMARKS = Vocabulary({"remarks": REMARKS})


class Grid:
    """The table of `fields` on a sheet. Faults go to `problems`, each with its cell.

    `named` holds headings that the user chose, such as the parties' names, with the key of each. They come
    before the fields' own. `rows` are the rows of data, without blank rows, totals and notes.
    """

    def __init__(
        self,
        sheet: Sheet,
        fields: Sequence[Field],
        problems: Problems,
        named: Mapping[str, str] | None = None,
    ) -> None:
        self.sheet, self.problems = sheet, problems
        self.fields = {field.key: field for field in fields}
        self.vocabulary = Vocabulary.of(fields)
        self.key_of = heading_keys(self.vocabulary, named or {})
        self.header = self._find_header()
        self.columns: dict[str, int] = {}
        self.rivals: dict[str, list[int]] = {}
        """Further columns that stand for the same field."""
        self.others: list[int] = []
        self._read_headings()
        amounts = [
            column
            for key, column in self.columns.items()
            if key not in self.fields or self.fields[key].entry is Entry.MONEY
        ]
        self.rows, self.totals = Body(sheet, self.header, self.columns, amounts, self._mark).rows()
        self._warn_of_above()

    def heading(self, column: int) -> Any:
        return self.sheet.cells[self.header, column]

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

    def values(self, key: str) -> list[Any]:
        """The field's value in each row, with None for a blank, a refused cell or a missing column."""
        if key not in self.columns:
            return [None] * len(self.rows)
        cells, values = self.cells(key).tolist(), [None] * len(self.rows)
        mark = self._mark(cells)
        for index, cell in enumerate(cells):
            place = self.place(key, index)
            with self.problems.noting(place):
                values[index] = entry(self.fields[key], cell, mark, place)
        self.note_blanks(key)
        if self.fields[key].entry in (*NUMERIC, Entry.ATTITUDE) and any(map(is_figure, cells)):
            warn_of_scale(self.heading(self.columns[key]), self.place(key))
            warn_of_suffix(cells, lambda index: self.place(key, index), self.sheet.units)
        return values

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
            mark = self._mark(telling)
            values[rest] = self.each(key, lambda cell: read(cell, mark), rest)
            self._refuse_two_currencies(key, telling)
            warn_of_suffix(cells[rest], lambda index: self.place(key, rest[index]), self.sheet.units)
        return values

    def each(self, key: str, read: Callable[[Any], float], among: Positions | None = None) -> Floats:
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
                if "is ambiguous" in error.reason:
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

    def check_headings(self, *, misspelt_only: bool = False, harmless: Collection[str] = ()) -> bool:
        """Refuse a heading that is missing, doubled or likely misspelt, and warn of the columns left unread.

        False if any was refused. A likeness to one of the `harmless` keys is not.
        """
        before = len(self.problems.found)
        for key, columns in self.rivals.items():
            if key not in harmless:
                self.problems.add(
                    f"{quoted(self.heading(columns[0]))} means the same as the heading in {self.place(key)}. "
                    "Rename or remove one of the two columns.",
                    self.sheet.place(self.header, columns[0]),
                )
        absent, unread = self.fields.keys() - self.columns.keys() - set(harmless), []
        guess = self.vocabulary.misspelt if misspelt_only else self.vocabulary.resembled
        for column in self.others:
            cell, place = self.heading(column), self.sheet.place(self.header, column)
            if isinstance(cell, Fault):
                self.problems.add(cell.reason, place)
            elif _REMARKS.key(cell) or not self._holds_data(column):
                continue
            elif meant := guess(cell, absent):
                absent.remove(meant)
                self.problems.add(
                    f"{quoted(cell)} is not a heading. Did you mean '{self.vocabulary.label(meant)}'? If "
                    "not, "
                    "rename the column Notes or remove it.",
                    place,
                )
            else:
                unread.append(
                    f"{quoted(cell) if cell != '' else 'without a heading'} ({column_letters(column)})"
                )
        if unread:
            which = "This column was" if len(unread) == 1 else "These columns were"
            warn(f"{self.sheet.name}: {which} not read: {listed(unread, most=12)}.")
        for key, field in self.fields.items():
            if field.required and key in absent:
                self.problems.add(
                    f"The column {field.label} is missing. Add it to row {self.header + 1}. {field.hint}",
                    self.sheet.name,
                )
        return len(self.problems.found) == before

    def _holds_data(self, column: int) -> bool:
        """A figure that slipped sideways out of the table leaves its row empty."""
        if self.sheet.filled[self.rows, column].any():
            return True
        below = self.header + 1 + np.flatnonzero(self.sheet.filled[self.header + 1 :, column])
        return any(
            is_figure(self.sheet.cells[row, column]) for row in np.setdiff1d(below, self.totals)[:SAMPLE]
        )

    def check_totals(self, key: str, values: Floats) -> None:
        """A total must be the sum of the rows since the total before it, or of all rows on one side of it."""
        if np.isnan(values).any():
            return
        sums, previous = np.append(0, np.cumsum(values)), 0
        for row in self.totals:
            end, cell = int(np.searchsorted(self.rows, row)), self.sheet.cells[row, self.columns[key]]
            candidates, previous = (sums[end] - sums[previous], sums[end], sums[-1]), end
            stated = self._number(cell)
            if stated is not None and not any(agree(stated, candidate, end) for candidate in candidates):
                self.problems.add(
                    f"This total is {stated:,.12g}, but the rows add up to "
                    f"{candidates[0] or sums[-1]:,.12g}. Look "
                    "for rows that are missing, filtered out or stored as text, or delete the total. If the "
                    "row is no total, give it another name.",
                    self.sheet.place(row, self.columns[key]),
                )

    def warn_of_unmarked_total(self, key: str, block: Floats) -> None:
        """`block` holds the table's columns of amounts."""
        if (row := unmarked_total(block)) is not None:
            warn(
                f"{self.place(key, row)}: This row equals the sum of the others, and was read as a loss. "
                "If it is their total, delete it or write Total in it."
            )

    def _number(self, cell: Any) -> float | None:
        with suppress(InputError):
            return number(cell, self._mark([cell]))
        return None

    def _mark(self, cells: Sequence[Any]) -> str | None:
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
        same = {"€": "EUR", "£": "GBP", "US$": "USD", "$": "USD"}
        if len({same.get(sign, sign) for sign in signs}) > 1:
            self.problems.add(
                f"The column mixes {listed(sorted(signs))}. Convert every amount to one currency.",
                self.place(key),
            )

    def _find_header(self) -> int:
        """The first of the rows with most known headings."""
        rows = np.flatnonzero(self.sheet.filled.any(axis=1))[:_HEADER_WITHIN].tolist()
        if not rows:
            raise InputError("It is empty. Add a row of headings, and the rows under it.", self.sheet.name)

        def merit(row: int) -> tuple[int, int]:
            cells = self.sheet.cells[row][self.sheet.filled[row]].tolist()
            worded = sum(isinstance(cell, str) and spelling(cell) is None for cell in cells)
            keys = set(map(self.key_of, cells)) - {None}
            # A line such as "Year | 2024" above the table is no header, however well its word is known.
            return (len(keys) if worded == len(cells) or len(keys) > 1 else 0), worded

        merits = [merit(row) for row in rows]
        most = max(known for known, _ in merits)
        if most <= 1:
            return rows[merits.index(max(merits))]
        return rows[[known for known, _ in merits].index(most)]

    def _read_headings(self) -> None:
        used = self.sheet.filled[self.header :].any(axis=0)
        for column in np.flatnonzero(used).tolist():
            key = self.key_of(self.heading(column))
            if key is None:
                self.others.append(column)
            else:
                self.rivals.setdefault(key, []).append(column)
        for key, columns in list(self.rivals.items()):
            # The usual heading, or the one that the user chose, wins over its synonyms.
            usual = [
                column
                for column in columns
                if key in self.fields and fold(self.heading(column)) == fold(self.fields[key].label)
            ]
            self.columns[key] = (usual or columns)[0]
            columns.remove(self.columns[key])
            if len(usual) == 1 or not columns:
                self.others += self.rivals.pop(key)
        self.others.sort()

    def _warn_of_above(self) -> None:
        """A title may name a unit, and hold a figure or two. More are likely a table of their own."""
        above = self.sheet.cells[: self.header]
        for row, column in np.argwhere(self.sheet.filled[: self.header])[:SAMPLE].tolist():
            warn_of_title(above[row, column], self.sheet.place(row, column), self.sheet.units)
        rows = sum(any(is_figure(cell) for cell in row if cell != "") for row in above)
        if rows > 2:
            warn(
                f"{self.sheet.name}: The table was taken to start in row {self.header + 1}. The {rows} "
                "rows of "
                "figures above it were not read."
            )
