"""Writing workbooks: text stays text, numbers stay numbers, and the same input gives the same bytes."""

import io
import math
import re
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from functools import cache
from typing import Any

from openpyxl import Workbook
from openpyxl.cell.cell import Cell
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.worksheet import Worksheet
from openpyxl.writer.excel import ExcelWriter

from xlrisk.report.formats import Precision, column_precisions, precision, total
from xlrisk.report.text import text_width, wrapped, writable
from xlrisk.solution import Kind, Table, Value, infinity_text

RESULT_MARK = "xlrisk result"
"""The category in the properties of a workbook that xlrisk wrote as a result, and will never solve."""

NAVY = "14365C"
TITLE = Font(name="Calibri", size=15, bold=True, color=NAVY)
SUBTITLE = Font(name="Calibri", size=12, bold=True, color=NAVY)
BOLD = Font(name="Calibri", size=11, bold=True)
MUTED = Font(name="Calibri", size=10, color="55606E")
RULE_ABOVE = Border(top=Side(style="thin", color=NAVY))
RIGHT = Alignment(horizontal="right")
WRAPPED = Alignment(horizontal="left", vertical="top", wrap_text=True)

_HEAD = Font(name="Calibri", size=11, bold=True, color="FFFFFF")
_HEAD_FILL = PatternFill("solid", fgColor=NAVY)
_HEAD_RULE = Border(right=Side(style="thin", color="FFFFFF"))
_RIGHT_HEAD = Alignment("right", "center", wrap_text=True)
_RIGHT_TOP = Alignment("right", "top")
_ONE_LINE = 15
_LONGEST_TEXT = 32_767
_TALLEST_ROW = 409
_WIDEST_COLUMN = 64
_POINTS_PER_CHARACTER = 5.25
_EPOCH = datetime(2000, 1, 1)
# A spreadsheet reads _x0041_ in a string as the letter A, unless its underscore is itself escaped.
_ESCAPE_LOOKALIKE = re.compile("_(?=x[0-9A-Fa-f]{4}_)")
_UNCALCULATED = re.compile(r'<c r="([A-Z]+\d+)"([^>]*)>(<f>[^<]*</f>)<v\s*(?:/>|></v>)')


def write_text(sheet: Worksheet, row: int, column: int, text: str, font: Font | None = None) -> Cell:
    """Text that is never taken for a formula, an error or a number, even after the cell is edited."""
    cell = sheet.cell(row, column)
    cell.value = _ESCAPE_LOOKALIKE.sub("_x005F_", writable(text))[:_LONGEST_TEXT]
    cell.data_type = "s"
    if text.startswith(("=", "+", "-", "@", "#", "'")) or text[:1].isdigit():
        cell.quotePrefix = True
    if font:
        cell.font = font
    return cell


def write_value(
    sheet: Worksheet, row: int, column: int, value: Value, kind: Kind | Precision = Kind.TEXT
) -> Cell:
    """A figure as a real number with its format, text as text, and infinity as its word."""
    style = kind if isinstance(kind, Precision) else precision([value], kind)
    if value is None:
        return sheet.cell(row, column)
    if isinstance(value, str) or math.isinf(value):
        cell = write_text(
            sheet, row, column, value if isinstance(value, str) else infinity_text(style.kind, value)
        )
        if style.kind is not Kind.TEXT:
            cell.alignment = RIGHT
        return cell
    cell = sheet.cell(row, column, value)
    cell.number_format = style.number_format(value)
    return cell


def write_headings(
    sheet: Worksheet, row: int, headings: Sequence[str], numeric: Sequence[bool] = (), column: int = 1
) -> None:
    """A row of headings, as tall as the columns' present widths need."""
    lines = 1
    for offset, heading in enumerate(headings):
        cell = write_text(sheet, row, column + offset, heading, _HEAD)
        right = offset < len(numeric) and numeric[offset]
        cell.border = _HEAD_RULE
        cell.fill, cell.alignment = _HEAD_FILL, _RIGHT_HEAD if right else _left(numeric, offset, "center")
        lines = max(lines, line_count(heading, sheet.column_dimensions[cell.column_letter].width))
    sheet.row_dimensions[row].height = min(15 * lines + 5, _TALLEST_ROW)


