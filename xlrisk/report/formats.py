"""How many digits a figure gets, by its kind and by the figures that stand beside it."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from xlrisk.solution import Kind, Section, Table, Value, infinity_text

NOTHING = "–"
AMOUNTS = frozenset({Kind.MONEY, Kind.LIMIT, Kind.CASH})
PER_CENT = frozenset({Kind.SHARE, Kind.PROBABILITY})

_HUGE = 1e15
_TINY = 1e-4
_CENTURY = 100
_NOISE = 1e-11
"""Beside the largest amount of its column, a figure this small is the rounding error of a zero."""


@dataclass(frozen=True)
class Precision:
    """One way to show a run of figures, so that their decimal points line up."""

    kind: Kind
    decimals: int
    largest: float = 0.0
    exponents: bool = False
    fixed: bool = False
    """A small figure gets no extra decimals."""

    def show(self, value: Value) -> str:
        if value is None:
            return NOTHING
        if isinstance(value, str):
            return value
        if math.isinf(value):
            return infinity_text(self.kind, value)
        if self.kind is Kind.TEXT:
            return f"{value:.12g}"
        unit = "%" if self.kind in PER_CENT else ""
        value = 100 * value if unit else value
        decimals = self._decimals_for(value)
        if decimals is None:
            mantissa, exponent = f"{value:.3E}".split("E")
            return f"{mantissa.rstrip('0').rstrip('.')}E{exponent}{unit}"
        rounded = round(value, decimals)
        if rounded == 0 and self._matters(value):
            return f"{'<' if value > 0 else '>-'}{10.0**-decimals:.{decimals}f}{unit}"
        if unit and rounded == 100 and self._matters(100 - value) and value < 100:
            return f">{100 - 10.0**-decimals:.{decimals}f}%"
        return f"{rounded + 0.0:,.{decimals}f}{unit}"

    def total(self, values: Iterable[Value]) -> float | None:
        """The sum to the column's last digit, so that parts that cancel show as 0."""
        exact = total(values)
        return exact and round(exact, self.decimals + 2 * (self.kind in PER_CENT))

    def number_format(self, value: float) -> str:
        """The same, as a spreadsheet's number format."""
        if self.kind is Kind.TEXT:
            return "General"
        per_cent = self.kind in PER_CENT
        decimals = self._decimals_for(100 * value if per_cent else value)
        if decimals is None:
            return "0.0##E+00"
        return "#,##0" + ("." + "0" * decimals if decimals else "") + ("%" if per_cent else "")

    def _matters(self, value: float) -> bool:
        floor = 0.0 if self.kind is Kind.PROBABILITY else _NOISE * self.largest
        return abs(value) > floor

    def _decimals_for(self, value: float) -> int | None:
        """The column's decimals, or more for a figure that they would hide. None asks for an exponent."""
        size = abs(value)
        if size >= _HUGE:
            return None
        if self.kind is Kind.NUMBER and size and (self.exponents or size < _TINY):
            return None
        if self.kind is Kind.YEARS and size >= _CENTURY:
            return 0
        if self.fixed or not self._matters(value) or _exact([value], self.decimals) or self.kind is Kind.CASH:
            return self.decimals
        if self.kind is Kind.NUMBER:
            return max(self.decimals, _places(size, 3))
        if self.largest < 1e-7 and self.kind in AMOUNTS:
            return None
        if self.kind in PER_CENT and 99 < value < 100 - 1e-9:
            wanted = _places(100 - value, 1)
            return max(self.decimals, wanted) if wanted <= 3 else self.decimals
        wanted = _places(size, 2 if size >= 10.0 ** -(self.decimals + 1) else 1)
        return max(self.decimals, wanted) if wanted <= self.decimals + 2 else self.decimals


def precision(values: Iterable[Value], kind: Kind) -> Precision:
    """Four significant figures for the largest value, and a fifth where far smaller ones stand beside it."""
    sizes = _sizes(values, kind)
    if kind is Kind.NUMBER and min(sizes, default=1) < _TINY and max(sizes) < 1:
        return Precision(kind, 0, exponents=True)
    sizes = [size for size in sizes if size >= _TINY or kind is not Kind.NUMBER]
    if not sizes:
        return Precision(kind, 2 if kind is Kind.CASH else 0)
    decimals = _usual_decimals(sizes, kind)
    # A figure that somebody typed, or rounded for a treaty, is shown whole and no longer than it is.
    most = decimals if kind is Kind.CASH else max(decimals, min(decimals + 2, _places(max(sizes), 7)))
    if kind is Kind.YEARS or (kind in PER_CENT and 99 < max(sizes) <= 100):
        most = decimals
    exact = next((n for n in range(2 * (kind is Kind.CASH), most + 1) if _exact(sizes, n)), decimals)
    return Precision(kind, exact, max(sizes))


def shown(value: Value, kind: Kind) -> str:
    """One figure on its own."""
    return precision([value], kind).show(value)


