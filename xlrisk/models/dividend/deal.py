"""A company's question to its board, and its whole answer."""

from xlrisk.models.dividend.case import DividendCase
from xlrisk.models.dividend.proposal.contents import solution
from xlrisk.solution import Solution


class DividendDeal(DividendCase):
    """Takes the arguments of a `DividendCase`."""

    def solve(self) -> Solution:
        return solution(self)
