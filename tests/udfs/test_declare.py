import subprocess
import sys

import numpy as np
import pytest

from xlrisk import InputError, ResultWarning, udfs
from xlrisk.udfs import cache, messages
from xlrisk.udfs.answers import answer

PANEL = [0.05, 0.1], [3e-7, 2e-7], "exponential(1e5)"


def test_a_caller_cannot_spoil_a_kept_result():
    udfs.KEATINGE_LAYERS(*PANEL)[1][2] = "spoiled"
    assert udfs.KEATINGE_LAYERS(*PANEL)[1][2] == pytest.approx(0.05 / (2 * 3e-7))


def test_a_kept_loss_does_not_follow_the_callers_array():
    cache.clear()
    outcomes = np.array([1.0, 2.0, 3.0])
    udfs.LOSS_MEAN(outcomes)
    outcomes *= 10
    assert udfs.LOSS_QUANTILE(np.array([1.0, 2.0, 3.0]), 0.9) == 3


def test_python_is_warned_on_every_call_and_told_of_every_fault():
    for _ in range(2):
        with pytest.warns(ResultWarning, match="expense load"):
            udfs.KEATINGE_RETENTION(5, 1e-7)
    with pytest.raises(InputError) as refusal:
        udfs.KEATINGE_RETENTION("five")
    assert [problem.argument for problem in refusal.value.problems] == ["extra_expense_load", "risk_load"]


def test_a_fault_of_xlrisks_own_is_a_refusal_in_a_sheet():
    rows, (message,) = answer(lambda: 1 / 0, [])
    assert rows is None
    assert "ZeroDivisionError" in message


def test_a_long_message_runs_on_in_rows_that_excel_can_show():
    text = " ".join(["word"] * 150)
    _, *rows = messages.listing([messages.Note("A!B1", "LOSS_MEAN", True, text)])
    assert " ".join(row[3] for row in rows) == text
    assert max(len(row[3]) for row in rows) <= 255


def test_every_function_is_exported():
    assert set(udfs.__all__) == set(dir(udfs)) >= {"FAIRPOREX_LAYERS", "RISK_TOLERANCE", "XLRISK_ERRORS"}
    assert not hasattr(udfs, "NO_SUCH_FUNCTION")


def test_a_first_call_loads_no_other_model_and_nothing_heavy():
    code = f"import sys, xlrisk.udfs as u; u.KEATINGE_LAYERS(*{PANEL}); print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert "xlrisk.udfs.keatinge" in loaded
    assert not loaded & {"xlwings", "pandas", "scipy.stats", "scipy.optimize", "xlrisk.models.dividend"}
