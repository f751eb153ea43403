"""The tables and charts that a proposal shows for any layered programme."""

import math

import numpy as np

from xlrisk.errors import caution, warn
from xlrisk.parties import name_key
from xlrisk.solution import Axis, Chart, Column, Curves, Figure, Kind, Section, Series, Table, Value
from xlrisk.treaty.exposure import Exposure
from xlrisk.treaty.layers import LayerTable
from xlrisk.treaty.metrics import RETURN_PERIODS, Positions
from xlrisk.wording import amount

LIABILITY = Figure("Liability", "Several, not joint: each party is liable for its own line only")

_MOST_CURVES = 7
_RATE_NOTE = "A retention that is used up within the year, or cover with no limit, has no rate on line."
_TAIL_NOTE = "VaR is the loss that is exceeded once in that many; TVaR is the mean loss in those worst cases."


def layer_tables(layers: Positions) -> dict[str, Table]:
    """Price, odds and tail of each layer, for 100% of it."""
    note = "For 100% of each layer. Rate on line is premium over limit, and payback is its inverse."
    note += f" {_RATE_NOTE}"
    tails = [*layers.tails(), *layers.yearly_tails()]
    return {
        "layer_prices": layers.table("Price of each layer", layers.prices()[1:], Section.SCHEDULE, note),
        "layer_chances": layers.table(
            "How often each layer is hit", layers.chances(), Section.SCHEDULE, _chance_note(layers.exposure)
        ),
        "layer_tails": layers.table("Tail of each layer", tails, Section.SCHEDULE, _TAIL_NOTE, printed=False),
    }


def party_tables(parties: Positions) -> dict[str, Table]:
    """Price, odds and tail of each party that has a line, with the gross loss beneath."""
    parties = parties.held()
    exposure, section = parties.exposure, Section.POSITIONS
    note = f"Each party's figures are net: its own payments only. {_TAIL_NOTE}"
    tables = {
        "party_prices": parties.table(
            "Exposure of each party",
            parties.prices(),
            section,
            f"Over all of a party's lines together. {_RATE_NOTE}",
        ),
        "party_chances": parties.table(
            "How often each party pays", parties.chances(), section, _chance_note(exposure), printed=False
        ),
        "party_tails": parties.table(f"Gross and net, per {exposure.per}", parties.tails(), section, note),
    }
    if yearly := parties.yearly_tails():
        note = (
            f"For the total of a year's {exposure.per}s. The parties' worst years are not the same years, "
            "so their figures do not add up to the gross."
        )
        tables["party_yearly_tails"] = parties.table("Gross and net, per year", yearly, section, note)
    return tables


def _chance_note(exposure: Exposure) -> str:
    if exposure.expected_claims is None:
        return f"The chance that one {exposure.per}'s loss passes the attachment, or reaches the top."
    return (
        f"Per {exposure.per}: the chance that one {exposure.per} passes the attachment, or reaches the top. "
        "Per year: that at least one does."
    )


def expiring_comparison(expiring: Positions, proposed: Positions) -> Table:
    """Two programmes by party on the same losses, a row for each programme under each name."""
    programmes = {"Expiring": expiring, "Proposed": proposed}
    yearly = all(positions.yearly_tail is not None for positions in programmes.values())
    priced = any(positions.premiums is not None for positions in programmes.values())
    found: dict[tuple[str, str], list[Value]] = {}
    for programme, positions in programmes.items():
        tails = positions.yearly_tails() if yearly else positions.tails()
        # VaR and TVaR at the longest return period.
        measures = [*positions.prices()[:3], *tails[len(RETURN_PERIODS) - 1 :: len(RETURN_PERIODS)]]
        if priced:
            premium = Column(f"Premium per {positions.exposure.period}", Kind.MONEY)
            measures.insert(3, (premium, positions.premiums or [None] * len(positions.labels)))
        for index, label in enumerate(positions.labels):
            found[name_key(label), programme] = [values[index] for _, values in measures]
    labels: dict[str, str] = {}
    for label in [*proposed.labels[:-1], *expiring.labels]:
        labels.setdefault(name_key(label), label)
    rows = [
        [label, programme, *found.get((key, programme), [0.0] * len(measures))]
        for key, label in labels.items()
        for programme in programmes
    ]
    columns = [Column("Name", Kind.TEXT), Column("Programme", Kind.TEXT), *(column for column, _ in measures)]
    note = "Both programmes are measured on the same losses."
    return Table("Expiring and proposed, by party", columns, rows, Section.COMPARISON, note)


def expiring_tables(
    layers: LayerTable, by_layer: Positions, by_party: Positions, proposed: Positions
) -> dict[str, Table]:
    """Today's programme as it stands, its layers' figures, and its parties beside the proposed ones."""
    if by_party.exposure.loss.highest > layers.edges[-1]:
        warn(
            caution(
                f"The expiring programme ends at {amount(layers.edges[-1])}, and losses can be larger. Its "
                "premium buys less cover, so compare the row for what is not covered too.",
                "The expiring programme stops below the largest possible loss, so its premium buys less "
                "cover.",
            )
        )
    table, section = layers.table(), Section.COMPARISON
    every = [*by_layer.prices(), *by_layer.chances(), *by_layer.tails(), *by_layer.yearly_tails()]
    return {
        "expiring_layers": Table("The expiring programme", table.columns, table.rows, section),
        "expiring_layer_prices": by_layer.table(
            "Price of each expiring layer", by_layer.prices()[1:], section, "For 100% of each layer."
        ),
        "expiring_layer_figures": by_layer.table("Expiring layers in full", every, section, printed=False),
        "expiring_comparison": expiring_comparison(by_party, proposed),
    }


def party_charts(layers: LayerTable, parties: Positions) -> list[Chart]:
    """Payments against loss, and the gross and net exceedance curves, for the largest parties."""
    loss, per = parties.exposure.loss, parties.exposure.per
    held = np.flatnonzero(layers.shares.any(axis=0))
    shown = np.sort(held[np.argsort(-parties.means[held], kind="stable")[:_MOST_CURVES]])
    note = "" if len(shown) == len(held) else f"The {len(shown)} parties with the most expected loss."
    end = layers.edges[-1]
    if math.isinf(end):
        end = max(1.5 * layers.bottoms[-1], float(loss.quantile(0.999))) or loss.highest or 1.0
    amounts = np.append(layers.bottoms, end)
    chances = np.geomspace(0.99, 1e-4 if parties.exposure.expected_claims else 1e-3, 160)
    gross = loss.quantile(1 - chances)
    paid, net = layers.payments(amounts), layers.payments(gross)
    median = loss.quantile(0.5)
    wide = median > 0 and gross[-1] > min(100 * median, 8 * net[-1].max())
    return [
        Curves(
            "What each party pays",
            f"Payments on one {per}'s loss. {note}".strip(),
            Section.POSITIONS,
            Axis(f"Loss per {per}", Kind.MONEY),
            Axis("Payment", Kind.MONEY),
            [Series(layers.names[i], amounts.tolist(), paid[:, i].tolist()) for i in shown],
        ),
        Curves(
            "Gross and net exceedance",
            f"The chance that a {per}'s loss, or a party's part of it, exceeds an amount. {note}".strip(),
            Section.POSITIONS,
            Axis(f"Loss per {per}", Kind.MONEY, log=bool(wide)),
            Axis("Chance of exceeding", Kind.PROBABILITY, log=True),
            [
                Series("Gross", gross.tolist(), chances.tolist(), "dashed"),
                *(Series(layers.names[i], net[:, i].tolist(), chances.tolist()) for i in shown),
            ],
        ),
    ]
