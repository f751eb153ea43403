"""The losses that a deal is solved on, wherever they came from."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from xlrisk.losses.base import Loss
from xlrisk.losses.history import History
from xlrisk.losses.portfolio import Portfolio
from xlrisk.solution import Chart, Figure, Table


@dataclass(frozen=True)
class LossData:
    """One loss for the whole deal, or one for each party, with what a proposal should say about them."""

    loss: Loss | None = None
    portfolio: Portfolio | None = None
    per: str = "year"
    """What one outcome covers: "year", "claim", "event", or "scenario" where the listing does not say."""
    expected_claims: float | None = None
    """Claims or events in a year, where the outcomes are claims or events and the listing tells."""
    variance_to_mean: float | None = None
    resample: Callable[[np.random.Generator], "LossData"] | None = None
    """Draws a bootstrap sample and fits it afresh, where the losses are a listing."""
    facts: Sequence[Figure] = ()
    tables: Sequence[tuple[str, Table]] = ()
    charts: Sequence[Chart] = ()
    history: History | None = None
    """The listed claims, where they have years. A fit or an exposure makes `loss` differ from them."""
    fitted: bool = False
    claim_limit: float = math.inf
    """The policy limit that each claim has been held to already."""
    claims: Callable[[], "LossData"] | None = None
    """The same losses claim by claim, where an outcome is a year's total of claims or events."""
    added_up: bool = False
    """The claims were added up into events, which can therefore exceed `claim_limit`."""

    @property
    def event_limit(self) -> float:
        """The most that one claim or event of these losses can be, by the policy limit."""
        return math.inf if self.added_up else self.claim_limit

    @property
    def listed(self) -> bool:
        """Whether they come from a listing. A weighted one has its facts, but cannot be resampled."""
        return bool(self.facts) or self.resample is not None

    @property
    def total(self) -> Loss:
        if self.loss is not None:
            return self.loss
        assert self.portfolio is not None
        return self.portfolio.total()
