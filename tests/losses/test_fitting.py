import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from xlrisk import InputError
from xlrisk.errors import collecting_warnings
from xlrisk.losses import parse_loss
from xlrisk.losses.fitting import (
    FAMILIES,
    compare,
    comparison_table,
    estimate_trend,
    fit,
    tail_chart,
    trended,
    with_fitted_tail,
)
from xlrisk.udfs import LOSS_FIT

CLAIMS = np.random.default_rng(3).lognormal(2, 1.2, 400)


@pytest.mark.parametrize(
    ("file", "threshold", "count", "shape", "scale"),
    [
        ("danish", 10, 109, 0.4970, 6.975),
        ("danish", 20, 36, 0.6842, 9.635),
        ("norwegian", 5000, 611, 0.6515, 3997),
    ],
)
def test_tails_of_public_fire_claims(public, file, threshold, count, shape, scale):
    result = fit(pd.read_csv(public / "losses" / f"{file}_fire.csv")["Loss"], "gpd", threshold)
    assert result.count == count
    assert [result.parameters["shape"], result.parameters["scale"]] == pytest.approx([shape, scale], rel=1e-4)


def test_censored_liability_claims_match_scipy(public):
    listing = pd.read_csv(public / "losses" / "loss_alae.csv")
    result = fit(listing["Loss"], "lognormal", limits=listing["Limit"])
    mu, sigma = stats.norm.fit(
        stats.CensoredData.right_censored(np.log(listing["Loss"]), listing["Censored"] == 1)
    )
    assert result.censored == 34
    assert list(result.parameters.values()) == pytest.approx([mu, sigma], rel=1e-4)


def test_closed_form_estimates_with_a_threshold_and_a_limit():
    seen = np.minimum(CLAIMS[CLAIMS > 5], 40)
    exact = np.count_nonzero(seen < 40)
    with collecting_warnings():
        exponential, pareto = (
            fit(np.minimum(CLAIMS, 40), family, 5, 40) for family in ("exponential", "pareto1")
        )
    mean = (seen - 5).sum() / exact
    assert exponential.loss.mean == pytest.approx(5 + mean, rel=1e-6)
    assert exponential.aic == pytest.approx(2 + 2 * exact * (math.log(mean) + 1))
    assert pareto.parameters["shape"] == pytest.approx(exact / np.log(seen / 5).sum(), rel=1e-6)


@pytest.mark.parametrize(
    ("family", "theirs"),
    [
        ("gamma", stats.gamma),
        ("lognormal", stats.lognorm),
        ("weibull", stats.weibull_min),
        ("pareto", stats.lomax),
        ("gpd", stats.genpareto),
        ("burr", stats.burr12),
        ("loglogistic", stats.fisk),
        ("inverse_gaussian", stats.invgauss),
    ],
)
def test_likelihoods_match_scipys_in_any_unit(family, theirs):
    result = fit(CLAIMS, family)
    assert result.log_likelihood == pytest.approx(
        theirs.logpdf(CLAIMS, *theirs.fit(CLAIMS, floc=0)).sum(), abs=1e-4
    )
    assert not result.at_edge
    assert fit(CLAIMS * 1e12, family).loss.quantile(0.99) == pytest.approx(
        1e12 * result.loss.quantile(0.99), rel=1e-5
    )


def test_the_tail_distance_is_the_right_tail_anderson_darling_statistic():
    result, n = fit(CLAIMS, "weibull"), len(CLAIMS)
    levels = result.loss.cdf(np.sort(CLAIMS))
    expected = n / 2 - 2 * levels.sum() - (2 * np.arange(1, n + 1) - 1) @ np.log1p(-levels[::-1]) / n
    assert result.distance == pytest.approx(expected, rel=1e-7)


def test_the_true_family_ranks_first():
    fits = compare(CLAIMS)
    table = comparison_table(fits, model_text=True)
    assert sorted(one.family for one in fits) == sorted(FAMILIES)
    assert fits[0].family == "lognormal"
    assert table.column("AIC above best") == sorted(table.column("AIC above best"))
    assert parse_loss(table.column("Model")[0]).mean == fits[0].loss.mean


