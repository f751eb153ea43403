"""Who pays what on actual claims, adding up to the cent."""

from collections.abc import Callable, Sequence
from decimal import ROUND_HALF_UP, Decimal

import numpy as np
from numpy.typing import ArrayLike

from xlrisk.arrays import Floats
from xlrisk.errors import InputError, warn
from xlrisk.parties import checked
from xlrisk.solution import Column, Kind, Section, Table, Value
from xlrisk.treaty.layers import uncovered_name
from xlrisk.treaty.rounding import apportion

MOST_DECIMALS = 6
_PRINTED_ROWS = 40
_NOTICED = 1e-4  # of the mean claim


def decimals_of(claims: ArrayLike) -> int:
    """Cents, or as many decimals as the claims have where they are in thousands or millions."""
    amounts = np.asarray(claims, dtype=float)
    exact = (d for d in range(2, MOST_DECIMALS) if np.allclose(amounts.round(d), amounts, rtol=1e-14, atol=0))
    return next(exact, MOST_DECIMALS)


def settlement_table(
    names: Sequence[str],
    payments: Callable[[Floats], Floats],
    claims: ArrayLike,
    references: Sequence[str] | None = None,
    *,
    cumulative: bool = False,
    claim_limit: float = np.inf,
    decimals: int = 2,
) -> Table:
    """Each party's part of each claim, by a rule such as `LayerTable.payments`.

    With `cumulative`, the rule applies to the running total and each claim settles the increase. What the
    rule leaves unpaid, or what exceeds `claim_limit`, is shown in a column of its own.
    """
    if not 0 <= decimals <= MOST_DECIMALS:
        raise InputError(f"Settle to between 0 and {MOST_DECIMALS} decimals.", "decimals")
    amounts = np.atleast_1d(checked(claims, "claims", "The claim", zero=True))
    if amounts.max(initial=0) * 10**decimals > 1e15:
        raise InputError("The claim is too large to settle exactly. Use a larger unit of money.", "claims")
    cents = np.array(
        [float(Decimal(f"{a:.15g}").scaleb(decimals).quantize(1, ROUND_HALF_UP)) for a in amounts.tolist()]
    )
    if (np.abs(cents / 10**decimals - amounts) > _NOTICED * amounts.mean()).any():
        warn(
            f"Settling to {decimals} decimals changes the claims noticeably. If they are in thousands or "
            "millions, settle to more decimals or use a smaller unit."
        )
    amounts = cents / 10**decimals
    covered = np.minimum(amounts, claim_limit)
    paid = np.diff(payments(np.append(0, covered.cumsum())), axis=0) if cumulative else payments(covered)
    unpaid = amounts - paid.sum(axis=1)
    settled = apportion(np.maximum(np.column_stack([paid, unpaid]), 0), cents) / 10**decimals
    headings = [*names, uncovered_name(names)] if settled[:, -1].any() else names
    columns = [
        Column("Claim", Kind.TEXT if references else Kind.COUNT),
        Column("Loss", Kind.CASH, total=True),
        *(Column(name, Kind.CASH, party=True, total=True) for name in headings),
    ]
    labels: Sequence[Value] = references or range(1, len(amounts) + 1)
    rows = [[label, a, *row[: len(headings)]] for label, a, row in zip(labels, amounts, settled, strict=True)]
    basis = "on the running total, in the order listed" if cumulative else "one by one"
    note = f"Claims are settled {basis}. The last digit is rounded so that the parts add up to the claim."
    return Table("Settlement of claims", columns, rows, Section.POSITIONS, note, len(rows) <= _PRINTED_ROWS)
