"""Maximum-likelihood fits to claims that are reported above a threshold and censored at their limits."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from xlrisk.arrays import Floats
from xlrisk.errors import AccuracyError, InputError, warn
from xlrisk.losses.base import Loss
from xlrisk.losses.continuous import Continuous
from xlrisk.losses.discrete import Discrete
from xlrisk.losses.listing import Sample, estimate_trend, trended
from xlrisk.losses.mixture import mix
from xlrisk.losses.pareto import Exponential, GeneralisedPareto, Pareto, Pareto1
from xlrisk.losses.severities import Burr, Gamma, InverseGaussian, Loglogistic, Lognormal, Weibull
from xlrisk.losses.transforms import above
from xlrisk.losses.values import amounts_of
from xlrisk.solution import Axis, Column, Curves, Kind, Section, Series, Table
from xlrisk.wording import amount, counted, listed, nearest

__all__ = [
    "FAMILIES",
    "Fit",
    "compare",
    "comparison_table",
    "estimate_trend",
    "fit",
    "tail_chart",
    "trended",
    "with_fitted_tail",
]

_FEW_CLAIMS = 20
_SIZE, _SHAPE, _POWER = (-30.0, 30.0), (-6.0, 9.0), (-3.0, 6.0)


@dataclass(frozen=True)
class _Family:
    """`make` takes free parameters, mostly logarithms, then a typical claim and the threshold.

    Amounts are measured against the typical claim, so the unit of money does not change the search.
    """

    make: Callable[[Floats, float, float], Continuous]
    bounds: tuple[tuple[float, float], ...]
    starts: Callable[[float], list[list[float]]]
    """From the standard deviation of the claims' logarithms."""


_FAMILIES = {
    "exponential": _Family(lambda p, size, _: Exponential(size * math.exp(p[0])), (_SIZE,), lambda s: [[s]]),
    "gamma": _Family(
        lambda p, size, _: Gamma(math.exp(p[0]), size * math.exp(p[1] - p[0])),
        ((-6.0, 16.0), _SIZE),
        lambda s: [[-2 * math.log(s), s * s / 2], [0.0, s]],
    ),
    "lognormal": _Family(
        lambda p, size, _: Lognormal(math.log(size) + p[0], math.exp(p[1])),
        ((-60.0, 30.0), (-9.0, 2.3)),
        lambda s: [[0.0, math.log(s)]],
    ),
    "weibull": _Family(
        lambda p, size, _: Weibull(math.exp(p[0]), size * math.exp(p[1] / math.exp(p[0]))),
        (_POWER, (-8.0, 8.0)),
        lambda s: [[math.log(1.28 / s), 0.58], [-1.0, 0.0]],
    ),
    "pareto": _Family(
        lambda p, size, _: Pareto(math.exp(p[0]), size * math.exp(p[0] + p[1])),
        (_SHAPE, (-15.0, 15.0)),
        lambda s: [[0.7, 0.0]],
    ),
    "pareto1": _Family(lambda p, _, start: Pareto1(math.exp(p[0]), start), (_SHAPE,), lambda s: [[0.0]]),
    "gpd": _Family(
        lambda p, size, start: GeneralisedPareto(p[0], size * math.exp(p[1]), start),
        ((-0.9, 20.0), _SIZE),
        lambda s: [[0.3, -0.5]],
    ),
    "burr": _Family(
        lambda p, size, _: Burr(math.exp(p[0]), math.exp(p[1]), size * math.exp(p[2])),
        (_SHAPE, _POWER, _SIZE),
        lambda s: [[0.0, math.log(1.8 / s), 0.0], [0.7, 0.0, 0.0]],
    ),
    "loglogistic": _Family(
        lambda p, size, _: Loglogistic(math.exp(p[0]), size * math.exp(p[1])),
        (_POWER, (-15.0, 15.0)),
        lambda s: [[math.log(1.8 / s), 0.0]],
    ),
    "inverse_gaussian": _Family(
        lambda p, size, _: InverseGaussian(size * math.exp(p[0]), size * math.exp(p[0] + p[1])),
        (_SIZE, (-13.0, 18.0)),
        lambda s: [[s * s / 2, -2 * math.log(s)]],
    ),
}
FAMILIES = tuple(_FAMILIES)
_TITLES = {
    "gpd": "Generalised Pareto",
    "pareto": "Pareto II",
    "pareto1": "Pareto I",
    "inverse_gaussian": "Inverse Gaussian",
}


@dataclass(frozen=True)
class Fit:
    family: str
    parameters: Mapping[str, float]
    loss: Loss
    """A claim before any limit, given that it is above the threshold."""
    threshold: float
    count: int
    """The claims above the threshold, the censored ones included."""
    censored: int
    log_likelihood: float
    aic: float
    distance: float
    """The right-tail Anderson-Darling statistic. Smaller is closer; a sound model mostly scores below 0.5."""
    at_edge: bool
    """The likelihood was still rising at the end of a parameter's range."""

    @property
    def title(self) -> str:
        """The family's name in words."""
        return _TITLES.get(self.family, self.family.capitalize())


