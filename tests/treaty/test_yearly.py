"""The short way to a party's VaR and TVaR for a year, against closed forms and the whole distribution."""

import numpy as np
import pytest
from scipy import optimize, stats

from xlrisk.losses import parse_loss, piecewise
from xlrisk.losses.sums import gridded
from xlrisk.treaty.exposure import Exposure
from xlrisk.treaty.yearly import yearly_tail

LEVELS = np.array([0.9, 0.99, 0.995])


def tail(model, claims, knots, slopes, variance_to_mean=1.0):
    exposure = Exposure(parse_loss(model), "claim", claims, variance_to_mean)
    total = exposure.yearly(piecewise(exposure.loss, knots, slopes))
    found = yearly_tail(exposure, np.array(knots, float), np.array(slopes, float), total.mean, LEVELS)
    return np.array(found), total


@pytest.fixture
def no_whole_distribution(monkeypatch):
    monkeypatch.setattr(gridded, "tabulated", None)


@pytest.mark.parametrize("claims", [0.02, 0.5, 12, 300])
def test_exponential_claims_add_up_to_gammas(no_whole_distribution, claims):
    """Above any excess the claims are exponential again, and fewer."""
    counts = np.arange(1, 600)
    weights = stats.poisson.pmf(counts, claims * np.exp(-0.7))

    def beyond(x):
        return weights @ stats.gamma.sf(x, counts)

    var = [
        optimize.brentq(lambda x, p=p: beyond(x) - p, 0, 600, xtol=1e-13) if beyond(0) > p else 0
        for p in 1 - LEVELS
    ]
    tvar = [
        x + (weights @ (counts * stats.gamma.sf(x, counts + 1)) - x * beyond(x)) / p
        for x, p in zip(var, 1 - LEVELS, strict=True)
    ]
    found, _ = tail("exponential(mean=1000)", claims, [0, 700], [0, 0.25])
    assert found == pytest.approx(250 * np.array([var, tvar]), rel=2e-7)


def test_a_thin_layer_is_exhausted_a_whole_number_of_times(no_whole_distribution):
    (var, _), _ = tail("exponential(mean=1e6)", 8, [0, 1e6, 1e6 + 10], [0, 1, 0])
    assert var.tolist() == (10 * stats.poisson.ppf(LEVELS, 8 / np.e)).tolist()


@pytest.mark.parametrize(
    ("model", "claims", "variance_to_mean"),
    [
        ("limit(pareto(1.25, 25000), 1e6)", 10, 1),
        ("lognormal(10, 1.5)", 3, 4),
        ("limit(lognormal(10, 1.5), 3e5)", 2, 0.5),
        ("pareto(0.9, 25000)", 1, 1),
        ("gamma(mean=1e5, cv=0.0001)", 40, 1),
        ("discrete([1e4, 7e4, 3e5], [0.7, 0.2, 0.1])", 6, 1),
    ],
)
@pytest.mark.filterwarnings("ignore:A total of several losses has a jump")
def test_it_agrees_with_the_whole_distribution(model, claims, variance_to_mean):
    found, total = tail(model, claims, [0, 2e4, 5e4, 2e5], [0, 0.5, 0.3, 0.2], variance_to_mean)
    assert found == pytest.approx(np.array([total.quantile(LEVELS), total.tvar(LEVELS)]), rel=3e-6)
