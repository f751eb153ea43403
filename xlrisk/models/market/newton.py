"""Conditions (5) and (6) solved together, for losses with few outcomes each, by Newton's method.

The unknowns are each insured's net receipt (indemnity less premium) at each of its outcomes, and its weight.
The insureds meet only in the sum of their summaries, so a step costs one small solve for each and one more.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from xlrisk.arrays import Floats
from xlrisk.errors import AccuracyError
from xlrisk.losses.numerics import log_sum_and_shares
from xlrisk.models.attitudes import Attitude, PowerUtility, QuadraticUtility
from xlrisk.models.market.insurer import ExponentialMixture, Insurer, Linear, reach
from xlrisk.roots import solve_increasing

SOFTNESS = 1e-9
"""How far, as a share of its wealth, the wall at an insurer's last penny may give."""
_MOST_HALVINGS = 200
_BLOCK = 400  # outcomes worked on at once, which with all their terms still fit the processor's cache


@dataclass(frozen=True, eq=False)
class Buyer:
    attitude: Attitude
    amounts: Floats
    log_probabilities: Floats
    log_weight: float | None
    """ln δ of a Pareto-optimal contract. None asks for the weight at which the premium is the market's."""


@dataclass(frozen=True, eq=False)
class State:
    """A set of contracts. Gaps and margin are kept apart from the tops: they can be far below a rounding."""

    insurer: Insurer
    buyers: Sequence[Buyer]
    tops: Floats
    """Each insured's net receipt at its largest loss."""
    gaps: Sequence[Floats]
    log_weights: Floats
    margin: float

    @cached_property
    def payments(self) -> list[Floats]:
        return [b.amounts - top + g for b, top, g in zip(self.buyers, self.tops, self.gaps, strict=True)]

    @cached_property
    def blocks(self) -> list[list[int]]:
        """The insureds in groups with equally many outcomes. Few outcomes cost less than a call of numpy."""
        alike = defaultdict(list)
        for j, gaps in enumerate(self.gaps):
            alike[len(gaps)].append(j)
        return [
            members[start : start + size]
            for count, members in alike.items()
            for size in [max(_BLOCK // count, 1)]
            for start in range(0, len(members), size)
        ]

    @cached_property
    def _stacked(self) -> list[tuple[Floats, Floats, Floats, Floats]]:
        """For each block, a row for each insured: gaps, log probabilities, summaries and their slopes."""
        found = []
        for block in self.blocks:
            gaps = np.array([self.gaps[j] for j in block])
            logs = np.array([self.buyers[j].log_probabilities for j in block])
            found.append((gaps, logs, *self.insurer.summary(gaps, logs)))
        return found

    @cached_property
    def summaries(self) -> Floats:
        stacked = np.concatenate([summaries for _, _, summaries, _ in self._stacked])
        return stacked[np.argsort(np.concatenate(self.blocks))]

    @cached_property
    def total(self) -> Floats:
        return self.summaries.sum(axis=0)

    @property
    def level(self) -> float:
        """ln E[u'] of the insurer."""
        return float(self.insurer.log_marginal(np.asarray(self.margin), self.total)[0])

    def given(self, index: int | NDArray[np.intp], gaps: Floats) -> tuple[Floats, Floats, Floats]:
        """ln E[u' | one insured's gap] of the insurer, with its derivatives."""
        return self.insurer.log_marginal(self.margin + gaps, self.total - self.summaries[index])

    def gaps_at(self, index: int, amounts: Floats) -> Floats:
        """One insured's gaps at any losses, once they are solved at its own outcomes."""
        solved, known, found = self.buyers[index].amounts, self.gaps[index], []
        for x in np.array_split(amounts, len(amounts) // 2000 + 1):
            # The indemnity rises with the loss, but more slowly, so the known outcomes bracket it.
            above = np.minimum(np.searchsorted(solved, x), len(known) - 1)
            below = np.maximum(np.searchsorted(solved, x, side="right") - 1, 0)
            low = known[above] - np.maximum(x - solved[-1], 0)
            high = known[below] + np.maximum(solved[0] - x, 0)
            found.append(self._balancing(index, x, low, high, np.interp(x, solved, known)))
        return np.concatenate(found)

    def amounts_at(self, index: int, gaps: Floats) -> Floats:
        """The losses at which one insured has these gaps."""
        paid = self.buyers[index].attitude.payment(self.given(index, gaps)[0] - self.log_weights[index])
        return paid + self.tops[index] - gaps

    def _balancing(self, index: int, amounts: Floats, low: Floats, high: Floats, guess: Floats) -> Floats:
        """The gaps at which one insured's marginal utility and the insurer's are in their ratio.

        The insurer's is dear, and brings its slope with it. So this is Newton's method on the gaps that are
        still open, which halves the bracket where the steps have stopped paying.
        """
        attitude, kept = self.buyers[index].attitude, amounts - self.tops[index]
        found = np.clip(guess, low, high)
        open_ = np.flatnonzero(low < high)
        gaps, low, high, before = found[open_], low[open_], high[open_], np.inf
        for _ in range(_MOST_HALVINGS):
            if not open_.size:
                break
            theirs, slopes, _ = self.given(index, gaps)
            with np.errstate(all="ignore"):
                paid = kept[open_] + gaps
                excess = attitude.log_marginal(paid) - theirs + self.log_weights[index]
                ahead = gaps - excess / (slopes + 1 / attitude.tolerance_at(paid))
            low, high = np.where(excess < 0, gaps, low), np.where(excess < 0, high, gaps)
            size, middle = np.abs(excess), (low + high) / 2
            ahead = np.clip(ahead, low, high)
            met = (size < 1e-12) | ((ahead == gaps) & np.isfinite(excess))
            # From below, steps up the wall are short but sure.
            trusted = met | (size < 0.9 * before) | ((excess < 0) & (ahead < high))
            found[open_] = np.where(trusted, ahead, middle)
            left = ~met & (low < middle) & (middle < high)
            open_, low, high, before = open_[left], low[left], high[left], size[left]
            gaps = found[open_]
        return found

    def rebalanced(self, before: "State") -> "State":
        """With each gap that a step took through the wall put where the wall stops it instead."""
        through = [now < then / 10 for now, then in zip(self.gaps, before.gaps, strict=True)]
        if not (self.insurer.wealth and np.concatenate(through).any()):
            return self
        gaps = [np.where(*each) for each in zip(through, before.gaps, self.gaps, strict=True)]
        held = replace(self, gaps=gaps).held_to(before.level + min(before.error, 0.05))
        gaps = [each.copy() for each in gaps]
        for j, chosen in enumerate(through):
            if chosen.any():
                high = gaps[j][chosen]
                gaps[j][chosen] = held._balancing(j, self.buyers[j].amounts[chosen], 0 * high, high, 0 * high)
        return replace(held, gaps=gaps)

    @cached_property
    def equations(self) -> list[tuple[Floats, Floats, Floats, Floats]] | None:
        """For each block its errors, and the parts of their derivative. None if a utility has no value."""
        found = []
        for block, (gaps, logs, _, _) in zip(self.blocks, self._stacked, strict=True):
            pairs = [(self.buyers[j].attitude, self.payments[j]) for j in block]
            own = np.array([attitude.log_marginal(paid) for attitude, paid in pairs])
            theirs, slopes, by_others = self.given(np.array(block)[:, None], gaps)
            if not (np.isfinite(own).all() and np.isfinite(theirs).all()):
                return None
            aversions = 1 / np.array([attitude.tolerance_at(paid) for attitude, paid in pairs])
            prices = log_sum_and_shares(logs + own)[1]
            receipts, weights = self.tops[block, None] - gaps, self.log_weights[block, None]
            worth, unit = ((prices * each).sum(axis=1, keepdims=True) for each in (receipts, aversions))
            if self.buyers[0].log_weight is None:
                last = worth * unit
            else:
                last = weights - np.array([[self.buyers[j].log_weight] for j in block])
            budget = unit * prices * (1 - (receipts - worth) * aversions)
            found.append((np.hstack([theirs - own - weights, last]), slopes + aversions, by_others, budget))
        return found

    @cached_property
    def error(self) -> float:
        if self.equations is None:
            return math.inf
        return math.sqrt(np.mean(np.concatenate([errors.ravel() for errors, *_ in self.equations]) ** 2))

    def step(self) -> tuple[list[Floats], float]:
        """Newton's change to each insured's receipts and, last, its log weight; and that of the level."""
        assert self.equations is not None
        responses, size = [], len(self.total)
        coupling = np.c_[np.zeros(size), np.eye(size)]
        for (errors, diagonal, by_others, budget), (*_, by_own) in zip(
            self.equations, self._stacked, strict=True
        ):
            members, count = diagonal.shape
            matrix = np.zeros((members, count + 1, count + 1))
            matrix[:, :-1, :-1] = -(by_others @ by_own.mT)
            matrix[:, np.arange(count), np.arange(count)] += diagonal
            matrix[:, :-1, -1] = -1
            if self.buyers[0].log_weight is None:
                matrix[:, -1, :-1] = budget
            else:
                matrix[:, -1, -1] = 1
            causes = np.zeros((members, count + 1, size + 1))
            causes[..., 0], causes[:, :-1, 1:] = errors, by_others
            responses.append(np.linalg.solve(matrix, causes))
            coupling += by_own.reshape(-1, size).T @ responses[-1][:, :-1].reshape(-1, size + 1)
        change = np.linalg.solve(coupling[:, 1:], -coupling[:, 0])
        by_total = self.insurer.log_marginal(np.asarray(self.margin), self.total)[2]
        changes = [row for response in responses for row in -(response @ np.append(1, change))]
        return [changes[place] for place in np.argsort(np.concatenate(self.blocks))], float(by_total @ change)

    def moved(self, changes: Sequence[Floats], part: float) -> "State":
        tops = part * np.array([change[-2] for change in changes])
        return replace(
            self,
            tops=self.tops + tops,
            gaps=[g + part * (c[-2] - c[:-1]) for g, c in zip(self.gaps, changes, strict=True)],
            log_weights=self.log_weights + part * np.array([change[-1] for change in changes]),
            margin=self.margin - math.fsum(tops),
        )

    def held_to(self, level: float) -> "State":
        """With premiums raised just enough to bring the level down, if a step ran into the wall."""
        if not self.insurer.wealth:
            return self
        extra = 0.0
        for _ in range(50):
            # The level is convex in the margin, so Newton's steps never overshoot.
            now, slope, _ = self.insurer.log_marginal(np.asarray(self.margin + extra), self.total)
            if now < level + 1e-4:
                break
            extra += float((now - level) / slope)
        return self.dearer(extra) if extra else self

    def dearer(self, extra: float) -> "State":
        """With `extra` added to the premiums, in proportion to the insureds' risk tolerances."""
        pairs = zip(self.buyers, self.payments, strict=True)
        room = np.abs([buyer.attitude.tolerance_at(paid[-1]) for buyer, paid in pairs])
        return replace(self, tops=self.tops - extra * room / room.sum(), margin=self.margin + extra)


def settled(state: State, goal: float, steps: int) -> tuple[State, int]:
    """The state after damped Newton steps towards an error of `goal`, and how many it took."""
    for taken in range(steps):
        if state.error <= goal or math.isinf(state.error):
            return state, taken
        try:
            changes, rise = state.step()
        except np.linalg.LinAlgError:
            break
        for part in 0.5 ** np.arange(1 if state.error < 1e-11 else 8 if steps < 20 else 40):
            trial = state.moved(changes, part).rebalanced(state)
            trial = trial.held_to(state.level + part * rise + min(state.error, 0.05))
            if trial.error < (1 - part / 100) * state.error:
                state = trial
                break
        else:
            break
    return state, steps


def solve(insurer: Attitude, buyers: Sequence[Buyer]) -> State:
    """The contracts, from a start at which the insurer's risk tolerance is constant."""
    tolerance = float(insurer.tolerance_at(0.0))
    state = _start(tolerance, buyers)
    if isinstance(insurer, QuadraticUtility):
        state = replace(state, insurer=Linear(tolerance))
    state = settled(state, 1e-14, 200)[0]
    if isinstance(insurer, PowerUtility) and state.error < 1e-3:
        state = _steepened(state, insurer)
    return _converged(state)


def resumed(insurer: Attitude, state: State, buyers: Sequence[Buyer]) -> State:
    """The contracts for the same losses in finer detail, starting from those that are known."""
    gaps = [state.gaps_at(j, buyer.amounts) for j, buyer in enumerate(buyers)]
    finer = replace(state, buyers=buyers, gaps=gaps)
    if isinstance(state.insurer, ExponentialMixture) and state.insurer.wealth and state.margin < 0:
        finer = finer.dearer((_wall(finer) - _wall(state)) / state.insurer.aversions[0])
    finer = settled(finer.held_to(state.level + 0.01), 1e-14, 19)[0]
    return finer if finer.error < 1e-10 else solve(insurer, buyers)


def _converged(state: State) -> State:
    state = settled(state, 1e-14, 19)[0]
    if not state.error < 1e-7:
        raise AccuracyError(
            "No contracts could be found that suit every party. The losses may be too large for the parties' "
            "wealth or risk tolerance: check that all are in one unit, and set limits on the largest losses."
        )
    return state


def _start(tolerance: float, buyers: Sequence[Buyer]) -> State:
    """Each insured alone with an exponential insurer, at a weight that makes the premium about right."""
    receipts, log_weights = zip(*(_alone(tolerance, buyer) for buyer in buyers), strict=True)
    tops = np.array([each[-1] for each in receipts])
    gaps = [each[-1] - each for each in receipts]
    return State(
        ExponentialMixture.exponential(tolerance), buyers, tops, gaps, np.array(log_weights), -math.fsum(tops)
    )


def _alone(tolerance: float, buyer: Buyer) -> tuple[Floats, float]:
    x, attitude = buyer.amounts, buyer.attitude
    mean = min(float(np.exp(buyer.log_probabilities) @ x), 0.99 * attitude.ceiling)
    at_mean = float(attitude.log_marginal(mean))
    own = solve_increasing(
        lambda own: attitude.payment(own) + tolerance * (own - at_mean),
        x,
        at_mean + np.minimum(x - mean, 0) / tolerance,
        at_mean + np.maximum(x - mean, 0) / tolerance,
    )
    return x - np.minimum(attitude.payment(own), attitude.ceiling * (1 - 1e-9)), -at_mean


def _steepened(start: State, insurer: PowerUtility) -> State:
    """Follow the contracts as ever steeper terms join the mixture, until the rest would change nothing.

    Near the wall the path is straight in 1 / steepness, so each stage starts from a secant in that.
    """
    wealth, needed = insurer.wealth, reach(insurer.aversion)
    richest = 2 * (
        wealth + sum(buyer.amounts[-1] for buyer in start.buyers) + float(np.abs(start.tops).sum())
    )
    state, before = replace(start, margin=start.margin + wealth), None
    steepness, earlier, level = insurer.aversion / wealth, 0.0, start.level
    stride = 2 * needed / (steepness * state.margin) if state.margin > wealth / 10 else 2.0
    for _ in range(400):
        steeper = steepness * stride
        trial = replace(state, insurer=ExponentialMixture.power(wealth, insurer.aversion, steeper, richest))
        if before is not None:
            trial = _ahead(trial, before, (1 - 1 / stride) / (steepness / earlier - 1), stride)
        if state.margin < 0 and steepness * wealth > needed:
            trial = trial.dearer((_wall(trial) - _wall(state)) / steeper)
        trial = trial.held_to(level)
        # A long stride that starts so far off has met the wall, and would use up its steps in vain.
        hopeless = earlier and stride > 3 and trial.error > 1
        trial, steps = settled(trial, 1e-3, 0 if hopeless else 12 if earlier else 30)
        if trial.error > 1e-3:
            stride = math.sqrt(stride)
            if stride < 1.002:
                break
            continue
        before, earlier = (state if earlier else None), steepness
        state, steepness, level = trial, steeper, trial.level
        if state.margin * steepness > needed or max(-state.margin, needed / steepness) < SOFTNESS * wealth:
            return state
        stride = min(stride ** (2 if steps <= 3 else 1.3 if steps <= 6 else 1), 30)
    return replace(state, log_weights=np.full(len(state.tops), np.inf))


def _wall(state: State) -> float:
    """ln of the steepest term of the insurer's E[u'], which tends to a constant along the path."""
    assert isinstance(state.insurer, ExponentialMixture)
    return float((state.insurer.log_weights + state.total - state.margin * state.insurer.aversions)[0])


def _ahead(state: State, before: State, part: float, stride: float) -> State:
    pairs = zip(state.gaps, before.gaps, strict=True)
    return replace(
        state,
        tops=state.tops + part * (state.tops - before.tops),
        gaps=[np.maximum(now + part * (now - then), now / stride) for now, then in pairs],
        log_weights=state.log_weights + part * (state.log_weights - before.log_weights),
        margin=state.margin + part * (state.margin - before.margin),
    )
