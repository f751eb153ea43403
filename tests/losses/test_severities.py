"""Precision where closed forms cancel, against mpmath at 40 digits."""

import math

import mpmath as mp
import numpy as np
import pytest
from scipy import stats

from xlrisk import InputError
from xlrisk.losses import Discrete, Gamma, Mbbefd, Pareto, limit, parse_loss

SURVIVAL = {
    "exponential(2)": lambda x: mp.exp(-x / 2),
    "gamma(2.5, 2)": lambda x: mp.gammainc(2.5, x / 2, regularized=True),
    "lognormal(0, 0.5)": lambda x: mp.ncdf(-2 * mp.log(x)),
    "weibull(0.75, 1)": lambda x: mp.exp(-(x**0.75)),
    "pareto(1.000000001, 2)": lambda x: (1 + x / 2) ** -mp.mpf("1.000000001"),
    "pareto(2, 2)": lambda x: (1 + x / 2) ** -2,
    "gpd(1e-9, 2)": lambda x: (1 + x / 2e9) ** -(10**9),
    "burr(1.000000001, 2, 1)": lambda x: (1 + x * x) ** -mp.mpf("1.000000001"),
    "loglogistic(1, 2)": lambda x: 1 / (1 + x / 2),
    "inverse_gaussian(2, 3)": lambda x: (
        mp.ncdf(-mp.sqrt(3 / x) * (x / 2 - 1)) - mp.exp(3) * mp.ncdf(-mp.sqrt(3 / x) * (x / 2 + 1))
    ),
}


@pytest.mark.parametrize("text", SURVIVAL)
@pytest.mark.parametrize(("bottom", "top"), [(2**-30, 2**-29), (3, 3 + 2**-24), (1, 4), (200, 260)])
def test_thin_and_remote_layers_keep_their_precision(text, bottom, top):
    width = mp.mpf(top) - bottom
    with mp.workdps(30):
        start = SURVIVAL[text](mp.mpf(bottom))
        for order in (1, 2):

            def integrand(u, order=order):
                return order * u ** (order - 1) * SURVIVAL[text](bottom + width * u) / start

            exact = (
                start * width**order * mp.quad(integrand, [0, 0.1, 1], method="gauss-legendre", maxdegree=4)
            )
            assert parse_loss(text).layer_moment(bottom, top, order) == pytest.approx(
                float(exact), rel=1e-10, abs=0
            )


def test_the_excess_keeps_its_precision_far_in_the_tail():
    assert Gamma(2, 1).excess(600) == pytest.approx(602 * math.exp(-600), rel=1e-11, abs=0)
    assert parse_loss("exponential(1e-12)").excess(1e300) == 0
    assert Pareto(3, 1).excess(1e40) == pytest.approx(0.5e-80, rel=1e-12, abs=0)


@pytest.mark.parametrize("c", [1.5, 3, (math.sqrt(1 + 4 * 3.1 / 0.15) - 1) / 2 + 1e-12, 5, 8])
def test_exposure_curves_follow_berneggers_formula(c):
    with mp.workdps(50):
        b, g = mp.exp(3.1 - 0.15 * mp.mpf(c) * (1 + c)), mp.exp(mp.mpf(c) * (0.78 + 0.12 * c))
        curve = [
            float(mp.log(((g - 1) * b + (1 - g * b) * b**x) / (1 - b)) / mp.log(g * b)) for x in (0.1, 0.6)
        ]
    loss = Mbbefd(c, 100)
    assert loss.lev([10, 60]) / loss.mean == pytest.approx(curve, rel=1e-11)
    assert loss.at_least(100) == pytest.approx(float(1 / g))


def test_exponential_moments_of_limited_losses_survive_underflow_and_overflow():
    # E[exp(2 min(X, L))] = 2 exp(L) - 1 for a unit exponential, though P(X > L) underflows.
    assert limit(parse_loss("exponential(1)"), 5000).cgf(2) == pytest.approx(5000 + math.log(2), rel=1e-13)
    assert Pareto(2, 1).cgf(1e-300) == Gamma(2, 1).cgf(1) == math.inf
    assert limit(Pareto(2, 1), 9).cgf(1e-14) == pytest.approx(0.9e-14, rel=1e-10, abs=0)
    steep = parse_loss("loglogistic(40, 0.03)")
    assert limit(steep, 1e6).cgf(1e-4) == pytest.approx(1e-4 * steep.mean, rel=1e-7)
    rayleigh = math.log1p(20 * math.sqrt(math.pi) * math.exp(100) * stats.norm.cdf(20 / math.sqrt(2)))
    assert parse_loss("weibull(2, 1)").cgf(20) == pytest.approx(rayleigh, rel=1e-13)


