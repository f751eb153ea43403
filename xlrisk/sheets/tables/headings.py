"""Where a table's row of headings is, and which field each of its columns holds."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from xlrisk.errors import InputError, warn
from xlrisk.parties import name_key
from xlrisk.sheets.numbers import (
    SAMPLE,
    is_figure,
    spelling,
)
from xlrisk.sheets.sheet import Sheet, as_text, fold, quoted
from xlrisk.sheets.units import warn_of_title
from xlrisk.sheets.vocabulary import BRACKETS, Term, Vocabulary, heading_keys
from xlrisk.wording import listed, nearest

REMARKS = ("Notes", "Note", "Comment", "Comments", "Description", "Remarks")
"""Headings of columns that are the user's own, on any sheet."""

_HEADER_WITHIN = 100


class Headings:
    """`named` holds headings that the user chose, with the key of each. They come before the fields' own."""

    def __init__(self, sheet: Sheet, fields: Sequence[Term], named: Mapping[str, str]) -> None:
        self.sheet = sheet
        self.fields = {field.key: field for field in fields}
        self.vocabulary = Vocabulary.of(fields)
        self.key_of = heading_keys(self.vocabulary, named)
        self.header = self._find_header()
        self.columns: dict[str, int] = {}
        self.rivals: dict[str, list[int]] = {}
        """Further columns that stand for the same field."""
        self.others: list[int] = []
        self._read_headings()

    def heading(self, column: int) -> Any:
        return self.sheet.cells[self.header, column]

    def column_called(self, name: str) -> int:
        """The column that a user means by `name`."""
        headings = {
            column: as_text(cell)
            for column, cell in enumerate(self.sheet.cells[self.header].tolist())
            if cell != ""
        }
        for alike in (name_key, fold, lambda text: fold(BRACKETS.sub("", text))):
            found = [column for column, heading in headings.items() if alike(heading) == alike(name) != ""]
            if len(found) > 1:
                raise InputError(
                    f"{self.sheet.name} has more than one column {quoted(name)}. Rename all but one."
                )
            if found:
                return found[0]
        guess = nearest(name, headings.values())
        cure = (
            f"Did you mean {quoted(guess)}?"
            if guess
            else f"It has {listed(list(map(quoted, headings.values())), most=12)}."
        )
        raise InputError(f"{self.sheet.name} has no column {quoted(name)}. {cure}")

    def release(self, key: str) -> None:
        """Leave unread the columns that stood for `key`."""
        own = [self.columns.pop(key)] if key in self.columns else []
        self.others = sorted([*self.others, *own, *self.rivals.pop(key, ())])

    def assign(self, key: str, column: int) -> None:
        """Let this column stand for `key` and for nothing else, whatever its heading."""
        self.release(key)
        for other in [other for other, held in self.columns.items() if held == column]:
            del self.columns[other]
            if self.rivals.get(other):
                self.columns[other] = self.rivals[other].pop(0)
        self.rivals = {
            other: rest
            for other, held in self.rivals.items()
            if (rest := [each for each in held if each != column])
        }
        self.others = [each for each in self.others if each != column]
        self.columns[key] = column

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
                f"{self.sheet.name}: The table was taken to start in row "
                f"{self.sheet.row_number(self.header)}. The {rows} rows of figures above it were not read."
            )
