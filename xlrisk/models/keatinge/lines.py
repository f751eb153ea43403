"""The cheapest lines on given edges, where no insurer may pass its maximum line.

The combined premium is a convex quadratic in the lines, so this is a problem of non-negative least squares.
"""

import math

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.errors import InputError
from xlrisk.models.keatinge.panel import Panel
from xlrisk.solution import Check
from xlrisk.treaty.exposure import Exposure
from xlrisk.treaty.layers import LayerTable
from xlrisk.treaty.moments import LayerMoments

MOST_LINES = 600
"""Layers times insurers."""
_FIRMNESS = 1e3
"""The weight of a constraint's row. What it still misses by is added to its target, and solved again."""
_ANCHOR = 1e-7
"""The pull towards the last answer, which settles lines on which the premium hardly depends."""
_MOST_ROUNDS = 30


class LineProblem:
    """The charges on any lines, for one set of edges."""

    def __init__(self, panel: Panel, exposure: Exposure, edges: Floats) -> None:
        self.panel, self.exposure, self.edges = panel, exposure, edges
        self.most = np.ones(len(panel.names)) if panel.max_lines is None else panel.max_lines
        moments = LayerMoments.of(exposure, edges)
        if np.isinf(moments.second[-1]):
            raise InputError(
                "The losses have an infinite variance, so every risk charge is infinite. Set a policy limit.",
                "policy_limit",
            )
        self._first = first = moments.first
        # A claim that reaches a layer has exhausted every layer below it.
        widths = np.append(np.diff(edges)[:-1], 0.0)
        below = np.triu(np.outer(widths, first), 1)
        products = below + below.T + np.diag(moments.second)
        self._covariances = exposure.frequency * (
            products + (exposure.dispersion - 1) * np.outer(first, first)
        )
        self._expenses = exposure.frequency * np.outer(first, panel.expense_loads)

    def charges(self, shares: Floats) -> float:
        """The premium less the expected loss."""
        return float((shares * (self._expenses + self.panel.risk_loads * (self._covariances @ shares))).sum())

    def _slopes(self, shares: Floats) -> Floats:
        return self._expenses + 2 * self.panel.risk_loads * (self._covariances @ shares)

    def gap(self, shares: Floats) -> float:
        """No lines cost less by more than this: the fall along the tangent, to the best corner."""
        slopes = self._slopes(shares)
        order = np.argsort(slopes, axis=1)
        corner = np.diff(np.minimum(self.most[order].cumsum(axis=1), 1), axis=1, prepend=0)
        return float((slopes * shares).sum() - (np.take_along_axis(slopes, order, axis=1) * corner).sum())

    def edge_slopes(self, shares: Floats) -> Floats:
        """How fast the charges rise with each inner edge, where the lines stay."""
        exposure, inner = self.exposure, self.edges[1:-1]
        chances = exposure.loss.sf(inner)[:, None]
        parts = self._first[:, None] * shares
        paid = (np.diff(self.edges)[:-1, None] * shares[:-1]).cumsum(axis=0)
        above = parts[:0:-1].cumsum(axis=0)[::-1]
        risk = above + chances * (paid + (exposure.dispersion - 1) * parts.sum(axis=0))
        costs = self.panel.expense_loads * chances + 2 * self.panel.risk_loads * risk
        return exposure.frequency * (costs * (shares[:-1] - shares[1:])).sum(axis=1)

    def cheapest(self, accuracy: float = 1e-11) -> Floats:
        """The lines, to within `accuracy` of their charges."""
        from scipy.optimize import nnls

        layers, count = self._expenses.shape
        shares = np.tile(filled(1 / self.panel.risk_loads, self.most), (layers, 1))
        if 0 < (reached := np.count_nonzero(self._first > 0)) < layers:
            # Lines on a layer that no claim reaches cost nothing, so the solver could leave it empty.
            below = LineProblem(self.panel, self.exposure, self.edges[: reached + 1]).cheapest(accuracy)
            return np.vstack([below, shares[reached:]])
        # Each layer is measured by its own slopes, since a high one's are far smaller than a low one's.
        sizes = self._slopes(shares).max(axis=1)
        if not sizes.max() > 0:
            return shares
        unit = sizes.max()
        sizes = np.maximum(sizes / unit, 1e-14)
        anchors = np.repeat(_ANCHOR * sizes, count)
        squares = np.kron(self._covariances, np.diag(self.panel.risk_loads)) / unit + np.diag(anchors)
        root = np.linalg.cholesky(squares)
        capped = np.flatnonzero(np.tile(self.most < 1, layers))
        # Each layer adds up to 1, and each capped line and its slack add up to the cap.
        rules = np.block(
            [
                [np.kron(np.eye(layers), np.ones(count)), np.zeros((layers, len(capped)))],
                [np.eye(layers * count)[capped], np.eye(len(capped))],
            ]
        )
        totals = np.append(np.ones(layers), self.most[capped % count])
        weights = _FIRMNESS * np.sqrt(np.append(sizes, sizes[capped // count]))
        matrix = np.vstack([weights[:, None] * rules, np.pad(root.T, [(0, 0), (0, len(capped))])])
        lengths, targets = np.linalg.norm(matrix, axis=0), totals.copy()
        for _ in range(_MOST_ROUNDS):
            # Only the differences between a layer's expenses matter, and small terms keep their digits.
            linear = (self._expenses - self._expenses.min(axis=1, keepdims=True)).ravel() / (2 * unit)
            pull = np.linalg.solve(root, anchors * shares.ravel() - linear)
            found = (
                nnls(matrix / lengths, np.append(weights * targets, pull), maxiter=50 * len(lengths))[0]
                / lengths
            )
            missed = totals - rules @ found
            targets += missed
            shares = found[: layers * count].reshape(layers, count)
            if np.abs(missed).max() < 1e-9:
                shares = np.array([filled(row, self.most) for row in np.where(shares < 1e-9, 0, shares)])
                if self.gap(shares) <= accuracy * self.charges(shares):
                    break
        return shares


def filled(weights: Floats, most: Floats) -> Floats:
    """A layer in proportion to the weights, except that nobody passes its `most`."""
    full = np.zeros(len(weights), dtype=bool)
    while True:
        rest = weights[~full].sum()
        shares = np.where(full, most, weights * (max(1 - most[full].sum(), 0) / rest if rest else 0))
        if not (over := shares > most).any():
            return shares
        full |= over


def cheapest_lines(panel: Panel, exposure: Exposure, edges: Floats) -> LayerTable:
    """The lines with the lowest combined premium, on layers between `edges`, which run from 0 to the top."""
    edges = np.asarray(edges, dtype=float)
    if len(edges) < 2 or edges[0] != 0:
        raise InputError("The edges must run from 0 to the top, as in 0, 250000, 1000000.", "edges", 0)
    if (wrong := np.flatnonzero(~(edges[1:] > edges[:-1]))).size:
        raise InputError(
            "Each edge must be above the one before. List them upwards.", "edges", int(wrong[0]) + 1
        )
    if (len(edges) - 1) * len(panel.names) > MOST_LINES:
        raise InputError(
            f"There are over {MOST_LINES} lines to choose. Use fewer layers or insurers.", "edges"
        )
    return LayerTable(panel.names, edges, LineProblem(panel, exposure, edges).cheapest())


def line_checks(panel: Panel, exposure: Exposure, layers: LayerTable) -> list[Check]:
    problem, shares = LineProblem(panel, exposure, layers.edges), layers.shares
    premium = problem.charges(shares) + exposure.frequency * float(exposure.loss.lev(layers.edges[-1]))
    return [
        Check("Payments add up to the claim", np.abs(shares.sum(axis=1) - 1).max(), 1e-8),
        Check(
            "No line is below 0 or above its maximum",
            np.maximum(shares - problem.most, -shares).max(initial=0),
            1e-9,
        ),
        Check(
            "No other lines on these layers are cheaper", problem.gap(shares) / (premium or math.inf), 1e-7
        ),
    ]
