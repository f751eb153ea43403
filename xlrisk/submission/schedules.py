"""The short tables of a submission: the parties, the expiring programme, and claims to settle."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from xlrisk.errors import InputError, Problems, warn
from xlrisk.parties import party_names
from xlrisk.submission import fields
from xlrisk.submission.bounds import MAX_PARTIES
from xlrisk.submission.form import Field, Form
from xlrisk.submission.numbers import number
from xlrisk.submission.sheet import Sheet, as_text, fold
from xlrisk.submission.table import Grid
from xlrisk.submission.vocabulary import Vocabulary
from xlrisk.treaty.layers import LayerTable

_DESCRIPTIVE = ("layer", "name", "reference", "date")
_NO_PARTY = Vocabulary(
    {"other": (*fields.REMARKS, "Total", "Sum", "Limit", "Premium", "Rate on line", "ROL")}
)


@dataclass(frozen=True)
class Schedule:
    """A short table, with a value or None for each field and row."""

    grid: Grid
    columns: dict[str, list[Any]]


def read_schedule(sheet: Sheet, headings: Sequence[Field], problems: Problems) -> Schedule:
    grid = _short_grid(sheet, headings, problems)
    grid.check_headings(harmless=_DESCRIPTIVE)
    return Schedule(grid, {heading.key: grid.values(heading.key) for heading in headings})


def _short_grid(sheet: Sheet, headings: Sequence[Field], problems: Problems) -> Grid:
    grid = Grid(sheet, headings, problems)
    if len(grid.rows) > MAX_PARTIES:
        raise InputError(
            f"The table has {len(grid.rows):,} rows, and xlrisk takes up to {MAX_PARTIES:,} here.", sheet.name
        )
    return grid


@contextmanager
def placing(grid: Grid, key: str, row: int | None = None) -> Iterator[None]:
    """Note a refusal of the block under its argument's heading or else `key`, in `row` or else its own."""
    try:
        yield
    except InputError as error:
        for problem in error.problems:
            heading = problem.argument if problem.argument in grid.columns else key
            grid.problems.add(
                problem.reason, grid.place(heading or key, problem.index if row is None else row)
            )


def read_parties(sheet: Sheet, form: Form, problems: Problems) -> Schedule:
    parties = read_schedule(sheet, fields.headings(form), problems)
    grid, names = parties.grid, parties.columns["names"]
    if not names:
        raise InputError("No party is listed. Give each a row under the headings.", sheet.name)
    with placing(grid, "names"):
        party_names(
            [name or f"row {row}" for name, row in zip(names, grid.rows, strict=True)], len(names), "Party"
        )
    for row in grid.totals:
        warn(
            f"{sheet.place(row, int(sheet.filled[row].argmax()))}: The row was taken for a total, and not "
            "for a party."
        )
    for key in grid.columns:
        figures = [getattr(value, "tolerance", value) for value in parties.columns[key]]
        if all(isinstance(figure, float) for figure in figures):
            grid.check_totals(key, np.array(figures))
    return parties


def read_expiring(sheet: Sheet, problems: Problems) -> LayerTable | None:
    before = len(problems.found)
    grid = _short_grid(sheet, fields.EXPIRING, problems)
    if not len(grid.rows):
        return None
    shares = [
        column
        for column in grid.others
        if grid.heading(column) != ""
        and not _NO_PARTY.key(grid.heading(column))
        and sheet.filled[grid.rows, column].any()
    ]
    # What stands before From and To describes the layer, unless the shares are nowhere else.
    shares = [column for column in shares if column > max(grid.columns.values(), default=0)] or shares
    grid.others = [
        column
        for column in grid.others
        if column not in shares and fold(grid.heading(column)) not in ("total", "sum")
    ]
    if not grid.check_headings(harmless=_DESCRIPTIVE):
        return None
    names = [as_text(grid.heading(column)) for column in shares]
    grid.columns |= {f"share {column}": column for column in shares}
    block = [
        grid.numbers(f"share {column}", lambda cell, mark: 0.0 if cell == "" else number(cell, mark))
        for column in shares
    ]
    bottoms, tops = grid.values("bottom"), grid.values("top")
    if len(problems.found) == before:
        with placing(grid, "bottom"):
            return LayerTable.entered(names, bottoms, tops, np.transpose(block))
    return None


def read_settlement(sheet: Sheet, problems: Problems) -> list[tuple[str, float]]:
    claims = read_schedule(sheet, fields.SETTLEMENT, problems)
    amounts = claims.columns["amount"]
    if None in amounts or not amounts:
        return []
    claims.grid.check_totals("amount", np.array(amounts))
    claims.grid.warn_of_unmarked_total("amount", np.array(amounts)[:, None])
    rows = zip(claims.columns["reference"], claims.columns["date"], amounts, strict=True)
    return [
        (reference or day or f"Claim {count}", amount)
        for count, (reference, day, amount) in enumerate(rows, 1)
    ]
