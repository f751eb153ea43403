"""The severity families other than the Pareto ones."""

import math

import numpy as np
from scipy import special

from xlrisk.arrays import Floats
from xlrisk.losses.base import Loss
from xlrisk.losses.families.continuous import Continuous
from xlrisk.losses.numerics import exp
from xlrisk.losses.values import between, positive


def _gamma_part(shape: float, z: Floats, upper: bool) -> Floats:
    return special.gammaincc(shape, z) if upper else special.gammainc(shape, z)


class Gamma(Continuous):
    family = "gamma"
    shape: float
    scale: float

    def __init__(self, shape: float, scale: float) -> None:
        self._define(
            shape=between("shape", positive("shape", shape), 1e-8, 1e10), scale=positive("scale", scale)
        )
        self._set(**self.parameters, tail_rate=1 / scale)

    @classmethod
    def from_mean(cls, mean: float, cv: float) -> "Gamma":
        """From the mean and the coefficient of variation, sd / mean."""
        cv = between("cv", positive("cv", cv), 1e-4, 1e3)
        loss = cls(1 / cv**2, positive("mean", mean) * cv**2)
        loss._define(mean=mean, cv=cv)
        return loss

    def _cdf(self, x: Floats) -> Floats:
        return special.gammainc(self.shape, x / self.scale)

    def _sf(self, x: Floats) -> Floats:
        return special.gammaincc(self.shape, x / self.scale)

    def _log_density(self, x: Floats) -> Floats:
        z = x / self.scale
        return special.xlogy(self.shape - 1, z) - z - math.lgamma(self.shape) - math.log(self.scale)

    def _quantile(self, level: Floats) -> Floats:
        return self.scale * special.gammaincinv(self.shape, level)

    def _isf(self, chance: Floats) -> Floats:
        return self.scale * special.gammainccinv(self.shape, chance)

    def _partial(self, x: Floats, order: int, upper: bool) -> Floats:
        moment = self.shape * (self.shape + 1) ** (order - 1) * self.scale**order
        return moment * _gamma_part(self.shape + order, x / self.scale, upper)

    def _mean(self) -> float:
        return self.shape * self.scale

    def _variance(self) -> float:
        return self.shape * self.scale**2

    def _cgf(self, t: float) -> float:
        return -self.shape * math.log1p(-t * self.scale) if t * self.scale < 1 else math.inf

    def _tilted(self, t: float) -> Loss:
        return Gamma(self.shape, self.scale / (1 - t * self.scale))


class Lognormal(Continuous):
    """ln X is normal with mean `mu` and standard deviation `sigma`."""

    family = "lognormal"
    tail_rate = 0.0
    mu: float
    sigma: float

    def __init__(self, mu: float, sigma: float) -> None:
        try:
            self._define(mu=between("mu", mu, -100, 100), sigma=between("sigma", sigma, 1e-6, 10))
        except ValueError as error:
            cure = "mu and sigma belong to the logarithm of the loss: for its own mean, write mean= and cv=."
            raise type(error)(f"{error} {cure}") from None
        self._set(**self.parameters)

    @classmethod
    def from_mean(cls, mean: float, cv: float) -> "Lognormal":
        """From the mean and the coefficient of variation, sd / mean."""
        variance = math.log1p(between("cv", positive("cv", cv), 1e-4, 1e3) ** 2)
        loss = cls(math.log(positive("mean", mean)) - variance / 2, math.sqrt(variance))
        loss._define(mean=mean, cv=cv)
        return loss

    def _score(self, x: Floats) -> Floats:
        return (np.log(x) - self.mu) / self.sigma

    def _cdf(self, x: Floats) -> Floats:
        return special.ndtr(self._score(x))

    def _sf(self, x: Floats) -> Floats:
        return special.ndtr(-self._score(x))

    def _log_density(self, x: Floats) -> Floats:
        density = -(self._score(x) ** 2) / 2 - np.log(x * self.sigma * math.sqrt(2 * math.pi))
        return np.where(x > 0, density, -math.inf)

    def _quantile(self, level: Floats) -> Floats:
        return np.exp(self.mu + self.sigma * special.ndtri(level))

    def _isf(self, chance: Floats) -> Floats:
        return np.exp(self.mu - self.sigma * special.ndtri(chance))

    def _partial(self, x: Floats, order: int, upper: bool) -> Floats:
        z = self._score(x) - order * self.sigma
        return exp(order * self.mu + (order * self.sigma) ** 2 / 2) * special.ndtr(-z if upper else z)

    def _mean(self) -> float:
        return exp(self.mu + self.sigma**2 / 2)

    def _variance(self) -> float:
        return self.mean**2 * math.expm1(self.sigma**2)


