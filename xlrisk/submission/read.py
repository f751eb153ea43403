"""A workbook as a validated deal, and a model's refusals as places in that workbook."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from typing import Any

from xlrisk.errors import InputError, InputErrors, Problems, caution, collecting_warnings, warn
from xlrisk.sheets.dates import readings
from xlrisk.sheets.sheet import Sheet, quoted
from xlrisk.solution import Cover, Proposal, Source, Table
from xlrisk.submission.echo import labels_table, schedule_table
from xlrisk.submission.files import Listings
from xlrisk.submission.forms import common
from xlrisk.submission.forms.form import Deal, Entries, Entry
from xlrisk.submission.loss_source import LossSource, read_losses
from xlrisk.submission.priced_layers import read_pricing
from xlrisk.submission.readers.labels import MARKS, Labels, read_labels
from xlrisk.submission.readers.schedules import (
    Schedule,
    read_expiring,
    read_own_sheet,
    read_parties,
    read_settlement,
)
from xlrisk.submission.readers.titles import TitledSheets
from xlrisk.submission.review import Review

MAX_PROBLEMS = 200
_DAYS_OFF_A_YEAR = 20


@dataclass(frozen=True)
class Places:
    """Where each of a model's arguments stands in the workbook. It holds no cells, so it is light to keep."""

    whole: dict[str, str]
    by_party: dict[str, list[str]]

    def locate(self, error: InputError) -> list[InputError]:
        return [type(problem)(problem.reason, self._place(problem)) for problem in error.problems]

    def _place(self, problem: InputError) -> str | None:
        key, index = problem.argument or "", problem.index
        cells = self.by_party.get(key, ())
        return cells[index] if index is not None and index < len(cells) else self.whole.get(key)


@dataclass(frozen=True)
class Submission:
    """A submission that was read and validated. Solving it can still be refused."""

    model: str
    deal: Deal
    cover: Cover
    source: Source
    listing: Source | None
    warnings: tuple[str, ...]
    inputs: tuple[Table, ...] = field(repr=False)
    _places: Places = field(repr=False)
    _pricing: Review = field(repr=False)

    def solve(self) -> Proposal:
        with _in_file(self.source.file), collecting_warnings() as warnings:
            try:
                solution = self.deal.solve()
            except InputError as error:
                raise InputErrors(self._places.locate(error)) from None
            solution = self._pricing.added_to(solution, self.deal)
        every = list(dict.fromkeys([*self.warnings, *solution.warnings, *warnings]))
        solution = replace(solution, warnings=tuple(self._pricing.weighed(every, self.deal)))
        return Proposal(solution, self.cover, self.source, self.inputs, self.listing)


def read_submission(name: str, content: bytes, listings: Listings | None = None) -> Submission:
    """Read the workbook `name`, refusing it with all its faults at once, each as `name: Parties!B4: ...`.

    `listings` gets the `Losses file` as it was typed, and returns its bytes.
    """
    with _in_file(name), collecting_warnings() as warnings, Problems() as problems:
        book = TitledSheets(content)
        labels = read_labels(book.required("Submission"), problems)
        form = labels.form
        book.decimal_mark = MARKS.get(labels.values["decimal_mark"])
        book.units = labels.values["units"] or ""
        parties = None
        with problems.noting():
            if form.parties_optional:
                if sheet := _optional(book, "Parties", labels, used=True):
                    parties = read_parties(sheet, form, problems)
            elif form.headings:
                parties = read_parties(book.required("Parties"), form, problems)
            else:
                _optional(book, "Parties", labels, used=False)
        losses = LossSource(None, labels.sheet.name)
        with problems.noting():
            losses = read_losses(book, labels, parties, listings, problems)
        own = {}
        for wanted in form.sheets:
            with problems.noting():
                own[wanted.title] = read_own_sheet(book.required(wanted.title), wanted, problems)
        columns = (
            parties.columns if parties else {key.key: [] for key in form.headings if form.parties_optional}
        )
        sheets = {title: schedule.columns for title, schedule in own.items()}
        entries = Entries(labels.values, columns, losses.data, None, sheets=sheets)
        with problems.noting():
            if sheet := _optional(book, "Expiring", labels, form.expiring):
                entries = replace(entries, expiring=read_expiring(sheet, problems, form.expiring_prices))
        with problems.noting():
            if sheet := _optional(book, "Settlement", labels, form.expiring):
                entries = replace(entries, claims=read_settlement(sheet, problems))
        pricing = None
        with problems.noting():
            if sheet := _optional(book, "Layers to price", labels, used=True):
                pricing = read_pricing(sheet, problems)
        places = _places(book, labels, parties, own, losses)
        deal = _build(labels, entries, places, problems)
        review = Review(form, losses, pricing, labels.values.get("basis"))
        if deal and not problems.found:
            review.check(deal)
        book.warn_of_hidden_errors()
        cover = _cover(labels)
    assert deal is not None
    schedules = ({"Parties": parties} if parties else {}) | own
    inputs = (labels_table(labels), *(schedule_table(*item) for item in schedules.items()))
    source = Source(name, hashlib.sha256(content).hexdigest(), content)
    return Submission(form.model, deal, cover, source, losses.file, tuple(warnings), inputs, places, review)


