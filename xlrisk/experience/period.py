"""The years that a listing covers, the loss-free ones too, and the year that each claim falls in."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from xlrisk.arrays import Floats, Indices
from xlrisk.errors import InputError, caution, warn
from xlrisk.experience.listing import CALENDAR_YEARS, Extent, Listing
from xlrisk.experience.reading import Reading
from xlrisk.wording import amount, counted, listed

_DAY = datetime.timedelta(1)
_UNLIKELY = 0.01  # a wait for a loss with less chance than this was not observed
_MATERIAL = 0.02  # of the period
_ENTER_DATES = "Data from and Data to on Submission settle it."


@dataclass(frozen=True)
class OtherPeriod:
    """A period that the listing may cover instead."""

    before: str
    count: float
    cure: str = _ENTER_DATES


@dataclass(frozen=True, eq=False)
class Period:
    numbers: Indices
    """Of each year: its own number, or the calendar year in which it starts."""
    lengths: Floats
    count: float
    """The years covered. Any beyond those in `numbers` were loss-free."""
    names: Sequence[str] = ()
    span: str = ""
    other: OtherPeriod | None = None

    @property
    def unnumbered(self) -> float:
        return max(self.count - float(self.lengths.sum()), 0.0)


def in_period(listing: Listing, reading: Reading) -> tuple[Listing, Period]:
    """The claims that fall in the period, each with its position in it."""
    assert listing.years is not None
    extent = listing.extent or Extent.of(listing.years, listing.days)
    bounds = None
    if listing.calendar and listing.probabilities is None:
        bounds = _bounds(listing, extent, reading)
    if bounds is None:
        period = _counted(listing, extent, reading)
        return replace(listing, positions=np.searchsorted(period.numbers, listing.years)), period
    anchor, start, end = bounds
    first_kept, end_kept = listing.kept_days
    if max(start, first_kept) < min(end, end_kept):
        if first_kept > start:  # the years of an exposure history stay as they are
            start = first_kept
            anchor = _anniversary(anchor, start) if reading.exposure_history else start
        if end_kept < end:
            end, reading = end_kept, replace(reading, data_to=end_kept - _DAY)
    edges = [_shifted(anchor, years) for years in range(int(np.ceil(_years_between(anchor, end))) + 1)]
    days = np.array([edge.toordinal() for edge in edges])
    lengths = np.diff(np.clip(days, start.toordinal(), end.toordinal())) / np.diff(days)
    numbers = anchor.year + np.arange(len(lengths))
    if listing.days is None:
        positions = listing.years - anchor.year
        inside = (positions >= 0) & (positions < len(numbers))
    else:
        positions = np.searchsorted(days, listing.days, side="right") - 1
        inside = (listing.days >= start.toordinal()) & (listing.days < end.toordinal())
    whole = _is_new_year(anchor)
    names = [str(year) if whole else f"{year}/{(year + 1) % 100:02}" for year in numbers.tolist()]
    plain = _is_new_year(start) and _is_new_year(end)
    span = f"{start.year} to {end.year - 1}" if plain else f"{start} to {end - _DAY}"
    _check_outside(inside, span, reading)
    if listing.days is not None and any(_anniversary(day, anchor) == anchor for day in reading.inceptions):
        listing = replace(
            listing, years=anchor.year + positions
        )  # inflation then runs from renewal to renewal
    if listing.keeps_year and not (kept := np.array(list(map(listing.keeps_year, numbers.tolist())))).all():
        kept[positions[inside]] = True
        numbers, lengths, names = numbers[kept], lengths[kept], list(compress(names, kept))
        positions, span = (np.cumsum(kept) - 1)[positions.clip(0, len(kept) - 1)], listed(names, most=20)
    period = Period(numbers, lengths, float(lengths.sum()), names, span)
    listing = replace(listing, positions=positions).take(inside).noted("Less claims outside the period")
    return listing, replace(period, other=_other(listing, extent, reading, period, start, end))


def _is_new_year(day: datetime.date) -> bool:
    return (day.month, day.day) == (1, 1)


def _shifted(day: datetime.date, years: float) -> datetime.date:
    whole = int(years // 1)
    day = datetime.date(day.year + whole, day.month, 1) + (day.day - 1) * _DAY
    return day + round((years - whole) * (_shifted(day, 1) - day).days) * _DAY if years % 1 else day


def _years_between(start: datetime.date, end: datetime.date) -> float:
    whole = end.year - start.year - (_shifted(start, end.year - start.year) > end)
    before, after = _shifted(start, whole), _shifted(start, whole + 1)
    return whole + (end - before) / (after - before)


def _anniversary(of: datetime.date, day: datetime.date) -> datetime.date:
    """The latest that is not after `day`."""
    return _shifted(of, _years_between(of, day) // 1)


def _unlikely(wait: float, years: float, rows: int) -> bool:
    """Whether so long a stretch at one end of the period would hardly be without a loss."""
    return bool((1 - min(wait / years, 1)) ** rows < _UNLIKELY)


def _natural_start(extent: Extent, inception: datetime.date | None) -> datetime.date:
    """The last 1 January or renewal before the first loss. After too long a wait, that loss's month."""
    first, last = extent.first_day, extent.last_day
    assert first and last
    start = datetime.date(first.year, 1, 1)
    if inception:
        start = max(start, _anniversary(inception, first))
    if _unlikely(_years_between(start, first), _years_between(start, last + _DAY), extent.rows):
        return max(start, first.replace(day=1))
    return start


