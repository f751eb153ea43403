"""The columns that every kind of listing shares: amounts, probabilities and event rates."""

from dataclasses import replace
from typing import Any

import numpy as np

from xlrisk.arrays import Floats, Indices
from xlrisk.errors import InputError, caution, warn
from xlrisk.experience.listing import Listing
from xlrisk.sheets.numbers import number
from xlrisk.sheets.sheet import quoted
from xlrisk.sheets.tables.checks import check_totals
from xlrisk.sheets.tables.table import SheetTable
from xlrisk.sheets.units import warn_of_scale
from xlrisk.submission.readers.labels import Labels

_WEIGHT_ROUNDING = 5.1e-7  # models print six decimals
_ROUGH_WEIGHT = 5e-5  # below this, that rounding is over 1% of the weight


def started(table: SheetTable, block: Floats) -> Listing:
    """A listing of these amounts that knows its cells, without keeping the sheet alive."""
    sheet, header = replace(table.sheet, cells=np.empty((0, 0)), widths=None), table.header
    columns = {"year": table.columns.get("date", 0), "reference": table.columns.get("event", 0)}
    columns |= {"valuation": table.columns.get("development", 0), **table.columns}

    def place(key: str, row: int | None = None) -> str:
        return sheet.place(header if row is None else int(row), columns.get(key, 0))

    return Listing(block, table.rows, place=place)


def amounts(table: SheetTable, key: str) -> Floats:
    values = signed_amounts(table, key)
    table.refuse(
        key, values < 0, lambda row: f"The amount is {values[row]:,.12g}, and cannot be negative. Correct it."
    )
    return values


def signed_amounts(table: SheetTable, key: str, blank_is_0: bool = False) -> Floats:
    values = table.numbers(
        key, lambda cell, mark: 0.0 if blank_is_0 and cell == "" else number(cell, mark, percent=False)
    )
    check_totals(table, key, values)
    warn_of_scale(table.heading(table.columns[key]), table.place(key))
    _warn_of_half_converted(table, key, values)
    return values


def _warn_of_half_converted(table: SheetTable, key: str, values: Floats) -> None:
    """A spreadsheet that opens a foreign CSV leaves 1.401,40 as text, but takes 2.345 for a decimal."""
    cells = table.cells(key)
    if cells.dtype != object:
        return
    small = np.where((values >= 1) & (values < 1000), values, 0)
    odd = (np.round(small, 3) == small) & (np.round(small, 2) != small)
    rows = [row for row in np.flatnonzero(odd).tolist() if not isinstance(cells[row], str)]
    if rows and any(isinstance(cell, str) and "," in cell and "." in cell for cell in cells[values >= 1000]):
        warn(
            f"{table.place(key, rows[0])}: The cell holds the number {values[rows[0]]:g}, among amounts "
            f"that are text. If it was {1000 * values[rows[0]]:.0f} in its source, import the listing again "
            "with the right decimal mark."
        )


def whole_numbers(table: SheetTable, key: str, values: Floats | None = None) -> Any:
    found = table.numbers(key) if values is None else values
    wrong = (np.round(found) != found) | (np.abs(found) > 2**53)
    table.refuse(
        key, wrong & ~np.isnan(found), lambda row: f"{found[row]:.12g} is not a whole number. Enter one."
    )
    return np.where(wrong, 0, found).astype(np.int64)


def check_probabilities(table: SheetTable, years: Indices | None, complete: bool) -> Floats:
    """With `years`, a row has its year's chance. Unless `complete`, the loss-free years may be left out."""
    chances = table.numbers("probability")
    wrong = (chances < 0) | (chances > 1)
    table.refuse(
        "probability",
        wrong,
        lambda row: f"The probability is {chances[row]:.12g}. Enter one from 0 to 1, or type the % sign.",
    )
    if wrong.any() or np.isnan(chances).any():
        return chances
    total = chances.sum()
    if years is not None:
        _, first, group = np.unique(years, return_index=True, return_inverse=True)
        table.refuse(
            "probability",
            chances != chances[first][group],
            lambda row: "Rows of one year differ in probability. Give each the chance of its year.",
        )
        total = chances[first].sum()
    if complete and abs(total - 1) > 1e-6:
        rest = f", or add a row with a loss of 0 and a probability of {1 - total:.10g}" if total < 1 else ""
        table.problems.add(
            f"The probabilities add up to {total:.10g}, and must add up to 1. Correct them{rest}.",
            table.place("probability"),
        )
    return chances / total if complete and total else chances


