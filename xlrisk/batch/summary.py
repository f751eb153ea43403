"""`summary.xlsx`: a row for each submission of a run, and a sheet with every message in full."""

import re
from collections.abc import Mapping, Sequence
from urllib.parse import quote

from openpyxl import Workbook
from openpyxl.styles import Alignment, Border, Font, Side
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.worksheet import Worksheet

from xlrisk.batch.run import Outcome
from xlrisk.pipeline import SUFFIX, UNPRINTED, Format, Status, edition_of
from xlrisk.report import sheets
from xlrisk.report.facts import money_unit
from xlrisk.report.formats import shown

_LINKS = {
    "Proposal": {SUFFIX[Format.PDF]: "PDF", UNPRINTED: "HTML"},
    "Workbook": {SUFFIX[Format.XLSX]: "XLSX"},
    "JSON": {SUFFIX[Format.JSON]: "JSON"},
}
_WORDS = {
    "Submission": 30,
    "Status": 11,
    "Reason": 50,
    "Warnings": 50,
    "Model": 11,
    "Title": 30,
    "Client": 22,
    "Amounts in": 15,
}
_STATUS = {
    Status.ACCEPTED: ("Solved", Font(name="Calibri", size=11, color="17623B")),
    Status.REFUSED: ("Refused", Font(name="Calibri", size=11, color="A3231B", bold=True)),
    Status.FAILED: ("Failed", Font(name="Calibri", size=11, color="A3231B", bold=True)),
}
_LINK = Font(name="Calibri", size=11, color="0B5CAD", underline="single")
_RULE = Border(bottom=Side(style="thin", color="D5DBE2"))
_END_OF_PAIR = Border(bottom=_RULE.bottom, right=Side(style="thin", color=sheets.NAVY))
_VALUE = Alignment(horizontal="right", vertical="top", indent=1)
_CLEAR_OF_FILTER = Alignment(horizontal="right", vertical="center", indent=2)
_MOST_LINKS = 65_000  # Excel calls a sheet with more than 65,530 damaged
_MOST_MESSAGES = 3
_FILTER_BUTTON = 4  # characters


def to_summary(outcomes: Sequence[Outcome]) -> bytes:
    workbook = Workbook()
    workbook.remove(workbook.active)
    workbook.properties.category = sheets.RESULT_MARK
    _write_summary(sheets.add_sheet(workbook, "Summary"), outcomes)
    if any(edition_of(suffix) for outcome in outcomes for suffix in outcome.outputs):
        _write_editions(sheets.add_sheet(workbook, "Editions"), outcomes)
    _write_messages(sheets.add_sheet(workbook, "Messages"), outcomes)
    return sheets.saved(workbook)


def _write_summary(sheet: Worksheet, outcomes: Sequence[Outcome]) -> None:
    words = [_words(outcome) for outcome in outcomes]
    most = max((len(outcome.result.figures) for outcome in outcomes), default=0)
    widths = {
        heading: width if any(row[heading] for row in words) else len(heading) + _FILTER_BUTTON
        for heading, width in _WORDS.items()
    }
    # The links come early, where they are in sight without scrolling.
    widths = {"Submission": 0, "Status": 0} | {link: len(link) + _FILTER_BUTTON for link in _LINKS} | widths
    for number in range(1, most + 1):
        widths |= {f"Figure {number}": 32, f"Value {number}": 14}
    column = _lay_out(sheet, widths, len(outcomes))
    for number in range(1, most + 1):
        sheet.cell(1, column[f"Value {number}"]).alignment = _CLEAR_OF_FILTER
    for row, (outcome, texts) in enumerate(zip(outcomes, words, strict=True), 2):
        for heading, text in texts.items():
            _write_wrapped(sheet, row, column[heading], text)
        sheet.cell(row, column["Status"]).font = _STATUS[outcome.result.status][1]
        for heading, labels in _LINKS.items():
            for suffix in labels.keys() & outcome.outputs.keys():
                _write_link(sheet, row, column[heading], labels[suffix], outcome.outputs[suffix])
        for position in column.values():
            sheet.cell(row, position).border = _RULE
        for number, figure in enumerate(outcome.result.figures, 1):
            label, value = column[f"Figure {number}"], column[f"Value {number}"]
            _write_wrapped(
                sheet, row, label, f"{figure.label} ({figure.note})" if figure.note else figure.label
            )
            cell = sheets.write_value(sheet, row, value, figure.value, figure.kind)
            # The rule keeps a value from being read with the next label, which is nearer than its own.
            cell.font, cell.alignment, cell.border = sheets.BOLD, _VALUE, _END_OF_PAIR
            sheets.widen(
                sheet, value, shown(figure.value, figure.kind) + "00"
            )  # room for bold and the indent
    sheets.freeze(sheet, 1)


