"""Quotes for a buyer's losses, and their whole answer."""

from xlrisk.models.placement.case import PlacementCase
from xlrisk.models.placement.proposal.contents import solution
from xlrisk.solution import Solution


class PlacementDeal(PlacementCase):
    """Takes the arguments of a `PlacementCase`."""

    def solve(self) -> Solution:
        return solution(self)
