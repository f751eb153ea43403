import numpy as np
import pytest
from pytest import approx

from xlrisk.errors import AccuracyError, InputError
from xlrisk.losses import LossData, Scenarios
from xlrisk.models.tree import Tree, TreeDeal
from xlrisk.submission import read_submission
from xlrisk.submission.template import write_submission

HEADINGS = ["Name", "Reinsurer", "Risk tolerance", "Loss model"]
ROWS = [["Top", None, 60], ["Middle", "Top", 30, "exponential(4)"], ["Direct", "Middle", 10, "gamma(2, 3)"]]


def solved(rows, *labels):
    content = write_submission({"Submission": [["Model", "tree"], *labels], "Parties": [HEADINGS, *rows]})
    return read_submission("deal.xlsx", content).solve().solution


def test_a_reinsurer_with_business_of_its_own():
    solution = solved(ROWS, ["Method", "Forward"])
    assert solution.tables["shares"].column("Middle") == approx([0.5, 0.25, 0.25])
    assert solution.tables["recoveries"].column("Middle") == approx([0, 0.5, -0.25])
    assert solution.tables["parties"].column("Premium") == approx([0, 5, 3.5])
    assert solution.tables["treaties"].column("Pays, of what others bring") == [None, None, 0.25]
    assert "A recovery can be negative: Direct must pay its reinsurer" in " ".join(solution.answer)
    assert "Top would be better off outside" in solution.warnings[0]
    assert [sum(paid[1] for paid in split.payments.values()) for split in solution.splits] == approx(
        [split.knots[1] for split in solution.splits]
    )


def test_what_backward_gains_over_forward():
    def cost(tolerance, share):
        return -tolerance * (np.log1p(-4 * share / tolerance) + 2 * np.log1p(-3 * share / tolerance))

    extra = cost(10, 0.25) + cost(90, 0.75) - cost(100, 1)
    solution = solved(ROWS, ["Premium principle", "wang(0.2)"])
    assert sum(solution.tables["methods"].column("Difference")) == approx(extra)
    assert f"That is {extra:.4g} more than if each level settled on its own" in solution.answer[1]


def test_a_direct_insurer_with_no_losses_is_warned_of():
    assert "no loss and no client for Direct" in solved([*ROWS[:2], [*ROWS[2][:3], 0]]).warnings[0]


def test_a_tail_too_heavy_for_wang_is_refused():
    with pytest.raises(InputError, match="Parties!D4: The tail of the loss is too heavy"):
        solved([*ROWS[:2], [*ROWS[2][:3], "pareto(1.01, 5)"]], ["Premium principle", "wang(0.5)"])


def test_heavy_tails_still_give_a_proposal():
    solution = solved([*ROWS[:2], [*ROWS[2][:3], "pareto(1.8, 5)"]])
    assert solution.tables["parties"].column("Gain") == [None] * 3
    assert "No gain is given" in solution.warnings[0]


@pytest.mark.parametrize("deep", [True, False])
def test_nothing_in_a_large_proposal_grows_with_the_square(deep):
    rng, count = np.random.default_rng(2), 1200
    names = [f"C{number}" for number in range(count)]
    reinsurers = [None, *(names[i - 1 if deep else rng.integers(i)] for i in range(1, count))]
    losses = LossData(portfolio=Scenarios(rng.gamma(2, 2, (20, count))))
    solution = TreeDeal(Tree.of(names, reinsurers, [30] * count), losses, "forward").solve()
    assert len(solution.tables["parties"].rows) == count and not solution.splits
    assert max(len(table.columns) for table in solution.tables.values()) <= 8
    assert max(len(table.rows) for table in solution.tables.values() if table.printed) == 20
    assert len(solution.charts[0].names) <= 24 and sum(solution.charts[0].shares) == approx(1)


@pytest.mark.parametrize(
    ("name", "check"), [("market_premiums", "No company loses"), ("net_costs", "Backward costs")]
)
def test_spoiled_prices_withhold_the_proposal(name, check):
    tree = Tree.of(["A", "B", "C"], ["B", "C", None], [10, 20, 30])
    deal = TreeDeal(tree, LossData(portfolio=Scenarios([[0, 0, 0], [20, 0, 0]])))
    vars(deal.positions)[name] = 3 * getattr(deal.positions.by("forward"), name)
    if name == "net_costs":
        vars(deal.positions)["market_premiums"] = None
    with pytest.raises(AccuracyError, match=check):
        deal.solve()


@pytest.mark.parametrize(
    ("last", "message"),
    [
        (["Direct", "Midle", 10], "Parties!B4: 'Midle' is not among the companies. Did you mean 'Middle'"),
        (["Direct", None, 10], "Parties!B4: Direct has no reinsurer, and nor has Top"),
        (["middle", "Top", 10], "Parties!A4: 'middle' is named twice"),
        (["Direct", "Top", "log(10)"], "Parties!C4: The tree's theory needs a plain risk tolerance"),
        (["Direct", "Top", 10, "pareto(1, 5)"], "Parties!D4: The loss of Direct has no finite mean"),
    ],
)
def test_refusals_reach_the_cell(last, message):
    with pytest.raises(InputError, match=message):
        solved([*ROWS[:2], last])


def test_a_circle_is_refused_with_its_cell():
    with pytest.raises(InputError, match="Parties!B4: Middle and Direct reinsure each other"):
        solved([ROWS[0], ["Middle", "Direct", 30], ROWS[2]])


def test_without_losses_the_shares_and_the_treaties_are_given():
    rows = [["Top", "none", 60], ["Middle", "Top", 30], ["A", "Middle", 10], ["B", "Top", 10]]
    solution = solved(rows, ["Method", "Forward"])
    # Middle keeps 3/4 of A's loss, and shares that 60 : 30 : 10 with Top and B.
    assert solution.tables["shares"].column("A") == approx([0.45, 0.225, 0.25, 0.075])
    assert solution.tables["parties"].column("Net share") == approx([0.525, 0.2625, 0.125, 0.0875])
    assert set(solution.tables) == {"treaties", "shares", "recoveries", "parties"}
    assert solution.warnings[0].startswith("No losses are given")
    assert solved(rows).tables["parties"].column("Net share") == approx([6 / 11, 3 / 11, 1 / 11, 1 / 11])


def test_a_gain_beyond_all_capital_is_given_in_words():
    solution = solved([*ROWS[:2], [*ROWS[2][:3], "compound(poisson(0.5), limit(pareto1(1.1, 1), 500))"]])
    assert solution.figures[0].value == solution.tables["parties"].column("Gain")[2] == "Immense"
    assert "e+" not in " ".join(solution.answer)
    assert any("beyond the capital" in warning for warning in solution.warnings)
