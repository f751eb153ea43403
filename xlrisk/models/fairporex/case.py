"""A pool as submitted: the inputs, checked, and the sharing that follows from them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.errors import InputError, Problems, blaming, caution, warn
from xlrisk.experience.modelled import claims_in
from xlrisk.losses import LossData, Portfolio, claim_count
from xlrisk.models.attitudes import ExponentialUtility
from xlrisk.models.capital import Capital
from xlrisk.models.fairporex import costs
from xlrisk.models.fairporex.coalitions import Coalitions, coalitions, require_finite
from xlrisk.models.fairporex.contributions import Contributions
from xlrisk.models.fairporex.pool import FairPool, Pool
from xlrisk.models.fairporex.side_payments import SidePayments, side_payments
from xlrisk.models.principles import EXPECTED
from xlrisk.parties import checked, one_each
from xlrisk.treaty.exposure import Exposure
from xlrisk.treaty.layers import LayerTable
from xlrisk.wording import amount, counted, listed, percent


@dataclass(frozen=True, eq=False)
class PoolCase:
    """A pool with its losses and the terms of a real agreement.

    `losses` is the pool's total or each member's own. `premiums` are in proportion; without them, each
    member's premium is that of its own loss.
    """

    pool: Pool
    losses: LossData
    premiums: Sequence[float] | Floats | None = None
    round_to: float | None = None
    expiring: LayerTable | None = None
    claims: Sequence[tuple[str, float]] = ()
    """The period's actual claims to settle, each a reference and an amount."""
    capitals: Sequence[float | None] = ()
    """Each member's capital where it is known, to tell when a cost is beyond it."""
    contributions: Contributions | None = None
    """They take the place of `premiums`, and say how much of each member's own record was luck."""
    per_claim: bool = False
    """The layers apply to each claim. `losses` is then one claim, and premiums and costs are a year's."""
    expected_claims: float | None = None
    variance_to_mean: float | None = None
    """These two take the place of those that `losses` has."""

    def __post_init__(self) -> None:
        portfolio = self.losses.portfolio
        with Problems() as problems:
            if self.round_to is not None:
                with problems.noting():
                    checked(self.round_to, "round_to", "The rounding step")
            if portfolio is not None and len(portfolio) != len(self.pool):
                problems.add(
                    f"There are losses for {counted(len(portfolio), 'member')}, but risk tolerances for "
                    f"{len(self.pool):,}. Give one loss model, or one column of losses, for each member.",
                    "losses",
                )
            if self.premiums is not None:
                one_each(self.premiums, len(self.pool), "premiums")
                if not checked(self.premiums, "premiums", "The premium", zero=True).any():
                    problems.add("Every premium is 0. Enter each member's part of the premium.", "premiums")
            elif portfolio is None:
                problems.add(
                    "With one loss for the whole pool, each member needs a Premium. Enter them in "
                    "proportion, or give each member its own losses.",
                    "premiums",
                )
            if self.per_claim:
                self._check_claims(problems)

    def _check_claims(self, problems: Problems) -> None:
        for i, attitude in enumerate(self.pool.attitudes):
            if not isinstance(attitude, ExponentialUtility):
                problems.add(
                    "Sharing each claim needs a risk tolerance that is a number: with any other attitude, "
                    "the best share of a claim depends on the claims before it. Enter one, or clear Basis.",
                    "tolerances",
                    i,
                )
        loss, portfolio = self.losses.loss, self.losses.portfolio
        if (loss is not None and claims_in([loss])) or (portfolio is not None and portfolio.independent):
            problems.add(
                "Sharing each claim needs a listing of claims, or one Loss model of a claim's size for the "
                "whole pool. Give either, or clear Basis.",
                "losses",
            )
        elif self.expected_claims is not None:
            checked(self.expected_claims, "expected_claims", "The number of claims")
        elif not self.losses.expected_claims:
            problems.add(
                "Sharing each claim needs the number of claims in a year. Enter Expected claims, or list the "
                "claims with their years.",
                "expected_claims",
            )
        if self.variance_to_mean is not None:
            checked(self.variance_to_mean, "variance_to_mean", "The variance to mean", zero=True)

    @cached_property
    def exposure(self) -> Exposure:
        """What the layers apply to, and how often it comes."""
        losses = self.losses
        if not self.per_claim:
            return Exposure(losses.total, losses.per)
        ratio = (losses.variance_to_mean or 1.0) if self.variance_to_mean is None else self.variance_to_mean
        return Exposure(losses.total, losses.per, self.expected_claims or losses.expected_claims, ratio)

    @property
    def settled_limit(self) -> float:
        """The most that counts of each actual loss. An event of several claims has no limit."""
        limit, exposure = self.losses.event_limit, self.exposure
        return limit if exposure.per == "year" or exposure.loss.highest <= limit * (1 + 1e-9) else math.inf

    @property
    def due(self) -> Floats:
        """Each member's premium for the period that costs are of."""
        return self.exposure.frequency * self.fair.premiums

    @cached_property
    def premium(self) -> float:
        """The whole pool's, which is known before the sharing is."""
        with blaming("losses"):
            priced = self.pool.price(self.losses.total, np.ones(len(self.pool)))[0]
        return self.exposure.frequency * priced.mean

    def in_period(self, costs: Floats) -> Floats:
        """Costs of one outcome, with a column for each member, as costs of the period.

        A year's cost rises with one claim's, so the best sharing of a claim is the best for the year too.
        """
        if not self.per_claim:
            return costs
        count = claim_count(self.exposure.frequency, self.exposure.dispersion)
        tolerances = np.array([attitude.tolerance_at(0.0) for attitude in self.pool.attitudes])
        return tolerances * np.vectorize(count.cgf, otypes=[float])(costs / tolerances)

    @cached_property
    def luck(self) -> Floats:
        """How much less each member's own losses are than its credibility rate expects. It adds up to 0."""
        if self.contributions is None:
            return np.zeros(len(self.pool))
        own = self.exposure.frequency * EXPECTED.allocate(self.portfolio)
        return self.contributions.shares_of_risk * own.sum() - own

    @property
    def stated(self) -> Sequence[float] | Floats | None:
        """The premiums in proportion, unless they are those of the members' own losses."""
        return self.premiums if self.contributions is None else self.contributions.amounts

    @property
    def portfolio(self) -> Portfolio:
        if self.losses.portfolio is None:
            raise InputError("This needs each member's own losses, not only their total.", "losses")
        return self.losses.portfolio

    @cached_property
    def own_premiums(self) -> Floats:
        """The premium of each member's own loss."""
        with Problems() as problems:
            for i, name in enumerate(self.pool.names):
                if self.portfolio.independent and math.isinf(self.portfolio.marginal(i).mean):
                    cure = "Set a limit on it, as in limit(loss, at=...)."
                    problems.add(
                        f"The loss of {name} has an infinite mean, so no premium. {cure}", "losses", i
                    )
        with blaming("principle"):
            premiums = self.pool.principle.allocate(self.portfolio)
        if not premiums.any():
            raise InputError("The losses are always 0, so there is nothing to share. Check them.", "losses")
        return premiums

    @cached_property
    def fair(self) -> FairPool:
        premiums = self.own_premiums if self.stated is None else self.stated
        with blaming("losses"):
            return self.pool.share(self.losses.total, premiums)

    @cached_property
    def _burdens_of_one(self) -> list[costs.Burden]:
        with blaming("losses"):
            return costs.pooled(self.fair)

    @cached_property
    def burdens(self) -> list[costs.Burden]:
        if not self.per_claim:
            return self._burdens_of_one
        yearly = self.in_period(costs.costs_of(self._burdens_of_one))
        return list(map(costs.Burden.certain, self.pool.attitudes, yearly.tolist()))

    @cached_property
    def costs_pooled(self) -> Floats:
        return costs.costs_of(self.burdens)

    @cached_property
    def costs_alone(self) -> Floats:
        return self.in_period(costs.alone(self.pool.attitudes, self.portfolio)) + self.luck

    @cached_property
    def costs_by_conditional_mean(self) -> list[float | None]:
        found = costs.conditional_mean(self.pool.attitudes, self.portfolio)
        whole = self.in_period(np.array([cost or 0.0 for cost in found])) + self.luck
        return [None if own is None else cost for own, cost in zip(found, whole.tolist(), strict=True)]

    @cached_property
    def costs_pro_rata(self) -> Floats:
        return self.costs_under(costs.pro_rata(self.fair))

    def costs_under(self, layers: LayerTable) -> Floats:
        """Each member's cost under a layer table that has the members as its first columns."""
        return self.in_period(costs.costs_of(costs.under(layers, self.pool.attitudes, self.fair.loss)))

    @property
    def costs_otherwise(self) -> Floats:
        """The alternative to the fair pool: going alone, or pro rata where only the total loss is known."""
        return self.costs_pro_rata if self.losses.portfolio is None else self.costs_alone

    @property
    def gain(self) -> float | None:
        """The members' total gain over the alternative; None where both cost infinitely much."""
        return costs.gains(self.costs_otherwise.sum(keepdims=True), self.costs_pooled.sum(keepdims=True))[0]

    @cached_property
    def capital(self) -> Capital:
        expected = self.due * (self.fair.loss.mean / self.fair.priced.mean)
        tolerances = np.array(
            [max(a.tolerance_at(0.0), a.ceiling if a.ceiling < math.inf else 0) for a in self.pool.attitudes]
        )
        return Capital.of(self.pool.names, tolerances, self.capitals, expected)

    @property
    def otherwise(self) -> str:
        return "pro rata sharing" if self.losses.portfolio is None else "going alone"

    @cached_property
    def better_alone(self) -> list[int]:
        margin = (1e-8 + self.fair.loss.error) * self.due
        return np.flatnonzero(self.costs_alone + margin < self.costs_pooled).tolist()

    @cached_property
    def coalitions(self) -> Coalitions:
        stated = None if self.stated is None else self.fair.premiums
        with blaming("losses"):
            # A year's cost can be infinite where one claim's is not.
            require_finite(self.pool.names, self.burdens)
            found = coalitions(self.fair, self._burdens_of_one, self.portfolio, stated)
        # A group cannot count on its luck again, and puts the difference by in proportion to its premiums.
        parts = found.members * np.maximum(self.due, 1e-300)
        put_by = parts / parts.sum(axis=1, keepdims=True) * (found.members @ self.luck)[:, None]
        return replace(
            found,
            burdens=self.burdens,
            premium=self.premium,
            costs=self.in_period(found.costs) + put_by,
            tolerance=found.tolerance * self.exposure.frequency,
        )

    @cached_property
    def side_payments(self) -> SidePayments:
        return side_payments(self.coalitions)

    def warn_of_costs(self) -> None:
        """Warn of members who would do better alone, and of costs that have no finite value."""
        names = self.pool.names
        if unbounded := [names[i] for i in np.flatnonzero(np.isinf(self.costs_pooled))]:
            warn(
                caution(
                    f"The cost of the pool is infinite for {listed(unbounded)}: the tail of the loss is too "
                    "heavy for their risk attitudes. The shares are right all the same. To measure gains, "
                    "set a limit on the losses, as in limit(loss, at=...).",
                    "The losses have no upper limit, and a very large one could be more than a member can "
                    "carry.",
                )
            )
        self.capital.warn_if_exceeded(self.costs_pooled, "the pool")
        self.capital.warn_if_exceeded(self.costs_otherwise, self.otherwise)
        if self.losses.portfolio is None:
            return
        if self.better_alone:
            worse = self.costs_pooled[self.better_alone] - self.costs_alone[self.better_alone]
            told = max(worse) < np.inf and not self.capital.immense(max(worse))
            by = f", by {'up to ' * (len(worse) > 1)}{amount(max(worse))}" if told else ""
            why = "Fair terms do not make a pool worth joining"
            if self.contributions and self.contributions.collared.any():
                why = "The collar makes some members pay for others"
            warn(
                caution(
                    f"{listed([names[i] for i in self.better_alone])} would do better alone than in the "
                    f"pool{by}. {why}: see the side payments.",
                    f"{listed([names[i] for i in self.better_alone])} would do better alone, and may leave.",
                    readers=["client"],
                )
            )
        if ruined := [
            names[i] for i in np.flatnonzero(np.isinf(self.costs_alone) & (self.costs_pooled < np.inf))
        ]:
            warn(
                f"The cost of going alone is infinite for {listed(ruined)}, whose own loss can reach its "
                "whole wealth or has too heavy a tail for its risk tolerance. So the gain from pooling is "
                "infinite."
            )

        if swayed := [name for i, name in enumerate(names) if self._rests_on_one_scenario(i)]:
            warn(
                caution(
                    f"The cost of going alone for {listed(swayed)} rests mostly on the one worst scenario, "
                    "so the gain is very uncertain. Use more scenarios, and check the risk tolerances.",
                    "What the members gain by pooling rests mostly on one bad year, and is very uncertain.",
                    readers=["client"],
                )
            )

    def _rests_on_one_scenario(self, member: int) -> bool:
        """Whether a rare worst outcome of a listing makes up most of an exponential member's disutility."""
        attitude = self.pool.attitudes[member]
        if self.portfolio.independent or not isinstance(attitude, ExponentialUtility):
            return False
        own = self.portfolio.marginal(member)
        chance = float(own.at_least(own.highest))
        cost = attitude.cost(own)
        weight = math.log(chance) + (own.highest - cost) / attitude.tolerance
        return chance <= 0.05 and weight > math.log(0.5)

    def warn_of_slips(self) -> None:
        """Warn of inputs that are valid but are more likely a slip of unit."""
        loss, priced = self.fair.loss, self.fair.priced
        size = max(float(loss.quantile(0.99)), self.exposure.mean)
        tolerance = float(self.fair.rule.members.tolerance.sum())
        if not size / 200 < tolerance < size * 5000:
            warn(
                f"The risk tolerances add up to {amount(tolerance)}, against losses of about {amount(size)}. "
                "A risk tolerance is an amount of money: check that it is in the same unit as the losses."
            )
        if priced.mean > 3 * loss.mean:
            warn(
                f"By {self.pool.principle.text} the premium is {amount(priced.mean / loss.mean)} times the "
                "expected loss. Check the parameter: h is per unit of money, and a shift is seldom above 1."
            )
        if self.premiums is not None and self.contributions is None and self.losses.portfolio is not None:
            stated, own = self.fair.premiums, self.own_premiums
            if abs(gap := max(stated - own, key=abs)) > 0.001 * priced.mean:
                i = int(np.abs(stated - own).argmax())
                warn(
                    caution(
                        "The pool is fair to the premiums as stated, which differ from those of the "
                        f"members' own losses: {self.pool.names[i]} has {percent(stated[i] / priced.mean)} "
                        f"of the premium and {percent((stated[i] - gap) / priced.mean)} of the losses. Clear "
                        "Premium to go by the losses.",
                        "The agreed premiums are not in proportion to the members' own losses.",
                    )
                )

    def validate(self) -> None:
        """Refuse a pool that cannot be fair, without solving it."""
        premiums = self.own_premiums if self.stated is None else self.stated
        with blaming("losses"):
            self.pool.feasible(self.losses.total, premiums)
