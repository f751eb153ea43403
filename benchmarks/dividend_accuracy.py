"""Tests the dividend model's error estimates: `python benchmarks/dividend_accuracy.py [seed]`.

More capital never lowers the dividends. So rounding every result down to a very fine step gives a lower
bound on V, and rounding up an upper bound. Neither uses any of the model's own code.

The columns are relative errors: the one that the model states; half the gap between the bounds; how far the
value lies outside them; the share of the stated error that is used against much finer grids, at the best
barrier; and what the best of 21 other barriers gains on that one.
"""

import sys

import numpy as np
from scipy.fft import irfft, rfft
from scipy.sparse.linalg import LinearOperator, gmres

from xlrisk.losses import Discrete, parse_loss
from xlrisk.models.dividend import Company, best_barrier, under_barrier
from xlrisk.models.dividend.grid import Mesh

STEPS = 2**17 - 1


def bound(company, barrier, upward):
    """V at each multiple of barrier / STEPS, with results rounded up or down."""
    step, count, v = barrier / STEPS, STEPS + 1, company.discount
    moves = np.arange(-count, count + 1)
    nudge = 1e-6 if upward else -1e-6
    at_least = company.claims.cdf(company.premium - step * (moves - upward + nudge))
    transform = rfft(-np.diff(at_least)[:0:-1], 2 * count)
    over = at_least[2 * count : count : -1]
    beyond = company.premium - step * count
    beyond = max(beyond, 0) - company.claims.lev(max(beyond, 0)) + upward * step * over[0]
    paid = beyond + step * np.cumsum(over)

    def left_side(values):
        later = irfft(rfft(values, 2 * count) * transform)[STEPS : STEPS + count]
        return values - v * (later + over * values[-1])

    values, failed = gmres(LinearOperator((count, count), left_side), v * paid, rtol=1e-10, restart=200)
    assert not failed
    return values


def cases(rng):
    for count in (2, 3, 5, 12, 40, 300, 5000):
        amounts = np.append(rng.lognormal(13, 0.7, count - 1), rng.uniform(1.2e6, 2e6))
        yield f"listing of {count}", Discrete(amounts)
    for text in (
        "limit(exponential(1), 2.5)",
        "limit(pareto(1.1, 1), 20)",
        "layer(lognormal(0, 1), 4, 1)",
        "compound(poisson(0.7), limit(pareto(1.5, 2), 5))",
        "compound(poisson(3), gamma(0.5, 1))",
        "gamma(0.1, 10)",
        "pareto(1.5, 1)",
        "pareto1(2.5, 1)",
        "beta(0.5, 0.5, 2)",
    ):
        yield text, parse_loss(text)


def off_finest(company, barrier, capitals):
    """The error against grids of 8,192 and 16,384 nodes, as a share of the error that the model states."""
    found = under_barrier(company, barrier).value(capitals)
    meshes = [Mesh(company, barrier, size) for size in (8192, 16384)]
    coarse, fine = (np.array([mesh.mean(s, np.ones(1)) for s in capitals[:, None]]) for mesh in meshes)
    return np.abs(found.values / (fine + (fine - coarse) / 3) - 1).max() / (found.error + 1e-10)


def main(seed=1):
    rng = np.random.default_rng(seed)
    headings = ("stated", "half gap", "outside", "used", "missed")
    print(f"{'claims':50}", *(f"{heading:>9}" for heading in headings))
    for name, claims in cases(rng):
        company = Company(claims.mean * rng.uniform(1.2, 1.6), claims, rng.uniform(0.9, 0.98))
        best = best_barrier(company)
        barrier = max(best, claims.mean) * rng.uniform(1, 1.5)
        nodes = np.append(0, rng.integers(STEPS, size=4))
        found = under_barrier(company, barrier).value(nodes * barrier / STEPS)
        low, high = (bound(company, barrier, upward)[nodes] for upward in (False, True))
        outside = np.maximum(np.maximum(low / found.values, found.values / high) - 1, 0).max()
        used = off_finest(company, best or barrier, nodes * (best or barrier) / STEPS)
        scan = (best or claims.mean) * np.linspace(0.5, 1.5, 21)
        values = [float(under_barrier(company, z, rough=True).value(0.0)) for z in [best, *scan]]
        missed = max(values) / values[0] - 1
        figures = found.error, ((high - low) / (high + low)).max(), outside, used, missed
        print(f"{name:50}", *(f"{figure:9.1e}" for figure in figures), flush=True)
        assert outside <= found.error + 1e-9 and missed <= found.tolerance, name


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
