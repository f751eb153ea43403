"""Which rows are one claim or one event, and which of them is the later valuation."""

from dataclasses import replace

import numpy as np

from xlrisk.arrays import Floats, Indices
from xlrisk.errors import EVERY_READER, InputError, caution, warn
from xlrisk.experience.listing import Listing
from xlrisk.sheets.dates import date_text, ordinals
from xlrisk.sheets.numbers import is_figure
from xlrisk.sheets.sheet import as_text, fold, quoted
from xlrisk.sheets.tables.table import SheetTable
from xlrisk.solution import Figure
from xlrisk.submission.readers.labels import Labels

COUNTED_TWICE = "A claim that was valued several times may be counted several times."

_NO_NUMBER = ("", "na", "none", "tba", "tbc", "unknown", "nan", "null")


def _codes(table: SheetTable, key: str, names: list[str]) -> Indices:
    """Each row's position in `names`, which grows to hold them, or -1 where the row has no number."""
    cells, known, codes = table.cells(key).tolist(), dict[str, int](), {}
    for cell in dict.fromkeys(cells):
        text = as_text(cell)
        if len(text) < 8 and not text[-1:].isdigit() and fold(text) in _NO_NUMBER:
            codes[cell] = -1
        elif (code := known.setdefault(text.casefold(), len(names))) == len(names):
            names.append(text)
            codes[cell] = code
        else:
            codes[cell] = code
    return np.array([codes[cell] for cell in cells], dtype=np.intp)


def with_references(table: SheetTable, labels: Labels, listing: Listing) -> Listing:
    names: list[str] = []
    claims, events = (
        _codes(table, key, names) if key in table.columns else None for key in ("reference", "event")
    )
    if claims is None or labels.values["claim_column"]:
        references, by_event, events = (events, True, None) if claims is None else (claims, False, None)
    else:
        references, by_event = claims, False
    listing = replace(
        listing, references=references, reference_names=names, by_event=by_event, event_numbers=events
    )
    if references is not None and "party" in table.columns:
        listing = replace(listing, books=_codes(table, "party", []))
    key = next((key for key in ("valuation", "development") if key in table.columns), None)
    if key is None:
        return listing
    if references is None:
        if len(set(table.cells(key).tolist())) > 1:
            warn(
                caution(
                    f"{table.place(key)}: The listing has several valuations but no claim numbers, so every "
                    "row was counted. If a claim is listed at each valuation, name the column of its "
                    "number beside Claim column on Submission, or keep one valuation with Keep rows.",
                    COUNTED_TWICE,
                    grave=True,
                    readers=EVERY_READER,
                )
            )
        return listing
    repeated = np.bincount(references[references >= 0], minlength=1).max() > 1
    if not repeated or labels.values["repeats"] == "separate":
        return listing
    valuations = _valuations(table, key)
    if key == "valuation" and not is_figure(last := table.cells(key)[valuations.argmax()]):
        listing = listing.stating(Figure("Valued at", date_text(last)))
    return replace(listing, valuations=valuations)


def _valuations(table: SheetTable, key: str) -> Floats:
    cells = table.cells(key).tolist()
    if (days := ordinals(cells)) is not None:
        return days.astype(float)
    if is_figure(cells[0]):
        return table.numbers(key)
    # The same day of every year has the same order, whichever way round its day and month are.
    orders = [ordinals(cells, day_first) for day_first in (True, False)]
    if orders[0] is not None and orders[1] is not None:
        ranks = [np.unique(order, return_inverse=True)[1] for order in orders if order is not None]
        if np.array_equal(ranks[0], ranks[1]):
            return ranks[0].astype(float)
    odd = next((row for row, cell in enumerate(cells) if ordinals([cell]) is None), 0)
    raise InputError(
        f"{quoted(cells[odd])} does not tell which valuation is the latest. Give every row a date such as "
        "2027-01-31, or the number of its development year.",
        table.place(key, odd),
    )
