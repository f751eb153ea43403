"""From a workbook or from cells to the answer, and each fault to its cell."""

import json
import re

import pytest

from tests.submission.helpers import read, refusal, warned
from xlrisk import InputError, udfs
from xlrisk.models.placement.proposal.contents import year_facts
from xlrisk.report.editions import copies
from xlrisk.report.json_result import to_json
from xlrisk.solution import Edition

YEARS = [22, 28, 36, 40, 40, 40, 40, 55, 65, 100]
QUOTES = [
    ["Reinsurer", "Limit", "Excess", "Rate on line", "Max line", "Min line"],
    ["A", 35, 65, 0.2, 1, 0.25],
]
# Four years, of which one has no loss. The third has two events, and uses up a layer with no reinstatement.
EVENTS = [["Year", "Loss"], [1, 4], [3, 12], [3, 18], [4, 11]]
CAT = [["Reinsurer", "Limit", "Excess", "Premium", "Reinstatements"], ["A", 5, 10, 2, "1@100%"]]


def placement(quotes=QUOTES, losses=None, more=None, **labels):
    labels = {"Cost_of_capital": 0.15} | ({} if losses else {"Basis": "aggregate"}) | labels
    rows = [["Model", "placement"], *([key.replace("_", " "), value] for key, value in labels.items())]
    losses = losses or [["Loss"], *([year] for year in YEARS)]
    return {"Submission": rows, "Quotes": quotes, "Losses": losses, **(more or {})}


def changed(column, value):
    row = list(QUOTES[1])
    row[QUOTES[0].index(column)] = value
    return [*QUOTES, ["B", *row[1:]]]


def test_the_json_has_the_total_cost_and_the_lines():
    submission = read(placement())
    result = json.loads(to_json(submission.solve()))
    assert not submission.warnings
    assert result["tables"]["lines"]["rows"] == [["A", 35, 65, 1, 7]]
    figures = {figure["label"]: figure["value"] for figure in result["figures"]}
    assert figures["Total cost"] == pytest.approx(45.9565 + 7, abs=1e-4)


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        (placement(changed("Rate on line", None)), "Quotes!D3: The quote has no price."),
        (placement(changed("Max line", 1.2)), "Quotes!E3: The maximum line is 120%."),
        (placement(changed("Max line", 0.2)), "Quotes!F3: The minimum line of 25% is above"),
        (placement(changed("Rate on line", 19)), "Quotes!D3: The rate on line is 19, which is 1,900%."),
        (placement(changed("Limit", "Unlimited")), "Quotes!D3: An unlimited layer has no rate on line."),
        (placement(Budget=1.5), "Submission!B4: No minimum line fits a budget of 1.5."),
        (placement(Cost_of_capital=10), "Submission!B2: The cost of capital is 1,000%."),
        (placement(Risk_load=0.1), "Submission!B4: There is a Cost of capital and also a Risk load."),
        (placement(Return_period=0.005), "Submission!B4: The return period is 0.005."),
        (placement([CAT[0], [*CAT[1][:4], "2@100"]]), "Quotes!E2: A reinstatement costs"),
        (
            placement([["Reinsurer", "Limit", "Excess", "Rate"], ["A", 35, 65, 0.1]]),
            "Quotes!D2: A Rate is on",
        ),
        (placement(more={"Parties": [["Name", "Capacity"], ["A", 0]]}), "Parties!B2: The capacity is 0."),
    ],
)
def test_a_fault_is_refused_at_its_cell(sheets, message):
    assert refusal(sheets).startswith(message)


def test_doubts_are_warned_of():
    sheets = placement([*QUOTES, QUOTES[1]], more={"Parties": [["Name", "Capacity"], ["A", 5], ["AA", 9]]})
    submission = read(sheets)
    assert warned(submission, "more than once")
    assert warned(submission, "AA has a capacity but no quote")
    assert warned(submission, "more than its capacity")
    assert submission.solve().solution.answer[0].startswith("Keep the whole")


@pytest.mark.parametrize("weighted", [False, True])
def test_a_year_loss_table_is_used_exactly(weighted):
    rows = (
        [[*EVENTS[0], "Probability"], *([*row, 0.25] for row in [*EVENTS[1:], [2, 0]])]
        if weighted
        else EVENTS
    )
    deal = read(placement(CAT, rows, Cost_of_capital=0.5, **({} if weighted else {"Years": 4}))).deal
    # As in the next test.
    assert deal.purchase.cost == pytest.approx(2 + 9.85 + (25 - 9.85) / 3)


def test_a_few_calendar_years_are_simulated_and_the_proposal_says_so():
    rows = [EVENTS[0], *([2020 + year, loss] for year, loss in EVENTS[1:])]
    deal = read(placement(CAT, rows, Years_to_simulate=5000)).deal
    assert deal.years.gross.mean() == pytest.approx(45 / 4, rel=0.06)
    assert deal.years.quantile(deal.years.gross, 200) > 30
    assert "drawn afresh" in year_facts(deal)[0].note


