import math

import numpy as np
import pytest

from tests.submission.helpers import data, keatinge, pool, read, refusal, total, warned

CLAIMS = [["Year", "Loss"], [2018, 10], [2018, 30], [2019, 20], [2022, 40]]
SIZES = np.random.default_rng(7).lognormal(3, 1, 60).round(2)
MANY = [["Year", "Loss"], *([2010 + row % 6, size] for row, size in enumerate(SIZES.tolist()))]


def means(losses):
    return [losses.portfolio.marginal(party).mean for party in range(len(losses.portfolio))]


def facts(losses):
    return {fact.label: fact.value for fact in losses.facts}


def test_rows_are_equally_likely_unless_they_have_probabilities():
    assert data(total([["Loss"], [0], [10], [50]])).loss.mean == 20
    assert data(total([["Loss", "Probability"], [0, "90%"], [50, 0.1]])).loss.mean == pytest.approx(5)


def test_claims_are_summed_by_year_with_the_loss_free_years():
    submission = read(total(CLAIMS))
    loss = submission.deal.losses.loss
    assert (loss.values.tolist(), loss.probabilities.tolist()) == (
        [0, 20, 40],
        pytest.approx([0.4, 0.2, 0.4]),
    )
    assert warned(submission, "No loss is listed in 2020 and 2021")
    assert warned(submission, "rests on 5 listed years")
    assert data(total(CLAIMS, Years=10)).loss.mean == pytest.approx(10)


def test_per_claim_the_years_give_the_count_and_its_spread():
    losses = data(keatinge(CLAIMS))
    assert (losses.per, losses.loss.mean, losses.expected_claims) == ("claim", 25, 0.8)
    assert losses.variance_to_mean == 1
    bunched = data(keatinge([*CLAIMS, *[[2018, 5]] * 6]))
    assert bunched.variance_to_mean == pytest.approx(np.var([8, 1, 0, 0, 1], ddof=1) / 2)
    assert data(keatinge([["Loss"], [1], [2], [3]], Years=1.5)).expected_claims == 2


def test_simulated_years_need_their_number():
    table = [["YearID", "EventID", "GroundUpLoss"], [3, 11, 100], [3, 12, 50], [8, 11, 50]]
    assert warned(read(total(table)), "was taken to cover 8")
    assert data(total(table, Years=10)).loss.mean == pytest.approx(20)
    assert data(total(table, Years=10**8)).loss.mean == pytest.approx(2e-6)
    assert data(keatinge(table, Years=10)).per == "event"


def test_joint_scenarios_keep_their_dependence_and_the_parties_order():
    losses = data(
        pool(
            [
                ["Scenario", "b", "A", "Total"],
                [1, 0, 10, 10],
                [2, 10, 0, 10],
                [3, 4, 6, 10],
                ["Total", 14, 16, 30],
            ]
        )
    )
    assert means(losses) == pytest.approx([16 / 3, 14 / 3])
    assert losses.total.variance == pytest.approx(0, abs=1e-20)


def test_a_column_of_parties_is_as_good_as_a_column_for_each():
    long = [["Year", "Member", "Loss"], [2020, "A", 1], [2020, "b", 2], [2020, "A", 4], [2021, "B", 8]]
    assert data(pool(long)).portfolio.block.tolist() == [[5, 2], [0, 8]]
    assert refusal(pool([*long, [2021, "C", 1]])).startswith("Losses!B6: 'C' is not a party")


def test_dated_joint_rows_are_events_until_they_are_summed():
    dated = [["Date", "A", "B"], ["2020-01-05", 1, 2], ["2020-07-01", 3, 4], ["2021-02-01", 2, 0]]
    assert warned(submission := read(pool(dated)), "for one event and not for a year")
    assert means(submission.deal.losses) == pytest.approx([2, 2])
    assert means(data(pool(dated, Sum_by="year"))) == pytest.approx([3, 3])


