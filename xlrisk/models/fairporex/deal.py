"""A pool as submitted, and its whole answer."""

from xlrisk.models.fairporex.case import PoolCase
from xlrisk.models.fairporex.proposal.contents import solution
from xlrisk.solution import Solution


class PoolDeal(PoolCase):
    """Takes the arguments of a `PoolCase`."""

    def solve(self) -> Solution:
        return solution(self)
