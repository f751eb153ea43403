"""The one way from a listing to a deal's losses: rows, to claims, to a period, to a count and a size."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.errors import EVERY_READER, InputError, Problems, caution, collecting_warnings, warn
from xlrisk.experience import outcomes
from xlrisk.experience.adjust import (
    adjusted,
    as_modelled,
    converted,
    limited_first,
    warn_of_small_claims,
    with_limits,
)
from xlrisk.experience.frequency import Frequency, count_warning, frequency_of
from xlrisk.experience.listing import Extent, Listing
from xlrisk.experience.modelled import yearly
from xlrisk.experience.period import Period, in_period
from xlrisk.experience.reading import Doubts, Reading
from xlrisk.experience.reconciliation import largest_table, steps_table, years_table
from xlrisk.experience.repeats import (
    adds_events,
    at_latest,
    by_their_events,
    repeats_warning,
    with_parts_added,
    without_negatives,
)
from xlrisk.losses import LossData
from xlrisk.losses.history import History
from xlrisk.solution import Edition, Figure, Kind
from xlrisk.wording import amount, counted, percent

_FACTS_SENT = ("Valued at", "Claims inflation", "Reporting threshold")
_MODEL_FACTS_SENT = (
    "Fitted family",
    "Losses fitted",
    "Risk profile used above",
    "Claims in a year",
    "Events in a year",
    "Average annual loss",
)


@dataclass(frozen=True, eq=False)
class Experience:
    listing: Listing
    """The claims that were used."""
    data: LossData
    doubts: Doubts
    paid: Floats
    """The listing's amounts after the trend and the limit that the model goes on to apply."""

    @property
    def record(self) -> History | None:
        """The history, with those amounts."""
        return self.data.history and replace(self.data.history, amounts=self.paid)


def experience_of(rows: Listing, reading: Reading) -> Experience:
    _refuse_idle_labels(rows, reading)
    listing = converted(at_latest(rows if rows.steps else rows.noted("Rows read"), reading))
    listing, label_limit = by_their_events(listing, reading), reading.policy_limit
    if added_up := adds_events(listing, reading):  # an event has no limit of its own
        listing, reading = limited_first(listing, reading), replace(reading, policy_limit=None)
    listing = with_parts_added(listing, reading)
    if listing.years is not None and listing.extent is None:  # a recovery's year was observed too
        listing = replace(listing, extent=Extent.of(listing.years, listing.days))
    listing = without_negatives(listing, reading)
    _refuse_idle_labels(listing, reading)  # adding up may have given it a column for each party
    if not len(listing):
        raise InputError("Every row is negative, so there is no loss. Check the sign.", rows.place("loss"))
    doubts: dict[str, tuple[str, Callable[[], LossData]]] = {}
    if message := repeats_warning(listing, reading):
        doubts[message] = "With the rows added up", lambda: _quietly(rows, replace(reading, repeats="add"))
    period = None
    if listing.years is not None:
        listing, period = in_period(listing, reading)
    summed = _summed_by_year(listing, reading)
    several = (
        summed
        and listing.positions is not None
        and (np.bincount(listing.positions).max() > 1 or _told_by_dates(listing, reading))
    )
    # A model that limits its own outcomes can do so wherever an outcome is a single row.
    applied = several or not reading.applies_limit or (listing.rates is not None and not reading.per_claim)
    listing = adjusted(with_limits(listing, reading, applied), reading, period.numbers if period else None)
    shown = as_modelled(listing, reading)
    history = history_of(listing, period, reading) if period else None
    _warn_of_limits(listing, reading, several and history is not None and outcomes.has_several(history))

    frequency = frequency_of(history) if history else None
    if listing.rates is not None:
        data = outcomes.by_rate(listing, reading)
    elif history and frequency and summed:
        data = outcomes.by_year(listing, history, frequency, reading)
    else:
        if history is None and reading.years and reading.per_claim:
            frequency = Frequency(np.full(len(listing), 1 / reading.years))
        _warn_of_rows(listing, history, reading)
        data = outcomes.by_row(listing, frequency, reading)
    stated = reading.expected_claims is not None and reading.variance_to_mean is not None
    if history and frequency and not stated and (message := count_warning(history, frequency)):
        doubts[message] = "With a variance to mean of 1", lambda: _by_chance_alone(data)
    if history and listing.exposures is not None and history.volumes is None:
        _warn_of_exposures(listing, history)
    for message in doubts:
        warn(message)
    if period and period.other:
        total, other = float(shown.paid.sum()), period.other
        warn(
            caution(
                f"{other.before}, the average year is {amount(total / other.count)} and not "
                f"{amount(total / period.count)}. {other.cure}",
                "It is not certain which period the loss record covers. The average year may be "
                f"{amount(total / other.count)} and not {amount(total / period.count)}.",
                grave=True,
                readers=EVERY_READER,
            )
        )
    limit = label_limit if label_limit and (applied or reading.policy_limit is None) else math.inf
    tables = [("reconciliation", steps_table(shown, history))]
    if history and not history.simulated:
        record = replace(history, amounts=shown.paid)
        prices = "any inflation" + (f" and a trend of {percent(reading.trend)}" if reading.trend else "")
        tables.append(("losses_by_year", years_table(record, prices)))
        tables.append(("largest_claims", largest_table(record, prices)))
    facts = (
        *(fact.sent_to(*Edition) for fact in _description(listing, period, history)),
        *(fact.sent_to(*Edition) if fact.label in _FACTS_SENT else fact for fact in listing.facts),
        *(fact.sent_to(Edition.CLIENT) if fact.label in _MODEL_FACTS_SENT else fact for fact in data.facts),
    )
    found = _with(data, history=history, claim_limit=limit, added_up=added_up)
    return Experience(
        listing, replace(found, facts=facts, tables=(*tables, *data.tables)), doubts, shown.paid
    )


