"""What one outcome of a listing is, and so which distribution its claims make."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.errors import InputError, caution, collecting_warnings, warn
from xlrisk.experience.frequency import Frequency
from xlrisk.experience.listing import Listing, check_size
from xlrisk.experience.modelled import within_limit, yearly
from xlrisk.experience.reading import Reading
from xlrisk.experience.sizes import (
    FEW_YEARS,
    Tail,
    as_listed,
    by_owner,
    one_claim,
    tail_of,
    with_evidence,
    with_tail,
)
from xlrisk.losses import Independent, LossData, claim_count, compound, mix
from xlrisk.losses.events import EventTable
from xlrisk.losses.history import History
from xlrisk.solution import Figure, Kind
from xlrisk.treaty.briefs import NO_LARGER_LOSS
from xlrisk.wording import amount, counted

PER_EVENT = "The figures are for one event, and not for a year."

_MOST_FITTED_YEARS = 5_000_000
_MOST_CELLS_AS_ROWS = 10**7

_Model = Callable[[Listing, Frequency | None, Tail | None], LossData]


def _drawn(listing: Listing, frequency: Frequency | None, reading: Reading, model: _Model) -> LossData:
    """The model of the claims, with a bootstrap that redraws their number and their sizes, and fits again."""
    tail = tail_of(listing, reading) if reading.has_tail else None
    data = model(listing, frequency, tail)

    def resample(rng: np.random.Generator) -> LossData:
        rows = rng.integers(len(listing), size=len(listing))
        sample = listing.take(rows)
        counts = frequency and replace(frequency, weights=frequency.weights[rows]).redrawn(rng)
        with collecting_warnings():  # what a sample gives cause for says nothing of the listing
            return replace(model(sample, counts, tail and tail_of(sample, reading, tail.fit)), resample=None)

    data = replace(data, resample=resample if listing.probabilities is None else None)
    return with_evidence(data, listing, tail, reading) if tail else data


def _claims(listing: Listing, frequency: Frequency | None, tail: Tail | None, apart: bool = True) -> LossData:
    """One outcome is one row. If `apart`, it says whose the row is."""
    weights = frequency.weights if frequency and frequency.uneven else listing.probabilities
    if tail and listing.owners is not None:
        parties = by_owner(listing, np.ones(len(listing)) if weights is None else weights, tail)
        counts, sizes = zip(*parties, strict=True)
        data = (
            LossData(portfolio=one_claim(parties))
            if apart
            else LossData(mix(np.divide(counts, sum(counts)), sizes))
        )
    elif tail:
        data = LossData(with_tail(listing, tail))
    else:
        chances = None if weights is None else weights / weights.sum()
        rows = listing.spread() if apart else listing
        block = rows.paid if apart else rows.paid.sum(axis=1, keepdims=True)
        data = as_listed(block, rows.joint and apart, chances)
    per = "event" if listing.events else "claim"
    if frequency is None:
        return replace(data, per=per)
    return replace(data, per=per, expected_claims=frequency.mean, variance_to_mean=frequency.ratio)


def _in_all(listing: Listing, frequency: Frequency | None, tail: Tail | None) -> LossData:
    return _claims(listing, frequency, tail, apart=False)


def _compounded(listing: Listing, frequency: Frequency | None, tail: Tail | None) -> LossData:
    """One outcome is a year, with a random number of claims."""
    assert frequency is not None
    claims = _in_all(listing, frequency, tail)
    if listing.owners is None or tail is None:
        return LossData(yearly(claims), claims=lambda: claims)
    parties = by_owner(listing, frequency.weights, tail)
    years = [compound(claim_count(count, frequency.ratio or 1.0), size) for count, size in parties]
    return LossData(portfolio=Independent(years), claims=lambda: claims)


def by_row(listing: Listing, frequency: Frequency | None, reading: Reading) -> LossData:
    """Each row is an outcome: a claim or an event if there is a `frequency`, and perhaps without."""
    data = _drawn(listing, frequency, reading, _claims)
    if reading.per_claim:
        return data
    per = "event" if listing.years is not None else "year" if reading.years else "scenario"
    draw = data.resample
    return replace(data, per=per, resample=draw and (lambda rng: replace(draw(rng), per=per)))


def by_year(listing: Listing, history: History, frequency: Frequency, reading: Reading) -> LossData:
    """Each year's total is an outcome. A tail is given to the claims, where a year has several."""
    several = has_several(history)
    apart = listing.joint or listing.owners is not None
    if reading.has_tail and apart and not several:
        raise InputError(
            "Each party has one row for each year, so there are no single claims to fit. Clear the cell.",
            reading.place(
                "fit" if reading.fit else "threshold" if reading.profile_above is None else "profile_above"
            ),
        )
    if several and (reading.has_tail or (history.volumes and not apart)):
        if apart:
            how = (
                "has the fitted sizes, scaled to its own mean claim"
                if reading.threshold is None and reading.profile_above is None
                else "keeps its own small claims, and has large ones in proportion to its claim count"
            )
            warn(
                caution(
                    f"With a tail, the parties' claims are taken as independent. Each party {how}.",
                    "The members' losses are taken as independent, so a year that is bad for all may be "
                    "likelier than shown.",
                )
            )
        data = _drawn(listing, frequency, reading, _compounded)
        note = f"with a variance to mean of {amount(frequency.ratio or 1.0)}"
        return replace(
            data, facts=(*data.facts, Figure("Claims in a year", frequency.mean, Kind.NUMBER, note))
        )
    data = _totals(listing, history, reading, several)
    return (
        replace(data, claims=cache(lambda: _drawn(listing, frequency, reading, _in_all))) if several else data
    )


