"""When each loss happened: its year, and its day where the listing is sure of that."""

import datetime
from dataclasses import replace
from typing import Any

import numpy as np

from xlrisk.errors import InputError, warn
from xlrisk.experience.listing import CALENDAR_YEARS, Listing
from xlrisk.sheets.dates import CENTURY_TURNS_AT, has_short_year, ordinals, readings, year_of
from xlrisk.sheets.numbers import number, spelling
from xlrisk.sheets.sheet import as_text, fold, quoted
from xlrisk.sheets.tables.table import SheetTable
from xlrisk.solution import Figure
from xlrisk.submission.listing.figures import whole_numbers

_MOST_YEARS = 10**9
_ORDINAL_OF_1970 = datetime.date(1970, 1, 1).toordinal()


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


def with_years(table: SheetTable, listing: Listing) -> Listing:
    before, days = len(table.problems.found), None
    if "year" in table.columns:
        key, numbers = "year", whole_numbers(table, "year", table.numbers("year", _year))
    elif "date" in table.columns:
        key, days = "date", ordinals(table.cells("date").tolist())
        if days is None:
            numbers = whole_numbers(table, "date", table.each("date", year_of))
        else:
            numbers = (days - _ORDINAL_OF_1970).astype("M8[D]").astype("M8[Y]").astype(np.intp) + 1970
        first = table.sheet.cells[table.rows[0], table.columns[key]]
        if has_short_year(first) and numbers[0]:
            warn(
                f"{table.place(key, 0)}: {quoted(first)} was read as a day in {numbers[0]}: the year comes "
                f"last, and is between {1900 + CENTURY_TURNS_AT} and {1999 + CENTURY_TURNS_AT}. Give four "
                "digits if that is wrong."
            )
        if days is None and len(readings(first)) > 1 and len(table.problems.found) == before:
            warn(
                f"{table.place(key, 0)}: Nothing in the column shows whether {quoted(first)} has its day or "
                "its month first, so only the calendar years were used. Write dates as 2027-01-31 if the "
                "period starts in mid-year."
            )
    else:
        return listing
    # Simulated years are counted from 1, so only a few rows far from the rest are slips.
    inside = (numbers >= CALENDAR_YEARS.start) & (numbers < CALENDAR_YEARS.stop)
    calendar = bool(inside.mean() > 0.8)
    if len(table.problems.found) == before:
        table.refuse(
            key,
            ~inside & calendar,
            lambda row: f"The year is {numbers[row]}, among calendar years. Correct it.",
        )
        table.refuse(
            key,
            (numbers < 0) | (numbers > _MOST_YEARS),
            lambda row: f"{numbers[row]} is no year. Correct it.",
        )
    heading = as_text(table.heading(table.columns[key]))
    listing = replace(
        listing, years=numbers, calendar=calendar, dated=key == "date", days=days if calendar else None
    )
    return listing if fold(heading) == key else listing.stating(Figure("Year column", heading))
