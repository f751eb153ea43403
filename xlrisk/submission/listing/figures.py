"""The columns that every kind of listing shares: amounts, years, probabilities and event rates."""

import datetime
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.errors import InputError, warn
from xlrisk.experience.listing import Listing, Years
from xlrisk.sheets.dates import CALENDAR_YEARS, CENTURY_TURNS_AT, has_short_year, year_of
from xlrisk.sheets.numbers import number, spelling
from xlrisk.sheets.sheet import quoted
from xlrisk.sheets.tables.checks import check_totals
from xlrisk.sheets.tables.table import SheetTable
from xlrisk.sheets.units import warn_of_scale
from xlrisk.submission.readers.labels import Labels
from xlrisk.wording import counted, listed

_MOST_YEARS = 10**9


def amounts(table: SheetTable, key: str) -> Floats:
    values = table.numbers(key, partial(number, percent=False))
    table.refuse(
        key,
        values < 0,
        lambda row: (
            f"The amount is {values[row]:,.12g}, and cannot be negative. Net a recovery against its claim."
        ),
    )
    check_totals(table, key, values)
    warn_of_scale(table.heading(table.columns[key]), table.place(key))
    _warn_of_half_converted(table, key, values)
    return values


def _warn_of_half_converted(table: SheetTable, key: str, values: Floats) -> None:
    """A spreadsheet that opens a foreign CSV leaves 1.401,40 as text, but takes 2.345 for a decimal."""
    cells = table.cells(key)
    if cells.dtype != object:
        return
    small = np.where((values >= 1) & (values < 1000), values, 0)
    odd = (np.round(small, 3) == small) & (np.round(small, 2) != small)
    rows = [row for row in np.flatnonzero(odd).tolist() if not isinstance(cells[row], str)]
    if rows and any(isinstance(cell, str) and "," in cell and "." in cell for cell in cells[values >= 1000]):
        warn(
            f"{table.place(key, rows[0])}: The cell holds the number {values[rows[0]]:g}, among amounts "
            f"that are text. If it was {1000 * values[rows[0]]:.0f} in its source, import the listing again "
            "with the right decimal mark."
        )


