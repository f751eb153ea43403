"""The distribution of a sum on one grid, by the fast Fourier transform.

It is P(S > x) that is transformed, not the probabilities: rounding is then small against the tail, not
against the peak. Damping keeps whatever lies beyond the grid from wrapping round into it.
"""

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray
from scipy import special

from xlrisk.arrays import Floats
from xlrisk.losses.base import Loss

Complexes = NDArray[np.complex128]


class Counter(Protocol):
    @property
    def mean(self) -> float: ...
    @property
    def variance(self) -> float: ...
    def log_pgf(self, u: Any) -> Any: ...


@dataclass(frozen=True, eq=False)
class Repeated:
    """A random number of independent copies of a term."""

    count: Counter
    term: "Term"


Term = Loss | Repeated | tuple["Term", ...]
"""A loss, a random number of a term, or a sum of independent terms."""


def leaves(term: Term, times: float = 1.0) -> Iterator[tuple[float, Loss]]:
    """Each loss that the term adds up, and how many of it to expect."""
    if isinstance(term, Loss):
        yield times, term
    elif isinstance(term, Repeated):
        yield from leaves(term.term, times * term.count.mean)
    else:
        for part in term:
            yield from leaves(part, times)


@dataclass(frozen=True)
class Grid:
    """`size` points, of which the first half are kept. Across them all, the damping is exp(-damping)."""

    step: float
    size: int
    damping: float
    origin: float = 0.0
    """A whole number of steps, below which the sum practically never lies."""


Memo = dict[Any, Any]


def _circle(size: int, damping: float) -> tuple[Floats, Complexes]:
    """The damping of each kept point, and z - 1 at each frequency."""
    count = size // 2 + 1
    width = math.isqrt(count) + 1
    # z is a product of two short tables, which is much cheaper than a sine and a cosine at each frequency.
    angle = -2j * math.pi / size
    coarse = special.expm1(-damping / size + angle * width * np.arange(width))[:, None]
    fine = special.expm1(angle * np.arange(width))
    return np.exp(np.arange(size // 2) * (-damping / size)), (coarse * (fine + 1) + fine).ravel()[:count]


_small_circle = functools.lru_cache(maxsize=32)(_circle)


class Transform:
    """Generating functions on one grid. `memo` keeps those of a sum's parts for other sums to share."""

    def __init__(self, grid: Grid, memo: Memo | None = None) -> None:
        self._grid, self._memo = grid, memo
        self._damping, self._z_less_1 = (_small_circle if grid.size <= 2**15 else _circle)(
            grid.size, grid.damping
        )

    def cells(self, term: Term) -> Floats:
        """The mean of P(S > x) over each kept step."""
        logs = self._log_gf(term)
        if self._grid.origin:
            logs = logs + self._shift(self._start(term) - round(self._grid.origin / self._grid.step))
        less_1 = np.full(len(logs), -1.0 + 0j)
        alive = logs.real > -46  # with many claims, nearly every frequency has died out
        less_1[alive] = special.expm1(logs[alive])
        less_1 /= self._z_less_1
        return np.fft.irfft(less_1)[: self._grid.size // 2] / self._damping

    def _shift(self, steps: int) -> Complexes:
        """ln z ** steps."""
        size = self._grid.size
        turns = np.arange(size // 2 + 1) * (steps % size) % size
        return np.asarray((-self._grid.damping * steps - 2j * math.pi * turns) / size, dtype=complex)

    def _start(self, term: Term) -> int:
        """The steps from 0 at which a term's generating function is taken to begin."""
        if not self._grid.origin or isinstance(term, Repeated):
            return 0
        if isinstance(term, tuple):
            return sum(map(self._start, term))
        return math.floor(term._practically_lowest / self._grid.step + 1e-9)

    def _gf_less_1(self, loss: Loss) -> Complexes:
        step, size = self._grid.step, self._grid.size
        if not self._grid.origin:  # a claim beyond the kept half puts the sum beyond it, whatever its size
            damped = loss._cells(0.0, step, size // 2) * self._damping
        else:
            damped = loss._cells(self._start(loss) * step, step, size)
            damped = damped * np.exp(np.arange(size) * (-self._grid.damping / size))
        spectrum: Complexes = np.fft.rfft(damped, size)
        spectrum *= self._z_less_1
        return spectrum

    def _log_gf(self, term: Term) -> Complexes:
        if isinstance(term, tuple):
            return functools.reduce(np.add, map(self._shared, term))
        if isinstance(term, Loss):
            return special.log1p(self._gf_less_1(term))
        claim, start = term.term, self._start(term.term)
        if isinstance(claim, Loss) and not start:
            return term.count.log_pgf(self._gf_less_1(claim))
        logs = self._log_gf(claim)
        return term.count.log_pgf(special.expm1(logs + self._shift(start) if start else logs))

    def _shared(self, term: Term) -> Complexes:
        if self._memo is None or self._grid.size > 2**14:
            return self._log_gf(term)
        key = term, self._grid.step, self._grid.size, self._grid.damping, self._grid.origin > 0
        if key not in self._memo:
            self._memo[key] = self._log_gf(term)
        return self._memo[key]
