"""What one outcome of a listing is, and so which distribution its rows make."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.errors import InputError, Problems, warn
from xlrisk.experience.adjust import adjusted
from xlrisk.experience.listing import Listing
from xlrisk.experience.reading import Reading
from xlrisk.experience.sizes import fitted_sizes
from xlrisk.losses import Discrete, LossData, Scenarios, claim_count, compound
from xlrisk.losses.events import EventTable
from xlrisk.solution import Figure, Kind
from xlrisk.treaty.exposure import Exposure
from xlrisk.wording import amount, counted

_YEARS_FOR_DISPERSION = 5
_FEW_YEARS = 30
_MOST_FITTED_YEARS = 5_000_000
_HIGH_DISPERSION = 5


@dataclass(frozen=True)
class ListedLosses:
    data: LossData
    claims: Callable[[], Exposure] | None = None
    """The number and the size of the claims in a year, where `data` holds only their total."""


def listed_losses(listing: Listing, reading: Reading) -> ListedLosses:
    per_claim = reading.per_claim
    _refuse_idle_labels(listing, reading, per_claim)
    listing = adjusted(listing, reading)
    if listing.censored is not None and listing.censored.any() and not _wants_fit(reading):
        warn(
            f"{counted(int(listing.censored.sum()), 'claim')} stopped at the policy limit, and count at "
            "that amount. "
            "Enter a Fit to allow for what they would have cost without it."
        )
    if listing.rates is not None:
        found = _event_table(listing, listing.rates, per_claim)
    elif _summed_by_year(listing, reading, per_claim):
        found = _years(listing, reading)
    else:
        found = ListedLosses(_rows(listing, reading, per_claim))
    facts = (*_description(listing), *listing.facts, *found.data.facts)
    return replace(found, data=replace(found.data, facts=facts))


def _wants_fit(reading: Reading) -> bool:
    return reading.fit is not None or reading.threshold is not None


def _refuse_idle_labels(listing: Listing, reading: Reading, per_claim: bool) -> None:
    """A label that cannot be applied must not look as if it had been."""
    reasons: dict[str, str] = {}
    if listing.joint:
        why = "A fit to each party's losses would lose how they fall together."
    else:
        why = "Only equally likely losses can be fitted, and these have rates or probabilities."
    if listing.joint or listing.rates is not None or listing.probabilities is not None:
        reasons |= dict.fromkeys(("fit", "threshold", "reporting_threshold"), why)
    if not (listing.years and listing.years.calendar):
        reasons["inflation"] = "Inflation needs each loss's calendar year, in a column Year or Date."
    if reading.inflation is None:
        reasons["inflate_to"] = "This needs a Claims inflation."
    if listing.rates is not None:
        reasons["years"] = "An event loss table has its rates, and no years."
    elif listing.years is None and not per_claim and reading.years != len(listing.amounts):
        reasons["years"] = "The listing has no column Year or Date to tell which losses fell in one year."
    elif listing.years is None and listing.probabilities is not None:
        reasons["years"] = "Rows with probabilities cannot be counted. Give the expected claims instead."
    if reading.sum_by == "year" and listing.years is None:
        reasons["sum_by"] = "The listing has no column Year or Date to sum by."
    elif reading.sum_by == "year" and per_claim:
        reasons["sum_by"] = "The layers apply to each claim, so the rows cannot be summed. See Basis."
    with Problems() as problems:
        for key, reason in reasons.items():
            if getattr(reading, key) is not None:
                problems.add(f"{reason} Clear the cell, or change the listing.", reading.place(key))
        if reading.years is not None and not reading.years > 0:
            problems.add(f"Years is {reading.years:g}. Enter a number above 0.", reading.place("years"))


def _summed_by_year(listing: Listing, reading: Reading, per_claim: bool) -> bool:
    """Dated rows with a column for each party are joint events, unless the submission speaks of years."""
    if per_claim or listing.years is None or reading.sum_by == "row":
        return False
    return not (listing.joint and listing.dated and reading.sum_by is None and reading.years is None)


def _description(listing: Listing) -> list[Figure]:
    facts = [Figure("Listed losses", len(listing.amounts), Kind.COUNT)]
    if years := listing.years:
        span = f"{years.numbers.min()} to {years.numbers.max()}" if years.calendar else ""
        facts.append(
            Figure("Years covered", years.count, Kind.COUNT if years.count % 1 == 0 else Kind.NUMBER, span)
        )
    return [*facts, Figure("Largest listed loss", listing.amounts.sum(axis=1).max(), Kind.MONEY)]


def _as_listed(block: Floats, joint: bool, chances: Floats | None = None) -> LossData:
    data = (
        LossData(portfolio=Scenarios(block, chances)) if joint else LossData(Discrete(block[:, 0], chances))
    )
    if chances is not None:
        return data
    return replace(
        data, resample=lambda rng: _as_listed(block[rng.integers(len(block), size=len(block))], joint)
    )


def _changed(data: LossData, change: Callable[[LossData], LossData]) -> LossData:
    """The data after a change that its bootstrap samples undergo as well."""
    draw = data.resample
    return replace(change(data), resample=draw and (lambda rng: change(draw(rng))))


def _sizes(listing: Listing, reading: Reading) -> LossData:
    """The distribution of one row."""
    if _wants_fit(reading):
        return fitted_sizes(listing, reading)
    chances = listing.probabilities
    return _as_listed(listing.amounts, listing.joint, None if chances is None else chances / chances.sum())


def _frequency(listing: Listing, stated_years: float | None) -> tuple[float | None, float | None]:
    """The mean of the rows in a year, and their variance to mean where there are years enough to tell."""
    years = listing.years
    if years is None:
        return (len(listing.amounts) / stated_years if stated_years else None), None
    _, first, counts = np.unique(years.numbers, return_index=True, return_counts=True)
    weights, whole = (1, years.count) if listing.probabilities is None else (listing.probabilities[first], 1)
    mean = float(np.sum(weights * counts)) / whole
    variance = max(float(np.sum(weights * counts**2)) / whole - mean**2, 0.0)
    if listing.probabilities is None:
        if years.count < max(_YEARS_FOR_DISPERSION, len(counts)):
            return mean, None
        variance *= years.count / (years.count - 1)
    # Fewer swings than Poisson's in a few years are luck, and no reason to charge less.
    return mean, max(variance / mean, 1.0)


def _warn_of_dispersion(listing: Listing, ratio: float | None) -> None:
    if listing.years and listing.years.calendar and ratio and ratio > _HIGH_DISPERSION:
        warn(
            f"The yearly number of listed claims has a variance {amount(ratio)} times its mean. If that "
            "is growth "
            "of the book and not chance, the average year understates the next one and its spread is "
            "overstated."
        )


def _rows(listing: Listing, reading: Reading, per_claim: bool) -> LossData:
    """Each row is an outcome."""
    mean, ratio = _frequency(listing, reading.years)
    per = "event" if listing.events else "claim"
    if not per_claim and listing.years is None:
        per, mean = "year" if reading.years else "scenario", None
    elif not per_claim:
        per = "event"
        if reading.sum_by is None:
            warn(
                f"Each of the {len(listing.amounts):,} dated rows is one outcome, so the figures are for "
                "one event and "
                "not for a year. To share each year's total, enter 'year' beside the label Sum by on "
                "Submission."
            )
    elif (
        listing.years
        and len(np.unique(listing.years.numbers)) == len(listing.amounts) == listing.years.count > 2
    ):
        warn(
            "The listing has one row for each year, and each was taken as one claim. If they are yearly "
            "totals, set Basis to aggregate."
        )
    elif reading.variance_to_mean is None:
        _warn_of_dispersion(listing, ratio)
    return _changed(
        _sizes(listing, reading),
        lambda data: replace(data, per=per, expected_claims=mean, variance_to_mean=ratio),
    )


def _years(listing: Listing, reading: Reading) -> ListedLosses:
    """Each year's total is an outcome. A fit is made to the claims, where a year has several."""
    assert listing.years is not None
    count = listing.years.count
    _, first, year = np.unique(listing.years.numbers, return_index=True, return_inverse=True)
    several = len(first) < len(year)
    mean, ratio = _frequency(listing, None)
    assert mean is not None
    ratio = ratio or 1.0
    if several and _wants_fit(reading):
        _warn_of_dispersion(listing, ratio)
        sizes, number = _sizes(listing, reading), claim_count(mean, ratio)
        data = _changed(sizes, lambda data: replace(data, loss=compound(number, data.total)))
        facts = (
            *data.facts,
            Figure("Claims in a year", mean, Kind.NUMBER, f"with a variance to mean of {amount(ratio)}"),
        )
        return ListedLosses(replace(data, facts=facts), lambda: Exposure(sizes.total, "claim", mean, ratio))
    if listing.probabilities is None and (count % 1 or count < len(first)):
        raise InputError(
            f"Losses are summed by calendar year, and fall in {counted(len(first), 'year')}. Enter a "
            "whole number, at "
            "least that, or give each row its treaty year in a column Year.",
            reading.place("years"),
        )
    totals = np.column_stack([np.bincount(year, column) for column in listing.amounts.T]).astype(float)
    free = int(count) - len(first)
    if listing.probabilities is not None:
        chances = listing.probabilities[first]
        data = _as_listed(
            np.pad(totals, [(0, 1), (0, 0)]), listing.joint, np.append(chances, max(1 - chances.sum(), 0))
        )
    elif _wants_fit(reading):
        if count > _MOST_FITTED_YEARS:
            raise InputError(
                f"Yearly totals can be fitted for up to {_MOST_FITTED_YEARS:,} years. "
                "Check the number, or clear Fit.",
                reading.place("years"),
            )
        censored = None if listing.censored is None else np.pad(listing.censored[first], (0, free))
        data = fitted_sizes(
            replace(listing, amounts=np.pad(totals, [(0, free), (0, 0)]), censored=censored), reading
        )
    else:
        data = _with_free_years(totals, free, listing.joint)
        if count < _FEW_YEARS:
            cure = "Use simulated years" if listing.joint else "Enter a Fit"
            warn(
                f"The answer rests on {counted(int(count), 'listed year')}, and takes no worse year to be "
                f"possible. {cure} to allow for one."
            )
    if listing.probabilities is None:
        data = replace(
            data,
            facts=(
                Figure("Loss-free years", free + int((~totals.any(axis=1)).sum()), Kind.COUNT),
                *data.facts,
            ),
        )
    if not several:
        return ListedLosses(data)
    return ListedLosses(data, lambda: Exposure(_sizes(listing, reading).total, "claim", mean, ratio))


