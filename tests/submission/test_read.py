import datetime
import math
from dataclasses import fields, replace

import pytest

from tests.submission.helpers import INSURERS, MEMBERS, PARETO, keatinge, pool, read, refusal, total, warned
from xlrisk.errors import AccuracyError, InputError, warn
from xlrisk.solution import Cover
from xlrisk.submission.forms.common import COVER, LOSS_MODEL
from xlrisk.submission.readers import schedules

DEAL = keatinge(Loss_model=PARETO, Policy_limit=1e6)
EXPIRING = [["Layer", "From", "To", "A", "B"], [1, 0, "100k", 1, None], [2, 1e5, "Unlimited", "25%", 0.75]]


def understood(submission):
    labels, parties = submission.inputs
    return sorted(row[:2] for row in labels.rows), parties.rows


def test_a_sheet_as_people_lay_it_out_reads_as_a_clean_one():
    def shifted(rows):
        return [["Renewal 2027"], [], *([None, None, *row] for row in rows)]

    def merge(book):
        book["MEMBERS"].merge_cells("A1:E1")

    labels = [
        ["Label", None, "Value"],
        [" MODEL: ", None, "Keatinge"],
        ["loss-model", None, PARETO.upper(), "agreed", "Policy limit (USD)", "$1m"],
    ]
    parties = [
        ["risk_load", "Insurer", "Expense  load", "Notes"],
        ["3E-05", " A\xa0", "-", "lead"],
        [],
        ["0,00001", "B", "5%"],
        [],
        ["Loads agreed in May"],
    ]
    submission = read(
        {"Cover": [["#REF!"]], " submission": shifted(labels), "MEMBERS": shifted(parties)}, edit=merge
    )
    assert understood(submission) == understood(read(DEAL))
    assert submission.warnings == (
        "MEMBERS!C8: 'Loads agreed in May' was taken for a note. The table ends above it.",
    )


@pytest.mark.parametrize("label", ["Policy limt", "Polciy limit", "Limit", "Policy limit each claim"])
def test_a_misspelt_label_never_means_no_limit(label):
    lines = refusal(keatinge(Loss_model=PARETO, **{label: 1e6}))
    assert lines.startswith(f"Submission!A3: '{label}' is not a label. Did you mean 'Policy limit'?")


@pytest.mark.parametrize(
    ("row", "words"),
    [
        (["Policy limit: 1000000"], "A3: 'Policy limit: 1000000' holds a label and its value"),
        (["Policy limit", "-"], "B3: A dash could mean"),
        (["Policy limit", "5%"], "B3: '5%' is a percentage"),
        (["Policy limit", "1,000"], "B3: '1,000' is ambiguous"),
        (["Policy limit", datetime.date(2027, 5, 1)], "B3: The cell holds the date"),
        (["Loss model", PARETO], "B3: Loss model is also given in Submission!B2"),
        (["Basis", "agregate"], "B3: Basis cannot be 'agregate'. Did you mean 'aggregate'?"),
        (["Barrier", 5], "A3: 'Barrier' is a label of dividend"),
        (["Risk load", 5], "A3: 'Risk load' is a heading of the Parties sheet"),
        (["Fit", "gpd"], "B3: Fit applies to a listing"),
        (["Expected claims", -2], "B3: "),
    ],
)
def test_a_label_that_cannot_be_applied_is_refused_at_its_cell(row, words):
    sheets = keatinge(Loss_model=PARETO)
    sheets["Submission"].append(row)
    assert refusal(sheets).startswith(f"Submission!{words}")


@pytest.mark.parametrize(
    ("row", "words"),
    [
        (["Broker", "Example Brokers"], "'Broker' is not a label"),
        (["Curency", "EUR"], "Did you mean 'Currency'?"),
        ([None, 5], "has no label"),
        (["Policy limit", None, 1e6], "'1000000' in the next cell was not read"),
        (["Policy limit (000s)", 1000], "names a unit"),
        (["Trend", 5], "Trend is 5, which is 500%"),
    ],
)
def test_nothing_beside_a_label_is_passed_over_in_silence(row, words):
    sheets = keatinge(Loss_model=PARETO)
    sheets["Submission"].append(row)
    assert warned(read(sheets), "Submission!", words)


def test_a_suffix_in_a_deal_kept_in_thousands_is_warned_of():
    assert warned(
        read(keatinge(Loss_model=PARETO, Units="thousands", Policy_limit="2.5m")), "B4", "2,500,000 thousands"
    )


def test_a_heading_that_is_not_understood_is_refused_or_warned_of():
    def members(heading):
        return pool([["A", "B"], [1, 2], [5, 0]], [[*MEMBERS[0], heading], [*MEMBERS[1], 4], MEMBERS[2]])

    assert refusal(members("Cpa")).startswith("Parties!C1: 'Cpa' is not a heading. Did you mean 'Cap'?")
    assert "means the same as the heading in Parties!B1" in refusal(members("Risk tolerance"))
    assert warned(read(members("Rating")), "Parties", "'Rating' (C)")


def test_every_problem_is_reported_at_once():
    parties = [INSURERS[0], ["A", "lots", 3e-5], ["a", 0.05, -1], [None, 0.05, 1e-5]]
    places = [
        line.split(": ")[0]
        for line in refusal(keatinge([["Loss"], [1], ["x"], [-4]], parties, Basis="yearly")).splitlines()
    ]
    assert sorted(places) == [
        "Losses!A3",
        "Losses!A4",
        "Parties!A3",
        "Parties!A4",
        "Parties!B2",
        "Submission!B2",
    ]


def test_the_model_adds_its_own_refusals_to_the_readers():
    parties = [INSURERS[0], ["A", "lots", 3e-5], [], ["B", 0.05, -1]]
    lines = refusal(keatinge(parties=parties, Loss_model=PARETO)).splitlines()
    assert [line.split(": ")[0] for line in lines] == ["Parties!B2", "Parties!C4"]


