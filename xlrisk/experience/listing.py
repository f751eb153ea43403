"""What a listing says, once its cells have been read. Every fact stays with its row until a model uses it."""

import datetime
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xlrisk.arrays import Floats, Indices
from xlrisk.errors import InputError
from xlrisk.losses.numerics import binned
from xlrisk.solution import Figure

Flags = NDArray[np.bool_]

CALENDAR_YEARS = range(1800, 2200)
_MOST_CELLS = 30_000_000
_ROW_FIELDS = (
    "amounts", "rows", "years", "days", "positions", "references", "event_numbers", "valuations",
    "books", "owners", "exchange", "limits", "censored", "probabilities", "rates", "sds", "exposures",
)  # fmt: skip


@dataclass(frozen=True)
class Tally:
    """One line of the way from the rows read to the claims used: what is left after it."""

    label: str
    rows: int
    amount: float


@dataclass(frozen=True)
class Extent:
    """The first and the last loss of the whole listing, the rows that a filter leaves out included."""

    first_year: int
    last_year: int
    rows: int
    first_day: datetime.date | None = None
    last_day: datetime.date | None = None

    @classmethod
    def of(cls, years: Indices, days: Indices | None = None) -> "Extent":
        ends = () if days is None else (datetime.date.fromordinal(day) for day in (days.min(), days.max()))
        return cls(int(years.min()), int(years.max()), len(years), *ends)


def _numbered(column: str, row: int | None = None) -> str:
    return column if row is None else f"{column}, item {row + 1}"


@dataclass(frozen=True, eq=False)
class Listing:
    amounts: Floats
    """A row for each claim, event or scenario. If `joint` it has a column for each party, and else one."""
    rows: Indices
    """Where each row stood, for `place`."""
    joint: bool = False
    owners: Indices | None = None
    """The party that each row belongs to, where there is one column of amounts."""
    parties: int = 1
    absent: tuple[int, ...] = ()
    """The parties that it does not mention."""

    years: Indices | None = None
    calendar: bool = False
    """The years are calendar years, and not simulated ones."""
    dated: bool = False
    """The years were taken from dates."""
    days: Indices | None = None
    """The ordinal of each date, where every one is sure."""
    extent: Extent | None = None
    keeps_year: Callable[[int], bool] | None = None
    """False for a year that a filter took out of the period."""
    kept_days: tuple[datetime.date, datetime.date] = (datetime.date.min, datetime.date.max)
    """The first day that a filter keeps, and the day after the last."""
    year_count: float | None = None
    """The years covered, where the table itself tells."""
    positions: Indices | None = None
    """Of each row's year in the period, once that is settled."""

    references: Indices | None = None
    """Each row's position in `reference_names`, or -1 for a blank."""
    reference_names: Sequence[str] = ()
    by_event: bool = False
    """The references are those of events, each of which may have several claims."""
    event_numbers: Indices | None = None
    """As `references`, where the listing numbers both its claims and their events."""
    books: Indices | None = None
    """Rows of one party share a number here, even where the model has no use for the parties."""
    valuations: Floats | None = None
    """A later valuation has a higher number."""
    exchange: Floats | None = None
    """The deal's currency for one unit of each row's."""
    limits: Floats | None = None
    censored: Flags | None = None
    """The true loss was at least the amount listed."""

    events: bool = False
    """The rows are a catastrophe model's events."""
    probabilities: Floats | None = None
    """Each row's chance, or with `years` the chance of its year."""
    rates: Floats | None = None
    sds: Floats | None = None
    exposures: Floats | None = None
    """With `rates`, the most that each event can cost. Otherwise the size of the book in the row's year."""

    complete_from: float = 0.0
    """The reporting threshold, after inflation."""
    facts: tuple[Figure, ...] = ()
    steps: tuple[Tally, ...] = ()
    place: Callable[..., str] = _numbered
    """Given a column's key, its heading; given one of `rows` too, that cell."""

    def __len__(self) -> int:
        return len(self.amounts)

    @property
    def paid(self) -> Floats:
        """The amounts within their limits."""
        return self.amounts if self.limits is None else np.minimum(self.amounts, self.limits[:, None])

    def take(self, chosen: Any) -> "Listing":
        """Some of the rows, by a mask or by their positions."""
        columns = {name: getattr(self, name) for name in _ROW_FIELDS}
        rows = np.arange(len(self))[chosen]  # `take` gathers whole rows several times faster than indexing
        return replace(
            self, **{name: each.take(rows, 0) for name, each in columns.items() if each is not None}
        )

    def noted(self, label: str, amounts: Floats | None = None) -> "Listing":
        """The listing with a step that says what it now holds, if that has changed."""
        step = Tally(label, len(self), float((self.amounts if amounts is None else amounts).sum()))
        if self.steps and replace(self.steps[-1], label=label) == step:
            return self
        return replace(self, steps=(*self.steps, step))

    def stating(self, *facts: Figure) -> "Listing":
        return replace(self, facts=(*self.facts, *facts))

    def added(self, groups: Indices) -> "Listing":
        """One row for each group of rows, with the sum of their amounts and the other facts of its first."""
        _, first, group = np.unique(groups, return_index=True, return_inverse=True)
        if self.owners is not None and (self.owners != self.owners[first][group]).any():
            return self.spread().added(groups)
        changes: dict[str, Any] = {
            "amounts": np.column_stack([binned(group, column, len(first)) for column in self.amounts.T])
        }
        if self.censored is not None:
            changes["censored"] = binned(group, self.censored.astype(float), len(first)) > 0
        if self.limits is not None:  # often only one part states its claim's limit
            stated = np.zeros(len(first))
            np.maximum.at(stated, group, np.where(np.isinf(self.limits), 0, self.limits))
            changes["limits"] = np.where(stated > 0, stated, np.inf)
        return replace(self.take(first), **changes)

    def spread(self) -> "Listing":
        """A column for each party, in place of the column that says whose each row is."""
        if self.owners is None:
            return self
        check_size(len(self), self.parties)
        block = np.zeros((len(self), self.parties))
        block[np.arange(len(self)), self.owners] = self.amounts[:, 0]
        return replace(self, amounts=block, joint=True, owners=None)


def check_size(rows: int, parties: int) -> None:
    if rows * parties > _MOST_CELLS:
        raise InputError(
            f"{rows:,} outcomes for each of {parties:,} parties are more than the {_MOST_CELLS:,} figures "
            "that xlrisk holds. List fewer, or leave out the small claims."
        )
