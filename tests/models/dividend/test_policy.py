import numpy as np
import pytest
from pytest import approx

from tests.models.dividend.reference import borch, company_of, random_claims, value_iteration
from xlrisk.errors import AccuracyError
from xlrisk.losses import Discrete, parse_loss
from xlrisk.models.dividend import Company, best_policy, policy
from xlrisk.models.dividend.proposal import tables

BANDS = Company(1, Discrete([0, 3], [12 / 13, 1 / 13]), 65 / 72)


def test_the_best_policy_can_be_bands():
    found = best_policy(BANDS)
    assert (found.starts.tolist(), found.levels.tolist()) == ([0, 2], [0, 2])
    assert found.value([0, 1, 2, 2.5]).values == approx([5, 6, 85 / 12, 91 / 12], rel=1e-12)
    assert found.dividend([0, 1, 1.9, 2, 7]) == approx([0, 1, 1.9, 0, 5])


def test_one_barrier_is_best_in_borchs_example_once_the_odd_fraction_is_paid():
    found = best_policy(borch(0.1))
    assert found.levels.tolist() == [0.4]
    assert found.dividend([0.175, 0.1 + 0.2, 0.7 - 0.4]) == approx([0.075, 0, 0])
    assert float(found.value(0.075)) == approx(0.075 + 0.18915, abs=1e-5)


@pytest.mark.parametrize("seed", range(25))
def test_policy_iteration_agrees_with_value_iteration(seed):
    rng = np.random.default_rng(seed)
    premium, amounts, chances = random_claims(rng)
    discount = rng.uniform(0.85, 0.97)
    found = best_policy(company_of(premium, amounts, chances, discount))
    assert found.value(np.arange(121)).values == approx(
        value_iteration(premium, amounts, chances, discount, 120), rel=1e-10
    )


def test_exponential_claims_have_one_barrier():
    found = best_policy(Company(1.2, parse_loss("exponential(1)"), 0.95))
    assert found.levels == approx([1.231], abs=5e-4)
    assert float(found.value(0)) == approx(1.508992, abs=1e-6)


def test_bands_off_a_lattice_are_near_those_on_it():
    amounts = [0, 3 - 1e-7 * np.pi]
    found = best_policy(Company(1, Discrete(amounts, [12 / 13, 1 / 13]), 65 / 72))
    assert not found.exact
    assert found.levels == approx([0, 2], abs=5 * found.step)
    assert found.levels[1] >= amounts[1] - 1 - 1e-12
    values = found.value([0, 1, 2])
    assert values.values == approx([5, 6, 85 / 12], rel=1e-6)
    assert values.error < 5e-3


def test_following_the_bands_of_a_listing_earns_their_value():
    rng = np.random.default_rng(3)
    amounts = np.array([120_413.27, 388_190.55, 541_007.81, 702_466.09, 810_332.4, 2_517_984.63])
    company = Company(1_300_000, Discrete(amounts), 0.93)
    found = best_policy(company)
    assert len(found.levels) > 1
    funds, paid = np.full(40_000, 900_000.0), 0.0
    for year in range(130):
        dividends = np.where(funds >= 0, found.dividend(np.maximum(funds, 0)), 0)
        paid = paid + 0.93**year * dividends
        funds = np.where(funds >= -1e-6, funds - dividends + 1_300_000 - rng.choice(amounts, len(funds)), -1)
        funds = np.where(np.abs(funds) < 1e-6, 0, funds)
    assert float(found.value(900_000)) == approx(paid.mean(), abs=3.5 * paid.std() / 200)


def test_a_policy_that_can_be_improved_is_withheld(monkeypatch):
    evaluate = policy._evaluate
    monkeypatch.setattr(
        policy, "_evaluate", lambda walk, v, holds: evaluate(walk, v, np.arange(len(holds)) <= 2)
    )
    with pytest.raises(AccuracyError, match="Bellman"):
        tables.band_table(best_policy(BANDS))
