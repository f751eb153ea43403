"""The pool as it would be signed: rounded if asked, with its figures, today's terms and actual claims."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.errors import caution, warn
from xlrisk.models.fairporex.case import PoolCase
from xlrisk.models.fairporex.proposal import tables
from xlrisk.parties import name_key
from xlrisk.solution import Axis, Bars, Chart, Column, Kind, Section, Split, Table
from xlrisk.treaty import exhibits
from xlrisk.treaty.exposure import Exposure
from xlrisk.treaty.layers import LayerTable
from xlrisk.treaty.metrics import Positions
from xlrisk.treaty.moments import weighted
from xlrisk.treaty.rounding import round_layers
from xlrisk.treaty.settlement import decimals_of, settlement_table
from xlrisk.wording import amount, listed, percent

_FORMULA_CLOSENESS = 1e-4
_CHART_CLOSENESS = 1e-3
_UNFAIR = 0.01
_SELDOM = 0.01
_MOST_BARS = 12


def aligned(layers: LayerTable, names: Sequence[str]) -> LayerTable:
    """The members' lines in a table that a user gave, matched by name."""
    lines = dict(zip(map(name_key, layers.names), layers.shares.T, strict=True))
    own = [lines.pop(name_key(name), np.zeros(len(layers.shares))) for name in names]
    if strangers := [name for name in layers.names if name_key(name) in lines]:
        warn(
            f"The layer table names {listed(strangers)}, not among the members. Those lines are left out of "
            "the members' payments and costs. Check the spelling."
        )
    return LayerTable(tuple(names), layers.edges, np.column_stack(own))


@dataclass(frozen=True, eq=False)
class _CurvedPositions(Positions):
    """Thin layers end where losses stop mattering, so they do not show how far a payment can go on rising."""

    capacities: Mapping[str, float] = field(default_factory=dict)

    @cached_property
    def limits(self) -> Floats:
        return np.array([self.capacities.get(label, self.edges[-1]) for label in self.labels])


