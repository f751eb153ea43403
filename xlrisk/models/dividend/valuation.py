"""What a barrier is worth, whichever method computes it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from xlrisk.arrays import Floats
from xlrisk.errors import Problems
from xlrisk.losses import Loss
from xlrisk.models.dividend.company import Company
from xlrisk.solution import Check

EXACT = 1e-9
"""The tolerance for figures that have only rounding error."""
LONGEST_HORIZON = 1000
LONGEST_LIFE = 1e9
"""A grid resolves no longer an expected lifetime, and gives this one instead."""
_NOISE = 1e-14  # transforms leave some 1e-16 where a chance is 0


@dataclass(frozen=True)
class Estimate:
    """Figures with their estimated error, which is absolute for a probability and otherwise relative."""

    values: Floats
    error: float = 0.0
    tolerance: float = EXACT

    def __float__(self) -> float:
        return float(self.values.item())

    def check(self, name: str) -> Check:
        return Check(name, self.error, self.tolerance)


@dataclass(frozen=True)
class FirstDividend:
    """When the first dividend comes, if ruin does not come before it (Borch, 3.2)."""

    chances: Floats
    """w_n(S, Z): the chance that it is paid after 0, 1, ... periods."""
    ever: float
    wait: float | None
    """The expected number of periods until it, given that it is paid. None if it never is."""
    error: float = 0.0
    tolerance: float = EXACT

    def checks(self, worth: Estimate, discount: float) -> list[Check]:
        """W comes from one solve, and the chances period by period. The later ones can add only so much."""
        factors = discount ** np.arange(len(self.chances) + 1)
        later = float(worth) - float(self.chances @ factors[:-1])
        gap = max(-later, later - factors[-1] * (self.ever - self.chances.sum()), 0)
        name = "The chances of a first dividend add up to Borch's W"
        return [Check(name, gap, 2 * (self.tolerance + worth.tolerance))]


class Valuation(ABC):
    """A company that pays out all capital above `barrier` (Z) at once, and is ruined below its minimum."""

    exact: bool
    tolerance: float
    """The relative error that a value may have."""

    def __init__(self, company: Company, barrier: float) -> None:
        self.company, self.barrier = company, barrier
        self.slack = company.slack(barrier)

    @abstractmethod
    def value(self, capitals: ArrayLike) -> Estimate:
        """V(S, Z): the expected present value of all dividends, for each capital S."""

    @abstractmethod
    def after(self, funds: float, loss: Loss, share: float = 1.0) -> Estimate:
        """E V(funds - share * loss, Z)."""

    @abstractmethod
    def sketch(self, capitals: Floats) -> Floats:
        """V for very many capitals, well enough for a search or a chart."""

    @abstractmethod
    def jumps(self) -> tuple[Floats, Floats]:
        """The capitals at which V jumps up, and roughly by how much."""

    @abstractmethod
    def edges(self) -> Floats:
        """Ascending capitals from 0 to the barrier, between which `sketch` is straight or nearly so."""

    @abstractmethod
    def _lifetime(self, capital: float) -> Estimate: ...

    @abstractmethod
    def _ruin(self, capital: float, horizon: int) -> Estimate: ...

    @abstractmethod
    def _first_worth(self, capitals: Floats) -> Estimate: ...

    @abstractmethod
    def _first_dividend(self, capital: float, horizon: int) -> FirstDividend: ...

    def first_worth(self, capitals: ArrayLike) -> Estimate:
        """W(S, Z): what 1 paid with the first dividend is worth today (3.3). Its error is absolute."""
        given = np.asarray(capitals, dtype=float)
        values = np.array(given > self.barrier + self.slack, dtype=float)
        waiting = (given >= self.company.minimum - self.slack) & (values == 0)
        if not (waiting.any() and self.company.can_gain):
            return Estimate(values)
        found = self._first_worth(np.clip(given[waiting], self.company.minimum, self.barrier))
        values[waiting] = np.minimum(found.values, 1)
        return Estimate(values, found.error, found.tolerance)

    def first_dividend(self, capital: float, horizon: int) -> FirstDividend:
        """Capital that only reaches the barrier pays nothing: it must pass it."""
        if capital > self.barrier + self.slack:
            return FirstDividend(np.append(1.0, np.zeros(horizon)), 1.0, 0.0)
        if capital < self.company.minimum - self.slack or not self.company.can_gain:
            return FirstDividend(np.zeros(horizon + 1), 0.0, None)
        found = self._first_dividend(min(capital, self.barrier), horizon)
        chances = np.where(found.chances < _NOISE, 0, found.chances)
        return replace(found, chances=chances, ever=min(found.ever, 1.0))

    def lifetime(self, capital: float) -> Estimate:
        """The expected number of periods, counting the one that ends in ruin."""
        if not self.company.can_fail:
            return Estimate(np.array(math.inf))
        return self._lifetime(min(capital, self.barrier))

    def ruin(self, capital: float, horizon: int) -> Estimate:
        """The chances of ruin within 1, 2, ..., `horizon` periods."""
        if not self.company.can_fail:
            return Estimate(np.zeros(horizon))
        found = self._ruin(min(capital, self.barrier), horizon)
        chances = np.maximum.accumulate(np.where(found.values < _NOISE, 0, np.minimum(found.values, 1)))
        return Estimate(chances, found.error, found.tolerance)

    def outcomes(self, funds: float, loss: Loss, share: float, edges: Floats) -> tuple[Floats, Floats]:
        """The capitals that funds - share * loss can be, short of ruin, and their chances.

        Atoms stay as they are. The density between two `edges` stands at its mean, which is exact where V
        is straight between them.
        """
        amounts, chances = loss.atoms() if share else (np.zeros(1), np.ones(1))
        if chances.sum() < 1 - 1e-12 and funds > 0:
            cuts = np.unique(np.append(np.maximum(funds - edges, 0) / share, 0))
            cells = np.searchsorted(cuts, amounts) - 1
            inside = (cells >= 0) & (cells < len(cuts) - 1)
            cells, survival, widths = cells[inside], loss.sf(cuts), np.diff(cuts)
            masses = -np.diff(survival) - np.bincount(cells, chances[inside], len(widths))
            moments = loss.layer_moment(cuts[:-1], cuts[1:]) - widths * survival[1:]
            moments -= np.bincount(cells, chances[inside] * (amounts[inside] - cuts[cells]), len(widths))
            kept = masses > 0
            means = cuts[:-1][kept] + np.clip(moments[kept] / masses[kept], 0, widths[kept])
            amounts, chances = np.append(amounts, means), np.append(chances, masses[kept])
        capitals = funds - share * amounts
        alive = capitals >= -self.slack
        return np.maximum(capitals[alive], 0), chances[alive]

    def checks(self, capital: float) -> list[Check]:
        """Borch's equation (2.4) at the capital and at the barrier, with the claims as they were given."""
        company = self.company
        capitals = np.unique([min(max(capital, 0), self.barrier), self.barrier])
        values = self.value(capitals)
        later = [float(self.after(funds, company.claims)) for funds in capitals + company.premium]
        gap = np.abs(company.discount * np.array(later) - values.values).max()
        residual = gap / values.values[-1] if gap > self.slack else 0.0
        equation = Check("The value solves Borch's equation", residual, 2 * self.tolerance)
        return [equation] if self.exact else [equation, values.check("Estimated relative error of the value")]


def checked_horizons(years: Sequence[float] | Floats, argument: str) -> list[int]:
    """Whole numbers of years, refusing any other."""
    with Problems() as problems:
        for index, count in enumerate(years):
            if not (1 <= count <= LONGEST_HORIZON and float(count).is_integer()):
                problems.add(
                    f"The number of years is {count:.12g}. Enter a whole number from 1 to "
                    f"{LONGEST_HORIZON:,}.",
                    argument,
                    index if len(years) > 1 else None,
                )
    return [int(count) for count in years]
