"""The policies drawn, and as straight lines for the workbook's formulas."""

import math

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.losses import Discrete, Loss
from xlrisk.models.market.market import Contracts, Policy
from xlrisk.solution import Axis, Bars, Chart, Curves, Kind, Section, Series, Split
from xlrisk.wording import amount

INDEMNITIES = "What the insurer pays of each loss"

_MOST_CURVES = 6
_MOST_BARS = 12
_MOST_SPLITS = 20
_MOST_KNOTS = 129


def _largest(contracts: Contracts, most: int) -> tuple[list[tuple[str, Loss, Policy]], str]:
    """The insureds with the most expected loss, in their order, and a note if that leaves any out."""
    market = contracts.market
    means = np.array([loss.mean for loss in market.losses])
    chosen = sorted(np.argsort(-means, kind="stable")[: min(most, np.count_nonzero(means))])
    note = f" Only the {most} insureds with the most expected loss are shown." * bool(
        np.count_nonzero(means) > most
    )
    return [contracts.insureds[j] for j in chosen], note


def _end(loss: Loss) -> float:
    return loss.highest if math.isfinite(loss.highest) else float(loss.quantile(0.999)) or loss.mean


def charts(contracts: Contracts) -> list[Chart]:
    shown, note = _largest(contracts, _MOST_CURVES)
    paid, shares, prices = [], [], []
    for name, loss, policy in shown:
        amounts = np.linspace(0, _end(loss), 81)
        indemnities, logs = policy.at(amounts)
        paid.append(Series(name, amounts.tolist(), indemnities.tolist()))
        shares.append(Series(name, amounts[1:].tolist(), (indemnities[1:] / amounts[1:]).tolist()))
        prices.append(Series(name, amounts.tolist(), np.exp(np.clip(logs, -30, 30)).tolist()))
    size = Axis("Loss", Kind.MONEY)
    steep = max(max(each.y) for each in prices) > 20
    barred, cut = _largest(contracts, _MOST_BARS)
    *curves, bars = [
        Curves(
            "The share of each loss that is covered",
            f"The insured keeps the rest.{note}",
            Section.SCHEDULE,
            size,
            Axis("Share covered", Kind.SHARE),
            shares,
        ),
        Curves(
            INDEMNITIES,
            f"Cover starts at the first unit of loss.{note}",
            Section.SCHEDULE,
            size,
            Axis("Indemnity", Kind.MONEY),
            paid,
        ),
        Curves(
            "Price of cover by size of loss",
            f"At a price density of 1, cover costs its expected value. Large losses cost more.{note}",
            Section.SCHEDULE,
            size,
            Axis("Price density", Kind.NUMBER, log=steep),
            prices,
        ),
        Bars(
            "Expected loss, expected indemnity and premium",
            f"The premium above the expected indemnity pays the insurer for the risk.{cut}",
            Section.POSITIONS,
            Axis("Amount", Kind.MONEY),
            [name for name, _, _ in barred],
            {
                "Expected loss": [loss.mean for _, loss, _ in barred],
                "Expected indemnity": [policy.expected_indemnity for _, _, policy in barred],
                "Premium": [policy.premium for _, _, policy in barred],
            },
        ),
    ]
    if contracts.quota_shares:
        return [bars, *curves[1:]]
    # The first chart stands on page one, where level lines would say little.
    sliding = max(np.ptp(each.y) for each in shares) > 0.05
    return [*curves, bars] if sliding else [bars, *curves]


def splits(contracts: Contracts) -> list[Split]:
    shown, cut = _largest(contracts, _MOST_SPLITS)
    found: list[Split] = []
    for name, loss, policy in shown:
        knots, error = (np.array([0, _end(loss)]), 0.0) if policy.share else _knots(loss, policy)
        indemnities = policy.at(knots)[0]
        note = f"Straight lines between points of the scale, off by about {amount(error)} at most." * bool(
            error
        )
        found.append(
            Split(
                f"Loss of {name}",
                min(float(f"{float(loss.quantile(0.99)) or loss.mean:.2g}"), loss.highest),
                knots.tolist(),
                {contracts.market.insurer_name: indemnities.tolist(), name: (knots - indemnities).tolist()},
                math.inf if policy.share else loss.highest,
                (note + cut * (not found)).strip(),
            )
        )
    return found


def _knots(loss: Loss, policy: Policy) -> tuple[Floats, float]:
    """Points of the scale, closer where it bends, and how far the lines between them stray from it."""
    listed = loss.values if isinstance(loss, Discrete) and len(loss.values) <= 32 else np.zeros(1)
    knots = np.unique(np.append(np.linspace(0, loss.highest, 5), listed))
    while True:
        middles, paid = (knots[1:] + knots[:-1]) / 2, policy.at(knots)[0]
        errors = np.abs(policy.at(middles)[0] - (paid[1:] + paid[:-1]) / 2)
        wide = errors > max(errors.max() / 4, 1e-5 * paid[-1])
        if not wide.any() or len(knots) + wide.sum() > _MOST_KNOTS:
            return knots, float(f"{2 * errors.max():.1g}") * bool(errors.max() > 1e-12 * paid[-1])
        knots = np.sort(np.append(knots, middles[wide]))
