"""Cell functions for buying from quotes."""

import math
from collections.abc import Callable, Sequence
from typing import Annotated, Any

import numpy as np

from xlrisk.errors import InputError, Problems, blaming
from xlrisk.losses import Discrete, LossData
from xlrisk.losses.events import EventTable
from xlrisk.losses.history import History
from xlrisk.losses.sums.aggregates import Compound, opened
from xlrisk.models.placement import PlacementDeal
from xlrisk.models.placement.doubts import warn_of_inputs, warn_of_years
from xlrisk.models.placement.proposal import tables
from xlrisk.models.placement.quotes import HEADINGS, read_quotes
from xlrisk.parties import name_key, party_names
from xlrisk.solution import Table
from xlrisk.udfs import cells
from xlrisk.udfs.declare import Arg, cell_function
from xlrisk.wording import listed, nearest

FAMILY = "Buying from quotes"

_TEXTS = ("reinsurer", "reinstatements")


def _block(value: Any) -> np.ndarray:
    """Rows by columns, without the blank rows that end the range."""
    block = np.array(value, dtype=object)
    if block.ndim != 2:
        return np.empty((0, 0), dtype=object)
    rows = len(block)
    while rows and cells.is_blank(block[rows - 1]):
        rows -= 1
    return block[:rows]


def _misshapen(value: Any, cure: str) -> InputError:
    """A formula that failed gives one error in place of its table, and that is the fault to name."""
    cells.optional_names(np.array(value, dtype=object).ravel()[:1])
    return InputError(cure)


def _quote_columns(value: Any) -> dict[str, Sequence[Any]]:
    block, keys = _block(value), {name_key(label): key for key, label in HEADINGS.items()}
    if len(block) < 2:
        raise _misshapen(
            value, "Give the headings, such as Reinsurer, Limit, Excess and Rate on line, then the quotes."
        )
    columns: dict[str, Sequence[Any]] = {}
    for heading, column in zip(cells.optional_names(block[0]), block[1:].T, strict=True):
        if heading is None and cells.is_blank(column):
            continue
        key = keys.get(name_key(heading or ""))
        if key is None or key in columns:
            meant = key is None and nearest(heading or "", HEADINGS.values())
            cure = (
                f"Did you mean {meant}?"
                if meant
                else f"Use each once: {listed([*HEADINGS.values()], most=20)}."
            )
            raise InputError(f"'{(heading or '')[:40]}' cannot be a heading here. {cure}")
        convert: Callable[[Any], Sequence[Any]] = (
            cells.optional_names if key in _TEXTS else cells.optional_numbers
        )
        columns[key] = convert(column)
    return columns


def _losses(value: Any) -> Any:
    """A loss as any function takes it, or else the heading and the two columns of a year or event table."""
    block = _block(value)
    headings = [name_key(cell) if isinstance(cell, str) else "" for cell in block[:1].ravel()]
    if len(block) > 1 and sorted(headings) in (["loss", "year"], ["loss", "rate"]):
        place = headings.index("loss")
        return headings[1 - place], cells.numbers(block[1:, 1 - place]), cells.numbers(block[1:, place])
    if len(headings) > 1 and all(headings):
        raise InputError("A table of losses has two columns, headed Year and Loss, or Rate and Loss.")
    return cells.loss(value)


def _loss_data(losses: Any, years: int | None) -> LossData:
    if not isinstance(losses, tuple):
        return LossData(losses, per="claim")
    heading, keys, amounts = losses
    with blaming("losses"):
        if len(keys) != len(amounts):
            raise InputError("The two columns differ in length. Fill in the last rows.")
        sizes = Discrete(amounts)
        if heading == "rate":
            try:
                table = EventTable(keys, amounts)
            except InputError as error:
                raise InputError(error.reason, index=error.index) from None
            return LossData(table.severity, None, "event", table.rate, 1.0)
    numbers, places = np.unique(keys, return_inverse=True)
    if years is None or years < len(numbers):
        raise InputError(
            f"The table has losses in {len(numbers):,} years. Enter how many years it covers, with those "
            "that have no loss.",
            "years",
        )
    history = History(amounts[:, None], places, np.ones(len(numbers)), years)
    return LossData(sizes, None, "event", len(amounts) / years, history=history)


def _capacities(value: Any) -> dict[str, float]:
    block = _block(value)
    if block.shape[1:] != (2,):
        raise _misshapen(
            value, "Give two columns, without headings: each reinsurer's name, and its capacity."
        )
    names, limits = cells.names(block[:, 0]), cells.limits(block[:, 1]).tolist()
    if len(names) != len(limits):
        raise InputError("A name or a capacity is blank. Fill it in, or shorten the range.")
    try:
        return dict(zip(party_names(names, len(names), "Reinsurer"), limits, strict=True))
    except InputError as error:
        raise InputError(error.problems[0].reason, index=error.problems[0].index) from None


Quotes = Annotated[
    dict[str, Sequence[Any]],
    Arg(_quote_columns, "The quotes with their headings: Reinsurer, Limit, Excess, a price, and any others."),
]
Losses = Annotated[
    Any,
    Arg(_losses, "Model text, a column of losses, or two columns headed Year and Loss, or Rate and Loss."),
]
CostOfCapital = Annotated[
    float | None,
    Arg(cells.number, "The return wanted on capital, such as 10%. Blank if there is a risk load."),
]
ExpectedClaims = Annotated[
    float | None, Arg(cells.number, "Losses in a year. Blank for a table, a compound, or yearly totals.")
]
Budget = Annotated[float, Arg(cells.limit, "The most to spend, before reinstatements. Blank means no limit.")]
Terms = Annotated[
    str, Arg(cells.choice("own price", "one price"), "Own price (the default), or one price for each layer.")
]
Capacities = Annotated[
    dict[str, float] | None, Arg(_capacities, "Two columns: a reinsurer, and the most limit that it writes.")
]
ReturnPeriod = Annotated[
    float, Arg(cells.number, "Capital stands behind 1 year in this many. Blank means 200.")
]
RiskLoad = Annotated[
    float | None, Arg(cells.number, "In place of a cost of capital: the charge per unit of variance.")
]
VarianceToMean = Annotated[
    float | None, Arg(cells.number, "The variance of the number of losses over its mean. Blank means 1.")
]
SubjectPremium = Annotated[float | None, Arg(cells.number, "The premium to which a quoted Rate applies.")]
Years = Annotated[
    int | None, Arg(cells.whole, "The years that a table by Year covers, or else how many to simulate.")
]

