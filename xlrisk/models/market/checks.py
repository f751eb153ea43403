"""The paper's conditions, recomputed from nothing but the premiums, indemnities and price densities."""

import math

import numpy as np
from numpy.typing import NDArray

from xlrisk.arrays import Floats
from xlrisk.losses import Discrete
from xlrisk.losses.numerics import log_sum_and_shares
from xlrisk.models.attitudes import ExponentialUtility, PowerUtility
from xlrisk.models.market.convolution import conditional_log_marginals
from xlrisk.models.market.market import NEAR_RUIN, Contracts
from xlrisk.solution import Check, grid_check


def checks(contracts: Contracts) -> list[Check]:
    market, policies = contracts.market, contracts.policies
    error = max(loss.error for loss in market.losses)
    tolerance = (1e-8 if all(isinstance(loss, Discrete) for loss in market.losses) else 1e-6) + error
    theirs, clear = _insurer_side(contracts)
    own = [
        attitude.log_marginal(policy.premium + policy.amounts - policy.indemnities)
        for attitude, policy in zip(market.attitudes, policies, strict=True)
    ]
    insureds = prices = outside = 0.0
    for policy, logs in zip(policies, own, strict=True):
        mean = log_sum_and_shares(policy.log_probabilities + logs)[0] if np.isfinite(logs).all() else 0.0
        insureds = max(insureds, float(np.abs(logs - mean - policy.log_densities).max()))
        size = float(policy.amounts[-1]) or 1.0
        beyond = np.maximum(-policy.indemnities, policy.indemnities - policy.amounts)
        outside = max(outside, float(beyond.max()) / size)
        price = float(
            np.exp(np.minimum(policy.log_probabilities + policy.log_densities, 1)) @ policy.indemnities
        )
        prices = max(prices, abs(price - policy.premium) / max(price, 1e-6 * size))
    found = [
        Check(
            "The insurer wants no other cover at these prices",
            _misfit(contracts, theirs, clear),
            tolerance,
        ),
        Check("No insured wants other cover at these prices", insureds, tolerance),
        Check("Every indemnity lies between 0 and the loss", outside, 1e-9),
    ]
    if contracts.weights is None:
        found.append(Check("Every premium is the price of its indemnity", prices, tolerance))
    else:
        ratios = zip(theirs, own, np.log(contracts.weights), clear, strict=True)
        worst = max(np.abs(one - other - log)[free].max(initial=0) for one, other, log, free in ratios)
        found.append(Check("Marginal utilities stand in the ratio of the weights", worst, tolerance))
    if math.isfinite(contracts.funds):
        shortfall = max(-contracts.margin, 0) / max(contracts.funds, market.insurer.ceiling)
        found.append(Check("The insurer can pay all the largest indemnities at once", shortfall, 1e-8))
    return [*found, grid_check(error, several=True)] if error else found


def _misfit(contracts: Contracts, theirs: list[Floats], clear: list[NDArray[np.bool_]]) -> float:
    """How far the price densities are from the insurer's marginal utility over its mean.

    At a limit set by the insurer's wealth, that marginal utility rises past any bound within a rounding of
    the indemnity. There the density need only be at least what it would be just short of the limit.
    """
    policies = contracts.policies
    ratios = np.concatenate(
        [logs - policy.log_densities for logs, policy in zip(theirs, policies, strict=True)]
    )
    free = np.concatenate(clear)
    if not np.isfinite(ratios).all() or not free.any():
        return math.inf
    totals = [
        abs(float(log_sum_and_shares(each.log_probabilities + each.log_densities)[0])) for each in policies
    ]
    return max(float(ratios.max() - ratios[free].min()), *totals)


def _insurer_side(contracts: Contracts) -> tuple[list[Floats], list[NDArray[np.bool_]]]:
    """ln E[u'(A) | each outcome of each insured], and whether that outcome is clear of the insurer's ruin."""
    insurer, policies = contracts.market.insurer, contracts.policies
    if isinstance(insurer, PowerUtility):
        margin, least = contracts.margin, NEAR_RUIN * max(contracts.funds, insurer.wealth)
        rules = [
            (each.largest_indemnity - each.indemnities, np.exp(each.log_probabilities)) for each in policies
        ]
        logs = conditional_log_marginals(insurer.wealth, insurer.aversion, margin, least, rules)
        return logs, [margin + gaps >= least for gaps, _ in rules]
    # To an exponential insurer another's indemnity is as its certainty equivalent; to a quadratic, its mean.
    sure = np.array(
        [
            insurer.certainty_equivalent(each.indemnities, each.log_probabilities)
            if isinstance(insurer, ExponentialUtility)
            else np.exp(each.log_probabilities) @ each.indemnities
            for each in policies
        ]
    )
    others = sure.sum() - sure - contracts.premiums.sum()
    logs = [
        insurer.log_marginal(each.indemnities + rest) for each, rest in zip(policies, others, strict=True)
    ]
    return logs, [np.full(len(each), True) for each in logs]
