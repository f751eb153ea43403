"""What a way of sharing costs each member: certainty equivalents, equation (8.1)."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.errors import AccuracyError, blaming
from xlrisk.losses import Discrete, Independent, Loss, Portfolio, Scenarios
from xlrisk.losses.sums.allocation import listable, tilted_conditional_means
from xlrisk.models.attitudes import NEEDS_A_LIMIT, Attitude, ExponentialUtility, QuadraticUtility
from xlrisk.models.fairporex.pool import FairPool
from xlrisk.models.fairporex.rule import Rule
from xlrisk.roots import solve_increasing
from xlrisk.treaty.exposure import Exposure
from xlrisk.treaty.layers import LayerTable
from xlrisk.treaty.moments import LayerMoments

_FEW_TARGETS = 8
_LONG_LISTING = 100
_MOST_CELLS = 1 << 22  # outcomes times members to hold at once
_CERTAIN = np.zeros(1)


@dataclass(frozen=True, eq=False)
class Burden:
    """A member's random payments and their `cost`.

    The outcomes may be stand-ins, which cost the same whatever fixed amount is added to them.
    """

    attitude: Attitude
    cost: float
    payments: Floats
    log_probabilities: Floats

    @classmethod
    def of(cls, attitude: Attitude, payments: Floats, log_probabilities: Floats) -> "Burden":
        cost = attitude.certainty_equivalent(payments, log_probabilities)
        if isinstance(attitude, ExponentialUtility) or payments.min() == payments.max():
            return cls.certain(attitude, cost)
        return cls(attitude, cost, payments, log_probabilities)

    @classmethod
    def certain(cls, attitude: Attitude, cost: float) -> "Burden":
        return cls(attitude, cost, np.array([cost]), _CERTAIN)

    def cost_with(self, side_payment: float) -> float:
        if side_payment == 0 or len(self.payments) == 1:
            return self.cost + side_payment
        return self.attitude.certainty_equivalent(self.payments + side_payment, self.log_probabilities)

    @property
    def headroom(self) -> float:
        """The most that the member can pay on the side, and still be short of its wealth in every outcome."""
        return max(self.attitude.ceiling * (1 - 1e-9) - float(self.payments.max()), 0.0)

    def worth(self, costs: Floats) -> Floats:
        """The side payment at which these payments are as bad as each of the finite `costs`."""
        if len(self.payments) == 1 or not len(costs):
            return costs - self.cost
        mean = float(np.exp(self.log_probabilities) @ self.payments)
        priced = np.vectorize(self.cost_with, otypes=[float])

        def exactly(targets: Floats) -> Floats:
            high = np.minimum(targets - mean, self.headroom)
            low = np.minimum(np.maximum(targets - self.payments.max(), self.attitude.floor - mean), high)
            return solve_increasing(priced, targets, low, high)

        if len(costs) <= _FEW_TARGETS:
            return exactly(costs)
        from scipy.interpolate import PchipInterpolator

        low, high = exactly(np.array([costs.min(), costs.max()]))
        sides = np.union1d(
            low + (high - low) * np.sin(np.linspace(0, np.pi / 2, 400)) ** 2, [0.0, low - mean]
        )
        known, first = np.unique(priced(sides), return_index=True)
        return PchipInterpolator(known, sides[first])(np.clip(costs, known[0], known[-1]))


def pooled(fair: FairPool) -> list[Burden]:
    """Each member's burden under the exact payments."""
    attitudes, loss, rule = fair.pool.attitudes, fair.loss, fair.rule
    if math.isinf(loss.highest) and np.isinf(rule.members.capacities[rule.members.others]).any():
        raise AccuracyError(NEEDS_A_LIMIT)
    if isinstance(loss, Discrete) and len(loss.values) * len(attitudes) <= _MOST_CELLS:
        amounts, logs = loss.outcomes()
        paid = fair.covered(amounts).T.copy()
        burdens = [Burden.of(attitude, own, logs) for attitude, own in zip(attitudes, paid, strict=True)]
    else:
        burdens = under(fair.exact_layers, attitudes, loss, fair.fixed_payments)
    for k, i in enumerate(fair.payers.tolist()):
        if math.isfinite(attitudes[i].ceiling) and (burdens[i].headroom == 0 or math.isinf(loss.highest)):
            burdens[i] = _near_wealth(rule, k, loss)
    return burdens


