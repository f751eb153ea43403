"""The tree's tables, the same for a cell and for a proposal."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from xlrisk.arrays import Floats
from xlrisk.models.tree.exchange import Exchange
from xlrisk.models.tree.positions import TreePositions, differences
from xlrisk.solution import Column, Kind, Section, Table, Value

_NAME, _REINSURER = Column("Name", Kind.TEXT), Column("Reinsurer", Kind.TEXT)
_LEVELS = {"1 in 10": 0.9, "1 in 100": 0.99, "1 in 200": 0.995}


def _money(*names: str, total: bool = True) -> list[Column]:
    return [Column(name, Kind.MONEY, total=total) for name in names]


def _table(
    title: str,
    exchange: Exchange,
    columns: Sequence[Column],
    values: Sequence[Floats | Sequence[Value]],
    section: Section,
    note: str,
) -> Table:
    """A row for each company, from the values of the columns after its name."""
    return Table(
        title, [_NAME, *columns], list(zip(exchange.tree.names, *values, strict=True)), section, note
    )


def _but_top(exchange: Exchange, values: Floats) -> list[Value]:
    return [None if company == exchange.tree.top else value for company, value in enumerate(values.tolist())]


def _matrix(
    title: str, exchange: Exchange, carriers: Sequence[int], shares: Floats, note: str, total: bool
) -> Table:
    names = exchange.tree.names
    columns = [Column(names[company], Kind.SHARE, party=True, total=total) for company in carriers]
    rows = [[name, *row] for name, row in zip(names, shares.tolist(), strict=True)]
    return Table(title, [_NAME, *columns], rows, Section.SCHEDULE, note)


def shares_table(exchange: Exchange, carriers: Sequence[int]) -> Table:
    note = "A column for each company's own loss, and in it the share that each company bears in the end."
    return _matrix("Net shares", exchange, carriers, exchange.flows(exchange.units(carriers))[0], note, True)


def recoveries_table(exchange: Exchange, carriers: Sequence[int]) -> Table:
    note = (
        "A column for each company's own loss, and in it the share that each company recovers from its "
        "reinsurer. A negative share is paid to the reinsurer."
    )
    return _matrix("Recoveries", exchange, carriers, exchange.flows(exchange.units(carriers))[1], note, False)


def settlement_table(exchange: Exchange, amounts: Floats) -> Table:
    net, recoveries = exchange.settle(amounts)
    return _table(
        "Who pays what",
        exchange,
        _money("Own loss", "Paid to clients", "Recovery", "Net payment"),
        [amounts, exchange.tree.from_clients(recoveries), recoveries, net],
        Section.POSITIONS,
        "A negative recovery is paid to the reinsurer.",
    )


def owing(positions: TreePositions) -> NDArray[np.bool_]:
    """For each company, whether its pool holds others' losses, so that its recovery can be negative."""
    return _owing(positions.exchange, positions.means)


def _owing(exchange: Exchange, means: Floats) -> NDArray[np.bool_]:
    counts = exchange.tree.gathered((means > 0).astype(float))
    return counts[exchange.hosts] > counts


def treaty_table(positions: TreePositions) -> Table:
    exchange = positions.exchange
    terms = terms_table(exchange, positions.means)
    amounts = (_but_top(exchange, values) for values in (positions.expected[1], positions.premiums))
    return replace(
        terms,
        columns=[*terms.columns, *_money("Expected recovery", "Premium", total=False)],
        rows=[(*row, *more) for row, *more in zip(terms.rows, *amounts, strict=True)],
        note=f"{terms.note} A negative premium is paid by the reinsurer.",
    )


def terms_table(exchange: Exchange, means: Floats) -> Table:
    """The treaties without their prices. Of `means` it only matters which are above 0."""
    if exchange.forward:
        terms = (
            "A company brings its own loss and what it pays its clients. The others are its reinsurer's "
            "other clients, and that reinsurer's own business."
        )
    else:
        terms = (
            "A company brings the losses of its whole branch: its own, and those of everyone below it. The "
            "others are the rest of the tree."
        )
    return _table(
        "The treaty on each link",
        exchange,
        [
            _REINSURER,
            Column("Recovers, of what it brings", Kind.SHARE),
            Column("Pays, of what others bring", Kind.SHARE),
        ],
        [
            exchange.tree.reinsurers,
            _but_top(exchange, 1 - exchange.returned),
            [
                share if owes else None
                for share, owes in zip(exchange.returned, _owing(exchange, means), strict=True)
            ],
        ],
        Section.SCHEDULE,
        f"{terms} The recovery is the first share less the second. A negative recovery is paid to the "
        "reinsurer.",
    )