def _with_free_years(totals: Floats, free: int, joint: bool) -> LossData:
    """Loss-free years are rows like the others, unless they are too many to hold."""
    if (len(totals) + free) * totals.shape[1] <= 10**7:
        return _as_listed(np.pad(totals, [(0, free), (0, 0)]), joint)
    chances = np.append(np.ones(len(totals)), free) / (len(totals) + free)
    return _as_listed(np.pad(totals, [(0, 1), (0, 0)]), joint, chances)


def _event_table(listing: Listing, rates: Floats, per_claim: bool) -> ListedLosses:
    rate = float(rates.sum())
    facts = [
        Figure("Events in a year", rate, Kind.NUMBER, "events occur independently, each at its rate"),
        Figure("Average annual loss", rates @ listing.amounts.sum(axis=1), Kind.MONEY),
    ]
    if listing.joint:
        warn(
            "With a rate and a column for each party, one outcome is one event, so the figures are for "
            "an event and "
            "not for a year. A year loss table gives yearly figures."
        )
        data = _as_listed(listing.amounts, True, rates / rate)
        return ListedLosses(
            replace(data, per="event", expected_claims=rate, variance_to_mean=1.0, facts=facts)
        )
    table = EventTable(rates, listing.amounts[:, 0], listing.sds, listing.exposures)
    severity = table.severity
    facts += [
        Figure(
            "Annual standard deviation", np.sqrt(rate * (severity.variance + severity.mean**2)), Kind.MONEY
        ),
        Figure(
            "Secondary uncertainty",
            "None given" if listing.sds is None else "Beta, up to each event's exposure",
        ),
    ]
    if per_claim:
        return ListedLosses(
            LossData(severity, per="event", expected_claims=rate, variance_to_mean=1.0, facts=facts)
        )
    return ListedLosses(LossData(table.annual, facts=facts), lambda: Exposure(severity, "event", rate))
