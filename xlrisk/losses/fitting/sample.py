"""The claims that a fit rests on: which count, and which are censored."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from xlrisk.arrays import Floats
from xlrisk.errors import InputError, blaming
from xlrisk.losses.numerics import binned
from xlrisk.losses.values import amounts_of, non_negative, numbers_of


@dataclass(frozen=True, eq=False)
class Sample:
    """The claims above a threshold: each amount once, with how many are exact and how many censored."""

    threshold: float
    amounts: Floats
    exact: Floats
    censored: Floats

    @classmethod
    def of(cls, claims: ArrayLike, threshold: float = 0.0, limits: ArrayLike | None = None) -> "Sample":
        """A claim that has reached its limit is censored. A limit of inf or NaN is none."""
        claims = amounts_of(claims, "claim")
        with blaming("threshold"):
            threshold = non_negative("threshold", threshold)
        with blaming("limits"):
            caps = numbers_of(np.inf if limits is None else limits, "limit")
            if len(caps) not in (1, len(claims)):
                raise InputError(
                    f"There are {len(caps):,} limits for {len(claims):,} claims. Give one, or one for each."
                )
            if (caps <= 0).any():
                row = int(np.argmax(caps <= 0))
                raise InputError("A limit must be above 0. Leave it blank where there is none.", index=row)
        return cls.above(claims, claims >= caps, threshold)

    @classmethod
    def above(cls, claims: Floats, censored: np.ndarray, threshold: float) -> "Sample":
        kept = claims > threshold
        amounts, place = np.unique(claims[kept], return_inverse=True)
        return cls(
            threshold, amounts, *(binned(place, flags[kept], len(amounts)) for flags in (~censored, censored))
        )

    @property
    def count(self) -> int:
        return int(self.exact.sum() + self.censored.sum())

    def survival(self) -> Floats:
        """The Kaplan-Meier estimate of the chance of exceeding each amount."""
        at_risk = np.cumsum((self.exact + self.censored)[::-1])[::-1]
        return np.cumprod(1 - self.exact / at_risk, dtype=float)
