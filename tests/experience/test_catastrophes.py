from datetime import date

import pytest
from pytest import approx

from tests.experience.support import company, expected_loss, layers, solved
from tests.submission.helpers import data, read, refusal, warned

ORD = ["EventId", "SummaryId", "SampleType", "EventRate", "MeanLoss"]


@pytest.mark.parametrize("sd", [7e6, 3.99e6])
def test_a_few_events_with_the_widest_of_deviations(sd):
    rows = [
        ["EVENTID", "RATE", "PERSPVALUE", "SD", "EXPVALUE"],
        [1, 0.01, 2e6, sd, 10e6],
        [2, 0.004, 5e6, 6e6, 30e6],
    ]
    assert solved(layers(rows)).tables["parties"].rows
    annual, square = data(company(rows)).total, 4e12 + min(sd, 4e6) ** 2
    assert annual.mean == approx(40_000)
    assert annual.variance == approx(0.01 * square + 0.004 * 61e12, rel=1e-3)


def test_a_weight_of_six_decimals_cannot_give_the_count():
    rows = [
        ["Period", "PeriodWeight", "EventId", "SummaryId", "SampleId", "Loss"],
        *([p, 0.000001, p, 1, 1, 1e6] for p in range(4000, 800_001, 4000)),
    ]
    assert warned(read(layers(rows)), "is rounded", "Years")
    assert expected_loss(layers(rows, Years=800_000)) == approx(250)


def test_the_parts_of_an_oasis_deviation_are_added():
    rows = [[*ORD, "SDLossCor", "SDLossInd", "MaxLoss"], [1, 1, 2, 0.1, 1e6, 3e5, 5e5, 5e6]]
    assert data(layers(rows)).total.sd == approx(8e5, rel=1e-4)


def test_an_analytical_table_has_no_largest_loss():
    rows = [[*ORD, "SDLoss", "MaxLoss"], [1, 1, 1, 0.1, 1e6, 0, 0], [2, 1, 1, 0.2, 5e5, 0, 0]]
    assert expected_loss(layers(rows, Sample_type="analytical")) == approx(200_000)


@pytest.mark.parametrize("deal", [layers, company])
def test_a_table_of_periods_leaves_out_the_loss_free_ones(deal):
    day = date(2020, 8, 1)
    rows = [
        ["PeriodId", "Weight", "EventId", "EventDate", "LossDate", "Loss"],
        *([p, 0.001, p + 7, day, day, x] for p, x in ((1, 1e5), (40, 2e5), (999, 3e5))),
    ]
    assert expected_loss(deal(rows)) == approx(600)


@pytest.mark.parametrize("heading", ["event_frequency", "lambda", "p.a."])
def test_rates_under_another_heading_do_not_pass_for_equal_chances(heading):
    rows = [["Event ID", heading, "Loss"], [1, 0.01, 500], [2, 0.2, 30]]
    assert "Rate column" in refusal(company(rows))
    assert expected_loss(company(rows, Rate_column=heading)) == approx(11)
