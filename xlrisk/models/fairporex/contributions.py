"""What each member puts in: Bühlmann and Straub's credibility rates, brought to a budget within a collar."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from xlrisk.arrays import Floats
from xlrisk.errors import InputError, Problems, blaming, caution, warn
from xlrisk.experience.outcomes import has_several
from xlrisk.losses.history import History
from xlrisk.parties import checked, one_each, party_names
from xlrisk.wording import amount, listed, percent

_MOST_RISE = 5.0  # more is a percentage without its sign
_MATERIAL = 0.02  # of the pool's losses
_CHANGE = r"(\+/-|±|[-+−]?)\s*(\d+(?:[.,]\d+)?|\.\d+)\s*(%?)"
_COLLAR_CURE = "Enter the most that a bill may move, as 15%, or its most fall and rise, as -15% to +25%."


@dataclass(frozen=True, eq=False)
class Credibility:
    """Rates are losses per unit of exposure. The arrays have a figure for each member."""

    exposures: Floats
    losses: Floats
    weights: Floats
    """How far each member's own record is believed, from 0 to 1."""
    collective: float
    within: float
    """The variance of a year's rate about the member's true one, for a unit of exposure."""
    between: float
    """The variance of the members' true rates."""

    @classmethod
    def of(cls, losses: Floats, exposures: Floats) -> "Credibility":
        """From a row for each member and a column for each year, with the unbiased variances."""
        sizes, years = exposures.sum(axis=1), np.count_nonzero(exposures, axis=1)
        if np.count_nonzero(years) < 2 or years.max() < 2:
            raise InputError(
                "Luck cannot be told from a real difference on so little. Give the exposure of two members "
                "or more, in two years or more.",
                "exposures",
            )
        if not losses.any():
            raise InputError("The losses are always 0, so there is no rate. Check them.", "losses")
        own, mean = _ratio(losses.sum(axis=1), sizes), losses.sum() / sizes.sum()
        squares = exposures * (_ratio(losses, exposures) - own[:, None]) ** 2
        within = float(squares.sum() / np.maximum(years - 1, 0).sum())
        spread = sizes @ (own - mean) ** 2 - (np.count_nonzero(years) - 1) * within
        between = max(float(spread / (sizes.sum() - sizes @ sizes / sizes.sum())), 0.0)
        weights = _ratio(sizes * between, sizes * between + within)
        collective = weights @ own / weights.sum() if between else mean
        return cls(sizes, losses.sum(axis=1), weights, float(collective), within, between)

    @property
    def own_rates(self) -> Floats:
        return _ratio(self.losses, self.exposures)

    @property
    def rates(self) -> Floats:
        return self.weights * self.own_rates + (1 - self.weights) * self.collective


def _ratio(above: Floats, below: Floats) -> Floats:
    return np.divide(above, below, out=np.zeros(above.shape), where=below > 0)


@dataclass(frozen=True)
class Collar:
    """The most by which a bill may fall and rise, as shares of the last one."""

    fall: float
    rise: float

    @classmethod
    def of(cls, entry: "Collar | str | ArrayLike") -> "Collar":
        """One share for both ways, or the fall and the rise, as numbers or as text like -15% to +25%."""
        if isinstance(entry, Collar):
            return entry
        changes = _changes(entry) if isinstance(entry, str) else np.ravel(entry).astype(float).tolist()
        if len(changes) not in (1, 2):
            raise InputError(f"The collar has {len(changes)} figures. {_COLLAR_CURE}")
        first, last = changes[0], changes[-1]
        fall, rise = (-last, first) if last < 0 <= first else (abs(first), abs(last))
        factors = len(changes) == 2 and first >= 0.5 and last >= 1
        if not (fall <= 1 and rise <= _MOST_RISE) or factors or (len(changes) == 2 and max(changes) < 0):
            given = listed([percent(change) for change in changes])
            raise InputError(f"The collar reads as {given}. {_COLLAR_CURE}")
        return cls(fall, rise)

    @property
    def text(self) -> str:
        return f"{percent(self.fall)} down to {percent(self.rise)} up"


def _changes(text: str) -> list[float]:
    found = re.fullmatch(
        rf"{_CHANGE}(?:\s*(?:to|and|[/;]|,\s|\s)\s*{_CHANGE})?", " ".join(text.lower().split())
    )
    if not found:
        raise InputError(f"This is no collar. {_COLLAR_CURE}")
    return [
        float(digits.replace(",", ".")) / (100 if per_cent else 1) * (-1 if sign in ("-", "−") else 1)
        for sign, digits, per_cent in (found.groups()[:3], found.groups()[3:])
        if digits
    ]


