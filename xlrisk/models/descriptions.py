"""Losses, risk attitudes and premium principles as a client reads them, rather than as they are typed."""

from collections.abc import Sequence
from typing import Any

from xlrisk.errors import InputError
from xlrisk.losses import Loss, LossData
from xlrisk.losses.text.syntax import TextCall, read
from xlrisk.models.attitudes import Attitude, ExponentialUtility, PowerUtility, QuadraticUtility
from xlrisk.models.principles import Esscher, Principle, Wang
from xlrisk.solution import Column, Edition, Figure, Kind, Section, Table
from xlrisk.wording import listed, percent

GAINS_ARE_JUDGEMENTS = (
    "Costs and gains that allow for risk rest on the risk tolerances, which are judgements. They rank the "
    "alternatives, and are not cash savings or quotations."
)

_MOST_OUTCOMES = 6
_MOST_PRINTED_MODELS = 80
_NAMES = {
    "pareto": "Pareto II",
    "pareto1": "Pareto I",
    "gpd": "generalised Pareto",
    "weibull": "Weibull",
    "burr": "Burr",
    "inversegaussian": "inverse Gaussian",
    "mbbefd": "MBBEFD",
    "poisson": "Poisson",
    "negbin": "negative binomial",
    "cv": "coefficient of variation",
    "shape1": "first shape",
    "shape2": "second shape",
    "suminsured": "sum insured",
    "variancetomean": "variance to mean",
}
_TRANSFORMS = {
    "limit": "limited to {at}",
    "layer": "in the layer {limit} xs {excess}",
    "scale": "multiplied by {by}",
    "above": "given that it exceeds {threshold}",
    "tilt": "under an Esscher transform with parameter {by}",
    "piecewise": "paid at rates of {slopes} from {knots}",
}


def principle_words(principle: Principle) -> str:
    match principle:
        case Wang(shift=shift):
            return f"Wang transform with a shift of {_number(shift)}"
        case Esscher(h=h):
            return f"Esscher transform with parameter {_number(h)}"
    return "Expected loss, with no loading" if principle.text == "expected" else principle.text


def principle_figure(principle: Principle) -> Figure:
    loaded = isinstance(principle, Wang | Esscher)
    note = "the expected loss, with more weight on the large losses" * loaded
    return Figure("Premium principle", principle_words(principle), note=note)


def attitude_words(attitude: Attitude) -> str:
    match attitude:
        case ExponentialUtility(tolerance=tolerance):
            return f"Constant risk tolerance of {_number(tolerance)}"
        case QuadraticUtility(tolerance=tolerance):
            return f"Quadratic utility, risk tolerance {_number(tolerance)}"
        case PowerUtility(wealth=wealth, aversion=1):
            return f"Logarithmic utility, wealth {_number(wealth)}"
        case PowerUtility(wealth=wealth, aversion=aversion):
            return f"Power utility, wealth {_number(wealth)}, risk aversion {_number(aversion)}"
    return attitude.text.capitalize()


def loss_words(loss: Loss) -> str:
    """Such as "Gamma (shape 2, scale 5,000), limited to 40,000". A listing keeps its short description."""
    try:
        words = _worded(read(loss.text)) if "(" in loss.description else loss.description
    except InputError:  # a distribution given in Python has no model text
        words = loss.description
    return words[0].upper() + words[1:]


def loss_facts(losses: LossData, label: str) -> Sequence[Figure]:
    """What a listing says of itself, or else the one loss model in words."""
    if losses.facts or losses.loss is None:
        return losses.facts
    return [Figure(label, loss_words(losses.loss)).sent_to(Edition.CLIENT)]


def loss_tables(losses: LossData, names: Sequence[str]) -> dict[str, Table]:
    """A listing's own tables, or else each party's loss model in words."""
    portfolio = losses.portfolio
    if losses.facts or portfolio is None or not portfolio.independent:
        return dict(losses.tables)
    own = ((name, portfolio.marginal(party)) for party, name in enumerate(names))
    rows = [(name, loss_words(loss), loss.mean) for name, loss in own if loss.mean]
    columns = [Column("Name", Kind.TEXT), Column("Loss model", Kind.TEXT), Column("Mean", Kind.MONEY)]
    note = f"Per {losses.per}. The losses are taken as independent of each other."
    printed = len(rows) <= _MOST_PRINTED_MODELS
    return {"loss_models": Table("Each party's own loss", columns, rows, Section.DATA, note, printed)}


def _number(value: float) -> str:
    if value == float("inf"):
        return "unlimited"
    return f"{value:,.0f}" if 1e6 <= abs(value) < 1e15 else f"{value:,.6g}"


def _worded(node: Any) -> str:
    if isinstance(node, tuple):
        return listed(list(map(_worded, node)))
    if not isinstance(node, TextCall):
        return _number(node)
    given: dict[str, Any] = {key.name: value for key, value in node.keywords}
    parts = list(map(_worded, node.arguments))
    if node.name == "discrete":
        return _outcomes(given["values"], given["probabilities"])
    if node.name == "mix":
        pairs = zip(given["weights"], given["losses"], strict=True)
        return "a mixture of " + listed([f"{percent(weight)} {_worded(loss)}" for weight, loss in pairs])
    if node.name == "sum":
        return "the total of independent losses: " + listed(parts)
    if node.name == "compound":
        return f"a {parts[0]} number of claims, each {parts[1]}"
    figures = {key: _worded(value) for key, value in given.items()}
    if node.name in _TRANSFORMS:
        # It must be plain whether a limit is on each claim or on their total.
        joint = "; the whole" if _is_combined(node) else ","
        return f"{parts[0]}{joint} {_TRANSFORMS[node.name].format(**figures)}"
    parameters = ", ".join(f"{_NAMES.get(key, key)} {figure}" for key, figure in figures.items())
    return f"{_NAMES.get(node.name, node.name)} ({parameters})"


def _is_combined(node: Any) -> bool:
    """Whether, beneath any limits and the like, it is made of several losses."""
    if node.name in _TRANSFORMS:
        return _is_combined(node.arguments[0])
    return node.name in ("mix", "sum", "compound")


def _outcomes(values: Sequence[float], chances: Sequence[float]) -> str:
    if len(values) == 1:
        return f"a fixed {_number(values[0])}"
    if len(values) > _MOST_OUTCOMES:
        return f"{len(values):,} outcomes from {_number(min(values))} to {_number(max(values))}"
    pairs = zip(values, chances, strict=True)
    return listed([f"{_number(value)} ({100 * chance:.4g}% chance)" for value, chance in pairs], "or")