def _near_wealth(rule: Rule, member: int, loss: Loss) -> Burden:
    """A payment can come closer to a member's wealth than a double can tell, but its strain still can."""
    members, tilt = rule.members, 0.0
    attitude, unbounded = members.attitudes[member], np.isinf(members.capacities)
    if (
        math.isinf(loss.highest)
        and np.isinf(members.caps[member])
        and not members.cautiousness[unbounded].any()
    ):
        # Far out, exponential members pay the rest, and this member's disutility grows exponentially too.
        tilt = max(1 + members.cautiousness[member], 0) / members.tolerance[unbounded].sum()
        if math.isinf(loss.cgf(tilt)):
            return Burden.certain(attitude, math.inf)
    amounts, logs = rule.outcomes(loss, tilt)
    strains = np.concatenate(
        [rule.share(amounts[part]).strains[:, member] for part in rule.chunks(len(amounts))]
    )
    return Burden(attitude, attitude.equivalent_of_marginals(strains, logs), attitude.payment(strains), logs)


def under(
    layers: LayerTable, attitudes: Sequence[Attitude], loss: Loss, fixed: Floats | None = None
) -> list[Burden]:
    """Each member's burden under any layer table that has a column for each of `attitudes`."""
    return [
        _under(layers.edges, layers.shares[:, i], attitude, loss, 0.0 if fixed is None else float(fixed[i]))
        for i, attitude in enumerate(attitudes)
    ]


def _under(edges: Floats, shares: Floats, attitude: Attitude, loss: Loss, fixed: float) -> Burden:
    if not shares.any():
        return Burden.certain(attitude, fixed)
    if math.isfinite(edges[-1]):
        edges, shares = np.append(edges, np.inf), np.append(shares, 0.0)
    if isinstance(attitude, ExponentialUtility):
        tolerance = attitude.tolerance
        return Burden.certain(attitude, fixed + tolerance * loss.log_mean_exp(edges[:-1], shares / tolerance))
    if isinstance(attitude, QuadraticUtility):
        moments = LayerMoments.of(Exposure(loss), edges)
        mean, sd = moments.means(shares[:, None]).sum(), math.sqrt(moments.variances(shares[:, None])[0])
        if math.isinf(sd):
            return Burden.certain(attitude, math.inf)
        return Burden.of(attitude, fixed + np.array([mean - sd, mean + sd]), np.log([0.5, 0.5]))
    if shares[-1] and math.isinf(loss.highest):
        return Burden.certain(attitude, attitude.cost(loss))  # infinite, or refused
    amounts, logs = loss.outcomes(edges[1:-1])
    # The largest loss may have no weight in the rule, but must still leave the member some wealth.
    amounts, logs = np.append(amounts, min(loss.highest, 1e300)), np.append(logs, -1e300)
    layer = np.searchsorted(edges, amounts, side="right") - 1
    below = fixed + np.append(0.0, (np.diff(edges[:-1]) * shares[:-1]).cumsum())
    return Burden.of(attitude, below[layer] + shares[layer] * (amounts - edges[layer]), logs)


def costs_of(burdens: Sequence[Burden]) -> Floats:
    return np.array([burden.cost for burden in burdens])


