"""Cell functions for a renewal pack: claims by year against exposure, and a risk profile."""

import math
from dataclasses import replace
from typing import Annotated

import numpy as np

from xlrisk.arrays import Floats, Indices
from xlrisk.errors import InputError, Problems, blaming, warn
from xlrisk.experience.backtest import burning_by_year
from xlrisk.experience.claims import history_of
from xlrisk.experience.frequency import count_warning, frequency_of
from xlrisk.experience.listing import CALENDAR_YEARS, Listing
from xlrisk.experience.period import Period
from xlrisk.experience.profile import RiskProfile
from xlrisk.experience.reading import Reading
from xlrisk.experience.volumes import ExposureHistory
from xlrisk.losses import claim_count
from xlrisk.losses.history import History
from xlrisk.losses.text.syntax import MAX_LENGTH
from xlrisk.losses.values import amounts_of
from xlrisk.parties import checked
from xlrisk.solution import Column, Kind, Table, Value
from xlrisk.udfs import cells
from xlrisk.udfs.declare import Arg, cell_function
from xlrisk.udfs.losses import Attachment, Limit

FAMILY = "The renewal pack"

ClaimYears = Annotated[Floats, Arg(cells.numbers, "The year of each claim, such as 2024.")]
HistoryYears = Annotated[Floats, Arg(cells.numbers, "Every year observed, the loss-free ones too.")]
Exposures = Annotated[
    Floats, Arg(cells.numbers, "The premium, or another measure of size, of each of those years.")
]
Development = Annotated[
    list[float | None] | None,
    Arg(
        cells.optional_numbers,
        "Each year's factor from reported to final losses, such as 1.15. Blank means 1.",
    ),
]
SumsInsured = Annotated[Floats, Arg(cells.numbers, "The mean sum insured of each band.")]
BandPremiums = Annotated[Floats, Arg(cells.numbers, "The premium of each band.")]
LossRatio = Annotated[float, Arg(cells.number, "The expected loss as a share of the premium, such as 55%.")]
Curves = Annotated[
    Floats,
    Arg(cells.numbers, "Bernegger's c for each band, or one for all. Swiss Re's curves are 1.5, 2, 3 and 4."),
]

_YEARS = [2021, 2021, 2022, 2024, 2024, 2024, 2025]
_HISTORY = {
    "history_years": [2021, 2022, 2023, 2024, 2025],
    "exposures": [4e6, 4.4e6, 5e6, 5.5e6, 6e6],
    "development": [1, 1, 1.02, 1.1, 1.35],
}
_PROFILE = {
    "sums_insured": [5e5, 2e6, 8e6],
    "premiums": [3e6, 2e6, 1e6],
    "loss_ratio": 0.55,
    "curves": [2, 3, 4],
}


def _years(values: Floats, argument: str) -> Indices:
    for row in np.flatnonzero(~np.isin(values, CALENDAR_YEARS))[:1].tolist():
        raise InputError(
            f"{values[row]:.12g} is not a year. Enter one such as 2024, or YEAR(date).", argument, row
        )
    return values.astype(np.intp)


def _history(
    years: Floats,
    claims: Floats,
    history_years: Floats,
    exposures: Floats,
    development: list[float | None] | None,
    coming: float,
) -> History:
    factors = list(development or [None] * len(history_years))
    while len(factors) > len(history_years) and factors[-1] is None:
        factors.pop()
    with Problems() as problems:
        for argument, values, other in (
            ("claims", claims, years),
            ("exposures", exposures, history_years),
            ("development", factors, history_years),
        ):
            if len(values) != len(other):
                problems.add(
                    f"There are {len(values):,} for {len(other):,} years. Give one for each.", argument
                )
    known, listed = _years(history_years, "history_years"), _years(years, "years")
    for row in np.flatnonzero(~np.isin(listed, known))[:1].tolist():
        raise InputError(f"{listed[row]} has no exposure. Add that year to history_years.", "years", row)
    given = ExposureHistory(
        known, exposures, np.array([1.0 if each is None else each for each in factors]), coming
    )
    numbers = np.sort(known)
    with blaming("claims"):
        rows = Listing(amounts_of(claims, "claim")[:, None], np.arange(len(claims)))
    period = Period(numbers, np.ones(len(numbers)), len(numbers), list(map(str, numbers)))
    return history_of(
        replace(rows, positions=np.searchsorted(numbers, listed)), period, Reading(exposure_history=given)
    )


def _layer(limit: float, attachment: float) -> tuple[float, float]:
    checked(limit, "limit", "The limit", unlimited=True)
    checked(attachment, "attachment", "The attachment", zero=True)
    return attachment, attachment + limit


