"""What sums and compounds share: exact moments from their parts, and for the rest a table made on use."""

import dataclasses
import math
from abc import abstractmethod
from typing import NamedTuple

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.errors import AccuracyError, InputError, collecting_warnings, warn
from xlrisk.losses.base import Loss
from xlrisk.losses.numerics import ascending, exponent, log_sum
from xlrisk.losses.sums.fourier import Term, leaves
from xlrisk.losses.sums.polyline import Extended
from xlrisk.losses.sums.tabulation import Effort, Tabulation, tabulated
from xlrisk.losses.values import remembered

_RELIABLE = 1e-8
"""A table's chances are precise in proportion to their size down to this."""
_MOST_TILTS = 24
_PRINTED = 1e-4  # amounts are shown to four significant figures
TILT_EFFORT = Effort(accuracy=1e-5, budget=50_000)


class _Tilt(NamedTuple):
    t: float
    cgf: float
    table: Loss
    reach: float


def _spent(rule: tuple[Floats, Floats], knots: Floats, slopes: Floats, tilt: _Tilt) -> bool:
    """Whether, by Chernoff's bound, next to nothing of any row's exponential moment lies beyond the tilt.

    Growth that is steep at first may level off, as an exponential member's does beside a quadratic one.
    """
    near, far = rule[0] <= tilt.reach, np.append(tilt.reach, knots[knots > tilt.reach])
    return all(
        tilt.cgf + (exponent(knots, row, far) - tilt.t * far).max()
        < log_sum(rule[1][near] + exponent(knots, row, rule[0][near])) - 20
        for row in slopes
    )


def next_tilt(loss: Loss, start: float) -> float:
    """A tilt that lies further out in the tail than `start`, but overlaps it."""
    cgf, stride = loss.cgf(start), min(0.75 * (loss.tail_rate - start), 3 * start + 6 / loss.sd)
    # The gap in the cgf's chord is minus the log of the two distributions' overlap.
    while not (cgf + loss.cgf(start + stride)) / 2 - loss.cgf(start + stride / 2) <= 4:
        stride *= 0.7
    return start + stride


