"""Which programmes the market will write, as the constraints of a linear or an integer programme."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import sparse

from xlrisk.arrays import Floats, Indices
from xlrisk.models.placement.quotes import Quote, limit_of, reinsurers_of
from xlrisk.parties import name_key
from xlrisk.treaty.annual import AnnualLayer
from xlrisk.treaty.signing import signed_lines

_NEAR = 1e-7  # the solver's own tolerance


@dataclass
class Constraints:
    """Variables from 0 to their `most`, of which the lines come first, and rows between two bounds."""

    most: list[float] = field(default_factory=list)
    whole: list[bool] = field(default_factory=list)
    rows: list[dict[int, float]] = field(default_factory=list)
    ranges: list[tuple[float, float]] = field(default_factory=list)
    cover: list[int] = field(default_factory=list)
    """The variables that hold the cover, each as a multiple of its `scales`."""
    scales: list[float] = field(default_factory=list)

    def variable(self, most: float = 1.0, *, whole: bool = False) -> int:
        self.most.append(most)
        self.whole.append(whole)
        return len(self.most) - 1

    def require(self, row: dict[int, float], least: float = -math.inf, most: float = 0.0) -> None:
        self.rows.append(row)
        self.ranges.append((least, most))

    def matrix(self) -> sparse.csr_array:
        cells = [
            (row, column, value) for row, cells in enumerate(self.rows) for column, value in cells.items()
        ]
        rows, columns, values = zip(*cells, strict=True)
        return sparse.csr_array((values, (rows, columns)), (len(self.rows), len(self.most)), dtype=float)


@dataclass(frozen=True, eq=False)
class Offers:
    """The quotes on some of `layers`, with each reinsurer's capacity and the buyer's budget.

    Under `one_price` all who share a layer are paid the highest of their quotes, which is its firm order.
    """

    layers: Sequence[AnnualLayer]
    quotes: Sequence[Quote]
    capacities: Mapping[str, float] = field(default_factory=dict)
    budget: float = math.inf
    one_price: bool = False

    @cached_property
    def places(self) -> Indices:
        """The position of each quote's layer."""
        return np.array([self.layers.index(quote.layer) for quote in self.quotes], dtype=np.intp)

    @cached_property
    def asked(self) -> Floats:
        return np.array([quote.premium for quote in self.quotes], dtype=float)

    @cached_property
    def _lines(self) -> tuple[Floats, Floats]:
        least, most = np.reshape([(quote.min_line, quote.max_line) for quote in self.quotes], (-1, 2)).T
        return least, most

    @cached_property
    def _overlaps(self) -> Floats:
        """A row for each attachment, with 1 for each quote whose layer covers the loss just above it."""
        spans = [(each.layer.attachment, each.layer.attachment + each.layer.limit) for each in self.quotes]
        bottoms, tops = np.reshape(spans, (-1, 2)).T
        points = np.unique(bottoms)[:, None]
        # 0.2 xs 0.1 ends where a layer xs 0.3 begins.
        return ((bottoms <= points) & (points < tops * (1 - 1e-12))).astype(float)

    @cached_property
    def _usage(self) -> Floats:
        """A row for each reinsurer with a capacity: the share of it that all of each quote would use."""
        names, owners = reinsurers_of(self.quotes)
        known = {name_key(name): capacity for name, capacity in self.capacities.items()}
        rows = [
            [
                limit_of(quote.layer) / capacity if owner == index else 0.0
                for quote, owner in zip(self.quotes, owners, strict=True)
            ]
            for index, name in enumerate(names)
            if (capacity := known.get(name_key(name), math.inf)) < math.inf
        ]
        return np.reshape(rows, (len(rows), len(self.quotes)))

    def prices(self, lines: Floats) -> Floats:
        """What each quote is paid for 100% of its layer. One with no line shows what it asked."""
        if not self.one_price:
            return self.asked
        orders = np.zeros(len(self.layers))
        np.maximum.at(orders, self.places[lines > 0], self.asked[lines > 0])
        return np.where(lines > 0, orders[self.places], self.asked)

    def cover(self, lines: Floats) -> Floats:
        """The share placed of each layer, then the premium paid for each."""
        parts = (lines, lines * self.prices(lines))
        return np.concatenate([np.bincount(self.places, part, len(self.layers)) for part in parts]).astype(
            float
        )

    def breaches(self, lines: Floats) -> dict[str, float]:
        """How far the lines pass each kind of limit that there is, as a share of the layer or the limit."""
        least, most = self._lines
        outside = np.maximum(lines - most, np.where(lines == 0, 0, least - lines))
        found = {
            "Every line is 0, or between its minimum and its maximum": outside,
            "No part of a loss is placed more than once": self._overlaps @ lines - 1,
        }
        if len(self._usage):
            found["No reinsurer writes more than its capacity"] = self._usage @ lines - 1
        if self.budget < math.inf:
            found["The premium is within the budget"] = np.array(
                [lines @ self.prices(lines) / self.budget - 1]
            )
        return {name: float(excess.max(initial=0)) for name, excess in found.items()}

    def tidied(self, lines: Floats) -> Floats:
        """The solver's lines without its last digits."""
        least, most = self._lines
        lines = np.where(lines < np.maximum(least / 2, _NEAR), 0, np.clip(lines, least, most))
        return np.where(np.abs(lines - lines.round(4)) < 1e-11, lines.round(4), lines)

    def signed(self, lines: Floats) -> Floats:
        """Those who would write a layer at one price share it in proportion to their maximum lines.

        The cost is the same however they share it. Where a minimum line or a capacity forbids, it is left.
        """
        prices = self.prices(lines)
        for place, price in sorted({*zip(self.places[lines > 0], prices[lines > 0], strict=True)}):
            willing = (self.places == place) & (
                self.asked <= price if self.one_price else self.asked == price
            )
            trial = lines.copy()
            written = self._lines[1][willing]
            trial[willing] = signed_lines(written, min(lines[willing].sum(), 1.0))
            if max(self.breaches(trial).values()) <= _NEAR:
                lines = trial
        return lines

    def constraints(self) -> Constraints:
        found = Constraints()
        for quote in self.quotes:
            found.variable(quote.max_line)
        for line, quote in enumerate(self.quotes):
            if quote.min_line:
                taken = found.variable(whole=True)
                found.require({line: 1, taken: -quote.max_line})
                found.require({line: -1, taken: quote.min_line})
        for row in (*self._overlaps, *self._usage):
            found.require({line: share for line, share in enumerate(row.tolist()) if share}, most=1.0)
        placed, paid = ([found.variable() for _ in self.layers] for _ in range(2))
        dearest = []
        for place in range(len(self.layers)):
            asked = {int(line): float(self.asked[line]) for line in np.flatnonzero(self.places == place)}
            found.require({placed[place]: -1} | dict.fromkeys(asked, 1.0), least=0.0)
            if self.one_price and len(set(asked.values())) > 1:
                asked = _firm_orders(found, asked, placed[place])
            # Every variable is from 0 to 1, whatever the unit of money.
            dearest.append(max(asked.values(), default=0.0) or 1.0)
            found.require({paid[place]: -1} | {key: price / dearest[-1] for key, price in asked.items()}, 0.0)
        if self.budget < math.inf:
            found.require(
                {key: most / self.budget for key, most in zip(paid, dearest, strict=True)}, most=1.0
            )
        found.cover, found.scales = placed + paid, [1.0] * len(placed) + dearest
        return found


def _firm_orders(found: Constraints, asked: dict[int, float], placed: int) -> dict[int, float]:
    """One of the quoted prices is chosen. Returns variables for the share placed at each, with that price."""
    chosen = {price: found.variable(whole=True) for price in sorted(set(asked.values()))}
    shares = {price: found.variable() for price in chosen}
    found.require(dict.fromkeys(chosen.values(), 1.0), most=1.0)
    found.require({placed: -1} | dict.fromkeys(shares.values(), 1.0), least=0.0)
    for price, choice in chosen.items():
        written = sum(found.most[line] for line, quoted in asked.items() if quoted <= price)
        found.require({shares[price]: 1, choice: -min(written, 1.0)})
    for line, quoted in asked.items():
        found.require(
            {line: 1} | {key: -found.most[line] for price, key in chosen.items() if price >= quoted}
        )
    return {share: price for price, share in shares.items()}
