"""A Pareto-optimal sharing rule for given weights: equations (4.7) to (4.9) of Bühlmann and Jewell.

As the level ln Λ rises, member i starts to pay at the level ln k_i, and its strain is the level less that.
The levels at which somebody starts, or reaches a cap, are the edges of the layers.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.losses import Discrete, Loss
from xlrisk.models.fairporex.members import Members
from xlrisk.models.fairporex.panels import Panels

_OUT_OF_REACH = 1e100
_CHUNK = 1 << 16  # losses times members in one go, to stay in the processor's cache
_MANY = 1500
_MOST_STEPS = 200
_TINY = 1e-300
_WEIGHTLESS = 1e-30


@dataclass(frozen=True, eq=False)
class Levels:
    """Numbers kept as the sum of two doubles.

    A very averse member puts the levels in the millions, while a very tolerant one needs the differences
    between them to the last digit.
    """

    coarse: Floats
    fine: Floats

    def plus(self, step: Floats) -> "Levels":
        coarse, lost = _sum_and_rest(self.coarse, step)
        return Levels(*_sum_and_rest(coarse, self.fine + lost))

    def above(self, other: "Levels") -> Floats:
        """Each of these (a row each) less each of the others (a column each)."""
        return (self.coarse[:, None] - other.coarse) + (self.fine[:, None] - other.fine)

    def __getitem__(self, index: np.ndarray) -> "Levels":
        return Levels(self.coarse[index], self.fine[index])

    @classmethod
    def climbing(cls, steps: Floats) -> "Levels":
        """The running totals of `steps`."""
        totals = steps.cumsum()
        lost = _sum_and_rest(np.append(0.0, totals[:-1]), steps)[1]
        return cls(*_sum_and_rest(totals, lost.cumsum()))


def _sum_and_rest(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """Knuth's two-sum: the rounded sum, and exactly what the rounding lost."""
    total = a + b
    part = total - a
    return total, (a - (total - part)) + (b - part)


@dataclass(frozen=True, eq=False)
class Shared:
    """Losses as shared, with a row for each loss and a column for each member."""

    payments: Floats
    strains: Floats
    tolerances: Floats
    """0 for a member who pays nothing of the next unit. The others share it in proportion to these."""

    @property
    def shares(self) -> Floats:
        return self.tolerances / np.maximum(self.tolerances.sum(axis=1, keepdims=True), _TINY)


