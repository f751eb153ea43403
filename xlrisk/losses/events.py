"""Event loss tables: each event with its yearly rate, its mean loss and perhaps an uncertainty about that."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from xlrisk.arrays import Floats
from xlrisk.errors import AccuracyError, InputError, blaming, warn
from xlrisk.losses.base import Loss
from xlrisk.losses.derived.mixture import mix
from xlrisk.losses.families.counts import Poisson
from xlrisk.losses.families.discrete import Discrete
from xlrisk.losses.families.severities import Beta
from xlrisk.losses.numerics import area_under, merged
from xlrisk.losses.sums.aggregates import compound
from xlrisk.losses.sums.polyline import Polyline
from xlrisk.losses.values import Immutable, amounts_of, remembered
from xlrisk.wording import amount, counted, percent

_POINTS = 4096
_FEW_EVENTS = 8
_STEEPEST = 0.5, 1.0  # of a beta's a and b
_MOST_VARIANCE = 0.999
"""Of what a loss between 0 and its exposure can have, where it is always one or the other."""


class EventTable(Immutable):
    """Events that occur independently, each as a Poisson process.

    With `sds` and `exposures` an event's loss is beta on [0, exposure], with that mean and deviation.
    """

    rate: float
    """The expected number of events in a year."""
    _weights: Floats
    _means: Floats
    _sds: Floats
    _exposures: Floats

    def __init__(
        self,
        rates: ArrayLike,
        means: ArrayLike,
        sds: ArrayLike | None = None,
        exposures: ArrayLike | None = None,
    ) -> None:
        with blaming("rates"):
            rates = amounts_of(rates, "rate")
            if not rates.any():
                raise InputError(
                    "Every rate is 0. Give each event's expected number of occurrences in a year."
                )
        means = _column(means, "means", "mean loss", len(rates))
        sds = 0 * means if sds is None else _column(sds, "sds", "standard deviation", len(rates))
        if exposures is None and sds.any():
            raise InputError(
                "A standard deviation needs the event's exposure, the most that it can cost.", "exposures"
            )
        exposures = means if exposures is None else _column(exposures, "exposures", "exposure", len(rates))
        if (beyond := np.flatnonzero((means > exposures * (1 + 1e-6)) & (sds > 0))).size:
            row = int(beyond[0])
            raise InputError(
                f"The mean loss of {amount(means[row])} is above the exposure of {amount(exposures[row])}. "
                "Check that both are in one unit and from one perspective.",
                "exposures",
                row,
            )
        kept = rates > 0
        self._set(rate=float(rates.sum()), _weights=rates[kept] / rates.sum())
        self._set(_means=means[kept], _sds=sds[kept], _exposures=exposures[kept])

    @remembered
    def severity(self) -> Loss:
        """The loss of one event, given that one occurs."""
        weights, means, exposures = self._weights, self._means, self._exposures
        most = _MOST_VARIANCE * means * np.maximum(exposures - means, 0.0)
        wide = self._sds**2 > most
        if wide.any():
            warn(
                f"The standard deviation of {counted(int(wide.sum()), 'event')} is more than a loss between "
                "0 and the exposure can have. The largest possible one is used instead."
            )
        variances = np.minimum(self._sds**2, most)
        varied = variances > (1e-4 * means) ** 2
        few = np.count_nonzero(varied) <= _FEW_EVENTS
        amounts, chances = means[~varied], weights[~varied]
        if few and (ends := varied & wide).any():  # the widest loss is all or nothing
            total = weights[ends] * means[ends] / exposures[ends]
            amounts = np.concatenate([amounts, exposures[ends], 0 * total])
            chances, varied = np.concatenate([chances, total, weights[ends] - total]), varied & ~ends
        if not varied.any():
            return Discrete.weighted(amounts, chances)
        betas = _Betas(weights[varied], means[varied], variances[varied], exposures[varied])
        if few and betas.smooth:
            return betas.mixed(amounts, chances)
        return _UncertainEvents(betas, *merged(amounts, chances))

    @remembered
    def annual(self) -> Loss:
        """The sum of a year's events."""
        return compound(Poisson(self.rate), self.severity)

    def occurrence(self, return_periods: ArrayLike) -> Floats:
        """The amount that the year's largest event exceeds once in each number of years."""
        periods = np.asarray(return_periods, dtype=float)
        if not (periods > 1).all():
            raise InputError("A return period must be more than 1 year.", "return_periods")
        chances = -np.log1p(-1 / periods) / self.rate
        return np.where(chances < 1, self.severity.isf(np.minimum(chances, 1.0)), 0.0)[()]


