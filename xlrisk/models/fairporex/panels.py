"""Curved payments on a long list of losses, from exact ones at a few Chebyshev points between the breaks."""

from collections.abc import Iterator

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from xlrisk.arrays import Floats

POINTS = 24
_NODES = chebpts1(POINTS)
_TO_SERIES = np.linalg.inv(chebvander(_NODES, POINTS - 1))
_ROUNDING = 1e-13  # of a member's payment: the last terms of a series that has converged


class Panels:
    """The stretches between `breaks` that hold so many of the ascending `losses` that interpolating pays."""

    def __init__(self, losses: Floats, breaks: Floats) -> None:
        cuts = np.unique(np.concatenate([[0, len(losses)], np.searchsorted(losses, breaks)]))
        starts, ends = cuts[:-1], cuts[1:]
        long = (ends - starts > 2 * POINTS) & (losses[ends - 1] > losses[starts])
        self._losses, self._starts, self._ends = losses, starts[long], ends[long]
        low, high = losses[self._starts], losses[self._ends - 1]
        self._middles, self._halves = (low + high) / 2, (high - low) / 2
        self.nodes = (self._middles[:, None] + self._halves[:, None] * _NODES).ravel()

    def converged(self, paid: Floats) -> Iterator[tuple[slice, slice, Floats]]:
        """Given the payments at `nodes`, each panel on which the series holds to rounding.

        It comes as its losses, its nodes, and its polynomials with a column for each loss.
        """
        paid = paid.reshape(len(self._starts), POINTS, paid.shape[1])
        sizes = np.abs(paid).max(axis=1) + 0.01 * self._middles[:, None]
        sound = (np.abs(_TO_SERIES[-3:] @ paid).max(axis=1) <= _ROUNDING * sizes).all(axis=1)
        for k in np.flatnonzero(sound).tolist():
            rows = slice(self._starts[k], self._ends[k])
            places = (self._losses[rows] - self._middles[k]) / self._halves[k]
            yield rows, slice(k * POINTS, (k + 1) * POINTS), chebvander(places, POINTS - 1).T

    def payments(self, paid: Floats) -> tuple[Floats, np.ndarray]:
        """The payments on every loss, and the positions of those that are still to be found."""
        found, rest = np.empty((len(self._losses), paid.shape[1])), np.ones(len(self._losses), dtype=bool)
        for rows, nodes, polynomials in self.converged(paid):
            # Taken from the first node, a payment that does not move stays exactly as it is.
            first = paid[nodes.start]
            found[rows], rest[rows] = first + polynomials.T @ (_TO_SERIES @ (paid[nodes] - first)), False
        return found, np.flatnonzero(rest)

    def weights(self, paid: Floats, chances: Floats) -> tuple[Floats, np.ndarray]:
        """Weights on the nodes that give the same means as `chances`, and the losses that they leave out."""
        found, rest = np.zeros(len(self.nodes)), np.ones(len(self._losses), dtype=bool)
        for rows, nodes, polynomials in self.converged(paid):
            found[nodes], rest[rows] = polynomials @ chances[rows] @ _TO_SERIES, False
        return found, np.flatnonzero(rest)