class Weibull(Continuous):
    """P(X > x) = exp(-(x / scale) ** shape)."""

    family = "weibull"
    shape: float
    scale: float

    def __init__(self, shape: float, scale: float) -> None:
        self._define(shape=between("shape", shape, 0.02, 1000), scale=positive("scale", scale))
        self._set(**self.parameters, tail_rate=0.0 if shape < 1 else math.inf if shape > 1 else 1 / scale)

    def _hazard(self, x: Floats) -> Floats:
        return (x / self.scale) ** self.shape

    def _cdf(self, x: Floats) -> Floats:
        return -np.expm1(-self._hazard(x))

    def _sf(self, x: Floats) -> Floats:
        return np.exp(-self._hazard(x))

    def _log_density(self, x: Floats) -> Floats:
        power = special.xlogy(self.shape - 1, x / self.scale)
        return math.log(self.shape / self.scale) + power - self._hazard(x)

    def _quantile(self, level: Floats) -> Floats:
        return self.scale * (-np.log1p(-level)) ** (1 / self.shape)

    def _isf(self, chance: Floats) -> Floats:
        return self.scale * (-np.log(chance)) ** (1 / self.shape)

    def _partial(self, x: Floats, order: int, upper: bool) -> Floats:
        shape = 1 + order / self.shape
        return self.scale**order * math.gamma(shape) * _gamma_part(shape, self._hazard(x), upper)


class Burr(Continuous):
    """P(X > x) = (1 + (x / scale) ** shape2) ** -shape1."""

    family = "burr"
    tail_rate = 0.0
    shape1: float
    shape2: float
    scale: float

    def __init__(self, shape1: float, shape2: float, scale: float) -> None:
        self._define(
            shape1=between("shape1", shape1, 1e-3, 1e6),
            shape2=between("shape2", shape2, 0.02, 1000),
            scale=positive("scale", scale),
        )
        self._set(**self.parameters)

    def _log_odds(self, x: Floats) -> Floats:
        return self.shape2 * np.log(x / self.scale)

    def _hazard(self, x: Floats) -> Floats:
        return self.shape1 * np.logaddexp(0.0, self._log_odds(x))

    def _cdf(self, x: Floats) -> Floats:
        return -np.expm1(-self._hazard(x))

    def _sf(self, x: Floats) -> Floats:
        return np.exp(-self._hazard(x))

    def _log_density(self, x: Floats) -> Floats:
        power = special.xlogy(self.shape2 - 1, x / self.scale)
        constant = math.log(self.shape1 * self.shape2 / self.scale)
        return constant + power - (1 + 1 / self.shape1) * self._hazard(x)

    def _at_hazard(self, hazard: Floats) -> Floats:
        z = hazard / self.shape1
        return self.scale * np.exp((z + np.log(-np.expm1(-z))) / self.shape2)

    def _quantile(self, level: Floats) -> Floats:
        return self._at_hazard(-np.log1p(-level))

    def _isf(self, chance: Floats) -> Floats:
        return self._at_hazard(-np.log(chance))

    def _partial(self, x: Floats, order: int, upper: bool) -> Floats:
        a, b = 1 + order / self.shape2, self.shape1 - order / self.shape2
        if b <= 1e-14 * self.shape1:  # the moment is infinite, and the incomplete beta function undefined
            return np.where(x < math.inf, math.nan, math.nan if upper else math.inf)
        odds = self._log_odds(x)
        if upper:
            a, b, odds = b, a, -odds
        # The incomplete beta function is precise only in the argument that is below one half.
        small = special.expit(-np.abs(odds))
        part = np.where(odds < 0, special.betainc(a, b, small), special.betaincc(b, a, small))
        far = exp(-special.betaln(a, b)) * np.exp(-np.abs(odds) * np.where(odds < 0, a, b))
        part = np.where(np.abs(odds) < 600, part, np.where(odds < 0, far / a, 1 - far / b))
        return self.scale**order * self.shape1 * special.beta(a, b) * part

    def _layer(self, bottom: Floats, top: Floats, order: int) -> Floats:
        if self.shape1 - order / self.shape2 > 1e-14 * self.shape1:
            return super()._layer(bottom, top, order)
        limited = top < math.inf
        result = np.full(len(top), math.inf)
        if limited.any():
            result[limited] = super()._layer(bottom[limited], top[limited], order)
        return result


