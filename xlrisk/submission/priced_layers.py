"""Layers with annual terms, priced on a submission's losses beside whatever its model answers."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from xlrisk.errors import InputError, Problems, caution, placed, warn
from xlrisk.losses import Binomial, claim_count, scale
from xlrisk.sheets.sheet import Sheet
from xlrisk.solution import Column, Kind, Table
from xlrisk.submission.forms import common
from xlrisk.submission.readers.schedules import placing, read_schedule
from xlrisk.treaty.annual import AnnualLayer, parse_reinstatements, price_table
from xlrisk.treaty.exposure import Exposure
from xlrisk.wording import amount


@dataclass(frozen=True, eq=False)
class Bases:
    """A deal's losses claim by claim and as a whole, after any trend and limit that its model applies."""

    deal: Any
    trend: float
    modelled: bool
    """They were given as model text."""

    @cached_property
    def _outcomes(self) -> Exposure:
        data = self.deal.losses
        own: Exposure | None = getattr(self.deal, "claim_exposure", None)
        if getattr(self.deal, "per_claim", False):
            own = self.deal.exposure
        return own or Exposure(data.total, data.per, data.expected_claims, data.variance_to_mean or 1.0)

    @property
    def counts_outcomes(self) -> bool:
        """The model's own outcomes are claims or events."""
        return self._outcomes.expected_claims is not None

    @property
    def count_known(self) -> bool:
        given = self.deal.losses.expected_claims or getattr(self.deal, "expected_claims", None)
        return bool(given) or not self.counts_outcomes

    @cached_property
    def claims(self) -> Exposure | None:
        if self.counts_outcomes:
            return self._outcomes
        if self.deal.losses.claims is None:
            return None
        data = self.deal.losses.claims()
        size = scale(data.total, 1 + self.trend)
        return Exposure(size, data.per, data.expected_claims, data.variance_to_mean or 1.0)

    @cached_property
    def whole(self) -> Exposure:
        """A year's total, or one scenario's."""
        own = self._outcomes
        return Exposure(own.yearly(own.loss)) if self.counts_outcomes else own


@dataclass(frozen=True)
class LayersToPrice:
    sheet: str
    names: list[str | None]
    layers: list[AnnualLayer]
    bases: list[str | None]
    reinstated: list[bool]
    places: list[str]
    """Of each row's basis."""

    def exposures(self, losses: Bases) -> list[Exposure]:
        """What each layer applies to."""
        if losses.deal.losses is None:
            raise InputError(
                "Layers can only be priced on losses. Give some, or empty the sheet.", self.sheet
            )
        if not losses.count_known:
            raise InputError(
                "Annual terms need the number of claims. Enter Expected claims on Submission.", self.sheet
            )
        with Problems() as problems:
            for basis, place in zip(self.bases, self.places, strict=True):
                if basis == "per claim" and losses.claims is None:
                    problems.add(
                        "The losses are totals, with no single claims. List the claims with their years, "
                        "write the loss model as compound(count, size), or enter aggregate.",
                        place,
                    )
        return [self._exposure(row, losses) for row in range(len(self.layers))]

    def _exposure(self, row: int, losses: Bases) -> Exposure:
        claims, basis, terms = losses.claims, self.bases[row], self.layers[row]
        if claims is None or basis == "aggregate":
            return losses.whole
        summed = not losses.counts_outcomes
        whole = basis is None and summed and losses.modelled and not self.reinstated[row]
        if whole or (basis is None and summed and getattr(losses.deal, "aggregate", False)):
            each, total = (
                amount(_price(terms, on).column("Expected loss")[0]) for on in (claims, losses.whole)
            )
            taken, other = ("the year's total", "each claim")[:: 1 if whole else -1]
            now, then = (total, each) if whole else (each, total)
            warn(
                caution(
                    f"{self.places[row]}: The layer {terms.name} was priced on {taken}, at an expected loss "
                    f"of {now}. On {other} it would be {then}. Enter 'per claim' or 'aggregate' in a column "
                    "Basis.",
                    f"The layer {terms.name} is priced on {taken}, and not on {other}.",
                    grave=True,
                    readers=("client",),
                )
            )
        return losses.whole if whole else claims

    def table(self, losses: Bases) -> Table:
        exposures = self.exposures(losses)
        with placed(self.sheet):
            priced = [_price(*pair) for pair in zip(self.layers, exposures, strict=True)]
        rows = [
            [
                f"{name}: {terms}" if name else terms,
                *figures,
                "per claim" if on.expected_claims else "aggregate",
            ]
            for name, on, (terms, *figures) in zip(
                self.names, exposures, (each.rows[0] for each in priced), strict=True
            )
        ]
        bases = list({id(on): on for on in exposures}.values())
        note = " ".join([*(_basis_words(on, len(bases) == 1) for on in bases), priced[0].note])
        return replace(
            priced[0], columns=[*priced[0].columns, Column("Basis", Kind.TEXT)], rows=rows, note=note
        )


def _price(terms: AnnualLayer, on: Exposure) -> Table:
    count = (
        Binomial(1, 1.0)
        if on.expected_claims is None
        else claim_count(on.expected_claims, on.variance_to_mean)
    )
    return price_table([terms], count, on.loss)


def _basis_words(on: Exposure, every: bool) -> str:
    if on.expected_claims is None:
        return f"{'The' if every else 'Aggregate'} layers apply to the whole loss of one {on.per}."
    return (
        f"{'The layers' if every else 'Layers per claim'} apply to each {on.per}. There are "
        f"{amount(on.expected_claims)} a year, with a variance to mean of {amount(on.variance_to_mean)}."
    )


def read_pricing(sheet: Sheet, problems: Problems) -> LayersToPrice | None:
    before = len(problems.found)
    schedule = read_schedule(sheet, common.PRICING, problems)
    if len(problems.found) > before:
        return None
    table, columns = schedule.table, dict(schedule.columns)
    names, bases = columns.pop("name"), columns.pop("basis")
    layers, rows = [], range(len(table.rows))
    for index in rows:
        terms = {key: column[index] for key, column in columns.items()}
        with placing(table, "reinstatements", index):
            terms["reinstatements"] = terms["reinstatements"] and parse_reinstatements(
                terms["reinstatements"]
            )
            layers.append(AnnualLayer(**{key: value for key, value in terms.items() if value is not None}))
    reinstated = [cell is not None for cell in columns["reinstatements"]]
    places = [table.place("basis" if "basis" in table.columns else "limit", index) for index in rows]
    return LayersToPrice(sheet.name, names, layers, bases, reinstated, places) if layers else None