def _with(data: LossData, **kept: Any) -> LossData:
    """A bootstrap sample keeps the listing's history, and its claims have met the same limit."""
    draw = data.resample
    again = draw and (lambda rng: _with(draw(rng), **kept))
    return replace(data, resample=again, **kept)


def _quietly(rows: Listing, reading: Reading) -> LossData:
    with collecting_warnings():
        return experience_of(rows, reading).data


def _by_chance_alone(data: LossData) -> LossData:
    if data.expected_claims is not None:
        return replace(data, variance_to_mean=1.0)
    if data.claims is None or not data.fitted or data.loss is None:
        return data  # listed years have no count to change
    claims = replace(data.claims(), variance_to_mean=1.0)
    return replace(data, loss=yearly(claims), claims=lambda: claims)


def history_of(listing: Listing, period: Period, reading: Reading) -> History:
    assert listing.positions is not None
    chances = None
    if listing.probabilities is not None:
        chances = np.zeros(len(period.numbers))
        chances[listing.positions] = listing.probabilities
    history = History(
        listing.paid,
        listing.positions,
        period.lengths,
        period.count,
        period.names,
        listing.owners,
        listing.parties,
        chances,
        single_claims=_told_by_dates(listing, reading),
    )
    if reading.exposure_history is None:
        return history
    if period.unnumbered > 1e-9:
        raise InputError(
            "With an exposure history each year must be known. Clear the cell, or enter Data from.",
            reading.place("years"),
        )
    return replace(history, volumes=reading.exposure_history.volumes(period.numbers, history.by_party() > 0))


def _told_by_dates(listing: Listing, reading: Reading) -> bool:
    """Whether the rows are claims, as totals would all bear one day of the year.

    It only matters where the number of claims is scaled or each is shared. Otherwise a year with one claim
    is that year's total.
    """
    if listing.days is None or listing.joint or not (reading.exposure_history or reading.splits_years):
        return False
    return len({(day.month, day.day) for day in map(date.fromordinal, np.unique(listing.days))}) > 2


def _summed_by_year(listing: Listing, reading: Reading) -> bool:
    """Dated rows with a column for each party are joint events, unless the submission speaks of years."""
    if reading.per_claim or listing.years is None or reading.sum_by == "row":
        return False
    asked = reading.sum_by, reading.years, reading.data_from, reading.data_to, reading.exposure_history
    return not (listing.joint and listing.dated and reading.repeats != "add") or any(asked)


def _refuse_idle_labels(listing: Listing, reading: Reading) -> None:
    """A label that cannot be applied must not look as if it had been."""
    reasons: dict[str, str] = {}
    weighted = listing.rates is not None or listing.probabilities is not None
    if listing.joint or weighted:
        why = (
            "A fit to each party's losses would lose how they fall together."
            if listing.joint
            else "Only equally likely losses can be fitted, and these have rates or probabilities."
        )
        reasons |= dict.fromkeys(("fit", "threshold", "profile_above"), why)
        reasons["reporting_threshold"] = "This needs one equally likely loss in each row, of one party."
    elif reading.profile is None:
        reasons["profile_above"] = "This needs a Loss ratio and a sheet called Risk profile."
    elif reading.profile_above is not None:
        reasons |= dict.fromkeys(("fit", "threshold"), "The tail is the risk profile's, by Profile above.")
    if not listing.calendar:
        reasons["inflation"] = "Inflation needs each loss's calendar year, in a column Year or Date."
    if not listing.calendar or weighted:
        why = "This needs each loss's calendar year, in a column Year or Date, and no probabilities."
        reasons |= dict.fromkeys(("data_from", "data_to", "exposure_history"), why)
    if reading.inflation is None:
        reasons["inflate_to"] = "This needs a Claims inflation."
    if listing.references is None or listing.rates is not None:
        reasons["repeats"] = "The listing has no claim numbers to go by. Name them beside Claim column."
    if listing.rates is not None:
        reasons["years"] = "An event loss table has its rates, and no years."
    elif listing.years is None and not reading.per_claim and reading.years != len(listing):
        reasons["years"] = "The listing has no column Year or Date to tell which losses fell in one year."
    elif listing.years is None and listing.probabilities is not None:
        reasons["years"] = "Rows with probabilities cannot be counted. Give the expected claims instead."
    if reading.sum_by == "year" and listing.years is None:
        reasons["sum_by"] = "The listing has no column Year or Date to sum by."
    elif reading.sum_by == "year" and reading.per_claim:
        reasons["sum_by"] = "The layers apply to each claim, so the rows cannot be summed. See Basis."
    if reading.sum_by == "row" and reading.exposure_history and not reading.per_claim:
        reasons["sum_by"] = "An exposure history gives a year's figures, so the rows must be summed by year."
    with Problems() as problems:
        for key, reason in reasons.items():
            if getattr(reading, key) is not None:
                label = "coming_exposure" if key == "exposure_history" else key
                problems.add(f"{reason} Clear the cell, or change the listing.", reading.place(label))
        if reading.years is not None and not reading.years > 0:
            problems.add(f"Years is {reading.years:g}. Enter a number above 0.", reading.place("years"))


