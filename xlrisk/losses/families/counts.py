"""How many claims there are."""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from xlrisk.arrays import Floats
from xlrisk.errors import InputError
from xlrisk.losses.numerics import exp
from xlrisk.losses.values import Immutable, between, non_negative, spelt


class Count(Immutable, ABC):
    """A random number of claims, from `lowest` to `highest`."""

    mean: float
    variance: float
    text: str
    lowest: float = 0.0
    highest: float = math.inf
    tail_rate: float = math.inf
    """E[exp(t N)] is finite for t below this."""

    def __repr__(self) -> str:
        return f"<{self.text}>"

    def cgf(self, t: float) -> float:
        """ln E[exp(t N)]."""
        if t >= self.tail_rate:
            return math.inf
        with np.errstate(all="ignore"):
            return float(self.log_pgf(np.expm1(t))) if self.mean else 0.0

    @abstractmethod
    def log_pgf(self, u: Any) -> Any:
        """ln E[(1 + u) ** N], for real or complex u. Taking u keeps the precision of small claims."""

    @abstractmethod
    def pmf(self, n: Floats) -> Floats:
        """P(N = n)."""

    @abstractmethod
    def thinned(self, chance: float) -> "Count":
        """The number of claims left when each is kept with this chance."""

    @abstractmethod
    def tilted(self, t: float) -> "Count":
        """Probabilities in proportion to exp(t n) times these."""

    @abstractmethod
    def sample(self, rng: np.random.Generator, size: int) -> NDArray[np.int64]:
        """Independent draws."""


class Poisson(Count):
    def __init__(self, mean: float) -> None:
        mean = non_negative("mean", mean)
        self._set(mean=mean, variance=mean, text=spelt("poisson", mean=mean))

    def log_pgf(self, u: Any) -> Any:
        return self.mean * u

    def pmf(self, n: Floats) -> Floats:
        return np.exp(special.xlogy(n, self.mean) - self.mean - special.gammaln(n + 1))

    def thinned(self, chance: float) -> Count:
        return Poisson(self.mean * chance)

    def tilted(self, t: float) -> Count:
        return Poisson(self.mean * exp(t))

    def sample(self, rng: np.random.Generator, size: int) -> NDArray[np.int64]:
        return rng.poisson(self.mean, size)


class NegativeBinomial(Count):
    """A count that varies more than a Poisson one, which it equals where `variance_to_mean` is 1."""

    _odds: float

    def __init__(self, mean: float, variance_to_mean: float) -> None:
        if not 1 <= variance_to_mean < math.inf:
            raise InputError(
                f"'variance_to_mean' is {variance_to_mean:.12g}. It must be 1 or more: for a count that "
                "varies less than a Poisson one, use binomial(n, p)."
            )
        self._hold(non_negative("mean", mean), variance_to_mean - 1)

    def _hold(self, mean: float, odds: float) -> "NegativeBinomial":
        text = spelt("negbin", mean=mean, variance_to_mean=1 + odds)
        odds = max(odds, 1e-100)  # the Poisson limit, without a case of its own
        self._set(mean=mean, variance=mean * (1 + odds), text=text, _odds=odds)
        self._set(tail_rate=math.log1p(1 / odds) if odds > 1e-100 else math.inf)
        return self

    def log_pgf(self, u: Any) -> Any:
        return -self.mean / self._odds * special.log1p(-self._odds * u)

    def pmf(self, n: Floats) -> Floats:
        k = np.arange(np.max(n))
        with np.errstate(divide="ignore"):
            ratios = np.log((self.mean + k * self._odds) / ((1 + self._odds) * (k + 1)))
        return np.exp(self.log_pgf(-1.0) + np.append(0.0, np.cumsum(ratios))[np.asarray(n, dtype=np.intp)])

    def thinned(self, chance: float) -> Count:
        return object.__new__(NegativeBinomial)._hold(self.mean * chance, self._odds * chance)

    def tilted(self, t: float) -> Count:
        return self.thinned(exp(t) / (1 - self._odds * math.expm1(t)))

    def sample(self, rng: np.random.Generator, size: int) -> NDArray[np.int64]:
        return rng.poisson(rng.gamma(self.mean / self._odds, self._odds, size))


class Binomial(Count):
    """`n` risks, each with the chance `p` of one claim."""

    p: float

    def __init__(self, n: float, p: float) -> None:
        n, p = non_negative("n", n), between("p", p, 0, 1)
        if not n.is_integer():
            raise InputError(f"'n' is {n:.12g}. It must be a whole number of risks.")
        self._set(p=p, mean=n * p, variance=n * p * (1 - p), text=spelt("binomial", n=n, p=p))
        self._set(lowest=n if p == 1 else 0.0, highest=n)

    def cgf(self, t: float) -> float:
        if abs(t) < 1 or not self.mean:
            return super().cgf(t)
        return self.highest * float(np.logaddexp(special.log1p(-self.p), math.log(self.p) + t))

    def log_pgf(self, u: Any) -> Any:
        return self.highest * special.log1p(self.p * u)

    def pmf(self, n: Floats) -> Floats:
        rest = np.maximum(self.highest - n, 0)
        ways = -special.betaln(n + 1, rest + 1) - math.log1p(self.highest)
        return np.exp(ways + special.xlogy(n, self.p) + special.xlog1py(rest, -self.p)) * (n <= self.highest)

    def thinned(self, chance: float) -> Count:
        return Binomial(self.highest, self.p * chance)

    def tilted(self, t: float) -> Count:
        return Binomial(self.highest, float(special.expit(special.logit(self.p) + t)))

    def sample(self, rng: np.random.Generator, size: int) -> NDArray[np.int64]:
        return rng.binomial(int(self.highest), self.p, size)


def claim_count(mean: float, variance_to_mean: float = 1.0) -> Count:
    """Poisson, negative binomial or binomial, as the variance is equal to the mean, above it or below it.

    A binomial count has a whole number of risks, so it keeps the mean and only comes near the variance.
    """
    if non_negative("variance_to_mean", variance_to_mean) > 1:
        return NegativeBinomial(mean, variance_to_mean)
    if variance_to_mean == 1 or not non_negative("mean", mean):
        return Poisson(mean)
    risks = max(round(mean / (1 - variance_to_mean)), math.ceil(mean))
    return Binomial(risks, mean / risks)
