import itertools
import math

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from xlrisk import InputError
from xlrisk.losses import Discrete, Independent, LossData, Scenarios, parse_loss
from xlrisk.models.fairporex import Pool, PoolDeal, coalitions, costs, side_payments
from xlrisk.models.fairporex.proposal import tables


def geometric(mean):
    weights = {10: 0.9353382677492261, 20: 0.9660127573351264}[mean] ** np.arange(3 * mean + 1)
    return Discrete(np.arange(3 * mean + 1), weights / weights.sum())


def deal(tolerances, portfolio, **terms):
    return PoolDeal(Pool.of(tolerances, **terms), LossData(portfolio=portfolio))


@pytest.fixture(scope="module")
def triad():
    return deal([3, 10, 20], Independent([geometric(10)] * 3), names=["A", "B", "C"])


def test_section_8(triad):
    assert triad.costs_alone == pytest.approx([20.529, 13.708, 11.772], abs=5e-4)
    assert triad.fair.attachments == pytest.approx([0, 7.070, 14.098], abs=5e-4)
    assert triad.costs_pooled == pytest.approx([10.379, 11.079, 11.719], abs=5e-4)
    assert deal([10, 20], Independent([geometric(10)] * 2)).fair.attachments[1] == pytest.approx(
        5.185, abs=5e-4
    )
    first, *others = tables.coalitions_table(triad).rows
    assert first[:3] == ("B and C", 2, "Yes")
    assert first[4:] == pytest.approx((None, 10.836, 11.481), abs=5e-4)
    assert [row[2] for row in others] == ["No"] * 5


def test_section_9(triad):
    assert triad.side_payments.payments == pytest.approx([0.481, -0.243, -0.238], abs=5e-4)
    assert tables.side_payments_table(triad).column("Cost after")[0] == pytest.approx(10.86, abs=5e-3)


def test_figure_4():
    pair = Independent([geometric(20)] * 2)
    assert deal([10, 10], pair).costs_alone == pytest.approx(34.1365, abs=5e-5)
    assert deal([10, 10], pair).costs_pooled == pytest.approx(27.1539, abs=5e-5)
    leavers = [deal([10, second], pair).better_alone for second in (4.1407, 4.1409, 27.6248, 27.625)]
    assert leavers == [[0], [], [], [1]]


def test_costs_on_a_continuous_loss_match_adaptive_quadrature():
    pool = Pool.of([6, "power(30, 2)", "log(25)", "quadratic(9)"], caps=[None, None, None, 7])
    fair = pool.share(parse_loss("gamma(2, 3)"), [3, 2, 2, 2])

    def disutilities(x):
        a, b, c, d = fair.payments(x)[0]
        return np.array([np.exp(a / 6), 1 / (30 - b), np.log(25 - c), (9 + d) ** 2]) * x * np.exp(-x / 3) / 9

    a, b, c, d = integrate.quad_vec(disutilities, 0, 150, points=fair.layers.bottoms[1:], epsrel=1e-8)[0]
    expected = [6 * np.log(a), 30 - 1 / b, 25 - np.exp(c), np.sqrt(d) - 9]
    assert costs.costs_of(costs.pooled(fair)) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("attitudes", "caps", "loss", "finite"),
    [
        ([5, 5], [4, None], "pareto(3, 2)", [True, False]),
        ([5, "quadratic(5)"], None, "pareto(1.5, 1)", [True, False]),
        ([5, "quadratic(5)"], None, "pareto(3, 2)", [True, True]),
        ([500, "log(9)", "power(9, 3)"], None, "lognormal(0, 0.3)", [False, True, False]),
        ([0.2, 0.3], None, "exponential(1)", [False, False]),
    ],
)
def test_a_cost_is_infinite_exactly_where_the_tail_makes_it_so(attitudes, caps, loss, finite):
    fair = Pool.of(attitudes, caps=caps).share(parse_loss(loss), [1] * len(attitudes))
    assert np.isfinite(costs.costs_of(costs.pooled(fair))).tolist() == finite


