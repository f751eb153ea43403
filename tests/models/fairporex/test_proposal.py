import runpy
from pathlib import Path

import numpy as np
import pytest

from xlrisk import InputError
from xlrisk.errors import collecting_warnings
from xlrisk.losses import Discrete, Independent, LossData, Scenarios, parse_loss
from xlrisk.models.fairporex import Pool, PoolDeal, costs
from xlrisk.submission import read_submission
from xlrisk.submission.template import write_submission
from xlrisk.treaty.layers import LayerTable

EXAMPLES = runpy.run_path(str(Path(__file__).parents[3] / "workbooks/examples/fairporex.py"))["EXAMPLES"]
FIVE = Discrete([0, 10, 20, 40, 80], [0.3, 0.3, 0.2, 0.15, 0.05])
MIXED = [10, "log(wealth=100)", "power(wealth=60, aversion=3)"]
PARTS = [0.5, 0.3, 0.2]


def solved(sheets):
    return read_submission("deal.xlsx", write_submission(sheets)).solve().solution


def submission(*parties, loss="gamma(2, 5)"):
    return {"Submission": [["Model", "fairporex"], ["Loss model", loss]], "Parties": list(parties)}


def warned(solution, words):
    return any(words in warning for warning in solution.warnings)


def test_the_papers_examples_from_their_workbooks():
    appendix = solved(EXAMPLES["fairporex-appendix-a"])
    assert appendix.tables["layers"].column("From")[-1] == pytest.approx(0.94931774)
    assert warned(appendix, "cost of the pool is infinite")
    triad = solved(EXAMPLES["fairporex-section-8"])
    assert "B and C would do better in a pool of their own. Side payments of 0.481" in triad.answer[-1]
    assert not triad.warnings


def test_a_realistic_pool_from_capital_to_settlement():
    sheets = EXAMPLES["fairporex-mutuals"]
    found = solved(sheets).tables
    block = np.array(sheets["Losses"][1:], dtype=float)[:, 1:]
    assert found["members"].column("Risk tolerance")[0] == pytest.approx(11_000 / np.log(200))
    slip = np.array(found["rounded_layers"].rows, dtype=float)
    assert not (slip[:, 1] % 50).any()
    paid = np.clip(block.sum(axis=1)[:, None] - slip[:, 1], 0, slip[:, 2] - slip[:, 1]) @ slip[:, 3:]
    assert found["rounding"].column("Overpayment") == pytest.approx((paid - block).mean(axis=0))
    expiring = np.array(sheets["Expiring"][1][3:]) * block.sum(axis=1).mean()
    assert found["expiring_fairness"].column("Worth of payments") == pytest.approx(expiring)
    settled = np.array([row[2:] for row in found["settlement"].rows]).sum(axis=0)
    assert settled == pytest.approx(
        np.clip(10_536.17 - slip[:, 1], 0, slip[:, 2] - slip[:, 1]) @ slip[:, 3:], abs=0.03
    )
    low, _, high = found["bootstrap"].column("Premium")
    assert high - low == pytest.approx(2 * 1.645 * block.sum(axis=1).std() / np.sqrt(1000), rel=0.2)
    base, lower = found["sensitivity"].rows[:2]
    assert lower[1:7] == pytest.approx(0.9 * np.array(base[1:7]))