_EXAMPLE = {
    "quotes": [
        ["Reinsurer", "Limit", "Excess", "Premium", "Max line"],
        ["Alpha", 35, 65, 6.5, 0.5],
        ["Beta", 35, 65, 7, 0.3],
        ["Gamma", 35, 65, 8, 0.5],
    ],
    "losses": [22, 28, 36, 40, 40, 40, 40, 55, 65, 100],
    "cost_of_capital": 0.15,
}


def _deal(
    quotes: dict[str, Sequence[Any]],
    losses: Any,
    terms: str,
    capacities: dict[str, float] | None,
    subject_premium: float | None,
    years: int | None,
    **options: Any,
) -> PlacementDeal:
    data = _loss_data(losses, years)
    uncounted = options["expected_claims"] is None and options["variance_to_mean"] is None
    yearly = uncounted and data.expected_claims is None and not isinstance(opened(data.total), Compound)
    renamed = {"loss": "losses", "policy_limit": "losses", "simulated_years": "years"}
    renamed |= dict.fromkeys(HEADINGS, "quotes")
    with Problems() as problems:
        try:
            deal = PlacementDeal(
                read_quotes(quotes, subject_premium),
                data,
                one_price=terms == "one price",
                capacities=capacities or {},
                # Cells have no Basis, and their help says that an uncounted loss is a year's.
                aggregate=yearly,
                simulated_years=None if data.history else years,
                **options,
            )
            warn_of_inputs(deal)
            warn_of_years(deal)
        except InputError as error:
            for each in error.problems:
                reason = each.reason.replace(
                    "Set a policy limit", "Limit them, as in limit(loss, at=1000000)"
                )
                problems.add(reason, renamed.get(each.argument or "", each.argument), each.index)
    return deal


@cell_function(FAMILY, **_EXAMPLE)
def PLACEMENT_LINES(
    quotes: Quotes,
    losses: Losses,
    cost_of_capital: CostOfCapital = None,
    expected_claims: ExpectedClaims = None,
    budget: Budget = math.inf,
    terms: Terms = "own price",
    capacities: Capacities = None,
    return_period: ReturnPeriod = 200.0,
    risk_load: RiskLoad = None,
    variance_to_mean: VarianceToMean = None,
    subject_premium: SubjectPremium = None,
    years: Years = None,
) -> Table:
    """The line to take on each quote, and its premium, for the least total cost.

    The headings of `quotes` are those of the sheet `Quotes`, and the rows come back in its order. With no
    count of losses, each outcome is a whole year. Other losses are simulated from a fixed seed, unless they
    are a table by `Year`.
    """
    return tables.lines_table(_deal(**locals()))


@cell_function(FAMILY, **_EXAMPLE)
def PLACEMENT_COST(
    quotes: Quotes,
    losses: Losses,
    cost_of_capital: CostOfCapital = None,
    expected_claims: ExpectedClaims = None,
    budget: Budget = math.inf,
    terms: Terms = "own price",
    capacities: Capacities = None,
    return_period: ReturnPeriod = 200.0,
    risk_load: RiskLoad = None,
    variance_to_mean: VarianceToMean = None,
    subject_premium: SubjectPremium = None,
    years: Years = None,
) -> Table:
    """The spend, the net 1-in-200 loss and the total cost of the best purchase, beside no reinsurance."""
    return tables.programmes_table(_deal(**locals()))


@cell_function(FAMILY, **_EXAMPLE)
def PLACEMENT_FRONTIER(
    quotes: Quotes,
    losses: Losses,
    cost_of_capital: CostOfCapital = None,
    expected_claims: ExpectedClaims = None,
    budget: Budget = math.inf,
    terms: Terms = "own price",
    capacities: Capacities = None,
    return_period: ReturnPeriod = 200.0,
    risk_load: RiskLoad = None,
    variance_to_mean: VarianceToMean = None,
    subject_premium: SubjectPremium = None,
    years: Years = None,
) -> Table:
    """For each spend, the programme with the safest bad year, its total cost, and the share of each layer.

    The spends run from nothing to the most that still lowers the net TVaR, whatever the budget.
    """
    return tables.frontier_table(_deal(**locals()))


@cell_function(FAMILY, **_EXAMPLE)
def PLACEMENT_WALK_AWAY(
    quotes: Quotes,
    losses: Losses,
    cost_of_capital: CostOfCapital = None,
    expected_claims: ExpectedClaims = None,
    budget: Budget = math.inf,
    terms: Terms = "own price",
    capacities: Capacities = None,
    return_period: ReturnPeriod = 200.0,
    risk_load: RiskLoad = None,
    variance_to_mean: VarianceToMean = None,
    subject_premium: SubjectPremium = None,
    years: Years = None,
) -> Table:
    """The most that is worth paying for each quoted layer, by the cost of capital and by Wang's transform."""
    return tables.walk_away_table(_deal(**locals()))
