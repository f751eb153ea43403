"""A policy of bands, and what it earns when the results are on no lattice."""

from dataclasses import dataclass

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.models.dividend.company import Company
from xlrisk.models.dividend.walk import Walk, Window

_MOST_STATES = 800
_MOST_MOVES = 500_000
_BATCH = 200


@dataclass(frozen=True)
class Bands:
    """Capital from `starts[i]` up to the next start is paid down to `levels[i]`, and kept if it is less."""

    starts: Floats
    levels: Floats
    slack: float

    def kept(self, capitals: Floats) -> Floats:
        return np.minimum(capitals, self.levels[self.starts.searchsorted(capitals + self.slack, "right") - 1])


def earned(company: Company, bands: Bands, capitals: Floats, step: float, on_grid: Floats) -> Floats:
    """The value of following `bands`, given its rough value `on_grid` at 1/2, 3/2, ... steps.

    Bands keep returning capital to a few levels, each on a jump that a grid would blur. So the capitals that
    atoms lead to are solved for exactly, as far as they are few. The grid values the rest, and the density.
    """
    top, kept = len(on_grid) - 1, bands.kept(capitals.ravel())
    density = Window(Walk.rounded(company, step, top)[1], top).later(on_grid)
    values = [
        _earned(company, bands, batch, step * (np.arange(top + 1) + 0.5), on_grid, density)
        for batch in np.split(kept, range(_BATCH, len(kept), _BATCH))
    ]
    return capitals + (np.concatenate(values) - kept).reshape(capitals.shape)


def _earned(
    company: Company, bands: Bands, kept: Floats, nodes: Floats, on_grid: Floats, density: Floats
) -> Floats:
    results, chances = company.atoms
    states, slack = np.union1d(bands.levels, kept), bands.slack
    while True:
        ends = states[:, None] + results
        weights = company.discount * chances * (ends >= -slack)
        landings = bands.kept(np.maximum(ends, 0))
        places = np.minimum(states.searchsorted(landings - slack), len(states) - 1)
        known = np.abs(states[places] - landings) <= slack
        fresh = landings[~known]
        fresh = fresh[np.unique(np.rint(fresh / slack), return_index=True)[1]]
        if not fresh.size or len(states) + len(fresh) > min(_MOST_STATES, _MOST_MOVES / len(results)):
            break
        states = np.union1d(states, fresh)
    later = ends - landings + np.where(known, 0, np.interp(landings, nodes, on_grid))
    sources = (weights * later).sum(axis=1) + company.discount * np.interp(states, nodes, density)
    matrix = np.eye(len(states))
    np.subtract.at(matrix, (np.arange(len(states))[:, None], places), weights * known)
    return np.linalg.solve(matrix, sources)[states.searchsorted(kept)]
