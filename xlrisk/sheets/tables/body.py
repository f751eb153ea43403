"""Which rows under a table's headings are data, and which are totals, statistics or notes."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from xlrisk.arrays import Indices
from xlrisk.errors import InputError, warn
from xlrisk.sheets.numbers import DASHES, SAMPLE, alike_numbers, number, spelling
from xlrisk.sheets.sheet import Sheet, quoted
from xlrisk.sheets.tables.totals import MAYBE_TOTAL, TOTAL, marked, summing
from xlrisk.sheets.units import is_unit
from xlrisk.wording import counted, listed

_MOST_NOTES = 100
_NOTE = re.compile(r"[#*(]|(?:notes?|sources?|nb|end|generated|exported)\b", re.IGNORECASE)


@dataclass(frozen=True)
class Body:
    sheet: Sheet
    header: int
    columns: Mapping[str, int]
    amounts: Sequence[int]
    """The columns that hold money."""
    mark: Callable[[Sequence[Any]], str | None]
    """The decimal mark of a column's cells."""

    def rows(self) -> tuple[Indices, list[int]]:
        """The rows of data, and those of the totals."""
        sheet = self.sheet
        headed = np.flatnonzero(sheet.filled[self.header])
        inside = sheet.filled[self.header + 1 :, headed[0] : headed[-1] + 1].any(axis=1)
        rows = self.header + 1 + np.flatnonzero(inside)
        dropped = self._repeated_headings(rows, headed)
        if len(rows) > 1 and rows[0] == self.header + 1:
            cells = sheet.cells[rows[0]][sheet.filled[rows[0]]].tolist()
            if (cells := [cell for cell in cells if cell not in DASHES]) and all(map(is_unit, cells)):
                dropped.add(int(rows[0]))
                warn(
                    f"{sheet.name}: Row {sheet.row_number(rows[0])} was taken for units "
                    f"({listed(list(map(quoted, cells)))}), which are not applied. Check that all amounts "
                    "are in one unit."
                )
        totals, suspects = set[int](), set[int]()
        for row, text, leading in self._marks(rows, int(headed[-1])):
            if row in dropped:
                continue
            if MAYBE_TOTAL.fullmatch(text):
                (totals if leading and self._is_total(text, row, rows) else suspects).add(row)
            elif leading and "names" not in self.columns:
                dropped.add(row)
                warn(
                    f"{sheet.name}: Row {sheet.row_number(row)}, {quoted(text)}, was taken for a summary of "
                    "the others, and left out."
                )
        rows = rows[~np.isin(rows, list(dropped))]
        if (suspects := suspects - totals) and self.amounts and "names" not in self.columns:
            totals |= self._summing(rows, suspects, totals)
        rows = self._without_notes(rows[~np.isin(rows, list(totals))], len(headed))
        self._warn_of_hidden(rows)
        if totals and len(rows) and rows[0] < max(totals) < rows[-1]:
            warn(
                f"{sheet.name}: The rows below the total in row {sheet.row_number(max(totals))} were read "
                "like those above it. Delete any that do not belong to the table."
            )
        return rows, sorted(totals)

    def _marks(self, rows: Indices, last: int) -> Iterator[tuple[int, str, bool]]:
        """Each text that could mark a total or a statistic: its row, and whether it leads that row."""
        sheet, start = self.sheet, self.header + 1
        first = np.full(len(sheet.cells), -1)
        first[rows] = sheet.filled.argmax(axis=1)[rows]
        used = np.flatnonzero(sheet.filled[start:, : last + 2].any(axis=0))
        for column in np.union1d(first[rows], np.setdiff1d(used, self.amounts)).tolist():
            for row, text in marked(sheet.cells[start:, column], start):
                if first[row] >= 0:
                    yield row, text, first[row] == column

    def _repeated_headings(self, rows: Indices, headed: Indices) -> set[int]:
        """A printed listing repeats its headings on every page."""
        cells = self.sheet.cells
        if not any(isinstance(cell, str) and spelling(cell) is None for cell in cells[self.header, headed]):
            return set()
        alike = rows[(cells[:, headed[0]] == cells[self.header, headed[0]])[rows]]
        return {row for row in alike.tolist() if (cells[row] == cells[self.header]).all()}

    def _is_total(self, text: str, row: int, rows: Indices) -> bool:
        """ "Total" is one. "Total fire losses" is surely one if the row has gaps that the first has not."""
        known = list(self.columns.values())
        if TOTAL.fullmatch(text):
            return True
        gaps = bool((self.sheet.filled[rows[0], known] & ~self.sheet.filled[row, known]).any())
        dated = any(
            self.sheet.cells[row, self.columns[key]] == text
            for key in ("year", "date")
            if key in self.columns
        )
        return "names" not in self.columns and (gaps or dated)

    def _summing(self, rows: Indices, suspects: set[int], totals: set[int]) -> set[int]:
        """The rows that speak of a total, and whose amounts bear that out."""
        block = np.empty((len(rows), len(self.amounts)))
        for values, column in zip(block.T, self.amounts, strict=True):
            cells = self.sheet.cells[rows, column].tolist()
            values[:], mark = alike_numbers(cells), self.mark(cells[:SAMPLE])
            for index in np.flatnonzero(np.isnan(values)).tolist():
                with suppress(InputError):
                    values[index] = number(cells[index], mark)
        at = [np.searchsorted(rows, list(each)).tolist() for each in (suspects, totals)]
        found = {int(rows[index]) for index in summing(block, at[0], set(at[1]))}
        if found:
            numbers = listed([str(self.sheet.row_number(row)) for row in sorted(found)])
            warn(
                f"{self.sheet.name}: Taken for a total, by its wording and its sum, and not for a loss: "
                f"row{'s' * (len(found) > 1)} {numbers}."
            )
        return found

    def _without_notes(self, rows: Indices, width: int) -> Indices:
        """The rows without the lines of text that stand under the table."""
        end = len(rows)
        texts = {}
        while end and len(rows) - end < _MOST_NOTES:
            cells = self.sheet.cells[rows[end - 1]][self.sheet.filled[rows[end - 1]]].tolist()
            alone = len(cells) == 1 or (isinstance(cells[0], str) and _NOTE.match(cells[0]))
            if not alone or not all(isinstance(cell, str) and spelling(cell) is None for cell in cells):
                break
            end -= 1
            texts[end] = cells[0]
        for index in range(end, len(rows)):
            apart = rows[index] > (rows[index - 1] if index else self.header) + 1
            words = len(texts[index].split())
            if (apart and (words > 1 or width > 1)) or words > 5 or _NOTE.match(texts[index]):
                place = self.sheet.place(int(rows[index]), int(self.sheet.filled[rows[index]].argmax()))
                warn(f"{place}: {quoted(texts[index])} was taken for a note. The table ends above it.")
                return rows[:index]
        return rows

    def _warn_of_hidden(self, rows: Indices) -> None:
        hidden = rows[np.isin(rows, self.sheet.hidden_rows)]
        if len(hidden):
            warn(
                f"{self.sheet.name}: {counted(len(hidden), 'hidden or filtered row')}, from row "
                f"{self.sheet.row_number(hidden[0])}, "
                "counted like any other. Delete the rows that should not count."
            )
        for column in sorted(set(self.columns.values()) & set(self.sheet.hidden_columns)):
            heading = quoted(self.sheet.cells[self.header, column])
            warn(f"{self.sheet.name}: The hidden column {heading} was read like any other.")
