"""The optimum against a convex solver that knows nothing of layers."""

import cvxpy as cp
import numpy as np
import pytest

from xlrisk.losses import Discrete, parse_loss
from xlrisk.models.keatinge import Panel, alternatives, cheapest_layers
from xlrisk.models.keatinge.optimum import checks
from xlrisk.treaty.exposure import Exposure
from xlrisk.treaty.layers import LayerTable


def problem(seed):
    rng = np.random.default_rng(seed)
    count = rng.integers(2, 7)
    panel = Panel.of(rng.choice([0.02, 0.05, 0.1, 0.2, 0.3], count), rng.uniform(0.002, 0.05, count))
    amounts, chances = np.sort(rng.lognormal(2, 1.2, 25)), rng.dirichlet(np.full(25, 5))
    exposure = Exposure(Discrete(amounts, chances), "claim", 3.0, [0, 0.4, 1, 2, 7][seed % 5])
    return panel, exposure, amounts, chances


def combined_premium(panel, exposure, chances, payments):
    total = 0
    for i, (expense, risk) in enumerate(zip(panel.expense_loads, panel.risk_loads, strict=True)):
        mean = chances @ payments[:, i]
        variance = chances @ cp.square(payments[:, i] - mean) + exposure.dispersion * cp.square(mean)
        total += (1 + expense) * mean + risk * variance
    return exposure.frequency * total


@pytest.mark.parametrize("seed", range(15))
def test_a_convex_solver_finds_the_same_payments(seed):
    panel, exposure, amounts, chances = problem(seed)
    payments = cp.Variable((25, len(panel.names)), nonneg=True)
    objective = cp.Minimize(combined_premium(panel, exposure, chances, payments))
    best = cp.Problem(objective, [cp.sum(payments, axis=1) == amounts]).solve(cp.CLARABEL)
    layers = cheapest_layers(panel, exposure)
    assert panel.charges(layers, exposure).total == pytest.approx(best, rel=1e-7)
    # With no variance in the count, fixed amounts can pass between insurers with equal expenses for free.
    if exposure.dispersion:
        assert layers.payments(amounts) == pytest.approx(payments.value, abs=0.02)
    assert all(check.residual <= check.tolerance for check in checks(panel, exposure, layers))


@pytest.mark.parametrize("seed", range(5))
def test_the_cheapest_quota_share(seed):
    panel, exposure, amounts, chances = problem(seed)
    quotas = cp.Variable((1, len(panel.names)), nonneg=True)
    objective = cp.Minimize(combined_premium(panel, exposure, chances, amounts[:, None] @ quotas))
    best = cp.Problem(objective, [cp.sum(quotas) == 1]).solve(cp.CLARABEL)
    assert alternatives.quota_share_premium(panel, exposure) == pytest.approx(best, rel=1e-7)


@pytest.mark.parametrize(
    ("edge", "top_shares", "failing"),
    [(5.001, [0.5, 0.5], 1), (4.999, [0.5, 0.5], 1), (5, [0.5001, 0.4999], 1), (5, [0.5, 0.4], 0)],
)
def test_the_checks_catch_a_spoiled_table(edge, top_shares, failing):
    panel = Panel.of([0.1, 0.2], [0.01, 0.01])
    exposure = Exposure(parse_loss("exponential(10)"), "claim", 1.0)
    spoiled = LayerTable.of(panel.names, [0, edge, np.inf], [[1, 0], top_shares])
    check = checks(panel, exposure, spoiled)[failing]
    assert check.residual > check.tolerance


@pytest.mark.parametrize("unit", [1e-3, 1e12])
def test_the_currency_unit_changes_nothing(unit):
    def solved(unit):
        panel = Panel.of([0.05, 0.1, 0.2], np.array([0.03, 0.02, 0.01]) / unit)
        exposure = Exposure(parse_loss(f"gamma(0.5, {10 * unit})"), "claim", 2.0, 3.0)
        layers = cheapest_layers(panel, exposure)
        return np.append(layers.bottoms, panel.charges(layers, exposure).total) / unit

    assert solved(unit) == pytest.approx(solved(1), rel=1e-10)


def test_loads_that_only_rounding_parts_are_equal():
    panel = Panel.of([0.15, 0.05 + 0.1], [1e-7, 1e-7])
    layers = cheapest_layers(panel, Exposure(parse_loss("gamma(mean=1e8, cv=0.05)")))
    assert layers.shares.tolist() == [[0.5, 0.5]]


def test_an_insurer_that_would_join_at_the_policy_limit_gets_no_sliver():
    # (15% - 10%) / (2 * 1e-7) is 250,000, but a little less in binary.
    claims = Exposure(parse_loss("limit(exponential(1e6), 250000)"), "claim", 1)
    assert cheapest_layers(Panel.of([0.1, 0.15], [1e-7, 1e-7]), claims, 250_000).shares.tolist() == [[1, 0]]
