"""Columns under unknown headings whose contents would change the answer, if they were what they seem."""

import datetime
import re
from contextlib import suppress
from typing import Any

import numpy as np

from xlrisk.errors import EVERY_READER, InputError, caution, warn
from xlrisk.experience.listing import CALENDAR_YEARS, Listing
from xlrisk.sheets.dates import readings, year_of
from xlrisk.sheets.numbers import SAMPLE, currency_code, number, spelling
from xlrisk.sheets.sheet import as_text, fold, quoted
from xlrisk.sheets.tables.headings import REMARKS
from xlrisk.sheets.tables.table import SheetTable
from xlrisk.sheets.vocabulary import Vocabulary
from xlrisk.submission.forms.listing import OTHER_DATES, OTHER_YEARS, SIMULATED_YEARS
from xlrisk.submission.listing.identities import COUNTED_TWICE
from xlrisk.wording import amount, listed

_VALUATION = re.compile(r"valu(?:ation|ed)|eval|\bdev|\blag\b|\bas (?:at|of)\b|maturity")
_WEIGHT = re.compile(r"freq|prob|likelihood|lambda")
_RATE = re.compile(r"\brate\b|weight|chance")
_EXCHANGE = re.compile(r"\bfx|exchange|\broe\b")
_YEAR_HEADINGS = Vocabulary({"year": (*SIMULATED_YEARS, *OTHER_YEARS, *OTHER_DATES)})
_MOST_OF = 0.9


