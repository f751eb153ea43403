"""The three results of real submissions agree with each other, and with the solvers."""

import io
import json
import re
from functools import cache

import numpy as np
import openpyxl
import pytest

from xlrisk import udfs
from xlrisk.report.json_result import to_json
from xlrisk.report.pdf import PrintOptions, engine, to_pdf
from xlrisk.report.workbook import to_workbook
from xlrisk.resources import folder
from xlrisk.submission import read_submission

NUMBER = re.compile(r"([<>]?)(-?\d[\d,]*(?:\.(\d+))?(?:E[-+]\d+)?)(%?)")


@cache
def solved(stem):
    path = folder("workbooks") / f"{stem}.xlsx"
    return read_submission(path.name, path.read_bytes()).solve()


def reads_as(match, value):
    """Whether a printed number is the value, to its own last digit."""
    bound, digits, decimals, per_cent = match.groups()
    printed, value = float(digits.replace(",", "")), value * (100 if per_cent else 1)
    if "E" in digits:
        return printed == pytest.approx(value, rel=1e-3)
    # The lines of a slip may be a whole unit off, so that they add up.
    allowed = 10.0 ** -len(decimals or "") * (1 if per_cent or bound else 0.5)
    return abs(printed - value) <= allowed * (1 + 1e-9)


def holds_in_order(numbers, values):
    """Whether the values are printed one after another, but for numbers within names and notes."""
    for start in range(len(numbers)):
        stretch = iter(numbers[start : start + len(values) + 4])
        if all(any(reads_as(number, value) for number in stretch) for value in values):
            return True
    return False


@pytest.mark.parametrize(
    "stem", ["keatinge-table-1", "fairporex-appendix-a", "dividend-captive", "market-captive", "tree-forward"]
)
def test_the_jsons_figures_are_in_the_pdf(stem, pages_of):
    if engine() is None:
        pytest.skip("needs Pango or a browser")
    proposal = solved(stem)
    result, printed = json.loads(to_json(proposal)), to_pdf(proposal, PrintOptions(paper="Letter"))
    pages = [page.replace("−", "-") for page in pages_of(printed.content)]
    first, numbers = list(NUMBER.finditer(pages[0])), list(NUMBER.finditer(" ".join(pages)))
    assert printed.warnings == []
    assert proposal.solution.charts[0].title in pages[0]
    for sentence in result["answer"] + result["warnings"]:
        assert "".join(sentence.split()) in "".join(pages[0].split())
    key_figures = [
        figure["value"] for figure in result["figures"] if isinstance(figure["value"], int | float)
    ]
    assert holds_in_order(first, key_figures)
    assert not holds_in_order(first, [value * 1.03 for value in key_figures])
    rows = [
        row
        for name, table in result["tables"].items()
        if proposal.solution.tables[name].printed
        for row in table["rows"]
    ]
    assert len(rows) > 10
    for row in rows:
        assert holds_in_order(
            numbers, [value for value in row if isinstance(value, int | float) and value]
        ), row


def test_libreoffice_recalculates_the_formulas_to_the_solvers_payments(recalculated):
    layers = json.loads(to_json(solved("keatinge-table-1")))["tables"]["layers"]["rows"]
    tolerances, premiums = [1, 5, 15, 50, 100], [0.1, 0.2, 0.2, 0.2, 0.3]
    cases = [
        (
            "keatinge-table-1",
            loss,
            sum(np.clip(loss - low, 0, top - low) * np.array(shares) for _, low, top, *shares in layers),
        )
        for loss in (50_000, 612_345.67, 2_000_000)
    ]
    for row in udfs.FAIRPOREX_PAYMENTS([0.05, 3.7, 900], tolerances, premiums, "pareto(2, 1)")[1:]:
        cases.append(("fairporex-appendix-a", row[0], row[1:]))
    workbooks = [openpyxl.load_workbook(io.BytesIO(to_workbook(solved(stem)))) for stem, _, _ in cases]
    for workbook, (_, loss, _) in zip(workbooks, cases, strict=True):
        workbook["Who pays"]["B4"] = loss
    for sheet, (_, loss, payments) in zip(recalculated(*workbooks), cases, strict=True):
        column = [cell.value for cell in sheet["B"][5:] if cell.value is not None]
        assert column[: len(payments)] == pytest.approx(list(payments), rel=1e-9, abs=1e-9)
        assert column[-1] == pytest.approx(loss, rel=1e-12)
