"""Maximum lines and few layers, against a convex solver and a search of every edge on a grid."""

import itertools
import math

import cvxpy as cp
import numpy as np
import pytest

from tests.submission.helpers import keatinge, read, refusal
from xlrisk import InputError, udfs
from xlrisk.losses import Discrete, LossData, parse_loss
from xlrisk.models.keatinge import KeatingeDeal, Panel, cheapest_lines
from xlrisk.models.keatinge.lines import line_checks
from xlrisk.treaty.expiring import PaidLayers
from xlrisk.treaty.exposure import Exposure
from xlrisk.treaty.layers import LayerTable

SEVERITY = "mix([0.2, 0.8], [pareto(1.25, 25000), pareto(3.25, 5000)])"
LOADS = [0.05, 0.10, 0.15, 0.2], [3e-7, 2.5e-7, 2e-7, 1.5e-7]


def problem(seed):
    rng = np.random.default_rng(seed)
    count = rng.integers(3, 6)
    most = [1.0, *rng.choice([0.1, 0.25, 0.5], count - 1)]
    panel = Panel.of(np.sort(rng.uniform(0.02, 0.3, count)), rng.uniform(0.002, 0.03, count), None, most)
    amounts, chances = np.sort(rng.lognormal(2, 1.2, 25)), rng.dirichlet(np.full(25, 5))
    return (
        panel,
        Exposure(Discrete(amounts, chances), "claim", 3.0, [0, 0.4, 1, 2][seed % 4]),
        amounts,
        chances,
    )


def convex_premium(panel, exposure, amounts, chances, edges):
    shares = cp.Variable((len(edges) - 1, len(panel.names)), nonneg=True)
    payments, total = np.clip(amounts[:, None] - edges[:-1], 0, np.diff(edges)) @ shares, 0
    for i, (expense, risk) in enumerate(zip(panel.expense_loads, panel.risk_loads, strict=True)):
        mean = chances @ payments[:, i]
        variance = chances @ cp.square(payments[:, i] - mean) + exposure.dispersion * cp.square(mean)
        total += (1 + expense) * mean + risk * variance
    rules = [cp.sum(shares, axis=1) == 1, shares <= panel.max_lines[None]]
    return cp.Problem(cp.Minimize(exposure.frequency * total), rules).solve(cp.CLARABEL)


@pytest.mark.parametrize("seed", range(8))
def test_a_convex_solver_finds_the_same_premium_on_given_edges(seed):
    panel, exposure, amounts, chances = problem(seed)
    # Every claim exhausts the lowest layer, and none reaches the highest.
    edges = np.array([0, amounts[0] / 2, 5, 12, 13, 2 * amounts[-1], math.inf])
    layers = cheapest_lines(panel, exposure, edges)
    best = convex_premium(panel, exposure, amounts, chances, edges)
    assert panel.charges(layers, exposure).total == pytest.approx(best, rel=1e-7)
    assert all(check.residual <= check.tolerance for check in line_checks(panel, exposure, layers))


def test_on_the_papers_edges_the_lines_are_the_papers():
    rows = udfs.KEATINGE_LINES([0, 75677.25, 255813.85, 562306.72, 1e6], *LOADS, SEVERITY, 2)
    printed = [[100, 0, 0, 0], [45.5, 54.5, 0, 0], [27, 32.4, 40.6, 0], [17.5, 21.1, 26.3, 35.1]]
    assert 100 * np.array(rows[1:])[:, 3:] == pytest.approx(np.array(printed), abs=0.06)


@pytest.mark.parametrize("seed", [2, 3])
def test_with_any_number_of_layers_the_search_nears_a_layer_for_each_claim(seed):
    panel, exposure, amounts, chances = problem(seed)
    deal = KeatingeDeal(panel, LossData(exposure.loss), 3, exposure.dispersion)
    best = convex_premium(panel, exposure, amounts, chances, np.append(0, amounts))
    assert deal.limited
    assert panel.charges(deal.layers, exposure).total - exposure.mean == pytest.approx(
        best - exposure.mean, rel=5e-4
    )


def test_three_layers_beat_every_pair_of_edges_on_a_grid():
    panel = Panel.of(*LOADS, None, [None, 0.4, 0.3, 0.3])
    deal = KeatingeDeal(panel, LossData(parse_loss(SEVERITY)), 1, 2, 1e6, most_layers=3)
    tables = (
        cheapest_lines(panel, deal.exposure, [0, *pair, 1e6])
        for pair in itertools.combinations(np.geomspace(5e4, 7e5, 9), 2)
    )
    grid = min(panel.charges(table, deal.exposure).total for table in tables)
    solution = deal.solve()
    figures = {figure.label: figure.value for figure in solution.figures}
    assert grid - 2 < figures["Combined premium"] <= grid
    # Table 1 has 13,874 of losses and 1,459 of charges.
    assert figures["Combined premium"] - figures["Cost of the limits"] == pytest.approx(13_874 + 1_459, abs=1)
    assert len(solution.tables["layers"].rows) == 3
    assert (deal.layers.shares <= [1, 0.4, 0.3, 0.3]).all()
    assert solution.tables["sensitivity"].rows[0][1:3] == pytest.approx(deal.layers.edges[1:3], rel=1e-3)


