"""The short tables of a submission: the parties, the expiring programme, and claims to settle."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from xlrisk.errors import InputError, Problems, warn
from xlrisk.parties import party_names
from xlrisk.sheets.numbers import DASHES, is_figure, number
from xlrisk.sheets.sheet import Sheet, as_text, fold
from xlrisk.sheets.tables.checks import check_headings, check_totals, warn_of_unmarked_total
from xlrisk.sheets.tables.headings import REMARKS
from xlrisk.sheets.tables.table import SheetTable
from xlrisk.sheets.units import warn_of_scale, warn_of_suffix
from xlrisk.sheets.vocabulary import Vocabulary
from xlrisk.submission.forms import common
from xlrisk.submission.forms.buying import EXPIRING_PRICES
from xlrisk.submission.forms.form import Entry, Field, Form, OwnSheet
from xlrisk.submission.readers.entries import NUMERIC, entry
from xlrisk.treaty.annual import AnnualLayer, parse_reinstatements
from xlrisk.treaty.expiring import PaidLayers
from xlrisk.treaty.layers import LayerTable

MAX_PARTIES = 5_000

_DESCRIPTIVE = ("layer", "name", "reference", "date")
_NO_PARTY = Vocabulary({"other": (*REMARKS, "Total", "Sum", "Limit", "Premium", "Rate on line", "ROL")})


@dataclass(frozen=True)
class Schedule:
    """A short table, with a value or None for each field and row."""

    table: SheetTable
    fields: Sequence[Field]
    columns: dict[str, list[Any]]


def read_schedule(sheet: Sheet, headings: Sequence[Field], problems: Problems) -> Schedule:
    table = _short_table(sheet, headings, problems)
    check_headings(table, harmless=_DESCRIPTIVE)
    return Schedule(table, headings, {heading.key: field_values(table, heading) for heading in headings})


def field_values(table: SheetTable, field: Field) -> list[Any]:
    """The field's value in each row, with None for a blank, a refused cell or a missing column."""
    key = field.key
    if key not in table.columns:
        return [None] * len(table.rows)
    cells, values = table.cells(key).tolist(), [None] * len(table.rows)
    mark = table.mark(cells)
    for index, cell in enumerate(cells):
        place = table.place(key, index)
        with table.problems.noting(place):
            values[index] = entry(field, cell, mark, place)
    table.note_blanks(key)
    if field.entry in (*NUMERIC, Entry.ATTITUDE) and any(map(is_figure, cells)):
        warn_of_scale(table.heading(table.columns[key]), table.place(key))
        warn_of_suffix(cells, lambda index: table.place(key, index), table.sheet.units)
    return values


def _short_table(sheet: Sheet, headings: Sequence[Field], problems: Problems) -> SheetTable:
    table = SheetTable(sheet, headings, problems)
    if len(table.rows) > MAX_PARTIES:
        raise InputError(
            f"The table has {len(table.rows):,} rows, and xlrisk takes up to {MAX_PARTIES:,} here.",
            sheet.name,
        )
    return table


@contextmanager
def placing(table: SheetTable, key: str, row: int | None = None) -> Iterator[None]:
    """Note a refusal of the block under its argument's heading or else `key`, in `row` or else its own."""
    try:
        yield
    except InputError as error:
        for problem in error.problems:
            heading = problem.argument if problem.argument in table.columns else key
            table.problems.add(
                problem.reason, table.place(heading or key, problem.index if row is None else row)
            )


def read_parties(sheet: Sheet, form: Form, problems: Problems) -> Schedule:
    before = len(problems.found)
    parties = read_schedule(sheet, common.headings(form), problems)
    table, names = parties.table, parties.columns["names"]
    for field in form.headings:
        # After another fault the column may only be misspelt, which has been said.
        if (
            field.unless
            and not {field.key, field.unless} & table.columns.keys()
            and len(problems.found) == before
        ):
            raise InputError(
                f"The column {field.label} is missing. Add it to row "
                f"{table.sheet.row_number(table.header)}. {field.hint}",
                sheet.name,
            )
    if not names:
        raise InputError("No party is listed. Give each a row under the headings.", sheet.name)
    with placing(table, "names"):
        party_names(
            [name or f"row {row}" for name, row in zip(names, table.rows, strict=True)], len(names), "Party"
        )
    for row in table.totals:
        warn(
            f"{sheet.place(row, int(sheet.filled[row].argmax()))}: The row was taken for a total, and not "
            "for a party."
        )
    for key in table.columns:
        figures = [getattr(value, "tolerance", value) for value in parties.columns[key]]
        if all(isinstance(figure, float) for figure in figures):
            check_totals(table, key, np.array(figures))
    return parties


