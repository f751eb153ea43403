"""Losses made from one other: a limit, a layer, a multiple, or the part above a threshold."""

import math
from collections.abc import Callable

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.errors import InputError
from xlrisk.losses.base import Loss
from xlrisk.losses.derived.mixture import Mixture, mix
from xlrisk.losses.families.discrete import Discrete
from xlrisk.losses.numerics import ascending, log_sum, tidied, tidy
from xlrisk.losses.values import non_negative, positive, spelt
from xlrisk.wording import amount


def limit(loss: Loss, at: float) -> Loss:
    """The loss, but no more than `at`."""
    return layer(loss, at if at == math.inf else positive("at", at), 0.0)


def layer(loss: Loss, limit: float, excess: float) -> Loss:
    """What `limit` xs `excess` pays of the loss, counting the losses that leave it untouched as 0."""
    limit = limit if limit == math.inf else positive("limit", limit)
    excess = non_negative("excess", excess)
    if excess == 0 and limit >= loss.highest:
        return loss
    if excess >= loss.highest or excess + limit <= loss.lowest:
        return Discrete([0.0 if excess >= loss.highest else limit])
    if isinstance(loss, Discrete):
        return loss.mapped(lambda x: _paid(x, limit, excess))
    if isinstance(loss, Layered):
        left = tidy(loss.limit - excess, loss.limit)
        return Layered(loss.loss, min(limit, left), tidy(loss.attachment + excess))
    return Layered(loss, limit, excess)


def scale(loss: Loss, by: float) -> Loss:
    """The loss times `by`."""
    by = non_negative("by", by)
    if by == 1:
        return loss
    if by == 0:
        return Discrete([0.0])
    if isinstance(loss, Discrete):
        return loss.mapped(lambda x: tidied(x * by))
    if isinstance(loss, Scaled):
        return scale(loss.loss, loss.by * by)
    # These two keep their atoms exactly where a user would type them.
    if isinstance(loss, Layered):
        width, attachment = tidied(np.array([loss.limit, loss.attachment]) * by).tolist()
        return Layered(scale(loss.loss, by), width, attachment)
    if isinstance(loss, Mixture):
        return mix(loss.weights, [scale(part, by) for part in loss.losses])
    return Scaled(loss, by)


def above(loss: Loss, threshold: float) -> Loss:
    """The loss, given that it is above `threshold`."""
    if non_negative("threshold", threshold) < loss.lowest or loss.sf(threshold) == 1:
        return loss
    if not loss.sf(threshold) > 1e-250:
        raise InputError(f"{loss.description} is never above {amount(threshold)}. Lower the threshold.")
    if isinstance(loss, Discrete):
        return Discrete.weighted(loss.values, loss.probabilities * (loss.values > threshold))
    return Above(loss, float(threshold))


def _paid(x: Floats, limit: float, excess: float) -> Floats:
    if not excess:
        return np.minimum(x, limit)
    return np.where(x >= tidy(excess + limit), limit, np.clip(tidied(x - excess, x), 0.0, limit))


class Derived(Loss):
    """A loss that is made from one other."""

    loss: Loss

    @property
    def error(self) -> float:
        return self.loss.error

    @property
    def _on_grid(self) -> bool:
        return self.loss._on_grid

    def _onto_source_atoms(self, gross: Floats, x: Floats, image: Callable[[Floats], Floats]) -> Floats:
        """`gross` was worked back from `x`, and must not fall short of an atom by rounding."""
        amounts = self.loss.atoms()[0]
        if not len(amounts):
            return gross
        nearest = amounts[np.minimum(np.searchsorted(amounts, gross), len(amounts) - 1)]
        return np.where((image(nearest) <= x) & (nearest > gross), nearest, gross)


class Layered(Derived):
    limit: float
    attachment: float
    _top: float

    def __init__(self, loss: Loss, limit: float, attachment: float) -> None:
        lowest, highest = _paid(np.array([loss.lowest, loss.highest]), limit, attachment).tolist()
        self._set(loss=loss, limit=limit, attachment=attachment, lowest=lowest, highest=highest)
        top = tidy(attachment + limit) if attachment else limit
        self._set(_top=top, tail_rate=math.inf if limit < math.inf else loss.tail_rate)

    def atoms(self) -> tuple[Floats, Floats]:
        amounts, chances = self.loss.atoms()
        inside = (amounts > self.attachment) & (amounts < self._top)
        amounts = np.concatenate([[0.0], _paid(amounts[inside], self.limit, self.attachment), [self.limit]])
        ends = self.loss.cdf(self.attachment), self.loss.at_least(self._top)
        chances = np.concatenate([[ends[0]], chances[inside], [ends[1]]])
        return amounts[chances > 0], chances[chances > 0]

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return _paid(self.loss.sample(rng, size), self.limit, self.attachment)

    def _spell(self, part: Callable[[Loss], str]) -> str:
        if not self.attachment:
            return spelt("limit", part(self.loss), at=self.limit)
        return spelt("layer", part(self.loss), limit=self.limit, excess=self.attachment)

    def _gross(self, x: Floats) -> Floats:
        if not self.attachment:
            return x
        return self._onto_source_atoms(
            x + self.attachment, x, lambda at: _paid(at, self.limit, self.attachment)
        )

    def _cdf(self, x: Floats) -> Floats:
        return self.loss.cdf(self._gross(x))

    def _sf(self, x: Floats) -> Floats:
        return self.loss.sf(self._gross(x)) if self.attachment else self.loss._sf(x)

    def _quantile(self, level: Floats) -> Floats:
        return _paid(self.loss.quantile(level), self.limit, self.attachment)

    def _isf(self, chance: Floats) -> Floats:
        return _paid(self.loss.isf(chance), self.limit, self.attachment)

    def _layer(self, bottom: Floats, top: Floats, order: int) -> Floats:
        if not self.attachment:
            return self.loss._layer(bottom, top, order)
        return self.loss._any_layer(bottom + self.attachment, top + self.attachment, order)

    def _cells(self, start: float, step: float, size: int) -> Floats:
        whole = int(min(max((self.highest - start) / step, 0), size))
        cells = np.zeros(size)
        if whole:
            cells[:whole] = self.loss._cells(start + self.attachment, step, whole)
        if whole < size:
            cells[whole] = self.excess(start + whole * step) / step
        return cells

    def _gross_slopes(self, knots: Floats, slopes: Floats) -> tuple[Floats, Floats]:
        """The same piecewise linear function, of the loss before the layer."""
        knots = knots[knots < self.limit] + self.attachment
        gross = np.unique(np.concatenate([[0.0], knots, [self._top] if self._top < math.inf else []]))
        inside = (gross >= self.attachment) & (gross < self._top)
        return gross, slopes[..., np.searchsorted(knots, gross, "right") - 1] * inside

    def _outcomes(self, knots: Floats, slopes: Floats) -> tuple[Floats, Floats]:
        amounts, logs = self.loss._outcomes(*self._gross_slopes(knots, slopes))
        return ascending((_paid(amounts, self.limit, self.attachment), logs))

    def _log_mean_exp(self, knots: Floats, slopes: Floats) -> float:
        return self.loss.log_mean_exp(*self._gross_slopes(knots, slopes))


