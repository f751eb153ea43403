"""A family fitted to claims, and the families ranked."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from xlrisk.arrays import Floats
from xlrisk.errors import InputError, caution, warn
from xlrisk.losses.base import Loss
from xlrisk.losses.derived.mixture import mix
from xlrisk.losses.derived.transforms import above
from xlrisk.losses.families.discrete import Discrete
from xlrisk.losses.fitting.likelihood import SEARCHES, likeliest
from xlrisk.losses.fitting.sample import Sample
from xlrisk.losses.values import amounts_of
from xlrisk.wording import amount, counted, listed, nearest

_FEW_CLAIMS = 20
FAMILIES = tuple(SEARCHES)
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
    """The likelihood was still rising at the end of a parameter's range, so the family has no fit."""
    _point: Floats | None = field(default=None, repr=False, compare=False)

    @property
    def title(self) -> str:
        """The family's name in words."""
        return _TITLES.get(self.family, self.family.capitalize())

    def again(self, claims: Floats, limits: Floats) -> "Fit":
        """The same family fitted to like claims, such as a bootstrap sample."""
        return _fitted(
            _sample(claims, self.threshold, limits), self.family, None if self.at_edge else self._point
        )


def fit(
    claims: ArrayLike,
    family: str,
    threshold: float = 0.0,
    limits: ArrayLike | None = None,
    *,
    limited: bool = False,
) -> Fit:
    """Fit a family, or with "best" the one of lowest AIC, to the claims strictly above `threshold`.

    `limits` is one policy limit or one for each claim. A claim that has reached its limit is censored.
    If the result will be `limited`, an infinite mean is no cause for a warning.
    """
    name = _named(family, (*FAMILIES, "best"))
    if name == "best":
        result = compare(claims, threshold, limits)[0]
    else:
        result = _fitted(_sample(claims, threshold, limits), name)
    if result.at_edge:
        warn(
            caution(
                f"There is no {result.family} fit: its parameters run to the edge of their range, where they "
                "mean nothing, and the model at that edge is used. Another family suits these claims better. "
                "Compare the families.",
                "The curve used for large claims does not suit them, so the price of high layers is unsure.",
                grave=True,
            )
        )
    if result.loss.mean == math.inf and not limited:
        warn(f"The fitted {result.family} tail is so heavy that its mean is infinite. Use it with a limit.")
    return result


def compare(
    claims: ArrayLike,
    threshold: float = 0.0,
    limits: ArrayLike | None = None,
    families: Sequence[str] | None = None,
) -> list[Fit]:
    """The fits of the families, lowest AIC first and those at the edge last. Any that fails is warned of."""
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
    return sorted(
        fits,
        key=lambda one: (
            one.at_edge,
            0 if one.at_edge else round(one.aic - fits[0].aic, 3),
            one.family != "gpd",
        ),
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
        warn(
            caution(f"The fit rests on only {counted(sample.count, 'claim')}, so its tail is very uncertain.")
        )
    if not threshold and (nil := int(np.count_nonzero(amounts_of(claims) == 0))):
        warn(f"The fit leaves out {counted(nil, 'claim')} of 0. It describes a claim that costs something.")
    return sample


def _fitted(sample: Sample, name: str, near: Floats | None = None) -> Fit:
    found = likeliest(sample, name, near)
    loss = above(found.model, sample.threshold)
    return Fit(
        name,
        dict(found.model.parameters),
        loss,
        sample.threshold,
        sample.count,
        int(sample.censored.sum()),
        found.log_likelihood,
        2 * (found.fitted - found.log_likelihood),
        _tail_distance(loss, sample),
        found.at_edge,
        found.point,
    )


def _tail_distance(loss: Loss, sample: Sample) -> float:
    """n times the integral of (listed - fitted) ** 2 / P(X > x) over the fit, as far as claims can tell."""
    fitted = np.maximum(np.append(1.0, loss.sf(sample.amounts)), 1e-300)
    seen = np.append(1.0, sample.survival())
    start, end, flat = fitted[:-1], fitted[1:], seen[:-1]
    pieces = (start**2 - end**2) / 2 - 2 * flat * (start - end) + flat**2 * np.log(start / end)
    return sample.count * float(pieces.sum() + (0.0 if seen[-1] else fitted[-1] ** 2 / 2))
