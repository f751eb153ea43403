"""Identities that hold for every family and combination."""

import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

from xlrisk.losses import parse_loss, scale

# {n} stands for n units of money, and {mu} for the logarithm of one.
EXACT = [
    "exponential({3})",
    "gamma(0.3, {5})",
    "gamma(mean={4}, cv=0.05)",
    "lognormal({mu}, 1.5)",
    "weibull(0.5, {2})",
    "weibull(2.5, {2})",
    "pareto(1.25, {2})",
    "pareto(0.75, {2})",
    "pareto1(2, {1})",
    "gpd(0.1, {2}, {1})",
    "gpd(-0.4, {2})",
    "burr(2, 1.5, {3})",
    "burr(0.5, 2, {3})",
    "loglogistic(1.5, {2})",
    "inverse_gaussian({4}, {2})",
    "beta(0.5, 0.7, {9})",
    "mbbefd(3, {9})",
    "discrete([0, {1}, {4}, {9}], [0.4, 0.3, 0.2, 0.1])",
    "mix([0.2, 0.5, 0.3], [pareto(2.5, {5}), gamma(2, {1}), discrete([0, {3}])])",
    "limit(pareto(0.75, {1}), {9})",
    "layer(lognormal({mu}, 1), {4}, {1})",
    "scale(weibull(1.5, {2}), 0.3)",
    "above(lognormal({mu}, 1), {2})",
    "piecewise(gamma(2, {2}), [0, {1}, {3}, {6}], [0.5, 0, 1, 0.25])",
    "tilt(limit(pareto(2, {1}), {9}), {per})",
    "sum(discrete([0, {1}]), discrete([{2}, {3}, {7}]))",
]
GRIDDED = [
    "sum(gamma(2, {1}), limit(pareto(1.5, {2}), {9}), discrete([0, {3}]))",
    "compound(poisson(3), pareto(1.25, {1}))",
    "compound(negbin(2, 3), limit(lognormal({mu}, 1), {5}))",
    "compound(binomial(6, 0.3), discrete([{1}, {2}, {5}]))",
    "layer(compound(poisson(2), exponential({2})), {6}, {3})",
    "compound(poisson(1.5), compound(poisson(2), mbbefd(2, {4})))",
]
LEVELS = np.array([1e-4, 0.01, 0.15, 0.45, 0.65, 0.93, 0.995, 0.99999])


def model(template, unit=1.0):
    return parse_loss(template.format(*(n * unit for n in range(10)), mu=math.log(unit), per=0.2 / unit))


@pytest.fixture(params=EXACT + GRIDDED)
def template(request):
    return request.param


@pytest.fixture
def loss(template):
    return model(template)


@pytest.fixture
def tolerance(template):
    return 2e-6 if template in GRIDDED else 1e-10


def test_limited_mean_plus_excess_is_the_mean(loss):
    amounts = np.append(loss.quantile(LEVELS), [0, 1e-9, 1e9])
    assert loss.lev(amounts) + loss.excess(amounts) == pytest.approx(loss.mean, rel=1e-10)
    assert loss.lev(math.inf, 2) == pytest.approx(loss.variance + loss.mean**2, rel=1e-10)


def test_quantile_and_distribution_function_agree(loss):
    amounts = loss.quantile(LEVELS)
    assert (loss.cdf(amounts) >= LEVELS - 1e-11).all()
    assert (1 - loss.at_least(amounts) <= LEVELS + 1e-11).all()
    assert loss.cdf(amounts) + loss.sf(amounts) == pytest.approx(1, abs=1e-14)
    assert loss.isf(1 - LEVELS) == pytest.approx(amounts, rel=1e-9)
    assert list(loss.quantile([0, 1])) == [loss.lowest, loss.highest]


def test_model_text_round_trips(loss):
    again = parse_loss(loss.text)
    assert again.text == loss.text
    assert again.lev([1, 5, 50]) == pytest.approx(loss.lev([1, 5, 50]), rel=1e-14)


@pytest.mark.parametrize("unit", [1e-3, 7e5, 1e12])
def test_the_unit_of_money_changes_nothing(template, loss, unit):
    amounts = np.array([0.4, 3, 8.5])
    for other in (model(template, unit), scale(loss, unit)):
        assert other.sd / unit == pytest.approx(loss.sd, rel=1e-9)
        assert other.quantile(LEVELS[1:]) / unit == pytest.approx(loss.quantile(LEVELS[1:]), rel=1e-8)
        assert other.cdf(amounts * unit) == pytest.approx(loss.cdf(amounts), rel=1e-9, abs=1e-13)
        assert other.lev(amounts * unit, 2) / unit**2 == pytest.approx(loss.lev(amounts, 2), rel=1e-9)
        assert other.cgf(0.05 / unit) == pytest.approx(loss.cgf(0.05), rel=1e-9)


