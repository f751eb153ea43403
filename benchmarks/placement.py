"""A purchase from 30 quotes against the whole linear programme in HiGHS, and the memory of a million years.

Run: python benchmarks/placement.py. It exits with 1 if a target is missed.
"""

import sys
import time
from collections.abc import Callable
from functools import partial

import numpy as np
from measure import measure
from scipy import sparse
from scipy.optimize import linprog

from xlrisk.errors import collecting_warnings
from xlrisk.losses import LossData, parse_loss
from xlrisk.models.placement import PlacementDeal, Quote
from xlrisk.treaty.annual import AnnualLayer

LEAST_RATIO, MOST_MEGABYTES = 30, 1000
CLAIM, CLAIMS = parse_loss("limit(lognormal(mean=1, cv=3), at=150)"), 7


def renewal(years: int, layers: int) -> PlacementDeal:
    """30 quotes, spread evenly over a tower and its alternatives, at 1.2 to 3 times their expected loss."""
    rng, quotes = np.random.default_rng(30), []
    for bottom in np.geomspace(3, 70, layers).round(1).tolist():
        layer = AnnualLayer(round(0.6 * bottom, 1), bottom, reinstatements=(1.0,))
        expected = CLAIMS * float(CLAIM.layer_moment(bottom, bottom + layer.limit))
        for number in range(30 // layers):
            load = rng.uniform(1.0, 1.4) * (1.1 + bottom / 50)
            quotes.append(Quote(f"Reinsurer {number}", layer, load * expected, rng.choice([0.25, 0.4, 0.5])))
    return PlacementDeal(quotes, LossData(CLAIM), 0.1, expected_claims=CLAIMS, simulated_years=years)


def timed(work: Callable[[], float]) -> tuple[float, float]:
    """Processor time, which a busy machine disturbs less than it does the clock."""
    start = time.process_time()
    return work(), time.process_time() - start


def ours() -> Callable[[], tuple[float, float]]:
    deal = renewal(100_000, 10)
    assert len(deal.years.gross) == 100_000  # simulated before the clock starts, as for the other side
    return partial(timed, lambda: deal.purchase.cost)


def whole(method: str) -> Callable[[], tuple[float, float]]:
    """A variable for each line, then z, then one variable and one sparse row for each year."""
    deal = renewal(100_000, 10)
    years, offers, discount = deal.years, deal.offers, 0.1 / 1.1
    count, premiums = len(years.gross), offers.asked
    effects = (
        years.effects[:, offers.places] + years.effects[:, offers.places + len(offers.layers)] * premiums
    )
    costs = np.r_[
        premiums + (1 - discount) * (years.chances @ effects), discount, discount * 200 * years.chances
    ]
    overlaps = [
        [
            each.layer.attachment <= layer.attachment < each.layer.attachment + each.layer.limit
            for each in deal.quotes
        ]
        for layer in offers.layers
    ]
    rows = sparse.block_array(
        [
            [effects, -np.ones((count, 1)), -sparse.eye_array(count)],
            [np.array(overlaps, dtype=float), None, None],
        ],
        format="csc",
    )
    ceilings = np.r_[-years.gross, np.ones(len(overlaps))]
    bounds = [*((0, quote.max_line) for quote in deal.quotes), (None, None), *[(0, None)] * count]
    constant = (1 - discount) * years.gross.mean()
    return partial(timed, lambda: linprog(costs, rows, ceilings, bounds=bounds, method=method).fun + constant)


def proposal(layers: int) -> Callable[[], tuple[float, float]]:
    def work() -> float:
        with collecting_warnings():
            return len(renewal(1_000_000, layers).solve().tables)

    return partial(timed, work)


def main() -> int:
    sides = {"xlrisk": ours, "whole, dual simplex": partial(whole, "highs-ds")}
    sides["whole, interior point"] = partial(whole, "highs-ipm")
    print("100,000 years, 30 quotes on 10 layers")
    results = measure(list(sides.values()), repeats=1)
    for name, result in zip(sides, results, strict=True):
        print(
            f"  {name:22} {result.answer[1]:8.2f} s {result.megabytes:6.0f} MB  cost {result.answer[0]:.8f}"
        )
    (cost, seconds), *others = (result.answer for result in results)
    ratio = min(other[1] for other in others) / seconds
    print(f"  {ratio:.0f} times faster than the faster of the two")
    met = ratio >= LEAST_RATIO and all(abs(other[0] / cost - 1) < 1e-6 for other in others)
    for layers in (10, 30):
        [result] = measure([partial(proposal, layers)], repeats=1)
        print(
            f"A whole answer on 1,000,000 years, {layers} layers: {result.answer[1]:.0f} s, "
            f"{result.megabytes:.0f} MB"
        )
        met &= result.megabytes < MOST_MEGABYTES
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
