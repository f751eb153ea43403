"""Solve seeded hard pools: `python benchmarks/pool_stress.py [pools] [first seed]`.

Each must be solved with residuals under 1e-8, or refused as infeasible. Both verdicts are audited here, by
code that shares nothing with the solver. The tests run the first seeds.
"""

import math
import sys
import time
from collections import Counter
from dataclasses import dataclass

import numpy as np

from xlrisk.losses import Discrete, Loss, parse_loss
from xlrisk.models.attitudes import ExponentialUtility, PowerUtility, QuadraticUtility
from xlrisk.models.fairporex import FairPool, InfeasibleError, Pool
from xlrisk.models.principles import EXPECTED, Esscher, Wang

RESIDUAL = 1e-8


@dataclass(frozen=True)
class Case:
    pool: Pool
    loss: Loss
    premiums: np.ndarray


def _loss(rng, unit):
    """A loss with a mean near `unit`: a few outcomes, a listing, or a model. Some are never near 0."""
    kind = rng.choice(["few", "listing", "model"], p=[0.35, 0.45, 0.2])
    if kind == "model":
        models = [
            f"gamma(mean={unit}, cv={rng.uniform(0.2, 2)})",
            f"pareto(shape={rng.uniform(1.5, 4)}, scale={unit})",
            f"pareto1(shape={rng.uniform(2, 4)}, threshold={unit})",
            f"limit(lognormal(mean={unit}, cv={rng.uniform(0.3, 3)}), at={unit * rng.uniform(2, 30)})",
        ]
        return parse_loss(models[rng.integers(len(models))])
    size = rng.integers(1, 12) if kind == "few" else rng.integers(30, 600)
    values = rng.lognormal(0, rng.uniform(0.2, 2), size)
    if rng.random() < 0.3:
        values = np.ceil(values * 2)
    if rng.random() < 0.3:
        values += rng.uniform(0.5, 10) * values.mean()
    elif rng.random() < 0.5:
        values[1:][rng.random(size - 1) < 0.4] = 0
    chances = rng.dirichlet(np.ones(size)) if rng.random() < 0.5 else np.full(size, 1 / size)
    return Discrete(values * unit / (values @ chances), chances)


def case(seed):
    """2 to 200 members, tolerances over up to six orders of magnitude, ties, zero premiums and caps."""
    rng = np.random.default_rng([1979, seed])
    count = 200 if seed % 50 == 49 else round(math.exp(rng.uniform(math.log(2), math.log(200))))
    unit = 10 ** rng.uniform(-2, 8)
    loss = _loss(rng, unit)
    largest = min(loss.highest, 30 * unit)
    principles = [EXPECTED, Wang(rng.uniform(0.05, 0.8)), Esscher(rng.uniform(0.1, 3) / largest)]
    principle = principles[rng.integers(3 if math.isfinite(loss.highest) else 2)]
    premiums = rng.lognormal(0, rng.uniform(0, 2), count)
    orders = rng.choice([1, 3, 6, 6])
    spread = rng.uniform(-orders / 2, orders / 2, count)
    spread[:2] = -orders / 2, orders / 2
    tolerances = unit / count * 10 ** (spread + rng.uniform(-1, 1))
    if rng.random() < 0.3:
        tied = rng.random(count) < 0.5
        premiums[tied] = tolerances[tied] / tolerances[tied].sum() * premiums[tied].sum()
    if rng.random() < 0.3:
        premiums[1:][rng.random(count - 1) < 0.25] = 0
    parts = premiums / premiums.sum()
    due = parts * principle.premium(loss)
    # From barely more than a member's premium to a few times its part of the largest loss.
    room = due * (3 * largest / due.sum()) ** rng.uniform(0.02, 1.3, (2, count)) + (due == 0) * unit
    caps = np.where(rng.random(count) < rng.choice([0, 0.3, 0.7, 1]), room[0], np.inf)
    kinds = rng.choice(4, count, p=np.eye(4)[rng.integers(4)] if rng.random() < 0.4 else [0.4, 0.2, 0.2, 0.2])
    wealth = room[1] + tolerances
    attitudes = [
        [
            ExponentialUtility(tolerances[i]),
            PowerUtility(wealth[i]),
            PowerUtility(wealth[i], rng.choice([0.5, 2, 3, 8])),
            QuadraticUtility(tolerances[i]),
        ][kind]
        for i, kind in enumerate(kinds)
    ]
    if count > 3 and rng.random() < 0.3:
        attitudes[-1], caps[-1], premiums[-1] = attitudes[-2], caps[-2], premiums[-2]
    if rng.random() < 0.15:
        # A cap at, or a hair above, the least with which a member can still earn its premium.
        priced = principle.priced(loss)
        least = priced.excess_inverse(priced.mean * premiums[1:].sum() / premiums.sum())
        caps[0] = least * (1 + rng.choice([1e-12, 1e-8, 1e-4]))
    return Case(Pool.of(attitudes, caps=caps.tolist(), principle=principle), loss, premiums)


