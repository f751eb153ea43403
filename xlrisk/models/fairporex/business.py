"""The business pool, in which a member's payment may be negative: sections 2.3 and 4.1."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from xlrisk.arrays import Floats
from xlrisk.losses import Loss
from xlrisk.models.fairporex.checks import all_checks
from xlrisk.models.fairporex.feasibility import InfeasibleError, require_cover
from xlrisk.models.fairporex.members import Members
from xlrisk.models.fairporex.pool import Pool
from xlrisk.models.fairporex.solver import fair_rule
from xlrisk.solution import enforce
from xlrisk.wording import amount

_SPENT = -25.0  # the strain at which a quadratic utility is as good as sated


@dataclass(frozen=True, eq=False)
class BusinessPool:
    """Each member pays its quota of the loss, plus its fixed payment. The fixed payments add up to 0."""

    premiums: Floats
    quotas: Floats
    fixed_payments: Floats
    exact: bool
    """False for mixed attitudes, whose best quotas vary with the loss: these are loss-weighted means."""


def business_pool(pool: Pool, loss: Loss, premiums: ArrayLike) -> BusinessPool:
    """The fair Pareto-optimal pool with no bounds on payments, and so without the caps and floors.

    It keeps to the floor of (2.9) wherever incomes are at least the premiums, since no payment rises faster
    than the loss. For lower incomes, share a pool that has `business_floors`.
    """
    priced, due = pool.price(loss, premiums)
    no_caps = np.full(len(pool), np.inf)
    members = Members(pool.attitudes, no_caps)
    require_cover(members, loss.highest)
    for i in np.flatnonzero(due >= members.capacities)[:1]:
        raise InfeasibleError(
            f"No fair pool exists. The premium of {pool.names[i]} is {amount(due[i])}, but its wealth is "
            f"only {amount(members.capacities[i])}. Raise the wealth, or lower the premium.",
            "tolerances",
            int(i),
        )
    if members.linear:
        # Each tolerance is then a fixed part of the total in every outcome, and so also on average.
        tolerances = members.tolerance + members.cautiousness * due
        quotas = tolerances / tolerances.sum()
        fixed = due - quotas * priced.mean
    else:
        # No payment rises faster than the loss, so a fair one is never a whole pool's premium below 0.
        floors = np.full(len(pool), -2 * priced.mean)
        sated = members.payments(np.full(len(pool), _SPENT))
        floors = np.where(np.isfinite(members.strains(floors)), floors, sated)
        rule = fair_rule(Members(pool.attitudes, no_caps, floors), due, priced)
        enforce(all_checks(rule, due, loss, priced))
        fixed = rule.payments(np.zeros(1))[0]
        quotas = np.maximum(due - fixed, 0) / priced.mean
    return BusinessPool(due, quotas, np.where(np.abs(fixed) > 1e-12 * due, fixed, 0), members.linear)