class Scaled(Derived):
    by: float

    def __init__(self, loss: Loss, by: float) -> None:
        self._set(loss=loss, by=by, tail_rate=loss.tail_rate / by)
        lowest, highest = self._times(np.array([loss.lowest, loss.highest])).tolist()
        self._set(lowest=lowest, highest=highest)

    def _times(self, x: Floats) -> Floats:
        return tidied(x * self.by)

    def atoms(self) -> tuple[Floats, Floats]:
        amounts, chances = self.loss.atoms()
        return self._times(amounts), chances

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return self._times(self.loss.sample(rng, size))

    def _spell(self, part: Callable[[Loss], str]) -> str:
        return spelt("scale", part(self.loss), by=self.by)

    def _unscaled(self, x: Floats) -> Floats:
        return self._onto_source_atoms(x / self.by, x, self._times)

    def _cdf(self, x: Floats) -> Floats:
        return self.loss.cdf(self._unscaled(x))

    def _sf(self, x: Floats) -> Floats:
        return self.loss.sf(self._unscaled(x))

    def _quantile(self, level: Floats) -> Floats:
        return self._times(self.loss.quantile(level))

    def _isf(self, chance: Floats) -> Floats:
        return self._times(self.loss.isf(chance))

    def _mean(self) -> float:
        return self.by * self.loss.mean

    def _variance(self) -> float:
        return self.by**2 * self.loss.variance

    def _excess_inverse(self, target: Floats) -> Floats:
        return self.by * self.loss.excess_inverse(target / self.by)

    def _layer(self, bottom: Floats, top: Floats, order: int) -> Floats:
        return self.by**order * self.loss._any_layer(bottom / self.by, top / self.by, order)

    def _cells(self, start: float, step: float, size: int) -> Floats:
        return self.loss._cells(start / self.by, step / self.by, size)

    def _outcomes(self, knots: Floats, slopes: Floats) -> tuple[Floats, Floats]:
        amounts, logs = self.loss._outcomes(knots / self.by, slopes * self.by)
        return self._times(amounts), logs

    def _cgf(self, t: float) -> float:
        return self.loss.cgf(t * self.by)

    def _log_mean_exp(self, knots: Floats, slopes: Floats) -> float:
        return self.loss.log_mean_exp(knots / self.by, slopes * self.by)

    def _tilted(self, t: float) -> Loss:
        return scale(self.loss.tilted(t * self.by), self.by)


class Above(Derived):
    _share: float

    def __init__(self, loss: Loss, threshold: float) -> None:
        self._set(loss=loss, lowest=threshold, highest=loss.highest, tail_rate=loss.tail_rate)
        self._set(_share=float(loss.sf(threshold)))

    def atoms(self) -> tuple[Floats, Floats]:
        amounts, chances = self.loss.atoms()
        return amounts[amounts > self.lowest], chances[amounts > self.lowest] / self._share

    def _spell(self, part: Callable[[Loss], str]) -> str:
        return spelt("above", part(self.loss), threshold=self.lowest)

    def _cdf(self, x: Floats) -> Floats:
        return 1 - self._sf(x)

    def _sf(self, x: Floats) -> Floats:
        return self.loss.sf(x) / self._share

    def _quantile(self, level: Floats) -> Floats:
        return self._isf(1 - level)

    def _isf(self, chance: Floats) -> Floats:
        return self.loss.isf(chance * self._share)

    def _layer(self, bottom: Floats, top: Floats, order: int) -> Floats:
        return self.loss._any_layer(bottom, top, order) / self._share

    def _outcomes(self, knots: Floats, slopes: Floats) -> tuple[Floats, Floats]:
        cuts = np.union1d(knots, self.lowest)
        amounts, logs = self.loss._outcomes(cuts, slopes[:, np.searchsorted(knots, cuts, "right") - 1])
        kept = amounts > self.lowest
        return amounts[kept], logs[kept] - log_sum(logs[kept])