def test_limits_that_do_not_bind_leave_the_papers_optimum():
    deal = KeatingeDeal(
        Panel.of(*LOADS, None, [None, 0.6, 0.5, 0.5]),
        LossData(parse_loss(SEVERITY)),
        1,
        2,
        1e6,
        most_layers=4,
    )
    assert deal.layers.bottoms[1:] == pytest.approx([75677.25, 255813.85, 562306.72], abs=0.01)


@pytest.mark.parametrize(("top", "failing"), [([0.5, 0.4], 0), ([0.55, 0.45], 1), ([0.7, 0.3], 2)])
def test_the_checks_catch_spoiled_lines(top, failing):
    panel, exposure = (
        Panel.of([0.1, 0.2], [0.01, 0.01], None, [1, 0.4]),
        Exposure(parse_loss("exponential(10)"), "claim", 1.0),
    )
    check = line_checks(panel, exposure, LayerTable.of(panel.names, [0, 5, np.inf], [[1, 0], top]))[failing]
    assert check.residual > check.tolerance


@pytest.mark.parametrize(
    ("edges", "most", "message"),
    [
        ([1, 5], None, "from 0"),
        ([0, 5, 5], None, "edges, item 3"),
        ([0, "Unlimited"], None, "infinite variance"),
        ([0, 5], [0.3, 0.3, 0.2, 0.1], "add up to 90%"),
        ([0, 5], [1, 50, None, None], "max_lines, item 2: .*type the % sign"),
    ],
)
def test_refusals(edges, most, message):
    with pytest.raises(InputError, match=message):
        udfs.KEATINGE_LINES(edges, *LOADS, SEVERITY, max_lines=most)


def test_page_one_is_the_buyers_and_the_saving_is_on_what_was_paid():
    # Four Poisson claims of 2 or 20. Lead keeps 2 or 12.5, and Follow pays 0 or 7.5.
    panel = Panel.of([0.2, 0.1], [0.01, 0.01], ["Follow", "Lead"], [None, None])
    expiring = PaidLayers(
        ("Lead", "Gone"), np.array([0.0, 10, 16]), np.array([[1.0, 0], [0.5, 0.5]]), rates_on_line=[None, 0.9]
    )
    deal = KeatingeDeal(
        panel, LossData(parse_loss("discrete([2, 20], [0.5, 0.5])")), 4, policy_limit=20, expiring=expiring
    )
    solution = deal.solve()
    spend, kept = 4 * (1.2 * 3.75 + 0.01 * 7.5**2 / 2), 4 * (1.1 * 7.25 + 0.01 * (4 + 12.5**2) / 2)
    # Under the expiring layers Lead kept 2 or 17, with the 4 above their top.
    before = 0.9 * 6 * 0.5 + 4 * (1.1 * 9.5 + 0.01 * (4 + 17**2) / 2)
    small, large = np.random.default_rng(0).poisson(2, (2, 400_000))
    bad_year = np.quantile(2 * small + 12.5 * large, 0.995)
    shown = {figure.label: figure.value for figure in solution.key_figures}
    assert shown.pop("Net 1-in-200 loss") == pytest.approx(bad_year, rel=0.02)
    assert shown == pytest.approx(
        {
            "Retention": 5,
            "Reinsurance spend": spend,
            "Combined premium": spend + kept,
            "Saving on premiums paid": before - spend - kept,
        }
    )
    assert (
        solution.recommendation[0]
        == "Lead keeps the first 5 of each claim, and 50% above that. The rest goes to 1 reinsurer."
    )
    assert [figure.label for figure in solution.figures[:4]] == [
        "Combined premium",
        "Expected loss",
        "Saving",
        "First layer up to",
    ]


def test_a_submission_with_capital_limits_and_premiums():
    parties = [["Name", "Expense load", "Risk load", "Capital", "Ruin probability", "Max line"]]
    parties += [["Re", 0.05, 1e-7, None, None, 0.3], ["Us", 0.1, None, 5e6, 0.005, 1]]
    expiring = [["From", "To", "Us", "Re", "Premium"], [0, 5e5, 1, 0, None], [5e5, 1e6, 0, 1, 900]]
    labels = {
        "Loss_model": SEVERITY,
        "Policy_limit": 1e6,
        "Expected_claims": 1,
        "Most_layers": 1,
        "Client": "us",
    }
    submission = read(keatinge(None, parties, more={"Expiring": expiring}, **labels))
    assert not submission.warnings
    assert submission.deal.panel.risk_loads[1] == pytest.approx(math.log(200) / 1e7)
    solution = submission.solve().solution
    assert (
        solution.recommendation[0]
        == "Us keeps 70% of each claim. The rest goes to 1 reinsurer, as a quota share."
    )
    assert "against 900 paid" in solution.recommendation[1]
    parties[2][4:] = [None, 100]
    assert [line[:10] for line in refusal(keatinge(None, parties, **labels)).splitlines()] == [
        "Parties!E3",
        "Parties!F3",
    ]
