import numpy as np
import pytest
from pytest import approx

from tests.experience.support import layers, pareto_claims, solved
from tests.submission.helpers import data, read, warned
from xlrisk.treaty import sensitivity

HEAVY = [["Year", "Loss"], *pareto_claims(1.2)]


@pytest.fixture(autouse=True)
def few_resamples(monkeypatch):
    monkeypatch.setattr(sensitivity, "_FEWEST_SAMPLES", 2)
    monkeypatch.setattr(sensitivity, "_MOST_SAMPLES", 2)


def said(solution, *words):
    return any(all(word in warning for word in words) for warning in solution.warnings)


@pytest.mark.parametrize(("family", "verdict"), [("pareto1", "Yes"), ("exponential", "No")])
def test_a_family_that_misses_the_large_claims_is_found_out(family, verdict):
    solution = solved(layers(HEAVY, [3e5, 7e5], Fit=family, Policy_limit=1e6, Reporting_threshold=1e5))
    name, basis, burnt, expected, within = solution.tables["back_test"].rows[-1]
    assert (name, basis, within) == ("300,000 xs 700,000", "per claim", verdict)
    assert burnt == approx(sum(max(loss - 7e5, 0) for _, loss in HEAVY[1:]) / 10)
    assert [expected] == approx(solution.tables["priced_layers"].column("Expected loss"), rel=1e-6)
    assert said(solution, "further from the burning cost", name) == (verdict == "No")


def test_a_stated_count_is_held_against_the_listings():
    assert said(solved(layers(HEAVY, Expected_claims=40)), "All losses burns at 5,690,639 against 11,381,278")
    assert not said(solved(layers(HEAVY, Expected_claims=21)), "burning cost")


def test_a_boundary_below_the_reporting_threshold():
    words = "boundary at 83,333", "reporting threshold, 100,000", "not priced"
    assert said(solved(layers(HEAVY, Reporting_threshold=1e5, Policy_limit=1e6)), *words)
    assert not said(solved(layers(HEAVY, Reporting_threshold=5e4, Policy_limit=1e6)), "not priced")


def counted(*counts):
    return [
        ["Year", "Loss"],
        *([2010 + year, 1e5] for year, count in enumerate(counts) for _ in range(count)),
    ]


def test_growth_or_a_short_last_year_is_told_with_both_retentions():
    counts = [25, 27, 24, 26, 28, 25, 7]
    solution = solved(layers(counted(*counts)))
    retention = solution.tables["layers"].rows[0][2]
    assert said(
        solution,
        "2016 has 7 claims after 25",
        f"would be 83,333 and not {retention:,.0f}",
        "Exposure history",
    )
    assert warned(read(layers(counted(10, 13, 16, 21, 26, 33))), "grows by about 27% a year")
    assert not read(layers(counted(22, 17, 25, 19, 24, 18))).warnings


def test_the_bootstrap_covers_the_true_expected_loss_as_often_as_it_says():
    rng, held = np.random.default_rng(11), 0
    for _ in range(60):
        counts = rng.negative_binomial(20, 0.5, 8)  # a mean of 20, and a variance of 40
        years, sizes = np.repeat(np.arange(2015, 2023), counts), rng.gamma(2, 50, counts.sum())
        csv = "Year,Loss\n" + "".join(f"{year},{size:.2f}\n" for year, size in zip(years, sizes, strict=True))
        losses = data(layers(None, Losses_file="x"), csv)
        samples = [losses.resample(rng) for _ in range(60)]
        low, high = np.quantile([each.expected_claims * each.total.mean for each in samples], [0.05, 0.95])
        held += low < 2000 < high
        assert len({each.variance_to_mean for each in samples}) > 1
    assert 50 <= held <= 58


@pytest.mark.parametrize("growth", [1.0, 1.12])
def test_years_that_vary_more_than_the_models_are_warned_of(growth):
    sizes = np.random.default_rng(2).lognormal(10, 0.8, (8, 100)) * growth ** np.arange(8)[:, None]
    rows = [[2015 + year, size] for year, row in enumerate(sizes.round().tolist()) for size in row]
    solution = solved(layers([HEAVY[0], *rows]))
    assert said(solution, "times as much as the model's", f"{sizes[-1].mean():,.0f} in 2022") == (growth > 1)


def test_cover_from_the_ground_up_on_a_listing_of_large_claims():
    assert said(solved(layers(HEAVY, [1e6, 0], Reporting_threshold=5e4)), "boundary at 0", "not priced")


def test_a_period_that_is_no_year_is_warned_of():
    assert warned(
        read(layers(HEAVY, Period_from="2026-01-01", Period_to="2026-06-30")), "181 days", "twelve months"
    )
    assert not warned(read(layers(HEAVY, Period_from="2026-07-01", Period_to="2027-06-30")), "twelve months")


def test_the_market_is_told_a_catastrophe_models_return_periods():
    table = solved(layers([["Rate", "Loss"], [0.05, 2e5], [0.005, 9e5]])).tables["return_periods"]
    assert table.rows[0] == (5, 0, 0)
    assert (table.rows[2], table.rows[-1]) == (
        (25, approx(2e5), approx(2e5)),
        (250, approx(9e5), approx(9e5)),
    )
