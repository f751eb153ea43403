import numpy as np
import pytest
from pytest import approx

from xlrisk.errors import AccuracyError, ResultWarning
from xlrisk.losses import Discrete, parse_loss
from xlrisk.models.dividend import Company, grid, under_barrier
from xlrisk.models.dividend.grid import Grid
from xlrisk.solution import enforce

EXPONENTIAL = Company(1.2, parse_loss("exponential(mean=1)"), 0.95)
GAMMA = Company(100, parse_loss("gamma(shape=4, scale=20)"), 1 / 1.08)


@pytest.mark.parametrize(
    ("company", "capital", "barrier", "expected"),
    [
        (EXPONENTIAL, 0, 0, 1.4164999),
        (EXPONENTIAL, 0, 3, 1.3589050),
        (EXPONENTIAL, 1.5, 3, 2.7639804),
        (EXPONENTIAL, 6, 6, 4.9144087),
        (GAMMA, 0, 150, 102.75051),
        (GAMMA, 50, 150, 164.34568),
        (GAMMA, 150, 150, 257.37079),
    ],
)
def test_continuous_claims_match_collocation(company, capital, barrier, expected):
    found = under_barrier(company, barrier).value(capital)
    assert float(found) == approx(expected, rel=1e-7)
    assert found.error < 1e-6


@pytest.mark.parametrize("barrier", [1e-10, 1e-4, 0.5, 1.2])
def test_exponential_claims_match_their_closed_form_below_the_premium(barrier):
    # There V(S) = v (S + P - Z + W - 1) + K exp(-S), which leaves two linear equations for W and K.
    v, p, z, e = 0.95, 1.2, barrier, np.exp
    matrix = [[1 - v, -e(-z)], [-v * e(-p) * (v * (e(z) - 1) - e(z)), 1 - v * e(-p) * z]]
    sources = [v * (p - 1), v * e(-p) * (v * (e(z) * (p - 2) - (p - z - 2)) + e(z))]
    expected = np.linalg.solve(matrix, sources)[0]
    assert float(under_barrier(EXPONENTIAL, barrier).value(barrier)) == approx(expected, rel=1e-7)


@pytest.mark.parametrize(("count", "seed"), [(3, 1), (12, 2), (60, 3), (3000, 4)])
def test_a_listing_is_within_its_stated_error_of_the_exact_value_even_on_a_jump(count, seed):
    amounts = np.append(np.random.default_rng(seed).gamma(3, 300, count - 1).round(), 2311)
    company = Company(float(round(1.3 * amounts.mean())), Discrete(amounts), 0.95)
    jump = 2311 - company.premium
    for barrier in (jump, 2 * jump + 1):
        exact, rounded = under_barrier(company, barrier), Grid(company, barrier, 1.0, rough=True)
        assert exact.exact
        capitals = [0, jump - 1, jump, barrier]
        found, ruin, life = rounded.value(capitals), rounded.ruin(jump, 20), rounded.lifetime(jump)
        assert found.values == approx(exact.value(capitals).values, rel=found.error)
        assert ruin.values == approx(exact.ruin(jump, 20).values, abs=ruin.error)
        assert float(life) == approx(float(exact.lifetime(jump)), rel=life.error)
        assert found.error < 3e-3


def rounded_value(company, step, top, upward):
    """V at 0, step, ..., top * step by a dense solve, with every result rounded one way."""
    moves = np.arange(-top - 1, 4 * top)
    at_least = company.claims.cdf(company.premium - step * (moves - upward * (1 - 2e-9) - 1e-9))
    chances, nodes = -np.diff(at_least, append=0), np.arange(top + 1)
    matrix, paid = np.zeros((top + 1, top + 1)), np.zeros(top + 1)
    for node in nodes:
        ends = node + moves
        matrix[node] = np.bincount(np.minimum(ends[ends >= 0], top), chances[ends >= 0])
        paid[node] = step * chances @ np.maximum(ends - top, 0)
    return np.linalg.solve(np.eye(top + 1) - company.discount * matrix, company.discount * paid)


