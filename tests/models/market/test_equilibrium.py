import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import fsolve
from scipy.stats import binom

from xlrisk.errors import InputError, collecting_warnings
from xlrisk.losses import Discrete, Scenarios
from xlrisk.models.attitudes import MarginalDisutility
from xlrisk.models.market import Market, market_equilibrium, pareto_contract, pooled_market
from xlrisk.models.market.checks import checks
from xlrisk.models.market.numerical import numerical_contracts

ATTITUDES = ["log(wealth=60)", "power(wealth=50, aversion=3)"]
LOSSES = ["discrete([0, 10, 40], [0.7, 0.2, 0.1])", "discrete([0, 25], [0.8, 0.2])"]
MIXED = [30, "log(120)", "power(150, 3)", "quadratic(60)"]
BOUNDED = [
    "limit(lognormal(2, 1), at=100)",
    "beta(2, 5, 100)",
    "limit(pareto(1.2, 5), at=100)",
    "mbbefd(3, 100)",
]


def small(insurer="power(wealth=200, aversion=2)"):
    return Market.of(insurer, ATTITUDES, LOSSES)


def random_losses(seed, count):
    rng = np.random.default_rng(seed)
    return [
        Discrete(np.sort(rng.uniform(0, 100, 4)) * [seed % 2, 1, 1, 1], rng.dirichlet([8, 3, 2, 1]))
        for _ in range(count)
    ]


def joint(contracts):
    """Every joint outcome's position in each policy, its probability, and what the insurer pays in it."""
    policies = contracts.policies
    picks = np.array(list(itertools.product(*(range(len(each.amounts)) for each in policies))))
    chances = np.exp(sum(each.log_probabilities[pick] for each, pick in zip(policies, picks.T, strict=True)))
    paid = sum(each.indemnities[pick] - each.premium for each, pick in zip(policies, picks.T, strict=True))
    return picks, chances, paid


def test_the_reference_case():
    first, second = market_equilibrium(small()).policies
    assert first.indemnities == approx([0, 6.523185, 26.549302], abs=1e-6)
    assert np.exp(first.log_densities) == approx([0.956439, 1.020590, 1.263748], abs=1e-6)
    assert second.indemnities == approx([0, 21.764986], abs=1e-6)
    assert np.exp(second.log_densities) == approx([0.952007, 1.191971], abs=1e-6)
    assert [first.premium, second.premium] == approx([4.686662, 5.188646], abs=1e-6)


def test_exponential_utilities_give_a_quota_share_at_its_esscher_premium():
    contracts = market_equilibrium(Market.of(100, [25], ["gamma(shape=2, scale=5)"]))
    growth = -2 * math.log(1 - 5 / 125)
    assert contracts.policies[0].share == approx(0.8)
    assert contracts.premiums == approx([25 / 3])
    assert contracts.gains == approx([-50 * math.log(0.8) - 25 / 3 - 25 * growth])
    assert contracts.insurer_gain == approx(25 / 3 - 100 * growth)


@pytest.mark.parametrize("weights", [None, np.array([0.5, 1.3])])
@pytest.mark.parametrize(("losses", "error"), [(LOSSES, 1e-11), (["gamma(2, 5)", BOUNDED[0]], 1e-8)])
def test_the_numerical_path_reproduces_the_closed_form(weights, losses, error):
    market = Market.of(100, [25, 40], losses)
    exact = market_equilibrium(market) if weights is None else pareto_contract(market, weights)
    *_, found = numerical_contracts(market, weights)
    assert found.premiums == approx(exact.premiums, rel=error)
    assert found.gains == approx(exact.gains, abs=10 * error)
    assert found.insurer_gain == approx(exact.insurer_gain, abs=10 * error)
    amounts = np.array([0, 3.3, 17, 25])
    for one, other in zip(found.policies, exact.policies, strict=True):
        assert np.array(one.at(amounts)) == approx(np.array(other.at(amounts)), abs=10 * error)
        assert one.log_weight == approx(other.log_weight, abs=10 * error)


@pytest.mark.parametrize(
    "insurer", [80, "quadratic(300)", "log(400)", "power(900, 6)", "power(150, 2)", "power(600, 0.5)"]
)
@pytest.mark.parametrize("seed", [1, 2])
def test_conditions_and_gains_hold_over_the_listed_joint_outcomes(insurer, seed):
    market = Market.of(insurer, MIXED, random_losses(seed, 4))
    contracts = market_equilibrium(market)
    picks, chances, paid = joint(contracts)
    marginal = np.exp(market.insurer.log_marginal(paid))
    for policy, attitude, pick in zip(contracts.policies, market.attitudes, picks.T, strict=True):
        own, density = np.exp(policy.log_probabilities), np.exp(policy.log_densities)
        theirs = np.bincount(pick, chances * marginal) / own
        mine = np.exp(attitude.log_marginal(policy.premium + policy.amounts - policy.indemnities))
        assert theirs / (chances @ marginal) == approx(density, rel=1e-9)
        assert mine / (own @ mine) == approx(density, rel=1e-9)
        assert policy.premium == approx(own @ (density * policy.indemnities), rel=1e-9)
    assert contracts.insurer_gain == approx(
        -market.insurer.certainty_equivalent(paid, np.log(chances)), rel=1e-8
    )
    assert contracts.insurer_gain > 0 and (contracts.gains > 0).all()


