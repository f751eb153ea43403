"""Numbers as people spell them: 1.401,40, 1 401,40, 1'401.40, $1,401.40, 5%, 2.5m, 500k and a dash."""

import datetime
import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.errors import InputError
from xlrisk.sheets.sheet import Cells, fold, quoted, usable

DASHES = ("-", "–", "—", "−", "--")
POWERS = {
    **dict.fromkeys(("k", "thousand", "tsd"), 3),
    **dict.fromkeys(("m", "mm", "mn", "mio", "mln", "million"), 6),
    **dict.fromkeys(("b", "bn", "mrd", "billion"), 9),
    "%": -2,
    "‰": -3,
}
SAMPLE = 200
"""How many cells of a column tell how it is spelt."""
_UNLIMITED = ("unlimited", "nolimit", "nocap", "uncapped", "none", "inf", "infinite", "infinity")
_CODES = (
    "USD EUR GBP CHF JPY CNY RMB CAD AUD NZD DKK NOK SEK ISK PLN CZK HUF INR ZAR BRL MXN SGD HKD "
    "KRW TRY AED SAR ILS"
)
CURRENCY = rf"(?:US|A|C|NZ|HK|S|R)?\$|[€£¥₹₩₪₺]|kr\.?|Fr\.|zł|{_CODES.replace(' ', '|')}"
_SIGNS = {
    "€": "EUR",
    "EURO": "EUR",
    "EUROS": "EUR",
    "£": "GBP",
    "US$": "USD",
    "$": "USD",
    "¥": "JPY",
    "RMB": "CNY",
}
_SPELLING = re.compile(
    rf"(?P<sign>[-+(]?) *(?P<before>{CURRENCY})? *(?P<inner>[-+(]?) *"
    r"(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?[.,]?|-)(?:e(?P<exponent>[-+]?\d{1,4}))?(?:(?<=[.,])-+)? *"
    rf"(?P<power>{'|'.join(POWERS)})?\.? *(?P<after>{CURRENCY})? *(?P<end>[-)]?)",
    re.IGNORECASE | re.ASCII,
)
_ALIKE = str.maketrans("’‘`´−–—", "''''---")
# Groups of three, or the Indian lakh and crore.
_DIGITS = {
    mark: re.compile(
        rf"(?P<whole>\d*|[1-9]\d{{0,2}}(?P<gap>[{other}' ])(?:\d{{3}}(?P=gap))*\d{{3}}"
        rf"|[1-9]\d?(?:{other}\d\d)+{other}\d{{3}})"
        rf"(?:{mark}(?P<fraction>\d*))?"
    )
    for mark, other in ((r"\.", ","), (",", r"\."))
}


class AmbiguousNumberError(InputError):
    """A text that is one number with a decimal point, and another with a decimal comma."""


@dataclass(frozen=True, slots=True)
class Spelling:
    """What a text means if the decimal mark is a point, and if it is a comma. None where it cannot be."""

    point: float | None
    comma: float | None
    power: int
    currency: str

    @property
    def mark(self) -> str | None:
        """The decimal mark that this text proves."""
        return "." if self.comma is None else "," if self.point is None else None


def spelling(text: str) -> Spelling | None:
    """None where the text is no number."""
    plain = text if text.isascii() else unicodedata.normalize("NFKC", text.translate(_ALIKE))
    if plain.startswith(("'", '="')):  # how spreadsheets are told to keep digits as text
        plain = plain.lstrip("'=").strip('"')
    match = _SPELLING.fullmatch("-" if plain == "--" else plain) if len(plain) <= 80 else None
    if not match:
        return None
    signs = match["sign"] + match["inner"] + match["end"]
    if signs not in ("", "+", "-", "()"):
        return None
    power = POWERS.get((match["power"] or "").lower(), 0)
    exponent, sign = int(match["exponent"] or 0) + power, "-" if signs in ("-", "()") else ""
    values = []
    for pattern in _DIGITS.values():
        found = pattern.fullmatch("0" if match["digits"] == "-" else match["digits"])
        whole = re.sub(r"\D", "", found["whole"]) if found else ""
        values.append(float(f"{sign}0{whole}.{found['fraction'] or 0}e{exponent}") if found else None)
    if values == [None, None]:
        return None
    if match["exponent"] and None not in values and values[0] != values[1]:
        values[1 if "." in match["digits"] else 0] = None  # nobody groups the digits of 1.401E+03
    return Spelling(values[0], values[1], power, (match["before"] or match["after"] or "").upper())


def currency_code(text: str) -> str:
    """EUR for "eur", "€" or "Euro". Empty where the text is no currency that is known here."""
    code = text.upper().rstrip(".")
    return _SIGNS.get(code, code if code in _CODES.split() else "")


def proven_marks(cells: Iterable[Any]) -> set[str]:
    """The decimal marks that the texts among these cells prove."""
    texts = {cell for cell in cells if isinstance(cell, str) and ("." in cell or "," in cell)}
    return {found.mark for found in map(spelling, texts) if found and found.mark}