def parties_table(positions: TreePositions) -> Table:
    exchange, (net, recoveries), premiums = positions.exchange, positions.expected, positions.premiums
    gain = Column("Gain", Kind.MONEY, total=positions.total_gain is not None)
    return _table(
        "Premiums and gain of each company",
        exchange,
        [
            _REINSURER,
            *_money("Expected loss", "Expected recovery", "Premium", "Premium received", "Expected net loss"),
            gain,
        ],
        [
            exchange.tree.reinsurers,
            positions.means,
            recoveries,
            premiums,
            exchange.tree.from_clients(premiums),
            net,
            positions.gains,
        ],
        Section.POSITIONS,
        "The premium goes to the company's reinsurer, and the premium received comes from its clients. A "
        "gain allows for risk: it is the fixed amount that the treaties are worth to it, after premiums.",
    )


def risk_table(positions: TreePositions) -> Table:
    return _table(
        "Risk before and after",
        positions.exchange,
        [
            *_money("Risk tolerance"),
            Column("Net share", Kind.SHARE, total=True),
            *_money("Gross deviation", "Net deviation", total=False),
            *_money("Gross cost", "Net cost"),
        ],
        [
            positions.exchange.tree.tolerances,
            positions.expected[0] / positions.means.sum(),
            [loss.sd for loss in positions.losses],
            positions.pricing.net_sds(),
            positions.costs_alone,
            positions.net_costs,
        ],
        Section.POSITIONS,
        "Gross is the company's own loss and net what it bears in the end, both before premiums. The net "
        "share is of all expected losses, a deviation is a standard deviation, and a cost allows for risk: "
        "it is the fixed payment that the company would find just as bad.",
    )


def tail_table(positions: TreePositions) -> Table:
    exchange, levels = positions.exchange, list(_LEVELS.values())
    weights = exchange.pools(np.eye(len(exchange.hosts)))
    pools = {
        host: positions.portfolio.total(weights[host]).quantile(levels)
        for host in set(exchange.hosts.tolist())
    }
    gross = np.array([loss.quantile(levels) for loss in positions.losses])
    net = exchange.net_shares[:, None] * [pools[host] for host in exchange.hosts.tolist()]
    return _table(
        "Gross and net, for each company",
        exchange,
        _money(*(f"{basis} {odds}" for odds in _LEVELS for basis in ("Gross", "Net")), total=False),
        [column for pair in zip(gross.T, net.T, strict=True) for column in pair],
        Section.POSITIONS,
        "The loss that is exceeded with these odds, before premiums.",
    )


def market_table(positions: TreePositions, premiums: Floats) -> Table:
    exchange = positions.exchange
    return _table(
        "Premiums at which no company loses",
        exchange,
        [_REINSURER, *_money("Expected recovery", "Premium", "Premium received", "Gain")],
        [
            exchange.tree.reinsurers,
            positions.expected[1],
            premiums,
            exchange.tree.from_clients(premiums),
            positions.gains_at(premiums),
        ],
        Section.COMPARISON,
        "The same treaties at equilibrium prices, which weigh each outcome by how hard it hits the whole "
        "pool. The total gain is the same, but it is divided so that every company does at least as well as "
        "alone.",
    )


def methods_table(forward: TreePositions, backward: TreePositions) -> Table:
    total = backward.means.sum()
    complete = None not in (forward.total_gain, backward.total_gain)
    return _table(
        "Backward against forward",
        backward.exchange,
        [
            *(Column(f"Net share {method}", Kind.SHARE, total=True) for method in ("forward", "backward")),
            *_money("Gain forward", "Gain backward", "Difference", total=complete),
        ],
        [
            forward.expected[0] / total,
            backward.expected[0] / total,
            forward.gains,
            backward.gains,
            differences(forward.costs_at(forward.premiums), backward.costs_at(backward.premiums)),
        ],
        Section.COMPARISON,
        "Forward settles each level before the next, and backward the whole tree at once. Backward never "
        "gains less in total, but at these premiums it need not suit every company.",
    )


def sensitivity_table(cases: Sequence[tuple[str, TreePositions]]) -> Table:
    return Table(
        "If the inputs are off",
        [
            Column("Case", Kind.TEXT),
            *_money("Expected loss", "Cost alone", "Cost shared", "Total gain", total=False),
        ],
        [[label, p.means.sum(), p.costs_alone.sum(), p.net_costs.sum(), p.total_gain] for label, p in cases],
        Section.SENSITIVITY,
        "For all the companies together. The shares stay the same in each case, as they depend only on the "
        "ratios of the risk tolerances.",
    )
