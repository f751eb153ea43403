"""One loss's certainty equivalents and Esscher means at thousands of aversions at once."""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial.chebyshev import Chebyshev

from xlrisk.arrays import Floats
from xlrisk.losses import Loss
from xlrisk.losses.numerics import log_means, log_sum_and_shares


def growths(loss: Loss, tilts: Floats) -> Floats:
    """ln E[exp(t X)] at each t of 0 or more; infinite where it does not exist."""
    return tilts * _at(loss, tilts, _equivalents)


def tilted_means(loss: Loss, tilts: Floats) -> Floats:
    """E[X exp(t X)] / E[exp(t X)] at each t, of either sign; infinite where it does not exist."""
    return _at(loss, tilts, _means)


def _means(amounts: Floats, logs: Floats, tilts: Floats) -> Floats:
    return log_sum_and_shares(logs + tilts[:, None] * amounts)[1] @ amounts


def _equivalents(amounts: Floats, logs: Floats, tilts: Floats) -> Floats:
    return log_means(tilts[:, None] * amounts, logs) / tilts


def _at(loss: Loss, tilts: Floats, measure: Callable[[Floats, Floats, Floats], Floats]) -> Floats:
    """Either measure is the mean where the tilt is 0, and is smooth in the tilt."""
    found = np.full(len(tilts), loss.mean)
    endless = (tilts > 0) & (tilts >= loss.tail_rate)
    found[endless] = math.inf
    matter = ~endless & (np.abs(tilts) > 1e-17 / min(loss.highest, 1e9 * loss.mean))
    if not matter.any():
        return found
    distinct, where = np.unique(tilts[matter], return_inverse=True)
    amounts, logs = loss.outcomes(tilt=max(float(distinct[-1]), 0.0))

    def exact(points: Floats) -> Floats:
        parts = np.array_split(points, min(len(points) * len(amounts) // 10**6 + 1, len(points)))
        return np.concatenate([measure(amounts, logs, part) for part in parts])

    for degree in (16, 32, 64, 128, 256):
        if 2 * degree > len(distinct):
            break
        series = Chebyshev.interpolate(exact, degree, distinct[[0, -1]])
        if np.abs(series.coef[-2:]).max() < 1e-12 * loss.mean:
            found[matter] = series(distinct)[where]
            return found
    found[matter] = exact(distinct)[where]
    return found