def test_an_event_table_has_its_secondary_uncertainty():
    table = [
        ["EVENTID", "RATE", "PERSPVALUE", "STDDEVI", "STDDEVC", "EXPVALUE"],
        [1, 0.1, 100, 30, 20, 1000],
        [2, 0.02, 500, 100, 50, 2000],
    ]
    annual, events = data(total(table)).loss, data(keatinge(table))
    assert annual.mean == pytest.approx(20)
    assert annual.variance == pytest.approx(0.1 * (100**2 + 50**2) + 0.02 * (500**2 + 150**2), rel=1e-4)
    assert (events.per, events.expected_claims, events.loss.mean) == (
        "event",
        pytest.approx(0.12),
        pytest.approx(20 / 0.12),
    )


def test_inflation_brings_each_claim_from_its_own_year():
    expected = np.mean([10 * 1.1**6, 30 * 1.1**6, 20 * 1.1**5, 40 * 1.1**2])
    assert data(keatinge(CLAIMS, Claims_inflation=0.1, Inflate_to_year=2024)).loss.mean == pytest.approx(
        expected
    )
    assert data(keatinge(CLAIMS, Claims_inflation=0.1, Period_from="01/02/2024")).loss.mean == pytest.approx(
        expected
    )
    assert warned(read(keatinge(CLAIMS, Claims_inflation=0.1)), "prices of 2022")


def test_inflation_lifts_the_reporting_threshold_too():
    submission = read(keatinge([*CLAIMS, [2022, 12]], Claims_inflation=0.1, Reporting_threshold=10))
    assert submission.deal.losses.expected_claims == 0.8
    assert warned(submission, "1 loss below the reporting threshold of 14.64")


def test_a_fit_allows_for_the_reporting_threshold_and_the_limits():
    # The exponential's estimate is the sum of the excesses over the number of claims known in full.
    rows = [["Loss", "Limit"], [15, None], [20, "NA"], [30, 100], [50, 50], [45, "Unlimited"]]
    losses, mean = data(keatinge(rows, Fit="Exponential", Reporting_threshold=10)), 110 / 4
    assert facts(losses)["Fitted mean"] == pytest.approx(mean, rel=1e-6)
    # The five limits apply again to the fitted claims.
    paid = [10 + mean * -math.expm1(-(limit - 10) / mean) for limit in (100, 50, *[math.inf] * 3)]
    assert losses.loss.mean == pytest.approx(np.mean(paid), rel=1e-6)
    assert warned(
        read(keatinge([["Loss", "Censored"], [5, 0], [9, 1]])), "1 claim stopped at the policy limit"
    )


def test_a_fit_comes_with_its_ranking_its_chart_and_a_bootstrap():
    losses = data(keatinge(MANY, Fit="lognormal"))
    logs = np.log(SIZES)
    assert losses.loss.mean == pytest.approx(math.exp(logs.mean() + logs.var() / 2), rel=1e-6)
    assert len(dict(losses.tables)["fits"].rows) > 5 and len(losses.charts) == 1
    first, again, other = (losses.resample(np.random.default_rng(seed)) for seed in (1, 1, 2))
    assert first.loss.mean == again.loss.mean != other.loss.mean
    assert first.per == "claim" and first.expected_claims == again.expected_claims != other.expected_claims


def test_for_a_year_the_fit_is_made_to_the_claims_and_compounded():
    losses = data(total(MANY, Fit="exponential"))
    assert (losses.loss.mean, losses.loss.variance) == pytest.approx(
        (SIZES.sum() / 6, 20 * SIZES.mean() ** 2), rel=1e-5
    )


def test_a_fit_to_yearly_totals_keeps_the_loss_free_years():
    submission = read(
        total([["Year", "Loss"], [2011, 5], [2012, 0], [2014, 20], [2015, 11]], Fit="exponential", Years=6)
    )
    assert (submission.deal.losses.loss.cdf(0), submission.deal.losses.loss.mean) == pytest.approx(
        (0.5, 6), rel=1e-6
    )
    assert not warned(submission, "leaves out")


