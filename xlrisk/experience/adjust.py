"""A listing brought to one year's prices, and cut to the range in which it is complete."""

import re
from dataclasses import replace

import numpy as np

from xlrisk.errors import InputError, placed, warn
from xlrisk.experience.listing import CALENDAR_YEARS, Listing
from xlrisk.experience.reading import Reading
from xlrisk.losses.fitting import trended
from xlrisk.solution import Figure, Kind
from xlrisk.wording import amount, counted


def adjusted(listing: Listing, reading: Reading) -> Listing:
    rate, stated = reading.inflation, reading.reporting_threshold
    factors, facts = np.ones(len(listing.amounts)), list(listing.facts)
    if rate is not None and listing.years:
        year = _price_year(reading, int(listing.years.numbers.max()))
        with placed(reading.place("inflation")):
            factors = trended(factors, listing.years.numbers, rate, year)
        facts.append(
            Figure("Claims inflation", rate, Kind.SHARE, f"a year, from each loss's own year to {year}")
        )
        listing = replace(listing, amounts=listing.amounts * factors[:, None], facts=tuple(facts))
    if not stated:
        return listing
    # Inflation lifts an old year's threshold too, and below the highest one the listing has gaps.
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
    facts.append(
        Figure("Reporting threshold", threshold, Kind.MONEY, "smaller losses are in none of the figures")
    )
    return replace(
        listing,
        amounts=listing.amounts[kept],
        years=listing.years and replace(listing.years, numbers=listing.years.numbers[kept]),
        censored=None if listing.censored is None else listing.censored[kept],
        complete_from=threshold,
        facts=tuple(facts),
    )


def _price_year(reading: Reading, latest: int) -> int:
    stated = reading.inflate_to
    if stated is not None:
        if stated not in CALENDAR_YEARS:
            raise InputError(
                f"{stated:g} is not a year. Enter one such as 2027.", reading.place("inflate_to")
            )
        return int(stated)
    if (start := re.search(r"\b\d{4}\b", reading.period_from or "")) and int(start[0]) in CALENDAR_YEARS:
        return int(start[0])
    warn(
        f"{reading.place('inflation')}: The losses were brought to the prices of {latest}, the last listed "
        "year. Enter Inflate to year for a later one."
    )
    return latest
