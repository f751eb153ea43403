"""Cell functions for loss models, fits and a layer with annual terms."""

import math
import re
from typing import Annotated, Any

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.errors import InputError, blaming, warn
from xlrisk.losses import Count, Loss, Poisson, fitting, parse_count, parse_loss
from xlrisk.losses.text.parsing import COUNTS, FORMS
from xlrisk.losses.text.syntax import MAX_LENGTH, TextCall, number_text, read
from xlrisk.solution import Table
from xlrisk.treaty.annual import AnnualLayer, parse_reinstatements, price_table
from xlrisk.udfs import cells
from xlrisk.udfs.declare import Arg, cell_function
from xlrisk.wording import counted, listed

FAMILY = "Loss models"

_LISTS = ("values", "probabilities", "weights", "losses", "knots", "slopes")
_LEAST_PRECISE_CHANCE = 1e-10


def _flat(value: Any) -> list[Any]:
    return np.array(value, dtype=object).ravel().tolist()


def _items(value: Any) -> list[str]:
    """A number, model text, or a row or column of them, each spelt as model text."""
    given = [cell for cell in _flat(value) if not cells.is_blank(cell)]
    if any(isinstance(cell, str) and "(" in cell for cell in given):
        models = cells.names(value)
        for index, model in enumerate(models):
            with blaming(None, index if len(models) > 1 else None):
                read(model)
        return models
    return ["unlimited" if number == math.inf else number_text(number) for number in cells.limits(value)]


def count_cell(value: Any) -> Count:
    cell = _flat(value)[0]
    if isinstance(cell, Count):
        return cell
    return parse_count(cells.text(value)) if isinstance(cell, str) else Poisson(cells.number(value))


def _reinstatements(value: Any) -> tuple[float, ...] | None:
    if isinstance(_flat(value)[0], str):
        return parse_reinstatements(cells.text(value))
    rates = tuple(cells.numbers(value).tolist())
    if len(rates) == 1 and rates[0] != 1 and rates[0].is_integer():
        # A lone 0 or 2 is as likely a number of reinstatements as a price of 0% or 200%.
        return parse_reinstatements(number_text(rates[0]))
    return rates


Model = Annotated[
    Loss, Arg(cells.loss, "Model text, a column of equally likely outcomes, or amounts and probabilities.")
]
Amounts = Annotated[Floats, Arg(cells.grid, "An amount, or a range of them.")]
Levels = Annotated[Floats, Arg(cells.grid, "A probability such as 99.5%, or a range of them.")]
Claims = Annotated[Floats, Arg(cells.numbers, "A row or a column of claims.")]
Threshold = Annotated[
    float,
    Arg(cells.number, "Only claims above this are used, as a listing of large claims needs. Blank means 0."),
]
Limits = Annotated[
    list[float | None] | None,
    Arg(cells.optional_numbers, "The policy limit, or one for each claim. A claim at its limit is censored."),
]
Limit = Annotated[float, Arg(cells.limit, "The most that the layer pays on one claim.")]
Attachment = Annotated[float, Arg(cells.number, "The amount of each claim above which the layer pays.")]
AnnualDeductible = Annotated[
    float, Arg(cells.number, "The first losses to the layer in a year, which it does not pay. Blank means 0.")
]
AnnualLimit = Annotated[
    float | None,
    Arg(cells.limit, "The most that the layer pays in a year. Blank means what the reinstatements allow."),
]
Reinstatements = Annotated[
    tuple[float, ...] | None,
    Arg(
        _reinstatements,
        "Text such as 2@100% or none, or a range with the price of each as a share of the premium. Blank "
        "means free, up to the annual limit.",
    ),
]

_SEVERITY = "lognormal(mu=10, sigma=1.5)"
_ANNUAL = "compound(poisson(mean=12), limit(pareto(shape=1.25, scale=25000), at=1000000))"
_CLAIMS = [round(claim, -2) for claim in (5e4 * ((np.arange(30) + 0.5) / 30) ** -0.6 - 4e4).tolist()]


@cell_function(FAMILY, loss=_ANNUAL)
def LOSS_MEAN(loss: Model) -> float:
    """The expected loss."""
    return loss.mean


@cell_function(FAMILY, loss=_ANNUAL)
def LOSS_SD(loss: Model) -> float:
    """The standard deviation of a loss.

    Listed outcomes are taken as the whole distribution, as by STDEV.P.
    """
    return loss.sd


@cell_function(FAMILY, loss=_SEVERITY, amounts=[10_000, 100_000, 1_000_000])
def LOSS_CDF(loss: Model, amounts: Amounts) -> Floats:
    """The chance that a loss is no more than each amount."""
    return loss.cdf(amounts)


