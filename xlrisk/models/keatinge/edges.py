"""Layers for a market with maximum lines, or for a slip with few layers.

The premium is not convex in the edges, so this is a search. The paper's optimum bounds what it can miss.
"""

import math
from dataclasses import dataclass

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.errors import InputError
from xlrisk.models.keatinge.lines import MOST_LINES, LineProblem
from xlrisk.models.keatinge.panel import Panel
from xlrisk.treaty.exposure import Exposure
from xlrisk.treaty.layers import LayerTable

MOST_SEARCHED = 12
_WORTHWHILE = 1e-4
"""The share of the charges that one more layer must save."""
_TRIAL_EDGES = 14
_SEARCH_ACCURACY = 1e-8


@dataclass(frozen=True)
class _Search:
    """A set of edges is its inner ones, ascending."""

    panel: Panel
    exposure: Exposure
    top: float

    def _problem(self, inner: Floats) -> LineProblem:
        return LineProblem(self.panel, self.exposure, np.r_[0.0, inner, self.top])

    @property
    def _range(self) -> tuple[float, float]:
        loss = self.exposure.loss
        highest = min(self.top, loss.highest)
        return 1e-6 * loss.mean, highest if highest < math.inf else float(loss.isf(1e-12))

    def charges(self, inner: Floats) -> float:
        problem = self._problem(inner)
        return problem.charges(problem.cheapest(_SEARCH_ACCURACY))

    def moved(self, inner: Floats) -> Floats:
        """The nearest edges that no small move improves."""
        from scipy.optimize import minimize

        if not len(inner) or not (size := self.charges(inner)):
            return inner

        def charges(logs: Floats) -> tuple[float, Floats]:
            order, slopes = np.argsort(logs), np.empty(len(logs))
            problem = self._problem(edges := np.minimum(np.exp(logs[order]), self.top))
            shares = problem.cheapest(_SEARCH_ACCURACY)
            # The lines are at their best, so their own response to an edge costs nothing.
            slopes[order] = problem.edge_slopes(shares) * edges
            return 1e3 * problem.charges(shares) / size, 1e3 * slopes / size

        bounds, options = [np.log(self._range)] * len(inner), {"ftol": 1e-10, "gtol": 1e-4, "maxfun": 80}
        found = minimize(charges, np.log(inner), jac=True, method="L-BFGS-B", bounds=bounds, options=options)
        return np.minimum(np.exp(np.sort(found.x)), self.top)

    def with_one_more(self, inner: Floats, hints: Floats) -> Floats:
        loss, highest = self.exposure.loss, self._range[1]
        span = (
            min(0.1 * loss.mean, 0.1 * highest),
            min(0.9 * highest, max(float(loss.isf(1e-6)), 2 * loss.mean)),
        )
        between = np.sqrt(inner[1:] * inner[:-1])
        trials = np.r_[np.geomspace(*span, _TRIAL_EDGES), loss.quantile([0.25, 0.5, 0.75]), hints, between]
        trials = np.setdiff1d(trials[(trials > 0) & (trials < highest)], inner)
        return self.moved(min((np.sort(np.append(inner, edge)) for edge in trials), key=self.charges))

    def with_one_fewer(self, inner: Floats) -> Floats:
        return min((np.delete(inner, place) for place in range(len(inner))), key=self.charges)

    def grown(self, inner: Floats, hints: Floats, most: int) -> Floats:
        while len(inner) < most - 1:
            more = self.with_one_more(inner, hints)
            if self.charges(more) >= (1 - _WORTHWHILE) * self.charges(inner):
                break
            inner = more
        return inner

    def table(self, inner: Floats) -> LayerTable:
        """Without the edges that part nothing."""
        ceiling = (1 + 10 * _SEARCH_ACCURACY) * self.charges(inner)
        while len(inner) and self.charges(fewer := self.with_one_fewer(inner)) <= ceiling:
            inner = fewer
        return self.held(inner)

    def held(self, inner: Floats) -> LayerTable:
        problem = self._problem(inner)
        return LayerTable.of(self.panel.names, problem.edges, problem.cheapest())


def within_limits(panel: Panel, layers: LayerTable, most_layers: float | None) -> bool:
    lines_fit = panel.max_lines is None or bool((layers.shares <= panel.max_lines + 1e-12).all())
    return lines_fit and (most_layers is None or len(layers.shares) <= most_layers)


def searched_layers(
    panel: Panel, exposure: Exposure, free: LayerTable, most_layers: float | None
) -> LayerTable:
    """The cheapest layers that a search finds, from the paper's optimum `free` and from a quota share."""
    most = int(min(most_layers or MOST_SEARCHED, MOST_SEARCHED))
    if most * len(panel.names) > MOST_LINES // 2:
        raise InputError(
            f"With {len(panel.names):,} insurers and up to {most} layers there are too many lines to search. "
            "Enter a lower Most layers, or list fewer insurers.",
            "most_layers",
        )
    search, hints = _Search(panel, exposure, float(free.edges[-1])), free.edges[1:-1]
    if len(hints) >= MOST_SEARCHED:
        hints = hints[np.linspace(0, len(hints) - 1, MOST_SEARCHED - 1).round().astype(int)]
    thinned = hints
    while len(thinned) >= most:
        thinned = search.with_one_fewer(thinned)
    starts = (search.moved(thinned), np.empty(0)) if most_layers else (search.moved(thinned),)
    best = min((search.grown(start, hints, most) for start in starts), key=search.charges)
    if most_layers and len(best) == most - 1 > 0:
        # An edge that a small move cannot improve may still be of more use between two others.
        swap = search.moved(search.with_one_fewer(search.with_one_more(best, hints)))
        best = min(best, swap, key=search.charges)
    return search.table(best)


def moved_layers(panel: Panel, exposure: Exposure, layers: LayerTable) -> tuple[Floats, LayerTable]:
    """The nearest best layers for slightly different inputs, and where each inner edge went."""
    search = _Search(panel, exposure, float(layers.edges[-1]))
    inner = min(search.moved(layers.edges[1:-1]), layers.edges[1:-1], key=search.charges)
    return inner, search.held(inner)