@dataclass(frozen=True, eq=False)
class Slip:
    """Without `Round to` the terms are the exact payments. With it they are the rounded layer table."""

    deal: PoolCase

    @cached_property
    def layers(self) -> LayerTable:
        optimum, step = self.deal.fair.layers, self.deal.round_to
        return optimum if step is None else round_layers(optimum, step)

    @property
    def curved(self) -> bool:
        """Whether `layers` only approximates the terms."""
        return self.deal.round_to is None and not self.deal.fair.linear

    @property
    def exposure(self) -> Exposure:
        return self.deal.exposure

    @property
    def subject(self) -> str:
        per = self.exposure.per
        return f"each {per} of any member" if self.deal.per_claim else f"the members' total loss per {per}"

    @property
    def basis(self) -> str:
        return f"The layers apply to {self.subject}."

    @cached_property
    def quotas(self) -> tuple[Floats, Floats] | None:
        """Each member's quota and fixed payment, if 99 losses in 100 fall in one layer above the first."""
        loss, layers = self.exposure.loss, self.layers
        if self.curved:
            return None
        layer = self._quota_layer
        if not layer or layers.tops[layer] < loss.highest:
            return None
        quotas, start = layers.shares[layer], layers.bottoms[layer]
        return quotas, layers.payments(start) - quotas * start

    @cached_property
    def _quota_layer(self) -> int:
        return int(np.searchsorted(self.layers.bottoms, self.exposure.loss.quantile(_SELDOM), "right")) - 1

    @property
    def quotas_from(self) -> float:
        return float(self.layers.bottoms[self._quota_layer])

    @property
    def below_quotas(self) -> str:
        per, start = self.exposure.per, self.quotas_from
        if self.exposure.loss.lowest >= start:
            return f"No modelled {per} is below {amount(start)}"
        chance = 1 - float(self.exposure.loss.at_least(start))
        share = f"Only {percent(chance)} of" if chance >= 1e-4 else "Next to no"
        return f"{share} {per}s are below {amount(start)}"

    def quota_terms(self) -> dict[str, Table]:
        if self.quotas is None:
            return {}
        figures = {
            Column("Quota", Kind.SHARE, total=True): self.quotas[0],
            Column("Fixed payment", Kind.MONEY): self.quotas[1],
            Column("Expected payment", Kind.MONEY, total=True): self.parties.means[: len(self.deal.pool)],
        }
        note = (
            f"A member pays its quota of {self.subject}, plus its fixed payment; a negative one is taken "
            f"off. The fixed payments add up to 0. {self.below_quotas}: there the layers that follow apply "
            "instead, so that nobody pays less than nothing. Expected payments are per "
            f"{self.exposure.period}."
        )
        return {
            "quotas": tables.by_member(
                "Quotas and fixed payments", self.layers.names, figures, Section.SCHEDULE, note
            )
        }

    @property
    def certain(self) -> str:
        lowest = self.exposure.loss.lowest
        if lowest < self.layers.tops[0] or self.quotas:
            return ""
        return f" No modelled loss is below {amount(lowest)}, so the layers under that act as fixed payments."

    def _premiums(self, layers: LayerTable) -> Floats:
        return self.exposure.frequency * self.deal.fair.priced.layer_moment(layers.bottoms, layers.tops)

    def _by_layer(self, layers: LayerTable) -> Positions:
        return Positions.by_layer(layers, self.exposure, self._premiums(layers))

    def _by_party(self, layers: LayerTable) -> Positions:
        return Positions.by_party(layers, self.exposure, self._premiums(layers) @ layers.shares)

    @cached_property
    def parties(self) -> Positions:
        if not self.curved:
            return self._by_party(self.layers)
        fair = self.deal.fair
        thin = Positions.by_party(fair.exact_layers, self.exposure, fair.premiums)
        capacities = dict(zip(fair.pool.names, fair.for_all(fair.rule.members.capacities), strict=True))
        return _CurvedPositions(**vars(thin), capacities=capacities)

    @cached_property
    def rounding(self) -> Table:
        return tables.fairness_table(self.deal, self.layers, "What rounding costs in fairness")

    @property
    def unfairness(self) -> float:
        """The most by which rounding moves the worth of a member's payments, as a share of its premium."""
        return max(abs(share or 0) for share in self.rounding.column("Of premium"))

    def schedule(self) -> dict[str, Table]:
        """`layers` is always the optimum. A rounded slip takes its place in print."""
        fair, step = self.deal.fair, self.deal.round_to
        means = "" if fair.linear else f" {tables.MEAN_SHARES}"
        if step is None:
            exact = " The members' figures in this proposal come from the exact payments." if means else ""
            note = f"Exact payments on {self.subject}, where layers attach and at some likely losses."
            return {
                "layers": fair.layers.table("Layers and lines", self.basis + means + exact + self.certain),
                "payments": tables.payments_table(fair, self._sample_losses(), note),
            }
        self._warn_of_rounding()
        cost = f"Rounding to {amount(step)} moves members' premiums by up to {percent(self.unfairness)}."
        note = f"Costs, groups and side payments in this proposal are those of the exact optimum.{means}"
        return {
            "layers": replace(
                fair.layers.table("The optimum before rounding", note), section=Section.COMPARISON
            ),
            "rounded_layers": self.layers.table("Layers and lines", f"{self.basis} {cost}{self.certain}"),
            "rounding": self.rounding,
        }

    def _sample_losses(self) -> Floats:
        loss, bottoms = (
            self.deal.fair.loss,
            self.layers.bottoms[max(self._quota_layer, 1) if self.quotas else 1 :],
        )
        likely = [float(f"{x:.3g}") for x in loss.quantile([0.1, 0.5, 0.9, 0.99, 0.995]).tolist()]
        edges = bottoms[np.linspace(0, len(bottoms) - 1, min(len(bottoms), 10)).round().astype(int)]
        losses = np.unique(np.append(np.minimum(likely, loss.highest), edges))
        return losses[losses > 0] if losses.any() else np.array([loss.mean])

    def _warn_of_rounding(self) -> None:
        pool, layers = self.deal.pool, self.layers
        if self.unfairness > _UNFAIR:
            warn(
                caution(
                    f"Rounding moves a member's premium by {percent(self.unfairness)}. Round to a smaller "
                    "amount, or refund the overpayments that are listed.",
                    f"Rounding the terms moves a member's share by up to {percent(self.unfairness)}.",
                )
            )
        most = weighted(layers.widths[:, None], layers.shares).sum(axis=0)
        for i in np.flatnonzero(most > pool.caps * (1 + 1e-9))[:10]:
            warn(
                caution(
                    f"The rounded lines of {pool.names[i]} add up to {most[i]:,.7g}, above its cap of "
                    f"{amount(pool.caps[i])}. Lower the cap a little to leave room for rounding.",
                    f"The rounded lines of {pool.names[i]} add up to more than its cap.",
                    readers=["client"],
                )
            )
        if pool.floors is not None:
            least = layers.payments(self.exposure.loss.lowest)
            if short := [pool.names[i] for i in np.flatnonzero(least < pool.floors * (1 - 1e-9))]:
                warn(
                    f"On the smallest loss, the rounded lines of {listed(short)} come to less than the "
                    "floor. Raise the floor a little to leave room for rounding."
                )
        ceilings = np.array([attitude.ceiling for attitude in pool.attitudes])
        largest = layers.payments(min(self.exposure.loss.highest, 1e300))
        if ruined := [pool.names[i] for i in np.flatnonzero(largest >= ceilings)]:
            warn(
                caution(
                    f"With fixed lines, the largest loss takes the whole wealth of {listed(ruined)}. Give a "
                    "cap below the wealth, or clear Round to and keep the exact payments.",
                    f"The largest loss would be more than {listed(ruined)} can pay.",
                    grave=True,
                    readers=["client"],
                )
            )

    def figures(self) -> dict[str, Table]:
        found = exhibits.layer_tables(self._by_layer(self.layers))
        if self.exposure.loss.lowest > self.layers.bottoms[-1] and math.isinf(self.layers.edges[-1]):
            # Every chance is 100%, which in a large pool would fill pages.
            found["layer_chances"] = replace(found["layer_chances"], printed=False)
        if self.quotas:
            found = {name: replace(table, printed=False) for name, table in found.items()}
        return found | exhibits.party_tables(self.parties)

    def expiring(self) -> dict[str, Table]:
        layers, names = self.deal.expiring, self.deal.pool.names
        if layers is None:
            return {}
        found = exhibits.expiring_tables(layers, self._by_layer(layers), self._by_party(layers), self.parties)
        title = "How fair the expiring terms are"
        return found | {"expiring_fairness": tables.fairness_table(self.deal, aligned(layers, names), title)}

    def settlement(self) -> dict[str, Table]:
        if not self.deal.claims:
            return {}
        references, amounts = zip(*self.deal.claims, strict=True)
        table = settlement_table(
            self.layers.names,
            self.deal.fair.covered if self.curved else self.layers.payments,
            amounts,
            references,
            cumulative=self.exposure.per == "year",
            claim_limit=self.deal.settled_limit,
            decimals=decimals_of(amounts),
        )
        return {"settlement": table}

    def charts(self) -> list[Chart]:
        loss, layers = self.exposure.loss, self.layers
        last = min(1.25 * layers.bottoms[-1], loss.highest)
        end = min(max(float(loss.quantile(0.999)), last, loss.mean), layers.edges[-1])
        if self.curved:
            drawn = self.deal.fair.traced(end, _CHART_CLOSENESS)
        else:
            drawn = LayerTable.of(layers.names, np.minimum(layers.edges, end), layers.shares)
        note = self.basis + (" Shares vary within a layer; their means are drawn." if self.curved else "")
        lead = (
            layers.tower("Who takes what", note) if self.quotas is None else self._quota_chart(self.quotas[0])
        )
        return [lead, *exhibits.party_charts(drawn, self.parties)]

    def _quota_chart(self, quotas: Floats) -> Chart:
        due = self.deal.due
        shown = np.sort(np.argsort(-due, kind="stable")[:_MOST_BARS])
        note = "A member whose quota is below its share of the premium makes up for it by a fixed payment."
        note += "" if len(shown) == len(due) else f" The {len(shown)} largest members are shown."
        values = {"Quota": quotas[shown].tolist(), "Share of premium": (due / due.sum())[shown].tolist()}
        names = [self.layers.names[i] for i in shown]
        return Bars("Who takes what", note, Section.SCHEDULE, Axis("Share", Kind.SHARE), names, values)

    def split(self) -> Split:
        loss, label = (
            self.exposure.loss,
            f"{'Loss' if self.deal.per_claim else 'Total loss'} per {self.exposure.per}",
        )
        size = max(float(loss.quantile(0.99)), loss.mean)
        example = min(float(f"{size:.2g}"), loss.highest)
        if not self.curved:
            layers, limit = self.layers, self.deal.settled_limit if self.deal.per_claim else math.inf
            if limit < layers.edges[-1]:
                layers = LayerTable.of(layers.names, np.minimum(layers.edges, limit), layers.shares)
            return layers.split(label, example)
        far = loss.highest if math.isfinite(loss.highest) else float(loss.quantile(1 - 1e-6))
        end = min(2 * max(far, example), self.layers.edges[-1])
        traced = self.deal.fair.traced(end, _FORMULA_CLOSENESS, [example])
        paid = dict(zip(traced.names, traced.payments(traced.edges).T.tolist(), strict=True))
        note = (
            "Payments are curves, followed here by straight lines to within 0.01% of a member's payment plus "
            "premium. FAIRPOREX_PAYMENTS gives them exactly."
        )
        return Split(label, example, traced.edges.tolist(), paid, end, note)