def test_a_payment_next_to_the_whole_wealth_keeps_its_cost():
    # Fairness leaves 1.5 of the small loss and all but 10 exp(-9,150) of the wealth on the large one.
    fair = Pool.of([0.01, "log(10)"]).share(Discrete([10, 110], [0.9999, 0.0001]), [8.50915, 1.50085])
    expected = 10 - 8.5 * math.exp(-1e-4 * (100 - 8.5) / 0.01)
    assert costs.pooled(fair)[1].cost == pytest.approx(expected)


def test_pro_rata_and_conditional_mean_by_hand():
    block, tolerances = np.array([[0.0, 0], [4, 0], [0, 4], [0, 4], [4, 6]]), np.array([3, 9])
    rules = tables.rules_table(deal(tolerances.tolist(), Scenarios(block)))
    shared = np.array([[0, 0], *[[4 / 3, 8 / 3]] * 3, [4, 6]])
    for heading, paid in (
        ("Alone", block),
        ("Conditional mean", shared),
        ("Pro rata", np.outer(block.sum(1), [8, 14]) / 22),
    ):
        assert rules.column(heading) == pytest.approx(
            tolerances * np.log(np.exp(paid / tolerances).mean(axis=0))
        )


def test_conditional_mean_of_gammas_with_one_scale_is_pro_rata():
    rules = tables.rules_table(deal([9, 14], Independent(["gamma(2, 3)", "gamma(5, 3)"])))
    assert rules.column("Conditional mean") == pytest.approx(rules.column("Pro rata"), rel=1e-4)


def test_conditional_means_are_estimated_from_a_sample():
    block = np.random.default_rng(0).gamma([2, 5], 3, (20_000, 2))
    rules = tables.rules_table(deal([20, 30], Scenarios(block)))
    assert rules.column("Conditional mean") == pytest.approx(rules.column("Pro rata"), rel=2e-3)
    assert rules.column("Alone")[0] > 1.04 * rules.column("Conditional mean")[0]


def scenarios(seed, count, size=60):
    rng = np.random.default_rng(seed)
    return rng.uniform(3, 40, count), Scenarios(rng.gamma(1.5, rng.uniform(1, 6, count), (size, count)))


@pytest.mark.parametrize("seed", range(4))
def test_side_payments_are_the_least_that_hold_every_group(seed):
    tolerances, portfolio = scenarios(seed, 4)
    whole = deal(tolerances.tolist(), portfolio)
    groups = [list(group) for size in (1, 2, 3) for group in itertools.combinations(range(4), size)]
    room = [
        deal(tolerances[g].tolist(), portfolio.subset(g)).costs_pooled.sum() - whole.costs_pooled[g].sum()
        for g in groups
    ]
    matrix = np.array([np.isin(range(4), group) for group in groups], dtype=float)
    best = optimize.linprog(np.ones(8), np.hstack([matrix, -matrix]), room, [[1] * 4 + [-1] * 4], [0])
    assert whole.side_payments.total == pytest.approx(best.fun / 2, abs=1e-6)
    assert (matrix @ whole.side_payments.payments <= np.array(room) + 1e-6).all()
    spoiled = side_payments.side_payment_checks(whole.coalitions, np.array([9.0, 0, 0, 0]))
    assert all(check.residual > check.tolerance for check in spoiled)


def test_twins_get_equal_side_payments():
    payments = deal([2, 2, 20, 20], Independent([geometric(10)] * 4)).side_payments.payments
    assert payments[0] > 0
    assert payments == pytest.approx(payments[0] * np.array([1, 1, -1, -1]))


