"""The weights that make a Pareto-optimal rule fair: section 6 of Bühlmann and Jewell."""

from dataclasses import dataclass

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.losses import Discrete, Loss
from xlrisk.losses.numerics import exponent, suffix_sums
from xlrisk.models.fairporex.members import Members
from xlrisk.models.fairporex.rule import Levels, Rule

_AIM = 1e-12
_ENOUGH = 1e-10  # accepted once round-off stops further progress
_MOST_STEPS = 600
_MOST_TRIALS = 40
_MOST_STRAIN = 600.0
_TIE = 1e-13
_ROUGH_CELLS = 1000
_FEW_MEMBERS = 20  # more have too many layers for interpolation within each to pay


def unfairness(paid: Floats, premiums: Floats) -> float:
    """The largest error in a member's premium, as a part of it, or of a millionth of the pool's if more."""
    return float((np.abs(paid - premiums) / np.maximum(premiums, 1e-6 * premiums.sum())).max())


def fair_rule(members: Members, premiums: Floats, priced: Loss) -> Rule:
    """The rule under which each member's payments have its premium. The caller checks the answer."""
    tolerances = members.tolerances(members.strains(premiums), premiums) if members.curved else None
    if members.floors.any() and not (members.linear and not members.curved):
        weights = Levels(-members.strains(premiums), np.zeros(len(members)))
    else:
        tolerances = members.tolerance if tolerances is None else tolerances
        weights = exponential_weights(tolerances, premiums - members.floors, priced, members.floors.sum())
        weights = weights.plus(-members.lowest)
    rule = Rule(members, weights)
    if members.linear and not members.curved and np.isinf(members.caps).all():
        return rule
    long = isinstance(priced, Discrete) and len(priced.values) > 3 * _ROUGH_CELLS
    if long and not members.linear and (members.others or len(members) > _FEW_MEMBERS):
        assert isinstance(priced, Discrete)
        rule = _newton(rule, premiums, _rough(priced))
    return _newton(rule, premiums, priced)


def _rough(loss: Discrete) -> Discrete:
    """Neighbouring outcomes merged at their mean, fewer of them near the top, to get close cheaply."""
    count = len(loss.values)
    starts = np.unique((count * (1 - np.linspace(1, 0, _ROUGH_CELLS, endpoint=False) ** 2)).astype(int))
    chances = np.add.reduceat(loss.probabilities, starts)
    return Discrete.weighted(np.add.reduceat(loss.probabilities * loss.values, starts) / chances, chances)


def exponential_weights(tolerances: Floats, premiums: Floats, priced: Loss, start: float = 0.0) -> Levels:
    """The closed form. In falling order of q / α, member t attaches at the c that solves

    Premium[(X - c)+] = (q_t / α_t) (α_1 + ... + α_t) + q_(t+1) + ... + q_n.

    With floors, which add up to `start`, each q is what the member pays above its floor: see section 2.4.
    """
    order, ratios, attached, excesses = _in_order(tolerances, premiums)
    apart = ratios[1:] < ratios[:-1] * (1 - _TIE)
    attachments, targets = np.full(len(order), start), excesses[1:][apart]
    attachments[1:][apart] = priced.excess_inverse(targets)
    if start < 0:
        attachments[1:][apart] -= np.maximum(targets - priced.mean, 0)
    widths = np.diff(np.maximum.accumulate(attachments))
    return Levels.climbing(np.append(0.0, widths / attached[:-1]))[np.argsort(order)]


def _in_order(tolerances: Floats, premiums: Floats) -> tuple[np.ndarray, Floats, Floats, Floats]:
    """The order of joining; and as each joins, its q / α, the tolerance so far, and the premium above."""
    order = np.argsort(-premiums / tolerances, kind="stable")
    ratios, attached = (premiums / tolerances)[order], tolerances[order].cumsum()
    return order, ratios, attached, ratios * attached + suffix_sums(premiums[order])[1:]


def exponential_costs(
    tolerances: Floats, premiums: Floats, amounts: Floats, chances: Floats, weights: Floats
) -> Floats | None:
    """The closed form's certainty equivalents without its rule, for those who need thousands of them.

    The ascending `amounts` are priced by `weights`, and `premiums` are in proportion and above 0. None where
    the disutilities are too large to hold.
    """
    above = suffix_sums(suffix_sums(weights)[1:-1] * np.diff(amounts))
    mean = amounts[0] + above[0]
    order, _, attached, excesses = _in_order(tolerances, premiums * (mean / premiums.sum()))
    starts = np.interp(excesses, above[::-1], amounts[::-1]) - np.maximum(excesses - above[0], 0)
    starts[0] = 0.0
    starts = np.maximum.accumulate(starts)
    levels, strains = exponent(starts, 1 / attached, starts), exponent(starts, 1 / attached, amounts)
    if strains[-1] > _MOST_STRAIN:
        return None
    first = np.searchsorted(amounts, starts)
    rises = suffix_sums(chances * np.expm1(strains))[first] - suffix_sums(chances)[first] * np.expm1(levels)
    return tolerances * np.log1p(rises * np.exp(-levels))[np.argsort(order)]


