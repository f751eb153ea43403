"""A pool's whole answer, as a proposal presents it."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from xlrisk.errors import InputError, caution, collecting_warnings, warn
from xlrisk.models.descriptions import GAINS_ARE_JUDGEMENTS, loss_facts, loss_tables, principle_figure
from xlrisk.models.fairporex.business import business_pool
from xlrisk.models.fairporex.case import PoolCase
from xlrisk.models.fairporex.coalitions import EVERY_GROUP_UP_TO
from xlrisk.models.fairporex.proposal import bills, readers, sensitivity, tables
from xlrisk.models.fairporex.proposal.slip import Slip
from xlrisk.models.principles import EXPECTED
from xlrisk.solution import Axis, Bars, Chart, Edition, Figure, Kind, Section, Solution, Table
from xlrisk.treaty.briefs import NO_LARGER_LOSS
from xlrisk.treaty.exhibits import LIABILITY
from xlrisk.wording import amount, counted, listed, percent

_MOST_BARS = 12
_READERS = Edition.CLIENT, Edition.MEMBERS
_OF_TOLERANCES = ("Cost", "Gain")
_OF_COSTS = (
    "parties",
    "rules",
    "coalitions",
    "side_",
    "rounding",
    "expiring_fair",
    "sensitivity",
    "bootstrap",
)
_METHOD = (
    "The members put their losses together, and each pays a part of the total. The sharing is Pareto "
    "optimal: no other is better for one member without being worse for another. It is also fair: by the "
    "agreed premium principle, each member's payments are worth exactly its premium.",
    "Bühlmann and Jewell (1979, ASTIN Bulletin) showed that just one sharing is both, and that it is a stack "
    "of layers. Members with a large premium for their risk tolerance pay first, and the more tolerant join "
    "higher up. Those who are in a layer share it in proportion to their risk tolerances.",
    "A member's cost is its certainty equivalent: the fixed payment that it finds as bad as its random one. "
    "The cost above the expected payment is the price that the member puts on bearing the risk.",
)
_PER_CLAIM = (
    "Here each claim is shared on its own, and caps and floors apply to each. Costs are those of a whole "
    "year's claims, whose sizes are taken as independent of each other and of their number."
)
_LIMITS = (
    GAINS_ARE_JUDGEMENTS,
    "Every member is taken to accept the same view of the losses, to pay what it owes, and to underwrite as "
    "it did before. Running expenses, tax and each member's other business are left out.",
    "The terms are fair for these losses and premiums. Solve again when either changes, or the membership.",
)


def solution(deal: PoolCase) -> Solution:
    if deal.fair.fixed_payments.any():
        raise InputError(
            "A proposal is for a pool of claims, in which nobody is paid. Give floors of 0 or more. It shows "
            "the business pool beside it.",
            "floors",
        )
    with collecting_warnings() as warnings:
        fair, slip = deal.fair, Slip(deal)
        deal.warn_of_slips()
        deal.warn_of_costs()
        _warn_of_gaps(deal)
        found = {}
        if rated := deal.contributions:
            bills.warn_of_shortfall(rated, deal.premium)
            found["contributions"] = bills.contributions_table(rated, changes=True)
            found["contribution_workings"] = bills.workings_table(rated)
        found |= slip.quota_terms() | slip.schedule() | {"parties": tables.members_table(deal)}
        stability = _stability_tables(deal)
        found |= stability | slip.figures()
        with _optional("The table of bad years is left out."):
            found["bad_years"] = readers.bad_years_table(slip)
        # With only a total loss, the members' table already shows the one other rule.
        informative = deal.losses.portfolio is not None and bool(np.isfinite(deal.costs_pooled).any())
        found["rules"] = replace(tables.rules_table(deal), printed=informative)
        with _optional("The business pool is left out."):
            business = business_pool(deal.pool, fair.loss, fair.premiums)
            table = tables.quotas_table(deal.pool.names, business, deal.losses.per * deal.per_claim)
            repeated = slip.quotas and np.allclose(slip.quotas[0], business.quotas, rtol=0, atol=1e-4)
            found["business_pool"] = replace(table, printed=not repeated)
        found |= slip.expiring() | slip.settlement()
        found |= sensitivity.proposal_tables(deal, fixed=slip.quotas is not None)
        found["members"] = tables.attitudes_table(deal)
        lead, *others = slip.charts()
        charts = [
            lead.sent_to(Edition.CLIENT),
            *others,
            *([bills.chart(rated)] if rated else []),
            *_cost_chart(deal, found["rules"]),
        ]
        split = slip.split()
    changes = _gains_on_expiring(found.get("expiring_fairness"))
    figures = _figures(slip, changes)
    if "bad_years" in found:
        figures.append(readers.bad_year(found["bad_years"]))
    found |= {name: deal.capital.worded(found[name]) for name in found if name.startswith(_OF_COSTS)}
    found |= readers.marked(slip, found)
    decision = [*([bills.sentence(rated)] if rated else []), _structure(slip)]
    return Solution(
        model="fairporex",
        title="Fair risk pool",
        answer=[
            *decision,
            f"{slip.certain} {_worth(deal)}".strip(),
            *_against_expiring(deal, changes),
            *_verdict(deal, bool(stability)),
        ],
        figures=[f if f.label.startswith(_OF_TOLERANCES) else f.sent_to(Edition.CLIENT) for f in figures],
        headline=[figure.label for figure in figures if not (slip.quotas and "layer" in figure.label)][:5],
        tables=found | loss_tables(deal.losses, deal.pool.names),
        checks=[
            *fair.checks,
            *(bills.checks(rated) if rated else ()),
            *(deal.side_payments.checks if stability else ()),
        ],
        terms=[term.sent_to(*_READERS) for term in _terms(slip)],
        charts=[*charts, *deal.losses.charts],
        splits=[split],
        assumptions=[
            *loss_facts(deal.losses, "Loss model"),
            *(fact.sent_to(*_READERS) for fact in _assumptions(deal)),
        ],
        method=[*_METHOD, *[_PER_CLAIM] * deal.per_claim, *[bills.METHOD] * bool(rated)],
        limits=_LIMITS,
        warnings=warnings,
        briefs={Edition.CLIENT: [*decision, *readers.price(slip, found.get("bad_years"))]},
        statements=readers.statements(slip, found),
    )


@contextmanager
def _optional(lack: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        warn(f"{lack} {error.problems[0].reason}")


def _stability_tables(deal: PoolCase) -> dict[str, Table]:
    if deal.losses.portfolio is None or len(deal.pool) < 2 or math.isinf(deal.costs_pooled.sum()):
        return {}
    with _optional("Groups and side payments are left out."):
        every = tables.coalitions_table(deal)
        found = {"coalitions": every, "coalitions_brief": tables.tempted_table(deal, every)}
        if deal.side_payments.payments is None:
            plain = "Some groups of members would do better in a pool of their own, and may leave."
            warn(caution(tables.no_side_payments(deal), plain, readers=["client"]))
        elif deal.side_payments.total:
            found["side_payments"] = tables.side_payments_table(deal)
        return found
    return {}


def _warn_of_gaps(deal: PoolCase) -> None:
    fair, names = deal.fair, deal.pool.names
    if len(names) == 1:
        warn("The pool has one member, who pays everything. Add the others on the Parties sheet.")
    if idle := [names[i] for i in np.flatnonzero(fair.premiums == 0)]:
        warn(
            f"{listed(idle)} {'has' if len(idle) == 1 else 'have'} no premium, and so no share in a fair "
            "pool of claims. A reinsurer takes risk for a fee: see the business pool."
        )
    unreached = fair.layers.bottoms[-1] >= fair.loss.highest
    at_limit = deal.per_claim and fair.loss.highest >= deal.losses.event_limit * (1 - 1e-9)
    if unreached or (deal.losses.listed and math.isfinite(fair.loss.highest) and not at_limit):
        warn(
            caution(
                f"No loss in the data is above {amount(fair.loss.highest)}, so cover above that is given for "
                "no premium. If larger losses can happen, the members in the top layer carry them unpaid.",
                NO_LARGER_LOSS,
            )
        )


def _structure(slip: Slip) -> str:
    layers, per = slip.layers, slip.exposure.per
    first = [layers.names[i] for i in np.flatnonzero(layers.shares[0])]
    paying = int(layers.shares.any(axis=0).sum())
    if paying == 1:
        return f"{first[0]} pays the whole loss: no other member has a share."
    loss = f"each {per}" if slip.deal.per_claim else f"each {per}'s total loss"
    what = f"Share {loss} between {counted(paying, 'member')}"
    if slip.quotas:
        quotas, fixed = slip.quotas
        lead, payer = int(quotas.argmax()), int(fixed.argmax())
        return (
            f"{what} by a quota and a fixed payment each. {layers.names[lead]} has the largest quota, "
            f"{percent(quotas[lead])}, and {layers.names[payer]} the largest fixed payment, "
            f"{amount(fixed[payer])}."
        )
    if len(layers.shares) == 1:
        how = "in shares that vary with its size" if slip.curved else "as a plain quota share"
        return f"{what} {how}."
    lead = int(layers.shares[-1].argmax())
    return (
        f"{what} in {len(layers.shares)} layers. {listed(first, most=3)} "
        f"{'pays' if len(first) == 1 else 'share'} the first {amount(layers.tops[0])}. Above "
        f"{amount(layers.bottoms[-1])}, {layers.names[lead]} has the largest line, "
        f"{'about ' if slip.curved else ''}{percent(layers.shares[-1, lead])}."
    )


def _worth(deal: PoolCase) -> str:
    per, cost, gain = deal.exposure.period, deal.costs_pooled.sum(), deal.gain
    fair = f"The premiums come to {amount(deal.premium)} per {per}"
    if deal.fair.priced is not deal.fair.loss:
        fair += f" on an expected loss of {amount(deal.exposure.mean)}"
    fair += ", and each member's payments are worth its own premium"
    fair += "." if deal.round_to is None else ", but for rounding."
    if gain is None or math.isinf(cost):
        return f"{fair} The tail of the loss is too heavy to put a figure on the gain."
    other = deal.otherwise
    if strained := deal.capital.exceeded(deal.costs_pooled):
        return f"{fair} Even pooled, the risk is too large for the capital of {listed(strained, most=3)}."
    if math.isinf(gain):
        against = f"whereas {other} has no finite cost for some of them"
    elif strained := deal.capital.exceeded(deal.costs_otherwise):
        against = f"whereas {other} would be too large a risk for the capital of {listed(strained, most=3)}"
    elif gain:
        share = percent(abs(gain) / deal.costs_otherwise.sum())
        against = f"which is {amount(abs(gain))} ({share}) {'less' if gain > 0 else 'more'} than {other}"
    else:
        against = f"the same as {other}"
    return f"{fair} Allowing for risk, the pool costs its members {amount(cost)}, {against}."


def _gains_on_expiring(fairness: Table | None) -> list[float]:
    """Each member's gain over the expiring terms, if under them the members bear the same whole loss."""
    if fairness is None:
        return []
    gains = fairness.column("Cost less optimum")
    same = math.isclose(sum(fairness.column("Worth of payments")), sum(fairness.column("Premium")))
    if not same or not all(gain is not None and math.isfinite(gain) for gain in gains):
        return []
    trifle = 1e-6 * sum(fairness.column("Premium"))
    return [gain if abs(gain) > trifle else 0.0 for gain in gains]


