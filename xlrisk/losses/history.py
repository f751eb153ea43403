"""Listed claims year by year, as a model took them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xlrisk.arrays import Floats, Indices
from xlrisk.losses.numerics import binned


@dataclass(frozen=True, eq=False)
class Volumes:
    """The size of the book. The arrays have a row for each year, and a column for each party or just one."""

    exposures: Floats
    development: Floats
    """The factor from what has been reported of a year to its final amount."""
    coming: Floats
    """The exposure of the year to be covered, for each column."""
    premium: bool = False
    """The exposure is a premium, so a loss over it is a rate."""

    def total(self) -> "Volumes":
        """Of all the parties together."""
        exposures = self.exposures.sum(axis=1, keepdims=True)
        reported = (self.exposures / self.development).sum(axis=1, keepdims=True)
        return Volumes(exposures, exposures / reported, self.coming.sum(keepdims=True), self.premium)


@dataclass(frozen=True, eq=False)
class History:
    """Each claim in the deal's currency, at the prices of the year to be covered and within its limit."""

    amounts: Floats
    """A row for each claim or event. It has a column for each party where the listing has, or else one."""
    years: Indices
    """The position of each claim's year."""
    lengths: Floats
    """Of each year, which is 1 unless the period ends within it."""
    count: float
    """The years covered. Simulated years without a loss are counted here, and have no position."""
    names: Sequence[str] = ()
    """Of each year, such as 2021 or 2021/22. Simulated years have none."""
    owners: Indices | None = None
    """Whose each claim is, where the listing has a column of parties."""
    parties: int = 1
    chances: Floats | None = None
    """Of each year, where they are not equally likely."""
    volumes: Volumes | None = None
    single_claims: bool = False
    """The rows are known to be claims, even if no year has two."""

    @property
    def simulated(self) -> bool:
        return not self.names

    def chances_with_free(self) -> Floats:
        """Each year's chance, and then that of one more, if there are years without a loss or a position."""
        chances = np.full(len(self.lengths), 1 / self.count) if self.chances is None else self.chances
        return np.append(chances, free if (free := 1 - chances.sum()) > 1e-12 else [])

    def largest(self) -> Floats:
        """Each year's largest claim or event."""
        found = np.zeros(len(self.lengths))
        np.maximum.at(found, self.years, self.amounts.sum(axis=1))
        return found

    def by_party(self, cap: float = math.inf) -> Floats:
        """A row for each year and a column for each party, with no claim counting for more than `cap`."""
        size, capped = len(self.lengths), np.minimum(self.amounts, cap)
        if self.owners is None:
            return np.column_stack([binned(self.years, column, size) for column in capped.T])
        cells = self.years * self.parties + self.owners
        return binned(cells, capped[:, 0], size * self.parties).reshape(size, self.parties)