def test_two_hundred_insureds_agree_with_the_binomial_equations():
    def equations(unknowns):
        indemnity, premium = unknowns
        claims = np.arange(200)
        left = 6000 + 200 * premium - indemnity * claims
        ratio = (binom.pmf(claims, 199, 0.2) @ (left - indemnity) ** -2) / (
            binom.pmf(claims, 199, 0.2) @ left**-2
        )
        own = ((50 - premium - 25 + indemnity) / (50 - premium)) ** -3
        return ratio - own, premium - indemnity * 0.2 * ratio / (0.8 + 0.2 * ratio)

    contracts = market_equilibrium(Market.of("power(6000, 2)", ATTITUDES[1:] * 200, LOSSES[1:] * 200))
    policy = contracts.policies[77]
    assert [policy.indemnities[1], policy.premium] == approx(
        fsolve(equations, [24.0, 5.0], xtol=1e-12), rel=1e-9
    )
    assert max(check.residual for check in contracts.checks) < 1e-10


def test_an_insurer_that_could_be_exhausted_sells_just_what_it_can_pay():
    # Ruin is so remote that the answer is the limit: 40 (I - P) = 200, at the insureds' own prices.
    def equations(unknowns):
        indemnity, premium = unknowns
        own = ((25 - premium + indemnity) / (50 - premium)) ** -3
        return 40 * (indemnity - premium) - 200, premium - indemnity * 0.2 * own / (0.8 + 0.2 * own)

    contracts = market_equilibrium(Market.of("log(200)", ATTITUDES[1:] * 40, LOSSES[1:] * 40))
    policy = contracts.policies[0]
    assert [policy.indemnities[1], policy.premium] == approx(
        fsolve(equations, [10.0, 5.0], xtol=1e-12), rel=1e-7
    )
    with collecting_warnings() as warnings:
        contracts.warn_of_strain()
    assert "caps the indemnities" in warnings[0]


@pytest.mark.parametrize("insurer", [100, "quadratic(200)", "power(1000, 2)", "log(30)"])
def test_bounded_continuous_losses_pass_the_checks_and_slide_upwards(insurer):
    contracts = market_equilibrium(Market.of(insurer, MIXED, BOUNDED))
    assert max(check.residual for check in contracts.checks) < 1e-6
    for policy in contracts.policies:
        steps = np.diff(policy.at(np.arange(101.0))[0])
        assert (steps > -1e-9).all() and (steps < 1).all()


def test_one_continuous_loss_agrees_with_the_linear_rule_of_equal_aversions():
    from scipy.integrate import quad

    def excess(premium):
        share = (300 + premium[0]) / 450

        def mean(function):
            return quad(lambda x: function(x) * x * (100 - x) ** 4 * (450 - x) ** -2, 0, 100)[0]

        return premium - share * mean(lambda x: x) / mean(lambda x: 1)

    contracts = market_equilibrium(Market.of("power(300, 2)", ["power(150, 2)"], [BOUNDED[1]]))
    assert contracts.premiums == approx(fsolve(excess, [20.0], xtol=1e-12), rel=1e-8)


def test_a_long_listing_is_checked_at_every_outcome():
    rng = np.random.default_rng(3)
    losses = [Discrete(np.minimum(rng.lognormal(2, 1, 3000), 100)) for _ in MIXED]
    contracts = market_equilibrium(Market.of("power(1000, 2)", MIXED, losses))
    assert [len(policy.amounts) for policy in contracts.policies] == [len(loss.values) for loss in losses]
    assert {check.tolerance for check in contracts.checks[:2]} == {1e-8}


def test_a_marginal_disutility_of_ones_own_acts_as_its_named_form():
    own = MarginalDisutility(lambda y: 1 / (60 - y), scale=10, wealth=60)
    contracts = market_equilibrium(Market.of("power(200, 2)", [own, ATTITUDES[1]], LOSSES))
    assert contracts.premiums == approx([4.686662, 5.188646], abs=1e-6)


def test_exponential_pareto_premiums_solve_the_corrected_equations():
    weights, tolerances = np.array([0.6, 1.5]), np.array([25, 40])
    premiums = pareto_contract(Market.of(100, [25, 40], ["gamma(2, 5)", "exponential(15)"]), weights).premiums
    growths = np.array([-2 * math.log(1 - 5 / 125), -math.log(1 - 15 / 140)])
    assert premiums / tolerances == approx(growths.sum() - growths - np.log(weights) - premiums.sum() / 100)


