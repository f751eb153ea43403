"""The conditions that a fair Pareto-optimal pool must meet, recomputed from its payments."""

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.losses import Loss
from xlrisk.models.fairporex.rule import Rule
from xlrisk.models.fairporex.solver import unfairness
from xlrisk.solution import Check, grid_check

TOLERANCE = 1e-8


def all_checks(rule: Rule, premiums: Floats, loss: Loss, priced: Loss) -> list[Check]:
    checks = rule_checks(rule, priced.mean, priced.highest)
    checks.insert(2, fairness(rule, premiums, priced))
    if error := max(loss.error, priced.error):
        checks.append(grid_check(error))
    return checks


def rule_checks(rule: Rule, typical: float, highest: float) -> list[Check]:
    """What holds of any Pareto-optimal exchange, fair or not."""
    losses = _trial_losses(rule, typical, highest)
    payments = rule.payments(losses)
    scale = np.maximum(losses, typical)[:, None]
    least = "its floor" if rule.members.floors.any() else "nothing"
    outside = np.maximum(rule.members.floors - payments, payments - rule.members.capacities)
    return [
        Check("Payments add up to the loss", np.abs((payments.sum(axis=1) - losses) / scale.T).max(), 1e-11),
        Check(f"Nobody pays less than {least}, or more than its cap", max((outside / scale).max(), 0), 1e-11),
        Check("Pareto optimality (Borch's condition)", optimality(rule, payments, scale), TOLERANCE),
    ]


def fairness(rule: Rule, premiums: Floats, priced: Loss) -> Check:
    """Curved payments are priced on panels of half the solver's width, which shows up its quadrature too."""
    if rule.members.linear:
        paid = rule.members.floors + priced.layer_moment(rule.bottoms, rule.tops) @ rule.start.shares
    else:
        amounts, logs = priced.outcomes(_with_middles(np.append(0.0, rule.breaks_for(priced))))
        parts = [np.exp(logs[part]) @ rule.payments(amounts[part]) for part in rule.batches(len(amounts))]
        paid = np.sum(parts, axis=0)
    residual = unfairness(paid - rule.members.floors, premiums - rule.members.floors)
    # No quadrature over a grid's table can be more exact than the table.
    tolerance = TOLERANCE + (0.0 if rule.members.linear else priced.error)
    return Check("Each member's payments are worth its premium", residual, tolerance)


def optimality(rule: Rule, payments: Floats, scale: Floats) -> float:
    """The least power of ten, as a part of the loss, by which payments must move to meet (4.7).

    That holds where one level of k v'(y) suits every member. It is measured in money because marginal
    disutility has no digits left near a member's wealth.
    """
    members = rule.members
    inside = (payments > members.floors) & (payments < members.capacities)
    tolerances = members.tolerances(members.strains(payments), payments)
    # Levels are taken from the most tolerant member's, so that their differences keep their digits.
    weights = -rule.weights[(tolerances * inside).argmax(axis=1)].above(rule.weights)
    for exponent in range(-15, 0):
        low, high = payments - 10.0**exponent * scale, payments + 10.0**exponent * scale
        least = np.where(low > members.floors, weights + members.strains(low), -np.inf)
        most = np.where(high < members.capacities, weights + members.strains(high), np.inf)
        if (least.max(axis=1) <= most.min(axis=1)).all():
            return 10.0**exponent
    return 1.0


def _trial_losses(rule: Rule, typical: float, highest: float) -> Floats:
    """Every layer's edges and middle, and losses of every size that the floors allow."""
    edges = rule.bottoms[(rule.bottoms >= 0) & (rule.bottoms <= highest)]
    spread = np.geomspace(typical / 100, highest if highest < np.inf else 1e6 * typical, 25)
    return _with_middles(np.unique(np.maximum(np.concatenate([[0.0], edges, spread]), rule.bottoms[0])))


def _with_middles(points: Floats) -> Floats:
    return np.sort(np.append(points, (points[1:] + points[:-1]) / 2))
