"""The tree drawn, its gains, and its shares for the workbook's formulas. None grows with a large tree."""

import math

import numpy as np

from xlrisk.models.tree.positions import Positions
from xlrisk.solution import Axis, Bars, Chart, Hierarchy, Kind, Section, Split

_MOST_BOXES = 24
_MOST_LEVELS = 6
_MOST_BARS = 12
MOST_IN_FULL = 60
"""Companies up to which a proposal prints every row, and the workbook has formulas for every loss."""


def hierarchy(positions: Positions) -> Hierarchy:
    """The largest branches. Each company that is left out is counted with its nearest reinsurer shown."""
    tree = positions.exchange.tree
    sizes = tree.gathered(tree.tolerances)
    near = [company for company in tree.order if tree.depths[company] < _MOST_LEVELS]
    shown = sorted(sorted(near, key=lambda company: -sizes[company])[:_MOST_BOXES])
    folded = np.ones(len(sizes))
    folded[shown] = 0
    shares = tree.gathered(positions.expected[0] / positions.means.sum(), folded)
    hidden = tree.gathered(np.ones(len(sizes)), folded).astype(int) - 1
    return Hierarchy(
        "Who reinsures whom",
        "With each company's net share of all expected losses."
        + " Smaller and deeper companies are counted with their reinsurer." * bool(folded.any()),
        Section.SCHEDULE,
        [tree.names[c] + f" and {hidden[c]:,} more" * bool(hidden[c]) for c in shown],
        [None if c == tree.top else shown.index(tree.parents[c]) for c in shown],
        shares[shown].tolist(),
    )


def gain_charts(forward: Positions, backward: Positions) -> list[Chart]:
    pairs = enumerate(zip(forward.gains, backward.gains, strict=True))
    gains = {c: (a, b) for c, (a, b) in pairs if a is not None and b is not None and math.isfinite(a + b)}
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


def splits(positions: Positions) -> list[Split]:
    exchange, names = positions.exchange, positions.exchange.tree.names
    if len(names) > MOST_IN_FULL:
        return []
    carriers = np.flatnonzero(positions.means).tolist()
    found = []
    for company, shares in zip(carriers, exchange.flows(exchange.units(carriers))[0].T.tolist(), strict=True):
        loss = positions.losses[company]
        size = float(f"{float(loss.quantile(0.9)) or loss.mean:.2g}")
        payments = {name: [0.0, share * size] for name, share in zip(names, shares, strict=True)}
        found.append(Split(f"Loss of {names[company]}", size, [0.0, size], payments))
    return found
