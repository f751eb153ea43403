"""The prices: what is paid, what each layer is worth, and what other programmes would cost."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.models.placement import worth
from xlrisk.models.placement.case import PlacementCase
from xlrisk.models.placement.optimum import spend_of
from xlrisk.models.placement.proposal.slip import TERM_COLUMNS, layer_labels
from xlrisk.models.placement.quotes import reinsurers_of
from xlrisk.solution import Axis, Column, Curves, Edition, Kind, Section, Series, Table
from xlrisk.treaty.annual import AnnualLayer
from xlrisk.treaty.briefs import reinstatement_words

FRONTIER_POINTS = 9
NET_NOTE = "A net loss is a year's losses less recoveries, with reinstatement premiums but not the spend."


def one_in(deal: PlacementCase) -> str:
    return f"1-in-{deal.return_period:,.6g}"


def _money(*headings: str, total: bool = False) -> list[Column]:
    return [Column(heading, Kind.MONEY, total=total) for heading in headings]


def _on_line(premium: float | None, layer: AnnualLayer) -> float | None:
    return None if premium is None or math.isinf(layer.limit) else premium / layer.limit


def lines_table(deal: PlacementCase) -> Table:
    """A row for every quote, in the order given."""
    lines = deal.purchase.lines
    rows = [
        (quote.reinsurer, quote.layer.limit, quote.layer.attachment, line, line * price)
        for quote, line, price in zip(deal.quotes, lines, deal.offers.prices(lines), strict=True)
    ]
    columns = [
        Column("Reinsurer", Kind.TEXT),
        Column("Limit", Kind.LIMIT),
        Column("Excess", Kind.MONEY),
        Column("Line", Kind.SHARE),
        *_money("Premium", total=True),
    ]
    note = "A row for each quote. The premium is for the line, before any reinstatement."
    return Table("Lines and premiums", columns, rows, Section.SCHEDULE, note, printed=False)


def quotes_table(deal: PlacementCase) -> Table:
    """The lines again, layer by layer from the cheapest, beside what was offered."""
    offers, lines, labels = deal.offers, deal.purchase.lines, layer_labels(deal)
    columns = [
        Column("Layer", Kind.TEXT),
        Column("Reinsurer", Kind.TEXT),
        Column("Quoted for 100%", Kind.MONEY),
        Column("Rate on line", Kind.SHARE),
        Column("Firm order", Kind.MONEY),
        Column("Min line", Kind.SHARE),
        Column("Max line", Kind.SHARE),
        Column("Signed line", Kind.SHARE),
        *_money("Premium", total=True),
    ]
    rows, prices = [], offers.prices(lines)
    for index in np.lexsort((offers.asked, offers.places)):
        quote, line, price = deal.quotes[index], lines[index], prices[index]
        offered = quote.premium, _on_line(quote.premium, quote.layer), price if line else None
        sizes = quote.min_line or None, quote.max_line, line or None
        rows.append([labels[offers.places[index]], quote.reinsurer, *offered, *sizes, line * price])
    unused = {"Firm order": not deal.one_price, "Min line": not any(quote.min_line for quote in deal.quotes)}
    kept = [index for index, column in enumerate(columns) if not unused.get(column.name)]
    note = (
        "The premium is for the signed line, before any reinstatement. Those who write a layer at one price "
        "are signed down in proportion, where minimum lines and capacities allow."
    )
    rows = [[row[index] for index in kept] for row in rows]
    table = Table("Quotes and signed lines", [columns[index] for index in kept], rows, Section.SCHEDULE, note)
    shown = ("Layer", "Reinsurer", "Quoted for 100%", "Rate on line", "Firm order", "Signed line", "Premium")
    return table.sent_to(Edition.CLIENT, columns=shown, note=note.partition(" Those")[0])


def reinsurers_table(deal: PlacementCase) -> Table:
    offers, years, lines = deal.offers, deal.years, deal.purchase.lines
    names, owners = reinsurers_of(deal.quotes)
    paid = lines * offers.prices(lines)
    parts = (
        paid,
        paid * years.expected_reinstatements[offers.places],
        lines * years.expected_recoveries[offers.places],
    )
    sums = zip(names, *(np.bincount(owners, part) for part in (lines, *parts)), strict=True)
    rows = [
        (
            name,
            premium,
            extra,
            recovery,
            premium + extra - recovery,
            recovery / (premium + extra) if premium else None,
        )
        for name, line, premium, extra, recovery in sums
        if line
    ]
    headings = ("Premium", "Expected reinstatement premium", "Expected recovery", "Expected margin")
    columns = [Column("Name", Kind.TEXT), *_money(*headings, total=True), Column("Loss ratio", Kind.SHARE)]
    note = "Per year. The margin is what the cover costs the buyer on average, before brokerage."
    return Table("What each reinsurer is paid", columns, rows, Section.POSITIONS, note)


def _programme_columns(deal: PlacementCase) -> list[Column]:
    tails = f"Net {one_in(deal)} loss", f"Net {one_in(deal)} TVaR"
    return _money("Spend", *tails, "Expected net loss", "Charge for risk", "Total cost")


def _programme(deal: PlacementCase, cover: Floats) -> list[float]:
    years, net = deal.years, deal.years.net(cover)
    spend, mean, charge = spend_of(cover), years.mean(net), deal.charge.of(years, net)
    return [spend, *years.tail(net, deal.return_period), mean, charge, spend + mean + charge]


def programmes_table(deal: PlacementCase) -> Table:
    covers = {"No reinsurance": 0 * deal.purchase.cover, "Expiring": deal.expiring_cover}
    covers["Proposed"] = deal.purchase.cover
    if deal.budget < math.inf:
        free = deal.judge.best(replace(deal.offers, budget=math.inf)).cover
        covers["With no budget"] = free if spend_of(free) > deal.budget else None
    if deal.one_price:
        covers["Each at its own price"] = deal.judge.best(replace(deal.offers, one_price=False)).cover
    rows: list[list[Any]] = [
        [label, *_programme(deal, cover)] for label, cover in covers.items() if cover is not None
    ]
    note = f"{NET_NOTE} The total cost is the spend, the expected net loss and the charge for risk."
    if deal.expiring_cover is not None:
        note += " The expiring programme is at the premiums that were paid, on the same years."
    columns = [Column("Programme", Kind.TEXT), *_programme_columns(deal)]
    return Table("What each programme costs", columns, rows, Section.COMPARISON, note).sent_to(Edition.CLIENT)


def expiring_tables(deal: PlacementCase) -> dict[str, Table]:
    """Today's programme as it stands, and what was understood of its terms and premiums."""
    if deal.expiring is None:
        return {}
    found = {
        "expiring_layers": replace(deal.expiring.table("The expiring programme"), section=Section.COMPARISON)
    }
    if deal.expiring_layers:
        rows = [
            (
                layer.name,
                share,
                reinstatement_words(layer),
                layer.annual_deductible or None,
                layer.cover,
                paid,
            )
            for layer, share, paid in deal.expiring_layers
        ]
        columns = [*TERM_COLUMNS, *_money("Premium", total=True)]
        note = "The premium is for the share that was placed, before any reinstatement."
        found["expiring_paid"] = Table("What was paid for it", columns, rows, Section.COMPARISON, note)
    return found