@pytest.mark.parametrize("count", [2, 5])
def test_a_side_payment_just_restores_a_member_whose_cost_is_not_additive(count):
    rng = np.random.default_rng(3)
    block = np.column_stack([rng.gamma(30, 1 / 3, 80), *rng.gamma(0.8, 6, (count - 1, 80))])
    whole = deal(["log(400)", *[6] * (count - 1)], Scenarios(block))
    paid, burden = whole.fair.payments(block.sum(axis=1))[:, 0], whole.burdens[0]
    assert 0 in whole.better_alone
    rows = whole.coalitions.members[:, 0]
    after = [400 - stats.gmean(400 - paid - side) for side in whole.coalitions.worths[rows, 0]]
    assert after == pytest.approx(whole.coalitions.costs[rows, 0], rel=1e-8)
    assert burden.cost_with(whole.side_payments.payments[0]) <= whole.costs_alone[0] + 1e-6


def test_a_side_payment_stops_short_of_a_members_wealth():
    whole = deal([3, 3, "log(6)"], Scenarios([[4, 4, 4], [8, 0, 8], [9, 10, 5]]))
    assert 6 - 1e-6 < whole.fair.payments(24)[0, 2] + whole.side_payments.payments[2] < 6


def test_the_finding_that_no_side_payments_will_do():
    # The cap forces a sharing so poor that the two together lose by it.
    whole = deal([100, 2], Scenarios([[0, 5], [0, 5], [0, 5], [20, 5]]), caps=[7, None])
    assert whole.side_payments.payments is None
    assert whole.side_payments.shortfall == pytest.approx(-whole.gain)
    with pytest.raises(InputError, match=r"No side payments can hold .*Member 1; Member 2"):
        tables.side_payments_table(whole)


def test_a_group_whose_caps_fall_short_cannot_form():
    table = tables.coalitions_table(deal([5, 5, 5], Independent([geometric(10)] * 3), caps=[25, 25, None]))
    assert table.rows[-1][:4] == ("Member 1 and Member 2", 2, "Cannot form", None)


def test_which_groups_are_tested():
    assert len({row.tobytes() for row in coalitions.groups(12)}) == 2**12 - 2
    assert sorted(coalitions.groups(13).sum(axis=1)) == [1] * 13 + [12] * 13


@pytest.mark.parametrize(
    "portfolio",
    [scenarios(1, 5, 3000)[1], Independent([f"gamma({shape}, {6 - shape})" for shape in (0.7, 1, 2, 3, 4)])],
    ids=["scenarios", "models"],
)
def test_sketches_give_the_costs_of_a_full_solve(portfolio):
    attitudes = [9, 30, 14, "quadratic(20)" if not portfolio.independent else 25, 50]
    found = deal(attitudes, portfolio).coalitions
    assert found.tolerance < 1e-4 * found.premium
    for row in (6, 13, 19, 28):
        group = np.flatnonzero(found.members[row]).tolist()
        full = deal([attitudes[i] for i in group], portfolio.subset(group)).costs_pooled
        assert found.costs[row, group] == pytest.approx(full, abs=found.tolerance)


COMPOUNDS = [
    f"compound(poisson({count}), limit(pareto(1.8, 1), {top}))"
    for count, top in ((3, 10), (8, 20), (2, 20), (12, 10), (5, 50))
]


@pytest.mark.parametrize(
    ("attitudes", "principle"),
    [([15, 30, 40, 20, 90], "wang(0.25)"), ([15, "quadratic(30)", 40, 20, 90], "esscher(0.01)")],
)
def test_groups_on_lattices_cost_what_their_own_pools_do(attitudes, principle):
    pool, losses = Pool.of(attitudes, principle=principle), Independent(COMPOUNDS)
    found = PoolDeal(pool, LossData(portfolio=losses)).coalitions
    assert found.tolerance < 1e-5 * found.premium
    for row in (9, 21):
        group = np.flatnonzero(found.members[row]).tolist()
        own = PoolDeal(pool.subset(group), LossData(portfolio=losses.subset(group)))
        assert found.costs[row, group] == pytest.approx(own.costs_pooled, abs=1e-6 * found.premium)
