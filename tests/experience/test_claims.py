"""From rows to claims. Every expected value is plain arithmetic on the rows."""

from datetime import date

import pytest
from pytest import approx

from tests.experience.support import ROWS, expected_loss, layers, members, priced, solved
from tests.submission.helpers import data, read, refusal, warned

LAYER = [500e3, 500e3]
VALUED = [
    ["Claim number", "Date of loss", "Valuation date", "Incurred"],
    *(
        [claim, date(year, 3, 1), date(year + lag, 12, 31), amount]
        for claim, year, amounts in (
            ("A1", 2021, [4e5, 7e5, 9e5]),
            ("B2", 2022, [3e5, 6e5]),
            ("C3", 2023, [2e5]),
        )
        for lag, amount in enumerate(amounts)
    ),
]
PARTS = [
    ["Claim number", "Year", "Loss"],
    ["A1", 2021, 6e5], ["A1", 2021, 3e5], ["B2", 2022, 4e5], ["B2", 2022, 4e5], ["C3", 2023, 2e5],
]  # fmt: skip


@pytest.mark.parametrize("rows", [VALUED, [VALUED[0], *VALUED[:0:-1]]], ids=["forwards", "backwards"])
def test_a_claim_counts_at_its_latest_valuation(rows):
    assert expected_loss(layers(rows)) == approx(1.7e6 / 3)
    assert priced(layers(rows, LAYER)) == approx([5e5 / 3])
    assert expected_loss(layers(rows, Repeated_claims="separate")) == approx(3.1e6 / 3)


def test_valuations_under_an_unknown_heading_are_warned_of_until_a_label_names_them():
    rows = [["Claim number", "Date of loss", "Valued on", "Incurred"], *VALUED[1:]]
    assert warned(read(layers(rows)), "'Valued on' (C)", "look like valuations", "Valuation column")
    assert expected_loss(layers(rows, Valuation_column="Valued on")) == approx(1.7e6 / 3)
    assert warned(read(layers([row[1:] for row in VALUED])), "several valuations but no claim numbers")


def test_numbers_that_start_afresh_each_year_are_different_claims():
    rows = [
        ["No", "Year", "As at", "Loss"],
        *([1, year, date(2024, 12, 31), 10] for year in (2021, 2022, 2023)),
    ]
    assert expected_loss(layers(rows)) == approx(10)


def test_other_repeats_stay_separate_with_a_warning_that_has_both_figures():
    [warning] = [each for each in solved(layers(PARTS, LAYER)).warnings if "share a number" in each]
    assert all(words in warning for words in ("'A1' and 'B2'", "233,333 and not 33,333", "Repeated claims"))
    assert priced(layers(PARTS, LAYER, Repeated_claims="add")) == approx([7e5 / 3])
    assert expected_loss(layers(PARTS, Repeated_claims="latest")) == approx(9e5 / 3)
    assert not warned(read(layers(PARTS, Repeated_claims="separate")), "share a number")
    assert "no claim numbers" in refusal(layers([["Year", "Loss"], *ROWS], Repeated_claims="add"))


def test_the_claims_of_one_event_are_limited_and_then_added():
    rows = [
        ["Claim", "Event", "Year", "Loss", "Limit"],
        [1, 7, 2020, 80, 50],
        [2, 7, 2020, 30, 50],
        [3, None, 2020, 5, 50],
    ]
    assert data(layers(rows, Repeated_claims="add")).total.values.tolist() == [5, 80]


def test_a_catalogues_event_may_recur_in_many_simulated_years():
    rows = [["YearID", "EventID", "Loss"], [1, 7, 10], [2, 7, 10], [3, 7, 10], [3, 7, 5]]
    assert data(layers(rows, Repeated_claims="add")).total.values.tolist() == [10, 15]
    assert not warned(read(layers(rows[:-1])), "share a number")


