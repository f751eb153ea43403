"""The solved workbook: a summary, every table, live formulas, native charts, the checks and the inputs."""

from collections.abc import Sequence

from openpyxl import Workbook
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.worksheet.hyperlink import Hyperlink
from openpyxl.worksheet.worksheet import Worksheet

from xlrisk.report import facts, sheets
from xlrisk.report.formats import AMOUNTS, finite
from xlrisk.report.text import writable
from xlrisk.report.workbook import calculator, charts
from xlrisk.solution import Cover, Figure, Proposal, Section, Table

_WARNING_FILL = PatternFill("solid", fgColor="FDF5E4")
_LINK = Font(name="Calibri", size=11, color="17727F", underline="single")
_TEXT_WIDTH = 90
_TABS = {"results": sheets.NAVY, "live": "D99A2B", "inputs": "B9C0C9"}


def to_workbook(proposal: Proposal) -> bytes:
    """An xlsx file that needs no add-in. The same proposal gives the same bytes."""
    solution, cover = proposal.solution, proposal.cover
    workbook = Workbook()
    workbook.remove(workbook.active)
    workbook.properties.category = sheets.RESULT_MARK
    workbook.properties.title = writable(cover.title or solution.title)[:255]
    summary = sheets.add_sheet(workbook, "Summary")
    contents: dict[str, str] = {}

    def add(name: str, purpose: str, tab: str = "results") -> Worksheet:
        sheet = sheets.add_sheet(workbook, name)
        sheet.sheet_properties.tabColor = _TABS[tab]
        contents[sheet.title] = purpose
        return sheet

    results = {}
    if solution.splits:
        page = add("Who pays", "Type a loss, and see what each party pays", "live")
    if solution.charts:
        pictures = add("Charts", "The proposal's charts")
    for name, table in sorted(solution.tables.items(), key=lambda pair: list(Section).index(pair[1].section)):
        _write_table(add(name.replace("_", " ").capitalize(), table.title), table, cover)
    _write_table(add("Checks", "The conditions that the answer meets"), facts.checks_table(proposal), cover)
    _write_basis(add("Basis", "Data, assumptions, method and limits of use"), proposal)
    for table in proposal.inputs:
        _write_table(add(f"Input {table.title}", f"{table.title}, as understood", "inputs"), table, cover)
    if solution.splits:
        rules = add("Payment rules", "The figures behind the sheet Who pays", "inputs")
        results[page.title] = calculator.write(page, rules, solution.splits, facts.money_unit(cover))
    if solution.charts:
        data = add("Chart data", "The figures behind the charts", "inputs")
        charts.write(pictures, data, solution.charts, facts.money_unit(cover))
    _write_summary(summary, proposal, contents)
    return sheets.saved(workbook, results)


def _write_table(sheet: Worksheet, table: Table, cover: Cover) -> None:
    sheets.write_table(sheet, table, 3)
    sheets.write_text(sheet, 1, 1, table.title, sheets.SUBTITLE)
    unit = facts.unit_note(table, cover)
    empty = any(all(value is None for value in column) for column in zip(*table.rows, strict=True))
    blank = "A column that is blank does not apply to this deal." * empty
    note = " ".join(filter(None, [table.note, facts.infinity_note(table), blank, unit and unit + "."]))
    sheets.write_paragraph(sheet, 2, note, sheets.columns_spanning(sheet, _TEXT_WIDTH), sheets.MUTED)
    sheets.freeze(sheet, 3)


class _Page:
    """A sheet of prose and labelled values, written from the top down."""

    def __init__(self, sheet: Worksheet, title: str, unit: str) -> None:
        self.sheet, self.unit, self.row = sheet, unit, 1
        sheet.page_setup.orientation = "portrait"
        for letter, width in zip("ABC", (34, 22, 54), strict=True):
            sheet.column_dimensions[letter].width = width
        self.paragraphs("", [title], sheets.TITLE)

    def heading(self, text: str) -> None:
        if text:
            sheets.write_text(self.sheet, self.row + 1, 1, text, sheets.SUBTITLE)
            self.row += 2

    def paragraphs(
        self, heading: str, texts: Sequence[str], font: Font | None = None, fill: PatternFill | None = None
    ) -> None:
        self.heading(heading if texts else "")
        for text in texts:
            cell = sheets.write_paragraph(self.sheet, self.row, text, range(1, 4), font)
            if fill:
                cell.fill = fill
            self.row += 1

    def figures(self, heading: str, figures: Sequence[Figure]) -> None:
        self.heading(heading if figures else "")
        for figure in figures:
            sheets.write_paragraph(self.sheet, self.row, figure.label, range(1, 2), sheets.BOLD)
            if isinstance(figure.value, str):
                text = f"{figure.value} ({figure.note})" if figure.note else figure.value
                sheets.write_paragraph(self.sheet, self.row, text, range(2, 4))
            else:
                cell = sheets.write_value(self.sheet, self.row, 2, figure.value, figure.kind)
                cell.alignment = Alignment("left", "top")
                unit = self.unit if figure.kind in AMOUNTS and finite([figure.value]) else ""
                note = " · ".join(filter(None, (unit, figure.note)))
                sheets.write_paragraph(self.sheet, self.row, note, range(3, 4), sheets.MUTED)
            self.row += 1


def _write_summary(sheet: Worksheet, proposal: Proposal, contents: dict[str, str]) -> None:
    solution, cover = proposal.solution, proposal.cover
    page = _Page(sheet, cover.title or solution.title, facts.money_unit(cover))
    page.paragraphs("", [solution.title] if cover.title else [], sheets.MUTED)
    page.figures("", facts.particulars(cover))
    page.paragraphs("Recommendation", solution.recommendation)
    page.paragraphs("Read before relying on these figures", solution.warnings, fill=_WARNING_FILL)
    page.figures("Key figures", solution.figures)
    page.figures("Terms", solution.terms)
    page.heading("Sheets")
    for row, (name, purpose) in enumerate(contents.items(), page.row):
        cell = sheets.write_text(sheet, row, 1, name, _LINK)
        cell.hyperlink = Hyperlink(cell.coordinate, location=f"{sheets.sheet_reference(name)}!A1")
        cell.alignment = sheets.WRAPPED
        sheets.write_paragraph(sheet, row, purpose, range(2, 4))


def _write_basis(sheet: Worksheet, proposal: Proposal) -> None:
    solution = proposal.solution
    page = _Page(sheet, "Basis", facts.money_unit(proposal.cover))
    page.figures("Data and assumptions", [*facts.reliances(proposal.cover), *solution.assumptions])
    page.paragraphs("Method in brief", solution.method)
    page.paragraphs("Limits of use", [*solution.limits, *facts.LIMITS])
    page.figures("Record", facts.audit_trail(proposal))