def whole_numbers(table: SheetTable, key: str, values: Floats | None = None) -> Any:
    found = table.numbers(key) if values is None else values
    wrong = (np.round(found) != found) | (np.abs(found) > 2**53)
    table.refuse(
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


def read_years(table: SheetTable, labels: Labels) -> Years | None:
    before = len(table.problems.found)
    if "year" in table.columns:
        key, numbers = "year", whole_numbers(table, "year", table.numbers("year", _year))
    elif "date" in table.columns:
        key, numbers = "date", whole_numbers(table, "date", table.each("date", year_of))
        if has_short_year(first := table.sheet.cells[table.rows[0], table.columns[key]]) and numbers[0]:
            warn(
                f"{table.place(key, 0)}: {quoted(first)} was read as a day in {numbers[0]}: the year comes "
                "last, and "
                f"is between {1900 + CENTURY_TURNS_AT} and {1999 + CENTURY_TURNS_AT}. Give four digits if "
                "that is wrong."
            )
    else:
        return None
    if len(table.problems.found) > before:
        return Years(numbers, 1, calendar=False)
    # Simulated years are counted from 1, so only a few rows far from the rest are slips.
    inside = (numbers >= CALENDAR_YEARS.start) & (numbers < CALENDAR_YEARS.stop)
    if inside.mean() > 0.8:
        table.refuse(
            key, ~inside, lambda row: f"The year is {numbers[row]}, among calendar years. Correct it."
        )
    table.refuse(
        key, (numbers < 0) | (numbers > _MOST_YEARS), lambda row: f"{numbers[row]} is no year. Correct it."
    )
    calendar = bool(inside.mean() > 0.8)
    if "probability" in table.columns and labels.values["years"] is not None:
        table.problems.add(
            "The listing gives each year its probability. Clear the cell, or remove that column.",
            labels.place("years"),
        )
    if "probability" in table.columns or len(table.problems.found) > before:
        return Years(numbers, len(np.unique(numbers)), calendar)
    return Years(numbers, year_count(table, key, numbers, calendar, labels), calendar)


def year_count(table: SheetTable, key: str, numbers: Any, calendar: bool, labels: Labels) -> float:
    """`Years`, or else the span of the listed ones, with a warning where loss-free years are assumed."""
    distinct, stated = np.unique(numbers), labels.values["years"]
    first, last = int(distinct[0]), int(distinct[-1])
    start = first if calendar else min(first, 1)
    span = last - start + 1
    if stated is not None:
        # A period that starts in mid-year touches one calendar year more than it lasts.
        if stated <= 0 or (stated < len(distinct) and (key != "date" or stated <= len(distinct) - 2)):
            table.problems.add(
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
                f"{table.place(key)}: No loss is listed in {gaps}, which count as loss-free. If the "
                f"listing does not cover {span} years, enter Years on Submission."
            )
        else:
            warn(
                f"{table.place(key)}: The listing has losses in {len(distinct):,} years, numbered up to "
                f"{last:,}, and "
                f"was taken to cover {span:,}. Enter the number of years that it covers beside Years on "
                "Submission."
            )
    return span


def check_probabilities(table: SheetTable, years: Years | None, complete: bool) -> Floats:
    """With `years`, a row has its year's chance. Unless `complete`, the loss-free years may be left out."""
    chances = table.numbers("probability")
    wrong = (chances < 0) | (chances > 1)
    table.refuse(
        "probability",
        wrong,
        lambda row: f"The probability is {chances[row]:.12g}. Enter one from 0 to 1, or type the % sign.",
    )
    if wrong.any() or np.isnan(chances).any():
        return chances
    total = chances.sum()
    if years:
        _, first, group = np.unique(years.numbers, return_index=True, return_inverse=True)
        table.refuse(
            "probability",
            chances != chances[first][group],
            lambda row: "Rows of one year differ in probability. Give each the chance of its year.",
        )
        total = chances[first].sum()
    if complete and abs(total - 1) > 1e-6:
        rest = f", or add a row with a loss of 0 and a probability of {1 - total:.10g}" if total < 1 else ""
        table.problems.add(
            f"The probabilities add up to {total:.10g}, and must add up to 1. Correct them{rest}.",
            table.place("probability"),
        )
    return chances / total if complete and total else chances


def event_rates(table: SheetTable, listing: Listing) -> Listing:
    """An event loss table's rates and, where given, each event's standard deviation and largest loss."""
    rates = table.numbers("rate")
    warn_of_scale(table.heading(table.columns["rate"]), table.place("rate"))
    table.refuse(
        "rate", rates < 0, lambda row: f"The rate is {rates[row]:.12g}. Enter events a year, 0 or more."
    )
    if rates.sum() == 0:
        table.problems.add("Every rate is 0, so there is no loss. Enter events a year.", table.place("rate"))
    if "event" in table.columns:
        seen: dict[object, int] = {}
        events = table.cells("event").tolist()
        table.refuse(
            "event",
            [seen.setdefault(event, row) != row and event != "" for row, event in enumerate(events)],
            lambda row: (
                f"The event {quoted(events[row])} is also in {table.place('event', seen[events[row]])}. An "
                "event "
                "loss table lists each event once: add up its losses, or keep one perspective."
            ),
        )
    listing = replace(listing, rates=rates, events=True)
    parts = (
        ["sd"]
        if "sd" in table.columns
        else [key for key in ("sd_independent", "sd_correlated") if key in table.columns]
    )
    if not parts:
        return listing
    if listing.joint or "exposure" not in table.columns:
        raise InputError(
            "A standard deviation needs one column of losses and a column Exposure, the most that each "
            "event can "
            "cost. Add it, or remove the standard deviation.",
            table.place(parts[0]),
        )
    sds, exposures, means = (
        np.sum([amounts(table, key) for key in parts], axis=0),
        amounts(table, "exposure"),
        listing.amounts[:, 0],
    )
    table.refuse(
        "exposure",
        means > exposures * (1 + 1e-6),
        lambda row: f"The exposure is below the event's mean loss, {means[row]:,.12g}. Correct one of them.",
    )
    return replace(listing, sds=sds, exposures=np.maximum(exposures, means))