def test_atoms_beside_a_density_keep_their_jumps():
    company = Company(1.0, parse_loss("layer(exponential(mean=1.2), limit=2, excess=0.3)"), 0.93)
    low, high = (rounded_value(company, 1 / 400, 800, upward) for upward in (False, True))
    nodes = [0, 399, 400, 800]
    values = under_barrier(company, 2).value(np.array(nodes) / 400).values
    assert (low[nodes] < values).all() and (values < high[nodes]).all()
    coarse = sum(rounded_value(company, 1 / 200, 400, upward) for upward in (False, True))[[0, 200, 400]] / 2
    assert values[[0, 2, 3]] == approx((low + high)[[0, 400, 800]] - coarse, rel=2e-5)
    assert values[2] - values[1] == approx(0.93 * np.exp(-2.3 / 1.2) * values[0], abs=0.01)


def simulate(company, draw, capital, barrier, companies):
    """Each simulated company's discounted dividends, and the year of its ruin."""
    funds, alive = np.full(companies, float(capital)), np.arange(companies)
    paid, lifetimes, year = np.zeros(companies), np.zeros(companies), 0
    while alive.size:
        year += 1
        funds = funds + company.premium - draw(alive.size)
        lifetimes[alive] = year
        paid[alive] += company.discount**year * np.maximum(funds - barrier, 0)
        alive, funds = alive[funds >= 0], np.minimum(funds[funds >= 0], barrier)
    return paid, lifetimes


def test_simulation_confirms_the_value_and_the_risk_of_a_compound():
    rng = np.random.default_rng(1965)

    def draw(size):
        years = np.repeat(np.arange(size), rng.poisson(1.5, size))
        return np.bincount(years, np.minimum(rng.lognormal(11, 1.3, years.size), 600_000), size)

    claims = parse_loss("compound(poisson(mean=1.5), limit(lognormal(mu=11, sigma=1.3), at=600000))")
    company = Company(230_000, claims, 0.94)
    paid, lifetimes = simulate(company, draw, 150_000, 450_000, 200_000)
    valuation = under_barrier(company, 450_000)
    ruin = valuation.ruin(150_000, 25).values
    for found, sample in (
        (float(valuation.value(150_000)), paid),
        (float(valuation.lifetime(150_000)), lifetimes),
        *((ruin[years - 1], lifetimes <= years) for years in (1, 2, 10, 25)),
    ):
        assert found == approx(sample.mean(), abs=3.5 * sample.std() / len(sample) ** 0.5)
    enforce(valuation.checks(150_000))


def test_simulation_confirms_claims_with_an_infinite_mean():
    rng, company = np.random.default_rng(7), Company(6, parse_loss("pareto(shape=0.9, scale=1)"), 0.9)
    paid, _ = simulate(company, lambda size: rng.pareto(0.9, size), 2, 5, 200_000)
    assert float(under_barrier(company, 5).value(2)) == approx(paid.mean(), abs=3.5 * paid.std() / 447)


@pytest.mark.parametrize("unit", [1e-7, 7.4563e9])
def test_the_unit_of_money_does_not_matter(unit):
    amounts = np.random.default_rng(5).lognormal(0, 0.6, 25)
    found, scaled = (
        under_barrier(Company(1.5 * u, Discrete(amounts * u), 0.95), 2 * u).value(0.7 * u) for u in (1, unit)
    )
    assert float(scaled) / unit == approx(float(found), rel=found.error)


def test_a_barrier_in_the_wrong_unit_is_refused():
    with pytest.raises(AccuracyError, match=r"barrier: .* one unit"):
        under_barrier(EXPONENTIAL, 3e6)


def test_a_value_that_will_not_settle_is_flagged_or_refused(monkeypatch):
    monkeypatch.setattr(grid, "_SIZES", [64, 128, 256, 512])
    with pytest.warns(ResultWarning, match="accurate only to"):
        assert under_barrier(EXPONENTIAL, 20).value(0).tolerance == grid.JUMPY
    monkeypatch.setattr(grid, "JUMPY", 1e-5)
    with pytest.raises(AccuracyError, match="could not be computed"):
        under_barrier(EXPONENTIAL, 20).value(0)


@pytest.mark.parametrize("company", [EXPONENTIAL, Company(1, Discrete([0, 2], [0.6, 0.4]), 0.95)])
def test_the_equation_check_fails_on_the_value_of_another_company(company):
    valuation = under_barrier(company, 3)
    enforce(valuation.checks(1))
    valuation.company = Company(company.premium * 1.001, company.claims, company.discount)
    with pytest.raises(AccuracyError, match="Borch's equation"):
        enforce(valuation.checks(1))
