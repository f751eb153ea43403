import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy import integrate

from benchmarks import pool_convex, pool_stress
from xlrisk import AccuracyError, InputError
from xlrisk.losses import Discrete, parse_loss
from xlrisk.models.attitudes import MarginalDisutility
from xlrisk.models.fairporex import InfeasibleError, Pool, business_pool, solver
from xlrisk.models.fairporex.rule import Rule
from xlrisk.solution import grid_check

APPENDIX = Pool.of([1, 5, 15, 50, 100]), parse_loss("pareto(shape=2, scale=1)"), [0.1, 0.2, 0.2, 0.2, 0.3]
MIXED = [10, "log(wealth=100)", "power(wealth=60, aversion=3)"]
FIVE = Discrete([0, 10, 20, 40, 80], [0.3, 0.3, 0.2, 0.15, 0.05])
PARTS = [0.5, 0.3, 0.2]


def test_appendix_a():
    pool, loss, premiums = APPENDIX
    layers = pool.share(loss, premiums).layers
    assert layers.edges == pytest.approx(
        [0, 0.06382979, 0.28205128, 0.71232877, 0.94931774, np.inf], abs=5e-9
    )
    assert layers.shares[2] == pytest.approx([1 / 21, 5 / 21, 15 / 21, 0, 0])
    assert layers.shares[-1, -1] == pytest.approx(100 / 171)
    business = business_pool(*APPENDIX)
    assert business.quotas == pytest.approx([0.006, 0.029, 0.088, 0.292, 0.585], abs=5e-4)
    assert business.fixed_payments == pytest.approx([0.094, 0.171, 0.112, -0.092, -0.285], abs=5e-4)


@pytest.mark.parametrize(
    ("terms", "attachments", "at_40", "at_80"),
    [
        ({}, [0, 18.12444, 9.50206], [14.31061, 16.80344, 8.88595], [18.58504, 45.74128, 15.67368]),
        (
            {"caps": [None, 30, None]},
            [0, 15.12415, 9.37754],
            [13.43787, 18.96704, 7.59509],
            [25.29534, 30, 24.70466],
        ),
        (
            {"principle": "esscher(h=0.02)"},
            [0, 27.97489, 14.69250],
            [20.33390, 9.38065, 10.28544],
            [24.32439, 39.19825, 16.47735],
        ),
    ],
)
def test_mixed_attitudes(terms, attachments, at_40, at_80):
    fair = Pool.of(MIXED, **terms).share(FIVE, PARTS)
    assert fair.attachments == pytest.approx(attachments, abs=5e-6)
    assert fair.payments([40, 80]) == pytest.approx(np.array([at_40, at_80]), abs=5e-6)
    assert fair.priced.probabilities @ fair.layers.payments(FIVE.values) == pytest.approx(fair.premiums)


def test_any_marginal_disutility():
    own = [
        10,
        MarginalDisutility(lambda y: 1 / (100 - y), 10, 100),
        MarginalDisutility(lambda y: (60 - y) ** -3.0, 10, 60),
    ]
    assert Pool.of(own).share(FIVE, PARTS).payments(80)[0] == pytest.approx(
        [18.58504, 45.74128, 15.67368], abs=5e-6
    )
    fair = Pool.of([10, MarginalDisutility(lambda y: 1 + y / 9 + (y / 9) ** 3, 10)]).share(FIVE, [1, 1])
    first, second = fair.payments(FIVE.values).T
    assert FIVE.probabilities @ first == pytest.approx(FIVE.mean / 2)
    ratios = (np.exp(first / 10) / (1 + second / 9 + (second / 9) ** 3))[1:]
    assert ratios == pytest.approx(ratios[0])


def test_curved_payments_on_a_continuous_loss_are_fair_by_adaptive_quadrature():
    fair = Pool.of([2, "log(9)", "quadratic(6)"], caps=[5, None, None]).share(
        parse_loss("pareto(2.5, 6)"), PARTS
    )
    edges = fair.layers.edges
    paid = sum(
        integrate.quad_vec(
            lambda x: fair.payments(x)[0] * 2.5 / 6 * (1 + x / 6) ** -3.5, low, high, epsrel=1e-8
        )[0]
        for low, high in pairwise(edges)
    )
    assert paid == pytest.approx(4 * np.array(PARTS), rel=1e-7)
    losses = np.geomspace(0.01, 1e6, 500)
    assert fair.exact_layers.payments(losses) == pytest.approx(fair.payments(losses), rel=1e-6, abs=2e-6)


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize("seed", range(15))
def test_a_convex_solver_agrees(seed):
    gap = pool_convex.gap(seed, **pool_convex.PRECISE)
    assert gap is None or gap < 1e-4


@pytest.mark.parametrize(
    "attitudes", [MIXED, ["log(50)", "log(90)", "log(20)"], ["quadratic(4)", 30, "log(70)"]]
)
def test_a_convex_solver_agrees_on_the_business_pool(attitudes):
    pool, premiums = Pool.of(attitudes), [0.6, 0.4, 0]
    paid = pool_convex.convex_payments(pool, FIVE.values, FIVE.probabilities, premiums, nonnegative=False)
    business = business_pool(pool, FIVE, premiums)
    assert business.fixed_payments == pytest.approx(paid[0], abs=5e-3)
    assert business.quotas == pytest.approx(FIVE.probabilities @ (paid - paid[0]) / FIVE.mean, abs=5e-4)
    assert business.exact == (attitudes[0] == "log(50)")


def test_hard_pools_are_solved_or_rightly_refused():
    counts, _, failures = pool_stress.run(range(28))
    assert failures == []
    assert len(counts) == 6
    assert min(counts.values()) > 0


