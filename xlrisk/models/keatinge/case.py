"""A risk offered to a panel: the inputs, checked, and the programme that follows from them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from xlrisk.arrays import Floats
from xlrisk.errors import Problems, caution, warn
from xlrisk.losses import LossData
from xlrisk.models.insured import InsuredLosses
from xlrisk.models.keatinge.edges import searched_layers, within_limits
from xlrisk.models.keatinge.lines import line_checks
from xlrisk.models.keatinge.optimum import attachments, checks, layers_joined_at
from xlrisk.models.keatinge.panel import Panel
from xlrisk.parties import checked
from xlrisk.solution import Check, enforce
from xlrisk.treaty.expiring import position_of
from xlrisk.treaty.layers import LayerTable
from xlrisk.wording import amount, listed


@dataclass(frozen=True, eq=False)
class KeatingeCase(InsuredLosses):
    """Keatinge's problem, with the terms of a real placement.

    The losses are as `InsuredLosses` has them, and `trend` also divides the risk loads (section 6).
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
    most_layers: float | None = None
    """With the retention counted as one."""
    buyer: str | None = None
    """The insurer whose risk it is. Unless this names one, it is that with the lowest expense load."""

    def __post_init__(self) -> None:
        with Problems() as problems:
            self._check_losses(problems)
            if self.round_to is not None:
                with problems.noting():
                    checked(self.round_to, "round_to", "The rounding step")
            if self.most_layers is not None and not (self.most_layers >= 1 and self.most_layers % 1 == 0):
                reason = f"Most layers is {self.most_layers:g}. Enter a whole number of 1 or more."
                problems.add(f"{reason} The retention counts as a layer.", "most_layers")

    @property
    def buyer_position(self) -> int:
        named = position_of(self.buyer, self.panel.names)
        return int(self.panel.order[0]) if named is None else named

    @property
    def top(self) -> float:
        """Where the layers end. A total of claims has no end, though each claim has."""
        return math.inf if self.aggregate and not self.yearly_losses else self.outcome_limit

    @cached_property
    def loads(self) -> Panel:
        """The panel with its risk loads detrended."""
        return self.panel.scaled(risk=1 / (1 + self.trend)) if self.trend else self.panel

    @cached_property
    def attachments(self) -> Floats:
        """Where each insurer joins the paper's optimum."""
        return attachments(self.loads, self.exposure)

    @cached_property
    def free_layers(self) -> LayerTable:
        """The paper's optimum, which knows no maximum line and no most layers."""
        return layers_joined_at(self.loads, self.attachments, self.top)

    @property
    def limited(self) -> bool:
        """Whether the market's limits rule out the paper's optimum."""
        return not within_limits(self.loads, self.free_layers, self.most_layers)

    @cached_property
    def optimum(self) -> tuple[LayerTable, list[Check]]:
        """The cheapest layers within the limits, and the checks that they passed."""
        loads, exposure, layers = self.loads, self.exposure, self.free_layers
        passed = checks(loads, exposure, layers)
        enforce(passed)
        if self.limited:
            bound = loads.charges(layers, exposure).total
            layers = searched_layers(loads, exposure, layers, self.most_layers)
            below = max(1 - loads.charges(layers, exposure).total / bound, 0)
            passed = [
                *line_checks(loads, exposure, layers),
                Check(
                    "The premium is no less than that of the optimum with no limits",
                    below,
                    1e-9 + exposure.loss.error,
                ),
            ]
            if self.most_layers:
                passed.append(
                    Check(
                        "There are no more layers than allowed",
                        max(len(layers.shares) - self.most_layers, 0),
                        0,
                    )
                )
            enforce(passed)
        return layers, passed

    @property
    def layers(self) -> LayerTable:
        return self.optimum[0]

    def warn_of_slips(self) -> None:
        """Warn of valid inputs that look like slips, such as risk loads in another unit than the losses."""
        self.warn_of_compound()
        panel, claims = self.loads, self.claim_exposure
        # The risk charge per unit of expected loss is about the risk load times this size of claim.
        mean = claims.loss.mean
        size = mean + claims.loss.variance / mean if math.isfinite(claims.loss.variance) else None
        size = size or float(claims.loss.quantile(0.99))
        charges = (panel.risk_loads * size).tolist()
        if heavy := [name for name, charge in zip(panel.names, charges, strict=True) if charge > 100]:
            warn(
                caution(
                    f"The risk load of {listed(heavy)} would charge over 100 times the expected loss for the "
                    "whole risk. A risk load is per unit of money: 0.3 per million is 3E-07.",
                    "A charge for risk is out of all proportion to the losses.",
                    grave=True,
                )
            )
        if max(charges) < 1e-5:
            warn(
                caution(
                    f"The risk loads charge next to nothing on losses of about {amount(size)}. If the losses "
                    "are in thousands or millions, give the risk loads per thousand or per million too.",
                    "A charge for risk is out of all proportion to the losses.",
                    grave=True,
                )
            )