def _only(days: Sequence[datetime.date]) -> datetime.date | None:
    return days[0] if len(days) == 1 else None


def _bounds(
    listing: Listing, extent: Extent, reading: Reading
) -> tuple[datetime.date, datetime.date, datetime.date] | None:
    """The day from which years are counted, the first day, and the day after the last.

    None where only `Years` tells, and the listing's calendar years are as good as any.
    """
    start, end, years = reading.data_from, reading.data_to and reading.data_to + _DAY, reading.years
    if start and end and years and abs(_years_between(start, max(start, end)) - years) > _MATERIAL:
        raise InputError(
            f"Years is {years:g}, but Data from and Data to are {amount(_years_between(start, end))} years "
            "apart. Clear the cell.",
            reading.place("years"),
        )
    if years and (start or end):
        if years > len(CALENDAR_YEARS):
            raise InputError(f"Years is {years:g}, which is too many. Correct it.", reading.place("years"))
        start, end = (start, end or _shifted(start, years)) if start else (end and _shifted(end, -years), end)
    elif years:
        first, last = extent.first_day, extent.last_day
        if not (first and last) or extent.last_year - extent.first_year + 1 <= years:
            return None
        starts = (_natural_start(extent, _only(reading.inceptions)), first.replace(day=1), first)
        start = next((each for each in starts if last < _shifted(each, years)), None)
        return (start, start, _shifted(start, years)) if start else None
    known = reading.exposure_history.years if reading.exposure_history else np.empty(0, dtype=np.intp)
    find = _by_year if listing.days is None else _by_day
    anchor, first, last = find(listing, extent, reading, start, end)
    if len(known) and not start and known.min() < anchor.year:
        anchor = first = _shifted(anchor, int(known.min()) - anchor.year)
    if len(known) and not end:
        # A history often ends with the year to be covered, which has had no time for a loss.
        covered = known[known < (reading.inception_year or np.inf)].max(initial=0)
        beyond = _shifted(anchor, max(int(covered) + 1 - anchor.year, 0))
        last = max(last, min([beyond, *(day + _DAY for day in reading.as_at[:1])]))
    if first >= last:
        raise InputError(
            f"The period would run from {first} to {last - _DAY}. Correct Data from or Data to.",
            reading.place("data_to" if end else "data_from"),
        )
    return anchor, first, last


def _by_day(
    listing: Listing, extent: Extent, reading: Reading, start: datetime.date | None, end: datetime.date | None
) -> tuple[datetime.date, datetime.date, datetime.date]:
    assert extent.last_day
    anchor = start
    if not start:
        anchor = start = _natural_start(extent, inception := _only(reading.inceptions))
        if reading.exposure_history and inception and not _is_new_year(start):
            anchor = _anniversary(inception, start)  # a late first loss does not shift the history's years
        elif reading.exposure_history and not _is_new_year(start):
            warn(
                f"{listing.place('year')}: The listing was taken to start on {start}, and each year of the "
                "exposure history to run from that day of the year. If those are calendar years, enter 1 "
                "January as Data from."
            )
        if any(_natural_start(extent, day) != start for day in reading.inceptions):
            warn(
                f"{reading.place('period_from')}: The date can be read in two ways, so the listing's years "
                f"were counted from {start}. Write it as 2027-07-01, or enter Data from."
            )
    assert anchor
    if not end:
        end = _shifted(_anniversary(anchor, extent.last_day), 1)
        if (as_at := _only(reading.as_at)) and as_at >= extent.last_day:
            end = min(end, as_at + _DAY)
        elif any(day + _DAY < end for day in reading.as_at):
            why = "is before the last loss" if as_at else "can be read in two ways"
            warn(
                f"{reading.place('data_date')}: The date {why}, so the listing was taken to run to "
                f"{end - _DAY}. Enter Data to if it ends sooner."
            )
    return anchor, start, end


def _by_year(
    listing: Listing, extent: Extent, reading: Reading, start: datetime.date | None, end: datetime.date | None
) -> tuple[datetime.date, datetime.date, datetime.date]:
    """A column of years holds treaty years if the period starts in mid-year and they fit it."""
    if not start:
        start = datetime.date(extent.first_year, 1, 1)
        renewals = [day for day in reading.inceptions if end and _anniversary(day, end) == end]
        if end and renewals and extent.last_year < end.year and not listing.dated:
            start = _shifted(end, extent.first_year - end.year)
    treaty = not listing.dated and (not end or _shifted(start, extent.last_year - start.year) < end)
    anchor = start if treaty else datetime.date(start.year, 1, 1)
    return anchor, start, end or _shifted(anchor, extent.last_year + 1 - anchor.year)


