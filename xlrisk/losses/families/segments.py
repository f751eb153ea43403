"""Losses whose chance of exceeding an amount is a straight line from each knot to the next."""

import math

import numpy as np

from xlrisk.arrays import Floats, Indices
from xlrisk.losses.base import Loss
from xlrisk.losses.numerics import prefix_sums, suffix_sums
from xlrisk.losses.values import remembered

_MOST_CANCELLATION = 1e4


class Segmented(Loss):
    """P(X > x) is `_after[k]` at `_knots[k]`, and falls by `_falls[k]` before the next knot, where it may
    jump. `_falls` is None where it only jumps."""

    _knots: Floats
    _after: Floats
    _falls: Floats | None = None

    def _segment(self, x: Floats) -> Indices:
        return np.clip(np.searchsorted(self._knots, x, "right") - 1, 0, len(self._knots) - 2)

    def _height(self, k: Indices, x: Floats) -> Floats:
        if self._falls is None:
            return self._after[k]
        left = self._knots[k]
        return self._after[k] - self._falls[k] * ((x - left) / (self._knots[k + 1] - left))

    def _sf(self, x: Floats) -> Floats:
        return self._height(self._segment(x), x)

    def _cdf(self, x: Floats) -> Floats:
        return 1 - self._sf(x)

    def _quantile(self, level: Floats) -> Floats:
        return self._isf(1 - level + 2e-16)

    def _isf(self, chance: Floats) -> Floats:
        chance = chance * (1 + 1e-14)  # a level on the edge of a jump must not fall off it by rounding
        reached = np.minimum(np.searchsorted(-self._after, -chance), len(self._knots) - 1)
        if self._falls is None:
            return self._knots[reached]
        k = np.maximum(reached - 1, 0)
        along = (self._after[k] - chance) / self._falls[k]
        left, right = self._knots[k], self._knots[reached]
        return np.where((along < 1) & (reached > 0), left + along * (right - left), right)

    def _areas(self) -> Floats:
        areas = np.diff(self._knots)
        areas *= self._after[:-1] if self._falls is None else self._after[:-1] - self._falls / 2
        return areas

    def _weighted_areas(self, segments: slice, origin: float) -> Floats:
        """The integral of 2 (x - origin) P(X > x) over each segment."""
        left, right = self._knots[:-1][segments], self._knots[1:][segments]
        left, width = left - origin, right - left
        areas = self._after[:-1][segments] * width * (2 * left + width)
        return (
            areas if self._falls is None else areas - self._falls[segments] * width * (left + 2 * width / 3)
        )

    @remembered
    def _above(self) -> Floats:
        """The expected excess over each knot."""
        return suffix_sums(self._areas())

    @remembered
    def _below(self) -> Floats:
        return prefix_sums(self._areas())

    @remembered
    def _square_sums(self) -> tuple[Floats, Floats]:
        areas = self._weighted_areas(slice(None), self.lowest)
        return prefix_sums(areas), suffix_sums(areas)

    def _within(self, k: Indices, left: Floats, right: Floats, origin: Floats, order: int) -> Floats:
        """The share of a layer from `origin` that lies between two amounts of one segment."""
        start, end = self._height(k, left), self._height(k, right)
        width = right - left
        if order == 1:
            return width * (start + end) / 2
        return width * ((left - origin) * (start + end) + width * (start + 2 * end) / 3)

    def _layer(self, bottom: Floats, top: Floats, order: int) -> Floats:
        knots = self._knots
        first = self._segment(bottom)
        last = np.maximum(np.minimum(np.searchsorted(knots, top) - 1, len(knots) - 2), first)
        ends = self._within(first, bottom, np.minimum(top, knots[first + 1]), bottom, order)
        ends += np.where(last > first, self._within(last, knots[last], top, bottom, order), 0.0)
        first = np.minimum(first + 1, last)  # the whole segments run from here to `last`
        size = self._above[first]
        whole = size - self._above[last]
        if (size > _MOST_CANCELLATION * (whole + ends if order == 1 else whole)).any():
            below = self._below
            whole = np.where(below[last] < size, below[last] - below[first], whole)
        if order == 1:
            return ends + whole
        below, above = self._square_sums
        size = np.minimum(below[last], above[first])
        squares = np.where(below[last] < above[first], below[last] - below[first], above[first] - above[last])
        whole = squares - 2 * (bottom - self.lowest) * whole
        for i in np.flatnonzero((last > first) & (size > _MOST_CANCELLATION * (whole + ends))):
            whole[i] = self._weighted_areas(slice(first[i], last[i]), bottom[i]).sum()
        return ends + whole

    def _excess_inverse(self, target: Floats) -> Floats:
        above = self._above
        k = np.clip(len(above) - 1 - np.searchsorted(above[::-1], target, "right"), 0, len(above) - 2)
        right, owed = self._knots[k + 1], target - above[k + 1]
        if self._falls is None:
            return right - owed / self._after[k]
        end, slope = self._after[k] - self._falls[k], self._falls[k] / (right - self._knots[k])
        return right - np.where(owed > 0, 2 * owed / (end + np.sqrt(end * end + 2 * slope * owed)), 0.0)

    def _mean(self) -> float:
        return self.lowest + float(self._above[0]) if self.lowest < self.highest < math.inf else self.lowest
