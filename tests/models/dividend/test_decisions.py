from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

from tests.models.dividend.reference import Chain, borch, company_of, random_claims
from xlrisk.errors import AccuracyError, InputError
from xlrisk.losses import Discrete, Exponential, parse_loss
from xlrisk.models.dividend import Company, QuotaShare, solvency_capital, under_barrier, weigh_offer
from xlrisk.solution import enforce

FIVE = under_barrier(borch(), 5)
GAMMA = under_barrier(Company(100, parse_loss("gamma(shape=4, scale=20)"), 0.98), 250)


def test_solvency_capital():
    expected = stats.gamma(4, scale=20).isf([0.005, 0.1]) - 100
    assert solvency_capital(100, GAMMA.company.claims, [0.005, 0.1, 0.4]) == approx([*expected, 0])


def test_solvency_capital_accepts_a_chance_just_equal_to_the_limit():
    claims = Discrete([0, 10, 30], [0.7, 0.2, 0.1])
    assert solvency_capital(4, claims, [0.3, 0.1, 0.0999]).tolist() == [0, 6, 26]


@pytest.mark.parametrize("chance", [0, 1, 99.5, -0.1, np.nan])
def test_a_ruin_probability_out_of_range_is_refused(chance):
    with pytest.raises(InputError, match=r"ruin_probability: .*0\.5%"):
        solvency_capital(1, Exponential(1), chance)


def test_the_unfair_offer_of_section_3_8():
    offer = weigh_offer(FIVE, 1.75, 0.5, Discrete([0, 1], [0.33, 0.67]))
    assert (float(offer.before), float(offer.after)) == approx((3.7155, 3.9275), abs=5e-5)
    assert offer.gain > 0
    assert offer.break_even == 0.25  # just enough to reach the jump at 2


def test_a_continuous_offer_on_a_lattice_matches_quadrature():
    def worth(x):
        return float(FIVE.value(4.3 - x)) * np.exp(-x / 2) / 2

    expected = integrate.quad(worth, 0, 4.3, points=np.arange(0.3, 4.3))[0]
    assert float(weigh_offer(FIVE, 3.5, 0.8, Exponential(2)).after) == approx(expected, rel=1e-11)


def test_an_offer_at_its_break_even_premium_changes_nothing():
    risk = parse_loss("limit(pareto(2, 30), 200)")
    price = weigh_offer(GAMMA, 120, 0, risk).break_even
    offer = weigh_offer(GAMMA, 120, price, risk)
    assert price > risk.mean
    assert float(offer.after) == approx(float(offer.before), rel=1e-6)


def test_an_offer_that_only_touches_the_dividend_is_worth_its_expected_profit():
    offer = weigh_offer(GAMMA, 1000, 12, Discrete([0, 100], [0.9, 0.1]))
    assert (offer.gain, offer.break_even) == approx((2, 10), rel=2e-5)


@pytest.mark.parametrize(
    ("capital", "share", "value"), [(1.25, 1, 3.4979), (1.5, 0.5, 4.0334), (1.75, 0.75, 4.1993)]
)
def test_the_retentions_of_section_3_9(capital, share, value):
    found = QuotaShare(FIVE, capital).best()
    assert found.share == share
    assert float(found.after) == approx(value, abs=5e-5)


@pytest.mark.parametrize("seed", range(8))
def test_no_retention_on_a_fine_scale_beats_the_best_one(seed):
    rng = np.random.default_rng(seed)
    premium, amounts, chances = random_claims(rng)
    capital, cost = Fraction(int(rng.integers(40)), 4), Fraction(int(rng.integers(3)), 10)
    quota = QuotaShare(
        under_barrier(company_of(premium, amounts, chances, 0.97), 9), float(capital), float(cost)
    )

    def worth(share):
        funds = min(capital, 9) + premium - (1 - share) * (1 + cost) * premium
        ends = [funds - share * x for x in amounts]
        later = [Chain(end, 9, premium, amounts, chances).value(0.97) if end >= 0 else 0 for end in ends]
        return float(max(capital - 9, 0)) + 0.97 * chances @ later

    found = quota.best()
    assert float(found.after) == approx(worth(Fraction(found.share).limit_denominator(10_000)), rel=1e-10)
    assert float(found.after) >= max(worth(Fraction(k, 30)) for k in range(31)) * (1 - 1e-12)


def test_a_continuous_retention_matches_quadrature_and_rises_with_the_cost():
    quota = QuotaShare(GAMMA, 40)
    found = quota.best()
    funds, (nodes, weights) = 40 + 100 * found.share, np.polynomial.legendre.leggauss(30)
    amounts = (nodes + 1) / 2 * funds / found.share
    later = GAMMA.value(funds - found.share * amounts).values * stats.gamma(4, scale=20).pdf(amounts)
    assert float(found.after) == approx(0.98 * later @ weights * funds / found.share / 2, rel=1e-6)
    assert float(found.after) > max(float(quota.value(found.share + change)) for change in (-0.005, 0.005))
    assert (
        0
        < found.share
        < QuotaShare(GAMMA, 40, 0.005).best().share
        < QuotaShare(GAMMA, 40, 0.8).best().share
        == 1
    )


def test_the_retention_checks_fail_on_a_spoiled_answer():
    quota = QuotaShare(FIVE, 1.75)
    found = quota.best()
    enforce(quota.checks(found))
    with pytest.raises(AccuracyError, match="round retention"):
        enforce(quota.checks(replace(found, after=found.before)))
    with pytest.raises(AccuracyError, match="whole portfolio"):
        enforce(quota.checks(replace(found, before=found.after)))