def premiums_paid(rule: Rule, priced: Loss) -> tuple[Floats, Floats]:
    """The premium of each member's payments, and how much each one's rises with each other's weight."""
    members = rule.members
    if members.linear:
        start, shares = rule.start, rule.start.shares
        means = priced.layer_moment(rule.bottoms, rule.tops)
        reached, passed = priced.at_least(rule.bottoms), priced.at_least(rule.tops)
        inside = means - passed * np.where(passed > 0, rule.tops - rule.bottoms, 0)
        tolerance = start.tolerances.sum(axis=1) * (reached - passed) + members.cautiousness[0] * inside
        paid = members.floors + means @ shares
        return paid, (shares.T * np.maximum(tolerance, 0) * (reached > passed)) @ shares
    amounts, logs = rule.outcomes(priced)
    paid, links = np.zeros(len(members)), np.zeros((len(members), len(members)))
    chances = np.exp(logs)
    if len(members) <= _FEW_MEMBERS and (panels := rule.panels(amounts)):
        shared = rule.share(panels.nodes)
        weights, rest = panels.weights(shared.payments, chances)
        paid, links = weights @ shared.payments, (shared.tolerances.T * weights) @ shared.shares
        amounts, chances = amounts[rest], chances[rest]
    for part in rule.chunks(len(amounts)):
        shared = rule.share(amounts[part])
        paid += chances[part] @ shared.payments
        links += (shared.tolerances.T * chances[part]) @ shared.shares
    return paid, np.maximum(links, 0)


@dataclass(frozen=True, eq=False)
class _Trial:
    rule: Rule
    excess: Floats
    """What each pays beyond its premium: the gradient of the concave dual of (5.1)."""
    links: Floats
    error: float

    @classmethod
    def of(cls, rule: Rule, premiums: Floats, priced: Loss) -> "_Trial":
        paid, links = premiums_paid(rule, priced)
        paid, due = paid - rule.members.floors, premiums - rule.members.floors
        fair = due * (paid.sum() / due.sum())
        return cls(rule, paid - fair, links, unfairness(paid, fair))


def _newton(rule: Rule, premiums: Floats, priced: Loss) -> Rule:
    """Newton's method on the dual, in which each member has its own reach.

    The Hessian is singular whenever some members share no outcome with the rest. Adding |excess| / reach to
    its diagonal moves those by their reach, and fades as the answer nears. A reach grows while its member's
    error keeps its sign, so the method finds each member's scale however far apart the tolerances are.
    """
    best = now = _Trial.of(rule, premiums, priced)
    reach = rule.members.strains(
        np.minimum(4 * (premiums - rule.members.floors), 0.99 * rule.members.capacities)
    )
    for _ in range(_MOST_STEPS):
        if best.error < _AIM:
            break
        step = _direction(now, reach)
        new, length = _line_search(now, step, premiums, priced)
        steady = new.excess * now.excess > 0
        reach = np.clip(reach * np.where(steady, 3.0, 0.5) * np.sqrt(length), 1e-30, 1e30)
        if best.error < _ENOUGH and new.error > best.error / 2:
            break
        now, best = new, min(new, best, key=lambda trial: trial.error)
    return best.rule


def _direction(now: _Trial, reach: Floats) -> Floats:
    hessian = -now.links
    np.fill_diagonal(hessian, 0)
    diagonal = -hessian.sum(axis=1) * (1 + 1e-13) + np.abs(now.excess) / reach + 1e-300
    np.fill_diagonal(hessian, diagonal)
    return np.linalg.solve(hessian / diagonal[:, None], now.excess / diagonal)


def _line_search(now: _Trial, step: Floats, premiums: Floats, priced: Loss) -> tuple[_Trial, float]:
    """The whole step, unless the dual falls at its end: then a part of it, near the dual's top."""
    slope = float(now.excess @ step)
    low, high, length = 0.0, 1.0, 1.0
    rising, falling = slope, 0.0
    for attempt in range(_MOST_TRIALS):
        new = _Trial.of(Rule(now.rule.members, now.rule.weights.plus(length * step)), premiums, priced)
        left = float(new.excess @ step)
        whole = attempt == 0 and (left >= 0 or new.error < now.error / 2)
        if whole or not slope > 0 or -0.1 * slope <= left <= 0.7 * slope:
            break
        if left > 0:
            low, rising = length, left
        else:
            high, falling = length, left
        length = low + (high - low) * min(max(rising / (rising - falling), 0.1), 0.7)
    return new, length