def has_several(history: History) -> bool:
    """Whether the rows are claims or events, rather than the totals of a year, or of a party's year."""
    if history.single_claims:
        return True
    if np.bincount(history.years).max() == 1:
        return False
    if history.owners is None:
        return True
    cells = len(np.unique(history.years * history.parties + history.owners))
    return cells < max(len(history.years), 0.8 * len(history.lengths) * len(np.unique(history.owners)))


def year_totals(history: History, several: bool) -> Floats:
    """Each year's losses as they would be for the whole of the coming year, with a column for each party."""
    totals, lengths, volumes = history.by_party(), history.lengths[:, None], history.volumes
    if volumes is None:  # the rest of a year that is only partly covered is taken as average
        return totals + (1 - lengths) * totals.sum(axis=0) / history.count
    exposures, factors = lengths * volumes.exposures, volumes.development
    with np.errstate(divide="ignore", invalid="ignore"):
        rates = totals * factors / exposures
        # Development adds to the number of claims, or else to the one amount that a year has.
        if several:
            mean = totals.sum(axis=0) / (exposures / factors).sum(axis=0)
        else:
            mean = (totals * factors).sum(axis=0) / exposures.sum(axis=0)
        rates = np.where(exposures > 0, lengths * rates + (1 - lengths) * mean, mean)
        return np.nan_to_num(rates * mean / rates.mean(axis=0)) * volumes.coming