class Gridded(Loss):
    _term: Term
    _effort: Effort

    @abstractmethod
    def _capped(self, at: float) -> "Gridded":
        """The sum with each claim limited, which is the same loss below `at`."""

    @abstractmethod
    def _tilted_with(self, t: float, effort: Effort) -> "Gridded": ...

    def _tilted(self, t: float) -> Loss:
        return self._tilted_with(t, dataclasses.replace(self._effort, memo=None))

    @remembered
    def _tabulated(self) -> Tabulation:
        return tabulated(self, self._term, self._effort)

    @property
    def _table(self) -> Loss:
        return self._tabulated.table

    @property
    def error(self) -> float:
        return self._tabulated.error

    @property
    def _on_grid(self) -> bool:
        return True

    def atoms(self) -> tuple[Floats, Floats]:
        return self._table.atoms()

    def _cdf(self, x: Floats) -> Floats:
        return self._table.cdf(self._watched(x))

    def _sf(self, x: Floats) -> Floats:
        return self._table.sf(self._watched(x))

    def _quantile(self, level: Floats) -> Floats:
        return self._watched(self._table.quantile(level), _PRINTED)

    def _isf(self, chance: Floats) -> Floats:
        return self._watched(self._table.isf(chance), _PRINTED)

    def _watched(self, amounts: Floats, precision: float = 0.0) -> Floats:
        """The amounts, with a warning if one lies in a blur that is wider than `precision` of it."""
        blurs = self._tabulated.blurs
        if len(blurs) and self._effort.memo is None:
            starts, ends = blurs[blurs[:, 1] - blurs[:, 0] > precision * blurs[:, 1]].T
            if (np.searchsorted(np.sort(starts), amounts) > np.searchsorted(np.sort(ends), amounts)).any():
                warn(
                    "A total of several losses has a jump that its grid blurs. Expected losses are sound, "
                    "but a chance or a percentile right beside the jump is only approximate."
                )
        return amounts

    def _excess_inverse(self, target: Floats) -> Floats:
        return self._table.excess_inverse(target)

    def _layer(self, bottom: Floats, top: Floats, order: int) -> Floats:
        exact = self.mean - self.lowest
        if order == 2:
            exact = self.variance + exact * exact
        known = (top == self.highest) & ((bottom == self.lowest) | (exact == math.inf))
        if known.all():
            return np.full(len(top), exact)
        return np.where(known, exact, self._table._any_layer(bottom, top, order))

    @remembered
    def _reach(self) -> float:
        return float(self._table.isf(_RELIABLE * min(float(self._table.sf(0.0)), 1.0)))

    def _outcomes(self, knots: Floats, slopes: Floats) -> tuple[Floats, Floats]:
        """Where growth makes the far tail count, its chances come from the sum tilted towards it."""
        steepest, last = float(slopes.max()), float(slopes[:, -1].max())
        if last <= 0 and self._gentle(knots, slopes.max(axis=0)):
            return self._table._outcomes(knots, slopes)
        limited_later = (knots[-1] < part.highest < math.inf for _, part in leaves(self._term))
        if self.tail_rate == 0 or (last <= 0 and any(limited_later)):
            return self._outcomes_to_cap(knots, slopes)
        rule, start = (np.empty(0), np.empty(0)), -1.0
        for rung in range(_MOST_TILTS):
            t, cgf, table, reach = self._tilt(rung)
            reach = max(start, reach)
            cuts = np.union1d(knots, [max(start, 0.0), reach])
            relative = slopes[:, np.searchsorted(knots, cuts, "right") - 1] - t
            amounts, logs = table._outcomes(cuts, relative * (cuts >= start))
            near, far = rule[0] <= start, amounts > start
            logs = logs[far] + cgf - t * amounts[far]
            rule, start = (np.append(rule[0][near], amounts[far]), np.append(rule[1][near], logs)), reach
            if self._holds(rule, last if knots[-1] <= reach else steepest, reach, t):
                return rule
            if knots[-1] > reach and last <= t and _spent(rule, knots, slopes, self._tilt(rung)):
                return rule
        raise self._too_steep()

    def _gentle(self, knots: Floats, slopes: Floats) -> bool:
        """Whether exp(g) grows no faster than a cube between the reach and the last knot.

        Such growth needs no tilt, and must have none: it weighs the valley between the bulk and a far limit,
        where a tilted table holds only noise.
        """
        far = np.append(self._reach, knots[knots > self._reach])
        heights = exponent(knots, np.maximum(slopes, 0), far)
        return bool((heights[1:] - heights[0] <= 1 + 3 * np.log(far[1:] / far[0])).all())

    def _holds(self, rule: tuple[Floats, Floats], slope: float, reach: float, t: float) -> bool:
        """Whether a rule gives the exact exponential moment, and hardly rests on its unreliable far end."""
        if slope <= 0:
            return True
        if (exact := self.cgf(slope)) == math.inf:
            return False
        terms = rule[1] + slope * rule[0] - exact
        miss = abs(log_sum(terms)) / max(exact, 1.0)
        if t >= slope and not miss <= 1e-4:
            raise self._too_steep()
        return t >= slope or (miss <= 10 * self._effort.accuracy and log_sum(terms[rule[0] > reach]) < -11)

    def _outcomes_to_cap(self, knots: Floats, slopes: Floats) -> tuple[Floats, Floats]:
        """A heavy tail cannot be tilted, but the same sum with its claims capped at the last knot can.

        Tilts favour the largest claims, so they serve only a moment that rests near that cap. Short of it,
        a tail that follows the largest claim is the better guide.
        """
        table = self._table
        if isinstance(table, Extended) and table.tail.tail_rate == 0:
            amounts, logs = table._outcomes(knots, slopes)
            terms = logs + exponent(knots, slopes.max(axis=0), amounts)
            if log_sum(terms[amounts > knots[-1] / 2]) < log_sum(terms) - 7:
                return amounts, logs
        with collecting_warnings():  # they would only repeat this sum's own
            amounts, logs = self._capped(float(knots[-1]))._outcomes(knots, slopes)
        below = amounts < knots[-1]
        far, far_logs = table._outcomes(knots, 0 * slopes)
        beyond = far > knots[-1]
        far, far_logs = (far[beyond], far_logs[beyond]) if beyond.any() else (knots[-1:], np.zeros(1))
        return ascending(
            (amounts[below], logs[below]), (far, far_logs + log_sum(logs[~below]) - log_sum(far_logs))
        )

    @remembered
    def _tilts(self) -> list[_Tilt]:
        return []

    def _tilt(self, rung: int) -> _Tilt:
        if not rung:
            return _Tilt(0.0, 0.0, self._table, self._reach)
        if rung > len(self._tilts):
            t = next_tilt(self, self._tilt(rung - 1).t)
            try:
                with collecting_warnings():  # `_holds` judges the result against the exact cgf instead
                    tilted = self._tilted_with(t, TILT_EFFORT)
                    self._tilts[rung - 1 : rung] = [_Tilt(t, self.cgf(t), tilted._table, tilted._reach)]
            except InputError:
                raise self._too_steep() from None
        return self._tilts[rung - 1]

    def _log_mean_exp(self, knots: Floats, slopes: Floats) -> float:
        last = float(slopes[-1])
        if last > 0:
            # Above the last knot g is a line, and the exact cgf less the part below gives the rest.
            if (whole := self.cgf(last)) == math.inf:
                return whole
            amounts, logs = self._outcomes(knots, np.append(slopes[:-1], 0.0)[None])
            amounts, logs = amounts[amounts <= knots[-1]], logs[amounts <= knots[-1]]
            line = float(exponent(knots, slopes, knots[-1:])[0]) - last * knots[-1] + whole
            rest = line + np.log(max(-math.expm1(log_sum(logs + last * amounts) - whole), 0.0))
            result = float(np.logaddexp(log_sum(logs + exponent(knots, slopes, amounts)), rest))
        if last <= 0 or line > result + 2 or abs(result) < 1e-6:
            result = super()._log_mean_exp(knots, slopes)
        if slopes.min() < 0:  # the lower tail is precise only to about 1e-13
            lower = np.clip(np.append(knots, self._reach), self.lowest, self._reach)
            if exponent(knots, slopes, lower).max() > result + 18:
                raise self._too_steep()
        return result

    def _too_steep(self) -> AccuracyError:
        return AccuracyError(
            f"An exponential moment of {self.description} rests on outcomes too rare to compute. Check that "
            "risk tolerances are in the same unit as the losses, or lower the limit on the claims."
        )
