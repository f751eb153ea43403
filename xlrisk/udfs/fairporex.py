"""Cell functions for the fair pool."""

from typing import Annotated

from xlrisk.arrays import Floats
from xlrisk.errors import InputError, blaming, warn
from xlrisk.experience.sizes import as_listed
from xlrisk.losses import Loss, LossData, Portfolio
from xlrisk.models.attitudes import Attitude, risk_tolerance
from xlrisk.models.fairporex import Pool, PoolDeal, business_pool
from xlrisk.models.fairporex.pool import Sharing
from xlrisk.models.fairporex.proposal import sensitivity, tables
from xlrisk.models.fairporex.proposal.slip import aligned
from xlrisk.models.principles import EXPECTED, Principle
from xlrisk.solution import Table
from xlrisk.udfs import cells
from xlrisk.udfs.declare import Arg, cell_function
from xlrisk.udfs.treaty import Layers

FAMILY = "Fair pool"

Tolerances = Annotated[
    list[Attitude],
    Arg(
        cells.attitudes,
        "Each member's risk tolerance, in money, or text: log(wealth), power(wealth, aversion) or "
        "quadratic(tolerance).",
    ),
]
Premiums = Annotated[
    Floats, Arg(cells.numbers, "Each member's premium, in proportion: they are scaled to the pool's premium.")
]
TotalLoss = Annotated[
    Loss,
    Arg(cells.loss, "The pool's total loss: model text, a column of outcomes, or amounts and probabilities."),
]
Losses = Annotated[
    Portfolio,
    Arg(cells.losses, "Model text for each member (independent), or a column each and a row per scenario."),
]
Names = Annotated[list[str] | None, Arg(cells.names, "The members' names.")]
Caps = Annotated[
    list[float | None] | None,
    Arg(cells.optional_numbers, "The most that each member pays. A blank cell means no cap."),
]
Floors = Annotated[
    list[float | None] | None,
    Arg(
        cells.optional_numbers, "The least that each member pays: 0 if blank, or negative if it may be paid."
    ),
]
Amounts = Annotated[Floats, Arg(cells.numbers, "The pool's total losses to be shared.")]
Agreed = Annotated[
    Principle,
    Arg(cells.principle, "The premium principle: expected (the default), esscher(h) or wang(shift)."),
]

ON_TOTAL = {
    "tolerances": [30, 100, 200],
    "premiums": [0.4, 0.3, 0.3],
    "loss": "gamma(mean=100, cv=0.5)",
    "names": ["North", "South", "West"],
}
_ON_EACH = {
    "tolerances": [5, 20, 40],
    "losses": [
        "discrete([0, 10, 30], [0.5, 0.3, 0.2])",
        "discrete([0, 20, 50], [0.6, 0.3, 0.1])",
        "discrete([5, 15, 40], [0.6, 0.3, 0.1])",
    ],
    "names": ["North", "South", "West"],
}


def pool_of(
    tolerances: list[Attitude], names: Names, caps: Caps, principle: Principle, floors: Floors = None
) -> Pool:
    def trimmed(bounds: list[float | None] | None) -> list[float | None] | None:
        spare = bounds is not None and all(bound is None for bound in bounds[len(tolerances) :])
        return bounds[: len(tolerances)] if bounds and spare else bounds

    return Pool.of(tolerances, names, trimmed(caps), principle, trimmed(floors))


def layers_alone(sharing: Sharing, instead: str) -> Table:
    """Refused where they are not the whole of the terms."""
    if sharing.fixed_payments.any():
        raise InputError(
            "With these floors some members pay others even when there is no loss, which a layer table "
            f"cannot show. Use {instead}.",
            "floors",
        )
    return sharing.layers.table()


def _deal(pool: Pool, losses: LossData, premiums: Floats | None = None) -> PoolDeal:
    """A deal whose costs are to be shown. They depend on the tolerances' unit, as layers may not."""
    deal = PoolDeal(pool, losses, premiums)
    deal.warn_of_slips()
    return deal


