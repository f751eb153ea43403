"""Exponential utilities: quota shares at Esscher premiums (the paper's Example 1)."""

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.losses import Loss
from xlrisk.models.market.market import Contracts, Market, Policy


def exponential_contracts(market: Market, weights: Floats | None) -> Contracts:
    insurer = float(market.insurer.tolerance_at(0.0))
    own = np.array([float(attitude.tolerance_at(0.0)) for attitude in market.attitudes])
    aversions = 1 / (insurer + own)
    pairs = list(zip(market.losses, aversions.tolist(), strict=True))
    growths = np.array([loss.cgf(aversion) for loss, aversion in pairs])
    others = growths.sum() - growths
    if weights is None:
        premiums = insurer * aversions * [loss.tilted(aversion).mean for loss, aversion in pairs]
    else:
        # Equation (22) for every insured: P_j / α_j + ΣP / α_0 = Σ a_s - a_j - ln δ_j.
        levels = others - np.log(weights)
        premiums = own * (levels - own @ levels / (insurer + own.sum()))
    log_weights = others - premiums.sum() / insurer - premiums / own
    rows = np.c_[own, growths, premiums, log_weights].tolist()
    policies = [_policy(loss, insurer, *row) for loss, row in zip(market.losses, rows, strict=True)]
    return Contracts(market, policies, float(premiums.sum() - insurer * growths.sum()), weights)


def _policy(
    loss: Loss, insurer: float, own: float, growth: float, premium: float, log_weight: float
) -> Policy:
    aversion, share = 1 / (insurer + own), insurer / (insurer + own)

    def at(amounts: Floats) -> tuple[Floats, Floats]:
        return share * amounts, aversion * amounts - growth

    amounts, logs = loss.outcomes(tilt=aversion)
    cost = premium + own * growth
    return Policy(
        premium,
        share * loss.mean,
        cost,
        share * loss.highest,
        log_weight,
        amounts,
        logs,
        *at(amounts),
        at,
        share,
    )
