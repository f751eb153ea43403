"""The figures that a market reads off a layer table, by layer and by party."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.errors import InputError, caution, warn
from xlrisk.losses import Loss
from xlrisk.solution import Column, Kind, Section, Table, Value
from xlrisk.treaty.exposure import Exposure
from xlrisk.treaty.layers import LayerTable, uncovered_name
from xlrisk.treaty.moments import LayerMoments, weighted
from xlrisk.treaty.yearly import yearly_tail
from xlrisk.wording import amount

RETURN_PERIODS = (10, 100, 200)
_LEVELS = 1 - 1 / np.array(RETURN_PERIODS)

Measures = list[tuple[Column, Sequence[Value]]]


def cover_text(bottom: float, top: float) -> str:
    """A layer as the market writes it: 4,000,000 xs 1,000,000."""
    return f"{_term(top - bottom).capitalize()} xs {_term(bottom)}"


def _term(value: float) -> str:
    """An amount that was typed or rounded for a treaty is written whole."""
    short = f"{value:,.7g}"
    whole = (
        value < 1e7 and "e" not in short and math.isclose(float(short.replace(",", "")), value, rel_tol=1e-12)
    )
    return short if whole else amount(value)


@dataclass(frozen=True, eq=False)
class Positions:
    """Holdings in a stack of layers: `shares` has a row for each layer and a column for each of `labels`."""

    heading: str
    labels: Sequence[str]
    edges: Floats
    shares: Floats
    exposure: Exposure
    premiums: Sequence[float | None] | None = None

    @classmethod
    def by_layer(cls, layers: LayerTable, exposure: Exposure, premiums: Floats | None = None) -> "Positions":
        labels = [cover_text(*span) for span in zip(layers.bottoms, layers.tops, strict=True)]
        charged = None if premiums is None else premiums.tolist()
        return cls("Layer", labels, layers.edges, np.eye(len(labels)), exposure, charged)

    @classmethod
    def by_party(cls, layers: LayerTable, exposure: Exposure, premiums: Floats | None = None) -> "Positions":
        """Each party net, then any loss above the top layer, then the gross loss."""
        labels, edges, shares = list(layers.names), layers.edges, layers.shares
        if exposure.loss.highest > edges[-1]:
            labels.append(uncovered_name(labels))
            edges, shares = np.append(edges, np.inf), np.pad(shares, (0, 1))
            shares[-1, -1] = 1
        charged: list[float | None] | None = None
        if premiums is not None:
            charged = [*premiums.tolist(), *[None] * (len(labels) - len(premiums)), float(premiums.sum())]
        shares = np.column_stack([shares, np.ones(len(shares))])
        return cls("Name", [*labels, "Gross (all together)"], edges, shares, exposure, charged)

    def held(self) -> "Positions":
        """Those that have a share of some layer."""
        kept = np.flatnonzero(self.shares.any(axis=0)).tolist()
        if len(kept) == len(self.labels):
            return self
        premiums = None if self.premiums is None else [self.premiums[i] for i in kept]
        labels = [self.labels[i] for i in kept]
        return replace(self, labels=labels, shares=self.shares[:, kept], premiums=premiums)

    @cached_property
    def _moments(self) -> LayerMoments:
        return LayerMoments.of(self.exposure, self.edges)

    @cached_property
    def means(self) -> Floats:
        return self._moments.means(self.shares).sum(axis=0)

    @cached_property
    def deviations(self) -> Floats:
        return np.sqrt(self._moments.variances(self.shares))

    @cached_property
    def limits(self) -> Floats:
        """The most that each can pay of one loss."""
        return weighted(np.diff(self.edges)[:, None], self.shares).sum(axis=0)

    @cached_property
    def tail(self) -> tuple[Floats, Floats]:
        """VaR and TVaR of one loss, with a row for each return period.

        Every position rises with the loss, so its quantile is its payment on the loss's quantile.
        """
        loss, bottoms, tops = self.exposure.loss, self.edges[:-1], self.edges[1:]
        quantiles = loss.quantile(_LEVELS)[:, None]
        var = np.clip(quantiles - bottoms, 0, tops - bottoms) @ self.shares
        beyond = loss.layer_moment(np.clip(quantiles, bottoms, tops), tops) / (1 - _LEVELS[:, None])
        return var, var + np.array([weighted(row[:, None], self.shares).sum(axis=0) for row in beyond])

    @cached_property
    def yearly_tail(self) -> tuple[Floats, Floats] | None:
        """As `tail`, for the total of a year's claims. None where the loss comes only once."""
        if self.exposure.expected_claims is None:
            return None
        var, tvar = np.zeros((2, len(_LEVELS), len(self.labels)))
        knots = self.edges[np.isfinite(self.edges)]
        slopes = np.pad(self.shares, ((0, len(knots) - len(self.shares)), (0, 0)))
        try:
            for position in np.flatnonzero(self.means > 0):
                var[:, position], tvar[:, position] = yearly_tail(
                    self.exposure, knots, slopes[:, position], float(self.means[position]), _LEVELS
                )
        except InputError as error:
            warn(
                caution(
                    f"VaR and TVaR are given per {self.exposure.per} only, not per year. {error.reason}",
                    f"The figures for bad outcomes are per {self.exposure.per}, and not per year.",
                )
            )
            return None
        return var, tvar

    def prices(self) -> Measures:
        per = f"per {self.exposure.period}"
        measures: Measures = [
            (Column(f"Limit per {self.exposure.per}", Kind.LIMIT), self.limits.tolist()),
            (Column(f"Expected loss {per}", Kind.MONEY), self.means.tolist()),
            (Column(f"Standard deviation {per}", Kind.MONEY), self.deviations.tolist()),
        ]
        if self.premiums is None:
            return measures
        rates = list(map(_rate_on_line, self.premiums, self.limits.tolist(), self.shares[0] > 0))
        payback = Column(f"Payback in {self.exposure.period}s", Kind.YEARS)
        return [
            *measures,
            (Column(f"Premium {per}", Kind.MONEY), self.premiums),
            (Column("Rate on line", Kind.SHARE), rates),
            (payback, [1 / rate if rate else None for rate in rates]),
        ]

    def chances(self) -> Measures:
        exposure, held = self.exposure, self.shares > 0
        first, last = _atoms_at(self.edges, exposure.loss)
        top = np.where(held, first[1:, None], 0).max(axis=0)
        bottom = np.where(held, last[:-1, None], math.inf).min(axis=0)
        ends = (top > 0) & np.isfinite(top)
        attaching = exposure.loss.sf(bottom)
        exhausting = exposure.loss.at_least(np.where(ends, top, 0))
        bases = {exposure.per: (attaching, exhausting)}
        if exposure.expected_claims is not None:
            bases["year"] = (exposure.chance_in_period(attaching), exposure.chance_in_period(exhausting))
        measures: Measures = []
        for per, (attaches, exhausts) in bases.items():
            closed = [chance if end else None for chance, end in zip(exhausts.tolist(), ends, strict=True)]
            measures.append((Column(f"Chance of attaching per {per}", Kind.PROBABILITY), attaches.tolist()))
            measures.append((Column(f"Chance of exhausting per {per}", Kind.PROBABILITY), closed))
        return measures

    def tails(self) -> Measures:
        return _tail_measures(self.tail, self.exposure.per)

    def yearly_tails(self) -> Measures:
        return [] if self.yearly_tail is None else _tail_measures(self.yearly_tail, "year")

    def table(
        self, title: str, measures: Measures, section: Section, note: str = "", *, printed: bool = True
    ) -> Table:
        columns, values = zip(*measures, strict=True)
        rows = list(zip(self.labels, *values, strict=True))
        return Table(title, [Column(self.heading, Kind.TEXT), *columns], rows, section, note, printed)

    def full_table(self) -> Table:
        """Every measure in one wide table, as a cell gives it."""
        measures = [*self.prices(), *self.chances(), *self.tails(), *self.yearly_tails()]
        return self.table("Treaty figures", measures, Section.POSITIONS)


def _atoms_at(edges: Floats, loss: Loss) -> tuple[Floats, Floats]:
    """The least and the greatest outcome that only rounding parts from each edge, or else the edge itself.

    A scenario of 0.1 + 0.2 exhausts a layer that ends at 0.3, and does not attach the next.
    """
    amounts = np.concatenate([[-math.inf], loss.atoms()[0], [math.inf]])
    first = amounts[np.searchsorted(amounts, edges * (1 - 1e-14))]
    last = amounts[np.searchsorted(amounts, edges * (1 + 1e-14), "right") - 1]
    return np.minimum(first, edges), np.maximum(last, edges)


def _rate_on_line(premium: float | None, limit: float, from_the_ground: bool) -> float | None:
    """None where it means nothing: without a limit, or for a retention that is used up many times a year."""
    if premium is None or not 0 < limit < math.inf or (from_the_ground and premium > limit):
        return None
    return premium / limit


def _tail_measures(tail: tuple[Floats, Floats], per: str) -> Measures:
    return [
        (Column(f"{name} 1 in {period} {per}s", Kind.MONEY), row.tolist())
        for name, rows in zip(("VaR", "TVaR"), tail, strict=True)
        for period, row in zip(RETURN_PERIODS, rows, strict=True)
    ]
