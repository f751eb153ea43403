"""Cell functions for the cheapest layers."""

import math
from dataclasses import replace
from typing import Annotated

from xlrisk.arrays import Floats
from xlrisk.errors import InputError, blaming, warn
from xlrisk.experience.sizes import as_listed
from xlrisk.losses import Loss, LossData
from xlrisk.models import keatinge
from xlrisk.models.keatinge import KeatingeDeal, Panel
from xlrisk.models.keatinge.lines import line_checks
from xlrisk.models.keatinge.proposal import tables
from xlrisk.parties import one_each
from xlrisk.solution import Table, enforce
from xlrisk.udfs import cells
from xlrisk.udfs.declare import Arg, cell_function
from xlrisk.udfs.treaty import EXAMPLE_LAYERS, Layers, VarianceToMean
from xlrisk.wording import amount, percent

FAMILY = "Cheapest layers"

ExpenseLoads = Annotated[
    Floats, Arg(cells.numbers, "Each insurer's costs as a share of its expected loss, such as 5%.")
]
RiskLoads = Annotated[
    Floats, Arg(cells.numbers, "Each insurer's charge per unit of variance: 0.3 per million is 3E-07.")
]
Severity = Annotated[
    Loss,
    Arg(cells.loss, "The size of a claim: model text, a column of claims, or amounts and probabilities."),
]
PolicyLimit = Annotated[float, Arg(cells.limit, "The most paid on one claim. Blank means unlimited.")]
Names = Annotated[list[str] | None, Arg(cells.names, "The insurers' names.")]
ExpectedClaims = Annotated[
    float, Arg(cells.number, "The expected number of claims in a year. Blank means 1.")
]
Trend = Annotated[
    float,
    Arg(cells.number, "Raises every claim by this much, such as 5%, and lowers the risk loads to match."),
]

_EXAMPLE = {
    "expense_loads": [0.05, 0.10, 0.15],
    "risk_loads": [3e-7, 2.5e-7, 2e-7],
    "severity": "mix(weights=[0.2, 0.8], losses=[pareto(1.25, 25000), pareto(3.25, 5000)])",
    "variance_to_mean": 2,
    "policy_limit": 1_000_000,
    "names": ["Cedant", "Reinsurer A", "Reinsurer B"],
}


def _warn_of_rate(what: str, rate: float) -> None:
    if rate >= 1:
        warn(f"{what} is {percent(rate)}. For 5%, enter 5% or 0.05, not 5 or 1.05.")


def _deal(
    expense_loads: Floats,
    risk_loads: Floats,
    severity: Loss,
    variance_to_mean: float,
    policy_limit: float,
    names: list[str] | None,
    expected_claims: float = 1.0,
    trend: float = 0.0,
) -> KeatingeDeal:
    if severity.highest == 0:
        raise InputError("The claims are always 0, so there is nothing to share. Check them.", "severity")
    panel = Panel.of(expense_loads, risk_loads, names)
    deal = KeatingeDeal(
        panel, LossData(severity), expected_claims, variance_to_mean, policy_limit, trend=trend
    )
    for what, rate in (("An expense load", expense_loads.max()), ("The trend", trend)):
        _warn_of_rate(what, rate)
    deal.warn_of_slips()
    return deal


@cell_function(FAMILY, **_EXAMPLE)
def KEATINGE_LAYERS(
    expense_loads: ExpenseLoads,
    risk_loads: RiskLoads,
    severity: Severity,
    variance_to_mean: VarianceToMean = 1.0,
    policy_limit: PolicyLimit = math.inf,
    names: Names = None,
    trend: Trend = 0.0,
) -> Table:
    """The layers, and each insurer's share of them, that give the lowest combined premium.

    An insurer that is not needed has a share of 0 throughout. For layers on the year's total, give that
    total as `severity`, such as `compound(poisson(10), ...)`, and a `variance_to_mean` of 0.
    """
    deal = _deal(expense_loads, risk_loads, severity, variance_to_mean, policy_limit, names, trend=trend)
    return deal.layers.table()


