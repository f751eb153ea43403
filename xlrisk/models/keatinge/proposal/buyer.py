"""The programme as its buyer sees it: what it keeps, what it spends, and what that does to its bad year."""

import math
from dataclasses import dataclass

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.errors import caution, warn
from xlrisk.models.keatinge.case import KeatingeCase
from xlrisk.models.keatinge.panel import Panel
from xlrisk.solution import Column, Edition, Figure, Kind, Section, Table
from xlrisk.treaty.briefs import Order, bad_years_table
from xlrisk.treaty.expiring import PaidLayers, ceded_shares, layer_terms, premiums_paid
from xlrisk.treaty.layers import LayerTable
from xlrisk.treaty.metrics import RETURN_PERIODS, Positions
from xlrisk.wording import amount, counted, percent

_ONE_IN = f"1-in-{RETURN_PERIODS[-1]}"


@dataclass(frozen=True)
class Paid:
    """The expiring programme at its real premiums, with the buyer's own part at the buyer's loads."""

    spend: float
    retained: float
    table: Table

    @property
    def total(self) -> float:
        return self.spend + self.retained


def paid(deal: KeatingeCase, spend: float, premium: float) -> Paid | None:
    """`spend` and `premium` are the proposed programme's. None unless `Expiring` has its premiums."""
    layers, loads, own = deal.expiring, deal.loads, deal.buyer_position
    if not isinstance(layers, PaidLayers):
        return None
    ceded = ceded_shares(layers, loads.names[own])
    premiums = premiums_paid(layers, ceded)
    if premiums is None:
        return None
    if any(
        each.cover < math.inf or each.annual_deductible or each.reinstatements for each in layer_terms(layers)
    ):
        warn(
            caution(
                "The expiring layers are compared as if they had no annual terms, and free reinstatements. "
                "To allow for those terms, use the model placement.",
                "The expiring layers are compared as if they had no annual terms, and free reinstatements.",
            )
        )
    # What was above the top layer stayed with the buyer.
    edges = np.append(layers.edges, max(deal.top, layers.edges[-1]))
    wide = edges[1:] > edges[:-1]
    kept = LayerTable(("",), edges[np.append(True, wide)], np.append(1 - ceded, 1.0)[wide, None].clip(0))
    alone = Panel(("",), loads.expense_loads[[own]], loads.risk_loads[[own]])
    before, retained = float(premiums.sum()), alone.charges(kept, deal.exposure).total
    rows = [
        ("Expiring, as paid", before, retained, before + retained),
        ("Proposed", spend, premium - spend, premium),
    ]
    headings = ("Reinsurance spend", "Cost of what is kept", "Combined premium")
    columns = [Column("Programme", Kind.TEXT), *(Column(heading, Kind.MONEY) for heading in headings)]
    note = (
        f"What {loads.names[own]} keeps is costed at its own loads, so that keeping more does not pass for a "
        "saving. The proposed spend is at the reinsurers' loads, and is not a quotation."
    )
    table = Table("Against the premiums paid", columns, rows, Section.COMPARISON, note)
    return Paid(before, retained, table.sent_to(Edition.CLIENT))


@dataclass(frozen=True, eq=False)
class BuyersView:
    name: str
    layers: LayerTable
    shares: Floats
    spend: float
    bad: Floats
    """VaR with a row for each return period: gross, then net."""
    per: str
    """What the bad year's figures cover, which is a claim where no yearly ones could be had."""

    @classmethod
    def of(cls, deal: KeatingeCase, layers: LayerTable, parties: Positions, premiums: Floats) -> "BuyersView":
        own, yearly = deal.buyer_position, parties.yearly_tail
        name, bad = layers.names[own], (yearly or parties.tail)[0]
        net = bad[:, parties.labels.index(name)] if layers.shares[:, own].any() else np.zeros(len(bad))
        per, spend = "year" if yearly else deal.exposure.per, float(np.delete(premiums, own).sum())
        return cls(name, layers, layers.shares[:, own], spend, np.column_stack([bad[:, -1], net]), per)

    @property
    def gross(self) -> float:
        return float(self.bad[-1, 0])

    @property
    def net(self) -> float:
        return float(self.bad[-1, 1])

    @property
    def order(self) -> Order:
        ceded = (1 - self.shares).tolist()
        return [
            (layer, share)
            for layer, share in zip(layer_terms(self.layers), ceded, strict=True)
            if share > 1e-9
        ]

    def bad_years_table(self) -> Table:
        losses = dict(zip(("No reinsurance", "Proposed"), self.bad.T.tolist(), strict=True))
        return bad_years_table(losses, self.per, "It is after recoveries, and before the premium.")

    @property
    def retention(self) -> float:
        """What is kept in full."""
        shared = np.flatnonzero(self.shares < 1 - 1e-9)
        return float(self.layers.edges[shared[0] if len(shared) else -1])

    def structure(self, what: str) -> str:
        layers = self.layers
        others = int(layers.shares.any(axis=0).sum() - self.shares.any())
        if not others:
            return f"{self.name} should keep the whole of {what}: no sharing pays for its expenses."
        above = self.shares[layers.bottoms >= self.retention]
        low, high = percent(above.min()), percent(above.max())
        part = "none" if not above.any() else low if low == high else f"between {low} and {high}"
        placed = f"The rest goes to {counted(others, 'reinsurer')}"
        placed += (
            f", in {len(above)} layers."
            if len(above) > 1
            else "."
            if self.retention
            else ", as a quota share."
        )
        if self.retention:
            first = f"the first {amount(self.retention)} of {what}"
            return f"{self.name} keeps {first}, and {part} above that. {placed}"
        return f"{self.name} keeps {part} of {what}. {placed}"

    def spending(self, before: Paid | None) -> str:
        spends = f"It spends {amount(self.spend)} a year" if self.spend else "It spends nothing"
        against = f", against {amount(before.spend)} paid for the expiring programme" if before else ""
        return f"{spends} on reinsurance{against}."

    def bad_year(self) -> str:
        if math.isclose(self.net, self.gross, rel_tol=1e-4):
            return f"Its {_ONE_IN} {self.per} stays at {amount(self.gross)}."
        return f"Its {_ONE_IN} {self.per} falls from {amount(self.gross)} to {amount(self.net)}."

    def figures(self, per: str) -> list[Figure]:
        return [
            Figure("Retention", self.retention, Kind.LIMIT, f"kept in full, per {per}"),
            Figure("Reinsurance spend", self.spend, Kind.MONEY, "per year"),
            Figure(
                f"Net {_ONE_IN} loss", self.net, Kind.MONEY, f"per {self.per}; {amount(self.gross)} gross"
            ),
        ]
