"""Figures by layer and party, against enumeration, closed forms and simulation."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats

from xlrisk import InputError, ResultWarning, udfs
from xlrisk.treaty.metrics import cover_text

LAYERS = [["Layer", "From", "To", "A", "B"], [1, 0, 10, 1, 0], [2, 10, 30, 0.25, 0.75], [3, 30, 50, 0, 1]]


def paid(losses):
    middle, top = np.clip(losses - 10, 0, 20), np.clip(losses - 30, 0, 20)
    a, b = np.minimum(losses, 10) + 0.25 * middle, 0.75 * middle + top
    return {"A": a, "B": b, "Not covered": losses - a - b, "Gross (all together)": losses}


def records(rows):
    return {row[0]: dict(zip(rows[0][1:], row[1:], strict=True)) for row in rows[1:]}


def test_parties_on_equally_likely_years():
    losses = np.random.default_rng(3).lognormal(2, 0.9, 1000)
    found = records(udfs.TREATY_METRICS(LAYERS, losses, "party", [9, 4]))
    for name, payments in paid(losses).items():
        ordered, row = np.sort(payments), found[name]
        assert row["Expected loss per year"] == pytest.approx(payments.mean())
        assert row["Standard deviation per year"] == pytest.approx(payments.std())
        assert row["Chance of attaching per year"] == pytest.approx((payments > 1e-12).mean())
        assert row["VaR 1 in 100 years"] == pytest.approx(ordered[989], abs=1e-12)
        assert row["TVaR 1 in 200 years"] == pytest.approx(ordered[995:].mean())
    assert found["A"]["Chance of exhausting per year"] == pytest.approx((losses >= 30).mean())
    assert (found["A"]["Rate on line"], found["B"]["Payback in years"]) == pytest.approx((9 / 15, 35 / 4))


def test_layers_per_claim_and_per_year():
    row = records(udfs.TREATY_METRICS(LAYERS, "exponential(10)", "layer", None, 6, 3))["20 xs 10"]
    first = 10 * (math.exp(-1) - math.exp(-3))
    second = 200 * math.exp(-1) * (1 - 3 * math.exp(-2))
    assert row["Expected loss per year"] == pytest.approx(6 * first)
    assert row["Standard deviation per year"] == pytest.approx(math.sqrt(6 * (second + 2 * first**2)))
    assert row["Chance of exhausting per claim"] == pytest.approx(math.exp(-3))
    counts = np.arange(300)
    none = stats.nbinom(3, 1 / 3).pmf(counts) @ (1 - math.exp(-1)) ** counts
    assert row["Chance of attaching per year"] == pytest.approx(1 - none)


def test_yearly_tails_by_enumeration():
    # Three risks, each with one chance in two of a claim.
    amounts, chances = np.array([0, 4, 18, 70]), np.array([0.5, 0.3, 0.15, 0.05])
    claims = np.column_stack([amounts[1:], 2 * chances[1:]])
    found = records(udfs.TREATY_METRICS(LAYERS, claims, "party", None, 1.5, 0.5))
    years = np.array(list(itertools.product(range(4), repeat=3)))
    for name, payments in paid(amounts).items():
        totals, weights = payments[years].sum(axis=1), chances[years].prod(axis=1)
        var = min(total for total in totals if weights[totals <= total].sum() >= 0.99)
        assert found[name]["VaR 1 in 100 years"] == pytest.approx(var)
        tvar = var + weights @ np.maximum(totals - var, 0) / 0.01
        assert found[name]["TVaR 1 in 100 years"] == pytest.approx(tvar)


def test_yearly_tails_by_simulation():
    rng = np.random.default_rng(5)
    year = np.repeat(np.arange(300_000), rng.poisson(4, 300_000))
    found = records(udfs.TREATY_METRICS(LAYERS, "exponential(15)", "party", None, 4))
    for name, payments in paid(rng.exponential(15, len(year))).items():
        totals = np.sort(np.bincount(year, payments, 300_000))
        assert found[name]["VaR 1 in 100 years"] == pytest.approx(totals[-3000], rel=0.02)
        assert found[name]["TVaR 1 in 10 years"] == pytest.approx(totals[-30_000:].mean(), rel=0.02)


def test_round_terms_are_worded_whole():
    spans = [(1000.5, 2250.75), (75677.2513, math.inf), (1e6, 2.5e7), (0.1, 0.3)]
    words = ["1,250.25 xs 1,000.5", "Unlimited xs 75,677", "24,000,000 xs 1,000,000", "0.2 xs 0.1"]
    assert [cover_text(*span) for span in spans] == words


def test_an_infinite_top_touches_only_those_who_share_it():
    layers = [["From", "To", "A", "B"], [0, 1, 1, 0], [1, "Unlimited", 0, 1]]
    found = records(udfs.TREATY_METRICS(layers, "pareto(1, 1)", "party"))
    assert found["A"]["Expected loss per year"] == pytest.approx(math.log(2))
    assert found["A"]["TVaR 1 in 10 years"] == 1
    assert found["B"]["Expected loss per year"] == found["B"]["Standard deviation per year"] == "Infinite"
    assert found["B"]["Chance of exhausting per year"] == ""


def test_a_count_that_no_binomial_has_is_warned_of():
    # Two risks come nearest, with a variance to mean of 0.5.
    with pytest.warns(ResultWarning, match=r"variance to mean of 0\.50, not 0\.45"):
        udfs.TREATY_METRICS(LAYERS, "exponential(10)", "party", None, 1, 0.45)


def test_comparison_matches_parties_by_name():
    expiring = [["From", "To", "a", "Old"], [0, 20, 1, 0], [20, 50, 0, 1]]
    rows = udfs.TREATY_COMPARE(expiring, LAYERS, [10, 40])
    means = {(row[0], row[1]): row[3] for row in rows[1:]}
    assert [means["A", "Expiring"], means["A", "Proposed"]] == [15, 12.5]
    assert [means["Old", "Expiring"], means["Old", "Proposed"]] == [10, 0]
    assert rows[-1][0] == "Gross (all together)"


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ([2, 12, 30, 0.25, 0.75], "layers, item 2: This layer starts at 12"),
        ([2, 10, 30, 25, 75], "layers, item 2: The shares of this layer add up to 10000%"),
        ([2, 10, 30, None, 1], "layers, item 2: The cell is blank"),
    ],
)
def test_a_faulty_table_is_refused_with_its_row(row, message):
    with pytest.raises(InputError, match=message):
        udfs.TREATY_METRICS([*LAYERS[:2], row, LAYERS[3]], "exponential(10)")


def test_an_outcome_on_an_edge_but_for_rounding_exhausts_one_layer_and_spares_the_next():
    layers = [["From", "To", "A"], [0, 0.3, 1], [0.3, 0.8, 1]]
    lower, upper = records(udfs.TREATY_METRICS(layers, [0.1, 0.1 + 0.2, 0.3, 0.7 + 0.1])).values()
    assert lower["Chance of exhausting per year"] == 0.75
    assert upper["Chance of attaching per year"] == upper["Chance of exhausting per year"] == 0.25


@pytest.mark.parametrize(("top", "at"), [(0.1 + 0.2, 0.3), (0.7 + 0.1, 0.8)])
def test_a_top_that_is_a_sum_of_cells_is_the_policy_limit(top, at):
    layers = [["From", "To", "A"], [0, top, 1]]
    found = records(udfs.TREATY_METRICS(layers, f"limit(exponential(1), {at})", "party"))
    assert "Not covered" not in found
    assert found["A"]["Chance of exhausting per year"] == pytest.approx(math.exp(-at))


def test_yearly_chances_come_from_the_same_count_as_the_yearly_tails():
    # The nearest binomial is one risk, which has a claim every other year.
    with pytest.warns(ResultWarning, match=r"variance to mean of 0\.50"):
        found = records(udfs.TREATY_METRICS(LAYERS, "exponential(10)", "layer", None, 0.5, 0.2))
    assert found["10 xs 0"]["Chance of attaching per year"] == pytest.approx(0.5)