def test_recoveries_are_refused_netted_or_left_out():
    rows = [["Claim", "Year", "Loss"], ["A", 2020, 100], ["B", 2020, 50], ["A", 2020, -30], ["C", 2020, -5]]
    assert refusal(layers(rows)).startswith("Losses!C4: The amount is -30")
    assert "Negative rows" in refusal(layers(rows))
    assert data(layers(rows, Negative_rows="net")).total.values.tolist() == [50, 70]
    assert warned(read(layers(rows, Negative_rows="net")), "1 negative amount, of 5")
    assert expected_loss(layers(rows, Negative_rows="leave out")) == approx(150)
    assert expected_loss(layers(rows[:-1], Repeated_claims="add")) == approx(120)


def test_currencies_are_converted_or_refused():
    rows = [["Year", "Currency", "Loss"], [2020, "EUR", 100e3], [2021, "JPY", 16e6], [2022, "€", 100e3]]
    assert refusal(layers(rows, Currency="EUR")).startswith("Losses!B1: The losses are in EUR and JPY")
    assert "the deal is in USD" in refusal(layers(rows[:2], Currency="USD"))

    def with_rates(*rates):
        return layers(
            [[*row, rate] for row, rate in zip(rows, ["FX rate", *rates], strict=True)], Currency="EUR"
        )

    assert expected_loss(with_rates(None, 1 / 160, 1)) == approx(100e3)
    assert refusal(with_rates(1, None, 1)).startswith("Losses!D3: The FX rate is blank")
    assert refusal(with_rates(160, 1, 1)).startswith("Losses!D2: The row is in EUR")
    unknown = [["Year", "Paid in", "Loss"], *rows[1:]]
    assert warned(read(layers(unknown)), "'Paid in' (B)", "EUR and JPY", "Currency column")


def test_columns_can_be_added_up():
    rows = [
        ["Year", "Paid", "Outstanding", "Salvage"],
        [2020, 10, None, 1],
        [2020, 5, 20, None],
        ["Total", 15, 20, 1],
    ]
    assert expected_loss(layers(rows, Loss_column="Paid + outstanding")) == approx(35)
    assert expected_loss(layers(rows, Loss_column="Paid+Outstanding - Salvage")) == approx(34)
    assert "Did you mean 'Outstanding'?" in refusal(layers(rows, Loss_column="Paid + Outstandng"))
    assert expected_loss(layers([["Year", "Paid + OS"], [2020, 7]], Loss_column="Paid + OS")) == approx(7)


MIXED = [
    ["Date", "Line", "Status", "Loss"],
    [date(2020, 5, 1), "Property", "Closed", 100],
    [date(2021, 5, 1), "Marine; cargo", "Open", 20],
    [date(2021, 6, 1), "property", "Void", "n/a"],
    [date(2022, 5, 1), "Motor", None, 3],
]


@pytest.mark.parametrize(
    ("text", "total", "years"),
    [
        ("Line = Property; Status <> Void", 100, 3),
        ('line = Motor or "Marine; cargo"', 23, 3),
        ("Line = Motor, Property;Status != void", 103, 3),
        ('Status = ""', 3, 3),
        ("Date >= 2022-01-01", 3, 1),
    ],
)
def test_rows_are_kept_by_their_cells_and_the_period_by_the_whole_listing(text, total, years):
    assert expected_loss(layers(MIXED, Keep_rows=text)) == approx(total / years)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Line = Proprety", "Submission!B2: No row has 'Proprety' under 'Line'. Did you mean 'property'?"),
        ("Lien = Motor", "Submission!B2: Losses has no column 'Lien'. Did you mean 'Line'?"),
        ("Line Motor", "Submission!B2: 'Line Motor' is no condition"),
        ("__import__('os').getcwd() = 1", "Submission!B2: Losses has no column"),
        ("Line = Motor; Status = Open", "Submission!B2: No row meets all"),
        ("Loss > 10", "Losses!D4: 'n/a' is not a number"),
    ],
)
def test_a_filter_that_cannot_be_meant_is_refused(text, words):
    assert refusal(layers(MIXED, Keep_rows=text)).startswith(words)


def test_a_near_miss_is_not_corrected_into_another_meaning():
    as_if = [["Year", "Loss", "As-if loss"], [2020, 50e3, 100e3], [2021, 100e3, 300e3]]
    assert expected_loss(layers(as_if, Loss_column="As-if loss")) == approx(200e3)
    assert expected_loss(layers([["Year", "Loss", "FX rate"], [2020, 10, 2]])) == approx(20)
    sheets = members([["North", "South"], [1, 2], [4, 3]])
    sheets["Parties"] = [
        [*row, cell] for row, cell in zip(sheets["Parties"], ["Last year's bill", 5, 6], strict=True)
    ]
    assert warned(read(sheets), "not read: 'Last year's bill'")


