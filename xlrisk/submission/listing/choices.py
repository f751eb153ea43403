"""Which of a listing's columns is which: by its heading, or by a label that names it."""

import datetime
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from xlrisk.errors import InputError, caution, placed, warn
from xlrisk.sheets.dates import readings, year_of
from xlrisk.sheets.numbers import spelling
from xlrisk.sheets.sheet import as_text, column_letters, fold, quoted
from xlrisk.sheets.tables.table import SheetTable
from xlrisk.sheets.vocabulary import Vocabulary, heading_keys
from xlrisk.submission.forms import listing as fields
from xlrisk.submission.readers.labels import Labels
from xlrisk.wording import listed

_CURVES = ("returnperiod", "exceedanceprobability", "oep", "aep")
_COUNTS = ("count", "frequency", "freq", "numberofclaims", "claimcount")
_NAMING = {
    "year_column": "year",
    "claim_column": "reference",
    "valuation_column": "valuation",
    "party_column": "party",
    "currency_column": "currency",
    "rate_column": "rate",
}
_SCENARIOS = ("scenario", "simulation", "trial")


def _terms(text: str) -> list[tuple[int, str]]:
    """The signs and the headings in the likes of Paid + Outstanding - Recoveries."""
    parts = re.split(r"(\+|\s[-−–]\s)", f"+{text}")[1:]
    return [
        (1 if sign == "+" else -1, name.strip()) for sign, name in zip(parts[::2], parts[1::2], strict=True)
    ]


def named_headings(labels: Labels, names: Sequence[str]) -> dict[str, str]:
    named = {name: f"party {index}" for index, name in enumerate(names)}
    named |= {heading: key for label, key in _NAMING.items() if (heading := labels.values[label])}
    if chosen := labels.values["loss_column"]:
        named |= {name: f"term {index}" for index, (_, name) in enumerate(_terms(chosen)) if name}
        named[chosen] = "chosen"
    return named


def heading_test(labels: Labels, names: Sequence[str]) -> Callable[[str], bool]:
    """Tells whether a text could be one of the listing's headings."""
    vocabulary = Vocabulary.of((*fields.OASIS_HEADINGS, *fields.HEADINGS))
    key_of = heading_keys(vocabulary, named_headings(labels, names))
    return lambda text: key_of(text) is not None


def choose_named(table: SheetTable, labels: Labels) -> None:
    for label, key in _NAMING.items():
        if heading := labels.values[label]:
            with placed(labels.place(label)):
                column = table.column_called(heading)
            for rival in {"year": ("year", "date"), "valuation": ("development",)}.get(key, ()):
                table.release(rival)
            table.assign(_year_or_date(table, column) if key == "year" else key, column)


def _year_or_date(table: SheetTable, column: int) -> str:
    cells = table.sheet.cells[table.rows[:20], column].tolist()
    said = "date" in fold(table.heading(column))  # a bare 45000 is a day only under such a heading
    sure = [
        isinstance(cell, datetime.date) or (isinstance(cell, str) and not spelling(cell)) for cell in cells
    ]
    return (
        "date"
        if any(readings(cell) and (said or known) for cell, known in zip(cells, sure, strict=True))
        else "year"
    )


def _are_years(cells: list[Any]) -> bool:
    try:
        return all(map(year_of, set(cells)))
    except InputError:
        return False


