"""The likeliest paths of capital, followed exactly.

A grid blurs the jumps of V, and a start near one would get the wrong side of it. So from the start, results
with a probability of their own are followed at their true amounts until their paths have fanned out. Only
then are they handed to the grid, where each is too light for a jump to matter.
"""

from dataclasses import dataclass

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.models.dividend.company import Company

_LONGEST = 100


@dataclass(frozen=True)
class Trail:
    """Where the paths of an excursion stand at the start of each period, with their chances."""

    periods: np.ndarray
    capitals: Floats
    weights: Floats
    followed: np.ndarray
    """Which of them have their atoms followed. The grid takes their density, and the others whole."""
    exits: Floats
    """For each period, what the followed atoms add to the excursion, undiscounted."""


def follow_trail(company: Company, barrier: float, capitals: Floats, weights: Floats, budget: int) -> Trail:
    """The trail from weighted `capitals`, following about `budget` moves in all."""
    results, chances = company.atoms
    below, above, gains = company.atom_sums
    slack, lightest = company.slack(barrier), weights.sum() / (10 * budget)
    longest = min(budget // 128, _LONGEST) if results.size else 0
    stages: list[tuple[np.ndarray, ...]] = []
    exits = []
    while capitals.size:
        low = results.searchsorted(-capitals - slack)
        high = results.searchsorted(barrier - capitals + slack, side="right")
        heavy = np.flatnonzero((weights >= lightest) & (len(stages) < longest))
        order = heavy[np.argsort(-weights[heavy], kind="stable")]
        followed = np.zeros(len(capitals), dtype=bool)
        followed[order] = (high - low + 1)[order].cumsum() <= budget // 2
        followed[order[:1]] |= not stages
        stages.append((np.full(len(capitals), len(stages)), capitals, weights, followed))
        start, weight, low, high = capitals[followed], weights[followed], low[followed], high[followed]
        payout = weight @ (gains[high] - (barrier - start) * above[high])
        exits.append([payout, weight @ above[high], 0, weight @ below[low]])

        counts = high - low
        if counts.sum() > budget:
            capitals, weights = _grouped(company, low[0], high[0], budget // 4)
            capitals, weights, budget = np.clip(start + capitals, 0, barrier), weight * weights, 0
            continue
        budget -= int(counts.sum())
        origins = np.arange(len(start)).repeat(counts)
        moves = np.arange(len(origins)) + (high - counts.cumsum())[origins]
        landings = np.clip(start[origins] + results[moves], 0, barrier)
        capitals, weights = _merged(landings, weight[origins] * chances[moves], slack)
    periods, capitals, weights, followed = map(np.concatenate, zip(*stages, strict=True))
    return Trail(periods, capitals, weights, followed, np.array(exits))


def _merged(amounts: Floats, weights: Floats, slack: float) -> tuple[Floats, Floats]:
    if not amounts.size:
        return amounts, weights
    order = amounts.argsort()
    amounts, first = amounts[order], np.ones(len(amounts), dtype=bool)
    first[1:] = amounts[1:] - amounts[:-1] > slack
    return amounts[first], np.add.reduceat(weights[order], first.nonzero()[0])


def _grouped(company: Company, low: int, high: int, count: int) -> tuple[Floats, Floats]:
    """A long listing's results from `low` to `high`, in `count` narrow groups that each keep their mean."""
    results, chances = (part[low:high] for part in company.atoms)
    firsts = np.unique(results.searchsorted(np.linspace(results[0], results[-1], count, endpoint=False)))
    weights = np.add.reduceat(chances, firsts)
    return np.add.reduceat(chances * results, firsts) / weights, weights


def falls(company: Company, reach: float) -> tuple[Floats, Floats]:
    """Amounts up to `reach` that a likely run of results takes off capital, and their discounted chances.

    A barrier of just that amount survives the run, so the value jumps there.
    """
    trail = follow_trail(company, reach, np.array([reach]), np.ones(1), max(8192, len(company.atoms[0])))
    weights = trail.weights * company.discount**trail.periods
    return _merged(reach - trail.capitals[1:], weights[1:], company.slack(reach))
