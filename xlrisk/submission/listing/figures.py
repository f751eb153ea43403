"""The columns that every kind of listing shares: amounts, years, probabilities and event rates."""

import datetime
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.errors import InputError, warn
from xlrisk.submission.dates import CALENDAR_YEARS, CENTURY_TURNS_AT, has_short_year, year_of
from xlrisk.submission.labels import Labels
from xlrisk.submission.listing.rows import Listing, Years
from xlrisk.submission.numbers import number, spelling
from xlrisk.submission.sheet import quoted
from xlrisk.submission.table import Grid
from xlrisk.submission.units import warn_of_scale
from xlrisk.wording import counted, listed

_MOST_YEARS = 10**9


def amounts(grid: Grid, key: str) -> Floats:
    values = grid.numbers(key, partial(number, percent=False))
    grid.refuse(
        key,
        values < 0,
        lambda row: (
            f"The amount is {values[row]:,.12g}, and cannot be negative. Net a recovery against its claim."
        ),
    )
    grid.check_totals(key, values)
    warn_of_scale(grid.heading(grid.columns[key]), grid.place(key))
    _warn_of_half_converted(grid, key, values)
    return values


def _warn_of_half_converted(grid: Grid, key: str, values: Floats) -> None:
    """A spreadsheet that opens a foreign CSV leaves 1.401,40 as text, but takes 2.345 for a decimal."""
    cells = grid.cells(key)
    if cells.dtype != object:
        return
    small = np.where((values >= 1) & (values < 1000), values, 0)
    odd = (np.round(small, 3) == small) & (np.round(small, 2) != small)
    rows = [row for row in np.flatnonzero(odd).tolist() if not isinstance(cells[row], str)]
    if rows and any(isinstance(cell, str) and "," in cell and "." in cell for cell in cells[values >= 1000]):
        warn(
            f"{grid.place(key, rows[0])}: The cell holds the number {values[rows[0]]:g}, among amounts "
            f"that are text. If it was {1000 * values[rows[0]]:.0f} in its source, import the listing again "
            "with the right decimal mark."
        )


def whole_numbers(grid: Grid, key: str, values: Floats | None = None) -> Any:
    found = grid.numbers(key) if values is None else values
    wrong = (np.round(found) != found) | (np.abs(found) > 2**53)
    grid.refuse(
        key, wrong & ~np.isnan(found), lambda row: f"{found[row]:.12g} is not a whole number. Enter one."
    )
    return np.where(wrong, 0, found).astype(np.int64)


def _year(cell: Any, mark: str | None) -> float:
    if isinstance(cell, datetime.date) or (isinstance(cell, str) and cell and spelling(cell) is None):
        return year_of(cell)
    if cell == "":
        raise InputError("The year is blank. Give every row its year, and unmerge any merged cells.")
    # A year is whole, so 1,988 and 1.988 can only have been grouped.
    found = spelling(cell) if isinstance(cell, str) else None
    return (
        max(found.point, found.comma)
        if found and found.point and found.comma and not mark
        else number(cell, mark)
    )


def read_years(grid: Grid, labels: Labels) -> Years | None:
    before = len(grid.problems.found)
    if "year" in grid.columns:
        key, numbers = "year", whole_numbers(grid, "year", grid.numbers("year", _year))
    elif "date" in grid.columns:
        key, numbers = "date", whole_numbers(grid, "date", grid.each("date", year_of))
        if has_short_year(first := grid.sheet.cells[grid.rows[0], grid.columns[key]]) and numbers[0]:
            warn(
                f"{grid.place(key, 0)}: {quoted(first)} was read as a day in {numbers[0]}: the year comes "
                "last, and "
                f"is between {1900 + CENTURY_TURNS_AT} and {1999 + CENTURY_TURNS_AT}. Give four digits if "
                "that is wrong."
            )
    else:
        return None
    if len(grid.problems.found) > before:
        return Years(numbers, 1, calendar=False)
    # Simulated years are counted from 1, so only a few rows far from the rest are slips.
    inside = (numbers >= CALENDAR_YEARS.start) & (numbers < CALENDAR_YEARS.stop)
    if inside.mean() > 0.8:
        grid.refuse(
            key, ~inside, lambda row: f"The year is {numbers[row]}, among calendar years. Correct it."
        )
    grid.refuse(
        key, (numbers < 0) | (numbers > _MOST_YEARS), lambda row: f"{numbers[row]} is no year. Correct it."
    )
    calendar = bool(inside.mean() > 0.8)
    if "probability" in grid.columns and labels.values["years"] is not None:
        grid.problems.add(
            "The listing gives each year its probability. Clear the cell, or remove that column.",
            labels.place("years"),
        )
    if "probability" in grid.columns or len(grid.problems.found) > before:
        return Years(numbers, len(np.unique(numbers)), calendar)
    return Years(numbers, year_count(grid, key, numbers, calendar, labels), calendar)


