"""The value of a barrier, and the search for the best one.

Write c(Z) = V(Z, Z) - Z. Raising the barrier changes V(S, Z) by the change in c, times the discounted chance
of getting there from S. So the peaks of c are the only candidates, whatever the capital, and none above the
highest peak can be best. That one lies below `Company.ceiling` less c, which ends the search.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from xlrisk.arrays import Floats
from xlrisk.errors import blaming
from xlrisk.models.dividend.company import Company, above_minimum
from xlrisk.models.dividend.grid import Grid
from xlrisk.models.dividend.lattice import MOST_POINTS, Lattice, split
from xlrisk.models.dividend.minimum import AboveMinimum
from xlrisk.models.dividend.trail import falls
from xlrisk.models.dividend.valuation import Valuation
from xlrisk.models.dividend.walk import PAYOUT, REACH, TIME, Walk, value_at_top

_SCOUT, _FINE = 256, 2048
"""Nodes in a sweep that narrows the search, and in one that places the peaks."""
_RIVALS = 3


def under_barrier(company: Company, barrier: float, rough: bool = False) -> Valuation:
    """Exact where the results lie on a lattice. `rough` gives up digits for speed, for a comparison."""
    free = float(above_minimum(barrier, "barrier", company.minimum))
    if company.minimum:
        return AboveMinimum(company, barrier, under_barrier(company.free, free, rough))
    span = company.span(barrier)
    if span is not None and barrier <= MOST_POINTS * span:
        slow = barrier > 1500 * span and company.swing(barrier) > max(200 * span, barrier / 100)
        if not (rough and slow):
            return Lattice(company, barrier, span)
    with blaming("barrier"):
        return Grid(company, barrier, span, rough)


@dataclass(frozen=True)
class Sweep:
    """Every barrier on the nodes of one walk, from 0 until no higher one can be best."""

    barriers: Floats
    margins: Floats
    """c(Z) for each barrier."""
    values: Floats
    """V(S, Z), with a row for each barrier and a column for each capital."""
    reach: float
    """No best barrier or band lies above this."""


def sweep(company: Company, walk: Walk, capitals: Floats, first: float = 0.0, whole: bool = False) -> Sweep:
    """Node 0 is at capital `first`. `whole` goes on to the walk's last node."""
    step, discount = walk.step, company.discount
    highest = step * (walk.size + 1)
    nodes, odd = split(np.clip(capitals - first, 0, highest), step, company.slack(highest))
    at_barrier, best, places = [], -math.inf, np.maximum(np.arange(walk.size + 1)[:, None] - nodes, 0)
    starts, lowest = np.zeros((walk.size + 1, 2, len(nodes))), int(nodes.min())
    end = math.inf if whole else company.ceiling + step - first
    for top, (found, ruin) in enumerate(walk.nested(discount, walk.size)):
        at_barrier.append(value_at_top(found.item(PAYOUT, 0), found.item(TIME, 0), ruin.item(0), discount))
        if top >= lowest:
            found[: REACH + 1].take(places[top], 1, starts[top], "clip")
        best = max(best, at_barrier[-1] - first - top * step)
        if top * step > end - best:
            break
    tops = np.arange(len(at_barrier))[:, None]
    barriers, worth = first + step * tops, np.array(at_barrier)[:, None]
    # An excursion past one top ends at the next or above it.
    payouts, reaches = np.roll(starts[: len(tops)], 1, axis=0).transpose(1, 0, 2)
    values = np.where(tops > nodes, payouts + reaches * (odd - step + worth), capitals - barriers + worth)
    return Sweep(barriers[:, 0], (worth - barriers)[:, 0], values, max(company.ceiling - best, 0) + 2 * step)


def grid_sweep(company: Company, reach: float, size: int, capitals: Floats, whole: bool = False) -> Sweep:
    """A sweep on `size` nodes up to `reach`, with each capital between its two nearest nodes."""
    step = reach / size
    places = np.maximum(capitals / step - 0.5, 0)
    lower = np.floor(places)
    nodes = step * (np.append(lower, lower + 1) + 0.5)
    found = sweep(company, Walk.rounded(company, step, size)[0], nodes, step / 2, whole)
    below, above = np.split(found.values, 2, axis=1)
    return Sweep(found.barriers, found.margins, below + (places - lower) * (above - below), found.reach)


