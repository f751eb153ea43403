"""The tour workbook: a sheet for each function, with a live formula beside its expected values."""

import io
import math
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

import xlsxwriter
from xlsxwriter.utility import xl_range, xl_rowcol_to_cell

from xlrisk import udfs
from xlrisk.addin.examples import Example, Rows, worked
from xlrisk.report.sheets import NAVY, line_count
from xlrisk.solution import Kind
from xlrisk.udfs import messages
from xlrisk.udfs.answers import answer

RELATIVE, ABSOLUTE = 1e-6, 1e-10
"""How far a result may be from the stored one: sums are rounded differently on other processors."""

_MISTAKE = "LOSS_MEAN", "gama(shape=2, scale=100)"
_WELCOME = (
    "Each sheet has a live formula beside the values that it should give. Change the blue inputs to try it. "
    "All figures are made up or come from the published papers.",
    "The formulas need the add-in: run xlrisk addin install. Ctrl+Alt+F9 (in Calc, Ctrl+Shift+F9) calculates "
    "them all again.",
)
_FIRST_ROW, _TEXT_COLUMNS, _LABEL_WIDTH, _WIDTH = 4, 8, 24, 15
_STYLES: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 15, "font_color": f"#{NAVY}"},
    "label": {"bold": True},
    "prose": {"text_wrap": True},
    "help": {"text_wrap": True, "font_color": "#55606E"},
    "input": {"font_color": "#0000FF", "bg_color": "#FFF9E5", "align": "left"},
    "head": {"bold": True, "font_color": "#FFFFFF", "bg_color": f"#{NAVY}", "text_wrap": True},
    "link": {"font_color": "#0563C1", "underline": 1},
    "plain": {},
}


@dataclass(frozen=True)
class Stop:
    """An example and where it stands on its sheet. Rows count from 0, and values start in column B."""

    example: Example
    input_rows: dict[str, int]
    """The row of each argument's name. Its value starts in the next."""
    formula_row: int

    @property
    def name(self) -> str:
        return self.example.function.name

    @property
    def message_row(self) -> int:
        return self.formula_row + 1

    @property
    def verdict_row(self) -> int:
        return self.formula_row + 2

    @property
    def result_row(self) -> int:
        return self.formula_row + 5

    @property
    def warnings(self) -> list[messages.Note]:
        cell = f"{self.name}!{xl_rowcol_to_cell(self.result_row, 1)}"
        return [messages.Note(cell, self.name, False, message) for message in self.example.warnings]

    @property
    def formula(self) -> str:
        inputs = self.example.inputs
        ranges = [
            _range(row + 1, 1, inputs[name]) if name in inputs else ""
            for name, row in self.input_rows.items()
        ]
        return f"={self.name}({','.join(ranges).rstrip(',')})"


def _range(row: int, column: int, block: Rows) -> str:
    return xl_range(row, column, row + len(block) - 1, column + len(block[0]) - 1)


def _placed(example: Example) -> Stop:
    row, rows = _FIRST_ROW, {}
    for parameter in example.function.parameters:
        rows[parameter.name] = row
        row += 1 + len(example.inputs.get(parameter.name, ()))
    return Stop(example, rows, row + 1)


def stops() -> list[Stop]:
    """The examples in order. The last two explain one deliberate mistake, and list the others' warnings."""
    *tour, listing, why = (_placed(worked(function)) for function in udfs.declarations().values())
    function, text = _MISTAKE
    said = answer(getattr(udfs, function), [text]).messages
    errors = [messages.Note(f"XLRISK_WHY!B{_FIRST_ROW + 2}", function, True, message) for message in said]
    warnings = [note for stop in sorted(tour, key=lambda stop: stop.name) for note in stop.warnings]
    rows = messages.listing(errors + warnings)
    return [
        *tour,
        _placed(replace(listing.example, inputs={"refresh": [[True]]}, rows=rows, headed=True)),
        _placed(replace(why.example, inputs={"cells": [["#VALUE!"]]}, rows=[[messages.reasons(errors)]])),
    ]


