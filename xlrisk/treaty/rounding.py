"""From an exact layer table to one that can be written on a slip."""

from decimal import Decimal

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.errors import warn
from xlrisk.parties import checked
from xlrisk.treaty.layers import LayerTable
from xlrisk.wording import amount, listed

_LINE_UNITS = 10_000  # hundredths of a per cent


def apportion(parts: Floats, totals: Floats) -> Floats:
    """Whole numbers in proportion to each row of `parts` that add up to its total, by largest remainder.

    Each is within one of its exact value, and a part of nothing stays nothing. Ties go to the first.
    """
    sums = parts.sum(axis=1, keepdims=True)
    exact = parts * (totals[:, None] / np.where(sums > 0, sums, 1))
    whole = np.floor(exact)
    remainders = np.where(parts > 0, exact - whole, -1).round(9)
    rank = np.argsort(np.argsort(-remainders, axis=1, kind="stable"), axis=1, kind="stable")
    return whole + (rank < (totals - whole.sum(axis=1))[:, None])


def round_layers(layers: LayerTable, round_to: float) -> LayerTable:
    """Attachments at the nearest multiple of `round_to`, and lines in hundredths of a per cent.

    Each layer's lines add up to exactly 100%. The top stays, since it is a term of the cover.
    """
    step = Decimal(repr(float(checked(round_to, "round_to", "The rounding step"))))
    top = layers.edges[-1]
    # In decimals, so that three steps of 0.1 are 0.3.
    steps = (int(Decimal(repr(bottom)) / step + Decimal("0.5")) for bottom in layers.bottoms.tolist())
    bottoms = [min(float(count * step), top) for count in steps]
    lines = apportion(layers.shares, np.full(len(bottoms), float(_LINE_UNITS))) / _LINE_UNITS
    rounded = LayerTable.of(layers.names, [*bottoms, top], lines)
    if lost := len(layers.shares) - len(rounded.shares):
        warn(
            f"Rounding to {amount(round_to)} closes {lost} of the {len(layers.shares)} layers. Round to a "
            "smaller amount to keep them."
        )
    dropped = layers.shares.any(axis=0) & ~rounded.shares.any(axis=0)
    if dropped.any():
        warn(f"Rounding leaves no line for {listed([layers.names[i] for i in np.flatnonzero(dropped)])}.")
    return rounded
