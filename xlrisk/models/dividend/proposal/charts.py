"""The proposal's charts."""

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.models.dividend.barrier import grid_sweep, sweep
from xlrisk.models.dividend.case import DividendCase
from xlrisk.models.dividend.decisions import QuotaShare
from xlrisk.models.dividend.walk import Walk
from xlrisk.solution import Axis, Curves, Kind, Section, Series
from xlrisk.wording import amount

_VALUE = Axis("Value of the dividends", Kind.MONEY)
_MOST_JUMPS = 60


def by_barrier(deal: DividendCase) -> Curves:
    company, minimum = deal.company.free, deal.minimum_capital
    capitals, best, proposed = np.array([deal.capital - minimum]), deal.best.barrier, deal.proposed.barrier
    reach = max(2.5 * (best - minimum), 1.25 * (proposed - minimum), 3 * company.swing(company.premium))
    reach = reach or company.premium
    span = company.span(reach)
    if span is not None and 2 <= reach / span <= 1000:
        found = sweep(company, Walk.exact(company, span, reach), capitals, whole=True)
        few = len(found.barriers) <= _MOST_JUMPS
    else:
        found, few = grid_sweep(company, reach, 400, capitals, whole=True), False
    note = f"From capital of {amount(deal.capital)}. A low barrier risks ruin; a high one delays dividends."
    if few:
        note += " A barrier between two points is worth less than the one to its left."
    series = Series(
        "Value", (minimum + found.barriers).tolist(), found.values[:, 0].tolist(), "points" if few else "line"
    )
    marks = [("Best", best)] + ([] if deal.proposed is deal.best else [("Proposed", proposed)])
    x = Axis("Barrier", Kind.MONEY)
    return Curves("What each barrier is worth", note, Section.COMPARISON, x, _VALUE, [series], marks)


def by_capital(deal: DividendCase) -> Curves:
    valuation = deal.proposed
    least = deal.minimum_capital
    top = least + (1.25 * (valuation.barrier - least) or deal.premium)
    places, sizes = valuation.jumps()
    jumps = places[np.argsort(-sizes, kind="stable")[:_MOST_JUMPS]]
    lefts = jumps[jumps > least + 4 * valuation.slack] - 4 * valuation.slack
    capitals = np.unique(np.concatenate([np.linspace(least, top, 201), jumps, lefts]))
    series = [
        Series("Value of the dividends", capitals.tolist(), valuation.sketch(capitals).tolist()),
        Series("The capital itself", [least, top], [least, top], "dashed"),
    ]
    note = "Under the proposed barrier. The gap between the lines is what staying in business adds."
    if least:
        note += " The minimum capital is never paid out, so the value can be the lower."
    if deal.company.has_jumps:
        note += " The value jumps where capital just covers a possible run of losses."
    marks = [("Barrier", valuation.barrier)]
    x = Axis("Capital", Kind.MONEY)
    return Curves("What capital is worth", note, Section.POSITIONS, x, _VALUE, series, marks)


def by_year(chances: Floats) -> Curves:
    series = Series("Chance of ruin", list(range(len(chances) + 1)), [0.0, *chances.tolist()])
    return Curves(
        "The chance of ruin over time",
        "Under the proposed barrier, with no new capital.",
        Section.POSITIONS,
        Axis("Years from now", Kind.COUNT),
        Axis("Chance of ruin by then", Kind.PROBABILITY),
        [series],
    )


def by_retention(quota: QuotaShare, best: float) -> Curves:
    corners = quota.corners()[0][:_MOST_JUMPS]
    sides = np.clip([corners - 1e-9, corners, corners + 1e-9], 0, 1).ravel()
    shares = np.unique(np.concatenate([np.linspace(0, 1, 51), sides, [best]]))
    return Curves(
        "What each retention is worth",
        "For a quota share in the coming year only.",
        Section.POSITIONS,
        Axis("Share of the portfolio kept", Kind.SHARE),
        _VALUE,
        [Series("Value", shares.tolist(), quota.sketch(shares).tolist())],
        [("Best", best)],
    )
