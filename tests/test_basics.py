"""The small modules at the top of the package."""

import math
import pickle

import numpy as np
import pytest

from xlrisk import AccuracyError, InputError, ResultWarning
from xlrisk.errors import Problems, collecting_warnings, warn
from xlrisk.roots import solve_increasing
from xlrisk.solution import Check, Column, Kind, Table, enforce
from xlrisk.wording import amount, listed, percent


def test_roots_at_every_scale_and_beyond_the_bracket():
    targets = np.array([-1, 1e-30, 8, 1e27, 1e40])
    roots = solve_increasing(lambda x: x**3, targets, 0, 1e10)
    assert roots == pytest.approx([0, 1e-10, 2, 1e9, 1e10], rel=1e-14, abs=0)


def test_problems_are_raised_together_and_survive_a_trip_to_another_process():
    with pytest.raises(InputError) as refusal, Problems() as problems:
        problems.add("First.", "a", 0)
        with problems.noting("b"):
            raise InputError("Second.", index=2)
    assert str(pickle.loads(pickle.dumps(refusal.value))) == "a, item 1: First.\nb, item 3: Second."


def test_warnings_are_collected_once_or_else_reach_python():
    with collecting_warnings() as found:
        warn("Careful.")
        warn("Careful.")
    assert found == ["Careful."]
    with pytest.warns(ResultWarning, match="Careful"):
        warn("Careful.")


@pytest.mark.parametrize("residual", [2e-9, -2e-9, math.nan, math.inf])
def test_a_failed_check_is_a_refusal(residual):
    with pytest.raises(AccuracyError, match="'Adds up'"):
        enforce([Check("Adds up", residual, 1e-9)])


def test_no_table_holds_nan():
    with pytest.raises(AccuracyError, match="Premium in the table 'Prices'"):
        Table("Prices", [Column("Premium", Kind.MONEY)], [[np.float64("nan")]])


def test_wording():
    assert [amount(x) for x in (75677.25, 12.346, 0.0638298, 100, 0)] == [
        "75,677",
        "12.35",
        "0.06383",
        "100",
        "0",
    ]
    assert [percent(x) for x in (0.05, 0.1234, 0.00123)] == ["5%", "12.3%", "0.12%"]
    assert listed(list("ABCD"), most=3) == "A, B and 2 others"