def search_reach(company: Company) -> float:
    """An amount that no best barrier or band exceeds."""
    floor = float(under_barrier(company, 0.0).value(0.0))
    reach = max(company.ceiling - floor, 0.0) + company.slack(company.ceiling)
    if not company.can_fail or reach < 1e-9 * company.premium:
        return 0.0
    while reach > _SCOUT * (company.span(reach) or 0):
        nearer = 1.02 * grid_sweep(company, reach, _SCOUT, np.array([reach])).reach
        if nearer > reach / 2 or nearer < 1e-9 * company.premium:
            return min(reach, nearer)
        reach = nearer
    return reach


def best_barriers(company: Company, capitals: ArrayLike, rough: bool = False) -> Floats:
    """The barrier that makes V largest, for each capital. Of two that tie, the lower."""
    given = above_minimum(capitals, "capital", company.minimum)
    if company.minimum:
        return company.minimum + best_barriers(company.free, given, rough)
    reach = search_reach(company)
    # Above every candidate, more capital is only a larger first dividend.
    starts = np.minimum(given.ravel(), reach)
    span = company.span(reach)
    if span is not None and reach <= (_FINE if rough else MOST_POINTS) * span:
        found = sweep(company, Walk.exact(company, span, reach), starts)
        barriers, values = found.barriers, found.values
    else:
        barriers = np.unique(list(_candidates(company, reach, starts, rough)))
        if len(barriers) == 1:
            return np.full(given.shape, round_barrier(barriers[0]))
        values = np.array([under_barrier(company, z, rough=True).value(starts).values for z in barriers])
    best = barriers[(values >= values.max(axis=0) * (1 - 1e-14)).argmax(axis=0)]
    return np.reshape([round_barrier(barrier) for barrier in best], given.shape)


def best_barrier(company: Company, capital: float = 0.0, rough: bool = False) -> float:
    return float(best_barriers(company, capital, rough))


def round_barrier(amount: float) -> float:
    """Three steps of 0.1 as 0.3. The change is within the company's slack."""
    return float(f"{amount:.14g}")


def jump_near(jumps: tuple[Floats, Floats], place: float, step: float, blur: int) -> float:
    """The largest jump that a grid may have blurred into a peak at `place`, or else `place` itself.

    The peak lies up to `blur` steps above its jump: the longer the run of results, the further.
    """
    amounts, weights = jumps
    near = (amounts > place - blur * step) & (amounts < place + 2 * step)
    return float(amounts[near][weights[near].argmax()]) if near.any() else place


def _candidates(company: Company, reach: float, capitals: Floats, rough: bool) -> Iterator[float]:
    """Each capital's best few peaks, and 0 unless they clearly beat it.

    The lowest part of a sweep is swept again, more finely.
    """
    bare, beaten = under_barrier(company, 0.0).value(capitals).values, False
    size, rivals = (_FINE // 4, 1) if rough else (_FINE, _RIVALS)
    while True:
        found, step = grid_sweep(company, reach, size, capitals), reach / size
        c = found.margins
        peaks = np.flatnonzero((c[:-1] > c[1:]) & (c[:-1] >= np.append(-math.inf, c[:-2])))
        chosen: set[int] = set()
        for values in found.values.T:
            best = peaks[np.argsort(-values[peaks], kind="stable")[:rivals]]
            chosen.update(best[values[best] >= values[best].max(initial=0) - 3 * step].tolist())
        high = list(chosen - set(range(size // 16)))
        swing = company.swing(reach)
        if step <= swing / 50:
            beaten |= bool((found.values[high].max(axis=0, initial=0) > bare + 3 * step).all())
        jumps = falls(company, reach) if company.has_jumps else (np.zeros(0), np.zeros(0))
        for peak in high:
            before, top, after = c[peak - 1 : peak + 2]
            place = found.barriers[peak] + step * (after - before) / (4 * top - 2 * before - 2 * after)
            yield place
            yield from (jump_near(jumps, place, step, blur) for blur in ((6,) if rough else (1, 4, 16)))
        low = [peak for peak in chosen if peak < size // 16]
        if step > swing / 50:
            reach /= 8
        elif low and step > 1e-6 * swing:
            reach = 1.5 * (max(low) + 8) * step
        else:
            break
    if not beaten:
        yield 0.0
