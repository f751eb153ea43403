"""The tables that cells and proposals share. Each enforces the checks of its own figures."""

import math
from collections.abc import Sequence

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.models.dividend.decisions import Offer, Retention
from xlrisk.models.dividend.excess import ExcessOfLoss
from xlrisk.models.dividend.policy import DividendPolicy
from xlrisk.models.dividend.valuation import LONGEST_LIFE, Valuation
from xlrisk.solution import Column, Kind, Section, Table, Value, enforce
from xlrisk.wording import amount, counted

MOST_PRINTED_BANDS = 12


def money(*names: str) -> list[Column]:
    return [Column(name, Kind.MONEY) for name in names]


def risk_columns(years: Sequence[int]) -> list[Column]:
    within = [Column(f"Ruin within {counted(count, 'year')}", Kind.PROBABILITY) for count in years]
    return [*within, Column("Expected lifetime", Kind.YEARS)]


def risk_cells(valuation: Valuation, capital: float, years: Sequence[int]) -> list[float | str]:
    """The figures under `risk_columns`."""
    chances = valuation.ruin(capital, max(years)).values
    return [*chances[np.array(years) - 1], lifetime(valuation, capital)]


def lifetime(valuation: Valuation, capital: float) -> float | str:
    years = float(valuation.lifetime(capital))
    beyond = math.isinf(years) if valuation.exact else years >= LONGEST_LIFE
    return "Over a billion" if beyond and valuation.company.can_fail else years


def ruin_table(valuations: Sequence[Valuation], capital: float, years: Sequence[int]) -> Table:
    rows = [[each.barrier, *risk_cells(each, capital, years)] for each in valuations]
    return Table("Ruin under each barrier", [*money("Barrier"), *risk_columns(years)], rows)


def first_dividend_table(
    found: Sequence[tuple[float, Valuation]], years: Sequence[int], note: str = ""
) -> Table:
    rows = []
    for capital, valuation in found:
        first, worth = valuation.first_dividend(capital, max(years)), valuation.first_worth(capital)
        enforce(first.checks(worth, valuation.company.discount))
        within = np.minimum(np.cumsum(first.chances)[list(years)], first.ever)
        rows.append([capital, valuation.barrier, *within, first.ever, first.wait, float(worth)])
    chances = [*(f"Paid within {counted(count, 'year')}" for count in years), "Paid before ruin"]
    columns = [*money("Capital", "Barrier"), *(Column(name, Kind.PROBABILITY) for name in chances)]
    columns += [Column("Expected wait", Kind.YEARS), Column("Worth of 1", Kind.NUMBER)]
    return Table("The wait for a dividend", columns, rows, note=note)


def excess_table(excess: ExcessOfLoss) -> Table:
    rows: list[list[Value]] = []
    for option in excess.options:
        plan = option.plan
        if plan:
            enforce(plan.checks())
        found = [plan.proposed.barrier, float(plan.value)] if plan else [None, None]
        rows.append([option.retention, option.price, *found])
    columns = [Column("Retention", Kind.LIMIT), *money("Reinsurance premium", "Barrier", "Value")]
    return Table("What each retention gives", columns, rows)


def band_table(policy: DividendPolicy) -> Table:
    values = policy.value(policy.levels)
    enforce(policy.checks(2 * policy.levels[-1]))
    tops = [*policy.starts[1:], math.inf]
    rows = zip(range(1, len(tops) + 1), policy.starts, tops, policy.levels, values.values, strict=True)
    note = (
        "With capital in a band (which includes its lower end), pay out whatever is above the band's level. "
        "The value is that of all later dividends, with capital at that level."
    )
    if not policy.exact:
        note += f" The amounts are found to within about {amount(5 * policy.step)}."
    elif policy.levels[-1] > policy.starts[0]:
        beyond = " beyond the minimum" * bool(policy.starts[0])
        note += f" Pay out any odd part of {amount(policy.step)}{beyond} too: it never helps to meet a claim."
    columns = [Column("Band", Kind.COUNT), *money("From"), Column("To", Kind.LIMIT)]
    return Table(
        "The best policy of all",
        [*columns, *money("Pay down to", "Value")],
        list(rows),
        Section.COMPARISON,
        note,
        printed=1 < len(tops) <= MOST_PRINTED_BANDS,
    )


def payout_table(policy: DividendPolicy, capitals: Floats) -> Table:
    values = policy.value(capitals)
    enforce(policy.checks(capitals))
    rows = zip(capitals, policy.dividend(capitals), values.values, strict=True)
    return Table("Dividends under the best policy", money("Capital", "Dividend", "Value"), list(rows))


def retention_table(found: Sequence[tuple[float, Retention]], note: str = "") -> Table:
    columns = [*money("Capital"), Column("Retention", Kind.SHARE)]
    return Table(
        "The best quota share for the coming year",
        [*columns, *money("Reinsurance premium", "Value without", "Value with", "Gain")],
        [[s, r.share, r.ceded_premium, float(r.before), float(r.after), r.gain] for s, r in found],
        note=note,
    )


def offer_table(found: Sequence[tuple[float, Offer]], note: str = "") -> Table:
    figures = money("Expected profit", "Break-even premium", "Value without", "Value with", "Gain")
    rows: list[list[Value]] = [
        [s, decision(o), o.premium - o.expected_loss, o.break_even, float(o.before), float(o.after), o.gain]
        for s, o in found
    ]
    columns = [*money("Capital"), Column("Decision", Kind.TEXT), *figures]
    return Table("The offered risk", columns, rows, note=note)


def decision(offer: Offer) -> str:
    return "Accept" if offer.gain > 0 else "Decline" if offer.gain < 0 else "Either"
