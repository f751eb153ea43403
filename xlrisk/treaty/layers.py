"""A layer table: who takes what share of each slice of a loss."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from xlrisk.arrays import Floats
from xlrisk.errors import InputError, Problems
from xlrisk.losses.numerics import tidied
from xlrisk.parties import party_names
from xlrisk.solution import Column, Kind, Section, Split, Table, Tower
from xlrisk.wording import amount

_SHARES_TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False)
class LayerTable:
    """Layers that follow on from 0 without a gap, each placed 100%.

    Layer k runs from `edges[k]` to `edges[k + 1]`; the last edge may be infinite. `shares` has a row for each
    layer and a column for each of `names`.
    """

    names: tuple[str, ...]
    edges: Floats
    shares: Floats

    @classmethod
    def of(cls, names: Sequence[str], edges: ArrayLike, shares: ArrayLike) -> "LayerTable":
        """The table with the layers of no width left out."""
        edges, shares = np.asarray(edges, dtype=float), np.asarray(shares, dtype=float)
        wide = edges[1:] > edges[:-1]
        return cls(tuple(names), np.append(edges[:-1][wide], edges[-1]), shares[wide])

    @classmethod
    def entered(
        cls, names: Sequence[str], bottoms: Sequence[float], tops: Sequence[float], shares: ArrayLike
    ) -> "LayerTable":
        """A table that a user typed. A refusal's index is the layer's row."""
        shares = np.asarray(shares, dtype=float)
        if not len(bottoms) or not len(names):
            raise InputError("The layer table is empty. It needs From, To and a column for each party.")
        with Problems() as problems:
            try:
                party_names(names, len(names), "Party")
            except InputError as error:
                problems.add(error.problems[0].reason)
            for row, (bottom, top, below) in enumerate(zip(bottoms, tops, [0.0, *tops], strict=False)):
                if not math.isclose(bottom, below, rel_tol=1e-9):
                    problems.add(
                        f"This layer starts at {bottom:,.12g}, but must start at {amount(below)}. List the "
                        "layers from 0 upwards without gaps, the retention included.",
                        index=row,
                    )
                if not top > bottom:
                    problems.add("To must be above From. To is the layer's top, not its width.", index=row)
                total = sum(shares[row].tolist())
                if (shares[row] < 0).any() or not abs(total - 1) <= _SHARES_TOLERANCE:
                    problems.add(
                        f"The shares of this layer add up to {100 * total:.8g}%. Each must be 0 "
                        "or more and together they must be 100%: give any unplaced part to the reinsured.",
                        index=row,
                    )
        # A top is often a sum of cells, and must still be the policy limit that it was meant to be.
        return cls.of(names, tidied(np.array([0.0, *tops])), shares / shares.sum(axis=1, keepdims=True))

    @property
    def bottoms(self) -> Floats:
        return self.edges[:-1]

    @property
    def tops(self) -> Floats:
        return self.edges[1:]

    @property
    def widths(self) -> Floats:
        return np.diff(self.edges)

    def slices(self, losses: ArrayLike) -> Floats:
        """The part of each loss that falls in each layer, with a column per layer."""
        return np.clip(np.asarray(losses, dtype=float)[..., None] - self.bottoms, 0, self.widths)

    def payments(self, losses: ArrayLike) -> Floats:
        """What each party pays of each loss, with a column per party. Nobody pays above the top edge."""
        return self.slices(losses) @ self.shares

    def table(self, title: str = "Layers", note: str = "", *, printed: bool = True) -> Table:
        """`Layer, From, To`, then each party's share."""
        columns = [
            Column("Layer", Kind.COUNT),
            Column("From", Kind.MONEY),
            Column("To", Kind.LIMIT),
            *(Column(name, Kind.SHARE, party=True) for name in self.names),
        ]
        spans = zip(self.bottoms, self.tops, self.shares.tolist(), strict=True)
        rows = [[number, bottom, top, *shares] for number, (bottom, top, shares) in enumerate(spans, 1)]
        return Table(title, columns, rows, Section.SCHEDULE, note, printed)

    def tower(self, title: str, note: str = "") -> Tower:
        return Tower(title, note, Section.SCHEDULE, self.names, self.edges.tolist(), self.shares.tolist())

    def split(self, label: str, example: float) -> Split:
        """The table as a rule for the solved workbook's formulas. What exceeds a closed top is shown too."""
        closed = math.isfinite(self.edges[-1])
        edges = self.edges if closed else self.bottoms
        knots = np.append(edges, 2 * edges[-1] or 1.0)
        payments = dict(zip(self.names, self.payments(knots).T.tolist(), strict=True))
        if closed:
            payments[uncovered_name(self.names)] = np.maximum(knots - edges[-1], 0).tolist()
        return Split(label, example, knots.tolist(), payments)


def uncovered_name(names: Sequence[str]) -> str:
    """A heading for the part of a loss that nobody pays, unlike any party's name."""
    name = "Not covered"
    while name in names:
        name += " by any party"
    return name
