"""What any answer gains from its submission: priced layers, the back-test, and the doubts weighed."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from xlrisk.errors import InputError, collecting_warnings, extended, warn
from xlrisk.experience.backtest import BackTest, Tested, comparison_chart
from xlrisk.losses import Discrete, LossData
from xlrisk.solution import Column, Edition, Figure, Kind, Section, Solution, Table
from xlrisk.submission.forms.common import POLICY_LIMIT
from xlrisk.submission.forms.form import Form
from xlrisk.submission.loss_source import LossSource
from xlrisk.submission.priced_layers import Bases, LayersToPrice
from xlrisk.treaty.briefs import return_periods
from xlrisk.treaty.metrics import cover_text
from xlrisk.wording import amount, listed

_LARGE_CLAIMS = 0.9  # the quantile above which a model without layers is tested
_MOST_EFFECTS = 3


@dataclass(frozen=True, eq=False)
class Review:
    form: Form
    source: LossSource
    pricing: LayersToPrice | None
    basis: str | None
    """The label Basis, where the model has one."""

    def _bases(self, deal: Any) -> Bases:
        return Bases(deal, self.source.reading.trend or 0.0, modelled=self.source.modelled)

    def check(self, deal: Any) -> None:
        """Refuse layers that cannot be priced on these losses."""
        if self.pricing:
            self.pricing.exposures(self._bases(deal))

    def added_to(self, solution: Solution, deal: Any) -> Solution:
        if self.source.data is None:
            return solution
        bases, tables, charts = self._bases(deal), dict(solution.tables), list(solution.charts)
        if self.pricing:
            tables["priced_layers"] = self.pricing.table(bases).sent_to(Edition.CLIENT)
        reading = self.source.reading
        if reading.profile:
            tables["risk_profile"] = reading.profile.table()
        if self.source.experience or reading.profile:
            test, layers = BackTest(self.source.experience, reading), self._tested(deal, bases)
            test.warn_of_unlisted(layers)
            if bases.claims and (
                bases.counts_outcomes
                or deal.losses.fitted
                or reading.splits_years
                or reading.exposure_history
            ):
                test.warn_of_spread(bases.claims)
            if table := test.table(layers):
                history, fitted = self.source.data.history, self.source.data.fitted
                # Simulated outcomes that are used as they stand can only agree with themselves.
                telling = fitted or bool(reading.profile or (history and not history.simulated))
                tables["back_test"] = _sent(table, solution) if telling else replace(table, printed=False)
                if (fitted or reading.profile) and (chart := comparison_chart(table)):
                    charts.append(chart)
        if self.source.subject_premium:
            tables["premium_rates"] = _rates(tables, bases, self.source.subject_premium)
        if Edition.MARKET in solution.briefs and (periods := self._return_periods(bases)):
            tables["return_periods"] = periods.sent_to(Edition.MARKET)
        own_limits = self.source.experience is not None and self.source.experience.listing.limits is not None
        if own_limits or self.source.data.claim_limit < math.inf:
            moving = "Where the losses are moved, their policy limits move with them."
            for name in tables.keys() & {"sensitivity", "sensitivity_brief"}:
                tables[name] = replace(tables[name], note=f"{tables[name].note} {moving}")
        solution = replace(solution, tables=tables, charts=charts)
        return solution if math.isinf(self.source.data.claim_limit) else _limited(solution, self.source.data)

    def _return_periods(self, bases: Bases) -> Table | None:
        """Where the listing is a catastrophe model's. Its own years count, unless the model replaces them."""
        experience, reading = self.source.experience, self.source.reading
        if experience is None:
            return None
        history = experience.record
        if history is None or not history.simulated:
            return (
                None if experience.listing.rates is None else return_periods(bases.claims, bases.whole.loss)
            )
        if experience.data.fitted or reading.expected_claims or reading.variance_to_mean is not None:
            return return_periods(bases.claims, bases.whole.loss)
        chances, years = history.chances_with_free(), (history.by_party().sum(axis=1), history.largest())
        padded = (np.pad(each, (0, len(chances) - len(each))) for each in years)
        return return_periods(bases.claims, *(Discrete.weighted(each, chances) for each in padded))

    def _tested(self, deal: Any, bases: Bases) -> list[Tested]:
        claims = bases.claims
        per_claim = self.source.reading.splits_years or (bases.counts_outcomes and self.basis != "aggregate")
        own = claims if claims and per_claim else bases.whole
        layers = [Tested(0.0, math.inf, claims or bases.whole, ceded=False)]
        edges, kept = self.form.layers(deal) if self.form.layers else (), self.form.keeps_lowest(deal)
        layers += [Tested(bottom, top, own, ceded=bool(bottom) or not kept) for bottom, top in edges]
        if self.pricing:
            with collecting_warnings():  # pricing has given them
                priced = zip(self.pricing.layers, self.pricing.exposures(bases), strict=True)
            layers += [Tested(each.attachment, each.attachment + each.limit, on) for each, on in priced]
        if deal.losses.fitted and claims and not any(layer.per_claim for layer in layers[1:]):
            large = float(f"{claims.loss.quantile(_LARGE_CLAIMS):.2g}")
            layers += [Tested(large, math.inf, claims)] if large < claims.loss.highest else []
        return list(
            {(layer.name, layer.per_claim or layer.name == "All losses"): layer for layer in layers}.values()
        )

    def weighed(self, warnings: Sequence[str], deal: Any) -> list[str]:
        """The warnings, with what the other reading would do to the answer after each that has one."""
        doubts = self.source.experience.doubts if self.source.experience else {}
        weighed = list(warnings)
        for index, warning in enumerate(warnings):
            if warning in doubts:
                words, losses = doubts[warning]
                with suppress(InputError), collecting_warnings():
                    if effects := self._effects(deal, replace(deal, losses=losses())):
                        weighed[index] = extended(warning, f"{words}, {listed(effects[:_MOST_EFFECTS])}.")
        return weighed

    def _effects(self, deal: Any, other: Any) -> list[str]:
        figures = []
        if decide := self.form.decision:
            figures.append((f"the {decide(deal).label}", decide(other).value, decide(deal).value))
        if self.pricing:
            now, then = (self.pricing.table(self._bases(each)) for each in (deal, other))
            names = [f"the expected loss to {name}" for name in now.column("Layer")]
            figures += zip(names, then.column("Expected loss"), now.column("Expected loss"), strict=True)
        return [
            f"{what} would be {amount(then)} and not {amount(now)}"
            for what, then, now in figures
            if isinstance(then, float)
            and isinstance(now, float)
            and not np.isclose(then, now, rtol=1e-3, atol=0)
        ]