def choose_years(table: SheetTable, labels: Labels) -> None:
    """The rarer headings count only where no usual one does, but a simulated year comes before any date."""
    if labels.values["year_column"] or "rate" in table.columns:
        return

    def headed(spellings: Sequence[str], fits: Callable[[list[Any]], bool] = _are_years) -> list[int]:
        known = Vocabulary({"year": spellings})
        return [
            each
            for each in table.others
            if known.key(table.heading(each)) and fits(table.sheet.cells[table.rows, each].tolist())
        ]

    def number_years(cells: list[Any]) -> bool:
        """Without a repeat, an event or a count of years, they may as well be the names of scenarios."""
        texts = set(map(as_text, set(cells)))
        told = len(texts) < len(cells) or "event" in table.columns or labels.values["years"] is not None
        return told and all(map(str.isdecimal, texts))

    if "year" in table.columns:
        found = [table.columns["year"], *table.rivals.get("year", ())]
    elif found := headed(fields.SIMULATED_YEARS, number_years):
        table.rivals.pop("date", None)
    elif "date" in table.columns:
        found = [table.columns["date"], *table.rivals.get("date", ())]
    else:
        found = headed(fields.OTHER_YEARS) or headed(fields.OTHER_DATES) or _repeated_scenarios(table)
    if len(found) > 1:
        raise InputError(
            f"The years could be those of {listed([quoted(table.heading(each)) for each in found], 'or')}. "
            "Enter the one to use beside the label Year column on Submission.",
            table.sheet.place(table.header, found[1]),
        )
    if found and found[0] not in (table.columns.get("year"), table.columns.get("date")):
        table.assign(_year_or_date(table, found[0]), found[0])


def _repeated_scenarios(table: SheetTable) -> list[int]:
    """Rows that share the number of a scenario are the losses of one simulated year."""
    column = table.columns.get("reference")
    if column is None or fold(table.heading(column)) not in _SCENARIOS:
        return []
    cells = list(map(as_text, table.cells("reference").tolist()))
    return [column] if len(set(cells)) < len(cells) and all(map(str.isdecimal, cells)) else []


def forget_empty(table: SheetTable, names: Sequence[str]) -> None:
    """A column left empty is as good as absent, such as the template's Year or a reinsurer's own losses."""
    places = {key: table.place(key) for key in table.columns}
    table.forget_empty(
        [key for key in places if key != "chosen" and not key.startswith("term") and (key != "loss" or names)]
    )
    empty = [key for key in places if key not in table.columns and len(table.rows)]
    for key in {"probability", "rate"}.intersection(empty):
        warn(
            caution(
                f"{places[key]}: The column is empty, so the rows were taken as equally likely.",
                "All listed outcomes are taken as equally likely.",
            )
        )
    amounts = [key for key in places if key in ("loss", "total") or key not in table.fields]
    if amounts and set(amounts) <= set(empty) and not table.others:
        raise InputError("The column is empty. Enter the losses under their headings.", places[amounts[0]])


def party_keys(table: SheetTable, names: Sequence[str]) -> dict[int, str]:
    """The key of each party's column, by the party's position."""
    keys = {index: key for index in range(len(names)) if (key := f"party {index}") in table.columns}
    if not keys and table.columns.keys() & {"loss", "chosen", "term 0"}:
        return keys
    lacking = Vocabulary({name: [name] for index, name in enumerate(names) if index not in keys})
    for column in list(table.others):
        if meant := lacking.misspelt(table.heading(column), lacking.names):
            table.others.remove(column)
            table.problems.add(
                f"{quoted(table.heading(column))} is not a party. Did you mean {quoted(meant)}?",
                table.sheet.place(table.header, column),
            )
    return keys


def choose_loss(
    table: SheetTable, labels: Labels, names: Sequence[str], parties: dict[int, str]
) -> dict[str, int]:
    """Leave the losses under the key `loss`, and any sum of the parties' under `total`.

    Gives the keys of the columns to add up for a loss, each with its sign.
    """
    columns, chosen = table.columns, labels.values["loss_column"]
    headings = [as_text(cell) for cell in table.sheet.cells[table.header].tolist() if cell != ""]
    signs = {"loss": 1}
    if not len(table.rows):
        raise InputError("The listing has no rows under its headings.", table.sheet.name)
    if chosen:
        whole = "chosen" in columns
        terms = [(1, chosen)] if whole else _terms(chosen)
        with placed(labels.place("loss_column")):
            found = [columns["chosen"]] if whole else [table.column_called(name) for _, name in terms]
            if len(set(found)) < len(found):
                raise InputError("A column is named twice. Name each once.")
        for key in ["loss", "total", *parties.values(), *(key for key in columns if key.startswith("term"))]:
            table.release(key)
        keys = ["loss", *(f"term {index}" for index in range(1, len(found)))]
        for key, column in zip(keys, found, strict=True):
            table.assign(key, column)
        parties.clear()
        signs = {key: sign for key, (sign, _) in zip(keys, terms, strict=True)}
    elif parties:
        if "loss" in columns and "total" not in columns:
            columns["total"] = columns.pop("loss")
    elif "loss" in table.rivals:
        rivals = [quoted(table.heading(column)) for column in (columns["loss"], *table.rivals["loss"])]
        raise InputError(
            f"The losses could be {listed(rivals, 'or')}. Enter the one to use beside the label Loss "
            "column on Submission.",
            table.place("loss"),
        )
    elif "loss" not in columns and "total" in columns:
        columns["loss"] = columns.pop("total")
    elif "loss" not in columns:
        raise InputError(_no_losses(table, headings, names, labels), table.sheet.name)
    if "loss" in columns and not parties and "total" in columns:
        table.others.append(columns.pop("total"))
    if not parties and not labels.form.total_loss and "party" not in columns:
        raise InputError(_no_losses(table, headings, names, labels), table.sheet.name)
    return signs


