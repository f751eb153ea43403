"""Writing a submission: a blank one to fill in, or one from given rows."""

import datetime
import math
from collections.abc import Mapping, Sequence
from typing import Any

from openpyxl import Workbook
from openpyxl.styles import Alignment, Border, PatternFill, Side
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.datavalidation import DataValidation
from openpyxl.worksheet.worksheet import Worksheet

from xlrisk.errors import InputError
from xlrisk.report import sheets as style
from xlrisk.sheets.sheet import as_text, fold
from xlrisk.sheets.vocabulary import Vocabulary
from xlrisk.submission.forms import FORMS, common, pack
from xlrisk.submission.forms import listing as listing_fields
from xlrisk.submission.forms.buying import EXPIRING_PRICES
from xlrisk.submission.forms.form import Entry, Field, Form
from xlrisk.submission.readers.entries import NUMERIC, choice
from xlrisk.submission.readers.labels import MODEL

Rows = Sequence[Sequence[Any]]

_INPUT_FILL = PatternFill("solid", fgColor="FFFBEA")
_INPUT_BORDER = Border(*[Side(style="thin", color="D5DAE1")] * 4)
_TOP = Alignment(vertical="top")
_ROWS_TO_FILL = 12
_LAST_GUIDED_ROW = 500
_PURPOSES = {
    "Parties": "has a row for each party. Select a cell to see what it takes",
    "Losses": "lists claims or scenarios, if no model or file gives them. Year may stay empty. "
    "Parties with losses of their own each get a column, under their name",
    "Expiring": "is optional. It holds today's layers from 0 upwards, with each party's share under its name",
    "Settlement": "is optional. It holds actual claims, to see who would pay what",
    "Layers to price": "is optional. It holds layers with annual terms, to be priced on the same losses",
}
_PACK = pack.HISTORY, pack.PROFILE
_WORDS = (Entry.TEXT, Entry.CHOICE, Entry.LOSS, Entry.PRINCIPLE)


def write_submission(sheets: Mapping[str, Rows]) -> bytes:
    """An xlsx from each sheet's rows: [label, value] on `Submission`, and headings first on the others.

    Text stays text, None is a blank, and the same rows give the same bytes.
    """
    model = next((row[1] for row in sheets.get("Submission", ()) if len(row) > 1 and row[0] == "Model"), "")
    form = FORMS.get(fold(model))
    workbook = Workbook()
    workbook.remove(workbook.active)
    for title, rows in sheets.items():
        sheet = style.add_sheet(workbook, title)
        if title == "Submission":
            _write_labels(sheet, rows, (MODEL, *common.labels(form)[1:]) if form else ())
        else:
            _write_table(sheet, rows, _headings(title, form))
    return style.saved(workbook)


def blank_submission(model: str) -> bytes:
    """A submission to fill in, with every label, a hint for each, and drop-downs for the choices."""
    try:
        form = FORMS[choice(MODEL, model)]
    except InputError as error:
        raise InputError(error.reason, "model") from None

    def blanks(title: str, labels: Sequence[Field]) -> list[list[Any]]:
        return [[], [title], *([label.label, None] for label in labels)]

    own = common.model_labels(form)
    labels: list[list[Any]] = [
        [form.summary],
        ["Model", form.model],
        *(blanks("The deal", own) if own else []),
        *blanks("The proposal's cover", common.COVER),
        *blanks("If there is a renewal pack", pack.LABELS),
        *blanks(
            "If the losses are listed", (common.LOSSES_FILE, *listing_fields.LABELS, common.DECIMAL_MARK)
        ),
    ]
    sheets: dict[str, Rows] = {"Submission": labels}
    if form.headings:
        sheets["Parties"] = [[heading.label for heading in common.headings(form)]]
    sheets |= {each.title: [[heading.label for heading in each.headings]] for each in form.sheets}
    sheets["Losses"] = [
        ["Year", "Loss"] if form.total_loss else ["Year", "First party's name", "Second party's name"]
    ]
    if form.expiring:
        sheets["Expiring"] = [["Layer", "From", "To", "First party's name", "Second party's name"]]
        if form.expiring_prices:
            sheets["Expiring"] = [[*sheets["Expiring"][0], "Premium", "Reinstatements"]]
        sheets["Settlement"] = [["Reference", "Loss"]]
    if form.total_loss:
        sheets["Layers to price"] = [[heading.label for heading in common.PRICING]]
    sheets |= {each.title: [[heading.label for heading in each.headings]] for each in _PACK}
    purposes = _PURPOSES | {each.title: each.purpose for each in (*form.sheets, *_PACK)}
    labels += [[], ["The other sheets"], *([f"{title} {purposes[title]}."] for title in list(sheets)[1:])]
    return write_submission(sheets)


def _headings(title: str, form: Form | None) -> Sequence[Field]:
    known = {
        "Parties": common.headings(form) if form else (),
        "Losses": listing_fields.HEADINGS,
        "Expiring": (*common.EXPIRING, *EXPIRING_PRICES),
        "Settlement": common.SETTLEMENT,
        "Layers to price": common.PRICING,
        **{each.title: each.headings for each in (*(form.sheets if form else ()), *_PACK)},
    }
    return known.get(title, ())