class Rule:
    """Layer k starts at `bottoms[k]`, where the members stand as in row k of `start`. Some have no width."""

    def __init__(self, members: Members, weights: Levels) -> None:
        self.members, self.weights = members, weights
        count, capped = len(members), np.flatnonzero(np.isfinite(members.highest))
        owners = np.concatenate([np.arange(count), capped])
        events = weights[owners].plus(np.concatenate([members.lowest, members.highest[capped]]))
        order = np.lexsort((events.fine, events.coarse))
        rank, layer = np.argsort(order), np.arange(len(order))[:, None]
        last = np.full(count, len(order))
        last[capped] = rank[count:]
        strains = np.clip(events[order].above(weights), members.lowest, members.highest)
        waiting, spent = layer < rank[:count], layer >= last
        payments = np.where(waiting, members.floors, np.where(spent, members.caps, members.payments(strains)))
        bottoms = np.maximum.accumulate(payments.sum(axis=1))
        kept = slice(int(np.searchsorted(bottoms, _OUT_OF_REACH)))
        self._events = events[order]
        self.attachments = bottoms[rank[:count]]
        self.bottoms = bottoms[kept]
        self.tops = np.append(self.bottoms[1:], max(members.capacities.sum(), self.bottoms[-1]))
        self.active = ~(waiting | spent)[kept]
        strains, payments = strains[kept], payments[kept]
        self.start = Shared(payments, strains, members.tolerances(strains, payments) * self.active)

    @cached_property
    def _rises(self) -> Floats:
        """How far the level rises within each layer."""
        rises = np.diff(self._events.coarse) + np.diff(self._events.fine)
        return np.append(rises, np.inf)[: len(self.bottoms)]

    def layer_of(self, losses: Floats) -> np.ndarray:
        return np.maximum(np.searchsorted(self.bottoms, losses, side="right") - 1, 0)

    def payments(self, losses: Floats) -> Floats:
        """What each member pays of each loss. Nobody pays what is beyond all their capacities.

        Where a loss is less than the floors add up to, those above 0 give way in proportion.
        """
        if (start := self.bottoms[0]) > 0 and (losses < start).any():
            short = np.maximum(start - losses, 0)
            return self.payments(np.maximum(losses, start)) - np.outer(short, self.shares_of_floors)
        if self.members.linear:
            layer = self.layer_of(losses)
            within = np.minimum(losses, self.tops[-1]) - self.bottoms[layer]
            paid = self.start.payments[layer] + within[:, None] * self.start.shares[layer]
            return np.minimum(paid, self.members.capacities)
        if (panels := self.panels(losses)) is None:
            return self._solved(losses)
        paid, rest = panels.payments(self._solved(panels.nodes))
        paid[rest] = self._solved(losses[rest])
        return np.clip(paid, self.members.floors, self.members.capacities, out=paid)

    def _solved(self, losses: Floats) -> Floats:
        return np.concatenate([self.share(losses[part]).payments for part in self.chunks(len(losses))])

    def panels(self, losses: Floats) -> Panels | None:
        """For ascending losses, if there are enough of them."""
        if len(losses) < _MANY or self.members.others or (losses[1:] < losses[:-1]).any():
            return None
        panels = Panels(losses, np.append(self.breaks, self.tops[-1]))
        return panels if len(panels.nodes) else None

    @property
    def shares_of_floors(self) -> Floats:
        owed = np.maximum(self.members.floors, 0)
        return owed / owed.sum()

    def batches(self, count: int) -> Iterator[slice]:
        """As many losses at a time as `payments` can give without running short of memory."""
        return self.chunks(count, 16 * _CHUNK)

    def chunks(self, count: int, cells: int = _CHUNK) -> Iterator[slice]:
        size = max(cells // len(self.members), 1)
        return (slice(start, start + size) for start in range(0, max(count, 1), size))

    def share(self, losses: Floats) -> Shared:
        """Find each loss's level by Halley-like steps, which are exact where the layer is linear."""
        members, layer = self.members, self.layer_of(losses)
        losses = np.minimum(losses, self.tops[-1])
        start = self.start
        now = Shared(start.payments[layer], start.strains[layer], start.tolerances[layer])
        rise, low, high = np.zeros(len(losses)), np.zeros(len(losses)), self._rises[layer]
        precision = 1e-14 * (losses - self.bottoms[0])
        rest = losses - self.bottoms[layer]
        if (growing := members.cautiousness == 1).any():
            # Quadratic members' payments grow so fast with the level that a first step could overshoot.
            alone = np.maximum(rest, 0) / np.maximum(now.tolerances @ growing, _TINY * (1 + np.abs(rest)))
            high = np.where(now.tolerances @ growing > 0, np.minimum(high, np.log1p(alone) * 1.001), high)
        rows = np.flatnonzero((rest > precision) & self.active[layer].any(axis=1))
        for _ in range(_MOST_STEPS):
            if not len(rows):
                break
            before = rise[rows]
            rise[rows] = self._step(now.tolerances[rows], rest[rows], before, low[rows], high[rows])
            new = self._at(layer[rows], rise[rows])
            now.payments[rows], now.strains[rows] = new.payments, new.strains
            now.tolerances[rows] = new.tolerances
            rest[rows] = losses[rows] - new.payments.sum(axis=1)
            low[rows] = np.where(rest[rows] > 0, rise[rows], low[rows])
            high[rows] = np.where(rest[rows] < 0, rise[rows], high[rows])
            rows = rows[(np.abs(rest[rows]) > precision[rows]) & (rise[rows] != before)]
        payments = np.clip(now.payments + rest[:, None] * now.shares, members.floors, members.capacities)
        return Shared(payments, now.strains, now.tolerances)

    def _step(self, tolerances: Floats, rest: Floats, rise: Floats, low: Floats, high: Floats) -> Floats:
        with np.errstate(all="ignore"):
            total = tolerances.sum(axis=1)
            newton, bend = rest / total, tolerances @ self.members.cautiousness / total
            step = np.where((bend != 0) & (bend * newton > -1), np.log1p(bend * newton) / bend, newton)
            # A bracket may span many orders of magnitude, so it is halved in the logarithm.
            middle = np.where(np.isinf(high), 2 * low + 1, np.expm1((np.log1p(low) + np.log1p(high)) / 2))
        trial = rise + step
        return np.where((trial == rise) | ((trial > low) & (trial < high)), trial, middle)

    def _at(self, layer: np.ndarray, rise: Floats) -> Shared:
        active = self.active[layer]
        strains = self.start.strains[layer] + rise[:, None] * active
        payments = np.where(active, self.members.payments(strains), self.start.payments[layer])
        return Shared(payments, strains, self.members.tolerances(strains, payments) * active)

    @cached_property
    def breaks(self) -> Floats:
        """Losses between which every payment is so smooth that a Gauss rule integrates it in full.

        Beside the layers' edges, they mark each factor of e in the tolerance of a member with curved
        payments: a member who nears its wealth bends the others' payments almost as sharply as a cap.
        """
        bends = np.abs(np.append(self.members.cautiousness, [1.0] if self.members.others else []))
        rises = np.outer(2.0 ** -np.unique(np.ceil(np.log2(bends[bends > 0]))), np.arange(1, 51)).ravel()
        layer, step = np.nonzero(rises < self._rises[:, None])
        losses = np.append(self.bottoms, self._at(layer, rises[step].astype(float)).payments.sum(axis=1))
        return np.unique(losses[(losses > 0) & (losses < _OUT_OF_REACH)])

    def outcomes(self, loss: Loss, tilt: float = 0.0) -> tuple[Floats, Floats]:
        """Amounts and log probabilities over which to take the mean of a function of the payments."""
        return loss.outcomes(self.breaks_for(loss), tilt)

    def breaks_for(self, loss: Loss) -> Floats:
        """The `breaks` that a quadrature rule needs: none for a listing, and none in a tail of no weight."""
        if isinstance(loss, Discrete) or not len(self.breaks):
            return np.empty(0)
        return self.breaks[loss.excess(self.breaks) > _WEIGHTLESS * loss.mean]
