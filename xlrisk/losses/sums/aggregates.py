"""Sums of independent losses, and of a random number of claims."""

import dataclasses
import math
from collections.abc import Callable, Sequence

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.errors import InputError
from xlrisk.losses.base import Loss
from xlrisk.losses.derived.transforms import Scaled, limit, scale
from xlrisk.losses.families.counts import Count
from xlrisk.losses.families.discrete import Discrete
from xlrisk.losses.numerics import common_unit, tidied
from xlrisk.losses.sums.atomic import added
from xlrisk.losses.sums.fourier import Repeated, Term
from xlrisk.losses.sums.gridded import Gridded
from xlrisk.losses.sums.tabulation import Effort
from xlrisk.losses.values import remembered, spelt
from xlrisk.roots import solve_increasing

_MOST_DRAWS = 20_000_000


def independent_sum(losses: Sequence[Loss], points: int | None = None) -> Loss:
    """The sum of independent losses. The grid chooses itself, unless `points` fixes its size."""
    return summed(losses, _effort(points))


def compound(count: Count, severity: Loss, points: int | None = None) -> Loss:
    """The sum of `count` independent claims. The grid chooses itself, unless `points` fixes its size."""
    effort = _effort(points)
    if not count.mean or not severity.highest:
        return Discrete([0.0])
    if count.lowest == count.highest and (severity.lowest == severity.highest or count.highest == 1):
        return scale(severity, count.highest)
    return Compound(count, opened(severity), effort)


def _effort(points: int | None) -> Effort:
    if points is not None and points not in [2**power for power in range(10, 25)]:
        raise InputError(f"{points} is not a size of grid. Use a power of 2 from 2**10 to 2**24.", "points")
    return Effort(points=points and int(points))


def opened(loss: Loss) -> Loss:
    """A multiple of a sum as a sum of multiples, which can join a larger sum without a grid of its own."""
    if isinstance(loss, Scaled) and isinstance(inner := loss.loss, Compound):
        return Compound(inner.count, opened(scale(inner.severity, loss.by)), inner._effort)
    if isinstance(loss, Scaled) and isinstance(inner := loss.loss, Sum):
        return summed([scale(part, loss.by) for part in inner.losses], inner._effort)
    return loss


def summed(losses: Sequence[Loss], effort: Effort) -> Loss:
    parts = [loss for loss in losses if loss.highest > 0]
    if len(parts) < 2:
        return parts[0] if parts else Discrete([0.0])
    listed = [part for part in parts if isinstance(part, Discrete)]
    if len(listed) == len(parts) and (exact := _listed_sum(listed, 4 * effort.budget)):
        return exact
    return Sum(tuple(map(opened, parts)), effort)


def _listed_sum(parts: list[Discrete], budget: int) -> Discrete | None:
    """The sum outcome by outcome, where that is quick and no probability underflows."""
    if sum(math.log(part.probabilities.min()) for part in parts) < -690:
        return None
    unit = common_unit(np.concatenate([part.values for part in parts]), budget)
    spans = [part.highest / unit + 1 for part in parts] if unit else [math.inf]
    work = sum(spans) * sum(len(part.values) for part in parts)
    if (
        unit
        and sum(spans) <= budget
        and work <= min(200 * budget, 50 * math.prod(len(p.values) for p in parts))
    ):
        chances = np.ones(1)
        for part in parts:
            steps = np.round(part.values / unit).astype(np.intp)
            before, chances = chances, np.zeros(len(chances) + steps[-1])
            for step, chance in zip(steps.tolist(), part.probabilities.tolist(), strict=True):
                chances[step : step + len(before)] += chance * before
        return Discrete.weighted(tidied(unit * np.arange(len(chances), dtype=float)), chances)
    atoms = parts[0].atoms()
    for part in parts[1:]:
        if len(atoms[0]) * len(part.values) > budget:
            return None
        atoms = added(atoms, part.atoms())
    return Discrete.weighted(tidied(atoms[0]), atoms[1])


def _term(loss: Loss) -> Term:
    return loss._term if isinstance(loss, Gridded) else loss


def _capped(loss: Loss, at: float) -> Loss:
    return loss._capped(at) if isinstance(loss, Gridded) else limit(loss, at)


class Sum(Gridded):
    losses: tuple[Loss, ...]

    def __init__(self, losses: tuple[Loss, ...], effort: Effort) -> None:
        ends = np.array([math.fsum(loss.lowest for loss in losses), sum(loss.highest for loss in losses)])
        lowest, highest = tidied(ends).tolist()
        self._set(
            losses=losses, lowest=lowest, highest=highest, _effort=effort, _term=tuple(map(_term, losses))
        )

    @remembered
    def tail_rate(self) -> float:
        return min(loss.tail_rate for loss in self.losses)

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return sum((loss.sample(rng, size) for loss in self.losses), np.zeros(size))

    def _spell(self, part: Callable[[Loss], str]) -> str:
        return spelt("sum", *map(part, self.losses))

    def _mean(self) -> float:
        return sum(loss.mean for loss in self.losses)

    def _variance(self) -> float:
        return sum(loss.variance for loss in self.losses)

    def _cgf(self, t: float) -> float:
        return sum(loss.cgf(t) for loss in self.losses)

    def _tilted_with(self, t: float, effort: Effort) -> "Sum":
        return Sum(tuple(opened(loss.tilted(t)) for loss in self.losses), effort)

    def _capped(self, at: float) -> "Sum":
        return Sum(
            tuple(_capped(loss, at) for loss in self.losses), dataclasses.replace(self._effort, memo=None)
        )


class Compound(Gridded):
    count: Count
    severity: Loss

    def __init__(self, count: Count, severity: Loss, effort: Effort) -> None:
        ends = np.array([count.lowest * severity.lowest, count.highest * severity.highest])
        lowest, highest = tidied(ends).tolist()
        self._set(count=count, severity=severity, lowest=lowest, highest=highest)
        self._set(_effort=effort, _term=Repeated(count, _term(severity)))

    @remembered
    def tail_rate(self) -> float:
        """A negative binomial count has a tail of its own, even where the claims are limited."""
        claim, most = self.severity, self.count.tail_rate
        if most == math.inf or claim.tail_rate == 0:
            return claim.tail_rate
        high = min(most / claim.mean, claim.tail_rate)  # by Jensen's inequality
        return float(
            solve_increasing(lambda t: np.log(np.array(claim.cgf(float(t)))), math.log(most), 0.0, high)
        )

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        if self.count.mean * size > _MOST_DRAWS:
            return super().sample(rng, size)
        years = np.repeat(np.arange(size), self.count.sample(rng, size))
        return np.bincount(years, self.severity.sample(rng, len(years)), size).astype(float)

    def _spell(self, part: Callable[[Loss], str]) -> str:
        return spelt("compound", self.count.text, part(self.severity))

    def _mean(self) -> float:
        return self.count.mean * self.severity.mean

    def _variance(self) -> float:
        return self.count.mean * self.severity.variance + self.count.variance * self.severity.mean**2

    def _cgf(self, t: float) -> float:
        return self.count.cgf(self.severity.cgf(t))

    def _tilted_with(self, t: float, effort: Effort) -> "Compound":
        return Compound(self.count.tilted(self.severity.cgf(t)), opened(self.severity.tilted(t)), effort)

    def _capped(self, at: float) -> "Compound":
        return Compound(self.count, _capped(self.severity, at), self._effort)