def _sample(table: SheetTable, column: int) -> list[Any]:
    rows = table.rows[table.sheet.filled[table.rows, column]]
    return table.sheet.cells[rows[:: max(len(rows) // SAMPLE, 1)], column].tolist()


def _numbers(cells: list[Any]) -> np.ndarray:
    values = np.full(len(cells), np.nan)
    for index, cell in enumerate(cells):
        with suppress(InputError):
            values[index] = number(cell, ".")
    return values


def _is_when(cell: Any) -> bool:
    if isinstance(cell, str) and spelling(cell) is None:
        with suppress(InputError):
            return bool(year_of(cell))
    text = as_text(cell)
    return isinstance(cell, datetime.date) or bool(
        re.fullmatch(r"(?:19|20)\d\d(?:\.0)?", text)
        or (re.fullmatch(r"(?:19|20)\d{6}", text) and readings(text))
    )


def _kind(table: SheetTable, column: int) -> str | None:
    cells, known = _sample(table, column), table.columns.keys()
    words = " ".join(
        re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", as_text(table.heading(column))).casefold())
    )
    if not cells or fold(table.heading(column)) in map(fold, REMARKS):
        return None
    if np.mean([bool(currency_code(as_text(cell))) for cell in cells]) > _MOST_OF:
        return "currency"
    values, when = _numbers(cells), np.mean([_is_when(cell) for cell in cells]) > _MOST_OF
    numeric = not np.isnan(values).any()
    if numeric and _EXCHANGE.search(words):
        return "exchange"
    if _VALUATION.search(words) and (when or numeric) and "standard" not in words and "std" not in words:
        return None if known & {"valuation", "development"} else "valuation"
    if when or (numeric and "date" in words and all(map(readings, cells))):
        return None if "rate" in known else "when"
    if _YEAR_HEADINGS.key(table.heading(column)) and not known & {"rate", "year", "date"}:
        return "trial" if numeric else "when"
    if not numeric or known & {"probability", "rate", "year", "date"}:
        return None
    small = ((values >= 0) & (values < 1)).mean() > _MOST_OF
    if _WEIGHT.search(words) or ("event" in known and (small or _RATE.search(words))):
        return "weight"
    start = _numbers(table.sheet.cells[table.rows[:SAMPLE], column].tolist())
    rising = (values % 1 == 0).all() and (np.diff(values) >= 0).all() and values[-1] > values[0]
    return "trial" if rising and (np.diff(start) == 0).any() else None


def set_suspects_aside(table: SheetTable) -> dict[str, list[int]]:
    """Take such columns out of those that get the routine warning. One that would be weights is refused."""
    suspects: dict[str, list[int]] = {}
    for column in list(table.others):
        slip = table.vocabulary.misspelt(
            table.heading(column), {"probability", "rate", "year", "date"} - table.columns.keys()
        )
        if not slip and (kind := _kind(table, column)):
            table.others.remove(column)
            suspects.setdefault(kind, []).append(column)
    for column in suspects.get("weight", ()):
        raise InputError(
            f"{quoted(table.heading(column))} seems to say how often each row occurs, and the rows would be "
            "taken as equally likely. Name it beside Rate column on Submission if it gives events a year, "
            "head it Probability, or rename it Notes.",
            table.sheet.place(table.header, column),
        )
    return suspects


def warn_of_suspects(table: SheetTable, suspects: dict[str, list[int]], listing: Listing) -> None:
    for kind, columns in suspects.items():
        names = listed(
            [f"{quoted(table.heading(column))} ({table.sheet.letters(column)})" for column in columns]
        )
        start = f"{table.sheet.name}: Not read: {names}"
        if kind in ("when", "trial"):
            warn(
                f"{start}, with what look like {'years or dates' if kind == 'when' else 'simulated years'}. "
                f"{_by_years(table, columns, listing)}"
            )
        elif kind == "valuation":
            warn(
                caution(
                    f"{start}, with what look like valuations. Every row was counted, so a claim that is "
                    "listed at several valuations counts several times. To take each at its latest, name "
                    "the column beside Valuation column on Submission, and that of the claim numbers "
                    "beside Claim column.",
                    COUNTED_TWICE,
                    grave=True,
                    readers=EVERY_READER,
                )
            )
        elif kind == "exchange":
            warn(
                f"{start}, with what look like exchange rates. No amount was converted by it. To convert "
                "them, head the column FX rate."
            )
        else:
            codes = sorted(
                {currency_code(as_text(cell)) for column in columns for cell in _sample(table, column)} - {""}
            )
            warn(
                f"{start}, with the currencies {listed(codes)}. All amounts were added as they stand. If "
                "they are in those currencies, name the column beside Currency column on Submission, and "
                "give each row an FX rate."
            )


def _span(table: SheetTable, column: int) -> int:
    years = set()
    for cell in set(table.sheet.cells[table.rows, column].tolist()):
        with suppress(InputError):
            years.add(
                year_of(cell)
                if _is_when(cell) or (isinstance(cell, str) and spelling(cell) is None)
                else int(number(cell, "."))
            )
    if years and min(years) not in CALENDAR_YEARS and all(map(readings, years)):
        years = set(map(year_of, years))
    return max(years) + 1 - min(years) if years else 0


def _by_years(table: SheetTable, columns: list[int], listing: Listing) -> str:
    total, cure = float(np.nansum(listing.amounts)), "Year column on Submission names the one to go by."
    spans = {column: _span(table, column) for column in columns}
    if listing.years is None:
        column, span = next(iter(spans.items()))
        if not span:
            return "So the rows are not counted or summed by year. Write each year as 2024, in a column Year."
        return (
            f"So the rows have no years: they are not counted or summed by year, and the average row is "
            f"{amount(total / len(listing))}. By {quoted(table.heading(column))} they cover {span:,} years, "
            f"and the average year is {amount(total / span)}. {cure}"
        )
    now = int(np.ptp(listing.years)) + 1
    used = (
        f"The years are those of {quoted(table.heading(table.columns['date' if listing.dated else 'year']))}"
    )
    for column, span in spans.items():
        if span not in (0, now):
            return (
                f"{used}, {now:,} in all. By {quoted(table.heading(column))} there would be {span:,}, and "
                f"the average year would be {now / span:.0%} of what it is. {cure}"
            )
    return f"{used}. Another column would give as many years, but could move claims between them. {cure}"
