"""Borch's market, for comparison: the same parties, but everyone may trade with everyone."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.errors import AccuracyError, Problems
from xlrisk.losses import Independent
from xlrisk.losses.numerics import log_sum_and_shares
from xlrisk.models.attitudes import Attitude
from xlrisk.models.market.market import Market
from xlrisk.roots import solve_increasing
from xlrisk.solution import Check, enforce
from xlrisk.wording import amount

_MOST_TOTALS = 4096


@dataclass(frozen=True, eq=False)
class Pooled:
    """The equilibrium when all losses are pooled. Each array has the insurer first, then the insureds."""

    market: Market
    expected_payments: Floats
    """The mean of each party's part of the pooled loss."""
    premiums: Floats
    """The price of the loss that it hands in, less that of the part that it takes. Negative is received."""
    costs: Floats
    """The certainty equivalent of its premium and its part."""
    checks: Sequence[Check]

    @property
    def gains(self) -> Floats:
        return np.append(0.0, self.market.costs_alone) - self.costs


def pooled_market(market: Market) -> Pooled:
    pooled = _in_closed_form(market) if market.exponential else _numerically(market)
    enforce(pooled.checks)
    return pooled


def _in_closed_form(market: Market) -> Pooled:
    tolerances = np.array([float(each.tolerance_at(0.0)) for each in (market.insurer, *market.attitudes)])
    aversion = 1 / float(tolerances.sum())
    growths = [loss.cgf(aversion) for loss in market.losses]
    with Problems() as problems:
        for index in np.flatnonzero(np.isinf(growths)).tolist():
            problems.add(
                f"The tail of the loss of {market.names[index]} is too heavy for the market's total risk "
                f"tolerance of {amount(1 / aversion)}. Set a limit, as in limit(loss, at=...).",
                "losses",
                index,
            )
    prices = np.array([0.0, *(loss.tilted(aversion).mean for loss in market.losses)])
    premiums = prices - tolerances * aversion * prices.sum()
    # A party's premium and part are together worth just what its own loss is, here priced by quadrature.
    rules = [loss.outcomes(tilt=aversion) for loss in market.losses]
    worths = np.array([0.0, *(log_sum_and_shares(logs + aversion * x)[1] @ x for x, logs in rules)])
    off = np.abs(premiums + tolerances * aversion * worths.sum() - worths).max() / worths.sum()
    error = max(loss.error for loss in market.losses)
    return Pooled(
        market,
        tolerances * aversion * sum(loss.mean for loss in market.losses),
        premiums,
        premiums + tolerances * sum(growths),
        [Check("All trading: each party pays what its own loss is worth", off, 1e-6 + error)],
    )


def _numerically(market: Market) -> Pooled:
    with Problems() as problems:
        for index, loss in enumerate(market.losses):
            if math.isinf(loss.highest):
                problems.add(
                    f"The loss of {market.names[index]} has no upper limit, which a pooled market allows "
                    "only if every party has a plain risk tolerance. Set a limit, as in limit(loss, at=...).",
                    "losses",
                    index,
                )
    market.require_wealth()
    attitudes = (market.insurer, *market.attitudes)
    totals, probabilities, means = _totals(market)
    logs = np.log(probabilities)
    weights = _weights(attitudes, totals, logs, means)
    largest = sum(loss.highest for loss in market.losses)
    levels, payments = _shared(attitudes, weights, np.r_[0.0, totals, largest])
    premiums, paid = payments[0], payments[1:-1]
    own = np.column_stack([each.log_marginal(column) for each, column in zip(attitudes, paid.T, strict=True)])
    if not np.isfinite(own).all():
        raise _unsolved()
    prices = log_sum_and_shares(logs[:, None] + own, axis=0)[1]
    mean = float(probabilities @ totals)
    checks = [
        Check(
            "All trading: payments add up to the total loss",
            np.abs(paid.sum(axis=1) - totals).max() / largest,
            1e-9,
        ),
        Check(
            "All trading: marginal utilities keep their ratios", np.ptp(own - own[:, :1], axis=0).max(), 1e-8
        ),
        Check(
            "All trading: each party pays what its own loss is worth",
            np.abs((prices * (paid - means)).sum(axis=0)).max() / mean,
            1e-8,
        ),
    ]
    if totals[-1] < largest * (1 - 1e-9):
        _require_light_tail(levels[-2:] - log_sum_and_shares(logs + levels[1:-1])[0], probabilities[-1])
    costs = [each.certainty_equivalent(column, logs) for each, column in zip(attitudes, paid.T, strict=True)]
    return Pooled(market, probabilities @ paid - premiums, premiums, np.array(costs), checks)


