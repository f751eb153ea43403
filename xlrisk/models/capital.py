"""Costs that are beyond a party's capital.

An exponential cost grows without bound with a loss that could ruin the party. It then ranks the choices
still, but is no amount that anybody would or could pay.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.errors import caution, warn
from xlrisk.solution import Kind, Table, Value
from xlrisk.wording import listed

_RAREST_RUIN = 1e-6
_IMMENSE = 100  # times everybody's capital and expected loss together


@dataclass(frozen=True, eq=False)
class Capital:
    names: Sequence[str]
    amounts: Floats
    expected: Floats
    """Each party's expected payment, which its income covers."""

    @classmethod
    def of(
        cls, names: Sequence[str], tolerances: Floats, stated: Sequence[float | None], expected: Floats
    ) -> "Capital":
        """Where none is stated, the most that a risk tolerance can stand for, by Lundberg's bound."""
        amounts = tolerances * -math.log(_RAREST_RUIN)
        for party, amount in enumerate(stated):
            amounts[party] = amount or amounts[party]
        return cls(names, amounts, expected)

    def exceeded(self, costs: Floats) -> list[str]:
        """The parties whose finite cost is above their expected payment by more than their capital."""
        beyond = np.isfinite(costs) & (costs > self.expected + self.amounts)
        return [self.names[party] for party in np.flatnonzero(beyond).tolist()]

    def warn_if_exceeded(self, costs: Floats, what: str) -> None:
        if names := self.exceeded(costs):
            warn(
                caution(
                    f"For {listed(names)}, the cost of {what} is beyond the capital that stands behind it. "
                    "Such a cost means a risk too large to carry. It is no price, and nor is a gain "
                    "measured from it.",
                    f"The risk of {what} is too large for the capital of {listed(names)}.",
                    readers=["client"],
                )
            )

    @cached_property
    def _limit(self) -> float:
        return float(_IMMENSE * (self.amounts.sum() + self.expected.sum()))

    def immense(self, value: Value) -> bool:
        return isinstance(value, float) and bool(self._limit < abs(value) < math.inf)

    def in_words(self, value: Value) -> Value:
        if isinstance(value, float) and self.immense(value):
            return "Immense" if value > 0 else "Minus immense"
        return value

    def worded(self, table: Table) -> Table:
        """A table of costs and gains, with a word for each that is too large to mean anything as a figure."""
        money = [place for place, column in enumerate(table.columns) if column.kind is Kind.MONEY]
        changed = {place for place in money if any(self.immense(row[place]) for row in table.rows)}
        if not changed:
            return table
        return replace(
            table,
            columns=[replace(c, total=c.total and i not in changed) for i, c in enumerate(table.columns)],
            rows=[[self.in_words(v) if i in changed else v for i, v in enumerate(row)] for row in table.rows],
            note=f"{table.note} Immense is over {_IMMENSE} times all the parties' capital.".strip(),
        )
