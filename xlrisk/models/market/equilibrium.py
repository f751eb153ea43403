"""The equilibrium and the Pareto-optimal contracts, each by the method that suits the market."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from xlrisk.arrays import Floats
from xlrisk.errors import Problems
from xlrisk.models.market.checks import checks
from xlrisk.models.market.closed_form import exponential_contracts
from xlrisk.models.market.market import Contracts, Market
from xlrisk.models.market.numerical import numerical_contracts
from xlrisk.parties import checked, one_each
from xlrisk.solution import enforce
from xlrisk.wording import amount


def market_equilibrium(market: Market) -> Contracts:
    """The contracts at prices where neither the insurer nor any insured wants other cover (Theorem 1)."""
    market.require_insurable()
    with Problems() as problems:
        for index, (attitude, loss) in enumerate(zip(market.attitudes, market.losses, strict=True)):
            if loss.mean >= attitude.ceiling:
                problems.add(
                    f"The expected loss of {market.names[index]} is {amount(loss.mean)}, and its wealth only "
                    f"{amount(attitude.ceiling)}, so it cannot pay for cover. Check their units.",
                    "tolerances",
                    index,
                )
    return _solved(market, None)


def pareto_contract(market: Market, weights: ArrayLike) -> Contracts:
    """The contracts that maximise the insurer's utility plus each insured's times its weight δ (Theorem 2).

    Every utility is scaled to a marginal utility of 1 before any premium or loss.
    """
    deltas = np.atleast_1d(checked(weights, "weights", "The weight"))
    one_each(deltas, len(market.names), "weights")
    market.require_insurable()
    return _solved(market, deltas)


def _solved(market: Market, weights: Floats | None) -> Contracts:
    attempts = (
        [exponential_contracts(market, weights)]
        if market.exponential
        else numerical_contracts(market, weights)
    )
    # The first attempt is coarse and the second cheap, so the first must pass with room to spare.
    for attempt, contracts in enumerate(attempts):
        found = checks(contracts)
        if all(
            check.residual <= (check.tolerance if attempt else max(check.tolerance / 100, 1e-8))
            for check in found
        ):
            break
    enforce(found)
    return replace(contracts, checks=found)