@cell_function(FAMILY, **_EXAMPLE, expected_claims=40)
def KEATINGE_PREMIUMS(
    expense_loads: ExpenseLoads,
    risk_loads: RiskLoads,
    severity: Severity,
    variance_to_mean: VarianceToMean = 1.0,
    policy_limit: PolicyLimit = math.inf,
    names: Names = None,
    expected_claims: ExpectedClaims = 1.0,
    trend: Trend = 0.0,
) -> Table:
    """Each insurer's expected loss, charges and premium for a year in the cheapest layers."""
    deal = _deal(
        expense_loads, risk_loads, severity, variance_to_mean, policy_limit, names, expected_claims, trend
    )
    return deal.loads.charges(deal.layers, deal.exposure).table()


@cell_function(FAMILY, **_EXAMPLE, expected_claims=40)
def KEATINGE_SAVING(
    expense_loads: ExpenseLoads,
    risk_loads: RiskLoads,
    severity: Severity,
    variance_to_mean: VarianceToMean = 1.0,
    policy_limit: PolicyLimit = math.inf,
    names: Names = None,
    expected_claims: ExpectedClaims = 1.0,
    trend: Trend = 0.0,
) -> Table:
    """The cheapest layers' premium beside no sharing, a quota share, aggregate layers and the lower bound."""
    return tables.saving_table(
        _deal(
            expense_loads, risk_loads, severity, variance_to_mean, policy_limit, names, expected_claims, trend
        )
    )


@cell_function(FAMILY, **_EXAMPLE, expected_claims=40)
def KEATINGE_SENSITIVITY(
    expense_loads: ExpenseLoads,
    risk_loads: RiskLoads,
    severity: Severity,
    variance_to_mean: VarianceToMean = 1.0,
    policy_limit: PolicyLimit = math.inf,
    names: Names = None,
    expected_claims: ExpectedClaims = 1.0,
    trend: Trend = 0.0,
) -> Table:
    """How the boundaries, the premium and the saving move when the claims or the loads are 10% off."""
    return tables.shock_table(
        _deal(
            expense_loads, risk_loads, severity, variance_to_mean, policy_limit, names, expected_claims, trend
        )
    )


@cell_function(
    FAMILY, **_EXAMPLE | {"severity": [12e3, 30e3, 45e3, 80e3, 150e3, 420e3, 1e6]}, expected_claims=4
)
def KEATINGE_BOOTSTRAP(
    expense_loads: ExpenseLoads,
    risk_loads: RiskLoads,
    severity: Annotated[Floats, Arg(cells.numbers, "A column of listed claims.")],
    variance_to_mean: VarianceToMean = 1.0,
    policy_limit: PolicyLimit = math.inf,
    names: Names = None,
    expected_claims: ExpectedClaims = 1.0,
    trend: Trend = 0.0,
) -> Table:
    """Percentiles of the boundaries, the premium and the saving over seeded resamples of a listing."""
    with blaming("severity"):
        listing = as_listed(severity[:, None])
    deal = _deal(
        expense_loads,
        risk_loads,
        listing.total,
        variance_to_mean,
        policy_limit,
        names,
        expected_claims,
        trend,
    )
    table = tables.resample_table(replace(deal, losses=listing))
    if table is None:
        raise InputError("Too few of the resampled listings have an answer. List more claims.", "severity")
    return table