def alone(attitudes: Sequence[Attitude], portfolio: Portfolio) -> Floats:
    """Each member's cost of bearing its own loss."""
    if isinstance(portfolio, Scenarios) and portfolio.probabilities is None:
        # A marginal would sort each column, for every bootstrap sample.
        logs = np.full(len(portfolio.block), -math.log(len(portfolio.block)))
        columns = zip(attitudes, portfolio.block.T, strict=True)
        return np.array([attitude.certainty_equivalent(column, logs) for attitude, column in columns])
    with blaming("losses"):
        return np.array([attitude.cost(portfolio.marginal(i)) for i, attitude in enumerate(attitudes)])


def pro_rata(fair: FairPool) -> LayerTable:
    """Everybody pays the same share of every loss: its share of the premium."""
    return LayerTable.of(fair.pool.names, [0, np.inf], [fair.premiums / fair.premiums.sum()])


def conditional_mean(attitudes: Sequence[Attitude], portfolio: Portfolio) -> list[float | None]:
    """Each member's cost if it pays its expected loss given the total.

    None where that cost turns on losses too rare to compute.
    """
    if isinstance(portfolio, Independent) and not listable(portfolio.losses, portfolio.total()):
        return _conditional_mean_on_grids(attitudes, portfolio)
    totals, probabilities, means = portfolio.conditional_means()
    if not portfolio.independent and len(totals) >= _LONG_LISTING:
        means = _banded(totals, probabilities, means)
    means, logs = means[probabilities > 0], np.log(probabilities[probabilities > 0])
    return [attitude.certainty_equivalent(means[:, i], logs) for i, attitude in enumerate(attitudes)]


def _conditional_mean_on_grids(attitudes: Sequence[Attitude], portfolio: Independent) -> list[float | None]:
    """Goes further into the tail until each member's cost stops moving."""
    losses, total = portfolio.losses, portfolio.total()
    found: dict[int, float | None] = {}
    for i, (attitude, loss) in enumerate(zip(attitudes, losses, strict=True)):
        if math.isinf(loss.highest) and math.isinf(attitude.cost(loss)):
            # Far out, the one member with the heaviest tail pays nearly all, as it would alone.
            heaviest = all(other.tail_rate > loss.tail_rate for j, other in enumerate(losses) if j != i)
            found[i] = math.inf if heaviest else None
    before = np.full(len(losses), math.nan)
    with suppress(AccuracyError):
        for tilt, logs, means in tilted_conditional_means(losses, total):
            body = means.sum(axis=1) <= 0.8 * means.sum(axis=1).max()
            for i in set(range(len(losses))) - set(found):
                cost = attitudes[i].certainty_equivalent(means[:, i], logs)
                if not tilt:
                    before[i] = attitudes[i].certainty_equivalent(means[body, i], logs[body])
                # With no tilt to go by, a cost stands unless the grid's last fifth moves it.
                if math.isclose(cost, before[i], rel_tol=1e-4 if tilt or not total.tail_rate else 1e-6):
                    found[i] = cost
                before[i] = cost
            if len(found) == len(losses):
                break
    return [found.get(i) for i in range(len(losses))]


def _banded(totals: Floats, probabilities: Floats, means: Floats) -> Floats:
    """Each total shared as all those near it are, in about √n bands of √n.

    In a sample hardly two totals are equal, so the exact conditional mean would share nothing. Banding keeps
    each member's expected payment, and payments still add up to the total.
    """
    band = np.arange(len(totals)) * math.isqrt(len(totals)) // len(totals)
    sums = np.add.reduceat(probabilities[:, None] * means, np.flatnonzero(np.diff(band, prepend=-1)))
    return totals[:, None] * (sums / sums.sum(axis=1, keepdims=True))[band]


def gains(before: Floats, after: Floats) -> list[float | None]:
    """How much lower each cost is after. None where both are infinite; 0 where only round-off parts them."""
    return [
        None if math.isinf(a) and math.isinf(b) else 0.0 if math.isclose(a, b, rel_tol=1e-11) else a - b
        for a, b in zip(before.tolist(), after.tolist(), strict=True)
    ]
