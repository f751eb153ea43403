"""Cell functions for dividends and reserves."""

from collections.abc import Callable
from typing import Annotated

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.errors import InputError, warn
from xlrisk.losses import Count, Loss
from xlrisk.models import dividend
from xlrisk.models.dividend import ClaimsByLine, Company, Estimate, ExcessOfLoss, QuotaShare, Valuation
from xlrisk.models.dividend.proposal import tables
from xlrisk.models.dividend.valuation import checked_horizons
from xlrisk.parties import checked
from xlrisk.solution import Table, enforce
from xlrisk.udfs import cells
from xlrisk.udfs.declare import Arg, cell_function
from xlrisk.udfs.losses import count_cell
from xlrisk.wording import amount, listed

FAMILY = "Dividends and reserves"

_BARRIER = "All capital above this is paid out. Blank means the best barrier."
_DISCOUNT = "One period's discount factor, below 1: for interest of 5% it is 1 / 1.05."

Capitals = Annotated[Floats, Arg(cells.numbers, "The capital now, or a column of capitals for a row each.")]
Barrier = Annotated[float | None, Arg(cells.number, _BARRIER, blank=True)]
CapitalGrid = Annotated[Floats, Arg(cells.grid, "The capital now, or a column of capitals.")]
BarrierGrid = Annotated[
    Floats | None, Arg(cells.grid, f"{_BARRIER} A row of barriers gives a grid.", blank=True)
]
Premium = Annotated[float, Arg(cells.number, "The premium for one period, net of expenses.")]
Claims = Annotated[
    Loss,
    Arg(
        cells.loss,
        "One period's total claims: model text, a column of outcomes, or amounts and probabilities.",
    ),
]
Discount = Annotated[float, Arg(cells.number, _DISCOUNT)]

_COMPANY = {"premium": 100, "claims": "gamma(shape=4, scale=20)", "discount": 0.92}
_BORCH = {"premium": 1, "claims": "discrete([0, 2], [0.565, 0.435])", "discount": 0.983}


def _company(premium: float, claims: Loss, discount: float) -> Company:
    company = Company(premium, claims, discount)
    company.warn_of_slips()
    return company


def _checked(company: Company, barrier: float) -> Valuation:
    valuation = dividend.under_barrier(company, barrier)
    enforce(valuation.checks(barrier))
    return valuation


def _valuations(company: Company, capitals: Floats, barrier: float | None) -> list[tuple[float, Valuation]]:
    """Each capital with the barrier given, or with its own best one."""
    checked(capitals, "capital", "The capital", zero=True)
    barriers = (
        dividend.best_barriers(company, capitals).tolist() if barrier is None else [barrier] * len(capitals)
    )
    valuations = {level: _checked(company, level) for level in set(barriers)}
    return [(capital, valuations[level]) for capital, level in zip(capitals.tolist(), barriers, strict=True)]


def _paired(capitals: Floats, barriers: Floats) -> tuple[Floats, ...]:
    """As a spreadsheet pairs two ranges. A flat list has no direction, and makes a grid with another."""
    lists = all(1 < each.size == max(each.shape, default=1) for each in (capitals, barriers))
    if lists and min(capitals.ndim, barriers.ndim) == 1:
        return tuple(np.meshgrid(capitals, barriers, indexing="ij"))
    try:
        return tuple(np.broadcast_arrays(capitals, barriers))
    except ValueError:
        raise InputError(
            "The barriers do not fit the capitals. Give a column of capitals and a row of barriers, or two "
            "ranges of one shape.",
            "barrier",
        ) from None


def _over_grid(
    company: Company, capital: Floats, barrier: Floats | None, figure: Callable[[Valuation, Floats], Estimate]
) -> Floats:
    solvent = checked(np.maximum(capital, 0), "capital", "The capital", zero=True)
    if barrier is None:
        barrier = dividend.best_barriers(company, solvent)
    else:
        capital, barrier = _paired(capital, checked(barrier, "barrier", "The barrier", zero=True))
    values = np.zeros(capital.shape)
    for level in np.unique(barrier).tolist():
        values[barrier == level] = figure(_checked(company, level), capital[barrier == level]).values
    return values


@cell_function(FAMILY, capital=[0, 50, 150], barrier=[[50, 100, 150]], **_COMPANY)
def DIVIDEND_V(
    capital: CapitalGrid,
    barrier: BarrierGrid,
    premium: Premium,
    claims: Claims,
    discount: Discount,
) -> Floats:
    """The expected present value of all dividends, when capital above a barrier is paid out each period and
    capital below 0 ends the business.

    This is Borch's V(S, Z). It includes any dividend that is due at once, and is 0 for a negative capital.
    A column of capitals and a row of barriers give a grid, and two ranges of one shape go cell by cell. With
    the barrier blank, each capital has its own best barrier.
    """
    return _over_grid(_company(premium, claims, discount), capital, barrier, lambda each, at: each.value(at))


