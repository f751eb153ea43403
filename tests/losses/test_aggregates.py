"""Sums and compounds against closed forms, series and recursions."""

import math

import numpy as np
import pytest
from scipy import integrate, special, stats

from xlrisk import AccuracyError, InputError
from xlrisk.errors import collecting_warnings
from xlrisk.losses import (
    Binomial,
    Discrete,
    Gamma,
    Lognormal,
    NegativeBinomial,
    Pareto,
    Poisson,
    claim_count,
    compound,
    independent_sum,
    limit,
    parse_loss,
)


def gamma_series(count, shape, x):
    """P(S > x) and E[(S - x)+] for a scipy count of gamma(shape, 1) claims."""
    n = np.arange(max(count.ppf(1e-16), 1), count.isf(1e-15) + 40)[:, None]
    exceeding = special.gammaincc(n * shape, x)
    excess = n * shape * special.gammaincc(n * shape + 1, x) - x * exceeding
    return count.pmf(n[:, 0]) @ exceeding, count.pmf(n[:, 0]) @ excess


@pytest.mark.parametrize(
    ("ours", "theirs", "shape"),
    [
        (Poisson(1e-6), stats.poisson(1e-6), 2),
        (Poisson(0.7), stats.poisson(0.7), 0.3),
        (Poisson(40), stats.poisson(40), 2),
        (Poisson(20_000), stats.poisson(20_000), 1),
        (NegativeBinomial(6, 4), stats.nbinom(2, 0.25), 1.5),
        (NegativeBinomial(6, 1), stats.poisson(6), 1.5),
        (Binomial(7, 0.6), stats.binom(7, 0.6), 50),
    ],
)
def test_compounds_of_gamma_claims(ours, theirs, shape):
    loss = compound(ours, Gamma(shape, 1))
    x = loss.isf(theirs.sf(0) * np.array([0.99, 0.5, 0.01, 1e-4, 1e-7]))
    chances, excess = gamma_series(theirs, shape, x)
    assert loss.sf(x) == pytest.approx(chances, rel=1e-4, abs=0)
    assert loss.excess(x)[:3] == pytest.approx(excess[:3], rel=1e-6, abs=0)
    assert abs(loss.excess(x[1]) / excess[1] - 1) < loss.error < 1e-5
    assert loss.cdf(0) == pytest.approx(theirs.pmf(0), abs=1e-14)


def test_whole_number_claims_match_panjers_recursion():
    claims, rate = {1: 0.5, 2: 0.3, 7: 0.2}, 4.0
    exact = [math.exp(-rate)]
    for total in range(1, 70):
        exact.append(rate / total * sum(k * p * exact[total - k] for k, p in claims.items() if k <= total))
    loss = compound(Poisson(rate), Discrete(np.array(list(claims)) / 10, list(claims.values())))
    assert loss.cdf(np.arange(70) / 10) == pytest.approx(np.cumsum(exact), abs=1e-13)
    assert loss.at_least(0.3) - loss.sf(0.3) == pytest.approx(exact[3], abs=1e-14)


def test_a_million_claims_neither_underflow_nor_wrap_round():
    loss, x = compound(Poisson(1e6), Discrete([1])), 1e6 + np.array([-4000, 0, 2500])
    assert loss.cdf(x) == pytest.approx(stats.poisson(1e6).cdf(x), abs=1e-10)


def test_atoms_stay_exact_where_no_grid_holds_them():
    first, second = limit(Pareto(1, 1), math.pi), limit(Pareto(1, 1), math.e)
    loss = independent_sum([compound(Poisson(2), first), compound(Poisson(1), second)])
    at = 2 * math.pi + math.e
    expected = math.exp(-3) * (2 / (1 + math.pi)) ** 2 / 2 / (1 + math.e)
    assert loss.cdf(at + 1e-12) - loss.cdf(at - 1e-12) == pytest.approx(expected, rel=1e-8)
    assert loss.cdf(0) == pytest.approx(math.exp(-3), rel=1e-13)


def test_single_claims_of_a_long_listing_stay_exact():
    claims = np.random.default_rng(2).lognormal(0, 1, 900)
    loss = compound(Poisson(0.5), Discrete(claims))
    assert loss.at_least(claims[:5]) - loss.sf(claims[:5]) == pytest.approx(0.5 * math.exp(-0.5) / 900)
    assert loss.lev(1) + loss.excess(1) == pytest.approx(0.5 * claims.mean(), rel=1e-10)