def fit(claims: ArrayLike, family: str, threshold: float = 0.0, limits: ArrayLike | None = None) -> Fit:
    """Fit a family, or with "best" the one of lowest AIC, to the claims strictly above `threshold`.

    `limits` is one policy limit or one for each claim. A claim that has reached its limit is censored.
    """
    name = _named(family, (*FAMILIES, "best"))
    if name == "best":
        result = compare(claims, threshold, limits)[0]
    else:
        result = _fitted(_sample(claims, threshold, limits), name)
    if result.at_edge:
        warn(
            f"The {result.family} fit has run to the edge of its parameters' range, so they mean little and "
            "another family suits these claims better. Compare the families."
        )
    if result.loss.mean == math.inf:
        warn(f"The fitted {result.family} tail is so heavy that its mean is infinite. Use it with a limit.")
    return result


def compare(
    claims: ArrayLike,
    threshold: float = 0.0,
    limits: ArrayLike | None = None,
    families: Sequence[str] | None = None,
) -> list[Fit]:
    """The fits of the families, lowest AIC first. One that cannot be fitted is left out with a warning."""
    sample = _sample(claims, threshold, limits)
    fits, failures = [], {}
    for name in dict.fromkeys(_named(family, FAMILIES) for family in families or FAMILIES):
        try:
            fits.append(_fitted(sample, name))
        except InputError as error:
            failures[name] = error
    if not fits:
        raise next(iter(failures.values()))
    if failures:
        warn(f"These families cannot be fitted, and are left out: {listed(list(failures), most=10)}.")
    # Two spellings of one model, as gpd and pareto can be, tie. Rounding must not decide between them.
    return sorted(fits, key=lambda one: (round(one.aic - fits[0].aic, 3), one.family != "gpd"))


def comparison_table(fits: Sequence[Fit], *, model_text: bool = False) -> Table:
    """The last column has the parameters, rounded for a reader, or else each fit's exact model text."""
    first = fits[0]
    censored = f", {first.censored:,} of them censored at a limit" if first.censored else ""
    return Table(
        "Families compared",
        [
            Column("Family", Kind.TEXT),
            Column("AIC", Kind.NUMBER),
            Column("AIC above best", Kind.NUMBER),
            Column("Tail distance", Kind.NUMBER),
            Column("Mean", Kind.MONEY),
            Column("1 in 200 claims", Kind.MONEY),
            Column("Model" if model_text else "Parameters", Kind.TEXT),
        ],
        [
            [
                one.title + " (at the edge of its range)" * one.at_edge,
                one.aic,
                max(round(one.aic - first.aic, 1), 0.0),
                one.distance,
                one.loss.mean,
                float(one.loss.quantile(0.995)),
                one.loss.text
                if model_text
                else "; ".join(f"{k} {amount(v)}" for k, v in one.parameters.items()),
            ]
            for one in fits
        ],
        Section.DATA,
        f"Fitted to {counted(first.count, 'claim')} above {amount(first.threshold)}{censored}. Lower is "
        "better for both AIC and the tail distance (right-tail Anderson-Darling). An AIC within 2 of the "
        "best is as good. The mean and the 1 in 200 are of those claims only, before any trend or limit.",
    )


def with_fitted_tail(claims: ArrayLike, tail: Fit, limits: ArrayLike | None = None) -> Loss:
    """The listed claims up to the fit's threshold, and the fit above it, each with its share of claims."""
    sample, nil = Sample.of(claims, 0.0, limits), float(np.mean(amounts_of(claims) == 0))
    body = sample.amounts <= tail.threshold
    survival = (1 - nil) * np.append(1.0, sample.survival()[body])
    chances = np.append(nil, -np.diff(survival))
    if not chances.any():
        return tail.loss
    listed_part = Discrete.weighted(np.append(0.0, sample.amounts[body]), chances)
    return mix([1 - survival[-1], survival[-1]], [listed_part, tail.loss])


def tail_chart(claims: ArrayLike, fit: Fit, limits: ArrayLike | None = None) -> Curves:
    """The listed and the fitted chance of exceeding each amount, on logarithmic axes."""
    sample = Sample.of(claims, fit.threshold, limits)
    after = sample.survival()
    seen = np.flatnonzero(sample.exact)
    # The largest claims are all shown, and the many small ones thinned.
    seen = seen[::-1][np.unique(np.geomspace(1, len(seen), 120).round().astype(np.intp)) - 1][::-1]
    middles = (after + np.append(1.0, after[:-1]))[seen] / 2
    amounts = np.geomspace(sample.amounts[0], sample.amounts[-1], 80)
    chances = fit.loss.sf(amounts)
    shown = chances > middles.min() / 100
    return Curves(
        "Listed claims against the fit",
        f"The chance that a claim above {amount(fit.threshold)} exceeds each amount. Points above the line "
        "at the right mean that the fit understates large claims.",
        Section.DATA,
        Axis("Claim", Kind.MONEY, log=True),
        Axis("Chance of exceeding", Kind.PROBABILITY, log=True),
        [
            Series("Listed", sample.amounts[seen].tolist(), middles.tolist(), "points"),
            Series(f"{fit.title} fit", amounts[shown].tolist(), chances[shown].tolist()),
        ],
    )


