"""The structure, its terms and its losses. Nothing here shows a price."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.losses.numerics import tidied
from xlrisk.models.insured import basis_sentence
from xlrisk.models.placement.case import PlacementCase
from xlrisk.models.placement.quotes import limit_of, reinsurers_of
from xlrisk.parties import name_key
from xlrisk.solution import Axis, Column, Curves, Edition, Kind, Section, Series, Split, Table
from xlrisk.treaty.annual import AnnualLayer
from xlrisk.treaty.briefs import bad_years_table, reinstatement_words
from xlrisk.treaty.layers import LayerTable
from xlrisk.treaty.metrics import RETURN_PERIODS
from xlrisk.treaty.settlement import decimals_of, settlement_table
from xlrisk.wording import amount, counted, listed, percent

TERM_COLUMNS = (
    Column("Layer", Kind.TEXT),
    Column("Placed", Kind.SHARE),
    Column("Reinstatements", Kind.TEXT),
    Column("Annual deductible", Kind.MONEY),
    Column("Annual limit", Kind.LIMIT),
)


def layer_labels(deal: PlacementCase) -> list[str]:
    """Of the quoted layers. Those that differ only in their annual terms are numbered."""
    names = [layer.name for layer in deal.quoted_layers]
    counts = Counter(names)
    return [
        f"{name} (option {names[:place].count(name) + 1})" if counts[name] > 1 else name
        for place, name in enumerate(names)
    ]


def held(deal: PlacementCase) -> tuple[list[str], Floats]:
    """The reinsurers with a line, and their lines: a row for each layer on offer and a column for each."""
    names, owners = reinsurers_of(deal.quotes)
    lines = np.zeros((len(deal.offers.layers), len(names)))
    np.add.at(lines, (deal.offers.places, np.array(owners)), deal.purchase.lines)
    kept = np.flatnonzero(lines.any(axis=0))
    return [names[i] for i in kept], lines[:, kept]


def buyer_name(deal: PlacementCase) -> str:
    name, taken = "Retained", {name_key(quote.reinsurer) for quote in deal.quotes}
    while name_key(name) in taken:
        name += " by the buyer"
    return name


def bought(deal: PlacementCase) -> list[tuple[AnnualLayer, float]]:
    """Each layer with a line, from the lowest, and the share of it that is placed."""
    shares = deal.purchase.cover.tolist()
    return [(layer, share) for layer, share in zip(deal.quoted_layers, shares, strict=False) if share]


def structure(deal: PlacementCase) -> LayerTable:
    """Who has which share of each slice of a loss, with all that is unplaced left to the buyer."""
    names, lines = held(deal)
    spans = tidied(np.array([(each.attachment, each.attachment + each.limit) for each in deal.offers.layers]))
    edges = np.unique(np.r_[0.0, spans[lines.any(axis=1)].ravel(), math.inf])
    shares = ((spans[:, 0] <= edges[:-1, None]) & (edges[:-1, None] < spans[:, 1])) @ lines
    kept = np.maximum(1 - shares.sum(axis=1), 0).round(9)
    if len(edges) > 2 and edges[-2] >= deal.exposure.loss.highest and kept[-1] == 1:
        edges, shares, kept = edges[:-1], shares[:-1], kept[:-1]
    return LayerTable.of([buyer_name(deal), *names], edges, np.column_stack([kept, shares]))


def terms_table(deal: PlacementCase) -> Table:
    """Every quoted layer, so that the options can be told apart."""
    years = deal.years
    rows: list[list[Any]] = []
    for place, (label, layer) in enumerate(zip(layer_labels(deal), deal.quoted_layers, strict=True)):
        paid = -years.effects[:, [place]].toarray()[:, 0]
        used_up = years.chances @ (paid >= layer.cover * (1 - 1e-12)) if layer.cover < math.inf else None
        terms = reinstatement_words(layer), layer.annual_deductible or None, layer.cover
        odds = years.expected_recoveries[place], min(years.chances @ (paid > 0), 1.0), used_up
        rows.append([label, deal.purchase.cover[place], *terms, *odds])
    columns = [
        *TERM_COLUMNS,
        Column("Expected recovery", Kind.MONEY),
        Column("Chance of paying", Kind.PROBABILITY),
        Column("Chance of exhausting", Kind.PROBABILITY),
    ]
    note = (
        "Per year, for 100% of each layer. A layer is exhausted when it has paid its annual limit. "
        "Reinstatements are pro rata to amount, not to time."
    )
    table = Table("The quoted layers and their terms", columns, rows, Section.SCHEDULE, note)
    return table.sent_to(Edition.CLIENT)


def _yearly(deal: PlacementCase) -> dict[str, Floats]:
    """What the buyer is left with in each year, and what each reinsurer pays."""
    names, lines = held(deal)
    paid = {
        name: -(deal.years.effects @ np.append(own, 0 * own))
        for name, own in zip(names, lines.T, strict=True)
    }
    return {buyer_name(deal): deal.years.gross - sum(paid.values()), **paid}


def parties_table(deal: PlacementCase) -> Table:
    years, period = deal.years, deal.return_period
    limits = [
        sum(line * limit_of(layer) for line, layer in zip(own, deal.offers.layers, strict=True) if line)
        for own in held(deal)[1].T
    ]
    amounts = [*_yearly(deal).items(), ("Gross (all together)", years.gross)]
    rows: list[list[Any]] = [
        [name, limit, years.mean(each), math.sqrt(years.variance(each)), *years.tail(each, period)]
        for (name, each), limit in zip(amounts, [None, *limits, None], strict=True)
    ]
    headings = ("Expected loss", "Standard deviation", f"VaR 1 in {period:,.6g}", f"TVaR 1 in {period:,.6g}")
    columns = [
        Column("Name", Kind.TEXT),
        Column("Limit", Kind.LIMIT),
        *(Column(h, Kind.MONEY) for h in headings),
    ]
    note = (
        f"The limit is per {deal.exposure.per}. The rest are a year's losses, before any premium. The "
        "parties' worst years are not the same years, so their figures do not add up to the gross."
    )
    return Table("Each party's losses", columns, rows, Section.POSITIONS, note)


def bad_years(deal: PlacementCase) -> Table:
    years, cover = deal.years, deal.purchase.cover
    covers = {"No reinsurance": 0 * cover, "Expiring": deal.expiring_cover, "Proposed": cover}
    nets = {name: years.net(each) for name, each in covers.items() if each is not None}
    losses = {name: [years.quantile(net, period) for period in RETURN_PERIODS] for name, net in nets.items()}
    return bad_years_table(
        losses, "year", "It is after recoveries, with reinstatement premiums but not the spend."
    )


def exceedance_chart(deal: PlacementCase) -> Curves:
    years, covers = deal.years, {"Expiring": deal.expiring_cover, "Proposed": deal.purchase.cover}
    amounts = {name: years.net(cover) for name, cover in covers.items() if cover is not None}
    chances = np.geomspace(0.5, min(1e-3, 0.5 / deal.return_period), 120)
    series = []
    for name, each in {"Gross": years.gross, **amounts}.items():
        order = np.argsort(-each)
        places = np.searchsorted(years.chances[order].cumsum(), chances, "right").clip(max=len(order) - 1)
        series.append(
            Series(
                name, each[order[places]].tolist(), chances.tolist(), "dashed" if name == "Gross" else "line"
            )
        )
    return Curves(
        "Gross and net years",
        "The chance that a year's loss exceeds an amount. Net is after recoveries, with reinstatement "
        "premiums.",
        Section.POSITIONS,
        Axis("Loss per year", Kind.MONEY),
        Axis("Chance of exceeding", Kind.PROBABILITY, log=True),
        series,
    )


def _payments(deal: PlacementCase, recoveries: Sequence[Floats], losses: Floats) -> Floats:
    """The buyer's part and each reinsurer's, given each layer's recoveries for 100%."""
    paid = np.transpose(recoveries) @ held(deal)[1]
    return np.column_stack([np.maximum(losses - paid.sum(axis=1), 0), paid])