def column_precisions(table: Table) -> list[Precision]:
    """A precision for each column. Columns that a reader compares share one."""
    groups: dict[object, list[int]] = {}
    kinds = [column.kind for column in table.columns]
    for position, column in enumerate(table.columns):
        # A layer's top is the next one's bottom, and must read the same in both columns.
        is_top = position > 0 and kinds[position - 1 : position + 1] == [Kind.MONEY, Kind.LIMIT]
        alike = column.party or column.kind in (Kind.PROBABILITY, Kind.CASH)
        groups.setdefault(column.kind if alike else position - is_top, []).append(position)
    money = [position for position, kind in enumerate(kinds) if kind in (Kind.MONEY, Kind.LIMIT)]
    amounts = _sizes((row[position] for row in table.rows for position in money), Kind.MONEY)
    common = (
        min(precision(amounts, Kind.MONEY).decimals, _usual_decimals(amounts, Kind.MONEY)) if amounts else 0
    )
    # Where nearly every column runs to thousands, computed fractions in the odd small one are noise.
    tops = [max(map(abs, finite(row[position] for row in table.rows)), default=0) for position in money]
    whole_units = common == 0 and 4 * sum(top >= 1000 for top in tops) >= 3 * len(tops)
    found: dict[int, Precision] = {}
    for group in groups.values():
        values = [row[position] for row in table.rows for position in group]
        own = precision(values, kinds[group[0]])
        decimals, largest = own.decimals, own.largest
        fixed = whole_units and kinds[group[-1]] is Kind.MONEY and not _exact(finite(values), own.decimals)
        if group[0] in money and amounts:
            decimals, largest = common, max(amounts)
            if own.largest > _NOISE * largest and not fixed:
                # A treaty's limits and attachments are terms, so one that is a round figure is shown whole.
                whole = kinds[group[-1]] is Kind.LIMIT and _exact(finite(values), own.decimals)
                decimals = max(common, own.decimals if whole else min(_places(own.largest, 3), own.decimals))
        elif own.kind is Kind.SHARE and (table.columns[group[0]].party or table.columns[group[0]].total):
            decimals = line_decimals(values)
        elif own.kind is Kind.SHARE and table.section is Section.SCHEDULE and largest < 99:
            # These shares are signed for, like the lines of a slip.
            decimals = max(decimals, 2)
        found |= {
            position: Precision(kinds[position], decimals, largest, own.exponents, fixed)
            for position in group
        }
    return [found[position] for position in range(len(kinds))]


def finite(values: Iterable[Value]) -> list[float]:
    return [value for value in values if isinstance(value, int | float) and math.isfinite(value)]


def total(values: Iterable[Value]) -> float | None:
    """The sum of the figures, or None where there are none or opposite infinities meet."""
    numbers = [value for value in values if isinstance(value, int | float)]
    return None if not numbers or {math.inf, -math.inf} <= set(numbers) else math.fsum(numbers)


def is_whole(shares: Sequence[Value]) -> bool:
    """Whether these are the parts of one whole."""
    parts = finite(shares)
    return len(parts) == len(shares) and min(parts, default=-1) >= 0 and abs(math.fsum(parts) - 1) < 1e-6


def line_decimals(shares: Iterable[Value]) -> int:
    """The decimals of a per cent for the lines of a slip: 2, or up to 4 if that shows them all."""
    sizes = [100 * share for share in finite(shares) if share > _NOISE]
    smallest = min(max(2, _places(min(sizes, default=1), 1)), 4)
    return next((n for n in (2, 3, 4) if _exact(sizes, n)), smallest)


def slip_lines(shares: Sequence[float], decimals: int) -> list[str]:
    """Parts of a whole that add up to 100% as printed: the largest remainders take up the odd units."""
    whole = 100 * 10**decimals
    exact = [share * whole / math.fsum(shares) for share in shares]
    units = [math.floor(part) for part in exact]
    by_remainder = sorted(range(len(units)), key=lambda i: round(units[i] - exact[i], 6))
    for position in by_remainder[: whole - sum(units)]:
        units[position] += 1
    return [
        f"{count / 10**decimals:.{decimals}f}%" if share > _NOISE else NOTHING
        for count, share in zip(units, shares, strict=True)
    ]


def _sizes(values: Iterable[Value], kind: Kind) -> list[float]:
    """The magnitudes that decide a precision, as they are printed."""
    sizes = [abs(value) * (100 if kind in PER_CENT else 1) for value in finite(values)]
    floor = 0 if kind is Kind.NUMBER else _NOISE * max(sizes, default=0)
    return [size for size in sizes if size > floor]


def _usual_decimals(sizes: Sequence[float], kind: Kind) -> int:
    smallest, largest = min(sizes), max(sizes)
    if kind is Kind.CASH:
        return 6
    if kind in PER_CENT:
        return 1 if smallest >= 1 else 2 if largest >= 0.1 else min(_places(largest, 2), 4)
    if kind in (Kind.YEARS, Kind.COUNT):
        return min(_places(smallest, 3), 1 if kind is Kind.YEARS else 2)
    return min(max(_places(largest, 4), min(_places(smallest, 3), _places(largest, 5))), 10)


def _places(size: float, figures: int) -> int:
    return max(0, figures - 1 - math.floor(math.log10(size)))


def _exact(values: Iterable[float], decimals: int) -> bool:
    return all(math.isclose(value, round(value, decimals), rel_tol=1e-13) for value in values)
