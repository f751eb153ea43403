"""Limits and caps where they meet settlement, events, trend and yearly totals."""

import datetime
import math

import pytest
from pytest import approx
from scipy import integrate, stats

from tests.experience.support import MEMBERS, company, expected_loss, layers, members, solved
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
