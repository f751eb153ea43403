"""What is checked of a table: that its headings were understood, and that its totals add up."""

from collections.abc import Collection
from contextlib import suppress
from typing import Any

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.errors import InputError, warn
from xlrisk.sheets.numbers import (
    SAMPLE,
    adds_up,
    is_figure,
    number,
)
from xlrisk.sheets.sheet import Fault, quoted
from xlrisk.sheets.tables.headings import REMARKS
from xlrisk.sheets.tables.table import SheetTable
from xlrisk.sheets.tables.totals import unmarked_total
from xlrisk.sheets.vocabulary import Vocabulary
from xlrisk.wording import listed

_REMARKS = Vocabulary({"remarks": REMARKS})


def check_headings(table: SheetTable, *, misspelt_only: bool = False, harmless: Collection[str] = ()) -> bool:
    """Refuse a heading that is missing, doubled or likely misspelt, and warn of the columns left unread.

    False if any was refused. A likeness to one of the `harmless` keys is not.
    """
    before = len(table.problems.found)
    for key, columns in table.rivals.items():
        if key not in harmless:
            table.problems.add(
                f"{quoted(table.heading(columns[0]))} means the same as the heading in {table.place(key)}. "
                "Rename or remove one of the two columns.",
                table.sheet.place(table.header, columns[0]),
            )
    absent, unread = table.fields.keys() - table.columns.keys() - set(harmless), []
    guess = table.vocabulary.misspelt if misspelt_only else table.vocabulary.resembled
    for column in table.others:
        cell, place = table.heading(column), table.sheet.place(table.header, column)
        if isinstance(cell, Fault):
            table.problems.add(cell.reason, place)
        elif _REMARKS.key(cell) or not _holds_data(table, column):
            continue
        elif not table.vocabulary.key(cell) and (meant := guess(cell, absent)):
            absent.remove(meant)
            table.problems.add(
                f"{quoted(cell)} is not a heading. Did you mean '{table.vocabulary.label(meant)}'? If not, "
                "rename the column Notes or remove it.",
                place,
            )
        else:
            unread.append(
                f"{quoted(cell) if cell != '' else 'without a heading'} ({table.sheet.letters(column)})"
            )
    if unread:
        which = "This column was" if len(unread) == 1 else "These columns were"
        warn(f"{table.sheet.name}: {which} not read: {listed(unread, most=12)}.")
    for key, field in table.fields.items():
        if field.required and key in absent:
            table.problems.add(
                f"The column {field.label} is missing. Add it to row "
                f"{table.sheet.row_number(table.header)}. {field.hint}",
                table.sheet.name,
            )
    return len(table.problems.found) == before


def _holds_data(table: SheetTable, column: int) -> bool:
    """A figure that slipped sideways out of the table leaves its row empty."""
    if table.sheet.filled[table.rows, column].any():
        return True
    below = table.header + 1 + np.flatnonzero(table.sheet.filled[table.header + 1 :, column])
    return any(
        is_figure(table.sheet.cells[row, column]) for row in np.setdiff1d(below, table.totals)[:SAMPLE]
    )


def check_totals(table: SheetTable, key: str, values: Floats) -> None:
    """A total must be the sum of the rows since the total before it, or of all rows on one side of it."""
    if np.isnan(values).any():
        return
    sums, previous = np.append(0, np.cumsum(values)), 0
    for row in table.totals:
        end, cell = int(np.searchsorted(table.rows, row)), table.sheet.cells[row, table.columns[key]]
        candidates, previous = (sums[end] - sums[previous], sums[end], sums[-1]), end
        stated = _number(table, cell)
        if stated is not None and not any(adds_up(stated, candidate, end) for candidate in candidates):
            table.problems.add(
                f"This total is {stated:,.12g}, but the rows add up to "
                f"{candidates[0] or sums[-1]:,.12g}. Look "
                "for rows that are missing, filtered out or stored as text, or delete the total. If the "
                "row is no total, give it another name.",
                table.sheet.place(row, table.columns[key]),
            )


def warn_of_unmarked_total(table: SheetTable, key: str, block: Floats) -> None:
    """`block` holds the table's columns of amounts."""
    if (row := unmarked_total(block)) is not None:
        warn(
            f"{table.place(key, row)}: This row equals the sum of the others, and was read as a loss. "
            "If it is their total, delete it or write Total in it."
        )


def _number(table: SheetTable, cell: Any) -> float | None:
    with suppress(InputError):
        return number(cell, table.mark([cell]))
    return None