@dataclass(frozen=True, eq=False)
class Contributions:
    """Make one with `Contributions.of`."""

    names: tuple[str, ...]
    credibility: Credibility
    coming: Floats
    amounts: Floats
    budget: float
    """What the amounts add up to, unless no budget was given and the collar stops them."""
    previous: Floats
    """Last year's bills, with 0 for a member who had none."""
    collar: Collar | None = None
    claim_cap: float = math.inf

    @classmethod
    def of(
        cls,
        losses: ArrayLike,
        exposures: ArrayLike,
        names: Sequence[str] | None = None,
        coming: ArrayLike | None = None,
        budget: float | None = None,
        previous: Sequence[float | None] | None = None,
        collar: Collar | str | ArrayLike | None = None,
        *,
        expected: float | None = None,
        claim_cap: float = math.inf,
    ) -> "Contributions":
        """`losses` and `exposures` have a row for each member and a column for each year, the latest last.

        Without a `budget` they raise the `expected` loss, or else what the rates come to. `claim_cap` is the
        cap that `losses` have been held to.
        """
        losses, exposures = _record(losses, exposures)
        with Problems() as problems:
            names = party_names(names, len(losses), "Member")
            with problems.noting():
                coming = _coming(coming, exposures, names)
            with problems.noting():
                last = _previous(previous, len(names))
            with problems.noting("collar"):
                if (bounds := None if collar is None else Collar.of(collar)) and not _any(previous):
                    raise InputError(
                        "A collar needs each member's Previous premium. Enter those, or clear it."
                    )
            if budget is not None:
                checked(budget, "budget", "The budget")
        credibility, coming = Credibility.of(losses, exposures), np.asarray(coming)
        indicated = credibility.rates * coming
        if not indicated.any():
            raise InputError("No member with a rate above 0 has a coming exposure. Enter it.", "coming")
        wanted = budget or expected or float(indicated.sum())
        low, high = np.zeros(len(names)), np.full(len(names), np.inf)
        if bounds:
            held = (last > 0) & (coming > 0)
            low[held], high[held] = (1 - bounds.fall) * last[held], (1 + bounds.rise) * last[held]
        amounts = within_bounds(indicated, wanted, low, high)
        if not math.isclose(amounts.sum(), wanted, rel_tol=1e-9):
            reach = f"at {'most' if amounts.sum() < wanted else 'least'} {amount(amounts.sum())}"
            if budget is not None:
                raise InputError(
                    f"Within the collar the contributions come to {reach}, and the budget is "
                    f"{amount(wanted)}. Widen the collar, or change the budget.",
                    "budget",
                )
            warn(
                caution(
                    f"Within the collar the contributions come to {reach}, and the losses call for "
                    f"{amount(wanted)}. Widen the collar to meet that.",
                    f"Within the collar the contributions come to {reach}, against {amount(wanted)} of "
                    "losses.",
                )
            )
        return cls(names, credibility, coming, amounts, wanted, last, bounds, claim_cap)

    @classmethod
    def from_history(
        cls,
        history: History,
        names: Sequence[str],
        expected: float,
        claim_cap: float | None = None,
        budget: float | None = None,
        previous: Sequence[float | None] | None = None,
        collar: Collar | str | None = None,
    ) -> "Contributions":
        """From listed claims with each member's exposure. `expected` is the pool's premium for a year."""
        volumes, cap = history.volumes, math.inf if claim_cap is None else claim_cap
        assert volumes is not None
        with Problems() as problems:
            for member in np.flatnonzero(~volumes.exposures.any(axis=0)).tolist():
                problems.add(
                    f"{names[member]} has no exposure in any year of the listing, so its losses are not "
                    "known. Add its years to Exposure history and its claims to the listing, or take it out. "
                    "FAIRPOREX_CONTRIBUTIONS can quote a new member at the pool's rate.",
                    "names",
                    member,
                )
            checked(cap, "claim_cap", "The claim cap", unlimited=True)
        if not has_several(history) and history.amounts.max() > cap:
            warn(
                caution(
                    "The claim cap was applied to each row, although a row may be a member's whole year. To "
                    "apply it to each claim, list the claims with their years. Otherwise clear Claim cap.",
                    "The claim cap was applied to yearly totals, and not to single claims.",
                    grave=True,
                )
            )
        losses = (history.by_party(cap) * volumes.development).T
        exposures = (volumes.exposures * history.lengths[:, None]).T
        rated = cls.of(
            losses,
            exposures,
            names,
            volumes.coming,
            budget,
            previous,
            collar,
            expected=expected,
            claim_cap=cap,
        )
        rated._warn_of_mix(expected, budget is not None)
        return rated

    def _warn_of_mix(self, expected: float, budgeted: bool) -> None:
        """Own and credibility rates give one total on the past exposures, but not once the mix has moved."""
        found = self.credibility
        luck, own = found.rates - found.own_rates, float(found.own_rates @ self.coming)
        if own and abs(gap := float(luck @ self.coming) / own) > _MATERIAL:
            figures = (
                f"The pool's losses go by each member's own record, at a premium of {amount(expected)}. By "
                f"the credibility rates it would be about {amount(expected * (1 + gap))}"
            )
            moved = self.coming / self.coming.sum() - found.exposures / found.exposures.sum()
            name = self.names[int((gap * luck * moved).argmax())]
            cure = "Allow for that in the Budget." if budgeted else "Enter that as Budget to raise it."
            why = f"as the members' shares of the exposure have moved, above all that of {name}"
            warn(caution(f"{figures}, {why}. {cure}", f"{figures}.", readers=["client"]))

    @property
    def shares_of_risk(self) -> Floats:
        """Each member's part of the losses to be expected, before any collar."""
        indicated = self.credibility.rates * self.coming
        return indicated / indicated.sum()

    @property
    def collared(self) -> np.ndarray:
        """Whether each member's bill is at an end of the collar."""
        if self.collar is None:
            return np.zeros(len(self.names), dtype=bool)
        ends = np.outer([1 - self.collar.fall, 1 + self.collar.rise], self.previous)
        return np.isclose(ends, self.amounts, rtol=1e-9, atol=0).any(axis=0) & (self.amounts > 0)