def _no_losses(table: SheetTable, headings: Sequence[str], names: Sequence[str], labels: Labels) -> str:
    ways = [
        *(["a column Loss"] if labels.form.total_loss else []),
        *([f"a column for each party that has losses ({listed(list(map(quoted, names)))})"] if names else []),
    ]
    needs = f"The listing needs {listed(ways, 'or')}"
    if not table.columns and any(spelling(heading) for heading in headings):
        return f"{needs}, but has no row of headings. Add one above the figures."
    for heading in headings:
        if (
            labels.form.total_loss
            and not table.key_of(heading)
            and table.vocabulary.misspelt(heading, ["loss"])
        ):
            return (
                f"{needs}. Did you mean 'Loss' for {quoted(heading)}? If not, name the column beside "
                "the label Loss column on Submission."
            )
    cure = (
        "Rename one, or name it beside the label Loss column on Submission."
        if labels.form.total_loss
        else "Rename them."
    )
    return f"{needs}, and has {listed(list(map(quoted, headings)), most=12)}. {cure}"


def refuse_other_tables(table: SheetTable) -> None:
    """Tables whose rows would pass for equally likely losses, and are not."""
    sheet = table.sheet
    for column in table.others:
        heading, place = table.heading(column), sheet.place(table.header, column)
        filled = np.flatnonzero(sheet.filled[table.rows, column])
        if (
            sheet.separator
            and heading == ""
            and column > np.flatnonzero(sheet.filled[table.header])[-1]
            and len(filled)
        ):
            raise InputError(
                "The row has more fields than there are headings. A separator inside a number or a text "
                f"needs quotation marks around it. Otherwise give column {column_letters(column)} a heading.",
                sheet.place(int(table.rows[filled[0]]), column),
            )
        if table.columns.keys() & {"probability", "rate", "year", "date"}:
            continue
        if fold(heading) in _CURVES:
            raise InputError(
                f"With {quoted(heading)} this is a curve of a few points, and no listing of losses. Use "
                "the event or year loss table that it was computed from.",
                place,
            )
        if fold(heading) in _COUNTS:
            raise InputError(
                f"Rows are equally likely, whatever {quoted(heading)} says. Head the column Rate if it "
                "gives events a year, turn it into a Probability, or rename it Notes.",
                place,
            )
    if "rate" in table.columns:
        for key in table.columns.keys() & {"probability", "year", "date"}:
            raise InputError(
                f"{quoted(table.heading(table.columns['rate']))} makes this an event loss table, "
                f"which has no {table.fields[key].label}. Rename or remove one of the two columns.",
                table.place("rate"),
            )


def warn_of_longer_rows(table: SheetTable) -> None:
    """An unquoted 1,401.40 pushes its row to the right, which an empty last column would hide."""
    widths = table.sheet.widths
    if widths is not None:
        longer = table.rows[widths[table.rows] > widths[table.header]]
        if 0 < len(longer) < len(table.rows):
            warn(
                f"{table.sheet.name}: Row {longer[0] + 1} has more fields than there are headings. Check "
                "that no number in the file is split by a separator."
            )
