"""The Open Results Data tables of the Oasis Loss Modelling Framework, as its runs write them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from xlrisk.errors import InputError, Problems, caution, warn
from xlrisk.experience.listing import Listing, Tally
from xlrisk.experience.period import simulated_count
from xlrisk.sheets.sheet import Sheet, fold
from xlrisk.sheets.tables.table import SheetTable
from xlrisk.solution import Figure, Kind
from xlrisk.submission.forms import listing as fields
from xlrisk.submission.listing.figures import amounts, event_rates, started, whole_numbers, with_periods
from xlrisk.submission.readers.labels import Labels
from xlrisk.wording import listed

_SIGNS = {"summaryid", "sampleid", "sampletype", "periodweight", "eptype"}
_USE_PERIODS = "Use the run's sample period loss table (SPLT) or its moment period loss table (MPLT)."
_MOST_SPREAD = 10**7  # beyond this, an event keeps a row for each party
_MEAN_SAMPLE = -1
_SAMPLE_TYPES = {"analytical": 1, "sampled": 2}


def is_oasis(sheet: Sheet) -> bool:
    top = sheet.cells[np.flatnonzero(sheet.filled[:1000].any(axis=1))[:20], :50]
    return any(isinstance(cell, str) and fold(cell) in _SIGNS for cell in top.flat)


def read_oasis(sheet: Sheet, labels: Labels, names: Sequence[str], problems: Problems) -> Listing:
    chosen = labels.values["loss_column"]
    if chosen and fold(chosen) not in ("loss", "meanloss"):
        raise InputError(
            "An Oasis table has its losses under Loss or MeanLoss. Clear the cell.",
            labels.place("loss_column"),
        )
    table = SheetTable(sheet, fields.OASIS_HEADINGS, problems)
    _refuse_summaries(table)
    owners = _owners(table, labels, names)
    read = Tally("Rows read", len(table.rows), float(np.nansum(table.quiet().numbers("loss"))))
    _keep_summary(table, labels)
    kind, samples = _keep_samples(table, labels)
    listing = replace(started(table, amounts(table, "loss")[:, None]), events=True, steps=(read,))
    listing = listing.stating(Figure("Oasis losses", kind)).noted(
        f"Kept: {kind.lower()}, of the summaries used"
    )
    if "year" not in table.columns:
        if len(_summaries(table)) > 1 or owners:
            raise InputError(
                "An event table cannot tell how its summaries' losses fall together. Choose one beside "
                f"Summary on Submission. {_USE_PERIODS}",
                table.place("summary"),
            )
        return event_rates(table, listing)
    if samples is None:
        warn(
            caution(
                f"{sheet.name}: Each event counts at its mean loss, so high layers may come out too cheap. "
                "The sampled losses of an SPLT keep the spread.",
                "Each event counts at its mean loss, so high layers may come out too cheap.",
            )
        )
    listing = _periods(table, labels, listing, samples)
    assert listing.years is not None
    summaries = _summaries(table)
    if owners:
        positions = _positions(table, owners)
        absent = tuple(np.setdiff1d(np.arange(len(names)), positions).tolist())
        listing = replace(listing, owners=positions, parties=len(names), absent=absent)
    if (
        len(summaries) > 1
        and "event" in table.columns
        and (not owners or len(listing) * len(names) < _MOST_SPREAD)
    ):
        events = np.unique(whole_numbers(table, "event"), return_inverse=True)[1]
        added = listing.added(listing.years * (events.max() + 1) + events).noted(
            "With each event's summaries added up"
        )
        return added if owners else added.stating(Figure("Summaries added up", len(summaries), Kind.COUNT))
    return listing


def _refuse_summaries(table: SheetTable) -> None:
    """Oasis also writes tables that no distribution of losses can be recovered from."""
    headings = {fold(cell) for cell in table.sheet.cells[table.header].tolist()}
    if "returnperiod" in headings:
        reason = (
            "This is an exceedance probability table: a few points of several curves, and no "
            "listing of losses."
        )
    elif "quantile" in headings:
        reason = "This is a table of quantiles, and no listing of losses."
    elif not headings & {"eventid", "period"}:
        reason = (
            "This is an average loss table: it gives a mean and a standard deviation, and no distribution."
        )
    elif "loss" not in table.columns or not len(table.rows):
        reason = "This Oasis table has no losses under Loss or MeanLoss."
    elif "year" not in table.columns and (
        "rate" not in table.columns
        or {fold(cell) for cell in set(table.cells("rate").tolist())} <= {"nan", "", "na"}
    ):
        reason = "This event loss table gives no EventRate, so it cannot tell the losses of a year."
    elif "year" not in table.columns and "sample" in table.columns:
        reason = "This event loss table lists samples without periods."
    else:
        return
    raise InputError(f"{reason} {_USE_PERIODS}", table.sheet.name)


def _summaries(table: SheetTable) -> list[int]:
    return np.unique(whole_numbers(table, "summary")).tolist() if "summary" in table.columns else []


def _owners(table: SheetTable, labels: Labels, names: Sequence[str]) -> dict[int, int]:
    """The position of the party that each summary belongs to: the one called 3, or Summary 3."""
    numbers = [fold(name).removeprefix("summary").removeprefix("id") for name in names]
    owners = {int(number): index for index, number in enumerate(numbers) if number.isdecimal()}
    summaries = _summaries(table)
    if (
        labels.values["summary"] is None
        and len(summaries) > labels.form.total_loss
        and set(summaries) <= owners.keys()
    ):
        return owners
    if not labels.form.total_loss:
        wanted = listed([f"Summary {number}" for number in summaries or [1]])
        raise InputError(
            f"The model needs each party's losses. Call the parties that have them {wanted}.",
            table.place("summary"),
        )
    return {}


def _positions(table: SheetTable, owners: dict[int, int]) -> Any:
    return np.array([owners[number] for number in whole_numbers(table, "summary").tolist()])


def _keep(table: SheetTable, wanted: Any, reason: str, place: str) -> None:
    if not wanted.any():
        raise InputError(reason, place)
    table.rows = table.rows[wanted]


def _keep_summary(table: SheetTable, labels: Labels) -> None:
    if (chosen := labels.values["summary"]) is not None:
        there = listed([str(number) for number in _summaries(table)]) or "none"
        wanted = whole_numbers(table, "summary") == chosen if "summary" in table.columns else np.array(False)
        _keep(table, wanted, f"The table has no summary {chosen:g}. It has {there}.", labels.place("summary"))


def _keep_samples(table: SheetTable, labels: Labels) -> tuple[str, Any]:
    """Keep one view of each event. Gives its name and, for sampled losses, each row's sample."""
    kind, place = labels.values["sample_type"], labels.place("sample_type")
    if "sample" in table.columns:
        samples = whole_numbers(table, "sample")
        kind = kind or ("sampled" if (samples > 0).any() else "analytical")
        wanted = samples > 0 if kind == "sampled" else samples == _MEAN_SAMPLE
        _keep(table, wanted, f"The table has no {kind} losses.", place)
        return ("Sampled", samples[wanted]) if kind == "sampled" else ("Analytical means", None)
    if "sample_type" not in table.columns:
        return "Means", None
    types = whole_numbers(table, "sample_type")
    kind = kind or ("sampled" if (types == _SAMPLE_TYPES["sampled"]).any() else "analytical")
    _keep(table, types == _SAMPLE_TYPES[kind], f"The table has no {kind} losses.", place)
    return f"{kind.capitalize()} means", None


def _periods(table: SheetTable, labels: Labels, listing: Listing, samples: Any) -> Listing:
    """Each sample of each period is one year. Loss-free ones are left out, but the weights count them."""
    periods = whole_numbers(table, "year")
    if "probability" in table.columns:
        listing = with_periods(table, labels, listing, periods)
    count = listing.year_count or simulated_count(
        periods, labels.values["years"], table.place("year"), labels.place("years")
    )
    facts, size = [Figure("Periods", count, Kind.COUNT)], 1
    if samples is not None:
        size = labels.values["samples"] or int(samples.max())
        if size < samples.max() or size != int(size):
            table.problems.add(
                f"Samples is {size:g}, but the table has a sample {samples.max()}. Correct it.",
                labels.place("samples"),
            )
        periods = periods * int(samples.max()) + samples - 1
        facts.append(Figure("Samples of each period", size, Kind.COUNT))
    chances = None if listing.probabilities is None else listing.probabilities / size
    return replace(listing, years=periods, year_count=count * size, probabilities=chances).stating(*facts)
