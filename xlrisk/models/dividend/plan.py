"""One company's barrier: the best for its owners, and the one to propose within a limit on ruin."""

from dataclasses import dataclass
from functools import cached_property

from xlrisk.models.dividend.barrier import best_barrier, under_barrier
from xlrisk.models.dividend.company import Company
from xlrisk.models.dividend.decisions import solvency_capital
from xlrisk.models.dividend.valuation import Estimate, Valuation
from xlrisk.solution import Check, grid_check


@dataclass(frozen=True, eq=False)
class DividendPlan:
    """The barrier proposed is `barrier` if that is given. Otherwise it is the best one, raised if need be to
    the capital that keeps one year's chance of ruin within `ruin_probability`.
    """

    company: Company
    capital: float
    barrier: float | None = None
    ruin_probability: float | None = None
    rough: bool = False
    """Gives up digits for speed, for a comparison."""

    def needed(self, ruin_probability: float) -> float:
        """The capital that keeps one year's chance of ruin within this."""
        company = self.company
        return company.minimum + float(solvency_capital(company.premium, company.claims, ruin_probability))

    @cached_property
    def required(self) -> float | None:
        return None if self.ruin_probability is None else self.needed(self.ruin_probability)

    @cached_property
    def best(self) -> Valuation:
        return under_barrier(self.company, best_barrier(self.company, self.capital, self.rough), self.rough)

    @cached_property
    def proposed(self) -> Valuation:
        barrier = max(self.best.barrier, self.required or 0) if self.barrier is None else self.barrier
        same = abs(barrier - self.best.barrier) <= self.best.slack
        return self.best if same else under_barrier(self.company, barrier, self.rough)

    @cached_property
    def value(self) -> Estimate:
        return self.proposed.value(self.capital)

    @property
    def shortfall(self) -> float:
        """What the capital that is kept for the coming year lacks of the capital required."""
        lacking = (self.required or 0) - min(self.capital, self.proposed.barrier)
        return lacking if lacking > self.proposed.slack else 0.0

    def checks(self) -> list[Check]:
        error = self.company.claims.error
        return [*self.proposed.checks(self.capital), *([grid_check(error)] if error else [])]