@cell_function(FAMILY, **ON_TOTAL)
def FAIRPOREX_LAYERS(
    tolerances: Tolerances,
    premiums: Premiums,
    loss: TotalLoss,
    names: Names = None,
    caps: Caps = None,
    principle: Agreed = EXPECTED,
    floors: Floors = None,
) -> Table:
    """The layers of the fair Pareto-optimal pool, and each member's share of them.

    Where the members' risk attitudes are of different kinds, a share varies within its layer and is given as
    its loss-weighted mean; `FAIRPOREX_PAYMENTS` is exact. If every member has a cap or a wealth, the top
    layer ends at their sum. A member with a premium of 0 has no share.
    """
    fair = pool_of(tolerances, names, caps, principle, floors).share(loss, premiums)
    return layers_alone(fair, "FAIRPOREX_TERMS")


@cell_function(FAMILY, amounts=[50, 100, 250], **ON_TOTAL)
def FAIRPOREX_PAYMENTS(
    amounts: Amounts,
    tolerances: Tolerances,
    premiums: Premiums,
    loss: TotalLoss,
    names: Names = None,
    caps: Caps = None,
    principle: Agreed = EXPECTED,
    floors: Floors = None,
) -> Table:
    """Each member's exact payment on each total loss in the fair Pareto-optimal pool."""
    return tables.payments_table(
        pool_of(tolerances, names, caps, principle, floors).share(loss, premiums), amounts
    )


@cell_function(FAMILY, **_ON_EACH)
def FAIRPOREX_MEMBERS(
    tolerances: Tolerances,
    losses: Losses,
    names: Names = None,
    caps: Caps = None,
    principle: Agreed = EXPECTED,
    floors: Floors = None,
) -> Table:
    """Each member's premium, attachment, and cost alone and pooled. A negative gain means it is better alone.

    A cost is a certainty equivalent: the fixed payment that the member finds as bad as the risk. It is
    Infinite where a loss can reach the member's wealth, or its tail is too heavy for the member's tolerance.
    """
    deal = _deal(pool_of(tolerances, names, caps, principle, floors), LossData(portfolio=losses))
    deal.warn_of_costs()
    return tables.members_table(deal)


@cell_function(FAMILY, **ON_TOTAL)
def FAIRPOREX_QUOTAS(
    tolerances: Tolerances,
    premiums: Premiums,
    loss: TotalLoss,
    names: Names = None,
    principle: Agreed = EXPECTED,
) -> Table:
    """The business pool: each member's quota of every loss, and the fixed payment that makes it fair.

    A negative fixed payment is received. Where the members' risk attitudes are of different kinds, a quota
    varies with the loss and is given as its loss-weighted mean.
    """
    pool = pool_of(tolerances, names, None, principle)
    business = business_pool(pool, loss, premiums)
    if not business.exact:
        warn(tables.MEAN_QUOTAS)
    return tables.quotas_table(pool.names, business)


@cell_function(FAMILY, **_ON_EACH)
def FAIRPOREX_COALITIONS(
    tolerances: Tolerances,
    losses: Losses,
    names: Names = None,
    caps: Caps = None,
    principle: Agreed = EXPECTED,
    floors: Floors = None,
) -> Table:
    """Each group of members: whether it would leave for a fair pool of its own, and its members' costs there.

    Up to 12 members every group is tested; beyond that, each member alone and each left out. Those most
    tempted come first.
    """
    return tables.coalitions_table(
        _deal(pool_of(tolerances, names, caps, principle, floors), LossData(portfolio=losses))
    )


@cell_function(FAMILY, **_ON_EACH)
def FAIRPOREX_SIDE_PAYMENTS(
    tolerances: Tolerances,
    losses: Losses,
    names: Names = None,
    caps: Caps = None,
    principle: Agreed = EXPECTED,
    floors: Floors = None,
) -> Table:
    """The smallest fixed payments between members that leave no group better off outside the pool.

    A negative payment is received. If no payments can hold the pool together, the result is a message that
    names the groups whose claims conflict.
    """
    deal = _deal(pool_of(tolerances, names, caps, principle, floors), LossData(portfolio=losses))
    return tables.side_payments_table(deal)


