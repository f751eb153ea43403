"""What other barriers, other assumptions and other samples of the claims would give."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from xlrisk.errors import AccuracyError, collecting_warnings
from xlrisk.losses import Discrete, scale
from xlrisk.models.dividend.barrier import best_barrier, round_barrier, under_barrier
from xlrisk.models.dividend.case import DividendCase
from xlrisk.models.dividend.company import Company
from xlrisk.models.dividend.excess import ClaimsByLine
from xlrisk.models.dividend.lattice import Lattice
from xlrisk.models.dividend.minimum import AboveMinimum
from xlrisk.models.dividend.proposal import tables
from xlrisk.models.dividend.valuation import Estimate, Valuation
from xlrisk.solution import Check, Column, Kind, Section, Table
from xlrisk.wording import amount, percent

_RESAMPLES = 19


@dataclass(frozen=True)
class Rival:
    label: str
    valuation: Valuation
    value: Estimate


def rivals(deal: DividendCase) -> list[Rival]:
    """The barriers that the deal names, and round ones on either side, ascending."""
    best, company = deal.best, deal.company
    named = {best.barrier: "Best"}
    if deal.required is not None:
        named.setdefault(deal.required, "Required capital")
    proposed = deal.proposed.barrier
    named[proposed] = f"Proposed ({named[proposed].lower()})" if proposed in named else "Proposed"
    least = deal.minimum_capital
    named.setdefault(least, "Keep only the minimum" if least else "Pay out everything")
    size = max(best.barrier - least, company.swing(company.premium)) or company.premium
    free = best.free if isinstance(best, AboveMinimum) else best
    step = free.walk.step if isinstance(free, Lattice) and 0 < free.top < 30 else None
    for factor in (0.5, 1.5, 2.0, 3.0):
        above = step * round(factor * size / step) if step else float(f"{factor * size:.2g}")
        other = round_barrier(least + above)
        if all(abs(other - barrier) > size / 10 for barrier in named):
            named[other] = "Lower" if other < proposed else "Higher"
    known = {best.barrier: best, proposed: deal.proposed}
    found = []
    for barrier, label in sorted(named.items()):
        # A barrier that is only there for comparison is dropped if it is too high to value.
        with suppress(AccuracyError):
            valuation = known.get(barrier) or under_barrier(company, barrier, rough=True)
            found.append(Rival(label, valuation, valuation.value(deal.capital)))
    return found


def best_check(deal: DividendCase, others: list[Rival]) -> Check:
    best = float(deal.best.value(deal.capital))
    lead = max(float(rival.value) * (1 - rival.value.error) for rival in others) - best
    residual = lead / best if lead > deal.best.slack else 0.0
    return Check("No other barrier shown is worth more than the best", residual, deal.best.tolerance)


def barrier_table(deal: DividendCase, others: list[Rival]) -> Table:
    best, years = float(deal.best.value(deal.capital)), sorted({1, deal.years})
    rows = [
        [
            rival.label,
            rival.valuation.barrier,
            max(deal.capital - rival.valuation.barrier, 0),
            float(rival.value),
            max(best - float(rival.value), 0),
            *tables.risk_cells(rival.valuation, deal.capital, years),
        ]
        for rival in others
    ]
    figures = tables.money("Barrier", "Dividend now", "Value", "Value given up")
    return Table(
        "What each barrier gives, and what it risks",
        [Column("Policy", Kind.TEXT), *figures, *tables.risk_columns(years)],
        rows,
        Section.COMPARISON,
        f"From capital of {amount(deal.capital)}. The value is that of all dividends, with any paid now. "
        "The lifetime is in years.",
    )


def _with_claims(deal: DividendCase, factor: float) -> Company | None:
    if not deal.excess:
        return replace(deal.company, claims=scale(deal.company.claims, factor))
    return _covering(deal, deal.excess.claims.scaled(factor))


def _covering(deal: DividendCase, claims: ClaimsByLine) -> Company | None:
    """The company with other claims. The retention stays where it is, and its cover is priced anew."""
    assert deal.excess is not None
    plan = replace(deal.excess, claims=claims).at(deal.excess.chosen.retention).plan
    return plan.company if plan else None


def shock_table(deal: DividendCase) -> Table:
    company, capital = deal.company, deal.capital
    interest = 1 / company.discount - 1
    shocked = {"Claims 5% higher": _with_claims(deal, 1.05), "Claims 5% lower": _with_claims(deal, 0.95)}
    cases = {label: case for label, case in shocked.items() if case}
    for rate in (1.25 * interest, 0.75 * interest):
        if rate > 1e-7:
            cases[f"Interest of {percent(rate)}"] = replace(company, discount=1 / (1 + rate))

    ruin = deal.proposed.ruin(capital, deal.years)

    def row(label: str, best: Valuation, proposed: Valuation) -> list[str | float]:
        values = (float(each.value(capital)) for each in (best, proposed))
        # Interest changes what the dividends are worth, but not the chance of ruin.
        risk = ruin if proposed.company.claims is company.claims else proposed.ruin(capital, deal.years)
        return [label, best.barrier, *values, risk.values[-1]]

    rows = [row("As submitted", deal.best, deal.proposed)]
    for label, case in cases.items():
        barriers = best_barrier(case, capital, rough=True), deal.proposed.barrier
        rows.append(row(label, *(under_barrier(case, barrier, rough=True) for barrier in barriers)))
    figures = tables.money("Best barrier", "Value at that barrier", "Value as proposed")
    return Table(
        "If the inputs are off",
        [Column("Case", Kind.TEXT), *figures, tables.risk_columns([deal.years])[0]],
        rows,
        Section.SENSITIVITY,
        "Each case is solved afresh. The last two columns keep the proposed barrier."
        + " The retention stays, and its cover is priced for the claims of the case." * deal.covered,
    )


def _redrawing(deal: DividendCase) -> Callable[[np.random.Generator], Company | None] | None:
    """Draws the company that another listing would have given. None where the losses cannot be redrawn."""
    losses, resample = deal.losses, deal.losses.resample
    if not deal.excess:
        if resample is None or not isinstance(deal.company.claims, Discrete):
            return None
        return lambda rng: replace(deal.company, claims=resample(rng).total)
    by_claim = losses.claims().resample if losses.claims else None
    # One that redraws only the sizes would give too narrow a range.
    if by_claim and by_claim(np.random.default_rng(0)).expected_claims is not None:
        return lambda rng: _covering(deal, ClaimsByLine.counted(by_claim(rng)))
    if resample and deal.excess.claims.kept(math.inf) is losses.total:
        return lambda rng: _covering(deal, ClaimsByLine.of(resample(rng)))
    return None


def resample_table(deal: DividendCase) -> Table | None:
    """How far the figures move with the luck of the listing, where the claims are one."""
    if (redraw := _redrawing(deal)) is None:
        return None

    def figures(valuation: Valuation) -> list[float]:
        ruin = valuation.ruin(deal.capital, deal.years).values[-1]
        return [valuation.company.claims.mean, float(valuation.value(deal.capital)), ruin]

    rng = np.random.default_rng(1965)
    found = []
    with collecting_warnings():  # what a sample gives cause for says nothing of the listing
        for _ in range(_RESAMPLES):
            if (company := redraw(rng)) is None:
                raise AccuracyError("With other claims, the cover could cost the whole premium.")
            found.append(figures(under_barrier(company, deal.proposed.barrier, rough=True)))
    remark = " The claims are net of the cover, which is priced for each listing." * deal.covered
    if not deal.excess:
        remark = " It allows for no year worse than those listed."
    return Table(
        "If the listing had come out differently",
        [
            Column("Case", Kind.TEXT),
            *tables.money("Mean claims", "Value"),
            tables.risk_columns([deal.years])[0],
        ],
        [
            ["As listed", *figures(deal.proposed)],
            ["Lowest", *np.min(found, axis=0)],
            ["Highest", *np.max(found, axis=0)],
        ],
        Section.SENSITIVITY,
        f"Each column's range over {_RESAMPLES} listings drawn at random from this one, under the proposed "
        f"barrier. Nine such listings in ten fall within it.{remark}",
    )
