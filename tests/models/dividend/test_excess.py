"""The retention per claim, chosen together with the barrier."""

import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from tests.models.dividend.reference import Chain
from tests.models.dividend.test_deal import EXAMPLES, figures, solved
from xlrisk.errors import AccuracyError, InputError
from xlrisk.losses import Discrete, LossData, Poisson, parse_loss
from xlrisk.models.dividend import ClaimsByLine, DividendDeal, ExcessOfLoss
from xlrisk.submission import read_submission
from xlrisk.submission.template import write_submission
from xlrisk.udfs import DIVIDEND_EXCESS

SEVERITY = "limit(lognormal(mean=125000, cv=4), at=10000000)"
SMALL = "compound(poisson(3), discrete([1, 4, 20], [0.8, 0.15, 0.05]))"
DEAL = DividendDeal(
    40,
    10,
    LossData(parse_loss(SMALL)),
    0.92,
    ruin_probability=0.01,
    reinsurance_cost=0.5,
    retentions=[2, 4, 10],
)


def submission(**changes):
    labels = dict(EXAMPLES["dividend-retention"]["Submission"]) | changes
    return {"Submission": [list(row) for row in labels.items() if row[1] is not None]}


def test_a_captive_has_the_figures_of_a_separate_transform_and_dense_solve():
    retentions = [1e6, 2e6, 3e6, 5e6, "Unlimited"]
    headings, *rows = DIVIDEND_EXCESS(20e6, 6e6, 40, SEVERITY, 1 / 1.08, retentions, 0.5, 0.005)
    assert headings == ["Retention", "Reinsurance premium", "Barrier", "Value"]
    listed, prices, barriers, values = zip(*rows, strict=True)
    assert list(listed) == retentions
    assert barriers == approx([3.472e6, 4.804e6, 5.785e6, 7.277e6, 9.867e6], abs=1e3)
    assert values == approx([24.087e6, 25.483e6, 25.756e6, 25.553e6, 24.308e6], abs=1e3)
    size = stats.lognorm(math.sqrt(math.log(17)), scale=125_000 / math.sqrt(17))
    layer = size.expect(lambda x: x - 3e6, lb=3e6, ub=1e7) + 7e6 * size.sf(1e7)
    assert (prices[2], prices[4]) == approx((1.5 * 40 * layer, 0))


def test_the_proposal_leads_with_the_retention():
    found = solved(EXAMPLES["dividend-retention"])
    assert found.answer[0].startswith("Retain 3,000,000 of each claim, and reinsure the rest for 415,408")
    # The minimum of 1m raises each barrier by 1m, and so takes 1m off the dividend now.
    assert list(figures(found).values())[:4] == approx([3e6, 6.785e6, 13.215e6, 24.756e6], abs=1e3)
    assert found.tables["cover"].rows[0][:3] == ("Per claim", 7e6, 3e6)
    assert found.tables["retentions"].column("Note") == ["", "", "Proposed", "", "No cover"]
    assert found.charts[0].values["Gain"] == approx([-0.221e6, 1.175e6, 1.448e6, 1.245e6], abs=2e3)
    cheap, given, dear = found.tables["cover_cost"].column("Best retention")
    assert cheap <= given == 3e6 <= dear
    assert "retention" not in found.tables
    assert not found.warnings


def test_whole_amounts_agree_with_a_dense_solve():
    """Claims of 1 and 7 at rates of 2 and 1/4. Keeping 3 cedes 1 a year, which costs 2."""
    claims = ClaimsByLine([(Poisson(2.25), Discrete([1, 7], [8 / 9, 1 / 9]))])
    option = ExcessOfLoss(claims, [3], 12, 6, 0.95, cost=1.0, minimum_capital=2).chosen
    counts = np.arange(25)
    joint = np.outer(stats.poisson(2).pmf(counts), stats.poisson(0.25).pmf(counts))
    chances = np.bincount((counts[:, None] + 3 * counts).ravel(), joint.ravel())
    values = [Chain(10, barrier, 4, range(len(chances)), chances).value(0.95) for barrier in range(16)]
    assert (option.price, option.plan.proposed.barrier) == approx((2, 2 + np.argmax(values)))
    assert float(option.plan.value) == approx(max(values), rel=1e-9)


def test_a_simulated_company_earns_the_value():
    plan, price = DEAL.plan, DEAL.excess.chosen.price
    rng, count = np.random.default_rng(3), 20_000
    sizes = np.minimum([1, 4, 20], DEAL.excess.chosen.retention)
    capitals, paid = np.full(count, 40.0), np.zeros(count)
    for year in range(100):
        dividends = np.maximum(capitals - plan.proposed.barrier, 0)
        paid += 0.92**year * dividends
        capitals += 10 - price - dividends - rng.poisson([2.4, 0.45, 0.15], (count, 3)) @ sizes
        capitals[capitals < -1e-9] = -np.inf
    assert price > 0
    assert float(plan.value) == approx(paid.mean(), abs=4 * paid.std() / math.sqrt(count))


def test_a_retention_that_the_capital_cannot_carry_is_not_proposed():
    found = replace(DEAL, capital=9, reinsurance_cost=1.2).solve()
    table = found.tables["retentions"]
    assert table.column("Note")[-1].endswith("short")
    assert max(table.column("Value")) == table.column("Value")[-1]
    assert figures(found)["Retention"] < 20
    assert "but without cover there is too little capital" in found.answer[0]
    assert found.tables["ruin"].column("Ruin")[0] <= 0.01


def test_with_too_little_capital_for_any_the_safest_is_proposed_with_a_warning():
    found = replace(DEAL, capital=1).solve()
    assert "this one needs the least capital" in found.answer[0]
    assert "buy more reinsurance" in " ".join(found.warnings)


