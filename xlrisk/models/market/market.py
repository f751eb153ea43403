"""One insurer and its insureds, and the contracts between them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.errors import InputError, Problems, caution, warn
from xlrisk.losses import Independent, Loss, Portfolio
from xlrisk.models.attitudes import (
    Attitude,
    ExponentialUtility,
    PowerUtility,
    QuadraticUtility,
    parse_attitude,
)
from xlrisk.parties import one_each, party_names
from xlrisk.solution import Check
from xlrisk.wording import amount, listed

NEAR_RUIN = 1e-6
"""An insurer left with less than this share of its wealth and premiums counts as left with nothing."""


@dataclass(frozen=True, eq=False)
class Market:
    """The parties' risk attitudes, and the insureds' losses, which are independent."""

    insurer: Attitude
    attitudes: tuple[Attitude, ...]
    losses: tuple[Loss, ...]
    names: tuple[str, ...]
    insurer_name: str = "Insurer"

    @classmethod
    def of(
        cls,
        insurer_tolerance: float | str | Attitude,
        tolerances: Sequence[float | str | Attitude],
        losses: Portfolio | Sequence[Loss | str],
        names: Sequence[str] | None = None,
        insurer_name: str = "Insurer",
    ) -> "Market":
        """A checked market. Of joint scenarios it keeps each insured's own distribution, and warns."""
        count, attitudes = len(tolerances), []
        with Problems() as problems:
            if not count:
                raise InputError("There is no insured. Give at least one.", "tolerances")
            with problems.noting("insurer_tolerance"):
                insurer = parse_attitude(insurer_tolerance)
                if not isinstance(insurer, ExponentialUtility | PowerUtility | QuadraticUtility):
                    raise InputError(
                        "The insurer needs a risk tolerance, or log, power or quadratic utility."
                    )
            for index, tolerance in enumerate(tolerances):
                with problems.noting("tolerances", index):
                    attitudes.append(parse_attitude(tolerance))
            with problems.noting():
                names = party_names(names, count, "Insured")
            with problems.noting("losses"):
                portfolio = losses if isinstance(losses, Portfolio) else Independent(losses)
                one_each(portfolio, count, "losses")
        marginals = tuple(portfolio.marginal(party) for party in range(count))
        if not any(loss.highest for loss in marginals):
            raise InputError("The losses are always 0, so there is nothing to insure. Check them.", "losses")
        if not portfolio.independent and count > 1:
            warn(
                caution(
                    "The market's theory needs independent losses, so only each insured's own distribution "
                    "is taken from the joint scenarios. If the losses tend to come together, the premiums "
                    "are too low and the insurer's gain too high. The pool and the tree keep the dependence.",
                    "The insureds' losses are taken as independent. If they tend to come together, the "
                    "premiums are too low.",
                    grave=True,
                )
            )
        return cls(insurer, tuple(attitudes), marginals, tuple(names or ()), insurer_name)

    @property
    def exponential(self) -> bool:
        """Whether every party has a constant risk tolerance, so that the closed form applies."""
        return all(isinstance(each, ExponentialUtility) for each in (self.insurer, *self.attitudes))

    def joint_aversion(self, index: int) -> float | None:
        """1 over the sum of an insured's and the insurer's tolerances, where both are constant."""
        insured = self.attitudes[index]
        if isinstance(self.insurer, ExponentialUtility) and isinstance(insured, ExponentialUtility):
            return 1 / (self.insurer.tolerance + insured.tolerance)
        return None

    @cached_property
    def costs_alone(self) -> Floats:
        """The certainty equivalent of each insured's loss with no insurance. It may be infinite."""
        return np.array([each.cost(loss) for each, loss in zip(self.attitudes, self.losses, strict=True)])

    def require_insurable(self) -> None:
        """Refuse each loss that no contract can make bearable."""
        with Problems() as problems:
            for index, (name, loss) in enumerate(zip(self.names, self.losses, strict=True)):
                aversion = self.joint_aversion(index)
                if aversion is None and math.isinf(loss.highest):
                    problems.add(
                        f"The loss of {name} has no upper limit, which is allowed only where it and the "
                        "insurer both have a plain risk tolerance. Set a limit, as in limit(loss, at=...).",
                        "losses",
                        index,
                    )
                elif aversion is not None and math.isinf(loss.cgf(aversion)):
                    problems.add(
                        f"The tail of the loss of {name} is too heavy for a joint risk tolerance of "
                        f"{amount(1 / aversion)}, so its premium is infinite. Set a limit, as in "
                        "limit(loss, at=...).",
                        "losses",
                        index,
                    )
        self.require_wealth()

    def require_wealth(self) -> None:
        """Refuse losses that could leave the parties, all together, with nothing."""
        wealth = sum(each.ceiling for each in (self.insurer, *self.attitudes))
        if math.isfinite(wealth) and (largest := sum(loss.highest for loss in self.losses)) >= wealth:
            raise InputError(
                f"The losses can add up to {amount(largest)}, and all the parties together have only "
                f"{amount(wealth)}. Raise the wealths, or set lower limits on the losses.",
                "insurer_tolerance",
            )

    def warn_of_slips(self) -> None:
        """Warn of inputs that are valid but are more likely a slip."""
        if idle := [name for name, loss in zip(self.names, self.losses, strict=True) if not loss.highest]:
            warn(f"There is no loss to insure for {listed(idle)}. If that is not meant, give its losses.")
        insurer = float(self.insurer.tolerance_at(0.0))
        tiny, vast = [], True
        for name, attitude, loss in zip(self.names, self.attitudes, self.losses, strict=True):
            own = float(attitude.tolerance_at(0.0))
            size = loss.sd if math.isfinite(loss.sd) else float(loss.quantile(0.9))
            if own + insurer < size / 20:
                tiny.append(name)
            vast &= own > 1e5 * size
        if tiny:
            warn(
                f"The risk tolerances are tiny beside the losses of {listed(tiny)}. A risk tolerance is an "
                "amount of money in the unit of the losses, and not a risk aversion."
            )
        if vast and any(loss.sd for loss in self.losses):
            warn(
                "The insureds' risk tolerances are so large that insurance gains them next to nothing. If "
                "the losses are in thousands or millions, give the tolerances in that unit too."
            )


