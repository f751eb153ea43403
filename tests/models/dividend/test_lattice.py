from fractions import Fraction

import mpmath
import numpy as np
import pytest
from pytest import approx

from tests.models.dividend.reference import Chain, borch, company_of, random_claims
from xlrisk.losses import Discrete, Exponential
from xlrisk.models.dividend import Company, under_barrier


def closed_form(capital, barrier, r1=1.1, r2=0.7):
    def gap(power):
        return r1**power - r2**power

    start = min(capital, barrier)
    return capital - start + gap(start + 1) / (gap(barrier + 2) - gap(barrier + 1))


def test_table_1_as_corrected():
    table = np.array([under_barrier(borch(), barrier).value([0, 3, 5]).values for barrier in range(7)]).T
    expected = [
        [1.2500, 1.4925, 1.6949, 1.8312, 1.8915, 1.8828, 1.8217],
        [4.2500, 4.6866, 5.1864, 5.6034, 5.7880, 5.7613, 5.5743],
        [6.2500, 6.6866, 7.1864, 7.6034, 7.8210, 7.7849, 7.5322],
    ]
    assert table == approx(np.array(expected), abs=5e-5)


def test_table_2_as_corrected():
    values = under_barrier(borch(), 5).value([0.75, 1, 1.25, 1.75, 2.25]).values
    assert values == approx([2.0642, 3.3890, 3.4979, 3.7155, 4.7998], abs=5e-5)


@pytest.mark.parametrize("barrier", [0, 1, 2, 5, 40, 2000])
def test_the_closed_form_holds_even_for_tiny_values(barrier):
    capitals = [0, 1, barrier // 2, barrier, barrier + 3]
    expected = [closed_form(capital, barrier) for capital in capitals]
    assert under_barrier(borch(), barrier).value(capitals).values == approx(expected, rel=1e-11, abs=0)


def test_a_discount_factor_near_1_loses_no_digits():
    up, discount = 0.625, 1 - 2**-26
    with mpmath.workdps(60):
        v = mpmath.mpf(discount)
        r1, r2 = ((1 + sign * mpmath.sqrt(1 - 4 * up * (1 - up) * v**2)) / (2 * up * v) for sign in (1, -1))
        expected = float(closed_form(3, 70, r1, r2))
    company = Company(1, Discrete([0, 2], [up, 1 - up]), discount)
    assert float(under_barrier(company, 70).value(3)) == approx(expected, rel=1e-11)


@pytest.mark.parametrize("seed", range(25))
def test_fractional_capitals_and_barriers_match_a_dense_solve(seed):
    rng = np.random.default_rng(seed)
    premium, amounts, chances = random_claims(rng)
    unit, shift = Fraction(int(rng.choice([1, 3, 700_001])), 10), Fraction(int(rng.integers(50)), 7)
    premium, amounts = premium * unit + shift, [x * unit + shift for x in amounts]
    barrier = unit * Fraction(int(rng.integers(60)), 4)
    valuation = under_barrier(company_of(premium, amounts, chances, 0.95), float(barrier))
    assert valuation.exact
    for quarters in rng.integers(70, size=4).tolist():
        capital = unit * Fraction(quarters, 4)
        chain = Chain(capital, barrier, premium, amounts, chances)
        assert float(valuation.value(float(capital))) == approx(chain.value(0.95), rel=1e-10)
        assert float(valuation.lifetime(float(capital))) == approx(chain.lifetime(), rel=1e-7)
        assert valuation.ruin(float(capital), 9).values[[0, 8]] == approx([chain.ruin(1), chain.ruin(9)])


def test_rounding_does_not_fall_off_a_jump():
    for capital, barrier in ((0.1 + 0.2, 0.5), (0.3, 0.7 - 0.2), (0.7 - 0.4, 0.1 * 5)):
        assert float(under_barrier(borch(0.1), barrier).value(capital)) == approx(closed_form(3, 5) / 10)
    assert float(under_barrier(borch(0.1), 0.5).value(0.3 - 0.1 - 0.2)) == approx(closed_form(0, 5) / 10)


def test_a_jump_is_never_smoothed():
    below, on = under_barrier(borch(), 5).value([1 - 1e-9, 1]).values
    assert (below, on) == approx((1.8828 + (2.0642 - 1.8828) / 0.75, 3.3890), abs=2e-4)
    assert float(under_barrier(borch(), 5).value(-1e-9)) == 0


def test_amounts_beyond_the_barrier_need_not_be_on_the_lattice():
    amounts, chances = [Fraction(1, 7), 19, 21, Fraction(1_000_003, 997)], [0.05, 0.5, 0.4, 0.05]
    valuation = under_barrier(company_of(20, amounts, chances, 0.9), 6.5)
    assert valuation.exact
    expected = Chain(Fraction(9, 4), Fraction(13, 2), 20, amounts, chances).value(0.9)
    assert float(valuation.value(2.25)) == approx(expected, rel=1e-12)


def test_a_barrier_of_0_is_exact_for_any_claims():
    valuation = under_barrier(Company(1.2, Exponential(1), 0.95), 0)
    ruin = np.exp(-1.2)
    assert float(valuation.value(2)) == approx(2 + 0.95 * (0.2 + ruin) / (1 - 0.95 * (1 - ruin)), rel=1e-11)
    assert float(valuation.lifetime(2)) == approx(1 / ruin)


def test_a_very_long_lifetime_keeps_its_digits():
    # From node k, the expected time to fall one node is (1 + p t[k + 1]) / q, and 1 / q at the barrier.
    falls = [1 / 0.25]
    for _ in range(80):
        falls.append((1 + 0.75 * falls[-1]) / 0.25)
    valuation = under_barrier(Company(1, Discrete([0, 2], [0.75, 0.25]), 0.9), 80)
    assert float(valuation.lifetime(80)) == approx(sum(falls), rel=1e-11)


def test_a_company_that_cannot_lose_lives_for_ever():
    valuation = under_barrier(Company(1, Discrete([0.5, 1]), 0.9), 2)
    assert float(valuation.lifetime(0)) == np.inf
    assert not valuation.ruin(0, 5).values.any()
