"""A listing's columns, under the headings that people and the vendors' models use."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xlrisk.arrays import Floats
from xlrisk.errors import InputError, Problems, warn
from xlrisk.experience.listing import Listing
from xlrisk.sheets.numbers import DASHES, adds_up, is_unlimited, number, spelling
from xlrisk.sheets.sheet import Sheet, as_text, column_letters, fold, quoted, usable
from xlrisk.sheets.tables.checks import check_headings, warn_of_unmarked_total
from xlrisk.sheets.tables.table import SheetTable
from xlrisk.sheets.vocabulary import Vocabulary, heading_keys
from xlrisk.solution import Figure, Kind
from xlrisk.submission.forms import listing as fields
from xlrisk.submission.listing.figures import amounts, check_probabilities, event_rates, read_years
from xlrisk.submission.listing.oasis import is_oasis, read_oasis
from xlrisk.submission.readers.labels import Labels
from xlrisk.wording import listed, nearest

_HARMLESS = ("reference", "event", "total", "party", "sd_independent", "sd_correlated")
_CURVES = ("returnperiod", "exceedanceprobability", "oep", "aep")
_COUNTS = ("count", "frequency", "freq", "numberofclaims", "claimcount")
_YES, _NO = ("1", "1.0", "true", "yes", "y", "x"), ("", "0", "0.0", "-", "false", "no", "n")


def _named(labels: Labels, names: Sequence[str]) -> dict[str, str]:
    named = {name: f"party {index}" for index, name in enumerate(names)}
    return named | ({chosen: "chosen"} if (chosen := labels.values["loss_column"]) else {})


def heading_test(labels: Labels, names: Sequence[str]) -> Callable[[str], bool]:
    """Tells whether a text could be one of the listing's headings."""
    vocabulary = Vocabulary.of((*fields.OASIS_HEADINGS, *fields.HEADINGS))
    key_of = heading_keys(vocabulary, _named(labels, names))
    return lambda text: key_of(text) is not None


def read_listing(sheet: Sheet, labels: Labels, names: Sequence[str], problems: Problems) -> Listing | None:
    """`names` are the parties that may have a column each. None if faults were added to `problems`."""
    before = len(problems.found)
    if is_oasis(sheet):
        listing = read_oasis(sheet, labels, names, problems)
    else:
        for key in ("sample_type", "samples", "summary"):
            if labels.values[key] is not None:
                problems.add(
                    "This applies to an Oasis table, and the listing is none. Clear the cell.",
                    labels.place(key),
                )
        table = SheetTable(sheet, fields.HEADINGS, problems, _named(labels, names))
        _forget_empty(table, names)
        parties = _party_keys(table, names)
        _choose_loss(table, labels, names, parties)
        _refuse_other_tables(table)
        _warn_of_longer_rows(table)
        harmless = (
            *_HARMLESS,
            *(("date",) if "year" in table.columns else ()),
            *(("loss",) if parties else ()),
        )
        check_headings(table, misspelt_only=True, harmless=harmless)
        listing = _read(table, labels, names, parties)
    if listing.absent:
        absent = listed([names[index] for index in listing.absent])
        fact = Figure("No losses of their own", absent, Kind.TEXT, "the listing has none for them")
        listing = replace(listing, facts=(*listing.facts, fact))
    return listing if len(problems.found) == before else None


def _forget_empty(table: SheetTable, names: Sequence[str]) -> None:
    """A column left empty is as good as absent, such as the template's Year or a reinsurer's own losses."""
    places = {key: table.place(key) for key in table.columns}
    table.forget_empty([key for key in places if key != "chosen" and (key != "loss" or names)])
    empty = [key for key in places if key not in table.columns and len(table.rows)]
    for key in {"probability", "rate"}.intersection(empty):
        warn(f"{places[key]}: The column is empty, so the rows were taken as equally likely.")
    amounts = [key for key in places if key in ("loss", "total") or key not in table.fields]
    if amounts and set(amounts) <= set(empty) and not table.others:
        raise InputError("The column is empty. Enter the losses under their headings.", places[amounts[0]])


def _party_keys(table: SheetTable, names: Sequence[str]) -> dict[int, str]:
    """The key of each party's column, by the party's position."""
    keys = {index: key for index in range(len(names)) if (key := f"party {index}") in table.columns}
    if not keys and table.columns.keys() & {"loss", "chosen"}:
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


def _choose_loss(table: SheetTable, labels: Labels, names: Sequence[str], parties: dict[int, str]) -> None:
    """Leave the single column of losses under the key `loss`, and any sum of the parties' under `total`."""
    columns, chosen = table.columns, labels.values["loss_column"]
    headings = [as_text(cell) for cell in table.sheet.cells[table.header].tolist() if cell != ""]
    if not len(table.rows):
        raise InputError("The listing has no rows under its headings.", table.sheet.name)
    if chosen:
        if "chosen" not in columns:
            guess = nearest(chosen, headings)
            cure = (
                f"Did you mean {quoted(guess)}?"
                if guess
                else f"It has {listed(list(map(quoted, headings)), most=12)}."
            )
            raise InputError(
                f"{table.sheet.name} has no column {quoted(chosen)}. {cure}", labels.place("loss_column")
            )
        table.others += [columns.pop(key) for key in ("loss", "total", *parties.values()) if key in columns]
        table.others += table.rivals.pop("loss", [])
        columns["loss"] = columns.pop("chosen")
        parties.clear()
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


