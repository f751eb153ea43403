"""Capital as a random walk on equal steps, and its excursions between ruin and a barrier.

An excursion ends when the walk falls below node 0 or rises above the top node. Four discounted means of it
give every value that the model needs. They are the rows of each array of excursions here.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.models.dividend.company import Company

PAYOUT, REACH, TIME, RUIN = range(4)
"""The amount above the top; the chance of ending there; the number of periods; the chance of ruin."""

_MOST_COMPILED = 700
"""Up to this many nodes, scipy's recursion for each row is quicker than `nested` for all four at once."""


@dataclass(frozen=True)
class Walk:
    """`masses` are the chances of moving -size - 1, ..., size + 1 steps; each end holds all beyond it too."""

    step: float
    masses: Floats
    beyond: float
    """The expected excess of the result over `size` steps."""

    @classmethod
    def exact(cls, company: Company, step: float, reach: float) -> "Walk":
        """The walk itself, for barriers up to `reach`, where `step` is the company's span for that reach."""
        slack = company.slack(reach)
        size = int((reach + slack) / step)
        results, chances = company.atoms
        moves = np.where(np.abs(results) > reach + slack, np.sign(results) * (size + 1), results / step)
        masses = np.bincount(np.rint(moves).astype(int) + size + 1, chances, 2 * size + 3).astype(float)
        if company.has_density:  # only a barrier of 0 is exact then
            masses[0] = company.claims.sf(company.premium + slack)
            masses[2] = company.claims.cdf(company.premium - slack)
        return cls(step, masses, float(company.surplus(company.premium - size * step)))

    @classmethod
    def rounded(cls, company: Company, step: float, size: int) -> tuple["Walk", "Walk"]:
        """Each result split between its two nearest steps so as to keep its mean: all, and the density's."""
        results, chances = company.atoms
        places = np.clip(results / step + size + 1, 0, 2 * size + 2)
        atoms = spread(places, chances, 2 * size + 3)
        atoms_beyond = float(chances @ np.maximum(results - size * step, 0))
        if not company.has_density:
            return cls(step, atoms, atoms_beyond), cls(step, np.zeros_like(atoms), 0.0)
        edges = company.premium + step * np.arange(size + 1, -size - 2, -1)
        masses = np.maximum(np.diff(_mean_survival(company, edges), prepend=0, append=1), 0)
        beyond = float(company.surplus(company.premium - size * step))
        return cls(step, masses, beyond), cls(step, np.maximum(masses - atoms, 0), beyond - atoms_beyond)

    @classmethod
    def directed(cls, company: Company, step: float, size: int, upward: bool) -> "Walk":
        """Every result rounded up to a step, or every one down."""
        claims, slack = company.claims, company.slack(size * step)
        edges = company.premium - step * (np.arange(-size, size + 2) - upward) + (-slack if upward else slack)
        below = np.where(edges < 0, 1.0, claims.sf(np.maximum(edges, 0)))
        masses = np.maximum(np.diff(below, prepend=0, append=1), 0)
        # What passes the last step is paid out at once, so it needs no rounding.
        last = size + (not upward)
        beyond = company.surplus(company.premium - last * step) + (last - size) * step * masses[-1]
        return cls(step, masses, float(beyond))

    @property
    def size(self) -> int:
        return len(self.masses) // 2 - 1

    @cached_property
    def _tails(self) -> Floats:
        above = np.cumsum(self.masses[:1:-1])[::-1]
        excess = self.beyond + self.step * np.append(np.cumsum(above[-2::-1])[::-1], 0)
        return np.array([excess, above, np.cumsum(self.masses[:-2])])

    def exits(self, top: int, margin: int = 0) -> Floats:
        """What one period adds to an excursion, undiscounted, from nodes -margin to top + margin."""
        nodes = np.arange(-margin, top + margin + 1)
        excess, above = self._tails[:2, self.size + top - nodes]
        return np.array([excess, above, np.zeros(len(nodes)), self._tails[2, self.size - nodes]])

    def excursions(self, discount: float, top: int) -> Floats:
        """The excursion from each of the nodes 0 to `top`."""
        if top > _MOST_COMPILED:
            return np.vstack(deque(self.nested(discount, top), maxlen=1)[0])[:, ::-1]
        sources = discount * self.exits(top)
        sources[TIME] = 1
        return self.gathered(discount, sources)

    def gathered(self, discount: float, sources: Floats) -> Floats:
        """From each node, the discounted sum of `sources` over the nodes that its excursion visits."""
        from scipy.linalg import solve_toeplitz  # would slow a user's first cell

        still, count = self.size + 1, sources.shape[-1]
        rises, falls = (-discount * self.masses[still::way][:count] for way in (1, -1))
        moving = self.masses[:still].sum() + self.masses[still + 1 :].sum()
        rises[0] = falls[0] = 1 - discount + discount * moving
        return np.asarray(solve_toeplitz((falls, rises), sources.T, check_finite=False).T)

    def nested(self, discount: float, top: int) -> Iterator[tuple[Floats, Floats]]:
        """The excursions under each top from 0 to `top`, with the top node first: the rows before RUIN, and
        that row. Each overwrites the last.

        The equations for successive tops are nested Toeplitz systems, so Levinson's recursion solves them
        all in the time of one. It only adds positive terms here, which keeps a chance of 1e-30 accurate.
        """
        # BLAS works in place from an offset. Slices and numpy's arithmetic would take three times as long.
        from scipy.linalg.blas import daxpy, ddot, dscal

        size, count = self.size, top + 1
        rises = (discount * self.masses[size + 1 + top : size + 1 : -1]).copy()
        falls = (discount * self.masses[size - top + 1 : size + 1][::-1]).copy()
        exits = discount * self.exits(top)
        exits[TIME] = 1
        sources, losses = exits[:RUIN, ::-1].tolist(), exits[RUIN].tolist()
        # The inverse's first column and the three rows that end at the top grow downwards. Its last
        # column and the ruin row grow upwards, so they fill their buffers from the end.
        down, (head, tail, ruin) = np.zeros((RUIN, count)), np.zeros((3, count))
        head[0] = tail[top] = first = 1 / (1 - discount + sources[REACH][0] + losses[0])
        down[:, 0], ruin[top] = exits[:RUIN, top] * first, losses[0] * first
        rows = list(zip(down, sources, strict=True))
        yield down[:, :1], ruin[top:]
        for k in range(1, count):
            start = top - k
            forth, back = ddot(head, rises, k, 0, 1, start), ddot(tail, falls, k, start + 1)
            daxpy(tail, head, k + 1, forth, start)
            dscal(1 / (1 - forth * back), head, k + 1)
            daxpy(head, tail, k + 1, back, 0, 1, start)
            for row, source in rows:
                daxpy(tail, row, k + 1, ddot(row, rises, k, 0, 1, start) + source[k], start)
            daxpy(head, ruin, k + 1, ddot(ruin, falls, k, start + 1) + losses[k], 0, 1, start)
            yield down[:, : k + 1], ruin[start:]