def _totals(listing: Listing, history: History, reading: Reading, several: bool) -> LossData:
    joint = listing.joint or listing.owners is not None
    check_size(len(history.lengths), history.parties)
    totals = year_totals(history, several)
    if history.chances is not None:
        rest = max(1 - history.chances.sum(), 0)
        return as_listed(np.pad(totals, [(0, 1), (0, 0)]), joint, np.append(history.chances, rest))
    free = history.count - float(history.lengths.sum())
    if abs(free - round(free)) > 1e-9 or free < -1e-9:
        raise InputError(
            f"Losses are summed by year, and fall in {counted(len(np.unique(history.years)), 'year')}. Enter "
            "a whole number, at least that, or give Data from and Data to.",
            reading.place("years"),
        )
    free = round(free)
    if history.lengths.min() < 1:
        short = history.names[int(history.lengths.argmin())]
        warn(caution(f"The listing covers only part of {short}. The rest of that year was taken as average."))
    loss_free = Figure("Loss-free years", free + int((~totals.any(axis=1)).sum()), Kind.COUNT)
    if reading.has_tail:
        data = _fitted_totals(listing, history, totals, free, reading)
        return replace(data, facts=(loss_free, *data.facts))
    few = history.count < FEW_YEARS
    if few and not reading.splits_years:
        cure = "Use simulated years" if listing.joint else "Enter a Fit"
        warn(
            caution(
                f"The answer rests on {counted(len(totals) + free, 'listed year')}, and takes no worse year "
                f"to be possible. {cure} to allow for one.",
                NO_LARGER_LOSS,
            )
        )
    if (len(totals) + free) * totals.shape[1] <= _MOST_CELLS_AS_ROWS:
        data = as_listed(np.pad(totals, [(0, free), (0, 0)]), joint, widened=few)
    else:
        chances = np.append(np.ones(len(totals)), free) / (len(totals) + free)
        data = as_listed(np.pad(totals, [(0, 1), (0, 0)]), joint, chances)
    return replace(data, facts=(loss_free,))


def _fitted_totals(
    listing: Listing, history: History, totals: Floats, free: int, reading: Reading
) -> LossData:
    """A listing with at most one row a year is fitted as yearly totals, with its loss-free years."""
    if history.count > _MOST_FITTED_YEARS:
        raise InputError(
            f"Yearly totals can be fitted for up to {_MOST_FITTED_YEARS:,} years. Check the number, or "
            "clear Fit.",
            reading.place("years"),
        )
    size = len(totals) + free
    rows = np.zeros(size, dtype=np.intp)
    rows[history.years] = np.arange(len(listing))
    amounts = np.pad(totals, [(0, free), (0, 0)])
    amounts[history.years] += listing.amounts - listing.paid  # the fit is from the ground up
    years = replace(listing.take(rows), amounts=amounts)
    return _drawn(years, None, reading, lambda rows, _, tail: replace(_claims(rows, None, tail), per="year"))


def by_rate(listing: Listing, reading: Reading) -> LossData:
    """An event loss table."""
    assert listing.rates is not None
    rates, rate = listing.rates, float(listing.rates.sum())
    moved = reading.trend or reading.policy_limit or reading.expected_claims
    as_given = "of the table as it stands, before any trend, limit or stated count" if moved else ""
    facts = [
        Figure("Events in a year", rate, Kind.NUMBER, "events occur independently, each at its rate"),
        Figure("Average annual loss", rates @ listing.amounts.sum(axis=1), Kind.MONEY, as_given),
    ]
    if listing.joint:
        warn(
            caution(
                "With a rate and a column for each party, one outcome is one event, so the figures are for "
                "an event and not for a year. A year loss table gives yearly figures.",
                PER_EVENT,
                grave=True,
            )
        )
        data = as_listed(listing.paid, True, rates / rate)
        return replace(data, per="event", expected_claims=rate, variance_to_mean=1.0, facts=facts)
    size = EventTable(rates, listing.amounts[:, 0], listing.sds, listing.exposures).severity
    uncertainty = "None given" if listing.sds is None else "Beta, up to each event's exposure"
    facts += [
        Figure(
            "Annual standard deviation", np.sqrt(rate * (size.variance + size.mean**2)), Kind.MONEY, as_given
        ),
        Figure("Secondary uncertainty", uncertainty),
    ]
    events = LossData(within_limit(size, reading), per="event", expected_claims=rate, variance_to_mean=1.0)
    return replace(
        events if reading.per_claim else LossData(yearly(events), claims=lambda: events), facts=facts
    )