def listing_named(name: str, content: bytes) -> str | None:
    """The `Losses file` that the workbook names, as it was typed. None too if the workbook cannot be read."""
    with suppress(InputError), collecting_warnings():
        return read_labels(TitledSheets(content).required("Submission"), Problems()).values["losses_file"]
    return None


@contextmanager
def _in_file(name: str) -> Iterator[None]:
    """Put the file's name before the place of each refusal."""
    try:
        yield
    except InputError as error:
        distinct = list({str(problem): problem for problem in error.problems}.values())
        found = [
            type(problem)(problem.reason, f"{name}: {problem.argument}" if problem.argument else name)
            for problem in distinct[:MAX_PROBLEMS]
        ]
        if len(distinct) > MAX_PROBLEMS:
            found.append(InputError(f"There are {len(distinct) - MAX_PROBLEMS:,} more problems.", name))
        raise found[0] if len(found) == 1 else InputErrors(found) from None


def _optional(book: TitledSheets, title: str, labels: Labels, used: bool) -> Sheet | None:
    name = book.name(title)
    if used and name:
        return book.optional(title)
    if name:
        warn(f"The sheet {quoted(name)} was not read, since the model {labels.form.model} has no use for it.")
    elif used and (suggestion := book.suggestion(title, misspelt_only=True)):
        warn(f"A sheet was not read. {suggestion}")
    return None


def _places(
    book: TitledSheets,
    labels: Labels,
    parties: Schedule | None,
    own: Mapping[str, Schedule],
    losses: LossSource,
) -> Places:
    whole = {key: labels.place(key) for key in labels.values}
    by_party = {}
    for schedule in filter(None, [parties, *own.values()]):
        table = schedule.table
        for key, heading in table.fields.items():
            there = key in table.columns
            whole[key] = table.place(key) if there else f"{table.sheet.name} ({heading.label})"
            column = key if there else schedule.fields[0].key
            by_party[key] = [table.place(column, index) for index in range(len(table.rows))]
    if parties:
        if losses.place == whole.get("losses"):
            by_party["loss"] = by_party["losses"]
        else:
            by_party.pop("losses", None)
    whole |= {"loss": losses.place, "losses": losses.place}
    with suppress(InputError):  # two sheets of one title have been refused already
        whole |= {
            "expiring": book.name("Expiring") or "Expiring",
            "claims": book.name("Settlement") or "Settlement",
        }
    return Places(whole, by_party)


def _build(labels: Labels, entries: Entries, places: Places, problems: Problems) -> Deal | None:
    """The deal. Where reading found faults, the model is still asked for its own, if enough could be read."""
    form, flawed = labels.form, {problem.argument for problem in problems.found}
    columns = dict(entries.columns)
    for heading in form.headings:
        if heading.required:
            columns[heading.key] = _stood_in(
                columns.get(heading.key, [None]), heading.entry in (Entry.TEXT, Entry.CHOICE)
            )
    lacking = (
        (entries.losses is None and not form.losses_optional)
        or any(label.required and labels.values[label.key] is None for label in form.labels)
        or any(heading.required and None in columns[heading.key] for heading in form.headings)
        or any(
            None in entries.sheets.get(sheet.title, {}).get(heading.key, [None])
            for sheet in form.sheets
            for heading in sheet.headings
            if heading.required
        )
    )
    if lacking:
        return None
    try:
        return form.build(replace(entries, columns=columns))
    except InputError as error:
        found = places.locate(error)
    # After other faults only a refusal of one filled cell is sure to be no mere consequence of them.
    cells = {labels.place(key) for key in labels.cells if labels.typed(key) != ""}
    cells |= {
        place
        for table in (columns, *entries.sheets.values())
        for key, column in table.items()
        for place, value in zip(places.by_party.get(key, ()), column, strict=False)
        if value is not None
    }
    problems.found += [problem for problem in found if not flawed or problem.argument in cells - flawed]
    return None


def _stood_in(values: Sequence[Any], unique: bool) -> Sequence[Any]:
    """Another party's figure in place of each that was refused."""
    other = None if unique else next((value for value in values if value is not None), None)
    return [other if value is None else value for value in values]


def _cover(labels: Labels) -> Cover:
    cover = Cover(**{label.key: labels.values[label.key] or "" for label in common.COVER})
    dates = (cover.period_from, cover.period_to)
    if not all(len(readings(date)) == 1 for date in dates):
        return cover
    start, end = (readings(date).pop() for date in dates)
    place, days = labels.place("period_to"), (end - start).days + 1
    if end < start:
        warn(f"{place}: The period ends on {end}, before it starts on {start}.")
    elif abs(days - 365) > _DAYS_OFF_A_YEAR:
        seen = (
            f"The period has {days:,} days, but no figure was scaled to it: yearly "
            "losses are for twelve months."
        )
        warn(
            caution(
                f"{place}: {seen} Check that the losses and the premiums are for the same time.",
                seen,
                grave=True,
            )
        )
    return cover