def _check_outside(inside: np.ndarray, span: str, reading: Reading) -> None:
    place = reading.place("data_from" if reading.data_from else "data_to")
    if not inside.any():
        raise InputError(f"No listed loss falls in the period {span}. Correct the dates.", place)
    if not inside.all():
        warn(f"{place}: Left out: {counted(int((~inside).sum()), 'loss', 'losses')} outside {span}.")


def _other(
    listing: Listing,
    extent: Extent,
    reading: Reading,
    period: Period,
    start: datetime.date,
    end: datetime.date,
) -> OtherPeriod | None:
    """The likeliest way in which a period that was not stated is wrong."""
    assert listing.positions is not None
    count, hit = period.count, np.unique(listing.positions)
    place, taken = listing.place("year"), f"The listing was taken to cover {period.span}"
    if not (reading.data_to or reading.years):
        for as_at in reading.as_at[:1]:
            later = _years_between(start, as_at + _DAY) - count
            # So long a silence in a busy listing only means that it was drawn up some time after its end.
            if later >= 1 or (
                later > _MATERIAL * count and not _unlikely(later, count + later, len(listing))
            ):
                words = f"{taken}. If the time from there to the Data date was loss-free"
                return OtherPeriod(f"{reading.place('data_date')}: {words}", count + later)
            if listing.days is None and -1 < later < -_MATERIAL * count:
                words = f"{taken}. If its last year ends at the Data date"
                return OtherPeriod(f"{reading.place('data_date')}: {words}", count + later)
        if extent.last_day and extent.last_day < end:
            silent = _years_between(extent.last_day, end - _DAY)
            if silent > _MATERIAL * count and _unlikely(silent, count, extent.rows):
                words = f"{taken}, but has no loss after {extent.last_day}. If it ends there"
                return OtherPeriod(f"{place}: {words}", count - silent)
    if reading.data_from or reading.years or len(hit) == len(period.numbers):
        return None
    free = np.setdiff1d(np.arange(len(period.numbers)), hit)
    if reading.data_to:
        free = free[free < hit[-1]]
    if not len(free):
        return None
    gaps = listed([period.names[position] for position in free])
    words = f"No loss is listed in {gaps}, which count as loss-free. If the listing does not cover them"
    cure = "Years, or Data from and Data to, on Submission settle it."
    return OtherPeriod(f"{place}: {words}", count - float(period.lengths[free].sum()), cure)


def _check_stated(stated: float, years: Indices, span: int, dated: bool, place: str) -> None:
    distinct = len(np.unique(years))
    # A period that starts in mid-year touches one calendar year more than it lasts.
    if stated < distinct and (not dated or stated <= distinct - 2):
        raise InputError(
            f"Years is {stated:g}, but the listing has losses in {counted(distinct, 'year')}. Correct it.",
            place,
        )
    if stated < span - dated:
        warn(
            f"{place}: Years is {stated:g}, but the listing runs from {years.min()} to {years.max()}. Check "
            "it."
        )


def simulated_count(years: Indices, stated: float | None, column: str, label: str, last: int = 0) -> float:
    """`stated`, or else as many years as they are numbered up to, with a warning if that is a guess."""
    last = max(last, int(years.max()))
    span = last + 1 - min(int(years.min()), 1)
    if stated is not None:
        _check_stated(stated, years, span, False, label)
    elif span > (distinct := len(np.unique(years))):
        warn(
            caution(
                f"{column}: The listing has losses in {distinct:,} years, numbered up to {last:,}, and was "
                f"taken to cover {span:,}. Enter the number of years that it covers beside Years on "
                "Submission.",
                "The number of simulated years was inferred. If there were more, the losses are overstated.",
            )
        )
    return stated or span


def _counted(listing: Listing, extent: Extent, reading: Reading) -> Period:
    """As many years as the table or `Years` says, with no dates for their start and end."""
    assert listing.years is not None
    numbers, label = np.unique(listing.years), reading.place("years")
    first, last = extent.first_year, extent.last_year
    if listing.year_count or listing.probabilities is not None:
        count = listing.year_count or len(numbers)
    elif not listing.calendar or reading.years is None:
        count = simulated_count(listing.years, reading.years, listing.place("year"), label, last)
    else:
        count = reading.years
        _check_stated(count, listing.years, last + 1 - first, listing.dated, label)
        known = np.union1d(
            np.arange(first, last + 1),
            reading.exposure_history.years if reading.exposure_history else [first],
        )
        numbers = (
            known if len(known) <= count else np.arange(first, last + 1) if last - first < count else numbers
        )
    if not listing.calendar:
        return Period(numbers, np.ones(len(numbers)), count)
    return Period(numbers, np.ones(len(numbers)), count, list(map(str, numbers)), f"{first} to {last}")
