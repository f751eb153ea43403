"""What the net years cost the buyer, and linear bounds on that cost which a programme can hold."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from xlrisk.arrays import Floats
from xlrisk.models.placement.years import CoverYears


@dataclass(frozen=True)
class Cuts:
    """A lower bound on a risk charge: the least `costs @ own`, where `rows @ [cover, own] >= floors`.

    Money is in the programme's unit, and `own` are variables of the bound, each at least its `least`.
    """

    costs: Floats
    least: Floats
    rows: sparse.csr_array
    floors: Floats


class Envelope(ABC):
    """A lower bound on the risk charge of every cover, which is exact at each cover that it has met."""

    @abstractmethod
    def meet(self, cover: Floats, net: Floats) -> None: ...

    @abstractmethod
    def cuts(self, unit: float) -> Cuts: ...


class RiskCharge(ABC):
    """The total cost is the premium, plus the expected net loss, plus a charge for the net loss's risk."""

    @abstractmethod
    def terms(self, years: CoverYears, net: Floats) -> Floats:
        """An amount for each year. Their mean is the charge, and their spread gives its sampling error."""

    @abstractmethod
    def envelope(self, years: CoverYears) -> Envelope: ...

    def of(self, years: CoverYears, net: Floats) -> float:
        return years.mean(self.terms(years, net))


@dataclass(frozen=True)
class CapitalCharge(RiskCharge):
    """`discount` times the TVaR less the mean. For a cost of capital i it is i / (1 + i)."""

    discount: float
    return_period: float

    def terms(self, years: CoverYears, net: Floats) -> Floats:
        start = years.quantile(net, self.return_period)
        return self.discount * (start + self.return_period * np.maximum(net - start, 0) - net)

    def envelope(self, years: CoverYears) -> Envelope:
        return _GroupedTail(years, self)


@dataclass(frozen=True)
class VarianceCharge(RiskCharge):
    """Keatinge's risk load ψ times the variance."""

    risk_load: float

    def terms(self, years: CoverYears, net: Floats) -> Floats:
        return self.risk_load * (net - years.mean(net)) ** 2

    def envelope(self, years: CoverYears) -> Envelope:
        return _Tangents(years, self.risk_load)


class _GroupedTail(Envelope):
    """TVaR is the least z + T E[(N - z)+], which would take a row for each year.

    Years that are put in one group share a row, for their mean. That can only lower the TVaR, and does not
    where all of a group fall on one side of z. So each cover that is met splits the groups at its own VaR,
    and a few hundred rows stand for any number of years.
    """

    def __init__(self, years: CoverYears, charge: CapitalCharge) -> None:
        self._years, self._charge = years, charge
        # Only the years that have been in a tail are kept. The others are one group, whose row is left out.
        self._kept = np.empty(0, dtype=np.intp)
        self._groups = np.empty(0, dtype=np.intp)
        self._effects = sparse.csr_array((0, years.effects.shape[1]))

    def meet(self, cover: Floats, net: Floats) -> None:
        years = self._years
        start = years.quantile(net, self._charge.return_period)
        fresh = (net >= start) & (years.chances > 0)
        fresh[self._kept] = False
        if fresh.any():
            added = np.flatnonzero(fresh)
            self._kept = np.append(self._kept, added)
            self._groups = np.append(self._groups, np.full(len(added), -1))
            self._effects = sparse.vstack([self._effects, years.effects[added].tocsr()], "csr")
        sides = np.sign(net[self._kept] - start).astype(np.intp)
        self._groups = np.unique(3 * self._groups + sides, return_inverse=True)[1]

    def cuts(self, unit: float) -> Cuts:
        years, charge, groups = self._years, self._charge, self._groups
        chances = years.chances[self._kept]
        masses = np.bincount(groups, chances)
        count = len(masses)
        mean_of = sparse.csr_array((chances / masses[groups], (groups, np.arange(len(groups)))))
        # The variables are z, each group's excess over z, and minus the mean.
        rows = sparse.block_array(
            [
                [-(mean_of @ self._effects) / unit, np.ones((count, 1)), sparse.eye_array(count), None],
                [years.means[None] / unit, None, None, np.ones((1, 1))],
            ],
            format="csr",
        )
        mean = years.mean(years.gross)
        floors = np.append(mean_of @ years.gross[self._kept] - mean, 0.0) / unit
        costs = charge.discount * np.r_[1.0, charge.return_period * masses, 1.0]
        return Cuts(costs, np.r_[-np.inf, np.zeros(count), -np.inf], rows, floors)


class _Tangents(Envelope):
    """The variance is a sum of squares along its principal axes, and each square lies above its tangents."""

    def __init__(self, years: CoverYears, risk_load: float) -> None:
        covariances = years.covariances
        sizes = np.sqrt(np.maximum(np.diag(covariances), 0))
        inverse = np.divide(1, sizes, out=np.zeros(len(sizes)), where=sizes > 0)
        values, vectors = np.linalg.eigh(covariances * inverse * inverse[:, None])
        real = values > 1e-13 * values.max()
        self._axes = np.sqrt(risk_load * values[real])[:, None] * vectors.T[real] * sizes
        self._points: list[Floats] = []

    def meet(self, cover: Floats, net: Floats) -> None:
        self._points.append(self._axes @ np.append(1.0, cover))

    def cuts(self, unit: float) -> Cuts:
        axes, points = self._axes / np.sqrt(unit), np.ravel(self._points) / np.sqrt(unit)
        count = len(axes)
        # The variables are the place y on each axis, held there from both sides, and then its square.
        each = sparse.vstack([sparse.eye_array(count)] * len(self._points))
        rows = sparse.block_array(
            [
                [-axes[:, 1:], sparse.eye_array(count), None],
                [axes[:, 1:], -sparse.eye_array(count), None],
                [None, sparse.diags_array(-2 * points) @ each, each],
            ],
            format="csr",
        )
        floors = np.r_[axes[:, 0], -axes[:, 0], -(points**2)]
        return Cuts(np.repeat([0.0, 1.0], count), np.repeat([-np.inf, 0.0], count), rows, floors)
