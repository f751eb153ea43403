"""What one party pays of a loss under a table of layers."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from xlrisk.arrays import Floats
from xlrisk.errors import InputError
from xlrisk.losses.base import Loss
from xlrisk.losses.derived.transforms import Derived, layer, scale
from xlrisk.losses.families.discrete import Discrete
from xlrisk.losses.numerics import ascending, merged, prefix_sums, tidied
from xlrisk.losses.values import amounts_of, remembered, spelt, spelt_list


def piecewise(loss: Loss, knots: ArrayLike, slopes: ArrayLike) -> Loss:
    """g(loss), where g(0) = 0 and g has slopes[i] from knots[i] on: the share slopes[i] of each layer."""
    knots, slopes = amounts_of(knots, "knot"), amounts_of(slopes, "slope")
    if len(knots) != len(slopes) or knots[0] != 0 or (np.diff(knots) < 0).any():
        raise InputError("The knots must rise from 0, and each needs a slope.")
    reached = np.append(knots[1:] > knots[:-1], True) & (knots < loss.highest)
    knots, slopes = knots[reached], slopes[reached]
    if not slopes.any():
        return Discrete([0.0])
    bends = np.append(True, slopes[1:] != slopes[:-1])
    knots, slopes = knots[bends], slopes[bends]
    if np.count_nonzero(slopes) == 1:
        (only,) = np.flatnonzero(slopes)
        return scale(layer(loss, float(_widths(knots)[only]), float(knots[only])), float(slopes[only]))
    payment = Payment(loss, knots, slopes)
    if payment.lowest == payment.highest:
        return Discrete([payment.lowest])
    return loss.mapped(payment.of) if isinstance(loss, Discrete) else payment


def _widths(knots: Floats) -> Floats:
    widths = np.diff(knots, append=math.inf)
    tidier = tidied(widths, knots + widths)
    return np.where(tidier > 0, tidier, widths)


class Payment(Derived):
    knots: Floats
    slopes: Floats
    _heights: Floats
    """The payment at each knot."""

    def __init__(self, loss: Loss, knots: Floats, slopes: Floats) -> None:
        heights = tidied(prefix_sums(slopes[:-1] * _widths(knots)[:-1]))
        self._set(loss=loss, knots=knots, slopes=slopes, _heights=heights)
        lowest, highest = self.of(np.array([loss.lowest, loss.highest])).tolist()
        self._set(lowest=lowest, highest=highest)
        self._set(tail_rate=loss.tail_rate / float(slopes[-1]) if slopes[-1] else math.inf)

    def of(self, x: Floats) -> Floats:
        """The payment on each of these losses."""
        piece = np.searchsorted(self.knots, x, "right") - 1
        slope, within = self.slopes[piece], tidied(x - self.knots[piece], x)
        return tidied(self._heights[piece] + slope * np.where(slope > 0, within, 0.0))

    def atoms(self) -> tuple[Floats, Floats]:
        return self._atoms

    @remembered
    def _atoms(self) -> tuple[Floats, Floats]:
        amounts, chances = self.loss.atoms()
        paid, flat = self.of(amounts), self.slopes == 0
        sloped = ~np.isin(paid, self._heights[flat])
        ends = np.append(self.knots[1:], math.inf)[flat]
        held = self.loss.at_least(self.knots[flat]) - self.loss.sf(ends)
        amounts, chances = np.append(paid[sloped], self._heights[flat]), np.append(chances[sloped], held)
        return merged(amounts[chances > 0], chances[chances > 0])

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return self.of(self.loss.sample(rng, size))

    def _spell(self, part: Callable[[Loss], str]) -> str:
        return spelt(
            "piecewise", part(self.loss), knots=spelt_list(self.knots), slopes=spelt_list(self.slopes)
        )

    def _gross(self, paid: Floats) -> Floats:
        """The largest loss that costs no more than `paid`."""
        piece = np.searchsorted(self._heights, paid, "right") - 1
        slope = self.slopes[piece]
        gross = np.where(slope > 0, self.knots[piece] + (paid - self._heights[piece]) / slope, math.inf)
        return self._onto_source_atoms(gross, paid, self.of)

    def _cdf(self, x: Floats) -> Floats:
        return self.loss.cdf(self._gross(x))

    def _sf(self, x: Floats) -> Floats:
        return self.loss.sf(self._gross(x))

    def _quantile(self, level: Floats) -> Floats:
        return self.of(self.loss.quantile(level))

    def _isf(self, chance: Floats) -> Floats:
        return self.of(self.loss.isf(chance))

    def _pieces(self) -> list[tuple[float, float, float, float]]:
        """For each piece that rises: its knot, its slope, and the payments at its ends."""
        rows = np.column_stack(
            [self.knots, self.slopes, self._heights, np.append(self._heights[1:], math.inf)]
        )
        return [(knot, slope, low, high) for knot, slope, low, high in rows.tolist() if slope]

    def _layer(self, bottom: Floats, top: Floats, order: int) -> Floats:
        knot, slope, low, high = np.array(self._pieces()).T[:, :, None]
        start, end = (knot + (np.clip(paid, low, high) - low) / slope for paid in (bottom, top))

        def moments(order: int) -> Floats:
            return slope**order * self.loss._any_layer(start.ravel(), end.ravel(), order).reshape(start.shape)

        if order == 1:
            return moments(1).sum(axis=0)
        return (moments(2) + np.where(low > bottom, 2 * (low - bottom) * moments(1), 0.0)).sum(axis=0)

    def _cells(self, start: float, step: float, size: int) -> Floats:
        cells, bent = np.zeros(size), set()
        for knot, slope, low, high in self._pieces():
            first, last = (min(max((paid - start) / step, 0), size) for paid in (low, high))
            bent |= {int(first), int(last)}
            first, last = math.ceil(first), int(last)
            if last > first:
                gross = knot + (start + first * step - low) / slope
                cells[first:last] = self.loss._cells(gross, step / slope, last - first)
        if edge := np.array(sorted(bent - {size}), dtype=np.intp).tolist():
            bottoms = start + step * np.array(edge)
            cells[edge] = self._any_layer(bottoms, bottoms + step, 1) / step
        return cells

    def _gross_slopes(self, knots: Floats, slopes: Floats) -> tuple[Floats, Floats]:
        """The same piecewise linear function, of the whole loss."""
        cuts = self._gross(knots)
        gross = np.union1d(self.knots, cuts[cuts < math.inf])
        outer = slopes[..., np.maximum(np.searchsorted(cuts, gross, "right") - 1, 0)]
        return gross, outer * self.slopes[np.searchsorted(self.knots, gross, "right") - 1]

    def _outcomes(self, knots: Floats, slopes: Floats) -> tuple[Floats, Floats]:
        amounts, logs = self.loss._outcomes(*self._gross_slopes(knots, slopes))
        return ascending((self.of(amounts), logs))

    def _log_mean_exp(self, knots: Floats, slopes: Floats) -> float:
        return self.loss.log_mean_exp(*self._gross_slopes(knots, slopes))