@pytest.mark.parametrize("remark", ["Exposure", "Date from", "Valuation", "Loss ratio"])
def test_a_remark_that_resembles_a_later_label_is_still_no_refusal(remark):
    assert warned(read(layers([["Year", "Loss"], *ROWS], **{remark: 0.5})), "Submission!")


def test_the_proposal_ties_the_rows_read_to_the_losses_by_year():
    rows = [[*row, line] for row, line in zip(VALUED, ["Line", *"PPPPP", "M"], strict=True)]
    tables = solved(
        layers(rows, Keep_rows="Line = P", Policy_limit=8e5, Claims_inflation=0.1, Inflate_to_year=2022)
    ).tables
    steps = tables["reconciliation"]
    assert steps.column("Rows")[:4] == [6, 3, 2, 2]
    assert steps.column("Total") == approx([3.1e6, 1.7e6, 1.5e6, 1.59e6, 1.4e6, 1.4e6, 1.4e6 / 3])
    assert tables["losses_by_year"].column("Losses") == approx([0.8e6, 0.6e6, 0])


def test_a_filter_tests_a_claim_as_it_stands_at_its_latest_valuation():
    rows = [
        ["Claim", "Year", "Development year", "Status", "Loss"],
        [1, 2020, 1, "Open", 1000],
        [1, 2020, 2, "Void", 0],
        [2, 2021, 1, "Open", 500],
    ]
    assert expected_loss(layers(rows, Keep_rows="Status <> Void")) == approx(250)
    assert expected_loss(layers(rows, Keep_rows="Development year = 1; Status <> Void")) == approx(750)


def test_two_parties_may_use_one_claim_number():
    rows = [
        ["Claim", "Member", "Year", "Development year", "Loss"],
        [1, "A", 2020, 1, 5],
        [1, "A", 2020, 2, 7],
        [1, "B", 2020, 1, 3],
    ]
    assert expected_loss(layers(rows)) == approx(10)


def test_losses_that_are_converted_already_are_not_converted_again():
    rows = [[2020, 1000, "USD", 0.5, 500], [2020, 100, "EUR", 1, 100]]
    headings = ["Year", "Original amount", "Currency", "FX rate"]
    assert expected_loss(layers([[*headings, "Loss (EUR)"], *rows], Currency="EUR")) == approx(600)
    assert "converted already" in refusal(layers([[*headings, "Loss"], *rows], Currency="EUR"))
    for listing in ([["Loss (USD)"], [5], [6]], [["Loss"], ["USD 800"], ["USD 5"]]):
        assert warned(read(layers(listing, Currency="EUR")), "are in 'USD' and the deal is in 'EUR'")


@pytest.mark.parametrize("basis", ["per claim", "aggregate"])
def test_the_labels_limit_holds_an_events_claims_and_not_the_event(basis):
    rows = [
        ["Event", "Year", "Loss"],
        [1, 2020, 800],
        [1, 2020, 900],
        [3, 2020, 100],
        [2, 2021, 500],
        [4, 2021, 100],
    ]
    sheets = layers(
        rows, Repeated_claims="add", Policy_limit=600, Basis=basis, Claims_inflation=0.5, Inflate_to_year=2021
    )
    assert expected_loss(sheets) == approx((1200 + 150 + 600) / 2)


def test_one_part_may_state_its_claims_limit():
    assert (
        expected_loss(
            layers(
                [["Claim", "Year", "Loss", "Limit"], [1, 2020, 800, 1000], [1, 2020, 700, None]],
                Repeated_claims="add",
            )
        )
        == 1000
    )


def test_a_recovery_replaces_no_row_and_shortens_no_period():
    rows = [["Claim", "Year", "Loss"], [1, 2020, 800], [1, 2020, -300], [2, 2019, -5]]
    assert expected_loss(layers(rows, Repeated_claims="latest", Negative_rows="net")) == approx(250)