@pytest.mark.parametrize("shape", [0.6, 1.25, 3])
def test_heavy_tails_keep_their_precision_over_many_decades(shape):
    one = Pareto(shape, 1)
    loss = independent_sum([one, one])
    for x in one.isf([0.5, 1e-3, 1e-7, 1e-14]):

        def both(u, x=x):  # with u = ln(1 + y): one claim is y, below x / 2, and the other exceeds x - y
            return shape * math.exp(-shape * u) * (2 + x - math.exp(u)) ** -shape

        exact = 2 * integrate.quad(both, 0, math.log1p(x / 2), epsabs=0)[0] + (1 + x / 2) ** (-2 * shape)
        assert loss.sf(x) == pytest.approx(exact, rel=1e-5 if exact > 1e-9 else 1e-2, abs=0)
    assert (loss.excess(1e3) == math.inf) == (shape < 1)
    assert (loss.layer_moment(5, math.inf, 2) == math.inf) == (shape < 2)


def test_a_large_fixed_amount_does_not_blur_the_rest():
    loss = independent_sum([Gamma(2, 1), Gamma(3, 1), Discrete([1e9])])
    assert loss.quantile([0.01, 0.995]) - 1e9 == pytest.approx(stats.gamma(5).ppf([0.01, 0.995]), rel=1e-5)


def test_finite_sums_stay_discrete():
    loss = parse_loss("limit(sum(discrete([0, 1]), scale(discrete([0, 1]), 2), discrete([0, 1])), 3)")
    assert isinstance(loss, Discrete)
    assert list(loss.values) == [0, 1, 2, 3]
    assert loss.probabilities == pytest.approx([1 / 8, 2 / 8, 2 / 8, 3 / 8])


@pytest.mark.parametrize(
    ("knots", "slopes"),
    [
        ([0, 3], [0.5, 0.1]),
        ([0, 3, 8], [0, 2, 0.9]),
        ([0, 200], [2, 0]),
        ([0, 30], [1.5, 0.2]),
        ([0, 3], [1e-12, 2e-12]),
        ([0, 60], [0, 0.95]),
        ([0, 3], [-1, -0.2]),
    ],
)
def test_exponential_moments_never_show_the_grid(knots, slopes):
    total = parse_loss("sum(gamma(2, 1), gamma(3, 1))")
    assert total.log_mean_exp(knots, slopes) == pytest.approx(
        Gamma(5, 1).log_mean_exp(knots, slopes), rel=1e-5, abs=0
    )


def test_a_limit_far_in_the_tail_of_a_count():
    n = np.arange(2000)
    exact = special.logsumexp(stats.poisson.logpmf(n, 3) + 5 * np.minimum(n, 150))
    assert limit(compound(Poisson(3), Discrete([1])), 150).cgf(5) == pytest.approx(exact, rel=1e-10)


def test_a_limit_far_in_a_heavy_tail():
    one, at = Lognormal(0, 0.5), 400.0
    # So far out the sum is one great claim and an ordinary one, and nearly all the weight is at the limit.
    amounts, logs = one.outcomes()
    rough = at + math.log(2 * np.exp(logs) @ one.sf(at - amounts))
    assert limit(independent_sum([one, one]), at).cgf(1) == pytest.approx(rough, abs=0.1)


def test_outcomes_reach_as_far_as_the_tilt_needs():
    amounts, logs = parse_loss("sum(gamma(2, 1), gamma(3, 1))").outcomes(tilt=0.99)
    assert special.logsumexp(logs + 0.99 * amounts) == pytest.approx(5 * math.log(100), rel=1e-6)


def test_a_negative_binomial_count_makes_moments_infinite_though_claims_are_limited():
    loss = compound(NegativeBinomial(2, 3), Discrete([1]))
    assert loss.tail_rate == pytest.approx(math.log(1.5))
    assert loss.cgf(0.4) == pytest.approx(-math.log(3 - 2 * math.exp(0.4)))
    assert loss.cgf(0.41) == loss.log_mean_exp([0, 5], [0, 0.41]) == math.inf


def test_what_cannot_be_computed_is_refused():
    with pytest.raises(AccuracyError, match="too many scales"):
        compound(Poisson(1e13), Gamma(2, 1)).quantile(0.5)
    with pytest.raises(AccuracyError, match="too rare"):
        compound(Poisson(100), Gamma(2, 1)).log_mean_exp([0, 150], [-2, 0])


def test_a_coarse_grid_warns_each_time_that_it_is_used():
    loss = limit(compound(Poisson(100), Lognormal(0, 1.5), points=1024), 1000)
    for _ in range(2):
        with collecting_warnings() as warnings:
            assert loss.mean > 0
        assert "may be off" in warnings[0]


def test_a_blurred_jump_warns_once_and_only_where_it_moves_a_figure():
    with collecting_warnings() as warnings:
        chances = independent_sum([Discrete([0, 1e6]), Gamma(2, 1)]).sf([2, 5e5])
    assert chances == pytest.approx([0.5 + 1.5 * math.exp(-2), 0.5], rel=1e-5)
    assert not warnings
    with collecting_warnings() as warnings:
        for top in (1e6, 2e6):
            independent_sum([Discrete([0, top]), Gamma(2, 1)]).sf(top + 2)
    assert len(warnings) == 1 and "blurs" in warnings[0]


