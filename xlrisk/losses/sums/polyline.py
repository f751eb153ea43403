"""A distribution computed on a grid: straight lines between its points, exact atoms, and a tail beyond."""

import math
from collections.abc import Callable

import numpy as np

from xlrisk.arrays import Floats, Indices
from xlrisk.losses.base import Loss
from xlrisk.losses.families.segments import Segmented
from xlrisk.losses.numerics import ascending, gauss, prefix_sums, subdivided, suffix_sums
from xlrisk.losses.values import remembered
from xlrisk.wording import counted


class Polyline(Segmented):
    """A continuous part, whose chance of exceeding each of `points` is `chances`, and atoms beside it.

    What is left of the continuous part at the last point stays there as one more atom.
    """

    _falls: Floats
    _jumps: Floats

    def __init__(self, points: Floats, chances: Floats, atoms: tuple[Floats, Floats]) -> None:
        amounts, masses = atoms
        if len(amounts):
            knots = np.union1d(points, amounts)
            chances = np.interp(knots, points, chances)
        else:
            knots, chances = points, chances.copy()
        jumps = np.zeros(len(knots))
        jumps[np.searchsorted(knots, amounts)] = masses
        after = chances + suffix_sums(jumps)[1:] if len(amounts) else chances
        falls = chances[:-1] - chances[1:]
        jumps[-1] += after[-1]
        after[-1] = 0.0
        self._set(_knots=knots, _after=after, _falls=falls, _jumps=jumps)
        self._set(lowest=float(knots[0]), highest=float(knots[-1]))

    def atoms(self) -> tuple[Floats, Floats]:
        return self._atoms

    @remembered
    def _atoms(self) -> tuple[Floats, Floats]:
        return self._knots[self._jumps > 0], self._jumps[self._jumps > 0]

    def _spell(self, part: Callable[[Loss], str]) -> str:
        return f"a table of {counted(len(self._knots), 'point')}"

    @remembered
    def _progress(self) -> Floats:
        """A measure along the knots, of which one unit is a stretch short enough for two Gauss points."""
        knots, after = self._knots, self._after
        ratios = np.diff(np.log(knots + max(knots[1], 1e-7 * float(self.isf(0.01 * after[0])))))
        depth = self._falls / np.maximum(after[:-1], 1e-300)
        height = self._falls / (1 - after[:-1] + self._falls + 1e-12)
        return prefix_sums(15 * ratios + 6 * depth + 2 * height + 200 * self._falls / after[0])

    def _outcomes(self, knots: Floats, slopes: Floats) -> tuple[Floats, Floats]:
        cuts = knots[(knots > self.lowest) & (knots < self.highest)]
        edges = np.union1d(self._knots, cuts) if len(cuts) else self._knots
        steepest = np.abs(slopes).max(axis=0)
        growth = steepest[np.searchsorted(knots, edges[:-1], "right") - 1] * np.diff(edges)
        if growth.max() > 0.1:
            most = min(64, max(2**20 // len(edges), 1))
            edges = subdivided(edges, np.ceil(np.clip(growth / 0.1, 1, most)).astype(np.intp))
        widths, segment = np.diff(edges), self._segment(edges[:-1])
        masses = self._falls[segment] * widths / np.diff(self._knots)[segment]
        stretch = np.searchsorted(knots, edges[:-1], "right") - 1
        progress = self._progress[segment] + 8 * prefix_sums(steepest[stretch] * widths)[:-1]
        starts = np.flatnonzero(np.diff(np.floor(progress) + stretch, prepend=-1))
        amounts, chances = self.atoms()
        return ascending(_two_points(edges[:-1], widths, masses, starts), (amounts, np.log(chances)))


def _two_points(left: Floats, widths: Floats, masses: Floats, starts: Indices) -> tuple[Floats, Floats]:
    """For each run of evenly filled cells, the two points that have its first three moments."""
    counts = np.diff(starts, append=len(left))
    span = np.add.reduceat(widths, starts)
    origin, unit = np.repeat(left[starts], counts), np.repeat(span, counts)
    x = (left - origin + gauss(2)[0][:, None] * widths) / unit
    total = np.add.reduceat(masses, starts)
    mean = np.add.reduceat(masses * x.mean(axis=0), starts) / total
    x -= np.repeat(mean, counts)
    square = x * x
    variance = np.add.reduceat(masses * square.mean(axis=0), starts) / total
    lean = np.add.reduceat(masses * (square * x).mean(axis=0), starts) / (2 * total * variance)
    reach = np.sqrt(lean * lean + variance)
    sides = np.array([[-1.0], [1.0]])
    amounts = left[starts] + span * (mean + lean + sides * reach)
    return amounts.T.ravel(), np.log(total * (1 - sides * lean / reach) / 2).T.ravel()


class Extended(Loss):
    """`body`, except that with probability `chance` its highest amount has `tail` added to it."""

    body: Loss
    tail: Loss
    chance: float

    def __init__(self, body: Loss, tail: Loss, chance: float) -> None:
        self._set(
            body=body, tail=tail, chance=chance, lowest=body.lowest, highest=body.highest + tail.highest
        )

    def atoms(self) -> tuple[Floats, Floats]:
        amounts, chances = self.body.atoms()
        return amounts[:-1], chances[:-1]

    def _spell(self, part: Callable[[Loss], str]) -> str:
        return f"{part(self.body)} and a tail"

    def _cdf(self, x: Floats) -> Floats:
        return 1 - self._sf(x)

    def _sf(self, x: Floats) -> Floats:
        end = self.body.highest
        return np.where(x < end, self.body.sf(x), self.chance * self.tail.sf(x - end))

    def _quantile(self, level: Floats) -> Floats:
        return self._isf(1 - level + 2e-16)

    def _isf(self, chance: Floats) -> Floats:
        far = self.body.highest + self.tail.isf(np.minimum(chance / self.chance, 1.0))
        return np.where(chance < self.chance, far, self.body.isf(np.minimum(chance, 1.0)))

    def _excess_inverse(self, target: Floats) -> Floats:
        beyond = self.chance * self.tail.mean
        if (target > beyond).all():
            return self.body.excess_inverse(target - beyond)
        far = self.body.highest + self.tail.excess_inverse(target / self.chance)
        return np.where(target > beyond, self.body.excess_inverse(target - beyond), far)

    def _layer(self, bottom: Floats, top: Floats, order: int) -> Floats:
        end = self.body.highest
        moment = self.body._any_layer(bottom, top, order)
        if not (top > end).any():
            return moment
        ends = np.maximum(bottom - end, 0.0), top - end
        far = self.tail._any_layer(*ends, order)
        if order == 2:
            far += np.where(bottom < end, 2 * (end - bottom) * self.tail._any_layer(*ends, 1), 0.0)
        return moment + self.chance * far

    def _outcomes(self, knots: Floats, slopes: Floats) -> tuple[Floats, Floats]:
        end = self.body.highest
        amounts, logs = self.body._outcomes(knots, slopes)
        cuts = np.append(0.0, knots[knots > end] - end)
        tilts = slopes[:, -len(cuts) :].copy()
        tilts[:, -1] = (
            0.0  # the tail is an estimate, and whoever needs more than its chance must tilt the whole
        )
        far, far_logs = self._plain_tail if len(cuts) == 1 else self.tail._outcomes(cuts, tilts)
        return np.append(amounts[:-1], end + far), np.append(logs[:-1], far_logs + math.log(self.chance))

    @remembered
    def _plain_tail(self) -> tuple[Floats, Floats]:
        if self.tail.tail_rate == 0:
            return self.tail.outcomes()
        nodes, weights = np.polynomial.laguerre.laggauss(6)
        return np.minimum(self.tail.mean * nodes, self.tail.highest), np.log(weights)
