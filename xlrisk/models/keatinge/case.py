"""A risk offered to a panel: the inputs, checked, and the programme that follows from them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from xlrisk.errors import Problems, warn
from xlrisk.losses import Loss, LossData, limit, scale
from xlrisk.models.keatinge.optimum import cheapest_layers, checks
from xlrisk.models.keatinge.panel import Panel
from xlrisk.parties import checked
from xlrisk.solution import Check, enforce
from xlrisk.treaty.exposure import Exposure
from xlrisk.treaty.layers import LayerTable
from xlrisk.wording import amount, listed


@dataclass(frozen=True, eq=False)
class KeatingeCase:
    """Keatinge's problem, with the terms of a real placement.

    Per claim, `losses` is the size of one claim. With `aggregate`, the layers apply to the year's total:
    that of `expected_claims` such claims if these are given, and otherwise `losses` itself. `policy_limit`
    caps each outcome of `losses`. `trend` raises the losses and divides the risk loads (section 6).
    """

    panel: Panel
    losses: LossData
    expected_claims: float | None = None
    variance_to_mean: float | None = None
    policy_limit: float = math.inf
    aggregate: bool = False
    trend: float = 0.0
    round_to: float | None = None
    expiring: LayerTable | None = None
    claims: Sequence[tuple[str, float]] = ()
    """Actual claims to settle, each a reference and an amount."""

    def __post_init__(self) -> None:
        with Problems() as problems:
            for value, argument, what in (
                (self.expected_claims, "expected_claims", "The expected number of claims"),
                (self.variance_to_mean, "variance_to_mean", "The variance to mean"),
                (self.policy_limit, "policy_limit", "The policy limit"),
                (self.round_to, "round_to", "The rounding step"),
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
    def yearly_losses(self) -> bool:
        """Whether an outcome of `losses` is a whole year."""
        return self.aggregate and self.expected_claims is None and self.losses.expected_claims is None

    @property
    def outcome_limit(self) -> float:
        """The most of one outcome of `losses`. A year whose claims were each limited has none."""
        return math.inf if self.yearly_losses and self.losses.claim_limit < math.inf else self.policy_limit

    @property
    def top(self) -> float:
        """Where the layers end. A total of claims has no end, though each claim has."""
        return math.inf if self.aggregate and not self.yearly_losses else self.outcome_limit

    @cached_property
    def loads(self) -> Panel:
        """The panel with its risk loads detrended."""
        return self.panel.scaled(risk=1 / (1 + self.trend)) if self.trend else self.panel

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

    @cached_property
    def optimum(self) -> tuple[LayerTable, list[Check]]:
        """The cheapest layers, and the checks that they passed."""
        layers = cheapest_layers(self.loads, self.exposure, self.top)
        passed = checks(self.loads, self.exposure, layers)
        enforce(passed)
        return layers, passed

    @property
    def layers(self) -> LayerTable:
        return self.optimum[0]

    def warn_of_slips(self) -> None:
        """Warn of risk loads that are valid but are more likely in another unit than the losses."""
        panel, claims = self.loads, self.claim_exposure
        # The risk charge per unit of expected loss is about the risk load times this size of claim.
        mean = claims.loss.mean
        size = mean + claims.loss.variance / mean if math.isfinite(claims.loss.variance) else None
        size = size or float(claims.loss.quantile(0.99))
        charges = (panel.risk_loads * size).tolist()
        if heavy := [name for name, charge in zip(panel.names, charges, strict=True) if charge > 100]:
            warn(
                f"The risk load of {listed(heavy)} would charge over 100 times the expected loss for the "
                "whole risk. A risk load is per unit of money: 0.3 per million is 3E-07."
            )
        if max(charges) < 1e-5:
            warn(
                f"The risk loads charge next to nothing on losses of about {amount(size)}. If the losses are "
                "in thousands or millions, give the risk loads per thousand or per million too."
            )
