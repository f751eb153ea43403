"""The amounts of a sum that have a probability of their own, found exactly and apart from any grid."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from xlrisk.arrays import Floats
from xlrisk.losses.base import Loss
from xlrisk.losses.families.counts import Count
from xlrisk.losses.families.discrete import Discrete
from xlrisk.losses.numerics import merged, suffix_sums, tidied
from xlrisk.losses.sums.fourier import Memo, Repeated, Term

Atoms = tuple[Floats, Floats]

_LEAST_LOG_MASS = math.log(1e-16)
_MOST_CLAIMS = 2000
_ZERO = Discrete([0.0])


@dataclass(frozen=True, eq=False)
class AtomicPart:
    """An event with the chance exp(log_mass), given which the sum is `term` and takes `amounts` only."""

    log_mass: float
    term: Term
    amounts: Floats
    chances: Floats


@dataclass(frozen=True, eq=False)
class _Few:
    """A claim count cut off where listing the sums of more claims would take too long."""

    chances: Floats
    mean: float = math.nan
    variance: float = math.nan

    def log_pgf(self, u: Any) -> Any:
        total = 0 * u
        for beyond in suffix_sums(self.chances)[-2:0:-1]:
            total = total * (1 + u) + beyond
        return special.log1p(total * u)


def added(first: Atoms, second: Atoms, least: float = 0.0) -> Atoms:
    """The atoms of a sum of two, without those less likely than `least`."""
    chances = np.outer(first[1], second[1]).ravel()
    kept = chances > least
    return merged(np.add.outer(first[0], second[0]).ravel()[kept], chances[kept], 1e-14)


def atomic_part(term: Term, budget: int, memo: Memo) -> AtomicPart | None:
    """As many of the atoms as can be listed with about `budget` additions."""
    if (term, "atoms") in memo:
        return memo[term, "atoms"]
    if isinstance(term, tuple):
        part = _of_sum([atomic_part(item, budget, memo) for item in term], budget)
    elif isinstance(term, Repeated):
        assert isinstance(term.count, Count)
        part = _of_compound(term.count, atomic_part(term.term, budget, memo), budget)
    else:
        part = _of_loss(term)
    if part is not None and not part.log_mass > _LEAST_LOG_MASS:
        part = None
    if not isinstance(term, tuple):
        memo[term, "atoms"] = part
    return part


def _nothing(log_mass: float) -> AtomicPart:
    return AtomicPart(log_mass, _ZERO, *_ZERO.atoms())


def _of_loss(loss: Loss) -> AtomicPart | None:
    amounts, chances = loss.atoms()
    if isinstance(loss, Discrete):
        return AtomicPart(0.0, loss, amounts, chances)
    if not (mass := float(chances.sum())):
        return None
    rest = max(float(loss.sf(0.0) - chances[amounts > 0].sum()), 0.0)
    given = Discrete.weighted(amounts, chances)
    return AtomicPart(math.log(mass) if mass < 0.5 else math.log1p(-rest), given, *given.atoms())


def _of_sum(parts: list[AtomicPart | None], budget: int) -> AtomicPart | None:
    found = [part for part in parts if part is not None]
    log_mass = sum(part.log_mass for part in found)
    if len(found) < len(parts) or log_mass < _LEAST_LOG_MASS:
        return None
    atoms = _ZERO.atoms()
    terms: list[Term] = []
    for part in sorted(found, key=lambda part: len(part.amounts)):
        if not part.amounts[-1]:
            continue
        if not terms or len(atoms[0]) * len(part.amounts) <= budget:
            atoms = added(atoms, (part.amounts, part.chances), 1e-18 / math.exp(log_mass))
            terms.append(part.term)
            if not len(atoms[0]):  # each is too unlikely to list
                return None
        elif part.amounts[0] == 0:  # only the outcomes in which this part has no loss are listed
            log_mass += math.log(part.chances[0])
        else:
            return None
    return AtomicPart(log_mass, tuple(terms), tidied(atoms[0]), atoms[1]) if terms else _nothing(log_mass)


def _of_compound(count: Count, claim: AtomicPart | None, budget: int) -> AtomicPart | None:
    if claim is None:
        return _nothing(float(count.log_pgf(-1.0)))
    log_mass = count.cgf(claim.log_mass)
    if not claim.amounts[-1] or log_mass < _LEAST_LOG_MASS:
        return _nothing(log_mass)
    count, term, atoms = count.tilted(claim.log_mass), claim.term, (claim.amounts, claim.chances)
    if isinstance(term, Discrete) and term.lowest == 0:
        count = count.thinned(float(term.sf(0.0)))
        term = Discrete.weighted(term.values[1:], term.probabilities[1:])
        atoms = term.atoms()
    weights = count.pmf(np.arange(_MOST_CLAIMS + 1.0))
    beyond = suffix_sums(weights)[1:] + (0.0 if weights.sum() > 1 - 1e-11 else 1.0)
    least = 1e-18 * min(count.mean, 1.0) / math.exp(log_mass)
    powers = [_ZERO.atoms(), atoms]
    while beyond[len(powers) - 1] > least and len(powers) <= _MOST_CLAIMS:
        budget -= len(powers[-1][0]) * len(atoms[0])
        if budget < 0:
            break
        powers.append(added(powers[-1], atoms, min(least / beyond[len(powers) - 1], 1e-9)))
    weights, left_out = weights[: len(powers)], float(beyond[len(powers) - 1])
    if not (listed := float(weights.sum())):
        return None
    amounts = np.concatenate([power[0] for power in powers])
    chances = np.concatenate(
        [weight / listed * power[1] for weight, power in zip(weights, powers, strict=True)]
    )
    if not (chances > least).any():
        return None
    amounts, chances = merged(amounts[chances > least], chances[chances > least], 1e-14)
    if left_out <= least:
        return AtomicPart(log_mass, Repeated(count, term), tidied(amounts), chances)
    log_mass += math.log1p(-left_out) if left_out < 0.5 else math.log(listed)
    return AtomicPart(log_mass, Repeated(_Few(weights / listed), term), tidied(amounts), chances)
