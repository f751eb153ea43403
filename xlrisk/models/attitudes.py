"""Risk attitudes, each given by the marginal disutility v'(y) of paying y. A negative y is a receipt."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logsumexp

from xlrisk.arrays import Floats
from xlrisk.errors import InputError
from xlrisk.losses.base import Loss
from xlrisk.losses.syntax import Call, number_text, read
from xlrisk.parties import checked


class Attitude(ABC):
    @property
    def floor(self) -> float:
        """Payments must stay above this for the marginal disutility to be positive."""
        return -math.inf

    @property
    def ceiling(self) -> float:
        """Payments must stay below this: the party's wealth, where it has one."""
        return math.inf

    @property
    @abstractmethod
    def text(self) -> str:
        """The attitude as a user would type it."""

    @abstractmethod
    def log_marginal(self, payment: ArrayLike) -> Floats:
        """ln(v'(y) / v'(0)): minus infinity from the floor down, infinity from the ceiling up."""

    @abstractmethod
    def payment(self, log_marginal: ArrayLike) -> Floats:
        """The inverse of `log_marginal`."""

    @abstractmethod
    def tolerance_at(self, payment: ArrayLike) -> Floats:
        """The risk tolerance v'(y) / v''(y), which is the slope of `payment`."""

    @abstractmethod
    def certainty_equivalent(self, payments: Floats, log_probabilities: Floats) -> float:
        """The fixed payment that is as bad as the random one; infinite if it can reach the ceiling."""

    def cost(self, loss: Loss) -> float:
        """The certainty equivalent of bearing the whole of a loss."""
        if math.isfinite(self.ceiling) and loss.highest >= self.ceiling:
            return math.inf
        return self.certainty_equivalent(*loss.outcomes())


def _log_mean_exp(exponents: Floats, log_probabilities: Floats) -> float:
    """ln E[exp(z)], keeping its digits when z is tiny, as it is for a very tolerant party."""
    if np.abs(exponents).max() < 1:
        return math.log1p(float(np.exp(log_probabilities) @ np.expm1(exponents)))
    return float(logsumexp(exponents + log_probabilities))


@dataclass(frozen=True)
class ExponentialUtility(Attitude):
    """v'(y) = exp(y / tolerance)."""

    tolerance: float

    def __post_init__(self) -> None:
        checked(self.tolerance, None, "The risk tolerance")

    @property
    def text(self) -> str:
        return number_text(self.tolerance)

    def log_marginal(self, payment: ArrayLike) -> Floats:
        return np.asarray(payment, dtype=float) / self.tolerance

    def payment(self, log_marginal: ArrayLike) -> Floats:
        return np.asarray(log_marginal, dtype=float) * self.tolerance

    def tolerance_at(self, payment: ArrayLike) -> Floats:
        return np.full(np.shape(payment), float(self.tolerance))

    def certainty_equivalent(self, payments: Floats, log_probabilities: Floats) -> float:
        return self.tolerance * _log_mean_exp(payments / self.tolerance, log_probabilities)

    def cost(self, loss: Loss) -> float:
        return self.tolerance * loss.cgf(1 / self.tolerance)


@dataclass(frozen=True)
class PowerUtility(Attitude):
    """v'(y) = (wealth - y) ** -aversion. An aversion of 1 is logarithmic utility."""

    wealth: float
    aversion: float = 1.0

    def __post_init__(self) -> None:
        checked(self.wealth, None, "The wealth")
        checked(self.aversion, None, "The aversion")

    @property
    def ceiling(self) -> float:
        return self.wealth

    @property
    def text(self) -> str:
        if self.aversion == 1:
            return f"log(wealth={number_text(self.wealth)})"
        return f"power(wealth={number_text(self.wealth)}, aversion={number_text(self.aversion)})"

    def log_marginal(self, payment: ArrayLike) -> Floats:
        with np.errstate(divide="ignore"):
            return -self.aversion * np.log1p(-np.minimum(np.asarray(payment, dtype=float) / self.wealth, 1))

    def payment(self, log_marginal: ArrayLike) -> Floats:
        with np.errstate(over="ignore"):
            return -self.wealth * np.expm1(-np.asarray(log_marginal, dtype=float) / self.aversion)

    def tolerance_at(self, payment: ArrayLike) -> Floats:
        return (self.wealth - np.asarray(payment, dtype=float)) / self.aversion

    def certainty_equivalent(self, payments: Floats, log_probabilities: Floats) -> float:
        if payments.max() >= self.wealth:
            return math.inf
        logs, power = np.log1p(-payments / self.wealth), 1 - self.aversion
        if power == 0:
            return -self.wealth * math.expm1(float(np.exp(log_probabilities) @ logs))
        return -self.wealth * math.expm1(_log_mean_exp(power * logs, log_probabilities) / power)


@dataclass(frozen=True)
class QuadraticUtility(Attitude):
    """v'(y) = 1 + y / tolerance."""

    tolerance: float

    def __post_init__(self) -> None:
        checked(self.tolerance, None, "The risk tolerance")

    @property
    def floor(self) -> float:
        return -self.tolerance

    @property
    def text(self) -> str:
        return f"quadratic(tolerance={number_text(self.tolerance)})"

    def log_marginal(self, payment: ArrayLike) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log1p(np.maximum(np.asarray(payment, dtype=float) / self.tolerance, -1))

    def payment(self, log_marginal: ArrayLike) -> Floats:
        with np.errstate(over="ignore"):
            return self.tolerance * np.expm1(np.asarray(log_marginal, dtype=float))

    def tolerance_at(self, payment: ArrayLike) -> Floats:
        return self.tolerance + np.asarray(payment, dtype=float)

    def certainty_equivalent(self, payments: Floats, log_probabilities: Floats) -> float:
        probabilities = np.exp(log_probabilities)
        mean = float(probabilities @ payments)
        return self._equivalent(mean, float(probabilities @ (payments - mean) ** 2))

    def cost(self, loss: Loss) -> float:
        return self._equivalent(loss.mean, loss.variance) if math.isfinite(loss.variance) else math.inf

    def _equivalent(self, mean: float, variance: float) -> float:
        level = self.tolerance + mean
        return mean + variance / (level + math.sqrt(level**2 + variance))


def parse_attitude(entry: float | str | Attitude) -> Attitude:
    """A number (a risk tolerance), `log(wealth)`, `power(wealth, aversion)` or `quadratic(tolerance)`."""
    if isinstance(entry, Attitude):
        return entry
    node = read(entry) if isinstance(entry, str) else float(entry)
    if isinstance(node, float):
        return ExponentialUtility(node)
    if not isinstance(node, Call):
        raise InputError("A list is no risk attitude. Enter a risk tolerance, or text like log(wealth=100).")
    name = node.choose(("log", "power", "quadratic", "exponential"), "a risk attitude")
    if name == "log":
        return PowerUtility(**node.numbers(name, ["wealth"]))
    if name == "power":
        return PowerUtility(**node.numbers(name, ["wealth", "aversion"]))
    kind = QuadraticUtility if name == "quadratic" else ExponentialUtility
    return kind(**node.numbers(name, ["tolerance"]))