def test_a_listed_body_with_a_fitted_tail():
    claims = np.append(CLAIMS, np.zeros(100))
    tail = fit(claims, "Generalised Pareto", 20)
    loss = with_fitted_tail(claims, tail)
    assert loss.cdf([0, 3, 20]) == pytest.approx([np.mean(claims <= x) for x in (0, 3, 20)])
    assert loss.excess(50) == pytest.approx(np.mean(claims > 20) * tail.loss.excess(50))
    listed = tail_chart(claims, tail).series[0]
    assert (listed.x[-1], listed.y[-1]) == pytest.approx((claims.max(), 0.5 / tail.count))


def test_claims_censored_in_the_body_pass_their_weight_upwards():
    claims, limits = [1, 2, 3, 11, 13, 19], [9, 2, 9, 99, 99, 99]
    with collecting_warnings():
        loss = with_fitted_tail(claims, fit(claims, "exponential", 10, limits), limits)
    assert loss.sf([1, 2, 3]) == pytest.approx([5 / 6, 5 / 6, 5 / 8])


@pytest.mark.parametrize(
    ("claims", "family", "message"),
    [
        (CLAIMS[:10], "gamma", "only 10 claims"),
        (np.append(CLAIMS, 0), "gamma", "leaves out 1 claim of 0"),
        (np.linspace(1, 2, 50), "pareto", "edge"),
        (CLAIMS**3, "gpd", "mean is infinite"),
    ],
)
def test_doubtful_fits_warn(claims, family, message):
    with collecting_warnings() as warnings:
        fit(claims, family)
    assert message in " ".join(warnings)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((CLAIMS, "lognorml"), "family: .*Did you mean 'lognormal'"),
        ((CLAIMS, "gpd", 1e9), "threshold: .*Lower the threshold"),
        (([5, 5, 5, 5], "gamma"), "3 different claims"),
        ((CLAIMS, "gpd", 0, [1, 2]), "limits: There are 2 limits for 400"),
        ((CLAIMS, "gpd", 0, 0), "above 0"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(InputError, match=message):
        fit(*arguments)


def test_a_fit_has_only_its_settled_digits():
    logs = np.log(CLAIMS)
    assert fit(CLAIMS, "lognormal").loss.text == f"lognormal(mu={logs.mean():.6f}, sigma={logs.std():.7g})"
    assert fit(CLAIMS, "exponential").loss.text == f"exponential(mean={CLAIMS.mean():.7g})"


@pytest.mark.parametrize("claims", [CLAIMS[:60], np.linspace(1, 2, 50), CLAIMS[CLAIMS > 20]], ids=len)
def test_the_last_bits_of_the_claims_do_not_show(claims):
    jittered = claims * (1 + 4e-16 * np.random.default_rng(0).standard_normal(len(claims)))
    first, second = (
        comparison_table(compare(each, 0.9 * claims.min()), model_text=True) for each in (claims, jittered)
    )
    assert first.column("Model") == second.column("Model")


def test_a_family_without_a_fit_is_said_to_have_none():
    # A Pareto's spread exceeds its mean, so on even claims its likelihood rises towards the exponential.
    claims = np.linspace(1, 2, 50)
    rows = {row[0]: row[1:] for row in comparison_table(compare(claims)).rows}
    assert rows["Pareto II"][:-1] == (None,) * 5
    assert rows["Pareto II"][-1].startswith("No fit")
    assert not fit(claims, "best").at_edge
    with collecting_warnings(), pytest.raises(InputError, match="There is no pareto fit"):
        LOSS_FIT(claims.tolist(), "pareto")


def test_trend():
    assert trended([100, 100], [2020, 2022], 0.1) == pytest.approx([121, 100])
    assert trended([100], [2020], 0.1, 2021) == pytest.approx([110])
    years = np.arange(400) // 40 + 2010
    claims = CLAIMS * 1.07 ** (years - 2010)
    line = stats.linregress(years, np.log(claims))
    assert estimate_trend(claims, years) == pytest.approx(
        (math.expm1(line.slope), math.exp(line.slope) * line.stderr)
    )
    with pytest.raises(InputError, match="not 5"):
        trended([1], [2020], 5)
    with pytest.raises(InputError, match="not dates"):
        trended([1, 1], [44_000, 45_000], 0.05)
