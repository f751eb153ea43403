"""Decisions for one period: capital to hold (2.3), a risk to accept (3.6, 3.8), a quota to keep (3.9)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from xlrisk.arrays import Floats
from xlrisk.errors import InputError, Problems, caution, warn
from xlrisk.losses import Loss
from xlrisk.models.dividend.barrier import round_barrier
from xlrisk.models.dividend.valuation import Estimate, Valuation
from xlrisk.parties import checked
from xlrisk.solution import Check
from xlrisk.wording import percent

_SMALLEST_RISK = 1e-12
_MOST_TRIALS = 1_000_000
"""Retentions times outcomes that one round of the search may value."""


def solvency_capital(premium: float, claims: Loss, ruin_probability: ArrayLike) -> Floats:
    """The least capital S of 0 or more for which P(X > S + P) is at most `ruin_probability`."""
    chances = np.array(ruin_probability, dtype=float)
    with Problems() as problems:
        with problems.noting():
            checked(premium, "premium", "The premium", zero=True)
        for index in np.flatnonzero(~((chances >= _SMALLEST_RISK) & (chances < 1)))[:10]:
            problems.add(
                f"The ruin probability is {chances.flat[index]:.12g}. Enter a number from "
                f"{_SMALLEST_RISK:g} to below 1: for 1 in 200 it is 0.5%, or 0.005.",
                "ruin_probability",
                int(index) if chances.ndim else None,
            )
    if (chances >= 0.5).any():
        warn(
            f"A ruin probability of {percent(chances.max())} is very high. For 99.5% confidence, enter 0.5%."
        )
    return np.maximum(claims.quantile(1 - chances) - premium, 0)


@dataclass(frozen=True)
class Choice:
    """The value of the dividends as things stand, and after a decision."""

    before: Estimate
    after: Estimate

    @property
    def gain(self) -> float:
        """0 where the two values cannot be told apart."""
        before, after = float(self.before), float(self.after)
        doubt = (self.before.error + self.after.error + 1e-12) * before
        return after - before if abs(after - before) > doubt else 0.0


@dataclass(frozen=True)
class Offer(Choice):
    premium: float
    expected_loss: float
    break_even: float
    """The least premium at which the risk does not lower the value."""

    def warn_if_unfair(self) -> None:
        if self.gain > 0 and self.premium < self.expected_loss:
            warn(
                caution(
                    "The offered risk raises the value although its premium is below its expected loss. The "
                    "gain is no profit: it is a gamble on safer capital, or a loss that ruin would leave "
                    "unpaid."
                )
            )


def weigh_offer(valuation: Valuation, capital: float, premium: float, loss: Loss) -> Offer:
    """A risk that is settled at once, before this period's dividend and independently of its claims."""
    with Problems() as problems:
        with problems.noting():
            checked(capital, "capital", "The capital", zero=True)
        checked(premium, "offer_premium", "The premium for the offered risk", zero=True)
    before = valuation.value(capital)

    def enough(price: float) -> bool:
        return float(valuation.after(capital + price, loss)) >= float(before) * (1 - 1e-15)

    low, high = 0.0, 0.0 if enough(0.0) else float(loss.quantile(0.5)) or valuation.company.premium
    while not enough(high):
        low, high = high, 2 * high
    # Halving, since the value may jump across its target, and the answer must be on the upper side.
    while high - low > max(valuation.slack / 100, (1e-15 if valuation.exact else 1e-5) * high):
        middle = (low + high) / 2
        low, high = (low, middle) if enough(middle) else (middle, high)
    # The search has found the far end of the slack that is allowed at a jump.
    break_even = float(f"{high + valuation.slack:.11g}") if high else 0.0
    return Offer(before, valuation.after(capital + premium, loss), premium, loss.mean, break_even)


@dataclass(frozen=True)
class Retention(Choice):
    share: float
    """The quota k that the company keeps."""
    ceded_premium: float


def check_cost(cost: float) -> None:
    if not -1 < cost < math.inf:
        raise InputError(
            "The cost of reinsurance must be above -100%. Enter 0 for original terms, or 10% if the "
            "reinsurer takes a tenth more than its share of the premium.",
            "reinsurance_cost",
        )
    if cost >= 0.9:
        warn(
            f"Reinsurance is taken to cost {percent(cost)} more than original terms. For a tenth more enter "
            "10%, not 10 or 1.1."
        )


