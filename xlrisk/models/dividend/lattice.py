"""Exact values, where every result is a multiple of one step.

Capital keeps its odd fraction of a step until it first meets the barrier, and has the barrier's from then
on. So V jumps at every step, and is straight between them but for a kink at the barrier's fraction.
"""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from xlrisk.arrays import Floats
from xlrisk.losses import Loss
from xlrisk.models.dividend.company import Company
from xlrisk.models.dividend.valuation import EXACT, Estimate, FirstDividend, Valuation
from xlrisk.models.dividend.walk import PAYOUT, REACH, RUIN, TIME, Walk, Window, value_at_top

MOST_POINTS = 20_000
"""The work grows with the square of the number of steps below the barrier."""


def split(amounts: Floats, step: float, slack: float) -> tuple[NDArray[np.intp], Floats]:
    """Whole steps, and the amount left over. An amount within `slack` below a step is on it."""
    nodes = np.floor((amounts + slack) / step)
    return nodes.astype(np.intp), np.maximum(amounts - nodes * step, 0)


class Lattice(Valuation):
    exact = True
    tolerance = EXACT

    def __init__(self, company: Company, barrier: float, step: float) -> None:
        super().__init__(company, barrier)
        self.walk = Walk.exact(company, step, barrier)
        self.top, self.odd = self.walk.size, max(barrier - self.walk.size * step, 0)

    @cached_property
    def _excursions(self) -> tuple[Floats, Floats, float]:
        """By node: those that end on reaching the top, those that end above it, and V(Z, Z)."""
        discount = self.company.discount
        to_top = np.zeros((4, self.top + 1))
        to_top[REACH] = 1
        for rows, ruin in self.walk.nested(discount, self.top):
            if len(ruin) == self.top:
                to_top[:, :-1] = np.vstack([rows, ruin])[:, ::-1]
                to_top[PAYOUT, :-1] -= self.walk.step * to_top[REACH, :-1]
        at_barrier = value_at_top(rows[PAYOUT, 0], rows[TIME, 0], ruin[0], discount)
        return to_top, np.vstack([rows, ruin])[:, ::-1], at_barrier

    def sketch(self, capitals: Floats) -> Floats:
        to_top, past_top, at_barrier = self._excursions
        nodes, odd = split(np.clip(capitals, 0, self.barrier), self.walk.step, self.slack)
        # With more left over than the barrier has, the top node is already above the barrier.
        ends = np.where(odd > self.odd, to_top[:TIME, nodes], past_top[:TIME, nodes])
        values = ends[PAYOUT] + ends[REACH] * (odd - self.odd + at_barrier)
        return np.where(capitals < -self.slack, 0, values + np.maximum(capitals - self.barrier, 0))

    def value(self, capitals: ArrayLike) -> Estimate:
        return Estimate(self.sketch(np.asarray(capitals, dtype=float)))

    def after(self, funds: float, loss: Loss, share: float = 1.0) -> Estimate:
        capitals, chances = self.outcomes(funds, loss, share, self.edges())
        return Estimate(np.array(chances @ self.sketch(capitals)))

    def edges(self) -> Floats:
        nodes = self.walk.step * np.arange(self.top + 1)
        return np.unique(np.minimum([nodes, nodes + self.odd], self.barrier))

    def jumps(self) -> tuple[Floats, Floats]:
        edges = self.edges()
        return edges, np.maximum(self.sketch(edges) - self.sketch(edges - 4 * self.slack), 0)

    def _node(self, capital: float) -> int:
        return int(split(np.array(capital), self.walk.step, self.slack)[0])

    @cached_property
    def _undiscounted(self) -> Floats:
        return self.walk.excursions(1.0, self.top)

    def _lifetime(self, capital: float) -> Estimate:
        found = self._undiscounted
        start = found[:, self._node(capital)]
        with np.errstate(divide="ignore", over="ignore"):
            again = found[TIME, -1] / found[RUIN, -1]
        return Estimate(np.array(start[TIME] + (start[REACH] * again if start[REACH] else 0)))

    def _ruin(self, capital: float, horizon: int) -> Estimate:
        window, node = Window(self.walk, self.top), self._node(capital)
        chances, within = np.zeros(self.top + 1), np.zeros(horizon)
        for period in range(horizon):
            chances = window.exits[RUIN] + window.exits[REACH] * chances[-1] + window.mean(chances)
            within[period] = chances[node]
        return Estimate(within)

    def _first_worth(self, capitals: Floats) -> Estimate:
        to_top, past_top, _ = self._excursions
        nodes, odd = split(capitals, self.walk.step, self.slack)
        return Estimate(np.where(odd > self.odd + self.slack, to_top[REACH, nodes], past_top[REACH, nodes]))

    def _first_dividend(self, capital: float, horizon: int) -> FirstDividend:
        node = self._node(capital)
        top = self.top - (capital - node * self.walk.step > self.odd + self.slack)
        window, chances = Window(self.walk, top), np.zeros(horizon + 1)
        ahead = window.exits[REACH]
        for period in range(1, horizon + 1):
            chances[period], ahead = ahead[node], window.mean(ahead)
        ever = self.walk.gathered(1.0, window.exits[REACH])
        # Each period of an excursion counts with the chance that it still ends in a dividend.
        wait = float(self.walk.gathered(1.0, ever)[node] / ever[node]) if ever[node] else None
        return FirstDividend(chances, float(ever[node]), wait)
