"""A pool's members, and the fair Pareto-optimal sharing of a loss between them."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from xlrisk.arrays import Floats
from xlrisk.errors import InputError, Problems, blaming
from xlrisk.losses import Loss
from xlrisk.models.attitudes import Attitude, parse_attitude
from xlrisk.models.fairporex import checks, layering
from xlrisk.models.fairporex.feasibility import require_feasible
from xlrisk.models.fairporex.floors import checked_floors, require_room
from xlrisk.models.fairporex.members import Members
from xlrisk.models.fairporex.rule import Levels, Rule
from xlrisk.models.fairporex.solver import fair_rule
from xlrisk.models.principles import EXPECTED, Principle, parse_principle
from xlrisk.parties import checked, one_each, party_names
from xlrisk.solution import Check, enforce
from xlrisk.treaty.layers import LayerTable
from xlrisk.wording import amount

MOST_MEMBERS = 1000


@dataclass(frozen=True, eq=False)
class Pool:
    """Who is in the pool, and the principle by which they judge it fair. Make one with `Pool.of`."""

    names: tuple[str, ...]
    attitudes: tuple[Attitude, ...]
    caps: Floats
    principle: Principle
    floors: Floats | None = None
    """The least that each member pays, where that is not 0 for all. A negative one may be received."""

    @classmethod
    def of(
        cls,
        tolerances: Sequence[float | str | Attitude],
        names: Sequence[str] | None = None,
        caps: Sequence[float | None] | None = None,
        principle: str | Principle = EXPECTED,
        floors: Sequence[float | None] | Floats | None = None,
    ) -> "Pool":
        """`tolerances` are risk attitudes. A cap of None, or of infinity, is no cap. A floor of None is 0."""
        count, attitudes, limits = len(tolerances), [], np.full(len(tolerances), np.inf)
        if not 0 < count <= MOST_MEMBERS:
            raise InputError(f"There are {count:,} members. Give from 1 to {MOST_MEMBERS:,}.", "tolerances")
        with Problems() as problems:
            for index, entry in enumerate(tolerances):
                with problems.noting("tolerances", index):
                    attitudes.append(parse_attitude(entry))
            with problems.noting():
                names = party_names(names, count, "Member")
            with problems.noting():
                if caps is not None:
                    one_each(caps, count, "caps")
                    given = [math.inf if cap is None else cap for cap in caps]
                    limits = checked(given, "caps", "The cap", zero=True, unlimited=True)
            with blaming("principle"):
                agreed = parse_principle(principle)
        least = None if floors is None else checked_floors(floors, attitudes, limits)
        return cls(tuple(names or ()), tuple(attitudes), limits, agreed, least)

    def __len__(self) -> int:
        return len(self.names)

    def subset(self, members: Sequence[int]) -> "Pool":
        names, attitudes = (self.names[i] for i in members), (self.attitudes[i] for i in members)
        floors = None if self.floors is None else self.floors[list(members)]
        return Pool(tuple(names), tuple(attitudes), self.caps[list(members)], self.principle, floors)

    def exchange(self, multipliers: ArrayLike) -> "ChosenExchange":
        """The Pareto-optimal sharing for the weights k of section 4.3, checked. It need not be fair.

        Each marginal disutility is taken as 1 at no payment, so the lowest k pays first.
        """
        weights = np.log(np.atleast_1d(checked(multipliers, "multipliers", "The multiplier")))
        one_each(weights, len(self), "multipliers")
        members = Members(self.attitudes, self.caps, self.floors)
        if not (capacity := members.capacities.sum()) > 0:
            raise InputError("The caps leave nobody anything to pay. Raise them.", "caps")
        rule = Rule(members, Levels(weights - weights.min(), np.zeros(len(self))))
        typical = min(members.tolerance.sum(), capacity / 2)
        enforce(checks.rule_checks(rule, typical, min(capacity * (1 - 1e-6), 1e3 * typical)))
        return ChosenExchange(self, np.arange(len(self)), rule)

    def price(self, loss: Loss, premiums: ArrayLike) -> tuple[Loss, Floats]:
        """The loss as the principle weighs it, and `premiums` scaled to add up to its premium."""
        parts = np.atleast_1d(checked(premiums, "premiums", "The premium", zero=True))
        one_each(parts, len(self), "premiums")
        if loss.highest == 0:
            raise InputError("The loss is always 0, so there is nothing to share. Check it.", "loss")
        if not parts.any():
            raise InputError("Every premium is 0. Enter each member's part of the premium.", "premiums")
        if math.isinf(loss.mean):
            raise InputError(
                "The loss has an infinite mean, so it has no premium. Set a limit on it, as in "
                "limit(loss, at=...).",
                "loss",
            )
        with blaming("principle"):
            priced = self.principle.priced(loss)
        parts /= parts.max()
        return priced, parts * (priced.mean / parts.sum())

    def share(self, loss: Loss, premiums: ArrayLike) -> "FairPool":
        """The fair Pareto-optimal sharing of the total `loss`, checked. `premiums` are in proportion."""
        fair = self.attempt(loss, premiums)
        enforce(fair.checks)
        return fair

    def attempt(self, loss: Loss, premiums: ArrayLike) -> "FairPool":
        """As `share`, leaving the checks to the caller."""
        priced, due, payers, members = self.feasible(loss, premiums)
        return FairPool(self, loss, priced, due, payers, fair_rule(members, due[payers], priced))

    def feasible(self, loss: Loss, premiums: ArrayLike) -> tuple[Loss, Floats, np.ndarray, Members]:
        """As `price`, with the positions and the bounds of those who pay. Refused unless they can be fair."""
        priced, due = self.price(loss, premiums)
        payers, floors = np.flatnonzero(due), self.floors
        if floors is not None:
            require_room(self.names, floors, due)
            payers = np.flatnonzero(due > floors)
            floors = floors[payers]
        members = Members([self.attitudes[i] for i in payers], self.caps[payers], floors)
        require_feasible(members, [self.names[i] for i in payers], payers, due[payers], loss, priced)
        return priced, due, payers, members


class Sharing(ABC):
    """A Pareto-optimal `rule` between the `payers`. The pool's other members pay nothing."""

    pool: Pool
    payers: np.ndarray
    rule: Rule

    @cached_property
    @abstractmethod
    def layers(self) -> LayerTable:
        """What is paid on top of `fixed_payments`."""

    @property
    def linear(self) -> bool:
        """Whether `layers` is the exact rule: it is unless the members' attitudes are of different kinds."""
        return self.rule.members.linear

    def payments(self, losses: ArrayLike) -> Floats:
        """Each member's exact payment, with a row for each total loss."""
        amounts = np.atleast_1d(checked(losses, "amounts", "The loss", zero=True))
        capacity = self.rule.tops[-1]
        for index in np.flatnonzero(amounts > capacity * (1 + 1e-12))[:1]:
            raise InputError(
                f"A loss of {amount(amounts[index])} is more than the {amount(capacity)} that the members "
                "can pay between them. Enter a smaller loss, or raise their caps or wealth.",
                "amounts",
                int(index),
            )
        return self.covered(amounts)

    def covered(self, losses: Floats) -> Floats:
        """As `payments`, leaving unpaid what is beyond the members' capacity."""
        return self.for_all(self.rule.payments(losses))

    def for_all(self, values: Floats) -> Floats:
        """The payers' columns, with 0 for the other members."""
        full = np.zeros((*values.shape[:-1], len(self.pool)))
        full[..., self.payers] = values
        return full

    @cached_property
    def fixed_payments(self) -> Floats:
        """What each pays at no loss. They add up to 0, and are all 0 unless a floor is negative."""
        if not (self.rule.members.floors < 0).any():
            return np.zeros(len(self.pool))
        paid = self.covered(np.zeros(1))[0]
        return np.where(np.abs(paid) > 1e-13 * np.abs(self.rule.members.floors).sum(), paid, 0)

    @property
    def multipliers(self) -> Floats:
        """The weights k of (4.7), with the least as 1. Infinite for a member who never pays."""
        logs = np.full(len(self.pool), np.inf)
        logs[self.payers] = self.rule.weights.above(self.rule.weights).max(axis=1)
        with np.errstate(over="ignore"):
            return np.exp(logs)

    @cached_property
    def attachments(self) -> Floats:
        """The total loss above which each member pays; infinite for one who never does."""
        return np.where(self.layers.shares > 0, self.layers.bottoms[:, None], np.inf).min(axis=0)

    def _table(self, edges: Floats, shares: Floats) -> LayerTable:
        return LayerTable.of(self.pool.names, edges, self.for_all(shares))


