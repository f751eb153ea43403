"""The pool beside a general convex solver: `python -m benchmarks.pool_convex [pools]`.

cvxpy minimises (5.1) of Bühlmann and Jewell over every member's payment in every outcome. It knows nothing of
layers or weights. The tests run the first seeds.
"""

import sys

import cvxpy as cp
import numpy as np

from xlrisk.losses import Discrete
from xlrisk.models.attitudes import ExponentialUtility, PowerUtility
from xlrisk.models.fairporex import InfeasibleError, Pool


def _integral(attitude, paid):
    """The integral of ln v', less terms that are linear in the payment, which fairness fixes."""
    if isinstance(attitude, ExponentialUtility):
        return cp.square(paid) / (2 * attitude.tolerance)
    if isinstance(attitude, PowerUtility):
        return -attitude.aversion * cp.entr(attitude.wealth - paid)
    return -cp.entr(attitude.tolerance + paid)


def convex_payments(pool, values, weights, premiums, *, nonnegative=True, **settings):
    """Payments by outcome and member, or None where the problem is infeasible."""
    paid = cp.Variable((len(values), len(pool)), nonneg=nonnegative and pool.floors is None)
    due = np.asarray(premiums) / np.sum(premiums) * (weights @ values)
    constraints = [cp.sum(paid, axis=1) == values, (weights @ paid)[1:] == due[1:]]
    constraints += [paid[:, i] <= cap for i, cap in enumerate(pool.caps) if np.isfinite(cap)]
    constraints += [] if pool.floors is None else [paid >= pool.floors[None]]
    objective = sum(weights @ _integral(attitude, paid[:, i]) for i, attitude in enumerate(pool.attitudes))
    cp.Problem(cp.Minimize(objective), constraints).solve(solver=cp.CLARABEL, **settings)
    # On a barely infeasible problem the solver may stop at a point that breaks the constraints.
    found = paid.value is not None and all(np.max(c.violation()) < 1e-5 * values.max() for c in constraints)
    return paid.value if found else None


def problem(seed):
    """2 to 6 members of any attitude, some with caps, under any principle, on 4 to 25 outcomes."""
    rng = np.random.default_rng([51, seed])
    count, size = rng.integers(2, 7), rng.integers(4, 26)
    loss = Discrete(rng.gamma(1.5, 1, size), rng.dirichlet(np.full(size, 5)))
    wealths = rng.uniform(0.4, 1.5, count) * loss.highest
    attitudes = [
        [size, f"log({wealth})", f"power({wealth}, {rng.uniform(0.5, 4)})", f"quadratic({size})"][
            rng.integers(4)
        ]
        for size, wealth in zip(rng.lognormal(0.5, 1, count), wealths, strict=True)
    ]
    caps = np.where(rng.random(count) < 0.35, rng.uniform(0.4, 2, count) * loss.highest / count, np.inf)
    principle = ["expected", "esscher(0.15)", "wang(0.3)"][seed % 3]
    return Pool.of(attitudes, caps=caps.tolist(), principle=principle), loss, rng.uniform(0.3, 1.5, count)


def floored(seed):
    """As `problem`, with floors of either sign and no loss near 0."""
    pool, loss, premiums = problem(seed)
    rng = np.random.default_rng([22, seed])
    loss = Discrete(loss.values + 0.3 * loss.mean, loss.probabilities)
    floors = rng.uniform(-1.5 if seed % 2 else 0, 1.5, len(pool)) * loss.lowest / len(pool)
    floors = np.clip(floors, [0.5 * attitude.floor for attitude in pool.attitudes], 0.5 * pool.caps)
    return Pool.of(pool.attitudes, None, pool.caps, pool.principle, floors), loss, premiums


def gap(seed, problem=problem, **settings):
    """The largest difference in a payment, over the largest loss; None where both find it infeasible."""
    pool, loss, premiums = problem(seed)
    weights = pool.principle.reweigh(loss.values, loss.probabilities)
    theirs = convex_payments(pool, loss.values, weights, premiums, **settings)
    try:
        ours = pool.share(loss, premiums).payments(loss.values)
    except InfeasibleError:
        return None if theirs is None else np.inf
    return np.inf if theirs is None else np.abs(ours - theirs).max() / loss.highest


PRECISE = {"tol_gap_abs": 1e-11, "tol_gap_rel": 1e-11, "tol_feas": 1e-11}

if __name__ == "__main__":
    worst = 0.0
    for make in (problem, floored):
        gaps = [gap(seed, make, **PRECISE) for seed in range(int(sys.argv[1]) if sys.argv[1:] else 300)]
        solved = [found for found in gaps if found is not None]
        print(f"{make.__name__}: {len(solved)} solved by both, {len(gaps) - len(solved)} infeasible for both")
        print(
            f"Gap in payments over the largest loss: median {np.median(solved):.1e}, worst {max(solved):.1e}"
        )
        worst = max(worst, *solved)
    sys.exit(int(worst > 1e-3))
