"""Cells as hosts and Python callers deliver them."""

import math
from decimal import Decimal

import numpy as np
import pytest

from xlrisk import InputError
from xlrisk.udfs import cells

SPILL = -2146826243


@pytest.mark.parametrize(
    "value",
    [
        [1, 2],
        [[1, 2]],
        [[1], [2]],
        [[1.0], [2.0], [None], [""]],
        np.array([1, 2]),
        (Decimal(1), np.float32(2)),
    ],
)
def test_a_vector_is_a_row_or_a_column(value):
    assert cells.numbers(value).tolist() == [1, 2]


@pytest.mark.parametrize(
    ("cell", "reason"),
    [
        (None, "blank"),
        ("12", "the text '12'"),
        ("#N/A", "error #N/A"),
        (SPILL, "an error"),
        (float(SPILL), "an error"),
        (True, "True"),
        (math.nan, "not a finite"),
    ],
)
def test_anything_else_among_numbers_is_refused_with_its_position(cell, reason):
    with pytest.raises(InputError, match=reason) as refusal:
        cells.numbers([1.0, cell, 3.0])
    assert refusal.value.index == 1


def test_a_block_names_row_and_column():
    with pytest.raises(InputError, match="Row 2, column 1"):
        cells.losses([[1, 2], [None, 3], [4, 5]])
    with pytest.raises(InputError, match="one row or one column"):
        cells.numbers([[1, 2], [3, 4]])
    with pytest.raises(InputError, match="differ in length"):
        cells.numbers([[1, 2], [3]])


def test_names_stay_text():
    assert cells.names([7.0, "007", "=1+1", "#1 Re"]) == ["7", "007", "=1+1", "#1 Re"]
    assert cells.optional_names(["A", None, ""]) == ["A", None, None]


def test_the_forms_of_a_loss():
    assert cells.loss([["exponential(3)"]]).mean == pytest.approx(3)
    assert cells.loss([[1], [5]]).mean == 3
    assert cells.loss([[1, 0.75], [5, 0.25], [None, None]]).mean == 2
    with pytest.raises(InputError, match="single number"):
        cells.loss(5)
    with pytest.raises(InputError, match="one cell of model text"):
        cells.loss(["exponential(1)", "exponential(2)"])


def test_the_forms_of_several_losses():
    assert cells.losses(["exponential(1)", 0, "gamma(2, 3)"]).total().mean == pytest.approx(7)
    assert cells.losses([[1, 2], [3, 6]]).marginal(1).mean == 4


def test_a_grid_keeps_its_shape():
    shapes = [cells.grid(value).shape for value in (1, [[1]], [1, 2], [[1, 2]], [[1], [2]])]
    assert shapes == [(), (), (2,), (1, 2), (2, 1)]
    assert cells.grid([1, "unlimited"]).tolist() == [1, math.inf]