def weighted(table: SheetTable, labels: Labels, listing: Listing) -> Listing:
    """A catastrophe model's table of periods leaves out the loss-free ones. Any other lists every outcome."""
    if listing.events and listing.years is not None:
        return with_periods(table, labels, listing, listing.years)
    if listing.years is not None and labels.values["years"] is not None:
        table.problems.add(
            "The listing gives each year its probability. Clear the cell, or remove that column.",
            labels.place("years"),
        )
    return replace(listing, probabilities=check_probabilities(table, listing.years, complete=True))


def with_periods(table: SheetTable, labels: Labels, listing: Listing, periods: Indices) -> Listing:
    """Equal weights tell how many periods were simulated. Unequal ones stay, as the periods' chances."""
    weights = check_probabilities(table, periods, complete=False)
    listing = replace(listing, years=periods)
    if not weights.min() > 0:
        return listing
    if weights.min() == weights.max():
        return replace(listing, year_count=_count_from_weight(table, labels, float(weights[0]), periods))
    count = labels.values["years"] or int(periods.max())
    if (total := weights[np.unique(periods, return_index=True)[1]].sum()) > 1 + _WEIGHT_ROUNDING * count:
        table.problems.add(
            f"The periods' weights add up to {total:.10g}, which is more than 1.", table.place("probability")
        )
    return replace(listing, year_count=count, probabilities=weights / max(total, 1))


def _count_from_weight(table: SheetTable, labels: Labels, weight: float, periods: Any) -> float:
    stated, count = labels.values["years"], round(1 / weight)
    if stated is not None:
        if not stated > 0 or abs(1 / stated - weight) > _WEIGHT_ROUNDING:
            table.problems.add(
                f"Years is {stated:g}, but a PeriodWeight of {weight:g} means about {count:,} periods. "
                "Correct it, or clear the cell.",
                labels.place("years"),
            )
        return stated
    last, distinct = int(periods.max()), len(np.unique(periods))
    if distinct * (weight - _WEIGHT_ROUNDING) > 1:
        reason = f"The periods' weights add up to {distinct * weight:.10g}, which is more than 1."
        table.problems.add(reason, table.place("probability"))
    # A weight of 0.000001 stands for any count from 666,667 to 2,000,000. The last period narrows that.
    if abs(count * weight - 1) > 1e-9 or count < last or (weight < _ROUGH_WEIGHT and last < 0.99 * count):
        count = max(count, last if last * (weight - _WEIGHT_ROUNDING) <= 1 else distinct)
        warn(
            caution(
                f"{table.place('probability')}: The weight {weight:g} is rounded, and was taken to mean "
                f"{count:,} periods. Enter their number beside Years on Submission.",
                "The number of simulated years is uncertain, and every expected loss with it.",
                grave=True,
            )
        )
    return count


def event_rates(table: SheetTable, listing: Listing) -> Listing:
    """An event loss table's rates and, where given, each event's standard deviation and largest loss."""
    rates = table.numbers("rate")
    warn_of_scale(table.heading(table.columns["rate"]), table.place("rate"))
    table.refuse(
        "rate", rates < 0, lambda row: f"The rate is {rates[row]:.12g}. Enter events a year, 0 or more."
    )
    if rates.sum() == 0:
        table.problems.add("Every rate is 0, so there is no loss. Enter events a year.", table.place("rate"))
    if "event" in table.columns:
        seen: dict[object, int] = {}
        events = table.cells("event").tolist()
        table.refuse(
            "event",
            [seen.setdefault(event, row) != row and event != "" for row, event in enumerate(events)],
            lambda row: (
                f"The event {quoted(events[row])} is also in {table.place('event', seen[events[row]])}. An "
                "event loss table lists each event once: add up its losses in the table, or keep one "
                "perspective."
            ),
        )
    if "limit" in table.columns:
        warn(f"{table.place('limit')}: An event loss table's limits are not read. Enter one as Policy limit.")
    listing = replace(listing, rates=rates, events=True)
    parts = (
        ["sd"]
        if "sd" in table.columns
        else [key for key in ("sd_independent", "sd_correlated") if key in table.columns]
    )
    if not parts:
        return listing
    if listing.joint or "exposure" not in table.columns:
        raise InputError(
            "A standard deviation needs one column of losses and a column Exposure, the most that each "
            "event can cost. Add it, or remove the standard deviation.",
            table.place(parts[0]),
        )
    sds, exposures, means = (
        np.sum([amounts(table, key) for key in parts], axis=0),
        amounts(table, "exposure"),
        listing.amounts[:, 0],
    )
    table.refuse(
        "exposure",
        (means > exposures * (1 + 1e-6))
        & ((exposures > 0) | (sds > 0)),  # a sure loss may leave its maximum at 0
        lambda row: f"The exposure is below the event's mean loss, {means[row]:,.12g}. Correct one of them.",
    )
    return replace(listing, sds=sds, exposures=np.maximum(exposures, means))
