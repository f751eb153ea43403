"""Cell functions for the market of one insurer and its insureds."""

from typing import Annotated

from xlrisk.arrays import Floats
from xlrisk.errors import InputError, warn
from xlrisk.losses import Portfolio
from xlrisk.models.attitudes import Attitude
from xlrisk.models.market import Contracts, Market, market_equilibrium, pareto_contract, pooled_market
from xlrisk.models.market.proposal import tables
from xlrisk.parties import checked
from xlrisk.solution import Table
from xlrisk.udfs import cells
from xlrisk.udfs.declare import Arg, cell_function

FAMILY = "Market equilibrium"

_ATTITUDE = "a risk tolerance, or log(wealth), power(wealth, aversion) or quadratic(tolerance)"
_WEIGHTS = "Each insured's weight against the insurer's 1. A larger weight lowers its premium."
Insurer = Annotated[Attitude, Arg(cells.attitude, f"The insurer's risk attitude: {_ATTITUDE}.")]
Tolerances = Annotated[list[Attitude], Arg(cells.attitudes, f"Each insured's risk attitude: {_ATTITUDE}.")]
Losses = Annotated[
    Portfolio,
    Arg(
        cells.losses,
        "Model text for each insured, or a column of outcomes for each. They count as independent.",
    ),
]
Names = Annotated[list[str] | None, Arg(cells.names, "The insureds' names.")]
OptionalWeights = Annotated[Floats | None, Arg(cells.numbers, f"{_WEIGHTS} Blank means the equilibrium.")]

_EXAMPLE = {
    "insurer_tolerance": "power(wealth=200, aversion=2)",
    "tolerances": ["log(wealth=60)", "power(wealth=50, aversion=3)"],
    "losses": ["discrete([0, 10, 40], [0.7, 0.2, 0.1])", "discrete([0, 25], [0.8, 0.2])"],
    "names": ["Mill", "Bakery"],
}


def _contracts(market: Market, weights: Floats | None = None) -> Contracts:
    market.warn_of_slips()
    contracts = market_equilibrium(market) if weights is None else pareto_contract(market, weights)
    contracts.warn_of_strain()
    return contracts


@cell_function(FAMILY, **_EXAMPLE)
def MARKET_EQUILIBRIUM(
    insurer_tolerance: Insurer, tolerances: Tolerances, losses: Losses, names: Names = None
) -> Table:
    """The cover and premium of each insured, at prices where no party wants more or less cover.

    A gain is the sure amount that the policy is worth to the insured, after its premium. Unless an insured
    and the insurer both have a plain risk tolerance, its loss needs an upper limit.
    """
    return tables.parties_table(_contracts(Market.of(insurer_tolerance, tolerances, losses, names)))


@cell_function(FAMILY, amounts=[0, 10, 25], **_EXAMPLE)
def MARKET_INDEMNITY(
    amounts: Annotated[
        Floats | None, Arg(cells.numbers, "Sizes of loss. Blank picks some for each insured.", blank=True)
    ],
    insurer_tolerance: Insurer,
    tolerances: Tolerances,
    losses: Losses,
    names: Names = None,
    weights: OptionalWeights = None,
) -> Table:
    """What the insurer pays each insured for given sizes of loss, and the price density there.

    The price density is the cost of one unit of expected indemnity at that loss. Cover other than a quota
    share is not priced above the insured's largest possible loss, so its figures there are blank.
    """
    if amounts is not None:
        checked(amounts, "amounts", "The loss", zero=True)
    market = Market.of(insurer_tolerance, tolerances, losses, names)
    return tables.indemnity_table(_contracts(market, weights), amounts)


@cell_function(FAMILY, **{key: value for key, value in _EXAMPLE.items() if key != "names"})
def MARKET_INSURER(
    insurer_tolerance: Insurer, tolerances: Tolerances, losses: Losses, weights: OptionalWeights = None
) -> Table:
    """The insurer's premium, expected profit and gain over all its policies, and the most that it can pay."""
    return tables.insurer_table(_contracts(Market.of(insurer_tolerance, tolerances, losses), weights))


@cell_function(FAMILY, **_EXAMPLE, weights=[0.9, 0.7])
def MARKET_PARETO(
    insurer_tolerance: Insurer,
    tolerances: Tolerances,
    losses: Losses,
    weights: Annotated[Floats, Arg(cells.numbers, _WEIGHTS)],
    names: Names = None,
) -> Table:
    """The contract that maximises the insurer's utility plus each insured's times its weight.

    Every utility is scaled to a marginal utility of 1 before any premium or loss. A negative premium is
    paid to the insured, and a negative gain means that it would not sign.
    """
    return tables.pareto_table(_contracts(Market.of(insurer_tolerance, tolerances, losses, names), weights))


@cell_function(FAMILY, **_EXAMPLE)
def MARKET_POOLED(
    insurer_tolerance: Insurer, tolerances: Tolerances, losses: Losses, names: Names = None
) -> Table:
    """The equilibrium if everyone could trade with everyone, beside the gains with one insurer.

    Each party hands in its loss and takes a share of the total. The insurer's row comes last. A negative
    premium is received. The last two columns are blank if the market with one insurer has no answer.
    """
    market = Market.of(insurer_tolerance, tolerances, losses, names)
    pooled = pooled_market(market)
    try:
        contracts = _contracts(market)
    except InputError as error:
        warn(f"The gains with one insurer are left out. {error.problems[0].reason}")
        contracts = None
    return tables.pooled_table(pooled, contracts)
