"""Submissions stored with a release still open, and give the results stored beside them.

This guards against change. That the figures are right is for the models' own tests to show.
"""

import io
import json
import re
import runpy
from pathlib import Path

import openpyxl
import pytest

from xlrisk.report.json_result import to_json
from xlrisk.submission import read_submission
from xlrisk.submission.template import write_submission

ROOT = Path(__file__).parents[1]
STORED = sorted((ROOT / "tests" / "frozen").glob("format-*/*.xlsx"))


def columns(table):
    # A family with no fit has no figures. Where a stored result has some, they are where the search ended.
    rows = [row for row in table["rows"] if not re.search(r"No fit|at the edge of its range", str(row))]
    return dict(zip(table["columns"], zip(*rows, strict=True), strict=False))


def parameters(texts):
    return [float(number.replace(",", "")) for text in texts for number in re.findall(r" (-?\d[^;]*)", text)]


@pytest.mark.parametrize("path", STORED, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_stored_submission_gives_its_stored_result(path):
    stored = json.loads(path.with_suffix(".json").read_bytes())
    result = json.loads(to_json(read_submission(path.name, path.read_bytes()).solve()))
    assert set(stored) <= set(result)
    assert all(result[key] == stored[key] for key in ("model", "source"))
    assert stored["cover"].items() <= result["cover"].items()
    for name, table in stored["tables"].items():
        now = columns(result["tables"][name])
        for heading, values in columns(table).items():
            if (name, heading) == ("fits", "Parameters"):
                assert parameters(now[heading]) == pytest.approx(parameters(values), rel=1e-3)
                continue
            size = max((abs(value) for value in values if isinstance(value, float)), default=0)
            assert now[heading] == pytest.approx(values, abs=1e-4 * size + 1e-9), (name, heading)


def test_the_example_workbooks_are_current():
    examples = runpy.run_path(str(ROOT / "workbooks" / "build.py"))["examples"]()
    assert sorted(examples) == sorted(path.stem for path in (ROOT / "workbooks").glob("[!~]*.xlsx"))
    for stem, sheets in examples.items():
        stored = (ROOT / "workbooks" / f"{stem}.xlsx").read_bytes()
        assert cells(stored) == cells(write_submission(sheets)), "Run: python workbooks/build.py"


def cells(content):
    return {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(io.BytesIO(content))}
