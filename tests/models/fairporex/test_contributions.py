import numpy as np
import pytest

from xlrisk import InputError
from xlrisk.errors import collecting_warnings
from xlrisk.models.fairporex import Collar, Contributions
from xlrisk.udfs import FAIRPOREX_CONTRIBUTIONS

STEADY = [[70, 70], [20, 20], [10, 10]], [[1, 1]] * 3


def bills(*arguments, **options):
    return [row[4] for row in FAIRPOREX_CONTRIBUTIONS(*arguments, **options)[1:]]


def test_hachemeisters_data_as_actuar_rates_it(public):
    data = np.loadtxt(public / "losses" / "hachemeister.csv", delimiter=",", skiprows=1)
    losses, weights = data[:, 1:13] * data[:, 13:], data[:, 13:]
    record = Contributions.of(losses, weights).credibility
    assert (record.within, record.between, record.collective) == pytest.approx(
        (139_120_025.9, 89_638.726, 1_683.713)
    )
    head, *rows = FAIRPOREX_CONTRIBUTIONS(losses.tolist(), weights.tolist())
    assert head == ["Name", "Own rate", "Credibility", "Rate", "Contribution"]
    rates = [2_055.165, 1_523.706, 1_793.444, 1_442.967, 1_603.285]
    assert [row[3] for row in rows] == pytest.approx(rates)
    assert [row[4] for row in rows] == pytest.approx(rates * weights[:, -1])


def test_buhlmanns_model_by_hand():
    # Means 8 and 12, within variance (9 + 1) / 2, between 8 - 5 / 3, and so a weight of 19 / 24.
    found = Contributions.of([[5, 8, 11], [11, 13, 12]], np.ones((2, 3)))
    assert found.amounts == pytest.approx([10 - 2 * 19 / 24, 10 + 2 * 19 / 24])


@pytest.mark.parametrize(
    "collar", [[-0.15, 0.25], [[0.15, 0.25]], [0.25, -0.15], "-15% to +25%", "15% / 25%"]
)
def test_a_budget_is_met_within_the_collar(collar):
    assert bills(*STEADY, None, None, 100, [50, 30, 15], collar) == pytest.approx([61.75, 25.5, 12.75])


def test_a_new_member_has_no_collar_and_one_who_leaves_no_bill():
    assert bills(*STEADY, previous=[50, None, 15], collar=0.1) == pytest.approx([55, 30, 15])
    assert bills(*STEADY, coming=[1, 1, 0], previous=[70, 20, 15], collar="±10%") == pytest.approx(
        [70, 20, 0]
    )


def test_a_collar_that_stops_the_total_is_refused_for_a_budget_and_else_warned_of():
    with pytest.raises(InputError, match=r"budget: .* at most 66, and the budget is 100"):
        bills(*STEADY, budget=100, previous=[30, 20, 10], collar=0.1)
    with collecting_warnings() as warnings:
        assert bills(*STEADY, previous=[100, 50, 50], collar=0.1) == pytest.approx([90, 45, 45])
    assert "at least 180" in warnings[0]


def test_equally_risky_members_are_not_charged_for_luck():
    rng, own, charged = np.random.default_rng(15), [], []
    for _ in range(40):
        losses = rng.gamma(2, 50, (12, 8))
        own.append(losses.mean(axis=1) / losses.mean())
        charged.append(Contributions.of(losses, np.ones((12, 8)), budget=12).amounts)
    assert np.std(charged) < 0.5 * np.std(own)


def test_the_variances_are_unbiased_when_members_join_late():
    rng, found = np.random.default_rng(3), []
    exposures = rng.uniform(1, 20, (10, 6)) * (np.arange(6) >= np.arange(10)[:, None] // 3)
    for _ in range(600):
        true = rng.normal(100, 5, (10, 1))
        losses = true * exposures + rng.normal(0, 8, (10, 6)) * np.sqrt(exposures)
        record = Contributions.of(losses, exposures).credibility
        found.append([record.within, record.between])
    assert np.mean(found, axis=0) == pytest.approx([64, 25], rel=0.06)


def test_a_member_with_no_history():
    losses, exposures = [[5, 8, 11], [11, 13, 12], [None] * 3], [[1, 1, 1], [1, 1, 1], [None] * 3]
    with pytest.raises(InputError, match="exposures: Row 3: Member 3 has no exposure in any year"):
        bills(losses, exposures)
    with collecting_warnings() as warnings:
        assert bills(losses, exposures, coming=[1, 1, 2])[2] == pytest.approx(20)
    assert "no history for Member 3" in warnings[0]
    with collecting_warnings():
        ranges = np.array(losses, dtype=object), np.array(exposures, dtype=object)
        assert bills(*ranges, coming=[1, 1, 3])[2] == pytest.approx(30)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (
            {"exposures": [[1, 0], [1, 1], [1, 1]]},
            "exposures: Row 1, column 2: There is a loss, but no exposure",
        ),
        ({"losses": [[1, -1], [1, 1], [1, 1]]}, "losses: Row 1, column 2"),
        ({"exposures": [[1, 1, 1], [1, 1, 1]]}, "3 by 2 and the exposures 2 by 3"),
        ({"losses": [[1], [2]], "exposures": [[1], [1]]}, "two years or more"),
        ({"losses": [[0, 0]] * 3}, "always 0"),
        ({"collar": 0.1}, "collar: A collar needs"),
        ({"collar": 15, "previous": [1, 1, 1]}, "reads as 1,500%"),
        ({"collar": [0.85, 1.25], "previous": [1, 1, 1]}, "reads as 85% and 125%"),
        ({"collar": "tight", "previous": [1, 1, 1]}, "no collar"),
        ({"coming": [1, 1]}, "coming: There are 3 parties"),
        ({"coming": [0, 0, 0]}, "coming: No member"),
        ({"budget": 0}, "budget: The budget is 0"),
    ],
)
def test_bad_input_is_refused_at_its_place(arguments, words):
    with pytest.raises(InputError, match=words):
        bills(**{"losses": STEADY[0], "exposures": STEADY[1]} | arguments)


@pytest.mark.parametrize("text", ["0.15", "15%", "+/-15 %", "15,0%", "-15%, 15%", "−15% to +15%"])
def test_a_collar_as_typed(text):
    assert Collar.of(text) == Collar(0.15, 0.15)
