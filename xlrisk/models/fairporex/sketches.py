"""A few hundred outcomes that stand in for a group's total loss, to solve thousands of groups quickly."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.losses import Discrete, Portfolio, Scenarios
from xlrisk.models.attitudes import Attitude

Outcomes = tuple[Floats, Floats]

_MANTISSA_BITS = 52


class Sketches:
    """Totals in cells, 2 ** `detail` of them to each doubling of the loss plus its mean."""

    def __init__(
        self, portfolio: Portfolio, attitudes: Sequence[Attitude], caps: Floats, detail: int
    ) -> None:
        self._portfolio, self._attitudes, self._caps, self._detail = portfolio, attitudes, caps, detail
        self._known: dict[tuple[int, ...], Outcomes] = {}
        self._latest: dict[int, tuple[tuple[int, ...], Floats]] = {}

    def total(self, group: Sequence[int]) -> tuple[Discrete, float] | None:
        """The sketch and the largest loss; None where costs would turn on a tail that no sketch can hold."""
        portfolio = self._portfolio
        if isinstance(portfolio, Scenarios):
            totals = self._scenario_totals(tuple(group))
            chances = portfolio.probabilities
            if chances is not None:
                totals, chances = totals[chances > 0], chances[chances > 0]
            return Discrete.weighted(*self._in_cells(totals, chances)), float(totals.max())
        highest = sum(portfolio.marginal(i).highest for i in group)
        if math.isinf(highest) and not self._tame(group):
            return None
        return Discrete.weighted(*self._sum(tuple(group))), highest

    def _scenario_totals(self, group: tuple[int, ...]) -> Floats:
        """Groups come in order, so most begin as the one before did."""
        if len(group) == 1:
            return self._columns[group[0]]
        if self._latest.get(len(group), ((),))[0] != group:
            self._latest[len(group)] = group, self._scenario_totals(group[:-1]) + self._columns[group[-1]]
        return self._latest[len(group)][1]

    @cached_property
    def _columns(self) -> Floats:
        assert isinstance(self._portfolio, Scenarios)
        return np.ascontiguousarray(self._portfolio.block.T)

    def _tame(self, group: Sequence[int]) -> bool:
        """Whether the tail falls at least twice as fast as any member's disutility rises."""
        rate = min(self._portfolio.marginal(i).tail_rate for i in group)
        open_ = [
            self._attitudes[i] for i in group if math.isinf(min(self._caps[i], self._attitudes[i].ceiling))
        ]
        if rate == 0 or any(attitude.cautiousness is None for attitude in open_):
            return False
        tolerance = sum(math.inf if a.cautiousness else float(a.tolerance_at(0.0)) for a in open_)
        return not open_ or tolerance * rate >= 2

    def _sum(self, group: tuple[int, ...]) -> Outcomes:
        if group not in self._known:
            if len(group) == 1:
                loss = self._portfolio.marginal(group[0])
                tolerance = max(float(self._attitudes[group[0]].tolerance_at(0.0)), loss.mean / 50)
                amounts, logs = loss.outcomes(tilt=min(1 / tolerance, loss.tail_rate / 2))
                chances = np.exp(logs)
            else:
                # Split where the most groups share the parts, which also keeps the recursion shallow.
                middle = max(group[1:], key=lambda i: (group[group.index(i) - 1] ^ i).bit_length())
                cut = group.index(middle)
                (x, p), (y, q) = self._sum(group[:cut]), self._sum(group[cut:])
                amounts, chances = np.add.outer(x, y).ravel(), np.outer(p, q).ravel()
            self._known[group] = self._in_cells(amounts, chances)
        return self._known[group]

    def _in_cells(self, amounts: Floats, chances: Floats | None) -> Outcomes:
        """Two outcomes for each cell, with its probability, mean and variance. 0 is a cell of its own."""
        mean = float(amounts.mean() if chances is None else amounts @ chances)
        # The leading bits of a double are its logarithm, near enough, and far quicker to get.
        shift = _MANTISSA_BITS - self._detail
        cells = (amounts + mean).view(np.int64)
        cells >>= shift
        cells -= np.float64(mean).view(np.int64) >> shift
        cells += amounts > 0
        weighted = amounts if chances is None else amounts * chances
        masses = np.bincount(cells, chances).astype(float)
        used = masses > 1e-280
        means = np.bincount(cells, weighted)[used] / masses[used]
        variances = np.maximum(np.bincount(cells, weighted * amounts)[used] / masses[used] - means**2, 0)
        spread = np.sqrt(variances)
        with np.errstate(divide="ignore", invalid="ignore"):
            down = np.minimum(np.fmax(spread, variances / np.abs(amounts.max() - means)), means)
            wide = spread > 1e-6 * means
            down, up = np.where(wide, down, 0), np.where(wide, variances / down, 0)
            lower = np.where(wide, up / (up + down), 1)
        masses = masses[used] / masses.sum()
        return np.append(means - down, means + up), np.append(masses * lower, masses * (1 - lower))
