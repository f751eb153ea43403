import pytest
from scipy import stats

from xlrisk.losses import Discrete, parse_loss
from xlrisk.models.attitudes import parse_attitude
from xlrisk.models.descriptions import attitude_words, loss_words, principle_words
from xlrisk.models.principles import parse_principle


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("lognormal(mean=150000, cv=2.5)", "Lognormal (mean 150,000, coefficient of variation 2.5)"),
        ("discrete([0, 9e6], [0.99, 0.01])", "0 (99% chance) or 9,000,000 (1% chance)"),
        ("discrete([5])", "A fixed 5"),
        ("layer(pareto1(2, 10), 40, 20)", "Pareto I (shape 2, threshold 10), in the layer 40 xs 20"),
        (
            "compound(poisson(3), limit(exponential(2), 9))",
            "A Poisson (mean 3) number of claims, each exponential (mean 2), limited to 9",
        ),
        (
            "limit(compound(poisson(3), exponential(2)), 9)",
            "A Poisson (mean 3) number of claims, each exponential (mean 2); the whole limited to 9",
        ),
    ],
)
def test_a_loss_in_words(text, words):
    assert loss_words(parse_loss(text)) == words


@pytest.mark.parametrize(
    "text",
    [
        "scale(above(weibull(0.8, 10), 5), 1.1)",
        "tilt(limit(burr(2, 3, 10), 50), 0.01)",
        "piecewise(gpd(0.2, 5), [0, 10], [1, 0.5])",
        "sum(mbbefd(3, 100), inverse_gaussian(4, 2), beta(2, 3, 10))",
        "layer(compound(negbin(3, 2), loglogistic(3, 5)), unlimited, 5)",
        f"compound(binomial(5, 0.1), discrete({list(range(40))}))",
    ],
)
def test_no_model_text_is_left(text):
    assert not set("=[_") & set(loss_words(parse_loss(text)))


def test_losses_without_model_text_keep_their_description():
    assert loss_words(Discrete(range(2167))) == "2,167 listed outcomes"
    assert "gamma" in loss_words(parse_loss(stats.gamma(2)))


def test_principles_and_attitudes_in_words():
    assert principle_words(parse_principle("wang(0.15)")) == "Wang transform with a shift of 0.15"
    assert principle_words(parse_principle("expected")) == "Expected loss, with no loading"
    assert attitude_words(parse_attitude("log(wealth=12e6)")) == "Logarithmic utility, wealth 12,000,000"
    assert (
        attitude_words(parse_attitude("power(6e6, 3)")) == "Power utility, wealth 6,000,000, risk aversion 3"
    )
