"""A market as a submission lists it: a row for each party, the insurer among them."""

from collections.abc import Sequence
from dataclasses import dataclass

from xlrisk.errors import InputError, Problems, collecting_warnings
from xlrisk.losses import LossData
from xlrisk.models.attitudes import Attitude
from xlrisk.models.market.market import Market
from xlrisk.models.market.proposal.contents import solution
from xlrisk.models.renumbering import Place, renumbering
from xlrisk.parties import checked, one_each, party_names
from xlrisk.solution import Solution


@dataclass(frozen=True, eq=False)
class MarketDeal:
    """Each list has an item for every party, as has `losses.portfolio`. A role is "insurer" or "insured".

    `weights` add the Pareto-optimal contract for those weights to the proposal. The insurer's may be None.
    """

    names: Sequence[str]
    roles: Sequence[str]
    attitudes: Sequence[Attitude]
    losses: LossData
    weights: Sequence[float | None] | None = None

    def __post_init__(self) -> None:
        count, portfolio = len(self.attitudes), self.losses.portfolio
        if portfolio is None:
            raise InputError("The market needs each insured's own loss. Give one for each.", "losses")
        for values, argument in ((self.roles, "roles"), (portfolio, "losses"), (self.weights, "weights")):
            if values is not None:
                one_each(values, count, argument)
        with Problems() as problems:
            with problems.noting():
                party_names(self.names, count, "Party")
            self._check_roles(problems)
            for index in self._rows("insurer")[:1]:
                if portfolio.marginal(index).highest > 0:
                    problems.add(
                        "The insurer has no loss of its own in this model. Clear it.", "losses", index
                    )
            self._check_weights(problems)
        with collecting_warnings(), renumbering(self._by_row):
            self.market().require_insurable()

    def _rows(self, role: str) -> list[int]:
        return [index for index, each in enumerate(self.roles) if each == role]

    def _check_roles(self, problems: Problems) -> None:
        for index, role in enumerate(self.roles):
            if role not in ("insurer", "insured"):
                problems.add(f"'{role}' is no role. Enter insurer or insured.", "roles", index)
        for role in ("insurer", "insured"):
            if not self._rows(role):
                problems.add(f"No party is an {role}. Give one the role {role}.", "roles")
        first, *others = self._rows("insurer") or [0]
        for index in others:
            problems.add(
                f"{self.names[first]} is the insurer already, and this market has only one. Make this party "
                "an insured, or use the tree model for several insurers.",
                "roles",
                index,
            )

    def _check_weights(self, problems: Problems) -> None:
        if self.weights is None or all(weight is None for weight in self.weights):
            return
        for index, (role, weight) in enumerate(zip(self.roles, self.weights, strict=True)):
            with problems.noting("weights", index):
                if weight is not None:
                    checked(weight, None, "The weight")
                elif role == "insured":
                    raise InputError("The weight is blank. Give one for every insured, or for none.")

    def market(self) -> Market:
        """The market itself. Making it warns of joint scenarios."""
        assert self.losses.portfolio is not None
        insurer, insureds = self._rows("insurer")[0], self._rows("insured")
        return Market.of(
            self.attitudes[insurer],
            [self.attitudes[index] for index in insureds],
            self.losses.portfolio.subset(insureds),
            [self.names[index] for index in insureds],
            self.names[insurer],
        )

    def _by_row(self, argument: str | None, index: int | None) -> Place:
        """The market counts only insureds, so its refusals are moved to the rows that they are about."""
        if argument == "insurer_tolerance":
            return "tolerances", self._rows("insurer")[0]
        return argument, None if index is None else self._rows("insured")[index]

    def solve(self) -> Solution:
        given = self.weights or [None] * len(self.names)
        unit = given[self._rows("insurer")[0]] or 1.0
        weights = [weight / unit for row in self._rows("insured") if (weight := given[row]) is not None]
        with collecting_warnings() as warnings, renumbering(self._by_row):
            return solution(self.market(), self.losses, weights, warnings)