@cell_function(FAMILY, **_ON_EACH)
def FAIRPOREX_COMPARE(
    tolerances: Tolerances,
    losses: Losses,
    names: Names = None,
    caps: Caps = None,
    principle: Agreed = EXPECTED,
    floors: Floors = None,
) -> Table:
    """Each member's cost alone, pro rata by premium, under conditional mean sharing, and in the fair pool."""
    return tables.rules_table(
        _deal(pool_of(tolerances, names, caps, principle, floors), LossData(portfolio=losses))
    )


@cell_function(
    FAMILY,
    layers=[
        ["Layer", "From", "To", "North", "South", "West"],
        [1, 0, 25, 1, 0, 0],
        [2, 25, 50, 0.25, 0.75, 0],
        [3, 50, "Unlimited", 0.1, 0.3, 0.6],
    ],
    **ON_TOTAL,
)
def FAIRPOREX_FAIRNESS(
    layers: Layers,
    tolerances: Tolerances,
    premiums: Premiums,
    loss: TotalLoss,
    names: Names = None,
    caps: Caps = None,
    principle: Agreed = EXPECTED,
    floors: Floors = None,
) -> Table:
    """What any layer table, such as a rounded or an expiring one, costs each member in fairness and in risk.

    Without `names`, the members are the table's columns, in that order.
    """
    pool = pool_of(tolerances, names or list(layers.names), caps, principle, floors)
    return tables.fairness_table(
        _deal(pool, LossData(loss), premiums), aligned(layers, pool.names), "Fairness"
    )


@cell_function(FAMILY, **ON_TOTAL)
def FAIRPOREX_SENSITIVITY(
    tolerances: Tolerances,
    premiums: Premiums,
    loss: TotalLoss,
    names: Names = None,
    caps: Caps = None,
    principle: Agreed = EXPECTED,
    floors: Floors = None,
) -> Table:
    """How the attachments, and the gain over pro rata sharing, move when losses or tolerances are 10% off."""
    return sensitivity.shock_table(
        _deal(pool_of(tolerances, names, caps, principle, floors), LossData(loss), premiums)
    )


@cell_function(FAMILY, **ON_TOTAL | {"loss": [42, 55, 71, 80, 96, 104, 130, 215]})
def FAIRPOREX_BOOTSTRAP(
    tolerances: Tolerances,
    premiums: Premiums,
    loss: Annotated[Floats, Arg(cells.numbers, "A column of the pool's listed total losses.")],
    names: Names = None,
    caps: Caps = None,
    principle: Agreed = EXPECTED,
    floors: Floors = None,
) -> Table:
    """Percentiles of the attachments, and of the gain over pro rata, over seeded resamples of a listing."""
    with blaming("loss"):
        listing = as_listed(loss[:, None])
    table = sensitivity.resample_table(
        _deal(pool_of(tolerances, names, caps, principle, floors), listing, premiums)
    )
    if table is None:
        raise InputError("Too few of the resampled listings have an answer. List more losses.", "loss")
    return table


@cell_function(FAMILY, capital=50_000_000, ruin_probability=0.005)
def RISK_TOLERANCE(
    capital: Annotated[float, Arg(cells.number, "The capital that stands behind this risk.")],
    ruin_probability: Annotated[
        float, Arg(cells.number, "The accepted chance of ever losing it, such as 0.5% for 1 in 200.")
    ],
) -> float:
    """A risk tolerance from capital and an accepted chance of ruin: capital / ln(1 / chance).

    A company that charges its certainty equivalent at this tolerance every year is ruined, ever, with no more
    than that chance (Lundberg's bound).
    """
    return risk_tolerance(capital, ruin_probability)
