"""Real formulas in headless Calc, with the add-in installed in a scratch profile."""

import itertools
import sys
from dataclasses import replace
from pathlib import Path

import pytest
import xlsxwriter
from typer.testing import CliRunner
from xlsxwriter.utility import xl_range

from xlrisk import udfs
from xlrisk.addin.libreoffice import LibreOffice
from xlrisk.addin.tour import write_tour
from xlrisk.cli import app
from xlrisk.udfs.answers import answer

CLAIMS = '"discrete([0,2],[0.6,0.4])"'
LAYERS = 'KEATINGE_LAYERS({0.05,0.1},{3E-7,2E-7},"exponential(1e5)"'


def xlrisk(profile, *words):
    return CliRunner().invoke(app, [*words, "--profile", str(profile)])


def calculated(profile, path, fill):
    with xlsxwriter.Workbook(path, {"strings_to_formulas": False}) as book:
        fill(book)
    return LibreOffice(profile).calculate(path)


@pytest.mark.long
def test_check_finds_every_example_of_the_tour_right(profile, monkeypatch):
    sheets, calculate = {}, LibreOffice.calculate
    monkeypatch.setattr(LibreOffice, "calculate", lambda *args: sheets.update(calculate(*args)) or sheets)
    result = xlrisk(profile, "addin", "check")
    count = len(udfs.declarations())
    assert f"{count} of {count} functions agree" in result.output, result.output
    assert result.exit_code == 0
    assert [row[2] for row in sheets["Contents"][-count:]] == ["Agrees"] * count


def test_the_tour_itself_shows_a_result_that_differs(profile, tour, tmp_path):
    layers, mean = (
        next(stop for stop in tour if stop.name == name) for name in ("TREATY_ROUND", "LOSS_MEAN")
    )
    spoiled = [list(row) for row in layers.example.rows]
    spoiled[-1][-1] *= 1.00001
    stops = [replace(layers, example=replace(layers.example, rows=spoiled)), mean]
    (tmp_path / "tour.xlsx").write_bytes(write_tour(stops))
    contents = LibreOffice(profile).calculate(tmp_path / "tour.xlsx")["Contents"]
    assert [row[2] for row in contents[-2:]] == ["Differs", "Agrees"]


def test_the_readmes_formula_gives_the_readmes_table(profile, agrees, tmp_path):
    readme = (Path(__file__).parents[2] / "README.md").read_text(encoding="utf-8")
    formula = next(line.strip() for line in readme.splitlines() if line.startswith("    ="))

    def fill(book):
        book.add_worksheet("Deal").write_dynamic_array_formula("A1:E3", formula)

    retention = (0.1 - 0.05) / (2 * 3e-7)
    table = [
        ["Layer", "From", "To", "Cedant", "Reinsurer"],
        [1, 0, retention, 1, 0],
        [2, retention, 1e6, 0.4, 0.6],
    ]
    assert agrees(calculated(profile, tmp_path / "deal.xlsx", fill)["Deal"], table)


def variants(example):
    """Arguments as rows, with trailing blanks, and spoiled. Those left out point at a blank cell."""
    blocks = [example.inputs.get(parameter.name, [[None]]) for parameter in example.function.parameters]
    yield [[[row[0] for row in block]] if len(block[0]) == 1 else block for block in blocks]
    yield [[*block, [None] * len(block[0])] for block in blocks]
    yield [[[None]], *blocks[1:]]
    yield [[["nonsense("]], *blocks[1:]]


