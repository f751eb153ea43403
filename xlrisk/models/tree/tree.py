"""Who reinsures whom. Nothing here recurses, so a chain may be any length."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from xlrisk.arrays import Floats
from xlrisk.errors import InputError, Problems
from xlrisk.models.attitudes import Attitude, ExponentialUtility, parse_attitude
from xlrisk.parties import name_key, one_each, party_names
from xlrisk.wording import listed, nearest

_MOST_FAULTS = 20


@dataclass(frozen=True, eq=False)
class Tree:
    """Companies with constant risk tolerances. `parents` holds each one's reinsurer; the top is its own."""

    names: tuple[str, ...]
    parents: NDArray[np.intp]
    tolerances: Floats

    @classmethod
    def of(
        cls,
        names: Sequence[str],
        reinsurers: Sequence[str | None],
        tolerances: Sequence[float | str | Attitude],
    ) -> "Tree":
        """A checked tree. The one company at the top has None, or a blank, for its reinsurer."""
        count = len(names)
        if count < 2:
            raise InputError("A tree needs at least two companies. Add a reinsurer.", "names")
        amounts = []
        with Problems() as problems:
            with problems.noting():
                party_names(names, count, "Company")
            with problems.noting():
                one_each(reinsurers, count, "reinsurers")
                parents = _parents(names, reinsurers, problems)
            one_each(tolerances, count, "tolerances")
            for index, tolerance in enumerate(tolerances):
                with problems.noting("tolerances", index):
                    amounts.append(_tolerance(tolerance))
        return cls(tuple(names), np.array(parents, dtype=np.intp), np.array(amounts))

    @cached_property
    def top(self) -> int:
        return int(np.flatnonzero(self.parents == np.arange(len(self.names)))[0])

    @cached_property
    def clients(self) -> list[list[int]]:
        found: list[list[int]] = [[] for _ in self.names]
        for company, parent in enumerate(self.parents.tolist()):
            if company != parent:
                found[parent].append(company)
        return found

    @cached_property
    def order(self) -> list[int]:
        """The companies level by level from the top."""
        order = [self.top]
        for company in order:
            order.extend(self.clients[company])
        return order

    @cached_property
    def depths(self) -> list[int]:
        """The number of reinsurers above each company."""
        depths = [0] * len(self.names)
        for company in self.order[1:]:
            depths[company] = depths[self.parents[company]] + 1
        return depths

    @property
    def direct(self) -> list[int]:
        """The companies that reinsure nobody."""
        return [company for company, clients in enumerate(self.clients) if not clients]

    @property
    def reinsurers(self) -> list[str | None]:
        return [None if c == self.top else self.names[parent] for c, parent in enumerate(self.parents)]

    def positions_of(self, names: Sequence[str]) -> list[int]:
        known = {name_key(name): index for index, name in enumerate(self.names)}
        with Problems() as problems:
            for index in [i for i, name in enumerate(names) if name_key(name) not in known][:_MOST_FAULTS]:
                problems.add(_unknown(names[index], self.names), None, index)
        return [known[name_key(name)] for name in names]

    def gathered(self, amounts: Floats, passed: Floats | None = None) -> Floats:
        """Each company's row of amounts, plus the part `passed` (or all) of what each client has gathered."""
        totals = np.array(amounts, dtype=float)
        parents, parts = self.parents.tolist(), [1.0] * len(totals) if passed is None else passed.tolist()
        for company in self.order[:0:-1]:
            totals[parents[company]] += parts[company] * totals[company]
        return totals

    def from_clients(self, amounts: Floats) -> Floats:
        """For each company, the sum of its direct clients' rows."""
        sums = np.zeros(np.shape(amounts))
        np.add.at(sums, self.parents[self.order[1:]], amounts[self.order[1:]])
        return sums


def _tolerance(entry: float | str | Attitude) -> float:
    attitude = parse_attitude(entry)
    if not isinstance(attitude, ExponentialUtility):
        raise InputError(
            f"The tree's theory needs a plain risk tolerance, not {attitude.text}. For small losses that is "
            f"like a tolerance of {float(attitude.tolerance_at(0.0)):.12g}."
        )
    return attitude.tolerance


def _unknown(name: str, names: Sequence[str]) -> str:
    guess = nearest(name, names)
    return f"'{name}' is not among the companies. " + (
        f"Did you mean '{guess}'?" if guess else "Add it to them."
    )


def _parents(names: Sequence[str], reinsurers: Sequence[str | None], problems: Problems) -> list[int]:
    """A company whose reinsurer is at fault counts as its own, so that the other faults are still found."""
    known = {name_key(name): index for index, name in reversed(list(enumerate(names)))}
    parents, top = list(range(len(names))), None
    for index, reinsurer in enumerate(reinsurers):
        key = name_key(reinsurer or "")
        if not key and top is None:
            top = index
        elif key and known.get(key, index) != index:
            parents[index] = known[key]
        elif len(problems.found) < _MOST_FAULTS:
            if not key:
                reason = (
                    f"{names[index]} has no reinsurer, and nor has {names[top or 0]}. A tree has one top: "
                    "name the reinsurer of every other company."
                )
            elif key in known:
                reason = f"{names[index]} is its own reinsurer. Name another, or leave it blank for the top."
            else:
                reason = _unknown(reinsurer or "", names)
            problems.add(reason, "reinsurers", index)
    for circle in _circles(parents)[:_MOST_FAULTS]:
        cure = (
            "Leave the top company's reinsurer blank."
            if top is None
            else "Give one of them another reinsurer."
        )
        members = listed([names[company] for company in circle])
        problems.add(f"{members} reinsure each other in a circle. {cure}", "reinsurers", max(circle))
    return parents


def _circles(parents: Sequence[int]) -> list[list[int]]:
    walks, circles = [-1] * len(parents), []
    for start in range(len(parents)):
        path, company = [], start
        while walks[company] < 0:
            walks[company] = start
            path.append(company)
            company = parents[company]
        if walks[company] == start and parents[company] != company:
            circles.append(path[path.index(company) :])
    return circles
