"""Values for any claims, on ever finer grids until their error is known and small.

The nodes lie half a step, one and a half steps, and so on above 0, with the top one on the barrier. Ruin is
then midway between two nodes, which makes the error fall with the square of the step. The chance of
a dividend jumps at the barrier as the value does at 0, so its grids have the barrier midway too.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache, cached_property, lru_cache, partial

import numpy as np
from numpy.typing import ArrayLike

from xlrisk.arrays import Floats
from xlrisk.errors import AccuracyError, warn
from xlrisk.losses import Loss
from xlrisk.models.dividend.company import Company
from xlrisk.models.dividend.trail import falls, follow_trail
from xlrisk.models.dividend.valuation import LONGEST_LIFE, Estimate, FirstDividend, Valuation
from xlrisk.models.dividend.walk import PAYOUT, REACH, RUIN, TIME, Walk, Window, value_at_top
from xlrisk.wording import amount

SMOOTH, JUMPY, ROUGH = 1e-5, 1e-3, 1e-2
"""The relative error allowed where V is continuous, where it jumps, and in figures only for comparison."""

_MARGIN = 2  # nodes beyond each end, for cubic interpolation
_SIZES = [2**power for power in range(6, 15)]
_COMFORTABLE = 2048
_SAFETY = 2
_MOVES_PER_NODE = 16
_KEPT_TRAILS = 2  # the capital's and the barrier's, which the value, the ruin and the lifetime all need


class Mesh:
    """One grid. Its size is a power of two, which suits the transforms."""

    def __init__(self, company: Company, barrier: float, size: int, midway: bool = False) -> None:
        self.company, self.barrier, self.size = company, barrier, size
        self.top = size - 2 * _MARGIN
        self.step = barrier / (self.top + (1 if midway else 0.5))
        self.walk, density = Walk.rounded(company, self.step, self.top + _MARGIN)
        self.windows = Window(self.walk, self.top, _MARGIN), Window(density, self.top, _MARGIN)
        self.ahead = cache(self._ahead)
        self.trail_from = lru_cache(_KEPT_TRAILS)(lambda start: self.trail(np.array([start]), np.ones(1)))

    def _ahead(self, discount: float) -> Floats:
        """The excursion from every node, and its part that starts with a result from the density."""
        found = self.walk.excursions(discount, self.top)
        ahead = discount * np.array([window.exits + window.mean(found) for window in self.windows])
        ahead[:, TIME] += 1
        ahead[0, :, _MARGIN:-_MARGIN] = found
        return ahead

    def trail(self, capitals: Floats, weights: Floats) -> tuple[Floats, Floats]:
        """For each period of an excursion: the weights that it hands to each window, and its exact exits."""
        trail = follow_trail(self.company, self.barrier, capitals, weights, _MOVES_PER_NODE * self.size)
        places = trail.capitals / self.step - 0.5
        nodes = np.floor(places).astype(int)
        t = places - nodes
        outer, inner = t * (t - 1) / 6, (t + 1) * (t - 2) / 2
        cubic = trail.weights * [outer * (2 - t), inner * (t - 1), -inner * t, outer * (t + 1)]
        shape = len(trail.exits), 2, self.size + 1
        slots = np.ravel_multi_index((trail.periods, trail.followed, nodes + _MARGIN), shape)
        handed = np.bincount((slots + np.arange(-1, 3)[:, None]).ravel(), cubic.ravel(), math.prod(shape))
        return handed.reshape(shape).astype(float, copy=False), trail.exits

    def excursion(self, capitals: Floats, weights: Floats, discount: float) -> Floats:
        if not capitals.size:
            return np.zeros(4)
        alone = weights.shape == (1,) and weights[0] == 1
        handed, exits = self.trail_from(float(capitals[0])) if alone else self.trail(capitals, weights)
        factors = discount ** np.arange(len(exits))
        on_grid = np.einsum("wn,wrn->r", np.tensordot(factors, handed, 1), self.ahead(discount))
        return on_grid + discount * factors @ exits

    @cached_property
    def at_barrier(self) -> float:
        discount = self.company.discount
        cycle = self.excursion(np.array([self.barrier]), np.ones(1), discount)
        return value_at_top(cycle[PAYOUT], cycle[TIME], cycle[RUIN], discount)

    def mean(self, capitals: Floats, weights: Floats) -> float:
        """The weighted sum of V over capitals of 0 or more."""
        over = capitals >= self.barrier
        found = self.excursion(capitals[~over], weights[~over], self.company.discount)
        paid = weights[over] @ (capitals[over] - self.barrier + self.at_barrier)
        return float(found[PAYOUT] + found[REACH] * self.at_barrier + paid)

    def lifetime(self, capital: float) -> float:
        cycle, start = (self.excursion(np.array([s]), np.ones(1), 1.0) for s in (self.barrier, capital))
        again = cycle[TIME] / max(cycle[RUIN], 1e-30)
        return min(float(start[TIME] + max(start[REACH], 0) * again), 2 * LONGEST_LIFE)

    def wait(self, capital: float) -> float:
        """The mean length of the excursions that end above the barrier."""
        handed, exits = self.trail_from(capital)
        ever = self.ahead(1.0)[:, REACH]
        visits = self.walk.gathered(1.0, ever[0, _MARGIN:-_MARGIN])
        later = np.array([window.mean(visits) for window in self.windows])
        paid = np.tensordot(handed, ever, 2) + exits[:, REACH]
        timed = np.arange(1, len(paid) + 1) @ paid + np.tensordot(handed, later, 2).sum()
        return float(timed / max(paid.sum(), 1e-300))

    def endings(self, starts: Sequence[float], horizon: int) -> Floats:
        """From each start, the chances that an excursion ends in each period: at the barrier, and in ruin."""
        trails = [self.trail_from(start) for start in starts]
        ends = np.zeros((len(starts), horizon + max(len(exits) for _, exits in trails), 2))
        ahead = np.array([window.exits[[REACH, RUIN]] for window in self.windows])
        for end, (_, exits) in zip(ends, trails, strict=True):
            end[: len(exits)] = exits[:, [REACH, RUIN]]
        for period in range(horizon):
            columns = ahead.transpose(0, 2, 1).reshape(-1, 2)
            for end, (handed, _) in zip(ends, trails, strict=True):
                end[period : period + len(handed)] += handed.reshape(len(handed), -1) @ columns
            ahead = np.array([window.mean(ahead[0, :, _MARGIN:-_MARGIN]) for window in self.windows])
        return ends[:, :horizon].transpose(0, 2, 1)

    def ruin(self, capital: float, horizon: int) -> Floats:
        (back, lost), (first_back, first_lost) = self.endings([self.barrier, capital], horizon)
        for period in range(1, horizon):
            lost[period] += back[:period] @ lost[:period][::-1]
        return np.cumsum(first_lost + np.append(0, np.convolve(first_back, lost)[: horizon - 1]))


class Grid(Valuation):
    exact = False

    def __init__(self, company: Company, barrier: float, span: float | None, rough: bool = False) -> None:
        super().__init__(company, barrier)
        self.rough = rough
        self.tolerance = ROUGH if rough else JUMPY if company.has_jumps else SMOOTH
        swing = company.swing(barrier)
        # A step wider than a typical result would give a walk of another kind, however steady its answers.
        self._sizes = [size for size in _SIZES if 2 * barrier <= size * swing]
        if len(self._sizes) < 4:
            raise AccuracyError(
                f"A barrier of {amount(barrier)} is too high to value: a period's result is only about "
                f"{amount(swing)}. Check that all amounts are in one unit, or try a lower barrier."
            )
        # A lattice too fine to solve survives at exactly 0, which no grid coarser than it can see.
        self._unseen = (span or 0.0) / swing / 2
        self.mesh = cache(partial(Mesh, company, barrier))
        self._midway = cache(partial(Mesh, company, barrier, midway=True))

    def _refine(
        self,
        figures: Callable[[Mesh], ArrayLike],
        floor: float | None,
        tolerance: float,
        what: str,
        midway: bool = False,
    ) -> Estimate:
        """Richardson's extrapolation. The error is absolute, or relative to figures of at least `floor`.

        Jumps make the extrapolations wander, so that two may agree by chance. The estimate therefore rests
        on the last three.
        """
        steps, found, limits, error = [], [], [], math.inf
        for size in self._sizes:
            mesh = self._midway(size) if midway else self.mesh(size)
            steps.append(mesh.step)
            found.append(np.asarray(figures(mesh), dtype=float))
            if len(found) > 1:
                limits.append(found[-1] + (found[-1] - found[-2]) / ((steps[-2] / steps[-1]) ** 2 - 1))
            if len(limits) < 3:
                continue
            moves = np.maximum(np.abs(limits[-1] - limits[-2]), np.abs(limits[-2] - limits[-3]) / 2)
            sizes = 1.0 if floor is None else np.maximum(np.abs(limits[-1]), floor)
            error = _SAFETY * float(np.max(moves / sizes)) + self._unseen
            error = max(error, tolerance / 1000)  # a jump too light to show so far may hide this much
            if error <= (tolerance if size >= _COMFORTABLE else tolerance / 20):
                return Estimate(np.maximum(limits[-1], 0), error, tolerance)
        subject = f"{what} under a barrier of {amount(self.barrier)}"
        if error <= JUMPY:
            self.tolerance = JUMPY
            warn(f"{subject} is accurate only to about {error:.1g} rather than {tolerance:g}.")
            return Estimate(np.maximum(limits[-1], 0), error, JUMPY)
        raise AccuracyError(
            f"{subject} could not be computed: its error is still about {error:.1g}. Try a lower barrier or "
            "discount factor, or list the claims in round amounts, which makes the figures exact."
        )

    def _values(self, figures: Callable[[Mesh], ArrayLike]) -> Estimate:
        # Far below a high barrier V is next to nothing, and only its absolute error matters.
        floor = 1e-3 * self.mesh(self._sizes[0]).at_barrier + self.slack
        return self._refine(figures, floor, self.tolerance, "The value")

    def value(self, capitals: ArrayLike) -> Estimate:
        given = np.asarray(capitals, dtype=float)
        starts, places = np.unique(np.clip(given, 0, self.barrier), return_inverse=True)
        found = self._values(lambda mesh: [mesh.mean(start, np.ones(1)) for start in starts[:, None]])
        values = found.values[places].reshape(given.shape) + np.maximum(given - self.barrier, 0)
        return Estimate(np.where(given < -self.slack, 0, values), found.error, found.tolerance)

    def after(self, funds: float, loss: Loss, share: float = 1.0) -> Estimate:
        def mean(mesh: Mesh) -> float:
            return mesh.mean(*self.outcomes(funds, loss, share, np.linspace(0, self.barrier, mesh.size + 1)))

        return self._values(mean)

    @cached_property
    def _curve(self) -> tuple[Floats, Floats]:
        mesh = self.mesh(self._sizes[3])
        found = mesh.ahead(self.company.discount)[0, :, :-_MARGIN]
        values = found[PAYOUT] + found[REACH] * mesh.at_barrier
        values[-1] = mesh.at_barrier
        return mesh.step * (np.arange(len(values)) + 0.5 - _MARGIN), values

    def sketch(self, capitals: Floats) -> Floats:
        values = np.interp(capitals, *self._curve) + np.maximum(capitals - self.barrier, 0)
        return np.where(capitals < -self.slack, 0, np.maximum(values, 0))

    def edges(self) -> Floats:
        return np.linspace(0, self.barrier, 129)

    def jumps(self) -> tuple[Floats, Floats]:
        amounts, weights = falls(self.company, self.barrier)
        return np.append(0, amounts), np.append(1, weights) * self.sketch(np.zeros(1))

    def _lifetime(self, capital: float) -> Estimate:
        # A lifetime grows exponentially with the barrier, so it is its logarithm that extrapolates well.
        tolerance = 5 * ROUGH if self.rough else 10 * JUMPY if self.company.has_jumps else JUMPY
        found = self._refine(lambda mesh: math.log(mesh.lifetime(capital)), None, tolerance, "The lifetime")
        return Estimate(np.minimum(np.exp(found.values), LONGEST_LIFE), found.error, tolerance)

    def _ruin(self, capital: float, horizon: int) -> Estimate:
        return self._refine(
            lambda mesh: mesh.ruin(capital, horizon), None, self.tolerance, "The chance of ruin"
        )

    @property
    def _first_tolerance(self) -> float:
        """A gain with a probability of its own only bends V, but makes the chance of a dividend jump."""
        return max(self.tolerance, JUMPY if self.company.atoms[1].sum() > SMOOTH / 10 else SMOOTH)

    def _first_worth(self, capitals: Floats) -> Estimate:
        def worth(mesh: Mesh) -> list[float]:
            return [mesh.excursion(s, np.ones(1), self.company.discount)[REACH] for s in capitals[:, None]]

        return self._refine(worth, None, self._first_tolerance, "The first dividend", midway=True)

    def _first_dividend(self, capital: float, horizon: int) -> FirstDividend:
        def chances(mesh: Mesh) -> Floats:
            ever = mesh.excursion(np.array([capital]), np.ones(1), 1.0)[REACH]
            return np.append(np.cumsum(mesh.endings([capital], horizon)[0, 0]), ever)

        found = self._refine(chances, None, self._first_tolerance, "The first dividend", midway=True)
        wait = self._refine(
            lambda mesh: mesh.wait(capital), 1.0, 10 * found.tolerance, "The wait for a dividend", midway=True
        )
        *within, ever = np.maximum.accumulate(found.values).tolist()
        # Interpolation leaves a trace of a chance in periods too early for any dividend.
        each = np.diff([0.0, 0.0, *(chance * (chance > found.error) for chance in within)])
        return FirstDividend(each, ever, float(wait) if ever else None, found.error, found.tolerance)
