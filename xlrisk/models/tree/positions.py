"""Where the treaties leave each company: its recoveries, premiums, risk and gain."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.errors import InputError, Problems, caution, warn
from xlrisk.losses import Independent, Loss, Portfolio, Scenarios
from xlrisk.models.capital import Capital
from xlrisk.models.principles import EXPECTED, Esscher, Principle, Wang
from xlrisk.models.tree.exchange import Exchange
from xlrisk.models.tree.pricing import IndependentPricing, Pricing, ScenarioPricing
from xlrisk.parties import one_each
from xlrisk.solution import Check, grid_check
from xlrisk.wording import amount, listed, percent


@dataclass(frozen=True, eq=False)
class TreePositions:
    """`portfolio` has a loss for every company, which is 0 for one with no business of its own."""

    exchange: Exchange
    portfolio: Portfolio
    principle: Principle = EXPECTED
    capitals: Sequence[float | None] = ()

    def __post_init__(self) -> None:
        names = self.exchange.tree.names
        one_each(self.portfolio, len(names), "losses")
        with Problems() as problems:
            for index in np.flatnonzero(np.isinf(self.means)).tolist():
                problems.add(
                    f"The loss of {names[index]} has no finite mean, so no premium can cover it. Set a "
                    "limit, as in limit(loss, at=...).",
                    "losses",
                    index,
                )
        if not self.means.any():
            raise InputError("The losses are always 0, so there is nothing to share. Check them.", "losses")

    @cached_property
    def losses(self) -> list[Loss]:
        return [self.portfolio.marginal(company) for company in range(len(self.portfolio))]

    @cached_property
    def means(self) -> Floats:
        return np.array([loss.mean for loss in self.losses])

    @cached_property
    def pricing(self) -> Pricing:
        if isinstance(self.portfolio, Scenarios):
            return ScenarioPricing(self.exchange, self.portfolio)
        return IndependentPricing(self.exchange, Independent(self.losses))

    @cached_property
    def expected(self) -> tuple[Floats, Floats]:
        """Expected net payments, and expected recoveries."""
        return self.exchange.settle(self.means)

    @cached_property
    def _priced(self) -> tuple[Floats, float]:
        if isinstance(self.principle, Esscher | Wang):
            return self.pricing.premiums(self.principle)
        return self.expected[1], 0.0

    @property
    def premiums(self) -> Floats:
        """What each company pays its reinsurer: the principle applied to its recovery. It may be negative."""
        return self._priced[0]

    @cached_property
    def market_premiums(self) -> Floats | None:
        """Premiums at each pool's equilibrium prices, at which nobody loses. None if those do not exist."""
        return self.pricing.market_premiums() if np.isfinite(self.net_costs).all() else None

    @cached_property
    def costs_alone(self) -> Floats:
        """The certainty equivalent of each company's own loss. It may be infinite."""
        pairs = zip(self.losses, self.exchange.tree.tolerances.tolist(), strict=True)
        return np.array([tolerance * loss.cgf(1 / tolerance) for loss, tolerance in pairs])

    @cached_property
    def net_costs(self) -> Floats:
        """The certainty equivalent of each company's net payment, before premiums. It may be infinite."""
        return self.pricing.net_costs()

    def costs_at(self, premiums: Floats) -> Floats:
        """The net costs, with the premiums that each company pays and receives."""
        return self.net_costs + premiums - self.exchange.tree.from_clients(premiums)

    def gains_at(self, premiums: Floats) -> list[float | None]:
        return differences(self.costs_alone, self.costs_at(premiums))

    @cached_property
    def gains(self) -> list[float | None]:
        """The sure amount that the treaties are worth to each company; None if its net cost is infinite."""
        return self.gains_at(self.premiums)

    @property
    def total_gain(self) -> float | None:
        """The sum of the gains, which no choice of premiums changes."""
        return differences(self.costs_alone.sum(keepdims=True), self.net_costs.sum(keepdims=True))[0]

    @cached_property
    def losers(self) -> list[str]:
        """The companies that would be better off outside the tree."""
        pairs = zip(self.exchange.tree.names, self.gains, strict=True)
        slack = 1e-12 * self.means.sum()
        return [name for name, gain in pairs if gain is not None and gain < -slack]

    @cached_property
    def capital(self) -> Capital:
        tree = self.exchange.tree
        return Capital.of(
            tree.names, tree.tolerances, self.capitals, np.maximum(self.means, self.expected[0])
        )

    def by(self, method: str) -> "TreePositions":
        if method == self.exchange.method:
            return self
        return replace(self, exchange=Exchange(self.exchange.tree, method))

    def checks(self) -> list[Check]:
        found = self.exchange.checks()
        if error := self._priced[1]:
            found.append(Check("Error of the premium loadings", error, 0.05))
        if error := max(loss.error for loss in self.losses):
            found.append(grid_check(error, several=True))
        return found

    def warn_of_doubts(self) -> None:
        """Warn of figures that are missing or rough, and of likely slips."""
        tree, cure = self.exchange.tree, "Set a limit on each loss, as in limit(loss, at=...)."
        if endless := [tree.names[c] for c in np.flatnonzero(np.isinf(self.net_costs))]:
            warn(
                caution(
                    f"No gain is given for {listed(endless)}: even the shared loss has too heavy a tail for "
                    f"the risk tolerances. Shares, recoveries and premiums are not affected. {cure}",
                    "The losses have no upper limit, and a very large one could be more than a company can "
                    "carry.",
                )
            )
        if endless := [tree.names[c] for c, gain in enumerate(self.gains) if gain == math.inf]:
            warn(
                f"The gain of {listed(endless)} is infinite: without reinsurance, its loss has too heavy a "
                f"tail for its risk tolerance. The treaties are not affected. {cure}"
            )
        self.capital.warn_if_exceeded(self.net_costs, "its part of the shared losses")
        self.capital.warn_if_exceeded(self.costs_alone, "going without reinsurance")
        if (error := self._priced[1]) > 1e-3:
            warn(
                f"The loadings of {self.principle.text} are good to about {percent(error)} of their total. "
                "For exact premiums, give the losses as joint scenarios."
            )
        if idle := [tree.names[company] for company in tree.direct if not self.means[company]]:
            warn(
                f"There is no loss and no client for {listed(idle)}, which would only take a share of the "
                "others' losses. If that is not meant, give its losses."
            )
        sizes = [loss.sd if math.isfinite(loss.sd) else loss.mean for loss in self.losses]
        if tree.tolerances.sum() < max(sizes) / 20:
            warn(
                f"All the risk tolerances together are {amount(tree.tolerances.sum())}, which is tiny beside "
                "the losses. A risk tolerance is an amount of money in their unit, and not a risk aversion."
            )
        if tree.tolerances.min() > 1e5 * max(sizes) > 0:
            warn(
                "The risk tolerances are so large that reinsurance gains next to nothing. If the losses are "
                "in thousands or millions, give the tolerances in that unit too."
            )
        if isinstance(self.principle, Esscher) and self.principle.h * max(sizes) > 20:
            warn(
                f"With {self.principle.text}, recoveries are priced at nearly their largest. h is per unit "
                f"of money: 1 over the total risk tolerance would be {1 / tree.tolerances.sum():.2g}."
            )


def differences(before: Floats, after: Floats) -> list[float | None]:
    """What is saved of each cost, or None where the cost is still infinite."""
    return [
        None if math.isinf(now) else then - now
        for then, now in zip(before.tolist(), after.tolist(), strict=True)
    ]
