"""What to retain of each claim, when the cover above it is bought every year.

The cover costs its expected loss times one plus the cost of reinsurance. So each retention leaves a company
of Borch's kind, with a smaller premium and smaller claims, and with a barrier of its own.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from xlrisk.errors import InputError, Problems, caution, warn
from xlrisk.losses import Count, Loss, LossData, claim_count, compound, independent_sum, limit, scale
from xlrisk.losses.sums.aggregates import Compound, Sum, opened
from xlrisk.models.dividend.company import Company, above_minimum
from xlrisk.models.dividend.decisions import Choice
from xlrisk.models.dividend.plan import DividendPlan
from xlrisk.parties import checked
from xlrisk.wording import amount, percent

MOST_RETENTIONS = 30


@dataclass(frozen=True, eq=False)
class ClaimsByLine:
    """A year's claims one by one: a count and a severity for each independent line of business."""

    lines: Sequence[tuple[Count, Loss]]
    totals: Sequence[Loss] = ()
    """Parts of the year that are known only in total, such as small claims. No cover pays for them."""
    per: str = "claim"
    """Or "event", where that is what the severities describe."""
    _kept: dict[float, Loss] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(cls, losses: LossData) -> "ClaimsByLine":
        """The claims of the compounds in a loss model, or else those behind a listing's years."""
        parts, each = _parts(losses.total), losses.claims() if losses.claims else None
        lines = [(part.count, part.severity) for part in parts if isinstance(part, Compound)]
        if lines:
            found = cls(
                lines,
                [part for part in parts if not isinstance(part, Compound)],
                each.per if each else "claim",
            )
            found._kept[math.inf] = losses.total
            return found
        if each is None:
            raise InputError(
                "A retention applies to each claim, but the losses are only a year's total. List the claims "
                "one to a row with their years, or enter a count and a size with any limit inside, as in "
                "compound(poisson(40), limit(lognormal(mean=125000, cv=4), at=10000000)). Or clear the "
                "retentions.",
                "retentions",
            )
        return cls.counted(each)

    @classmethod
    def counted(cls, each: LossData) -> "ClaimsByLine":
        """From losses whose outcomes are single claims, and which know how many a year has."""
        assert each.expected_claims is not None
        return cls(
            [(claim_count(each.expected_claims, each.variance_to_mean or 1.0), each.total)], per=each.per
        )

    @property
    def largest(self) -> float:
        return max(severity.highest for _, severity in self.lines)

    def kept(self, retention: float) -> Loss:
        """A year's total, with each claim held to the retention. Its grid is dear, so it is made once."""
        if retention not in self._kept:
            parts = [compound(count, limit(severity, retention)) for count, severity in self.lines]
            self._kept[retention] = independent_sum([*parts, *self.totals])
        return self._kept[retention]

    def ceded(self, retention: float) -> float:
        """What the cover is expected to pay in a year."""
        if retention >= self.largest:
            return 0.0
        return sum(count.mean * float(severity.excess(retention)) for count, severity in self.lines)

    def reaching(self, retention: float) -> float:
        """The expected number of claims above the retention in a year."""
        return sum(count.mean * float(severity.sf(retention)) for count, severity in self.lines)

    def scaled(self, by: float) -> "ClaimsByLine":
        lines = [(count, scale(severity, by)) for count, severity in self.lines]
        return ClaimsByLine(lines, [scale(total, by) for total in self.totals], self.per)


def _parts(loss: Loss) -> list[Loss]:
    loss = opened(loss)
    return [each for part in loss.losses for each in _parts(part)] if isinstance(loss, Sum) else [loss]


@dataclass(frozen=True, eq=False)
class Retained:
    """One retention, and the company that it leaves."""

    retention: float
    price: float
    """The reinsurance premium for a year. It is 0 where no claim can pass the retention."""
    plan: DividendPlan | None
    """None where the cover would take the whole premium."""


