"""The sheet of plain formulas that shows who pays what of a typed loss."""

import math
from bisect import bisect_right
from collections.abc import Sequence

from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.datavalidation import DataValidation
from openpyxl.worksheet.worksheet import Worksheet

from xlrisk.report import sheets
from xlrisk.report.formats import precision, shown
from xlrisk.solution import Column, Kind, Split, Table

_HEADING_ROW, _LOSS_ROW, _FIRST_PARTY_ROW = 3, 4, 6
_INPUT_FONT = Font(name="Calibri", size=11, bold=True, color="0000FF")
_INPUT_FILL = PatternFill("solid", fgColor="FFF2CC")
_INPUT_BORDER = Border(*[Side(style="thin", color="D99A2B")] * 4)
_NAME = Alignment("left", "bottom", wrap_text=True)
_OUT_OF_RANGE = "Out of range"


def write(page: Worksheet, rules: Worksheet, splits: Sequence[Split], unit: str) -> dict[str, float]:
    """Parties down the side and a column for each loss. Returns the value of each formula, by cell."""
    parties = list(dict.fromkeys(name for split in splits for name in split.payments))
    rows = {name: row for row, name in enumerate(parties, _FIRST_PARTY_ROW)}
    total_row = _FIRST_PARTY_ROW + len(parties)
    several = len(splits) > 1
    largest = max(abs(split.example) for split in splits)
    digits = max(2, precision([largest / math.pi], Kind.MONEY).decimals)
    values: dict[str, float] = {}

    def formula(row: int, column: int, text: str, value: float) -> None:
        cell = page.cell(row, column, f"={text}")
        cell.number_format, cell.alignment = "#,##0." + "0" * digits, sheets.RIGHT
        values[cell.coordinate] = value

    def add_up(row: int, column: int, cells: str, value: float) -> None:
        # SUM would pass over the text that stands for a refused loss, and show a total that is too small.
        formula(row, column, f'IF(COUNT({cells})=COUNTA({cells}),SUM({cells}),"{_OUT_OF_RANGE}")', value)

    headings = ["Party", *["All losses"] * several, *(split.label for split in splits)]
    sheets.widen(page, 1, max(["Loss (type here)", *parties], key=len))
    for column, heading in enumerate(headings[1:], 2):
        sheets.widen(page, column, f"{1000 * largest:,.{digits}f}".rjust(14, "0"), heading)
    sheets.write_headings(page, _HEADING_ROW, ["", *headings[1:]], [False, *[True] * len(headings)])
    sheets.write_text(page, _LOSS_ROW, 1, "Loss (type here)", sheets.BOLD)
    sheets.write_text(page, _FIRST_PARTY_ROW - 1, 1, "Paid by", sheets.MUTED)
    for name, row in rows.items():
        sheets.write_paragraph(page, row, name, range(1, 2)).alignment = _NAME
    sheets.write_text(page, total_row, 1, "Total")

    top, owed = 1, dict.fromkeys(parties, 0.0)
    for column, split in enumerate(splits, 2 + several):
        loss = _write_input(page, column, split, digits)
        first, last = _write_rule(rules, split, top)
        top = last + 2
        knots = f"{sheets.sheet_reference(rules.title)}!$A${first}:$A${last}"
        ceiling = f",{loss}<={float(split.highest)!r}" if math.isfinite(split.highest) else ""
        allowed = f"AND(OR(ISNUMBER({loss}),ISBLANK({loss})),N({loss})>=INDEX({knots},1){ceiling})"
        # The row of the straight piece that the loss lies on. The last piece is carried on.
        piece = f"MIN(MATCH(N({loss}),{knots},1),{last - first})"
        part = f"(N({loss})-INDEX({knots},{piece}))/(INDEX({knots},{piece}+1)-INDEX({knots},{piece}))"
        paid = _payments(split)
        for place, name in enumerate(split.payments, 2):
            letter = get_column_letter(place)
            amounts = f"{sheets.sheet_reference(rules.title)}!${letter}${first}:${letter}${last}"
            start, end = f"INDEX({amounts},{piece})", f"INDEX({amounts},{piece}+1)"
            payment = f"{start}+({end}-{start})*{part}" if last > first else f"INDEX({amounts},1)"
            formula(rows[name], column, f'IF({allowed},{payment},"{_OUT_OF_RANGE}")', paid[name])
            owed[name] += paid[name]
        letter = get_column_letter(column)
        add_up(total_row, column, f"{letter}{_FIRST_PARTY_ROW}:{letter}{total_row - 1}", sum(paid.values()))
    if several:
        end = get_column_letter(len(headings))
        sums = {_LOSS_ROW: sum(split.example for split in splits), total_row: sum(owed.values())}
        for row, value in (sums | {rows[name]: owed[name] for name in parties}).items():
            add_up(row, 2, f"C{row}:{end}{row}", value)
            page.cell(row, 2).font = sheets.BOLD
    for cell in page[total_row]:
        cell.font, cell.border = sheets.BOLD, sheets.RULE_ABOVE

    _write_notes(page, splits, unit, total_row + 2)
    sheets.freeze(page, _LOSS_ROW)
    sheets.spread_over_pages(rules, 1)
    return values