def write_paragraph(sheet: Worksheet, row: int, text: str, columns: range, font: Font | None = None) -> Cell:
    """Wrapped text across `columns`. Spreadsheets never fit a merged row's height, so it is set here."""
    cell = write_text(sheet, row, columns[0], text, font)
    cell.alignment = WRAPPED
    if len(columns) > 1:
        sheet.merge_cells(start_row=row, end_row=row, start_column=columns[0], end_column=columns[-1])
    width = sum(sheet.column_dimensions[get_column_letter(column)].width for column in columns)
    _make_room(sheet, row, text, width, font.size if font else 11, spare=4)
    return cell


def write_table(sheet: Worksheet, table: Table, top: int) -> int:
    """Headings in row `top`, then the rows and any totals. Returns the first free row."""
    styles = column_precisions(table)
    totals = [total(row[n] for row in table.rows) if c.total else None for n, c in enumerate(table.columns)]
    for position, (column, style) in enumerate(zip(table.columns, styles, strict=True)):
        texts = map(style.show, dict.fromkeys([totals[position], *(row[position] for row in table.rows)]))
        widen(sheet, position + 1, max(texts, key=lambda text: text_width(text, 1)), column.name)
    numeric = [column.kind is not Kind.TEXT for column in table.columns]
    write_headings(sheet, top, [column.name for column in table.columns], numeric)
    for row, values in enumerate(table.rows, top + 1):
        for position, (value, style) in enumerate(zip(values, styles, strict=True), 1):
            cell = write_value(sheet, row, position, value, style)
            if not numeric[position - 1]:
                cell.alignment = _left(numeric, position - 1, "bottom")
            if isinstance(value, str) and not numeric[position - 1]:
                _make_room(sheet, row, value, sheet.column_dimensions[cell.column_letter].width - 1)
        if (sheet.row_dimensions[row].height or 0) > _ONE_LINE:
            for position, figure in enumerate(numeric):
                alignment = _RIGHT_TOP if figure else _left(numeric, position, "top")
                sheet.cell(row, position + 1).alignment = alignment
    end = top + len(table.rows) + 1
    if all(value is None for value in totals):
        return end
    for position, value in enumerate(totals):
        label = "Total" if position == 0 and value is None else value
        cell = write_value(sheet, end, position + 1, label, replace(styles[position], fixed=True))
        cell.font, cell.border = BOLD, RULE_ABOVE
    return end + 1


def line_count(text: str, width: float, size: float = 11) -> int:
    """The lines that text takes in a column `width` characters wide."""
    return sum(len(wrapped(line, width * _POINTS_PER_CHARACTER, size)) for line in text.split("\n"))


def widen(sheet: Worksheet, column: int, longest: str, heading: str = "") -> None:
    """Make a column wide enough for its longest entry, and for its heading on two or three lines."""
    word = max((text_width(word, 11) for word in heading.split()), default=0)
    points = max(text_width(longest, 11.5), min(max(word, text_width(heading, 11) / 2), 130))
    dimension = sheet.column_dimensions[get_column_letter(column)]
    dimension.width = min(max(dimension.width, points / _POINTS_PER_CHARACTER + 3), _WIDEST_COLUMN)


def add_sheet(workbook: Workbook, title: str) -> Worksheet:
    """A sheet set up for printing, under the nearest name to `title` that a spreadsheet allows."""
    stem = " ".join(re.sub(r"[\[\]:*?/\\]", " ", writable(title)).split()).strip("'") or "Sheet"
    if len(stem) > 31:
        stem = stem[:32].rsplit(" ", 1)[0][:31].rstrip("',")
    taken = {name.casefold() for name in workbook.sheetnames} | {"history"}
    name, number = stem, 1
    while name.casefold() in taken:
        number += 1
        name = f"{stem[:27].rstrip()} {number}"
    sheet = workbook.create_sheet(name)
    sheet.sheet_view.showGridLines = False
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    sheet.page_margins.left = sheet.page_margins.right = 0.5
    sheet.page_margins.top = sheet.page_margins.bottom = 0.75
    sheet.page_margins.footer = 0.35
    sheet.oddFooter.left.text, sheet.oddFooter.right.text = "&A", "Page &P of &N"
    return sheet


