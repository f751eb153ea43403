"""A risk offered to a panel, and its whole answer."""

from xlrisk.models.keatinge.case import KeatingeCase
from xlrisk.models.keatinge.proposal.contents import solution
from xlrisk.solution import Solution


class KeatingeDeal(KeatingeCase):
    """Takes the arguments of a `KeatingeCase`."""

    def solve(self) -> Solution:
        return solution(self)