def test_members_figures_come_from_the_exact_payments():
    deal = PoolDeal(
        Pool.of(MIXED, caps=[None, 30, None]), LossData(FIVE), PARTS, claims=[("a", 40), ("b", 40)]
    )
    solution, paid = deal.solve(), deal.fair.payments(FIVE.values)
    sd = np.sqrt(FIVE.probabilities @ paid**2 - (FIVE.probabilities @ paid) ** 2)
    prices = solution.tables["party_prices"]
    assert prices.column("Standard deviation per year")[:3] == pytest.approx(sd, rel=1e-10)
    assert prices.column("Limit per year") == [np.inf, 30, 60, np.inf]
    worst = solution.tables["party_tails"].column("TVaR 1 in 200 years")
    assert worst == pytest.approx([25.29534, 30, 24.70466, 80], abs=5e-6)
    assert solution.tables["settlement"].rows[0][2:] == (13.44, 18.97, 7.59)
    assert "loss-weighted means" in solution.tables["layers"].note
    (split,) = solution.splits
    losses = np.linspace(0, split.highest, 333)
    for name, exact in zip(deal.pool.names, deal.fair.payments(losses).T, strict=True):
        assert np.interp(losses, split.knots, split.payments[name]) == pytest.approx(
            exact, rel=2e-4, abs=1e-3
        )


@pytest.mark.parametrize(
    ("deal", "words"),
    [
        (PoolDeal(Pool.of([5, 9, 7], caps=[None, 30, None]), LossData(FIVE), PARTS, 7), "Rounding moves"),
        (PoolDeal(Pool.of([9, 5], caps=[31, None]), LossData(FIVE), [1, 1], 20), "above its cap of 31"),
        (PoolDeal(Pool.of([5, 9]), LossData(FIVE), [1, 0]), "Member 2 has no premium"),
        (PoolDeal(Pool.of([5e6, 9e6]), LossData(FIVE), [1, 1]), "same unit"),
        (PoolDeal(Pool.of([5, 9], principle="esscher(1)"), LossData(FIVE), [1, 1]), "Check the parameter"),
        (PoolDeal(Pool.of([5]), LossData(FIVE), [1]), "one member"),
        (
            PoolDeal(Pool.of([5, 900]), LossData(portfolio=Independent([FIVE] * 2))),
            "Member 2 would do better alone",
        ),
        (PoolDeal(Pool.of([50, 90]), LossData(portfolio=Independent([FIVE] * 2)), [1, 2]), "as stated"),
        (
            PoolDeal(Pool.of(["log(70)", 30]), LossData(portfolio=Independent([FIVE] * 2))),
            "alone is infinite",
        ),
        (
            PoolDeal(Pool.of([1, 30]), LossData(portfolio=Scenarios(np.arange(60).reshape(30, 2)))),
            "one worst",
        ),
        (
            PoolDeal(
                Pool.of([5, 9]), LossData(FIVE), [1, 1], expiring=LayerTable.of(["Membr 1"], [0, 50], [[1]])
            ),
            "Membr 1, not among the members",
        ),
    ],
)
def test_warnings(deal, words):
    assert warned(deal.solve(), words)


def test_a_member_with_no_losses_among_mixed_attitudes():
    block = np.random.default_rng(0).gamma(2, 3, (40, 5)) * [1, 0, 1, 1, 1]
    solution = PoolDeal(
        Pool.of([4, "log(90)", "log(300)", 9, 20]), LossData(portfolio=Scenarios(block))
    ).solve()
    assert solution.tables["side_payments"].column("Side payment")[1] <= 0
    assert solution.tables["party_prices"].column("Limit per year")[:2] == [np.inf, 300]


def test_heavy_tails_still_give_a_proposal():
    deal = PoolDeal(Pool.of([5, 9]), LossData(portfolio=Independent(["pareto(3, 4)", "lognormal(0, 1)"])))
    with collecting_warnings():
        solution = deal.solve()
    assert solution.tables["parties"].column("Premium") == pytest.approx([2, np.exp(0.5)], rel=1e-6)
    assert solution.tables["parties"].column("Gain") == [None, None]
    assert "coalitions" not in solution.tables


def test_faults_name_their_cells_all_at_once():
    sheets = submission(
        ["Name", "Risk tolerance", "Capital", "Ruin probability", "Premium"],
        ["A", 5, 100, 0.01, 1],
        ["B", None, 100, None, 1],
        ["C", None, None, None, None],
        ["D", None, 100, 1, 1],
    )
    with pytest.raises(InputError) as caught:
        solved(sheets)
    places = {str(problem).split(": ")[1] for problem in caught.value.problems}
    assert places == {f"Parties!{cell}" for cell in ("B2", "D3", "B4", "E4", "D5")}


