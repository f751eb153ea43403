"""Any mix of risk attitudes: the losses condensed to a few outcomes, ever finer until the checks pass."""

import math
from collections.abc import Iterator

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.errors import AccuracyError, InputError
from xlrisk.losses import Discrete
from xlrisk.models.condensing import condensed
from xlrisk.models.market import newton
from xlrisk.models.market.market import NEAR_RUIN, Contracts, Market, Policy
from xlrisk.models.market.newton import Buyer, State
from xlrisk.wording import amount

_GROUPS = (24, 72, 216)
_IMPOSSIBLE = -1e6  # a log probability below this only marks a place


def numerical_contracts(market: Market, weights: Floats | None) -> Iterator[Contracts]:
    """Contracts of rising accuracy. They end early where the outcomes are few enough to take exactly."""
    log_weights = [None] * len(market.names) if weights is None else np.log(weights).tolist()
    state = None
    for groups in _GROUPS:
        outcomes = [_outcomes(market, j, state) for j in range(len(market.names))]
        buyers = [
            Buyer(market.attitudes[j], *_few(*outcomes[j], groups, state, j), log_weights[j])
            for j in range(len(outcomes))
        ]
        try:
            state = (
                newton.resumed(market.insurer, state, buyers)
                if state
                else newton.solve(market.insurer, buyers)
            )
        except AccuracyError as error:
            raise _explained(market, error) from None
        policies = [_policy(market, state, j, *each) for j, each in enumerate(outcomes)]
        rules = [
            (top - g, b.log_probabilities) for top, g, b in zip(state.tops, state.gaps, buyers, strict=True)
        ]
        yield Contracts(market, policies, state.insurer.gain(rules), weights)
        if all(len(amounts) <= 2 * groups for amounts, _ in outcomes):
            return


def _explained(market: Market, error: InputError) -> InputError:
    for index, (name, attitude, loss) in enumerate(
        zip(market.names, market.attitudes, market.losses, strict=True)
    ):
        if math.isfinite(attitude.ceiling) and loss.highest >= attitude.ceiling:
            return AccuracyError(
                f"No contract was found that {name} can afford: its loss can reach {amount(loss.highest)}, "
                f"and its wealth is {amount(attitude.ceiling)}. Raise its wealth or the insurer's capacity, "
                "or set a lower limit on the loss.",
                "tolerances",
                index,
            )
    return error


def _outcomes(market: Market, index: int, earlier: State | None) -> tuple[Floats, Floats]:
    """The loss's outcomes up to its very largest, with breaks where an earlier answer nears its limit."""
    loss = market.losses[index]
    if isinstance(loss, Discrete):
        amounts, logs = loss.outcomes()
        return amounts[logs > _IMPOSSIBLE], logs[logs > _IMPOSSIBLE]
    breaks = np.zeros(0)
    if earlier is not None and earlier.insurer.wealth:
        breaks = earlier.amounts_at(index, earlier.gaps[index][0] * 0.25 ** np.arange(1, 13))
    steepest = 1 / max(float(each.tolerance_at(0.0)) for each in (market.insurer, market.attitudes[index]))
    amounts, logs = loss.outcomes(breaks, market.joint_aversion(index) or steepest)
    amounts, logs = amounts[logs > _IMPOSSIBLE], logs[logs > _IMPOSSIBLE]
    if amounts[-1] < loss.highest < math.inf:
        # However unlikely, the largest loss must be affordable. It is given a chance too small to matter.
        unlikely = min(logs[-1], 0) - 30 - steepest * (loss.highest - amounts[-1])
        return np.append(amounts, loss.highest), np.append(logs, unlikely)
    return amounts, logs


def _few(
    amounts: Floats, logs: Floats, groups: int, state: State | None, index: int
) -> tuple[Floats, Floats]:
    """At most two outcomes for each group, and the largest. Groups are narrow where anything changes fast."""
    if len(amounts) <= 2 * groups:
        return amounts, logs
    measures = [amounts, np.arange(len(amounts), dtype=float)]
    if state is not None and state.insurer.wealth:
        sample = np.unique(amounts[np.linspace(0, len(amounts) - 1, 2000).astype(int)])
        left = state.gaps_at(index, sample) + max(state.margin, NEAR_RUIN * state.insurer.wealth)
        measures.append(np.maximum.accumulate(np.interp(amounts, sample, -np.log(left))))
    place = sum((each - each[0]) / (each[-1] - each[0] or 1) for each in measures) / len(measures)
    labels = np.append(np.floor(groups * np.asarray(place)[:-1]), -1)
    return condensed(amounts, logs, labels)


def _policy(market: Market, state: State, index: int, amounts: Floats, logs: Floats) -> Policy:
    attitude, loss = market.attitudes[index], market.losses[index]
    at_no_loss = float(state.gaps_at(index, np.zeros(1))[0])
    premium, level, log_weight = at_no_loss - state.tops[index], state.level, state.log_weights[index]

    def at(x: Floats) -> tuple[Floats, Floats]:
        gaps = state.gaps_at(index, x)
        parts = np.array_split(gaps, len(gaps) // 2000 + 1)
        return at_no_loss - gaps, np.concatenate([state.given(index, part)[0] for part in parts]) - level

    indemnities, log_densities = at(amounts)
    aversion = market.joint_aversion(index)
    return Policy(
        float(premium),
        float(np.exp(logs) @ indemnities),
        attitude.certainty_equivalent(premium + amounts - indemnities, logs),
        at_no_loss if math.isfinite(loss.highest) else math.inf,
        float(log_weight),
        amounts,
        logs,
        indemnities,
        log_densities,
        at,
        aversion and aversion * float(market.insurer.tolerance_at(0.0)),
    )
