"""Which groups of members would do better in a fair pool of their own: section 8."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.errors import InputError, collecting_warnings
from xlrisk.losses import Discrete, Loss, Portfolio
from xlrisk.models.fairporex import checks, costs
from xlrisk.models.fairporex.costs import Burden
from xlrisk.models.fairporex.feasibility import InfeasibleError, require_cover
from xlrisk.models.fairporex.pool import FairPool, Pool
from xlrisk.models.fairporex.sketches import Sketches
from xlrisk.solution import enforce, grid_check
from xlrisk.wording import listed

EVERY_GROUP_UP_TO = 12
_FEW_GROUPS = 20
_FEW_OUTCOMES = 300
_SKETCH_ERROR = 1e-6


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


def require_finite(names: Sequence[str], burdens: Sequence[Burden]) -> None:
    if unbounded := [name for name, b in zip(names, burdens, strict=True) if math.isinf(b.cost)]:
        raise InputError(
            f"The cost of the pool is infinite for {listed(unbounded)}, so groups cannot be compared with "
            "it. Set a limit on the losses, as in limit(loss, at=...).",
            "losses",
        )


def coalitions(
    fair: FairPool, burdens: Sequence[Burden], portfolio: Portfolio, premiums: Floats | None = None
) -> Coalitions:
    """Solve each group's own pool. It prices its losses afresh, unless `premiums` are stated.

    Members keep their caps. Floors are terms of the whole pool, and a group is free of them.
    """
    pool = replace(fair.pool, floors=None)
    if len(pool) < 2:
        raise InputError("One member has nobody to break away from. Give two or more.", "tolerances")
    require_finite(pool.names, burdens)
    if premiums is None and pool.principle.prices_apart(portfolio):
        premiums = fair.premiums
    members, solver = groups(len(pool)), _GroupSolver(pool, portfolio, premiums, fair.loss.error)
    found, formed = np.zeros(members.shape), np.ones(len(members), dtype=bool)
    own = costs.alone(pool.attitudes, portfolio)
    with collecting_warnings():
        sketches = solver.sketches(fair, costs.costs_of(burdens)) if len(members) > _FEW_GROUPS else None
        for row, inside in enumerate(members):
            group = np.flatnonzero(inside).tolist()
            solved = own[inside] if len(group) == 1 else solver.costs(group, sketches)
            found[row, inside], formed[row] = np.inf if solved is None else solved, solved is not None
    enforce([grid_check(solver.error)])
    premium = fair.priced.mean
    return Coalitions(burdens, premium, members, formed, found, (1e-8 + solver.error) * premium)


@dataclass
class _GroupSolver:
    pool: Pool
    portfolio: Portfolio
    premiums: Floats | None
    error: float
    """The largest error so far from a grid or a sketch, as a share of the whole pool's premium."""

    def costs(self, group: list[int], sketches: Sketches | None = None) -> Floats | None:
        """Each member's cost in the group's own pool, or None if it has none."""
        sketch = sketches.total(group) if sketches else None
        total: Loss = sketch[0] if sketch else self.portfolio.subtotal(group)
        if total.highest == 0:
            return np.zeros(len(group))
        pool = self.pool.subset(group)
        due = (
            pool.principle.allocate(self.portfolio.subset(group))
            if self.premiums is None
            else self.premiums[group]
        )
        if not due.any():
            return None
        try:
            fair = pool.attempt(total, due)
            require_cover(fair.rule.members, sketch[1] if sketch else total.highest)
        except InfeasibleError:
            return None
        enforce([checks.fairness(fair.rule, fair.premiums[fair.payers], fair.priced)])
        self.error = max(self.error, total.error)
        return costs.costs_of(costs.pooled(fair))

    def sketches(self, fair: FairPool, pooled: Floats) -> Sketches | None:
        """The coarsest sketches that give the right costs in the whole pool and in its most averse groups."""
        if isinstance(fair.loss, Discrete) and len(fair.loss.values) <= _FEW_OUTCOMES:
            return None
        averse = fair.payers[np.argsort(fair.rule.members.tolerance)].tolist()
        trials = [sorted(averse[:size]) for size in (2, 3, (len(averse) + 1) // 2)]
        whole = list(range(len(self.pool)))
        answers = [
            (whole, pooled if fair.pool.floors is None else self.costs(whole)),
            *((group, self.costs(group)) for group in trials),
        ]
        for detail in range(4, 8 if self.portfolio.independent else 11):
            sketches = Sketches(self.portfolio, self.pool.attitudes, self.pool.caps, detail)
            try:
                miss = max(_miss(self.costs(group, sketches), right) for group, right in answers)
            except InputError:
                return None
            if miss <= max(_SKETCH_ERROR, self.error) * fair.priced.mean:
                self.error = max(self.error, 3 * miss / fair.priced.mean)
                return sketches
        return None


def _miss(found: Floats | None, right: Floats | None) -> float:
    if found is None or right is None:
        return 0.0 if found is right else math.inf
    return max(abs(gain or 0) for gain in costs.gains(found, right))
