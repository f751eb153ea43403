"""Simulated years against the exact figures of their model."""

import numpy as np
import pytest

from xlrisk.losses import LossData, claim_count, parse_loss
from xlrisk.models.placement import PlacementDeal, Quote
from xlrisk.models.placement.proposal.sensitivity import luck
from xlrisk.models.placement.proposal.tables import walk_away_table
from xlrisk.treaty.annual import AnnualLayer

LAYER = AnnualLayer(10, 15, annual_deductible=3, reinstatements=(1.0, 0.5))


def deal_on(text, years=30_000, premium=1.0, **options):
    return PlacementDeal(
        [Quote("A", LAYER, premium)], LossData(parse_loss(text)), 0.1, simulated_years=years, **options
    )


@pytest.mark.parametrize(
    ("text", "count", "ratio"),
    [
        ("lognormal(mean=5, cv=1.5)", 4, 1),
        ("mix([0.9, 0.1], [exponential(2), limit(pareto(2, 20), 22)])", 6, 3),
        ("lognormal(mean=0.5, cv=2.5)", 900, 20),  # most claims are drawn as one sum
        ("discrete([1, 2, 30], [0.7, 0.295, 0.005])", 300, 0.5),
    ],
)
def test_the_years_have_the_models_moments_and_the_layers_exact_price(text, count, ratio):
    deal = deal_on(text, expected_claims=count, variance_to_mean=ratio)
    years, exposure = deal.years, deal.exposure
    assert years.gross.mean() == pytest.approx(exposure.mean, abs=4 * (exposure.variance / 30_000) ** 0.5)
    assert years.gross.var() == pytest.approx(exposure.variance, rel=0.08)
    exact = LAYER.price(claim_count(count, ratio), exposure.loss)
    assert years.expected_recoveries[0] == pytest.approx(exact.expected_loss, abs=4 * exact.sd / 30_000**0.5)
    assert 1 + years.expected_reinstatements[0] == pytest.approx(
        exact.expected_loss / exact.premium, rel=0.015
    )


def test_a_compound_is_its_claims_unless_the_basis_is_aggregate():
    text = "compound(negbin(3, 2), discrete([10], [1]))"
    assert deal_on(text).exposure.dispersion == pytest.approx(2)
    assert deal_on(text).years.expected_recoveries[0] == 0
    assert deal_on(text, aggregate=True).years.expected_recoveries[0] > 1


def test_trend_comes_before_the_policy_limit():
    deal = deal_on("discrete([10, 20], [0.5, 0.5])", None, aggregate=True, trend=0.5, policy_limit=24)
    assert deal.years.gross.tolist() == [15, 24]


def test_the_stated_error_is_the_spread_over_seeds():
    deals = [deal_on("exponential(6)", 4000, 0.1, expected_claims=3, seed=seed) for seed in range(40)]
    stated = luck(deals[0])
    assert stated.cost[1] == pytest.approx(np.std([deal.purchase.cost for deal in deals]), rel=0.3)
    assert stated.cost[0] != deals[0].purchase.cost
    assert deal_on("exponential(6)", 4000, 0.1, expected_claims=3).purchase.cost == deals[0].purchase.cost


def test_a_line_at_its_walk_away_price_is_marginal_and_a_bargain_is_not():
    def deal(premium):
        return deal_on("exponential(6)", 4000, premium, expected_claims=3)

    worth = walk_away_table(deal(1)).column("Walk-away price")[0]
    assert luck(deal(worth)).marginal[0]
    assert not luck(deal(0.4 * worth)).marginal[0]