def test_an_infeasible_cap_is_found_without_solving():
    sheets = submission(["Name", "Risk tolerance", "Premium", "Cap"], ["A", 5, 1, None], ["B", 5, 1, 2])
    with pytest.raises(InputError, match="Parties!D3: No fair pool exists"):
        read_submission("deal.xlsx", write_submission(sheets))


def test_a_total_loss_needs_premiums():
    with pytest.raises(InputError, match="each member needs a Premium"):
        PoolDeal(Pool.of([1, 2]), LossData(parse_loss("gamma(2, 5)")))


def test_the_danish_fires_as_three_members(public):
    names = ["Building", "Contents", "Profits"]
    block = np.loadtxt(public / "losses/danish_fire_multi.csv", delimiter=",", skiprows=1, usecols=(1, 2, 3))
    tolerances = np.array([60, 45, 20])
    solution = solved(
        {
            "Submission": [["Model", "fairporex"]],
            "Parties": [["Name", "Risk tolerance"], *map(list, zip(names, tolerances.tolist(), strict=True))],
            "Losses": [names, *block.tolist()],
        }
    )
    layers = np.array(solution.tables["layers"].rows, dtype=float)
    paid = np.clip(block.sum(axis=1)[:, None] - layers[:, 1], 0, layers[:, 2] - layers[:, 1]) @ layers[:, 3:]
    assert paid.mean(axis=0) == pytest.approx(block.mean(axis=0))
    cost = tolerances * np.log(np.exp(paid / tolerances).mean(axis=0))
    assert solution.tables["parties"].column("Cost pooled") == pytest.approx(cost)


def test_a_cost_beyond_a_members_capital_is_given_in_words():
    parties = [["A", 2e7, 0.005, 3], ["B", 3e8, 0.005, 3], ["C", 2e9, 0.001, 4]]
    loss = "compound(poisson(0.5), limit(pareto1(1.1, 1e6), 5e8))"
    solution = solved(submission(["Name", "Capital", "Ruin probability", "Premium"], *parties, loss=loss))
    assert "pro rata sharing would be too large a risk for the capital of A." in solution.answer[1]
    assert warned(solution, "For A, the cost of pro rata sharing is beyond the capital")
    assert solution.figures[2].value == solution.tables["parties"].column("Gain")[0] == "Immense"
    figures = [cell for table in solution.tables.values() for row in table.rows for cell in row]
    assert max(cell for cell in figures if isinstance(cell, float) and cell < np.inf) < 1e12


def conditional_mean_costs(tolerances, losses):
    return costs.conditional_mean(Pool.of(tolerances).attitudes, Independent(losses))


def test_a_conditional_mean_cost_that_rests_on_the_far_tail():
    losses = [
        "compound(poisson(1), limit(pareto(1.5, 1e5), 2e6))",
        "compound(poisson(5), limit(pareto1(1.2, 1e5), 1e7))",
    ]
    assert conditional_mean_costs([2e6, 5e6], losses)[1] == pytest.approx(2_848_093, rel=2e-5)


@pytest.mark.parametrize("second", ["gamma(30, 1)", "limit(gamma(30, 1), 5000)"])
def test_conditional_means_of_gammas_are_shares_of_their_total(second):
    exact = -1.05 * 32 * np.log(1 - 30 / 32 / 1.05)
    assert conditional_mean_costs([1.1, 1.05], ["gamma(2, 1)", second])[1] == pytest.approx(exact, rel=1e-6)


def test_the_one_member_with_a_heavy_tail_keeps_it_under_conditional_means():
    light, heavy = conditional_mean_costs([5, 9], ["gamma(2, 1)", "pareto(3, 4)"])
    assert 2 < light < -10 * np.log(0.8) and heavy == np.inf
