import math

import pytest

from tests.submission.helpers import PARETO, keatinge, read, refusal, total

HEADINGS = ["Layer", "Limit", "Excess", "Annual deductible", "Reinstatements"]


def priced(sheets, *layers):
    return read(sheets | {"Layers to price": [HEADINGS, *layers]}).solve().solution.tables["priced_layers"]


def test_annual_terms_are_priced_on_the_deals_own_claims():
    # Every claim is 200 after trend and uses the whole layer, so the count alone decides.
    deal = keatinge(Loss_model="discrete([100], [1])", Trend="100%", Expected_claims=2)
    table = priced(deal, ["Free", 100, 100], ["Once", 100, 100, None, "1@100%"], [None, 100, 100, 100])
    some, two = 1 - math.exp(-2), 1 - 3 * math.exp(-2)
    assert table.column("Expected loss") == pytest.approx([200, 100 * (some + two), 200 - 100 * some])
    assert table.column("Premium")[1] == pytest.approx(100 * (some + two) / (1 + some))
    assert table.column("Layer")[1].startswith("Once: 100 xs 100")


def test_a_listing_that_the_model_sums_is_still_priced_by_claim():
    table = priced(total([["Year", "Loss"], [2020, 30], [2020, 30], [2021, 10]]), [1, 100, 20])
    assert table.column("Expected loss") == pytest.approx([10])


def test_a_yearly_loss_is_priced_as_a_stop_loss():
    table = priced(total(Loss_model="exponential(100)"), [1, "Unlimited", 50])
    assert table.column("Expected loss") == pytest.approx([100 * math.exp(-0.5)], rel=1e-6)
    assert table.note.startswith("The layers apply to the whole loss of one year")


def test_terms_that_cannot_be_priced_are_refused_at_their_cell():
    sheets = keatinge(Loss_model=PARETO) | {
        "Layers to price": [HEADINGS, [1, 0, 5], [2, 5, 5, None, "twice"]]
    }
    assert [line.split(": ")[0] for line in refusal(sheets).splitlines()] == [
        "Layers to price!B2",
        "Layers to price!E3",
    ]
    assert "Enter Expected claims" in refusal(sheets | {"Layers to price": [HEADINGS, [1, 5, 5]]})
