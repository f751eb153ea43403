"""The rows that Keep rows leaves, and what the whole listing still tells of its total and its period."""

import datetime
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from xlrisk.errors import InputError, collecting_warnings, warn
from xlrisk.experience.listing import CALENDAR_YEARS, Extent, Flags, Listing
from xlrisk.experience.reading import Reading
from xlrisk.experience.repeats import at_latest
from xlrisk.sheets.dates import readings
from xlrisk.sheets.sheet import fold
from xlrisk.sheets.tables.checks import check_totals
from xlrisk.sheets.tables.table import SheetTable
from xlrisk.sheets.vocabulary import Vocabulary
from xlrisk.submission.forms.listing import HEADINGS
from xlrisk.submission.listing.figures import signed_amounts, started
from xlrisk.submission.listing.filters import Condition, meeting_rows, parse_filter
from xlrisk.submission.listing.identities import with_references
from xlrisk.submission.listing.when import with_years
from xlrisk.submission.readers.labels import Labels

_Tests = Sequence[tuple[Condition, int, Flags]]


def selected(table: SheetTable, labels: Labels, signs: dict[str, int]) -> Listing | None:
    """Narrow the table to the rows to keep. The others are never refused: a void claim may have no amount.

    Gives a rough listing of them, for its steps, its facts and its period.
    """
    if not (text := labels.values["keep_rows"]):
        return None
    place = labels.place("keep_rows")
    tests, quiet = meeting_rows(table, text, place), table.quiet()
    totals = np.zeros(len(table.rows))
    with collecting_warnings():
        for key, sign in signs.items():
            values = signed_amounts(quiet, key, blank_is_0=True)
            check_totals(table, key, values)
            totals += sign * np.nan_to_num(values)
        every = with_references(quiet, labels, with_years(quiet, started(quiet, totals[:, None])))

    def meeting(listing: Listing, chosen: _Tests) -> Listing:
        positions = np.searchsorted(table.rows, listing.rows)
        kept = np.all([np.ones(len(listing), dtype=bool), *(met[positions] for *_, met in chosen)], axis=0)
        if not kept.any():
            raise InputError("No row meets all of these conditions. Loosen one.", place)
        return listing.take(kept)

    # A claim is what its latest row says, so one that has become void must not fall back on an earlier row.
    early = [
        test
        for test in tests
        if test[1] in (table.columns.get("valuation"), table.columns.get("development"))
    ]
    valued = meeting(replace(every, facts=()).noted("Rows read"), early).noted("At the valuations kept")
    claims = at_latest(
        valued, Reading(repeats=labels.values["repeats"], negatives=labels.values["negatives"])
    )
    kept = _with_period(table, labels, claims, meeting(claims, tests), tests)
    table.rows, table.totals = kept.rows, []
    table.others = [column for column in table.others if column not in {test[1] for test in tests}]
    return kept


def _with_period(table: SheetTable, labels: Labels, whole: Listing, kept: Listing, tests: _Tests) -> Listing:
    """The period is the whole listing's, less what a condition on the year or the date takes out."""
    if whole.years is None or kept.years is None:
        return kept
    by_year = [condition for condition, column, _ in tests if column == table.columns.get("year")]
    sound = np.isin(whole.years, CALENDAR_YEARS) if whole.calendar else whole.years > 0
    first, last = int(kept.years.min()), int(kept.years.max())
    stated = labels.values["years"] or (labels.values["data_from"] and labels.values["data_to"])
    if by_date := [condition for condition, column, _ in tests if column == table.columns.get("date")]:
        if labels.values["years"]:
            return kept
        if kept.days is not None and whole.days is not None:
            kept = replace(kept, kept_days=_days_kept(by_date))
        else:
            warn(
                f"{labels.place('keep_rows')}: The listing goes by years, so the dates kept were taken to "
                f"cover the whole of {first} to {last}. If they do not, enter their length beside Years."
            )
            return replace(kept, keeps_year=lambda year: first <= year <= last)
    if by_year and not whole.calendar and "probability" in table.columns:
        raise InputError(
            "The weights are those of all the simulated years, so some cannot be left out. Clear the "
            "condition, or delete the weights and enter the number of years kept beside Years.",
            labels.place("keep_rows"),
        )
    if not sound.any() or (by_year and not whole.calendar):
        return kept
    extent = Extent.of(whole.years[sound], whole.take(sound).days)
    if by_year:  # with Years, the user counts what is left
        return replace(
            kept,
            extent=None if labels.values["years"] else extent,
            keeps_year=lambda year: all(each.holds(year) for each in by_year),
        )
    if whole.calendar and not (stated or by_date) and (first, last) != (extent.first_year, extent.last_year):
        warn(
            f"{labels.place('keep_rows')}: The rows kept run from {first} to {last}, but the period was "
            f"taken from the whole listing, {extent.first_year} to {extent.last_year}. Enter Data from and "
            "Data to if that business was written for fewer years."
        )
    return replace(kept, extent=extent)


def _days_kept(conditions: Sequence[Condition]) -> tuple[datetime.date, datetime.date]:
    """The first day, and the day after the last."""
    start, end = datetime.date.min, datetime.date.max
    for each in conditions:
        if each.sign in (">", ">=", "<", "<="):
            day = min(readings(each.values[0])) + datetime.timedelta(each.sign in (">", "<="))
            start, end = (max(start, day), end) if each.sign[0] == ">" else (start, min(end, day))
    return start, end


def party_test(labels: Labels) -> Callable[[str], bool]:
    """Whether Keep rows keeps a party, whose exposure and bands must go with its claims."""
    conditions: list[Condition] = []
    with suppress(InputError):  # the listing tells of it
        conditions = parse_filter(labels.values["keep_rows"] or "")
    vocabulary, named = Vocabulary.of(HEADINGS), labels.values["party_column"]
    about = [
        each
        for each in conditions
        if (fold(each.heading) == fold(named) if named else vocabulary.key(each.heading) == "party")
    ]
    return lambda name: all(each.holds(name) for each in about)
