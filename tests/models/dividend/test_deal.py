import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from tests.models.dividend.reference import borch
from xlrisk.errors import AccuracyError, InputError
from xlrisk.losses import Discrete, LossData, parse_loss
from xlrisk.models.dividend import DividendDeal, Estimate, plan
from xlrisk.models.dividend.lattice import Lattice
from xlrisk.models.dividend.proposal import contents as solution
from xlrisk.submission import read_submission
from xlrisk.submission.template import write_submission

EXAMPLES = runpy.run_path(str(Path(__file__).parents[3] / "workbooks/examples/dividend.py"))["EXAMPLES"]
BORCH = DividendDeal(3, 1, LossData(borch().claims), 59 / 60)


def solved(sheets):
    return read_submission("deal.xlsx", write_submission(sheets)).solve().solution


def figures(found):
    return {figure.label: figure.value for figure in found.figures}


def test_borchs_submission():
    found = solved(EXAMPLES["dividend-borch"])
    assert figures(found)["Value of the dividends"] == approx(3.7155, abs=5e-5)
    assert "best barrier for the owners, 4," in found.answer[1]
    assert found.tables["retention"].column("Retention") == [0.75]
    assert found.tables["offer"].column("Value with") == approx([3.9275], abs=5e-5)
    assert "below its expected loss" in found.warnings[0]


def test_bands_are_stated_plainly():
    found = solved(EXAMPLES["dividend-bands"])
    assert "2 bands of capital, each with its own barrier, would be worth 0.0475 more" in found.answer[-1]
    assert found.tables["policy"].printed


def test_a_listing_is_solved_with_its_error_its_uncertainty_and_a_safe_barrier():
    found = solved(EXAMPLES["dividend-mutual"])
    assert 0 < next(c.residual for c in found.checks if c.name.endswith("error of the value")) < 1e-4
    listed, lowest, highest = found.tables["bootstrap"].column("Value")
    assert lowest < listed < highest
    assert f"{figures(found)['Barrier']:,.2f}" in found.answer[0]
    assert "no listed year is above" in found.warnings[0]


def test_a_ruin_probability_raises_the_barrier_and_shows_the_cost():
    claims = LossData(parse_loss("gamma(shape=4, scale=20)"))
    found = DividendDeal(300, 100, claims, interest_rate=0.08, ruin_probability=0.005).solve()
    needed = stats.gamma(4, scale=20).isf(0.005) - 100
    assert (figures(found)["Barrier"], figures(found)["Dividend now"]) == approx((needed, 300 - needed))
    assert found.tables["ruin"].column("Ruin")[0] == approx(0.005, abs=1e-7)
    barriers = found.tables["barriers"]
    assert barriers.column("Barrier")[barriers.column("Policy").index("Best")] == approx(87.73, abs=0.01)
    assert barriers.column("Expected lifetime") == sorted(barriers.column("Expected lifetime"))
    assert not found.warnings


def test_too_little_capital_or_too_low_a_barrier_is_warned_of():
    warnings = replace(BORCH, capital=0.5, barrier=0, ruin_probability=0.01).solve().warnings
    assert [text.split(" of ")[0] for text in warnings] == ["The capital", "The barrier"]


def test_the_split_shares_out_the_whole_of_a_years_claims():
    split = replace(BORCH, capital=9).solve().splits[0]
    assert list(split.knots) == [0, 1, 5, 10]
    assert np.array(list(split.payments.values())).tolist() == [[0, 1, 1, 1], [0, 0, 4, 4], [0, 0, 0, 5]]


@pytest.mark.parametrize(
    ("premium", "amounts", "words"),
    [
        (1, [0, 1], "cannot be ruined"),
        (1, [2], "last 1 year."),
        (1, [1], "Hold no reserve"),
        (1, [0], "worth 12"),
    ],
)
def test_trivial_companies_are_answered(premium, amounts, words):
    assert words in " ".join(DividendDeal(3, premium, LossData(Discrete(amounts)), 0.9).solve().answer)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"premium": 0.8}, "does not exceed the mean"),
        ({"premium": 1000.0}, "over 20 times"),
        ({"discount": 0.05}, "the factor is 0.9524"),
        ({"capital": 3e6}, "one unit"),
        ({"losses": LossData(parse_loss("pareto(0.9, 1)"))}, "mean claim is infinite"),
    ],
)
def test_likely_slips_are_warned_of(change, words):
    assert words in " ".join(replace(BORCH, **change).solve().warnings)