def first_loss(deal: PlacementCase) -> Split:
    """Who pays what of a year's first loss, which meets any annual deductible in full."""
    spans = [
        (
            each.attachment + each.annual_deductible,
            max(min(each.limit - each.annual_deductible, each.cover), 0),
        )
        for each in deal.offers.layers
    ]
    ends = np.r_[
        0.0,
        [
            end
            for (a, width), share in zip(spans, deal.purchase.cover, strict=False)
            if share
            for end in (a, a + width)
        ],
    ]
    knots = np.unique(tidied(ends[np.isfinite(ends)]))
    knots = np.append(knots, 2 * knots[-1] or 1.0)
    paid = _payments(deal, [np.clip(knots - a, 0, width) for a, width in spans], knots)
    names = [buyer_name(deal), *held(deal)[0]]
    example = float(f"{0.8 * knots[-2] or deal.exposure.loss.mean:.2g}")
    once = deal.exposure.expected_claims is None
    label, note = (
        ("Loss per year", "")
        if once
        else (f"First {deal.exposure.per} of the year", "Later ones depend on the cover that is left.")
    )
    payments = dict(zip(names, paid.T.tolist(), strict=True))
    return Split(label, min(example, deal.exposure.loss.highest), knots.tolist(), payments, note=note)


def settlement(deal: PlacementCase) -> Table:
    """The listed claims as one year's, in order."""
    references, amounts = zip(*deal.claims, strict=True)

    def payments(claims: Floats) -> Floats:
        if deal.aggregate:
            paid = [
                np.array([each.settle([total]).recovery for total in claims]) for each in deal.offers.layers
            ]
        else:
            paid = [layer.settle(claims).recoveries for layer in deal.offers.layers]
        return _payments(deal, paid, claims)

    table = settlement_table(
        [buyer_name(deal), *held(deal)[0]],
        payments,
        amounts,
        references,
        cumulative=deal.aggregate,
        claim_limit=deal.settled_limit,
        decimals=decimals_of(amounts),
    )
    return replace(
        table, note=f"{table.note} They are taken as one year's, in order, under the annual terms."
    )


def structure_sentence(deal: PlacementCase) -> str:
    layers, per = bought(deal), deal.exposure.per
    what = "the year's total" if deal.exposure.expected_claims is None else f"each {per}"
    if not layers:
        return f"Keep the whole of {what}, and buy none of the quoted layers."
    parts = [f"{'all' if share > 1 - 1e-6 else percent(share)} of {layer.name}" for layer, share in layers]
    reinsurers = counted(len(held(deal)[0]), "reinsurer")
    retention = layers[0][0].attachment
    keep = (
        f"Keep the first {amount(retention)} of {what}. Above that, buy" if retention else f"On {what}, buy"
    )
    return f"{keep} {listed(parts, most=5)}, from {reinsurers}."


def structure_note(deal: PlacementCase) -> str:
    return f"{basis_sentence(deal)} What is not placed is retained."
