"""Features that must keep each other's facts: limits, events, trend, filters, counts and settlement."""

import datetime
import math

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

from tests.experience.support import MEMBERS, company, expected_loss, layers, members, priced, solved
from tests.submission.helpers import read, sheets_of
from xlrisk.errors import InputError
from xlrisk.solution import Edition

LIMIT = 1e6
EVENTS = [
    ["Claim", "Event", "Year", "Loss"],
    *([f"c{n}", f"e{n // 3}", 2015 + n // 6, 1e5 * (1 + n * n % 13)] for n in range(48)),
]
CLAIMS = [
    ["Member", "Year", "Loss"],
    *([("North", "South")[n % 2], 2018 + n // 8, 1e5 * (1 + n * n % 13)] for n in range(48)),
]
TOTALS = [
    ["Member", "Year", "Loss"],
    *(
        [name, 2018 + n, size * (1 + n / 9)]
        for n in range(6)
        for name, size in (("North", 3e6), ("South", 4e5))
    ),
]
EXPOSURES = [
    ["Year", "Party", "Exposure"],
    *([2018 + n, name, 100] for n in range(6) for name, _ in MEMBERS[1:]),
]
TO_SETTLE = {"Settlement": [["Reference", "Loss"], ["Large", 2.5e6]]}
QUOTES = {
    "Quotes": [["Reinsurer", "Limit", "Excess", "Premium", "Reinstatements"], ["Re", 5e5, 5e5, 4e5, "2@100%"]]
}
YEAR = "compound(poisson(10), lognormal(12, 1.2))"


def quoted(losses=None, more=None, **labels):
    terms = {"Cost_of_capital": 0.1, "Years_to_simulate": 2000} | labels
    sheets = sheets_of("placement", None, losses, QUOTES | (more or {}), **terms)
    return {title: rows for title, rows in sheets.items() if rows}


def said(solution, words):
    return [warning for warning in solution.warnings if words in warning]


def test_a_captive_asks_for_cover_on_the_whole_of_an_event():
    terms = {"Premium": 5e6, "Retentions": "500000", "Reinsurance_cost": 0.01, "Capital": 2e6}
    solution = solved(company(EVENTS, Repeated_claims="add", Policy_limit=LIMIT, **terms))
    assert solution.tables["cover"].column("Limit") == [float("inf")]
    assert "unlimited cover in excess of 500,000" in solution.briefs[Edition.MARKET][0].lower()


@pytest.mark.parametrize("deal", [layers, quoted])
def test_an_event_is_settled_beyond_the_limit_of_one_claim(deal):
    solution = solved(deal(EVENTS, more=TO_SETTLE, Repeated_claims="add", Policy_limit=LIMIT))
    table = solution.tables["settlement"]
    assert "Not covered" not in [column.name for column in table.columns]
    assert sum(table.rows[0][2:]) == approx(2.5e6) and said(solution, "taken as an event")


@pytest.mark.parametrize(
    ("losses", "labels"),
    [
        (CLAIMS, {}),
        (CLAIMS, {"Basis": "per claim"}),
        (None, {"Basis": "per claim", "Loss_model": "lognormal(12, 1.2)", "Expected_claims": 10}),
    ],
)
def test_a_pool_settles_a_claim_only_up_to_the_limit(losses, labels):
    sheets = members(losses, more=TO_SETTLE, Policy_limit=LIMIT, **labels)
    if losses is None:
        sheets["Parties"] = [[*row, premium] for row, premium in zip(MEMBERS, ["Premium", 1, 1], strict=True)]
    solution = solved(sheets)
    assert solution.tables["settlement"].column("Not covered") == [1.5e6]
    [split] = solution.splits
    assert "up to the policy limit of 1,000,000" in split.note
    if labels:
        assert split.payments["North"][-1] + split.payments["South"][-1] == approx(LIMIT)


def test_a_limit_or_a_cap_on_members_yearly_totals_is_warned_of():
    rated = {"more": {"Exposure history": EXPOSURES}, "Coming_exposure": 200, "Claim_cap": 5e5}
    for labels, words in (
        ({"Policy_limit": LIMIT}, "limit was applied to each row"),
        (rated, "cap was applied"),
    ):
        assert said(solved(members(TOTALS, **labels)), words)
        assert not said(solved(members(CLAIMS, **labels)), words)


@pytest.mark.parametrize(
    ("column", "labels"),
    [(True, {}), (False, {"Policy_limit": LIMIT}), (False, {"Policy_limit": LIMIT, "Basis": "aggregate"})],
)
def test_the_claims_shown_have_the_trend_and_then_the_limit(column, labels):
    rows = [[year, size, LIMIT][: 2 + column] for year in range(2021, 2026) for size in (2e5, 4e5, 1e6)]
    tables = solved(quoted([["Year", "Loss", "Limit"][: 2 + column], *rows], Trend=0.25, **labels)).tables
    assert tables["losses_by_year"].column("Losses") == approx([2.5e5 + 5e5 + 1e6] * 5)
    assert tables["largest_claims"].column("Loss")[:6] == approx([1e6] * 5 + [5e5])
    assert tables["reconciliation"].column("Total")[:4] == approx([8e6, 10e6, 8.75e6, 8.75e6])
    assert tables["back_test"].column("Burning cost")[0] == approx(1.75e6)
    assert "trend of 25%" in tables["losses_by_year"].note


def test_quotes_apply_to_each_claim_of_a_sum_of_compounds():
    limited, _ = integrate.quad(stats.lognorm(1.2, scale=math.exp(12)).sf, 0, LIMIT)
    assert expected_loss(quoted(Loss_model=f"sum({YEAR}, {YEAR})", Policy_limit=LIMIT)) == approx(
        20 * limited
    )


@pytest.mark.parametrize("deal", [layers, quoted])
@pytest.mark.parametrize("labels", [{}, {"Basis": "aggregate"}])
def test_a_compound_that_is_counted_as_one_claim_is_warned_of(deal, labels):
    counted = read(deal(None, Loss_model=YEAR, Expected_claims=10, **labels))
    assert said(counted, "taken as the size of one claim")
    assert not said(read(deal(None, Loss_model=YEAR, Basis="aggregate")), "one claim")


@pytest.mark.parametrize("model", [YEAR, f"sum({YEAR}, {YEAR})"])
def test_a_limit_does_not_pass_a_year_off_as_a_pools_claim(model):
    sheets = members(None, Basis="per claim", Loss_model=model, Expected_claims=10, Policy_limit=LIMIT)
    sheets["Parties"] = [[*row, premium] for row, premium in zip(MEMBERS, ["Premium", 1, 1], strict=True)]
    with pytest.raises(InputError, match="a claim's size"):
        read(sheets)


def test_a_claim_free_member_that_grows_is_warned_of():
    claims = [row for row in CLAIMS if row[0] != "South"]

    def pool(coming):
        sheets = members(claims, more={"Exposure history": EXPOSURES})
        sheets["Parties"] = [
            [*row, n] for row, n in zip(MEMBERS, ["Coming exposure", 100, coming], strict=True)
        ]
        return said(read(sheets), "By the credibility rates")

    assert not pool(100) and "South" in pool(2000)[0]


def test_dated_rows_are_claims_even_if_no_year_has_two():
    rows = [[datetime.date(2018 + n, 2 + n, 9), size] for n, size in enumerate([9e5, 6e5, 8e5])]
    history = {"Exposure history": [["Year", "Exposure"], *([2018 + n, 100] for n in range(4))]}
    labels = {"Coming_exposure": 300, "Data_from": 2018, "Data_to": 2021, "Policy_limit": LIMIT}
    sheets = layers([["Date", "Loss"], *rows], more=history, Basis="aggregate", **labels)
    assert expected_loss(sheets) == approx(3 * 2.3e6 / 4)


QUARTERLY = [
    ["Date", "Line", "Loss"],
    *(
        [datetime.date(year, month, 10), "Property" if year > 2021 else "Motor", 1e5]
        for year in range(2014, 2026)
        for month in (2, 5, 8, 11)
    ),
]


@pytest.mark.parametrize(
    ("keep", "labels", "claims"),
    [
        ("Line = Property; Date >= 2016-01-01", {"Data_from": 2016, "Data_to": 2025}, 1.6),
        ("Line = Property; Date > 2015-12-31", {}, 1.6),
        ("Date >= 2022-07-01; Date <= 2025-06-30", {}, 4),
        ("Date < 2016-07-01", {}, 4),
        ("Date >= 2000-01-01", {}, 4),
    ],
)
def test_the_period_is_what_a_condition_on_the_date_keeps(keep, labels, claims):
    assert expected_loss(layers(QUARTERLY, Keep_rows=keep, **labels)) == approx(claims * 1e5, rel=5e-3)


def test_weighted_years_cannot_be_filtered():
    rows = [["PeriodId", "Weight", "EventId", "Loss"], *([n, 0.01, n, 1e5] for n in range(1, 101, 2))]
    with pytest.raises(InputError, match="weights are those of all"):
        read(layers(rows, Keep_rows="PeriodId <= 50"))


def test_a_late_first_claim_does_not_shift_the_years_of_an_exposure_history():
    days = [datetime.date(2021, 7, 3) + datetime.timedelta(7 * n) for n in range(130)]
    history = {"Exposure history": [["Year", "Exposure"], [2021, 100], [2022, 200], [2023, 200]]}
    rows = [["Date", "Loss"], *([day, 1e5] for day in days)]
    assert expected_loss(layers(rows, more=history, Coming_exposure=250, Period_from="2024-01-01")) == approx(
        130e5 * 250 / (100 * 184 / 365 + 400)
    )
    assert said(read(layers(rows, more=history, Coming_exposure=250)), "If those are calendar years")


def test_a_loss_free_first_year_lifts_the_reporting_threshold_too():
    rows = [["Year", "Loss"], *([year, size] for year in (2016, 2017) for size in (1050, 3000))]
    labels = {
        "Reporting_threshold": 1000,
        "Claims_inflation": 0.08,
        "Inflate_to_year": 2026,
        "Data_from": 2012,
    }
    assert read(layers(rows, **labels))._pricing.source.experience.listing.complete_from == approx(
        1000 * 1.08**14
    )


def test_a_total_without_the_small_claims_is_warned_of_whatever_the_count():
    rows = [row[1:] for row in CLAIMS]
    for sheets in (
        layers(rows, Reporting_threshold=1e5, Basis="aggregate", Expected_claims=8),
        layers(rows, [1e6, 4e6, None, "aggregate"], Reporting_threshold=1e5),
    ):
        assert said(solved(sheets), "The smaller ones are not priced")


@pytest.mark.parametrize(("scales", "limits"), [((300, 1500), (1000, 1000)), ((600, 600), (400, 1500))])
def test_a_fit_keeps_each_members_mean_within_its_limits(scales, limits):
    sizes = np.exp(stats.norm.ppf((np.arange(200) + 0.5) / 200))
    paid = [np.minimum(by * sizes, limit) for by, limit in zip(scales, limits, strict=True)]
    rows = [
        [2016 + n % 10, name, float(size), limit]
        for name, own, limit in zip(("North", "South"), paid, limits, strict=True)
        for n, size in enumerate(own)
    ]
    losses = read(members([["Year", "Party", "Loss", "Limit"], *rows], Fit="lognormal")).deal.losses
    assert [losses.portfolio.marginal(n).mean for n in (0, 1)] == approx(
        [own.sum() / 10 for own in paid], rel=0.02
    )


def test_a_pools_stated_count_reaches_the_priced_layers():
    rows = [["Year", "Party", "Loss"], *([2016 + n // 2, MEMBERS[1 + n % 2][0], 1500] for n in range(12))]
    assert priced(
        members(rows, [1000, 1000, None, "per claim"], Basis="per claim", Expected_claims=6)
    ) == approx([3000])


def test_the_market_gets_the_return_periods_of_the_years_that_the_model_uses():
    rows = [["YearID", "EventID", "Loss"], *([n, n, 9e5] for n in range(1, 1000, 8) for _ in range(3))]

    def periods(**labels):
        cheap = {"Quotes": [["Reinsurer", "Limit", "Excess", "Premium"], ["Re", 5e5, 5e5, 1e4]]}
        return solved(quoted(rows, cheap, Years=1000, **labels)).tables["return_periods"].rows

    apart, added = periods(Repeated_claims="separate"), periods(Repeated_claims="add", Policy_limit=LIMIT)
    assert (apart[0][1:], apart[1][1:], added[1][1:]) == ((0, 0), (2.7e6, 9e5), (2.7e6, 2.7e6))
    counted = periods(Repeated_claims="separate", Expected_claims=3, Variance_to_mean=1)
    assert counted[1][1] == approx(9e5 * stats.poisson(3).ppf(0.9))


def test_single_rows_never_pass_for_years():
    assert said(read(company([row[1:] for row in CLAIMS], Sum_by="row")), "for one event")
    with pytest.raises(InputError, match="must be summed by year"):
        read(members(CLAIMS, more={"Exposure history": EXPOSURES}, Coming_exposure=200, Sum_by="row"))


def test_the_sensitivity_says_when_the_limits_move_with_the_losses():
    rows = [[*row[1:], limit] for row, limit in zip(CLAIMS, ["Limit", *[LIMIT] * 48], strict=True)]
    assert "limits move with them" in solved(layers(rows)).tables["sensitivity"].note
    assert (
        "limits move"
        not in solved(layers([row[:2] for row in rows], Policy_limit=LIMIT)).tables["sensitivity"].note
    )