@pytest.mark.parametrize(
    "attitudes",
    [[1, 2, 7], ["log(10)", "log(20)", "log(70)"], ["quadratic(1)", "quadratic(2)", "quadratic(7)"]],
)
def test_ties_give_a_plain_quota_share(attitudes):
    layers = Pool.of(attitudes).share(FIVE, [0.1, 0.2, 0.7]).layers
    assert layers.shares == pytest.approx(np.array([[0.1, 0.2, 0.7]]))


@pytest.mark.parametrize(
    ("attitudes", "losses", "residual"),
    [
        ([2e7, 3e6], "limit(lognormal(mean=1e6, cv=3), 1e8), limit(pareto(2.5, 1e6), 1e8)", 1e-12),
        ([23500, "log(16060000)"], "exponential(27000), gamma(mean=803000, cv=2)", 1e-7),
    ],
)
def test_a_sum_on_a_grid_is_shared_fairly(attitudes, losses, residual):
    total = parse_loss(f"sum({losses})")
    fair = Pool.of(attitudes).share(total, [loss.mean for loss in total.losses])
    assert fair.checks[2].residual < residual


def test_twins_share_their_layers():
    layers = Pool.of(["log(70)", 5, "log(70)", "quadratic(9)"]).share(FIVE, [1, 3, 1, 1.5]).layers
    assert len(layers.shares) == 3
    assert layers.shares[:, 0] == pytest.approx(layers.shares[:, 2])


def test_no_premium_means_no_share():
    fair = Pool.of([10, 1000, 20]).share(FIVE, [1, 0, 1])
    assert fair.attachments[1] == math.inf
    assert fair.payments(500)[0, [0, 2]] == pytest.approx(
        Pool.of([10, 20]).share(FIVE, [1, 1]).payments(500)[0]
    )


def test_below_the_least_loss_the_same_weights_carry_on():
    # Equal premiums of 55 and quotas of 1/4 and 3/4 leave the first member 55 - 55/3 to pay alone.
    fair = Pool.of([10, 30]).share(Discrete([100, 120]), [1, 1])
    assert fair.attachments == pytest.approx([0, 110 / 3])
    assert Pool.of(MIXED).share(Discrete([50]), PARTS).payments(50)[0] == pytest.approx([25, 15, 10])


def test_a_cap_with_no_room_gives_an_excess_of_loss():
    fair = Pool.of([50, 5], caps=[10, None]).share(FIVE, [7, 10])
    assert fair.payments([5, 10, 20, 80]) == pytest.approx(np.array([[5, 0], [10, 0], [10, 10], [10, 70]]))


def test_caps_on_everybody_close_the_top():
    fair = Pool.of([10, 10], caps=[30, 50]).share(FIVE, [1, 1])
    assert fair.layers.edges[-1] == 80
    assert fair.payments(80)[0] == pytest.approx([30, 50])
    with pytest.raises(InputError, match="amounts, item 2: A loss of 81 is more than the 80"):
        fair.payments([1, 81])


@pytest.mark.parametrize(
    ("attitudes", "caps", "words"),
    [
        ([1, 1, 1], [20, 20, 20], "caps: .* can reach 80, .* caps of only 60"),
        (["log(40)", "log(20)", "log(20)"], None, "tolerances: .* nobody can pay its whole wealth"),
        ([1, 1, 1], [None, 7, None], "caps, item 2: .* Member 2 must pay .* 5.1, .* worth only 4.9"),
        ([1, 1, 1], [None, 0, None], "caps, item 2"),
        ([1, 1, 1], [14, 8, None], "Member 2 and Member 1 must between them pay .* 13.6, .* only 11.4"),
        ([1, "log(7)", 1], None, "tolerances, item 2: .* Raise the wealth"),
    ],
)
def test_an_infeasible_pool_is_refused_with_the_reason(attitudes, caps, words):
    with pytest.raises(InfeasibleError, match=words):
        Pool.of(attitudes, caps=caps).share(FIVE, PARTS)


def _failed(fair, rule):
    return [c.name for c in replace(fair, rule=rule).checks if not c.residual <= c.tolerance]


@pytest.mark.parametrize("attitudes", [MIXED, [10, 20, 30]])
def test_each_check_fails_on_a_spoiled_answer(attitudes):
    fair = Pool.of(attitudes).share(FIVE, PARTS)
    members, weights = fair.rule.members, fair.rule.weights
    assert _failed(fair, Rule(members, weights.plus(np.array([0, 1e-6, 0])))) == [fair.checks[2].name]
    for spoil, position in (([1e-6, 0, 0], 0), ([1e-3, -1e-3, 0], 1), ([1e-4, -1e-4, 0], 3)):
        rule = Rule(members, weights)
        rule.payments = lambda losses, spoil=spoil: fair.rule.payments(losses) + np.outer(losses, spoil)
        assert fair.checks[position].name in _failed(fair, rule)
    assert grid_check(0.01).residual > grid_check(0.01).tolerance


def test_an_unfinished_solve_is_withheld(monkeypatch):
    monkeypatch.setattr(solver, "_MOST_STEPS", 1)
    with pytest.raises(AccuracyError, match="withheld"):
        Pool.of(MIXED).share(FIVE, PARTS)


def test_interpolated_payments_are_those_solved_one_by_one():
    years = np.sort(np.random.default_rng(4).gamma(2, 12, 4000))
    fair = Pool.of([*MIXED, "quadratic(8)"], caps=[None, 30, None, None]).share(Discrete(years), [4, 3, 2, 1])
    assert fair.rule.panels(years) is not None
    exact = fair.rule.share(years).payments
    assert fair.payments(years) == pytest.approx(exact, abs=1e-11)
    assert exact.mean(axis=0) == pytest.approx(years.mean() * np.array([0.4, 0.3, 0.2, 0.1]), rel=1e-9)
