"""The cheapest layers, and the conditions that prove them cheapest."""

import math

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.losses import Loss
from xlrisk.models.keatinge.panel import Panel
from xlrisk.solution import Check
from xlrisk.treaty.exposure import Exposure
from xlrisk.treaty.layers import LayerTable

_MOST_STEPS = 200


def attachments(panel: Panel, exposure: Exposure) -> Floats:
    """Where each insurer joins, in the panel's own order: the l with l + (v - 1) E[X; l] = T (section 3)."""
    order = panel.order
    capacity = (1 / panel.risk_loads[order]).cumsum()
    loads = panel.expense_loads[order]
    # Summed from differences, so that equal expense loads give exactly equal attachments.
    targets = np.append(0, ((loads[1:] - loads[:-1]) / 2 * capacity[:-1]).cumsum())
    points = np.zeros(len(order))
    later = targets > 0
    if later.any():
        points[order[later]] = _boundaries(exposure.loss, exposure.dispersion, targets[later])
    return points


def _boundaries(loss: Loss, dispersion: float, targets: Floats) -> Floats:
    """Newton's method from the side on which it cannot overshoot.

    Above a dispersion of 1 the left side is concave, and T / v lies below the root. Below 1 it is convex,
    and the start must lie above the root, which also keeps clear of a derivative of 0.
    """
    excess = dispersion - 1
    if excess == 0:
        return targets
    if excess > 0:
        points = np.maximum(targets / dispersion, targets - excess * loss.mean)
    elif math.isfinite(loss.mean):
        points = targets - excess * loss.mean
    else:
        points = targets.copy()
        while (short := points + excess * loss.lev(points) < targets).any():
            points[short] *= 2
    for _ in range(_MOST_STEPS):
        slopes = 1 + excess * loss.sf(points)
        steps = (points + excess * loss.lev(points) - targets) / np.maximum(slopes, 1e-12)
        points = points - steps
        if (np.abs(steps) <= 1e-11 * points).all():
            break
    return np.maximum.accumulate(points)


def cheapest_layers(panel: Panel, exposure: Exposure, policy_limit: float = math.inf) -> LayerTable:
    """Insurers join as their expense loads rise, and share each layer in proportion to 1 / risk load."""
    return layers_joined_at(panel, attachments(panel, exposure), policy_limit)


def layers_joined_at(panel: Panel, points: Floats, policy_limit: float) -> LayerTable:
    needed = points < policy_limit * (1 - 1e-12)  # rounding must not leave a layer of no width
    bottoms = np.array(sorted(set(points[needed].tolist())))
    capacity = (points <= bottoms[:, None]) / panel.risk_loads
    shares = capacity / capacity.sum(axis=1, keepdims=True)
    return LayerTable(panel.names, np.append(bottoms, policy_limit), shares)


def checks(panel: Panel, exposure: Exposure, layers: LayerTable) -> list[Check]:
    """The Karush-Kuhn-Tucker conditions of the combined premium, which is convex in the payments.

    One more unit of a claim x costs insurer i  φ + 2ψ (y(x) + (v - 1) E[y]),  where y is its payment. At the
    optimum nobody who pays is dearer than anybody else. Between edges these costs are straight lines.
    """
    edges = layers.edges.copy()
    if math.isinf(edges[-1]):
        # The conditions do not depend on where the top is, and a finite one keeps the means finite.
        edges[-1] = 2 * edges[-2] + 1 / panel.risk_loads.max()
    means = exposure.loss.layer_moment(edges[:-1], edges[1:]) @ layers.shares
    payments = layers.payments(edges)
    feedback = (exposure.dispersion - 1) * means
    costs = panel.expense_loads + 2 * panel.risk_loads * (payments + feedback)
    paying = layers.shares > 0
    dearest = np.where([paying, paying], [costs[:-1], costs[1:]], -np.inf).max(axis=2)
    gaps = dearest - [costs[:-1].min(axis=1), costs[1:].min(axis=1)]
    sizes = (panel.expense_loads + 2 * panel.risk_loads * (payments[1:] + np.abs(feedback))).max(axis=1)
    return [
        Check("Payments add up to the claim", np.abs(payments[1:].sum(axis=1) / edges[1:] - 1).max(), 1e-9),
        Check("No part of any claim is cheaper with another insurer", (gaps / sizes).max(), 1e-8),
    ]
