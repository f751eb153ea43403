"""Which groups of members would do better in a fair pool of their own: section 8."""

import itertools
import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.errors import InputError, collecting_warnings
from xlrisk.losses import Discrete, Independent, Loss, Portfolio
from xlrisk.models.attitudes import ExponentialUtility
from xlrisk.models.condensing import condensed
from xlrisk.models.fairporex import checks, costs
from xlrisk.models.fairporex.costs import Burden
from xlrisk.models.fairporex.feasibility import InfeasibleError, require_cover
from xlrisk.models.fairporex.lattices import Lattices
from xlrisk.models.fairporex.pool import FairPool, Pool
from xlrisk.models.fairporex.sketches import Sketches
from xlrisk.models.fairporex.solver import exponential_costs
from xlrisk.models.principles import EXPECTED
from xlrisk.solution import enforce, grid_check
from xlrisk.wording import listed

EVERY_GROUP_UP_TO = 12
_FEW_GROUPS = 20
_FEW_OUTCOMES = 300
_SKETCH_ERROR = 1e-6
_BLOCK = 16  # points of a lattice that two stand in for, where the rule must be searched for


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
    members, solver = groups(len(pool)), _GroupSolver(fair, pool, portfolio, premiums, fair.loss.error)
    found, formed = np.zeros(members.shape), np.ones(len(members), dtype=bool)
    own = costs.alone(pool.attitudes, portfolio)
    with collecting_warnings():
        if len(members) > _FEW_GROUPS:
            whole = list(range(len(pool)))
            solver.pooled = costs.costs_of(burdens) if fair.pool.floors is None else solver.in_full(whole)
        for row, inside in enumerate(members):
            group = np.flatnonzero(inside).tolist()
            solved = own[inside] if len(group) == 1 else solver.costs(group)
            found[row, inside], formed[row] = np.inf if solved is None else solved, solved is not None
    enforce([grid_check(solver.error)])
    premium = fair.priced.mean
    return Coalitions(burdens, premium, members, formed, found, (1e-8 + solver.error) * premium)


class _OffGridError(Exception):
    """The group's costs rest on more of the tail than a lattice can hold."""


