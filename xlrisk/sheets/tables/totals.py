"""Rows that sum up the others: the words that mark them, and the sums that give them away."""

import re
from collections.abc import Iterable

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.sheets.numbers import adds_up
from xlrisk.sheets.sheet import Cells

_TOTAL = r"(?:(?:grand|sub|\d{4})[ -]?)?(?:tota(?:l[set]?|al)|sum|s[uo]mme|gesamt(?:summe|ergebnis)?)[ :.]*"
_STATISTIC = re.compile(
    r"(?:(?:average|avg|mean|median|m(?:ax|in)(?:imum)?|count|sd|st(?:d|andard)?\.? ?dev(?:iation)?)"
    r"(?: (?:of )?(?:claims?|loss(?:es)?)(?: size| amount)?)?|number of (?:claims|losses|rows))[:.]?",
    re.IGNORECASE,
)
TOTAL = re.compile(_TOTAL, re.IGNORECASE)
MAYBE_TOTAL = re.compile(rf"{_TOTAL}(?:\b.*)?|.* (?:sub-?)?total:?", re.IGNORECASE)

_TOTAL_STEMS = ("tota", "sum", "somm", "gesamt")
_STATISTIC_STEMS = ("av", "mean", "median", "max", "min", "count", "sd", "dev", "number")
_LEAST_TERMS = 3


def marked(cells: Cells, start: int) -> list[tuple[int, str]]:
    """The texts of a column that could mark a total or a statistic, each after its row from `start`."""
    column = cells.tolist()
    texts = [cell for cell in column if type(cell) is str] if cells.dtype == object else column
    # Searching the whole column for a few stems spares most listings a match against each cell.
    whole = "\n".join(texts).casefold()
    found: set[str] = set()
    for pattern, stems in ((MAYBE_TOTAL, _TOTAL_STEMS), (_STATISTIC, _STATISTIC_STEMS)):
        if any(stem in whole for stem in stems):
            found.update(filter(pattern.fullmatch, set(texts)))
    return [(row, cell) for row, cell in enumerate(column, start) if cell in found] if found else []


def summing(block: Floats, suspects: Iterable[int], known: set[int]) -> set[int]:
    """The suspect rows that equal the sum of all rows, of those above, or of those since the last total.

    `known` rows are totals in any case. NaN in `block` is a cell without a number.
    """
    amounts = np.nan_to_num(block)
    amounts[list(known)] = 0
    sums, left_out = np.cumsum(amounts, axis=0), np.zeros(block.shape[1])
    found, previous, since, convincing = set(), -1, np.zeros(block.shape[1]), False
    for row in sorted({*suspects, *known}):
        stated, above = amounts[row], sums[row] - amounts[row] - left_out
        if row not in known:
            rest = sums[-1] - stated - left_out
            candidates = (above - since, above, *([rest] if row == 0 else []))
            given = ~np.isnan(block[row])
            if not stated.any() or not any(
                adds_up(stated, each, row + 1)[given].all() for each in candidates
            ):
                continue
            found.add(row)
            left_out += stated
        # A claim may well equal the one claim above it.
        convincing |= row - previous != 2
        previous, since = row, above
    return found if convincing else set()


def unmarked_total(block: Floats) -> int | None:
    """The largest row, if in every column it is the sum of the rows above it, or of those below."""
    row = int(block.sum(axis=1).argmax())
    for others in (block[:row], block[row + 1 :]):
        many = np.count_nonzero(others) >= _LEAST_TERMS + block.shape[1] - 1 and others.any(axis=1).sum() > 1
        if many and adds_up(block[row], others.sum(axis=0), 1).all():
            return row
    return None
