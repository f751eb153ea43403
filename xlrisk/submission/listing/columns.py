"""A listing's columns, under the headings that people and the vendors' models use, read into its facts."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.errors import InputError, Problems, warn
from xlrisk.experience.listing import Listing
from xlrisk.experience.repeats import refuse_negatives
from xlrisk.sheets.numbers import DASHES, adds_up, is_unlimited, number
from xlrisk.sheets.sheet import Sheet, as_text, fold, quoted, usable
from xlrisk.sheets.tables.checks import check_headings, warn_of_unmarked_total
from xlrisk.sheets.tables.table import SheetTable
from xlrisk.sheets.vocabulary import Vocabulary, heading_keys
from xlrisk.solution import Figure, Kind
from xlrisk.submission.forms import listing as fields
from xlrisk.submission.listing import choices
from xlrisk.submission.listing.currencies import exchange_rates
from xlrisk.submission.listing.figures import amounts, event_rates, signed_amounts, started, weighted
from xlrisk.submission.listing.identities import with_references
from xlrisk.submission.listing.oasis import is_oasis, read_oasis
from xlrisk.submission.listing.selection import selected
from xlrisk.submission.listing.unread import set_suspects_aside, warn_of_suspects
from xlrisk.submission.listing.when import with_years
from xlrisk.submission.readers.labels import Labels
from xlrisk.wording import listed, nearest

_HARMLESS = (
    "reference",
    "event",
    "total",
    "party",
    "sd_independent",
    "sd_correlated",
    "valuation",
    "development",
    "currency",
    "exchange",
)
_YES, _NO = ("1", "1.0", "true", "yes", "y", "x"), ("", "0", "0.0", "-", "false", "no", "n")


def read_rows(sheet: Sheet, labels: Labels, names: Sequence[str], problems: Problems) -> Listing | None:
    """`names` are the parties that may have a column each. None if faults were added to `problems`."""
    before, oasis = len(problems.found), is_oasis(sheet)
    for key in fields.NOT_FOR_OASIS if oasis else ("sample_type", "samples", "summary"):
        if labels.values[key] is not None:
            reason = (
                "does not apply to an Oasis table"
                if oasis
                else "applies to an Oasis table, and the listing is none"
            )
            problems.add(f"This {reason}. Clear the cell.", labels.place(key))
    listing = (read_oasis if oasis else _read)(sheet, labels, names, problems)
    if listing.absent:
        absent = listed([names[index] for index in listing.absent])
        listing = listing.stating(
            Figure("No losses of their own", absent, Kind.TEXT, "the listing has none for them")
        )
    return listing if len(problems.found) == before else None


def _read(sheet: Sheet, labels: Labels, names: Sequence[str], problems: Problems) -> Listing:
    before = len(problems.found)
    table = SheetTable(sheet, fields.HEADINGS, problems, choices.named_headings(labels, names))
    choices.choose_named(table, labels)
    choices.forget_empty(table, names)
    parties = choices.party_keys(table, names)
    signs = choices.choose_loss(table, labels, names, parties)
    choices.choose_years(table, labels)
    choices.refuse_other_tables(table)
    choices.warn_of_longer_rows(table)
    whole = selected(table, labels, dict.fromkeys(parties.values(), 1) or signs)
    suspects = set_suspects_aside(table)
    harmless = (*_HARMLESS, *(("date",) if "year" in table.columns else ()), *(("loss",) if parties else ()))
    check_headings(table, misspelt_only=True, harmless=harmless)

    listing = _by_column(table, len(names), parties) if parties else _summed(table, signs)
    if whole is not None:
        listing = replace(
            listing,
            steps=whole.steps,
            extent=whole.extent,
            keeps_year=whole.keeps_year,
            kept_days=whole.kept_days,
        )
        listing = listing.noted("Kept by Keep rows").stating(*whole.facts)
    listing = replace(listing, exchange=exchange_rates(table, labels, listing.amounts.sum(axis=1)))
    if "rate" in table.columns:
        listing = event_rates(table, listing)
    else:
        listing = _claims(table, labels, listing, names, parties)
    if len(problems.found) == before:
        warn_of_suspects(table, suspects, listing)
    elif listing.valuations is None and not (labels.values["negatives"] or labels.values["repeats"]):
        with problems.noting():  # nothing will net them, so they are told with the other faults
            refuse_negatives(listing)
    return listing


def _by_column(table: SheetTable, count: int, parties: dict[int, str]) -> Listing:
    block = np.zeros((len(table.rows), count))
    for index, key in parties.items():
        block[:, index] = signed_amounts(table, key)
    _check_total_column(table, block.sum(axis=1))
    absent = tuple(index for index in range(count) if index not in parties)
    return replace(started(table, block), joint=True, parties=count, absent=absent)


def _summed(table: SheetTable, signs: dict[str, int]) -> Listing:
    """Where columns are added, a blank in some of them is 0: a closed claim has nothing outstanding."""
    several = len(signs) > 1
    losses = np.sum([sign * signed_amounts(table, key, several) for key, sign in signs.items()], axis=0)
    if several:
        blank = ~table.sheet.filled[table.rows][:, [table.columns[key] for key in signs]].any(axis=1)
        table.refuse(
            "loss", blank, lambda row: "Every amount of this row is blank. Enter one (0 if that is meant)."
        )
        losses = np.where(np.abs(losses) < 1e-9, 0.0, losses)  # 0.3 - 0.1 - 0.2 is no recovery
    terms = [
        f"{'+' if sign > 0 else '-'} {as_text(table.heading(table.columns[key]))}"
        for key, sign in signs.items()
    ]
    heading = " ".join(terms)[2:]
    listing = started(table, losses[:, None])
    return listing if fold(heading) == "loss" else listing.stating(Figure("Loss column", heading))


def _claims(
    table: SheetTable, labels: Labels, listing: Listing, names: Sequence[str], parties: dict[int, str]
) -> Listing:
    if "probability" not in table.columns:
        warn_of_unmarked_total(
            table, next(iter(parties.values()), "loss"), listing.amounts[:, list(parties) or [0]]
        )
    for key in sorted(table.columns.keys() & {"sd", "sd_independent", "sd_correlated"}):
        warn(
            f"{table.place(key)}: The standard deviation was not used. It needs an event loss table, with "
            "a Rate column."
        )
    listing = with_references(table, labels, with_years(table, listing))
    listing = replace(
        listing,
        limits=_limits(table),
        censored=table.each("censored", _flag) == 1 if "censored" in table.columns else None,
    )
    if listing.years is not None and not listing.calendar and "event" in table.columns:
        listing = replace(listing, events=True)
    if "probability" in table.columns:
        listing = weighted(table, labels, listing)
    if "party" in table.columns and names and not parties:
        listing = _by_party(table, listing, names, labels)
    return _with_exposures(table, listing)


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


def _limits(table: SheetTable) -> Floats | None:
    if "limit" not in table.columns:
        return None
    limits = table.numbers("limit", _policy_limit)
    table.refuse(
        "limit",
        limits <= 0,
        lambda row: f"The limit is {limits[row]:,.12g}. Enter one above 0, or leave the cell blank.",
    )
    return limits


def _with_exposures(table: SheetTable, listing: Listing) -> Listing:
    """A column Exposure that has one figure for each year is the size of the book. Any other is not read."""
    if "exposure" not in table.columns:
        return listing
    if listing.years is not None and listing.calendar:
        exposures = table.quiet().numbers("exposure")
        cells = listing.years if listing.owners is None else listing.years * listing.parties + listing.owners
        _, first, group = np.unique(cells, return_index=True, return_inverse=True)
        if (exposures == exposures[first][group]).all() and (exposures > 0).all():
            return replace(listing, exposures=exposures)
    warn(
        f"{table.place('exposure')}: The column was not read, as it has no one figure for each calendar "
        "year. To allow for the size of the book, enter Coming exposure and fill in a sheet called "
        "Exposure history."
    )
    return listing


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
    if listing.years is None and not labels.form.per_claim(labels.values):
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

    owners = np.nan_to_num(table.each("party", position)).astype(np.intp)
    absent = tuple(np.setdiff1d(np.arange(len(names)), owners).tolist())
    return replace(listing, owners=owners, parties=len(names), absent=absent)
