"""The pool's tables, as a cell and a proposal both show them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from xlrisk.errors import InputError, warn
from xlrisk.models.descriptions import attitude_words
from xlrisk.models.fairporex import costs
from xlrisk.models.fairporex.business import BusinessPool
from xlrisk.models.fairporex.case import PoolCase
from xlrisk.models.fairporex.coalitions import EVERY_GROUP_UP_TO
from xlrisk.models.fairporex.pool import FairPool, Sharing
from xlrisk.solution import Column, Kind, Section, Table, Value
from xlrisk.treaty.layers import LayerTable
from xlrisk.treaty.metrics import cover_text
from xlrisk.wording import amount, counted, listed

COST_NOTE = "A cost allows for risk: it is the fixed payment that the member would find just as bad."
MEAN_SHARES = (
    "The members' risk attitudes are of different kinds, so shares vary within a layer. The layer table "
    "gives their loss-weighted means, which are fair but not quite optimal."
)
MEAN_QUOTAS = (
    "The members' risk attitudes are of different kinds, so the best quotas vary with the loss. These are "
    "their loss-weighted means, which are fair but not quite optimal."
)
_PRINTED_GROUPS = 14


def _money(name: str, *, total: bool = True) -> Column:
    return Column(name, Kind.MONEY, total=total)


def by_member(
    title: str,
    names: Sequence[str],
    figures: Mapping[Column, ArrayLike | Sequence[Value]],
    section: Section,
    note: str,
) -> Table:
    """A row for each member. A column is added up only where all its figures are finite."""
    values = [np.asarray(figure, dtype=object).tolist() for figure in figures.values()]
    columns = [
        replace(column, total=column.total and all(isinstance(v, float) and math.isfinite(v) for v in own))
        for column, own in zip(figures, values, strict=True)
    ]
    rows = list(zip(names, *values, strict=True))
    return Table(title, [Column("Name", Kind.TEXT), *columns], rows, section, note)


def attachments(fair: FairPool) -> list[Value]:
    return [point if math.isfinite(point) else "Never" for point in fair.attachments.tolist()]


def members_table(deal: PoolCase) -> Table:
    """Without the members' own losses, pro rata stands where going alone would."""
    other = "pro rata" if deal.losses.portfolio is None else "alone"
    figures: dict[Column, ArrayLike | Sequence[Value]] = {
        _money("Premium"): deal.due,
        _money("Attachment", total=False): attachments(deal.fair),
    }
    note = f"Per {deal.exposure.period}{'' if deal.round_to is None else ', before the layers are rounded'}."
    what = f"one {deal.losses.per}" if deal.per_claim else "the pool's total loss"
    note += f" A member pays once {what} passes its attachment."
    if deal.losses.portfolio is not None or np.isfinite(deal.costs_pooled).any():
        figures[_money(f"Cost {other}")] = deal.costs_otherwise
        figures[_money("Cost pooled")] = deal.costs_pooled
        figures[_money("Gain")] = costs.gains(deal.costs_otherwise, deal.costs_pooled)
        note += f" {COST_NOTE}{luck_note(deal)}"
    return by_member("Each member's place in the pool", deal.pool.names, figures, Section.POSITIONS, note)


def luck_note(deal: PoolCase) -> str:
    if deal.contributions is None:
        return ""
    return " Outside the pool, a member's losses are its own record, moved to the mean that its rate expects."


def payments_table(fair: Sharing, amounts: ArrayLike, note: str = "") -> Table:
    losses = np.atleast_1d(np.asarray(amounts, dtype=float))
    columns = [
        Column("Loss", Kind.MONEY),
        *(Column(name, Kind.MONEY, party=True) for name in fair.pool.names),
    ]
    rows = np.column_stack([losses, fair.payments(losses)]).tolist()
    return Table("Who pays what", columns, rows, Section.SCHEDULE, note)


def quotas_table(names: Sequence[str], business: BusinessPool, per: str = "") -> Table:
    figures = {
        _money("Premium"): business.premiums,
        Column("Quota", Kind.SHARE, total=True): business.quotas,
        _money("Fixed payment", total=False): business.fixed_payments,
    }
    note = (
        "The alternative without layers or caps: each member pays its quota of the total loss, plus its "
        "fixed payment even when there is no loss. A negative payment is received."
    )
    note += "" if business.exact else f" {MEAN_QUOTAS}"
    note += f" All figures are per {per}." if per else ""
    return by_member("The business pool", names, figures, Section.COMPARISON, note)


