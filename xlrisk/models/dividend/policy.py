"""The best dividend policy of all, by dynamic programming. It is a set of bands, and most often just one."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from xlrisk.arrays import Floats
from xlrisk.errors import AccuracyError
from xlrisk.models.dividend.barrier import best_barrier, jump_near, search_reach, sweep, tidy, under_barrier
from xlrisk.models.dividend.company import Company
from xlrisk.models.dividend.grid import JUMPY, ROUGH, SMOOTH
from xlrisk.models.dividend.lattice import split
from xlrisk.models.dividend.trail import falls
from xlrisk.models.dividend.valuation import EXACT, Estimate
from xlrisk.models.dividend.walk import PAYOUT, REACH, Walk, Window
from xlrisk.parties import checked
from xlrisk.solution import Check

_MOST_STATES = 4096
_MOST_ROUNDS = 100


@dataclass(frozen=True)
class Policy:
    """Capital from `starts[i]` up to the next start is paid down to `levels[i]`, and kept if it is less."""

    starts: Floats
    levels: Floats
    step: float
    """Where the policy is exact, the lattice's step; otherwise the resolution of the bands' edges."""
    exact: bool
    """On a lattice, capital is also paid down to a whole step: an odd fraction never helps to survive."""
    check: Check
    slack: float
    _value: Callable[[Floats], Estimate]

    def value(self, capitals: ArrayLike) -> Estimate:
        """The expected present value of all dividends."""
        return self._value(checked(capitals, "capital", "The capital", zero=True))

    def dividend(self, capitals: ArrayLike) -> Floats:
        """What to pay out now."""
        given = checked(capitals, "capital", "The capital", zero=True)
        kept = np.minimum(given, self.levels[np.searchsorted(self.starts, given + self.slack, "right") - 1])
        if self.exact:
            kept = kept - split(kept, self.step, self.slack)[1]
        return np.where(given - kept > self.slack, given - kept, 0)


@dataclass(frozen=True)
class _Programme:
    """The dynamic programme on one walk, solved."""

    holds: np.ndarray
    values: Floats
    gains: Floats
    """What the policy adds at each node to the barrier that is best for a large capital."""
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
    moves = np.lib.stride_tricks.sliding_window_view(walk.masses, top + 1)[walk.size + 1 - kept]
    exits = walk.exits(top)[:, kept]
    matrix = np.add.reduceat(moves, kept, axis=1)
    matrix[:, -1] += exits[REACH]
    matrix *= -discount
    matrix[np.diag_indices(len(kept))] += 1
    return paid + np.linalg.solve(matrix, discount * (moves @ paid[: top + 1] + exits[PAYOUT]))[rank]


def _solve(company: Company, walk: Walk) -> _Programme:
    """Howard's policy iteration, from the best barrier."""
    nodes, window = np.arange(walk.size + 1), Window(walk, walk.size)
    capitals = walk.step * nodes
    holds = nodes <= sweep(company, walk, np.zeros(1)).margins.argmax()
    values = first = _evaluate(walk, company.discount, holds)
    for _ in range(_MOST_ROUNDS):
        later = window.mean(values) + window.exits[PAYOUT] + window.exits[REACH] * values[-1]
        margins = company.discount * later - capitals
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


def best_policy(company: Company) -> Policy:
    """Of all rules for paying dividends, the one with the highest value at every capital."""
    reach = search_reach(company)
    span, slack = company.span(reach), company.slack(reach)
    if span is None or reach > _MOST_STATES * span:
        return _on_grid(company, reach)
    found = _solve(company, Walk.exact(company, span, reach))
    starts, levels = (np.array([tidy(span * node) for node in nodes]) for nodes in found.bands())

    def value(capitals: Floats) -> Estimate:
        nodes = split(np.minimum(capitals, levels[-1]), span, slack)[0]
        return Estimate(capitals - span * nodes + found.values[nodes])

    return Policy(starts, levels, span, True, found.check, slack, value)


def _on_grid(company: Company, reach: float) -> Policy:
    """The grid gives only the gain over a barrier, whose own value is known much more closely."""
    size = 1024 if reach < 100 * company.swing(reach) else _MOST_STATES
    step, slack = reach / size, company.slack(reach)
    if step > company.swing(reach):
        raise AccuracyError(
            "The best policy could lie anywhere in too wide a range of capital to be found. Lower the "
            "discount factor, or set a limit on the claims.",
            "discount",
        )
    coarse, fine = (_solve(company, Walk.rounded(company, reach / n, n)[0]) for n in (size // 2, size))
    single = bool((fine.gains <= (JUMPY if company.has_jumps else SMOOTH) / 10 * fine.values).all())
    barrier = under_barrier(company, best_barrier(company, reach, rough=not single), rough=not single)

    def value(capitals: Floats) -> Estimate:
        base = barrier.value(capitals)
        rough, gains = (
            np.interp(capitals / reach * (len(found.gains) - 1) - 0.5, range(len(found.gains)), found.gains)
            for found in (coarse, fine)
        )
        values = base.values + (0 if single else np.maximum(gains, 0))
        doubt = 2 * np.abs(gains - rough) + (np.abs(gains) if single else 0)
        error = base.error + float(np.max(doubt / np.maximum(values, 1e-3 * fine.values[-1])))
        return Estimate(values, error, ROUGH)

    if single:
        return Policy(np.zeros(1), np.array([barrier.barrier]), step, False, fine.check, slack, value)
    firsts, lasts = fine.bands()
    jumps = falls(company, reach)
    # A level a hair below a jump would lose all that the band is for, so it moves up to the jump.
    levels = np.array([max(z, jump_near(jumps, z, step, 3)) for z in step * (lasts + 0.5)])
    levels[0] *= lasts[0] > 0
    starts = np.where(firsts == lasts, levels, step * firsts)
    starts[0] = 0
    apart = np.append(True, starts[1:] > np.maximum.accumulate(levels)[:-1])
    levels = np.maximum.reduceat(levels, np.flatnonzero(apart))
    return Policy(starts[apart], levels, step, False, fine.check, slack, value)