def residuals(fair: FairPool):
    """The solver's own checks, and fairness summed afresh over the outcomes of a discrete loss."""
    found = {check.name: check.residual for check in fair.checks}
    if isinstance(fair.loss, Discrete):
        values = fair.loss.values
        paid = fair.pool.principle.reweigh(values, fair.loss.probabilities) @ fair.payments(values)
        sizes = np.maximum(fair.premiums, 1e-6 * fair.premiums.sum())
        found["Fairness, summed afresh"] = (np.abs(paid - fair.premiums) / sizes).max()
    return found


def rightly_refused(problem: Case):
    """Whether the members cannot cover the loss, or some group cannot earn its premium."""
    priced = problem.pool.principle.priced(problem.loss)
    due = problem.premiums / problem.premiums.sum() * priced.mean
    room = np.minimum(problem.pool.caps, [attitude.ceiling for attitude in problem.pool.attitudes])[due > 0]
    if room.sum() <= problem.loss.highest and math.isfinite(room.sum()):
        return True
    due, (amounts, logs) = due[due > 0], priced.outcomes(room[np.isfinite(room)])
    groups = (due / room >= ratio for ratio in due / room)
    return any(np.exp(logs) @ np.minimum(amounts, room[g].sum()) < due[g].sum() * (1 - 1e-12) for g in groups)


def run(seeds):
    """Counts of outcomes, the worst of each residual, and a line for each pool that failed."""
    counts, worst, failures = Counter(), {}, []
    for seed in seeds:
        problem = case(seed)
        try:
            fair = problem.pool.attempt(problem.loss, problem.premiums)
        except InfeasibleError as error:
            counts["refused as infeasible"] += 1
            if not rightly_refused(problem):
                failures.append(f"seed {seed} was wrongly refused: {error}")
            continue
        found = residuals(fair)
        worst = {name: max(worst.get(name, 0), found.get(name, 0)) for name in {**worst, **found}}
        if not all(residual < RESIDUAL for residual in found.values()):
            failures.append(f"seed {seed}, {len(fair.pool)} members: {np.max(list(found.values())):.1e}")
            continue
        top = fair.covered(np.array([min(fair.loss.highest, 30 * fair.loss.mean)]))
        counts["solved"] += 1
        counts["solved, with mixed attitudes"] += not fair.linear
        counts["solved, with a cap that binds"] += bool((top >= fair.pool.caps).any())
        counts["solved, with a zero premium"] += not fair.premiums.all()
        counts["solved, with 100 members or more"] += len(fair.pool) >= 100
    return counts, worst, failures


if __name__ == "__main__":
    pools, first = ([int(argument) for argument in sys.argv[1:]] + [1000, 0][len(sys.argv) - 1 :])[:2]
    started = time.process_time()
    counts, worst, failures = run(range(first, first + pools))
    print(f"{pools:,} pools in {time.process_time() - started:.0f} s of CPU; {len(failures)} failed")
    print(*(f"{count:6,} {outcome}" for outcome, count in sorted(counts.items())), sep="\n")
    print(*(f"{residual:.1e} {name}" for name, residual in worst.items()), *failures, sep="\n")
    sys.exit(bool(failures))
