"""Round slips, and settlement to the cent."""

from decimal import Decimal

import numpy as np
import pytest

from xlrisk import ResultWarning, udfs
from xlrisk.treaty.layers import LayerTable
from xlrisk.treaty.rounding import round_layers
from xlrisk.treaty.settlement import decimals_of, settlement_table

THIRDS = [["From", "To", "A", "B", "C"], [0, 0.28, 1, 0, 0], [0.28, 99.99, 1 / 3, 1 / 3, 1 / 3]]


def random_table(seed):
    rng = np.random.default_rng(seed)
    count = rng.integers(2, 60)
    shares = np.tril(rng.uniform(0.1, 1, (count, count)))
    edges = np.append(rng.uniform(1e3, 1e5, count).cumsum(), np.inf)
    edges[0] = 0
    return LayerTable.of([f"P{i}" for i in range(count)], edges, shares / shares.sum(axis=1, keepdims=True))


def test_attachments_are_round_and_the_top_stays():
    assert udfs.TREATY_ROUND(THIRDS, 0.1)[1:] == [
        [1, 0, 0.3, 1, 0, 0],
        [2, 0.3, 99.99, 0.3334, 0.3333, 0.3333],
    ]


@pytest.mark.parametrize("seed", range(10))
def test_lines_add_up_to_exactly_100_per_cent(seed):
    exact = random_table(seed)
    rounded = round_layers(exact, 500)
    assert all(sum(Decimal(repr(line)) for line in row) == 1 for row in rounded.shares.tolist())
    assert np.abs(rounded.shares - exact.shares).max() < 1e-4
    assert not rounded.shares[exact.shares == 0].any()
    assert np.abs(rounded.bottoms - exact.bottoms).max() <= 250


def test_a_layer_that_rounding_closes_is_warned_of():
    with pytest.warns(ResultWarning, match="closes 1 of the 2 layers"):
        assert len(udfs.TREATY_ROUND(THIRDS, 1)) == 2


@pytest.mark.parametrize("cumulative", [False, True])
@pytest.mark.parametrize("seed", range(5))
def test_settlements_add_up_to_the_cent(seed, cumulative):
    layers = random_table(seed)
    claims = np.random.default_rng(seed).lognormal(12, 3, 50).round(2)
    table = settlement_table(layers.names, layers.payments, claims, cumulative=cumulative)
    assert [column.name for column in table.columns[2:]] == list(layers.names)
    for (_, loss, *parts), claim in zip(table.rows, claims.tolist(), strict=True):
        assert sum(Decimal(repr(part)) for part in parts) == Decimal(repr(loss)) == Decimal(repr(claim))
        assert min(parts) >= 0


def test_what_exceeds_the_top_is_shown():
    assert udfs.TREATY_SETTLE(THIRDS, [1.285, 150]) == [
        ["Claim", "Loss", "A", "B", "C", "Not covered"],
        [1, 1.29, 0.62, 0.34, 0.33, 0],
        [2, 150, 33.52, 33.24, 33.23, 50.01],
    ]


def test_an_aggregate_cover_settles_the_running_total():
    layers = [["From", "To", "A", "B"], [0, 100, 1, 0], [100, "Unlimited", 0, 1]]
    assert udfs.TREATY_SETTLE(layers, [70, 70], "aggregate")[1:] == [[1, 70, 70, 0], [2, 70, 30, 40]]


def test_claims_in_millions_keep_their_decimals():
    assert [decimals_of(c) for c in ([100, 2.5], [1.683748], [0.125], [1 / 3])] == [2, 6, 3, 6]


def test_settling_claims_in_millions_to_the_cent_is_warned_of():
    with pytest.warns(ResultWarning, match="settle to more decimals"):
        udfs.TREATY_SETTLE(THIRDS, [1.2345, 0.004])


@pytest.mark.parametrize(("step", "edge"), [(0.1, 0.4), (1e-320, 0.35)])
def test_half_a_step_rounds_up_and_no_step_is_too_small(step, edge):
    layers = [["From", "To", "A", "B"], [0, 0.35, 1, 0], [0.35, 1, 0, 1]]
    assert udfs.TREATY_ROUND(layers, step)[1][2] == edge