def _field_of(name: Any, known: Sequence[Field]) -> Field | None:
    key = Vocabulary.of(known).key(name)
    return next((field for field in known if field.key == key), None)


def _write_labels(sheet: Worksheet, rows: Rows, known: Sequence[Field]) -> None:
    for letter, width in zip("ABC", (24, 52, 70), strict=True):
        sheet.column_dimensions[letter].width = width
    for row, cells in enumerate(rows, 1):
        if len(cells) == 1:
            text = as_text(cells[0])
            style.write_paragraph(
                sheet, row, text, range(1, 4), None if text.endswith(".") else style.SUBTITLE
            )
        if len(cells) < 2:
            continue
        field = _field_of(cells[0], known)
        style.write_text(sheet, row, 1, as_text(cells[0]), style.BOLD).alignment = _TOP
        if isinstance(cells[1], str):
            style.write_paragraph(sheet, row, cells[1], range(2, 3))
        cell = _write(sheet, row, 2, cells[1], field)
        cell.fill, cell.border, cell.alignment = _INPUT_FILL, _INPUT_BORDER, style.WRAPPED
        if field:
            style.write_paragraph(sheet, row, field.hint, range(3, 4), style.MUTED)
            if field.choices:
                _guide(sheet, cell.coordinate, field)


def _write_table(sheet: Worksheet, rows: Rows, known: Sequence[Field]) -> None:
    if not rows:
        return
    headings, *body = rows
    columns = [_field_of(heading, known) for heading in headings]
    short = len(body) < _LAST_GUIDED_ROW and sheet.title != "Losses"
    for column, (heading, field) in enumerate(zip(headings, columns, strict=True), 1):
        texts = [
            cells[column - 1]
            for cells in body[:200]
            if len(cells) >= column and isinstance(cells[column - 1], str)
        ]
        wide = field is not None and (field.entry is Entry.LOSS or field.key == "names")
        style.widen(sheet, column, max([*texts, as_text(heading), "0" * (24 if wide else 13)], key=len))
        if field:
            letter = get_column_letter(column)
            _guide(sheet, f"{letter}2:{letter}{_LAST_GUIDED_ROW if short else 2}", field)
            if field.entry in _WORDS:
                sheet.column_dimensions[letter].number_format = "@"
    numeric = [field is None or field.entry not in _WORDS for field in columns]
    style.write_headings(sheet, 1, [as_text(heading) for heading in headings], numeric)
    for heading in sheet[1]:
        heading.number_format = "@"
    for row, cells in enumerate(body or [()] * _ROWS_TO_FILL, 2):
        for column in range(max(len(cells), len(columns))):
            field = columns[column] if column < len(columns) else None
            cell = _write(sheet, row, column + 1, cells[column] if column < len(cells) else None, field)
            if short or not body:
                cell.fill, cell.border = _INPUT_FILL, _INPUT_BORDER
            if sheet.title == "Expiring" and field is None:
                cell.number_format = "0.00%"
    sheet.sheet_view.showGridLines = True
    style.freeze(sheet, 1, 0)


def _write(sheet: Worksheet, row: int, column: int, value: Any, field: Field | None) -> Any:
    value = value.item() if hasattr(value, "item") else value
    value = "Unlimited" if value == math.inf else value
    cell = (
        style.write_text(sheet, row, column, value)
        if isinstance(value, str)
        else sheet.cell(row, column, value)
    )
    cell.number_format = _number_format(value, field)
    if isinstance(value, str) and field and field.entry in (*NUMERIC, Entry.ATTITUDE):
        cell.alignment = style.RIGHT
    return cell


def _number_format(value: Any, field: Field | None) -> str:
    """One that hides no digit that matters, since the reader of a submission must see what was entered."""
    entry = field.entry if field else Entry.MONEY
    if isinstance(value, datetime.date) or entry is Entry.DATE:
        return "yyyy-mm-dd"
    if entry in _WORDS and not isinstance(value, int | float):
        return "@"
    if entry is Entry.RATE and value is None:
        return "0.0#%"
    if not isinstance(value, int | float):
        return "General"
    if entry is Entry.RATE and round(value, 6) == value:
        return "0%" if round(value, 2) == value else "0.0###%"
    if entry in (Entry.MONEY, Entry.LIMIT, Entry.ATTITUDE) and abs(value) >= 1000:
        return "#,##0" if value == round(value) else "#,##0.00"
    return "General"


def _guide(sheet: Worksheet, cells: str, field: Field) -> None:
    """A hint that shows when the cell is selected, and a drop-down for a choice."""
    guide = DataValidation(
        allow_blank=True, showInputMessage=True, promptTitle=field.label[:32], prompt=field.hint[:255]
    )
    if field.choices:
        guide.type, guide.formula1, guide.showErrorMessage = "list", f'"{",".join(field.choices)}"', True
    guide.add(cells)
    sheet.add_data_validation(guide)
