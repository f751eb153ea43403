"""Years of losses, each with what every layer recovers in it and what reinstating that costs."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse, special

from xlrisk.arrays import Floats, Indices
from xlrisk.losses import Discrete, Loss, claim_count
from xlrisk.losses.numerics import binned
from xlrisk.treaty.annual import AnnualLayer
from xlrisk.treaty.exposure import Exposure

_SINGLE_CLAIMS = 25.0
"""At least this many of a year's largest claims are drawn one by one."""
_DRAWS_AT_ONCE, _CELLS_AT_ONCE = 500_000, 2**22
_LOGITS, _REACH = 2**15, 23.0  # chances from 1e-10 to as near 1, in steps of 0.14%

Batch = tuple[Floats, Indices, Floats]
"""Some years' gross losses, then the position among them and the amount of each loss that a layer may see."""


@dataclass(frozen=True, eq=False)
class CoverYears:
    """A programme is a `cover`: the share placed of each layer, then the premium paid for each.

    A year's net loss is `gross + effects @ cover`. So `effects` has each layer's recovery, negated, and then
    its reinstatement premium as a share of its premium. Most years reach few layers, and it is kept sparse.
    """

    layers: Sequence[AnnualLayer]
    gross: Floats
    effects: sparse.csc_array
    chances: Floats

    @classmethod
    def of(
        cls, layers: Sequence[AnnualLayer], batches: Iterable[Batch], chances: Floats | None
    ) -> "CoverYears":
        """`chances` is None for years that are equally likely."""
        grosses: list[Floats] = []
        rows: list[list[np.ndarray]] = [[] for _ in layers]
        paid: list[list[Floats]] = [[] for _ in layers]
        for gross, years, amounts in batches:
            start = sum(map(len, grosses))
            grosses.append(gross)
            for index, layer in enumerate(layers):
                hit = amounts > layer.attachment
                inside = binned(
                    years[hit], np.minimum(amounts[hit] - layer.attachment, layer.limit), len(gross)
                )
                paying = np.flatnonzero(inside > layer.annual_deductible)
                rows[index].append((start + paying).astype(np.int32))
                paid[index].append(np.minimum(inside[paying] - layer.annual_deductible, layer.cover))
        gross = np.concatenate(grosses)
        chances = np.full(len(gross), 1 / len(gross)) if chances is None else chances / chances.sum()
        return cls(layers, gross, _effects(layers, rows, paid, len(gross)), chances)

    @cached_property
    def means(self) -> Floats:
        """Of each column of `effects`."""
        return self.chances @ self.effects

    @property
    def expected_recoveries(self) -> Floats:
        return -self.means[: len(self.layers)]

    @property
    def expected_reinstatements(self) -> Floats:
        return self.means[len(self.layers) :]

    @cached_property
    def covariances(self) -> Floats:
        """Of the gross loss and the effects, from centred blocks of years so that no digits cancel."""
        means = np.append(self.chances @ self.gross, self.means)
        total, step = np.zeros((len(means), len(means))), max(1, _CELLS_AT_ONCE // len(means))
        for start in range(0, len(self.gross), step):
            rows = slice(start, start + step)
            block = np.column_stack([self.gross[rows], self.effects[rows].toarray()]) - means
            total += block.T @ (self.chances[rows, None] * block)
        return total

    def mean(self, amounts: Floats) -> float:
        # Not `@`, whose threads cost far more than they save when the machine is busy.
        return float(np.einsum("i,i", self.chances, amounts))

    def net(self, cover: Floats) -> Floats:
        """Each year's loss less its recoveries, with its reinstatement premiums."""
        return self.gross + self.effects @ cover

    def quantile(self, amounts: Floats, return_period: float) -> float:
        """The least amount that a year exceeds at most once in `return_period`."""
        chance = (1 + 1e-9) / return_period  # ten years of 10% each must fill 1 in 10
        # Only the worst years need sorting, and every 16th year shows about where they start.
        sample = np.sort(amounts[::16])
        order = np.flatnonzero(amounts >= sample[max(int(len(sample) * (1 - 1.5 * chance)) - 8, 0)])
        if not self.chances[order].sum() > 1.001 * chance:
            order = np.arange(len(amounts))
        order = order[np.argsort(-amounts[order])]
        within = np.searchsorted(self.chances[order].cumsum(), chance, "right")
        return float(amounts[order[min(int(within), len(order) - 1)]])

    def tail(self, amounts: Floats, return_period: float) -> tuple[float, float]:
        """VaR and TVaR."""
        start = self.quantile(amounts, return_period)
        return start, start + return_period * self.mean(np.maximum(amounts - start, 0))

    def variance(self, amounts: Floats) -> float:
        return self.mean((amounts - self.mean(amounts)) ** 2)


def _effects(
    layers: Sequence[AnnualLayer], rows: list[list[np.ndarray]], paid: list[list[Floats]], count: int
) -> sparse.csc_array:
    """Filled in place, and emptying the lists as it goes, so that a million years are not held twice."""
    sizes = [sum(map(len, parts)) for parts in rows]
    charged = [size * any(layer.reinstatements or ()) for size, layer in zip(sizes, layers, strict=True)]
    starts = np.cumsum([0, *sizes, *charged])
    values, places = np.empty(starts[-1]), np.empty(starts[-1], dtype=np.int32)
    for index, layer in enumerate(layers):
        years, recoveries = np.concatenate(rows.pop(0)), np.concatenate(paid.pop(0))
        own, other = (slice(*starts[column : column + 2]) for column in (index, index + len(layers)))
        places[own], values[own] = years, -recoveries
        if charged[index]:
            places[other], values[other] = years, layer.reinstatement_share(recoveries)
    return sparse.csc_array((values, places, starts.astype(np.int32)), (count, 2 * len(layers)))


def single_losses(layers: Sequence[AnnualLayer], amounts: Floats, chances: Floats | None) -> CoverYears:
    """Years of one loss each."""
    return CoverYears.of(layers, [(amounts, np.arange(len(amounts)), amounts)], chances)


def single_claims(exposure: Exposure, layers: Sequence[AnnualLayer]) -> tuple[float, float]:
    """The amount above which claims are drawn one by one, and how many a year has. No layer is below it."""
    loss, frequency = exposure.loss, exposure.frequency
    if frequency <= 2 * _SINGLE_CLAIMS:
        return -math.inf, frequency
    # Just under an outcome, so that the claims of that size are among the large ones.
    large = float(loss.isf(_SINGLE_CLAIMS / frequency)) * (1 - 1e-9)
    threshold = min(large, *(layer.attachment for layer in layers))
    return threshold, frequency * float(loss.sf(threshold))


def simulated(
    exposure: Exposure, layers: Sequence[AnnualLayer], count: int, rng: np.random.Generator
) -> CoverYears:
    return CoverYears.of(layers, _batches(exposure, layers, count, rng), None)


def _batches(
    exposure: Exposure, layers: Sequence[AnnualLayer], count: int, rng: np.random.Generator
) -> Iterator[Batch]:
    loss, number = exposure.loss, claim_count(exposure.frequency, exposure.dispersion)
    threshold, singles = single_claims(exposure, layers)
    share = min(singles / exposure.frequency, 1.0)
    draw, step = _sampler(loss, share), max(1, int(_DRAWS_AT_ONCE / max(singles, 1)))
    for start in range(0, count, step):
        claims = number.sample(rng, min(step, count - start))
        large = claims if share == 1 else rng.binomial(claims, share)
        years = np.repeat(np.arange(len(claims)), large)
        amounts = rng.permutation(draw(np.sort(rng.random(len(years)))))  # in order, they are found faster
        gross = binned(years, amounts, len(claims))
        if share < 1:
            gross += _small_totals(loss, threshold, claims - large, rng)
        yield gross, years, amounts


def _small_totals(loss: Loss, threshold: float, counts: np.ndarray, rng: np.random.Generator) -> Floats:
    """The sum of each year's claims up to the threshold, as a gamma with their mean and variance."""
    above = float(loss.sf(threshold))
    mean, square = ((float(loss.lev(threshold, n)) - above * threshold**n) / (1 - above) for n in (1, 2))
    variance = square - mean**2
    if not (mean > 0 and variance > 1e-9 * square):
        return counts * max(mean, 0.0)
    return rng.gamma(counts * mean**2 / variance, variance / mean)


def _sampler(loss: Loss, share: float) -> Callable[[Floats], Floats]:
    """From uniform draws to the largest `share` of the losses."""
    if isinstance(loss, Discrete):
        return lambda draws: loss.isf(share * draws)
    # A mixture's or a compound's quantile is a search, which is too slow for millions of claims.
    logits = np.linspace(-_REACH, _REACH, _LOGITS + 1)
    amounts = loss.isf(share * special.expit(logits))
    rises = np.append(np.diff(amounts), 0.0)

    def draw(draws: Floats) -> Floats:
        places = np.clip((special.logit(draws) + _REACH) * (_LOGITS / (2 * _REACH)), 0, _LOGITS)
        cells = places.astype(np.intp)
        return amounts[cells] + (places - cells) * rises[cells]

    return draw