def _write_notes(page: Worksheet, splits: Sequence[Split], unit: str, below: int) -> None:
    """The instruction above the table, and the notes under it, where they take no frozen rows."""
    span, which = sheets.columns_spanning(page, 80), "each" if len(splits) > 1 else "the"
    sheets.write_text(page, 1, 1, "Who pays what", sheets.SUBTITLE)
    instruction = f"Type a loss in {which} yellow cell. The formulas need no add-in."
    sheets.write_paragraph(page, 2, instruction + (unit and f" Amounts in {unit}."), span, sheets.MUTED)
    alike = len({split.note for split in splits}) == 1
    notes = [split.note if alike else f"{split.label}: {split.note}" for split in splits if split.note]
    for row, note in enumerate(dict.fromkeys(notes), below):
        sheets.write_paragraph(page, row, note, span, sheets.MUTED)


def _write_input(page: Worksheet, column: int, split: Split, digits: int) -> str:
    cell = page.cell(_LOSS_ROW, column, float(split.example))
    cell.font, cell.fill, cell.border = _INPUT_FONT, _INPUT_FILL, _INPUT_BORDER
    cell.number_format = "#,##0." + "0" * digits
    low, high = float(split.knots[0]), float(split.highest)
    bounded = math.isfinite(high)
    span = f"from {shown(low, Kind.MONEY)} " + (f"to {shown(high, Kind.MONEY)}" if bounded else "upwards")
    rule = DataValidation(
        type="decimal",
        operator="between" if bounded else "greaterThanOrEqual",
        formula1=repr(low),
        formula2=repr(high) if bounded else None,
        allow_blank=True,
        showErrorMessage=True,
        showInputMessage=True,
        error=f"Type a number {span}.",
        prompt=f"A loss {span}",
    )
    rule.add(cell.coordinate)
    page.add_data_validation(rule)
    return f"{cell.column_letter}${_LOSS_ROW}"


def _write_rule(rules: Worksheet, split: Split, top: int) -> tuple[int, int]:
    """The split's knots and payments as a table. Returns its first and last rows of figures."""
    columns = [Column("Loss", Kind.MONEY), *(Column(name, Kind.MONEY, party=True) for name in split.payments)]
    rows = list(zip(split.knots, *split.payments.values(), strict=True))
    title = f"{split.label}: each party's payment, with straight lines between the rows"
    sheets.write_text(rules, top, 1, title, sheets.BOLD)
    return top + 2, sheets.write_table(rules, Table(title, columns, rows), top + 1) - 1


def _payments(split: Split) -> dict[str, float]:
    """What the formulas give for the example."""
    knots = split.knots
    if len(knots) == 1:
        return {name: amounts[0] for name, amounts in split.payments.items()}
    low = min(bisect_right(knots, split.example), len(knots) - 1) - 1
    part = (split.example - knots[low]) / (knots[low + 1] - knots[low])
    return {name: paid[low] + (paid[low + 1] - paid[low]) * part for name, paid in split.payments.items()}
