"""Risk attitudes, each given by the marginal disutility v'(y) of paying y. A negative y is a receipt."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from xlrisk.arrays import Floats
from xlrisk.errors import AccuracyError, InputError, warn
from xlrisk.losses.base import Loss
from xlrisk.losses.numerics import gauss, log_mean
from xlrisk.losses.text.syntax import TextCall, number_text, read
from xlrisk.parties import checked
from xlrisk.roots import solve_increasing
from xlrisk.wording import percent

NEEDS_A_LIMIT = (
    "A marginal disutility of your own can value only a loss that has a limit. Set one, as in "
    "limit(loss, at=...)."
)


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
    def cautiousness(self) -> float | None:
        """How much the risk tolerance grows with each unit paid; None unless that is constant."""
        return None

    @property
    @abstractmethod
    def text(self) -> str:
        """The attitude as a user would type it."""

    @abstractmethod
    def scaled(self, by: float) -> "Attitude":
        """The attitude of a party `by` times as large, and so as tolerant."""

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

    def equivalent_of_marginals(self, log_marginals: Floats, log_probabilities: Floats) -> float:
        """As `certainty_equivalent`, for payments that may be too near the ceiling for a double to tell."""
        return self.certainty_equivalent(self.payment(log_marginals), log_probabilities)

    def cost(self, loss: Loss) -> float:
        """The certainty equivalent of bearing the whole of a loss."""
        if math.isfinite(self.ceiling) and loss.highest >= self.ceiling:
            return math.inf
        return self.certainty_equivalent(*loss.outcomes())


@dataclass(frozen=True)
class ExponentialUtility(Attitude):
    """v'(y) = exp(y / tolerance)."""

    tolerance: float

    def __post_init__(self) -> None:
        checked(self.tolerance, None, "The risk tolerance")

    @property
    def cautiousness(self) -> float:
        return 0.0

    @property
    def text(self) -> str:
        return number_text(self.tolerance)

    def scaled(self, by: float) -> Attitude:
        return ExponentialUtility(self.tolerance * by)

    def log_marginal(self, payment: ArrayLike) -> Floats:
        return np.asarray(payment, dtype=float) / self.tolerance

    def payment(self, log_marginal: ArrayLike) -> Floats:
        return np.asarray(log_marginal, dtype=float) * self.tolerance

    def tolerance_at(self, payment: ArrayLike) -> Floats:
        return np.full(np.shape(payment), float(self.tolerance))

    def certainty_equivalent(self, payments: Floats, log_probabilities: Floats) -> float:
        return self.tolerance * log_mean(payments / self.tolerance, log_probabilities)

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
    def cautiousness(self) -> float:
        return -1 / self.aversion

    @property
    def text(self) -> str:
        if self.aversion == 1:
            return f"log(wealth={number_text(self.wealth)})"
        return f"power(wealth={number_text(self.wealth)}, aversion={number_text(self.aversion)})"

    def scaled(self, by: float) -> Attitude:
        return PowerUtility(self.wealth * by, self.aversion)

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
        return self.equivalent_of_marginals(self.log_marginal(payments), log_probabilities)

    def equivalent_of_marginals(self, log_marginals: Floats, log_probabilities: Floats) -> float:
        logs, power = -log_marginals / self.aversion, 1 - self.aversion
        if power == 0:
            return -self.wealth * math.expm1(float(np.exp(log_probabilities) @ logs))
        return -self.wealth * math.expm1(log_mean(power * logs, log_probabilities) / power)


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
    def cautiousness(self) -> float:
        return 1.0

    @property
    def text(self) -> str:
        return f"quadratic(tolerance={number_text(self.tolerance)})"

    def scaled(self, by: float) -> Attitude:
        return QuadraticUtility(self.tolerance * by)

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


