"""One stretch of a sum's distribution, on a grid that is refined until the answer stops changing."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.losses.numerics import area_under, suffix_sums

MOST_POINTS = 2**21


@dataclass(frozen=True, eq=False)
class Level:
    """The mean of P(S > x) over each step from `origin`."""

    origin: float
    step: float
    cells: Floats
    error: float
    """The relative error of the expected excess, over the cells that this level answers for."""
    roughness: float
    """How far the chances may be off in the first cells, which a finer level would take over."""
    blur: float
    """How far they may be off in the rest, which is most beside a jump or a kink."""

    @property
    def end(self) -> float:
        return self.origin + self.step * len(self.cells)

    def curve(self) -> tuple[Floats, Floats]:
        """Points at the middle of each cell, such that the lines between them keep each cell's mean."""
        chances = self.cells.copy()
        chances[1:-1] -= np.diff(self.cells, 2) / 8
        return self.origin + self.step * np.arange(0.5, len(chances) - 1), chances[:-1]


def falling(points: Floats, chances: Floats) -> Floats:
    """The chances without the ripples that rounding leaves in a tail, and extrapolation beside a jump."""
    least = np.minimum.accumulate(np.maximum(chances, 0.0))
    if area_under(points, chances - least) <= 1e-8 * area_under(points, chances):
        return least
    from scipy.optimize import isotonic_regression  # keeps the area, but is slow to import

    smooth = isotonic_regression(chances[1:], weights=np.gradient(points)[1:], increasing=False).x
    return np.append(chances[0], np.clip(smooth, 0.0, chances[0]))


def extrapolated(fine: Floats, coarse: Floats) -> Floats:
    """Richardson's extrapolation: the error of a mean-preserving grid goes with the square of its step."""
    ratio = len(fine) // len(coarse)
    change = (_pooled(fine, ratio) - coarse) / (ratio**2 - 1)
    # Each coarse cell's change is spread over its fine cells along the local slope, which keeps its sum.
    slope = np.zeros(len(change))
    slope[1:-1] = (change[2:] - change[:-2]) / 2
    offsets = (np.arange(ratio) + 0.5) / ratio - 0.5
    return fine + (change + offsets[:, None] * slope).T.ravel()


def _pooled(cells: Floats, ratio: int) -> Floats:
    return cells.reshape(-1, ratio) @ np.full(ratio, 1 / ratio)


def measured(origin: float, width: float, cells: Floats, rival: Floats, first: float, whole: float) -> Level:
    """A level, judged against a coarser `rival` from the share `first` of its width on.

    Far in the tail less is asked: the error there counts against a blend of the expected excess at that point
    and of `whole`, the area under the body of the distribution.
    """
    ratio, step = len(cells) // len(rival), width / len(rival)
    pooled = _pooled(cells, ratio)
    gaps = pooled - rival
    bends = np.abs(np.diff(pooled, 2, prepend=2 * pooled[0] - pooled[1], append=pooled[-1])) / (12 * ratio**2)
    bends[-1] = 0.0
    start = int(first * len(rival))
    areas = suffix_sums(np.abs(pooled[start:]))[:-1] + abs(pooled[-1]) * len(rival) / 8
    # Where the distribution ends in a cliff, the excess just past it is no measure of anything.
    areas = areas[np.maximum(np.arange(len(areas)) - len(rival) // 128, 0)]
    whole = max(whole / step, float(np.abs(pooled).sum()), 1e-300)
    scale = whole * (areas / whole + 1e-9) ** 0.6
    error = (np.abs(suffix_sums(gaps[start:])[:-1]) + bends[start:] / ratio) / scale
    roughness = float((np.abs(gaps[:start]) + bends[:start]).max(initial=0.0))
    blur = float(np.abs(np.diff(cells[start * ratio :], 2)).max()) / 8
    return Level(origin, width / len(cells), cells, float(error.max()), roughness, blur)


def refined(
    cells_at: Callable[[int], Floats],
    judge: Callable[[Floats, Floats], Level],
    size: int,
    accuracy: float,
) -> Level:
    """Double the grid from `size` until two extrapolations agree. A large grid settles for less."""
    coarse, fine = cells_at(size // 4), cells_at(size // 2)
    rival = extrapolated(fine, coarse)
    while True:
        coarse, fine = fine, cells_at(size)
        best = extrapolated(fine, coarse)
        level = judge(best, rival)
        enough = min(accuracy * max(size / 2**14, 1) ** 1.5, max(accuracy, 3e-5))
        blurred = level.blur > math.sqrt(accuracy) / 10 * max(size / 2**15, 1) and size < 2**18
        if not (level.error > enough or blurred) or size >= MOST_POINTS or math.isinf(level.error):
            return level
        rival, size = best, 2 * size
