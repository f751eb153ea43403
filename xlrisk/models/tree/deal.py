"""A tree with its losses, as a submission gives it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from xlrisk.errors import InputError
from xlrisk.losses import LossData
from xlrisk.models.principles import EXPECTED, Principle
from xlrisk.models.tree.exchange import Exchange
from xlrisk.models.tree.positions import TreePositions
from xlrisk.models.tree.proposal.contents import solution
from xlrisk.models.tree.proposal.without_losses import terms_alone
from xlrisk.models.tree.tree import Tree
from xlrisk.solution import Solution


@dataclass(frozen=True, eq=False)
class TreeDeal:
    """`losses.portfolio` has a loss for every company, which is 0 for one with no business of its own.

    Without `losses`, the answer has the shares and the treaties, and no premiums or gains.
    """

    tree: Tree
    losses: LossData | None = None
    method: str = "backward"
    principle: Principle = EXPECTED
    capitals: Sequence[float | None] = ()
    """Each company's capital where it is known, to tell when a cost is beyond it."""

    def __post_init__(self) -> None:
        _ = (
            self.positions if self.losses else Exchange(self.tree, self.method)
        )  # making them checks the inputs

    @cached_property
    def positions(self) -> TreePositions:
        if self.losses is None or self.losses.portfolio is None:
            raise InputError("A tree needs each company's own loss. Give one for each.", "losses")
        return TreePositions(
            Exchange(self.tree, self.method), self.losses.portfolio, self.principle, self.capitals
        )

    def solve(self) -> Solution:
        if self.losses is None:
            return terms_alone(Exchange(self.tree, self.method))
        return solution(self.positions, self.losses)
