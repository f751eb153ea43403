"""Proves an installed add-in: the spreadsheet calculates the tour, and each result must match Python's."""

import tempfile
from pathlib import Path
from typing import Any

from xlsxwriter.utility import xl_rowcol_to_cell

from xlrisk.addin.host import Host
from xlrisk.addin.tour import Stop, agree, stops, write_tour
from xlrisk.udfs.messages import FAMILY


def _at(rows: list[list[Any]], row: int, column: int) -> Any:
    return rows[row][column] if row < len(rows) and column < len(rows[row]) else None


def fault(stop: Stop, rows: list[list[Any]]) -> str:
    """The first difference on a calculated sheet, with the sheet's own message. Empty if there is none."""
    if stop.example.function.family == FAMILY:
        # Their inputs are formulas: a deliberate mistake, and whether ISERROR takes it for an error.
        for name, row in stop.input_rows.items():
            if not agree(found := _at(rows, row + 1, 1), expected := stop.example.inputs[name][0][0]):
                cell = xl_rowcol_to_cell(row + 1, 1)
                return f"A refusal is not an error in its cell: {cell} shows {found!r}, and not {expected!r}."
    for row, values in enumerate(stop.example.rows, stop.result_row):
        for column, expected in enumerate(values, 1):
            if not agree(found := _at(rows, row, column), expected):
                message = _at(rows, stop.message_row, 1) or ""
                cell = xl_rowcol_to_cell(row, column)
                return f"{cell} shows {found!r}, where Python gives {expected!r}. {message}".strip()
    return ""


def check(host: Host) -> dict[str, str]:
    """Each function's fault, or empty text where it agrees."""
    tour = stops()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        workbook = Path(folder, "xlrisk-check.xlsx")
        workbook.write_bytes(write_tour(tour, stored=False))
        sheets = host.calculate(workbook)
    return {stop.name: fault(stop, sheets.get(stop.name, [])) for stop in tour}
