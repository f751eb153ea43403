"""Each independent party's expected loss, given the total of them all."""

import math
from collections.abc import Sequence

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.errors import InputError
from xlrisk.losses.base import Loss
from xlrisk.losses.families.discrete import Discrete
from xlrisk.losses.numerics import common_unit, tidied

_POINTS = 2**14
_ROWS = 512
_RATIO = 8
_RAREST = 1e-8
_DAMPING = 18.0


def conditional_means(losses: Sequence[Loss], total: Loss) -> tuple[Floats, Floats, Floats]:
    """Ascending totals, their probabilities, and E[X_i | total] with a column per party.

    Exact where the totals can be listed. Otherwise each row stands for a narrow band of totals.
    """
    if total.mean == math.inf:
        raise InputError(
            "The total loss has no finite mean, so it cannot be allocated. Set a limit on each loss."
        )
    listable = isinstance(total, Discrete) and len(total.values) * len(losses) <= 2_000_000
    chances, sums = _listed(losses) if listable else _banded(losses, total)
    means = sums / chances[:, None]
    totals = tidied(means.sum(axis=1))
    order = np.argsort(totals, kind="stable")
    return totals[order], chances[order], means[order]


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


def _banded(losses: Sequence[Loss], total: Loss) -> tuple[Floats, Floats]:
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
        bands.append(np.add.reduceat(rows, np.append(0, np.arange(1, _POINTS, _POINTS // _ROWS))))
        if last:
            break
        width *= _RATIO
    rows = np.vstack(bands)
    rows = rows[rows[:, -1] > 1e-14 * chance]
    if (beyond := float(total.sf(end))) > 0 and (excess := float(total.excess(end))) > 0:
        split = rows[-8:, :-1].sum(axis=0)
        rows = np.vstack([rows, np.append(split / split.sum() * (end * beyond + excess), beyond)])
    return rows[:, -1] / rows[:, -1].sum(), rows[:, :-1]
