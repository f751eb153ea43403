import datetime
import io
import random
import zipfile

import pytest
import xlsxwriter

from tests.submission.helpers import (
    INSURERS,
    PARETO,
    data,
    keatinge,
    patched,
    pool,
    read,
    refusal,
    warned,
    xlsx,
)
from xlrisk.errors import InputError
from xlrisk.sheets import bounds
from xlrisk.sheets.formats import survey, workbook
from xlrisk.sheets.formats.workbook import Workbook
from xlrisk.sheets.sheet import UNCALCULATED, Fault, as_text

CLAIMS = [["Loss"], [100], [200], [600]]


@pytest.fixture(params=["openpyxl", "calamine"])
def reader(request, monkeypatch):
    if request.param == "calamine":
        monkeypatch.setattr(workbook, "_LARGE_BYTES", 0)
        monkeypatch.setattr(survey, "_CHUNK", 64)


@pytest.mark.parametrize(
    ("cell", "words"), [("#REF!", "holds the error #REF!"), ("=1+1", "never calculated")]
)
def test_an_error_or_an_uncalculated_formula_is_refused_where_it_is_used(reader, cell, words):
    lines = refusal(keatinge([*CLAIMS, [cell]], Policy_limit=cell)).splitlines()
    assert [line.split(":")[0] for line in lines] == ["Submission!B2", "Losses!A5"]
    assert all(words in line for line in lines)
    assert data(keatinge([["Loss", "Notes"], [100, cell], [200]])).loss.mean == 150


def test_a_formula_that_xlsxwriter_left_at_zero_is_refused(reader):
    def written(*result):
        with xlsxwriter.Workbook(content := io.BytesIO()) as book:
            for title, rows in keatinge(CLAIMS).items():
                sheet = book.add_worksheet(title)
                for row, cells in enumerate(rows):
                    sheet.write_row(row, 0, cells)
            sheet.write_formula("A5", "=A4/2", None, *result)
        return content.getvalue()

    assert refusal(written()).startswith("Losses!A5: The cell holds a formula that was never calculated")
    assert data(written(300)).loss.mean == 300


def test_a_dimension_tag_that_is_too_small_drops_no_row(reader):
    assert data(patched(xlsx(keatinge(CLAIMS)), b'ref="A1:A4"', b'ref="A1:A2"')).loss.mean == 300


def test_cells_without_addresses_are_counted(reader):
    content = xlsx(keatinge([*CLAIMS, ["#N/A"]]))
    for row in range(1, 6):
        content = patched(content, f'<c r="A{row}"'.encode(), b"<c")
    assert refusal(content).startswith("Losses!A5: The cell holds the error #N/A")


def test_formatted_empty_rows_are_not_rows_and_hidden_ones_are(reader):
    def edit(book):
        book["Losses"].row_dimensions[3].hidden = True
        book["Losses"]["A900"].number_format = "0.00"
        book["Losses"]["A7"] = "  "

    submission = read(keatinge(CLAIMS), edit=edit)
    assert submission.deal.losses.loss.mean == 300
    assert warned(submission, "1 hidden or filtered row, from row 3")


def test_scattered_cells_are_refused_before_their_rectangle_is_made(reader):
    def edit(book):
        for step in range(1, 401):
            book["Losses"].cell(20 * step, 20 * step, 1)

    assert "8,000 rows and 8,000 columns" in refusal(keatinge(CLAIMS), edit=edit)


def test_text_is_refused_past_its_limit_where_it_is_used(reader):
    def named(length):
        parties = [[*INSURERS[0], "Notes"], ["Long", 0, 3e-5], ["B", 0.05, 1e-5, "Remark"]]
        content = patched(xlsx(keatinge(CLAIMS, parties)), b"Remark", b"r" * 40_000)
        return patched(content, b"Long", b"x" * length)

    assert refusal(named(32_768)) == (
        "Parties!A2: The cell holds 32,768 characters, and xlrisk reads up to 32,767. Shorten it."
    )
    assert len(read(named(32_767)).inputs[1].rows[0][0]) == 32_767
    listing = f"Party,Year,Loss\nA,1,5\n{'x' * 32_768},2,7\n"
    assert "row 3, column A: The cell holds 32,768" in refusal(pool(Losses_file="a.csv"), listing)