def _require_light_tail(log_densities: Floats, last_chance: float) -> None:
    """The rarest totals are merged into the last one or dropped. That is safe if it would hardly matter were
    they all at the largest possible total. `log_densities` are the prices at the last and the largest."""
    last, largest = np.exp(np.minimum(log_densities, 700))
    if min(last_chance, 1e-7) * (largest - last) + 1e-13 * largest > 1e-4:
        raise AccuracyError(
            "The pooled market's prices rest on total losses too rare to compute. Set lower limits on the "
            "losses, or raise the risk tolerances."
        )


def _totals(market: Market) -> tuple[Floats, Floats, Floats]:
    """Totals, their probabilities, and each party's expected loss given the total."""
    totals, probabilities, means = Independent(market.losses).conditional_means()
    if len(totals) > _MOST_TOTALS:
        places = (totals / totals[-1] + np.arange(len(totals)) / len(totals)) * _MOST_TOTALS / 2
        starts = np.flatnonzero(np.diff(np.append(np.floor(places[:-1]), -1), prepend=-2))
        sums = np.add.reduceat(means * probabilities[:, None], starts)
        probabilities = np.add.reduceat(probabilities, starts)
        means = sums / np.maximum(probabilities, 1e-300)[:, None]
    possible = probabilities > 1e-300
    means = np.c_[np.zeros(len(means)), means][possible]
    return means.sum(axis=1), probabilities[possible], means


def _shared(attitudes: Sequence[Attitude], weights: Floats, totals: Floats) -> tuple[Floats, Floats]:
    """Borch's rule: the common level of weighted log marginal disutility, and the payments, at each total."""

    def payments(levels: Floats) -> Floats:
        return np.column_stack(
            [each.payment(levels - weight) for each, weight in zip(attitudes, weights, strict=True)]
        )

    # The level lies between the parties' own at any split of the total that all can afford.
    room = np.array([each.ceiling for each in attitudes])
    if np.isinf(room).any():
        room = np.isinf(room) * np.array([float(each.tolerance_at(0.0)) for each in attitudes])
    parts = zip(attitudes, weights, room / room.sum(), strict=True)
    ends = np.array([each.log_marginal(part * totals) + weight for each, weight, part in parts])
    levels = solve_increasing(
        lambda level: payments(level).sum(axis=1), totals, ends.min(axis=0), ends.max(axis=0)
    )
    return levels, payments(levels)


def _weights(attitudes: Sequence[Attitude], totals: Floats, logs: Floats, means: Floats) -> Floats:
    """The log weights at which each party's payments are worth what its own loss is, by Newton's method."""

    def imbalance(weights: Floats) -> tuple[Floats, Floats]:
        levels, paid = _shared(attitudes, weights, totals)
        prices = log_sum_and_shares(logs + levels)[1]
        errors = prices @ (paid - means)
        own = np.column_stack(
            [each.tolerance_at(column) for each, column in zip(attitudes, paid.T, strict=True)]
        )
        shares = own / np.maximum(own.sum(axis=1, keepdims=True), 1e-300)
        return errors, (paid - means - errors + own).T @ (prices[:, None] * shares) - np.diag(prices @ own)

    expected = zip(attitudes, np.exp(logs) @ means, strict=True)
    weights = -np.array([float(each.log_marginal(min(mean, 0.9 * each.ceiling))) for each, mean in expected])
    errors, slopes = imbalance(weights)
    for _ in range(100):
        if np.abs(errors).max() < 1e-12 * float(np.exp(logs) @ totals):
            break
        step = np.append(0.0, np.linalg.lstsq(slopes[1:, 1:], -errors[1:])[0])
        for part in min(1, 2 / (np.abs(step).max() or 1)) * 0.5 ** np.arange(10):
            trial = imbalance(weights + part * step)
            if np.linalg.norm(trial[0]) < np.linalg.norm(errors):
                weights, (errors, slopes) = weights + part * step, trial
                break
        else:
            break
    if np.abs(errors).max() > 1e-8 * float(np.exp(logs) @ totals):
        raise _unsolved()
    return weights


def _unsolved() -> AccuracyError:
    return AccuracyError(
        "No prices were found for the pooled market at which every party can afford its own loss. Raise the "
        "wealths, or set lower limits on the losses."
    )