def _against_expiring(deal: PoolCase, gains: list[float]) -> list[str]:
    if not gains:
        return []
    text = "The cost is the same as under the expiring terms"
    if total := sum(gains):
        way = "less" if total > 0 else "more"
        much = "far" if deal.capital.immense(total) else amount(abs(total))
        text = f"The cost is {much} {way} than under the expiring terms"
    if losers := [name for name, gain in zip(deal.pool.names, gains, strict=True) if gain < 0]:
        text += f", which suit {listed(losers, most=3)} better"
    return [f"{text}."]


def _verdict(deal: PoolCase, tested: bool) -> list[str]:
    if deal.losses.portfolio is None:
        worse = np.flatnonzero(deal.costs_pooled > deal.costs_pro_rata * (1 + 1e-8 + deal.fair.loss.error))
        losers = listed([deal.pool.names[i] for i in worse], most=3)
        more = "Whether each member gains by joining is not tested: that needs each member's own losses."
        return [f"{losers} would do better under pro rata sharing. {more}" if losers else more]
    if not tested:
        return []
    found, sides, names = deal.coalitions, deal.side_payments, deal.pool.names
    if sides.payments is not None and not sides.total:
        if deal.better_alone:
            return ["No member or group would gain more than a trifle by leaving."]
        groups = "no group" if len(names) <= EVERY_GROUP_UP_TO else "no group of all but one"
        return [f"No member would do better alone{f', and {groups} on its own' if len(names) > 2 else ''}."]
    if deal.better_alone:
        threat = f"{listed([names[i] for i in deal.better_alone], most=3)} would do better alone"
    else:
        row = np.lexsort((-found.joint_gains, ~found.leaving))[0]
        group = tables.group_name(names, found.members[row])
        if group.startswith("All but ") and group not in names:
            group = group.replace("All but", "the members other than", 1)
        how = "would" if found.leaving[row] else "could, by compensating each other,"
        threat = f"No member would do better alone, but {group} {how} do better in a pool of their own"
    if sides.payments is None:
        return [f"{threat}, and no side payments can hold the pool together."]
    scope = "" if len(names) <= EVERY_GROUP_UP_TO else " against the groups tested"
    return [
        f"{threat}. Side payments of {amount(sides.total)} in all, on top of these terms, would hold "
        f"the pool together{scope}."
    ]