def terms_table(sharing: Sharing) -> Table:
    """Each member's payment at no loss, and its share of each layer."""
    layers = sharing.layers
    figures: dict[Column, ArrayLike | Sequence[Value]] = {
        _money("Fixed payment", total=False): sharing.fixed_payments,
        Column("Multiplier", Kind.NUMBER): sharing.multipliers,
    }
    for number, (bottom, top, shares) in enumerate(
        zip(layers.bottoms, layers.tops, layers.shares, strict=True), 1
    ):
        figures[Column(f"{number}: {cover_text(bottom, top)}", Kind.SHARE)] = shares
    return by_member("Terms of each member", layers.names, figures, Section.SCHEDULE, "")


def rules_table(deal: PoolCase) -> Table:
    """Each member's cost under the rules that pools use today, and under this one."""
    figures: dict[Column, ArrayLike | Sequence[Value]] = {_money("Premium"): deal.due}
    note = f"Costs per {deal.exposure.period}; lower is better."
    note += " Pro rata shares every loss in proportion to premium."
    if deal.losses.portfolio is not None:
        figures[_money("Alone")] = deal.costs_alone
    figures[_money("Pro rata")] = deal.costs_pro_rata
    if deal.losses.portfolio is not None:
        try:
            figures[_money("Conditional mean")] = means = deal.costs_by_conditional_mean
        except InputError as error:
            warn(f"Conditional mean sharing is left out. {error.problems[0].reason}")
        else:
            note += " Conditional mean sharing charges each its expected loss, given the pool's total."
            if None in means:
                note += " It is blank where the cost turns on the far tail of an unlimited loss."
            if not deal.portfolio.independent:
                note += " In a long listing that is estimated from bands of scenarios with like totals."
    figures[_money("Fair pool")] = deal.costs_pooled
    if np.isfinite(deal.pool.caps).any():
        note += " Only the fair pool keeps to the caps."
    if deal.pool.floors is not None:
        note += " Only the fair pool keeps to the floors."
    return by_member("The fair pool beside other rules", deal.pool.names, figures, Section.COMPARISON, note)


def fairness_table(deal: PoolCase, layers: LayerTable, title: str) -> Table:
    """What a rounded or an expiring table, with the members as its first columns, does to each of them."""
    due, priced = deal.due, deal.fair.priced.layer_moment(layers.bottoms, layers.tops)
    worth = deal.exposure.frequency * priced @ layers.shares[:, : len(due)]
    extra = np.where(np.isclose(worth, due, rtol=1e-11, atol=0), 0, worth - due)
    cost = deal.costs_under(layers)
    figures: dict[Column, ArrayLike | Sequence[Value]] = {
        _money("Premium"): due,
        _money("Worth of payments"): worth,
        _money("Overpayment", total=False): extra,
        Column("Of premium", Kind.SHARE): [e / q if q else None for e, q in zip(extra, due, strict=True)],
        _money("Cost"): cost,
        _money("Cost less optimum"): costs.gains(cost, deal.costs_pooled),
    }
    note = (
        f"Per {deal.exposure.period}. In a fair pool each member's payments are worth its premium. Refunding "
        "each overpayment, and collecting each negative one, makes these terms fair. The last column is how "
        "much more these terms cost the member than the exact fair pool, allowing for risk."
    )
    return by_member(title, deal.pool.names, figures, Section.COMPARISON, note)


def group_name(names: Sequence[str], inside: np.ndarray) -> str:
    outside = [names[i] for i in np.flatnonzero(~inside).tolist()]
    if 2 * len(outside) < inside.sum() - 1:
        return f"All but {listed(outside, most=EVERY_GROUP_UP_TO)}"
    return listed([names[i] for i in np.flatnonzero(inside).tolist()], most=EVERY_GROUP_UP_TO)


