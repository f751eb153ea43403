"""What the pool's board and each member are told. A cost or a gain would give risk tolerances away."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from xlrisk.arrays import Floats
from xlrisk.models.fairporex.proposal import tables
from xlrisk.models.fairporex.proposal.slip import Slip
from xlrisk.solution import Column, Edition, Figure, Kind, Section, Statement, Table, Value
from xlrisk.treaty.metrics import RETURN_PERIODS
from xlrisk.wording import amount, percent

_RETURN_PERIOD = RETURN_PERIODS[-1]
_MOST_LINES = 20


def bad_years_table(slip: Slip) -> Table:
    """What each member pays in an average and in a bad period, and what it would pay in one alone."""
    deal, exposure, count = slip.deal, slip.exposure, len(slip.deal.pool)
    tail = slip.parties.yearly_tail if deal.per_claim else None
    per = exposure.period if tail else exposure.per
    odds, loss = f"1 {per} in {_RETURN_PERIOD}", exposure.loss
    few = (
        deal.losses.listed
        and not (deal.losses.fitted or tail)
        and loss.at_least(loss.highest) > 1 / _RETURN_PERIOD
    )
    if few:  # so short a listing knows nothing of such odds
        odds = f"The worst listed {per}"
    figures: dict[Column, ArrayLike | Sequence[Value]] = {
        Column("Premium", Kind.MONEY, total=True): deal.due,
        Column("Expected payment", Kind.MONEY, total=True): slip.parties.means[:count],
    }
    if deal.losses.portfolio is not None:
        own = map(deal.portfolio.marginal, range(count))
        alone = np.array([(exposure.yearly(x) if tail else x).quantile(1 - 1 / _RETURN_PERIOD) for x in own])
        figures[Column(f"{odds}, alone", Kind.MONEY)] = np.maximum(
            alone + deal.luck * (per == exposure.period), 0
        )
    figures[Column(f"{odds}, pooled", Kind.MONEY)] = (tail or slip.parties.tail)[0][-1, :count]
    note = f"Premiums and expected payments are per {exposure.period}. "
    note += "Alone, it is each member's own worst." if few else f"The rest is exceeded in {odds}."
    note += tables.luck_note(deal)
    return tables.by_member("A bad year for each member", deal.pool.names, figures, Section.POSITIONS, note)


def marked(slip: Slip, found: Mapping[str, Table]) -> dict[str, Table]:
    """The board's tables: the bills, the terms to sign, and a bad year."""
    if slip.quotas:
        note = f"A member pays its quota of {slip.subject}, plus its fixed payment. {_small_losses(slip)}"
        terms = {"quotas": note}
    elif slip.curved:
        terms = {"layers": f"{slip.basis} Shares vary within a layer, and these are their means."}
    else:
        terms = {"layers" if slip.deal.round_to is None else "rounded_layers": slip.basis}
    sent = {name: found[name].sent_to(Edition.CLIENT, note=note) for name, note in terms.items()}
    plain = found.keys() & {"contributions", "bad_years", *["payments"] * slip.curved}
    return sent | {name: found[name].sent_to(Edition.CLIENT) for name in plain}


def _small_losses(slip: Slip) -> str:
    return f"{slip.below_quotas}. There a scale applies instead, under which nobody pays less than nothing."


def price(slip: Slip, bad_years: Table | None) -> list[str]:
    """The cost and the effect of the pool, for the board."""
    deal = slip.deal
    sentences = [
        f"The premiums come to {amount(deal.premium)} per {slip.exposure.period}, and each member's payments "
        f"are worth its own premium{'' if deal.round_to is None else ', but for rounding'}."
    ]
    if bad_years and deal.losses.portfolio is not None:
        alone, pooled = (sum(bad_years.column(column.name)) for column in bad_years.columns[-2:])
        sentences.append(
            f"To be ready for {_odds(bad_years).lower()}, the members need {amount(pooled)} between them, "
            f"against {amount(alone)} if each went alone."
        )
    return sentences


def bad_year(bad_years: Table) -> Figure:
    total = sum(bad_years.column(bad_years.columns[-1].name))
    return Figure(_odds(bad_years), total, Kind.MONEY, "the members' payments, added up")


def _odds(bad_years: Table) -> str:
    return bad_years.columns[-1].name.removesuffix(", pooled")