def test_every_fault_is_reported_at_its_cell():
    labels = {"Model": "dividend", "Capital": 1, "Premium": 0, "Loss model": "exponential(1)"}
    labels |= {"Discount factor": 1.05, "Horizon": 2.5, "Ruin probability": 0, "Offer premium": 3}
    with pytest.raises(InputError) as caught:
        solved({"Submission": [list(row) for row in labels.items()]})
    lines = [str(problem) for problem in caught.value.problems]
    assert len(lines) == 5
    assert all(line.startswith("deal.xlsx: Submission!B") for line in lines)


@pytest.mark.parametrize(
    "change", [{"discount": None}, {"interest_rate": 0.05}, {"discount": None, "interest_rate": 0}]
)
def test_one_of_discount_and_interest_is_needed(change):
    with pytest.raises(InputError, match="interest"):
        replace(BORCH, **change)


def test_a_barrier_that_is_not_the_best_is_withheld(monkeypatch):
    monkeypatch.setattr(plan, "best_barrier", lambda company, capital, rough: 2.0)
    with pytest.raises(AccuracyError, match="No other barrier"):
        replace(BORCH).solve()


def test_ruin_figures_that_fail_their_check_are_left_out(monkeypatch):
    monkeypatch.setattr(Lattice, "_ruin", lambda self, capital, horizon: Estimate(np.full(horizon, 0.2)))
    found = replace(BORCH).solve()
    assert "ruin" not in found.tables
    assert "The chance of ruin is left out" in found.warnings[0]


def test_a_part_that_cannot_be_computed_does_not_refuse_the_deal(monkeypatch):
    def refuse(company):
        raise AccuracyError("Lower the discount factor.")

    monkeypatch.setattr(solution, "best_policy", refuse)
    assert (
        replace(BORCH).solve().warnings[0] == "The best policy of all is left out. Lower the discount factor."
    )


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({}, "do not pay for ruin, and no limit was set on that chance (Ruin probability)"),
        ({"horizon": 1}, "needs a barrier of 119.5."),
        ({"capital": 90}, "needs capital of 119.5: raise it"),
        ({"barrier": 50}, "The barrier was given"),
    ],
)
def test_a_reckless_policy_is_warned_of_where_no_limit_was_set(change, words):
    case = DividendDeal(300, 100, LossData(parse_loss("gamma(shape=4, scale=20)")), interest_rate=0.08)
    assert stats.gamma(4, scale=20).isf(0.005) - 100 == approx(119.5, abs=0.05)
    found = replace(case, **change).solve()
    (warning,) = found.warnings
    assert words in warning
    assert f"within 10 years is {found.tables['ruin'].column('Ruin')[2]:.1%}".replace(".0%", "%") in warning


def test_a_safe_policy_needs_no_ruin_probability():
    assert not replace(BORCH, capital=12, barrier=12).solve().warnings


@pytest.mark.parametrize("model", ["discrete([0, 2], [0.6, 0.4])", "gamma(shape=4, scale=0.2)"])
def test_a_minimum_capital_moves_every_amount_of_capital_and_no_value(model):
    offer = {"offer_premium": 0.5, "offer_loss": Discrete([0, 1])}
    case = DividendDeal(1.75, 1, LossData(parse_loss(model)), 0.97, ruin_probability=0.01, **offer)
    plain, raised = case.solve(), replace(case, capital=11.85, minimum_capital=10.1).solve()
    moved = {
        "Capital",
        "Barrier",
        "Capital needed",
        "From",
        "To",
        "Pay down to",
        "Best barrier",
        "Capital left",
    }
    assert list(raised.tables) == list(plain.tables)
    for name, table in plain.tables.items():
        for heading in (column.name for column in table.columns if column.kind != "text"):
            shift = 10.1 * (heading in moved) - 10.1 * ((name, heading) == ("parties", "Gain"))
            expected = [value if isinstance(value, str) else value + shift for value in table.column(heading)]
            assert raised.tables[name].column(heading) == approx(expected, abs=1e-5), (name, heading)
    split = raised.splits[0]
    assert np.sum(list(split.payments.values()), axis=0) == approx(split.knots)


@pytest.mark.parametrize("argument", ["capital", "barrier"])
def test_less_than_the_minimum_capital_is_refused(argument):
    with pytest.raises(
        InputError, match=f"{argument}: The {argument} of 1 is below the minimum capital of 2"
    ):
        replace(BORCH, minimum_capital=2, **{argument: 1})
