"""Each family's parameters of greatest likelihood, to the digits that every processor agrees on."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.errors import AccuracyError, InputError
from xlrisk.losses.families.continuous import Continuous
from xlrisk.losses.families.pareto import Exponential, GeneralisedPareto, Pareto, Pareto1
from xlrisk.losses.families.severities import Burr, Gamma, InverseGaussian, Loglogistic, Lognormal, Weibull
from xlrisk.losses.fitting.minimum import IMPOSSIBLE, minimum
from xlrisk.losses.fitting.sample import Sample

_SIZE, _SHAPE, _POWER = (-30.0, 30.0), (-6.0, 9.0), (-3.0, 6.0)


@dataclass(frozen=True)
class _Search:
    """`make` takes free parameters, mostly logarithms, then a typical claim and the threshold.

    Amounts are measured against the typical claim, so the unit of money does not change the search.
    """

    make: Callable[[Floats, float, float], Continuous]
    bounds: tuple[tuple[float, float], ...]
    starts: Callable[[float], list[list[float]]]
    """From the standard deviation of the claims' logarithms."""


SEARCHES = {
    "exponential": _Search(lambda p, size, _: Exponential(size * math.exp(p[0])), (_SIZE,), lambda s: [[s]]),
    "gamma": _Search(
        lambda p, size, _: Gamma(math.exp(p[0]), size * math.exp(p[1] - p[0])),
        ((-6.0, 16.0), _SIZE),
        lambda s: [[-2 * math.log(s), s * s / 2], [0.0, s]],
    ),
    "lognormal": _Search(
        lambda p, size, _: Lognormal(math.log(size) + p[0], math.exp(p[1])),
        ((-60.0, 30.0), (-9.0, 2.3)),
        lambda s: [[0.0, math.log(s)]],
    ),
    "weibull": _Search(
        lambda p, size, _: Weibull(math.exp(p[0]), size * math.exp(p[1] / math.exp(p[0]))),
        (_POWER, (-8.0, 8.0)),
        lambda s: [[math.log(1.28 / s), 0.58], [-1.0, 0.0]],
    ),
    "pareto": _Search(
        lambda p, size, _: Pareto(math.exp(p[0]), size * math.exp(p[0] + p[1])),
        (_SHAPE, (-15.0, 15.0)),
        lambda s: [[0.7, 0.0]],
    ),
    "pareto1": _Search(lambda p, _, start: Pareto1(math.exp(p[0]), start), (_SHAPE,), lambda s: [[0.0]]),
    "gpd": _Search(
        lambda p, size, start: GeneralisedPareto(p[0], size * math.exp(p[1]), start),
        ((-0.9, 20.0), _SIZE),
        lambda s: [[0.3, -0.5]],
    ),
    "burr": _Search(
        lambda p, size, _: Burr(math.exp(p[0]), math.exp(p[1]), size * math.exp(p[2])),
        (_SHAPE, _POWER, _SIZE),
        lambda s: [[0.0, math.log(1.8 / s), 0.0], [0.7, 0.0, 0.0]],
    ),
    "loglogistic": _Search(
        lambda p, size, _: Loglogistic(math.exp(p[0]), size * math.exp(p[1])),
        (_POWER, (-15.0, 15.0)),
        lambda s: [[math.log(1.8 / s), 0.0]],
    ),
    "inverse_gaussian": _Search(
        lambda p, size, _: InverseGaussian(size * math.exp(p[0]), size * math.exp(p[0] + p[1])),
        (_SIZE, (-13.0, 18.0)),
        lambda s: [[s * s / 2, -2 * math.log(s)]],
    ),
}


def _log_likelihood_of(sample: Sample) -> Callable[[Continuous], float]:
    exact, censored = sample.exact > 0, sample.censored > 0
    amounts, counts = sample.amounts[exact], sample.exact[exact]
    # The threshold is like a limit that every claim is known to pass, which counts against the model.
    ends = np.append(sample.threshold, sample.amounts[censored])
    weights = np.append(-sample.count, sample.censored[censored])

    def log_likelihood(model: Continuous) -> float:
        total = float(counts @ model.log_density(amounts))
        if ends[-1] <= model.lowest:
            return total
        chances = model.sf(ends)
        return total + float(weights @ np.log(chances)) if chances[0] > 1e-200 else -math.inf

    return log_likelihood


@dataclass(frozen=True)
class Likeliest:
    model: Continuous
    log_likelihood: float
    fitted: int
    """How many parameters were taken from the claims."""
    at_edge: bool
    point: Floats


def likeliest(sample: Sample, name: str, near: Floats | None = None) -> Likeliest:
    family = SEARCHES[name]
    logs, weights = np.log(sample.amounts), sample.exact + sample.censored
    centre = float(np.average(logs, weights=weights))
    size, spread = math.exp(centre), math.sqrt(np.average((logs - centre) ** 2, weights=weights))
    # Without a threshold, the type I Pareto starts at the smallest claim, which is one more parameter.
    free_start = name == "pareto1" and not sample.threshold
    start = float(sample.amounts[0]) if free_start else sample.threshold
    in_units, log_likelihood = centre * sample.exact.sum(), _log_likelihood_of(sample)

    def cost(free: Floats) -> float:
        try:
            value = -(log_likelihood(family.make(free, size, start)) + in_units) / sample.count
        except InputError:
            return IMPOSSIBLE
        return value if abs(value) < IMPOSSIBLE else IMPOSSIBLE

    with np.errstate(all="ignore"):
        found = minimum(cost, family.starts(spread), np.array(family.bounds), near)
    if found.cost >= IMPOSSIBLE:
        raise AccuracyError(f"No {name} distribution fits these claims. Try another family.", "family")
    model = family.make(found.point, size, start)
    if digits := found.digits:
        model = type(model)(**{key: _settled(name, key, v, digits) for key, v in model.parameters.items()})
    greatest = -found.cost * sample.count - float(in_units)
    return Likeliest(model, greatest, len(found.point) + free_start, not digits, found.point)


def _settled(name: str, key: str, value: float, digits: int) -> float:
    if key == "threshold":  # it was given
        return value
    if (name, key) in (("lognormal", "mu"), ("gpd", "shape")):  # of either sign, so settled in its decimals
        return round(value, digits - (key == "mu")) + 0.0
    return float(f"{value:.{digits}g}")