@cell_function(
    FAMILY,
    years=_YEARS,
    claims=[340e3, 120e3, 900e3, 150e3, 260e3, 610e3, 180e3],
    limit=400_000,
    attachment=100_000,
    **_HISTORY,
)
def BURNING_COST(
    years: ClaimYears,
    claims: Annotated[
        Floats, Arg(cells.numbers, "The amount of each claim, at the prices of the year to be covered.")
    ],
    history_years: HistoryYears,
    exposures: Exposures,
    limit: Limit,
    attachment: Attachment,
    development: Development = None,
) -> Table:
    """What a layer on each claim would have paid in each year, and as a rate on the exposure.

    The last row has the totals, and under `Rate` the burning cost: all the developed losses over all the
    exposure.
    """
    latest = float(exposures[history_years[: len(exposures)].argmax()])
    history = _history(years, claims, history_years, exposures, development, latest if latest > 0 else 1.0)
    assert history.volumes is not None
    sizes, factors = history.volumes.exposures[:, 0], history.volumes.development[:, 0]
    developed = burning_by_year(history, *_layer(limit, attachment))
    reported = developed / factors
    rows: list[list[Value]] = [
        [int(name), *figures]
        for name, *figures in zip(
            history.names, sizes, reported, factors, developed, developed / sizes, strict=True
        )
    ]
    rows.append(
        ["All years", sizes.sum(), reported.sum(), None, developed.sum(), developed.sum() / sizes.sum()]
    )
    columns = [
        Column("Year", Kind.TEXT),
        Column("Exposure", Kind.MONEY),
        Column("Loss to the layer", Kind.MONEY),
        Column("Development factor", Kind.NUMBER),
        Column("Developed loss", Kind.MONEY),
        Column("Rate", Kind.SHARE),
    ]
    return Table("Burning cost", columns, rows)


@cell_function(FAMILY, years=_YEARS, coming=6.5e6, **_HISTORY)
def LOSS_COUNT(
    years: ClaimYears,
    history_years: HistoryYears,
    exposures: Exposures,
    coming: Annotated[float, Arg(cells.number, "The exposure of the year to be covered.")],
    development: Development = None,
) -> Table:
    """Next year's number of claims, and its variance around the trend that the exposure gives.

    `Model` is the count as text, for `LAYER_PRICE` or a compound. The variance to mean is never below 1.
    """
    history = _history(years, np.ones(len(years)), history_years, exposures, development, coming)
    frequency = frequency_of(history)
    if message := count_warning(history, frequency):
        warn(message)
    ratio = frequency.ratio or 1.0
    text = claim_count(float(f"{frequency.mean:.10g}"), float(f"{ratio:.10g}")).text
    columns = [
        Column("Expected claims", Kind.NUMBER),
        Column("Variance to mean", Kind.NUMBER),
        Column("Model", Kind.TEXT),
    ]
    return Table("Claims in the coming year", columns, [[frequency.mean, ratio, text]])


def _profile(sums_insured: Floats, premiums: Floats, loss_ratio: float, curves: Floats) -> RiskProfile:
    each = np.repeat(curves, len(sums_insured)) if len(curves) == 1 else curves
    return RiskProfile(sums_insured, premiums, loss_ratio, each)


@cell_function(FAMILY, **_PROFILE, limit=4_000_000, attachment=1_000_000)
def EXPOSURE_RATE(
    sums_insured: SumsInsured,
    premiums: BandPremiums,
    loss_ratio: LossRatio,
    curves: Curves,
    limit: Limit,
    attachment: Attachment,
) -> float:
    """A year's expected loss to a layer on each claim, from a banded risk profile and its exposure curves.

    It is an amount. Divide it by the premiums for a rate.
    """
    return _profile(sums_insured, premiums, loss_ratio, curves).layer_loss(*_layer(limit, attachment))


@cell_function(FAMILY, **_PROFILE)
def LOSS_PROFILE(
    sums_insured: SumsInsured, premiums: BandPremiums, loss_ratio: LossRatio, curves: Curves
) -> str:
    """Model text for a year's losses from a banded risk profile, with a Poisson number of claims."""
    profile = _profile(sums_insured, premiums, loss_ratio, curves)
    count, bands = math.fsum(profile.counts), np.flatnonzero(profile.counts).tolist()
    # Ten digits are the same on any processor.
    weights = ", ".join(f"{profile.counts[band] / count:.10g}" for band in bands)
    sizes = ", ".join(profile.sizes[band].text for band in bands)
    size = sizes if len(bands) == 1 else f"mix(weights=[{weights}], losses=[{sizes}])"
    text = f"compound(poisson(mean={count:.10g}), {size})"
    if len(text) > MAX_LENGTH:
        raise InputError("The model text would not fit in a cell. Join some bands.", "sums_insured")
    return text
