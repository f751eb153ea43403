"""The whole distribution of a sum: exact atoms, and the rest on as many grids as its range needs.

Claims that are all multiples of one unit are summed exactly on that lattice. Otherwise the atoms are listed
apart, and the rest is transformed on a main grid over the bulk of the sum. Finer grids are added below it
while the curve is rough near 0, and wider ones above it until the chances reach the transform's rounding. The
levels are joined into one falling curve, a tail is put on its end, and the exact mean checks the whole.
"""

import dataclasses
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.errors import AccuracyError, warn
from xlrisk.losses.base import Loss
from xlrisk.losses.derived.mixture import mix
from xlrisk.losses.derived.transforms import above, layer, limit
from xlrisk.losses.families.discrete import Discrete
from xlrisk.losses.families.pareto import Exponential
from xlrisk.losses.numerics import area_under, common_unit, tidied
from xlrisk.losses.sums.atomic import atomic_part
from xlrisk.losses.sums.fourier import FourierGrid, Memo, Repeated, Term, Transform, leaves
from xlrisk.losses.sums.levels import MOST_POINTS, Level, extrapolated, falling, measured, refined
from xlrisk.losses.sums.polyline import Extended, Polyline
from xlrisk.wording import percent

_WARN_ABOVE, _REFUSE_ABOVE = 1e-4, 1e-2  # relative error
_DEEPEST = 1e-12  # the smallest chance that the grids follow
_MOST_BLUR = 3e-4  # of a chance, by a jump spread over a few steps
_MOST_WHOLE_POINTS, _MOST_SHARED_WHOLE_POINTS = 2**20, 2**15  # fewer where many sums are made together
_FAR_FROM_ZERO = 14  # standard deviations, beyond which the grids start near the mean and not at 0
_ONLY_ATOMS = 1e-13  # the rest, as a share of the atoms, below which it is rounding
_MOST_FINER, _MOST_SHARED_FINER, _MOST_LEVELS = 40, 8, 48
_ROUNDING = 3e-14  # of a transform, relative to its largest cell
_CURE = "Split the claims into small and large ones, and give the small ones as one gamma(mean=, cv=)."


@dataclass(frozen=True, eq=False)
class Effort:
    """How hard to work on a sum."""

    accuracy: float = 1e-7
    size: int = 2**13
    budget: int = 300_000
    """Additions to spend on listing atoms."""
    points: int | None = None
    """The size of the main grid, where the user fixes it."""
    memo: Memo | None = None
    """Shared by sums of the same parts, which then take their steps from one series."""


@dataclass(frozen=True)
class _Bulk:
    """A sum's moments with its rarest claims capped, which exist even where its own do not."""

    mean: float
    variance: float
    cap: float
    claims: float


def _bulk(term: Term, memo: Memo, times: float = 1.0) -> _Bulk:
    if isinstance(term, tuple):
        parts = [_bulk(part, memo, times) for part in term]
        mean, variance = sum(part.mean for part in parts), sum(part.variance for part in parts)
        return _Bulk(mean, variance, max(part.cap for part in parts), sum(part.claims for part in parts))
    if (term, times) not in memo:
        if isinstance(term, Repeated):
            n, claim = term.count, _bulk(term.term, memo, times * term.count.mean)
            variance = n.mean * claim.variance + n.variance * claim.mean**2
            memo[term, times] = _Bulk(n.mean * claim.mean, variance, claim.cap, n.mean * claim.claims)
        else:
            chance = float(term.sf(0.0))
            cap = min(float(term.isf(0.01 * chance / max(times * chance, 1))), 1e100) if chance else 0.0
            mean = float(term.lev(cap))
            spread = float(term.layer_moment(term.lowest, cap, 2)) - (mean - term.lowest) ** 2
            memo[term, times] = _Bulk(mean, max(spread, 1e-14 * (mean - term.lowest) ** 2), cap, chance)
    return memo[term, times]


class Tabulation(NamedTuple):
    table: Loss
    error: float
    """Estimated, and relative."""
    blurs: Floats
    """The start and end of each stretch over which a jump, or a steep fall, has been spread."""


