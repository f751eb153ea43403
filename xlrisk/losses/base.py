"""What every loss distribution can do."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from xlrisk.arrays import Floats
from xlrisk.errors import InputError
from xlrisk.losses.numerics import LARGEST, exponent, log_mean
from xlrisk.losses.values import Immutable, remembered, rounded
from xlrisk.roots import solve_increasing
from xlrisk.wording import amount

_LONGEST_DESCRIPTION = 240
_MILD = 32.0


class Loss(Immutable, ABC):
    """A non-negative random amount. Methods are vectorised; a moment that does not exist is `inf`.

    The public methods check and shape their arguments. A subclass fills in the private ones, which take and
    give flat arrays.
    """

    lowest: float = 0.0
    highest: float = math.inf
    tail_rate: float = math.inf
    """E[exp(t X)] is finite for t below this and infinite above it: 0 for a heavy tail."""
    _any_tilt: ClassVar[Callable[["Loss", float], "Loss"]]
    """The tilt of a family that has no closed form for it. It is itself a loss, so `tilting` supplies it."""

    @remembered
    def mean(self) -> float:
        return self._mean()

    @remembered
    def variance(self) -> float:
        return self._variance() if self.mean < math.inf else math.inf

    @property
    def sd(self) -> float:
        return math.sqrt(self.variance)

    @property
    def text(self) -> str:
        """Model text that parses back to this loss."""
        return self._spell(lambda part: part.text)

    @property
    def description(self) -> str:
        """A short line for a reader: the model text, or "2,167 listed outcomes" where that would be long."""
        line = rounded(self._spell(lambda part: part.description))
        return line if len(line) <= _LONGEST_DESCRIPTION else f"{line[: _LONGEST_DESCRIPTION - 1]}…"

    @property
    def error(self) -> float:
        """The estimated relative error from a grid; 0 where the figures are exact."""
        return 0.0

    def __repr__(self) -> str:
        return f"<{self.description}>"

    def cdf(self, x: ArrayLike) -> Floats:
        """P(X <= x)."""
        return self._chance(self._cdf, x, 0.0)

    def sf(self, x: ArrayLike) -> Floats:
        """P(X > x)."""
        return self._chance(self._sf, x, 1.0)

    def at_least(self, x: ArrayLike) -> Floats:
        """P(X >= x), which is the chance of exhausting a layer that ends at x."""
        x = np.asarray(x, dtype=float)
        amounts, chances = self.atoms()
        if not len(amounts):
            return self.sf(x)
        nearest = np.minimum(np.searchsorted(amounts, x), len(amounts) - 1)
        return np.minimum(self.sf(x) + np.where(amounts[nearest] == x, chances[nearest], 0.0), 1.0)

    def quantile(self, level: ArrayLike) -> Floats:
        """The least x with P(X <= x) >= level."""
        return self._amount(self._quantile, level, self.lowest, self.highest)

    def isf(self, chance: ArrayLike) -> Floats:
        """The least x with P(X > x) <= chance: the quantile at 1 - chance, precise far in the tail."""
        return self._amount(self._isf, chance, self.highest, self.lowest)

    def tvar(self, level: ArrayLike) -> Floats:
        """The mean of the quantiles above `level`."""
        start = self.quantile(level)
        return np.minimum(
            start + self.excess(start) / np.maximum(1 - np.asarray(level, dtype=float), 1e-300), self.highest
        )

    def lev(self, limit: ArrayLike, order: int = 1) -> Floats:
        """E[min(X, limit) ** order], for order 1 or 2."""
        return self.layer_moment(0.0, limit, order)

    def excess(self, amount: ArrayLike) -> Floats:
        """E[(X - amount)+], with full precision far in the tail."""
        return self.layer_moment(amount, math.inf)

    def excess_inverse(self, target: ArrayLike) -> Floats:
        """The least amount >= 0 whose expected excess is at most `target`."""
        target = np.asarray(target, dtype=float)
        if self.mean == math.inf:
            return np.where(target == math.inf, 0.0, math.inf)[()]
        result = np.where(target > 0, np.maximum(self.mean - target, 0.0), self.highest)
        inside = (target > 0) & (target < self.mean - self.lowest)
        if inside.any():
            with np.errstate(all="ignore"):
                result[inside] = np.clip(self._excess_inverse(target[inside]), self.lowest, self.highest)
        return result[()]

    def layer_moment(self, bottom: ArrayLike, top: ArrayLike, order: int = 1) -> Floats:
        """E[(min(X, top) - bottom)+ ** order], for order 1 or 2, without cancellation. `top` may be inf."""
        if order not in (1, 2):
            raise InputError(f"The order is {order}. Use 1 for the mean or 2 for the mean square.", "order")
        bottom, top = np.asarray(bottom, dtype=float), np.asarray(top, dtype=float)
        if bottom.shape != top.shape:
            zeros = np.zeros(np.broadcast(bottom, top).shape)
            bottom, top = bottom + zeros, top + zeros
        with np.errstate(all="ignore"):
            return self._any_layer(bottom.ravel(), top.ravel(), order).reshape(top.shape)[()]

    def cgf(self, t: float) -> float:
        """ln E[exp(t X)]."""
        if t == 0:
            return 0.0
        return math.inf if t > self.tail_rate else self._cgf(float(t))

    def tilted(self, t: float) -> "Loss":
        """The Esscher transform. Refused, with the cure, where `cgf(t)` is infinite."""
        if t == 0 or self.lowest == self.highest:
            return self
        self._require_moment(t)
        return self._tilted(float(t))

    def atoms(self) -> tuple[Floats, Floats]:
        """The amounts that have a probability of their own, ascending, and those probabilities."""
        return np.empty(0), np.empty(0)

    def outcomes(self, breaks: ArrayLike = (), tilt: float = 0.0) -> tuple[Floats, Floats]:
        """Ascending amounts and their log probabilities, to take the mean of any function of the loss.

        Exact for a discrete loss. Otherwise a quadrature rule for functions that are smooth between
        `breaks`, and that grow no faster than exp(tilt * x), or than x ** 2 where `tilt` is 0.
        """
        if tilt > 0:
            self._require_moment(tilt)
        breaks = np.asarray(breaks, dtype=float).ravel()
        knots = np.unique(np.append(breaks[(breaks > 0) & (breaks < LARGEST)], 0.0))
        slopes = np.array([0.0, tilt / 2, tilt] if tilt else [0.0])
        with np.errstate(all="ignore"):
            return self._outcomes(knots, np.repeat(slopes[:, None], len(knots), axis=1))

    def log_mean_exp(self, knots: Sequence[float] | Floats, slopes: Sequence[float] | Floats) -> float:
        """ln E[exp(g(X))], where g(0) = 0 and g has slopes[i] from knots[i] on. knots[0] is 0."""
        knots, slopes = np.asarray(knots, dtype=float), np.asarray(slopes, dtype=float)
        reached = np.append(knots[1:] > knots[:-1], True) & (knots < self.highest)
        knots, slopes = knots[reached], slopes[reached]
        if not slopes.any():
            return 0.0
        bends = np.append(True, slopes[1:] != slopes[:-1])
        knots, slopes = knots[bends], slopes[bends]
        if len(knots) == 1:
            return self.cgf(slopes[0])
        if slopes[-1] > 0 and slopes[-1] >= self.tail_rate:
            return math.inf
        with np.errstate(all="ignore"):
            return self._log_mean_exp(knots, slopes)

    def discretise(self, step: float, size: int) -> Floats:
        """Mean-preserving probabilities at 0, step, ..., (size - 1) * step. What lies beyond is left out."""
        with np.errstate(all="ignore"):
            return np.maximum(-np.diff(self._cells(0.0, step, size), prepend=1.0), 0.0)

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        """Independent draws."""
        return self.isf(1 - rng.random(size))

    @abstractmethod
    def _spell(self, part: Callable[["Loss"], str]) -> str:
        """The model text, with `part` to spell the losses that this one is built from."""

    @abstractmethod
    def _cdf(self, x: Floats) -> Floats:
        """For lowest <= x < highest."""

    @abstractmethod
    def _sf(self, x: Floats) -> Floats:
        """For lowest <= x < highest."""

    @abstractmethod
    def _layer(self, bottom: Floats, top: Floats, order: int) -> Floats:
        """For lowest <= bottom < top <= highest."""

    @abstractmethod
    def _outcomes(self, knots: Floats, slopes: Floats) -> tuple[Floats, Floats]:
        """A rule for `outcomes`. Between each knot and the next, however unlikely that stretch, it must
        integrate exp(s x) for the s in that knot's column of `slopes`."""

    def _mean(self) -> float:
        return float(self.excess(0.0))

    def _variance(self) -> float:
        square = float(self.layer_moment(self.lowest, math.inf, 2))
        variance = square - (self.mean - self.lowest) ** 2
        if not variance < 1e-4 * square:
            return variance
        amounts, logs = self.outcomes()
        return float(np.exp(logs) @ (amounts - self.mean) ** 2)

    def _quantile(self, level: Floats) -> Floats:
        result = np.empty(len(level))
        low = level < 0.5
        result[low] = self._onto_atoms(self._solve(self.cdf, level[low]), self.cdf, level[low])
        result[~low] = self._isf(1 - level[~low])
        return result

    def _isf(self, chance: Floats) -> Floats:
        # A root finder could only halve its way up to the jump at a limit.
        roots, below = np.full(len(chance), self.highest), np.ones(len(chance), dtype=bool)
        if self.highest < math.inf:
            below = chance >= self.at_least(self.highest)
        roots[below] = self._solve(lambda x: -np.log(self.sf(x)), -np.log(chance[below]))
        return self._onto_atoms(roots, lambda x: -self.sf(x), -chance)

    def _excess_inverse(self, target: Floats) -> Floats:
        return self._solve(lambda x: -np.log(self.excess(x)), -np.log(target))

    @property
    def _on_grid(self) -> bool:
        """Whether any part of this loss is a sum that needs a grid."""
        return False

    @remembered
    def _practically_lowest(self) -> float:
        return float(self.quantile(1e-30))

    @remembered
    def _mild_rule(self) -> tuple[Floats, Floats]:
        """One rule that serves every mild tilt of a limited loss, of which a pool asks for thousands."""
        return self._outcomes(np.zeros(1), np.linspace(-_MILD, _MILD, 5)[:, None] / self.highest)

    def _cgf(self, t: float) -> float:
        with np.errstate(all="ignore"):
            if 0 < abs(t) * self.highest <= _MILD and not self._on_grid:
                amounts, logs = self._mild_rule
                return log_mean(t * amounts, logs)
            return math.inf if t >= self.tail_rate else self._log_mean_exp(np.zeros(1), np.array([t]))

    def _log_mean_exp(self, knots: Floats, slopes: Floats) -> float:
        amounts, logs = self._outcomes(knots, np.array([0 * slopes, slopes]))
        return log_mean(exponent(knots, slopes, amounts), logs)

    def _tilted(self, t: float) -> "Loss":
        return Loss._any_tilt(self, t)

    def _cells(self, start: float, step: float, size: int) -> Floats:
        """The mean of P(X > x) over each of `size` steps from `start`."""
        edges = start + step * np.arange(size + 1.0)
        return self._any_layer(edges[:-1], edges[1:], 1) / step

    def _any_layer(self, bottom: Floats, top: Floats, order: int) -> Floats:
        if self.highest < math.inf:
            top = np.minimum(top, self.highest)
        start = np.maximum(bottom, self.lowest)
        wide = top > start
        if 0 < np.count_nonzero(wide) == len(top):  # several times quicker than all() on a few amounts
            moment = self._layer(start, top, order)
        else:
            moment = np.zeros(len(top))
            if wide.any():
                moment[wide] = self._layer(start[wide], top[wide], order)
        if not np.count_nonzero(bottom < self.lowest):
            return moment
        certain = np.maximum(np.minimum(top, self.lowest) - bottom, 0.0)
        if order == 1:
            return certain + moment
        return moment + np.where(certain > 0, certain * (certain + 2 * self._any_layer(start, top, 1)), 0.0)

    def _chance(self, function: Callable[[Floats], Floats], x: ArrayLike, below: float) -> Floats:
        x = np.asarray(x, dtype=float)
        inside = (x >= self.lowest) & (x < self.highest)
        result = np.where(x < self.lowest, below, 1 - below)
        if np.count_nonzero(inside):
            with np.errstate(all="ignore"):
                result[inside] = np.minimum(np.maximum(function(x[inside]), 0.0), 1.0)
        return result[()]

    def _amount(
        self, function: Callable[[Floats], Floats], level: ArrayLike, at_0: float, at_1: float
    ) -> Floats:
        level = np.asarray(level, dtype=float)
        if (wrong := np.flatnonzero(~((level >= 0) & (level <= 1)))).size:
            raise InputError(
                f"{level.flat[wrong[0]]:.12g} is not a probability. Give a level from 0 to 1, such as 0.995.",
                index=int(wrong[0]) if level.size > 1 else None,
            )
        result = np.where(level == 0, at_0, at_1)
        inside = (level > 0) & (level < 1)
        if inside.any():
            with np.errstate(all="ignore"):
                result[inside] = np.clip(function(level[inside]), self.lowest, self.highest)
        return result[()]

    def _solve(self, function: Callable[[Floats], Floats], target: Floats) -> Floats:
        """Where an increasing function of the amount meets each target."""
        if not len(target):
            return target
        unit = self.mean - self.lowest if self.lowest < self.mean < math.inf else 1.0
        for most in (6, 30, 480):
            rungs = np.append(0.0, unit * 4.0 ** np.arange(-min(most, 60), most)) + self.lowest
            rungs = np.unique(np.minimum(rungs, min(self.highest, 1e300)))
            values = function(rungs)
            if values[-1] >= target.max() or rungs[-1] == self.highest:
                break
        above = np.clip(np.searchsorted(values, target), 1, len(rungs) - 1)
        roots = solve_increasing(function, target, rungs[above - 1], rungs[above])
        return np.where(target > values[-1], self.highest, roots)

    def _onto_atoms(self, roots: Floats, function: Callable[[Floats], Floats], target: Floats) -> Floats:
        """A root finder only comes near a jump. A level that falls within one belongs to it exactly."""
        amounts, chances = self.atoms()
        if not len(amounts):
            return roots
        after, target = function(amounts), target - np.minimum(4e-16, 1e-12 * np.abs(target))
        first = np.minimum(np.searchsorted(after, target), len(amounts) - 1)
        within = (after[first] >= target) & (after[first] - chances[first] < target)
        return np.where(within, amounts[first], roots)

    def _require_moment(self, t: float) -> None:
        if 0 < t * self.highest < 700:  # a limited loss has every moment that a double can hold
            return
        if t >= self.tail_rate or self.cgf(t) == math.inf:
            size = "infinite" if t >= self.tail_rate else "too large to compute"
            raise InputError(
                f"The exponential moment of {self.description} is {size} at a risk tolerance of "
                f"{amount(1 / t)}. Set a limit on the loss, as in limit(loss, at=1000000), or lower the one "
                "that it has, and check that the tolerance is in the same unit as the loss."
            )
