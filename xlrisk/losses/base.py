"""What every loss distribution can do."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from xlrisk.arrays import Floats


class Loss(ABC):
    """A non-negative random amount. Methods are vectorised; a moment that does not exist is `inf`."""

    lowest: float
    highest: float
    mean: float
    variance: float
    sd: float
    text: str
    """Model text that parses back to this loss."""
    description: str
    """A short line for a reader: the model text, or "2,167 listed outcomes" where that would be long."""
    error: float
    """The estimated relative error from a grid; 0 where the figures are exact."""

    @abstractmethod
    def cdf(self, x: ArrayLike) -> Floats:
        """P(X <= x)."""

    @abstractmethod
    def sf(self, x: ArrayLike) -> Floats:
        """P(X > x)."""

    @abstractmethod
    def at_least(self, x: ArrayLike) -> Floats:
        """P(X >= x), which is the chance of exhausting a layer that ends at x."""

    @abstractmethod
    def quantile(self, level: ArrayLike) -> Floats:
        """The least x with P(X <= x) >= level."""

    @abstractmethod
    def tvar(self, level: ArrayLike) -> Floats:
        """The mean of the quantiles above `level`."""

    @abstractmethod
    def lev(self, limit: ArrayLike, order: int = 1) -> Floats:
        """E[min(X, limit) ** order], for order 1 or 2."""

    @abstractmethod
    def excess(self, amount: ArrayLike) -> Floats:
        """E[(X - amount)+], with full precision far in the tail."""

    @abstractmethod
    def excess_inverse(self, target: ArrayLike) -> Floats:
        """The least amount >= 0 whose expected excess is at most `target`."""

    @abstractmethod
    def layer_moment(self, bottom: ArrayLike, top: ArrayLike, order: int = 1) -> Floats:
        """E[(min(X, top) - bottom)+ ** order], for order 1 or 2, without cancellation. `top` may be inf."""

    @abstractmethod
    def cgf(self, t: float) -> float:
        """ln E[exp(t X)]."""

    @abstractmethod
    def tilted(self, t: float) -> "Loss":
        """The Esscher transform. Refused, with the cure, where `cgf(t)` is infinite."""

    @abstractmethod
    def atoms(self) -> tuple[Floats, Floats]:
        """The amounts that have a probability of their own, ascending, and those probabilities."""

    @abstractmethod
    def outcomes(self, breaks: ArrayLike = (), tilt: float = 0.0) -> tuple[Floats, Floats]:
        """Ascending amounts and their log probabilities, to take the mean of any function of the loss.

        Exact for a discrete loss. Otherwise a quadrature rule for functions that are smooth between
        `breaks`, and that grow no faster than exp(tilt * x), or than x where `tilt` is 0.
        """

    @abstractmethod
    def log_mean_exp(self, knots: Sequence[float] | Floats, slopes: Sequence[float] | Floats) -> float:
        """ln E[exp(g(X))], where g(0) = 0 and g has slopes[i] from knots[i] on. knots[0] is 0."""

    @abstractmethod
    def discretise(self, step: float, size: int) -> Floats:
        """Mean-preserving probabilities at 0, step, ..., (size - 1) * step. What lies beyond is left out."""

    @abstractmethod
    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        """Independent draws."""
