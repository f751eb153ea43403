"""A far stray cell costs what a near one does, and every cell keeps its value and its address."""

import datetime
import struct
import subprocess

import numpy as np
import pytest

from tests.submission.helpers import data, keatinge, patched, read, refusal, warned, xlsx
from xlrisk.sheets.formats.workbook import Workbook
from xlrisk.sheets.sheet import as_text
from xlrisk.sheets.spacing import Spacing

CLAIMS = [["Loss"], [100], [200], [600]]
SCATTERED = {
    "A1": "Loss",
    "B1": "two  spaces & <more>",
    "A2": 100,
    "B2": 100,
    "C2": 100,
    "A3": datetime.datetime(2024, 3, 1),
    "IT3": 1,
    "IU3": 2,
    "IV3": 3,
    "C30000": 0.25,
    "A40000": 7,
    "A40001": 7,
    "IV65536": "end",
}


def by_address(sheet):
    return {
        sheet.place(row, column).split("!")[1]: as_text(sheet.cells[row, column])
        for row, column in np.argwhere(sheet.filled).tolist()
    }


def test_gaps_close_to_twenty_lines_and_open_again():
    spacing = Spacing.around([range(5000, 5002), range(0, 3), range(10, 11), range(9000, 9001)])
    lines = [0, 10, 5000, 5001, 9000]
    assert list(map(spacing.near, lines)) == [0, 10, 31, 32, 53]
    assert [spacing.far(spacing.near(line)) for line in lines] == lines
    assert spacing.near(4999) == 30


@pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods"])
def test_every_format_holds_little_and_loses_nothing(request, tmp_path, tmp_path_factory, suffix):
    def edit(book):
        for number in range(8):
            book.create_sheet(f"Unread {number}").append(["x"])
            book[f"Unread {number}"]["IV65536"] = 1
        for address, value in SCATTERED.items():
            book["Scattered"][address] = value

    content = xlsx(keatinge(CLAIMS, more={"Scattered": []}), edit)
    if suffix != "xlsx":
        (tmp_path / "deal.xlsx").write_bytes(content)
        profile = f"-env:UserInstallation={(tmp_path_factory.getbasetemp() / 'spacing').as_uri()}"
        command = [request.getfixturevalue("soffice"), profile, "--headless", "--convert-to", suffix]
        subprocess.run([*command, "deal.xlsx"], cwd=tmp_path, check=True, capture_output=True, timeout=300)
        content = (tmp_path / f"deal.{suffix}").read_bytes()
    book = Workbook(content)
    assert by_address(book.sheet("Scattered")) == {at: as_text(value) for at, value in SCATTERED.items()}
    assert book.sheet("Scattered").cells.size < 5000
    assert by_address(book.sheet("Unread 7")) == {"A1": "x", "IV65536": "1"}
    assert book.sheet("Unread 7").cells.shape == (22, 22)
    assert data(content).loss.mean == 300


def test_a_binary_workbook_too(public):
    content = (public / "workbooks" / "cal_date_1904.xlsb").read_bytes()
    book = Workbook(content)
    expected = by_address(book.sheet(book.names[0]))
    # The record that starts row 3, moved to the last row.
    far = Workbook(patched(content, *(b"\x00\x19" + struct.pack("<I", row) for row in (2, 1_048_575))))
    sheet = far.sheet(far.names[0])
    assert by_address(sheet) == {at.replace("3", "1048576"): text for at, text in expected.items()}
    assert len(sheet.cells) == 23


def test_a_far_cell_means_what_a_near_one_would():
    def with_cells(**cells):
        def edit(book):
            for address, value in cells.items():
                book["Losses"][address] = value
            book["Losses"].row_dimensions[900_000].hidden = True

        return xlsx(keatinge(CLAIMS), edit)

    assert data(with_cells(XFD1048576="x")).loss.mean == 300
    submission = read(with_cells(A900000=1100, AB1048576="x"))
    assert submission.deal.losses.loss.mean == 500
    assert warned(submission, "1 hidden or filtered row")
    assert refusal(with_cells(A900000="#REF!", AB1048576="x")).startswith("Losses!A900000: The cell holds")
