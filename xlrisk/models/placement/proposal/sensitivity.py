"""How far the answer rests on the luck of the years, and on the inputs."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.losses import LossData
from xlrisk.models.placement.case import PlacementCase
from xlrisk.models.placement.optimum import Judge, spend_of
from xlrisk.models.placement.proposal.slip import layer_labels
from xlrisk.models.placement.years import CoverYears
from xlrisk.solution import Column, Kind, Section, Table, Value
from xlrisk.treaty.sensitivity import bootstrap_table, sample_count, sensitivity_table, shocks

_OTHER_SAMPLES = 5
_MARGINAL = 0.02
"""A line that moves by more than this share of its layer between samples."""
_RESAMPLED_YEARS = 20_000
_COLUMNS = [
    Column(name, Kind.MONEY) for name in ("Spend", "Total cost", "Saving", "Cost of keeping the lines")
]
_NOTE = (
    "Each case is solved afresh. The saving is against no reinsurance. The last column is how much more the "
    "proposed lines would cost than that case's own best."
)


@dataclass(frozen=True, eq=False)
class Luck:
    """The proposed lines on years that did not choose them, and the lines that other years choose."""

    fresh: bool
    """False where there is only the one table of years."""
    cost: tuple[float, float]
    """With its standard error."""
    saving: tuple[float, float]
    lines: Floats
    """A row for each sample, the proposed lines first."""

    @property
    def marginal(self) -> np.ndarray:
        return np.ptp(self.lines, axis=0) > _MARGINAL


def _other_years(deal: PlacementCase, count: float) -> Iterator[CoverYears]:
    rng = np.random.default_rng(int(deal.seed))
    for number in range(1, _OTHER_SAMPLES + 1):
        if deal.sample_size:
            yield deal.sample(number)
        else:
            drawn = rng.multinomial(round(count), deal.years.chances)
            yield replace(deal.years, chances=drawn / drawn.sum())


def luck(deal: PlacementCase) -> Luck | None:
    """None where the outcomes are a distribution and no sample of one."""
    count = deal.year_count
    if not count or count < 2:
        return None
    cover, lines = deal.purchase.cover, [deal.purchase.lines]
    figures: list[tuple[float, float]] = []
    for years in _other_years(deal, count):
        other = Judge(years, deal.charge)
        if not figures:
            judge = other if deal.sample_size else deal.judge
            costs = judge.cost_by_year(cover)
            figures = [
                (judge.years.mean(each), math.sqrt(judge.years.variance(each) / (count - 1)))
                for each in (costs, judge.cost_by_year(0 * cover) - costs)
            ]
        lines.append(deal.offers.signed(other.best(deal.offers).lines))
    return Luck(bool(deal.sample_size), figures[0], figures[1], np.array(lines))


def luck_tables(deal: PlacementCase, found: Luck) -> dict[str, Table]:
    cover, cost = deal.purchase.cover, deal.purchase.cost
    rows: list[tuple[Value, ...]] = [
        ("Total cost", cost, *found.cost),
        ("Saving", deal.judge.cost(0 * cover) - cost, *found.saving),
    ]
    headings = ["As proposed", "On fresh years", "Standard error"]
    note = (
        f"The proposed lines were costed again on {deal.sample_size or 0:,} fresh years, which had no part "
        "in choosing them. That shows the error of simulating, not of the loss model."
    )
    if not found.fresh:
        rows, note = [(*row[:2], row[3]) for row in rows], "The listed years are themselves a sample."
        del headings[1]
    columns = [Column("Figure", Kind.TEXT), *(Column(heading, Kind.MONEY) for heading in headings)]
    labels, places = layer_labels(deal), deal.offers.places
    spreads = [
        (
            labels[places[i]],
            deal.quotes[i].reinsurer,
            found.lines[0, i],
            found.lines[:, i].min(),
            found.lines[:, i].max(),
        )
        for i in np.flatnonzero(found.marginal).tolist()
    ]
    others = "fresh sets of years" if found.fresh else "resamples of the years"
    return {
        "sampling": Table("Sampling error", columns, rows, Section.SENSITIVITY, note),
        "marginal_lines": Table(
            "Marginal lines",
            [
                *(Column(name, Kind.TEXT) for name in ("Layer", "Reinsurer")),
                *(Column(name, Kind.SHARE) for name in ("Line", "Lowest", "Highest")),
            ],
            spreads,
            Section.SENSITIVITY,
            f"The purchase was solved again on {_OTHER_SAMPLES} {others}, and these lines moved by more than "
            f"{_MARGINAL:.0%} of their layer. The years do not settle their size. The other lines held.",
        ),
    }


def _movement(deal: PlacementCase, judge: Judge) -> list[float]:
    best, proposed = judge.best(deal.offers), deal.purchase.cover
    regret = judge.cost(proposed) - best.cost
    saving = judge.cost(0 * proposed) - best.cost
    return [spend_of(best.cover), best.cost, *(x if x > 1e-7 * best.cost else 0.0 for x in (saving, regret))]


def shock_table(deal: PlacementCase) -> Table:
    """The spend and the saving when the losses or the price of risk are 10% off."""
    cases = {"As submitted": partial(_movement, deal, deal.judge)}
    for label, factor in shocks("Losses").items():
        # The copy is made late, so that only one other set of years is held at a time.
        cases[label] = partial(_with_trend, deal, (1 + deal.trend) * factor - 1)
    for label, factor in shocks("Risk load" if deal.risk_load else "Cost of capital").items():
        cases[label] = partial(_movement, deal, Judge(deal.years, deal.charge_times(factor)))
    return sensitivity_table(_COLUMNS, cases, _NOTE)


def _with_trend(deal: PlacementCase, trend: float) -> list[float]:
    return _movement(deal, replace(deal, trend=trend).judge)


def resample_table(deal: PlacementCase) -> Table | None:
    """The same over bootstrap samples of a listing. A table of years has its own, in `luck`."""
    if deal.year_table:
        return None
    years = min(deal.sample_size or 0, _RESAMPLED_YEARS) or None

    def solve(losses: LossData) -> list[float]:
        return _movement(deal, replace(deal, losses=losses, simulated_years=years).judge)

    note = f"{_NOTE} Each case has {years:,} simulated years." if years else _NOTE
    return bootstrap_table(_COLUMNS, deal.losses, solve, note, sample_count(math.inf))
