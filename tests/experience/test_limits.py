"""Limits hold from the listing through the fit into every model, and a priced layer knows its basis."""

import math

import numpy as np
import pytest
from pytest import approx

from tests.experience.support import (
    ROWS,
    company,
    expected_loss,
    layers,
    members,
    pareto_claims,
    priced,
    solved,
)
from tests.submission.helpers import data, read, refusal, warned
from xlrisk.treaty.annual import parse_reinstatements

COMPOUND = "compound(poisson(40), limit(lognormal(mean=125000, cv=4), at=1e7))"


def test_a_claim_at_the_labels_limit_is_censored():
    rows = pareto_claims(1)
    sheets = layers(
        [["Year", "Loss"], *rows], [5e5, 5e5], Policy_limit=1e6, Fit="gpd", Reporting_threshold=1e5
    )
    assert priced(sheets) == approx([sum(max(loss - 5e5, 0) for _, loss in rows) / 10], rel=2e-3)


@pytest.mark.parametrize("by_label", [True, False])
def test_the_limit_applies_again_to_the_fitted_claims(by_label):
    rows = pareto_claims(1.2)
    sizes = np.array([loss for _, loss in rows])
    shape = (sizes < 1e6).sum() / np.log(sizes / 1e5).sum()
    listing = (
        [["Year", "Loss"], *rows]
        if by_label
        else [["Year", "Loss", "Policy limit"], *([*row, 1e6] for row in rows)]
    )
    sheets = company(listing, Fit="pareto1", Reporting_threshold=1e5, Policy_limit=1e6 if by_label else None)
    assert expected_loss(sheets) == approx(20 * 1e5 * (shape - 10 ** (1 - shape)) / (shape - 1), rel=1e-6)


def test_many_different_limits_keep_their_mean():
    rng = np.random.default_rng(1)
    limits, sizes = rng.uniform(5, 500, 300).round(3), rng.exponential(60, 300).round(3)
    paid = np.minimum(sizes, limits)
    mean = paid.sum() / (paid < limits).sum()
    loss = data(
        layers([["Loss", "Limit"], *np.column_stack([paid, limits]).tolist()], Fit="exponential")
    ).total
    assert loss.mean == approx(np.mean(mean * -np.expm1(-limits / mean)), rel=1e-4)


def test_the_limit_is_on_each_claim_and_not_on_the_year():
    rows = pareto_claims(1.2)
    sheets = layers([["Year", "Loss"], *rows], Basis="aggregate", Policy_limit=5e5, Trend=0.1)
    assert expected_loss(sheets) == approx(sum(min(1.1 * loss, 5e5) for _, loss in rows) / 10)
    assert read(sheets).deal.layers.tops[-1] == math.inf


def test_inflation_does_not_lift_a_limit():
    rows = [["Year", "Loss", "Policy limit"], [2020, 1e6, 1e6], [2021, 900e3, 1e6], [2022, 200e3, 1e6]]
    sheets = layers(rows, [1e6, 1e6], Claims_inflation=0.1, Inflate_to_year=2023)
    assert expected_loss(sheets) == approx(740_000)
    with pytest.warns(match="No claim reaches"):
        assert priced(sheets) == [0]


def test_a_ground_up_loss_is_held_to_its_limit():
    rows = [
        ["Year", "Ground up loss", "Policy limit"],
        *([*row, 1e6] for row in ([2020, 3e6], [2021, 9e5], [2022, 2e5], [2022, 2e5])),
    ]
    assert expected_loss(layers(rows)) == approx(2.3e6 / 3)


def test_the_label_limits_the_claims_of_model_text_and_of_an_event_table():
    text = "compound(poisson(2), exponential(100))"
    assert expected_loss(company(None, Loss_model=text, Policy_limit=50)) == approx(200 * -math.expm1(-0.5))
    assert expected_loss(company([["Rate", "Loss"], [2, 10], [1, 100]], Policy_limit=50)) == approx(70)
    assert "has only a year's total" in refusal(company(None, Loss_model="exponential(100)", Policy_limit=50))


