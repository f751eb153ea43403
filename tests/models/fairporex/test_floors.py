import numpy as np
import pytest
from scipy.optimize import minimize

from benchmarks.pool_convex import PRECISE, floored, gap
from xlrisk import InputError
from xlrisk.losses import Discrete, Independent, LossData, parse_loss
from xlrisk.models.fairporex import Pool, PoolDeal, business_floors, business_pool
from xlrisk.udfs import (
    FAIRPOREX_BUSINESS_FLOORS,
    FAIRPOREX_EXCHANGE,
    FAIRPOREX_EXCHANGE_PAYMENTS,
    FAIRPOREX_LAYERS,
    FAIRPOREX_PAYMENTS,
    FAIRPOREX_TERMS,
)

MIXED = [10, "log(wealth=100)", "power(wealth=60, aversion=3)"]
FIVE = Discrete([6, 10, 20, 40, 80], [0.3, 0.3, 0.2, 0.15, 0.05])
PARTS = [0.5, 0.3, 0.2]


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize("seed", range(12))
def test_floors_agree_with_a_convex_solver(seed):
    assert (gap(seed, floored, **PRECISE) or 0) < 1e-4


@pytest.mark.parametrize("floors", [[1, 2, 1], [-3, 0, -1], [4, -3, 1]])
def test_exponential_floors_only_shift_the_pool(floors):
    # Section 2.4 takes each floor out of its member's premium, and their sum out of the loss.
    plain = Pool.of([3, 10, 20]).share(
        FIVE.mapped(lambda x: x - sum(floors)), FIVE.mean * np.array(PARTS) - floors
    )
    fair = Pool.of([3, 10, 20], floors=floors).share(FIVE, PARTS)
    assert fair.payments(FIVE.values) == pytest.approx(plain.payments(FIVE.values - sum(floors)) + floors)


@pytest.mark.parametrize("attitudes", [[3, 10, 20], MIXED])
@pytest.mark.parametrize("floors", [[1, 2, 1], [-3, 0, -1], [4, -3, 1]])
def test_layers_and_costs_keep_to_the_floors(attitudes, floors):
    loss = parse_loss("sum(discrete([5], [1]), limit(gamma(2, 8), 70))")
    deal = PoolDeal(Pool.of(attitudes, floors=floors), LossData(loss), PARTS)
    fair, layers = deal.fair, deal.fair.layers
    worth = fair.fixed_payments + loss.layer_moment(layers.bottoms, layers.tops) @ layers.shares
    assert worth == pytest.approx(loss.mean * np.array(PARTS), rel=1e-6)
    paid = fair.payments(loss.quantile(np.arange(0.5, 20_000) / 20_000))
    assert (paid >= np.array(floors) - 1e-12).all()
    logs = np.full(len(paid), -np.log(len(paid)))
    sampled = [
        each.certainty_equivalent(own, logs) for each, own in zip(deal.pool.attitudes, paid.T, strict=True)
    ]
    assert deal.costs_pooled == pytest.approx(sampled, rel=1e-4)
    assert fair.payments([0, 1]).sum(axis=1) == pytest.approx([0, 1])


def test_a_member_with_no_premium_takes_risk_for_a_fee_if_it_may_be_paid():
    paid = Pool.of([5, 50], floors=[0, -4]).share(FIVE, [1, 0]).payments(FIVE.values)
    assert paid[0, 1] == -4 and paid[-1, 1] > 0
    assert FIVE.probabilities @ paid[:, 1] == pytest.approx(0, abs=1e-12)