def test_outcomes_integrate_what_the_closed_forms_give(loss, tolerance):
    bottom, top = loss.quantile([0.3, 0.97]) * [0.9, 1.1]
    amounts, logs = loss.outcomes([bottom, top])
    chances, paid = np.exp(logs), np.clip(amounts - bottom, 0, top - bottom)
    assert (np.diff(amounts) > 0).all()
    assert chances.sum() == pytest.approx(1, abs=1e-12)
    for order in (1, 2):
        assert chances @ paid**order == pytest.approx(loss.layer_moment(bottom, top, order), rel=1e-10)
    if loss.mean < math.inf:
        assert chances @ amounts == pytest.approx(loss.mean, rel=1e-10)
    if loss.variance < math.inf:
        assert chances @ (amounts - loss.mean) ** 2 == pytest.approx(loss.variance, rel=tolerance)


def test_excess_inverse_inverts(loss):
    if loss.mean == math.inf:
        assert loss.excess_inverse(1.0) == math.inf
        return
    targets = loss.mean * np.array([1, 0.999, 0.5, 0.01, 1e-5])
    assert loss.excess(loss.excess_inverse(targets)) == pytest.approx(targets, rel=1e-9)
    assert list(loss.excess_inverse([2 * loss.mean, 0])) == [0, loss.highest]


def test_discretising_keeps_each_limited_mean(loss):
    step, size = 0.37, 40
    chances, points = loss.discretise(step, size), step * np.arange(size)
    for limit in points[[1, 7, -1]]:
        kept = chances @ np.minimum(points, limit) + (1 - chances.sum()) * limit
        assert kept == pytest.approx(loss.lev(limit), rel=1e-10)


def test_exponential_moments_agree_or_are_infinite(loss, tolerance):
    if loss.tail_rate == 0:
        assert loss.cgf(1e-9) == loss.log_mean_exp([0, 2], [0, 1e-9]) == math.inf
        with pytest.raises(ValueError, match="Set a limit"):
            loss.tilted(1e-9)
        return
    t = min(0.3, loss.tail_rate / 2)
    amounts, logs = loss.outcomes([2], t)
    assert special.logsumexp(logs + t * amounts) == pytest.approx(loss.cgf(t), rel=tolerance)
    bent = special.logsumexp(logs + t * np.minimum(amounts, 2) + t / 3 * np.maximum(amounts - 2, 0))
    assert loss.log_mean_exp([0, 2], [t, t / 3]) == pytest.approx(bent, rel=tolerance)
    assert loss.tilted(t).mean == pytest.approx(special.softmax(logs + t * amounts) @ amounts, rel=tolerance)


def test_draws_follow_the_distribution(loss):
    draws = loss.sample(np.random.default_rng(5), 2500)
    amounts = loss.quantile([0.2, 0.5, 0.9]) * (1 + 1e-9)
    assert (draws[:, None] <= amounts).mean(axis=0) == pytest.approx(loss.cdf(amounts), abs=0.04)


def test_losses_are_immutable_and_picklable(loss):
    expected = loss.tvar(0.9)
    assert pickle.loads(pickle.dumps(loss)).tvar(0.9) == expected
    with pytest.raises(AttributeError, match="cannot be changed"):
        loss.mean = 1


def test_results_take_the_shape_of_the_argument(loss):
    for method in (
        loss.cdf,
        loss.at_least,
        loss.quantile,
        loss.tvar,
        loss.lev,
        loss.excess,
        loss.excess_inverse,
    ):
        assert isinstance(method(0.5), float)
        assert method([[0.1, 0.2, 0.3]]).shape == (1, 3)
        assert method([]).shape == (0,)


@given(st.sampled_from(EXACT), st.lists(st.floats(0, 60), min_size=3, max_size=3).map(sorted))
def test_layers_add_up(template, edges):
    loss, (low, middle, high) = model(template), edges
    upper = loss.layer_moment(middle, high)
    assert loss.layer_moment(low, middle) + upper == pytest.approx(loss.layer_moment(low, high), rel=1e-9)
    square = (
        loss.layer_moment(low, middle, 2) + loss.layer_moment(middle, high, 2) + 2 * (middle - low) * upper
    )
    assert square == pytest.approx(loss.layer_moment(low, high, 2), rel=1e-9)


@pytest.mark.parametrize(
    "text",
    [
        "layer({}, 1, 100)",
        "layer(layer({}, 5, 99.9), 1, 0.1)",
        "piecewise({}, [0, 100, 100.2, 100.5], [0, 1, 0, 1])",
    ],
)
@pytest.mark.parametrize("claim", ["discrete([50, 100.2, 200])", "mix([0.75, 0.25], [{}, pareto1(2, 500)])"])
def test_a_thin_slice_of_a_large_claim_is_the_amount_that_a_user_would_type(text, claim):
    # In binary, 100.2 less 100 is a little more than 0.2.
    loss = parse_loss(text.format(claim.format("discrete([50, 100.2, 200])")))
    assert loss.cdf(0.2) == pytest.approx(2 / 3 if claim.startswith("discrete") else 0.5)