def _figures(slip: Slip, gains_on_expiring: list[float]) -> list[Figure]:
    deal, per = slip.deal, f"per {slip.exposure.per}"
    figures = [Figure("Pool premium", deal.premium, Kind.MONEY, f"per {slip.exposure.period}")]
    if deal.contributions:
        figures.append(Figure("Contributions", deal.contributions.amounts.sum(), Kind.MONEY, "per year"))
    if math.isfinite(cost := deal.costs_pooled.sum()):
        other = "against pro rata" if deal.losses.portfolio is None else "against going alone"
        figures.append(Figure("Cost pooled", deal.capital.in_words(cost), Kind.MONEY, "allowing for risk"))
        figures.append(Figure("Gain", deal.capital.in_words(deal.gain), Kind.MONEY, other))
    else:
        figures.append(
            Figure("Layers", len(slip.layers.shares), Kind.COUNT, counted(len(deal.pool), "member"))
        )
    if gains_on_expiring:
        gain = deal.capital.in_words(sum(gains_on_expiring))
        figures.append(Figure("Gain on expiring", gain, Kind.MONEY, "allowing for risk"))
    if slip.exposure.loss.lowest >= slip.layers.tops[0] and len(slip.layers.shares) > 1:
        return [*figures, Figure("Top layer from", slip.layers.bottoms[-1], Kind.MONEY, per)]
    return [*figures, Figure("First layer up to", slip.layers.tops[0], Kind.LIMIT, per)]


