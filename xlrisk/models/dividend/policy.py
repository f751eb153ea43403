"""The best dividend policy of all, by dynamic programming. It is a set of bands, and most often just one."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from xlrisk.arrays import Floats
from xlrisk.errors import AccuracyError
from xlrisk.models.dividend.bands import Bands, earned
from xlrisk.models.dividend.barrier import (
    best_barrier,
    jump_near,
    round_barrier,
    search_reach,
    sweep,
    under_barrier,
)
from xlrisk.models.dividend.company import Company, above_minimum
from xlrisk.models.dividend.grid import JUMPY, ROUGH, SMOOTH
from xlrisk.models.dividend.lattice import split
from xlrisk.models.dividend.trail import falls
from xlrisk.models.dividend.valuation import EXACT, Estimate
from xlrisk.models.dividend.walk import PAYOUT, REACH, RUIN, TIME, Walk, Window, value_at_top
from xlrisk.parties import checked
from xlrisk.solution import Check

_MOST_STATES = 4096
_MOST_ROUNDS = 100


@dataclass(frozen=True)
class DividendPolicy(Bands):
    """The best bands, and what they are worth."""

    step: float
    """Where the policy is exact, the lattice's step; otherwise the resolution of the bands' edges."""
    exact: bool
    """On a lattice, capital is also paid down to a whole step: an odd fraction never helps to survive."""
    bellman: Check
    _value: Callable[[Floats], Estimate]

    def value(self, capitals: ArrayLike) -> Estimate:
        """The expected present value of all dividends. Its error is what another policy might still add."""
        return self._value(checked(capitals, "capital", "The capital", zero=True))

    def checks(self, capitals: ArrayLike) -> list[Check]:
        if self.exact:
            return [self.bellman]
        return [
            self.bellman,
            self.value(capitals).check("The most that another policy might add, relatively"),
        ]

    def dividend(self, capitals: ArrayLike) -> Floats:
        """What to pay out now."""
        given = checked(capitals, "capital", "The capital", zero=True)
        kept = self.kept(given)
        if self.exact:
            kept = kept - split(np.maximum(kept - self.starts[0], 0), self.step, self.slack)[1]
        return np.where(given - kept > self.slack, given - kept, 0)


@dataclass(frozen=True)
class _Programme:
    """The dynamic programme on one walk, solved."""

    holds: np.ndarray
    values: Floats
    gains: Floats
    """What the policy adds at each node to the one that the search began with."""
    check: Check

    def bands(self) -> tuple[np.ndarray, np.ndarray]:
        """The first and the last node of each run of nodes at which nothing is paid."""
        turns = np.flatnonzero(np.diff(self.holds, prepend=False, append=False))
        return turns[::2], turns[1::2] - 1


def _evaluate(walk: Walk, discount: float, holds: np.ndarray) -> Floats:
    """The value at each node of paying down to the nearest node in `holds`."""
    nodes, kept = np.arange(len(holds)), np.flatnonzero(holds)
    rank, top = np.cumsum(holds) - 1, kept[-1]
    paid = walk.step * (nodes - kept[rank])
    if len(kept) == top + 1:  # one barrier, which needs no dense solve
        found = walk.excursions(discount, top)
        at_barrier = value_at_top(found[PAYOUT, top], found[TIME, top], found[RUIN, top], discount)
        return paid + (found[PAYOUT] + found[REACH] * at_barrier)[rank]
    moves = np.lib.stride_tricks.sliding_window_view(walk.masses, top + 1)[walk.size + 1 - kept]
    exits = walk.exits(top)[:, kept]
    matrix = np.add.reduceat(moves, kept, axis=1)
    matrix[:, -1] += exits[REACH]
    matrix *= -discount
    matrix[np.diag_indices(len(kept))] += 1
    return paid + np.linalg.solve(matrix, discount * (moves @ paid[: top + 1] + exits[PAYOUT]))[rank]


def _solve(company: Company, walk: Walk, holds: np.ndarray | None = None) -> _Programme:
    """Howard's policy iteration, from `holds` or else from the barrier that is best for a large capital."""
    nodes, window = np.arange(walk.size + 1), Window(walk, walk.size)
    capitals = walk.step * nodes
    if holds is None:
        holds = nodes <= sweep(company, walk, np.array([capitals[-1]])).margins.argmax()
    values = first = _evaluate(walk, company.discount, holds)
    for _ in range(_MOST_ROUNDS):
        margins = company.discount * window.later(values) - capitals
        best = np.maximum.accumulate(margins)
        # A node changes sides only for a clear gain, so that rounding cannot make the policy cycle.
        lead = np.append(np.inf, margins[1:] - best[:-1])
        better = np.where(np.abs(lead) > 1e-14 * values[-1], lead > 0, holds)
        if np.array_equal(better, holds):
            break
        holds = better
        values = _evaluate(walk, company.discount, holds)
    gap = np.abs(capitals + best - values).max() / max(values[-1], company.slack(0))
    check = Check("No other dividend improves on the policy (Bellman's equation)", gap, EXACT)
    return _Programme(holds, values, values - first, check)


