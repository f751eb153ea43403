"""What the same risk would cost if it were shared some other way."""

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.models.keatinge.panel import Panel
from xlrisk.treaty.exposure import Exposure


def premiums_alone(panel: Panel, exposure: Exposure) -> Floats:
    """Each insurer's premium for the whole risk."""
    return (1 + panel.expense_loads) * exposure.mean + panel.risk_loads * exposure.variance


def unshared_premium(panel: Panel, exposure: Exposure) -> float:
    """The paper's "no risk sharing": the insurer with the lowest expense load takes it all."""
    return float(premiums_alone(panel, exposure)[panel.order[0]])


def quota_share_premium(panel: Panel, exposure: Exposure) -> float:
    """The cheapest quota share, in which those who take part have equal marginal costs φ E + 2 ψ s V."""
    if exposure.variance == 0:
        return unshared_premium(panel, exposure)
    fixed = panel.expense_loads[panel.order] * exposure.mean
    capacity = 1 / (2 * panel.risk_loads[panel.order] * exposure.variance)
    extra = fixed - fixed[0]
    level = ((1 + (extra * capacity).cumsum()) / capacity.cumsum()).min()
    shares = np.maximum(level - extra, 0) * capacity
    return float(exposure.mean + fixed @ shares + (shares**2 / (2 * capacity)).sum())


def lower_bound(panel: Panel, exposure: Exposure) -> float:
    """No arrangement costs less: the lowest expense load, and the variance spread over all (section 5)."""
    spread = exposure.variance / (1 / panel.risk_loads).sum()
    return float((1 + panel.expense_loads.min()) * exposure.mean + spread)
