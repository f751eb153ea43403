"""Cell functions for any layer table."""

from typing import Annotated, Any

from xlrisk.arrays import Floats
from xlrisk.errors import InputError
from xlrisk.losses import Loss
from xlrisk.parties import checked
from xlrisk.solution import Table
from xlrisk.treaty.exhibits import expiring_comparison
from xlrisk.treaty.exposure import Exposure
from xlrisk.treaty.layers import LayerTable
from xlrisk.treaty.metrics import Positions
from xlrisk.treaty.rounding import round_layers
from xlrisk.treaty.settlement import settlement_table
from xlrisk.treaty.signing import signed_lines
from xlrisk.udfs import cells
from xlrisk.udfs.declare import Arg, cell_function

FAMILY = "Treaties"

Layers = Annotated[
    LayerTable, Arg(cells.layer_table, "A layer table with its headings: Layer, From, To, then the parties.")
]
TreatyLoss = Annotated[
    Loss,
    Arg(cells.loss, "The loss that the layers apply to: model text, outcomes, or amounts and probabilities."),
]
ClaimCount = Annotated[
    float | None,
    Arg(
        cells.number, "Claims in a year, if the layers apply to each. Blank takes the loss as a year's total."
    ),
]
VarianceToMean = Annotated[
    float, Arg(cells.number, "The variance of the number of claims over its mean. Blank means 1 (Poisson).")
]

EXAMPLE_LAYERS = [
    ["Layer", "From", "To", "Cedant", "Reinsurer A", "Reinsurer B"],
    [1, 0, 75_677, 1, 0, 0],
    [2, 75_677, 255_814, 0.45455, 0.54545, 0],
    [3, 255_814, 1_000_000, 0.27027, 0.32432, 0.40541],
]
_EXAMPLE_LOSS = "limit(lognormal(mean=40000, cv=3), at=1000000)"


def _exposure(loss: Loss, expected_claims: float | None, variance_to_mean: float) -> Exposure:
    checked(variance_to_mean, "variance_to_mean", "The variance to mean", zero=True)
    if expected_claims is not None:
        checked(expected_claims, "expected_claims", "The expected number of claims")
        return Exposure(loss, "claim", expected_claims, variance_to_mean)
    if variance_to_mean not in (0, 1):
        raise InputError("A variance to mean needs the expected claims too. Give them.", "expected_claims")
    return Exposure(loss)


@cell_function(FAMILY, layers=EXAMPLE_LAYERS, loss=_EXAMPLE_LOSS, by="party", premiums=[36_000, 7_000, 1_500])
def TREATY_METRICS(
    layers: Layers,
    loss: TreatyLoss,
    by: Annotated[
        str, Arg(cells.choice("layer", "party"), "A row for each layer (the default) or party.")
    ] = ("layer"),
    premiums: Annotated[
        Floats | None, Arg(cells.numbers, "A year's premium for each row, for rate on line and payback.")
    ] = None,
    expected_claims: ClaimCount = None,
    variance_to_mean: VarianceToMean = 1.0,
) -> Table:
    """Expected loss, standard deviation, rate on line, chances, VaR and TVaR of each layer or party.

    Every heading says whether it is per claim or per year. By party, the rows are net and the last is gross.
    """
    count = len(layers.shares) if by == "layer" else len(layers.names)
    if premiums is not None and len(checked(premiums, "premiums", "The premium", zero=True)) != count:
        raise InputError(f"Give one premium for each {by}: {count}, not {len(premiums)}.", "premiums")
    positions = Positions.by_layer if by == "layer" else Positions.by_party
    return positions(layers, _exposure(loss, expected_claims, variance_to_mean), premiums).full_table()


@cell_function(
    FAMILY,
    expiring=[["From", "To", "Cedant", "Reinsurer A"], [0, 250_000, 1, 0], [250_000, 1_000_000, 0, 1]],
    proposed=EXAMPLE_LAYERS,
    loss=_EXAMPLE_LOSS,
)
def TREATY_COMPARE(
    expiring: Layers,
    proposed: Layers,
    loss: TreatyLoss,
    expected_claims: ClaimCount = None,
    variance_to_mean: VarianceToMean = 1.0,
) -> Table:
    """Two layer tables side by side: each party's limit, expected loss, standard deviation, VaR and TVaR."""
    exposure = _exposure(loss, expected_claims, variance_to_mean)
    return expiring_comparison(Positions.by_party(expiring, exposure), Positions.by_party(proposed, exposure))


@cell_function(FAMILY, layers=EXAMPLE_LAYERS, round_to=25_000)
def TREATY_ROUND(
    layers: Layers,
    round_to: Annotated[float, Arg(cells.number, "Attachments become the nearest multiple of this amount.")],
) -> Table:
    """A layer table with round attachments, and lines in hundredths of a per cent that add up to 100%."""
    return round_layers(layers, round_to).table()


@cell_function(FAMILY, layers=EXAMPLE_LAYERS, claims=[48_250.10, 310_000.01, 1_200_000])
def TREATY_SETTLE(
    layers: Layers,
    claims: Annotated[Floats, Arg(cells.numbers, "The claims to settle.")],
    basis: Annotated[
        str,
        Arg(
            cells.choice("per claim", "aggregate"),
            "Per claim (the default), or aggregate for layers on the running total.",
        ),
    ] = "per claim",
    decimals: Annotated[int, Arg(cells.whole, "Decimals to settle to. Blank means 2, the cent.")] = 2,
) -> Table:
    """Who pays what on actual claims. Each row adds up to its claim, to the cent."""
    cumulative = basis == "aggregate"
    return settlement_table(layers.names, layers.payments, claims, cumulative=cumulative, decimals=decimals)


def _flags(value: Any) -> list[bool]:
    return [name is not None and cells.flag(name) for name in cells.optional_names(value)]


@cell_function(FAMILY, written=[0.25, 0.6, 0.4], to_stand=["yes", "no", "no"])
def TREATY_SIGN(
    written: Annotated[Floats, Arg(cells.numbers, "The line that each reinsurer wrote, such as 25%.")],
    order: Annotated[
        float, Arg(cells.number, "The share of the layer to be placed. Blank means 100%.")
    ] = 1.0,
    to_stand: Annotated[
        list[bool] | None, Arg(_flags, "For each line, TRUE or yes if it must not be signed down.")
    ] = None,
) -> Floats:
    """The signed lines: those to stand as written, and the others cut in proportion to fill the order.

    Lines that fall short of the order are signed as written, with a warning.
    """
    if to_stand is not None and not any(to_stand[len(written) :]):
        to_stand = to_stand[: len(written)]  # blank cells below the last line
    return signed_lines(written, order, to_stand)
