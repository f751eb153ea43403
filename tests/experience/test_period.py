from datetime import date, timedelta

import pytest
from pytest import approx

from tests.experience.support import ROWS, company, expected_loss, layers
from tests.submission.helpers import data, read, refusal, warned

YEARLY = [["Year", "Loss"], *ROWS]
JULY = [
    ["Date of loss", "Loss"],
    *([date(y + (m < 7), m, 15), 100e3] for y in (2021, 2022, 2023) for m in (8, 11, 2, 5)),
]
STEADY = [
    ["Date", "Loss"],
    *([date(2020, 7, 1) + timedelta(i * 1825 // 199), 100e3 + 1e3 * i] for i in range(200)),
]


@pytest.mark.parametrize("deal", [layers, company])
@pytest.mark.parametrize(
    "labels",
    [
        {"Period_from": date(2024, 7, 1), "Data_date": date(2024, 6, 30)},
        {"Data_from": "2021-07-01", "Data_to": "30 June 2024"},
        {"Data_to": date(2024, 6, 30), "Years": 3},
        {"Years": 3},
    ],
    ids=lambda labels: " ".join(labels),
)
def test_years_that_run_from_july(deal, labels):
    assert expected_loss(deal(JULY, **labels)) == approx(400e3)


def test_a_listing_starts_with_its_first_month_if_the_wait_would_be_too_long():
    deal = read(layers(STEADY, Data_date=date(2025, 6, 30))).deal
    assert (deal.claim_exposure.mean, deal.losses.variance_to_mean) == approx((7_980_000, 1))
    assert deal.layers.tops[0] == approx(0.05 / (2 * 3e-7))
    assert deal.losses.history.names[0] == "2020/21"


def test_a_day_in_the_column_settles_the_order_of_day_and_month():
    for spelling in ("%d/%m/%Y", "%m/%d/%Y"):
        rows = [STEADY[0], *([day.strftime(spelling), loss] for day, loss in STEADY[1:])]
        assert expected_loss(layers(rows, Data_date=date(2025, 6, 30))) == approx(7_980_000)
    assert warned(
        read(layers([["Date", "Loss"], ["01/02/2020", 5], ["03/04/2021", 6]])), "its day or its month first"
    )


@pytest.mark.parametrize("deal", [layers, company])
def test_a_part_of_a_year_counts_for_its_length(deal):
    sheets = deal(STEADY, Data_from=date(2020, 7, 1), Data_to=date(2024, 12, 31))
    total = sum(loss for day, loss in STEADY[1:] if day.year < 2025)
    assert expected_loss(sheets) == approx(total / (4 + 184 / 365))
    assert warned(read(sheets), "Left out: 20 losses outside 2020-07-01 to 2024-12-31")


def test_a_later_data_date_may_mean_loss_free_years():
    sheets = layers(YEARLY, Data_date=date(2025, 12, 31))
    assert expected_loss(sheets) == approx(1e6 / 3)
    assert warned(read(sheets), "166,667 and not 333,333", "Data to")
    assert expected_loss(layers(YEARLY, Data_to=date(2025, 12, 31))) == approx(1e6 / 6)
    assert expected_loss(layers(YEARLY, Data_from=2018, Data_to=2021)) == approx(6e5 / 4)


def test_a_listing_that_falls_silent_early_is_warned_of():
    assert warned(read(layers(STEADY[:-20])), "has no loss after 2024-12-28", "Data to")


def test_a_column_of_years_holds_treaty_years_or_calendar_years():
    period = {"Data_from": date(2020, 7, 1), "Data_to": date(2023, 6, 30)}
    assert data(layers(YEARLY, **period)).history.lengths.tolist() == [1, 1, 1]
    assert data(layers([*YEARLY, [2023, 5]], **period)).history.lengths == approx(
        [184 / 366, 1, 1, 181 / 365]
    )


@pytest.mark.parametrize("heading", ["Treaty year", "Policy year", "program_year", "Begin Date"])
def test_other_headings_of_the_year(heading):
    assert expected_loss(layers([[heading, "Loss"], *ROWS], Basis="aggregate")) == approx(1e6 / 3)


@pytest.mark.parametrize("heading", ["trialID", "sim", "Trial"])
def test_other_headings_of_a_simulated_year(heading):
    assert expected_loss(
        company([[heading, "Loss"], *([year - 2019, loss] for year, loss in ROWS)])
    ) == approx(1e6 / 3)


@pytest.mark.parametrize("start", [0, 2019])
def test_an_unknown_column_of_years_says_what_it_would_change(start):
    rows = [["Jahr", "Loss"], *([year - start, loss] for year, loss in ROWS)]
    assert warned(read(company(rows)), "'Jahr' (A)", "row is 250,000", "year is 333,333", "Year column")
    assert expected_loss(company(rows, Year_column="Jahr")) == approx(1e6 / 3)


def test_two_columns_of_years_need_a_choice():
    rows = [
        ["Underwriting year", "Accident year", "Loss"],
        [2020, 2020, 1e5],
        [2020, 2021, 2e5],
        [2021, 2022, 3e5],
    ]
    assert "beside the label Year column" in refusal(layers(rows))
    assert expected_loss(layers(rows, Year_column="Underwriting year")) == approx(3e5)
    assert expected_loss(layers(rows, Year_column="Accident year")) == approx(2e5)
    # A heading of format 1 keeps its place before the others.
    assert expected_loss(layers([["Policy year", *rows[0][1:]], *rows[1:]])) == approx(2e5)


@pytest.mark.parametrize(
    ("labels", "start"),
    [
        ({"Data_to": "01/02/2023"}, "Submission!B2: '01/02/2023' could be either of two days"),
        ({"Data_from": "soon"}, "Submission!B2: 'soon' is not a date"),
        ({"Data_from": 2023, "Data_to": 2021}, "Submission!B3: The period would run from 2023-01-01"),
        ({"Data_from": 2010, "Data_to": 2012}, "Submission!B2: No listed loss falls in the period"),
        ({"Data_from": 2020, "Data_to": 2022, "Years": 5}, "Submission!B4: Years is 5, but"),
    ],
)
def test_a_period_that_cannot_be(labels, start):
    assert refusal(layers(YEARLY, **labels)).startswith(start)


def test_a_year_typed_into_a_cell_with_a_dates_format():
    assert expected_loss(layers(YEARLY, Data_from=date(1899, 12, 30) + timedelta(2019))) == approx(1e6 / 4)


def test_a_year_that_a_filter_takes_out_is_not_loss_free():
    assert expected_loss(layers(YEARLY, Keep_rows="Year <> 2021")) == approx(7e5 / 2)


def test_inflation_runs_from_renewal_to_renewal():
    sheets = layers(JULY, Period_from=date(2024, 7, 1), Claims_inflation=0.1)
    assert expected_loss(sheets) == approx(4e5 * (1.1 + 1.1**2 + 1.1**3) / 3)


@pytest.mark.parametrize(
    "names", [["Iteration", 10, 20, 30], ["Sim", "S1", "S2", "S3"], ["Policy year", "PY1", "PY2", "PY3"]]
)
def test_names_of_scenarios_under_such_headings_are_no_years(names):
    sheets = company([list(row) for row in zip(names, ["Loss", 100, 200, 600], strict=True)])
    assert expected_loss(sheets) == approx(300)
    assert warned(read(sheets), f"'{names[0]}' (A)", "summed by year")
