"""What a layer table is applied to: one loss, or each of a year's claims."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from xlrisk.arrays import Floats
from xlrisk.errors import warn
from xlrisk.losses import Loss, claim_count, compound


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
        count = claim_count(self.expected_claims, self.variance_to_mean)
        if abs((ratio := count.variance / count.mean) - self.variance_to_mean) > 0.005:
            warn(
                f"Figures for the year's total use a variance to mean of {ratio:.2f}, not "
                f"{self.variance_to_mean:.2f}: the nearest that a binomial count with this mean can have."
            )
        return compound(count, loss)

    def chance_in_period(self, chance: ArrayLike) -> Floats:
        """The chance that at least one claim does what each does with `chance`."""
        count = claim_count(self.frequency, self.dispersion)
        with np.errstate(divide="ignore"):
            return -np.expm1(count.log_pgf(-np.asarray(chance, dtype=float)))
