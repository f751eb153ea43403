"""The Submission sheet: labels, each with its value to the right."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xlrisk.errors import InputError, Problems, blaming, warn
from xlrisk.sheets.numbers import is_figure, settled_mark, spelling
from xlrisk.sheets.sheet import Fault, Sheet, as_text, fold, quoted, usable
from xlrisk.sheets.units import warn_of_scale, warn_of_suffix, warn_of_unit_beside
from xlrisk.sheets.vocabulary import Vocabulary
from xlrisk.submission.forms import FORMS, common
from xlrisk.submission.forms.form import FIRST_NAMES, Entry, Field, Form
from xlrisk.submission.readers.entries import NUMERIC, choice, entry
from xlrisk.wording import listed

MODEL = replace(common.MODEL, choices=tuple(FORMS))
MARKS = {"point": ".", "comma": ","}

_MOST_CELLS = 5_000
_COLUMN_TITLES = ("value", "values", "entry", "input")
_COVER_KEYS = {label.key for label in common.COVER}


@dataclass
class Labels:
    """What the sheet says. `values` has every key of the form, with None for a blank or a refused one."""

    form: Form
    sheet: Sheet
    cells: dict[str, tuple[int, int]] = field(default_factory=dict)
    """Where each value is, for the labels that are there."""
    values: dict[str, Any] = field(default_factory=dict)
    spellings: dict[str, str] = field(default_factory=dict)
    """Each label as it was typed."""

    def typed(self, key: str) -> Any:
        return self.sheet.cells[self.cells[key]] if key in self.cells else ""

    def place(self, key: str) -> str:
        if key in self.cells:
            return self.sheet.place(*self.cells[key])
        label = next(label.label for label in common.labels(self.form) if label.key == key)
        return f"{self.sheet.name} ({label})"


def read_labels(sheet: Sheet, problems: Problems) -> Labels:
    """Refuses at once if the model cannot be told. Any other fault goes to `problems`."""
    if sheet.filled.sum() > _MOST_CELLS:
        raise InputError(
            f"The sheet has more than {_MOST_CELLS:,} cells. Put listings on a sheet called Losses.",
            sheet.name,
        )
    sheet = replace(sheet, cells=np.pad(sheet.cells, [(0, 0), (0, 1)], constant_values=""))
    form, label_column, value_column = _model(sheet)
    labels, known = Labels(form, sheet), {label.key: label for label in common.labels(form)}
    vocabulary = Vocabulary.of(known.values())
    hints = {label.hint for label in known.values()}

    def is_label(cell: str, value: Any) -> bool:
        """Beside the main list stand hints and remarks too, which are followed by no figure."""
        figure = not isinstance(value, str) or spelling(value) is not None
        return cell not in hints and (figure or vocabulary.misspelt(cell, known) is not None)

    strangers, unread = [], sheet.filled.copy()
    unread[:, :label_column] = False
    for row, column, beside in _pairs(sheet, label_column, value_column, is_label):
        unread[row, beside] = False
        unread[row, column] &= sheet.cells[row, beside] == ""
        cell, value = sheet.cells[row, column], sheet.cells[row, beside]
        key = vocabulary.key(cell)
        if key is None:
            strangers.append((row, column, beside))
        elif labels.typed(key) == "":
            labels.cells[key], labels.spellings[key] = (row, beside), cell
            if value != "" and known[key].entry in NUMERIC:
                warn_of_scale(cell, sheet.place(row, column))
        elif value != "":
            problems.add(
                f"{known[key].label} is also given in {labels.place(key)}. Keep one.",
                sheet.place(row, beside),
            )
    absent = {key for key in known if labels.typed(key) == ""}
    meant = {_not_understood(labels, vocabulary, absent, *stranger, problems) for stranger in strangers}
    _read_values(labels, [label for key, label in known.items() if key not in meant], problems)
    labels.values = dict.fromkeys(known) | labels.values
    _warn_of_unread(labels, unread)
    return labels


def _warn_of_unread(labels: Labels, unread: NDArray[np.bool_]) -> None:
    """A figure under its label, far to its right or after another one must not be lost in silence."""
    sheet = labels.sheet
    for key, (row, column) in labels.cells.items():
        if labels.typed(key) == "":
            unread[row, column + 1 : column + 2] = False  # it has a warning of its own
    figures = [
        f"{quoted(sheet.cells[row, column])} in {sheet.letters(column)}{sheet.row_number(row)}"
        for row, column in np.argwhere(unread).tolist()
        if is_figure(sheet.cells[row, column])
    ]
    if figures:
        warn(
            f"{sheet.name}: Not read: {listed(figures)}. A label takes one value, from the cell to its right."
        )


def _model(sheet: Sheet) -> tuple[Form, int, int]:
    """The form, and the columns of the labels and of their values."""
    vocabulary = Vocabulary.of([MODEL])
    filled = np.argwhere(sheet.filled).tolist()
    refusals = []
    for row, column in filled:
        if vocabulary.key(sheet.cells[row, column]):
            beside = column + 1 + int(sheet.filled[row, column + 1 :].argmax())
            if sheet.cells[row, beside] in ("", MODEL.hint):
                refusals.append(
                    InputError(
                        f"Model is blank. Enter {listed(MODEL.choices, 'or')} to its right.",
                        sheet.place(row, column + 1),
                    )
                )
                continue
            try:
                with blaming(sheet.place(row, beside)):
                    return FORMS[choice(MODEL, usable(sheet.cells[row, beside]))], column, beside
            except InputError as error:
                refusals.append(error)
    if refusals:
        raise refusals[-1]
    for row, column in filled:
        if vocabulary.misspelt(cell := sheet.cells[row, column], ["model"]):
            raise InputError(
                f"{quoted(cell)} is not a label. Did you mean 'Model'?", sheet.place(row, column)
            )
    raise InputError(
        f"The label Model is missing. Add it, with {listed(MODEL.choices, 'or')} in the cell to its right.",
        sheet.name,
    )


def _pairs(
    sheet: Sheet, label_column: int, value_column: int, is_label: Callable[[str, Any], bool]
) -> Iterator[tuple[int, int, int]]:
    """Each label's row and column, and its value's column: the main list, and any pairs beside it."""
    for row in np.flatnonzero(sheet.filled.any(axis=1)).tolist():
        filled = sheet.filled[row]
        cell, after = sheet.cells[row, value_column : value_column + 2]
        indented = (
            not filled[label_column:value_column].any()
            and isinstance(cell, str)
            and "" not in (cell, after)
            and is_label(cell, after)
        )
        main = range(0) if indented else range(label_column, value_column + 1)
        if not indented and (filled[label_column] or filled[value_column]):
            beside = label_column + 1 + int(filled[label_column + 1 : value_column + 1].argmax())
            yield row, label_column, beside if filled[beside] else value_column
        aside = [column for column in np.flatnonzero(filled).tolist() if column not in main]
        for column in aside:
            cell = sheet.cells[row, column]
            if column + 1 in aside and isinstance(cell, str) and is_label(cell, sheet.cells[row, column + 1]):
                aside.remove(column + 1)
                yield row, column, column + 1


def _not_understood(
    labels: Labels,
    vocabulary: Vocabulary,
    absent: set[str],
    row: int,
    column: int,
    beside: int,
    problems: Problems,
) -> str | None:
    """Refuse a label that could have changed the answer, and warn of any other. Gives the key meant."""
    sheet = labels.sheet
    cell, value, place = sheet.cells[row, column], sheet.cells[row, beside], sheet.place(row, column)
    if value == "" and cell != "":
        value = next(filter(is_figure, sheet.cells[row, beside:]), "")
    if value == "":
        start, *rest = re.split(r"[:=]| (?=\W?\d)", as_text(cell), maxsplit=1)
        key = vocabulary.key(start) if "".join(rest).strip() else None
        if key in absent - _COVER_KEYS and vocabulary.label(key) in FIRST_NAMES:
            problems.add(
                f"{quoted(cell)} holds a label and its value. Put the value in the cell to the right.", place
            )
            return key
        if key in absent - _COVER_KEYS:
            warn(f"{place}: {quoted(cell)} was not read. Put a label's value in the cell to its right.")
        return None
    if cell == "":
        warn(f"{sheet.place(row, beside)}: {quoted(value)} has no label, and was not read.")
        return None
    if fold(value) in _COLUMN_TITLES:
        return None
    if isinstance(cell, Fault):
        problems.add(cell.reason, place)
        return None
    owners = [model for model, form in FORMS.items() if _first(common.model_labels(form)).key(cell)]
    if _first(common.headings(labels.form)[1:]).key(cell):
        problems.add(
            f"{quoted(cell)} is a heading of the Parties sheet. Give it there, for each party.", place
        )
    elif owners:
        problems.add(
            f"{quoted(cell)} is a label of {listed(owners)}, and the model {labels.form.model} cannot "
            "apply it. Remove it, or change the model.",
            place,
        )
    elif key := vocabulary.misspelt(cell, absent) or vocabulary.resembled(cell, absent - _COVER_KEYS):
        guess = f"Did you mean '{vocabulary.label(key)}'?"
        if key not in {*_COVER_KEYS, "data_from", "data_to"}:  # Date from is as likely a remark
            problems.add(f"{quoted(cell)} is not a label. {guess} If not, move it to another sheet.", place)
            return key
        warn(f"{place}: {quoted(cell)} is not a label, and was not read. {guess}")
    else:
        warn(f"{place}: {quoted(cell)} is not a label of the model {labels.form.model}, and was not read.")
    return None


def _first(fields: Iterable[Field]) -> Vocabulary:
    return Vocabulary.of(each for each in fields if each.label in FIRST_NAMES)


def _read_values(labels: Labels, wanted: list[Field], problems: Problems) -> None:
    sheet = labels.sheet
    chosen = MARKS.get(fold(labels.typed("decimal_mark")))
    mark = chosen or settled_mark(
        (labels.typed(label.key) for label in wanted if label.entry in NUMERIC), None
    )
    for label in wanted:
        key, place = label.key, labels.place(label.key)
        if key not in labels.cells:
            if label.required:
                problems.add(
                    f"The label {label.label} is missing. Add it, with its value to the right. {label.hint}",
                    sheet.name,
                )
            continue
        row, column = labels.cells[key]
        with problems.noting(place):
            labels.values[key] = entry(MODEL if key == "model" else label, labels.typed(key), mark, place)
        further = sheet.cells[row, column + 1 : column + 2].tolist()
        if further and label.entry in NUMERIC and labels.values.get(key) is not None:
            value = labels.values[key]
            read = f"{100 * value:.10g}%" if label.entry is Entry.RATE else f"{value:,.12g}"
            warn_of_unit_beside(further[0], place, f"{label.label} was read as {read}")
            warn_of_suffix([labels.typed(key)], [place].__getitem__, as_text(labels.typed("units")))
        if labels.typed(key) == "":
            sheet.blanks_used.append(place)
            if further and further[0] not in ("", label.hint):
                warn(
                    f"{place}: {label.label} is blank. {quoted(further[0])} in the next cell was not read "
                    "as its value."
                )
        elif row in sheet.hidden_rows:
            warn(f"{place}: {label.label} is in a hidden row, and was read all the same.")
