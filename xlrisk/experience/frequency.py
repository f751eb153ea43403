"""How many claims the year to be covered will have, how much that varies, and how sure either figure is."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from xlrisk.arrays import Floats
from xlrisk.errors import caution
from xlrisk.losses.history import History
from xlrisk.losses.numerics import binned
from xlrisk.wording import amount

_YEARS_FOR_DISPERSION = 5
_HIGH_DISPERSION = 5
_UNLIKELY = 0.01
_SHORT_YEAR = 0.7  # of the years before it. A smaller fall is no sign of late reporting, however sure.
_MATERIAL = 0.1


@dataclass(frozen=True, eq=False)
class Frequency:
    weights: Floats
    """How often in the coming year each listed claim stands to recur."""
    ratio: float | None = None
    """The variance to mean of a year's count, where there are years enough to tell."""
    years: float = 1.0
    """On which the ratio rests."""

    @property
    def mean(self) -> float:
        return float(f"{self.weights.sum():.14g}")  # 60 claims in 6 years are 10, and not a shade less

    @property
    def uneven(self) -> bool:
        return bool(self.weights.min() < self.weights.max())

    def redrawn(self, rng: np.random.Generator) -> "Frequency":
        """A ratio and a mean that could as well lie behind these counts, by their sampling distributions.

        Redrawing the years would understate both: a few years seldom show their own spread.
        """
        freedom = max(self.years, _YEARS_FOR_DISPERSION) - 1
        ratio = max((self.ratio or 1.0) * freedom / rng.chisquare(freedom), 1.0)
        claims = len(self.weights)
        factor = rng.gamma(claims / ratio + 0.5) * ratio / claims
        return replace(self, weights=self.weights * factor, ratio=ratio)


def _counts(history: History) -> tuple[Floats, Floats, Floats]:
    """Each year's count, the count expected of it, and each claim's weight."""
    volumes, years = history.volumes, len(history.lengths)
    owners = np.zeros(len(history.years), dtype=np.intp)
    if volumes is None:
        seen, coming, whole = history.lengths[:, None], np.ones(1), np.array([history.count])
    else:
        if history.owners is None:
            volumes = volumes.total()
        elif len(volumes.coming) > 1:
            owners = history.owners
        seen, coming = history.lengths[:, None] * volumes.exposures / volumes.development, volumes.coming
        whole = np.where(seen.any(axis=0), seen.sum(axis=0), 1.0)
    expected = seen @ (np.bincount(owners, minlength=len(whole)) / whole)
    return binned(history.years, np.ones(len(owners)), years), expected, (coming / whole)[owners]


def frequency_of(history: History) -> Frequency:
    counts, expected, weights = _counts(history)
    if history.chances is not None:
        mean = float(history.chances @ counts)
        ratio = max(float(history.chances @ counts**2) - mean**2, 0.0) / mean
        return Frequency(history.chances[history.years], max(ratio, 1.0))
    free = history.count - float(history.lengths.sum())
    seen = expected > 0
    years = int(seen.sum()) + free
    if free < -1e-9 or years < (2 if history.volumes else _YEARS_FOR_DISPERSION):
        return Frequency(weights, None, years)
    spread = float(((counts - expected)[seen] ** 2 / expected[seen]).sum()) + free * float(weights.sum())
    # Fewer swings than Poisson's in a few years are luck, and no reason to charge less.
    return Frequency(weights, max(spread / (years - 1), 1.0), years)


def count_warning(history: History, frequency: Frequency) -> str:
    """What to say of counts that look like growth or late reporting rather than chance, or ""."""
    counts, expected, _ = _counts(history)
    if history.simulated or history.chances is not None or len(counts) < 3 or not expected.all():
        return ""
    signs, years = [], len(counts)
    before = slice(max(years - 4, 0), -1)
    due = expected[-1] * counts[before].sum() / expected[before].sum()
    if counts[-1] < _SHORT_YEAR * due and special.pdtr(counts[-1], due) < _UNLIKELY / 10:
        signs.append(
            f"{history.names[-1]} has {counts[-1]:,.0f} claims after {counts[-2]:,.0f} the year before, as "
            "if they were not all reported yet"
        )
        years -= 1
    growth, level = _trend(counts[:years], expected[:years])
    if abs(level - 1) > _MATERIAL:
        signs.append(
            f"the number of claims {'grows' if growth > 0 else 'falls'} by about {abs(growth):.0%} a year, "
            f"and had reached {amount(level * frequency.mean)} by {history.names[years - 1]}"
        )
    if not signs and (frequency.ratio or 1) > _HIGH_DISPERSION:
        signs.append("the yearly number of claims swings widely, which may be a change in the book")
    if not signs:
        return ""
    spread = (
        f", with a variance {amount(frequency.ratio or 1)} times its mean"
        if (frequency.ratio or 1) > 1
        else ""
    )
    cure = (
        "Check the exposures and the development factors"
        if history.volumes
        else "Enter Coming exposure, and give each year's exposure and development factor on a sheet called "
        "Exposure history"
    )
    seen = (
        f"In the listing, {'; and '.join(signs)}. "
        f"This was taken for chance: the count is {amount(frequency.mean)} a year"
    )
    return caution(f"{seen}{spread}. {cure}, or end the listing sooner with Data to.", f"{seen}.", grave=True)


def _trend(counts: Floats, expected: Floats) -> tuple[float, float]:
    """The yearly growth by Poisson regression, and its level in the last year. (0, 1) if it may be chance."""
    if len(counts) < 3 or np.count_nonzero(counts) < 2:
        return 0.0, 1.0
    times, slope = np.arange(len(counts), dtype=float), 0.0
    for _ in range(30):
        fitted = expected * np.exp(slope * (times - times[-1]))
        fitted *= counts.sum() / fitted.sum()
        centred = times - fitted @ times / fitted.sum()
        information = float(fitted @ centred**2)
        slope += float(np.clip(counts @ centred / information, -0.5, 0.5))
    freedom = len(counts) - 2
    scatter = float(((counts - fitted) ** 2 / fitted).sum()) / freedom
    # The slope must stand out both from Poisson's scatter and from the scatter that the years show.
    by_poisson = special.ndtr(-abs(slope) * math.sqrt(information))
    by_years = special.stdtr(freedom, -abs(slope) * math.sqrt(information / max(scatter, 1e-9)))
    if 2 * by_poisson > _UNLIKELY or 2 * by_years > 5 * _UNLIKELY:
        return 0.0, 1.0
    return math.expm1(slope), float(fitted[-1] / expected[-1])