def best_policy(company: Company) -> DividendPolicy:
    """Of all rules for paying dividends, the one with the highest value at every capital."""
    if minimum := company.minimum:
        free = best_policy(company.free)
        return replace(
            free,
            starts=free.starts + minimum,
            levels=free.levels + minimum,
            _value=lambda capitals: free.value(above_minimum(capitals, "capital", company.minimum)),
        )
    reach = search_reach(company)
    span, slack = company.span(reach), company.slack(reach)
    if span is None or reach > _MOST_STATES * span:
        return _on_grid(company, reach)
    found = _solve(company, Walk.exact(company, span, reach))
    starts, levels = (np.array([round_barrier(span * node) for node in nodes]) for nodes in found.bands())

    def value(capitals: Floats) -> Estimate:
        nodes = split(np.minimum(capitals, levels[-1]), span, slack)[0]
        return Estimate(capitals - span * nodes + found.values[nodes])

    return DividendPolicy(starts, levels, slack, span, True, found.check, value)


def _on_grid(company: Company, reach: float) -> DividendPolicy:
    """More capital never lowers the dividends, so results rounded up bound what any policy can be worth."""
    size = _MOST_STATES // 2 if reach < 20 * company.swing(reach) else _MOST_STATES
    step, slack = reach / size, company.slack(reach)
    if step > company.swing(reach) / 4:
        raise AccuracyError(
            "The best policy could lie anywhere in too wide a range of capital to be found. Lower the "
            "discount factor, or set a limit on the claims.",
            "discount",
        )
    found = _solve(company, Walk.rounded(company, step, size)[0])
    floor = 1e-3 * found.values[-1]
    gain = max(float(np.max(found.gains / np.maximum(found.values, floor))), 0)
    if gain <= (JUMPY if company.has_jumps else SMOOTH) / 10:
        barrier = under_barrier(company, best_barrier(company, reach))

        def barrier_value(capitals: Floats) -> Estimate:
            values = barrier.value(capitals)
            return Estimate(values.values, values.error + gain, ROUGH)

        levels = np.array([barrier.barrier])
        return DividendPolicy(np.zeros(1), levels, slack, step, False, found.check, barrier_value)

    # Results that keep their mean give the truer picture, but may leave a band just short of its jump.
    # Results rounded down never do. So both are tried, and the bands that earn more are kept.
    safe, high = (
        _solve(company, Walk.directed(company, step, size, upward), found.holds) for upward in (False, True)
    )
    jumps, trials = falls(company, reach), np.linspace(0, reach, 50)
    rivals = [_placed(each, step, first, jumps, slack) for each, first in ((found, step / 2), (safe, 0))]
    bands = max(rivals, key=lambda each: earned(company, each, trials, step, found.values).sum())

    def value(capitals: Floats) -> Estimate:
        values = earned(company, bands, capitals, step, found.values)
        nodes = np.ceil(np.minimum((capitals - slack) / step, size)).astype(int)
        bound = high.values[nodes] + np.maximum(capitals - reach, 0)
        return Estimate(values, float(np.max(np.abs(bound - values) / np.maximum(values, floor))), 2 * ROUGH)

    return DividendPolicy(bands.starts, bands.levels, slack, step, False, found.check, value)


def _placed(
    found: _Programme, step: float, first: float, jumps: tuple[Floats, Floats], slack: float
) -> Bands:
    """The bands in money, where node 0 is at `first`. One that starts near a jump starts on it."""
    firsts, lasts = found.bands()
    starts = np.array(
        [round_barrier(jump_near(jumps, first + step * node, step, 4)) if node else 0.0 for node in firsts]
    )
    levels = np.where(firsts == lasts, starts, np.maximum(first + step * lasts, starts))
    apart = np.flatnonzero(np.append(True, starts[1:] > np.maximum.accumulate(levels)[:-1]))
    return Bands(starts[apart], np.maximum.reduceat(levels, apart), slack)
