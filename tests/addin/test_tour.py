"""The tour and the reference are current, and the check can fail."""

import io
from pathlib import Path

import openpyxl
import pytest

from xlrisk.addin.check import fault
from xlrisk.addin.reference import write_reference
from xlrisk.addin.tour import write_tour

ROOT = Path(__file__).parents[2]
STALE = "Run: python workbooks/tour/build.py"


def sheets(source, values=True):
    return {
        sheet.title: [
            [getattr(cell, "text", cell) for cell in row] for row in sheet.iter_rows(values_only=True)
        ]
        for sheet in openpyxl.load_workbook(source, data_only=values)
    }


def test_the_reference_is_current(tour):
    written = write_reference([stop.example for stop in tour])
    assert (ROOT / "docs/functions.md").read_text("utf-8") == written, STALE


@pytest.mark.parametrize("values", [True, False], ids=["values", "formulas"])
def test_the_tour_is_current(tour, agrees, values):
    kept = sheets(ROOT / "workbooks/tour/functions.xlsx", values)
    fresh = sheets(io.BytesIO(write_tour(tour)), values)
    assert list(kept) == list(fresh), STALE
    for name, rows in fresh.items():
        assert agrees(kept[name], [["" if cell is None else cell for cell in row] for row in rows]), STALE


def test_the_check_fails_on_a_workbook_that_was_not_calculated(tour):
    found = sheets(io.BytesIO(write_tour(tour, stored=False)))
    assert all("not calculated" in fault(stop, found[stop.name]) for stop in tour)


def test_the_check_names_a_spoiled_cell(tour):
    stop = next(stop for stop in tour if stop.name == "KEATINGE_LAYERS")
    rows = sheets(io.BytesIO(write_tour([stop])))[stop.name]
    assert fault(stop, rows) == ""
    rows[stop.result_row + 1][3] *= 1.00001
    assert fault(stop, rows).startswith(f"D{stop.result_row + 2} shows 75678")
    assert fault(stop, [])