def tabulated(loss: Loss, term: Term, effort: Effort) -> Tabulation:
    """The distribution of `loss`, which is `term`."""
    builder = _Builder(loss, term, effort)
    table, own = builder.whole_numbers() or builder.general()
    error = own + max(part.error for _, part in leaves(term))
    if not error <= _REFUSE_ABOVE:
        raise builder.refusal()
    if own > _WARN_ABOVE:
        # A deal makes many sums of the same claims. Worded alike, their warnings come as one.
        cure = "Allow more points." if effort.points else _CURE
        warn(
            "Figures from a total of several losses may be off by up to "
            f"{percent(10.0 ** math.ceil(math.log10(own)))}, as its grid is coarse. {cure}"
        )
    return Tabulation(table, error, builder.blurs)


class _Builder:
    def __init__(self, loss: Loss, term: Term, effort: Effort) -> None:
        self.loss, self.term, self.effort = loss, term, effort
        self.memo: Memo = {} if effort.memo is None else effort.memo
        self.bulk = bulk = _bulk(term, self.memo)
        sd = math.sqrt(bulk.variance)
        self.origin, self.blurs = 0.0, np.empty((0, 2))
        if (
            bulk.mean > _FAR_FROM_ZERO * sd > 0
        ):  # Chernoff's bound: the sum is lower with a chance below exp(-70)
            t = 12 / sd
            self.origin = max((-70 - loss.cgf(-t)) / t, loss.lowest)
        self.width = max(bulk.mean + 6 * sd, 0.0 if self.origin else 1.05 * bulk.cap) - self.origin

    def refusal(self) -> AccuracyError:
        cure = "Allow more points." if self.effort.points else _CURE
        return AccuracyError(
            f"The distribution of {self.loss.description} cannot be computed accurately, as its amounts span "
            f"too many scales for a grid. {cure}"
        )

    def whole_numbers(self) -> tuple[Loss, float] | None:
        """The exact distribution, where every claim is a multiple of one unit that is not too small."""
        parts = [part for _, part in leaves(self.term)]
        if self.effort.points or not all(isinstance(part, Discrete) for part in parts):
            return None
        most = _MOST_WHOLE_POINTS if self.effort.memo is None else _MOST_SHARED_WHOLE_POINTS
        unit = common_unit(np.concatenate([part.atoms()[0] for part in parts]), 2**30)
        if unit is None:
            return None
        first = math.floor(self.origin / unit)
        width = max(2 * self.width, max(part.highest - part.lowest for part in parts))
        size = 2 ** math.ceil(math.log2(2 * width / unit + 64))
        while size <= most:
            cells = Transform(FourierGrid(unit, size, 3.0, first * unit), self.effort.memo).cells(self.term)
            noise = 4 * max(float(np.abs(cells[-8:]).max()), 1e-16 * float(cells[0]))
            if noise < 1e-11 * cells[0]:  # nothing has wrapped round the end of the lattice
                chances = -np.diff(cells, prepend=1.0)
                noise = max(-2 * float(chances.min()), 2e-16 * float(cells[0]))
                amounts = tidied((first + np.arange(len(cells), dtype=float)) * unit)
                possible = (chances > noise) & (amounts >= self.loss.lowest) & (amounts <= self.loss.highest)
                table = Discrete.weighted(amounts, chances * possible)
                return table, abs(table.mean / self.loss.mean - 1)
            size *= 2
        return None

    def general(self) -> tuple[Loss, float]:
        self.atomic = part = atomic_part(self.term, self.effort.budget, self.memo)
        atoms = (part.amounts, part.chances * math.exp(part.log_mass)) if part else (np.empty(0), np.empty(0))
        self.mass = -math.expm1(part.log_mass) if part else 1.0
        if self.mass <= _ONLY_ATOMS * atoms[1][atoms[0] > 0].sum():
            return Discrete.weighted(*atoms), 0.0
        levels = self._levels()
        points, chances = self._clipped(*self._joined(levels))
        error = max(level.error for level in levels)
        self.blurs = self._blurs(levels)
        tail = self._tail(points, chances)
        if tail is None or not points[-1] < self.loss.highest or (atoms[0] >= points[-1]).any():
            tail, chances = None, chances - chances[-1] * (points - points[0]) / np.ptp(points)
        else:
            tail = limit(tail, self.loss.highest - float(points[-1]))
        if self.loss.mean < math.inf:
            # What is left of the error in the mean is both a check and, being tiny, stretched away.
            area, beyond = area_under(points, chances), chances[-1] * tail.mean if tail else 0.0
            missing = self.loss.mean - atoms[0] @ atoms[1] - points[0] * self.mass - area - beyond
            error = max(error, float(abs(missing) / (self.loss.mean - points[0])))
            if abs(missing) < _WARN_ABOVE * area:
                stretch = points - points[0]
                if (
                    self.loss.highest < math.inf
                ):  # the end stays, or it could pass the most that the sum can be
                    stretch *= 1 - stretch / stretch[-1]
                points += stretch * (missing / area_under(stretch, chances))
        body = Polyline(points, chances, atoms)
        return body if tail is None else Extended(body, tail, float(chances[-1])), error

    def _unit(self) -> float:
        """Steps are this times a power of 2, which puts the likeliest limit on a grid point."""
        if "unit" not in self.memo:
            best, unit = 0.0, self.width
            for times, part in leaves(self.term):
                amounts, chances = part.atoms()
                weights = times * chances * (amounts > 0)
                if len(amounts) and weights.max() > best:
                    best, unit = float(weights.max()), float(amounts[weights.argmax()])
            self.memo["unit"] = unit
        return self.memo["unit"]

    def _level(
        self, width: float, first: float, whole: float, damping: float, points: int | None = None
    ) -> Level:
        size, origin = points or self.effort.size, self.origin
        if origin:
            # Rounding each claim to the grid widens the sum, and the window must begin below that too.
            def slack(step: float) -> float:
                return 12 * math.sqrt(min(self.bulk.claims * step**2 / 4, step * self.bulk.mean)) + step

            coarsest = 16 if points else 8
            while slack(coarsest * width / size) > width / 4 and size < MOST_POINTS and not points:
                size *= 2
            step = coarsest * width / size
            if slack(step) > width / 2:
                raise self.refusal()
            origin = max(step * math.floor((origin - slack(step)) / step), 0.0)

        def cells_at(size: int) -> Floats:
            transform = Transform(FourierGrid(2 * width / size, size, damping, origin), self.effort.memo)
            cells = transform.cells(self.term)
            if self.atomic and self.atomic.amounts[-1]:
                cells -= math.exp(self.atomic.log_mass) * transform.cells(self.atomic.term)
            return cells

        def judge(cells: Floats, rival: Floats) -> Level:
            return measured(origin, width, cells, rival, first, whole)

        if not points:
            return refined(cells_at, judge, size, self.effort.accuracy)
        coarse = cells_at(size // 8)
        level = judge(extrapolated(cells_at(size), coarse), coarse)
        return dataclasses.replace(level, error=level.error / 64, roughness=level.roughness / 64)

    def _levels(self) -> list[Level]:
        unit = self._unit()
        width = unit * 2.0 ** math.ceil(math.log2(self.width * (1.4 if self.origin else 1) / unit) - 1e-9)
        # Where the atoms hold most of the mean, the rest need not be precise in proportion to itself.
        whole = self.bulk.mean if not self.origin else 0.0
        levels = [self._level(width, 0.0 if self.origin else 1 / 16, whole, 16.0, self.effort.points)]
        whole = max(whole, float(levels[0].cells.sum()) * levels[0].step)
        scale = self.mass if not self.atomic else self.mass + 1e-3 * self._atoms_above_0()
        most = _MOST_FINER if self.effort.memo is None else _MOST_SHARED_FINER
        while self._roughness(levels[0]) > 10 * self.effort.accuracy * scale and len(levels) < most:
            levels.insert(0, self._level(width / 16 ** len(levels), 1 / 16, 0.0, 24.0))
        while len(levels) < _MOST_LEVELS and not self._finished(levels[-1]):
            cells = levels[-1].cells
            fall = math.log(max(cells[-len(cells) // 8] / cells[-1], 1 + 1e-9))
            needed = 1 + math.log(cells[-1] / (_DEEPEST * self.mass)) / (8 * fall)
            ratio = 2 if needed < 2 else 4 if needed < 3 else 8
            width *= ratio
            levels.append(self._level(width, 1 / ratio, whole, 16.0))
        return levels

    def _roughness(self, level: Level) -> float:
        """Includes a fall within the very first cell, which hardly shows in that cell's mean."""
        if self.origin:
            return 0.0
        first = level.cells[:3] @ [11 / 6, -7 / 6, 1 / 3]  # a parabola's value at 0, from three cell means
        return max(level.roughness, abs(self.mass - float(first)) / 4)

    def _atoms_above_0(self) -> float:
        part = self.atomic
        return math.exp(part.log_mass) * float(part.chances[part.amounts > 0].sum()) if part else 0.0

    def _floor(self, level: Level, along: Floats) -> Floats:
        """The chances, at these shares of a level's width, that are too near its rounding to be used."""
        top = abs(float(level.cells[0])) + min(self._atoms_above_0(), self.bulk.mean / level.step)
        rounding = _ROUNDING * top * (1 + math.sqrt(self.bulk.claims) / 20)
        return np.maximum(rounding * np.exp(8 * along), _DEEPEST * self.mass)

    def _finished(self, level: Level) -> bool:
        return bool(level.end > 1e140 or not level.cells[-16:].min() > self._floor(level, np.ones(1))[0])

    def _joined(self, levels: list[Level]) -> tuple[Floats, Floats]:
        """One falling curve, each stretch of it from the finest level that reaches there."""
        curves = [(np.array([levels[0].origin]), np.array([self.mass]))]
        for level in levels:
            points, chances = level.curve()
            start = int(np.searchsorted(points, curves[-1][0][-1] + level.step / 4))
            end = len(points)
            if level is levels[-1]:
                faint = np.flatnonzero(chances[start:] <= self._floor(level, np.arange(start, end) / end))
                end = start + int(faint[0]) + 1 if len(faint) else end
            curves.append((points[start:end], chances[start:end]))
        points, chances = map(np.concatenate, zip(*curves, strict=True))
        return points, falling(points, chances)

    def _clipped(self, points: Floats, chances: Floats) -> tuple[Floats, Floats]:
        """Rounding to a grid spills a little past the least and the most that the sum can be."""
        low, high = self.loss.lowest, self.loss.highest
        if points[0] < low:
            inside = points > low
            points, chances = np.append(low, points[inside]), np.append(self.mass, chances[inside])
        if points[-1] > high:
            inside = points < high
            points, chances = np.append(points[inside], high), np.append(chances[inside], 0.0)
        return points, chances

    def _tail(self, points: Floats, chances: Floats) -> Loss | None:
        """The excess over the last point, given that there is one."""
        chance, end = float(chances[-1]), float(points[-1])
        if not chance > 0:
            return None
        # So far out, a heavy-tailed sum is one great claim on top of an ordinary year.
        start = end - min(self.bulk.mean, end / 2)
        heavy = [(times, part) for times, part in leaves(self.term) if part.tail_rate == 0]
        if sum(times * float(part.sf(start)) for times, part in heavy) > 0.05 * chance:
            weights = np.array([times for times, _ in heavy])
            claim = mix(weights / weights.sum(), [part for _, part in heavy])
            return layer(above(claim, start), math.inf, start)
        earlier = min(int(np.searchsorted(-chances, -20 * chance)), len(points) - 1) - 1
        fall = math.log(max(chances[max(earlier, 0)] / chance, 2.0))
        return Exponential(min(max((end - float(points[max(earlier, 0)])) / fall, 1e-100), 1e100))

    def _blurs(self, levels: list[Level]) -> Floats:
        """Means can be right although a jump, or a steep fall, has been spread over a few steps."""
        found, start = [np.empty((0, 2))], 0.0
        for level in levels:
            if level.blur > _MOST_BLUR:
                steps = np.flatnonzero(np.abs(np.diff(level.cells, 2)) / 8 > _MOST_BLUR)
                stretches = level.origin + level.step * (steps[:, None] + [-1.0, 4.0])
                found.append(stretches[stretches[:, 1] > start])
            start = level.end
        return np.vstack(found)
