"""A frozen scipy.stats distribution as a loss."""

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.errors import InputError
from xlrisk.losses.base import Loss
from xlrisk.losses.families.continuous import Continuous
from xlrisk.losses.families.discrete import Discrete

_MOST_OUTCOMES = 1_000_000


class Frozen(Continuous):
    """It has no model text: `text` only names it."""

    _frozen: Any

    @classmethod
    def of(cls, frozen: Any) -> Loss:
        if not hasattr(frozen, "dist"):
            raise InputError(
                "Give the scipy distribution its parameters, as in scipy.stats.gamma(2, scale=5)."
            )
        lowest, highest = map(float, frozen.support())
        if not lowest >= 0:
            raise InputError(
                "The scipy distribution can be negative, or its parameters are invalid. A loss is 0 or more."
            )
        if not hasattr(frozen.dist, "pmf"):
            return cls(frozen, lowest, highest)
        if highest - lowest > _MOST_OUTCOMES:
            raise InputError(
                "The scipy distribution is discrete, with too many outcomes to list. Write "
                "a count as compound(poisson(mean=3), discrete([1]))."
            )
        listed = getattr(frozen.dist, "xk", None)
        values = np.arange(lowest, highest + 1) if listed is None else listed + (lowest - listed[0])
        return Discrete(values, frozen.pmf(values))

    def __init__(self, frozen: Any, lowest: float, highest: float) -> None:
        self._set(_frozen=frozen, lowest=lowest, highest=highest)
        if highest == math.inf:
            self._set(tail_rate=self._decay())

    def _ask(self, method: str, *arguments: Any) -> Any:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            return getattr(self._frozen, method)(*arguments)

    def _decay(self) -> float:
        """The rate at which the density falls far out, where that rate has settled."""
        x = float(self._ask("isf", 0.01)) * 1e3 ** np.arange(8.0)
        with np.errstate(all="ignore"):
            rates = (self._log_density(x) - self._log_density(2 * x)) / x
        rates = rates[np.isfinite(rates)]
        if len(rates) < 2 or rates[-1] > 1.001 * rates[-2]:
            return math.inf
        return float(rates[-1]) if rates[-1] > 0.999 * rates[-2] else 0.0

    def _spell(self, part: Callable[[Loss], str]) -> str:
        given = [*map(str, self._frozen.args), *(f"{key}={v}" for key, v in self._frozen.kwds.items())]
        return f"scipy.stats.{self._frozen.dist.name}({', '.join(given)})"

    def _cdf(self, x: Floats) -> Floats:
        return self._ask("cdf", x)

    def _sf(self, x: Floats) -> Floats:
        return np.nan_to_num(self._ask("sf", x))

    def _log_density(self, x: Floats) -> Floats:
        return self._ask("logpdf", x)

    def _quantile(self, level: Floats) -> Floats:
        return self._ask("ppf", level)

    def _isf(self, chance: Floats) -> Floats:
        return np.nan_to_num(self._ask("isf", chance), nan=math.inf, posinf=math.inf)

    def _mean(self) -> float:
        mean = float(self._ask("mean"))
        return mean if mean >= 0 else math.inf

    def _variance(self) -> float:
        variance = float(self._ask("var"))
        return variance if variance >= 0 else math.inf

    def _layer(self, bottom: Floats, top: Floats, order: int) -> Floats:
        result = super()._layer(bottom, top, order)
        if (self.mean if order == 1 else self.variance) == math.inf:
            return np.where(top == math.inf, math.inf, result)
        if self.tail_rate > 0 or not (unlimited := top == math.inf).any():
            return result
        # A tail can be so heavy that a share of its mean lies beyond the largest amount that is integrated.
        ends = np.array([self.lowest]), np.array([math.inf])
        rest = self.mean - self.lowest
        whole = rest if order == 1 else self.variance + rest**2
        missing = whole - float(self._integrated(*ends, order)[0])
        return result + unlimited * (missing if missing > 1e-11 * whole else 0.0)
