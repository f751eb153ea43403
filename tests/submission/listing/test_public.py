"""Public loss data, unedited. The fits' figures are R's, and the averages were published with the data."""

import pytest

from tests.submission.helpers import data, keatinge, pool, read, refusal, total


@pytest.fixture
def losses(public):
    return lambda name, deal, **labels: data(
        deal(Losses_file=name, **labels), (public / "losses" / name).read_bytes()
    )


def facts(losses):
    return {fact.label: fact.value for fact in losses.facts}


@pytest.mark.parametrize(
    ("name", "threshold", "expected"),
    [
        ("danish_fire.csv", 10, (109, 0.4970, 6.975)),
        ("danish_fire.csv", 20, (36, 0.6842, 9.635)),
        ("norwegian_fire.csv", 5000, (611, 0.6515, 3997)),
    ],
)
def test_generalised_pareto_tails(losses, name, threshold, expected):
    found = facts(losses(name, keatinge, Fit="gpd", Threshold=threshold))
    assert (found["Losses fitted"], found["Fitted shape"], found["Fitted scale"]) == pytest.approx(
        expected, rel=2e-4
    )


def test_claims_are_counted_by_year_or_date(losses):
    assert losses("danish_fire.csv", keatinge).expected_claims == 2167 / 11
    assert losses("secura_motor.csv", keatinge, Reporting_threshold=1.2e6).expected_claims == 371 / 14


def test_the_danish_fires_as_three_members(losses):
    members = [["Name", "Risk tolerance"], ["Building", 50], ["Contents", 50], ["Profits", 50]]
    joint = losses("danish_fire_multi.csv", pool, parties=members)
    assert joint.total.variance == pytest.approx(losses("danish_fire.csv", keatinge).loss.variance, rel=1e-6)


def test_claims_at_their_limit_are_censored(losses):
    assert facts(losses("loss_alae.csv", keatinge, Fit="lognormal"))["Censored at their limit"] == 34


def test_yearly_hurricane_losses_need_their_column_named(losses, public):
    name = "us_hurricane_annual_1900_2017.csv"
    assert "'PL18 Sum for Year' and 'CL18" in refusal(
        total(Losses_file=name), (public / "losses" / name).read_bytes()
    )
    yearly = losses(name, total, Loss_column="PL18 Sum for Year")
    assert (facts(yearly)["Years covered"], yearly.loss.mean) == (118, pytest.approx(16.7e9, rel=3e-3))


def test_the_hurricane_event_table(losses):
    annual = losses("elt_us_hurricane.csv", total).loss
    assert (annual.mean, annual.sd) == pytest.approx((6_309_377.06, 5_116_657.73), abs=0.01)
    assert losses("elt_us_hurricane.csv", keatinge).expected_claims == pytest.approx(6.892886, abs=1e-6)


@pytest.mark.parametrize("table", ["splt", "mplt"])
@pytest.mark.parametrize(("kind", "mean"), [(None, 232_122.91), ("analytical", 235_819.23)])
def test_piwind_gives_the_averages_that_oasis_gives(losses, table, kind, mean):
    assert losses(f"piwind_gul_{table}.csv", total, Sample_type=kind).loss.mean == pytest.approx(
        mean, abs=0.02
    )
    events = losses(f"piwind_gul_{table}.csv", keatinge, Sample_type=kind)
    assert events.expected_claims * events.loss.mean == pytest.approx(mean, abs=0.02)


def test_piwind_has_the_spread_that_oasis_gives(losses):
    assert losses("piwind_gul_splt.csv", total).loss.sd * (10_000 / 9_999) ** 0.5 == pytest.approx(
        623_738, rel=1e-6
    )


@pytest.mark.parametrize(
    ("table", "words"),
    [("melt", "gives no EventRate"), ("ept", "exceedance probability table"), ("palt", "average loss table")],
)
def test_oasis_tables_without_a_distribution_are_refused_for_that(public, table, words):
    assert words in refusal(
        total(Losses_file="x.csv"), (public / "losses" / f"piwind_gul_{table}.csv").read_bytes()
    )


@pytest.mark.parametrize(
    ("name", "labels", "mean", "layer"),
    [
        ("pool_loss_run.csv", {}, 7_083_792, 1_051_675),
        ("pool_loss_run.csv", {"Keep_rows": "coverage = WC", "Year_column": "program_year"}, 4_600_170, None),
        ("claims_by_valuation.csv", {"Loss_column": "reported"}, 35_557_020, 1_333_623),
        ("ylt_trials.csv", {}, 102_235_225, None),
    ],
)
def test_loss_runs_as_people_keep_them(public, name, labels, mean, layer):
    losses = data(total(Losses_file=name, **labels), (public / "losses" / name).read_bytes())
    claims = losses.claims()
    assert losses.total.mean == pytest.approx(mean, abs=0.5)
    assert layer is None or claims.expected_claims * claims.total.layer_moment(25e4, 1e6) == pytest.approx(
        layer, abs=0.5
    )


def test_six_events_with_deviations_that_are_too_large(losses):
    annual = losses("elt_six_events.csv", total).total
    assert annual.mean == pytest.approx(33.4977, abs=1e-4)
    assert annual.tvar(0.995) == pytest.approx(
        200 * 33.4977, rel=1e-4
    )  # all of it lies in the worst 0.5% of years


def test_securas_short_last_year_is_told_with_both_retentions(public):
    panel = [["Name", "Expense load", "Risk load"], ["A", 0, 1e-7], ["B", 0.45, 1e-7]]
    sheets = keatinge(None, panel, Losses_file="x.csv")
    warnings = read(sheets, (public / "losses" / "secura_motor.csv").read_bytes()).solve().solution.warnings
    [warning] = [each for each in warnings if "2001 has 7 claims after 25" in each]
    assert "the retention would be 2,250,000 and not" in warning
