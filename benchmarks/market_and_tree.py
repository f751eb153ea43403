"""CPU seconds for large markets and trees, on simulated inputs: `python benchmarks/market_and_tree.py`."""

import time
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from xlrisk.losses import Discrete, Independent, LossData, Portfolio, Scenarios
from xlrisk.models.market import Market, market_equilibrium
from xlrisk.models.principles import parse_principle
from xlrisk.models.tree import Tree, TreeDeal
from xlrisk.solution import Check

RNG = np.random.default_rng(0)
COMPANIES = 3000


def market(wealth: float, continuous: bool) -> Sequence[Check]:
    losses = [
        f"limit(lognormal(mean={mean:.3f}, cv=1.5), at=100)"
        if continuous
        else Discrete([0, mean, 3 * mean, 100], [0.7, 0.2, 0.08, 0.02])
        for mean in np.linspace(5, 20, 200)
    ]
    attitudes = ["30", "log(120)", "power(150, 3)", "quadratic(60)"] * 50
    return market_equilibrium(Market.of(f"power({wealth}, 2)", attitudes, losses)).checks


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
    "market, discrete, ample wealth": partial(market, 50_000, False),
    "market, continuous, ample wealth": partial(market, 50_000, True),
    "market, discrete, strained wealth": partial(market, 3000, False),
    "tree, backward, expected": partial(tree, False, False, "backward", "expected"),
    "tree, scenarios, forward, Wang": partial(tree, False, True, "forward", "wang(0.3)"),
    "chain, forward, Esscher": partial(tree, True, False, "forward", "esscher(0.01)"),
    "tree, backward, Wang": partial(tree, False, False, "backward", "wang(0.3)"),
    "market, continuous, strained wealth": partial(market, 3000, True),
}

if __name__ == "__main__":
    for name, case in CASES.items():
        start = time.process_time()
        worst = max(check.residual for check in case())
        print(f"{name:40}{time.process_time() - start:6.1f} s   largest residual {worst:.0e}", flush=True)
