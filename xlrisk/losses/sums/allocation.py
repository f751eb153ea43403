"""Each independent party's expected loss, given the total of them all."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.errors import InputError, collecting_warnings
from xlrisk.losses.base import Loss
from xlrisk.losses.families.discrete import Discrete
from xlrisk.losses.numerics import common_unit, log_sum_and_shares, tidied
from xlrisk.losses.sums.aggregates import summed
from xlrisk.losses.sums.gridded import TILT_EFFORT, Gridded, next_tilt

_POINTS = 2**14
_ROWS, _FINE_ROWS = 512, 4096
_RATIO = 8
_RAREST = 1e-8
_DAMPING = 18.0
_FARTHEST = 1e140
_FAR_RATIO = 1.25  # of the edges of a band beyond the grids
_MOST_TILTS = 12


def conditional_means(
    losses: Sequence[Loss], total: Loss, *, far: bool = False
) -> tuple[Floats, Floats, Floats]:
    """Ascending totals, their probabilities, and E[X_i | total] with a column per party.

    Exact where the totals can be listed. Otherwise each row stands for a narrow band of totals, and the
    last for all those rarer than 1 in 100 million. With `far`, those have bands too, and all are narrower.
    """
    count = _FINE_ROWS if far else _ROWS
    chances, sums = _listed(losses) if listable(losses, total) else _banded(losses, total, count, far)
    means = sums / chances[:, None]
    totals = tidied(means.sum(axis=1))
    order = np.argsort(totals, kind="stable")
    return totals[order], chances[order], means[order]


def listable(losses: Sequence[Loss], total: Loss) -> bool:
    return isinstance(total, Discrete) and len(total.values) * len(losses) <= 2_000_000


def tilted_conditional_means(losses: Sequence[Loss], total: Loss) -> Iterator[tuple[float, Floats, Floats]]:
    """Ever more of the tail: the steepest tilt so far, and log probabilities with their conditional means.

    Tilting independent losses alike changes no conditional mean, and brings rarer totals within a grid's
    reach. Each tilt answers for the totals that it makes likelier than the others do.
    """
    tilts, found = [0.0], [_banded(losses, total, _FINE_ROWS)]
    while True:
        slopes, cgfs = np.array(tilts), np.array([total.cgf(t) for t in tilts])
        logs, means = [], []
        for rung, (chances, sums) in enumerate(found):
            means.append(sums / chances[:, None])
            odds = np.outer(means[-1].sum(axis=1), slopes) - cgfs
            logs.append(np.log(chances) + odds[:, rung] - log_sum_and_shares(2 * odds)[0])
        every = np.concatenate(logs)
        yield tilts[-1], every - log_sum_and_shares(every)[0], np.vstack(means)
        if total.tail_rate == 0 or len(tilts) > _MOST_TILTS:
            return
        tilts.append(t := next_tilt(total, tilts[-1]))
        with collecting_warnings():  # they would only repeat the total's own
            parts = [
                x._tilted_with(t, TILT_EFFORT) if isinstance(x, Gridded) else x.tilted(t) for x in losses
            ]
            found.append(_banded(parts, summed(parts, TILT_EFFORT), _FINE_ROWS))


def _listed(losses: Sequence[Loss]) -> tuple[Floats, Floats]:
    """Each total's probability, and each party's expected loss within it."""
    totals, rows = np.zeros(1), np.zeros((1, len(losses) + 1))
    rows[0, -1] = 1.0
    for party, loss in enumerate(losses):
        amounts, chances = loss.atoms()
        totals = np.add.outer(totals, amounts).ravel()
        order = np.argsort(totals, kind="stable")
        before, own = np.divmod(order, len(amounts))
        totals, rows = totals[order], rows[before] * chances[own, None]
        rows[:, party] = rows[:, -1] * amounts[own]
        starts = np.flatnonzero(np.append(True, totals[1:] > totals[:-1] * (1 + 1e-14)))
        totals, rows = totals[starts], np.add.reduceat(rows, starts)
    return rows[:, -1], rows[:, :-1]


def _on_grid(losses: Sequence[Loss], step: float) -> Floats:
    """A row for each grid point: each party's expected loss within it, and last its probability."""
    amounts, damping = step * np.arange(_POINTS), np.exp(np.arange(_POINTS) * (-_DAMPING / (2 * _POINTS)))
    chances = np.array([loss.discretise(step, _POINTS) for loss in losses]) * damping
    plain, sized = np.fft.rfft(chances, 2 * _POINTS), np.fft.rfft(chances * amounts, 2 * _POINTS)
    before, after = np.cumprod(plain, axis=0), np.cumprod(plain[::-1], axis=0)[::-1]
    sized[1:] *= before[:-1]
    sized[:-1] *= after[1:]
    return np.maximum(np.fft.irfft(np.vstack([sized, before[-1:]]))[:, :_POINTS] / damping, 0.0).T