class Window:
    """One period of a walk among nodes 0 to `top`, seen from nodes -margin to top + margin."""

    def __init__(self, walk: Walk, top: int, margin: int = 0) -> None:
        self.exits = walk.exits(top, margin)
        reach = top + margin
        self._length = 1 << (2 * reach).bit_length()
        self._kept = slice(top, top + reach + margin + 1)
        moves = walk.masses[walk.size + 1 - reach : walk.size + 2 + reach]
        self._empty = not moves.any()
        self._transform = np.fft.rfft(moves[::-1], self._length)

    def mean(self, values: Floats) -> Floats:
        """The mean of `values`, given at nodes 0 to top and 0 elsewhere, at the node a period later."""
        if self._empty:
            return np.zeros((*values.shape[:-1], self.exits.shape[1]))
        product = np.fft.rfft(values, self._length) * self._transform
        return np.fft.irfft(product, self._length)[..., self._kept]

    def later(self, values: Floats) -> Floats:
        """As `mean`, where what ends above the top is paid out and the top's value follows."""
        return self.mean(values) + self.exits[PAYOUT] + self.exits[REACH] * values[-1]


def value_at_top(payout: float, time: float, ruin: float, discount: float) -> float:
    """V(Z, Z), from an excursion that starts there.

    It is the payout over 1 less the discounted chance of reaching the top, without that cancellation.
    """
    return float(payout / ((1 - discount) * time + ruin))


def spread(places: Floats, weights: Floats, count: int) -> Floats:
    """Weights at fractional `places` from 0 to count - 1, split between neighbouring nodes."""
    lower = np.minimum(places.astype(int), count - 2)
    upper = weights * (places - lower)
    return (np.bincount(lower, weights - upper, count) + np.bincount(lower + 1, upper, count)).astype(float)


def _mean_survival(company: Company, edges: Floats) -> Floats:
    """The mean of P(X > x) between each two of the descending `edges`."""
    claims, inside = company.claims, np.maximum(edges, 0)
    areas = claims.layer_moment(inside[1:], inside[:-1]) - np.diff(edges - inside)
    survival = np.where(edges < 0, 1.0, claims.sf(inside))
    # The clip restores the digits that the division loses in a narrow cell.
    return np.clip(areas / -np.diff(edges), survival[:-1], survival[1:])
