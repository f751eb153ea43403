"""From model text to a loss."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar

from xlrisk.errors import InputError
from xlrisk.losses.base import Loss
from xlrisk.losses.derived.mixture import mix
from xlrisk.losses.derived.payments import piecewise
from xlrisk.losses.derived.transforms import above, layer, limit, scale
from xlrisk.losses.families.counts import Binomial, Count, NegativeBinomial, Poisson
from xlrisk.losses.families.discrete import Discrete
from xlrisk.losses.families.frozen import Frozen
from xlrisk.losses.families.pareto import Exponential, GeneralisedPareto, Pareto, Pareto1
from xlrisk.losses.families.severities import (
    Beta,
    Burr,
    Gamma,
    InverseGaussian,
    Loglogistic,
    Lognormal,
    Mbbefd,
    Weibull,
)
from xlrisk.losses.sums.aggregates import compound, independent_sum
from xlrisk.losses.text.syntax import Node, TextCall, read

T = TypeVar("T")

_SEVERITIES: dict[str, tuple[Callable[..., Loss], tuple[str, ...]]] = {
    "exponential": (Exponential, ("mean",)),
    "gamma": (Gamma, ("shape", "scale")),
    "lognormal": (Lognormal, ("mu", "sigma")),
    "weibull": (Weibull, ("shape", "scale")),
    "pareto": (Pareto, ("shape", "scale")),
    "pareto1": (Pareto1, ("shape", "threshold")),
    "gpd": (GeneralisedPareto, ("shape", "scale")),
    "burr": (Burr, ("shape1", "shape2", "scale")),
    "loglogistic": (Loglogistic, ("shape", "scale")),
    "inverse_gaussian": (InverseGaussian, ("mean", "shape")),
    "beta": (Beta, ("a", "b", "scale")),
    "mbbefd": (Mbbefd, ("c", "sum_insured")),
}
COUNTS: dict[str, tuple[Callable[..., Count], tuple[str, ...]]] = {
    "poisson": (Poisson, ("mean",)),
    "negbin": (NegativeBinomial, ("mean", "variance_to_mean")),
    "binomial": (Binomial, ("n", "p")),
}
_BY_MEAN: dict[str, Callable[..., Loss]] = {"gamma": Gamma.from_mean, "lognormal": Lognormal.from_mean}
_TRANSFORMS: dict[str, tuple[Callable[..., Loss], tuple[str, ...]]] = {
    "limit": (limit, ("at",)),
    "layer": (layer, ("limit", "excess")),
    "scale": (scale, ("by",)),
    "above": (above, ("threshold",)),
    "tilt": (lambda loss, by: loss.tilted(by), ("by",)),
}
FORMS: dict[str, tuple[str, ...]] = {
    **{name: parameters for name, (_, parameters) in (_SEVERITIES | COUNTS).items()},
    **{name: ("loss", *parameters) for name, (_, parameters) in _TRANSFORMS.items()},
    "gpd": ("shape", "scale", "threshold"),
    "discrete": ("values", "probabilities"),
    "mix": ("weights", "losses"),
    "piecewise": ("loss", "knots", "slopes"),
    "sum": (),
    "compound": ("count", "severity"),
}
"""Every form of model text, with its arguments in order."""


def parse_loss(model: Any) -> Loss:
    """The loss that model text describes. A loss or a frozen scipy.stats distribution will do too."""
    if isinstance(model, Loss):
        return model
    if isinstance(model, str):
        return _parsed(model)
    if hasattr(model, "ppf"):
        return Frozen.of(model)
    raise InputError("A loss model is a line of text, such as pareto(shape=1.5, scale=25000).")


def parse_count(model: str | Count) -> Count:
    """The claim count that a line of model text describes."""
    return model if isinstance(model, Count) else _count(read(model), TextCall("", 1))


def clear_cache() -> None:
    """Forget the models parsed last, which are kept so that many cells can share one grid."""
    _parsed.cache_clear()


@functools.lru_cache(maxsize=32)
def _parsed(text: str) -> Loss:
    return _loss(read(text), TextCall("", 1))


def _made(call: TextCall, name: str, make: Callable[..., T], *arguments: Any, **keywords: Any) -> T:
    try:
        return make(*arguments, **keywords)
    except InputError as error:
        item = "" if error.index is None else f", item {error.index + 1}"
        raise call.refusal(f"in {name}{item}: {error.reason}") from None


def _count(node: Node, parent: TextCall) -> Count:
    if not isinstance(node, TextCall):
        raise parent.refusal("a claim count is needed, such as poisson(mean=12).")
    name = node.choose(COUNTS, "a claim count")
    make, parameters = COUNTS[name]
    return _made(node, name, make, **node.numbers(name, parameters))


def _numbers(call: TextCall, name: str, key: str, node: Node) -> list[float]:
    if not isinstance(node, tuple) or not all(isinstance(item, float) for item in node):
        raise call.refusal(
            f"'{key}' of {name} must be a list of numbers in square brackets, like [0.2, 0.8]."
        )
    return [item for item in node if isinstance(item, float)]


def _loss(node: Node, parent: TextCall) -> Loss:
    if not isinstance(node, TextCall):
        raise parent.refusal(
            "a loss model is needed, such as pareto(1.5, 25000). A fixed amount is discrete([100])."
        )
    name = node.choose(FORMS, "a loss model")
    if name in COUNTS:
        raise node.refusal(f"{name} counts claims. Give them a size: compound({name}(…), severity).")
    if name in _SEVERITIES:
        make, parameters = _SEVERITIES[name]
        if name in _BY_MEAN and any(key.name in ("mean", "cv") for key, _ in node.keywords):
            make, parameters = _BY_MEAN[name], ("mean", "cv")
        return _made(node, name, make, **node.numbers(name, parameters, ["threshold"] * (name == "gpd")))
    if name in _TRANSFORMS:
        make, parameters = _TRANSFORMS[name]
        bound = node.bind(name, ["loss", *parameters])
        for key in parameters:
            if not isinstance(bound[key], float):
                raise node.refusal(f"'{key}' of {name} must be a number.")
        return _made(node, name, make, _loss(bound.pop("loss"), node), **bound)
    return _combined(node, name)


def _combined(call: TextCall, name: str) -> Loss:
    if name == "discrete":
        bound = call.bind(name, ["values"], ["probabilities"])
        return _made(call, name, Discrete, **{key: _numbers(call, name, key, bound[key]) for key in bound})
    if name == "piecewise":
        bound = call.bind(name, ["loss", "knots", "slopes"])
        lists = [_numbers(call, name, key, bound[key]) for key in ("knots", "slopes")]
        return _made(call, name, piecewise, _loss(bound["loss"], call), *lists)
    if name == "mix":
        bound = call.bind(name, ["weights", "losses"])
        weights = _numbers(call, name, "weights", bound["weights"])
        if not isinstance(bound["losses"], tuple):
            raise call.refusal("'losses' of mix must be a list of loss models in square brackets.")
        return _made(call, name, mix, weights, [_loss(part, call) for part in bound["losses"]])
    if name == "sum":
        if call.keywords or not call.arguments:
            raise call.refusal("sum takes loss models without names. Write sum(loss, loss, …).")
        return _made(call, name, independent_sum, [_loss(part, call) for part in call.arguments])
    bound = call.bind(name, ["count", "severity"])
    return _made(call, name, compound, _count(bound["count"], call), _loss(bound["severity"], call))
