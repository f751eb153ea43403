"""Where a submission's losses come from: model text, the parties' own models, a listing or a risk profile."""

import datetime
import hashlib
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from xlrisk.errors import InputError, Problems, blaming, placed, warn
from xlrisk.experience.claims import Experience, experience_of
from xlrisk.experience.listing import CALENDAR_YEARS, Listing
from xlrisk.experience.modelled import from_models, from_profile
from xlrisk.experience.reading import Reading
from xlrisk.experience.volumes import ExposureHistory
from xlrisk.losses import Discrete, LossData
from xlrisk.sheets.dates import readings
from xlrisk.sheets.formats.delimited import read_delimited
from xlrisk.sheets.formats.workbook import OLE_SIGNATURE, ZIP_SIGNATURE
from xlrisk.sheets.numbers import DASHES
from xlrisk.sheets.sheet import Sheet, as_text, fold, quoted
from xlrisk.solution import Source
from xlrisk.submission.files import Listings
from xlrisk.submission.forms import listing as listing_fields
from xlrisk.submission.listing.choices import heading_test
from xlrisk.submission.listing.columns import read_rows
from xlrisk.submission.readers.labels import Labels
from xlrisk.submission.readers.pack import (
    asks_for_history,
    by_premium,
    coming_by_party,
    history_sheet,
    read_history,
    read_profile,
)
from xlrisk.submission.readers.schedules import Schedule
from xlrisk.submission.readers.titles import TitledSheets
from xlrisk.wording import listed


@dataclass(frozen=True)
class LossSource:
    data: LossData | None
    place: str
    """Where to send the user when a model refuses the losses."""
    reading: Reading = field(default_factory=Reading)
    experience: Experience | None = None
    file: Source | None = None
    modelled: bool = False
    """They were given as model text."""
    subject_premium: float | None = None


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
    names = parties.columns["names"] if parties and labels.form.party_losses else []
    known = [name or "" for name in names]
    reading = replace(_reading(labels), profile=read_profile(book, labels, known))
    kind, place = next(iter(places.items()), ("", labels.sheet.name))
    subject = labels.values["coming_exposure"] if by_premium(labels) else None
    source = LossSource(None, place, reading, subject_premium=subject)
    asked = asks_for_history(labels, parties)
    history = history_sheet(book, labels, asked)
    if kind not in ("sheet", "losses_file"):
        if history or (labels.values["coming_exposure"] and not subject):
            warn(
                f"{labels.place('coming_exposure')}: The exposure was not used: it applies to a listing of "
                "losses."
            )
        return _unlisted(book, labels, parties, source, kind, problems)
    if sheet is None:
        if labels.values["losses_file"] is None:
            return source
        with blaming(place):
            source = replace(source, file=(file := _fetch(labels.values["losses_file"], listings)))
            sheet = book.adopted(_file_sheet(file, labels, [name for name in names if name]))
    source = replace(source, place=sheet.name)
    with problems.noting(), placed(sheet.name):
        if None not in names and (listing := read_rows(sheet, labels, names, problems)) is not None:
            if parties:
                cure = "List each party's losses under its name, with 0 if that is meant."
                _warn_of_absent(labels, parties, listing.absent, sheet.name, cure)
            if asked:
                found = (
                    read_history(history, labels, parties, known)
                    if history
                    else _own_history(listing, labels, parties, known)
                )
                reading = replace(reading, exposure_history=found)
            experience = experience_of(listing, reading)
            volumes = experience.data.history and experience.data.history.volumes
            subject = float(volumes.coming.sum()) if volumes and volumes.premium else subject
            return replace(
                source, data=experience.data, reading=reading, experience=experience, subject_premium=subject
            )
    return source


