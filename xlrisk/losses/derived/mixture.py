"""A loss that follows one of several models, each with its chance."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from xlrisk.arrays import Floats
from xlrisk.losses.base import Loss
from xlrisk.losses.families.discrete import Discrete
from xlrisk.losses.numerics import ascending, log_mean, merged
from xlrisk.losses.values import read_only, remembered, shares_of, spelt, spelt_list


def mix(weights: ArrayLike, losses: Sequence[Loss]) -> Loss:
    """losses[i] with probability weights[i]."""
    shares = shares_of(weights, len(losses), "weight", "weights")
    parts = tuple(loss for share, loss in zip(shares, losses, strict=True) if share > 0)
    if len(parts) == 1:
        return parts[0]
    mixture = Mixture(shares[shares > 0], parts)
    return Discrete.weighted(*mixture.atoms()) if all(isinstance(p, Discrete) for p in parts) else mixture


class Mixture(Loss):
    weights: Floats
    losses: tuple[Loss, ...]
    _parts: tuple[tuple[float, Loss], ...]
    _alike: bool
    """The parts have one range, so an amount that is within this loss's is within theirs."""

    def __init__(self, weights: Floats, losses: tuple[Loss, ...]) -> None:
        self._set(
            weights=read_only(weights),
            losses=losses,
            _parts=tuple(zip(weights.tolist(), losses, strict=True)),
            lowest=min(loss.lowest for loss in losses),
            highest=max(loss.highest for loss in losses),
            tail_rate=min(loss.tail_rate for loss in losses),
            _alike=len({(loss.lowest, loss.highest) for loss in losses}) == 1,
        )

    @property
    def error(self) -> float:
        return max(loss.error for loss in self.losses)

    @property
    def _on_grid(self) -> bool:
        return any(loss._on_grid for loss in self.losses)

    def atoms(self) -> tuple[Floats, Floats]:
        return self._atoms

    @remembered
    def _atoms(self) -> tuple[Floats, Floats]:
        atoms = [(loss.atoms()[0], weight * loss.atoms()[1]) for weight, loss in self._parts]
        amounts, chances = map(np.concatenate, zip(*atoms, strict=True))
        return merged(amounts, chances)

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        counts = rng.multinomial(size, self.weights)
        draws = [loss.sample(rng, count) for loss, count in zip(self.losses, counts, strict=True)]
        return rng.permutation(np.concatenate(draws))

    def _spell(self, part: Callable[[Loss], str]) -> str:
        return spelt("mix", weights=spelt_list(self.weights), losses=f"[{', '.join(map(part, self.losses))}]")

    def _average(self, figure: Callable[[Loss], Floats]) -> Floats:
        total = self._parts[0][0] * figure(self.losses[0])
        for weight, loss in self._parts[1:]:
            total += weight * figure(loss)
        return total

    def _cdf(self, x: Floats) -> Floats:
        return self._average(lambda loss: loss.cdf(x))

    def _sf(self, x: Floats) -> Floats:
        return self._average(lambda loss: loss._sf(x) if self._alike else loss.sf(x))

    def _layer(self, bottom: Floats, top: Floats, order: int) -> Floats:
        return self._average(
            lambda loss: (loss._layer if self._alike else loss._any_layer)(bottom, top, order)
        )

    def _cells(self, start: float, step: float, size: int) -> Floats:
        return self._average(lambda loss: loss._cells(start, step, size))

    def _mean(self) -> float:
        return sum(weight * loss.mean for weight, loss in self._parts)

    def _variance(self) -> float:
        return sum(weight * (loss.variance + (loss.mean - self.mean) ** 2) for weight, loss in self._parts)

    def _outcomes(self, knots: Floats, slopes: Floats) -> tuple[Floats, Floats]:
        rules = [(loss._outcomes(knots, slopes), math.log(weight)) for weight, loss in self._parts]
        return ascending(*((amounts, logs + share) for (amounts, logs), share in rules))

    def _cgf(self, t: float) -> float:
        return log_mean(np.array([loss.cgf(t) for loss in self.losses]), np.log(self.weights))

    def _log_mean_exp(self, knots: Floats, slopes: Floats) -> float:
        parts = [loss.log_mean_exp(knots, slopes) for loss in self.losses]
        return log_mean(np.array(parts), np.log(self.weights))

    def _tilted(self, t: float) -> Loss:
        logs = np.log(self.weights) + [loss.cgf(t) for loss in self.losses]
        weights = np.exp(logs - logs.max())
        return mix(weights / weights.sum(), [loss.tilted(t) for loss in self.losses])
