"""A sharing rule as edges and shares: the few layers of a treaty, or many that follow its curves."""

import math

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.losses import Discrete, Loss
from xlrisk.models.fairporex.rule import Rule

CLOSENESS = 5e-7
_MOST_LISTED = 20_000
_SLIVER = 1e-10


def mean_layers(rule: Rule, priced: Loss | None, premiums: Floats) -> tuple[Floats, Floats]:
    """The rule's layers from a loss of 0, without those that only round-off keeps apart, as in a tie."""
    shares = rule.start.shares if rule.members.linear else _mean_shares(rule, priced)
    bottoms, tops = np.maximum(rule.bottoms, 0), np.maximum(rule.tops, 0)
    if bottoms[0] > 0:
        bottoms, tops = np.append(0.0, bottoms), np.append(bottoms[0], tops)
        shares = np.vstack([rule.shares_of_floors, shares])
    widths = tops - bottoms
    stakes = np.minimum(widths, 1e200) * (shares / premiums).max(axis=1)
    kept = (stakes > _SLIVER) & (widths > 1e-14 * bottoms)
    return np.concatenate([[0.0], tops[kept][:-1], tops[-1:]]), shares[kept]


def _mean_shares(rule: Rule, priced: Loss | None) -> Floats:
    """Each member's part of the premium of each layer; of its width, for a layer that no loss reaches."""
    starts = np.where(rule.bottoms[:, None] < 0, rule.payments(np.zeros(1)), rule.start.payments)
    capacities = rule.members.capacities
    top = capacities if math.isfinite(rule.tops[-1]) else starts[-1] + rule.start.shares[-1]
    whole = np.maximum(np.diff(np.vstack([starts, top]), axis=0), 0) * rule.active
    if priced is None:
        return whole / np.maximum(whole.sum(axis=1, keepdims=True), 1e-300)
    amounts, logs = rule.outcomes(priced)
    chances, layer = np.exp(logs), rule.layer_of(amounts)
    inside = np.bincount(layer, chances, len(starts))
    paid = whole * np.append(inside[:0:-1].cumsum()[::-1], 0.0)[:, None]
    for part in rule.batches(len(amounts)):
        within = np.maximum(rule.payments(amounts[part]) - starts[layer[part]], 0)
        firsts = np.flatnonzero(np.diff(layer[part], prepend=-1))
        paid[layer[part][firsts]] += np.add.reduceat(chances[part, None] * within, firsts)
    paid *= rule.active
    paid = np.where(paid.any(axis=1, keepdims=True), paid, whole)
    return paid / np.maximum(paid.sum(axis=1, keepdims=True), 1e-300)


def chords(rule: Rule, knots: Floats, premiums: Floats, tolerance: float) -> tuple[Floats, Floats]:
    """Straight lines between exact payments, at `knots` and wherever else is needed.

    Half-way along, none misses by more than `tolerance` of the member's payment plus its premium.
    """
    knots = np.unique(knots)
    paid, rough = rule.payments(knots), np.arange(len(knots) - 1)
    while len(rough):
        middles = (knots[rough] + knots[rough + 1]) / 2
        exact = rule.payments(middles)
        missed = np.abs(exact - (paid[rough] + paid[rough + 1]) / 2) - 1e-13 * middles[:, None]
        split = (missed > tolerance * (exact + premiums)).any(axis=1) & (middles > knots[rough])
        split &= middles < knots[rough + 1]
        knots = np.insert(knots, rough[split] + 1, middles[split])
        paid = np.insert(paid, rough[split] + 1, exact[split], axis=0)
        first = rough[split] + np.arange(split.sum())
        rough = np.column_stack([first, first + 1]).ravel()
    return knots, np.maximum(np.diff(paid, axis=0), 0) / np.diff(knots)[:, None]


def following(rule: Rule, loss: Loss, premiums: Floats) -> tuple[Floats, Floats]:
    """Layers that give the exact payments on each outcome of a listing, and else come within `CLOSENESS`."""
    listed = isinstance(loss, Discrete) and len(loss.values) <= _MOST_LISTED
    far = loss.highest if math.isfinite(loss.highest) else min(float(loss.isf(1e-60)), 1e30 * loss.mean)
    knots = np.concatenate([[0.0, far], rule.breaks[rule.breaks < far], loss.atoms()[0] if listed else []])
    edges, shares = chords(rule, knots, premiums, math.inf if listed else CLOSENESS)
    # Past any loss that can be expected only each member's limit matters, so the rule's own edges are enough.
    beyond = np.append(far, rule.bottoms[rule.bottoms > far])
    closed = math.isfinite(rule.tops[-1])
    beyond = np.append(beyond, max(rule.tops[-1] if closed else rule.breaks.max(initial=0), beyond[-1]))
    tops, rest = chords(rule, beyond, premiums, math.inf)
    edges, shares = np.append(edges, tops[1:]), np.vstack([shares, rest])
    if closed:
        return edges, shares
    return np.append(edges, np.inf), np.vstack([shares, _final_shares(rule)])


def _final_shares(rule: Rule) -> Floats:
    """The shares of an ever larger loss, which in the end goes to those whose tolerance grows fastest."""
    members = rule.members
    unbounded = np.isinf(members.capacities)
    fastest = unbounded & (members.cautiousness == members.cautiousness[unbounded].max())
    tolerances = np.where(fastest, np.maximum(rule.start.tolerances[-1], members.tolerance), 0)
    return tolerances / tolerances.sum()