def test_the_loss_column_can_be_chosen():
    rows = [["Paid", "Incurred", "Ultimate"], [1, 2, 3], [3, 4, 9]]
    assert "could be 'Incurred' or 'Ultimate'" in refusal(keatinge(rows))
    assert data(keatinge(rows, Loss_column="paid")).loss.mean == 2
    assert data(keatinge(rows, Loss_column="Ultimate")).loss.mean == 6


def test_an_unmarked_total_is_warned_of_and_a_described_claim_is_kept():
    assert warned(read(keatinge([["Loss"], [1], [2], [3], [5], [11]])), "Losses!A6", "sum of the others")
    rows = [["Notes", "Loss"], ["Fire", 1], ["Total loss of vessel", 8], ["Flood", 3], ["Total claims", 12]]
    assert data(keatinge(rows)).loss.values.tolist() == [1, 3, 8]


@pytest.mark.parametrize(
    ("sheets", "start"),
    [
        (keatinge([*CLAIMS, ["Total", 130]]), "Losses!B6: This total is 130, but the rows add up to 100"),
        (pool([["A", "B", "Total"], [1, 2, 3], [1, 2, 4]]), "Losses!C3: This total is 4"),
        (pool([["A", "B"], [1, 2], [1, None]]), "Losses!B3: The cell is blank"),
        (
            pool([["North", "Suoth"], [1, 2]], [["Name", "Risk tolerance"], ["North", 1], ["South", 1]]),
            "Losses!B1: 'Suoth' is not a party. Did you mean 'South'?",
        ),
        (
            total([["Loss", "Probabilty"], [1, 1]]),
            "Losses!B1: 'Probabilty' is not a heading. Did you mean 'Probability'?",
        ),
        (total([["Loss", "Probability"], [1, 60], [2, 0.4]]), "Losses!B2: The probability is 60"),
        (
            total([["Return period", "Loss"], [10, 5], [100, 50]]),
            "Losses!A1: With 'Return period' this is a curve",
        ),
        (total([["Loss", "Count"], [10, 5], [100, 50]]), "Losses!B1: Rows are equally likely"),
        (
            total([["Year", "Loss", "Rate"], [2020, 5, 1.1]]),
            "Losses!C1: 'Rate' makes this an event loss table",
        ),
        (
            total([["Event", "Rate", "Loss"], [1, 0.1, 5], [1, 0.1, 6]]),
            "Losses!A3: The event '1' is also in Losses!A2",
        ),
        (total([["Rate", "Loss", "SD"], [0.1, 5, 1]]), "Losses!C1: A standard deviation needs"),
        (total([*MANY, [201, 5]]), "Losses!A62: The year is 201"),
        (total([*CLAIMS, [None, 5]]), "Losses!A6: The year is blank"),
        (total([*CLAIMS, [2020.5, 5]]), "Losses!A6: 2020.5 is not a whole number"),
        (total(CLAIMS, Years=2), "Submission!B2: Years is 2, but the listing has losses in 3 years"),
        (total([["Loss"], [1], [2]], Years=5), "Submission!B2: The listing has no column Year"),
        (total([["Loss"], [1], [2]], Claims_inflation=0.1), "Submission!B2: Inflation needs"),
        (total(CLAIMS, Claims_inflation=5), "Submission!B2: "),
        (total(CLAIMS, Loss_column="Los"), "Submission!B2: Losses has no column 'Los'. Did you mean 'Loss'?"),
        (total(CLAIMS, Samples=5), "Submission!B2: This applies to an Oasis table"),
        (total(MANY, Fit="lognormel"), "Submission!B2: 'lognormel' is not a family"),
        (total(MANY, Fit="gpd", Threshold=1e6), "Submission!B3: A fit needs at least 3"),
        (pool([["A", "B"], [1, 2]], Fit="gpd"), "Submission!B2: A fit to each party's losses"),
        (keatinge(CLAIMS, Sum_by="year"), "Submission!B2: The layers apply to each claim"),
    ],
)
def test_a_listing_that_would_be_misread_is_refused(sheets, start):
    [line] = refusal(sheets).splitlines()
    assert line.startswith(start)