@cell_function(FAMILY, loss=_ANNUAL, levels=[0.9, 0.99, 0.995])
def LOSS_QUANTILE(loss: Model, levels: Levels) -> Floats:
    """The value at risk: the least amount that a loss stays within with each probability.

    The level 99.5% gives the loss of 1 in 200. Listed outcomes are not interpolated.
    """
    with blaming("levels"):
        return _warned_if_remote(loss, loss.quantile(levels))


@cell_function(FAMILY, loss=_ANNUAL, levels=[0.9, 0.99, 0.995])
def LOSS_TVAR(loss: Model, levels: Levels) -> Floats:
    """The tail value at risk: the mean of the worst outcomes, beyond each probability.

    The level 99% gives the mean of the worst 1%.
    """
    with blaming("levels"):
        _warned_if_remote(loss, loss.quantile(levels))
        return loss.tvar(levels)


@cell_function(FAMILY, loss=_SEVERITY, limits=[100_000, 1_000_000, "Unlimited"])
def LOSS_LEV(
    loss: Model,
    limits: Annotated[Floats, Arg(cells.grid, "A limit, or a range of them.")],
    order: Annotated[int, Arg(cells.whole, "1 for the mean, 2 for the mean square. Blank means 1.")] = 1,
) -> Floats:
    """The limited expected value: the mean of a loss that is capped at each limit."""
    return loss.lev(_not_negative(limits, "limits"), order)


@cell_function(FAMILY, loss=_SEVERITY, amounts=[100_000, 1_000_000])
def LOSS_EXCESS(loss: Model, amounts: Amounts) -> Floats:
    """The expected part of a loss above each amount: the cost of unlimited cover from there.

    Losses below the amount count as 0. A layer's expected loss is the difference of two of these.
    """
    return loss.excess(_warned_if_remote(loss, _not_negative(amounts, "amounts")))


def _not_negative(amounts: Floats, argument: str) -> Floats:
    if (amounts < 0).any():
        index = int(np.argmax(amounts < 0)) if amounts.size > 1 else None
        raise InputError("The amount is negative. It must be 0 or more.", argument, index)
    return amounts


def _warned_if_remote(loss: Loss, amounts: Floats) -> Floats:
    inside = np.asarray(amounts)[amounts < loss.highest]
    if inside.size and loss.error and loss.sf(inside.max()) < _LEAST_PRECISE_CHANCE * loss.sf(0.0):
        warn("Beyond a chance of 1 in 10 billion, the tail of a sum or a compound is only a rough estimate.")
    return amounts


Part = Annotated[
    list[str] | None, Arg(_items, "The next argument: a number, model text, or a range of them.")
]


@cell_function(FAMILY, family="pareto", first=1.25, second=25_000)
def LOSS_MODEL(
    family: Annotated[
        str,
        Arg(cells.text, "A form of model text, such as pareto or limit, or one with names: gamma(mean, cv)."),
    ],
    first: Annotated[list[str], Arg(_items, "Its first argument: a number, model text, or a range of them.")],
    second: Part = None,
    third: Part = None,
) -> str:
    """Model text from numbers in cells, at full precision and whatever the decimal separator.

    The arguments go in the order of the model text. `mix` takes a range of weights and a range of models,
    `discrete` a range of amounts and one of probabilities, and `sum` a range of models.
    """
    with blaming("family"):
        name, keys = _form(family)
    given = {"first": first, "second": second, "third": third}
    if name == "sum":
        arguments = [item for items in given.values() for item in items or []]
    else:
        arguments = []
        for place, (argument, items) in enumerate(given.items()):
            if items is None:
                continue
            if place >= len(keys):
                raise InputError(f"{name} takes only {listed(keys)}. Leave this blank.", argument)
            key = keys[place]
            if len(items) > 1 and key not in _LISTS:
                raise InputError(
                    f"The range has {len(items):,} cells, but '{key}' is one. Give one cell.", argument
                )
            arguments.append(f"{key}=[{', '.join(items)}]" if key in _LISTS else f"{key}={items[0]}")
    text = f"{name}({', '.join(arguments)})"
    if len(text) > MAX_LENGTH:
        raise InputError(
            "The model text would not fit in a cell. Give the range itself as the loss.", "first"
        )
    try:
        (parse_count if name in COUNTS else parse_loss)(text)
    except InputError as error:  # the user has not seen the text, so a position in it would not help
        reason = re.sub(r"^At character [\d,]+ of the model text, ", "", error.reason)
        raise InputError(re.sub(r"^in ", "In ", reason)) from None
    return text


