"""A banded risk profile with exposure curves (Bernegger, 1997), as a number and a size of claims."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xlrisk.arrays import Floats, Indices
from xlrisk.errors import InputError, Problems
from xlrisk.losses import Discrete, Loss, Mbbefd, mix
from xlrisk.parties import checked
from xlrisk.solution import Column, Edition, Kind, Section, Table
from xlrisk.wording import percent

_HIGHEST_LOSS_RATIO = 5.0
_STEEPEST_CURVE = 10


@dataclass(frozen=True, eq=False)
class RiskProfile:
    """A row for each band. `curves` has Bernegger's c, in which 0 means that every loss is total."""

    sums_insured: Floats
    premiums: Floats
    loss_ratio: float
    curves: Floats
    owners: Indices | None = None

    def __post_init__(self) -> None:
        with Problems() as problems:
            with problems.noting():
                checked(self.sums_insured, "sums_insured", "The sum insured")
            with problems.noting():
                if not checked(self.premiums, "premiums", "The premium", zero=True).any():
                    raise InputError("Every premium is 0. Enter each band's premium.", "premiums")
            for argument in ("premiums", "curves"):
                if (count := len(getattr(self, argument))) != len(self.sums_insured):
                    reason = f"There are {count:,} for {len(self.sums_insured):,} bands. Give one for each."
                    problems.add(reason, argument)
            for band in np.flatnonzero(~((self.curves >= 0) & (self.curves <= _STEEPEST_CURVE))).tolist():
                reason = (
                    f"The curve is {self.curves[band]:.12g}. Enter a c from 0 to 10, such as 1.5, 2, 3 or 4."
                )
                problems.add(reason, "curves", band)
            if not 0 < self.loss_ratio <= _HIGHEST_LOSS_RATIO:
                reason = f"The loss ratio is {percent(self.loss_ratio)}. Enter one such as 55% or 0.55."
                problems.add(reason, "loss_ratio")

    @cached_property
    def sizes(self) -> list[Loss]:
        """Of a claim in each band."""
        bands = zip(self.curves.tolist(), self.sums_insured.tolist(), strict=True)
        return [Mbbefd(c, insured) if c else Discrete([insured]) for c, insured in bands]

    @cached_property
    def counts(self) -> Floats:
        """The claims expected in each band in a year."""
        return self.premiums * self.loss_ratio / [size.mean for size in self.sizes]

    def claims(self, party: int | None = None) -> tuple[float, Loss]:
        """The expected number of claims and their size, in the whole book or in one party's bands."""
        counts = self.counts if party is None else self.counts * (self.owners == party)
        if not counts.any():
            return 0.0, Discrete([0.0])
        return float(counts.sum()), mix(counts / counts.sum(), self.sizes)

    def layer_loss(self, bottom: float, top: float) -> float:
        """The expected loss in a year to a layer on each claim."""
        return float(self.counts @ [size.layer_moment(bottom, top) for size in self.sizes])

    def table(self) -> Table:
        columns = [
            Column("Sum insured", Kind.MONEY),
            Column("Premium", Kind.MONEY, total=True),
            Column("Curve", Kind.NUMBER),
            Column("Mean claim", Kind.MONEY),
            Column("Claims a year", Kind.NUMBER, total=True),
        ]
        means = [size.mean for size in self.sizes]
        rows = list(zip(self.sums_insured, self.premiums, self.curves, means, self.counts, strict=True))
        note = (
            f"Each band's expected loss is {percent(self.loss_ratio)} of its premium, spread over sizes of "
            "claim by Bernegger's exposure curve with that c. Every risk has its band's mean sum insured."
        )
        return Table("Risk profile", columns, rows, Section.DATA, note).sent_to(
            Edition.MARKET,
            columns=("Sum insured", "Premium"),
            note="The premium in each band, by its mean sum insured.",
        )
