"""A listing of claims as evidence: which count, which are censored, and how they grow from year to year."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from xlrisk.arrays import Floats
from xlrisk.errors import InputError, blaming
from xlrisk.losses.numerics import binned
from xlrisk.losses.values import amounts_of, non_negative, numbers_of
from xlrisk.wording import amount, percent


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


def _with_years(claims: ArrayLike, years: ArrayLike) -> tuple[Floats, Floats]:
    claims = amounts_of(claims, "claim")
    with blaming("years"):
        years = amounts_of(years, "year")
        if len(years) != len(claims):
            raise InputError(f"There are {len(years):,} years for {len(claims):,} claims. Give one for each.")
    return claims, years


def trended(claims: ArrayLike, years: ArrayLike, rate: float, to_year: float | None = None) -> Floats:
    """The claims as they would be in `to_year` (by default the latest), having grown by `rate` a year."""
    claims, years = _with_years(claims, years)
    if not -0.5 < rate < 1:
        raise InputError(f"The trend is {percent(rate)} a year. Write 5% or 0.05, not 5.", "trend")
    spans = (years.max() if to_year is None else to_year) - years
    if not np.abs(spans).max() <= 300:
        raise InputError(
            f"A claim would be trended over {amount(float(np.abs(spans).max()))} years. Give calendar years, "
            "such as 2024, and not dates.",
            "years",
            int(np.abs(spans).argmax()),
        )
    return claims * (1 + rate) ** spans


def estimate_trend(claims: ArrayLike, years: ArrayLike) -> tuple[float, float]:
    """The yearly growth of claims and its standard error, by least squares on their logarithms.

    A fixed reporting threshold hides growth, so the estimate is too low for a listing of large claims only.
    """
    claims, years = _with_years(claims, years)
    logs, years = np.log(claims[claims > 0]), years[claims > 0]
    if len(logs) < 3 or years.min() == years.max():
        raise InputError("A trend needs at least 3 claims above 0, from at least 2 different years.")
    years = years - years.mean()
    slope = float(years @ logs / (years @ years))
    if abs(slope) > 10:
        raise InputError("The claims change too fast for a yearly trend. Check the years.", "years")
    residuals = logs - logs.mean() - slope * years
    error = np.sqrt(residuals @ residuals / (len(logs) - 2) / (years @ years))
    return float(np.expm1(slope)), float(np.exp(slope) * error)