@dataclass(frozen=True, eq=False)
class ExcessOfLoss:
    """The choice among `retentions`, of which infinity is no cover. The rest is as for a `DividendPlan`."""

    claims: ClaimsByLine
    retentions: Sequence[float]
    capital: float
    premium: float
    discount: float
    cost: float = 0.0
    """What the reinsurer takes beyond the expected loss, as a share of it."""
    ruin_probability: float | None = None
    minimum_capital: float = 0.0
    barrier: float | None = None
    rough: bool = False

    def __post_init__(self) -> None:
        with Problems() as problems:
            with problems.noting():
                check_excess(self.claims, self.retentions, self.cost)
            company = Company(self.premium, self.claims.kept(math.inf), self.discount, self.minimum_capital)
            above_minimum(self.capital, "capital", company.minimum)

    def at(self, retention: float) -> Retained:
        price = (1 + self.cost) * self.claims.ceded(retention)
        if price >= self.premium:
            return Retained(retention, price, None)
        kept = self.claims.kept(retention if price else math.inf)
        company = Company(self.premium - price, kept, self.discount, self.minimum_capital)
        plan = DividendPlan(company, self.capital, self.barrier, self.ruin_probability, self.rough)
        return Retained(retention, price, plan)

    @cached_property
    def options(self) -> list[Retained]:
        """One for each retention, in their order."""
        return [self.at(retention) for retention in self.retentions]

    @cached_property
    def chosen(self) -> Retained:
        """The most valuable of those that the capital can carry, or else the one that needs the least.

        Of two that cannot be told apart, the higher retention.
        """
        plans = {option: option.plan for option in self.options if option.plan}
        if not plans:
            raise InputError(
                "The cover would cost the whole premium at every retention. Try higher ones.", "retentions"
            )
        least = min(plan.shortfall for plan in plans.values())
        carried = [option for option, plan in plans.items() if plan.shortfall == least]
        chosen, *others = sorted(carried, key=lambda option: -option.retention)
        for option in others:
            if Choice(plans[chosen].value, plans[option].value).gain > 0:
                chosen = option
        return chosen

    def roughly(self, cost: float) -> "ExcessOfLoss":
        """The same choice at another cost, for a comparison."""
        return replace(self, cost=cost, rough=True)

    def warn_of_slips(self) -> None:
        if self.cost <= 0:
            warn(
                caution(
                    "The cover is taken to cost no more than its expected loss, which favours the lowest "
                    "retention. Give the cost of reinsurance: 50% if the premium is 1.5 times the expected "
                    "loss.",
                    "The cover is priced with no margin for the reinsurer. At a market price, a higher "
                    "retention may be better.",
                    grave=True,
                )
            )
        elif self.cost >= 5:
            warn(
                f"The cover is taken to cost {percent(self.cost)} more than its expected loss. For half as "
                "much again enter 50%, not 50."
            )
        if self.claims.totals:
            mean = sum(total.mean for total in self.claims.totals)
            warn(
                caution(
                    f"Losses of {amount(mean)} a year are given only in total, and are kept whole at every "
                    "retention. If a claim among them could reach the cover, give a compound(count, size).",
                    f"Losses of {amount(mean)} a year are taken to be too small, one by one, to reach the "
                    "cover.",
                )
            )


def check_excess(claims: ClaimsByLine, retentions: ArrayLike, cost: float) -> None:
    with Problems() as problems:
        if not 0 < np.size(retentions) <= MOST_RETENTIONS:
            problems.add(
                f"There are {np.size(retentions):,} retentions. Give from 1 to {MOST_RETENTIONS}.",
                "retentions",
            )
        with problems.noting():
            checked(retentions, "retentions", "The retention", unlimited=True)
        if any(math.isinf(severity.mean) for _, severity in claims.lines):
            problems.add(
                "The mean claim is infinite, and so is the price of cover above any retention. Set a limit "
                "on each claim, as in limit(loss, at=...).",
                "retentions",
            )
        if not -1 < cost < math.inf:
            problems.add(
                "The cost of reinsurance must be above -100%. Enter 50% if the premium is 1.5 times the "
                "expected loss.",
                "reinsurance_cost",
            )