@dataclass(frozen=True)
class MarginalDisutility(Attitude):
    """Any smooth, positive, increasing v'(y), as a function of an array. It has no model text.

    `scale` is a payment of typical size. v' must grow without bound, as y does or as y nears `wealth`.
    """

    marginal: Callable[[Floats], ArrayLike]
    scale: float = 1.0
    wealth: float = math.inf

    def __post_init__(self) -> None:
        checked(self.scale, "scale", "The scale")
        checked(self.wealth, "wealth", "The wealth", unlimited=True)
        logs = self.log_marginal(np.linspace(0, min(self.scale, self.wealth / 2), 33))
        if not (np.isfinite(logs).all() and (np.diff(logs) > 0).all()):
            raise InputError(
                "The marginal disutility must be above 0 and rise with the payment. Check the function, and "
                "that `scale` is a payment of typical size.",
                "marginal",
            )

    @property
    def ceiling(self) -> float:
        return self.wealth

    @property
    def text(self) -> str:
        return "own marginal disutility"

    def scaled(self, by: float) -> Attitude:
        return MarginalDisutility(lambda paid: self.marginal(paid / by), self.scale * by, self.wealth * by)

    def log_marginal(self, payment: ArrayLike) -> Floats:
        paid = np.asarray(payment, dtype=float)
        with np.errstate(all="ignore"):
            ratio = np.asarray(self.marginal(paid), dtype=float) / np.asarray(self.marginal(np.zeros(1)))[0]
            return np.where(paid >= self.wealth, np.inf, np.where(ratio > 0, np.log(ratio), -np.inf))

    def payment(self, log_marginal: ArrayLike) -> Floats:
        target = np.asarray(log_marginal, dtype=float)
        far = np.where(target < 0, -self.scale, self.scale) * (target != 0)
        for _ in range(140):
            short = np.abs(self.log_marginal(far)) < np.abs(target)
            if not short.any():
                break
            far = np.where(short, 16 * far, far)
        return solve_increasing(self.log_marginal, target, np.minimum(far, 0), np.clip(far, 0, self.wealth))

    def tolerance_at(self, payment: ArrayLike) -> Floats:
        paid = np.asarray(payment, dtype=float)
        step = 1e-5 * np.minimum(np.abs(paid) + self.scale, self.wealth - paid)
        low = np.where(paid >= 0, np.maximum(paid - step, 0), paid - step)
        with np.errstate(all="ignore"):
            slope = (paid + step - low) / (self.log_marginal(paid + step) - self.log_marginal(low))
        return np.where(np.isfinite(slope), slope, 0.0)

    def certainty_equivalent(self, payments: Floats, log_probabilities: Floats) -> float:
        if payments.max() >= self.wealth:
            return math.inf
        mean = np.exp(log_probabilities) @ self._disutility(payments)
        return float(solve_increasing(self._disutility, mean, payments.min(), payments.max()))

    def cost(self, loss: Loss) -> float:
        if math.isinf(loss.highest) and math.isinf(self.wealth):
            raise AccuracyError(NEEDS_A_LIMIT)
        return super().cost(loss)

    def _disutility(self, payments: Floats) -> Floats:
        """v(y), by Gauss-Legendre on panels that narrow towards both ends."""
        half = np.r_[0, 0.5 ** np.arange(20, 0, -1)]
        edges = np.r_[half, 1 - half[-2::-1]]
        nodes, weights = gauss(8)
        total = np.zeros(np.shape(payments))
        for start, width in zip(edges, np.diff(edges), strict=False):
            logs = self.log_marginal(np.multiply.outer(payments, start + width * nodes))
            total += np.exp(logs) @ weights * width
        return total * payments


def risk_tolerance(capital: float, ruin_probability: float) -> float:
    """The tolerance at which Lundberg's bound on ruin, exp(-capital / tolerance), is the accepted chance."""
    checked(capital, "capital", "The capital")
    if not 0 < ruin_probability < 1:
        raise InputError(
            f"The ruin probability is {ruin_probability:.12g}. Enter one between 0 and 1, such as 0.5% "
            "(0.005) for 1 in 200.",
            "ruin_probability",
        )
    if ruin_probability > 0.2:
        warn(
            f"A ruin probability of {percent(ruin_probability)} is very high. Enter the chance of ruin, not "
            "of survival: 0.5% (0.005) for 1 in 200."
        )
    return capital / -math.log(ruin_probability)


def parse_attitude(entry: float | str | Attitude) -> Attitude:
    """A number (a risk tolerance), `log(wealth)`, `power(wealth, aversion)` or `quadratic(tolerance)`."""
    if isinstance(entry, Attitude):
        return entry
    node = read(entry) if isinstance(entry, str) else float(entry)
    if isinstance(node, float):
        return ExponentialUtility(node)
    if not isinstance(node, TextCall):
        raise InputError("A list is no risk attitude. Enter a risk tolerance, or text like log(wealth=100).")
    name = node.choose(("log", "power", "quadratic", "exponential"), "a risk attitude")
    if name == "log":
        return PowerUtility(**node.numbers(name, ["wealth"]))
    if name == "power":
        return PowerUtility(**node.numbers(name, ["wealth", "aversion"]))
    kind = QuadraticUtility if name == "quadratic" else ExponentialUtility
    return kind(**node.numbers(name, ["tolerance"]))