def coalitions_table(deal: PoolCase) -> Table:
    """Every group tested, those most tempted to leave first, with each member's cost in the group's pool."""
    found, names = deal.coalitions, deal.pool.names
    verdicts = np.select(
        [~found.formed, found.leaving, found.joint_gains > 0],
        ["Cannot form", "Yes", "With side payments"],
        "No",
    )
    own = np.where(found.members & found.formed[:, None], found.costs.astype(object), np.array(None))
    rows = [
        [
            group_name(names, found.members[row]),
            int(found.members[row].sum()),
            verdicts[row],
            found.joint_gains[row] if found.formed[row] else None,
            *own[row],
        ]
        for row in np.lexsort((-found.joint_gains, ~found.leaving))
    ]
    columns = [
        Column("Group", Kind.TEXT),
        Column("Members", Kind.COUNT),
        Column("Would leave", Kind.TEXT),
        Column("Gain from leaving", Kind.MONEY),
        *(Column(name, Kind.MONEY, party=True) for name in names),
    ]
    note = "Under each name is that member's cost in the group's own fair pool."
    return Table("Every group tested", columns, rows, Section.POSITIONS, note, printed=False)


def tempted_table(deal: PoolCase, every: Table) -> Table:
    """The head of `coalitions_table`, for print."""
    count = len(every.rows)
    tested = f"All {counted(count, 'group')} were tested"
    if len(deal.pool) > EVERY_GROUP_UP_TO:
        tested = "Each member was tested alone, and so was the pool without each member"
    shown = f" The {_PRINTED_GROUPS} most tempted are shown." if count > _PRINTED_GROUPS else ""
    note = (
        f"{tested}.{shown} A group would leave if somebody gains in a "
        "fair pool of their own and nobody loses. 'With side payments' means that the gainers would have to "
        "compensate the rest. The gain is that of all its members together."
    )
    rows = [row[:4] for row in every.rows[:_PRINTED_GROUPS]]
    return Table("Would any group break away?", every.columns[:4], rows, Section.POSITIONS, note)


def no_side_payments(deal: PoolCase) -> str:
    """The finding that no side payments hold the pool together."""
    found = deal.side_payments
    groups = [group_name(deal.pool.names, deal.coalitions.members[row]) for row in found.claimants[:4]]
    much = "an immense sum" if deal.capital.immense(found.shortfall) else amount(found.shortfall)
    return (
        "No side payments can hold this pool together: the groups' claims cannot all be met "
        f"({'; '.join(groups)}{'; and others' if len(found.claimants) > 4 else ''}). It would take "
        f"{much} from outside the pool."
    )


def side_payments_table(deal: PoolCase) -> Table:
    payments = deal.side_payments.payments
    if payments is None:
        raise InputError(f"{no_side_payments(deal)} Try the pool without one of these groups.")
    after = np.array([burden.cost_with(paid) for burden, paid in zip(deal.burdens, payments, strict=True)])
    figures: dict[Column, ArrayLike | Sequence[Value]] = {
        _money("Side payment", total=False): payments,
        _money("Cost alone"): deal.costs_alone,
        _money("Cost pooled"): deal.costs_pooled,
        _money("Cost after"): after,
    }
    note = (
        f"Fixed payments per {deal.exposure.period}, on top of any cap; a negative one is received. They are "
        "the smallest in total that leave none of the groups tested better off outside. With them the pool "
        "is no longer fair."
    )
    return by_member(
        "Side payments that hold the pool together", deal.pool.names, figures, Section.POSITIONS, note
    )


def attitudes_table(deal: PoolCase) -> Table:
    pool = deal.pool
    figures: dict[Column, ArrayLike | Sequence[Value]] = {
        Column("Risk attitude", Kind.TEXT): [
            "Constant risk tolerance" if a.cautiousness == 0 else attitude_words(a) for a in pool.attitudes
        ],
        _money("Risk tolerance", total=False): [
            float(attitude.tolerance_at(0.0)) for attitude in pool.attitudes
        ],
        Column("Cap", Kind.LIMIT): pool.caps,
        Column("Share of premium", Kind.SHARE, total=True): deal.fair.premiums / deal.fair.priced.mean,
    }
    if pool.floors is not None:
        figures[_money("Floor")] = pool.floors
    note = "The larger its risk tolerance, the less a member minds risk."
    if any(attitude.cautiousness != 0 for attitude in pool.attitudes):
        note += " Where it is not constant, it is shown before any payment."
    if any(math.isfinite(attitude.ceiling) for attitude in pool.attitudes):
        note += " A member's wealth limits its exact payments, even with no cap."
    return by_member("The members", pool.names, figures, Section.DATA, note)
