"""Groups of independent losses on even grids, where a group's total and its premiums take two transforms."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.losses import Independent
from xlrisk.losses.sums.fourier import Complexes
from xlrisk.models.fairporex.pool import Pool
from xlrisk.models.principles import Esscher, Expected

_MOST_POINTS = 2**15
_LEFT_OUT = 21.0  # minus the logarithm of the share of a cost that may lie beyond the grid
_MOST_GROWTH = 18.0  # of the logarithm of a disutility across the grid, or the transform's rounding shows


@dataclass(frozen=True, eq=False)
class GroupTotal:
    amounts: Floats
    chances: Floats
    weights: Floats
    """The chances as the premium principle weighs them."""
    premiums: Floats | None
    """The members' own, where they were asked for."""


class Lattices:
    """Steps are powers of 2, so that groups share their members' transforms."""

    def __init__(self, portfolio: Independent, pool: Pool, detail: int) -> None:
        """A step is at most 2 ** -`detail` of the total's mean and of its standard deviation."""
        self._losses, self._pool, self._detail = portfolio.losses, pool, detail
        self._moments = np.array([[loss.mean, loss.variance] for loss in self._losses])
        sds = np.sqrt(self._moments[:, 1])
        self._tilts = np.geomspace(0.1 / math.hypot(*sds), 8 / sds[sds > 0].min(), 24)
        self._cgfs = np.array([[loss.cgf(t) for t in self._tilts.tolist()] for loss in self._losses])
        # Far out, those with no cap or wealth pay the rest, which bounds every disutility's growth.
        self._far_tolerances = np.array(
            [
                0.0 if math.isfinite(min(cap, a.ceiling)) else float(a.tolerance_at(0.0))
                for a, cap in zip(pool.attitudes, pool.caps.tolist(), strict=True)
            ]
        )
        self._spectra: dict[tuple[int, float, int], tuple[Complexes, Complexes]] = {}

    def total(self, group: Sequence[int], allocate: bool) -> GroupTotal | None:
        """None where the group's costs rest on more of the tail than a grid can hold."""
        from scipy.fft import irfft, rfft

        if (grid := self._grid(list(group))) is None:
            return None
        step, size = grid
        parts = [self._spectrum(member, step, size) for member in group]
        spectrum = math.prod(plain for plain, _ in parts)
        amounts, chances = step * np.arange(size, dtype=float), np.maximum(irfft(spectrum), 0)
        chances /= chances.sum()
        principle = self._pool.principle
        weights = chances if isinstance(principle, Expected) else principle.reweigh(amounts, chances)
        if not allocate:
            return GroupTotal(amounts, chances, weights, None)
        # By Parseval's theorem, E[G X] needs no transform back for each member.
        loadings = np.divide(weights, chances, out=np.zeros(size), where=chances > 1e-16)
        terms = rfft(loadings).conj() * spectrum
        terms[1:-1] *= 2
        premiums = np.array([(terms @ sized).real for _, sized in parts]) / size
        return GroupTotal(amounts, chances, weights, premiums)

    def _grid(self, group: list[int]) -> tuple[float, int] | None:
        """The step and the number of points, which reach as far as Chernoff's bound asks."""
        (mean, variance), tolerance = self._moments[group].sum(axis=0), self._far_tolerances[group].sum()
        if not (variance and tolerance):
            return None
        principle = self._pool.principle
        rate = max(1 / tolerance, principle.h if isinstance(principle, Esscher) else 0)
        with np.errstate(divide="ignore"):
            ends = (self._cgfs[group].sum(axis=0) - rate * mean + _LEFT_OUT) / np.maximum(
                self._tilts - rate, 0
            )
        end, step = ends.min(), 2.0 ** math.floor(math.log2(min(mean, math.sqrt(variance))) - self._detail)
        if not (end < _MOST_POINTS * step and (end - mean) * rate < _MOST_GROWTH):
            return None
        size = 2 ** math.ceil(math.log2(end / step))
        return step, size * 3 // 4 if end < 0.75 * size * step else size

    def _spectrum(self, member: int, step: float, size: int) -> tuple[Complexes, Complexes]:
        """The transform of a member's chances, and that of its amounts times its chances over it."""
        from scipy.fft import rfft

        if (member, step, size) not in self._spectra:
            chances = self._losses[member].discretise(step, size)
            plain, sized = rfft([chances, chances * step * np.arange(size)])
            plain[plain == 0] = 1e-30
            self._spectra[member, step, size] = plain, sized / plain
        return self._spectra[member, step, size]
