"""A company's question to its board: the inputs, checked, and the barrier that follows from them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from xlrisk.errors import Problems, warn
from xlrisk.losses import Loss, LossData
from xlrisk.models.dividend.company import HIGHEST_DISCOUNT, Company, above_minimum
from xlrisk.models.dividend.decisions import check_cost, solvency_capital
from xlrisk.models.dividend.excess import ClaimsByLine, ExcessOfLoss, check_excess
from xlrisk.models.dividend.plan import DividendPlan
from xlrisk.models.dividend.valuation import Valuation, checked_horizons
from xlrisk.parties import checked
from xlrisk.wording import amount


@dataclass(frozen=True, eq=False)
class DividendCase:
    """`losses` is one year's total of claims. Give either `discount` or `interest_rate`.

    The barrier proposed is that of a `DividendPlan`. With `retentions`, it is chosen together with the best
    of them, and `reinsurance_cost` is that of an `ExcessOfLoss` instead of a `QuotaShare`.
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
    retentions: Sequence[float] | None = None
    minimum_capital: float = 0.0

    def __post_init__(self) -> None:
        with Problems() as problems:
            for value, argument in ((self.capital, "capital"), (self.barrier, "barrier")):
                if value is not None:
                    with problems.noting():
                        above_minimum(value, argument, self.minimum_capital)
            if self.offer_premium is not None:
                with problems.noting():
                    checked(
                        self.offer_premium, "offer_premium", "The premium for the offered risk", zero=True
                    )
            with problems.noting():
                discount = 0.5 if self.discount is None else self.discount
                Company(self.premium, self.losses.total, discount, self.minimum_capital)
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
                if self.retentions is None:
                    check_cost(self.reinsurance_cost)
                else:
                    check_excess(self._claims, self.retentions, self.reinsurance_cost)
            if (self.offer_premium is None) != (self.offer_loss is None):
                problems.add(
                    "An offered risk needs both its premium and its loss model. Give both, or neither.",
                    "offer_premium" if self.offer_loss is None else "offer_loss",
                )

    @cached_property
    def gross(self) -> Company:
        """The company before any reinsurance."""
        discount = 1 / (1 + (self.interest_rate or 0)) if self.discount is None else self.discount
        return Company(self.premium, self.losses.total, discount, self.minimum_capital)

    @cached_property
    def _claims(self) -> ClaimsByLine:
        return ClaimsByLine.of(self.losses)

    @cached_property
    def excess(self) -> ExcessOfLoss | None:
        """The choice of a retention. Buying no cover is always among them, and comes last."""
        if self.retentions is None:
            return None
        covers = sorted({float(each) for each in self.retentions if each < self._claims.largest})
        return ExcessOfLoss(
            self._claims,
            [*covers, math.inf],
            self.capital,
            self.premium,
            self.gross.discount,
            self.reinsurance_cost,
            self.ruin_probability,
            self.minimum_capital,
            self.barrier,
        )

    @cached_property
    def plan(self) -> DividendPlan:
        if self.excess is None:
            return DividendPlan(self.gross, self.capital, self.barrier, self.ruin_probability)
        assert self.excess.chosen.plan is not None
        return self.excess.chosen.plan

    @property
    def company(self) -> Company:
        """Net of the cover that is proposed."""
        return self.plan.company

    @property
    def years(self) -> int:
        return int(self.horizon)

    @property
    def required(self) -> float | None:
        """The capital that keeps one year's chance of ruin within the ruin probability."""
        return self.plan.required

    @property
    def best(self) -> Valuation:
        return self.plan.best

    @property
    def proposed(self) -> Valuation:
        return self.plan.proposed

    @property
    def dividend_now(self) -> float:
        return max(self.capital - self.proposed.barrier, 0.0)

    @property
    def covered(self) -> bool:
        return self.excess is not None and self.excess.chosen.price > 0

    @property
    def layer(self) -> tuple[float, float]:
        """The bottom and the top of the cover. The largest claim of a listing is no limit on the next one."""
        assert self.excess is not None
        as_listed = self.losses.listed and not self.losses.fitted
        return self.excess.chosen.retention, self.losses.event_limit if as_listed else self._claims.largest

    @property
    def funds(self) -> float:
        """The most that the coming year's claims can be without ruin."""
        return min(self.capital, self.proposed.barrier) - self.minimum_capital + self.company.premium

    def warn_of_slips(self) -> None:
        self.gross.warn_of_slips()
        if self.excess:
            self.excess.warn_of_slips()
        for what, value in (("capital", self.capital), ("barrier", self.barrier)):
            if value and not 1e-3 < value / self.premium < 1e3:
                warn(
                    f"The {what} is {amount(value)} and the premium {amount(self.premium)}. Check that both "
                    "are in one unit."
                )