@dataclass(frozen=True, eq=False)
class ChosenExchange(Sharing):
    """The POREX for chosen multipliers. It holds whatever the distribution of the loss."""

    pool: Pool
    payers: np.ndarray
    rule: Rule

    @cached_property
    def layers(self) -> LayerTable:
        """A share that varies within a layer is its mean over the width; in an open layer, its first."""
        return self._table(*layering.mean_layers(self.rule, None, self.rule.members.tolerance))


@dataclass(frozen=True, eq=False)
class FairPool(Sharing):
    """The FAIRPOREX. A member with no premium pays nothing, unless its floor is negative."""

    pool: Pool
    loss: Loss
    priced: Loss
    premiums: Floats
    payers: np.ndarray
    rule: Rule

    @property
    def _sizes(self) -> Floats:
        """What each payer's errors are measured against."""
        return self.premiums[self.payers] - np.minimum(self.rule.members.floors, 0)

    @cached_property
    def layers(self) -> LayerTable:
        """The layer table. A share that varies within a layer is its loss-weighted mean, which is fair."""
        return self._table(*layering.mean_layers(self.rule, self.priced, self._sizes))

    @cached_property
    def exact_layers(self) -> LayerTable:
        """Layers so thin that they follow the exact payments: see `layering.chords`."""
        if self.linear:
            return self.layers
        return self._table(*layering.following(self.rule, self.loss, self._sizes))

    def traced(self, end: float, tolerance: float, through: Sequence[float] = ()) -> LayerTable:
        """The payments on losses up to `end`, as straight lines that miss by `tolerance` of a payment."""
        knots = np.append(self.rule.breaks, [0.0, end, *through])
        return self._table(*layering.chords(self.rule, knots[knots <= end], self._sizes, tolerance))

    @cached_property
    def checks(self) -> list[Check]:
        return checks.all_checks(self.rule, self.premiums[self.payers], self.loss, self.priced)