@dataclass(frozen=True, eq=False)
class Policy:
    """One insured's contract. The arrays are its loss's outcomes, or a quadrature rule for them."""

    premium: float
    expected_indemnity: float
    cost: float
    """The certainty equivalent of the premium and the loss that the insured keeps."""
    largest_indemnity: float
    log_weight: float
    """ln δ: the insured's weight against the insurer's at which this contract is Pareto-optimal."""
    amounts: Floats
    log_probabilities: Floats
    indemnities: Floats
    log_densities: Floats
    at: Callable[[Floats], tuple[Floats, Floats]]
    """The indemnity I(x) and the log of the price density ψ(x), at any flat array of losses."""
    share: float | None = None
    """The part of every loss that the insurer pays, where that is constant."""


@dataclass(frozen=True, eq=False)
class Contracts:
    """A policy for each insured: the equilibrium, or the Pareto-optimal contract for `weights`."""

    market: Market
    policies: Sequence[Policy]
    insurer_gain: float
    weights: Floats | None = None
    checks: Sequence[Check] = ()

    @property
    def insureds(self) -> list[tuple[str, Loss, Policy]]:
        return list(zip(self.market.names, self.market.losses, self.policies, strict=True))

    @property
    def quota_shares(self) -> bool:
        return all(policy.share for policy in self.policies)

    @property
    def premiums(self) -> Floats:
        return np.array([policy.premium for policy in self.policies])

    @property
    def expected_indemnities(self) -> Floats:
        return np.array([policy.expected_indemnity for policy in self.policies])

    @property
    def gains(self) -> Floats:
        """The sure amount that the contract is worth to each insured, after its premium."""
        return self.market.costs_alone - np.array([policy.cost for policy in self.policies])

    @property
    def funds(self) -> float:
        """The insurer's wealth and premiums; infinite where its attitude has no wealth."""
        return math.fsum([self.market.insurer.ceiling, *self.premiums])

    @property
    def margin(self) -> float:
        """What an insurer with a wealth has left if every insured has its largest loss."""
        if math.isinf(self.funds):
            return math.inf
        return math.fsum([self.funds, *(-policy.largest_indemnity for policy in self.policies)])

    @property
    def strained(self) -> bool:
        """Whether the insurer's wealth is what holds the indemnities back."""
        return self.margin < self.funds / 100

    def warn_of_strain(self) -> None:
        """Warn of what shapes these contracts and may surprise."""
        market = self.market
        if self.strained:
            warn(
                caution(
                    f"If every insured had its largest loss, the indemnities would use up nearly all of the "
                    f"{amount(self.funds)} that {market.insurer_name} has in wealth and premiums. Log and "
                    "power utility accept no chance of ruin, however remote, so this caps the indemnities "
                    "and raises the premiums. If a remote ruin is acceptable, give the insurer a plain risk "
                    "tolerance.",
                    "The insurer's capacity holds the cover of large losses back, and raises the premiums.",
                )
            )
        if self.premiums.sum() >= -market.insurer.floor:
            warn(
                f"The premiums exceed the quadratic tolerance of {market.insurer_name}, past which that "
                "utility counts more profit as worse. Read its gain with care, or raise the tolerance."
            )
        if endless := [
            n for n, cost in zip(market.names, market.costs_alone, strict=True) if math.isinf(cost)
        ]:
            warn(
                f"The gain of {listed(endless)} is infinite: uninsured, the loss could take all its wealth, "
                "or has too heavy a tail for its risk tolerance. The contract is not affected. For a finite "
                "gain, set a lower limit on the loss, as in limit(loss, at=...)."
            )
