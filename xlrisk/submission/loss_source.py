"""Where a submission's losses come from: model text, the parties' own models, a sheet or a file."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, fields

from xlrisk.errors import InputError, Problems, blaming, placed, warn
from xlrisk.experience.outcomes import ListedLosses, listed_losses
from xlrisk.experience.reading import Reading
from xlrisk.losses import Discrete, Independent, LossData
from xlrisk.sheets.formats.delimited import read_delimited
from xlrisk.sheets.formats.workbook import OLE_SIGNATURE, ZIP_SIGNATURE
from xlrisk.sheets.numbers import DASHES
from xlrisk.sheets.sheet import Sheet, fold, quoted
from xlrisk.solution import Source
from xlrisk.submission.files import Listings
from xlrisk.submission.forms import listing as listing_fields
from xlrisk.submission.listing.columns import heading_test, read_listing
from xlrisk.submission.readers.labels import Labels
from xlrisk.submission.readers.schedules import Schedule
from xlrisk.submission.readers.titles import TitledSheets
from xlrisk.wording import listed


@dataclass(frozen=True)
class LossSource:
    data: LossData | None
    place: str
    """Where to send the user when a model refuses the losses."""
    listed: ListedLosses | None = None
    file: Source | None = None


def read_losses(
    book: TitledSheets,
    labels: Labels,
    parties: Schedule | None,
    listings: Listings | None,
    problems: Problems,
) -> LossSource:
    """`data` is None if there are no losses, or if they were refused."""
    places = {key: labels.place(key) for key in ("loss", "losses_file") if labels.typed(key) != ""}
    if (
        parties
        and "losses" in parties.table.columns
        and any(cell not in ("", *DASHES) for cell in parties.table.cells("losses"))
    ):
        places["losses"] = parties.table.place("losses")
    sheet = _losses_sheet(book, others=bool(places))
    if sheet:
        places["sheet"] = sheet.name
    if len(places) > 1:
        first, *rest = places.values()
        raise InputError(f"Losses are given here and also in {listed(rest)}. Keep one source.", first)
    if not places:
        return _none(book, labels, parties, problems)
    [(kind, place)] = places.items()
    if kind in ("loss", "losses"):
        _refuse_listing_labels(labels, problems)
        if parties and kind == "losses":
            blank = [index for index, cell in enumerate(parties.table.cells("losses")) if cell == ""]
            _warn_of_absent(labels, parties, blank, place, "Enter a Loss model, or 0 if that is meant.")
        return LossSource(_modelled(labels, parties), place)
    names = parties.columns["names"] if parties and labels.form.party_losses else []
    file = None
    if sheet is None:
        if labels.values["losses_file"] is None:
            return LossSource(None, place)
        with blaming(place):
            file = _fetch(labels.values["losses_file"], listings)
            sheet = book.adopted(_file_sheet(file, labels, [name for name in names if name]))
    with problems.noting(), placed(sheet.name):
        if None not in names and (listing := read_listing(sheet, labels, names, problems)):
            if parties:
                cure = "List each party's losses under its name, with 0 if that is meant."
                _warn_of_absent(labels, parties, listing.absent, sheet.name, cure)
            found = listed_losses(listing, _reading(labels))
            return LossSource(found.data, sheet.name, found, file)
    return LossSource(None, sheet.name)


def _reading(labels: Labels) -> Reading:
    given = {
        field.name: labels.values[field.name] for field in fields(Reading) if field.name in labels.values
    }
    return Reading(**given, per_claim=labels.form.per_claim(labels.values), place=labels.place)


def _warn_of_absent(labels: Labels, parties: Schedule, absent: Sequence[int], place: str, cure: str) -> None:
    names, lossless = parties.columns["names"], labels.form.lossless
    usual = lossless(parties.columns) if lossless else [False] * len(names)
    if lacking := [quoted(names[index]) for index in absent if names[index] and not usual[index]]:
        warn(f"{place}: No loss is given for {listed(lacking)}, so 0 was used. {cure}")


def _losses_sheet(book: TitledSheets, others: bool) -> Sheet | None:
    """A sheet with a title like Claims is the listing only if there is no other source."""
    name = book.name("Losses")
    if name and others and fold(name) != "losses":
        warn(f"The sheet {quoted(name)} was not read, since the losses are given elsewhere.")
        return None
    return book.optional("Losses")


def _none(book: TitledSheets, labels: Labels, parties: Schedule | None, problems: Problems) -> LossSource:
    form = labels.form
    suggestion = "" if book.name("Losses") else book.suggestion("Losses")
    already = any(
        f"'{label}'?" in problem.reason
        for problem in problems.found
        for label in ("Loss model", "Losses file")
    )
    if form.losses_optional:
        _refuse_listing_labels(labels, problems)
        if suggestion:
            warn(f"No losses were read. {suggestion}")
    elif not already and (parties or not form.party_losses):
        ways = [
            *(["enter a Loss model here"] if form.total_loss else []),
            *(["give each party a Loss model"] if form.party_losses else []),
            "list them on a sheet called Losses",
            "name a CSV listing beside Losses file",
        ]
        problems.add(
            f"No losses are given. Either {listed(ways, 'or')}. {suggestion}".strip(), labels.sheet.name
        )
    return LossSource(None, labels.sheet.name)


def _refuse_listing_labels(labels: Labels, problems: Problems) -> None:
    for label in listing_fields.LABELS:
        if labels.values[label.key] is not None:
            problems.add(
                f"{label.label} applies to a listing of losses, and there is none. Clear the cell.",
                labels.place(label.key),
            )


def _modelled(labels: Labels, parties: Schedule | None) -> LossData | None:
    per = "claim" if labels.form.per_claim(labels.values) else "year"
    if labels.typed("loss") != "" or parties is None:
        return None if labels.values["loss"] is None else LossData(labels.values["loss"], per=per)
    return LossData(
        portfolio=Independent(
            [Discrete([0.0]) if loss is None else loss for loss in parties.columns["losses"]]
        ),
        per=per,
    )


def _fetch(typed: str, listings: Listings | None) -> Source:
    if listings is None:
        raise InputError(
            f"{quoted(typed)} did not come with the workbook. Send it too, or put it on a sheet called "
            "Losses."
        )
    content = listings(typed)
    return Source(typed, hashlib.sha256(content).hexdigest(), content)


def _file_sheet(file: Source, labels: Labels, names: Sequence[str]) -> Sheet:
    if file.content.startswith((ZIP_SIGNATURE, OLE_SIGNATURE)):
        raise InputError(
            f"{quoted(file.file)} is a workbook or an archive. Save the listing as CSV, or copy it to a "
            "sheet called Losses."
        )
    return read_delimited(file.file, file.content, heading_test(labels, names), names)