@dataclass(frozen=True)
class QuotaShare:
    """Reinsurance for the coming period only, bought after any dividend that is due now.

    Ceding 1 - k of the claims costs (1 - k)(1 + `cost`) premiums, so a cost of 0 is original terms.
    """

    valuation: Valuation
    capital: float
    cost: float = 0.0

    def __post_init__(self) -> None:
        with Problems() as problems:
            with problems.noting():
                checked(self.capital, "capital", "The capital", zero=True)
            check_cost(self.cost)

    @property
    def _price(self) -> float:
        return self.valuation.company.premium * (1 + self.cost)

    @property
    def _fully_ceded(self) -> float:
        """The capital at the period's end if nothing is kept."""
        return min(self.capital, self.valuation.barrier) - self.cost * self.valuation.company.premium

    def _now(self, later: Floats) -> Floats:
        return max(self.capital - self.valuation.barrier, 0) + self.valuation.company.discount * later

    def value(self, share: float) -> Estimate:
        """V(S, Z, k)."""
        found = self.valuation.after(
            self._fully_ceded + share * self._price, self.valuation.company.claims, share
        )
        return Estimate(self._now(found.values), found.error, found.tolerance)

    def sketch(self, shares: Floats) -> Floats:
        """V(S, Z, k) for many k, well enough for a search or a chart."""
        valuation, company = self.valuation, self.valuation.company
        funds = self._fully_ceded + shares * self._price
        if not company.has_density:
            amounts, chances = company.claims.atoms()
            return self._now(valuation.sketch(funds[:, None] - shares[:, None] * amounts) @ chances)
        edges = valuation.edges()
        outcomes = (
            valuation.outcomes(f, company.claims, k, edges) for f, k in zip(funds, shares, strict=True)
        )
        return self._now(np.array([chances @ valuation.sketch(capitals) for capitals, chances in outcomes]))

    def corners(self, low: float = 0.0, high: float = 1.0) -> tuple[Floats, Floats]:
        """Retentions that put an outcome just on a jump or kink of V, and their jumps, largest first."""
        amounts, chances = self.valuation.company.claims.atoms()
        places, sizes = self.valuation.jumps()
        largest = np.argsort(-sizes, kind="stable")[: _MOST_TRIALS // 20]
        likeliest = np.argsort(-chances, kind="stable")[: _MOST_TRIALS // len(largest)]
        margins = self._price - amounts[likeliest, None]
        shares = (places[largest] - self._fully_ceded) / np.where(margins == 0, math.inf, margins)
        inside = (shares > low) & (shares < high)
        jumps = (chances[likeliest, None] * sizes[largest])[inside]
        order = np.argsort(-jumps, kind="stable")
        return shares[inside][order], jumps[order]

    def best(self) -> Retention:
        """The best quota to keep. Of two that cannot be told apart, the larger."""
        company = self.valuation.company
        most = 40 if company.has_density else max(_MOST_TRIALS // len(company.atoms[0]), 40)
        low, high, best, finalists = 0.0, 1.0, 1.0, {0.0, 1.0}
        for _ in range(4):
            corners, jumps = (part[:most] for part in self.corners(low, high))
            shares = np.concatenate([corners, np.linspace(low, high, 41), [best]])
            values = self.sketch(shares)
            best = float(shares[values >= values.max() * (1 - 1e-14)].max())
            if not self.valuation.exact:
                # The sketch blurs a jump, so a corner may be better than it looks by up to its jump.
                hopes = values[: len(corners)] + jumps / 2
                finalists.update(corners[hopes >= values.max()][:2].tolist())
            low, high = max(best - (high - low) / 40, 0), min(best + (high - low) / 40, 1)
        before, choice = self.value(1.0), None
        for share in sorted(finalists | {best}, reverse=True):
            after = self.value(share)
            if choice is None or Choice(choice.after, after).gain > 0:
                choice = Retention(before, after, round_barrier(share), (1 - share) * self._price)
        assert choice is not None
        return choice

    def checks(self, retention: Retention) -> list[Check]:
        """Keeping all gives V itself, and no quota on a plain scale beats the one found."""
        whole, found = float(self.valuation.value(self.capital)), float(retention.after)
        others = max(float(self.value(share)) for share in np.linspace(0, 1, 6).tolist())
        size, tolerance = max(found, self.valuation.slack), 4 * self.valuation.tolerance
        return [
            Check(
                "Keeping the whole portfolio gives the same value",
                (float(retention.before) - whole) / size,
                tolerance,
            ),
            Check("No round retention is worth more", max(others - found, 0) / size, tolerance),
        ]
