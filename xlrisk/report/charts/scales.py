"""Axes that end on round numbers, with labels that are short and all different."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from xlrisk.report.formats import AMOUNTS, PER_CENT
from xlrisk.solution import Axis, Kind

_MULTIPLES = ((1e12, "tn"), (1e9, "bn"), (1e6, "m"))


@dataclass(frozen=True)
class Scale:
    axis: Axis
    low: float
    high: float
    ticks: Sequence[float]

    @classmethod
    def of(cls, axis: Axis, values: Sequence[float], most: int, *, tight: bool = False) -> "Scale":
        """A scale that holds `values`, which must be drawable. A `tight` one stops where they stop."""
        low, high = min(values, default=1), max(values, default=1)
        if axis.log:
            return cls(axis, *_logarithmic(low, high, most, tight))
        # Zero is kept in sight, unless the whole story lies in a narrow band far from it. A share is
        # always seen against zero, or 71% would look like a fraction of 80%.
        near = {Kind.NUMBER: 0.25, Kind.SHARE: math.inf}.get(axis.kind, 0.6)
        if low > 0 and (low < near * high or math.isclose(low, high, rel_tol=1e-6)):
            low = 0
        if high < 0:
            high = 0
        if high == low:
            high = 1
        rough = (high - low) / most
        power = 10.0 ** math.floor(math.log10(rough))
        step = next(power * factor for factor in (1, 2, 2.5, 5, 10) if power * factor >= rough * (1 - 1e-9))
        # A hair beyond a round number does not earn a further step.
        first, last = math.floor(low / step + 1e-3), math.ceil(high / step - 1e-3)
        ticks = [n * step for n in range(first, last + 1)]
        if tight:
            return cls(axis, ticks[0], high, [tick for tick in ticks if tick <= high + 1e-3 * step])
        return cls(axis, ticks[0], ticks[-1], ticks)

    def fraction(self, value: float) -> float:
        """How far along the axis a value lies, from 0 to 1."""
        if self.axis.log:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)

    def labels(self) -> list[str]:
        largest = max(map(abs, self.ticks))
        return [self._label(tick, abs(tick) if self.axis.log else largest) for tick in self.ticks]

    def _label(self, value: float, size: float) -> str:
        divisor, suffix = 1.0, ""
        if self.axis.kind in PER_CENT:
            divisor, suffix = 0.01, "%"
        elif self.axis.kind in AMOUNTS and value:
            divisor, suffix = next((pair for pair in _MULTIPLES if size >= pair[0]), (1.0, ""))
        number = value / divisor
        if number and not 0.99e-5 <= abs(number) < 1e10:
            text = f"{number:.4G}"
        else:
            text = f"{float(f'{number:.10g}'):,.10f}".rstrip("0").rstrip(".")
        return (text + suffix).replace("-", "−")


def drawable(axis: Axis, value: float) -> bool:
    return math.isfinite(value) and (value > 0 or not axis.log)


def _logarithmic(low: float, high: float, most: int, tight: bool) -> tuple[float, float, list[float]]:
    if high < 1.5 * low:
        low, high = low / 1.5, high * 1.5
    powers = range(math.floor(math.log10(low)) - 1, math.ceil(math.log10(high)) + 2)
    rounds = [factor * 10.0**power for power in powers for factor in (1, 2, 5)]
    low = max(value for value in rounds if value <= low * 1.001)
    top = min(value for value in rounds if value >= high / 1.001)
    ticks = [value for value in rounds if low <= value <= top]
    if len(ticks) > most + 2:
        decades = [value for value in rounds[::3] if low <= value <= top]
        ticks = decades[:: -math.ceil(len(decades) / (most + 1))][::-1]
    elif len(ticks) < 4:
        tight = False
    top = high if tight else top
    return low, top, [tick for tick in ticks if tick <= top * 1.001]