def _refuse_other_tables(table: SheetTable) -> None:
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
                "needs "
                f"quotation marks around it. Otherwise give column {column_letters(column)} a heading.",
                sheet.place(int(table.rows[filled[0]]), column),
            )
        if table.columns.keys() & {"probability", "rate", "year", "date"}:
            continue
        if fold(heading) in _CURVES:
            raise InputError(
                f"With {quoted(heading)} this is a curve of a few points, and no listing of losses. Use "
                "the event "
                "or year loss table that it was computed from.",
                place,
            )
        if fold(heading) in _COUNTS:
            raise InputError(
                f"Rows are equally likely, whatever {quoted(heading)} says. Head the column Rate if it "
                "gives events "
                "a year, turn it into a Probability, or rename it Notes.",
                place,
            )
    if "rate" in table.columns:
        for key in table.columns.keys() & {"probability", "year", "date"}:
            raise InputError(
                f"{quoted(table.heading(table.columns['rate']))} makes this an event loss table, "
                f"which has no {table.fields[key].label}. Rename or remove one of the two columns.",
                table.place("rate"),
            )


def _warn_of_longer_rows(table: SheetTable) -> None:
    """An unquoted 1,401.40 pushes its row to the right, which an empty last column would hide."""
    widths = table.sheet.widths
    if widths is not None:
        longer = table.rows[widths[table.rows] > widths[table.header]]
        if 0 < len(longer) < len(table.rows):
            warn(
                f"{table.sheet.name}: Row {longer[0] + 1} has more fields than there are headings. Check "
                "that no "
                "number in the file is split by a separator."
            )


def _read(table: SheetTable, labels: Labels, names: Sequence[str], parties: dict[int, str]) -> Listing:
    if parties:
        block = np.zeros((len(table.rows), len(names)))
        for index, key in parties.items():
            block[:, index] = amounts(table, key)
        _check_total_column(table, block.sum(axis=1))
        absent = tuple(index for index in range(len(names)) if index not in parties)
        listing = Listing(block, joint=True, absent=absent)
    else:
        heading = Figure("Loss column", as_text(table.heading(table.columns["loss"])))
        listing = Listing(
            amounts(table, "loss")[:, None], facts=() if fold(heading.value) == "loss" else (heading,)
        )
    if not table.columns.keys() & {"probability", "rate"}:
        warn_of_unmarked_total(
            table, next(iter(parties.values()), "loss"), listing.amounts[:, list(parties) or [0]]
        )
    if "rate" in table.columns:
        return event_rates(table, listing)
    for key in sorted(table.columns.keys() & {"sd", "sd_independent", "sd_correlated"}):
        warn(
            f"{table.place(key)}: The standard deviation was not used. It needs an event loss table, with "
            "a Rate column."
        )
    years = read_years(table, labels)
    listing = replace(
        listing, years=years, dated="year" not in table.columns, censored=_censored(table, listing)
    )
    if years and not years.calendar and "event" in table.columns:
        listing = replace(listing, events=True)
    if "probability" in table.columns:
        listing = replace(listing, probabilities=check_probabilities(table, years, complete=True))
    if "party" in table.columns and names and not parties:
        return _by_party(table, listing, names, labels)
    return listing


def _check_total_column(table: SheetTable, summed: Floats) -> None:
    if "total" in table.columns and not np.isnan(summed).any():
        stated, terms = amounts(table, "total"), len(table.columns)
        table.refuse(
            "total",
            ~adds_up(stated, summed, terms) & ~np.isnan(stated),
            lambda row: (
                f"This total is {stated[row]:,.12g}, but the parties' columns add up to {summed[row]:,.12g}. "
                "Check that each column is headed by a party's name, or delete the total."
            ),
        )


def _censored(table: SheetTable, listing: Listing) -> NDArray[np.bool_] | None:
    if "censored" in table.columns:
        return table.each("censored", _flag) == 1
    if "limit" not in table.columns:
        return None
    limits, losses = table.numbers("limit", _policy_limit), listing.amounts.sum(axis=1)
    table.refuse(
        "limit",
        limits <= 0,
        lambda row: f"The limit is {limits[row]:,.12g}. Enter one above 0, or leave the cell blank.",
    )
    if above := int((losses > limits).sum()):
        warn(
            f"{table.place('limit')}: {above:,} of the losses are above their limit. They were taken as "
            "ground-up losses, known in full."
        )
    return losses == limits


def _flag(cell: Any) -> float:
    answer = as_text(usable(cell)).casefold()
    if answer not in (*_YES, *_NO):
        raise InputError(f"{quoted(cell)} is neither yes nor no. Enter 1 or 0.")
    return float(answer in _YES)


def _policy_limit(cell: Any, mark: str | None) -> float:
    none = (
        cell in ("", *DASHES)
        or is_unlimited(cell)
        or (isinstance(cell, str) and cell[0] != "#" and fold(cell) in ("na", "nan", "null"))
    )
    return math.inf if none else number(cell, mark, percent=False)


def _by_party(table: SheetTable, listing: Listing, names: Sequence[str], labels: Labels) -> Listing:
    """One column of losses and one that says whose they are."""
    key_of = heading_keys(Vocabulary({}), {name: str(index) for index, name in enumerate(names)})
    if labels.form.total_loss and not any(map(key_of, set(table.cells("party").tolist()))):
        warn(
            f"{table.place('party')}: The column names none of the parties, so the losses were read as one "
            "total."
        )
        return listing
    if listing.years is None:
        raise InputError(
            "A Party column needs a Year or a Date column, to tell which losses fall together.",
            table.place("party"),
        )

    def position(cell: Any) -> float:
        if (key := key_of(usable(cell))) is None:
            guess = nearest(as_text(cell)[:80], names)
            raise InputError(
                f"{quoted(cell)} is not a party. "
                + (f"Did you mean {quoted(guess)}?" if guess else "Add it to Parties.")
            )
        return int(key)

    owners = np.nan_to_num(table.each("party", position)).astype(np.int64)
    return replace(listing.merged(listing.years.numbers, owners, len(names)), dated=False)
