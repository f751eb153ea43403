"""An answer as plain frozen data. The writers know these classes, and nothing of any model."""

import copy
import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any, Self

from xlrisk.errors import AccuracyError

Value = str | int | float | None
"""None is a figure that does not apply. Infinity is allowed, NaN never. Text may stand in any column."""


class Kind(StrEnum):
    """What a figure measures, which decides how it is shown."""

    TEXT = "text"
    COUNT = "count"
    MONEY = "money"
    LIMIT = "limit"  # money whose infinity is an open top: "Unlimited"
    CASH = "cash"  # money that changes hands: shown to the cent, or finer where it has more decimals
    SHARE = "share"  # a part of a whole, or a rate, shown in per cent
    PROBABILITY = "probability"
    YEARS = "years"
    NUMBER = "number"


class Section(StrEnum):
    """The parts of a proposal that a model fills, in their order."""

    SCHEDULE = "schedule"
    POSITIONS = "positions"
    COMPARISON = "comparison"
    SENSITIVITY = "sensitivity"
    DATA = "data"


class Edition(StrEnum):
    """A reader outside the company. Nothing reaches one until it is marked for it, by `sent_to`."""

    CLIENT = "client"
    MARKET = "market"
    MEMBERS = "members"


class _Marked:
    """The mark is no field, so it stays out of every stored form, and a changed copy must be marked again."""

    editions: Collection[Edition] = ()

    def sent_to(self, *editions: Edition) -> Self:
        marked = copy.copy(self)
        object.__setattr__(marked, "editions", (*self.editions, *editions))
        return marked


def infinity_text(kind: Kind, value: float = math.inf) -> str:
    """The word that stands for an infinite figure."""
    if value < 0:
        return "Minus infinite"
    return "Unlimited" if kind is Kind.LIMIT else "Infinite"


def _plain(value: Any, where: str) -> Value:
    if hasattr(value, "item"):
        value = value.item()
    if isinstance(value, float):
        if math.isnan(value):
            raise AccuracyError(f"{where} could not be computed. Check the size and the units of the inputs.")
        return value + 0.0  # no negative zero
    return value


@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind
    party: bool = False
    """The heading is a party's name, so a wide table may be split or turned at these columns."""
    total: bool = False
    """A proposal shows this column's sum beneath it."""


@dataclass(frozen=True)
class _Excerpt:
    columns: Sequence[int]
    rows: Collection[Value] | None
    title: str
    note: str


@dataclass(frozen=True)
class Table:
    title: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Value]]
    section: Section = Section.POSITIONS
    note: str = ""
    """What the reader needs to know to read it: per claim or per year, and what the terms mean."""
    printed: bool = True
    """False keeps a long or repeated table out of the proposal. The workbook and the JSON still hold it."""
    editions: Mapping[Edition, _Excerpt] = field(default_factory=dict, compare=False, repr=False)
    """Each edition that may show it, with the part that it may show."""

    def __post_init__(self) -> None:
        places = [f"{column.name} in the table '{self.title}'" for column in self.columns]
        rows = tuple(tuple(_plain(*cell) for cell in zip(row, places, strict=True)) for row in self.rows)
        object.__setattr__(self, "columns", tuple(self.columns))
        object.__setattr__(self, "rows", rows)

    def column(self, name: str) -> list[Any]:
        """The values under the first heading of that name."""
        position = [column.name for column in self.columns].index(name)
        return [row[position] for row in self.rows]

    def sent_to(
        self,
        *editions: Edition,
        columns: Collection[str] | None = None,
        title: str = "",
        note: str | None = None,
        rows: Collection[Value] | None = None,
    ) -> "Table":
        """Marked for these readers, with the columns that it has now or those named, but no party's.

        `rows` keeps only those that start with one of these values.
        """
        kept = [
            n
            for n, each in enumerate(self.columns)
            if columns is None or (each.name in columns and not each.party)
        ]
        excerpt = _Excerpt(kept, rows, title or self.title, self.note if note is None else note)
        return replace(self, editions={**self.editions, **dict.fromkeys(editions, excerpt)})

    def excerpt(self, edition: Edition) -> "Table":
        part = self.editions[edition]
        rows = [
            [row[n] for n in part.columns] for row in self.rows if part.rows is None or row[0] in part.rows
        ]
        return Table(part.title, [self.columns[n] for n in part.columns], rows, self.section, part.note)


@dataclass(frozen=True)
class Figure(_Marked):
    """One labelled value: a key figure, a term of the treaty, or a fact about the data."""

    label: str
    value: Value
    kind: Kind = Kind.TEXT
    note: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "value", _plain(self.value, self.label))


@dataclass(frozen=True)
class Check:
    """A condition that the answer must meet, recomputed from the answer rather than taken from the solver."""

    name: str
    residual: float
    tolerance: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "residual", abs(float(self.residual)))


def grid_check(error: float, *, several: bool = False) -> Check:
    """The limit that every model sets on the error of a sum's or a compound's grid."""
    whose = "distributions' grids" if several else "distribution's grid"
    return Check(f"Error of the loss {whose}", error, 1e-3)


