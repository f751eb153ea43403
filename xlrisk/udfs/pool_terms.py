"""Cell functions for a pool's contributions, its floors, and an exchange on chosen terms."""

from typing import Annotated, Any

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.errors import warn
from xlrisk.models.fairporex import Collar, Contributions, business_floors
from xlrisk.models.fairporex.proposal import bills, tables
from xlrisk.models.principles import EXPECTED
from xlrisk.solution import Table
from xlrisk.udfs import cells
from xlrisk.udfs.declare import Arg, cell_function
from xlrisk.udfs.fairporex import (
    FAMILY,
    ON_TOTAL,
    Agreed,
    Amounts,
    Caps,
    Floors,
    Names,
    Premiums,
    Tolerances,
    TotalLoss,
    layers_alone,
    pool_of,
)

Multipliers = Annotated[
    Floats,
    Arg(cells.numbers, "Each member's weight k, above 0. The higher it is, the later the member pays."),
]
_CHOSEN = {"tolerances": [30, 100, 200], "multipliers": [1, 2, 2.5], "names": ["North", "South", "West"]}


def _by_year(value: Any) -> Floats:
    """A row for each member, in which a blank year is 0."""
    if hasattr(value, "to_numpy"):
        value = value.to_numpy()
    if isinstance(value, np.ndarray) and value.dtype == object:
        value = value.tolist()
    if isinstance(value, list | tuple) and all(isinstance(row, list | tuple) for row in value):
        value = [[0 if cells.is_blank(cell) else cell for cell in row] for row in value]
    return cells.grid(value)


def _collar(value: Any) -> Collar:
    entries = np.array(value, dtype=object).ravel()
    return Collar.of(
        entries[0] if len(entries) == 1 and isinstance(entries[0], str) else cells.numbers(value)
    )


@cell_function(
    FAMILY,
    losses=[[40, 95, 60, 85], [30, 10, 25, 15], [0, 35, 5, 0]],
    exposures=[[1000, 1050, 1100, 1200], [600, 600, 650, 650], [200, 250, 250, 300]],
    names=["North", "South", "West"],
)
def FAIRPOREX_CONTRIBUTIONS(
    losses: Annotated[
        Floats, Arg(_by_year, "Past losses: a row for each member and a column for each year.")
    ],
    exposures: Annotated[
        Floats,
        Arg(_by_year, "Payroll, values or the like, in the same shape. Blank for a year outside the pool."),
    ],
    names: Names = None,
    coming: Annotated[
        Floats | None, Arg(cells.numbers, "Each member's exposure next year. By default the last column's.")
    ] = None,
    budget: Annotated[
        float | None, Arg(cells.number, "The total to be raised. By default what the rates come to.")
    ] = None,
    previous: Annotated[
        list[float | None] | None,
        Arg(
            cells.optional_numbers, "Each member's last contribution, for the collar. Blank for a new member."
        ),
    ] = None,
    collar: Annotated[
        Collar | None,
        Arg(_collar, "The most that a bill may move: 15%, or a fall and a rise such as -15% to +25%."),
    ] = None,
) -> Table:
    """Each member's contribution, from its exposure and as much of its own record as is more than luck.

    `Rate` is Bühlmann and Straub's credibility estimate of the losses per unit of exposure. The rates times
    the coming exposures are scaled to the budget, with each bill kept within the collar. A member with no
    history but a coming exposure gets the pool's rate.
    """
    if previous is not None and all(bill is None for bill in previous[len(np.atleast_2d(losses)) :]):
        previous = previous[: len(np.atleast_2d(losses))]
    found = Contributions.of(losses, exposures, names, coming, budget, previous, collar)
    return bills.contributions_table(found)


@cell_function(FAMILY, **ON_TOTAL, floors=[0, -10, -10])
def FAIRPOREX_TERMS(
    tolerances: Tolerances,
    premiums: Premiums,
    loss: TotalLoss,
    names: Names = None,
    caps: Caps = None,
    principle: Agreed = EXPECTED,
    floors: Floors = None,
) -> Table:
    """The fair pool by member: its payment at no loss, its multiplier, and its share of each layer.

    The fixed payments add up to 0, and are all 0 unless a floor is negative. The multipliers give this pool
    in `FAIRPOREX_EXCHANGE`, and so are a start for bargaining.
    """
    fair = pool_of(tolerances, names, caps, principle, floors).share(loss, premiums)
    if not fair.linear:
        warn(tables.MEAN_SHARES)
    return tables.terms_table(fair)


@cell_function(FAMILY, incomes=[40, 30, 30])
def FAIRPOREX_BUSINESS_FLOORS(
    incomes: Annotated[Floats, Arg(cells.numbers, "Each member's premium income, in money.")],
) -> Floats:
    """The floors of a pool of premiums and claims, in which nobody takes out more than all the premiums.

    Give them as `floors` to the other functions.
    """
    return business_floors(incomes)[:, None]


@cell_function(FAMILY, **_CHOSEN)
def FAIRPOREX_EXCHANGE(
    tolerances: Tolerances,
    multipliers: Multipliers,
    names: Names = None,
    caps: Caps = None,
    floors: Floors = None,
) -> Table:
    """The layers of the Pareto-optimal exchange for multipliers that the members have agreed, fair or not.

    It needs no loss model. `FAIRPOREX_FAIRNESS` shows who gains by it. Where the members' risk attitudes are
    of different kinds, a share varies within its layer; `FAIRPOREX_EXCHANGE_PAYMENTS` is exact.
    """
    exchange = pool_of(tolerances, names, caps, EXPECTED, floors).exchange(multipliers)
    if not exchange.linear:
        warn(
            "The members' risk attitudes are of different kinds, so shares vary within a layer. These are "
            "their means, or in an unlimited layer those at its start. FAIRPOREX_EXCHANGE_PAYMENTS is exact."
        )
    return layers_alone(exchange, "FAIRPOREX_EXCHANGE_PAYMENTS")


@cell_function(FAMILY, amounts=[10, 50, 250], **_CHOSEN)
def FAIRPOREX_EXCHANGE_PAYMENTS(
    amounts: Amounts,
    tolerances: Tolerances,
    multipliers: Multipliers,
    names: Names = None,
    caps: Caps = None,
    floors: Floors = None,
) -> Table:
    """Each member's exact payment on each total loss, in the exchange for agreed multipliers."""
    return tables.payments_table(
        pool_of(tolerances, names, caps, EXPECTED, floors).exchange(multipliers), amounts
    )
