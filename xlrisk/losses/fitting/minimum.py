"""The least of a smooth cost within bounds, found so closely that it does not depend on the processor.

A search that compares costs stops about eight digits from the minimum, wherever rounding leaves it. So its
answer only starts Newton's method on the gradient, whose differences are wide enough to drown the rounding.
Where that finds no minimum, the cost falls all the way to a bound, or lies flat along a ridge.
"""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from xlrisk.arrays import Floats

Cost = Callable[[Floats], float]

IMPOSSIBLE = 1e100
"""The cost of a point that cannot be."""

_WIDTH = 2e-3  # of a difference: its rounding and its truncation are then both near 1e-13
_FLAT = 1e-7  # a curvature that the differences can hardly tell from none
_FIRM = 1e-4  # from this curvature on, rounding moves the minimum by under 1e-9
_LOOSE_STEP = 1e-3  # which leaves an error of about its square
_FIRM_DIGITS, _SOFT_DIGITS = 7, 5


@dataclass(frozen=True)
class Minimum:
    point: Floats
    cost: float
    digits: int | None
    """The significant digits that are settled, with a margin. None if this is only where the search ended."""


def minimum(
    cost: Cost, starts: Sequence[Sequence[float]], bounds: Floats, near: Floats | None = None
) -> Minimum:
    """`bounds` has a row for each coordinate. The cost and the coordinates should be of the order of 1.

    `near` is the minimum of a like cost, from which Newton's method mostly needs no search. It stops
    sooner, as a bootstrap sample's parameters are never shown.
    """
    if near is not None and (found := _polished(cost, near, bounds, _LOOSE_STEP)):
        return found
    low, high = bounds.T
    point = min((_searched(cost, np.clip(start, low, high), bounds, 0.4, 1e-3) for start in starts), key=cost)
    if found := _polished(cost, point, bounds):
        return found
    point = _searched(cost, point, bounds, 0.01, 1e-7)
    return _polished(cost, point, bounds) or Minimum(point, cost(point), None)


def _searched(cost: Cost, guess: Floats, bounds: Floats, reach: float, precision: float) -> Floats:
    from scipy.optimize import minimize

    steps = np.diag(np.where(guess + reach < bounds[:, 1], reach, -reach))
    corners = guess + np.vstack([0 * guess, steps])
    options = {
        "initial_simplex": corners,
        "xatol": precision,
        "fatol": 1e-7 * precision,
        "maxfev": 500 * len(guess),
    }
    return minimize(cost, guess, method="Nelder-Mead", bounds=bounds, options=options).x


def _polished(cost: Cost, start: Floats, bounds: Floats, last_step: float = 1e-10) -> Minimum | None:
    """The minimum near `start`, or None if there is none inside the bounds."""
    point, before, probes = start, cost(start), 1e-6 * np.eye(len(start))
    steepness = np.array([cost(point + probe) + cost(point - probe) - 2 * before for probe in probes]) / 1e-12
    steps = np.diag(_WIDTH / np.sqrt(np.maximum(steepness, 1)))
    for _ in range(20):
        gradient, curvature = _derivatives(cost, point, steps)
        least = np.linalg.eigvalsh(curvature)[0] / _WIDTH**2
        if not _FLAT < least < 1e6:
            return None
        move = np.linalg.solve(curvature, gradient) @ steps
        point = point - move
        if ((point <= bounds[:, 0]) | (point >= bounds[:, 1])).any():
            return None
        if np.abs(move).max() < max(last_step, 1e-11 / least):
            found = Minimum(point, cost(point), _FIRM_DIGITS if least > _FIRM else _SOFT_DIGITS)
            return found if found.cost <= before + 1e-9 else None
    return None


def _derivatives(cost: Cost, point: Floats, steps: Floats) -> tuple[Floats, Floats]:
    """The gradient and the Hessian, in units of the steps."""
    centre = cost(point)
    far_back, back, on, far_on = (
        np.array([cost(point + k * step) for step in steps]) for k in (-2, -1, 1, 2)
    )
    hessian = np.diag((16 * (on + back) - far_on - far_back - 30 * centre) / 12)
    for i, j in itertools.combinations(range(len(point)), 2):
        near, far = (
            sum(a * b * cost(point + k * (a * steps[i] + b * steps[j])) for a in (1, -1) for b in (1, -1))
            for k in (1, 2)
        )
        hessian[i, j] = hessian[j, i] = (16 * near - far) / 48
    return (8 * (on - back) - far_on + far_back) / 12, hessian