def enforce(checks: Iterable[Check]) -> None:
    """Refuse an answer that fails a check."""
    for check in checks:
        if not check.residual <= check.tolerance:
            size = f"is off by {check.residual:.2g}" if math.isfinite(check.residual) else "has no result"
            raise AccuracyError(
                f"The answer is withheld: the check '{check.name}' {size}, where {check.tolerance:.2g} is "
                "allowed. Check that all amounts are in one unit, and set a limit on very heavy losses."
            )


@dataclass(frozen=True)
class Series:
    name: str
    x: Sequence[float]
    y: Sequence[float]
    style: str = "line"  # or "dashed" or "points"


@dataclass(frozen=True)
class Axis:
    label: str
    kind: Kind
    log: bool = False


@dataclass(frozen=True)
class Chart(_Marked):
    title: str
    note: str
    section: Section


@dataclass(frozen=True)
class Curves(Chart):
    """Lines or points on two axes. A jump is two points at one x."""

    x: Axis
    y: Axis
    series: Sequence[Series]
    marks: Sequence[tuple[str, float]] = ()
    """Labelled places on the x axis, such as the best barrier."""


@dataclass(frozen=True)
class Bars(Chart):
    """A group of bars for each category, with a bar for each name in `values`."""

    axis: Axis
    categories: Sequence[str]
    values: Mapping[str, Sequence[float]]


@dataclass(frozen=True)
class Tower(Chart):
    """Layers stacked between `edges` (the last may be infinite), each split by its row of `shares`."""

    names: Sequence[str]
    edges: Sequence[float]
    shares: Sequence[Sequence[float]]


@dataclass(frozen=True)
class Hierarchy(Chart):
    """Companies under their reinsurers. `parents` holds positions in `names`, and None for the top."""

    names: Sequence[str]
    parents: Sequence[int | None]
    shares: Sequence[float]


@dataclass(frozen=True)
class Split:
    """Who pays what of one loss: straight lines between `knots`, the last one carried on up to `highest`.

    The solved workbook turns these into plain formulas. A party's payments on several losses add up.
    """

    label: str
    example: float
    knots: Sequence[float]
    payments: Mapping[str, Sequence[float]]
    highest: float = math.inf
    note: str = ""


@dataclass(frozen=True)
class Statement:
    """What one member of a pool is told of its own place. It holds nothing of any other member."""

    name: str
    answer: Sequence[str]
    figures: Sequence[Figure]
    tables: Sequence[Table] = ()


@dataclass(frozen=True)
class Solution:
    """A model's whole answer. It cannot be made with a failed check."""

    model: str
    title: str
    """The kind of arrangement, such as "Cheapest layered programme"."""
    answer: Sequence[str]
    """Two to four plain sentences: the structure, its cost, and its gain against the alternative."""
    figures: Sequence[Figure]
    """Three to five key figures, for page one and the run's summary."""
    tables: Mapping[str, Table]
    """By the name that they have in the JSON. Every model has `parties`."""
    checks: Sequence[Check]
    terms: Sequence[Figure] = ()
    """The head of the treaty schedule: type, basis and the like."""
    charts: Sequence[Chart] = ()
    """The first stands on page one."""
    splits: Sequence[Split] = ()
    assumptions: Sequence[Figure] = ()
    method: Sequence[str] = ()
    limits: Sequence[str] = ()
    warnings: Sequence[str] = ()
    headline: Sequence[str] = ()
    """The labels of the figures for page one, in order, where those are not all of `figures`."""
    briefs: Mapping[Edition, Sequence[str]] = field(default_factory=dict)
    """The answer as the client and the market are told it. Without one, there is no such edition."""
    statements: Sequence[Statement] = ()
    lead: Sequence[str] = ()
    """The sentences for page one, where those are not `answer`."""

    def __post_init__(self) -> None:
        enforce(self.checks)

    @property
    def recommendation(self) -> Sequence[str]:
        return self.lead or self.answer

    @property
    def key_figures(self) -> Sequence[Figure]:
        by_label = {figure.label: figure for figure in self.figures}
        return [by_label[label] for label in self.headline] or self.figures


@dataclass(frozen=True)
class Cover:
    """What a submission says about itself."""

    title: str = ""
    client: str = ""
    currency: str = ""
    units: str = ""
    period_from: str = ""
    period_to: str = ""
    prepared_by: str = ""
    notes: str = ""
    purpose: str = ""
    data_source: str = ""
    data_date: str = ""
    assumptions_by: str = ""


@dataclass(frozen=True)
class Source:
    """A file that an answer rests on."""

    file: str
    sha256: str
    content: bytes = field(repr=False)


@dataclass(frozen=True)
class Proposal:
    """Everything that the writers need: the answer, whom it is for, and what it was computed from."""

    solution: Solution
    cover: Cover
    source: Source
    inputs: Sequence[Table] = ()
    """The submission as it was understood."""
    listing: Source | None = None
    """The `Losses file`, if there was one."""
