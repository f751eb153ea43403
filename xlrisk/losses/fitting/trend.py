"""How claims grow from year to year."""

import numpy as np
from numpy.typing import ArrayLike

from xlrisk.arrays import Floats
from xlrisk.errors import InputError, blaming
from xlrisk.losses.values import amounts_of
from xlrisk.wording import amount, percent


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
