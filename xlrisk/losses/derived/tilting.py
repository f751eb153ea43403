"""The Esscher transform of a loss whose family is not closed under it."""

from collections.abc import Callable

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.losses.base import Loss
from xlrisk.losses.derived.transforms import Derived
from xlrisk.losses.families.discrete import Discrete
from xlrisk.losses.numerics import log_sum
from xlrisk.losses.values import remembered, spelt


class Tilted(Derived):
    """Probabilities in proportion to exp(t x) times those of `loss`.

    A quadrature rule that breaks at the amounts asked about is a discrete loss with the same answers.
    """

    t: float

    def __init__(self, loss: Loss, t: float) -> None:
        self._set(loss=loss, t=t, lowest=loss.lowest, highest=loss.highest, tail_rate=loss.tail_rate - t)

    def atoms(self) -> tuple[Floats, Floats]:
        return self._atoms

    @remembered
    def _atoms(self) -> tuple[Floats, Floats]:
        amounts = self.loss.atoms()[0]
        if self.highest < np.inf:  # the chance of the limit may have underflowed before it was tilted
            amounts = np.union1d(amounts, self.highest)
        nodes, logs = self.outcomes()
        chosen = np.isin(nodes, amounts) & (logs > -700)
        return nodes[chosen], np.exp(logs[chosen])

    def _spell(self, part: Callable[[Loss], str]) -> str:
        return spelt("tilt", part(self.loss), by=self.t)

    def _outcomes(self, knots: Floats, slopes: Floats) -> tuple[Floats, Floats]:
        amounts, logs = self.loss._outcomes(knots, slopes + self.t)
        logs = logs + self.t * amounts
        return amounts, logs - log_sum(logs)

    def _discrete(self, *breaks: Floats) -> Discrete:
        amounts, logs = self.outcomes(np.concatenate([[], *breaks]))
        return Discrete.weighted(amounts, np.exp(logs))

    def _cdf(self, x: Floats) -> Floats:
        return self._discrete(x).cdf(x)

    def _sf(self, x: Floats) -> Floats:
        return self._discrete(x).sf(x)

    def _layer(self, bottom: Floats, top: Floats, order: int) -> Floats:
        return self._discrete(bottom, top).layer_moment(bottom, top, order)

    def _cells(self, start: float, step: float, size: int) -> Floats:
        edges = start + step * np.arange(size + 1.0)
        return self._discrete(edges[edges < self.highest])._cells(start, step, size)

    def _variance(self) -> float:
        return self._discrete().variance

    def _tilted(self, t: float) -> Loss:
        return self.loss.tilted(self.t + t)


Loss._any_tilt = Tilted
