"""What a listing says, once its cells have been read."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from xlrisk.arrays import Floats
from xlrisk.errors import InputError
from xlrisk.solution import Figure

CALENDAR_YEARS = range(1800, 2200)
MOST_CELLS = 30_000_000


@dataclass(frozen=True)
class Years:
    """The year of each row. Of the `count` years covered, those not in `numbers` were loss-free."""

    numbers: NDArray[np.int64]
    count: float
    calendar: bool


@dataclass(frozen=True)
class Listing:
    amounts: Floats
    """A row for each claim, event or scenario, and a column for each party, or a single one."""
    joint: bool = False
    absent: tuple[int, ...] = ()
    """The parties of a joint listing that it does not mention."""
    years: Years | None = None
    dated: bool = False
    """The years were taken from dates."""
    events: bool = False
    """The rows are a catastrophe model's events."""
    probabilities: Floats | None = None
    """Each row's chance, or with `years` the chance of its year."""
    rates: Floats | None = None
    sds: Floats | None = None
    exposures: Floats | None = None
    censored: NDArray[np.bool_] | None = None
    complete_from: float = 0.0
    """The reporting threshold, after inflation."""
    facts: tuple[Figure, ...] = ()

    def merged(
        self, groups: NDArray[np.int64], owners: NDArray[np.int64] | None = None, parties: int = 1
    ) -> "Listing":
        """One row for each group of rows within a year. With `owners`, it has a column for each party."""
        assert self.years is not None
        _, first, group = np.unique(groups, return_index=True, return_inverse=True)
        if len(first) * parties > MOST_CELLS:
            raise InputError(
                f"{len(first):,} years of {parties:,} parties are more than xlrisk holds. List fewer years."
            )
        cells = group * parties + (0 if owners is None else owners)
        return replace(
            self,
            amounts=np.bincount(cells, self.amounts[:, 0], len(first) * parties)
            .astype(float)
            .reshape(-1, parties),
            joint=owners is not None,
            absent=() if owners is None else tuple(np.setdiff1d(np.arange(parties), owners).tolist()),
            years=replace(self.years, numbers=self.years.numbers[first]),
            probabilities=None if self.probabilities is None else self.probabilities[first],
            censored=None,
        )
