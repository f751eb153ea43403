"""Borch's 3.2 and 3.3: when the first dividend comes, and W(S, Z)."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from pytest import approx

from tests.models.dividend.reference import DISCOUNT, UP, borch, company_of, random_claims
from xlrisk.errors import AccuracyError
from xlrisk.losses import Discrete, parse_loss
from xlrisk.models.dividend import Company, under_barrier
from xlrisk.solution import enforce
from xlrisk.udfs import DIVIDEND_FIRST, DIVIDEND_V, DIVIDEND_W

BORCH = 1, [[0, UP], [2, 1 - UP]], DISCOUNT


def closed_form(capital, barrier):
    return (1.1 ** (capital + 1) - 0.7 ** (capital + 1)) / (1.1 ** (barrier + 2) - 0.7 ** (barrier + 2))


def test_w_is_borchs_closed_form():
    capitals, barriers = np.arange(8)[:, None], np.arange(7)[None, :]
    expected = np.where(capitals > barriers, 1, closed_form(capitals, barriers))
    assert np.array(DIVIDEND_W(capitals.tolist(), barriers.tolist(), *BORCH)) == approx(expected, rel=1e-12)
    assert DIVIDEND_W(-1, 5, *BORCH) == 0


def test_a_fraction_of_capital_passes_the_barrier_a_step_sooner():
    assert DIVIDEND_W(1.75, 5, *BORCH) == approx(closed_form(1, 4))
    assert under_barrier(borch(0.1), 0.5).first_worth(0.1 + 0.2).values == approx(closed_form(3, 5))


def test_v_follows_from_w():
    assert DIVIDEND_V(2, 4, *BORCH) == approx(DIVIDEND_W(2, 4, *BORCH) / (1 - DIVIDEND_W(4, 4, *BORCH)))


def test_the_chance_of_a_dividend_before_ruin_is_the_gamblers():
    row = dict(zip(*DIVIDEND_FIRST(2, 4, *BORCH, years=[2, 3, 5]), strict=True))
    odds = (1 - UP) / UP
    assert row["Paid before ruin"] == approx((1 - odds**3) / (1 - odds**6))
    paid = [row[f"Paid within {count} years"] for count in (2, 3, 5)]
    assert paid == approx([0, UP**3, UP**3 + 3 * UP**4 * (1 - UP)])


@pytest.mark.parametrize("seed", range(12))
def test_a_lattice_agrees_with_following_every_path(seed):
    rng = np.random.default_rng(seed)
    premium, amounts, chances = random_claims(rng)
    barrier = Fraction(int(rng.integers(0, 40)), 4)
    capital = Fraction(int(rng.integers(0, 4 * barrier + 1)), 4)
    alive, paid = {capital: 1.0}, [0.0]
    while sum(alive.values()) > 1e-14:
        before, alive = alive, {}
        paid.append(0.0)
        for start, weight in before.items():
            for amount, chance in zip(amounts, chances, strict=True):
                if (end := start + premium - amount) > barrier:
                    paid[-1] += weight * chance
                elif end >= 0:
                    alive[end] = alive.get(end, 0) + weight * chance
    valuation = under_barrier(company_of(premium, amounts, chances, 0.9), float(barrier))
    first, periods = valuation.first_dividend(float(capital), len(paid) - 1), np.arange(len(paid))
    assert first.chances == approx(paid, abs=1e-12)
    assert (first.ever, first.wait) == approx((sum(paid), periods @ paid / sum(paid)))
    assert float(valuation.first_worth(float(capital))) == approx(0.9**periods @ paid)


def test_exponential_claims_have_their_closed_form():
    """With the barrier below the premium, W(S) = v - k exp(-S) solves the integral equation."""
    premium, barrier, v = 1.2, 1.0, 0.95
    fall = v * math.exp(-premium)
    k = fall * (math.exp(barrier) - v * math.expm1(barrier)) / (1 - fall * barrier)
    capitals = np.array([0, 0.3, 1])
    found = under_barrier(Company(premium, parse_loss("exponential(mean=1)"), v), barrier).first_worth(
        capitals
    )
    assert found.values == approx(v - k * np.exp(-capitals), abs=1e-7)


@pytest.mark.parametrize(
    "claims",
    [
        parse_loss("gamma(shape=4, scale=20)"),
        parse_loss("compound(poisson(1.5), limit(lognormal(mean=60, cv=1), at=130))"),
        Discrete(np.random.default_rng(1).gamma(4, 20, 12)),
    ],
    ids=["continuous", "atoms", "listed"],
)
def test_a_grid_agrees_with_a_simulation(claims):
    rng, count = np.random.default_rng(2), 200_000
    capitals, paid = np.full(count, 50.0), [0.0]
    while capitals.size:
        capitals = capitals + 100 - claims.sample(rng, capitals.size)
        paid.append((capitals > 150).sum() / count)
        capitals = capitals[(capitals >= 0) & (capitals <= 150)]
    valuation, periods = under_barrier(Company(100, claims, 0.92), 150), np.arange(len(paid))
    first = valuation.first_dividend(50, 10)
    assert np.cumsum(first.chances) == approx(np.cumsum(paid)[:11], abs=4e-3)
    assert first.ever == approx(sum(paid), abs=4e-3)
    assert first.wait == approx(periods @ paid / sum(paid), rel=8e-3)
    assert float(valuation.first_worth(50)) == approx(0.92**periods @ paid, abs=3e-3)


def test_a_dividend_is_due_at_once_or_never():
    assert DIVIDEND_FIRST(6, 5, *BORCH, years=1)[1][2:] == [1, 1, 0, 1]
    never = under_barrier(company_of(1, [1], [1], 0.9), 3)
    assert (never.first_dividend(2, 5).wait, float(never.first_worth(2))) == (None, 0)


def test_chances_that_do_not_add_up_to_w_are_withheld():
    valuation = under_barrier(borch(), 4)
    first, worth = valuation.first_dividend(2, 100), valuation.first_worth(2)
    enforce(first.checks(worth, DISCOUNT))
    with pytest.raises(AccuracyError, match="add up"):
        enforce(replace(first, chances=np.roll(first.chances, 1)).checks(worth, DISCOUNT))