def freeze(sheet: Worksheet, heading_row: int, columns: int = 1) -> None:
    """Keep the headings and the first columns in sight, on the screen and on every printed page."""
    sheet.freeze_panes = sheet.cell(heading_row + 1, columns + 1).coordinate
    sheet.print_title_rows = f"{heading_row}:{heading_row}"
    spread_over_pages(sheet, columns)


def spread_over_pages(sheet: Worksheet, columns: int = 0) -> None:
    """Print a wide sheet on several pages, each with the first `columns`."""
    width = sum(dimension.width for dimension in sheet.column_dimensions.values())
    # Squeezed on to one page, a table of sixty parties could not be read.
    sheet.page_setup.fitToWidth = math.ceil(width / 190)
    if columns and sheet.page_setup.fitToWidth > 1:
        sheet.print_title_cols = f"A:{get_column_letter(columns)}"


def sheet_reference(sheet_name: str) -> str:
    """A sheet's name as a formula or a link spells it."""
    return "'" + sheet_name.replace("'", "''") + "'"


def columns_spanning(sheet: Worksheet, width: float) -> range:
    """The fewest columns from A that together are `width` characters wide."""
    count, spanned = 0, 0.0
    while spanned < width:
        count += 1
        spanned += sheet.column_dimensions[get_column_letter(count)].width
    return range(1, count + 1)


def saved(workbook: Workbook, results: Mapping[str, Mapping[str, float]] | None = None) -> bytes:
    """The workbook's file, with no trace of the clock.

    `results` holds the values of formulas by sheet and cell. openpyxl stores none, so a preview or Excel's
    Protected View, which do not calculate, would show blanks.
    """
    workbook.properties.creator = "xlrisk"
    workbook.properties.created = workbook.properties.modified = _EPOCH
    draft, final = io.BytesIO(), io.BytesIO()
    ExcelWriter(workbook, zipfile.ZipFile(draft, "w")).save()
    parts = {workbook[name].path.lstrip("/"): values for name, values in (results or {}).items()}
    with zipfile.ZipFile(draft) as source, zipfile.ZipFile(final, "w") as target:
        for name in source.namelist():
            content = _with_results(source.read(name), parts[name]) if name in parts else source.read(name)
            entry = zipfile.ZipInfo(name, _EPOCH.timetuple()[:6])
            entry.create_system = 0
            target.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return final.getvalue()


def _left(numeric: Sequence[bool], position: int, vertical: str) -> Alignment:
    """Text is indented after a column of figures, which it would otherwise touch."""
    after_figures = 0 < position <= len(numeric) and numeric[position - 1]
    return _aligned(vertical, int(after_figures))


@cache
def _aligned(vertical: str, indent: int) -> Alignment:
    """openpyxl takes longer to make one, and to compare it with its like, than to write the cell."""
    return Alignment("left", vertical, wrap_text=True, indent=indent)


def _make_room(
    sheet: Worksheet, row: int, text: str, width: float, size: float = 11, spare: float = 0
) -> None:
    height = 1.36 * size * line_count(text, width, size) + spare
    sheet.row_dimensions[row].height = min(max(height, sheet.row_dimensions[row].height or 15), _TALLEST_ROW)


def _with_results(xml: bytes, values: Mapping[str, float]) -> bytes:
    def filled(match: re.Match[Any]) -> str:
        cell, attributes, formula = match.groups()
        return (
            f'<c r="{cell}"{attributes}>{formula}<v>{float(values[cell])!r}</v>'
            if cell in values
            else match[0]
        )

    return _UNCALCULATED.sub(filled, xml.decode()).encode()