@pytest.mark.long
def test_every_function_agrees_with_python_on_rows_blanks_and_bad_input(profile, tour, agrees, tmp_path):
    cases = []

    def fill(book):
        sheet, top = book.add_worksheet("Cases"), 0
        for example in (stop.example for stop in tour if not stop.name.startswith("XLRISK_")):
            for blocks in variants(example):
                ranges = []
                for block in blocks:
                    for row, values in enumerate(block, top):
                        sheet.write_row(row, 0, values)
                    ranges.append(xl_range(top, 0, top + len(block) - 1, len(block[0]) - 1))
                    top += len(block)
                expected = answer(example.function.call, blocks)
                rows = expected.rows or [["#VALUE!"]]
                area = xl_range(top, 1, top + len(rows) - 1, len(rows[0]))
                sheet.write_dynamic_array_formula(area, f"={example.function.name}({','.join(ranges)})")
                sheet.write_formula(top, 0, f"=XLRISK_WHY(B{top + 1})")
                cases.append((example.function.name, top, rows, expected.messages))
                top += len(rows)

    found = calculated(profile, tmp_path / "cases.xlsx", fill)["Cases"]
    for name, top, rows, messages in cases:
        assert agrees([row[1 : 1 + len(rows[0])] for row in found[top : top + len(rows)]], rows), name
        said = found[top][0] or ""
        assert all(" ".join(message.split()) in said for message in messages), (name, top, said, messages)
        assert bool(said) == bool(messages), name
    assert sum(rows == [["#VALUE!"]] for _, _, rows, _ in cases) > len(cases) / 4


SHEET = {
    "blank": f"DIVIDEND_V(1,'It''s in'!A1,1,{CLAIMS},0.98)",
    "named blank": f"DIVIDEND_V(2,barrier,1,{CLAIMS},0.98)",
    "zero": f"DIVIDEND_V(3,'It''s in'!A2,1,{CLAIMS},0.98)",
    "twin blank": f"DIVIDEND_V(4,'It''s in'!A1,1,{CLAIMS},0.98)",
    "twin zero": f"DIVIDEND_V(4,0,1,{CLAIMS},0.98)",
    "twin cured": f"DIVIDEND_V(4,'It''s in'!A1:A1,1,{CLAIMS},0.98)",
    "omitted": f"DIVIDEND_V(1,,1,{CLAIMS},0.98)",
    "warned": "KEATINGE_RETENTION(5,1E-7)",
    "warned again": "KEATINGE_RETENTION(5,1E-7)",
    "expression": 'LOSS_MEAN("gama("&2&",1)")',
    "error in": "LOSS_SD('It''s in'!A3:A4)",
    "guarded": "IF('It''s in'!A1=\"\",\"none\",LOSS_SD('It''s in'!A1))",
    "text": f'INDEX({LAYERS},1,"Unlimited",{{"=1+1","Zürich 再"}}),1,4)',
    "letters": f'INDEX({LAYERS},1,"Unlimited",{{"=1+1","Zürich 再"}}),1,5)',
    "typed text": "'It''s in'!B1",
    "nothing to say": 'IF(XLRISK_WHY(A1)="","quiet","noisy")',
    "looked up": f'SUMPRODUCT((INDEX({LAYERS}),1,0)&""="Insurer 2")*{{1,2,3,4,5}})',
    "from the Office Add-in": '_xldudf_LOSS_MEAN("exponential(4)")',
    "from Excel": '[1]!LOSS_MEAN("exponential(3)")&" LOSS_MEAN(x)"',
    "signed blank": f"DIVIDEND_V(5,+('It''s in'!A1),1,{CLAIMS},0.98)",
    "twice named": f"DIVIDEND_V(6,limit,1,{CLAIMS},0.98)",
    "handed on": f"DIVIDEND_V(7,INDEX('It''s in'!A1:A2,1),1,{CLAIMS},0.98)",
    "meant as 0": f"DIVIDEND_V(8,INDEX('It''s in'!A1:A2,1)+0,1,{CLAIMS},0.98)",
    "beside the error": 'LOSS_SD("gama(2,1)")',
}