def _column(given: ArrayLike, argument: str, what: str, count: int) -> Floats:
    with blaming(argument):
        column = amounts_of(given, what)
        if len(column) != count:
            raise InputError(
                f"There are {len(column):,} of these for {count:,} rates. Give one for each event."
            )
    return column


class _Betas:
    def __init__(self, weights: Floats, means: Floats, variances: Floats, exposures: Floats) -> None:
        self.weights, self.means, self.exposures = weights, means, exposures
        self.squares = variances + means**2
        size = means * (exposures - means) / variances - 1
        self.a, self.b = size * means / exposures, size * (1 - means / exposures)
        # Beyond this an event's chance is below 1e-16, by its likeness to a gamma distribution.
        self.reach = np.minimum(exposures, means + 10 * np.sqrt(variances) + 40 * exposures / size)

    @property
    def smooth(self) -> bool:
        """A density that soars at an end keeps a sum's grids refining, so such events are tabulated once."""
        return bool(self.a.min() >= _STEEPEST[0] and self.b.min() >= _STEEPEST[1])

    def mixed(self, amounts: Floats, chances: Floats) -> Loss:
        parts: list[Loss] = [Beta(*event) for event in zip(self.a, self.b, self.exposures, strict=True)]
        if not len(amounts):
            return mix(self.weights, parts)
        return mix(np.append(self.weights, chances.sum()), [*parts, Discrete.weighted(amounts, chances)])

    def curve(self) -> tuple[Floats, Floats]:
        """The chance of exceeding each of a series of amounts.

        The events that matter most are evaluated at every point. The many lesser ones are evaluated at fewer,
        and their sum, which is smooth, is interpolated.
        """
        from scipy.interpolate import PchipInterpolator

        least = 1e-4 * float(Discrete.weighted(self.means, self.weights).quantile(0.02))
        logs = np.linspace(math.log(least), math.log(self.reach.max()), _POINTS + 1)
        points, chances = np.exp(logs), np.zeros(len(logs))
        measures = (1.0, self.means, self.squares, (self.reach / self.reach.max()) ** 4 / self.weights)
        order = np.argsort(-sum(self.weights * m / (self.weights * m).sum() for m in measures))
        for stride, events in zip((1, 4, 16, 32), np.split(order, [100, 500, 2500]), strict=True):
            if len(events):
                chances += PchipInterpolator(logs[::stride], self._exceeding(points[::stride], events))(logs)
        chances[-1] = 0.0
        return np.append(0.0, points), np.minimum.accumulate(np.append(self.weights.sum(), chances.clip(0)))

    def _exceeding(self, points: Floats, events: np.ndarray) -> Floats:
        total = np.zeros(len(points))
        for batch in np.array_split(events, math.ceil(len(events) * len(points) / 500_000)):
            row, column = np.nonzero(points < self.reach[batch, None])
            event = batch[row]
            rest = 1 - points[column] / self.exposures[event]
            chances = special.betainc(self.b[event], self.a[event], rest)
            total += np.bincount(column, self.weights[event] * chances, len(points))
        return total


class _UncertainEvents(Polyline):
    """A mixture of too many beta distributions to evaluate one by one each time."""

    _betas: _Betas
    _fixed: tuple[Floats, Floats]
    _error: float

    def __init__(self, betas: _Betas, amounts: Floats, chances: Floats) -> None:
        points, exceeding = betas.curve()
        stretch = float(betas.weights @ betas.means / area_under(points, exceeding))
        super().__init__(points * stretch, exceeding, (amounts, chances))
        square = float(betas.weights @ betas.squares + chances @ amounts**2)
        error = max(abs(stretch - 1), abs(float(self.lev(math.inf, 2)) / square - 1))
        if not error < 0.01:
            raise AccuracyError(
                "The events' uncertainty cannot be tabulated accurately. Leave out the standard deviations."
            )
        if error > 1e-4:
            warn(f"Figures from the events' secondary uncertainty may be off by about {percent(error)}.")
        self._set(_betas=betas, _fixed=(amounts, chances), _error=error)

    @property
    def error(self) -> float:
        return self._error

    @property
    def description(self) -> str:
        return f"{counted(len(self._betas.weights), 'event')} with secondary uncertainty"

    def _spell(self, part: Callable[[Loss], str]) -> str:
        return part(self._betas.mixed(*self._fixed))
