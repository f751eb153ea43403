"""The smallest fixed payments between members that leave no group better off outside: section 9."""

from dataclasses import dataclass

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.errors import AccuracyError
from xlrisk.models.fairporex.coalitions import Coalitions
from xlrisk.solution import Check, enforce

_SLACK = 1e-9


@dataclass(frozen=True, eq=False)
class SidePayments:
    """What each member pays (or receives, if negative), or why no payments will do."""

    payments: Floats | None
    shortfall: float = 0.0
    """Where none will do: the least that would have to come from outside the pool."""
    claimants: tuple[int, ...] = ()
    """Where none will do: the coalitions, by row, whose claims cannot all be met."""
    checks: tuple[Check, ...] = ()

    @property
    def total(self) -> float:
        """The money that changes hands."""
        return 0.0 if self.payments is None else float(np.maximum(self.payments, 0).sum())


def side_payments(coalitions: Coalitions) -> SidePayments:
    """Payments π that add up to 0, under which no group pays more than staying is worth to its members."""
    count, unit = len(coalitions.burdens), coalitions.premium
    if not (coalitions.joint_gains > coalitions.tolerance).any():
        return SidePayments(np.zeros(count))
    rows = np.flatnonzero(np.isfinite(coalitions.joint_gains))
    headroom = np.array([burden.headroom for burden in coalitions.burdens])
    groups = np.vstack([coalitions.members[rows], np.eye(count)[np.isfinite(headroom)]])
    limits = np.append(-coalitions.joint_gains[rows], headroom[np.isfinite(headroom)]) / unit
    # The most that the members can be made to pay in all. It must reach 0.
    most, duals = _minimise(-np.ones(count), np.vstack([groups, np.ones(count)]), np.append(limits, 0), None)
    if (shortfall := -most.sum() * unit) > coalitions.tolerance:
        return SidePayments(None, shortfall, tuple(rows[duals[: len(rows)] < -_SLACK].tolist()))
    limits = limits + max(shortfall, 0) / unit
    both = np.vstack([np.hstack([groups, -groups]), np.repeat([-1.0, 1.0], count)])
    least = _minimise(np.repeat([1.0, 0.0], count), both, np.append(limits, 0), 0)[0][:count].sum()
    payments = _nearest(_claims(coalitions) / unit, groups, limits, least) * unit
    # Round-off must not tip a member past its wealth, nor leave the payments out of balance.
    payments = np.minimum(payments, headroom)
    if (receipts := payments < 0).any():
        payments[receipts] *= payments[~receipts].sum() / -payments[receipts].sum()
    checks = side_payment_checks(coalitions, payments)
    enforce(checks)
    return SidePayments(payments, checks=checks)


def _minimise(costs: Floats, matrix: Floats, limits: Floats, lowest: float | None) -> tuple[Floats, Floats]:
    from scipy.optimize import linprog

    options = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
    result = linprog(costs, matrix, limits, bounds=(lowest, None), options=options)
    if not result.success:
        raise AccuracyError("The side payments could not be found. Check that all amounts are in one unit.")
    return result.x, result.ineqlin.marginals


def _claims(coalitions: Coalitions) -> Floats:
    """What each could ask for, as a negative payment: its best gain in a group that would leave."""
    leaving = (
        coalitions.leaving if coalitions.leaving.any() else coalitions.joint_gains > coalitions.tolerance
    )
    return np.minimum(coalitions.worths[leaving], 0).min(axis=0)


def _nearest(target: Floats, groups: Floats, limits: Floats, total: float) -> Floats:
    """Of the payments that move no more than `total`, the nearest to `target`, which is unique.

    This is Lawson and Hanson's least-distance programme. The bound on the total holds for every set of
    payers, and is added for those sets that need it.
    """
    from scipy.optimize import nnls

    ones = np.ones(len(target))
    matrix, bounds = np.vstack([groups, ones, -ones]), np.append(limits, [0, 0]) + _SLACK
    for _ in range(50 * len(target)):
        system = np.vstack([-matrix.T, matrix @ target - bounds])
        goal = np.append(0 * ones, 1)
        rest = system @ nnls(system, goal, maxiter=50 * len(bounds))[0] - goal
        payments = target - rest[:-1] / min(rest[-1], -1e-300)
        if np.maximum(payments, 0).sum() <= total + 10 * _SLACK:
            break
        matrix, bounds = np.vstack([matrix, payments > 0]), np.append(bounds, total + _SLACK)
    payments[np.abs(payments) < 20 * _SLACK] = 0
    return payments if (payments < 0).any() else 0 * payments


def side_payment_checks(coalitions: Coalitions, payments: Floats) -> tuple[Check, ...]:
    costs = np.array([b.cost_with(paid) for b, paid in zip(coalitions.burdens, payments, strict=True)])
    possible = np.isfinite(coalitions.costs).all(axis=1)
    gains = np.where(coalitions.members[possible], costs - coalitions.costs[possible], np.inf).min(axis=1)
    allowed = 1e-6 + 2 * coalitions.tolerance / coalitions.premium
    return (
        Check("Side payments add up to 0", payments.sum() / coalitions.premium, 1e-12),
        Check(
            "After side payments no group gains by leaving",
            gains.max(initial=0) / coalitions.premium,
            allowed,
        ),
    )