@pytest.mark.parametrize("insurer", [100, "quadratic(100)", "power(200, 2)"])
def test_the_equilibrium_is_the_pareto_contract_of_its_implied_weights(insurer):
    market = small(insurer)
    contracts = market_equilibrium(market)
    weights = np.exp([policy.log_weight for policy in contracts.policies])
    assert pareto_contract(market, weights).premiums == approx(contracts.premiums, rel=1e-9)
    assert pareto_contract(market, weights * [1.1, 1]).gains[0] > contracts.gains[0]


@pytest.mark.parametrize("insurer", [100, "quadratic(100)", "power(200, 2)"])
@pytest.mark.parametrize(
    ("field", "change", "failing"),
    [
        ("indemnities", [0, 1e-4, 0], "The insurer wants"),
        ("indemnities", [0, 1e-4, 0], "No insured wants"),
        ("log_densities", 1e-7, "The insurer wants"),
        ("premium", 1e-6, "Every premium"),
        ("indemnities", [-1e-3, 0, 0], "Every indemnity"),
    ],
)
def test_each_check_fails_on_a_spoiled_answer(insurer, field, change, failing):
    contracts = market_equilibrium(small(insurer))
    first, second = contracts.policies
    spoiled = replace(contracts, policies=[replace(first, **{field: getattr(first, field) + change}), second])
    assert any(c.name.startswith(failing) and c.residual > c.tolerance for c in checks(spoiled))


def test_wrong_weights_and_an_overdrawn_insurer_fail_their_checks():
    contracts = pareto_contract(small(), [1, 1])
    assert checks(replace(contracts, weights=np.array([1, 1.001])))[3].residual == approx(1e-3, rel=0.01)
    assert checks(replace(contracts, market=small("power(20, 2)")))[4].residual > 0.1


def test_the_pooled_market_in_closed_form():
    pooled = pooled_market(Market.of(100, [25, 40], ["gamma(2, 5)", "exponential(15)"]))
    prices = np.array([0, 10 / (1 - 5 / 165), 15 / (1 - 15 / 165)])
    assert pooled.premiums == approx(prices - np.array([100, 25, 40]) / 165 * prices.sum())
    assert (pooled.gains > 0).all()


@pytest.mark.parametrize("losses", [LOSSES, BOUNDED[:2]])
def test_the_numerical_pooled_market_tends_to_the_closed_form(losses):
    exact = pooled_market(Market.of(100, [25, 40], losses))
    found = pooled_market(Market.of("power(1e9, 1e7)", [25, 40], losses))
    assert found.premiums == approx(exact.premiums, rel=1e-5)
    assert found.gains == approx(exact.gains, abs=1e-4)


def test_with_one_insured_the_two_markets_are_the_same():
    market = Market.of("log(90)", ["quadratic(30)"], LOSSES[:1])
    pooled, contracts = pooled_market(market), market_equilibrium(market)
    assert pooled.premiums[1] == approx(contracts.premiums[0], rel=1e-9)
    assert pooled.gains == approx([contracts.insurer_gain, *contracts.gains], rel=1e-9)


def test_joint_scenarios_give_their_marginals_and_a_warning():
    with collecting_warnings() as warnings:
        market = Market.of(
            "power(200, 2)", ATTITUDES, Scenarios([[0, 0], [10, 0], [10, 25], [40, 25]], [0.7, 0.1, 0.1, 0.1])
        )
    assert market_equilibrium(market).premiums == approx([4.686662, 5.188646], abs=1e-6)
    assert "independent" in warnings[0]


def test_an_infinite_gain_is_explained_and_leaves_the_contract_alone():
    contracts = market_equilibrium(Market.of(100, [4], ["exponential(5)"]))
    with collecting_warnings() as warnings:
        contracts.warn_of_strain()
    assert contracts.gains[0] == math.inf and "limit(loss" in warnings[0]
    assert contracts.premiums == approx([100 / 104 * 5 / (1 - 5 / 104)])


@pytest.mark.parametrize(
    ("insurer", "second", "loss", "argument", "index", "words"),
    [
        (100, 25, "pareto(3, 10)", "losses", 1, "too heavy"),
        ("log(500)", 25, "gamma(2, 5)", "losses", 1, "no upper limit"),
        (100, "log(4)", LOSSES[0], "tolerances", 1, "cannot pay"),
        (5, "log(20)", LOSSES[0], "tolerances", 1, "can afford"),
        ("log(1)", "log(3)", LOSSES[0], "insurer_tolerance", None, "all the parties together"),
        (100, -3, LOSSES[0], "tolerances", 1, "above 0"),
    ],
)
def test_refusals_name_the_party(insurer, second, loss, argument, index, words):
    with pytest.raises(InputError, match=words) as refusal:
        market_equilibrium(Market.of(insurer, [ATTITUDES[1], second], [LOSSES[1], loss]))
    assert (refusal.value.argument, refusal.value.index) == (argument, index)
