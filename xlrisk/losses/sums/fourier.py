"""The distribution of a sum on one grid, by the fast Fourier transform.

It is P(S > x) that is transformed, not the probabilities: rounding is then small against the tail, not
against the peak. Damping keeps whatever lies beyond the grid from wrapping round into it.
"""

import functools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import special

from xlrisk.arrays import Floats
from xlrisk.losses.base import Loss
from xlrisk.losses.families.continuous import Continuous

Complexes = NDArray[np.complex128]

_DEAD = -46.0  # the logarithm of a factor that is lost in rounding
_MANY_PARTS = 30
_NARROW = 16  # cells in a wide one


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
class FourierGrid:
    """`size` points, of which the first half are kept. Across them all, the damping is exp(-damping)."""

    step: float
    size: int
    damping: float
    origin: float = 0.0
    """A whole number of steps, below which the sum practically never lies."""


Memo = dict[Any, Any]


def _fill_circle(size: int, damping: float, decay: Floats, z_less_1: Complexes) -> None:
    """The damping of each point, and z - 1 at each frequency, row after row of two square arrays."""
    steps = np.arange(len(decay))
    # Each is a product of two short tables, which is much cheaper than a sine and a cosine at each frequency.
    rate, angle = -damping / size, -2j * math.pi / size
    np.outer(np.exp(rate * len(steps) * steps), np.exp(rate * steps), out=decay)
    fine = special.expm1(angle * steps)
    np.outer(special.expm1(rate + angle * len(steps) * steps), fine + 1, out=z_less_1)
    z_less_1 += fine


_Cells = Callable[[Loss, float, float, int], Floats]


def _exact_cells(loss: Loss, start: float, step: float, size: int) -> Floats:
    return loss._cells(start, step, size)


@functools.cache
def _refinement() -> Floats:
    """From the means of 7 wide cells to those of the narrow cells in the middle one, for a polynomial."""

    def means(edges: Floats) -> Floats:
        return np.diff(edges[:, None] ** np.arange(1, 8), axis=0) / np.arange(1, 8) / np.diff(edges)[:, None]

    wide, narrow = means(np.linspace(-3.5, 3.5, 8)), means(np.linspace(-0.5, 0.5, _NARROW + 1))
    return np.linalg.solve(wide.T, narrow.T).astype(float)


def _interpolated_cells(loss: Loss, start: float, step: float, size: int) -> Floats:
    """A small part of a large sum is all tail on the sum's grid, and so smooth that wide cells tell all."""
    if size < 128 * _NARROW or not isinstance(loss, Continuous):
        return loss._cells(start, step, size)
    wide = loss._cells(start, step * _NARROW, size // _NARROW + 3)
    rough = np.abs(np.diff(wide, 6)) > 1e-7 * wide[3:-3] + 1e-18 * wide[0]
    first = 4 + int(np.flatnonzero(rough).max(initial=0))
    if first >= size // _NARROW:
        return loss._cells(start, step, size)
    rest = sliding_window_view(wide, 7)[first - 3 :] @ _refinement()
    return np.append(loss._cells(start, step, first * _NARROW), rest)


class Transform:
    """Generating functions on one grid. `memo` keeps those of a sum's parts for other sums to share."""

    def __init__(self, grid: FourierGrid, memo: Memo | None = None) -> None:
        self._grid, self._memo = grid, memo
        half = grid.size // 2
        width = math.isqrt(half) + 1
        # The large arrays share one block, since fresh memory for each costs as much as the transform.
        block = np.empty((4, width, width), dtype=complex)
        decay = block[0].ravel().view(float)[: width**2].reshape(width, width)
        _fill_circle(grid.size, grid.damping, decay, block[1])
        self._damping, self._z_less_1 = decay.ravel()[:half], block[1].ravel()[: half + 1]
        self._signal, self._spectrum = block[2].ravel()[:half].view(float), block[3].ravel()[: half + 1]

    def cells(self, term: Term) -> Floats:
        """The mean of P(S > x) over each kept step."""
        from scipy.fft import irfft  # keeps its plans, unlike numpy's, but would slow a user's first cell

        spectrum = self._tail_spectrum(self._log_gf(term), self._start(term))
        return irfft(spectrum, overwrite_x=True)[: self._grid.size // 2] / self._damping

    def _tail_spectrum(self, logs: Complexes, start: int) -> Complexes:
        """(G(z) - 1) / (z - 1), from the logarithm of a generating function G that begins at `start`."""
        if self._grid.origin:
            logs = logs + self._shift(start - round(self._grid.origin / self._grid.step))
        alive = np.flatnonzero(logs.real > _DEAD)  # with many claims, nearly every frequency has died out
        less_1 = self._spectrum
        less_1[:] = -1.0
        less_1[alive] = special.expm1(logs[alive])
        less_1 /= self._z_less_1
        return less_1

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

    @functools.cached_property
    def _whole_damping(self) -> Floats:
        return np.exp(np.arange(self._grid.size) * (-self._grid.damping / self._grid.size))

    def _gf_less_1(self, loss: Loss, cells: _Cells = _exact_cells) -> Complexes:
        from scipy.fft import rfft

        step, size = self._grid.step, self._grid.size
        if not self._grid.origin:  # a claim beyond the kept half puts the sum beyond it, whatever its size
            damped = self._signal
            damped[size // 2 :] = 0.0
            np.multiply(cells(loss, 0.0, step, size // 2), self._damping, out=damped[: size // 2])
        else:
            damped = cells(loss, self._start(loss) * step, step, size) * self._whole_damping
        spectrum: Complexes = rfft(damped, overwrite_x=True)
        spectrum *= self._z_less_1
        return spectrum

    def _log_gf(self, term: Term) -> Complexes:
        if isinstance(term, tuple):
            if len(term) > _MANY_PARTS:
                return self._log_gf_of_many(term)
            return functools.reduce(np.add, map(self._shared, term))
        if isinstance(term, Loss):
            return special.log1p(self._gf_less_1(term))
        claim, start = term.term, self._start(term.term)
        if isinstance(claim, Loss) and not start:
            return term.count.log_pgf(self._gf_less_1(claim))
        logs = self._log_gf(claim)
        return term.count.log_pgf(special.expm1(logs + self._shift(start) if start else logs))

    def _log_gf_of_many(self, terms: tuple[Term, ...]) -> Complexes:
        """No part's factor is above 1 in size, so a frequency that has died out needs no more logarithms."""
        logs = np.zeros(len(self._z_less_1), dtype=complex)
        grid, alive = self._grid, len(logs)
        lift = grid.damping * max(grid.origin / grid.step - self._start(terms), 0) / grid.size
        for term in terms:
            if isinstance(term, Loss):
                logs[:alive] += special.log1p(self._gf_less_1(term, _interpolated_cells)[:alive])
            else:
                logs[:alive] += self._log_gf(term)[:alive]
            alive = int(np.flatnonzero(logs.real[:alive] > _DEAD - lift).max(initial=0)) + 1
        return logs

    def _shared(self, term: Term) -> Complexes:
        if self._memo is None or self._grid.size > 2**14:
            return self._log_gf(term)
        key = term, self._grid.step, self._grid.size, self._grid.damping, self._grid.origin > 0
        if key not in self._memo:
            self._memo[key] = self._log_gf(term)
        return self._memo[key]