BY_MEMBER = [
    ["Year", "Member", "Loss"],
    [2021, "North", 300e3], [2021, "North", 100e3], [2021, "South", 200e3], [2022, "South", 150e3],
    [2022, "South", 150e3], [2023, "North", 400e3], [2023, "South", 100e3],
]  # fmt: skip


def test_a_layer_on_a_listing_by_member_is_per_claim_unless_it_says_otherwise():
    sheets = members(BY_MEMBER, [250e3, 250e3], [250e3, 250e3, None, "aggregate"])
    assert priced(sheets) == approx([2e5 / 3, 5.5e5 / 3])
    assert priced(sheets, column="Basis") == ["per claim", "aggregate"]


def test_a_layer_on_a_compound_is_per_claim_if_it_has_reinstatements():
    assert priced(company(None, [9e6, 1e6, "2@100%"], Loss_model=COMPOUND)) == approx([897_266], abs=1)
    sheets = company(None, [100, 100], Loss_model="compound(poisson(2), discrete([150]))")
    whole = 50 * 2 * math.exp(-2) + 100 * (1 - 3 * math.exp(-2))
    assert warned(
        read(sheets),
        f"the year's total, at an expected loss of {whole:.2f}",
        "each claim it would be 100.",
        "Basis",
    )
    assert "The losses are totals" in refusal(
        company(None, [1, 1, None, "per claim"], Loss_model="exponential(100)")
    )


def test_unlimited_reinstatements_can_be_paid_for():
    table = solved(layers([["Year", "Loss"], *ROWS], [200e3, 100e3, "Unlimited @ 100%"])).tables[
        "priced_layers"
    ]
    assert table.column("Expected loss") + table.column("Premium") == approx([5e5 / 3, 1e6 / 11])
    assert parse_reinstatements("unlimited @ 100%") != parse_reinstatements("1@100%")


def test_a_listing_by_member_can_have_a_fitted_tail():
    rng = np.random.default_rng(5)
    sizes, north = rng.exponential(100, 300).round(2), np.arange(300) % 3 == 0
    rows = [[2015 + i % 10, "North" if north[i] else "South", size] for i, size in enumerate(sizes.tolist())]
    portfolio = data(members([BY_MEMBER[0], *rows], Fit="exponential", Threshold=150)).portfolio
    large = sizes > 150
    assert portfolio.marginal(0).mean == approx(
        (sizes[north & ~large].sum() + sizes[large].sum() / 3) / 10, rel=1e-6
    )
    assert (portfolio.total().mean, portfolio.total().highest) == approx(
        (sizes.sum() / 10, math.inf), rel=1e-6
    )


def test_without_a_threshold_each_member_keeps_its_own_mean_claim_and_limit():
    sizes = np.random.default_rng(6).exponential(100, 200).round(2).tolist()
    rows = [[2015 + i % 10, *(("North", x) if i < 100 else ("South", 9 * x))] for i, x in enumerate(sizes)]
    portfolio = data(members([BY_MEMBER[0], *rows], Fit="exponential")).portfolio
    assert [portfolio.marginal(n).mean for n in (0, 1)] == approx(
        [sum(sizes[:100]) / 10, 0.9 * sum(sizes[100:])], rel=1e-6
    )
    limited = [[*BY_MEMBER[0], "Limit"], *([*row, 50 if row[1] == "North" else None] for row in rows)]
    assert data(members(limited, Fit="exponential")).portfolio.marginal(0).severity.highest == 50


def test_the_limit_stands_in_the_schedule_and_leaves_nothing_unpriced():
    solution = solved(members(BY_MEMBER, Basis="per claim", Policy_limit=250e3))
    assert [term.value for term in solution.terms if term.label == "Policy limit"] == [250e3]
    assert not any("No loss in the data" in warning for warning in solution.warnings)


def test_a_bare_free_is_one_reinstatement_with_a_warning():
    assert warned(read(layers([["Year", "Loss"], *ROWS], [1e5, 1e5, "Free"])), "one free one")
