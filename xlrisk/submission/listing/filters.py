"""The label Keep rows, such as `Line = Property; Status <> Void`. It is parsed, and never evaluated."""

import datetime
import operator
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from xlrisk.errors import InputError, Problems, placed, warn
from xlrisk.experience.listing import Flags
from xlrisk.parties import name_key
from xlrisk.sheets.dates import ordinals, readings
from xlrisk.sheets.numbers import number, settled_mark, spelling
from xlrisk.sheets.sheet import as_text, quoted, usable
from xlrisk.sheets.tables.table import SheetTable
from xlrisk.wording import listed, nearest

_LONGEST = 2_000
_ORDERS = {">=": operator.ge, "<=": operator.le, ">": operator.gt, "<": operator.lt}
_SIGNS = str.maketrans({"≠": "<>", "≥": ">=", "≤": "<=", "“": '"', "”": '"'})
_TOKEN = re.compile(r'"[^"]*"|<>|!=|>=|<=|==|[=<>;\n|]|\s(?:or)\s|.', re.IGNORECASE | re.DOTALL)
_COMPARISONS = {"=": "=", "==": "=", "<>": "<>", "!=": "<>", **{sign: sign for sign in _ORDERS}}
_HOW = "Write conditions such as Line = Property or Marine; Status <> Void; Loss >= 1000."


@dataclass(frozen=True)
class Condition:
    heading: str
    sign: str
    values: tuple[str, ...]

    def holds(self, value: str | int) -> bool:
        """For a party's name or a year that stands elsewhere than in the listing."""
        if self.sign in _ORDERS:
            return isinstance(value, str) or _ORDERS[self.sign](value, number(self.values[0], "."))
        wanted = {_key(each.strip()) for typed in self.values for each in (typed, *typed.split(","))}
        return (_key(value) in wanted) == (self.sign == "=")


def parse_filter(text: str) -> list[Condition]:
    """Conditions are parted by semicolons and values by `or`. Quotation marks keep either as text."""
    if len(text) > _LONGEST:
        raise InputError(
            f"The text has more than {_LONGEST:,} characters. Mark the rows in a column instead."
        )
    conditions, parts, sign = [], [""], ""
    for token in [*_TOKEN.findall(text.translate(_SIGNS)), ";"]:
        if token == '"':
            raise InputError(f"A quotation mark is not closed. {_HOW}")
        if token in ";\n":
            if sign or parts[0].strip():
                conditions.append(_condition(parts, sign))
            parts, sign = [""], ""
        elif token in _COMPARISONS:
            if sign:
                raise InputError(f"A condition has two comparisons. Put a semicolon between them. {_HOW}")
            sign = _COMPARISONS[token]
            parts.append("")
        elif sign and token.strip().casefold() in ("or", "|"):
            parts.append("")
        else:
            parts[-1] += token
    if not conditions:
        raise InputError(f"There is no condition. {_HOW}")
    return conditions


def _condition(parts: list[str], sign: str) -> Condition:
    if not sign or not all(part.strip() for part in parts) or (sign in _ORDERS and len(parts) > 2):
        typed = quoted(f"{parts[0]}{sign}{' or '.join(parts[1:])}")
        raise InputError(f'{typed} is no condition. {_HOW} A blank is written "".')
    heading, *values = (part.strip().replace('"', "") for part in parts)
    return Condition(heading, sign, tuple(values))


def meeting_rows(table: SheetTable, text: str, place: str) -> list[tuple[Condition, int, Flags]]:
    """Each condition, with its column and the rows that meet it."""
    found = []
    with placed(place):
        for condition in parse_filter(text):
            column = table.column_called(condition.heading)
            test = _compared if condition.sign in _ORDERS else _matched
            found.append((condition, column, test(table, column, condition, place)))
    return found


def _each(table: SheetTable, column: int, read: Callable[[Any], Any]) -> list[Any]:
    """A cell that cannot be tested must not drop its row in silence."""
    cells, found = table.sheet.cells[table.rows, column].tolist(), {}
    for row, cell in enumerate(cells):
        if cell not in found:
            with Problems() as problems, problems.noting(table.sheet.place(int(table.rows[row]), column)):
                found[cell] = read(usable(cell))
    return [found[cell] for cell in cells]


def _key(cell: Any) -> object:
    """What 2021, 2021.0 and "2021" have in common, or " Marine" and "marine"."""
    if isinstance(cell, datetime.date):
        return as_text(cell)
    text = as_text(cell)
    return float(text) if re.fullmatch(r"-?(?:0|[1-9]\d{0,14})(?:\.\d+)?", text) else name_key(text)


def _matched(table: SheetTable, column: int, condition: Condition, place: str) -> Flags:
    keys = _each(table, column, _key)
    there, wanted = set(keys), set()
    for value in condition.values:
        for each in [value] if _key(value) in there or spelling(value) else value.split(","):
            wanted.add(_key(each.strip()))
            if _key(each.strip()) not in there:
                texts = sorted(as_text(key) for key in there)
                guess = nearest(each.strip(), texts[:1000])
                cure = (
                    f"Did you mean {quoted(guess)}?"
                    if guess
                    else f"It has {listed(list(map(quoted, texts)))}."
                )
                message = f"No row has {quoted(each)} under {quoted(table.heading(column))}. {cure}"
                if condition.sign == "=":
                    raise InputError(message)
                warn(f"{place}: {message}")
    return np.array([key in wanted for key in keys]) == (condition.sign == "=")


def _compared(table: SheetTable, column: int, condition: Condition, place: str) -> Flags:
    [value], cells = condition.values, table.sheet.cells[table.rows, column].tolist()
    if spelling(value) is not None and not (isinstance(cells[0], datetime.date) or _is_date_text(cells[0])):
        mark = table.mark(cells[:200])
        bound = number(value, settled_mark([value], table.sheet.decimal_mark))
        return _ORDERS[condition.sign](np.array(_each(table, column, lambda cell: number(cell, mark))), bound)
    if len(days := readings(value)) != 1:
        raise InputError(
            f"{quoted(value)} cannot be compared with {quoted(table.heading(column))}. Use a number for a "
            "column of numbers, and a date such as 2027-01-31 for one of dates."
        )
    if (found := ordinals(cells)) is None:
        raise InputError(
            f"Not every cell under {quoted(table.heading(column))} is a date that has one meaning."
        )
    return _ORDERS[condition.sign](found, days.pop().toordinal())


def _is_date_text(cell: Any) -> bool:
    return isinstance(cell, str) and spelling(cell) is None and bool(readings(cell))