@cell_function(FAMILY, capital=[0, 3, 5], barrier=[[3, 4, 5]], **_BORCH)
def DIVIDEND_W(
    capital: CapitalGrid, barrier: BarrierGrid, premium: Premium, claims: Claims, discount: Discount
) -> Floats:
    """What 1 paid with the first dividend is worth today, allowing for the wait and for ruin before it.

    This is Borch's W(S, Z). It is 1 above the barrier, where a dividend is due at once, and 0 for a negative
    capital. The capitals and barriers go together as in DIVIDEND_V.
    """
    return _over_grid(_company(premium, claims, discount), capital, barrier, Valuation.first_worth)


@cell_function(FAMILY, capital=[0, 50], barrier=150, **_COMPANY, years=[1, 5])
def DIVIDEND_FIRST(
    capital: Capitals,
    barrier: Barrier,
    premium: Premium,
    claims: Claims,
    discount: Discount,
    years: Annotated[
        Floats | None, Arg(cells.numbers, "The horizons, in periods. Blank means 1, 5 and 10.")
    ] = None,
) -> Table:
    """How long the owners wait for the first dividend, and the chance that it comes before ruin.

    The columns are `Capital, Barrier`, `Paid within n years` for each horizon, `Paid before ruin`,
    `Expected wait` and `Worth of 1`. The wait is in periods, given that the dividend is paid, and the last
    column is Borch's W(S, Z). Capital must pass the barrier, and not only reach it.
    """
    horizons = [1, 5, 10] if years is None else checked_horizons(years, "years")
    valuations = _valuations(_company(premium, claims, discount), capital, barrier)
    return tables.first_dividend_table(valuations, horizons)


@cell_function(FAMILY, **_COMPANY)
def DIVIDEND_BARRIER(
    premium: Premium,
    claims: Claims,
    discount: Discount,
    capital: Annotated[
        Floats | float,
        Arg(cells.grid, "The capital now, on which the best barrier can depend. Blank means 0."),
    ] = 0.0,
) -> Floats:
    """The barrier that gives the dividends their highest value: pay out all capital above it.

    The search covers every barrier that could be best, and of two that tie it gives the lower. Where claims
    have amounts with a probability of their own, the best barrier is often just enough to survive one of
    them, so round it up and never down.
    """
    company = _company(premium, claims, discount)
    barriers = dividend.best_barriers(company, capital)
    for level in np.unique(barriers).tolist():
        _checked(company, level)
    return barriers


@cell_function(FAMILY, premium=1, claims="discrete([0, 3], [0.923, 0.077])", discount=0.903)
def DIVIDEND_POLICY(
    premium: Premium,
    claims: Claims,
    discount: Discount,
    capital: Annotated[
        Floats | None, Arg(cells.numbers, "Capitals, to get the dividend and the value at each instead.")
    ] = None,
) -> Table:
    """The best of all dividend policies, as bands of capital. One row means that a single barrier is best.

    The columns are `Band, From, To, Pay down to, Value`. With capital from `From` to just below `To`, pay
    out whatever is above `Pay down to`; `Value` is that of the dividends from there on. With `capital`, the
    columns are `Capital, Dividend, Value`. Where all results are multiples of one step, those dividends
    include any odd part of a step, which never helps to meet a claim.
    """
    policy = dividend.best_policy(_company(premium, claims, discount))
    return tables.band_table(policy) if capital is None else tables.payout_table(policy, capital)


@cell_function(FAMILY, capital=[1.25, 1.5, 1.75], barrier=5, **_BORCH)
def DIVIDEND_RETENTION(
    capital: Capitals,
    barrier: Barrier,
    premium: Premium,
    claims: Claims,
    discount: Discount,
    reinsurance_cost: Annotated[
        float,
        Arg(
            cells.number,
            "What the reinsurer takes beyond its share of the premium, such as 10%. Blank means 0.",
        ),
    ] = 0.0,
) -> Table:
    """The share of the portfolio to keep for the coming period, ceding the rest by quota share, that gives
    the dividends their highest value.

    The columns are `Capital, Retention, Reinsurance premium, Value without, Value with, Gain`. Ceding a
    share costs that share of the premium, times 1 + `reinsurance_cost`. Later periods are not reinsured.
    """
    found = []
    for start, valuation in _valuations(_company(premium, claims, discount), capital, barrier):
        quota = QuotaShare(valuation, start, reinsurance_cost)
        found.append((start, quota.best()))
        enforce(quota.checks(found[-1][1]))
    return tables.retention_table(found)