def test_the_business_pools_floor_binds_only_where_incomes_fall_short():
    tolerances, due = [1, 1, 50], FIVE.mean * np.array(PARTS)
    free = business_pool(Pool.of(tolerances), FIVE, PARTS)
    held = Pool.of(tolerances, floors=business_floors(due)).share(FIVE, PARTS)
    assert held.payments(FIVE.values) == pytest.approx(
        free.fixed_payments + np.outer(FIVE.values, free.quotas)
    )
    floors = FAIRPOREX_BUSINESS_FLOORS([2, 1, 1])
    assert floors == [[-2], [-3], [-3]]
    assert FAIRPOREX_PAYMENTS([6], tolerances, PARTS, FIVE, floors=floors)[1][3] == pytest.approx(-3)
    assert sum(
        row[1] for row in FAIRPOREX_TERMS(tolerances, PARTS, FIVE, floors=floors)[1:]
    ) == pytest.approx(0)
    with pytest.raises(InputError, match=r"floors: .* FAIRPOREX_TERMS"):
        FAIRPOREX_LAYERS(tolerances, PARTS, FIVE, floors=floors)


def test_a_group_that_leaves_is_free_of_the_floors():
    losses = LossData(portfolio=Independent([Discrete([2, 10, 30])] * 3))
    free, held = (PoolDeal(Pool.of([3, 10, 20], floors=floors), losses) for floors in (None, [0, 0, 5]))
    assert held.coalitions.costs == pytest.approx(free.coalitions.costs)
    assert held.costs_pooled[2] < free.costs_pooled[2]


@pytest.mark.parametrize(
    ("attitudes", "caps", "floors", "words"),
    [
        ([3, 10, 20], None, [3, 3, 1], "add up to 7, but the pool's loss can be as low as 6"),
        ([3, 10, 20], None, [0, 0, 4], "item 3: No fair pool exists. The floor of Member 3"),
        ([3, 10, 20], [2, None, None], [2, 0, 0], "item 1: The floor of 2 must be below"),
        ([3, "quadratic(5)", 20], None, [0, -5, 0], "item 2: A quadratic"),
        ([3, 10, 20], [10, None, None], [0, 3, 3], "Counting from the floors, Member 1"),
        ([3, 10, 20], None, [0, 0], "3 parties but 2 values"),
    ],
)
def test_floors_that_cannot_hold_are_refused(attitudes, caps, floors, words):
    with pytest.raises(InputError, match=words):
        Pool.of(attitudes, caps=caps, floors=floors).share(FIVE, PARTS)


def test_chosen_multipliers_give_the_layering_constants_of_4_9():
    rows = FAIRPOREX_EXCHANGE([30, 100, 200], [1, 2, 2.5])
    assert [row[1] for row in rows[1:]] == pytest.approx(
        [0, 30 * np.log(2), 30 * np.log(2.5) + 100 * np.log(1.25)]
    )
    assert rows[-1][3:] == pytest.approx(np.array([30, 100, 200]) / 330)


@pytest.mark.parametrize("total", [3, 25, 90])
@pytest.mark.parametrize("floors", [[0, 0, 0], [1, -4, 0]])
def test_chosen_multipliers_minimise_the_weighted_disutility(total, floors):
    def disutility(paid):
        return (
            10 * np.exp(paid[0] / 10)
            - 2 * 100 * np.log(100 - paid[1])
            + 1.3 * 60**3 / 2 / (60 - paid[2]) ** 2
        )

    bounds, balance = (
        list(zip(floors, [80, 40, 55], strict=True)),
        {"type": "eq", "fun": lambda paid: paid.sum() - total},
    )
    best = minimize(disutility, np.full(3, total / 3), bounds=bounds, constraints=balance, tol=1e-12)
    paid = FAIRPOREX_EXCHANGE_PAYMENTS([total], MIXED, [1, 2, 1.3], None, [None, 40, None], floors)
    assert paid[1][1:] == pytest.approx(best.x, abs=2e-3)


@pytest.mark.parametrize("floors", [None, [1, -2, 1]])
def test_the_fair_pools_multipliers_give_it_back(floors):
    pool = Pool.of(MIXED, floors=floors)
    fair = pool.share(FIVE, PARTS)
    assert pool.exchange(fair.multipliers).payments(FIVE.values) == pytest.approx(fair.payments(FIVE.values))
    with pytest.raises(InputError, match="multipliers, item 2"):
        pool.exchange([1, 0, 1])