def within_bounds(indicated: Floats, total: float, low: Floats, high: Floats) -> Floats:
    """One multiple of `indicated`, each held within its bounds, that adds up to `total` or nearest it."""
    moving = indicated > 0
    bends = np.concatenate([[0.0], low[moving] / indicated[moving], high[moving] / indicated[moving]])
    bends = np.unique(np.append(bends[np.isfinite(bends)], total / indicated[moving].min()))
    sums = np.clip(np.outer(bends, indicated), low, high).sum(axis=1)
    return np.clip(np.interp(total, sums, bends) * indicated, low, high)


def _record(losses: ArrayLike, exposures: ArrayLike) -> tuple[Floats, Floats]:
    losses, exposures = np.array(losses, dtype=float, ndmin=2), np.array(exposures, dtype=float, ndmin=2)
    if losses.shape != exposures.shape:
        raise InputError(
            f"The losses are {' by '.join(map(str, losses.shape))} and the exposures "
            f"{' by '.join(map(str, exposures.shape))}. Give both a row for each member and a column for "
            "each year.",
            "exposures",
        )
    faults = (
        ("losses", ~(np.isfinite(losses) & (losses >= 0)), "The loss must be a number of 0 or more."),
        ("exposures", ~(np.isfinite(exposures) & (exposures >= 0)), "It must be a number of 0 or more."),
        ("exposures", (exposures == 0) & (losses > 0), "There is a loss, but no exposure. Enter it."),
    )
    with Problems() as problems:
        for argument, wrong, reason in faults:
            for row, column in np.argwhere(wrong)[:10].tolist():
                problems.add(f"Row {row + 1:,}, column {column + 1}: {reason}", argument)
    return losses, exposures


def _coming(coming: ArrayLike | None, exposures: Floats, names: Sequence[str]) -> Floats:
    new = np.flatnonzero(~exposures.any(axis=1)).tolist()
    if coming is None:
        with Problems() as problems:
            for member in new:
                problems.add(
                    f"Row {member + 1:,}: {names[member]} has no exposure in any year. Enter its history, or "
                    "give the coming exposures to charge it the pool's rate.",
                    "exposures",
                )
        if gone := [names[i] for i in np.flatnonzero(exposures[:, -1] == 0).tolist()]:
            warn(f"There is no exposure in the last year for {listed(gone)}, and so no contribution.")
        return exposures[:, -1]
    with blaming("coming"):
        given = np.atleast_1d(checked(coming, None, "The coming exposure", zero=True))
    one_each(given, len(names), "coming")
    if new:
        warn(f"There is no history for {listed([names[i] for i in new])}, so the pool's rate was used.")
    return given


def _any(previous: Sequence[float | None] | None) -> bool:
    return previous is not None and any(previous)


def _previous(previous: Sequence[float | None] | None, count: int) -> Floats:
    if previous is None:
        return np.zeros(count)
    one_each(previous, count, "previous")
    return checked([bill or 0.0 for bill in previous], "previous", "The previous premium", zero=True)
