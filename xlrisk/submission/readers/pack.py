"""The sheets of a renewal pack. Each is read only where `Submission` asks for it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from xlrisk.arrays import Indices
from xlrisk.errors import InputError, Problems, warn
from xlrisk.experience.profile import RiskProfile
from xlrisk.experience.volumes import ExposureHistory
from xlrisk.parties import name_key
from xlrisk.sheets.dates import year_of
from xlrisk.sheets.sheet import Sheet, fold, quoted
from xlrisk.sheets.tables.checks import check_totals
from xlrisk.submission.forms.form import OwnSheet
from xlrisk.submission.forms.pack import HISTORY, PROFILE
from xlrisk.submission.listing.selection import party_test
from xlrisk.submission.readers.labels import Labels
from xlrisk.submission.readers.schedules import Schedule, read_own_sheet
from xlrisk.submission.readers.titles import TitledSheets
from xlrisk.wording import amount, nearest

_PREMIUMS = ("premium", "subjectpremium", "earnedpremium", "gnpi")


def by_premium(labels: Labels) -> bool:
    """Whether the coming exposure was given as the Subject premium."""
    return "premium" in fold(labels.spellings.get("coming_exposure", ""))


def asks_for_history(labels: Labels, parties: Schedule | None) -> bool:
    columns = parties.columns if parties else {}
    return any(
        labels.values.get(key) is not None or any(value is not None for value in columns.get(key, ()))
        for key in ("coming_exposure", *labels.form.exposure_keys)
    )


def history_sheet(book: TitledSheets, labels: Labels, asked: bool) -> Sheet | None:
    titles = [HISTORY.title, "Premium history"][:: -1 if by_premium(labels) else 1]
    return _sheet(book, labels, titles, "coming_exposure", asked)


def _sheet(book: TitledSheets, labels: Labels, titles: Sequence[str], key: str, asked: bool) -> Sheet | None:
    """A workbook without the label may have a sheet of this name for its own ends."""
    if not asked and key not in labels.cells:
        return None
    sheet = next(filter(None, map(book.optional, titles)), None)
    if sheet and not asked:
        warn(f"{labels.place(key)}: The cell is blank, so the sheet {quoted(sheet.name)} was not read.")
    return sheet if asked else None


def _schedule(sheet: Sheet, wanted: OwnSheet, summed: str, keeps: Callable[[str], bool]) -> Schedule:
    """The rows of the parties that `keeps` keeps."""
    with Problems() as problems:
        schedule = read_own_sheet(sheet, wanted, problems)
        if None not in schedule.columns[summed] and not problems.found:
            check_totals(schedule.table, summed, np.array(schedule.columns[summed]))
    kept = [name is None or keeps(name) for name in schedule.columns["owners"]]
    if not any(kept):
        raise InputError(
            "Keep rows leaves none of these parties. Check their names.", schedule.table.place("owners")
        )
    schedule.table.rows = schedule.table.rows[kept]
    return replace(
        schedule, columns={key: list(compress(column, kept)) for key, column in schedule.columns.items()}
    )


def _owners(schedule: Schedule, names: Sequence[str]) -> tuple[Indices | None, list[str]]:
    """Where the model has no use for the parties' own losses, any names will do."""
    typed = schedule.columns["owners"]
    if not any(typed):
        return None, []
    known = list(names) or list({name_key(name): name for name in typed if name}.values())
    positions = {name_key(name): index for index, name in enumerate(known)}
    with Problems() as problems:
        for row, name in enumerate(typed):
            if name_key(name or "") not in positions:
                guess = name and nearest(name, known)
                cure = f"Did you mean {quoted(guess)}?" if guess else "Enter a name from Parties."
                problems.add(
                    f"{quoted(name or '')} is not a party. {cure}", schedule.table.place("owners", row)
                )
    return np.array([positions[name_key(name)] for name in typed]), known


def coming_by_party(parties: Schedule | None) -> Sequence[float | None]:
    return parties.columns.get("coming", ()) if parties else ()


def read_history(
    sheet: Sheet, labels: Labels, parties: Schedule | None, names: Sequence[str]
) -> ExposureHistory:
    schedule = _schedule(sheet, HISTORY, "exposures", party_test(labels))
    table, columns, years = schedule.table, schedule.columns, []
    with Problems() as problems:
        for row, cell in enumerate(table.cells("history_years").tolist()):
            with problems.noting(table.place("history_years", row)):
                years.append(year_of(cell))
    owners, known = _owners(schedule, names)

    def place(key: str, row: int | None = None) -> tuple[str, None]:
        return labels.place("coming_exposure") if key == "coming" else table.place(key, row), None

    return ExposureHistory(
        np.array(years),
        np.array(columns["exposures"]),
        np.array([1.0 if factor is None else factor for factor in columns["development"]]),
        labels.values["coming_exposure"],
        by_premium(labels) or fold(table.heading(table.columns["exposures"])) in _PREMIUMS,
        owners,
        known,
        coming_by_party(parties),
        place,
    )


def read_profile(book: TitledSheets, labels: Labels, names: Sequence[str]) -> RiskProfile | None:
    ratio, place = labels.values["loss_ratio"], labels.place("loss_ratio")
    sheet = _sheet(book, labels, [PROFILE.title], "loss_ratio", ratio is not None)
    if sheet is None:
        if ratio is not None:
            warn(f"{place}: Loss ratio was not used: it needs the bands on a sheet called Risk profile.")
        return None
    schedule = _schedule(sheet, PROFILE, "premiums", party_test(labels))
    table, columns = schedule.table, schedule.columns
    with Problems() as problems:
        bands = enumerate(zip(columns["bottom"], columns["top"], columns["sums_insured"], strict=True))
        means = [_mean_sum_insured(schedule, row, *band, problems) for row, band in bands]
    try:
        owners = _owners(schedule, names)[0] if names else None
        profile = RiskProfile(
            np.array(means), np.array(columns["premiums"]), ratio, np.array(columns["curves"]), owners
        )
    except InputError as error:
        with Problems() as problems:
            for each in error.problems:
                key = each.argument or ""
                cell = (
                    table.place(key, each.index) if key in columns else place if key == "loss_ratio" else key
                )
                problems.add(each.reason, cell)
        raise
    subject, total = labels.values["coming_exposure"], float(profile.premiums.sum())
    if subject and by_premium(labels) and abs(total / subject - 1) > 0.05:
        warn(
            f"{table.place('premiums')}: The bands' premiums add up to {amount(total)}, and the Subject "
            f"premium is {amount(subject)}. The profile was used as it stands: scale its premiums if it is "
            "out of date."
        )
    return profile


def _mean_sum_insured(
    schedule: Schedule, row: int, bottom: Any, top: Any, mean: Any, problems: Problems
) -> float:
    def refuse(key: str, reason: str) -> float:
        problems.add(reason, schedule.table.place(key if key in schedule.table.columns else "premiums", row))
        return math.nan

    if None not in (bottom, top) and (bottom > top or not top):
        return refuse(
            "top", f"The band runs from {amount(bottom)} down to {amount(top)}. To must be above From."
        )
    if mean is None:
        if bottom is None or top is None or top == math.inf:
            return refuse(
                "sums_insured", "The band needs its Mean sum insured, or else both From and To as amounts."
            )
        return (bottom + top) / 2
    if not (bottom or 0) <= mean <= (top or math.inf):
        return refuse(
            "sums_insured", f"The mean sum insured, {amount(mean)}, is outside its band. Correct it."
        )
    return mean