@dataclass
class _GroupSolver:
    """Solves a group on a lattice, or else on a sketch, or else in full. Short ways are tried out."""

    fair: FairPool
    pool: Pool
    portfolio: Portfolio
    premiums: Floats | None
    error: float
    """The largest error so far from a grid or a sketch, as a share of the whole pool's premium."""
    pooled: Floats | None = None
    """The whole pool's costs, to try the short ways on. Without them every group is solved in full."""
    _solved: dict[tuple[int, ...], Floats | None] = field(default_factory=dict)

    def costs(self, group: list[int]) -> Floats | None:
        """Each member's cost in the group's own pool, or None if it has none."""
        if self._lattices:
            with suppress(_OffGridError):
                return self._on_lattice(group, self._lattices)
        return self._on_sketch(group, self._sketches) if self._sketches else self.in_full(group)

    def in_full(self, group: list[int]) -> Floats | None:
        if (key := tuple(group)) not in self._solved:
            total = self.portfolio.subtotal(group)
            self._solved[key] = self._shared(group, total, total.highest)
        return self._solved[key]

    def _on_sketch(self, group: list[int], sketches: Sketches) -> Floats | None:
        sketch = sketches.total(group)
        return self.in_full(group) if sketch is None else self._shared(group, *sketch)

    def _on_lattice(self, group: list[int], lattices: Lattices) -> Floats | None:
        if (total := lattices.total(group, self.premiums is None)) is None:
            raise _OffGridError
        due = total.premiums if self.premiums is None else self.premiums[group]
        assert due is not None
        if (found := self._closed_form(group, due, total.amounts, total.chances, total.weights)) is not None:
            return found
        blocks = np.arange(len(total.amounts)) // _BLOCK
        loss, priced = (
            _condensed(total.amounts, chances, blocks) for chances in (total.chances, total.weights)
        )
        highest = sum(self.portfolio.marginal(i).highest for i in group)
        return self._by_rule(replace(self.pool.subset(group), principle=EXPECTED), due, priced, loss, highest)

    def _shared(self, group: list[int], total: Loss, highest: float) -> Floats | None:
        if total.highest == 0:
            return np.zeros(len(group))
        principle = self.pool.principle
        due = (
            principle.allocate(self.portfolio.subset(group))
            if self.premiums is None
            else self.premiums[group]
        )
        if isinstance(total, Discrete):
            amounts, chances = total.atoms()
            found = self._closed_form(group, due, amounts, chances, principle.reweigh(amounts, chances))
            if found is not None:
                return found
        return self._by_rule(self.pool.subset(group), due, total, total, highest)

    @cached_property
    def _plain_tolerances(self) -> Floats:
        """Those of exponential members with no cap, and 0 for the rest."""
        plain = [a.tolerance if isinstance(a, ExponentialUtility) else 0.0 for a in self.pool.attitudes]
        return np.where(np.isinf(self.pool.caps), plain, 0.0)

    def _closed_form(self, group: list[int], due: Floats, *outcomes: Floats) -> Floats | None:
        tolerances = self._plain_tolerances[group]
        return exponential_costs(tolerances, due, *outcomes) if tolerances.all() and due.all() else None

    def _by_rule(self, pool: Pool, due: Floats, shared: Loss, borne: Loss, highest: float) -> Floats | None:
        """The costs on the loss `borne` of the rule that is fair for the loss `shared`."""
        if not due.any():
            return None
        try:
            fair = pool.attempt(shared, due)
            require_cover(fair.rule.members, highest)
        except InfeasibleError:
            return None
        enforce([checks.fairness(fair.rule, fair.premiums[fair.payers], fair.priced)])
        self.error = max(self.error, borne.error)
        return costs.costs_of(costs.pooled(replace(fair, loss=borne)))

    @cached_property
    def _lattices(self) -> Lattices | None:
        portfolio, loss = self.portfolio, self.fair.loss
        if self.pooled is None or not isinstance(portfolio, Independent) or isinstance(loss, Discrete):
            return None
        if not loss.tail_rate or any(attitude.cautiousness is None for attitude in self.pool.attitudes):
            return None
        for detail in (7, 8, 9):
            lattices = Lattices(portfolio, self.pool, detail)
            if lattices.total(range(len(self.pool)), allocate=False) is None:
                return None
            trials = [group for group in self._trials if lattices.total(group, allocate=False)][:1]
            if self._passes(partial(self._on_lattice, lattices=lattices), trials):
                return lattices
        return None

    @cached_property
    def _sketches(self) -> Sketches | None:
        loss = self.fair.loss
        if self.pooled is None or (isinstance(loss, Discrete) and len(loss.values) <= _FEW_OUTCOMES):
            return None
        if self.premiums is None and self.portfolio.independent and not isinstance(loss, Discrete):
            return None  # each group's premiums need its whole grid anyway
        for detail in range(4, 8 if self.portfolio.independent else 11):
            sketches = Sketches(self.portfolio, self.pool.attitudes, self.pool.caps, detail)
            if self._passes(partial(self._on_sketch, sketches=sketches), self._trials):
                return sketches
        return None

    @cached_property
    def _trials(self) -> list[list[int]]:
        """The most averse groups, whose costs are the hardest to get right."""
        averse = self.fair.payers[np.argsort(self.fair.rule.members.tolerance)].tolist()
        return [sorted(averse[:size]) for size in (2, 3, (len(averse) + 1) // 2)]

    def _passes(self, solve: Callable[[list[int]], Floats | None], trials: list[list[int]]) -> bool:
        """Whether a short way gives the right costs in the whole pool and in the trial groups."""
        answers = [(list(range(len(self.pool))), self.pooled), *((g, self.in_full(g)) for g in trials)]
        try:
            miss = max(_miss(solve(group), right) for group, right in answers) / self.fair.priced.mean
        except InputError:
            return False
        if passed := miss <= max(_SKETCH_ERROR, self.error):
            self.error = max(self.error, 3 * miss)
        return passed


def _condensed(amounts: Floats, chances: Floats, blocks: np.ndarray) -> Discrete:
    kept = chances > 1e-16  # the rest is the transform's rounding
    nodes, logs = condensed(amounts[kept], np.log(chances[kept]), blocks[kept])
    return Discrete.weighted(nodes, np.exp(logs))


def _miss(found: Floats | None, right: Floats | None) -> float:
    if found is None or right is None:
        return 0.0 if found is right else math.inf
    return max(abs(gain or 0) for gain in costs.gains(found, right))
