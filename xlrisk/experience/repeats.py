"""From rows to claims: several valuations of one claim, its parts, and its recoveries."""

from dataclasses import replace

import numpy as np

from xlrisk.arrays import Indices
from xlrisk.errors import EVERY_READER, Problems, caution, warn
from xlrisk.experience.listing import Listing
from xlrisk.experience.reading import Reading
from xlrisk.losses.numerics import binned
from xlrisk.solution import Figure
from xlrisk.wording import amount, counted, listed

_MOST_REFUSED = 10


def _grouped(*columns: Indices | None) -> Indices:
    """A number for each different combination."""
    groups = None
    for column in columns:
        if column is not None:
            values, codes = np.unique(column, return_inverse=True)
            groups = (
                codes if groups is None else np.unique(groups * len(values) + codes, return_inverse=True)[1]
            )
    assert groups is not None
    return groups


def identities(listing: Listing) -> Indices:
    """A number that the rows of one claim, or of one event, share."""
    if listing.references is None or listing.rates is not None:
        return np.arange(len(listing))
    references = np.where(listing.references < 0, -1 - np.arange(len(listing)), listing.references)
    # Each party numbers its own claims, and a catalogue's event recurs in many simulated years.
    claims = _grouped(references, None if listing.by_event else listing.owners)
    if listing.years is None:
        return claims
    if listing.calendar and listing.valuations is not None:
        # One number in two years at one valuation is two claims: the numbers start afresh each year.
        valued = _grouped(claims, np.unique(listing.valuations, return_inverse=True)[1])
        afresh = _grouped(valued, listing.years).max() > valued.max()
    else:
        afresh = not listing.calendar
    return _grouped(claims, listing.years) if afresh else claims


def _last_of_each(groups: Indices) -> Indices:
    return np.sort(len(groups) - 1 - np.unique(groups[::-1], return_index=True)[1])


def at_latest(listing: Listing, reading: Reading) -> Listing:
    """Each claim's rows at its latest valuation. Without valuations, `latest` takes its last row."""
    if reading.repeats == "separate" or (listing.valuations is None and reading.repeats != "latest"):
        return listing
    claims = _grouped(identities(listing), listing.books)
    if listing.valuations is None:
        recoveries = (listing.amounts < 0).any(axis=1) & (reading.negatives is not None)
        claims = _grouped(np.where(recoveries, -1 - np.arange(len(claims)), claims))  # they replace no row
        order = np.argsort(listing.rows if listing.days is None else listing.days, kind="stable")
        kept = np.sort(order[_last_of_each(claims[order])])
        how = "the last row listed" if listing.days is None else "the row with the latest date"
    else:
        latest = np.full(claims.max() + 1, -np.inf)
        np.maximum.at(latest, claims, listing.valuations)
        kept, how = np.flatnonzero(listing.valuations == latest[claims]), "the latest valuation"
        if reading.repeats == "add":
            warn(
                f"{listing.place('valuation')}: Only the rows of each claim's latest valuation were added. "
                "If the rows are movements, and not totals to date, rename this column Notes."
            )
    if len(kept) == len(listing):
        return listing
    _warn_of_moved(listing, claims)
    return (
        listing.take(kept)
        .noted("Less earlier valuations")
        .stating(Figure("Repeated claims", how.capitalize()))
    )


def _names(listing: Listing, rows: Indices) -> str:
    assert listing.references is not None
    codes = dict.fromkeys(listing.references[rows].tolist())
    return listed([f"'{listing.reference_names[code][:40]}'" for code in codes], most=4)


def _warn_of_moved(listing: Listing, claims: Indices) -> None:
    if listing.years is not None:
        first = np.unique(claims, return_index=True)[1]
        if len(moved := np.flatnonzero(listing.years != listing.years[first][claims])):
            warn(
                f"{listing.place('reference')}: Taken as one claim each, although listed in more than one "
                f"year: {_names(listing, moved)}. If the numbers start afresh each year, make them differ."
            )


