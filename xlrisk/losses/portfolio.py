"""The losses of several parties at once."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from numpy.typing import ArrayLike

from xlrisk.arrays import Floats
from xlrisk.losses.base import Loss


class Portfolio(ABC):
    """Either `Independent(losses)`, or `Scenarios(block, probabilities=None)` with a column per party."""

    independent: bool

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def marginal(self, party: int) -> Loss:
        """One party's own loss."""

    @abstractmethod
    def total(self, weights: ArrayLike | None = None) -> Loss:
        """The sum of the losses, each times its weight (0 or more)."""

    @abstractmethod
    def subset(self, parties: Sequence[int]) -> "Portfolio":
        """The portfolio of some of the parties."""

    @abstractmethod
    def scaled(self, by: float) -> "Portfolio":
        """Every loss times `by`."""

    @abstractmethod
    def conditional_means(self) -> tuple[Floats, Floats, Floats]:
        """Ascending totals x, their probabilities, and E[X_i | total = x] with a column per party."""
