"""The tree drawn, its gains, and its shares for the workbook's formulas. None grows with a large tree."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.models.tree.exchange import Exchange
from xlrisk.models.tree.positions import TreePositions
from xlrisk.models.tree.tree import Tree
from xlrisk.solution import Axis, Bars, Chart, Hierarchy, Kind, Section, Split

_MOST_BOXES = 24
_MOST_LEVELS = 6
_MOST_BARS = 12
MOST_IN_FULL = 60
"""Companies up to which a proposal prints every row, and the workbook has formulas for every loss."""


def hierarchy(tree: Tree, net_shares: Floats, basis: str) -> Hierarchy:
    """The largest branches. Each company that is left out is counted with its nearest reinsurer shown."""
    sizes = tree.gathered(tree.tolerances)
    near = [company for company in tree.order if tree.depths[company] < _MOST_LEVELS]
    shown = sorted(sorted(near, key=lambda company: -sizes[company])[:_MOST_BOXES])
    folded = np.ones(len(sizes))
    folded[shown] = 0
    shares = tree.gathered(net_shares, folded)
    hidden = tree.gathered(np.ones(len(sizes)), folded).astype(int) - 1
    return Hierarchy(
        "Who reinsures whom",
        f"With each company's net share {basis}."
        + " Smaller and deeper companies are counted with their reinsurer." * bool(folded.any()),
        Section.SCHEDULE,
        [tree.names[c] + f" and {hidden[c]:,} more" * bool(hidden[c]) for c in shown],
        [None if c == tree.top else shown.index(tree.parents[c]) for c in shown],
        shares[shown].tolist(),
    )


def gain_charts(forward: TreePositions, backward: TreePositions) -> list[Chart]:
    pairs = enumerate(zip(forward.gains, backward.gains, strict=True))
    gains = {c: (a, b) for c, (a, b) in pairs if a is not None and b is not None and math.isfinite(a + b)}
    gains = {c: pair for c, pair in gains.items() if not any(map(backward.capital.immense, pair))}
    if not gains:
        return []
    shown = sorted(sorted(gains, key=lambda company: -max(map(abs, gains[company])))[:_MOST_BARS])
    names = backward.exchange.tree.names
    return [
        Bars(
            "Each company's gain, forward and backward",
            "After premiums, against no reinsurance."
            + " Only the largest finite gains and losses are shown." * (len(shown) < len(names)),
            Section.COMPARISON,
            Axis("Gain", Kind.MONEY),
            [names[company] for company in shown],
            {"Forward": [gains[c][0] for c in shown], "Backward": [gains[c][1] for c in shown]},
        )
    ]


def splits(exchange: Exchange, carriers: Sequence[int], example: Callable[[int], float]) -> list[Split]:
    names = exchange.tree.names
    if len(names) > MOST_IN_FULL:
        return []
    found = []
    for company, shares in zip(carriers, exchange.flows(exchange.units(carriers))[0].T.tolist(), strict=True):
        size = float(f"{example(company):.2g}")
        payments = {name: [0.0, share * size] for name, share in zip(names, shares, strict=True)}
        found.append(Split(f"Loss of {names[company]}", size, [0.0, size], payments))
    return found