def _warn_of_limits(listing: Listing, reading: Reading, several: bool) -> None:
    assert listing.censored is not None
    limits = np.minimum(
        math.inf if listing.limits is None else listing.limits, reading.policy_limit or math.inf
    )
    if not reading.has_tail and (open_ended := int((listing.censored & np.isinf(limits)).sum())):
        warn(
            caution(
                f"{counted(open_ended, 'claim')} stopped at the policy limit, and count at that amount. "
                "Enter a Fit to allow for what they would have cost without it.",
                "Some claims stopped at a policy limit that is not stated, and count at that amount.",
            )
        )
    totals = not (several or reading.per_claim or listing.dated or listing.rates is not None)
    if totals and (listing.paid < listing.amounts).any():
        warn(
            caution(
                "The policy limit was applied to each row, although a row may be a whole year. To apply it "
                "to each claim, list the claims with their years.",
                "The policy limit was applied to totals, and not to single claims.",
                grave=True,
            )
        )
    if not reading.per_claim:
        warn_of_small_claims(listing, reading)


def _warn_of_exposures(listing: Listing, history: History) -> None:
    assert listing.exposures is not None
    sizes = np.zeros((len(history.lengths), listing.parties))
    sizes[history.years, 0 if listing.owners is None else listing.owners] = listing.exposures
    known, total = sizes.sum(axis=1)[sizes.any(axis=1)], float(history.amounts.sum())
    if known.min() < known.max():
        warn(
            caution(
                f"{listing.place('exposure')}: The exposure was not used, although it runs from "
                f"{amount(known[0])} to {amount(known[-1])}. The average year is "
                f"{amount(total / history.count)}, and at the last exposure it would be "
                f"{amount(total / history.count * known[-1] / known.mean())}. Enter Coming exposure on "
                "Submission.",
                "The book has changed in size, and the figures are for its average past size.",
                grave=True,
            )
        )


def _warn_of_rows(listing: Listing, history: History | None, reading: Reading) -> None:
    if history is None:
        return
    if not reading.per_claim and (reading.sum_by is None or len(listing) != history.count):
        warn(
            caution(
                f"Each of the {len(listing):,} rows is one outcome, so the figures are for one event "
                "and not for a year. To share each year's total, enter 'year' beside the label Sum by on "
                "Submission.",
                outcomes.PER_EVENT,
                grave=True,
                readers=EVERY_READER,
            )
        )
    elif reading.per_claim and len(np.unique(history.years)) == len(listing) == history.count > 2:
        warn(
            caution(
                "The listing has one row for each year, and each was taken as one claim. If they are yearly "
                "totals, set Basis to aggregate.",
                "Each year's listed loss was taken as a single claim.",
                grave=True,
            )
        )


def _description(listing: Listing, period: Period | None, history: History | None) -> list[Figure]:
    modelled = listing.rates is not None or bool(history and history.simulated)
    facts = [Figure("Listed losses", len(listing), Kind.COUNT, "modelled, and not actual" * modelled)]
    if period:
        kind = Kind.NUMBER if period.count % 1 else Kind.COUNT
        facts.append(
            Figure(
                "Years covered", period.count if period.count % 1 else int(period.count), kind, period.span
            )
        )
    facts.append(Figure("Largest listed loss", listing.amounts.sum(axis=1).max(), Kind.MONEY))
    if history and history.volumes:
        label = "Subject premium" if history.volumes.premium else "Coming exposure"
        note = "each year's losses are brought to it"
        facts.append(
            Figure(
                label,
                history.volumes.coming.sum(),
                Kind.MONEY if history.volumes.premium else Kind.NUMBER,
                note,
            )
        )
    return facts
