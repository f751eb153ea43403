"""Trees of 3,000 companies, by processor time: `python benchmarks/trees.py`. The inputs are invented."""

import time
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from xlrisk.losses import Independent, LossData, Portfolio, Scenarios
from xlrisk.models.principles import parse_principle
from xlrisk.models.tree import Tree, TreeDeal
from xlrisk.solution import Check

RNG = np.random.default_rng(0)
COMPANIES = 3000


def tree(chain: bool, joint: bool, method: str, principle: str) -> Sequence[Check]:
    names = [f"C{number}" for number in range(COMPANIES)]
    reinsurers = [None, *(names[i - 1 if chain else RNG.integers(i)] for i in range(1, COMPANIES))]
    losses: Portfolio = (
        Scenarios(RNG.gamma(2, 2, (1000, COMPANIES)))
        if joint
        else Independent([f"gamma(2, {scale:.4f})" for scale in RNG.uniform(1, 4, COMPANIES)])
    )
    companies = Tree.of(names, reinsurers, RNG.uniform(10, 50, COMPANIES).tolist())
    return TreeDeal(companies, LossData(portfolio=losses), method, parse_principle(principle)).solve().checks


CASES: dict[str, Callable[[], Sequence[Check]]] = {
    "tree, backward, expected": partial(tree, False, False, "backward", "expected"),
    "tree, scenarios, forward, Wang": partial(tree, False, True, "forward", "wang(0.3)"),
    "chain, forward, Esscher": partial(tree, True, False, "forward", "esscher(0.01)"),
    "tree, backward, Wang": partial(tree, False, False, "backward", "wang(0.3)"),
}

if __name__ == "__main__":
    for name, case in CASES.items():
        start = time.process_time()
        worst = max(check.residual for check in case())
        print(f"{name:40}{time.process_time() - start:6.1f} s   largest residual {worst:.0e}", flush=True)
