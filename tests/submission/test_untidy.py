"""Totals, units and stray figures, each of which once changed an answer without a word."""

import pytest

from tests.submission.helpers import PARETO, PAYERS, data, keatinge, pool, read, refusal, sheets_of, warned

LOSSES = [[110], [230], [370], [410]]
JOINT = [["A", "B"], [10, 100], [200, 0], [400, 200]]
MARKET = [
    ["Name", "Role", "Risk tolerance"],
    ["I", "insurer", 900],
    ["A", "insured", 500],
    ["B", "insured", 300],
]
TREE = [["Name", "Reinsurer", "Risk tolerance"], ["I", None, 900], ["A", "I", 500], ["B", "I", 300]]


def labelled(*rows):
    sheets = keatinge(Loss_model=PARETO)
    sheets["Submission"] += rows
    return sheets


@pytest.mark.parametrize(("model", "parties"), [("fairporex", PAYERS), ("market", MARKET), ("tree", TREE)])
def test_a_party_that_should_have_losses_is_warned_of(model, parties):
    def modelled(of_b):
        models = {"Name": "Loss model", "A": "exponential(9)", "B": of_b}
        return sheets_of(model, [[*row, models.get(row[0])] for row in parties])

    for sheets in (
        modelled(None),
        sheets_of(model, parties, [["A"], [1], [5]]),
        sheets_of(model, parties, [["A", "B"], [1], [5]]),
        sheets_of(model, parties, [["Year", "Party", "Loss"], [2020, "A", 1], [2021, "A", 5]]),
    ):
        assert warned(read(sheets), "No loss is given for 'B', so 0 was used")
    assert not read(modelled(0)).warnings


def test_the_insurers_own_column_may_stay_empty():
    submission = read(sheets_of("market", MARKET, [["I", "A", "B"], [None, 1, 2], [None, 3, 4]]))
    assert submission.deal.losses.portfolio.block.tolist() == [[0, 1, 2], [0, 3, 4]]
    assert not submission.warnings
    assert "Losses!B1: The column is empty" in refusal(pool([["Year", "A", "B"], [2020], [2021]]))


@pytest.mark.parametrize("word", ["Total", "Subtotal of year", "Fire total"])
@pytest.mark.parametrize("as_csv", [False, True])
def test_a_subtotal_that_keeps_its_year_is_no_claim(word, as_csv):
    rows = [["Year", "Claim", "Loss"], [2020, "a", 1], [2020, "b", 3], [2020, word, 4], [2021, "c", 7]]
    rows += [[2021, word, 7]]
    text = "\n".join(",".join(map(str, row)) for row in rows)
    submission = read(keatinge(Losses_file="x.csv"), text) if as_csv else read(keatinge(rows))
    assert submission.deal.losses.loss.values.tolist() == [1, 3, 7]
    assert warned(submission, "Taken for a total", "rows 4 and 6")


def test_a_total_loss_is_a_claim_and_other_summaries_are_not():
    marine = [["Loss", "Notes"], [50, "Partial"], [50, "Total"], [20, "Partial"], [900, "Total"]]
    assert data(keatinge(marine)).loss.mean == pytest.approx(255)
    rows = [["Claim", "Loss"], ["a", 1], ["b", 2], ["c", 9], ["Totaal", 12], ["Average claim", 4]]
    assert data(keatinge([*rows, ["Number of claims", 3]])).loss.values.tolist() == [1, 2, 9]


def test_a_row_of_units_is_no_loss():
    submission = read(keatinge([["Claim", "Loss"], ["-", "EUR 000s"], ["a", 5], ["b", 7]]))
    assert submission.deal.losses.loss.mean == 6
    assert warned(submission, "Row 2 was taken for units ('EUR 000s')")


@pytest.mark.parametrize(
    ("sheets", "words"),
    [
        (pool([*JOINT, [610, 300]]), "Losses!A5: This row equals the sum"),
        (keatinge([["Loss"], [1120], *LOSSES]), "Losses!A2: This row equals the sum"),
        (keatinge([["Loss"], *LOSSES, [1120], [280]]), "Losses!A6: This row equals the sum"),
        (labelled() | {"Settlement": [["Loss"], *LOSSES, [1120]]}, "Settlement!A6: This row equals the sum"),
        (
            keatinge([["Loss", "Notes"], *LOSSES, [1120, "Total"], [280, "Mittel"]]),
            "below the total in row 6",
        ),
        (keatinge([["Loss"], [5], [6], [None, 7]]), "not read: without a heading (B)"),
        (keatinge([["Loss", "Probability"], *LOSSES]), "Losses!B1: The column is empty"),
        (
            pool(JOINT, [["Name", "Risk tolerance (€m)"], ["A", 5], ["B", 3]]),
            "Parties!B1: 'Risk tolerance (€m)'",
        ),
        (keatinge([["Loss (EURm)"], *LOSSES]), "names a unit"),
        (keatinge([["Loss [TEUR]"], *LOSSES]), "names a unit"),
        (keatinge([["Loss", "Rate (%)"], [5, 2], [6, 1]]), "Losses!B1: 'Rate (%)' names a unit"),
        (keatinge([["Amounts in EUR 000s"], [], ["Loss"], *LOSSES]), "Losses!A1: 'Amounts in EUR 000s'"),
        (
            keatinge([["Loss"], [5], ["2.5m"]], Units="thousands"),
            "A3: '2.5m' was read as 2,500,000 thousands",
        ),
        (keatinge([["Loss"], ["1.401,40"], [2.345]]), "Losses!A3: The cell holds the number 2.345"),
        (labelled(["Policy limit", 5, "million"]), "read as 5, and the unit 'million'"),
        (labelled(["Trend", 0.5, "%"]), "Trend was read as 50%"),
        (labelled(["Policy limit", 1e6, 2e6]), "Not read: '2000000' in C3"),
        (labelled(["Policy limit"], [1e6]), "Not read: '1000000' in A4"),
        (labelled(["Policy limit", None, None, 1e6]), "Not read: '1000000' in D3"),
    ],
)
def test_what_could_be_misread_is_warned_of(sheets, words):
    assert warned(read(sheets), words)


@pytest.mark.parametrize("title", ["Claims above 1,000,000", "Claims above CHF 1'000", "Up to 5 million"])
def test_an_amount_in_a_title_is_no_unit(title):
    assert not read(keatinge([[title], ["Loss (EUR)"], *LOSSES])).warnings


def test_a_label_out_of_line_never_means_no_limit():
    assert read(labelled([None, "Policy limit", 1e6])).deal.policy_limit == 1e6
    assert "Did you mean 'Policy limit'?" in refusal(labelled(["Policy limt", None, 1e6]))
    assert "holds a label and its value" in refusal(labelled(["Policy limit 1,000,000"]))
    assert "If there is none, clear the cell" in refusal(labelled(["Policy limit", "n/a"]))


def test_too_many_years_to_fit_are_refused_before_the_memory_is_taken():
    years = [["Year", "Loss"], *([year, year**2] for year in range(1, 30))]
    assert refusal(pool(years, PAYERS, Years=1e9, Fit="lognormal")).startswith("Submission!B2: Yearly totals")


def test_the_shares_of_an_expiring_programme_are_told_from_its_prices():
    def names(*rows):
        return list(read(labelled() | {"Expiring": rows}).deal.expiring.names)

    assert names(["From", "To", "A", "Premium", "ROL"], [0, "Unlimited", 1, 40, 0.1]) == ["A"]
    assert names(["A", "B", "From", "To"], [0.5, 0.5, 0, "Unlimited"]) == ["A", "B"]
