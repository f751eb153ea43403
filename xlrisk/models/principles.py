"""Premium principles. Each weighs the outcomes of a loss afresh, and the premium is the mean that results."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri, ndtri_exp

from xlrisk.arrays import Floats
from xlrisk.errors import AccuracyError, InputError
from xlrisk.losses import Discrete, Loss, Portfolio, Scenarios
from xlrisk.losses.numerics import exp, gauss, log_sum, suffix_sums
from xlrisk.losses.text.syntax import TextCall, number_text, read
from xlrisk.parties import checked

_FARTHEST = 1e140  # its square is still a double
_NEGLIGIBLE = 1e-13
_CELLS_PER_PANEL = 16


class Principle(ABC):
    """Premium[Z] = E[G Z], where the weight G has mean 1 and rises with the loss that is priced."""

    @property
    @abstractmethod
    def text(self) -> str:
        """The principle as a user would type it."""

    @abstractmethod
    def priced(self, loss: Loss) -> Loss:
        """The loss with its outcomes weighed by G: the mean of any part of it is that part's premium."""

    @abstractmethod
    def reweigh(self, amounts: Floats, probabilities: Floats) -> Floats:
        """As `priced`, for ascending amounts and their probabilities."""

    def premium(self, loss: Loss) -> float:
        return self.priced(loss).mean

    def allocate(self, portfolio: Portfolio) -> Floats:
        """Each party's part of the premium of the total, with outcomes weighed by the total."""
        if self.prices_apart(portfolio):
            return np.array([self.premium(portfolio.marginal(party)) for party in range(len(portfolio))])
        totals, probabilities, means = portfolio.conditional_means()
        return self.reweigh(totals, probabilities) @ means

    def prices_apart(self, portfolio: Portfolio) -> bool:
        """Whether a party's part of the premium is the same whoever else is in the total."""
        return False


@dataclass(frozen=True)
class Expected(Principle):
    """The premium is the expected loss."""

    @property
    def text(self) -> str:
        return "expected"

    def priced(self, loss: Loss) -> Loss:
        return loss

    def reweigh(self, amounts: Floats, probabilities: Floats) -> Floats:
        return probabilities

    def allocate(self, portfolio: Portfolio) -> Floats:
        if isinstance(portfolio, Scenarios):
            return np.average(portfolio.block, axis=0, weights=portfolio.probabilities)
        return super().allocate(portfolio)

    def prices_apart(self, portfolio: Portfolio) -> bool:
        return True


