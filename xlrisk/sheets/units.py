"""Signs that a figure is in another unit than the deal's. No unit is ever converted, so each is a warning."""

import re
from collections.abc import Callable, Iterable
from typing import Any

from xlrisk.errors import warn
from xlrisk.sheets.numbers import CURRENCY, spelling
from xlrisk.sheets.sheet import as_text, quoted
from xlrisk.sheets.vocabulary import BRACKETS
from xlrisk.wording import amount

_SHORT = "k|m|mm|mn|mln|mio|bn|mrd|tsd"
_WORDS = "thousands?|millions?|billions?"
_SCALE = re.compile(
    rf"%|‰|000|\b(?:(?:{CURRENCY})?(?:{_SHORT})|[kmt](?:{CURRENCY})|{_WORDS}|per ?cent)(?!\w)", re.IGNORECASE
)
# A title may well speak of claims above 1,000,000 or of 5 million.
_IN_SCALE = re.compile(
    rf"\b(?:thousands|millions|billions)\b|(?<![\d,.'’])['’]?000'?s\b|(?<!\d)['’]000\b"
    rf"|\bin (?:(?:{CURRENCY}) ?(?:{_SHORT}|{_WORDS}|000)|[kmt](?:{CURRENCY}))(?!\w)",
    re.IGNORECASE,
)
_UNIT = re.compile(
    rf"[(\[].*[)\]]|(?:in )?(?:{CURRENCY})? ?(?:['’]?000s?|{_SHORT}|{_WORDS}|%)? ?(?:{CURRENCY})?",
    re.IGNORECASE,
)
_CHECK = "Check that all amounts are in one unit, and that 5% is entered as 5% or 0.05."


def names_scale(text: str) -> bool:
    return bool(_SCALE.search(text))


def is_unit(cell: Any) -> bool:
    """Such as EUR, $m, % or any remark in brackets. A figure such as (12) or $000 is none."""
    return isinstance(cell, str) and bool(_UNIT.fullmatch(cell)) and spelling(cell) is None


def warn_of_scale(cell: Any, place: str) -> None:
    """A name such as "Loss (000s)" is understood, but what it says of the unit is not applied."""
    text = as_text(cell)[:200]
    if names_scale(" ".join([*BRACKETS.findall(text), *re.findall("%", text)])):
        warn(f"{place}: {quoted(cell)} names a unit, but its numbers are read as they stand. {_CHECK}")


def warn_of_title(cell: Any, place: str, units: str) -> None:
    """As for a title such as "Amounts in EUR 000s", unless the deal says that it has such a unit."""
    if isinstance(cell, str) and _IN_SCALE.search(cell[:200]) and not names_scale(units):
        warn(f"{place}: {quoted(cell)} names a unit, but the table is read as it stands. {_CHECK}")


def warn_of_unit_beside(cell: Any, place: str, read: str) -> None:
    """As for "million" or "%" in the cell after a label's value."""
    if isinstance(cell, str) and len(cell.split()) <= 3 and names_scale(cell) and spelling(cell) is None:
        warn(f"{place}: {read}, and the unit {quoted(cell)} beside it was not applied. {_CHECK}")


def warn_of_suffix(cells: Iterable[Any], place: Callable[[int], str], units: str) -> None:
    """In a deal kept in thousands, 2.5m could mean 2,500 of them. The first such cell is named."""
    if not names_scale(units):
        return
    for index, cell in enumerate(cells):
        found = spelling(cell) if isinstance(cell, str) and not cell[-1:].isdigit() else None
        if found and found.power > 0:
            value = amount(found.point or found.comma or 0)
            warn(f"{place(index)}: {quoted(cell)} was read as {value} {units}. Check its unit.")
            return