def statements(slip: Slip, found: Mapping[str, Table]) -> list[Statement]:
    deal = slip.deal
    likely = np.unique([float(f"{x:.3g}") for x in deal.fair.loss.quantile([0.1, 0.5, 0.9, 0.99, 0.995])])
    likely = np.minimum(likely, deal.fair.loss.highest)
    if slip.quotas:
        likely = np.union1d(likely, [slip.quotas_from / 2, slip.quotas_from])
    likely = likely[likely > 0] if likely.any() else np.array([deal.fair.loss.mean])
    paid = deal.fair.covered(likely) if slip.curved else slip.layers.payments(likely)
    return [
        _statement(slip, found, member, np.c_[likely, paid[:, member]]) for member in range(len(deal.pool))
    ]


def _statement(slip: Slip, found: Mapping[str, Table], member: int, examples: Floats) -> Statement:
    deal, per = slip.deal, f"per {slip.exposure.period}"
    figures = [Figure("Your premium", deal.due[member], Kind.MONEY, f"{per}, of {amount(deal.premium)}")]
    answer, own = [_duty(slip, member)], []
    if rated := deal.contributions:
        bill, last = rated.amounts[member], rated.previous[member]
        figures.insert(0, Figure("Your contribution", bill, Kind.MONEY, "per year"))
        text = f"Your contribution is {amount(bill)}"
        if last:
            text += f", {percent(abs(bill / last - 1))} {'more' if bill >= last else 'less'} than the last"
            text += ", which is as far as the collar allows" * bool(rated.collared[member])
        answer.insert(0, f"{text}.")
        own.append(_row(found["contributions"], member, "Your contribution"))
    if slip.quotas:
        figures.append(Figure("Your quota", slip.quotas[0][member], Kind.SHARE))
        figures.append(
            Figure("Your fixed payment", slip.quotas[1][member], Kind.MONEY, f"per {slip.exposure.per}")
        )
    else:
        own += _lines(slip, member)
    for bound, words in ((deal.pool.caps, "more than your cap"), (deal.pool.floors, "less than your floor")):
        if bound is not None and 0 < bound[member] < math.inf:
            rounding = "" if deal.round_to is None else ", but for rounding"
            each = f" on each {slip.exposure.per}" * (slip.exposure.per != "year")
            answer.append(f"You pay no {words} of {amount(bound[member])}{each}{rounding}.")
    columns = [Column(f"Loss per {slip.exposure.per}", Kind.MONEY), Column("You pay", Kind.MONEY)]
    own.append(
        Table("What you would pay", columns, examples.tolist(), Section.SCHEDULE, f"On {slip.subject}.")
    )
    if bad := found.get("bad_years"):
        own.append(_row(bad, member, "A bad year"))
        pooled, text = bad.column(bad.columns[-1].name)[member], ""
        if deal.losses.portfolio is not None:
            text = f", against {amount(bad.column(bad.columns[-2].name)[member])} alone"
        answer.append(f"In {_odds(bad).lower()} you would pay {amount(pooled)}{text}.")
        figures.append(Figure(_odds(bad), pooled, Kind.MONEY, "in the pool"))
    return Statement(deal.pool.names[member], answer, figures, own)


def _duty(slip: Slip, member: int) -> str:
    layers = slip.layers
    if not layers.shares[:, member].any():
        return "You have no share of the pool's losses."
    if slip.quotas:
        quota, fixed = (values[member] for values in slip.quotas)
        return (
            f"You pay {100 * quota:.2f}% of {slip.subject}, {'plus' if fixed >= 0 else 'less'} a fixed "
            f"{amount(abs(fixed))}. {_small_losses(slip)}"
        )
    start = layers.bottoms[np.flatnonzero(layers.shares[:, member])[0]]
    return f"You pay a share of {slip.subject}{f' above {amount(start)}' if start else ''}."


def _lines(slip: Slip, member: int) -> list[Table]:
    layers = slip.layers
    held = np.flatnonzero(layers.shares[:, member])
    if not 0 < len(held) <= _MOST_LINES:
        return []
    columns = [Column("From", Kind.MONEY), Column("To", Kind.LIMIT), Column("Your line", Kind.SHARE)]
    rows = np.c_[layers.bottoms, layers.tops, layers.shares[:, member]][held].tolist()
    note = slip.basis + " Your share varies within a layer, and this is its mean." * slip.curved
    return [Table("Your lines", columns, rows, Section.SCHEDULE, note)]


def _row(table: Table, member: int, title: str) -> Table:
    columns = [replace(column, total=False) for column in table.columns[1:]]
    return Table(title, columns, [table.rows[member][1:]], table.section, table.note)
