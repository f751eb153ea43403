import io
import zipfile

import numpy as np
import openpyxl
import pytest
from python_calamine import CalamineWorkbook

from xlrisk.report import sheets
from xlrisk.report.workbook import to_workbook
from xlrisk.solution import Split


def opened(content, **options):
    return openpyxl.load_workbook(io.BytesIO(content), **options)


def values(content, sheet):
    return CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_name(sheet).to_python()


def test_figures_are_numbers_with_formats_under_frozen_heads(make):
    workbook = opened(to_workbook(make()))
    sheet = workbook["Layers"]
    assert [cell.value for cell in sheet[6][:6]] == pytest.approx(
        [3, 7567725, "Unlimited", 1 / 6, 1 / 3, 1 / 2]
    )
    assert sheet["D6"].number_format.endswith("%")
    assert (sheet.freeze_panes, sheet.print_title_rows) == ("B4", "$3:$3")
    assert workbook["Parties"]["B7"].value == pytest.approx(1_234_567.891 * 11 / 6)
    assert workbook["Input Parties"]["A4"].value == "Example Mutual"
    assert workbook.properties.category == sheets.RESULT_MARK


def test_each_chart_is_a_native_one_and_the_bytes_repeat(make):
    content = to_workbook(make())
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        assert sum(name.startswith("xl/charts/chart") for name in archive.namelist()) == 4
        assert {entry.date_time[0] for entry in archive.infolist()} == {2000}
    assert to_workbook(make()) == content


def test_names_stay_text(make, awkward_names):
    content = to_workbook(make([*awkward_names, "bell\x07"]))
    for sheet in ("Parties", "Who pays", "Input Parties"):
        assert {*awkward_names} <= {row[0] for row in values(content, sheet)}
    cells = [cell for sheet in opened(content) for row in sheet for cell in row]
    assert not [cell for cell in cells if cell.data_type == "e"]
    assert {(cell.parent.title, cell.column) for cell in cells if cell.data_type == "f"} == {("Who pays", 2)}


def test_sheet_names_are_legal_and_differ():
    workbook = openpyxl.Workbook()
    titles = ["a/b: [c]?", "History", "'", "x" * 40, "X" * 41]
    names = [sheets.add_sheet(workbook, title).title for title in titles]
    assert names == ["a b c", "History 2", "Sheet 2", "x" * 31, "X" * 27 + " 2"]


def test_formulas_show_their_results_where_nothing_calculates(make):
    sheet = opened(to_workbook(make()), data_only=True)["Who pays"]
    above = 1e6 - 75_677.25
    assert [sheet.cell(row, 2).value for row in range(6, 10)] == pytest.approx(
        [75_677.25 + above / 3, 2 * above / 3, 0, 1e6]
    )


def test_libreoffice_recalculates_typed_losses(make, recalculated):
    knots, first, second = [0, 10, 10, 30], [0, 10, 4, 9], [0, 0, 6, 21]
    typed = [0, 5, 10, 20, 50, None, -1, 101, "ten"]
    splits = [Split(f"Loss {n}", 1, knots, {"A": first, "=B": second}, 100) for n in range(len(typed))]
    good, spoiled = (opened(to_workbook(make(splits=splits[:count]))) for count in (6, 9))
    for workbook, count in ((good, 6), (spoiled, 9)):
        for column, loss in enumerate(typed[:count], 3):
            workbook["Who pays"].cell(4, column).value = loss
    good, spoiled = (np.array(list(sheet.values)[5:8], dtype=object) for sheet in recalculated(good, spoiled))
    assert good[0, 1:].tolist() == pytest.approx([29.5, 0, 5, 4, 6.5, 14, 0])
    assert good[1, 1:].tolist() == pytest.approx([55.5, 0, 0, 6, 13.5, 36, 0])
    assert good[2, 1:].tolist() == pytest.approx([85, 0, 5, 10, 20, 50, 0])
    assert set(spoiled[:, [1, 8, 9, 10]].flat) == {"Out of range"}


def test_a_crowded_tower_names_its_colours_and_fits_a_page(make):
    workbook = opened(to_workbook(make([f"Party {n}" for n in range(60)], layers=60)))
    headings, *layers = list(workbook["Chart data"].values)[1:62]
    assert headings[10] == "51 others"
    assert [sum(row[1:11]) for row in layers] == pytest.approx([1] * 60)
    tower = workbook["Charts"]._charts[0]
    assert tower.legend is not None
    assert tower.anchor.ext.cy <= 15 * 360_000
    assert workbook["Payment rules"].page_setup.fitToWidth > 1