@cell_function(
    FAMILY,
    layers=EXAMPLE_LAYERS,
    **{key: _EXAMPLE[key] for key in ("expense_loads", "risk_loads", "severity", "variance_to_mean")},
    expected_claims=40,
)
def KEATINGE_PRICE(
    layers: Layers,
    expense_loads: ExpenseLoads,
    risk_loads: RiskLoads,
    severity: Severity,
    variance_to_mean: VarianceToMean = 1.0,
    expected_claims: ExpectedClaims = 1.0,
) -> Table:
    """Each insurer's premium for any layer table, such as a rounded or an expiring one.

    The loads are in the order of the table's columns, and the table's top is the policy limit. Less the
    total of `KEATINGE_PREMIUMS`, this is what rounding, or keeping the expiring layers, costs.
    """
    one_each(expense_loads, len(layers.names), "expense_loads")
    top = float(layers.edges[-1])
    deal = _deal(
        expense_loads, risk_loads, severity, variance_to_mean, top, list(layers.names), expected_claims
    )
    if math.isinf(deal.exposure.variance):
        raise InputError("The claims have an infinite variance. Close the top layer at a limit.", "layers")
    return deal.loads.charges(layers, deal.exposure).table()


@cell_function(
    FAMILY,
    edges=[0, 100_000, 250_000, 1_000_000],
    **{key: value for key, value in _EXAMPLE.items() if key != "policy_limit"},
    max_lines=[1, 0.5, 0.35],
)
def KEATINGE_LINES(
    edges: Annotated[Floats, Arg(cells.limits, "Where the layers begin and end, from 0 to the top.")],
    expense_loads: ExpenseLoads,
    risk_loads: RiskLoads,
    severity: Severity,
    variance_to_mean: VarianceToMean = 1.0,
    names: Names = None,
    max_lines: Annotated[
        list[float | None] | None,
        Arg(cells.optional_numbers, "Each insurer's largest share of a layer. A blank means 100%."),
    ] = None,
) -> Table:
    """The lines with the lowest combined premium on layers that you choose, within each maximum line.

    The last edge is the policy limit, and may be Unlimited. `KEATINGE_PRICE` gives the table's premium.
    """
    if max_lines and not any(line is not None for line in max_lines[len(expense_loads) :]):
        max_lines = max_lines[: len(expense_loads)]  # blank cells below the last insurer
    panel = Panel.of(expense_loads, risk_loads, names, max_lines)
    top = float(edges[-1]) if edges[-1] > 0 else math.inf
    exposure = _deal(expense_loads, risk_loads, severity, variance_to_mean, top, names).exposure
    if len(edges) > 1 and edges[-1] > 0 and math.isinf(exposure.variance):
        raise InputError("The claims have an infinite variance. End the edges at a limit.", "edges")
    layers = keatinge.cheapest_lines(panel, exposure, edges)
    enforce(line_checks(panel, exposure, layers))
    return layers.table()


@cell_function(FAMILY, extra_expense_load=0.05, risk_load=1e-7)
def KEATINGE_RETENTION(
    extra_expense_load: Annotated[
        float, Arg(cells.number, "The cheapest reinsurer's expense load less your own, such as 5%.")
    ],
    risk_load: Annotated[float, Arg(cells.number, "Your own risk load, as KEATINGE_RISK_LOAD gives it.")],
) -> float:
    """The amount of every claim to keep in full, for a claim count whose variance equals its mean."""
    _warn_of_rate("The extra expense load", extra_expense_load)
    return keatinge.quick_retention(extra_expense_load, risk_load)


@cell_function(FAMILY, standard_deviation=5_000_000, required_margin=2_500_000)
def KEATINGE_RISK_LOAD(
    standard_deviation: Annotated[
        float, Arg(cells.number, "The standard deviation of the company's retained losses in a year.")
    ],
    required_margin: Annotated[
        float, Arg(cells.number, "The amount of money that it wants each year for bearing that risk.")
    ],
) -> float:
    """A company's risk load from its own figures: the margin that it needs over the variance of its book."""
    load = keatinge.risk_load(standard_deviation, required_margin)
    if required_margin < standard_deviation / 1000:
        warn(f"The required margin is only {amount(required_margin)}. It is an amount of money, not a share.")
    return load
