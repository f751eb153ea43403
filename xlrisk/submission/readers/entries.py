"""One cell as the value of one field."""

import math
from typing import Any

from xlrisk.errors import InputError, warn
from xlrisk.losses import Discrete, parse_loss
from xlrisk.models.attitudes import parse_attitude
from xlrisk.models.principles import parse_principle
from xlrisk.sheets.dates import date_text
from xlrisk.sheets.numbers import DASHES, is_unlimited, number, spelling
from xlrisk.sheets.sheet import as_text, fold, quoted, usable
from xlrisk.submission.forms.form import Entry, Field
from xlrisk.wording import listed, nearest

NUMERIC = (Entry.NUMBER, Entry.MONEY, Entry.LIMIT, Entry.RATE)
_NOTHING = ("na", "none", "nil", "notapplicable")


def entry(field: Field, cell: Any, mark: str | None, place: str) -> Any:
    """The cell's value, or None for a blank. `mark` is the decimal mark of its column."""
    if usable(cell) == "" or (cell in DASHES and field.entry not in NUMERIC and not field.required):
        if field.required:
            raise InputError(f"{field.label} is blank. {field.hint}")
        return None
    if field.entry is Entry.LIMIT and is_unlimited(cell):
        return math.inf
    if not field.required and field.entry not in (Entry.TEXT, Entry.DATE) and fold(cell) in _NOTHING:
        raise InputError(f"{field.label} cannot be {quoted(cell)}. If there is none, clear the cell.")
    if field.entry in NUMERIC:
        return _figure(field, cell, mark, place)
    if field.entry is Entry.CHOICE:
        return choice(field, cell)
    if field.entry is Entry.DATE:
        return date_text(cell)
    if field.entry is Entry.TEXT:
        return as_text(cell)
    if field.entry is Entry.PRINCIPLE:
        return parse_principle(_model_text(cell))
    worded = isinstance(cell, str) and spelling(cell) is None
    if field.entry is Entry.ATTITUDE:
        worded = worded and cell[0].isalpha()
        return parse_attitude(_model_text(cell) if worded else number(cell, mark, percent=False))
    if worded:
        return parse_loss(_model_text(cell))
    if number(cell, mark) != 0:
        raise InputError(
            "A single number is no loss model. Enter model text, such as gamma(mean=100, cv=0.5)."
        )
    return Discrete([0.0])


def _model_text(cell: Any) -> str:
    return as_text(cell).replace("−", "-")


def choice(field: Field, cell: Any) -> str:
    for option in field.choices:
        if fold(option) == fold(cell):
            return option
    guess = nearest(as_text(cell)[:80], field.choices)
    cure = f"Did you mean '{guess}'?" if guess else f"Enter {listed(field.choices, 'or', most=30)}."
    raise InputError(f"{field.label} cannot be {quoted(cell)}. {cure}")


def _figure(field: Field, cell: Any, mark: str | None, place: str) -> float:
    if cell in DASHES and not field.required:
        raise InputError(
            f"A dash could mean that {field.label} is 0, or that there is none. Enter 0, or clear the cell."
        )
    money = field.entry in (Entry.MONEY, Entry.LIMIT)
    value = number(cell, mark, percent=not money)
    if money and value < 0:
        raise InputError(f"{field.label} is {value:,.12g}. It cannot be negative.")
    if field.entry is Entry.RATE and abs(value) >= 1 and not field.line and "%" not in as_text(cell):
        warn(
            f"{place}: {field.label} is {value:g}, which is {100 * value:,.10g}%. If you meant "
            f"{value:g}%, type the % sign."
        )
    return value
