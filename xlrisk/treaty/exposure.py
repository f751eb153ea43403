"""What a layer table is applied to: one loss, or each of a year's claims."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from xlrisk.arrays import Floats
from xlrisk.errors import InputError
from xlrisk.losses import Binomial, Loss, NegativeBinomial, Poisson, compound


@dataclass(frozen=True)
class Exposure:
    """A loss, and how often it comes.

    Without `expected_claims` the loss comes once, and every figure is `per` that one outcome. With it, the
    layers apply to each claim, and expected losses and variances are per year.
    """

    loss: Loss
    per: str = "year"
    expected_claims: float | None = None
    variance_to_mean: float = 1.0

    @property
    def period(self) -> str:
        """What an expected loss or a premium covers."""
        return self.per if self.expected_claims is None else "year"

    @property
    def frequency(self) -> float:
        return 1.0 if self.expected_claims is None else self.expected_claims

    @property
    def dispersion(self) -> float:
        """The variance of the number of losses over its mean."""
        return 0.0 if self.expected_claims is None else self.variance_to_mean

    @cached_property
    def mean(self) -> float:
        return self.frequency * self.loss.mean

    @cached_property
    def variance(self) -> float:
        if math.isinf(self.loss.variance):
            return math.inf
        return self.frequency * (self.loss.variance + self.dispersion * self.loss.mean**2)

    def yearly(self, loss: Loss) -> Loss:
        """The period's total, where each claim costs `loss`."""
        if self.expected_claims is None:
            return loss
        mean, ratio = self.expected_claims, self.variance_to_mean
        if ratio >= 1:
            return compound(Poisson(mean) if ratio == 1 else NegativeBinomial(mean, ratio), loss)
        trials = mean / (1 - ratio)
        if not math.isclose(trials, round(trials), rel_tol=1e-9):
            raise InputError(
                f"A variance to mean below 1 is taken as a binomial count, which needs a whole number of "
                f"risks, but expected claims / (1 - variance to mean) is {trials:.6g}. Adjust either figure.",
                "variance_to_mean",
            )
        return compound(Binomial(round(trials), 1 - ratio), loss)

    def chance_in_period(self, chance: ArrayLike) -> Floats:
        """The chance that at least one claim does what each does with `chance`."""
        chance = np.asarray(chance, dtype=float)
        excess = self.dispersion - 1
        if excess == 0:
            return -np.expm1(-self.frequency * chance)
        with np.errstate(divide="ignore"):
            return -np.expm1(-self.frequency / excess * np.log1p(excess * chance))