def _form(family: str) -> tuple[str, tuple[str, ...]]:
    call = read(family)
    if (
        not isinstance(call, TextCall)
        or call.keywords
        or not all(isinstance(key, TextCall) for key in call.arguments)
    ):
        raise InputError(
            "Give only the name of a form, such as pareto. Its numbers go in the next arguments."
        )
    name = call.choose(FORMS, "a loss model")
    return name, tuple(key.name for key in call.arguments if isinstance(key, TextCall)) or FORMS[name]


def _limits_of(limits: list[float | None] | None, claims: Floats) -> list[float] | None:
    if limits is None:
        return None
    if len(limits) > 1:  # the blank cells below the last claim are no limits
        while len(limits) > len(claims) and limits[-1] is None:
            limits = limits[:-1]
    return [math.inf if limit is None else limit for limit in limits]


@cell_function(FAMILY, claims=_CLAIMS, family="lognormal")
def LOSS_FIT(
    claims: Claims,
    family: Annotated[
        str, Arg(cells.text, f"{listed(fitting.FAMILIES, 'or', most=20)}; or best, for the lowest AIC.")
    ],
    threshold: Threshold = 0.0,
    limits: Limits = None,
    keep_body: Annotated[
        bool, Arg(cells.flag, "TRUE keeps the listed claims up to the threshold, under the fitted tail.")
    ] = False,
) -> str:
    """Model text for a family fitted to claims by maximum likelihood.

    With a threshold, the model is of a claim that is above it, and must go with the number of such claims.
    With limits, it is of the claim before any limit.
    """
    caps = _limits_of(limits, claims)
    with blaming("claims"):
        fit = fitting.fit(claims, family, threshold, caps)
    if fit.at_edge:
        raise InputError(
            f"There is no {fit.family} fit to these claims: they settle none of its parameters. Enter best, "
            "or choose a family from LOSS_COMPARE.",
            "family",
        )
    text = (fitting.with_fitted_tail(claims, fit, caps) if keep_body else fit.loss).text
    if len(text) > MAX_LENGTH:
        raise InputError(
            f"The {counted(len(claims) - fit.count, 'claim')} up to the threshold would not fit in a cell. "
            "Round them, or use Fit and Threshold in a submission.",
            "keep_body",
        )
    return text


@cell_function(FAMILY, claims=[claim + 100_000 for claim in _CLAIMS], threshold=100_000)
def LOSS_COMPARE(claims: Claims, threshold: Threshold = 0.0, limits: Limits = None) -> Table:
    """Every family fitted to the claims, ranked by AIC, with a distance that stresses the tail.

    Lower is better for both. The last column is model text for the other functions.
    """
    with blaming("claims"):
        fits = fitting.compare(claims, threshold, _limits_of(limits, claims))
    return fitting.comparison_table(fits, model_text=True)


@cell_function(
    FAMILY, frequency=100, severity=_SEVERITY, limit=1_000_000, attachment=1_000_000, reinstatements="2@100%"
)
def LAYER_PRICE(
    frequency: Annotated[
        Count,
        Arg(
            count_cell, "The expected number of claims in a year (Poisson), or text such as negbin(12, 1.5)."
        ),
    ],
    severity: Annotated[
        Loss,
        Arg(cells.loss, "The size of a claim: model text, a column of claims, or amounts and probabilities."),
    ],
    limit: Limit,
    attachment: Attachment,
    annual_deductible: AnnualDeductible = 0.0,
    annual_limit: AnnualLimit = None,
    reinstatements: Reinstatements = None,
) -> Table:
    """A year's expected loss and pure premium for a per-claim layer with annual terms.

    The premium is paid at the start, and with the expected reinstatement premium it meets the expected loss.
    The frequency counts all the claims that the severity describes, and not only those that reach the layer.
    """
    terms = AnnualLayer(limit, attachment, annual_deductible, annual_limit, reinstatements)
    return price_table([terms], frequency, severity)


@cell_function(FAMILY, claims=[22, 12], limit=10, attachment=10, premium=2, reinstatements="1@100%, 1@50%")
def LAYER_SETTLE(
    claims: Annotated[Floats, Arg(cells.numbers, "One year's claims, in the order in which they occurred.")],
    limit: Limit,
    attachment: Attachment,
    premium: Annotated[float, Arg(cells.number, "The premium that reinstatements are priced on.")],
    annual_deductible: AnnualDeductible = 0.0,
    annual_limit: AnnualLimit = None,
    reinstatements: Reinstatements = None,
) -> Table:
    """What each of a year's claims recovers from a layer with annual terms, and its reinstatement premium."""
    terms = AnnualLayer(limit, attachment, annual_deductible, annual_limit, reinstatements)
    return terms.settle(claims, premium).table()
