"""What the readers outside the company are told of a programme that is bought."""

from collections.abc import Mapping, Sequence
from itertools import groupby

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.losses import Loss
from xlrisk.solution import Column, Edition, Kind, Section, Table, Value
from xlrisk.treaty.annual import AnnualLayer, Endless
from xlrisk.treaty.exposure import Exposure
from xlrisk.treaty.metrics import RETURN_PERIODS
from xlrisk.wording import counted, listed, percent

NO_LARGER_LOSS = "No loss larger than those listed is allowed for, so cover above them is not priced."
_MARKET_PERIODS = 5, 10, 25, 50, 100, 200, 250

Order = Sequence[tuple[AnnualLayer, float]]
"""Each layer that is wanted, with the share of it to be placed."""


def reinstatement_words(layer: AnnualLayer) -> str:
    """Such as "2 at 100%, 1 free"."""
    if layer.reinstatements is None:
        return "Unlimited, free" if layer.annual_limit is None else "Free"
    runs = [(str(len(list(run))), rate) for rate, run in groupby(layer.reinstatements)]
    if isinstance(layer.reinstatements, Endless):
        runs[-1] = ("unlimited", runs[-1][1])
    words = ", ".join(f"{count} at {percent(rate)}" if rate else f"{count} free" for count, rate in runs)
    return words.capitalize() or "None"


def order_table(order: Order, basis: str, per_claim: bool) -> Table:
    """For the market, so it names no reinsurer and has no price. A year's total has nothing to reinstate."""
    columns = [
        Column("Layer", Kind.COUNT),
        Column("Limit", Kind.LIMIT),
        Column("Excess", Kind.MONEY),
        Column("Order", Kind.SHARE),
        Column("Reinstatements", Kind.TEXT),
        Column("Annual deductible", Kind.MONEY),
        Column("Annual limit", Kind.LIMIT),
    ]
    rows = []
    for number, (layer, share) in enumerate(order, 1):
        annual = per_claim or layer.reinstatements
        terms = reinstatement_words(layer) if annual else None, layer.annual_deductible or None
        most = layer.cover if annual or layer.annual_limit else None
        rows.append((number, layer.limit, layer.attachment, share, *terms, most))
    note = f"{basis} The order is the share of the layer to be placed. Amounts are for 100% of it."
    return Table("The layers wanted", columns, rows, Section.SCHEDULE, note, False).sent_to(Edition.MARKET)


def market_brief(order: Order, basis: str) -> dict[Edition, Sequence[str]]:
    """Nothing where no cover is wanted."""
    if not order:
        return {}
    names = listed([layer.name for layer, _ in order], most=4)
    asked = f"Quotations are invited for {counted(len(order), 'layer')}: {names}."
    reply = "For each layer, please give a price for 100%, and your largest and smallest line."
    return {Edition.MARKET: [asked, basis, reply]}


def bad_years_table(losses: Mapping[str, Sequence[float]], per: str, note: str) -> Table:
    """For the client: each programme's VaR at the usual return periods."""
    columns = [
        Column("Programme", Kind.TEXT),
        *(Column(f"1 in {n} {per}s", Kind.MONEY) for n in RETURN_PERIODS),
    ]
    rows: list[list[Value]] = [[name, *amounts] for name, amounts in losses.items()]
    note = f"The loss that is exceeded once in that many. {note}"
    table = Table(f"What a bad {per} costs the buyer", columns, rows, Section.POSITIONS, note, False)
    return table.sent_to(Edition.CLIENT)


def return_periods(claims: Exposure | None, years: Loss, largest: Loss | None = None) -> Table:
    """What stands in for a loss record, where the losses are a catastrophe model's.

    Without a year's `largest` claim, that follows from the claims' count and size.
    """
    chances = 1 / np.array(_MARKET_PERIODS)
    figures = {
        Column("Return period", Kind.COUNT): np.array(_MARKET_PERIODS),
        Column("The year's total", Kind.MONEY): years.isf(chances),
    }
    if claims:
        figures[Column(f"Its largest {claims.per}", Kind.MONEY)] = (
            _largest_of(claims, chances) if largest is None else largest.isf(chances)
        )
    note = (
        "Modelled, and not a record of actual losses. Each amount is exceeded once in "
        "that many years, before any cover."
    )
    rows = list(zip(*figures.values(), strict=True))
    return Table("Losses by return period", list(figures), rows, Section.DATA, note, printed=False)


def _largest_of(claims: Exposure, chances: Floats) -> Floats:
    """What a year's largest claim exceeds with these chances, by the count's generating function."""
    rates, extra = -np.log1p(-chances) / claims.frequency, claims.dispersion - 1
    each = np.expm1(extra * rates) / extra if extra else rates
    return np.where(each < 1, claims.loss.isf(np.minimum(each, 1)), 0)