@pytest.mark.parametrize(
    ("bound", "words"),
    [("MAX_FILE_BYTES", "The file has"), ("MAX_UNPACKED_BYTES", "unpacks to"), ("MAX_ROWS", "take 4 rows")],
)
def test_a_workbook_past_a_bound_is_refused(monkeypatch, bound, words):
    monkeypatch.setattr(bounds, bound, 3)
    assert words in refusal(keatinge(CLAIMS))


def _zipped():
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr("deal.txt", "Model")
    return content.getvalue()


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "empty"),
        (b"Model,keatinge", "plain text"),
        (b"%PDF-1.7", "a PDF"),
        (b"<html>", "web page"),
        (_zipped(), "zip archive"),
        (xlsx(keatinge(CLAIMS))[:-100], "damaged"),
    ],
    ids=range(6),
)
def test_a_file_that_is_no_workbook_is_called_what_it_is(content, words):
    assert words in refusal(content)


def test_damage_anywhere_is_refused_or_harmless():
    content, rng = xlsx(keatinge(Loss_model=PARETO)), random.Random(1)
    expected = read(content).inputs
    for at in rng.sample(range(len(content)), 40):
        try:
            assert read(content[:at] + bytes([content[at] ^ 0x55]) + content[at + 1 :]).inputs == expected
        except InputError as error:
            assert str(error).startswith("deal.xlsx: ")


def _cells(public, name):
    book = Workbook((public / "workbooks" / name).read_bytes())
    return book.sheet(book.names[0]).cells


def test_every_public_workbook_is_read_alike_by_both_readers_or_has_a_password(public, monkeypatch):
    paths = sorted(set((public / "workbooks").iterdir()) - {public / "workbooks" / "SOURCES.md"})
    assert len(paths) >= 30
    for path in paths:
        reason = "protected by a password" if "pass" in path.name else "no sheet called Submission"
        assert reason in refusal(path.read_bytes())
        if "pass" not in path.name and "LONumbers" not in path.name:  # its dates lie before 1900
            first = _cells(public, path.name)
            with monkeypatch.context() as patch:
                patch.setattr(workbook, "_LARGE_BYTES", 0)
                second = _cells(public, path.name)
            assert (first.shape, list(map(as_text, first.flat))) == (
                second.shape,
                list(map(as_text, second.flat)),
            )


def test_public_workbooks_hold_what_their_authors_put_there(public):
    assert all(isinstance(cell, Fault) for cell in _cells(public, "cal_errors.xlsx").flat)
    binary, xml = (_cells(public, f"sj_ErrorTypes.{suffix}") for suffix in ("xlsb", "xlsx"))
    assert list(map(as_text, binary.flat)) == list(map(as_text, xml.flat))
    assert "#DIV/0!" in binary[2, 0].reason
    assert _cells(public, "rx_missing-v-node-xlsx.xlsx")[1].tolist() == [1, 2, UNCALCULATED]
    assert _cells(public, "cal_temperature-in-middle.xlsx")[3, 1] == "label"
    assert _cells(public, "cal_strict_iso_paths.xlsx")[0, 1] == "Thickness"
    assert _cells(public, "cal_has_x000D_.xlsx")[0, 0] == "ABC\r\nDEF"
    for suffix in ("xls", "xlsx", "xlsb"):
        assert as_text(_cells(public, f"cal_date_1904.{suffix}")[0, 0]) == str(datetime.date(2021, 1, 1))
    book = Workbook((public / "workbooks" / "sj_formula_stress_test.ods").read_bytes())
    assert any(
        isinstance(cell, Fault) and "#NUM!" in cell.reason for cell in book.sheet("Engineering").cells.flat
    )