def year_count(grid: Grid, key: str, numbers: Any, calendar: bool, labels: Labels) -> float:
    """`Years`, or else the span of the listed ones, with a warning where loss-free years are assumed."""
    distinct, stated = np.unique(numbers), labels.values["years"]
    first, last = int(distinct[0]), int(distinct[-1])
    start = first if calendar else min(first, 1)
    span = last - start + 1
    if stated is not None:
        # A period that starts in mid-year touches one calendar year more than it lasts.
        if stated <= 0 or (stated < len(distinct) and (key != "date" or stated <= len(distinct) - 2)):
            grid.problems.add(
                f"Years is {stated:g}, but the listing has losses in {counted(len(distinct), 'year')}. "
                "Correct it.",
                labels.place("years"),
            )
        elif stated < span - (key == "date"):
            warn(
                f"{labels.place('years')}: Years is {stated:g}, but the listing runs from {first} to "
                f"{last}. Check it."
            )
        return stated
    if span > len(distinct):
        if calendar:
            gaps = listed([str(year) for year in np.setdiff1d(np.arange(first, last), distinct)])
            warn(
                f"{grid.place(key)}: No loss is listed in {gaps}, which count as loss-free. If the "
                f"listing does not cover {span} years, enter Years on Submission."
            )
        else:
            warn(
                f"{grid.place(key)}: The listing has losses in {len(distinct):,} years, numbered up to "
                f"{last:,}, and "
                f"was taken to cover {span:,}. Enter the number of years that it covers beside Years on "
                "Submission."
            )
    return span


def check_probabilities(grid: Grid, years: Years | None, complete: bool) -> Floats:
    """With `years`, a row has its year's chance. Unless `complete`, the loss-free years may be left out."""
    chances = grid.numbers("probability")
    wrong = (chances < 0) | (chances > 1)
    grid.refuse(
        "probability",
        wrong,
        lambda row: f"The probability is {chances[row]:.12g}. Enter one from 0 to 1, or type the % sign.",
    )
    if wrong.any() or np.isnan(chances).any():
        return chances
    total = chances.sum()
    if years:
        _, first, group = np.unique(years.numbers, return_index=True, return_inverse=True)
        grid.refuse(
            "probability",
            chances != chances[first][group],
            lambda row: "Rows of one year differ in probability. Give each the chance of its year.",
        )
        total = chances[first].sum()
    if complete and abs(total - 1) > 1e-6:
        rest = f", or add a row with a loss of 0 and a probability of {1 - total:.10g}" if total < 1 else ""
        grid.problems.add(
            f"The probabilities add up to {total:.10g}, and must add up to 1. Correct them{rest}.",
            grid.place("probability"),
        )
    return chances / total if complete and total else chances


def event_rates(grid: Grid, listing: Listing) -> Listing:
    """An event loss table's rates and, where given, each event's standard deviation and largest loss."""
    rates = grid.numbers("rate")
    warn_of_scale(grid.heading(grid.columns["rate"]), grid.place("rate"))
    grid.refuse(
        "rate", rates < 0, lambda row: f"The rate is {rates[row]:.12g}. Enter events a year, 0 or more."
    )
    if rates.sum() == 0:
        grid.problems.add("Every rate is 0, so there is no loss. Enter events a year.", grid.place("rate"))
    if "event" in grid.columns:
        seen: dict[object, int] = {}
        events = grid.cells("event").tolist()
        grid.refuse(
            "event",
            [seen.setdefault(event, row) != row and event != "" for row, event in enumerate(events)],
            lambda row: (
                f"The event {quoted(events[row])} is also in {grid.place('event', seen[events[row]])}. An "
                "event "
                "loss table lists each event once: add up its losses, or keep one perspective."
            ),
        )
    listing = replace(listing, rates=rates, events=True)
    parts = (
        ["sd"]
        if "sd" in grid.columns
        else [key for key in ("sd_independent", "sd_correlated") if key in grid.columns]
    )
    if not parts:
        return listing
    if listing.joint or "exposure" not in grid.columns:
        raise InputError(
            "A standard deviation needs one column of losses and a column Exposure, the most that each "
            "event can "
            "cost. Add it, or remove the standard deviation.",
            grid.place(parts[0]),
        )
    sds, exposures, means = (
        np.sum([amounts(grid, key) for key in parts], axis=0),
        amounts(grid, "exposure"),
        listing.amounts[:, 0],
    )
    grid.refuse(
        "exposure",
        means > exposures * (1 + 1e-6),
        lambda row: f"The exposure is below the event's mean loss, {means[row]:,.12g}. Correct one of them.",
    )
    return replace(listing, sds=sds, exposures=np.maximum(exposures, means))
