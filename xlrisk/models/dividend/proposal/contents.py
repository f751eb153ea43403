"""A deal's whole answer, as a proposal presents it."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.errors import AccuracyError, collecting_warnings, warn
from xlrisk.models.descriptions import loss_words
from xlrisk.models.dividend.barrier import under_barrier
from xlrisk.models.dividend.case import DividendCase
from xlrisk.models.dividend.decisions import QuotaShare, weigh_offer
from xlrisk.models.dividend.excess import ExcessOfLoss
from xlrisk.models.dividend.policy import best_policy
from xlrisk.models.dividend.proposal import charts, comparison, cover, editions, sentences, tables
from xlrisk.solution import Chart, Check, Column, Figure, Kind, Solution, Split, Table, enforce
from xlrisk.wording import amount, counted, percent


@dataclass
class _Parts:
    """A solution as it is put together."""

    tables: dict[str, Table] = field(default_factory=dict)
    checks: list[Check] = field(default_factory=list)
    charts: list[Chart] = field(default_factory=list)
    figures: list[Figure] = field(default_factory=list)
    advice: list[str] = field(default_factory=list)
    theory: list[str] = field(default_factory=list)
    """What other kinds of rule would do, which only the full record has room for."""
    ruin: Floats | None = None

    def require(self, *checks: Check) -> None:
        enforce(checks)
        self.checks += checks


@contextmanager
def _optional(what: str) -> Iterator[None]:
    try:
        yield
    except AccuracyError as error:
        warn(f"{what} is left out. {error.reason}")


def solution(deal: DividendCase) -> Solution:
    parts = _Parts()
    with collecting_warnings() as warnings:
        deal.warn_of_slips()
        excess, value = deal.excess, float(deal.plan.value)
        if excess:
            _add_cover(deal, excess, parts)
        _add_position(deal, value, parts)
        risk: list[str] = []
        with _optional("The chance of ruin"):
            risk.append(_add_risk(deal, parts))
        with _optional("The wait for a dividend"):
            risk += _add_wait(deal, parts)
        with _optional("The comparison of barriers"):
            others = comparison.rivals(deal)
            parts.tables["barriers"] = comparison.barrier_table(deal, others)
            parts.checks.append(comparison.best_check(deal, others))
        with _optional("The best policy of all"):
            _add_policy(deal, parts)
        if not excess:
            with _optional("The best quota share"):
                _add_retention(deal, parts)
        elif len(excess.options) > 1:
            with _optional("The sensitivity to the cost of the cover"):
                parts.tables["cover_cost"] = cover.cost_table(excess)
        with _optional("The offered risk"):
            _add_offer(deal, parts)
        with _optional("The sensitivity to the assumptions"):
            parts.tables["sensitivity"] = comparison.shock_table(deal)
        with _optional("The sensitivity to the listing"):
            if resampled := comparison.resample_table(deal):
                parts.tables["bootstrap"] = resampled
        sentences.warn_of_gaps(deal)
        if parts.ruin is not None:
            sentences.warn_of_ruin(deal, parts.ruin)
        bare = float(under_barrier(deal.company, deal.minimum_capital).value(deal.capital))
    decision = " ".join([*([cover.decision(excess)] if excess else []), sentences.rule(deal)])
    answer = [decision, sentences.worth(deal, value, bare), *filter(None, [" ".join(risk)])]
    whole = Solution(
        model="dividend",
        title="Retention, dividend and reserve policy" if excess else "Dividend and reserve policy",
        answer=[*answer, *filter(None, [" ".join([*parts.theory, *parts.advice])])],
        figures=parts.figures,
        tables=parts.tables | dict(deal.losses.tables),
        checks=parts.checks,
        terms=[*sentences.terms(deal), *(cover.terms(excess) if excess else [])],
        charts=[*parts.charts, *deal.losses.charts],
        splits=[_split(deal)],
        assumptions=sentences.assumptions(deal),
        method=sentences.method(deal),
        limits=sentences.limits(deal),
        warnings=warnings,
        # Page one has room for five figures, and its sentences give the lifetime too.
        headline=[figure.label for figure in parts.figures[:5]] if excess else (),
    )
    return editions.marked(whole, deal, [*answer, *parts.advice])


def _add_cover(deal: DividendCase, excess: ExcessOfLoss, parts: _Parts) -> None:
    enforce(check for option in excess.options if option.plan for check in option.plan.checks())
    parts.require(cover.check(excess))
    parts.figures.append(cover.figure(excess))
    if excess.chosen.price:
        parts.tables["cover"] = cover.cover_table(excess, deal.layer[1])
    parts.tables["retentions"] = cover.retentions_table(excess, deal.years)
    parts.charts += filter(None, [cover.chart(excess)])
    cover.warn_of_gaps(excess, deal.losses)


def _add_position(deal: DividendCase, value: float, parts: _Parts) -> None:
    proposed = deal.proposed
    parts.require(*deal.plan.checks())
    parts.tables["parties"] = Table(
        "The owners' position",
        [Column("Name", Kind.TEXT), *tables.money("Capital", "Barrier", "Dividend now", "Value", "Gain")],
        [["Shareholders", deal.capital, proposed.barrier, deal.dividend_now, value, value - deal.capital]],
        note="The value is the expected present value of all dividends until ruin, with any paid now. The "
        "gain is what it adds to taking the capital out today.",
    )
    parts.figures += [
        sentences.barrier_figure(deal, sentences.standing(deal)),
        Figure("Dividend now", deal.dividend_now, Kind.MONEY, f"from capital of {amount(deal.capital)}"),
        Figure("Value of the dividends", value, Kind.MONEY, "expected, at present value"),
    ]
    parts.tables["bad_year"] = _bad_year(deal)
    parts.charts += [charts.by_barrier(deal), charts.by_capital(deal)]
    chances = sorted({0.1, 0.01, 0.005, 0.001, deal.ruin_probability or 0.005}, reverse=True)
    needed = np.array([deal.plan.needed(chance) for chance in chances])
    kept = " net of the cover" * deal.covered + " and leaves the minimum" * bool(deal.minimum_capital)
    parts.tables["solvency"] = Table(
        "Capital for one year's safety",
        [Column("Ruin probability", Kind.PROBABILITY), *tables.money("Capital needed", "Capital to spare")],
        list(zip(chances, needed, deal.capital - needed, strict=True)),
        note=f"The least capital that, with the premium, meets a year's claims{kept} in all but this share "
        "of years. Capital to spare is before any dividend, and a negative figure is a shortfall.",
    )


def _bad_year(deal: DividendCase) -> Table:
    odds, company = np.array([10, 100, 200]), deal.company
    kept = company.claims.isf(1 / odds)
    figures = {"Claims": kept}
    if deal.excess and deal.covered:
        gross = deal.excess.claims.kept(math.inf).isf(1 / odds)
        figures = {"Gross claims": gross, "Net claims": kept, "Result without cover": deal.premium - gross}
    figures["Result"] = company.premium - kept
    figures["Capital left"] = deal.capital - deal.dividend_now + figures["Result"]
    return Table(
        "A bad year",
        [Column("Odds", Kind.TEXT), *tables.money(*figures)],
        list(zip((f"1 in {each}" for each in odds), *figures.values(), strict=True)),
        note=f"The coming year. The result is after claims{' and reinsurance' * deal.covered}. "
        f"The capital left is before that year's dividend, and below {amount(deal.minimum_capital)} is ruin.",
    )


def _add_risk(deal: DividendCase, parts: _Parts) -> str:
    proposed = deal.proposed
    years = sorted({1, 5, 10, 25, deal.years})
    ruin, life = proposed.ruin(deal.capital, max(years)), proposed.lifetime(deal.capital)
    start = deal.funds + proposed.slack
    first = ruin.values[0] - float(deal.company.claims.sf(start))
    parts.require(Check("The first year's chance of ruin is that of the claims", first, proposed.tolerance))
    if not proposed.exact:
        parts.require(ruin.check("Estimated error of the chances of ruin"))
        parts.require(life.check("Estimated relative error of the lifetime"))
    parts.tables["ruin"] = Table(
        "The chance of ruin",
        [
            Column("Within years", Kind.COUNT),
            *(Column(name, Kind.PROBABILITY) for name in ("Ruin", "Survival")),
        ],
        [[count, ruin.values[count - 1], 1 - ruin.values[count - 1]] for count in years],
        note="Under the proposed barrier. Ruin is a year that ends with capital below "
        f"{amount(deal.minimum_capital)}. A bad year can leave less than the barrier, which makes the next "
        "year riskier.",
    )
    parts.ruin = ruin.values
    chance, lifetime = float(ruin.values[deal.years - 1]), tables.lifetime(proposed, deal.capital)
    parts.figures += [
        Figure(f"Ruin within {counted(deal.years, 'year')}", chance, Kind.PROBABILITY, "with no new capital"),
        Figure("Expected lifetime", lifetime, Kind.YEARS, "years"),
    ]
    if ruin.values[-1]:
        parts.charts.append(charts.by_year(ruin.values))
    return sentences.risk(deal, chance, lifetime)


def _add_wait(deal: DividendCase, parts: _Parts) -> list[str]:
    proposed, start = deal.proposed, min(deal.capital, deal.proposed.barrier)
    table = tables.first_dividend_table(
        [(start, proposed)],
        sorted({1, 5, deal.years}),
        f"The {'next dividend, after the one paid now' if deal.dividend_now else 'first dividend'}. The wait "
        "is in years, given that it comes before ruin. The last column is today's worth of 1 paid then.",
    )
    parts.tables["first_dividend"] = table
    if start >= proposed.barrier:
        return []
    return [sentences.wait(table.column("Paid before ruin")[0], table.column("Expected wait")[0])]


def _add_policy(deal: DividendCase, parts: _Parts) -> None:
    policy = best_policy(deal.company)
    found, barrier = policy.value(deal.capital), deal.best.value(deal.capital)
    table = tables.band_table(policy)
    parts.require(*policy.checks(deal.capital))
    parts.tables["policy"] = table
    gain = float(found) - float(barrier)
    clear = gain > (barrier.error + (1e-9 if policy.exact else 1e-4)) * float(barrier)
    parts.theory.append(sentences.policy(deal, policy, gain if clear else 0.0))


def _add_retention(deal: DividendCase, parts: _Parts) -> None:
    quota = QuotaShare(deal.proposed, deal.capital, deal.reinsurance_cost)
    found = quota.best()
    parts.require(*quota.checks(found))
    cost = deal.reinsurance_cost
    terms = (
        f"{percent(abs(cost))} {'above' if cost > 0 else 'below'} original terms"
        if cost
        else "original terms"
    )
    parts.tables["retention"] = tables.retention_table(
        [(deal.capital, found)],
        f"The retention is the share of the claims kept, with reinsurance at {terms}; 100% means that none "
        "is worth buying. Later years are not reinsured, and "
        "the other figures of this proposal assume no reinsurance.",
    )
    if found.gain > 0:
        parts.advice.append(
            f"A {percent(1 - found.share)} quota share for the coming year would, on its own, add "
            f"{amount(found.gain)}."
        )
        parts.charts.append(charts.by_retention(quota, found.share))


def _add_offer(deal: DividendCase, parts: _Parts) -> None:
    if deal.offer_premium is None or deal.offer_loss is None:
        return
    offer = weigh_offer(deal.proposed, deal.capital, deal.offer_premium, deal.offer_loss)
    if not deal.proposed.exact:
        parts.require(offer.after.check("Estimated relative error of the value with the offered risk"))
    parts.tables["offer"] = tables.offer_table(
        [(deal.capital, offer)],
        f"Premium: {amount(offer.premium)}. Loss: {loss_words(deal.offer_loss)}. It is settled at once, "
        "before any dividend. At the break-even premium the risk leaves the value no lower.",
    )
    parts.advice.append(sentences.offer(offer))
    offer.warn_if_unfair()


def _split(deal: DividendCase) -> Split:
    funds, minimum = deal.funds, deal.minimum_capital
    spare = max(funds + minimum - deal.proposed.barrier, 0)
    knots = np.unique([0, spare, funds, funds + minimum, 2 * (funds + minimum)])
    payments = {
        "Cut in the next dividend": np.minimum(knots, spare),
        "Out of premium and capital": np.clip(knots - spare, 0, funds - spare),
        **({"Out of the minimum capital": np.clip(knots - funds, 0, minimum)} if minimum else {}),
        "Unpaid after ruin": np.maximum(knots - funds - minimum, 0),
    }
    return Split(
        "The coming year's claims" + ", net of the cover" * deal.covered,
        float(f"{min(deal.company.claims.mean, funds) or funds:.2g}"),
        knots.tolist(),
        {name: paid.tolist() for name, paid in payments.items()},
        note=f"With no claims the next dividend is {amount(spare)}. Claims come out of that first, then "
        f"out of the funds that the company would have kept. Claims above {amount(funds)} ruin it.",
    )
