"""A loss with finitely many outcomes."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from xlrisk.arrays import Floats
from xlrisk.losses.base import Loss
from xlrisk.losses.families.segments import Segmented
from xlrisk.losses.numerics import binned, merged, suffix_sums
from xlrisk.losses.values import (
    amounts_of,
    numbers_of,
    read_only,
    remembered,
    rounded,
    shares_of,
    spelt,
    spelt_list,
)
from xlrisk.wording import counted


class Discrete(Segmented):
    """Listed amounts, equally likely unless probabilities are given."""

    _chances: Floats | None
    """None where the knots are equally likely. They may then repeat, which spares a long listing a pass."""

    def __init__(self, values: ArrayLike, probabilities: ArrayLike | None = None) -> None:
        if probabilities is None:
            knots, chances = np.sort(numbers_of(values, "loss")), None
            if not 0 <= knots[0] <= knots[-1] <= 1e100:
                amounts_of(values)
            after = np.arange(len(knots) - 1.0, -1.0, -1.0)
            after /= len(knots)
            self._hold(knots, chances, after)
        else:
            amounts = amounts_of(values)
            self._weigh(amounts, shares_of(probabilities, len(amounts)))

    @classmethod
    def weighted(cls, amounts: Floats, weights: Floats) -> "Discrete":
        """From amounts that are known to be sound, and weights in proportion to their probabilities."""
        loss = cls.__new__(cls)
        loss._weigh(amounts, weights / weights.sum())
        return loss

    def _weigh(self, amounts: Floats, chances: Floats) -> None:
        amounts, chances = merged(amounts[chances > 0], chances[chances > 0])
        self._hold(amounts, read_only(chances), np.minimum(suffix_sums(chances)[1:], 1.0))

    def _hold(self, knots: Floats, chances: Floats | None, after: Floats) -> None:
        ends = {"lowest": float(knots[0]) + 0.0, "highest": float(knots[-1]) + 0.0}
        self._set(_knots=read_only(knots), _chances=chances, _after=after, **ends)

    @remembered
    def _atoms(self) -> tuple[Floats, Floats]:
        if self._chances is not None:
            return self._knots, self._chances
        starts = np.flatnonzero(np.append(True, self._knots[1:] > self._knots[:-1]))
        count = len(self._knots)
        return read_only(self._knots[starts]), read_only(np.diff(starts, append=count) / count)

    @property
    def values(self) -> Floats:
        """The possible amounts, ascending, each once."""
        return self._atoms[0]

    @property
    def probabilities(self) -> Floats:
        return self._atoms[1]

    def atoms(self) -> tuple[Floats, Floats]:
        return self._atoms

    def mapped(self, function: Callable[[Floats], Floats]) -> "Discrete":
        """The loss with each amount replaced by its image."""
        if self._chances is None:
            return Discrete(function(self._knots))
        return Discrete.weighted(function(self._knots), self._chances)

    @property
    def description(self) -> str:
        if len(self.values) <= 12 and len(line := rounded(self.text)) <= 120:
            return line
        return counted(len(self._knots), "listed outcome")

    def _spell(self, part: Callable[[Loss], str]) -> str:
        return spelt("discrete", values=spelt_list(self.values), probabilities=spelt_list(self.probabilities))

    @remembered
    def _cumulative(self) -> Floats:
        if self._chances is None:
            return np.arange(1, len(self._knots) + 1) / len(self._knots)
        rising = np.cumsum(self._chances)
        return np.where(rising < 0.5, rising, 1 - self._after)

    def _cdf(self, x: Floats) -> Floats:
        return self._cumulative[self._segment(x)]

    def _quantile(self, level: Floats) -> Floats:
        slack = np.minimum(1e-13 * level, 1e-13 * (1 - level) + 3e-16)  # 0.1 + 0.7 must reach 0.8
        return self._knots[np.searchsorted(self._cumulative, level - slack)]

    def _variance(self) -> float:
        return float(self.probabilities @ (self.values - self.mean) ** 2)

    @remembered
    def _logs(self) -> Floats:
        return read_only(np.log(self.probabilities))

    def _outcomes(self, knots: Floats, slopes: Floats) -> tuple[Floats, Floats]:
        return self.values, self._logs

    def _tilted(self, t: float) -> Loss:
        logs = self._logs + t * self.values
        return Discrete.weighted(self.values, np.exp(logs - logs.max()))

    def _cells(self, start: float, step: float, size: int) -> Floats:
        place = np.clip((self.values - start) / step, 0, size)
        nearest = np.round(place)
        place = np.where(np.abs(place - nearest) <= 1e-15 * (nearest + start / step), nearest, place)
        cell = place.astype(np.intp)
        partly = binned(cell, self.probabilities * (place - cell), size + 1)
        return suffix_sums(binned(cell, self.probabilities, size + 1))[1:-1] + partly[:-1]