def agree(found: Any, expected: Any) -> bool:
    if isinstance(expected, str):
        return bool(("" if found is None else found) == expected)
    return isinstance(found, int | float) and math.isclose(
        found, expected, rel_tol=RELATIVE, abs_tol=ABSOLUTE
    )


class _Writer:
    def __init__(self, book: Any, stored: bool) -> None:
        self._book, self._stored = book, stored
        self._formats: dict[str, Any] = {}

    def _style(self, name: str, **more: Any) -> Any:
        properties = {"valign": "top", **_STYLES[name], **more}
        if (key := repr(properties)) not in self._formats:
            self._formats[key] = self._book.add_format(properties)
        return self._formats[key]

    def _sheet(self, name: str, title: str) -> Any:
        sheet = self._book.add_worksheet(name)
        sheet.hide_gridlines(2)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.write_string(0, 0, title, self._style("title"))
        sheet.set_row(0, 24)
        return sheet

    def _paragraph(self, sheet: Any, row: int, column: int, text: str, style: str) -> None:
        sheet.merge_range(row, column, row, _TEXT_COLUMNS, "", self._style(style))
        sheet.write_string(row, column, text, self._style(style))
        sheet.set_row(row, 15 * line_count(text, _WIDTH * _TEXT_COLUMNS) + 2)

    def _result(self, value: Any) -> Any:
        """What a formula shows until it is calculated."""
        return value if self._stored else "not calculated"

    def contents(self, tour: list[Stop]) -> None:
        sheet = self._sheet("Contents", "A tour of the xlrisk functions")
        for column, width in enumerate((22, 28, 11, 100)):
            sheet.set_column(column, column, width)
        for row, line in enumerate(_WELCOME, 1):
            sheet.write_string(row, 0, line)
        sheet.write_row(_FIRST_ROW, 0, ["Family", "Function", "Result", "What it gives"], self._style("head"))
        sheet.freeze_panes(_FIRST_ROW + 1, 0)
        for row, stop in enumerate(tour, _FIRST_ROW + 1):
            function, verdict = stop.example.function, xl_rowcol_to_cell(stop.verdict_row, 1)
            sheet.write_string(row, 0, function.family, self._style("plain"))
            sheet.write_url(row, 1, f"internal:{stop.name}!A1", self._style("link"), stop.name)
            sheet.write_formula(
                row, 2, f"={stop.name}!{verdict}", self._style("plain"), self._result("Agrees")
            )
            sheet.write_string(row, 3, function.help, self._style("prose"))
            sheet.set_row(row, 15 * line_count(function.help, 100) + 2)

    def stop(self, stop: Stop) -> None:
        example = stop.example
        sheet = self._sheet(stop.name, stop.name)
        sheet.set_column(0, 0, _LABEL_WIDTH)
        self._paragraph(sheet, 1, 0, example.function.help, "prose")
        sheet.write_url(2, 0, "internal:Contents!A1", self._style("link"), "Contents")
        self._inputs(sheet, stop)
        # Room is left to the right and below, so that the result can spill further when inputs change.
        beside = len(example.rows[0]) + 3
        self._results(sheet, stop, beside)
        live, expected = (_range(stop.result_row, column, example.rows) for column in (1, beside))
        near = f"ABS({live}-{expected})<={RELATIVE:G}*ABS({expected})+{ABSOLUTE:G}"
        close = f'IF(ISNUMBER({expected}),{near},{live}&""={expected}&"")'
        why = f"=XLRISK_WHY({xl_rowcol_to_cell(stop.result_row, 1)})"
        for row, label, formula, value in (
            (stop.message_row, "Messages", why, messages.reasons(stop.warnings)),
            (stop.verdict_row, "Check", f'=IF(IFERROR(AND({close}),FALSE),"Agrees","Differs")', "Agrees"),
        ):
            sheet.write_string(row, 0, label, self._style("label"))
            sheet.write_dynamic_array_formula(row, 1, row, 1, formula, None, self._result(value))
        sheet.write_string(stop.formula_row, 0, "Formula", self._style("label"))
        sheet.write_string(stop.formula_row, 1, stop.formula)

    def _inputs(self, sheet: Any, stop: Stop) -> None:
        for parameter in stop.example.function.parameters:
            top, block = stop.input_rows[parameter.name], stop.example.inputs.get(parameter.name, [])
            sheet.write_string(top, 0, parameter.name, self._style("label"))
            self._paragraph(
                sheet, top, 1, parameter.arg.help + ("" if block else " (Left out here.)"), "help"
            )
            for row, values in enumerate(block, top + 1):
                for column, value in enumerate(values, 1):
                    sheet.write(row, column, value, self._style("input"))
        formulas = {
            "XLRISK_WHY": ('={}("{}")'.format(*_MISTAKE), "#VALUE!"),
            "XLRISK_ERRORS": (f"=ISERROR(XLRISK_WHY!B{_FIRST_ROW + 2})", True),
        }
        if stop.name in formulas:
            formula, value = formulas[stop.name]
            sheet.write_formula(_FIRST_ROW + 1, 1, formula, self._style("input"), self._result(value))
            sheet.write_string(_FIRST_ROW + 1, 2, formula)

    def _results(self, sheet: Any, stop: Stop, beside: int) -> None:
        example, top = stop.example, stop.result_row
        sheet.write_string(top - 1, 1, "Live result", self._style("label"))
        sheet.write_string(top - 1, beside, "Expected", self._style("label"))
        sheet.set_column(1, max(2 * beside, _TEXT_COLUMNS), _WIDTH)
        live, first = _range(top, 1, example.rows), self._result(example.rows[0][0])
        sheet.write_dynamic_array_formula(live, stop.formula, self._cell_style(example, 0, 0), first)
        widths = [float(_WIDTH)] * len(example.rows[0])
        for row, values in enumerate(example.rows):
            for column, value in enumerate(values):
                style = self._cell_style(example, row, column)
                sheet.write(top + row, beside + column, value, style)
                if row or column:
                    sheet.write(top + row, 1 + column, self._result(value), style)
                if isinstance(value, str) and (row or not example.headed):
                    widths[column] = max(widths[column], min(1.3 * len(value) + 2, 50))
        for column, width in enumerate(widths):
            for start in (1, beside):
                sheet.set_column(start + column, start + column, width)
        for row, values in enumerate(example.rows, top):
            texts = (value if isinstance(value, str) else "0" for value in values)
            lines = max(line_count(text, width) for text, width in zip(texts, widths, strict=True))
            sheet.set_row(row, 15 * lines + 2)

    def _cell_style(self, example: Example, row: int, column: int) -> Any:
        value = example.rows[row][column]
        precision = example.precisions[min(column, len(example.precisions) - 1)]
        words = precision.kind is Kind.TEXT or example.function.family == messages.FAMILY
        side = {"align": "left", "indent": int(column > 0)} if words else {"align": "right"}
        if example.headed and row == 0:
            return self._style("head", **side)
        if isinstance(value, str):
            return self._style("prose", **side)
        return self._style("plain", num_format=precision.number_format(value), **side)


def write_tour(tour: list[Stop], stored: bool = True) -> bytes:
    """Without `stored` the formulas hold no results, so that only a calculation can make them agree."""
    buffer = io.BytesIO()
    options = {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
    with xlsxwriter.Workbook(buffer, options) as book:
        book.set_properties(
            {"title": "xlrisk functions", "author": "xlrisk", "created": datetime(2000, 1, 1)}
        )
        writer = _Writer(book, stored)
        writer.contents(tour)
        for stop in tour:
            writer.stop(stop)
    return buffer.getvalue()