def _limited(solution: Solution, losses: LossData) -> Solution:
    """With the policy limit that the claims were held to before the model saw them."""
    terms, limit = list(solution.terms), losses.claim_limit
    if all(term.label != POLICY_LIMIT.label for term in terms):
        terms.append(Figure(POLICY_LIMIT.label, limit, Kind.LIMIT, "per claim").sent_to(*Edition))
    rule = f"Count each claim only up to the policy limit of {amount(limit)}."
    settled = solution.tables.get("settlement")
    if losses.added_up and settled and max(settled.column("Loss")) > limit:
        warn(f"Each loss to settle was taken as an event, and settled in full. {rule}")
    splits = [replace(split, note=f"{split.note} {rule}".strip()) for split in solution.splits]
    return replace(solution, terms=terms, splits=splits)


def _sent(back_test: Table, solution: Solution) -> Table:
    """The market is told what the layers wanted would have paid, but not what the buyer expects of them.

    Any other layer would tell it what else was quoted or thought of.
    """
    table = back_test.sent_to(Edition.CLIENT)
    if "Burning cost" not in [column.name for column in table.columns]:
        return table
    note = "What the listed losses would have cost each layer in an average year, before any annual terms."
    wanted = [
        cover_text(excess, excess + limit)
        for order in solution.tables.values()
        if Edition.MARKET in order.editions and order.section is Section.SCHEDULE
        for limit, excess in zip(order.column("Limit"), order.column("Excess"), strict=True)
    ]
    columns = "Layer", "Basis", "Burning cost"
    return table.sent_to(
        Edition.MARKET, columns=columns, title="Burning cost", note=note, rows=["All losses", *wanted]
    )


def _rates(tables: dict[str, Table], bases: Bases, subject: float) -> Table:
    rows = [("Expected loss", bases.claims.mean if bases.claims else bases.whole.mean)]
    for key in ("rounded_parties" if "rounded_parties" in tables else "parties", "priced_layers"):
        table = tables.get(key)
        if (
            table
            and "Premium" in [column.name for column in table.columns]
            and table.columns[0].kind is Kind.TEXT
        ):
            premiums = zip(table.rows, table.column("Premium"), strict=True)
            rows += [
                (f"Premium: {row[0]}", premium) for row, premium in premiums if isinstance(premium, float)
            ]
    columns = [Column("Item", Kind.TEXT), Column("Amount", Kind.MONEY), Column("Rate", Kind.SHARE)]
    note = f"As a rate on the subject premium of {amount(subject)}."
    return Table(
        "Rates on the subject premium",
        columns,
        [(*row, row[1] / subject) for row in rows],
        Section.POSITIONS,
        note,
    )
