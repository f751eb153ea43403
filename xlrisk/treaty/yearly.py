"""VaR and TVaR of a party's total for a year, without the whole distribution of that total.

A quantile depends only on the amounts below it, and TVaR then follows from the exact mean. So one short grid
will do, where the whole distribution needs several long ones. The answer is found at three steps and
extrapolated. It is used only if two extrapolations agree, and the curve around it is smooth.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import special

from xlrisk.arrays import Floats
from xlrisk.losses import Loss, piecewise
from xlrisk.losses.families.counts import Count
from xlrisk.losses.sums.aggregates import Compound
from xlrisk.losses.sums.fourier import Complexes
from xlrisk.treaty.exposure import Exposure

_ACCURACY = 5e-7  # between the two extrapolations, relative. The finer one is several times nearer still.
_SIZES = (2**10, 2**12, 2**14)
_TRIAL_SIZE = 256
_DAMPING = 20.0
_NODES = 6
_POWERS = np.linalg.inv(np.vander(np.arange(_NODES, dtype=float)))
"""From values at 0, 1, 2... to the coefficients of the polynomial through them, highest first."""


def yearly_tail(
    exposure: Exposure, knots: Floats, slopes: Floats, mean: float, levels: Floats
) -> tuple[Floats, Floats]:
    """For a party that pays slopes[i] of each claim from knots[i] on, and expects `mean` in a year."""
    claim = piecewise(exposure.loss, knots, slopes)
    total = exposure.yearly(claim)
    # An atom inside the claim's range would lie between the points of the grid.
    if isinstance(total, Compound) and np.isin(claim.atoms()[0], [0, claim.highest]).all():
        limited = _limited_mean(exposure.loss, knots, slopes)
        if found := _Year(total.count, claim, limited, mean).tail(levels):
            return found
    return total.quantile(levels), total.tvar(levels)


def _limited_mean(loss: Loss, knots: Floats, slopes: Floats) -> Callable[[Floats], Floats]:
    """The mean of a claim's payment, limited to each amount, at one look however many layers there are."""
    rising = slopes > 0
    bottoms, tops, slopes = knots[rising], np.append(knots[1:], math.inf)[rising], slopes[rising]
    paid = np.append(0, np.cumsum(slopes * (tops - bottoms))[:-1])
    below = np.append(0, np.cumsum(slopes * loss.layer_moment(bottoms, tops))[:-1])

    def limited(amounts: Floats) -> Floats:
        piece = np.searchsorted(paid, amounts, "right") - 1
        gross = np.minimum(bottoms[piece] + (amounts - paid[piece]) / slopes[piece], tops[piece])
        return below[piece] + slopes[piece] * loss.layer_moment(bottoms[piece], gross)

    return limited


@cache
def _circle(size: int) -> tuple[Floats, Complexes]:
    """The damping of each cell, and z - 1 at each frequency of a grid that is twice as long."""
    rate = -_DAMPING / (2 * size)
    return np.exp(rate * np.arange(size)), special.expm1(rate - 1j * math.pi * np.arange(size + 1) / size)


