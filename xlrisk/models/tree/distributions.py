"""Wang premiums of recoveries from independent losses, which need each recovery's whole distribution.

A recovery is a part of what a company brings less a part of what the others bring, and these two are
independent. Both are built up along the tree, with a few convolutions for each company.
"""

import math
from collections.abc import Sequence
from itertools import accumulate

import numpy as np
from scipy.special import ndtr, ndtri

from xlrisk.arrays import Floats
from xlrisk.errors import blaming
from xlrisk.losses import Discrete, Loss
from xlrisk.models.condensing import condensed
from xlrisk.models.principles import Wang
from xlrisk.models.tree.exchange import Exchange

Law = tuple[Floats, Floats]
"""Ascending amounts and their probabilities."""

_NOTHING: Law = np.zeros(1), np.ones(1)
_WORK = 1.5e6  # companies times the square of the groups kept of each distribution
_FEW_GROUPS = 100
_SETTLED = 2e-5  # the finer run is then about ten times nearer still
_SCORE = 7.0
_FARTHEST_SCORE = 29.0  # a chance of 1E-185


def wang_premiums(exchange: Exchange, losses: Sequence[Loss], principle: Wang) -> tuple[Floats, float]:
    """The premiums, and the change in the loadings from half as much detail, over the loadings' total."""
    groups = int(np.clip(math.sqrt(_WORK / len(losses)), 24, 400))
    # Listed losses are exact in enough groups. Others are mostly settled in few, at a sixteenth of the work.
    if groups > _FEW_GROUPS and not all(isinstance(loss, Discrete) for loss in losses):
        premiums, error = _in_groups(exchange, losses, principle, _FEW_GROUPS)
        if error < _SETTLED:
            return premiums, error
    return _in_groups(exchange, losses, principle, groups)


def _in_groups(
    exchange: Exchange, losses: Sequence[Loss], principle: Wang, groups: int
) -> tuple[Floats, float]:
    rough = _heavy_tail_error(losses, principle, groups)
    fine, coarse = (_loadings(exchange, losses, principle, count) for count in (groups, groups // 2))
    means = exchange.settle([loss.mean for loss in losses])[1]
    size = max(fine.sum(), 1e-6 * np.abs(means).sum(), 1e-300)
    return means + fine, max(float(np.abs(fine - coarse).sum() / size), rough)


def _heavy_tail_error(losses: Sequence[Loss], principle: Wang, groups: int) -> float:
    """The loading of a very heavy tail may lie past all the groups, so it is compared with the exact one."""
    error = 0.0
    for index, loss in enumerate(losses):
        if math.isinf(loss.variance) and principle.shift:
            with blaming("losses", index):
                exact = principle.premium(loss)
            amounts, chances = _law(loss, groups)
            found = float(principle.reweigh(amounts, chances) @ amounts)
            error = max(error, abs(found - exact) / (exact - loss.mean))
    return error


def _law(loss: Loss, groups: int) -> Law:
    scores = np.linspace(-_SCORE, _SCORE, groups)
    if math.isinf(loss.variance):
        scores = np.append(scores, -np.linspace(_SCORE, _FARTHEST_SCORE, 2 * groups))
    breaks = () if isinstance(loss, Discrete) else loss.isf(ndtr(scores))
    amounts, logs = loss.outcomes(breaks)
    return _reduced((amounts, np.exp(logs)), groups)


def _reduced(law: Law, groups: int) -> Law:
    """At most two amounts for each group. Groups are even in normal scores, as Wang's weights are smooth."""
    amounts, chances = law[0][law[1] > 1e-200], law[1][law[1] > 1e-200]
    starts = np.flatnonzero(np.append(True, amounts[1:] > amounts[:-1]))
    amounts, chances = amounts[starts], np.add.reduceat(chances, starts)
    if len(amounts) <= 2 * groups:
        return amounts, chances
    scores = -ndtri(np.minimum(np.cumsum(chances[::-1])[::-1] - chances / 2, 1))
    # Far in the tail the groups may be wider: the odds there are too long to matter much.
    # Only a very heavy tail has much of its mean beyond a score of 6, and so of its loading beyond 10.
    heavy = (amounts * chances) @ (scores > 6) > 1e-4 * (amounts @ chances)
    places = np.arcsinh(np.clip(scores, -5, _FARTHEST_SCORE if heavy else 10) / 3)
    if heavy:
        places += np.maximum(scores - 6, 0) / 8
    amounts, logs = condensed(amounts, np.log(chances), np.floor(places * groups / 3.3))
    return amounts, np.exp(logs)


def _sum(first: Law, second: Law) -> Law:
    amounts = np.add.outer(first[0], second[0]).ravel()
    order = np.argsort(amounts)
    return amounts[order], np.outer(first[1], second[1]).ravel()[order]


def _loadings(exchange: Exchange, losses: Sequence[Loss], principle: Wang, groups: int) -> Floats:
    def added(first: Law, second: Law) -> Law:
        if len(first[0]) == 1 or len(second[0]) == 1:
            return first[0] + second[0], first[1] * second[1]
        return _reduced(_sum(first, second), groups)

    tree = exchange.tree
    own = [_law(loss, groups) for loss in losses]
    brought, earlier = list(own), {}
    for company in reversed(tree.order):
        *earlier[company], pool = accumulate(
            (brought[c] for c in tree.clients[company]), added, initial=own[company]
        )
        brought[company] = exchange.passed[company] * pool[0], pool[1]
    loadings, outside = np.zeros(len(own)), {tree.top: _NOTHING}
    for host in tree.order:
        later = outside.pop(host)
        for client, before in zip(tree.clients[host][::-1], earlier.pop(host)[::-1], strict=True):
            others, share = added(before, later), exchange.returned[client]
            mine = (1 - share) * brought[client][0], brought[client][1]
            amounts, chances = _sum(mine, (-share * others[0], others[1]))
            loadings[client] = (principle.reweigh(amounts, chances) - chances) @ amounts
            outside[client] = _NOTHING if exchange.forward else others
            if client != tree.clients[host][0]:
                later = added(later, brought[client])
    return loadings
