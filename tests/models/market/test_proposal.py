import numpy as np
import pytest
from pytest import approx

from xlrisk.errors import InputError
from xlrisk.submission import read_submission
from xlrisk.submission.template import write_submission

HEADINGS = ["Name", "Role", "Risk tolerance", "Loss model", "Weight"]
MILL = ["Mill", "insured", "log(wealth=60)", "discrete([0, 10, 40], [0.7, 0.2, 0.1])"]
BAKERY = ["Bakery", "insured", "power(wealth=50, aversion=3)", "discrete([0, 25], [0.8, 0.2])"]
INSURER = ["Cover", "Insurer", "power(wealth=200, aversion=2)", None]


def solved(*rows, **sheets):
    content = write_submission({"Submission": [["Model", "market"]], "Parties": [HEADINGS, *rows], **sheets})
    return read_submission("deal.xlsx", content).solve().solution


def test_the_insurer_may_stand_on_any_row():
    solution = solved(MILL, INSURER, BAKERY)
    assert solution.tables["parties"].column("Premium") == approx([4.686662, 5.188646], abs=1e-6)
    assert solution.tables["pooled"].column("Name") == ["Mill", "Bakery", "Cover"]
    assert solution.tables["insurer_tails"].column("Total indemnity")[-1] == approx(26.549302 + 21.764986)
    assert len(solution.tables["sensitivity"].rows) == 5 and not solution.warnings
    split = solution.splits[0]
    assert np.interp([10, 40], split.knots, split.payments["Cover"]) == approx([6.523185, 26.549302])


def test_weights_add_the_pareto_contract_and_count_against_the_insurers():
    plain = solved(INSURER, [*MILL, 0.9], [*BAKERY, 0.7]).tables["pareto"]
    doubled = solved([*INSURER, 2], [*MILL, 1.8], [*BAKERY, 1.4]).tables["pareto"]
    assert plain.column("Weight") == [0.9, 0.7] and doubled.rows == plain.rows


def test_a_listing_of_joint_scenarios_is_warned_of():
    listing = [["Mill", "Bakery"], [0, 0], [10, 25], [0, 0], [40, 0]]
    solution = solved(INSURER, MILL[:3], BAKERY[:3], Losses=listing)
    assert solution.tables["parties"].column("Expected loss") == [12.5, 6.25]
    assert any("needs independent losses" in warning for warning in solution.warnings)


def test_an_insured_with_no_losses_is_warned_of():
    solution = solved(INSURER, MILL, BAKERY[:3])
    assert solution.tables["parties"].rows[1] == approx(("Bakery", 0, 0, 0, 0))
    assert "No loss is given for 'Bakery'" in solution.warnings[0]
    assert "no loss to insure for Bakery" in solution.warnings[1]


def test_a_case_with_no_answer_is_left_out_with_the_reason():
    solution = solved(["Cover", "insurer", 12], ["Mill", "insured", 3, "exponential(10)"])
    assert "Insurer's capacity halved" not in solution.tables["sensitivity"].column("Case")
    assert any("capacity halved" in warning and "too heavy" in warning for warning in solution.warnings)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([INSURER, MILL, ["Bakery", "insurer", 5]], "Parties!B4: Cover is the insurer already"),
        ([MILL, BAKERY], "No party is an insurer"),
        ([[*INSURER[:3], "exponential(3)"], MILL], "Parties!D2: The insurer has no loss"),
        ([INSURER, MILL, [*BAKERY[:3], "pareto(3, 10)"]], "Parties!D4: The loss of Bakery has no upper"),
        ([INSURER, MILL, [*BAKERY[:2], "log(4)", BAKERY[3]]], "Parties!C4: The expected loss of Bakery"),
        ([INSURER, [*MILL, 1], BAKERY], "Parties!E4: The weight is blank"),
        ([INSURER, MILL, MILL], "Parties!A4: 'Mill' is named twice"),
    ],
)
def test_refusals_reach_the_cell(rows, message):
    with pytest.raises(InputError, match=message):
        solved(*rows)
