"""What net payments cost and recoveries are worth, for independent losses and for joint scenarios.

Neither ever holds a figure for every pair of companies: the work goes through in blocks.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.errors import InputError
from xlrisk.losses import Independent, Loss, Scenarios
from xlrisk.losses.numerics import log_means
from xlrisk.models.principles import Esscher, Principle, Wang
from xlrisk.models.tree.aversions import growths, tilted_means
from xlrisk.models.tree.distributions import wang_premiums
from xlrisk.models.tree.exchange import Exchange

_BLOCK = 2_000_000


class Pricing(ABC):
    """Each method gives a figure for every company."""

    @abstractmethod
    def net_costs(self) -> Floats:
        """The certainty equivalent of the net payment. It may be infinite."""

    @abstractmethod
    def net_sds(self) -> Floats:
        """The standard deviation of the net payment."""

    @abstractmethod
    def premiums(self, principle: Esscher | Wang) -> tuple[Floats, float]:
        """The principle applied to the recovery, and an estimate of the loadings' relative error."""

    @abstractmethod
    def market_premiums(self) -> Floats:
        """The recovery's mean, with outcomes weighed by exp(pool / its capacity). Needs finite costs."""


@dataclass(frozen=True, eq=False)
class IndependentPricing(Pricing):
    """Exponential moments factorise, so each figure is a sum over the losses."""

    exchange: Exchange
    portfolio: Independent

    def _columns(self) -> Iterator[tuple[int, Loss, Floats, Floats]]:
        """Each loss, the part of it in each company's host's pool, and the part that each recovers."""
        exchange, losses = self.exchange, self.portfolio.losses
        carriers = [company for company, loss in enumerate(losses) if loss.highest > 0]
        width = max(_BLOCK // len(losses), 1)
        for start in range(0, len(carriers), width):
            block = carriers[start : start + width]
            for company, pools in zip(block, exchange.pools(exchange.units(block)).T.copy(), strict=True):
                shared = pools[exchange.hosts]
                yield company, losses[company], shared, exchange.passed * pools - exchange.returned * shared

    @cached_property
    def _aversions(self) -> Floats:
        return 1 / self.exchange.capacities[self.exchange.hosts]

    def net_costs(self) -> Floats:
        if not self.exchange.forward:
            total = sum(loss.cgf(float(self._aversions[0])) for loss in self.portfolio.losses)
            return self.exchange.tree.tolerances * total
        totals = np.zeros(len(self.portfolio))
        for _, loss, shared, _ in self._columns():
            reached = np.flatnonzero(shared * self._aversions)
            totals[reached] += growths(loss, shared[reached] * self._aversions[reached])
        return self.exchange.tree.tolerances * totals

    def net_sds(self) -> Floats:
        exchange = self.exchange
        variances = np.array([loss.variance for loss in self.portfolio.losses])
        return (
            exchange.net_shares
            * np.sqrt(exchange.tree.gathered(variances, exchange.passed**2))[exchange.hosts]
        )

    def premiums(self, principle: Esscher | Wang) -> tuple[Floats, float]:
        if isinstance(principle, Wang):
            return wang_premiums(self.exchange, self.portfolio.losses, principle)
        totals = np.zeros(len(self.portfolio))
        for company, loss, _, recovered in self._columns():
            means = tilted_means(loss, principle.h * recovered)
            if np.isinf(means).any():
                raise InputError(
                    f"The tail of the loss of {self.exchange.tree.names[company]} is too heavy for "
                    f"{principle.text}, so its premium is infinite. Set a limit, as in limit(loss, at=...), "
                    "or choose another principle.",
                    "losses",
                    company,
                )
            totals += recovered * means
        return totals, 0.0

    def market_premiums(self) -> Floats:
        if not self.exchange.forward:
            prices = [loss.tilted(float(self._aversions[0])).mean for loss in self.portfolio.losses]
            return self.exchange.settle(prices)[1]
        totals = np.zeros(len(self.portfolio))
        for _, loss, shared, recovered in self._columns():
            reached = np.flatnonzero(shared)
            totals[reached] += recovered[reached] * tilted_means(
                loss, shared[reached] * self._aversions[reached]
            )
        return totals


@dataclass(frozen=True, eq=False)
class ScenarioPricing(Pricing):
    """Every figure is exact over the scenarios, whatever their dependence."""

    exchange: Exchange
    portfolio: Scenarios

    @cached_property
    def _scenarios(self) -> tuple[Floats, Floats]:
        block, chances = self.portfolio.block, self.portfolio.probabilities
        if chances is None:
            return block, np.full(len(block), 1 / len(block))
        return block[chances > 0], chances[chances > 0]

    def _rows(self) -> Iterator[tuple[slice, Floats, Floats]]:
        """Some companies, with each one's host's pool and each one's recovery in every scenario."""
        exchange, block = self.exchange, self._scenarios[0]
        carriers = np.flatnonzero(block.any(axis=0)).tolist()
        # Pools are held by scenario or by loss, whichever are fewer.
        by_loss = len(carriers) < len(block)
        pools = exchange.pools(exchange.units(carriers) if by_loss else block.T)
        losses, height = block[:, carriers].T if by_loss else None, max(_BLOCK // len(block), 1)
        for start in range(0, len(pools), height):
            rows = slice(start, start + height)
            shared = pools[exchange.hosts[rows]]
            recovered = exchange.passed[rows, None] * pools[rows] - exchange.returned[rows, None] * shared
            yield (rows, shared, recovered) if losses is None else (rows, shared @ losses, recovered @ losses)

    def _exponents(self, rows: slice, shared: Floats) -> Floats:
        return shared / self.exchange.capacities[self.exchange.hosts[rows], None]

    def _weighed(self, amounts: Floats, exponents: Floats) -> Floats:
        weights = self._scenarios[1] * np.exp(exponents - exponents.max(axis=1, keepdims=True))
        return (weights * amounts).sum(axis=1) / weights.sum(axis=1)

    def net_costs(self) -> Floats:
        logs = np.log(self._scenarios[1])
        found = [log_means(self._exponents(rows, shared), logs) for rows, shared, _ in self._rows()]
        return self.exchange.tree.tolerances * np.concatenate(found)

    def net_sds(self) -> Floats:
        chances = self._scenarios[1]
        variances = [(shared - (shared @ chances)[:, None]) ** 2 @ chances for _, shared, _ in self._rows()]
        return self.exchange.net_shares * np.sqrt(np.concatenate(variances))

    def premiums(self, principle: Esscher | Wang) -> tuple[Floats, float]:
        if isinstance(principle, Esscher):
            return np.concatenate([self._weighed(each, principle.h * each) for *_, each in self._rows()]), 0.0
        return np.array([self._sorted(row, principle) for *_, each in self._rows() for row in each]), 0.0

    def _sorted(self, amounts: Floats, principle: Principle) -> float:
        order = np.argsort(amounts)
        return float(principle.reweigh(amounts[order], self._scenarios[1][order]) @ amounts[order])

    def market_premiums(self) -> Floats:
        return np.concatenate(
            [self._weighed(each, self._exponents(rows, shared)) for rows, shared, each in self._rows()]
        )