@dataclass(frozen=True)
class Esscher(Principle):
    """An outcome x weighs exp(h x). `h` is per unit of money."""

    h: float

    def __post_init__(self) -> None:
        checked(self.h, None, "The h of esscher", zero=True)

    @property
    def text(self) -> str:
        return f"esscher(h={number_text(self.h)})"

    def priced(self, loss: Loss) -> Loss:
        if math.isinf(loss.cgf(self.h)):
            raise InputError(
                f"By {self.text} the premium of {loss.description} is infinite. Lower h, use "
                "wang(shift=...), or set a limit on the loss, as in limit(loss, at=...)."
            )
        return loss.tilted(self.h)

    def reweigh(self, amounts: Floats, probabilities: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            logs = np.log(probabilities) + self.h * amounts
        weights = np.exp(logs - logs.max())
        return weights / weights.sum()

    def prices_apart(self, portfolio: Portfolio) -> bool:
        # The weight of a sum is the product of its terms' weights.
        return portfolio.independent


@dataclass(frozen=True)
class Wang(Principle):
    """The chance of exceeding any amount is moved up by `shift` standard deviations of a normal curve."""

    shift: float

    def __post_init__(self) -> None:
        checked(self.shift, None, "The shift of wang", zero=True)

    @property
    def text(self) -> str:
        return f"wang(shift={number_text(self.shift)})"

    def premium(self, loss: Loss) -> float:
        return super().premium(loss) if math.isfinite(loss.mean) else math.inf

    def priced(self, loss: Loss) -> Loss:
        if not self.shift or not math.isfinite(loss.mean):
            return loss
        if isinstance(loss, Discrete):
            return Discrete(loss.values, self.reweigh(loss.values, loss.probabilities))
        return _distorted(self, loss)

    def allocate(self, portfolio: Portfolio) -> Floats:
        """A band of totals is shared as its losses are, but at its own premium, which is above its mean."""
        if not portfolio.independent or isinstance(portfolio.total(), Discrete):
            return super().allocate(portfolio)
        totals, probabilities, means = portfolio.conditional_means(far=True)
        priced, chances = self.priced(portfolio.total()), self._distort(suffix_sums(probabilities)[1:-1])
        edges = priced.isf(chances)
        above = np.r_[priced.mean, edges * chances + priced.excess(edges), 0.0]
        return -np.diff(above) @ (means / np.maximum(totals, 1e-300)[:, None])

    def reweigh(self, amounts: Floats, probabilities: Floats) -> Floats:
        # Each half is summed from its own end: a recovery can have a long tail downwards too.
        below = np.cumsum(probabilities[:-1])
        below = below[: np.searchsorted(below, 0.5)]
        above = np.cumsum(probabilities[: len(below) : -1])[::-1]
        lower, upper = np.r_[0.0, ndtr(ndtri(below) - self.shift)], np.r_[self._distort(above), 0.0]
        return np.maximum(np.r_[np.diff(lower), 1 - lower[-1] - upper[0], -np.diff(upper)], 0)

    def _distort(self, chance: Floats) -> Floats:
        return ndtr(ndtri(np.clip(chance, 0, 1)) + self.shift)

    def _in_cells(self, loss: Loss) -> Discrete:
        """Some 20,000 narrow cells, each with its weight at its own mean, which keeps the premium exact."""
        knots = self._knots(loss)
        widths = np.diff(knots)
        nodes, weights = gauss(3)
        above = self._distort(loss.sf(knots))
        inside = self._distort(loss.sf(knots[:-1, None] + widths[:, None] * nodes)) @ weights
        masses = np.maximum(-np.diff(above), 0)
        places = np.divide(inside - above[1:], masses, out=np.zeros_like(masses), where=masses > 0)
        means = knots[:-1] + widths * np.clip(places, 0, 1)
        amounts, weights = np.r_[knots[0], means, knots[-1]], np.r_[1 - above[0], masses, above[-1]]
        if knots[-1] >= _FARTHEST and above[-1] > 0:
            # No layer attaches so high, so all that counts of the rest is its premium.
            rest = self._beyond(loss)
            if not rest < amounts @ weights:
                raise AccuracyError(
                    f"The tail of the loss is too heavy to price by {self.text}: most of the premium would "
                    "be for losses of over 140 digits. Set a limit on the loss, as in limit(loss, at=...)."
                )
            weights[-1] += rest / _FARTHEST
        return Discrete.weighted(amounts, weights)

    def _beyond(self, loss: Loss) -> float:
        """The premium of the excess over the farthest amount, where any tail that is left is a power law."""
        before, last = np.log(loss.sf([_FARTHEST / 1e10, _FARTHEST]))
        power = (before - last) / math.log(1e10)
        if not power > 1:
            return math.inf
        # In the logarithm of the amount the integrand peaks within this span, and has died by its end.
        span = 60 / (power - 1) + 8 * power * (self.shift / (power - 1)) ** 2
        nodes, weights = gauss(200)
        logs = span * nodes + log_ndtr(ndtri_exp(last - power * span * nodes) + self.shift)
        return exp(log_sum(logs + np.log(weights * span * _FARTHEST)))

    def _knots(self, loss: Loss) -> Floats:
        body = loss.quantile(ndtr(np.linspace(-7, 7, 1025)))
        start = max(loss.mean * 1e-12, loss.lowest, 1e-300)
        ladder = np.geomspace(start, min(loss.highest, _FARTHEST), 4000) if loss.mean else np.zeros(1)
        if math.isinf(loss.highest):
            matters = np.flatnonzero(ladder * self._distort(loss.sf(ladder)) > _NEGLIGIBLE * loss.mean)
            ladder = ladder[: matters[-1] + 2]
        panels = np.unique(np.r_[loss.lowest, body, ladder])
        steps = np.arange(_CELLS_PER_PANEL) / _CELLS_PER_PANEL
        cells = panels[:-1, None] + np.diff(panels)[:, None] * steps
        atoms = loss.atoms()[0]
        return np.unique(np.r_[cells.ravel(), panels[-1], atoms, np.nextafter(atoms, 0)])


_distorted = lru_cache(maxsize=4)(Wang._in_cells)  # a deal prices the same total several times over

EXPECTED = Expected()


def parse_principle(entry: str | Principle) -> Principle:
    """`expected`, `esscher(h)` or `wang(shift)`."""
    if isinstance(entry, Principle):
        return entry
    node = read(entry)
    if not isinstance(node, TextCall):
        raise InputError("This is no premium principle. Enter expected, esscher(h=...) or wang(shift=...).")
    if node.name in ("expectedvalue", "expectedloss") and not node.arguments and not node.keywords:
        return EXPECTED
    name = node.choose(("expected", "esscher", "wang"), "a premium principle")
    if name == "esscher":
        return Esscher(**node.numbers(name, ["h"]))
    if name == "wang":
        return Wang(**node.numbers(name, ["shift"]))
    node.bind(name, [])
    return EXPECTED