def walk_away_table(deal: PlacementCase) -> Table:
    offers, judge = deal.offers, deal.judge
    prices = worth.walk_away_prices(judge, offers, deal.purchase, len(deal.quoted_layers))
    wang = worth.wang_prices(deal.years, judge.cost(0 * deal.purchase.cover))
    rows: list[list[Any]] = []
    for place, (label, layer) in enumerate(zip(layer_labels(deal), deal.quoted_layers, strict=True)):
        premiums = offers.asked[offers.places == place].min(), prices[place], wang and wang[1][place]
        row = [label, deal.years.expected_recoveries[place]]
        rows.append([*row, *premiums, *(_on_line(premium, layer) for premium in premiums)])
    columns = [
        Column("Layer", Kind.TEXT),
        *_money("Expected recovery", "Best quote", "Walk-away price", "Wang price"),
        *(Column(f"{name} rate on line", Kind.SHARE) for name in ("Best", "Walk-away", "Wang")),
    ]
    rule = "risk load" if deal.risk_load else "cost of capital"
    note = (
        f"For 100% of each layer, before reinstatement premiums. The walk-away price is the most at which a "
        f"first small line pays by the {rule}, with the other layers bought as is then best. Each further "
        "line is worth no more. "
    )
    if wang:
        note += (
            f"The Wang price is a second opinion: Wang's transform with a shift of {wang[0]:.4f} gives the "
            "gross years the same total cost, but spreads it over all the worse years."
        )
    else:
        note += "There is no Wang price, since no shift gives the gross years so high a total cost."
    return Table("What each layer is worth", columns, rows, Section.COMPARISON, note)


def frontier_table(deal: PlacementCase, points: int = FRONTIER_POINTS) -> Table:
    """The safest programme for each spend, and how much of each layer it places."""
    labels = layer_labels(deal)
    rows = [
        [*_programme(deal, each.cover), *each.cover[: len(labels)]]
        for each in worth.frontier(deal.years, deal.offers, deal.return_period, points)
    ]
    columns = [*_programme_columns(deal), *(Column(label, Kind.SHARE) for label in labels)]
    note = f"Each row has the least net {one_in(deal)} TVaR that its spend can buy from these quotes."
    return Table(
        "The safest programme for each spend, in full", columns, rows, Section.COMPARISON, note, False
    )


def frontier_brief(frontier: Table, layers: int) -> Table:
    """Without the share of each layer, for which a page has no room."""
    columns, rows = frontier.columns[:-layers], [row[:-layers] for row in frontier.rows]
    return Table("The safest programme for each spend", columns, rows, frontier.section, frontier.note)


def frontier_chart(deal: PlacementCase, frontier: Table) -> Curves:
    spends, losses, tails = np.transpose([row[:3] for row in frontier.rows]).astype(float).tolist()
    series = [
        Series(f"{one_in(deal)} loss", spends, losses),
        Series("TVaR beyond it", spends, tails, "dashed"),
    ]
    marks = [("Budget", deal.budget)] if deal.budget <= spends[-1] else []
    for name, cover in (("Proposed", deal.purchase.cover), ("Expiring", deal.expiring_cover)):
        if cover is not None:
            spend, loss, tail = _programme(deal, cover)[:3]
            series.append(Series(name, [spend, spend], [loss, tail], "points"))
            marks.append((name, spend))
    return Curves(
        "What each spend does to the bad year",
        f"The lines are the programmes with the least TVaR for their spend. Each marked programme has its "
        f"{one_in(deal)} loss below and its TVaR above. {NET_NOTE}",
        Section.COMPARISON,
        Axis("Reinsurance spend", Kind.MONEY),
        Axis(f"Net {one_in(deal)} loss", Kind.MONEY),
        series,
        marks,
    )
