"""Each row's currency, and the rate that brings it into the deal's."""

import math
import re
from typing import Any

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.errors import EVERY_READER, InputError, caution, warn
from xlrisk.sheets.numbers import currency_code, number, spelling
from xlrisk.sheets.sheet import as_text, quoted
from xlrisk.sheets.tables.table import SheetTable
from xlrisk.submission.readers.labels import Labels
from xlrisk.wording import listed


def _code(cell: Any) -> str:
    return currency_code(as_text(cell)) or as_text(cell).upper()


def exchange_rates(table: SheetTable, labels: Labels, losses: Floats) -> Floats | None:
    """None where nothing is to be converted."""
    typed = labels.values["currency"] or ""
    own = next(filter(None, map(currency_code, typed.split())), "") or _code(typed)
    cells = table.cells("currency").tolist() if "currency" in table.columns else [""] * len(table.rows)
    known = {cell: _code(cell) for cell in set(cells)}
    currencies = sorted(set(known.values()) - {""})
    named = _named(table)
    if own and named == own and (currencies not in ([], [own]) or "exchange" in table.columns):
        warn(
            f"{table.place('loss')}: The losses are marked {own}, so they were taken as converted already. "
            "Nothing else in the listing was converted either."
        )
        return None
    if "exchange" not in table.columns:
        _check_one_currency(table, currencies or [named] * bool(named), own, typed)
        return None
    rates = table.numbers("exchange", lambda cell, mark: math.inf if cell == "" else number(cell, mark))
    home, blank = np.array([known[cell] == own != "" for cell in cells]), np.isinf(rates)
    how = "Enter what one unit of the row's currency is worth in the deal's."
    table.refuse(
        "exchange",
        blank & ~home,
        lambda row: f"The FX rate is blank, and the row is not in the Currency on Submission. {how}",
    )
    table.refuse("exchange", rates <= 0, lambda row: f"The FX rate is {rates[row]:.12g}. {how}")
    table.refuse(
        "exchange",
        home & ~blank & (rates > 0) & (rates != 1),
        lambda row: f"The row is in {own}, as the deal is, but its FX rate is {rates[row]:.12g}. {how}",
    )
    rates = np.where(blank, 1.0, rates)
    _refuse_converted(table, losses, rates)
    return rates


def _named(table: SheetTable) -> str:
    """The currency in the heading of the losses, such as Loss (USD), or else in the first of their cells."""
    if "loss" not in table.columns:
        return ""
    words = re.findall(r"[A-Za-z]+|[€£¥]", as_text(table.heading(table.columns["loss"])))
    if found := next(filter(None, map(currency_code, words)), ""):
        return found
    first = (
        None if table.columns.keys() & {"currency", "exchange"} else spelling(as_text(table.cells("loss")[0]))
    )
    return currency_code(first.currency) if first and first.currency != "$" else ""


def _refuse_converted(table: SheetTable, losses: Floats, rates: Floats) -> None:
    """Another column that gives the losses when it is converted shows that they have been."""
    quiet = table.quiet()
    for column in table.others if ((rates != 1) & (losses > 0)).any() else ():
        quiet.columns = {"other": column}
        if np.allclose(quiet.numbers("other") * rates, losses, rtol=1e-3):
            raise InputError(
                f"The losses are {quoted(table.heading(column))} times this rate, so they are converted "
                "already. Name that column beside Loss column on Submission.",
                table.place("exchange"),
            )


def _check_one_currency(table: SheetTable, currencies: list[str], own: str, typed: str) -> None:
    other = len(currencies) == 1 and own and currencies != [own]
    # A bare $ is several countries' sign, and a heading may be stale: either is only warned of.
    listed_in = as_text(table.cells("currency")[0]) if "currency" in table.columns else "$"
    sure = other and currency_code(own) and currency_code(currencies[0]) and "$" not in typed + listed_in
    if len(currencies) > 1 or sure:
        raise InputError(
            f"The losses are in {listed(currencies)}{f', and the deal is in {own}' if own else ''}. Add a "
            "column FX rate, with what one unit of each row's currency is worth in the deal's. If they are "
            "converted already, rename this column Notes.",
            table.place("currency"),
        )
    if other:
        warn(
            caution(
                f"{table.place('currency' if 'currency' in table.columns else 'loss')}: The losses are in "
                f"{quoted(currencies[0])} and the deal is in {quoted(typed)}. Nothing was converted: add a "
                "column FX rate if they differ.",
                "The losses may be in another currency than the one stated.",
                grave=True,
                readers=EVERY_READER,
            )
        )