def _unlisted(
    book: TitledSheets,
    labels: Labels,
    parties: Schedule | None,
    source: LossSource,
    kind: str,
    problems: Problems,
) -> LossSource:
    profile, reading = source.reading.profile, source.reading
    if not kind and profile is None:
        _none(book, labels, parties, problems)
        return source
    _refuse_listing_labels(labels, problems)
    if profile and not kind:
        if profile.owners is None and not labels.form.total_loss:
            raise InputError("The model needs each party's losses. Add a column Party.", "Risk profile")
        count = len(parties.columns["names"]) if parties else 0
        if parties and profile.owners is not None:
            absent = np.setdiff1d(np.arange(count), profile.owners).tolist()
            _warn_of_absent(labels, parties, absent, "Risk profile", "Give it bands of its own.")
        return replace(source, data=from_profile(profile, count, reading), place="Risk profile")
    if parties and kind == "losses":
        blank = [index for index, cell in enumerate(parties.table.cells("losses")) if cell == ""]
        _warn_of_absent(labels, parties, blank, source.place, "Enter a Loss model, or 0 if that is meant.")
        models = [Discrete([0.0]) if loss is None else loss for loss in parties.columns["losses"]]
    elif (models := [labels.values["loss"]]) == [None]:
        return source
    return replace(source, data=from_models(models, kind == "losses", reading), modelled=True)


def _own_history(
    listing: Listing, labels: Labels, parties: Schedule | None, names: Sequence[str]
) -> ExposureHistory | None:
    """The listing's own column of exposures, which can stand in for the sheet."""
    coming, place = labels.values["coming_exposure"], labels.place("coming_exposure")
    if listing.exposures is None or listing.years is None:
        if coming and not by_premium(labels):
            warn(f"{place}: Coming exposure was not used: it needs a sheet called Exposure history.")
        return None
    owners = listing.owners
    first = np.unique(
        listing.years if owners is None else listing.years * listing.parties + owners, return_index=True
    )[1]
    return ExposureHistory(
        listing.years[first],
        listing.exposures[first],
        np.ones(len(first)),
        coming,
        by_premium(labels),
        None if owners is None else owners[first],
        () if owners is None else names,
        coming_by_party(parties),
        lambda key, row=None: (place if key == "coming" else listing.place("exposure"), None),
    )


def _reading(labels: Labels) -> Reading:
    values, days = labels.values, {}
    with Problems() as problems:
        for key in ("data_from", "data_to"):
            with problems.noting(labels.place(key)):
                days[key] = values[key] and _day(labels.typed(key), last=key == "data_to")
        if values["policy_limit"] == 0:
            problems.add(
                "The policy limit is 0. Enter a number above 0, or clear the cell.",
                labels.place("policy_limit"),
            )
    start = re.search(r"\b\d{4}\b", values["period_from"] or "")
    given: dict[str, Any] = {
        each.name: values[each.name] for each in fields(Reading) if each.name in values
    } | days
    return Reading(
        **given,
        inceptions=_days(labels.typed("period_from")),
        inception_year=int(start[0]) if start and int(start[0]) in CALENDAR_YEARS else None,
        as_at=_days(labels.typed("data_date")),
        per_claim=labels.form.per_claim(values),
        splits_years=labels.form.splits_years(values),
        applies_limit=labels.form.applies_limit,
        place=labels.place,
    )


def _days(cell: Any) -> list[datetime.date]:
    return sorted(day for day in readings(cell) if day.year in CALENDAR_YEARS)


def _day(cell: Any, last: bool) -> datetime.date:
    """A bare year stands for its first or its `last` day."""
    text = as_text(cell)
    # A cell in a date's format shows 2019 as a day of 1905.
    if isinstance(cell, datetime.date) and cell.year == 1905 and 3 <= cell.month <= 9:
        text = str(cell.toordinal() - datetime.date(1899, 12, 30).toordinal())
    if re.fullmatch(r"\d{4}", text, re.ASCII) and int(text) in CALENDAR_YEARS:
        return datetime.date(int(text), *((12, 31) if last else (1, 1)))
    if len(days := _days(cell)) != 1:
        fault = "could be either of two days" if days else "is not a date"
        raise InputError(f"{quoted(cell)} {fault}. Enter one such as 2027-01-31.")
    return days[0]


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


def _none(book: TitledSheets, labels: Labels, parties: Schedule | None, problems: Problems) -> None:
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
            "give a Loss ratio and a Risk profile",
        ]
        problems.add(
            f"No losses are given. Either {listed(ways, 'or')}. {suggestion}".strip(), labels.sheet.name
        )


def _refuse_listing_labels(labels: Labels, problems: Problems) -> None:
    for label in listing_fields.LABELS:
        if labels.values[label.key] is not None:
            problems.add(
                f"{label.label} applies to a listing of losses, and there is none. Clear the cell.",
                labels.place(label.key),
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