class Loglogistic(Burr):
    """P(X > x) = 1 / (1 + (x / scale) ** shape)."""

    family = "loglogistic"

    def __init__(self, shape: float, scale: float) -> None:
        self._define(shape=between("shape", shape, 0.02, 1000), scale=positive("scale", scale))
        self._set(shape1=1.0, shape2=float(shape), scale=float(scale))


class InverseGaussian(Continuous):
    """The variance is mean ** 3 / shape."""

    family = "inverse_gaussian"
    shape: float
    _centre: float

    def __init__(self, mean: float, shape: float) -> None:
        self._define(mean=positive("mean", mean), shape=positive("shape", shape))
        between("shape / mean", shape / mean, 1e-6, 1e8)
        self._set(_centre=float(mean), shape=float(shape), tail_rate=shape / (2 * mean**2))

    def _terms(self, x: Floats) -> tuple[Floats, Floats]:
        """The normal score, and the reflected term with its two exponentials cancelled."""
        root, ratio = np.sqrt(self.shape / x), x / self._centre
        z = np.where(x < math.inf, root * (ratio - 1), math.inf)
        reflected = np.exp(-z * z / 2) * special.erfcx(root * (ratio + 1) / math.sqrt(2)) / 2
        return z, np.where(x < math.inf, reflected, 0.0)

    def _cdf(self, x: Floats) -> Floats:
        z, reflected = self._terms(x)
        return special.ndtr(z) + reflected

    def _sf(self, x: Floats) -> Floats:
        z, reflected = self._terms(x)
        return (
            np.where(z > 0, np.exp(-z * z / 2) * special.erfcx(z / math.sqrt(2)) / 2, special.ndtr(-z))
            - reflected
        )

    def _log_density(self, x: Floats) -> Floats:
        spread = self.shape / x * (x / self._centre - 1) ** 2
        return np.where(x > 0, (math.log(self.shape / (2 * math.pi)) - 3 * np.log(x) - spread) / 2, -math.inf)

    def _partial(self, x: Floats, order: int, upper: bool) -> Floats:
        z, reflected = self._terms(x)
        sign = 1 if upper else -1
        first = self._centre * (special.ndtr(-sign * z) + sign * reflected)
        if order == 1:
            return first
        edge = np.where(x < math.inf, 2 * x * x * np.exp(self._log_density(x)), 0.0)
        chance = special.ndtr(-sign * z) - sign * reflected
        return self._centre**2 * (chance + (first + sign * edge) / self.shape)

    def _mean(self) -> float:
        return self._centre

    def _variance(self) -> float:
        return self._centre**2 * (self._centre / self.shape)

    def _cgf(self, t: float) -> float:
        return 2 * self._centre * t / (1 + math.sqrt(1 - t / self.tail_rate))

    def _tilted(self, t: float) -> Loss:
        return InverseGaussian(self._centre / math.sqrt(1 - t / self.tail_rate), self.shape)


