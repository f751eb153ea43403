"""Cell functions for reinsurance trees."""

from typing import Annotated

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.errors import InputError, blaming
from xlrisk.losses import Discrete, Independent, Portfolio, Scenarios
from xlrisk.models.attitudes import Attitude
from xlrisk.models.principles import EXPECTED, Principle
from xlrisk.models.renumbering import renumbering
from xlrisk.models.tree import METHODS, Exchange, Positions, Tree
from xlrisk.models.tree.proposal import tables
from xlrisk.parties import checked
from xlrisk.solution import Table, enforce
from xlrisk.udfs import cells
from xlrisk.udfs.declare import Arg, cell_function
from xlrisk.wording import counted

FAMILY = "Reinsurance trees"

_MOST_CELLS = 25_000_000

Names = Annotated[list[str], Arg(cells.names, "The companies' names.")]
Reinsurers = Annotated[
    list[str | None],
    Arg(cells.optional_names, "The name of each company's reinsurer; blank for the one at the top."),
]
Tolerances = Annotated[
    list[Attitude], Arg(cells.attitudes, "Each company's risk tolerance, an amount of money.")
]
Method = Annotated[
    str,
    Arg(
        cells.choice(*METHODS),
        "backward (the default) settles the whole tree at once; forward, level by level.",
    ),
]
Insurers = Annotated[
    list[str] | None,
    Arg(cells.names, "The companies whose own losses get a column. Blank means those that reinsure nobody."),
]
Losses = Annotated[
    Portfolio,
    Arg(
        cells.losses,
        "Model text for each company (0 for none), or a column for each and a row for each joint scenario. "
        "One for each direct insurer, in order, will also do.",
    ),
]
PremiumPrinciple = Annotated[
    Principle,
    Arg(cells.principle, "How each recovery is priced: expected (the default), esscher(h) or wang(shift)."),
]

_TREE = {
    "names": ["T", "R1", "R2", "A", "B", "C"],
    "reinsurers": [None, "T", "T", "R1", "R1", "R2"],
    "tolerances": [100, 40, 60, 10, 30, 20],
}
_LOSSES = [0, 0, 0, "gamma(shape=2, scale=4)", "gamma(shape=3, scale=8)", "exponential(mean=12)"]


def _exchange(
    names: list[str], reinsurers: list[str | None], tolerances: list[Attitude], method: str
) -> Exchange:
    # Other ranges lose their trailing blanks, but here the last blank may be the top's, kept or not.
    if len(reinsurers) == len(names) - 1 and None not in reinsurers:
        reinsurers = [*reinsurers, None]
    elif not any(reinsurers[len(names) :]):
        reinsurers = reinsurers[: len(names)]
    exchange = Exchange(Tree.of(names, reinsurers, tolerances), method)
    enforce(exchange.checks())
    return exchange


def _columns(tree: Tree, insurers: list[str] | None) -> list[int]:
    with blaming("insurers"):
        carriers = tree.direct if insurers is None else tree.positions_of(insurers)
        if len(carriers) * len(tree.names) > _MOST_CELLS:
            raise InputError(
                f"The table would have {len(tree.names):,} rows and {len(carriers):,} columns. Name the "
                "insurers that you need, or use TREE_TREATIES."
            )
    return carriers


def _owners(tree: Tree, count: int, argument: str) -> list[int]:
    """The companies that `count` losses belong to."""
    if count not in (len(tree.names), len(tree.direct)):
        raise InputError(
            f"There are {len(tree.names):,} companies, with {counted(len(tree.direct), 'direct insurer')}, "
            f"but {counted(count, 'loss', 'losses')}. Give one for each company, or for each direct insurer.",
            argument,
        )
    return tree.direct if count < len(tree.names) else list(range(count))


def _positions(exchange: Exchange, losses: Portfolio, principle: Principle = EXPECTED) -> Positions:
    count, owners = len(exchange.hosts), _owners(exchange.tree, len(losses), "losses")
    if len(owners) < count and isinstance(losses, Scenarios):
        block = np.zeros((len(losses.block), count))
        block[:, owners] = losses.block
        losses = Scenarios(block, losses.probabilities)
    elif len(owners) < count:
        given, nothing = {owner: losses.marginal(i) for i, owner in enumerate(owners)}, Discrete([0.0])
        losses = Independent([given.get(company, nothing) for company in range(count)])
    with renumbering(lambda argument, index: (argument, None if index is None else owners.index(index))):
        positions = Positions(exchange, losses, principle)
        enforce(positions.checks())
    positions.warn_of_doubts()
    return positions


