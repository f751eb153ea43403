"""A pool as submitted: the inputs, checked, and the sharing that follows from them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.errors import InputError, Problems, blaming, warn
from xlrisk.losses import LossData, Portfolio
from xlrisk.models.attitudes import ExponentialUtility
from xlrisk.models.capital import Capital
from xlrisk.models.fairporex import costs
from xlrisk.models.fairporex.coalitions import Coalitions, coalitions
from xlrisk.models.fairporex.pool import FairPool, Pool
from xlrisk.models.fairporex.side_payments import SidePayments, side_payments
from xlrisk.parties import checked, one_each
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
        premiums = self.own_premiums if self.premiums is None else self.premiums
        with blaming("losses"):
            return self.pool.share(self.losses.total, premiums)

    @cached_property
    def burdens(self) -> list[costs.Burden]:
        with blaming("losses"):
            return costs.pooled(self.fair)

    @cached_property
    def costs_pooled(self) -> Floats:
        return costs.costs_of(self.burdens)

    @cached_property
    def costs_alone(self) -> Floats:
        return costs.alone(self.pool.attitudes, self.portfolio)

    @cached_property
    def costs_pro_rata(self) -> Floats:
        return self.costs_under(costs.pro_rata(self.fair))

    def costs_under(self, layers: LayerTable) -> Floats:
        """Each member's cost under a layer table that has the members as its first columns."""
        return costs.costs_of(costs.under(layers, self.pool.attitudes, self.fair.loss))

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
        expected = self.fair.premiums * (self.fair.loss.mean / self.fair.priced.mean)
        tolerances = np.array(
            [max(a.tolerance_at(0.0), a.ceiling if a.ceiling < math.inf else 0) for a in self.pool.attitudes]
        )
        return Capital.of(self.pool.names, tolerances, self.capitals, expected)

    @property
    def otherwise(self) -> str:
        return "pro rata sharing" if self.losses.portfolio is None else "going alone"

    @cached_property
    def better_alone(self) -> list[int]:
        margin = (1e-8 + self.fair.loss.error) * self.fair.premiums
        return np.flatnonzero(self.costs_alone + margin < self.costs_pooled).tolist()

    @cached_property
    def coalitions(self) -> Coalitions:
        stated = None if self.premiums is None else self.fair.premiums
        with blaming("losses"):
            return coalitions(self.fair, self.burdens, self.portfolio, stated)

    @cached_property
    def side_payments(self) -> SidePayments:
        return side_payments(self.coalitions)

    def warn_of_costs(self) -> None:
        """Warn of members who would do better alone, and of costs that have no finite value."""
        names = self.pool.names
        if unbounded := [names[i] for i in np.flatnonzero(np.isinf(self.costs_pooled))]:
            warn(
                f"The cost of the pool is infinite for {listed(unbounded)}: the tail of the loss is too "
                "heavy for their risk attitudes. The shares are right all the same. To measure gains, set a "
                "limit on the losses, as in limit(loss, at=...)."
            )
        self.capital.warn_if_exceeded(self.costs_pooled, "the pool")
        self.capital.warn_if_exceeded(self.costs_otherwise, self.otherwise)
        if self.losses.portfolio is None:
            return
        if self.better_alone:
            worse = self.costs_pooled[self.better_alone] - self.costs_alone[self.better_alone]
            told = max(worse) < np.inf and not self.capital.immense(max(worse))
            by = f", by {'up to ' * (len(worse) > 1)}{amount(max(worse))}" if told else ""
            warn(
                f"{listed([names[i] for i in self.better_alone])} would do better alone than in the "
                f"pool{by}. Fair terms do not make a pool worth joining: see the side payments."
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
                f"The cost of going alone for {listed(swayed)} rests mostly on the one worst scenario, so "
                "the gain is very uncertain. Use more scenarios, and check the risk tolerances."
            )

    def _rests_on_one_scenario(self, member: int) -> bool:
        """Whether a rare worst outcome of a listing makes up most of an exponential member's disutility."""
        attitude = self.pool.attitudes[member]
        if self.portfolio.independent or not isinstance(attitude, ExponentialUtility):
            return False
        own = self.portfolio.marginal(member)
        chance = float(own.at_least(own.highest))
        weight = math.log(chance) + (own.highest - self.costs_alone[member]) / attitude.tolerance
        return chance <= 0.05 and weight > math.log(0.5)

    def warn_of_slips(self) -> None:
        """Warn of inputs that are valid but are more likely a slip of unit."""
        loss, priced = self.fair.loss, self.fair.priced
        size = max(float(loss.quantile(0.99)), loss.mean)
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
        if self.premiums is not None and self.losses.portfolio is not None:
            stated, own = self.fair.premiums, self.own_premiums
            if abs(gap := max(stated - own, key=abs)) > 0.001 * priced.mean:
                i = int(np.abs(stated - own).argmax())
                warn(
                    "The pool is fair to the premiums as stated, which differ from those of the members' own "
                    f"losses: {self.pool.names[i]} has {percent(stated[i] / priced.mean)} of the premium and "
                    f"{percent((stated[i] - gap) / priced.mean)} of the losses. Clear Premium to go by the "
                    "losses."
                )

    def validate(self) -> None:
        """Refuse a pool that cannot be fair, without solving it."""
        premiums = self.own_premiums if self.premiums is None else self.premiums
        with blaming("losses"):
            self.pool.feasible(self.losses.total, premiums)
