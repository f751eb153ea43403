"""A whole deal: rounding, the expiring programme, sensitivity, settlement and warnings."""

import math

import numpy as np
import pytest

from xlrisk import InputError, ResultWarning, udfs
from xlrisk.losses import LossData, parse_loss
from xlrisk.models.keatinge import KeatingeDeal, Panel
from xlrisk.treaty.layers import LayerTable

PANEL = Panel.of([0.1, 0.2], [0.01, 0.01], ["Lead", "Follow"])
# Poisson claims of 2 or 20: the optimum is 5 to Lead, and halves above.
CLAIMS = LossData(parse_loss("discrete([2, 20], [0.5, 0.5])"))


def by_hand(lead, follow, count=4, risk=0.01):
    """The premium for payments on the two claims, with Poisson variance count * E[y²]."""
    parts = ((np.array(lead), 1.1), (np.array(follow), 1.2))
    return count * sum(load * paid.mean() + risk * (paid**2).mean() for paid, load in parts)


def premiums(solution):
    table = solution.tables["saving"]
    return dict(zip(table.column("Arrangement"), table.column("Premium"), strict=True))


def test_rounding_and_the_expiring_programme_are_priced():
    expiring = LayerTable.entered(["follow", "LEAD"], [0, 10], [10, 20], [[0, 1], [1, 0]])
    solution = KeatingeDeal(PANEL, CLAIMS, 4, policy_limit=20, round_to=4, expiring=expiring).solve()
    found = premiums(solution)
    assert found["Cheapest layers"] == pytest.approx(by_hand([2, 12.5], [0, 7.5]))
    assert found["Proposed layers, rounded"] == pytest.approx(by_hand([2, 12], [0, 8]))
    assert found["Expiring programme"] == pytest.approx(by_hand([2, 10], [0, 10]))
    assert found["No sharing: Lead alone"] == pytest.approx(by_hand([2, 20], [0, 0]))
    assert solution.tables["layers"].column("To") == pytest.approx([5, 20])
    assert solution.tables["rounded_layers"].column("To") == [4, 20]
    assert solution.figures[0].value == pytest.approx(by_hand([2, 12], [0, 8]))
    assert sum(solution.tables["layer_prices"].column("Premium per year")) == pytest.approx(
        by_hand([2, 12], [0, 8])
    )
    assert not solution.warnings


@pytest.mark.parametrize(
    ("names", "top", "warning"), [(["Lead", "Gone"], 20, "'Gone'"), (["Lead", "Follow"], 15, "ends at 15")]
)
def test_an_expiring_programme_that_cannot_be_compared_on_premium(names, top, warning):
    expiring = LayerTable.entered(names, [0, 10], [10, top], [[1, 0], [0, 1]])
    solution = KeatingeDeal(PANEL, CLAIMS, 4, expiring=expiring).solve()
    assert "Expiring programme" not in premiums(solution)
    assert any(warning in text for text in solution.warnings)


def test_sensitivity():
    table = KeatingeDeal(PANEL, CLAIMS, 4).solve().tables["sensitivity"]
    rows = {row[0]: row[1:] for row in table.rows}
    assert rows["Expense loads 10% higher"][0] == pytest.approx(5.5)
    joins, best = 5 / 1.1, (20 - 5 / 1.1) / 2
    optimum = by_hand([2, 20 - best], [0, best], risk=0.011)
    saving = by_hand([2, 20], [0, 0], risk=0.011) - optimum
    regret = by_hand([2, 12.5], [0, 7.5], risk=0.011) - optimum
    assert rows["Risk loads 10% higher"] == pytest.approx((joins, optimum, saving, regret))
    assert rows["Losses 10% lower"][1] == pytest.approx(by_hand([1.8, 11.5], [0, 6.5]))


def test_the_bootstrap_is_seeded_and_spreads_as_the_mean_does():
    claims = np.random.default_rng(1).exponential(1, 400)
    arguments = ([0.0, 0.001], [1e-4, 1e-4], claims, 1, None, None, 1)
    table = udfs.KEATINGE_BOOTSTRAP(*arguments)
    assert table == udfs.KEATINGE_BOOTSTRAP(*arguments[:-1], 1.0, 0.0)
    low, _, high = (row[2] for row in table[1:])
    assert high - low == pytest.approx(2 * 1.645 * claims.std() / 20, rel=0.2)


def test_the_aggregate_basis_limits_each_claim_and_layers_the_total():
    # Two risks, each with one chance in two of a claim of 20 limited to 10: totals of 0, 10 and 20.
    losses = LossData(parse_loss("discrete([20], [1])"))
    claims = [("a", 20.0), ("b", 8.0)]
    deal = KeatingeDeal(PANEL, losses, 1, 0.5, policy_limit=10, aggregate=True, claims=claims)
    solution = deal.solve()
    # l - E[S; l] = 0.75 l - 5 above 10, and the target is 5.
    assert solution.tables["layers"].column("To") == pytest.approx([40 / 3, math.inf])
    assert solution.tables["settlement"].rows == (("a", 20, 10, 0, 10), ("b", 8, 5.67, 2.33, 0))


def test_all_faults_are_named_at_once():
    with pytest.raises(InputError) as refusal:
        Panel.of([0.1, -0.2], [0, 1e-7], ["A", "a"])
    places = [(problem.argument, problem.index) for problem in refusal.value.problems]
    assert places == [("expense_loads", 1), ("risk_loads", 0), ("names", 1)]
    with pytest.raises(InputError) as refusal:
        KeatingeDeal(PANEL, CLAIMS, 0, -1, policy_limit=0, trend=-1)
    assert len(refusal.value.problems) == 4


@pytest.mark.parametrize(
    ("expenses", "risks", "trend", "warning"),
    [
        ([5, 10], [3e-7, 2e-7], 0, "not 5"),
        ([0.05, 0.1], [0.3, 2e-7], 0, "Insurer 1 would charge"),
        ([0.05, 0.1], [3e-13, 2e-13], 0, "next to nothing"),
        ([0.05, 0.1], [3e-7, 2e-7], 1.05, "trend is 105%"),
    ],
)
def test_slips_of_unit_are_warned_of(expenses, risks, trend, warning):
    with pytest.warns(ResultWarning, match=warning):
        udfs.KEATINGE_LAYERS(expenses, risks, "exponential(50000)", trend=trend)


def test_any_table_can_be_priced_from_cells():
    layers = [["From", "To", "Lead", "Follow"], [0, 10, 1, 0], [10, 20, 0, 1]]
    rows = udfs.KEATINGE_PRICE(layers, [0.1, 0.2], [0.01, 0.01], [2, 20], 1, 4)
    assert sum(row[4] for row in rows[1:]) == pytest.approx(by_hand([2, 10], [0, 10]))