@pytest.mark.parametrize(
    ("sheets", "start"),
    [
        (
            pool([["A", "B"], [1, 2], [5, 0]], [*MEMBERS[:2], ["B", -300]]),
            "Parties!B3: The risk tolerance is -300",
        ),
        (
            keatinge(parties=[row[:2] for row in INSURERS], Loss_model=PARETO),
            "Parties: The column Risk load is missing",
        ),
        (total([["Loss", "Probability"], [0, 0.5], [9, 0.4]]), "Losses!B1: The probabilities add up to 0.9"),
        (keatinge(Loss_model="paretto(1, 2)"), "Submission!B2: At character 1"),
        (keatinge(), "Submission: No losses are given"),
        (
            keatinge([["Loss"], [1]], Loss_model=PARETO),
            "Submission!B2: Losses are given here and also in Losses",
        ),
        (keatinge(parties=INSURERS[:1], Loss_model=PARETO), "Parties: No party is listed"),
        (
            {"Submission": DEAL["Submission"], "Partis": INSURERS},
            "The workbook has no sheet called Parties. Did you mean the sheet 'Partis'",
        ),
        (
            {"Submission": [["Model", "keating"]]},
            "Submission!B1: Model cannot be 'keating'. Did you mean 'keatinge'?",
        ),
        (
            {"Submission": [["Modle", "keatinge"]]},
            "Submission!A1: 'Modle' is not a label. Did you mean 'Model'?",
        ),
        ({"Submission": [["Model"]]}, "Submission!B1: Model is blank"),
        ({"Submission": []}, "Submission: The label Model is missing"),
    ],
)
def test_a_single_fault_gets_a_single_line_that_names_its_place(sheets, start):
    [line] = refusal(sheets).splitlines()
    assert line.startswith(start)


def test_a_total_under_the_parties_is_no_party_but_a_company_of_that_name_is_not_lost():
    block = [["A", "B"], [1, 2], [5, 0]]
    assert len(read(pool(block, [*MEMBERS, ["Total", 800]])).inputs[1].rows) == 2
    assert "This total is 90, but the rows add up to 800" in refusal(pool(block, [*MEMBERS, ["Total", 90]]))
    assert len(read(pool(block, [*MEMBERS, ["Total Re", 90]])).inputs[1].rows) == 3


def test_too_many_parties_are_refused(monkeypatch):
    monkeypatch.setattr(schedules, "MAX_PARTIES", 1)
    assert refusal(DEAL).startswith("Parties: The table has 2 rows")


def test_every_field_of_the_cover_has_a_label():
    assert [label.key for label in COVER] == [field.name for field in fields(Cover)]
    cover = read(
        keatinge(
            Loss_model=PARETO, Reinsured="Example Mutual", Period_from=datetime.date(2027, 1, 1), Title=2027
        )
    ).cover
    assert cover == Cover(title="2027", client="Example Mutual", period_from="2027-01-01")


def test_the_expiring_programme_and_the_claims_to_settle_reach_the_deal():
    deal = read(
        DEAL
        | {
            "Expiring": EXPIRING,
            "Settlement": [["Claim", "Amount"], ["007", 5e4], [None, "2m"], ["Total", 2.05e6]],
        }
    ).deal
    assert deal.expiring.edges.tolist() == [0, 1e5, math.inf]
    assert deal.expiring.shares.tolist() == [[1, 0], [0.25, 0.75]]
    assert list(deal.claims) == [("007", 5e4), ("Claim 2", 2e6)]
    assert refusal(DEAL | {"Expiring": [*EXPIRING[:2], [2, 2e5, 1e6, 0.25, 0.75]]}).startswith(
        "Expiring!B3: This layer starts at 200,000"
    )
    assert warned(read(DEAL | {"Expring": EXPIRING}), "'Expring' to be called Expiring")


class _Deal:
    def __init__(self, solve):
        self.solve = solve


@pytest.mark.parametrize(
    ("argument", "index", "place"),
    [
        ("risk_loads", 1, ": Parties!C3"),
        ("risk_loads", None, ": Parties!C1"),
        ("policy_limit", None, ": Submission!B3"),
        ("round_to", None, ": Submission (Round to)"),
        ("loss", None, ": Submission!B2"),
        ("inner", 4, ""),
    ],
)
def test_a_refusal_while_solving_finds_its_cell(argument, index, place):
    def refuse():
        raise AccuracyError("No.", argument, index)

    with pytest.raises(InputError) as caught:
        replace(read(DEAL), deal=_Deal(refuse)).solve()
    assert (type(caught.value), str(caught.value)) == (AccuracyError, f"deal.xlsx{place}: No.")


def test_the_warnings_of_reading_and_solving_end_up_in_the_solution():
    submission = read(keatinge(Loss_model=PARETO, Policy_limit=1e6, Broker="x"))

    def solve():
        warn("While solving.")
        return submission.deal.solve()

    warnings = replace(submission, deal=_Deal(solve)).solve().solution.warnings
    assert warnings[0].startswith("Submission!A4: 'Broker'") and warnings[-1] == "While solving."


def test_a_remark_beside_a_hint_is_no_label_but_a_second_list_is_read():
    sheets = keatinge(Loss_model=PARETO)
    sheets["Submission"][1] += [LOSS_MODEL.hint, "checked", "Policy limit", "1m", "as last year"]
    assert (read(sheets).deal.policy_limit, read(sheets).warnings) == (1e6, ())
    sheets["Submission"][1][4] = "Policy limt"
    assert refusal(sheets).startswith("Submission!E2: 'Policy limt' is not a label")
