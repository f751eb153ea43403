"""Which groups of members would do better in a fair pool of their own: section 8."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.errors import InputError, collecting_warnings
from xlrisk.losses import Portfolio
from xlrisk.models.fairporex import checks, costs
from xlrisk.models.fairporex.costs import Burden
from xlrisk.models.fairporex.feasibility import InfeasibleError
from xlrisk.models.fairporex.pool import FairPool, Pool
from xlrisk.solution import enforce
from xlrisk.wording import listed

EVERY_GROUP_UP_TO = 12


@dataclass(frozen=True, eq=False)
class Coalitions:
    """A row for each group and a column for each member of the whole pool."""

    burdens: Sequence[Burden]
    """What each member bears in the whole pool."""
    premium: float
    members: np.ndarray
    formed: np.ndarray
    """False for a group whose caps or wealths leave it no fair pool."""
    costs: Floats
    """Each member's cost in the group's own pool: infinite where there is none, and 0 for an outsider."""
    tolerance: float
    """A gain of less than this is no gain."""

    @cached_property
    def worths(self) -> Floats:
        """What each member would pay to stay in the whole pool rather than go with the group."""
        worths = np.where(self.members, np.inf, 0.0)
        for i, burden in enumerate(self.burdens):
            rows = self.members[:, i] & np.isfinite(self.costs[:, i])
            worths[rows, i] = burden.worth(self.costs[rows, i])
        return worths

    @cached_property
    def joint_gains(self) -> Floats:
        """What each group's members gain between them by leaving."""
        gains = -self.worths.sum(axis=1)
        return np.where(np.abs(gains) <= self.tolerance, 0, gains)

    @cached_property
    def leaving(self) -> np.ndarray:
        """The groups in which somebody gains by leaving and nobody loses."""
        return (self.joint_gains > 0) & (self.worths <= self.tolerance).all(axis=1)


def groups(count: int) -> np.ndarray:
    """Every group short of the whole pool; in a large pool, each member alone and each left out."""
    if count > EVERY_GROUP_UP_TO:
        return np.vstack([np.eye(count, dtype=bool), ~np.eye(count, dtype=bool)])
    chosen = (group for size in range(1, count) for group in itertools.combinations(range(count), size))
    return np.array([[i in group for i in range(count)] for group in chosen], dtype=bool).reshape(-1, count)


def coalitions(
    fair: FairPool, burdens: Sequence[Burden], portfolio: Portfolio, premiums: Floats | None = None
) -> Coalitions:
    """Solve each group's own pool. It prices its losses afresh, unless `premiums` are stated."""
    pool = fair.pool
    if len(pool) < 2:
        raise InputError("One member has nobody to break away from. Give two or more.", "tolerances")
    if unbounded := [name for name, b in zip(pool.names, burdens, strict=True) if math.isinf(b.cost)]:
        raise InputError(
            f"The cost of the pool is infinite for {listed(unbounded)}, so groups cannot be compared with it. "
            "Set a limit on the losses, as in limit(loss, at=...).",
            "losses",
        )
    if premiums is None and pool.principle.prices_apart(portfolio):
        premiums = fair.premiums
    members = groups(len(pool))
    found, formed = np.zeros(members.shape), np.ones(len(members), dtype=bool)
    own, error = costs.alone(pool.attitudes, portfolio), fair.loss.error
    with collecting_warnings():
        for row, inside in enumerate(members):
            group = np.flatnonzero(inside).tolist()
            if len(group) == 1:
                found[row, inside] = own[inside]
                continue
            try:
                stated = None if premiums is None else premiums[inside]
                found[row, inside] = _costs(pool, portfolio, group, stated)
            except InfeasibleError:
                found[row, inside], formed[row] = np.inf, False
    premium = fair.priced.mean
    return Coalitions(burdens, premium, members, formed, found, (1e-8 + error) * premium)


def _costs(pool: Pool, portfolio: Portfolio, group: list[int], premiums: Floats | None) -> Floats:
    total = portfolio.subtotal(group)
    if total.highest == 0:
        return np.zeros(len(group))
    if premiums is not None and not premiums.any():
        raise InfeasibleError("The group has losses but no premium.")
    due = pool.principle.allocate(portfolio.subset(group)) if premiums is None else premiums
    fair = pool.subset(group).attempt(total, due)
    enforce([checks.fairness(fair.rule, fair.premiums[fair.payers], fair.priced)])
    return costs.costs_of(costs.pooled(fair))
