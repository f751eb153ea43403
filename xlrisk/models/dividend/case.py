"""A company's question to its board: the inputs, checked, and the barrier that follows from them."""

from dataclasses import dataclass
from functools import cached_property

from xlrisk.errors import Problems, warn
from xlrisk.losses import Loss, LossData
from xlrisk.models.dividend.barrier import best_barrier, under_barrier
from xlrisk.models.dividend.company import HIGHEST_DISCOUNT, Company
from xlrisk.models.dividend.decisions import check_cost, solvency_capital
from xlrisk.models.dividend.valuation import Valuation, checked_horizons
from xlrisk.parties import checked
from xlrisk.wording import amount


@dataclass(frozen=True, eq=False)
class DividendCase:
    """`losses` is one year's total of claims. Give either `discount` or `interest_rate`.

    The barrier proposed is `barrier` if that is given. Otherwise it is the best one, raised if need be to the
    capital that keeps one year's chance of ruin within `ruin_probability`.
    """

    capital: float
    premium: float
    losses: LossData
    discount: float | None = None
    interest_rate: float | None = None
    barrier: float | None = None
    ruin_probability: float | None = None
    horizon: float = 10
    reinsurance_cost: float = 0.0
    offer_premium: float | None = None
    offer_loss: Loss | None = None

    def __post_init__(self) -> None:
        with Problems() as problems:
            for value, argument, what in (
                (self.capital, "capital", "The capital"),
                (self.barrier, "barrier", "The barrier"),
                (self.offer_premium, "offer_premium", "The premium for the offered risk"),
            ):
                if value is not None:
                    with problems.noting():
                        checked(value, argument, what, zero=True)
            with problems.noting():
                Company(self.premium, self.losses.total, 0.5 if self.discount is None else self.discount)
            if (self.discount is None) == (self.interest_rate is None):
                problems.add(
                    "Give either a discount factor or an interest rate, and leave the other blank.",
                    "discount" if self.discount is None else "interest_rate",
                )
            elif self.interest_rate is not None and not 1 / HIGHEST_DISCOUNT <= 1 + self.interest_rate < 1e6:
                problems.add(
                    f"The interest rate is {self.interest_rate:.12g}. Enter a rate above 0, such as 8%: "
                    "without interest it always pays to put dividends off.",
                    "interest_rate",
                )
            if self.ruin_probability is not None:
                with problems.noting():
                    solvency_capital(0.0, self.losses.total, self.ruin_probability)
            with problems.noting():
                checked_horizons([self.horizon], "horizon")
            with problems.noting():
                check_cost(self.reinsurance_cost)
            if (self.offer_premium is None) != (self.offer_loss is None):
                problems.add(
                    "An offered risk needs both its premium and its loss model. Give both, or neither.",
                    "offer_premium" if self.offer_loss is None else "offer_loss",
                )

    @cached_property
    def company(self) -> Company:
        discount = 1 / (1 + (self.interest_rate or 0)) if self.discount is None else self.discount
        return Company(self.premium, self.losses.total, discount)

    @property
    def years(self) -> int:
        return int(self.horizon)

    @cached_property
    def required(self) -> float | None:
        """The capital that keeps one year's chance of ruin within the ruin probability."""
        if self.ruin_probability is None:
            return None
        return float(solvency_capital(self.premium, self.losses.total, self.ruin_probability))

    @cached_property
    def best(self) -> Valuation:
        return under_barrier(self.company, best_barrier(self.company, self.capital))

    @cached_property
    def proposed(self) -> Valuation:
        barrier = max(self.best.barrier, self.required or 0) if self.barrier is None else self.barrier
        same = abs(barrier - self.best.barrier) <= self.best.slack
        return self.best if same else under_barrier(self.company, barrier)

    @property
    def dividend_now(self) -> float:
        return max(self.capital - self.proposed.barrier, 0.0)

    def warn_of_slips(self) -> None:
        self.company.warn_of_slips()
        for what, value in (("capital", self.capital), ("barrier", self.barrier)):
            if value and not 1e-3 < value / self.premium < 1e3:
                warn(
                    f"The {what} is {amount(value)} and the premium {amount(self.premium)}. Check that both "
                    "are in one unit."
                )
