"""The members' contributions as a proposal presents them. Nothing here tells of a risk tolerance."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from xlrisk.errors import caution, warn
from xlrisk.models.fairporex.contributions import Contributions
from xlrisk.models.fairporex.proposal.tables import by_member
from xlrisk.solution import Axis, Bars, Chart, Check, Column, Figure, Kind, Section, Table, Value
from xlrisk.wording import amount, counted, percent

METHOD = (
    "A member's rate blends its own losses per unit of exposure with the pool's. The weight on its own, the "
    "credibility, grows with its size, and with how much more the members differ than chance explains "
    "(Bühlmann and Straub, 1970). The rates times the coming exposures are then scaled to the total to be "
    "raised."
)
_MOST_BARS = 20


def _rates(found: Contributions) -> dict[Column, ArrayLike | Sequence[Value]]:
    record = found.credibility
    return {
        Column("Own rate", Kind.NUMBER): np.where(
            record.exposures > 0, record.own_rates.astype(object), np.array(None)
        ),
        Column("Credibility", Kind.SHARE): record.weights,
        Column("Rate", Kind.NUMBER): record.rates,
    }


def contributions_table(found: Contributions, *, changes: bool = False) -> Table:
    figures = _rates(found) | {Column("Contribution", Kind.MONEY, total=True): found.amounts}
    note = "A rate is losses per unit of exposure"
    note += f", with no claim counting for more than {amount(found.claim_cap)}" * bool(
        found.claim_cap < np.inf
    )
    note += (
        f". The pool's is {amount(found.credibility.collective)}. Credibility is the weight of the own rate."
    )
    if changes and found.previous.any():
        pairs = zip(found.amounts.tolist(), found.previous.tolist(), strict=True)
        figures[Column("Previous premium", Kind.MONEY, total=True)] = found.previous
        figures[Column("Change", Kind.SHARE)] = [now / last - 1 if last else None for now, last in pairs]
    return by_member("Each member's contribution", found.names, figures, Section.SCHEDULE, note)


def workings_table(found: Contributions) -> Table:
    record = found.credibility
    figures: dict[Column, ArrayLike | Sequence[Value]] = {
        Column("Past exposure", Kind.NUMBER, total=True): record.exposures,
        Column("Past losses", Kind.MONEY, total=True): record.losses,
        Column("Coming exposure", Kind.NUMBER, total=True): found.coming,
        Column("At the rate", Kind.MONEY, total=True): record.rates * found.coming,
        Column("Scaled", Kind.MONEY, total=True): found.shares_of_risk * found.budget,
    }
    note = (
        "Past losses are those of all years, developed and within any claim cap. The coming exposure times "
        "the rate is scaled to the total to be raised, which spreads what lies above the cap over all "
        "members."
    )
    if found.collar:
        figures[Column("Moved by collar", Kind.MONEY)] = found.amounts - found.shares_of_risk * found.budget
        note += " What the collar spares one member, the others pay."
    return by_member("From exposure to contribution", found.names, figures, Section.DATA, note)


def sentence(found: Contributions) -> str:
    weights = found.credibility.weights[found.coming > 0]
    text = f"The members contribute {amount(found.amounts.sum())} in all, by exposure"
    if weights.any():
        span = dict.fromkeys([percent(weights.min()), percent(weights.max())])
        text += f", with a weight of {' to '.join(span)} on their own records."
    else:
        text += " alone: their records differ no more than chance explains."
    if found.collar and (held := int(found.collared.sum())):
        text += f" The collar holds {counted(held, 'bill')}."
    return text


def warn_of_shortfall(found: Contributions, premium: float) -> None:
    if found.budget < premium * (1 - 1e-3):
        warn(
            caution(
                f"The budget of {amount(found.budget)} is {amount(premium - found.budget)} less than the "
                "pool's premium for its losses. The members must expect to be called on for the difference.",
                "The contributions are less than the losses call for, so members must expect a further call.",
                grave=True,
            )
        )


def checks(found: Contributions) -> list[Check]:
    record = found.credibility
    balance = record.rates @ record.exposures / record.losses.sum() - 1
    return [Check("The credibility rates give back the past losses", balance, 1e-9)]


def assumptions(found: Contributions) -> list[Figure]:
    record = found.credibility
    facts = [Figure("Total to be raised", found.budget, Kind.MONEY, "per year")]
    if found.claim_cap < np.inf:
        facts.append(Figure("Claim cap", found.claim_cap, Kind.MONEY, "in the rates only"))
    if found.collar:
        facts.append(Figure("Collar", found.collar.text, note="on each member's previous premium"))
    if record.between:
        facts.append(
            Figure(
                "Exposure for 50% credibility", record.within / record.between, Kind.NUMBER, "over all years"
            )
        )
    return facts


def chart(found: Contributions) -> Chart:
    record, shown = found.credibility, np.sort(np.argsort(-found.amounts, kind="stable")[:_MOST_BARS])
    values = {"Own rate": record.own_rates, "Rate after credibility": record.rates}
    note = "As a share of the pool's rate."
    note += "" if len(shown) == len(found.names) else f" The {len(shown)} largest members are shown."
    return Bars(
        "Each member's record, and how far it is believed",
        note,
        Section.POSITIONS,
        Axis("Of the pool's rate", Kind.SHARE),
        [found.names[i] for i in shown.tolist()],
        {name: (rates[shown] / record.collective).tolist() for name, rates in values.items()},
    )