def _write_editions(sheet: Worksheet, outcomes: Sequence[Outcome]) -> None:
    """Apart from the internal proposals, so that nobody sends one of those by a slip of the column."""
    rows = [
        (outcome.found.label, edition.capitalize(), path)
        for outcome in outcomes
        for suffix, path in outcome.outputs.items()
        if (edition := edition_of(suffix))
    ]
    _lay_out(sheet, {"Submission": _WORDS["Submission"], "For": 11, "File": 70}, len(rows))
    for row, (label, reader, path) in enumerate(rows, 2):
        _write_wrapped(sheet, row, 1, label)
        _write_wrapped(sheet, row, 2, reader)
        _write_link(sheet, row, 3, path, path)
        for column in (1, 2, 3):
            sheet.cell(row, column).border = _RULE
    sheets.freeze(sheet, 1)


def _write_messages(sheet: Worksheet, outcomes: Sequence[Outcome]) -> None:
    rows = [
        (outcome.found.label, kind, message)
        for outcome in outcomes
        for kind, messages in (("Problem", _problems(outcome)), ("Warning", outcome.result.warnings))
        for message in messages
    ]
    _lay_out(sheet, {"Submission": _WORDS["Submission"], "Kind": 11, "Message": 120}, len(rows))
    for row, texts in enumerate(rows, 2):
        for column, text in enumerate(texts, 1):
            _write_wrapped(sheet, row, column, text)
            sheet.cell(row, column).border = _RULE
    if not rows:
        sheets.write_text(sheet, 2, 1, "No problems and no warnings.", sheets.MUTED)
    sheets.freeze(sheet, 1)


def _words(outcome: Outcome) -> dict[str, str]:
    result, cover = outcome.result, outcome.result.cover
    status = _STATUS[result.status][0]
    notes = [_first_few(_problems(outcome)), _first_few(result.warnings)]
    texts = [outcome.found.label, status, *notes, result.model, cover.title, cover.client, money_unit(cover)]
    return dict(zip(_WORDS, texts, strict=True))


def _problems(outcome: Outcome) -> list[str]:
    return [line.removeprefix(f"{outcome.found.label}: ") for line in outcome.result.problems]


def _first_few(messages: Sequence[str]) -> str:
    if len(messages) <= _MOST_MESSAGES:
        return "\n".join(messages)
    shown_here = messages[: _MOST_MESSAGES - 1]
    return "\n".join([*shown_here, f"And {len(messages) - len(shown_here):,} more: see the Messages sheet."])


def _lay_out(sheet: Worksheet, widths: Mapping[str, int], rows: int) -> dict[str, int]:
    """Headings with filters in the first row. Gives each heading's column."""
    for column, width in enumerate(widths.values(), 1):
        sheet.column_dimensions[get_column_letter(column)].width = width
    sheets.write_headings(sheet, 1, list(widths))
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(widths))}{rows + 1}"
    return {heading: column for column, heading in enumerate(widths, 1)}


def _write_wrapped(sheet: Worksheet, row: int, column: int, text: str) -> None:
    if text:
        sheets.write_paragraph(sheet, row, text, range(column, column + 1))


def _write_link(sheet: Worksheet, row: int, column: int, label: str, path: str) -> None:
    if row * len(_LINKS) > _MOST_LINKS:
        _write_wrapped(sheet, row, column, path)
        return
    cell = sheets.write_text(sheet, row, column, label, _LINK)
    cell.alignment = sheets.WRAPPED
    # Excel wants letters beyond ASCII as they are. The colon is escaped, so no name can pass for a URL.
    cell.hyperlink = re.sub(r"[\x00-\x7f]+", lambda plain: quote(plain[0], safe="/()"), path)
