"""The likeliest paths of capital, followed exactly.

A grid blurs the jumps of V, and a start near one would get the wrong side of it. So from the start, results
with a probability of their own are followed at their true amounts until their paths have fanned out. Only
then are they handed to the grid, where each is too light for a jump to matter.
"""

from dataclasses import dataclass

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.models.dividend.company import Company

_LIGHTEST = 1e-8
_LONGEST = 200


@dataclass(frozen=True)
class Stage:
    """Where the paths stand at the start of one period."""

    capitals: Floats
    weights: Floats
    followed: np.ndarray
    """Which of them have their atoms followed. The grid takes their density, and the others whole."""
    exits: Floats
    """What the followed atoms add to the excursion in this period, undiscounted."""


def follow(company: Company, barrier: float, capitals: Floats, weights: Floats, budget: int) -> list[Stage]:
    """The stages of an excursion from weighted `capitals`, following about `budget` moves in all."""
    results, chances = company.atoms
    slack = company.slack(barrier)
    below = np.append(0, np.cumsum(chances))
    above = np.append(np.cumsum(chances[::-1])[::-1], 0)
    gains = np.append(np.cumsum((chances * np.maximum(results, 0))[::-1])[::-1], 0)
    lightest, stages = _LIGHTEST * weights.sum(), list[Stage]()
    while capitals.size:
        low = np.searchsorted(results, -capitals - slack)
        high = np.searchsorted(results, barrier - capitals + slack, side="right")
        order = np.argsort(-weights, kind="stable")
        cost = np.cumsum((high - low + 1)[order])
        followed = np.zeros(len(capitals), dtype=bool)
        followed[order] = cost <= budget // 2
        followed[order[0]] |= not stages
        followed &= (weights >= lightest) & (len(stages) < _LONGEST) & (results.size > 0)
        start, weight, low, high = capitals[followed], weights[followed], low[followed], high[followed]
        payout = weight @ (gains[high] - (barrier - start) * above[high])
        exits = np.array([payout, weight @ above[high], 0, weight @ below[low]])
        stages.append(Stage(capitals, weights, followed, exits))

        counts = high - low
        budget -= int(counts.sum())
        origins = np.repeat(np.arange(len(start)), counts)
        moves = np.arange(len(origins)) + (high - np.cumsum(counts))[origins]
        landings = np.clip(start[origins] + results[moves], 0, barrier)
        _, first, same = np.unique(np.rint(landings / slack), return_index=True, return_inverse=True)
        capitals, weights = landings[first], np.bincount(same, weight[origins] * chances[moves]).astype(float)
    return stages


def falls(company: Company, reach: float, budget: int = 4000) -> tuple[Floats, Floats]:
    """Amounts up to `reach` that a likely run of results takes off capital, and their discounted chances.

    A barrier of just that amount survives the run, so the value jumps there.
    """
    stages = follow(company, reach, np.array([reach]), np.ones(1), budget)[1:]
    amounts = np.concatenate([np.zeros(0), *(reach - stage.capitals for stage in stages)])
    weights = np.concatenate(
        [np.zeros(0), *(s.weights * company.discount**t for t, s in enumerate(stages, 1))]
    )
    slack = company.slack(reach)
    _, first, same = np.unique(np.rint(amounts / slack), return_index=True, return_inverse=True)
    return amounts[first], np.bincount(same, weights).astype(float)