def test_a_rate_is_on_the_subject_premium():
    quotes = [["Reinsurer", "Limit", "Excess", "Rate"], ["A", 35, 65, 0.05]]
    assert read(placement(quotes, Subject_premium=130)).deal.quotes[0].premium == pytest.approx(6.5)


def test_cells_keep_each_years_events_together_and_count_the_loss_free_years():
    with pytest.warns(match="only 4 years"):
        _, gross, net = udfs.PLACEMENT_COST(CAT, EVENTS, 0.5, years=4)
    # The years are 4, 0, 30 and 11. The layer pays 7 and 1, and reinstating 5 and 1 of that costs 2 and 0.4.
    assert gross[2:5] == pytest.approx([30, 30, 11.25])
    mean = (4 + 25 + 10.4) / 4
    assert net[1:] == pytest.approx([2, 25, 25, mean, (25 - mean) / 3, 2 + mean + (25 - mean) / 3])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((changed("Rate on line", 19), YEARS, 0.1), "quotes, item 2: The rate on line is 19"),
        (([["Reinsurer", "Limt"], ["A", 1]], YEARS, 0.1), "Did you mean Limit"),
        ((QUOTES[1:], YEARS, 0.1), "quotes: Give the headings"),
        ((QUOTES, EVENTS, 0.1), "years: The table has losses in 3 years"),
        ((QUOTES, "pareto(0.9, 10)", 0.1), r"losses: .*limit\(loss"),
        ((QUOTES, YEARS), "cost_of_capital: "),
    ],
)
def test_cells_name_the_argument_at_fault(arguments, message):
    with pytest.raises(InputError, match=message):
        udfs.PLACEMENT_LINES(*arguments)


def test_the_expiring_programme_is_costed_at_its_premium_and_claims_are_settled():
    expiring = [["From", "To", "Us", "Old Re", "Rate on line"], [0, 60, 1, 0, None], [60, 100, 0.5, 0.5, 0.3]]
    claims = [["Claim", "Loss"], ["a", 70], ["b", 40]]
    solution = read(placement(more={"Expiring": expiring, "Settlement": claims})).solve().solution
    # Half of 40 xs 60 cost 6, and took 2.5 and 20 off the two worst years.
    mean = 46.6 - 2.25
    assert solution.tables["programmes"].rows[1] == pytest.approx(
        ("Expiring", 6, 80, 80, mean, (80 - mean) * 15 / 115, 6 + mean + (80 - mean) * 15 / 115)
    )
    [point] = [each for each in solution.charts[2].series if each.name == "Expiring"]
    assert (point.x[0], point.y[0]) == pytest.approx((6, 80))
    assert solution.tables["settlement"].rows == (("a", 70, 65, 5), ("b", 40, 10, 30))


@pytest.mark.parametrize(("premium", "words"), [(None, "has none"), ("tba", "Expiring!E3")])
def test_an_expiring_layer_without_a_premium_is_not_taken_as_free(premium, words):
    rows = [[0, 60, 1, 0, None], [60, 70, 0, 1, premium], [70, 100, 0, 1, 5]]
    submission = read(placement(more={"Expiring": [["From", "To", "Us", "Old Re", "Premium"], *rows]}))
    assert warned(submission, words)
    assert submission.deal.expiring_cover is None


def test_the_market_is_told_the_layers_and_no_name_or_price():
    proposal = read(placement([QUOTES[0], ["Secret Re", 35, 65, 0.1987, 0.6, None]], Budget=6.543)).solve()
    [(_, market)], [(_, client)] = (copies(proposal, each) for each in (Edition.MARKET, Edition.CLIENT))
    assert market.solution.tables["order"].rows[0][1:4] == (35, 65, 0.6)
    assert not re.search(r"Secret|1987|6\.954|6\.543|4\.17|7\.60", repr(market.solution))
    assert client.solution.tables["bad_years"].rows == (
        ("No reinsurance", 65, 100, 100),
        ("Proposed", 65, 79, 79),
    )
    assert "walk_away" not in client.solution.tables


def test_the_hurricane_renewal(public):
    rates = {
        "Alpha": (0.19, 0.105, 0.055, 0.5),
        "Beta": (0.21, 0.1, 0.045, 0.4),
        "Gamma": (0.18, 0.115, 0.06, 0.25),
    }
    quotes = [["Reinsurer", "Limit", "Excess", "Rate on line", "Reinstatements", "Max line"]]
    for name, (*prices, line) in rates.items():
        layers = zip((3e6, 4e6, 5e6), (5e6, 8e6, 12e6), prices, strict=True)
        quotes += [[name, *layer, "1@100%", line] for layer in layers]
    labels = [["Model", "placement"], ["Cost of capital", 0.1], ["Losses file", "elt.csv"]]
    table = (public / "losses" / "elt_us_hurricane.csv").read_bytes()
    purchase = read({"Submission": labels, "Quotes": quotes}, table).deal.purchase
    assert purchase.cost == pytest.approx(8.24e6, abs=0.05e6)
    assert purchase.lines.max() == 0.5
