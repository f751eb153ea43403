"""The three results of real submissions agree with each other, and with the solvers."""

import io
import json
import re
import runpy
from functools import cache
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pytest

from xlrisk import udfs
from xlrisk.report.charts import to_svg
from xlrisk.report.house import House
from xlrisk.report.html import to_html
from xlrisk.report.json_result import to_json
from xlrisk.report.pdf import PrintOptions, engine, to_pdf
from xlrisk.report.workbook import to_workbook
from xlrisk.resources import folder
from xlrisk.submission import read_submission
from xlrisk.submission.template import write_submission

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
    "stem",
    [
        "keatinge-table-1",
        "fairporex-appendix-a",
        "dividend-captive",
        "market-captive",
        "tree-forward",
        "placement-ten-years",
    ],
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
    for sentence in result["recommendation"] + result["warnings"]:
        assert "".join(sentence.split()) in "".join(pages[0].split())
    in_json = {figure["label"]: figure["value"] for figure in result["figures"]}
    key_figures = [in_json[figure.label] for figure in proposal.solution.key_figures]
    key_figures = [value for value in key_figures if isinstance(value, int | float)]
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


def _market():
    attitudes = ["log(wealth=60)", "power(wealth=50, aversion=3)"]
    losses = ["discrete([0, 10, 40], [0.7, 0.2, 0.1])", "discrete([0, 25], [0.8, 0.2])"]
    _, first, _, _, second = udfs.MARKET_INDEMNITY(
        [23.7, 25], "power(wealth=200, aversion=2)", attitudes, losses
    )
    return {"Insured A": first[3], "Insured B": second[3], "Insurer": first[2] + second[2]}


def _tree():
    names, reinsurers = ["T", "R1", "R2", "A", "B", "C"], ["", "T", "T", "R1", "R1", "R2"]
    rows = udfs.TREE_SETTLE(names, reinsurers, [100, 40, 60, 10, 30, 20], [7, 0, 31.5], "forward")
    return {row[0]: row[-1] for row in rows[1:]}


@pytest.mark.long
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
    # Borch's company has 1.75 and a premium of 1, all below its barrier: 4 leaves 1.25 unpaid.
    cases += [("dividend-borch", 4, [0, 2.75, 1.25]), ("dividend-bands", 1.5, [1, 0.5, 0])]
    workbooks = [openpyxl.load_workbook(io.BytesIO(to_workbook(solved(stem)))) for stem, _, _ in cases]
    for workbook, (_, loss, _) in zip(workbooks, cases, strict=True):
        workbook["Who pays"]["B4"] = loss
    several = [("market-mixed-attitudes", [23.7, 25], _market()), ("tree-forward", [7, 0, 31.5], _tree())]
    for stem, losses, _ in several:
        workbooks.append(openpyxl.load_workbook(io.BytesIO(to_workbook(solved(stem)))))
        for column, loss in enumerate(losses, 3):
            workbooks[-1]["Who pays"].cell(4, column, loss)
    *single, market, tree = recalculated(*workbooks)
    # The market's scale is a curve, which the formulas follow by straight lines.
    for sheet, (_, _, payments), closeness in zip((market, tree), several, (2e-5, 1e-9), strict=True):
        paid = {row[0]: row[1] for row in sheet.values}
        assert {name: paid[name] for name in payments} == pytest.approx(payments, rel=closeness)
    for sheet, (_, loss, payments) in zip(single, cases, strict=True):
        column = [cell.value for cell in sheet["B"][5:] if cell.value is not None]
        assert column[: len(payments)] == pytest.approx(list(payments), rel=1e-9, abs=1e-9)
        assert column[-1] == pytest.approx(loss, rel=1e-12)


@pytest.mark.parametrize(
    ("stem", "names"),
    [
        ("keatinge-table-1", ["Insurer 1", "Insurer 2", "Insurer 3"]),
        ("fairporex-section-8", ["A", "B", "C"]),
        ("market-exponential", ["Insurer", "Insured A", "Insured B"]),
        ("tree-forward", ["T", "R1", "A"]),
        ("dividend-bands", []),
        ("placement-ten-years", ["Alpha", "Beta", "Gamma"]),
    ],
)
def test_names_stay_text_in_every_model(stem, names, awkward_names):
    awkward = awkward_names[:3]
    renamed = dict(zip(names, awkward, strict=False))
    sheets = runpy.run_path(str(folder("workbooks") / "examples" / f"{stem.split('-')[0]}.py"))["EXAMPLES"][
        stem
    ]
    sheets = {name: [[renamed.get(c, c) for c in row] for row in rows] for name, rows in sheets.items()}
    sheets["Submission"].append(["Client", " ".join(awkward)])
    proposal = read_submission("deal.xlsx", write_submission(sheets)).solve()

    result = json.loads(to_json(proposal))
    assert {*renamed.values()} <= {row[0] for table in result["tables"].values() for row in table["rows"]}
    assert result["cover"]["client"] == " ".join(awkward)
    page = to_html(proposal, House.of(), "A4", attached=True).partition("<body>")[2]
    assert "<b>" not in page
    assert all(name in page for name in ("=1+1", "&lt;b&gt;A&amp;B&lt;/b&gt;", "{{7*7}}"))
    for chart in proposal.solution.charts:
        assert not [node for node in ElementTree.fromstring(to_svg(chart)).iter() if node.tag.endswith("}b")]
    cells = [
        c for sheet in openpyxl.load_workbook(io.BytesIO(to_workbook(proposal))) for r in sheet for c in r
    ]
    assert {*renamed.values(), " ".join(awkward)} <= {c.value for c in cells if c.data_type == "s"}
    assert all(c.value.startswith("=IF(") for c in cells if c.data_type == "f")


def test_page_one_compares_with_the_expiring_terms():
    solution = solved("fairporex-mutuals").solution
    costs = sum(solution.tables["expiring_fairness"].column("Cost"))
    figures = {figure.label: figure.value for figure in solution.figures}
    assert figures["Gain on expiring"] == pytest.approx(costs - figures["Cost pooled"])
    assert "expiring terms, which suit Example Coast and Example Highland better" in " ".join(solution.answer)


def test_a_proposal_states_the_loads_and_the_loss_models():
    programme, tree = solved("keatinge-table-1").solution, solved("tree-forward").solution
    assert programme.tables["loads"].rows[1] == ("Insurer 2", 0.1, 2.5e-7)
    assert programme.assumptions[0].value.startswith("A mixture of 20% Pareto II (shape 1.25, scale 25,000)")
    assert tree.tables["loss_models"].rows[0] == ("A", "Gamma (shape 2, scale 4)", 8)