@pytest.fixture(scope="module")
def sheet(profile, tmp_path_factory):
    """The value and the XLRISK_WHY of each formula of SHEET, and the list of errors."""

    def fill(book):
        listing, formulas, inputs = (book.add_worksheet(name) for name in ("List", "Deal", "It's in"))
        book.define_name("barrier", "='It''s in'!$A$1")
        book.define_name("limit", "=barrier")
        inputs.write_column("A2", [0, 5])
        inputs.write_string("B1", '=LOSS_MEAN("exponential(3)")')
        inputs.write_formula("A4", "=NA()", None, "#N/A")
        listing.write_dynamic_array_formula("A1:D14", "=XLRISK_ERRORS(NOW())")
        for row, formula in enumerate(SHEET.values()):
            formulas.write_formula(row, 0, formula)
            formulas.write_formula(row, 1, f"=XLRISK_WHY(A{row + 1})")

    sheets = calculated(profile, tmp_path_factory.mktemp("sheet") / "deal.xlsx", fill)
    return dict(zip(SHEET, sheets["Deal"], strict=True)) | {"list": sheets["List"]}


def test_one_blank_cell_is_a_blank_and_a_zero_is_a_zero(sheet):
    def value(capital, barrier):
        return pytest.approx(udfs.DIVIDEND_V(capital, barrier, 1, CLAIMS.strip('"'), 0.98))

    assert value(1, None).expected != value(1, 0)
    assert sheet["blank"][0] == value(1, None)
    assert sheet["omitted"][0] == value(1, None)
    assert sheet["named blank"][0] == value(2, None)
    assert sheet["zero"][0] == value(3, 0)
    assert sheet["twin cured"][0] == value(4, None)
    assert sheet["signed blank"][0] == value(5, None)
    assert sheet["twice named"][0] == value(6, None)
    assert sheet["handed on"][0] == value(7, 0)
    assert sheet["handed on"][1].startswith("Warning: barrier: This 0 came through another function")
    assert sheet["meant as 0"][0] == value(8, 0) and not sheet["meant as 0"][1]


def test_where_a_blank_cannot_be_told_from_a_zero_it_is_refused(sheet):
    for shown, why in (sheet["twin blank"], sheet["twin zero"]):
        assert shown == "#VALUE!"
        assert why.startswith("Error: barrier: Calc hands a blank cell over as 0")


def test_reasons_and_warnings_can_be_read(sheet):
    assert sheet["warned"] == sheet["warned again"]
    assert sheet["warned"][0] == pytest.approx(2.5e7)
    assert sheet["warned"][1].startswith("Warning: The extra expense load")
    assert sheet["expression"][1].startswith("Error: loss: ")
    assert "gama" in sheet["expression"][1]
    assert sheet["error in"][0].startswith("#")
    assert "An argument holds an error" in sheet["error in"][1]
    assert sheet["guarded"][0] == "none"
    assert not sheet["guarded"][1]
    listed = itertools.takewhile(lambda row: row[0] != "#N/A", sheet["list"][1:])
    assert [(row[0], row[2]) for row in listed if row[0]] == [
        *((f"Deal!A{row}", "Error") for row in (4, 5, 10, 11, 24)),
        *((f"Deal!A{row}", "Warning") for row in (8, 9, 22)),
    ]


def test_text_stays_text_and_a_colleagues_formula_is_relinked(sheet):
    assert [sheet["text"][0], sheet["letters"][0]] == ["=1+1", "Zürich 再"]
    assert sheet["typed text"][0] == '=LOSS_MEAN("exponential(3)")'
    assert sheet["from Excel"][0] == "3 LOSS_MEAN(x)"
    assert sheet["from the Office Add-in"][0] == 4


def test_returned_text_can_be_compared_as_the_manual_says(sheet):
    assert sheet["nothing to say"][0] == "quiet"
    assert sheet["looked up"][0] == 5


def test_doctor_tells_a_current_a_stale_and_a_missing_add_in(soffice, tmp_path, monkeypatch):
    host = LibreOffice(tmp_path)
    host.install()
    assert "ok    Calc add-in: installed and current" in xlrisk(tmp_path, "doctor").output
    monkeypatch.setattr(sys, "executable", str(tmp_path / "python"))
    assert "another Python" in next(host.diagnose()).state
    assert "Removed" in xlrisk(tmp_path, "addin", "remove").output
    result = xlrisk(tmp_path, "addin", "check")
    assert result.exit_code == 1
    assert "not installed. Run: xlrisk addin install" in result.output