def test_ripples_beside_a_near_jump_cost_none_of_the_mean():
    with collecting_warnings():
        loss = parse_loss("compound(poisson(0.24), beta(1.1, 0.14, 10))")
        assert loss.lev(12) + loss.excess(12) == pytest.approx(loss.mean, rel=1e-9)
        assert loss.error < 1e-5


def test_a_grid_of_a_given_size():
    claim = limit(Lognormal(10, 1.5), 5e6)
    assert compound(Poisson(100), claim, points=2**18).excess(12e6) == pytest.approx(19_617.0123, rel=1e-8)
    with pytest.raises(InputError, match="power of 2"):
        compound(Poisson(100), claim, points=1000)


@pytest.mark.parametrize("ratio", [0, 0.5, 1, 2.5])
def test_counts_from_a_mean_and_a_variance(ratio):
    count, n = claim_count(6, ratio), np.arange(200.0)
    chances = count.pmf(n)
    assert [chances @ n, chances @ (n - 6) ** 2] == pytest.approx([6, 6 * ratio], abs=1e-11)
    assert count.cgf(0.2) == pytest.approx(math.log(chances @ np.exp(0.2 * n)))
    assert count.tilted(0.2).pmf(n) == pytest.approx(chances * np.exp(0.2 * n - count.cgf(0.2)), abs=1e-14)
    assert count.thinned(0.3).pmf(n)[0] == pytest.approx(chances @ 0.7**n)


@pytest.mark.parametrize(
    ("part", "law"),
    [
        ("gamma(0.5, 60)", stats.gamma(0.5, scale=60)),
        ("lognormal(3, 1)", stats.lognorm(1, scale=math.exp(3))),
        ("limit(lognormal(3, 1), 1e12)", stats.lognorm(1, scale=math.exp(3))),
        ("pareto(3.5, 30)", stats.lomax(3.5, scale=30)),
    ],
)
def test_growth_that_levels_off_does_not_magnify_the_noise_of_a_far_tail(part, law):
    # An exponential member beside a quadratic one: exp(g) is 1 + x / 20, out to an enormous last knot.
    knots = np.append(0, np.geomspace(0.01, 1e30, 8000))
    slopes = np.append(np.diff(np.log1p(knots / 20)) / np.diff(knots), 0)
    found = parse_loss(f"sum({part}, discrete([10]))").log_mean_exp(knots, slopes)
    assert found == pytest.approx(math.log1p((law.mean() + 10) / 20), rel=1e-4)


@pytest.mark.parametrize(
    ("part", "knots", "rises"),
    [
        ("limit(lognormal(3, 0.3), 1e5)", [0, 30, 580], [1, 25]),
        ("pareto(5, 100)", [0, 6400, 2e7], [15, 1]),
        ("pareto(2.5, 30)", [0, 46_000, 1e6, 9e7], [1.6, 11, 0.2]),
        ("gamma(0.5, 60)", [0, 100, 2500, 1e20], [4, 20, 5]),
    ],
)
def test_growth_that_stops_short_of_the_largest_claims(part, knots, rises):
    heights, x = np.append(0, np.cumsum(rises)), np.append(0, np.geomspace(1e-6, 1e12, 100_000))
    growth = np.expm1(np.interp((x[1:] + x[:-1]) / 2, knots, heights))
    exact = math.log1p(-np.diff(parse_loss(part).sf(x)) @ growth)
    total = parse_loss(f"sum({part}, discrete([1e-9]))")
    assert total.log_mean_exp(knots, np.append(rises / np.diff(knots), 0)) == pytest.approx(exact, rel=1e-4)


def test_a_sum_of_many_unlike_parts():
    shapes = np.linspace(1, 30, 60)
    total, levels = independent_sum([Gamma(shape, 2) for shape in shapes]), [0.01, 0.5, 0.995]
    assert total.quantile(levels) == pytest.approx(Gamma(shapes.sum(), 2).quantile(levels), rel=1e-6)


def test_many_heavy_parts_add_up_as_a_fixed_number_of_claims():
    claim, amounts = Lognormal(0, 1.5), [100, 300, 2000]
    assert independent_sum([claim] * 31).excess(amounts) == pytest.approx(
        compound(Binomial(31, 1.0), claim).excess(amounts), rel=1e-6
    )


def test_a_sum_whose_atoms_are_each_too_unlikely_to_list():
    amounts, count = np.sqrt(np.arange(1.0, 301)), 36.6  # no claim at all has a chance of 1.3e-16
    total = independent_sum([Discrete(amounts), compound(Poisson(count), Gamma(2, 1))])
    assert total.sf(100) == pytest.approx(
        gamma_series(stats.poisson(count), 2, 100 - amounts)[0].mean(), abs=1e-7
    )
