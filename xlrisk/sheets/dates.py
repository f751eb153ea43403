"""Dates as people spell them. The year is always sure, but the order of day and month may not be."""

import datetime
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from xlrisk.arrays import Indices
from xlrisk.errors import InputError
from xlrisk.sheets.sheet import as_text, quoted, usable

CENTURY_TURNS_AT = 50
_YEARS = range(1800, 2200)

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
    return {day for day in _both_ways(cell) if day}


def ordinals(cells: Sequence[Any], day_first: bool | None = None) -> Indices | None:
    """The ordinal of each date of a column, in which one such as 31/01/2027 settles the order for all.

    None if a cell is no date, or could still be two.
    """
    found = {}
    for cell in dict.fromkeys(cells):
        found[cell] = _both_ways(cell)
        if not any(found[cell]):
            return None
    if day_first is None:
        shown = {
            bool(first)
            for cell, (first, second) in found.items()
            if not (first and second) and not re.search(r"[^\W\d]{3}", cell)
        }
        if len(shown) != 1 and any(first and second and first != second for first, second in found.values()):
            return None
        day_first = shown != {False}
    days = {
        cell: next(filter(None, both[:: 1 if day_first else -1])).toordinal() for cell, both in found.items()
    }
    return np.array([days[cell] for cell in cells], dtype=np.intp)


def _both_ways(cell: Any) -> tuple[datetime.date | None, datetime.date | None]:
    """The date with its day before its month, and with its month before its day."""
    if isinstance(cell, datetime.date):
        return (datetime.date(cell.year, cell.month, cell.day),) * 2
    text = _NOISE.sub(" ", _TIME.sub("", as_text(cell)[:80]).casefold()).strip()
    if (
        re.fullmatch(r"\d{5,6}(?:[.,]\d+)?", text)
        and (days := int(re.split("[.,]", text)[0])) in _SERIAL_DAYS
    ):
        return (_EPOCH + datetime.timedelta(days),) * 2
    parts = (
        [text[:4], text[4:6], text[6:]]
        if re.fullmatch(r"\d{8}", text)
        else re.findall(r"\d+|[^\W\d_]+", text)
    )
    if len(parts) != 3:
        return None, None
    first, second, third = parts
    if first.isdigit() and len(first) == 4:
        return (_date(first, second, third),) * 2
    return _date(third, second, first), _date(third, first, second)


def _date(year: str, month: str, day: str) -> datetime.date | None:
    with suppress(ValueError, OverflowError):
        return datetime.date(_full_year(year), _month(month), int(day))
    return None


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
    if whole and int(whole[1]) in _YEARS:
        return int(whole[1])
    state = f"{quoted(cell)} is not a date" if text else "The cell is blank"
    raise InputError(f"{state}. Enter a date such as 2027-01-31, or a year.")


def date_text(cell: Any) -> str:
    """A date for the cover, as 2027-01-31. One that could mean two days stays as it was typed."""
    found = readings(usable(cell))
    return found.pop().isoformat() if len(found) == 1 and not has_short_year(cell) else as_text(cell)