def read_own_sheet(sheet: Sheet, wanted: OwnSheet, problems: Problems) -> Schedule:
    schedule = read_schedule(sheet, wanted.headings, problems)
    if not len(schedule.table.rows):
        raise InputError(f"The table is blank. {wanted.title} {wanted.purpose}.", sheet.name)
    return schedule


def read_expiring(sheet: Sheet, problems: Problems, priced: bool = True) -> LayerTable | None:
    """With `priced`, a `PaidLayers` where the sheet says what was paid or on which annual terms."""
    before = len(problems.found)
    table = _short_table(sheet, common.EXPIRING, problems)
    if not len(table.rows):
        return None
    prices = _price_columns(table) if priced else {}
    shares = [
        column
        for column in table.others
        if table.heading(column) != ""
        and not _NO_PARTY.key(table.heading(column))
        and sheet.filled[table.rows, column].any()
    ]
    # What stands before From and To describes the layer, unless the shares are nowhere else.
    shares = [column for column in shares if column > max(table.columns.values(), default=0)] or shares
    table.others = [
        column
        for column in table.others
        if column not in shares and fold(table.heading(column)) not in ("total", "sum")
    ]
    if not check_headings(table, harmless=_DESCRIPTIVE):
        return None
    names = [as_text(table.heading(column)) for column in shares]
    table.columns |= {f"share {column}": column for column in shares}
    block = [
        table.numbers(f"share {column}", lambda cell, mark: 0.0 if cell == "" else number(cell, mark))
        for column in shares
    ]
    bottoms, tops = (field_values(table, field) for field in common.EXPIRING if field.required)
    if len(problems.found) == before:
        with placing(table, "bottom"):
            layers = LayerTable.entered(names, bottoms, tops, np.transpose(block))
            return _paid(layers, table, prices) if prices else layers
    return None


def _price_columns(table: SheetTable) -> dict[Field, int]:
    """Taken from among the table's other columns, by their exact headings, so that no party is taken."""
    vocabulary, found = Vocabulary.of(EXPIRING_PRICES), {}
    for field in EXPIRING_PRICES:
        columns = [column for column in table.others if vocabulary.key(table.heading(column)) == field.key]
        if columns:
            found[field] = columns[0]
            table.others = [column for column in table.others if column != columns[0]]
    return found


def _paid(layers: LayerTable, table: SheetTable, columns: dict[Field, int]) -> LayerTable:
    """A fault here only loses the comparison, since a workbook may hold these columns as mere remarks."""
    values: dict[str, list[Any]] = {field.key: [None] * len(table.rows) for field in EXPIRING_PRICES}
    faults, terms = Problems(), []
    for field, column in columns.items():
        table.columns[field.key] = column
        cells = table.cells(field.key).tolist()
        for index, cell in enumerate(cells):
            with faults.noting(place := table.place(field.key, index)):
                value = None if cell in DASHES else entry(field, cell, table.mark(cells), place)
                if field.key == "reinstatements" and value:
                    value = parse_reinstatements(value)
                elif (
                    field.key == "rate_on_line"
                    and value
                    and not (0 < value < 1 and layers.tops[index] < np.inf)
                ):
                    raise InputError("Enter a rate below 100%, such as 19%, on a layer with a limit.")
                values[field.key][index] = value
        if field.money:
            warn_of_scale(table.heading(column), table.place(field.key))
    for index, span in enumerate(zip(layers.widths.tolist(), layers.bottoms.tolist(), strict=True)):
        row = {key: column[index] for key, column in values.items()}
        if row["premium"] is not None and row["rate_on_line"] is not None:
            warn(f"{table.place('rate_on_line', index)}: The Premium is used, and not the Rate on line.")
        try:
            terms.append(
                AnnualLayer(
                    *span, row["annual_deductible"] or 0.0, row["annual_limit"], row["reinstatements"]
                )
            )
        except InputError as error:
            faults.add(error.problems[0].reason, table.place("top", index))
    for fault in faults.found:
        warn(f"{fault} Until then, what was paid for the expiring programme is not used.")
    if faults.found:
        return layers
    return PaidLayers(
        layers.names, layers.edges, layers.shares, values["premium"], values["rate_on_line"], terms
    )


def read_settlement(sheet: Sheet, problems: Problems) -> list[tuple[str, float]]:
    claims = read_schedule(sheet, common.SETTLEMENT, problems)
    amounts = claims.columns["amount"]
    if None in amounts or not amounts:
        return []
    check_totals(claims.table, "amount", np.array(amounts))
    warn_of_unmarked_total(claims.table, "amount", np.array(amounts)[:, None])
    rows = zip(claims.columns["reference"], claims.columns["date"], amounts, strict=True)
    return [
        (reference or day or f"Claim {count}", amount)
        for count, (reference, day, amount) in enumerate(rows, 1)
    ]
