"""The forward and backward models: who pays what of any set of losses."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from xlrisk.arrays import Floats
from xlrisk.errors import InputError
from xlrisk.models.tree.tree import Tree
from xlrisk.parties import checked, one_each
from xlrisk.solution import Check

METHODS = ("backward", "forward")


@dataclass(frozen=True, eq=False)
class Exchange:
    """The optimal treaties of a tree.

    In both models a company *brings* some losses to a *pool*, and is handed a share of that pool back. Its
    recovery is the difference. Backward, it brings all the losses of its branch, and there is one pool: the
    total (4.16). Forward, it brings what it has kept so far, to a pool of its reinsurer's clients (3.11).
    """

    tree: Tree
    method: str = "backward"

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise InputError(f"'{self.method}' is no method. Use backward or forward.", "method")

    @property
    def forward(self) -> bool:
        return self.method == "forward"

    @cached_property
    def hosts(self) -> NDArray[np.intp]:
        """The company at whose pool each company's net share is settled."""
        return self.tree.parents if self.forward else np.full(len(self.tree.names), self.tree.top)

    @cached_property
    def capacities(self) -> Floats:
        """The joint risk tolerance of those who share what each company gathers."""
        tree, own = self.tree, self.tree.tolerances
        return own + tree.from_clients(own) if self.forward else tree.gathered(own)

    @cached_property
    def passed(self) -> Floats:
        """The part of what it gathers that each company brings to the next level."""
        return self.tree.tolerances / self.capacities if self.forward else np.ones(len(self.hosts))

    @cached_property
    def net_shares(self) -> Floats:
        """The part of its host's pool that each company bears in the end."""
        return self.tree.tolerances / self.capacities[self.hosts]

    @cached_property
    def returned(self) -> Floats:
        """The part of its host's pool that each company is handed back."""
        return self.net_shares if self.forward else self.capacities / self.capacities[self.tree.top]

    def pools(self, losses: Floats) -> Floats:
        """What each company gathers, for a row of losses for each company."""
        return self.tree.gathered(losses, self.passed)

    def flows(self, losses: Floats) -> tuple[Floats, Floats]:
        """Net payments and recoveries, for a row for each company and a column for each set of losses."""
        pools = self.pools(losses)
        shared = pools[self.hosts]
        return self.net_shares[:, None] * shared, self.passed[:, None] * pools - self.returned[
            :, None
        ] * shared

    def settle(self, amounts: ArrayLike) -> tuple[Floats, Floats]:
        """Each company's net payment and recovery, given each company's own loss."""
        losses = np.atleast_1d(checked(amounts, "amounts", "The loss", zero=True))
        one_each(losses, len(self.hosts), "amounts")
        net, recoveries = self.flows(losses[:, None])
        return net[:, 0], recoveries[:, 0]

    def units(self, companies: Sequence[int]) -> Floats:
        """A column for each of `companies`, in which it alone has a loss, of 1."""
        losses = np.zeros((len(self.hosts), len(companies)))
        losses[list(companies), np.arange(len(companies))] = 1
        return losses

    def checks(self) -> list[Check]:
        """The treaties are linear, so a few seeded random sets of losses test every coefficient."""
        losses = np.random.default_rng(0).exponential(size=(len(self.hosts), 4))
        return treaty_checks(self, losses, *self.flows(losses))


def treaty_checks(exchange: Exchange, losses: Floats, net: Floats, recoveries: Floats) -> list[Check]:
    """The conditions on net payments and recoveries, followed link by link, as shares of the total loss."""
    tree, total = exchange.tree, losses.sum(axis=0)
    before = losses + tree.from_clients(recoveries)
    after = before - recoveries
    # Forward, a reinsurer treats with its clients before it knows of its own cover: (3.7) against (4.7).
    above = (before if exchange.forward else after)[tree.parents]
    own, theirs = tree.tolerances[:, None], tree.tolerances[tree.parents, None]
    borch = ((after * theirs - above * own) / (own + theirs))[tree.order[1:]]
    return [
        Check(name, np.abs(errors / total).max(), 1e-10)
        for name, errors in (
            ("Net payments add up to the losses", net.sum(axis=0) - total),
            ("Recoveries leave each company with its net payment", after - net),
            ("Borch's condition holds on every link", borch),
        )
    ]
