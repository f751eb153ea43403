"""The submission as it was understood, for the proposal's appendix."""

import math
from typing import Any

from xlrisk.losses import Loss
from xlrisk.solution import Column, Kind, Section, Table, Value
from xlrisk.submission.forms import common
from xlrisk.submission.forms.form import Entry, Field
from xlrisk.submission.readers.labels import Labels
from xlrisk.submission.readers.schedules import Schedule

_KINDS = {
    Entry.NUMBER: Kind.NUMBER,
    Entry.MONEY: Kind.MONEY,
    Entry.LIMIT: Kind.LIMIT,
    Entry.RATE: Kind.SHARE,
    Entry.ATTITUDE: Kind.MONEY,
}


def labels_table(labels: Labels) -> Table:
    """The labels that bear on the answer. The cover's are printed elsewhere."""
    rows = [
        [label.label, _worded(label, labels.values[label.key]), labels.place(label.key)]
        for label in common.labels(labels.form)
        if labels.values[label.key] is not None and label not in common.COVER
    ]
    return Table(
        "Submission", [Column(name, Kind.TEXT) for name in ("Label", "Value", "Cell")], rows, Section.DATA
    )


def schedule_table(title: str, schedule: Schedule) -> Table:
    used = {
        key: values for key, values in schedule.columns.items() if any(value is not None for value in values)
    }
    headings = [field for field in schedule.fields if field.key in used]
    columns = [Column(heading.label, _KINDS.get(heading.entry, Kind.TEXT)) for heading in headings]
    return Table(
        title, columns, [list(map(_plain, row)) for row in zip(*used.values(), strict=True)], Section.DATA
    )


def _plain(value: Any) -> Value:
    if value is None or isinstance(value, str | float):
        return value
    if isinstance(value, Loss):
        return value.description
    try:
        return float(value.text)
    except ValueError:
        return value.text


def _worded(label: Field, value: Any) -> Value:
    """One column holds every kind of value, so figures are spelt here, in full."""
    if not isinstance(value, float):
        return _plain(value)
    if math.isinf(value):
        return "Unlimited"
    if label.entry is Entry.RATE:
        return f"{100 * value:.10g}%"
    return f"{value:.15g}" if label.entry is Entry.NUMBER else f"{value:,.15g}"