def settled_mark(cells: Iterable[Any], otherwise: str | None) -> str | None:
    marks = proven_marks(cells)
    return None if len(marks) > 1 else marks.pop() if marks else otherwise


def is_figure(cell: Any) -> bool:
    """Whether the cell holds a number, or a text that spells one."""
    if isinstance(cell, str):
        return cell not in DASHES and spelling(cell) is not None
    return type(cell) in (int, float)


def is_unlimited(cell: Any) -> bool:
    return isinstance(cell, str) and (cell == "∞" or (fold(cell) in _UNLIMITED and cell[0] != "-"))


def number(cell: Any, mark: str | None = None, *, percent: bool = True) -> float:
    """One cell's number. `mark` is the decimal mark, for a text that could be read in two ways."""
    usable(cell)
    if isinstance(cell, str):
        value = _spelt(cell, mark, percent)
    elif isinstance(cell, datetime.date | datetime.time | datetime.timedelta):
        raise InputError(
            f"The cell holds the date or time {quoted(cell)}. Format it as a number and type the number "
            "again."
        )
    elif isinstance(cell, bool):
        raise InputError(f"The cell holds {quoted(cell)}. Enter a number.")
    else:
        value = float(cell)
    if not math.isfinite(value):
        raise InputError("The number is too large. Use a larger unit of money.")
    return value


def _spelt(text: str, mark: str | None, percent: bool) -> float:
    if not text:
        raise InputError("The cell is blank. Enter a number (0 if that is meant).")
    found = spelling(text)
    if found is None:
        raise InputError(f"{quoted(text)} is not a number. Enter one, such as 1250000, 1.25m or 5%.")
    if found.power < 0 and not percent:
        raise InputError(f"{quoted(text)} is a percentage, where an amount is needed. Enter the amount.")
    if found.point is None or found.comma is None or found.point == found.comma:
        return found.point or found.comma or 0.0
    if mark is None:
        low, high = sorted((found.point, found.comma), key=abs)
        raise AmbiguousNumberError(
            f"{quoted(text)} is ambiguous: it could be {high:.15g} or {low:.15g}. Enter it as a number "
            "and not "
            "as text, or put 'point' or 'comma' beside the label Decimal mark on Submission."
        )
    return found.point if mark == "." else found.comma


def plain_numbers(cells: Cells) -> Floats | None:
    """A whole column at once, if it holds only numbers, or only bare digits with a proven decimal point."""
    if cells.dtype == object:
        return cells.astype(float) if set(map(type, cells)) <= {float, int} else None
    try:
        values = cells.astype(float)
    except ValueError:
        return None
    marked = cells[np.flatnonzero(np.strings.find(cells, ".") >= 0)[:SAMPLE]]
    proven = not len(marked) or proven_marks(marked) == {"."}
    return values if proven and np.isfinite(values).all() else None


def alike_numbers(cells: list[Any]) -> Floats:
    """The numbers that are spelt like the first ones, read quickly, and NaN for each of the other cells."""
    marks = proven_marks(cells[:SAMPLE])
    digits, removed = r"\d{1,30}", ""
    if len(marks) == 1:
        mark = marks.pop()
        removed = "' \xa0\u202f" + ("," if mark == "." else ".")
        grouped = rf"[1-9]\d{{0,2}}([{removed}])\d{{3}}(?:\2\d{{3}}){{0,8}}"
        digits = rf"(?:{digits}|{grouped})(?:[{mark}]\d+)?"
    first = next((cell for cell in cells if isinstance(cell, str)), "")
    before, after = (
        re.findall(rf"^(?:(?:{CURRENCY})\s?)?", first)[0],
        re.findall(rf"(?:\s?(?:{CURRENCY}))?$", first)[0],
    )
    simple = re.compile(f"{re.escape(before)}({digits}){re.escape(after)}", re.ASCII).fullmatch

    def digits_of(cell: Any) -> str:
        return match[1] if type(cell) is str and (match := simple(cell)) else "nan"

    # One pass over the joined column costs far less than one for each cell.
    joined = "\n".join(map(digits_of, cells))
    for sign in removed:
        joined = joined.replace(sign, "")
    values = np.fromiter(map(float, joined.replace(",", ".").splitlines()), float, len(cells))
    for index in np.flatnonzero(np.isnan(values)).tolist():
        if type(cells[index]) in (float, int):
            values[index] = cells[index]
    return values


def adds_up(stated: Any, summed: Any, terms: int) -> Any:
    """Whether a total is the sum of its terms, but for the rounding that its own size suggests."""
    size = np.abs(stated)
    unit = np.minimum(np.where(np.round(stated) == stated, 1, 0.01), 1e-3 * size)
    return np.abs(stated - summed) <= 1e-5 * size + unit * np.sqrt(terms)
