"""The losses of several parties at once."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from xlrisk.arrays import Floats
from xlrisk.errors import InputError
from xlrisk.losses.base import Loss
from xlrisk.losses.derived.transforms import scale
from xlrisk.losses.families.discrete import Discrete
from xlrisk.losses.sums.aggregates import independent_sum, opened, summed
from xlrisk.losses.sums.allocation import conditional_means
from xlrisk.losses.sums.tabulation import Effort
from xlrisk.losses.text.parsing import parse_loss
from xlrisk.losses.values import Immutable, amounts_of, non_negative, read_only, remembered, shares_of


class Portfolio(Immutable, ABC):
    """Either `Independent(losses)`, or `Scenarios(block, probabilities=None)` with a column per party."""

    independent: bool

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def marginal(self, party: int) -> Loss:
        """One party's own loss."""

    def total(self, weights: ArrayLike | None = None) -> Loss:
        """The sum of the losses, each times its weight (0 or more)."""
        if weights is None:
            return self._total
        weights = amounts_of(weights, "weight")
        if len(weights) != len(self):
            raise InputError(f"There are {len(weights)} weights for {len(self)} parties. Give one for each.")
        return self._weighted(weights)

    @abstractmethod
    def subtotal(self, parties: Sequence[int]) -> Loss:
        """The total of some of the parties, made cheaply for those who need thousands of them."""

    @abstractmethod
    def subset(self, parties: Sequence[int]) -> "Portfolio":
        """The portfolio of some of the parties."""

    @abstractmethod
    def scaled(self, by: float) -> "Portfolio":
        """Every loss times `by`."""

    @abstractmethod
    def conditional_means(self, *, far: bool = False) -> tuple[Floats, Floats, Floats]:
        """Ascending totals x, their probabilities, and E[X_i | total = x] with a column per party.

        The rarest totals of a continuous loss share the last row, unless `far`.
        """

    @remembered
    def _total(self) -> Loss:
        return self._weighted(np.ones(len(self)))

    @abstractmethod
    def _weighted(self, weights: Floats) -> Loss: ...


class Independent(Portfolio):
    """A loss, or its model text, for each party. No party's loss tells anything about another's."""

    independent = True
    losses: tuple[Loss, ...]

    def __init__(self, losses: Sequence[Loss | str]) -> None:
        if not len(losses):
            raise InputError("There are no losses. Give a loss model for each party.")
        self._set(losses=tuple(map(parse_loss, losses)))

    def __len__(self) -> int:
        return len(self.losses)

    def marginal(self, party: int) -> Loss:
        return self.losses[party]

    def subtotal(self, parties: Sequence[int]) -> Loss:
        return summed([self._opened[party] for party in parties], self._shared)

    @remembered
    def _opened(self) -> list[Loss]:
        return list(map(opened, self.losses))

    @remembered
    def _shared(self) -> Effort:
        return Effort(accuracy=1e-5, size=2**11, budget=20_000, memo={})

    def subset(self, parties: Sequence[int]) -> "Independent":
        return Independent([self.losses[party] for party in parties])

    def scaled(self, by: float) -> "Independent":
        return Independent([scale(loss, by) for loss in self.losses])

    def conditional_means(self, *, far: bool = False) -> tuple[Floats, Floats, Floats]:
        return conditional_means(self.losses, self.total(), far=far)

    def _weighted(self, weights: Floats) -> Loss:
        return independent_sum([scale(*pair) for pair in zip(self.losses, weights.tolist(), strict=True)])


class Scenarios(Portfolio):
    """A row for each joint scenario and a column for each party, which keeps their dependence.

    The block is not copied, as it may be very large: do not change it afterwards.
    """

    independent = False
    block: Floats
    probabilities: Floats | None
    """None where the scenarios are equally likely."""

    def __init__(self, block: ArrayLike, probabilities: ArrayLike | None = None) -> None:
        block = amounts_of(block, dimensions=2)
        chances = None if probabilities is None else read_only(shares_of(probabilities, len(block)))
        self._set(block=read_only(block.view()), probabilities=chances)

    def __len__(self) -> int:
        return self.block.shape[1]

    def marginal(self, party: int) -> Discrete:
        return Discrete(self.block[:, party], self.probabilities)

    def subtotal(self, parties: Sequence[int]) -> Loss:
        return self._weighted(np.bincount(parties, minlength=len(self)).astype(float))

    def subset(self, parties: Sequence[int]) -> "Scenarios":
        return Scenarios(self.block[:, list(parties)], self.probabilities)

    def scaled(self, by: float) -> "Scenarios":
        return Scenarios(self.block * non_negative("by", by), self.probabilities)

    def conditional_means(self, *, far: bool = False) -> tuple[Floats, Floats, Floats]:
        totals = self.block @ np.ones(len(self))
        chances = np.full(len(totals), 1 / len(totals)) if self.probabilities is None else self.probabilities
        order = np.flatnonzero(chances)
        order = order[np.argsort(totals[order])]
        totals, chances = totals[order], chances[order]
        starts = np.flatnonzero(np.append(True, totals[1:] > totals[:-1] * (1 + 1e-14)))
        sums = np.add.reduceat(self.block[order] * chances[:, None], starts)
        chances = np.add.reduceat(chances, starts)
        return totals[starts], chances, sums / chances[:, None]

    def _weighted(self, weights: Floats) -> Loss:
        return Discrete(self.block @ weights, self.probabilities)
