"""From the rows read, to the claims used, to the losses by year: tables to tie to the user's own total."""

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.experience.listing import Listing
from xlrisk.losses.history import History
from xlrisk.losses.numerics import binned
from xlrisk.solution import Column, Edition, Kind, Section, Table, Value

_MOST_PRINTED_YEARS = 45
_LARGEST_SHOWN = 12


def steps_table(listing: Listing, history: History | None) -> Table:
    steps, paid = listing.steps, listing.paid.sum(axis=1)
    changes = [None, *np.diff([step.amount for step in steps]).tolist()]
    rows: list[list[Value]] = [
        [step.label, step.rows, change, step.amount] for step, change in zip(steps, changes, strict=True)
    ]
    what = "Events" if listing.events else "Claims" if listing.years is not None else "Rows"
    rows.append([f"{what} used", len(listing), None, paid.sum()])
    weights = listing.probabilities if listing.rates is None else listing.rates
    if weights is not None:
        by = "probability" if listing.rates is None else "rate"
        rows.append([f"Each times its {by}", None, None, weights @ paid])
    elif history:
        rows.append(
            [
                f"Average of {history.count:,.10g} years"
                if history.count % 1 == 0
                else f"Average of {history.count:,.2f} years",
                None,
                None,
                paid.sum() / history.count,
            ]
        )
    columns = [
        Column("Step", Kind.TEXT),
        Column("Rows", Kind.COUNT),
        Column("Change", Kind.MONEY),
        Column("Total", Kind.MONEY),
    ]
    note = "The first total is the plain sum of the listing's amounts. Each line shows what is left after it."
    return Table("From the listing to the losses used", columns, rows, Section.DATA, note)


def as_if(history: History) -> Floats:
    """Each year's losses, developed and brought to the coming exposure."""
    assert history.volumes is not None
    volumes = history.volumes.total()
    factors = volumes.development[:, 0] * volumes.coming[0] / (volumes.exposures[:, 0] * history.lengths)
    return history.by_party().sum(axis=1) * factors


def years_table(history: History, prices: str) -> Table:
    size, amounts = len(history.lengths), history.amounts.sum(axis=1)
    totals = binned(history.years, amounts, size)
    figures: dict[Column, Floats | list[Value]] = {Column("Year", Kind.TEXT): list(history.names)}
    if history.lengths.min() < 1:
        figures[Column("Part covered", Kind.SHARE)] = history.lengths
    figures |= {
        Column("Claims", Kind.COUNT, total=True): np.bincount(history.years, minlength=size).tolist(),
        Column("Largest", Kind.MONEY): history.largest(),
        Column("Losses", Kind.MONEY, total=True): totals,
    }
    note = f"The claims used, after {prices} and within their limits."
    if history.volumes:
        volumes = history.volumes.total()
        exposures, factors = volumes.exposures[:, 0], volumes.development[:, 0]
        figures |= {
            Column("Premium" if volumes.premium else "Exposure", Kind.MONEY, total=True): exposures,
            Column("Development factor", Kind.NUMBER): factors,
            Column("As if", Kind.MONEY): as_if(history),
        }
        note += " As if is the year's losses, developed and brought to the coming exposure."
    if (free := history.count - float(history.lengths.sum())) > 1e-9:
        note += f" Loss-free years beside these: {free:,.10g}."
    rows = list(zip(*figures.values(), strict=True))
    table = Table("Losses by year", list(figures), rows, Section.DATA, note, size <= _MOST_PRINTED_YEARS)
    return table.sent_to(Edition.CLIENT, Edition.MARKET)


def largest_table(history: History, prices: str) -> Table:
    """For reinsurers, who are not told whose each claim was."""
    amounts = history.amounts.sum(axis=1)
    largest = np.argsort(-amounts, kind="stable")[:_LARGEST_SHOWN].tolist()
    rows = [(rank, history.names[history.years[row]], amounts[row]) for rank, row in enumerate(largest, 1)]
    columns = [Column("Rank", Kind.COUNT), Column("Year", Kind.TEXT), Column("Loss", Kind.MONEY)]
    note = f"After {prices}, within their limits, and before any development."
    return Table("The largest losses", columns, rows, Section.DATA, note, printed=False).sent_to(
        Edition.MARKET
    )
