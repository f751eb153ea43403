"""A power insurer's expected marginal utility by direct convolution, which shares nothing with the solver.

The mean of (a + gaps) ** -aversion is smooth in ln a, so it is held by its values on panels of Chebyshev
points, and averaging over one more insured's gaps is a matrix.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from numpy.typing import NDArray

from xlrisk.arrays import Floats

_DEGREE = 15
_POINTS = -np.cos(np.pi * np.arange(_DEGREE + 1) / _DEGREE)
_LAGRANGE = np.linalg.inv(chebvander(_POINTS, _DEGREE))


class _Grid:
    def __init__(self, least: float, most: float, aversion: float) -> None:
        self.least, self.width = least, min(1.5, 3.5 / aversion)
        # Amounts past the end are cut back to it. Two spare panels keep that away from any that can occur.
        self.panels = math.ceil(math.log(most / least) / self.width) + 2
        starts = np.arange(self.panels)[:, None] + (_POINTS[:-1] + 1) / 2
        self.logs = self.width * np.append(starts, self.panels)
        self.amounts = least * np.exp(self.logs)

    def _polynomials(self, amounts: Floats) -> tuple[NDArray[np.intp], Floats]:
        """The panel of each amount, and a row of Chebyshev's polynomials at its place there."""
        places = np.clip(np.log(amounts / self.least) / self.width, 0, self.panels)
        panel = np.minimum(places.astype(np.intp), self.panels - 1)
        return panel, np.asarray(chebvander(2 * (places - panel) - 1, _DEGREE), dtype=float)

    def basis(self, amounts: Floats) -> tuple[NDArray[np.intp], Floats]:
        """The points whose values give those at `amounts`, and their weights."""
        panel, polynomials = self._polynomials(amounts)
        return _DEGREE * panel[:, None] + np.arange(_DEGREE + 1), polynomials @ _LAGRANGE

    def averaging(self, gaps: Floats, probabilities: Floats) -> Any:
        from scipy.sparse import csr_array

        size = len(self.amounts)
        points, weights = self.basis(self.least + gaps)
        masses = np.bincount(points.ravel(), (weights * probabilities[:, None]).ravel(), size)
        if np.count_nonzero(masses) < len(gaps):
            gaps, probabilities = self.amounts[masses != 0] - self.least, masses[masses != 0]
        panel, polynomials = self._polynomials(self.amounts[:, None] + gaps)
        # Neighbouring gaps mostly lead to one panel, and are added up before they are spread over its points.
        corners = (_DEGREE * panel + size * np.arange(size)[:, None]).ravel()
        firsts = np.flatnonzero(np.diff(corners, prepend=-1))
        terms = (np.moveaxis(polynomials, -1, 0) * probabilities).reshape(_DEGREE + 1, -1)
        weights = np.add.reduceat(terms, firsts, axis=1).T @ _LAGRANGE
        matrix = np.bincount(
            (corners[firsts, None] + np.arange(_DEGREE + 1)).ravel(), weights.ravel(), size**2
        )
        return csr_array(matrix.reshape(size, size))


def conditional_log_marginals(
    wealth: float, aversion: float, margin: float, least: float, rules: Sequence[tuple[Floats, Floats]]
) -> list[Floats]:
    """ln E[(A / wealth) ** -aversion] given each outcome of each insured, for gaps and probabilities.

    A is the margin plus everyone's gaps. The margin plus the given gap is taken as at least `least`.
    """
    least = max(margin, least)
    grid = _Grid(least, least + sum(float(gaps.max()) for gaps, _ in rules), aversion)
    matrices = [grid.averaging(np.maximum(gaps, 0), probabilities) for gaps, probabilities in rules]
    middle = grid.logs[-1] / 2
    values = np.exp(np.clip(-aversion * (grid.logs - middle), -700, 700))
    found = []
    for (gaps, _), means in zip(rules, _leaving_each_out(matrices, values), strict=True):
        points, weights = grid.basis(np.maximum(margin + gaps, least))
        logs = np.log(np.maximum((means[points] * weights).sum(axis=1), 1e-307))
        found.append(logs - aversion * (middle + math.log(least / wealth)))
    return found


def _leaving_each_out(matrices: Sequence[Any], values: Floats) -> Iterator[Floats]:
    if len(matrices) == 1:
        yield values
        return
    first, second = matrices[: len(matrices) // 2], matrices[len(matrices) // 2 :]
    for kept, applied in ((first, second), (second, first)):
        means = values
        for matrix in applied:
            means = matrix @ means
        yield from _leaving_each_out(kept, means)
