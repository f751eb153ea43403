"""Dates as people spell them. A listing needs only the year, which no order of day and month can change."""

import datetime
import re
from contextlib import suppress
from typing import Any

from xlrisk.errors import InputError
from xlrisk.sheets.sheet import as_text, quoted, usable

CALENDAR_YEARS = range(1800, 2200)
CENTURY_TURNS_AT = 50

_MONTHS = (
    "jan|jän|ene|gen", "feb|fév|fev", "mar|mär|mrz|maa|mrt", "apr|avr|abr", "may|mai|maj|mei|mag",
    "jun|juin|giu", "jul|juil|lug", "aug|aoû|aou|ago", "sep|set", "oct|okt|ott|out", "nov",
    "dec|déc|dez|des|dic",
)  # fmt: skip
_TIME = re.compile(r"(?:T|,?\s+)\d{1,2}:\d\d.*", re.IGNORECASE)
_NOISE = re.compile(
    r"(?<=\d)(?:st|nd|rd|th|er)\b|\b(?:of|de|(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*)\b|[年月日]"
)
_SERIAL_DAYS = range(10_000, 110_000)
_EPOCH = datetime.date(1899, 12, 30)


def readings(cell: Any) -> set[datetime.date]:
    """Each date that the cell could mean: none, one, or two for the likes of 01/02/2027."""
    if isinstance(cell, datetime.date):
        return {datetime.date(cell.year, cell.month, cell.day)}
    text = _NOISE.sub(" ", _TIME.sub("", as_text(cell)[:80]).casefold()).strip()
    if (
        re.fullmatch(r"\d{5,6}(?:[.,]\d+)?", text)
        and (days := int(re.split("[.,]", text)[0])) in _SERIAL_DAYS
    ):
        return {_EPOCH + datetime.timedelta(days)}
    parts = (
        [text[:4], text[4:6], text[6:]]
        if re.fullmatch(r"\d{8}", text)
        else re.findall(r"\d+|[^\W\d_]+", text)
    )
    if len(parts) != 3:
        return set()
    first, second, third = parts
    orders = (
        [(first, second, third)]
        if first.isdigit() and len(first) == 4
        else [(third, second, first), (third, first, second)]
    )
    found = set()
    for year, month, day in orders:
        with suppress(ValueError, OverflowError):
            found.add(datetime.date(_full_year(year), _month(month), int(day)))
    return found


def _full_year(text: str) -> int:
    year = int(text)
    if len(text) == 2:
        return year + (2000 if year < CENTURY_TURNS_AT else 1900)
    return year if len(text) == 4 else 0


def _month(text: str) -> int:
    return next((month for month, starts in enumerate(_MONTHS, 1) if re.match(starts, text)), 0) or int(text)


def has_short_year(cell: Any) -> bool:
    return isinstance(cell, str) and not re.search(r"\d{4}", cell)


def year_of(cell: Any) -> int:
    """The year of a date, of a month such as 1988-03, or of a year such as 1988 or 1988/89."""
    if found := readings(usable(cell)):
        return found.pop().year
    text = as_text(cell)
    whole = re.fullmatch(
        r"(?:\d\d?[-/.]|[^\W\d]+[-. ]*)?(\d{4})(?:\.0|[-/ ]?Q[1-4]|[-/]\d\d?|[-/]\d{4})?", text
    )
    if whole and int(whole[1]) in CALENDAR_YEARS:
        return int(whole[1])
    state = f"{quoted(cell)} is not a date" if text else "The cell is blank"
    raise InputError(f"{state}. Enter a date such as 2027-01-31, or a year.")


def date_text(cell: Any) -> str:
    """A date for the cover, as 2027-01-31. One that could mean two days stays as it was typed."""
    found = readings(usable(cell))
    return found.pop().isoformat() if len(found) == 1 and not has_short_year(cell) else as_text(cell)
