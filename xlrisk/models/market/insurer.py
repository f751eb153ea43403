"""The insurer's marginal utility, averaged over independent indemnities without listing their outcomes.

Each insured's indemnity is held as its `gaps`: how far it lies below that insured's largest. The `margin` is
what the insurer has left when all claim their largest, so it ends the year with the margin plus the gaps.
A `summary` of one insured's gaps is a vector that adds up over independent insureds.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy.special import gammainccinv, gammaln, loggamma

from xlrisk.arrays import Floats
from xlrisk.losses.numerics import log_sum_and_shares
from xlrisk.roots import solve_increasing

_ERROR = 1e-13


class Insurer(ABC):
    wealth: float
    """What the margin is measured from; 0 where wealth plays no part."""

    @abstractmethod
    def summary(self, gaps: Floats, log_probabilities: Floats) -> tuple[Floats, Floats]:
        """Each insured's summary, and its derivative by each outcome's indemnity (a row each)."""

    @abstractmethod
    def log_marginal(self, left: Floats, others: Floats) -> tuple[Floats, Floats, Floats]:
        """ln E[u'(left + the others' gaps)], and its derivatives by minus `left` and by their summary."""

    @abstractmethod
    def gain(self, rules: list[tuple[Floats, Floats]]) -> float:
        """The certainty equivalent of its result, from each insured's net receipts and log probabilities."""


@dataclass(frozen=True, eq=False)
class ExponentialMixture(Insurer):
    """u'(a) is the sum of exp(log_weights - aversions * a), and a summary is a Laplace transform's log."""

    wealth: float
    aversions: Floats
    log_weights: Floats

    @classmethod
    def exponential(cls, tolerance: float) -> "ExponentialMixture":
        return cls(0.0, np.array([1 / tolerance]), np.zeros(1))

    @classmethod
    def power(cls, wealth: float, aversion: float, steepest: float, richest: float) -> "ExponentialMixture":
        """(a / wealth) ** -aversion, for a from `reach(aversion) / steepest` up to `richest`.

        This is the trapezoid rule, in ln t, for the integral of t ** (aversion - 1) exp(-t a). Below that
        range it grows exponentially instead of without bound, and so is a soft wall at no wealth.
        """
        steps = 0.4 * 0.95 ** np.arange(150)
        errors = loggamma(aversion + 2j * np.pi / steps).real - gammaln(aversion)
        step = float(steps[np.argmax(errors < math.log(_ERROR))])
        gentlest = math.exp((math.log(_ERROR) + gammaln(aversion + 1)) / (aversion + 2)) / richest
        count = max(2, math.ceil(math.log(steepest / gentlest) / step) + 2)
        aversions = steepest * np.exp(-step * np.arange(count))
        logs = aversion * np.log(aversions * wealth) + math.log(step) - gammaln(aversion)
        # The last term stands for itself and all gentler ones, with their total weight and mean aversion.
        logs[-1] -= math.log(-math.expm1(-aversion * step))
        aversions[-1] *= math.expm1(-aversion * step) / math.expm1(-(aversion + 1) * step)
        return cls(wealth, aversions, logs)

    def summary(self, gaps: Floats, log_probabilities: Floats) -> tuple[Floats, Floats]:
        exponents = log_probabilities[..., None] - gaps[..., None] * self.aversions
        logs, shares = log_sum_and_shares(exponents, axis=-2)
        return logs, shares * self.aversions

    def log_marginal(self, left: Floats, others: Floats) -> tuple[Floats, Floats, Floats]:
        # Most of a large market's time goes here, so one array serves from the exponents to the shares.
        terms = left[..., None] * -self.aversions
        terms += self.log_weights + others
        peak = terms.max(axis=-1, keepdims=True)
        terms -= peak
        np.exp(np.maximum(terms, -100, out=terms), out=terms)
        total = terms.sum(axis=-1, keepdims=True)
        terms *= 1 / total
        return (peak + np.log(total))[..., 0], terms @ self.aversions, terms

    def gain(self, rules: list[tuple[Floats, Floats]]) -> float:
        t = self.aversions
        growth = np.zeros(len(t))
        for receipts, log_probabilities in rules:
            exponents = receipts[:, None] * t
            gentle = np.abs(exponents).max(axis=0) < 1
            logs = log_sum_and_shares(log_probabilities[:, None] + exponents, axis=0)[0]
            logs[gentle] = np.log1p(np.exp(log_probabilities) @ np.expm1(exponents[:, gentle]))
            growth += logs
        if len(t) == 1:
            return float(-growth[0] / t[0])
        scales = self.log_weights - t * self.wealth - np.log(t)

        def utility_above_result(gain: Floats) -> Floats:
            difference = growth + t * gain
            sizes = scales + np.maximum(growth, -t * gain)
            return np.sum(np.exp(sizes - sizes.max()) * -np.expm1(-np.abs(difference)) * np.sign(difference))

        best = -sum(receipts.min() for receipts, _ in rules)
        worst = max(-sum(receipts.max() for receipts, _ in rules), -self.wealth)
        return float(solve_increasing(utility_above_result, 0.0, worst, best))


def reach(aversion: float) -> float:
    """The t a past which the integral for a ** -aversion has nothing left."""
    return float(gammainccinv(max(aversion, 1.0), _ERROR))


@dataclass(frozen=True, eq=False)
class Linear(Insurer):
    """u'(a) = 1 - a / tolerance, as for quadratic utility, and a summary is the mean gap."""

    tolerance: float
    wealth: float = 0.0

    def summary(self, gaps: Floats, log_probabilities: Floats) -> tuple[Floats, Floats]:
        probabilities = np.exp(log_probabilities)
        return (gaps * probabilities).sum(axis=-1, keepdims=True), -probabilities[..., None]

    def log_marginal(self, left: Floats, others: Floats) -> tuple[Floats, Floats, Floats]:
        spent = np.minimum((left + others[..., 0]) / self.tolerance, 1)
        with np.errstate(divide="ignore"):
            slopes = 1 / (self.tolerance * (1 - spent))
            return np.log1p(-spent), slopes, -slopes[..., None]

    def gain(self, rules: list[tuple[Floats, Floats]]) -> float:
        means = [float(np.exp(logs) @ receipts) for receipts, logs in rules]
        variance = sum(np.exp(logs) @ (z - mean) ** 2 for (z, logs), mean in zip(rules, means, strict=True))
        level = self.tolerance + sum(means)
        return float(-sum(means) - variance / (level + math.sqrt(level**2 + variance)))