SPLT = """Period,PeriodWeight,EventId,Year,SummaryId,SampleId,Loss
1,0.250000,7,1,1,-1,99
1,0.250000,7,1,1,1,10
1,0.250000,7,1,2,1,30
1,0.250000,7,1,1,2,20
3,0.250000,8,3,2,2,20
"""


def test_oasis_summaries_are_added_up_chosen_or_given_to_parties():
    assert data(total(Losses_file="x"), SPLT).loss.mean == pytest.approx(10)
    assert data(total(Losses_file="x", Summary=2), SPLT).loss.mean == pytest.approx(50 / 8)
    assert data(total(Losses_file="x", Samples=4), SPLT).loss.mean == pytest.approx(5)
    assert data(keatinge(Losses_file="x"), SPLT).loss.values.tolist() == [20, 40]
    members = [["Name", "Risk tolerance"], ["Summary 2", 5], ["Summary 1", 5]]
    assert means(data(pool(parties=members, Losses_file="x"), SPLT)) == pytest.approx([50 / 8, 30 / 8])


def test_oasis_weights_tell_the_loss_free_periods():
    assert data(total(Losses_file="x"), SPLT.replace("3,0.250000", "3,0.500000")).loss.mean == pytest.approx(
        12.5
    )
    rounded = SPLT.replace("0.250000", "0.000033")
    assert warned(read(total(Losses_file="x"), rounded), "is rounded")
    assert data(total(Losses_file="x", Years=30_000), rounded).loss.mean == pytest.approx(40 / 30_000)
    assert "means about 4 periods" in refusal(total(Losses_file="x", Years=3), SPLT)


def test_an_oasis_event_table_with_rates_is_read():
    melt = "EventId,SummaryId,SampleType,EventRate,MeanLoss,SDLoss,MaxLoss\n"
    melt += "1,1,1,0.1,50,0,900\n1,1,2,0.1,60,30,900\n"
    losses = data(keatinge(Losses_file="x"), melt)
    assert (losses.expected_claims, losses.loss.mean, losses.loss.sd) == pytest.approx(
        (0.1, 60, 30), rel=1e-4
    )


def test_years_with_probabilities_are_summed_and_weighted():
    rows = [["Year", "Loss", "Probability"], [1, 10, 0.25], [1, 30, 0.25], [2, 0, 0.75]]
    assert (data(total(rows)).loss.mean, facts(data(total(rows)))["Years covered"]) == (10, 2)
    assert refusal(total(rows, Years=4)).startswith(
        "Submission!B2: The listing gives each year its probability"
    )


def test_what_stands_around_a_table_is_not_taken_for_losses_in_silence():
    submission = read(total([["Scenario", "Loss"], [1, 10], [2, 20], ["Average", 15], ["Max", 20]]))
    assert submission.deal.losses.loss.mean == 15 and warned(submission, "Row 5, 'Max'")
    assert warned(read(total([["Loss"], [1], [2], [4], [], *CLAIMS])), "start in row 6", "3 rows of figures")


def test_a_scenario_that_looks_like_numbered_parties_is_kept():
    members = [["Name", "Risk tolerance"], [1, 5], [2, 5]]
    assert means(data(pool([[1, 2], [1, 2], [3, 0]], members))) == [2, 1]


def test_a_column_that_was_left_empty_is_as_good_as_absent():
    assert data(total([["Year", "Loss", "Probability"], [None, 10], [None, 20]])).loss.mean == 15
    assert means(data(pool([["Year", "Loss", "A", "B"], [None, None, 1, 2], [None, None, 3, 0]]))) == [2, 1]