def _terms(slip: Slip) -> list[Figure]:
    return [
        Figure(
            "Type",
            f"Reciprocal claims pool, quota share {'with fixed payments' if slip.quotas else 'by layers'}",
        ),
        Figure("Basis", slip.subject.capitalize()),
        Figure("Limit of the pool", slip.layers.edges[-1], Kind.LIMIT),
        LIABILITY,
        Figure(
            "Premiums",
            "Each contribution is held against that member's payments, and the difference is called or "
            "refunded"
            if slip.deal.contributions
            else "Each member keeps its own; only losses are shared",
        ),
    ]


def _assumptions(deal: PoolCase) -> list[Figure]:
    source = "From each member's own losses" if deal.premiums is None else "In the proportions submitted"
    exposure, rated = deal.exposure, deal.contributions
    facts = [
        Figure("Expected loss of the pool", exposure.mean, Kind.MONEY, f"per {exposure.period}"),
        principle_figure(deal.pool.principle),
        Figure("Members' premiums", "In proportion to their contributions" if rated else source),
    ]
    if deal.per_claim:
        note = f"with a variance to mean of {amount(exposure.dispersion)}"
        facts.append(
            Figure(f"{exposure.per.capitalize()}s shared in a year", exposure.frequency, Kind.NUMBER, note)
        )
    return [*facts, *(bills.assumptions(rated) if rated else ())]


def _cost_chart(deal: PoolCase, rules: Table) -> list[Chart]:
    """Each rule's cost above the expected loss. A rule with an immense or infinite cost is left out."""
    expected = deal.capital.expected
    if deal.losses.portfolio is not None:
        expected = deal.exposure.frequency * EXPECTED.allocate(deal.portfolio) + deal.luck
    shown = np.sort(np.argsort(-expected, kind="stable")[:_MOST_BARS])
    values = {}
    for position, column in enumerate(rules.columns[2:], 2):
        own = np.array([rules.rows[i][position] for i in shown], dtype=float)
        if np.isfinite(own).all() and not deal.capital.immense(own.max()):
            values[column.name] = (own - expected[shown]).tolist()
    if len(values) < 2 or "Fair pool" not in values:
        return []
    note = "Each member's cost less the expected loss that it brings; shorter is better."
    note += "" if len(shown) == len(expected) else f" The {len(shown)} largest members are shown."
    axis, names = Axis("Cost above expected loss", Kind.MONEY), [deal.pool.names[i] for i in shown]
    return [Bars("The cost of risk under each rule", note, Section.COMPARISON, axis, names, values)]
