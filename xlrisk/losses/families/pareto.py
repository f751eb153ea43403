"""The generalised Pareto family, with the exponential and both Pareto types as special cases.

The excess over any amount is again generalised Pareto, so every layer has a closed form of its own.
"""

import math

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.losses.base import Loss
from xlrisk.losses.families.continuous import Continuous
from xlrisk.losses.values import between, non_negative, positive


def _grown(rate: float, time: Floats) -> Floats:
    """The integral of exp(rate * s) up to `time`, which has no singularity at a rate of 0."""
    return np.expm1(rate * time) / rate if rate else time


def _shape(shape: float) -> float:
    return between("shape", positive("shape", shape), 1e-3, 1e9)


class GeneralisedPareto(Continuous):
    """P(X > x) = (1 + shape * (x - threshold) / scale) ** (-1 / shape)."""

    family = "gpd"
    _xi: float
    _sigma: float

    def __init__(self, shape: float, scale: float, threshold: float = 0.0) -> None:
        shape, scale = between("shape", shape, -100, 100), positive("scale", scale)
        self._define(shape=shape, scale=scale, threshold=non_negative("threshold", threshold))
        self._place(shape if abs(shape) > 1e-100 else 0.0, scale, float(threshold))

    def _place(self, xi: float, sigma: float, threshold: float) -> None:
        self._set(
            _xi=xi,
            _sigma=sigma,
            lowest=threshold,
            highest=threshold - sigma / xi if xi < 0 else math.inf,
            tail_rate=math.inf if xi < 0 else 0.0 if xi > 0 else 1 / sigma,
        )

    def _hazard(self, z: Floats) -> Floats:
        """-ln P(X > x), at z scales above the threshold."""
        if self._xi > 0:
            return np.log1p(self._xi * z) / self._xi
        return np.log1p(np.maximum(self._xi * z, -1.0)) / self._xi if self._xi else z

    def _sf(self, x: Floats) -> Floats:
        return np.exp(-self._hazard((x - self.lowest) / self._sigma))

    def _cdf(self, x: Floats) -> Floats:
        return -np.expm1(-self._hazard((x - self.lowest) / self._sigma))

    def _log_density(self, x: Floats) -> Floats:
        hazard = np.minimum(self._hazard((x - self.lowest) / self._sigma), 1e300)
        return -(1 + self._xi) * hazard - math.log(self._sigma)

    def _quantile(self, level: Floats) -> Floats:
        return self.lowest + self._sigma * _grown(self._xi, -np.log1p(-level))

    def _isf(self, chance: Floats) -> Floats:
        return self.lowest + self._sigma * _grown(self._xi, -np.log(chance))

    def _mean(self) -> float:
        return self.lowest + self._sigma / (1 - self._xi) if self._xi < 1 else math.inf

    def _variance(self) -> float:
        return (self._sigma / (1 - self._xi)) ** 2 / (1 - 2 * self._xi) if self._xi < 0.5 else math.inf

    def _excess_inverse(self, target: Floats) -> Floats:
        hazard = -np.log(target * (1 - self._xi) / self._sigma) / (1 - self._xi)
        return self.lowest + self._sigma * _grown(self._xi, hazard)

    def _layer(self, bottom: Floats, top: Floats, order: int) -> Floats:
        xi = self._xi
        start = np.minimum((bottom - self.lowest) / self._sigma, 1e200)
        scale = self._sigma * (1 + xi * start)
        z = (top - bottom) / scale
        hazard = self._hazard(z)
        moment = _grown(xi - 1, hazard)
        if order == 2:
            if xi > 0.25:
                moment = 2 * (_grown(2 * xi - 1, hazard) - moment) / xi
            else:
                edge = np.where(hazard < math.inf, z * np.exp((xi - 1) * hazard), 0.0)
                moment = 2 * (moment - edge) / (1 - 2 * xi)
            if xi >= 1:
                moment[top == math.inf] = math.inf
            thin = z < 1e-3 / (1 + 2 * abs(xi))
            if thin.any():
                series = 1 - z * (2 / 3 - z * (1 + xi) * (1 / 4 - z * (1 + 2 * xi) / 15))
                moment = np.where(thin, z * z * series, moment)
            moment = moment * scale
        return np.exp(-self._hazard(start)) * scale * moment

    def _cells(self, start: float, step: float, size: int) -> Floats:
        return Loss._cells(self, start, step, size)

    def _cgf(self, t: float) -> float:
        if self._xi:
            return super()._cgf(t)
        return t * self.lowest - math.log1p(-t * self._sigma) if t * self._sigma < 1 else math.inf

    def _tilted(self, t: float) -> Loss:
        if self._xi:
            return super()._tilted(t)
        return GeneralisedPareto(0.0, self._sigma / (1 - t * self._sigma), self.lowest)


class Exponential(GeneralisedPareto):
    family = "exponential"

    def __init__(self, mean: float) -> None:
        self._define(mean=positive("mean", mean))
        self._place(0.0, float(mean), 0.0)


class Pareto(GeneralisedPareto):
    """Type II, from 0: P(X > x) = (1 + x / scale) ** -shape."""

    family = "pareto"

    def __init__(self, shape: float, scale: float) -> None:
        self._define(shape=_shape(shape), scale=positive("scale", scale))
        self._place(1 / shape, scale / shape, 0.0)


class Pareto1(GeneralisedPareto):
    """Type I: P(X > x) = (x / threshold) ** -shape."""

    family = "pareto1"

    def __init__(self, shape: float, threshold: float) -> None:
        self._define(shape=_shape(shape), threshold=positive("threshold", threshold))
        self._place(1 / shape, threshold / shape, float(threshold))
