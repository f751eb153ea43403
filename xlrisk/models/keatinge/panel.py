"""The insurers on offer, and what they charge for any layer table."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from xlrisk.arrays import Floats
from xlrisk.errors import InputError, Problems
from xlrisk.losses.numerics import tidied
from xlrisk.parties import checked, name_key, one_each, party_names
from xlrisk.solution import Column, Kind, Section, Table
from xlrisk.treaty.exposure import Exposure
from xlrisk.treaty.layers import LayerTable
from xlrisk.treaty.moments import LayerMoments
from xlrisk.treaty.signing import SLACK, checked_line
from xlrisk.wording import listed, percent


@dataclass(frozen=True, eq=False)
class Charges:
    """The three parts of the premium, each with a row for each layer and a column for each insurer.

    An insurer's risk charge is spread over its layers by each one's covariance with its whole position.
    """

    names: tuple[str, ...]
    expected: Floats
    expense: Floats
    risk: Floats

    @cached_property
    def premiums(self) -> Floats:
        return self.expected + self.expense + self.risk

    @property
    def total(self) -> float:
        return float(self.premiums.sum())

    def table(self, title: str = "Premium of each insurer", note: str = "", *, printed: bool = True) -> Table:
        headings = ("Expected loss", "Expense charge", "Risk charge", "Premium")
        columns = [Column("Name", Kind.TEXT), *(Column(name, Kind.MONEY, total=True) for name in headings)]
        parts = np.sum([self.expected, self.expense, self.risk, self.premiums], axis=1).tolist()
        rows = list(zip(self.names, *parts, strict=True))
        return Table(title, columns, rows, Section.POSITIONS, note, printed)


@dataclass(frozen=True, eq=False)
class Panel:
    """Each insurer charges its expense load φ on its expected loss, and its risk load ψ on its variance."""

    names: tuple[str, ...]
    expense_loads: Floats
    risk_loads: Floats
    max_lines: Floats | None = None
    """The largest share of a layer that each will take. The paper has no such limit."""

    @classmethod
    def of(
        cls,
        expense_loads: ArrayLike,
        risk_loads: ArrayLike,
        names: Sequence[str] | None = None,
        max_lines: Sequence[float | None] | None = None,
    ) -> "Panel":
        """A panel from a user's figures, which are checked."""
        count = np.size(expense_loads)
        if not count:
            raise InputError("There are no insurers. Give at least one.", "expense_loads")
        with Problems() as problems:
            with problems.noting():
                expenses = checked(np.ravel(expense_loads), "expense_loads", "The expense load", zero=True)
            with problems.noting():
                risks = checked(np.ravel(risk_loads), "risk_loads", "The risk load")
                one_each(risks, count, "risk_loads")
            with problems.noting():
                most = None if max_lines is None else _checked_lines(max_lines, count)
            named = party_names(names, count, "Insurer")
        # On a year's total, even the gap between 15% and 5% + 10% would open a wide layer.
        return cls(named, tidied(expenses), risks, most)

    @cached_property
    def order(self) -> np.ndarray:
        """The insurers as they join: by expense load, and among equals the lowest risk load first."""
        return np.lexsort((self.risk_loads, self.expense_loads))

    def scaled(self, expense: float = 1.0, risk: float = 1.0) -> "Panel":
        return Panel(self.names, self.expense_loads * expense, self.risk_loads * risk, self.max_lines)

    def aligned(self, layers: LayerTable) -> LayerTable:
        """The table with a column for each insurer, matched by name. A party without loads is refused."""
        position = {name_key(name): index for index, name in enumerate(self.names)}
        if unknown := [f"'{name}'" for name in layers.names if name_key(name) not in position]:
            raise InputError(
                f"No loads are given for {listed(unknown)}. Give every party of the layer table its loads, "
                "under the same name."
            )
        shares = np.zeros((len(layers.shares), len(self.names)))
        shares[:, [position[name_key(name)] for name in layers.names]] = layers.shares
        return LayerTable(self.names, layers.edges, shares)

    def charges(self, layers: LayerTable, exposure: Exposure) -> Charges:
        """What the panel charges for a table that has its insurers' columns."""
        moments = LayerMoments.of(exposure, layers.edges)
        if np.isinf(moments.second[-1]):
            raise InputError(
                "The losses have an infinite variance, so every risk charge is infinite. Set a policy limit.",
                "policy_limit",
            )
        expected = moments.means(layers.shares)
        risk = self.risk_loads * moments.covariances(layers.shares)
        return Charges(self.names, expected, self.expense_loads * expected, risk)


def _checked_lines(max_lines: Sequence[float | None], count: int) -> Floats | None:
    """A blank is 100%, and None stands for no limit on anybody."""
    one_each(max_lines, count, "max_lines")
    most = np.ones(count)
    with Problems() as problems:
        for index, line in enumerate(max_lines):
            with problems.noting():
                most[index] = (
                    1.0 if line is None else checked_line(line, "max_lines", "The maximum line", index)
                )
    if most.sum() < 1 - SLACK:
        raise InputError(
            f"The maximum lines add up to {percent(most.sum())}, so no layer can be filled. Raise one, or "
            "leave the buyer's own blank.",
            "max_lines",
        )
    return most if most.min() < 1 else None


def quick_retention(extra_expense_load: float, risk_load: float) -> float:
    """What to keep in full of every claim, (φ₂ - φ₁) / 2ψ₁, for a Poisson claim count (section 6)."""
    extra = checked(extra_expense_load, "extra_expense_load", "The extra expense load", zero=True)
    return float(extra / (2 * checked(risk_load, "risk_load", "The risk load")))


def risk_load(standard_deviation: float, required_margin: float) -> float:
    """The ψ that earns `required_margin` on a whole book with that standard deviation (section 6)."""
    deviation = checked(standard_deviation, "standard_deviation", "The standard deviation")
    return float(checked(required_margin, "required_margin", "The required margin") / deviation / deviation)
