import numpy as np
import pytest
from pytest import approx

from tests.models.dividend.reference import Chain, borch, company_of, random_claims
from xlrisk.errors import InputError
from xlrisk.losses import Discrete, parse_loss
from xlrisk.models.dividend import Company, best_barrier, best_barriers, under_barrier


def test_borchs_best_barrier_is_4_whatever_the_capital_or_the_unit():
    assert best_barriers(borch(), [0, 0.5, 3, 1e9]).tolist() == [4, 4, 4, 4]
    assert best_barrier(borch(0.1)) == 0.4
    assert best_barrier(borch(np.pi)) == approx(4 * np.pi, rel=1e-13)


@pytest.mark.parametrize(
    ("premium", "claims", "discount", "barrier", "value"),
    [(1.2, "exponential(1)", 0.95, 1.231, 1.508992), (100, "gamma(4, 20)", 1 / 1.08, 87.73, 112.9262)],
)
def test_continuous_claims(premium, claims, discount, barrier, value):
    company = Company(premium, parse_loss(claims), discount)
    found = best_barrier(company)
    assert found == approx(barrier, rel=3e-4)
    valuation = under_barrier(company, found)
    assert float(valuation.value(0)) == approx(value, rel=1e-6)
    # At the best barrier, one more unit of capital is worth just one unit.
    assert np.diff(valuation.value([found * 0.9999, found]).values) / (found * 1e-4) == approx(1, abs=1e-4)


@pytest.mark.parametrize("seed", range(15))
def test_the_search_finds_what_trying_every_barrier_finds(seed):
    rng = np.random.default_rng(seed)
    premium, amounts, chances = random_claims(rng)
    discount, capitals = rng.uniform(0.85, 0.98), [0, 3, 40]
    found = best_barriers(company_of(premium, amounts, chances, discount), capitals)
    for capital, barrier in zip(capitals, found, strict=True):
        values = [Chain(capital, z, premium, amounts, chances).value(discount) for z in range(45)]
        assert barrier == np.argmax(values)


def test_the_best_barrier_can_depend_on_the_capital():
    company = Company(1, Discrete([0, 3], [12 / 13, 1 / 13]), 65 / 72)
    assert best_barriers(company, [0, 2]).tolist() == [0, 2]
    assert float(under_barrier(company, 2).value(2)) == approx(7.035831, abs=1e-6)


def test_a_far_peak_beyond_a_long_fall_is_found():
    amounts, chances = [0, 11, 400], [0.9, 0.09, 0.01]
    values = np.array([Chain(1000, z, 10, amounts, chances).value(0.998) for z in (0, 4, 200, 390)])
    assert values[0] < values[1] > values[2] < values[3] > values[1]
    assert best_barrier(company_of(10, amounts, chances, 0.998), 1000) >= 390


def test_a_peak_on_a_jump_is_found_exactly_off_any_lattice():
    # Enough to survive four claims and four good years between them.
    assert best_barrier(Company(1, Discrete([0, np.pi], [0.8, 0.2]), 0.97), 1) == approx(
        4 * np.pi - 8, rel=1e-13
    )


def test_a_listing_in_cents_is_beaten_by_no_barrier_at_any_single_or_double_loss():
    amounts = np.random.default_rng(11).lognormal(13.7, 0.5, 20).round(2)
    company = Company(1_300_000, Discrete(amounts), 0.93)
    best = under_barrier(company, best_barrier(company)).value(0)
    losses = np.append(0, amounts[amounts > 1_300_000] - 1_300_000)
    for barrier in np.unique(np.add.outer(losses, losses)):
        assert float(under_barrier(company, barrier, rough=True).value(0)) <= float(best) * (1 + 1e-4)


def test_several_peaks_with_continuous_claims():
    claims = parse_loss("mix([0.93, 0.07], [gamma(mean=0.02, cv=0.5), gamma(mean=3, cv=0.02)])")
    company = Company(1, claims, 0.91)
    low, high = best_barriers(company, [0, 5])
    assert low == 0 and 2 < high < 2.3
    scan = [float(under_barrier(company, z, rough=True).value(5)) for z in np.linspace(0, 4.5, 16)]
    assert float(under_barrier(company, high).value(5)) > max(scan)


@pytest.mark.parametrize(
    ("premium", "claims"),
    [
        (1, "exponential(1)"),
        (0.5, "exponential(1)"),
        (0.9, "pareto1(2, 1)"),
        (3, "beta(2, 2, 2)"),
        (1, "discrete([1], [1])"),
    ],
)
def test_no_reserve_pays_without_a_margin_or_without_a_risk(premium, claims):
    assert best_barrier(Company(premium, parse_loss(claims), 0.99), 5) == 0


def test_a_discount_factor_near_1():
    # Borch's closed form is largest where its denominator is least.
    up, discount = 0.6, 1 - 1e-6
    r2, r1 = np.sort(np.roots([up * discount, -1, (1 - up) * discount]))
    powers = np.arange(200) + 1
    expected = np.argmin(r1**powers * (r1 - 1) - r2**powers * (r2 - 1))
    assert best_barrier(Company(1, Discrete([0, 2], [up, 1 - up]), discount)) == expected


def test_all_faults_of_a_company_are_named_together():
    with pytest.raises(InputError) as caught:
        Company(-1, Discrete([0, 2]), 1.0)
    assert [problem.argument for problem in caught.value.problems] == ["premium", "discount"]
