"""Roots of many increasing functions at once. Importing scipy.optimize would slow a user's first cell."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from xlrisk.arrays import Floats

_EPSILON = float(np.finfo(float).eps)
_MOST_STEPS = 2200  # enough to halve any bracket of doubles down to nothing


def solve_increasing(
    function: Callable[[Floats], Floats], target: ArrayLike, low: ArrayLike, high: ArrayLike
) -> Floats:
    """The x between finite `low` and `high` where `function(x)` meets `target`, by Chandrupatla's method.

    `function` gets arrays of the arguments' common shape, and may be infinite at the ends. Where the target
    lies outside the bracket, the nearer end is returned.
    """
    goal, b, a = (np.array(x, dtype=float) for x in np.broadcast_arrays(target, low, high))
    fa, fb = function(a) - goal, function(b) - goal
    root = np.where(fb >= 0, b, a)
    open_ = (fb < 0) & (fa > 0)
    t = np.full(goal.shape, 0.5)
    for _ in range(_MOST_STEPS):
        if not open_.any():
            break
        x = np.where(open_, a + t * (b - a), root)
        fx = function(x) - goal
        with np.errstate(all="ignore"):
            same = np.sign(fx) == np.sign(fa)
            c, fc = np.where(same, a, b), np.where(same, fa, fb)
            b, fb = np.where(same, b, a), np.where(same, fb, fa)
            a, fa = x, fx
            root = np.where(open_, np.where(np.abs(fa) < np.abs(fb), a, b), root)
            least = (_EPSILON * np.abs(root) + 1e-300) / np.abs(b - a)
            open_ = open_ & (fa != 0) & (least < 0.5)
            xi, phi = (a - b) / (c - b), (fa - fb) / (fc - fb)
            quadratic = fa / (fb - fa) * fc / (fb - fc) + (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb)
            trusted = (phi**2 < xi) & ((1 - phi) ** 2 < 1 - xi) & np.isfinite(quadratic)
            t = np.where(open_, np.clip(np.where(trusted, quadratic, 0.5), least, 1 - least), 0.0)
    return root