class Beta(Continuous):
    """A beta(a, b) share of `scale`."""

    family = "beta"
    a: float
    b: float

    def __init__(self, a: float, b: float, scale: float) -> None:
        self._define(
            a=between("a", a, 1e-6, 1e10), b=between("b", b, 1e-6, 1e10), scale=positive("scale", scale)
        )
        self._set(a=float(a), b=float(b), highest=float(scale))

    def _part(self, a: float, x: Floats, upper: bool) -> Floats:
        share, rest = x / self.highest, (self.highest - x) / self.highest
        direct, mirrored = (
            (special.betaincc, special.betainc) if upper else (special.betainc, special.betaincc)
        )
        low, part = share < 0.5, np.empty(x.shape)
        part[low], part[~low] = direct(a, self.b, share[low]), mirrored(self.b, a, rest[~low])
        return part

    def _cdf(self, x: Floats) -> Floats:
        return self._part(self.a, x, False)

    def _sf(self, x: Floats) -> Floats:
        return self._part(self.a, x, True)

    def _log_density(self, x: Floats) -> Floats:
        share = x / self.highest
        powers = special.xlogy(self.a - 1, share) + special.xlog1py(self.b - 1, -share)
        return powers - special.betaln(self.a, self.b) - math.log(self.highest)

    def _quantile(self, level: Floats) -> Floats:
        return self.highest * np.nan_to_num(special.betaincinv(self.a, self.b, level), nan=0.0)

    def _isf(self, chance: Floats) -> Floats:
        return self.highest * np.nan_to_num(special.betainccinv(self.a, self.b, chance), nan=1.0)

    def _partial(self, x: Floats, order: int, upper: bool) -> Floats:
        moment = math.prod(self.highest * (self.a + k) / (self.a + self.b + k) for k in range(order))
        return moment * self._part(self.a + order, x, upper)

    def _mean(self) -> float:
        return self.highest * self.a / (self.a + self.b)

    def _variance(self) -> float:
        return self.mean**2 * self.b / (self.a * (self.a + self.b + 1))


class Mbbefd(Continuous):
    """Bernegger's one-parameter exposure curves: c = 1.5, 2, 3 and 4 are Swiss Re's, and 5 is Lloyd's."""

    family = "mbbefd"
    _log_b: float
    _odds: float

    def __init__(self, c: float, sum_insured: float) -> None:
        self._define(
            c=between("c", positive("c", c), 1e-6, 10), sum_insured=positive("sum_insured", sum_insured)
        )
        log_g, log_b = c * (0.78 + 0.12 * c), 3.1 - 0.15 * c * (1 + c)
        odds = math.expm1(log_g) / float(special.exprel(-log_b))
        self._set(highest=float(sum_insured), _top_chance=math.exp(-log_g), _log_b=log_b, _odds=odds)

    def _odds_below(self, x: Floats) -> Floats:
        """P(X <= x) / P(X > x), in a form without a singularity at b = 1."""
        share = x / self.highest
        return self._odds * share * special.exprel(-self._log_b * share)

    def _cdf(self, x: Floats) -> Floats:
        return 1 / (1 + 1 / self._odds_below(x))

    def _sf(self, x: Floats) -> Floats:
        return 1 / (1 + self._odds_below(x))

    def _log_density(self, x: Floats) -> Floats:
        slope = math.log(self._odds / self.highest) - self._log_b * x / self.highest
        return slope - 2 * np.log1p(self._odds_below(x))

    def _at_odds(self, odds: Floats) -> Floats:
        z = odds / self._odds
        share = -np.log1p(-self._log_b * z) / self._log_b if self._log_b else z
        return self.highest * np.fmin(share, 1.0)

    def _quantile(self, level: Floats) -> Floats:
        return self._at_odds(level / (1 - level))

    def _isf(self, chance: Floats) -> Floats:
        return self._at_odds((1 - chance) / chance)

    def _partial(self, x: Floats, order: int, upper: bool) -> Floats:
        if upper or order == 2:
            return super()._partial(x, order, upper)
        share = x / self.highest
        grown = share * special.exprel(self._log_b * share)
        q = (self._log_b + self._odds) * grown
        log = np.where(q > -0.5, np.log1p(q), np.log(np.exp(self._log_b * share) + self._odds * grown))
        return self.highest * grown * np.where(q == 0, 1.0, log / q) - x * self._sf(x)