@cell_function(FAMILY, **_TREE, method="forward")
def TREE_SHARES(
    names: Names,
    reinsurers: Reinsurers,
    tolerances: Tolerances,
    method: Method = "backward",
    insurers: Insurers = None,
) -> Table:
    """The share of each direct insurer's loss that each company in a reinsurance tree bears in the end.

    For a reinsurer with business of its own, name it among `insurers` to give that business a column.
    """
    exchange = _exchange(names, reinsurers, tolerances, method)
    return tables.shares_table(exchange, _columns(exchange.tree, insurers))


@cell_function(FAMILY, **_TREE, method="forward")
def TREE_RECOVERIES(
    names: Names,
    reinsurers: Reinsurers,
    tolerances: Tolerances,
    method: Method = "backward",
    insurers: Insurers = None,
) -> Table:
    """The share of each direct insurer's loss that each company recovers from its reinsurer.

    A negative share is paid to the reinsurer: a company bears part of other companies' losses.
    """
    exchange = _exchange(names, reinsurers, tolerances, method)
    return tables.recoveries_table(exchange, _columns(exchange.tree, insurers))


@cell_function(FAMILY, **_TREE, amounts=[0, 0, 0, 0, 52, 13])
def TREE_SETTLE(
    names: Names,
    reinsurers: Reinsurers,
    tolerances: Tolerances,
    amounts: Annotated[
        Floats, Arg(cells.numbers, "The actual loss of each company, or of each direct insurer.")
    ],
    method: Method = "backward",
) -> Table:
    """What each company pays its clients, recovers from its reinsurer and bears itself, on actual losses."""
    exchange = _exchange(names, reinsurers, tolerances, method)
    losses = np.zeros(len(names))
    losses[_owners(exchange.tree, len(amounts), "amounts")] = checked(
        amounts, "amounts", "The loss", zero=True
    )
    return tables.settlement_table(exchange, losses)


@cell_function(FAMILY, **_TREE, losses=_LOSSES, principle="esscher(h=0.01)")
def TREE_TREATIES(
    names: Names,
    reinsurers: Reinsurers,
    tolerances: Tolerances,
    losses: Losses,
    method: Method = "backward",
    principle: PremiumPrinciple = EXPECTED,
) -> Table:
    """The terms and premium of the treaty between each company and its reinsurer, in one row each.

    A company recovers one share of the losses that it brings, less another share of what the others bring.
    Backward, it brings its whole branch's losses, and the others are the rest of the tree. Forward, it brings
    its own loss and what it pays its clients, and the others are its reinsurer and that one's other clients.
    """
    return tables.treaty_table(
        _positions(_exchange(names, reinsurers, tolerances, method), losses, principle)
    )


@cell_function(FAMILY, **_TREE, losses=_LOSSES, principle="esscher(h=0.01)")
def TREE_PREMIUMS(
    names: Names,
    reinsurers: Reinsurers,
    tolerances: Tolerances,
    losses: Losses,
    method: Method = "backward",
    principle: PremiumPrinciple = EXPECTED,
) -> Table:
    """Each company's expected recovery, the premiums that it pays and receives, and its gain from the tree.

    A gain is a sure amount, after premiums, against no reinsurance. It is negative if the premiums do not pay
    for the risk taken, and blank if even the shared loss has too heavy a tail: set limits on the losses.
    """
    return tables.parties_table(
        _positions(_exchange(names, reinsurers, tolerances, method), losses, principle)
    )


@cell_function(FAMILY, **_TREE, losses=_LOSSES)
def TREE_EQUILIBRIUM(
    names: Names, reinsurers: Reinsurers, tolerances: Tolerances, losses: Losses, method: Method = "backward"
) -> Table:
    """Premiums for a tree's treaties at which no company is worse off than alone, and the gains at them."""
    positions = _positions(_exchange(names, reinsurers, tolerances, method), losses)
    if positions.market_premiums is None:
        raise InputError(
            "A tail is too heavy for the risk tolerances, so the equilibrium prices are infinite. Set a "
            "limit on each loss, as in limit(loss, at=...).",
            "losses",
        )
    return tables.market_table(positions, positions.market_premiums)


@cell_function(FAMILY, **_TREE, losses=_LOSSES)
def TREE_COMPARE(
    names: Names,
    reinsurers: Reinsurers,
    tolerances: Tolerances,
    losses: Losses,
    principle: PremiumPrinciple = EXPECTED,
) -> Table:
    """Each company's net share and gain in the forward and the backward model, and what backward adds."""
    forward, backward = (
        _positions(_exchange(names, reinsurers, tolerances, method), losses, principle)
        for method in ("forward", "backward")
    )
    return tables.methods_table(forward, backward)
