"""Many outcomes replaced by few that give the same mean to any smooth function."""

import numpy as np
from numpy.typing import ArrayLike

from xlrisk.arrays import Floats


def condensed(amounts: Floats, log_probabilities: Floats, groups: ArrayLike) -> tuple[Floats, Floats]:
    """Ascending amounts, with each run of equal `groups` replaced by its two-point Gauss rule.

    That keeps each run's probability and first three moments, and stays within the run.
    """
    first = np.r_[True, np.diff(groups) != 0]
    starts, run = np.flatnonzero(first), np.cumsum(first) - 1
    low, high = amounts[starts], np.maximum.reduceat(amounts, starts)
    peak = np.maximum.reduceat(log_probabilities, starts)
    weights = np.exp(log_probabilities - peak[run])
    mass = np.add.reduceat(weights, starts)
    weights /= mass[run]
    width = np.where(high > low, high - low, 1.0)
    places = (amounts - low[run]) / width[run]
    mean = np.add.reduceat(weights * places, starts)
    offsets = places - mean[run]
    variance = np.add.reduceat(weights * offsets**2, starts)
    spread = variance > 1e-100
    variance = np.where(spread, variance, 1.0)
    lean = np.add.reduceat(weights * offsets**3, starts) / (2 * variance)
    # The two offsets multiply to minus the variance, which gives the nearer one without cancellation.
    far = np.abs(lean) + np.sqrt(lean**2 + variance)
    up, down = np.where(lean > 0, [far, variance / far], [variance / far, far]) * spread
    shares = np.where(spread[:, None], np.c_[up, down], 1.0)
    nodes = np.clip(
        low[:, None] + width[:, None] * np.c_[mean - down, mean + up], low[:, None], high[:, None]
    )
    logs = (peak + np.log(mass))[:, None] + np.log(shares / shares.sum(axis=1, keepdims=True))
    logs[~spread, 0] += np.log(2)
    kept = np.c_[np.ones_like(spread), spread]
    return nodes[kept], logs[kept]
