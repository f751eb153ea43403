"""The company of Borch's model: a premium and a claim total each period, and its owners' discount factor."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from xlrisk.arrays import Floats
from xlrisk.errors import InputError, Problems, caution, warn
from xlrisk.losses import Loss
from xlrisk.parties import checked
from xlrisk.roots import solve_increasing
from xlrisk.wording import amount, percent

_FINEST_LATTICE = 1_000_000
HIGHEST_DISCOUNT = 1 - 1e-8
"""Nearer 1, rounding in a value of some 1 / (1 - v) premiums hides the differences between barriers."""


@dataclass(frozen=True, eq=False)
class Company:
    """Each period it earns `premium` (P) and pays `claims` (X). `discount` (v) is one period's factor.

    The period's *result* is P - X. Capital below `minimum` is ruin, and the owners get none of what is left.
    """

    premium: float
    claims: Loss
    discount: float
    minimum: float = 0.0

    def __post_init__(self) -> None:
        with Problems() as problems:
            with problems.noting():
                checked(self.premium, "premium", "The premium")
            with problems.noting():
                checked(self.minimum, "minimum_capital", "The minimum capital", zero=True)
            if not 0 < self.discount <= HIGHEST_DISCOUNT:
                problems.add(
                    f"The discount factor is {self.discount:.12g}. Enter a number above 0 and below 1 (at "
                    f"most {HIGHEST_DISCOUNT:.8f}): for interest of 5% it is 1 / 1.05, or 0.9524.",
                    "discount",
                )

    @cached_property
    def free(self) -> "Company":
        """The same company with its capital counted from the minimum, which is how every method counts it."""
        return replace(self, minimum=0.0)

    @cached_property
    def atoms(self) -> tuple[Floats, Floats]:
        """The results that have a probability of their own, ascending, and those probabilities."""
        amounts, chances = self.claims.atoms()
        possible = chances > 0
        return (self.premium - amounts[possible])[::-1], chances[possible][::-1]

    @cached_property
    def atom_sums(self) -> tuple[Floats, Floats, Floats]:
        """For each atom, and one past the last: the chance below it, and the chance and gain from it up."""
        results, chances = self.atoms
        above, gains = (np.cumsum(part[::-1])[::-1] for part in (chances, chances * np.maximum(results, 0)))
        return np.append(0, np.cumsum(chances)), np.append(above, 0), np.append(gains, 0)

    @cached_property
    def has_density(self) -> bool:
        return bool(self.atoms[1].sum() < 1 - 1e-12)

    @cached_property
    def has_jumps(self) -> bool:
        """Whether the value jumps as capital grows: it does if some loss has a probability of its own."""
        results, chances = self.atoms
        return bool(chances[results < -self.slack(0)].sum() > 1e-9)

    @cached_property
    def can_fail(self) -> bool:
        return self.claims.highest > self.premium + self.slack(0)

    @cached_property
    def can_gain(self) -> bool:
        return self.claims.lowest < self.premium - self.slack(0)

    def slack(self, reach: float) -> float:
        """Amounts up to `reach` that differ by less than this are equal, as 0.1 + 0.2 and 0.3 are."""
        return 1e-12 * (self.premium + reach)

    def surplus(self, funds: Floats | float) -> Floats:
        """E[(funds - X)+]: what is left of `funds` after a period's claims."""
        funds = np.maximum(funds, 0.0)
        return np.maximum(funds - self.claims.lev(funds), 0.0)

    def swing(self, reach: float) -> float:
        """The mean size of a period's result, counting a loss only up to `reach`."""
        loss = self.claims.layer_moment(self.premium, self.premium + reach)
        return float(self.surplus(self.premium) + loss)

    @cached_property
    def ceiling(self) -> float:
        """The u that solves u = v E[(u + P - X)+]. No policy is worth more where it stops paying out.

        So no best barrier or band lies above u less the most that a barrier adds to its own capital.
        """
        v = self.discount
        most = v * float(self.surplus(self.premium)) / (1 - v)

        def gap(u: Floats) -> Floats:
            return (1 - v) * u - v * (self.premium - self.claims.lev(u + self.premium))

        return float(solve_increasing(gap, 0.0, 0.0, most))

    def span(self, reach: float) -> float | None:
        """The widest step of which all results up to `reach` in size are multiples, or None.

        Larger results do not matter: they ruin the company or carry it past a barrier at `reach`.
        """
        slack = self.slack(reach)
        if reach <= slack:
            return self.premium
        if self.has_density:
            return None
        sizes = np.abs(self.atoms[0])
        sizes = sizes[(sizes > slack) & (sizes <= reach + slack)]
        if not sizes.size:
            return 2 * reach
        largest, parts = float(sizes.max()), 1
        while parts <= _FINEST_LATTICE:
            steps = sizes * (parts / largest)
            odd = np.abs(steps - np.rint(steps)) * (largest / parts) > slack / 100
            if not odd.any():
                return largest / parts
            finer = Fraction(float(steps[odd][0])).limit_denominator(_FINEST_LATTICE // parts).denominator
            if finer == 1:
                break
            parts *= finer
        return None

    def warn_of_slips(self) -> None:
        """Warn of inputs that are valid but are more likely a slip, or that change the model's meaning."""
        mean = self.claims.mean
        if math.isinf(mean):
            warn(
                caution(
                    "The mean claim is infinite. The dividends have a value only because the owners do not "
                    "pay for ruin. Set a limit on the claims, as in limit(loss, at=...).",
                    "The claims as modelled have no finite average, so no premium would cover them.",
                    grave=True,
                )
            )
        elif self.premium <= mean + self.slack(0):
            warn(
                caution(
                    f"The premium of {amount(self.premium)} does not exceed the mean claims of "
                    f"{amount(mean)}. The dividends come from capital and luck, not from profit. Check that "
                    "both are for one period and in one unit.",
                    "The premium does not cover the average claims. Dividends would come from capital and "
                    "luck, not from profit.",
                    grave=True,
                )
            )
        elif self.premium > 20 * mean:
            warn(
                f"The premium of {amount(self.premium)} is over 20 times the mean claims of {amount(mean)}. "
                "Check that the claims are a whole period's total, in the premium's unit."
            )
        if self.discount < 0.5:
            warn(
                f"A discount factor of {self.discount:.4g} means interest of "
                f"{percent(1 / self.discount - 1)} a period. For 5%, the factor is 0.9524."
            )


def above_minimum(amounts: ArrayLike, argument: str, minimum: float) -> Floats:
    """A capital or a barrier, less the minimum capital. One that is below it is refused."""
    given = checked(amounts, argument, f"The {argument}", zero=True)
    if (given < minimum * (1 - 1e-12)).any():
        raise InputError(
            f"The {argument} of {amount(given.min())} is below the minimum capital of {amount(minimum)}, "
            f"which counts as ruin. Enter the whole {argument} with the minimum in it, or lower the minimum.",
            argument,
        )
    return np.maximum(given - minimum, 0)