def by_their_events(listing: Listing, reading: Reading) -> Listing:
    """Once the valuations are settled, repeats are judged by event, unless it is claims that repeat."""
    events, claims = listing.event_numbers, identities(listing)
    if (
        events is None
        or listing.references is None
        or (reading.repeats != "add" and claims.max() + 1 < len(claims))
    ):
        return listing
    if claims.max() + 1 < len(claims):  # a claim's limit holds for the sum of its parts
        listing = listing.added(claims).noted("With the rows of each claim added up")
    assert listing.event_numbers is not None and listing.references is not None
    events = np.where(listing.event_numbers < 0, listing.references, listing.event_numbers)
    return replace(listing, references=events, by_event=True, valuations=None)


def adds_events(listing: Listing, reading: Reading) -> bool:
    return reading.repeats == "add" and listing.by_event and identities(listing).max() + 1 < len(listing)


def with_parts_added(listing: Listing, reading: Reading) -> Listing:
    if reading.repeats != "add":
        return listing
    if listing.years is not None:  # a claim belongs to the day of its first part
        listing = listing.take(
            np.argsort(listing.years if listing.days is None else listing.days, kind="stable")
        )
    claims = identities(listing)
    _warn_of_moved(listing, claims)
    what = "event" if listing.by_event else "claim"
    added = listing.added(claims).noted(f"With the rows of each {what} added up")
    return replace(added, events=listing.events or listing.by_event).stating(
        Figure("Repeated claims", "Added up")
    )


def repeats_warning(listing: Listing, reading: Reading) -> str:
    """What to say of rows that share a number and were left as separate claims, or ""."""
    if reading.repeats in ("add", "separate") or listing.references is None:
        return ""
    claims, sizes = identities(listing), listing.amounts.sum(axis=1)
    if not len(repeated := np.flatnonzero(np.bincount(claims)[claims] > 1)):
        return ""
    added = binned(claims, sizes, claims.max() + 1)
    cures = (
        "add, latest or separate" if listing.valuations is None else "add, if they are parts of one claim,"
    )
    message = (
        f"{listing.place('reference')}: {counted(len(repeated), 'row')} share a number "
        f"({_names(listing, repeated)}), and were taken as separate claims. The largest of the "
        f"{len(listing):,} is {amount(sizes.max())}; added up, the largest of {len(added):,} would be "
        f"{amount(added.max())}. If later rows replace earlier ones, the total is "
        f"{amount(sizes[_last_of_each(claims)].sum())} and not {amount(sizes.sum())}. Enter {cures} beside "
        "Repeated claims on Submission."
    )
    plain = (
        "Some listed losses share a claim number and were taken as separate claims, so large claims "
        "may be understated or counted twice."
    )
    return caution(message, plain, grave=True, readers=EVERY_READER)


def without_negatives(listing: Listing, reading: Reading) -> Listing:
    """Recoveries netted against their claims or left out, as asked, and otherwise refused."""
    negative = (listing.amounts < 0).any(axis=1)
    if not negative.any():
        return listing
    if reading.negatives is None:
        refuse_negatives(listing)
    if reading.negatives == "net":
        claims = identities(listing)
        netted = np.isin(claims, claims[negative])
        listing = listing.added(np.where(netted, claims, -1 - np.arange(len(listing))))
        listing = listing.noted("With recoveries netted against their claims")
    if len(left := listing.amounts[listing.amounts < 0]):
        why = " No claim of the same number is large enough to cover them." * (reading.negatives == "net")
        warn(
            caution(
                f"{reading.place('negatives')}: Left out: {counted(len(left), 'negative amount')}, of "
                f"{amount(-left.sum())} in all.{why}",
                f"Recoveries of {amount(-left.sum())} in all are not credited.",
            )
        )
    kept = (listing.amounts > 0).any(axis=1) | (listing.amounts == 0).all(axis=1)
    return replace(listing, amounts=np.maximum(listing.amounts, 0)).take(kept).noted("Without negative rows")


def refuse_negatives(listing: Listing) -> None:
    rows = np.flatnonzero((listing.amounts < 0).any(axis=1))
    with Problems() as problems:
        for count, row in enumerate(rows[:_MOST_REFUSED].tolist(), 1):
            column = int(listing.amounts[row].argmin())
            more = f" So are {len(rows) - count:,} more below." if count == _MOST_REFUSED < len(rows) else ""
            problems.add(
                f"The amount is {listing.amounts[row, column]:,.12g}, and cannot be negative.{more} If it is "
                "a recovery, enter 'net' or 'leave out' beside Negative rows on Submission.",
                listing.place(f"party {column}" if listing.joint else "loss", listing.rows[row]),
            )
