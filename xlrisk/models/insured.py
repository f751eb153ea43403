"""The losses that a buyer of reinsurance has insured: trended, limited, and counted."""

import math
from collections.abc import Sequence
from functools import cached_property

from xlrisk.errors import Problems, caution, warn
from xlrisk.experience.modelled import claims_in
from xlrisk.losses import Loss, LossData, limit, scale
from xlrisk.models.descriptions import loss_facts
from xlrisk.parties import checked
from xlrisk.solution import Edition, Figure, Kind
from xlrisk.treaty.exhibits import LIABILITY
from xlrisk.treaty.exposure import Exposure
from xlrisk.wording import amount


class InsuredLosses:
    """What follows from these six inputs, for the case of a model that has them all.

    Per claim, `losses` is the size of one claim. With `aggregate`, the layers apply to the year's total:
    that of `expected_claims` such claims if these are given, and otherwise `losses` itself. `policy_limit`
    caps each outcome of `losses`, after `trend` has raised it.
    """

    losses: LossData
    expected_claims: float | None
    variance_to_mean: float | None
    policy_limit: float
    aggregate: bool
    trend: float

    def _check_losses(self, problems: Problems) -> None:
        for value, argument, what in (
            (self.expected_claims, "expected_claims", "The expected number of claims"),
            (self.variance_to_mean, "variance_to_mean", "The variance to mean"),
            (self.policy_limit, "policy_limit", "The policy limit"),
        ):
            if value is not None:
                zero, unlimited = argument == "variance_to_mean", argument == "policy_limit"
                with problems.noting():
                    checked(value, argument, what, zero=zero, unlimited=unlimited)
        if not -1 < self.trend < math.inf:
            problems.add("The trend must be above -100%. Enter 5% for claims 5% higher.", "trend")
        if self.yearly_losses and self.variance_to_mean:
            problems.add(
                "On the aggregate basis the losses are taken as the year's total, so a variance to mean "
                "has no use. Clear it, or give the expected claims if the losses are single claims.",
                "variance_to_mean",
            )
        if self.losses.total.highest == 0:
            problems.add("The losses are always 0, so there is nothing to share. Check them.", "loss")

    @property
    def uncounted(self) -> bool:
        """Whether nothing says how many losses a year has."""
        return self.expected_claims is None and self.losses.expected_claims is None

    @property
    def yearly_losses(self) -> bool:
        """Whether an outcome of `losses` is a whole year."""
        return self.aggregate and self.uncounted

    @property
    def outcome_limit(self) -> float:
        """The most of one outcome. A year or an event whose claims were each limited has none."""
        return math.inf if self.losses.claim_limit < math.inf else self.policy_limit

    @property
    def settled_limit(self) -> float:
        """The most that counts of each actual loss that is settled."""
        on_the_year = self.yearly_losses and self.outcome_limit < math.inf
        return math.inf if on_the_year or self.losses.added_up else self.policy_limit

    def warn_of_compound(self) -> None:
        """A compound is nearly always a year's total. With a variance to mean of 0 it is taken as one."""
        if self.yearly_losses or self.losses.listed or self.variance_to_mean == 0:
            return
        if claims := claims_in([self.losses.total]):
            count, limited = amount(claims.expected_claims or 0), self.outcome_limit < math.inf
            warn(
                caution(
                    f"The loss model is a total of {count} claims on average, and was taken as the size of "
                    f"one claim{', under one policy limit' * limited}. If it is a year's total, give only "
                    "the size of a claim, with Expected claims. For layers on the year, set Basis to "
                    "aggregate and clear Expected claims; in KEATINGE_ cells, enter a variance to mean of 0.",
                    "The model of one claim is itself a total of many claims, so the price may be far out.",
                    grave=True,
                )
            )

    @cached_property
    def severity(self) -> Loss:
        """The losses after trend, before the policy limit."""
        return scale(self.losses.total, 1 + self.trend) if self.trend else self.losses.total

    @cached_property
    def claim_exposure(self) -> Exposure:
        """The insured claims and their count. With no count, every figure is for one expected claim."""
        loss = self.severity if math.isinf(self.outcome_limit) else limit(self.severity, self.outcome_limit)
        if self.yearly_losses:
            return Exposure(loss)
        count = self.expected_claims or self.losses.expected_claims or 1.0
        ratios = (self.variance_to_mean, self.losses.variance_to_mean, 1.0)
        per = "event" if self.losses.per == "event" else "claim"
        return Exposure(loss, per, count, next(ratio for ratio in ratios if ratio is not None))

    @cached_property
    def exposure(self) -> Exposure:
        """What the layers apply to."""
        claims = self.claim_exposure
        return Exposure(claims.yearly(claims.loss)) if self.aggregate else claims


def basis_sentence(insured: InsuredLosses) -> str:
    if insured.aggregate:
        return "The layers apply to the year's total loss."
    return f"The layers apply to each and every {insured.exposure.per}."


def basis_terms(insured: InsuredLosses) -> list[Figure]:
    """The head of the treaty schedule."""
    aggregate, per = insured.aggregate, insured.claim_exposure.per
    limited = per if insured.outcome_limit == insured.policy_limit else "claim"
    terms = [
        Figure("Type", "Aggregate excess of loss" if aggregate else "Excess of loss"),
        Figure("Basis", "In the aggregate for the year" if aggregate else f"Each and every {per}"),
        Figure("Policy limit", insured.policy_limit, Kind.LIMIT, f"per {limited}"),
        LIABILITY,
    ]
    return [term.sent_to(Edition.CLIENT, Edition.MARKET) for term in terms]


def loss_assumptions(insured: InsuredLosses, more: Sequence[Figure]) -> list[Figure]:
    """What the answer rests on, with a model's own `more`. A listing has marked its facts itself."""
    facts = loss_facts(insured.losses, "Loss model")
    own = [*([] if insured.losses.facts else facts), *_claim_facts(insured), *more]
    return [*insured.losses.facts, *(figure.sent_to(Edition.CLIENT) for figure in own)]


def _claim_facts(insured: InsuredLosses) -> list[Figure]:
    """The size and the number of the claims, with where each figure came from."""
    claims, listing = insured.claim_exposure, insured.losses
    figures = [Figure(f"Mean loss per {claims.per}", claims.loss.mean, Kind.MONEY, "within the policy limit")]
    if claims.expected_claims is None:
        return figures
    for label, used, given, found in (
        (
            f"Expected {claims.per}s a year",
            claims.frequency,
            insured.expected_claims,
            listing.expected_claims,
        ),
        (
            f"Variance to mean of the {claims.per} count",
            claims.dispersion,
            insured.variance_to_mean,
            listing.variance_to_mean,
        ),
    ):
        origin = "from the listing" if listing.listed else "from the loss model"
        source = "as given" if given is not None else "assumed" if found is None else origin
        figures.append(Figure(label, used, Kind.NUMBER, source))
    return figures