def test_listed_outcomes_keep_their_edges():
    loss = Discrete([30, 10, 20], [0.2, 0.1, 0.7])
    assert list(loss.quantile([0.1, 0.1000001, 0.8, 0.8000001])) == [10, 20, 20, 30]
    assert list(Discrete(np.arange(1, 11)).quantile([0.1, 0.3, 0.7, 0.71])) == [1, 3, 7, 8]
    assert loss.tvar(0.7) == pytest.approx((0.1 * 20 + 0.2 * 30) / 0.3)
    assert parse_loss("sum(discrete([0.1]), discrete([0.2, 1]))").cdf(0.3) == 0.5
    assert parse_loss("scale(discrete([0.1, 1]), 3)").cdf(0.3) == 0.5


def test_a_long_listing_matches_plain_sums():
    claims = np.random.default_rng(1).lognormal(10, 2, 50_000).round()
    loss = Discrete(claims)
    for bottom, top in [(0, 50), (2e4, 2e4 + 30), (1e6, math.inf)]:
        for order in (1, 2):
            plain = np.mean(np.clip(claims - bottom, 0, top - bottom) ** order)
            assert loss.layer_moment(bottom, top, order) == pytest.approx(plain, rel=1e-11)
    assert loss.description == "50,000 listed outcomes"


@pytest.mark.parametrize(
    ("values", "probabilities", "message", "row"),
    [
        ([1, -2], None, "is -2", 1),
        ([1, math.nan, 3], None, "is nan", 1),
        ([], None, "at least one", None),
        ([1, 2], [0.5, 0.4], "add up to 0.9", None),
        ([1, 2], [25, 75], "25% or 0.25", None),
        ([1, 2], [1.5, -0.5], "is -0.5", 1),
        ([1, 2], [1], "one for each", None),
    ],
)
def test_bad_listings_are_refused_with_their_row(values, probabilities, message, row):
    with pytest.raises(InputError, match=message) as refusal:
        Discrete(values, probabilities)
    assert refusal.value.index == row


@pytest.mark.parametrize(
    ("frozen", "text"),
    [
        (stats.gamma(2, scale=5), "gamma(2, 5)"),
        (stats.lomax(1.02, scale=3), "pareto(1.02, 3)"),
        (stats.lomax(0.8, scale=3), "pareto(0.8, 3)"),
        (stats.lognorm(1.5), "lognormal(0, 1.5)"),
        (stats.weibull_min(2, scale=4), "weibull(2, 4)"),
        (stats.uniform(0, 8), "beta(1, 1, 8)"),
        (stats.binom(2, 0.5), "discrete([0, 1, 1, 2])"),
    ],
)
def test_frozen_scipy_distributions(frozen, text):
    ours, theirs = parse_loss(text), parse_loss(frozen)
    for figure in (lambda x: x.excess([1, 6]), lambda x: x.lev(7, 2), lambda x: x.sd, lambda x: x.cgf(0.1)):
        assert figure(theirs) == pytest.approx(figure(ours), rel=1e-9)
    assert theirs.cgf(0.21) == pytest.approx(ours.cgf(0.21), rel=1e-9)


def test_unsuitable_scipy_distributions_are_refused():
    for frozen, message in [
        (stats.norm(), "negative"),
        (stats.poisson(3), "too many"),
        (stats.gamma, "parameters"),
    ]:
        with pytest.raises(InputError, match=message):
            parse_loss(frozen)


def test_a_tilted_light_tail_spends_no_points_where_its_chance_underflows():
    loss, step = parse_loss("weibull(6, 1)").tilted(0.05), 0.01
    assert len(loss.outcomes(step * np.arange(2000))[0]) < 20_000
    x = np.linspace(0, 3, 30_001)
    weights = x**5 * np.exp(0.05 * x - x**6)
    assert loss.discretise(step, 2000) @ (step * np.arange(2000)) == pytest.approx(
        x @ weights / weights.sum()
    )
