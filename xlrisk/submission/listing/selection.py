"""The rows that Keep rows leaves, and what the whole listing still tells of its total and its period."""

from dataclasses import dataclass

import numpy as np

from xlrisk.errors import collecting_warnings, warn
from xlrisk.experience.listing import CALENDAR_YEARS, Extent, Tally
from xlrisk.sheets.tables.checks import check_totals
from xlrisk.sheets.tables.table import SheetTable
from xlrisk.submission.listing.figures import signed_amounts, started
from xlrisk.submission.listing.filters import kept_rows
from xlrisk.submission.listing.when import with_years
from xlrisk.submission.readers.labels import Labels


@dataclass(frozen=True)
class Whole:
    step: Tally
    extent: Extent | None


def selected(table: SheetTable, labels: Labels, signs: dict[str, int]) -> Whole | None:
    """Narrow the table to the rows to keep. The others are never refused: a void claim may have no amount."""
    if not (text := labels.values["keep_rows"]):
        return None
    kept, tested = kept_rows(table, text, labels.place("keep_rows"))
    quiet, total = table.quiet(), 0.0
    with collecting_warnings():
        for key, sign in signs.items():
            values = signed_amounts(quiet, key, blank_is_0=True)
            check_totals(table, key, values)
            total += sign * float(np.nansum(values))
        every = with_years(quiet, started(quiet, np.zeros((len(kept), 1))))
    extent = None
    if every.years is not None and not tested & {table.columns.get("year"), table.columns.get("date")}:
        sound = np.isin(every.years, CALENDAR_YEARS) if every.calendar else every.years > 0
        if (sound & kept).any():
            rows, own = every.take(sound), every.years[sound & kept]
            extent = Extent.of(every.years[sound], rows.days)
            _warn_of_longer(labels, extent, int(own.min()), int(own.max()), every.calendar)
    table.rows, table.totals = table.rows[kept], []
    table.others = [column for column in table.others if column not in tested]
    return Whole(Tally("Rows read", len(kept), total), extent)


def _warn_of_longer(labels: Labels, whole: Extent, first: int, last: int, calendar: bool) -> None:
    stated = labels.values["years"] or (labels.values["data_from"] and labels.values["data_to"])
    if calendar and not stated and (first, last) != (whole.first_year, whole.last_year):
        warn(
            f"{labels.place('keep_rows')}: The rows kept run from {first} to {last}, but the period was "
            f"taken from the whole listing, {whole.first_year} to {whole.last_year}. Enter Data from and "
            "Data to if that business was written for fewer years."
        )