@cell_function(
    FAMILY,
    capital=200,
    premium=60,
    frequency=8,
    severity="limit(lognormal(mean=6, cv=2), at=100)",
    discount=0.92,
    retentions=[20, 40, 100],
    reinsurance_cost=0.5,
    ruin_probability=0.005,
)
def DIVIDEND_EXCESS(
    capital: Annotated[float, Arg(cells.number, "The capital now.")],
    premium: Annotated[float, Arg(cells.number, "The premium for one period, before reinsurance.")],
    frequency: Annotated[
        Count,
        Arg(count_cell, "The expected number of claims in a period (Poisson), or text: negbin(12, 1.5)."),
    ],
    severity: Annotated[
        Loss,
        Arg(cells.loss, "The size of a claim: model text, a column of claims, or amounts and probabilities."),
    ],
    discount: Discount,
    retentions: Annotated[
        Floats, Arg(cells.limits, "The amounts per claim to try, for a row each. Unlimited is no cover.")
    ],
    reinsurance_cost: Annotated[
        float, Arg(cells.number, "What the reinsurer takes beyond its expected loss, such as 50%.")
    ],
    ruin_probability: Annotated[
        float | None,
        Arg(cells.number, "The most chance of ruin in one period, such as 0.5%. Barriers are raised to it."),
    ] = None,
    minimum_capital: Annotated[
        float, Arg(cells.number, "Capital below this counts as ruin. Blank means 0.")
    ] = 0.0,
) -> Table:
    """What to retain of each claim: the best barrier and the value of the dividends under each retention.

    The columns are `Retention, Reinsurance premium, Barrier, Value`, and the highest value marks the best.
    Cover above the retention is bought every period, at its expected loss times 1 + `reinsurance_cost`. The
    last two columns are blank where that would take the whole premium.
    """
    excess = ExcessOfLoss(
        ClaimsByLine([(frequency, severity)]),
        retentions.tolist(),
        capital,
        premium,
        discount,
        reinsurance_cost,
        ruin_probability,
        minimum_capital,
    )
    _company(premium, excess.claims.kept(np.inf), discount)
    excess.warn_of_slips()
    table = tables.excess_table(excess)
    if short := [amount(each.retention) for each in excess.options if each.plan and each.plan.shortfall]:
        warn(
            f"The capital of {amount(capital)} is less than the ruin probability requires at a retention of "
            f"{listed(short, 'or')}. Choose among the others, or raise capital."
        )
    return table


@cell_function(
    FAMILY,
    capital=[20, 80],
    barrier=90,
    **_COMPANY,
    offer_premium=12,
    offer_loss="discrete([0, 50], [0.8, 0.2])",
)
def DIVIDEND_OFFER(
    capital: Capitals,
    barrier: Barrier,
    premium: Premium,
    claims: Claims,
    discount: Discount,
    offer_premium: Annotated[float, Arg(cells.number, "The premium offered for the extra risk.")],
    offer_loss: Annotated[
        Loss,
        Arg(cells.loss, "The extra risk: model text, a column of outcomes, or amounts and probabilities."),
    ],
) -> Table:
    """Whether to accept a single extra risk, by what it does to the value of the dividends.

    The columns are `Capital, Decision, Expected profit, Break-even premium, Value without, Value with,
    Gain`. The risk is independent of the company's claims, and is settled at once, before any dividend.
    """
    valuations = _valuations(_company(premium, claims, discount), capital, barrier)
    found = [
        (start, dividend.weigh_offer(each, start, offer_premium, offer_loss)) for start, each in valuations
    ]
    for _, offer in found:
        offer.warn_if_unfair()
    return tables.offer_table(found)


@cell_function(FAMILY, capital=100, barrier=[50, 100, 200], **_COMPANY, years=[1, 10])
def DIVIDEND_RUIN(
    capital: Annotated[float, Arg(cells.number, "The capital now.")],
    barrier: Annotated[Floats | None, Arg(cells.numbers, f"{_BARRIER} Several give a row each.", blank=True)],
    premium: Premium,
    claims: Claims,
    discount: Annotated[
        float | None, Arg(cells.number, f"{_DISCOUNT} Needed only for the best barrier.")
    ] = None,
    years: Annotated[
        Floats | None, Arg(cells.numbers, "The horizons, in periods. Blank means 1, 5, 10 and 25.")
    ] = None,
) -> Table:
    """The chance of ruin within some years, and the expected lifetime, of a company that pays out all capital
    above a barrier.

    The columns are `Barrier`, `Ruin within n years` for each horizon, and `Expected lifetime`. A year is one
    period of the premium and claims, and the lifetime counts the year of ruin.
    """
    checked(capital, "capital", "The capital", zero=True)
    horizons = [1, 5, 10, 25] if years is None else checked_horizons(years, "years")
    if barrier is None and discount is None:
        raise InputError(
            "The best barrier depends on the discount factor. Give it, or a barrier.", "discount"
        )
    # The risk under a given barrier does not depend on the discount factor.
    company = _company(premium, claims, 0.9 if discount is None else discount)
    if barrier is None:
        barrier = dividend.best_barriers(company, [capital])
    levels = checked(barrier, "barrier", "The barrier", zero=True).tolist()
    return tables.ruin_table([_checked(company, level) for level in levels], capital, horizons)


@cell_function(FAMILY, premium=100, claims=_COMPANY["claims"], ruin_probability=[0.01, 0.005])
def SOLVENCY_CAPITAL(
    premium: Premium,
    claims: Claims,
    ruin_probability: Annotated[
        Floats, Arg(cells.grid, "The chance of ruin in one period that is accepted, such as 0.5%.")
    ],
) -> Floats:
    """The least capital that, with the premium, meets one period's claims but for a given chance of ruin.

    It is 0 where the premium alone is enough. Capital above it could be paid out (Borch, 2.3).
    """
    return dividend.solvency_capital(premium, claims, ruin_probability)