@dataclass(frozen=True)
class _Year:
    count: Count
    claim: Loss
    limited: Callable[[Floats], Floats]
    mean: float

    def tail(self, levels: Floats) -> tuple[Floats, Floats] | None:
        """None where the grids do not settle."""
        chances = 1 - levels
        some = -math.expm1(float(self.count.log_pgf(-self.claim.sf(0.0))))
        # Each chance's VaR, and the mean of the total when it is limited to that.
        found = {chance: (0.0, 0.0) for chance in chances.tolist() if chance > some * (1 + 1e-9)}
        while wanted := sorted(set(chances.tolist()) - set(found)):
            typical = self.mean / some if self.mean < math.inf else self.claim.isf(self.claim.sf(0.0) / 10)
            width = self._width(wanted[0], float(typical))
            for size in _SIZES if width else ():
                found = self._settled(wanted, width, size) | found
                if wanted[0] in found:
                    break
            else:
                return None
        var, limited = np.array([found[chance] for chance in chances.tolist()]).T
        return var, var + np.maximum(self.mean - limited, 0) / chances

    def _claim_cells(self, step: float, size: int) -> Floats:
        """The mean of P(claim > x) over each step."""
        reached = math.ceil(min(self.claim.highest / step, size))
        cells = np.zeros(size)
        cells[:reached] = np.diff(self.limited(step * np.arange(reached + 1.0))) / step
        return cells

    def _total_cells(self, claim_cells: Floats) -> Floats:
        from scipy.fft import irfft, rfft

        damping, z_less_1 = _circle(size := len(claim_cells))
        logs = self.count.log_pgf(rfft(claim_cells * damping, 2 * size) * z_less_1)
        return irfft(special.expm1(logs) / z_less_1)[:size] / damping

    def _width(self, chance: float, typical: float) -> float:
        """A little more than the amount that the total exceeds with that chance, or 0 if it is not found."""
        width = 12 * typical
        for _ in range(12):
            if not 0 < width < 1e100:
                break
            step = width / _TRIAL_SIZE
            above = np.count_nonzero(self._total_cells(self._claim_cells(step, _TRIAL_SIZE)) > chance)
            if _TRIAL_SIZE // 16 <= above < _TRIAL_SIZE:
                return 1.03 * step * (int(above) + 1)
            width = 4 * step * (int(above) + 1)
        return 0.0

    def _settled(self, chances: list[float], width: float, size: int) -> dict[float, tuple[float, float]]:
        step, most = width / size, self.claim.highest
        # The total may jump at each multiple of the claim's limit, so all three grids have points there.
        stretch = 4 * math.floor(most / step / 4) if most < 1.5 * width else 4 * size
        if stretch < 4 * _NODES:
            return {}
        step = most / stretch if most < 1.5 * width else step
        claim = self._claim_cells(step, size)
        grids = {n: self._total_cells(claim.reshape(-1, n).mean(axis=1)) for n in (1, 2, 4)}
        found = {}
        for chance in chances:
            fine, middle, coarse = (n * _crossing(cells, chance, stretch // n) for n, cells in grids.items())
            (var, limited, _), doubt = fine + (fine - middle) / 3, (4 * fine - 5 * middle + coarse) / 3
            tvar_doubt = abs(doubt[0] - doubt[1] / chance)
            tvar = var + (self.mean / step - limited) / chance
            if max(abs(doubt[0]), fine[2]) <= _ACCURACY * var and tvar_doubt <= _ACCURACY / 4 * tvar:
                on_a_jump = fine[0] == middle[0] and fine[0] % stretch == 0
                found[chance] = most * (var / stretch) if on_a_jump else step * var, step * limited
        return found


def _crossing(cells: Floats, chance: float, stretch: int) -> Floats:
    """In steps: where the total's curve falls to `chance`, the area up to there, and how rough it is there.

    The curve is smooth within each `stretch` of cells. The roughness is how far it could move the crossing.
    """
    above = int(np.count_nonzero(cells > chance))
    if above >= len(cells) - 1:
        return np.full(3, math.nan)
    # The crossing is within a cell of `above`, where a stretch may end in a jump.
    for cell in (max(above - 1, 0), above):
        low = cell - cell % stretch
        high = min(low + stretch, len(cells))
        first = max(min(cell - _NODES // 2 + 1, high - _NODES + 1), low)
        if high - first < _NODES - 1:
            return np.full(3, math.nan)
        excess = (_POWERS[:, 1:] @ np.cumsum(cells[first : first + _NODES - 1] - chance)).tolist()
        slope = [(_NODES - 1 - power) * each for power, each in enumerate(excess[:-1])]
        if _at(slope, cell + 1 - first) <= 0:
            break
    start, end = float(cell - first), cell + 1.0 - first
    ends = _at(slope, start), _at(slope, end)
    if ends[0] <= 0 and cell == low:
        at, rough = start, 0.0
    elif ends[0] > ends[1]:
        at = start
        for _ in range(5):
            at += _at(slope, at) / (ends[0] - ends[1])
        rough = (abs(slope[0]) + abs(_at(slope, at))) / (ends[0] - ends[1])
    else:
        return np.full(3, math.nan)
    return np.array([first + at, cells[:first].sum() + _at(excess, at) + chance * at, rough])


def _at(coefficients: list[float], x: float) -> float:
    value = 0.0
    for coefficient in coefficients:
        value = value * x + coefficient
    return value