def test_dear_cover_is_declined_and_cover_beyond_the_premium_is_not_valued():
    found = replace(DEAL, reinsurance_cost=3, retentions=[2, 10]).solve()
    assert found.answer[0].startswith("Buy no cover per claim: the best of the retentions tried, 10,")
    assert found.tables["retentions"].rows[0][2:] == (None, None, None, None, "Takes the whole premium")
    assert "cover" not in found.tables
    assert figures(found)["Value of the dividends"] == approx(
        float(replace(DEAL, retentions=[20]).plan.value)
    )


def test_a_listing_of_claims_is_the_compound_that_it_stands_for():
    amounts = [1] * 16 + [4] * 3 + [20]
    labels = {
        "Model": "dividend",
        "Capital": 40,
        "Premium": 14,
        "Discount factor": 0.92,
        "Retentions": "4; 10",
    }
    labels = [[*row] for row in (labels | {"Reinsurance cost": 0.3}).items()]
    rows = [[2020 + index % 5, amount] for index, amount in enumerate(amounts)]
    listed = solved({"Submission": labels, "Losses": [["Year", "Loss"], *rows]})
    modelled = solved({"Submission": [*labels, ["Loss model", SMALL.replace("(3)", "(4)")]]})
    for heading in ("Reinsurance premium", "Barrier", "Value"):
        assert listed.tables["retentions"].column(heading) == approx(
            modelled.tables["retentions"].column(heading)
        )
    assert "No listed claim is above 20" in " ".join(listed.warnings)
    with pytest.raises(InputError, match="only a year's total"):
        solved({"Submission": labels, "Losses": [["Year", "Loss"], *rows[-5:]]})


def test_a_fitted_listing_shows_how_far_its_luck_moves_the_value():
    sizes = np.random.default_rng(4).exponential(2, 40).round(3).tolist()
    labels = {"Model": "dividend", "Capital": 40, "Premium": 13, "Discount factor": 0.92, "Retentions": 6}
    labels = [[*row] for row in (labels | {"Reinsurance cost": 0.1, "Fit": "exponential"}).items()]
    rows = [[2015 + index % 8, amount] for index, amount in enumerate(sizes)]
    found = solved({"Submission": labels, "Losses": [["Year", "Loss"], *rows]})
    mean = np.mean(sizes)
    assert found.tables["retentions"].column("Reinsurance premium")[0] == approx(
        1.1 * 5 * mean * math.exp(-6 / mean), rel=1e-4
    )
    listed, lowest, highest = found.tables["bootstrap"].column("Value")
    assert lowest < listed < highest


def test_each_compound_of_a_sum_is_covered_and_a_bare_total_is_kept():
    text = f"sum(discrete([1, 2], [0.5, 0.5]), scale({SMALL}, 2), compound(poisson(0.1), discrete([9], [1])))"
    claims = ClaimsByLine.of(LossData(parse_loss(text)))
    assert (claims.ceded(6), claims.reaching(6)) == approx((0.45 * 2 + 0.15 * 34 + 0.1 * 3, 0.7))
    assert claims.kept(6).mean == approx(1.5 + 2.4 * 2 + 0.7 * 6)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"reinsurance_cost": 0}, "no more than its expected loss"),
        ({"capital": 5, "retentions": [4], "reinsurance_cost": 1.2}, "costs the whole expected profit"),
        ({"retentions": [20, 50]}, "No claim can exceed 20"),
        ({"retentions": [10, 15], "reinsurance_cost": 0.1}, "is the lowest that was tried"),
        ({"retentions": [0.5, 1], "reinsurance_cost": 0.2}, "is the highest that was tried"),
        ({"losses": LossData(parse_loss(f"sum({SMALL}, discrete([1], [1]))"))}, "given only in total"),
    ],
)
def test_what_may_mislead_is_warned_of(change, words):
    assert words in " ".join(replace(DEAL, **change).solve().warnings)


@pytest.mark.parametrize(
    ("typed", "read"),
    [
        ("1m; 2.5m; none", [1e6, 2.5e6, math.inf]),
        ("1,000,000, 2,000,000 and 3,000,000", [1e6, 2e6, 3e6]),
        ("500000,1000000", [5e5, 1e6]),
        ("1m,2m 3m", [1e6, 2e6, 3e6]),
        ("1 000 000; 1,5m; Unlimited", [1e6, 1.5e6, math.inf]),
        (750_000, [750_000]),
    ],
)
def test_retentions_are_read_as_they_are_typed(typed, read):
    assert read_submission("a.xlsx", write_submission(submission(Retentions=typed))).deal.retentions == read


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"Retentions": "1m; lots"}, "'lots' is not a number"),
        ({"Retentions": "1m; 0"}, "The retention is 0"),
        ({"Retentions": "50%"}, "is a percentage"),
        ({"Retentions": ";"}, "There are 0 retentions"),
        ({"Loss model": "gamma(mean=5000000, cv=0.3)"}, "only a year's total"),
        ({"Loss model": f"limit(compound(poisson(40), {SEVERITY}), at=20000000)"}, "with any limit inside"),
        ({"Loss model": "compound(poisson(40), pareto(0.9, 1000))"}, "mean claim is infinite"),
    ],
)
def test_a_refusal_names_the_retentions_cell(changes, words):
    with pytest.raises(InputError, match=f"Submission!B11: .*{words}"):
        solved(submission(**changes))


def test_a_price_that_does_not_match_the_claims_ceded_is_withheld(monkeypatch):
    ceded = ClaimsByLine.ceded
    monkeypatch.setattr(ClaimsByLine, "ceded", lambda self, retention: 0.9 * ceded(self, retention))
    with pytest.raises(AccuracyError, match="kept and those ceded"):
        replace(DEAL).solve()
