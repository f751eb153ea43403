"""Claims in one currency and at one year's prices, cut to the range in which the listing is complete."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from xlrisk.arrays import Floats, Indices
from xlrisk.errors import EVERY_READER, InputError, caution, placed, warn
from xlrisk.experience.listing import CALENDAR_YEARS, Listing
from xlrisk.experience.reading import Reading
from xlrisk.losses.fitting import trended
from xlrisk.solution import Figure, Kind
from xlrisk.wording import amount, counted, percent


def converted(listing: Listing) -> Listing:
    """A row's limit is in the currency of its loss."""
    if (rates := listing.exchange) is None:
        return listing
    money = {
        name: column * rates
        for name in ("limits", "sds", "exposures")
        if (column := getattr(listing, name)) is not None
    }
    listing = replace(listing, amounts=listing.amounts * rates[:, None], exchange=None, **money)
    return listing.noted("In the deal's currency")


def with_limits(listing: Listing, reading: Reading, applied: bool) -> Listing:
    """Mark the claims that stopped at a limit. The label's limit joins the rows' own if it is `applied`."""
    label = math.inf if reading.policy_limit is None else reading.policy_limit
    own = np.full(len(listing), math.inf) if listing.limits is None else listing.limits
    # A loss above its limit is known from the ground up. One that equals it may have been any larger.
    at_own, at_label = (
        np.any(np.isclose(listing.amounts, at, 1e-12, 0), axis=1) for at in (own[:, None], label)
    )
    censored: Any = (at_own if listing.censored is None else listing.censored) | at_label
    limits = np.minimum(own, label if applied else math.inf) / (1 + max(reading.trend or 0, -0.999))
    return replace(listing, limits=limits if np.isfinite(limits).any() else None, censored=censored)


def as_modelled(listing: Listing, reading: Reading) -> Listing:
    """The claims as a reader is shown them: with the trend and the limit that the model goes on to apply."""
    factor = 1 + max(reading.trend or 0, -0.999)
    limits = np.full(len(listing), math.inf) if listing.limits is None else listing.limits * factor
    if reading.policy_limit and listing.sds is None:  # a limit on an event's mean is none on its loss
        limits = np.minimum(limits, reading.policy_limit)
    listing = replace(listing, amounts=listing.amounts * factor, limits=limits)
    if reading.trend:
        listing = listing.noted(f"With a trend of {percent(reading.trend)}")
    return listing.noted("Less amounts above the policy limits", listing.paid)


def limited_first(listing: Listing, reading: Reading) -> Listing:
    """Claims that are to be added up into events, each cut to what its limit leaves after inflation."""
    limits = with_limits(listing, reading, applied=True).limits
    if limits is None:
        return listing
    amounts = np.minimum(listing.amounts, (limits / _inflation(listing, reading)[0])[:, None])
    return replace(listing, amounts=amounts, limits=None, censored=None).noted(
        "Less amounts above the policy limits"
    )


def _inflation(listing: Listing, reading: Reading) -> tuple[Floats, int]:
    """Each row's factor, and the year that it leads to."""
    if reading.inflation is None or listing.years is None:
        return np.ones(len(listing)), 0
    year = _price_year(reading, int(listing.years.max()))
    with placed(reading.place("inflation")):
        return trended(np.ones(len(listing)), listing.years, reading.inflation, year), year


def adjusted(listing: Listing, reading: Reading, years: Indices | None = None) -> Listing:
    """After inflation, and above the reporting threshold. The limits stay as they are.

    `years` are those of the period, the loss-free ones too.
    """
    rate, stated = reading.inflation, reading.reporting_threshold
    factors, year = _inflation(listing, reading)
    if rate is not None:
        fact = Figure("Claims inflation", rate, Kind.SHARE, f"a year, from each loss's own year to {year}")
        listing = replace(listing, amounts=listing.amounts * factors[:, None]).stating(fact)
        listing = listing.noted(f"At the prices of {year}")
    if not stated:
        return listing
    # Inflation lifts an old year's threshold too, and below the highest one the listing has gaps.
    if rate is not None and years is not None:
        with placed(reading.place("inflation")):
            factors = np.append(factors, trended(np.ones(len(years)), years, rate, year))
    threshold, place = stated * float(factors.max()), reading.place("reporting_threshold")
    kept = listing.amounts[:, 0] >= threshold
    if not kept.any():
        raise InputError(
            f"No loss reaches the reporting threshold of {amount(threshold)}. Check its unit.", place
        )
    if not kept.all():
        why = ", which is the earliest year's after inflation" if threshold > stated else ""
        warn(
            f"{place}: Left out: {counted(int((~kept).sum()), 'loss', 'losses')} below the reporting "
            f"threshold of {amount(threshold)}{why}."
        )
    origin = f"the earliest year's {amount(stated)} after inflation; " * (threshold > stated)
    note = f"{origin}smaller losses are in none of the figures"
    fact = Figure("Reporting threshold", threshold, Kind.MONEY, note)
    listing = replace(listing.take(kept), complete_from=threshold).stating(fact)
    return listing.noted("Less claims below the reporting threshold")


def warn_of_small_claims(listing: Listing, reading: Reading) -> None:
    """Where a year's total is priced, and the listing starts at a threshold."""
    if floor := listing.complete_from * (1 + (reading.trend or 0)):
        warn(
            caution(
                f"{reading.place('reporting_threshold')}: A year's total holds only the claims of at least "
                f"{amount(floor)}. The smaller ones are not priced.",
                f"Claims below {amount(floor)} are in none of the figures.",
                readers=EVERY_READER,
            )
        )


def _price_year(reading: Reading, latest: int) -> int:
    stated = reading.inflate_to
    if stated is not None:
        if stated not in CALENDAR_YEARS:
            raise InputError(
                f"{stated:g} is not a year. Enter one such as 2027.", reading.place("inflate_to")
            )
        return int(stated)
    if reading.inception_year:
        return reading.inception_year
    warn(
        caution(
            f"{reading.place('inflation')}: The losses were brought to the prices of {latest}, the last "
            "listed year. Enter Inflate to year for a later one.",
            f"The losses are at the prices of {latest}, and not those of the year to be covered.",
            readers=EVERY_READER,
        )
    )
    return latest