def _named(family: str, names: Sequence[str]) -> str:
    def folded(text: str) -> str:
        return "".join(filter(str.isalnum, text)).casefold().replace("ized", "ised")

    for name in names:
        if folded(family) in (folded(name), folded(_TITLES.get(name, name))):
            return name
    guess = nearest(family, names)
    cure = f"Did you mean '{guess}'?" if guess else f"Use {listed(names, 'or', most=20)}."
    raise InputError(f"'{family[:40]}' is not a family that can be fitted. {cure}", "family")


def _sample(claims: ArrayLike, threshold: float, limits: ArrayLike | None) -> Sample:
    sample = Sample.of(claims, threshold, limits)
    if np.count_nonzero(sample.exact) < 3:
        cure = "Lower the threshold." if threshold else "List more claims."
        raise InputError(
            f"A fit needs at least 3 different claims above {amount(threshold)} and below their limits, and "
            f"there are {np.count_nonzero(sample.exact)}. {cure}",
            "threshold" if threshold else None,
        )
    if sample.count < _FEW_CLAIMS:
        warn(f"The fit rests on only {counted(sample.count, 'claim')}, so its tail is very uncertain.")
    if not threshold and (nil := int(np.count_nonzero(amounts_of(claims) == 0))):
        warn(f"The fit leaves out {counted(nil, 'claim')} of 0. It describes a claim that costs something.")
    return sample


def _log_likelihood(model: Continuous, sample: Sample) -> float:
    exact, censored = sample.exact > 0, sample.censored > 0
    reported = float(model.sf(sample.threshold))
    if not reported > 1e-200:
        return -math.inf
    total = sample.exact[exact] @ model.log_density(sample.amounts[exact]) - sample.count * math.log(reported)
    return float(total + sample.censored[censored] @ np.log(model.sf(sample.amounts[censored])))


def _fitted(sample: Sample, name: str) -> Fit:
    from scipy.optimize import minimize

    family = _FAMILIES[name]
    logs, weights = np.log(sample.amounts), sample.exact + sample.censored
    centre = float(np.average(logs, weights=weights))
    size, spread = math.exp(centre), math.sqrt(np.average((logs - centre) ** 2, weights=weights))
    # Without a threshold, the type I Pareto starts at the smallest claim, which is one more parameter.
    free_start = name == "pareto1" and not sample.threshold
    start = float(sample.amounts[0]) if free_start else sample.threshold
    in_units = centre * sample.exact.sum()

    def cost(free: Floats) -> float:
        try:
            value = -(_log_likelihood(family.make(free, size, start), sample) + in_units) / sample.count
        except InputError:
            return 1e100
        return value if abs(value) < 1e100 else 1e100

    low, high = np.array(family.bounds).T

    def search(guess: Floats, reach: float, precision: float) -> tuple[float, Floats]:
        corners = guess + np.vstack([0 * guess, np.diag(np.where(guess + reach < high, reach, -reach))])
        options = {"initial_simplex": corners, "xatol": precision, "fatol": 1e-10, "maxfev": 500 * len(guess)}
        found = minimize(cost, guess, method="Nelder-Mead", bounds=family.bounds, options=options)
        return float(found.fun), found.x

    with np.errstate(all="ignore"):
        tries = [search(np.clip(guess, low, high), 0.4, 1e-3) for guess in family.starts(spread)]
        least, best = search(min(tries, key=lambda found: found[0])[1], 0.01, 1e-7)
        # A ridge that climbs to a bound is so flat that the search may stop well short of it.
        at_edge = bool(
            (np.minimum(best - low, high - best) < (0.01 if name == "gpd" else 0.05 * (high - low))).any()
        )
    if least >= 1e100:
        raise AccuracyError(f"No {name} distribution fits these claims. Try another family.", "family")
    model = family.make(best, size, start)
    log_likelihood = -least * sample.count - float(in_units)
    loss = above(model, sample.threshold)
    return Fit(
        name,
        dict(model.parameters),
        loss,
        sample.threshold,
        sample.count,
        int(sample.censored.sum()),
        log_likelihood,
        2 * (len(best) + free_start - log_likelihood),
        _tail_distance(loss, sample),
        at_edge,
    )


def _tail_distance(loss: Loss, sample: Sample) -> float:
    """n times the integral of (listed - fitted) ** 2 / P(X > x) over the fit, as far as claims can tell."""
    fitted = np.maximum(np.append(1.0, loss.sf(sample.amounts)), 1e-300)
    seen = np.append(1.0, sample.survival())
    start, end, flat = fitted[:-1], fitted[1:], seen[:-1]
    pieces = (start**2 - end**2) / 2 - 2 * flat * (start - end) + flat**2 * np.log(start / end)
    return sample.count * float(pieces.sum() + (0.0 if seen[-1] else fitted[-1] ** 2 / 2))