def _banded(losses: Sequence[Loss], total: Loss, count: int, far: bool = False) -> tuple[Floats, Floats]:
    if total.mean == math.inf:
        raise InputError(
            "The total loss has no finite mean, so it cannot be allocated. Set a limit on each loss."
        )
    chance = float(total.sf(0.0))
    end = float(total.isf(_RAREST * chance))
    atoms = [loss.atoms() for loss in losses]
    if all(chances.sum() > 1 - 1e-10 for _, chances in atoms):
        unit = common_unit(np.concatenate([amounts for amounts, _ in atoms]), 2**30)
        if unit and total.isf(1e-13) < unit * _POINTS / 2:
            rows = _on_grid(losses, unit)
            rows = rows[rows[:, -1] > 1e-13]
            return rows[:, -1] / rows[:, -1].sum(), rows[:, :-1]
    width = 4 * float(total.isf(0.3 * chance))
    bands: list[Floats] = []
    # Each grid hands over to the next gradually, as a sharp edge would miscount the chance near it.
    share = np.arange(_POINTS) / _POINTS
    leaving, entering = (np.clip(2 * share * ratio - 1, 0, 1) for ratio in (1, _RATIO))
    while True:
        last = width > end
        weights = (entering if bands else 1.0) * (1.0 if last else 1 - leaving)
        rows = _on_grid(losses, width / _POINTS) * np.broadcast_to(weights, _POINTS)[:, None]
        rows[share * width > end + 2 * width / _POINTS] = 0.0
        bands.append(np.add.reduceat(rows, np.append(0, np.arange(1, _POINTS, _POINTS // count))))
        if last:
            break
        width *= _RATIO
    rows = np.vstack(bands)
    rows = rows[rows[:, -1] > 1e-14 * chance]
    if total.sf(end) > 0 and total.excess(end) > 0:
        rest = _beyond(losses, total, end, rows[-count // 64 :, :-1].sum(axis=0))
        rows = np.vstack([rows, rest if far else rest.sum(axis=0)])
    return rows[:, -1] / rows[:, -1].sum(), rows[:, :-1]


def _beyond(losses: Sequence[Loss], total: Loss, end: float, split: Floats) -> Floats:
    """Rows for the totals above `end`.

    So far out, a heavy-tailed total is one party's great loss on top of the others' ordinary ones. Where that
    does not account for a band, it is shared as `split`, like the last totals on the grid.
    """

    def within(loss: Loss, edges: Floats) -> tuple[Floats, Floats]:
        above = loss.sf(edges)
        sizes = np.append(edges * above + loss.excess(edges), 0.0)
        return np.maximum(-np.diff(above, append=0.0), 0), np.maximum(-np.diff(sizes), 0)

    steps = math.log(max(min(total.highest, _FARTHEST) / end, 1.0)) / math.log(_FAR_RATIO)
    edges = end * _FAR_RATIO ** np.arange(math.floor(steps) + 1.0)
    edges = edges[total.sf(edges) > 0]
    chances, sizes = within(total, edges)
    means = np.array([loss.mean for loss in losses])
    alone = [within(loss, np.maximum(edges - (total.mean - loss.mean), 0)) for loss in losses]
    great, sums = np.transpose(alone, (1, 2, 0))
    sums = sums + means * (great.sum(axis=1, keepdims=True) - great)
    sums[~(great.sum(axis=1) > chances / 2)] = split
    rows = np.column_stack([sums / sums.sum(axis=1, keepdims=True) * sizes[:, None], chances])
    return rows[(chances > 0) & (sizes > 0)]
