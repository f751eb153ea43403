"""Losses with a density: closed forms where they keep their precision, and quadrature where they do not."""

import math
from abc import abstractmethod
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from xlrisk.arrays import Floats
from xlrisk.losses.base import Loss
from xlrisk.losses.numerics import LARGEST, ascending, binned, exponent, gauss, ragged, subdivided
from xlrisk.losses.values import remembered, spelt

_LOW_LEVELS = np.array([1e-16, 1e-13, 1e-10, 1e-8, 1e-6, 1e-4, 1e-3, 0.01, 0.04, 0.1, 0.2, 0.35, 0.5])
_TAIL_CHANCES = np.exp(-np.array([1.1, 1.6, 2.3, 3.2, 4.5, 6, 8, 10, 13, 16, 20, *range(24, 706, 5)]))
_NEGLIGIBLE = 42.0  # e ** -42 is below the rounding of a sum
_MOST_CANCELLATION = 1e3
_BATCH = 4096


class Continuous(Loss):
    """A family with a density, and perhaps a chance of its highest amount."""

    family: str
    """The name in model text."""
    parameters: dict[str, float]
    _top_chance: float = 0.0

    def log_density(self, x: ArrayLike) -> Floats:
        x = np.asarray(x, dtype=float)
        with np.errstate(all="ignore"):
            return np.where((x >= self.lowest) & (x <= self.highest), self._log_density(x), -math.inf)[()]

    def atoms(self) -> tuple[Floats, Floats]:
        if not self._top_chance:
            return super().atoms()
        return np.array([self.highest]), np.array([self._top_chance])

    @abstractmethod
    def _log_density(self, x: Floats) -> Floats: ...

    def _partial(self, x: Floats, order: int, upper: bool) -> Floats:
        """E[X ** order; X > x] if `upper`, else E[X ** order; X <= x]. NaN where there is no closed form."""
        return np.full(len(x), math.nan)

    def _define(self, **parameters: float) -> None:
        self._set(parameters=parameters)

    def _spell(self, part: Callable[[Loss], str]) -> str:
        return spelt(self.family, **self.parameters)

    def _primitive(self, x: Floats, order: int, upper: bool) -> tuple[Floats, Floats]:
        """An antiderivative of order * x ** (order - 1) * P(X > x), and the size of its terms."""
        partial = self._partial(x, order, upper)
        edge = np.where(x < math.inf, x**order * self._sf(x), 0.0)
        return edge - partial if upper else edge + partial, partial + edge

    def _layer(self, bottom: Floats, top: Floats, order: int) -> Floats:
        count, ends = len(top), np.concatenate([bottom, top])
        result = np.full(count, math.nan)
        for upper in (True, False) if bottom[0] > self.lowest else (False, True):
            value, size = self._primitive(ends, order, upper)
            moment, size = value[count:] - value[:count], np.maximum(size[count:], size[:count])
            if order == 2:
                value = self._primitive(ends, 1, upper)[0]
                moment = np.where(
                    moment < math.inf, moment - 2 * bottom * (value[count:] - value[:count]), moment
                )
            sound = (moment * _MOST_CANCELLATION >= size) & ((size < math.inf) | (top == math.inf))
            result = np.where(sound & np.isnan(result), moment, result)
            if not np.isnan(result).any():
                return result
        unsound = np.flatnonzero(np.isnan(result))
        for start in range(0, len(unsound), _BATCH):
            batch = unsound[start : start + _BATCH]
            result[batch] = self._integrated(bottom[batch], top[batch], order)
        return result

    def _integrated(self, bottom: Floats, top: Floats, order: int) -> Floats:
        """Layer moments by quadrature of P(X > x), over the rungs of the ladder that each layer spans."""
        ladder = self._ladder
        top = np.maximum(np.minimum(top, ladder[-1]), bottom)
        first = np.searchsorted(ladder, bottom, "right")
        layer, place = ragged(np.maximum(np.searchsorted(ladder, top) - first, 0) + 1)
        rung = np.minimum(first[layer] + place, len(ladder) - 1)
        left = np.maximum(ladder[rung - 1], bottom[layer])
        width = np.maximum(np.minimum(ladder[rung], top[layer]) - left, 0.0)
        nodes, weights = gauss(12)
        steps = width[:, None] * nodes
        heights = self.sf(left[:, None] + steps)
        if order == 2:
            heights = 2 * ((left - bottom[layer])[:, None] + steps) * heights
        return binned(layer, width * (heights @ weights), len(top))

    def _cells(self, start: float, step: float, size: int) -> Floats:
        edges = start + step * np.arange(size + 1.0)
        inside = np.clip(edges, self.lowest, self.highest)
        # Each half takes the antiderivative that is small there, so that differences keep their precision.
        middle = min(int(np.searchsorted(inside, self._median)), size) if self.mean < math.inf else size
        lower = np.diff(self._primitive(inside[: middle + 1], 1, False)[0])
        areas = np.append(lower, np.diff(self._primitive(inside[middle:], 1, True)[0]))
        if np.isnan(areas).any():
            return super()._cells(start, step, size)
        if self.lowest > start:
            areas += np.diff(np.minimum(edges, self.lowest))
        return areas / step

    @remembered
    def _median(self) -> float:
        return float(self.quantile(0.5))

    @remembered
    def _ladder(self) -> Floats:
        """Amounts between which the density is smooth enough for one Gauss rule."""
        low, high = self.lowest, min(self.highest, LARGEST)
        rungs = np.concatenate([self.quantile(_LOW_LEVELS), self.isf(_TAIL_CHANCES)])
        end = high if self.highest < math.inf else min(rungs.max(), high)
        unit = min(float(self.isf(0.01)), end) - low or end - low
        gaps = np.unique(np.clip(np.append(rungs, end) - low, 1e-13 * unit, end - low))
        # A power law, or a density that is infinite at an end, needs rungs in a bounded ratio.
        logs = np.log(gaps)
        parts = np.ceil(np.diff(logs) / math.log(3)).astype(np.intp).clip(1)
        rungs = low + np.exp(subdivided(logs, parts)[:-1])
        rungs = rungs[self.cdf(rungs) * (rungs - low) > 1e-18 * unit]
        if self.highest < math.inf and not self._top_chance:
            near = high - (high - low) * 3.0 ** -np.arange(1, 28)
            rungs = np.append(rungs, near[self.sf(near) > 0])
        return np.unique(np.concatenate([[low], rungs[rungs < end], [end]]))

    def _outcomes(self, knots: Floats, slopes: Floats) -> tuple[Floats, Floats]:
        ladder, count, roughest = self._rungs(knots[-1], slopes[:, -1].max()), 12, 10.0
        if len(knots) > 1000:  # so many panels are narrow, and need fewer points each
            ladder, count, roughest = subdivided(ladder, np.full(len(ladder) - 1, 8)), 4, 0.7
        edges = np.union1d(ladder, knots[(knots > ladder[0]) & (knots < ladder[-1])])
        nodes, weights = gauss(count)
        for _ in range(40):
            widths = np.diff(edges)
            x = edges[:-1] + nodes[:, None] * widths
            density = np.nan_to_num(self._log_density(x), nan=-1e300, posinf=700.0, neginf=-1e300)
            stretch = np.searchsorted(knots, edges[:-1], "right") - 1
            starts = np.flatnonzero(np.diff(stretch, prepend=-1))
            rough, matters = np.zeros((2, len(widths)), dtype=bool)
            for slope in slopes:
                heights = density + slope[stretch] * (x - knots[stretch])
                peak, spread = heights.max(axis=0) + np.log(widths), np.ptp(heights, axis=0)
                best = np.repeat(np.maximum.reduceat(peak, starts), np.diff(starts, append=len(widths)))
                # The true peak may lie between the nodes, or between the outermost and the edge.
                counts = (peak + 0.1 * spread > best - _NEGLIGIBLE) & (peak > -1e299)
                matters |= counts
                rough |= counts & (spread > roughest)
            if len(knots) > 1000:  # a stretch that underflows even when tilted adds nothing to a table
                growth = exponent(knots, slopes.max(axis=0), edges[1:]) if slopes.min() >= 0 else math.inf
                rough &= density.max(axis=0) + np.log(widths) + growth > -800
                rough &= widths > 1e-3 * np.median(widths)
            rough &= widths > 1e-13 * edges[1:]
            rough[0] &= widths[0] > 1e-13 * (ladder[1] - ladder[0])
            if not rough.any():
                break
            edges = subdivided(edges, np.where(rough, 4, 1))
        else:
            edges = np.append(x[0] - nodes[0] * widths, edges[-1])
        kept = len(widths) if self.highest < math.inf else int(np.flatnonzero(matters)[-1]) + 1
        logs = (density + np.log(weights[:, None] * widths))[:, :kept]
        logs += self._corrections(edges[: kept + 1], np.exp(logs).sum(axis=0))
        return ascending((x[:, :kept].T.ravel(), logs.T.ravel()), self._beyond(edges[kept]))

    def _rungs(self, last_knot: float, last_slope: float) -> Floats:
        """The ladder, as far as the last stretch needs it."""
        ladder = self._ladder
        if self.highest < math.inf:
            return ladder
        chance = float(self.sf(last_knot))
        if last_slope <= 0 and chance > 1e-280:
            return ladder[: np.searchsorted(ladder, self.isf(chance * math.exp(-_NEGLIGIBLE))) + 1]
        doublings = math.ceil(math.log2(max(last_knot / ladder[-1], 1))) + 60
        further = ladder[-1] * 2.0 ** np.arange(1, doublings)
        return np.append(ladder, further[further < LARGEST])

    def _corrections(self, edges: Floats, chances: Floats) -> Floats:
        """Log factors that give each panel its exact chance, which mends a density's infinite ends."""
        below, above = self.cdf(edges), self.sf(edges)
        if self._top_chance:
            below[-1], above[-1] = 1 - self._top_chance, self._top_chance
        exact = np.where(below[1:] < 0.5, np.diff(below), -np.diff(above))
        known = (exact > 1e-2 * np.minimum(below[1:], above[:-1])) & (exact > 1e-280) & (chances > 0)
        return np.where(known, np.log(exact / chances), 0.0)

    def _beyond(self, end: float) -> tuple[Floats, Floats]:
        """What lies past the last panel, as two points with its chance, mean and mean square."""
        if self.highest < math.inf or self.tail_rate > 0:
            amounts, chances = self.atoms()
            return amounts, np.log(chances)
        chance = float(self.sf(end))
        first, second = (float(self.layer_moment(end, math.inf, order)) for order in (1, 2))
        if not (chance > 0 and 0 < first < math.inf and second > 0):
            return np.array([end]), np.log([chance])
        reach = second / first if second < math.inf else first / chance
        return np.array([end, end + reach]), np.log([max(chance - first / reach, 0.0), first / reach])
