"""Small numerical tools that the distributions share."""

import functools
import math
from fractions import Fraction

import numpy as np

from xlrisk.arrays import Floats, Indices

LARGEST = 1e150
"""Amounts stop here, so that their squares stay finite."""


@functools.cache
def gauss(count: int) -> tuple[Floats, Floats]:
    """Gauss-Legendre nodes and weights on [0, 1]."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


def exp(x: float) -> float:
    """`math.exp`, overflowing to infinity."""
    return math.exp(x) if x < 709.78 else math.inf


def log_sum_and_shares(logs: Floats, axis: int = -1) -> tuple[Floats, Floats]:
    """ln of the sum of exp(logs), and each term's share of it. scipy's logsumexp is slow on small arrays."""
    peak = logs.max(axis=axis, keepdims=True)
    terms = np.exp(np.maximum(logs - peak, -100))  # smaller terms only slow the arithmetic
    total = terms.sum(axis=axis, keepdims=True)
    return (peak + np.log(total)).squeeze(axis), terms / total


def log_sum(logs: Floats) -> float:
    """ln of the sum of exp(logs), which may be none, or infinite."""
    top = float(logs.max(initial=-math.inf))
    return float(log_sum_and_shares(logs)[0]) if math.isfinite(top) else top


def log_means(exponents: Floats, logs: Floats) -> Floats:
    """ln E[exp(z)] for each row of z under log probabilities, keeping its digits where it is near 0."""
    terms = logs + exponents
    found = terms.max(axis=1)
    finite = np.isfinite(found)
    # In place, since a long listing's bootstrap spends its time here.
    terms -= np.where(finite, found, 0)[:, None]
    np.exp(np.clip(terms, -100, 0, out=terms), out=terms)
    found += np.log(terms.sum(axis=1))
    small = np.abs(found) < 0.1
    # p (exp(z) - 1), in the form that cannot overflow on either side of 0.
    z = exponents[small]
    gains = np.sign(z) * np.exp(logs + np.maximum(z, 0)) * -np.expm1(-np.abs(z))
    found[small] = np.log1p(gains.sum(axis=1))
    return found


def log_mean(exponents: Floats, logs: Floats) -> float:
    return float(log_means(exponents[None], logs)[0])


def exponent(knots: Floats, slopes: Floats, x: Floats) -> Floats:
    """g(x), where g(0) = 0 and g has slopes[i] from knots[i] on."""
    if len(knots) == 1:
        return slopes[0] * x
    heights = np.append(0.0, np.cumsum(slopes[:-1] * np.diff(knots)))
    return np.interp(x, knots, heights) + slopes[-1] * np.maximum(x - knots[-1], 0.0)


def suffix_sums(terms: Floats) -> Floats:
    """The sum from each term on, and a final 0. Adding from the far end keeps a tail precise."""
    sums = np.empty(len(terms) + 1)
    sums[-1] = 0.0
    np.cumsum(terms[::-1], out=sums[-2::-1])
    return sums


def prefix_sums(terms: Floats) -> Floats:
    """0, and the sum up to each term."""
    return np.append(0.0, np.cumsum(terms))


def area_under(points: Floats, heights: Floats) -> float:
    widths = np.diff(points)
    return float(widths @ heights[:-1] + widths @ heights[1:]) / 2


def binned(bins: Indices, weights: Floats, count: int) -> Floats:
    """The sum of the weights in each of `count` bins."""
    return np.bincount(bins, weights, count).astype(float, copy=False)


def ragged(counts: Indices) -> tuple[Indices, Indices]:
    """For rows of the given lengths laid end to end: each item's row, and its place in the row."""
    rows = np.repeat(np.arange(len(counts)), counts)
    return rows, np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows]


def subdivided(edges: Floats, parts: Indices) -> Floats:
    """The edges with each gap cut into its number of equal parts."""
    gap, place = ragged(parts)
    return np.unique(np.append(edges[gap] + np.diff(edges)[gap] * place / parts[gap], edges[-1]))


def merged(amounts: Floats, chances: Floats, tolerance: float = 0.0) -> tuple[Floats, Floats]:
    """Ascending amounts, each once. Those within a relative `tolerance` of each other count as one."""
    if not len(amounts):
        return amounts, chances
    order = np.argsort(amounts, kind="stable")
    amounts = amounts[order]
    starts = np.flatnonzero(np.append(True, amounts[1:] > amounts[:-1] * (1 + tolerance)))
    return amounts[starts], np.add.reduceat(chances[order], starts)


def ascending(*rules: tuple[Floats, Floats]) -> tuple[Floats, Floats]:
    """Several sets of amounts and log probabilities as one, with each amount once."""
    amounts, logs = map(np.concatenate, zip(*rules, strict=True))
    possible = np.flatnonzero(logs > -math.inf)
    order = possible[np.argsort(amounts[possible], kind="stable")]
    amounts, logs = amounts[order], logs[order]
    new = amounts[1:] > amounts[:-1]
    if new.all():
        return amounts, logs
    starts = np.flatnonzero(np.append(True, new))
    return amounts[starts], np.logaddexp.reduceat(logs, starts)


def tidied(amounts: Floats, sizes: Floats | None = None) -> Floats:
    """Amounts rid of the rounding of a sum or product, so that 0.1 + 0.2 is 0.3.

    A difference has the rounding of what it was taken from, which `sizes` gives: 100.2 - 100 is then 0.2.
    """
    sizes = amounts if sizes is None else sizes
    with np.errstate(all="ignore"):
        power = 10.0 ** np.clip(11 - np.floor(np.log10(sizes)), 0, 22)
        rounded = np.round(amounts * power) / power
        return np.where(np.abs(rounded - amounts) <= 2e-15 * sizes, rounded, amounts)


def tidy(amount: float, size: float | None = None) -> float:
    """One amount, `tidied`."""
    return float(tidied(np.array(amount), None if size is None else np.array(size)))


def common_unit(amounts: Floats, most: float) -> float | None:
    """The largest amount of which all are whole multiples, if none is more than `most` of them."""
    amounts = amounts[amounts > 0]
    if not len(amounts):
        return None
    least, largest, parts = float(amounts.min()), float(amounts.max()), 1
    while largest / least * parts <= most:
        steps = amounts / least * parts
        off = np.abs(steps - np.round(steps)) > 1e-14 * steps
        if not off.any():
            return least / parts
        parts *= max(Fraction(float(steps[np.argmax(off)])).limit_denominator(int(most)).denominator, 2)
    return None
