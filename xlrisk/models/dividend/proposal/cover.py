"""What a proposal says of the retention per claim: the cover bought, and what the others would give."""

import math

from xlrisk.errors import caution, warn
from xlrisk.losses import Discrete, LossData
from xlrisk.models.dividend.excess import ExcessOfLoss, Retained
from xlrisk.models.dividend.proposal import tables
from xlrisk.solution import Axis, Bars, Check, Column, Figure, Kind, Section, Table, Value
from xlrisk.treaty.briefs import NO_LARGER_LOSS
from xlrisk.wording import amount, percent

METHOD = (
    "Cover above the retention is bought for each claim in every year, at its expected loss plus the cost of "
    "reinsurance. Each retention is valued with its own barrier. The one proposed is worth most among those "
    "for which there is capital enough."
)
LIMIT = (
    "The cover has no annual limit or deductible, reinstatements are free, and the reinsurer always pays. "
    "Its price is modelled, at the same cost for every retention, and is no quotation."
)


def _value(option: Retained) -> float:
    assert option.plan is not None
    return float(option.plan.value)


def decision(excess: ExcessOfLoss) -> str:
    """The last option is no cover."""
    chosen, bare = excess.chosen, excess.options[-1]
    others = [option for option in excess.options if option.plan and option is not chosen]
    richer = [option for option in others if _value(option) > _value(chosen) and _short(option)]
    if chosen is bare:
        text = f"Buy no cover per {excess.claims.per}"
        if not others or richer:
            return f"{text}."
        best = max(others, key=_value)
        return (
            f"{text}: the best of the retentions tried, {amount(best.retention)}, would take "
            f"{amount(max(_value(bare) - _value(best), 0))} off the value of the dividends."
        )
    text = (
        f"Retain {amount(chosen.retention)} of each {excess.claims.per}, and reinsure the rest for "
        f"{amount(chosen.price)} a year."
    )
    gain = _value(chosen) - _value(bare)
    effect = f"adds {amount(gain)} to" if gain >= 0 else f"takes {amount(-gain)} off"
    text += f" That {effect} the value of the dividends"
    if _short(chosen):
        return f"{text}. No retention tried meets the ruin probability, and this one needs the least capital."
    if gain < 0:
        return f"{text}, but without cover there is too little capital for the ruin probability."
    return f"{text}."


def _short(option: Retained) -> float:
    return option.plan.shortfall if option.plan else 0.0


def figure(excess: ExcessOfLoss) -> Figure:
    chosen = excess.chosen
    note = (
        f"per {excess.claims.per}; the cover costs {amount(chosen.price)} a year"
        if chosen.price
        else "no cover is bought"
    )
    return Figure("Retention", chosen.retention, Kind.LIMIT, note)


def terms(excess: ExcessOfLoss) -> list[Figure]:
    chosen = excess.chosen
    if not chosen.price:
        return [figure(excess)]
    note = f"per year: the cover's expected loss times {1 + excess.cost:.4g}"
    return [
        Figure("Retention", chosen.retention, Kind.LIMIT, f"of each and every {excess.claims.per}"),
        Figure("Reinstatements", "Unlimited and free"),
        Figure("Reinsurance premium", chosen.price, Kind.MONEY, note),
    ]


def facts(excess: ExcessOfLoss, losses: LossData) -> list[Figure]:
    found = [Figure("Cost of reinsurance", excess.cost, Kind.SHARE, "on top of the expected loss")]
    if excess.claims.kept(math.inf) is not losses.total:
        count = excess.claims.lines[0][0]
        note = (
            f"with a variance to mean of {amount(count.variance / count.mean)}. Each is drawn from the "
            "listing, independently, in place of the listed years' totals."
        )
        found.append(Figure(f"Modelled {excess.claims.per}s in a year", count.mean, Kind.NUMBER, note))
    return found


def cover_table(excess: ExcessOfLoss, top: float) -> Table:
    """The structure alone. It holds nothing of the company's capital, nor what it would pay."""
    claims, retention = excess.claims, excess.chosen.retention
    columns = [Column("Basis", Kind.TEXT), Column("Limit", Kind.LIMIT), *tables.money("Excess")]
    return Table(
        "The cover to buy",
        [*columns, Column("Claims a year", Kind.NUMBER), *tables.money("Expected loss")],
        [
            [
                f"Per {claims.per}",
                top - retention,
                retention,
                claims.reaching(retention),
                claims.ceded(retention),
            ]
        ],
        Section.SCHEDULE,
        "Excess of loss up to the largest possible claim, with unlimited free reinstatements. The claims are "
        "those expected to reach it, and the expected loss is for a year.",
    )


def _standing(excess: ExcessOfLoss, option: Retained) -> str:
    if option.plan is None:
        return "Takes the whole premium"
    words = ["proposed"] * (option is excess.chosen) + ["no cover"] * (not option.price)
    if _short(option):
        words.append(f"{amount(_short(option))} short")
    return ", ".join(words).capitalize()


def retentions_table(excess: ExcessOfLoss, years: int) -> Table:
    bare, rows = _value(excess.options[-1]), []
    for option in excess.options:
        found: list[Value] = [None] * 4
        if plan := option.plan:
            ruin = plan.proposed.ruin(plan.capital, years).values[-1]
            found = [plan.proposed.barrier, _value(option), _value(option) - bare, ruin]
        rows.append([option.retention, option.price, *found, _standing(excess, option)])
    note = (
        f"From capital of {amount(excess.capital)}, with the cover bought every year. The value is that of "
        "all dividends, with any paid now, and the gain is what the cover adds to it."
    )
    if any(map(_short, excess.options)):
        note += " Short means that the capital kept lacks so much of what the ruin probability requires."
    figures = tables.money("Reinsurance premium", "Barrier", "Value", "Gain")
    return Table(
        "What each retention gives, and what it risks",
        [
            Column("Retention", Kind.LIMIT),
            *figures,
            tables.risk_columns([years])[0],
            Column("Note", Kind.TEXT),
        ],
        rows,
        Section.COMPARISON,
        note,
    )


def chart(excess: ExcessOfLoss) -> Bars | None:
    *covers, bare = excess.options
    if not (covers := [option for option in covers if option.plan]):
        return None
    remarks = [" (proposed)" if each is excess.chosen else " (short)" * bool(_short(each)) for each in covers]
    note = "A low retention pays more to the reinsurer; a high one ties up capital or risks ruin."
    if " (short)" in remarks:
        note += " Short means too little capital for the ruin probability."
    return Bars(
        "What each retention adds, against buying no cover",
        note,
        Section.COMPARISON,
        Axis("Gain in the value of the dividends", Kind.MONEY),
        [amount(option.retention) + remark for option, remark in zip(covers, remarks, strict=True)],
        {"Gain": [_value(option) - _value(bare) for option in covers]},
    )


def cost_table(excess: ExcessOfLoss) -> Table:
    """Nothing moves the retention as much as the cost of the cover, which is only a guess until quoted."""
    place = excess.options.index(excess.chosen)
    costs = (excess.cost / 2, 1.5 * excess.cost) if excess.cost >= 0.1 else (0.25, 0.5)
    rows: list[list[Value]] = []
    for case in sorted([excess, *map(excess.roughly, costs)], key=lambda each: each.cost):
        kept = case.options[place]
        rows.append(
            [
                f"Cost of {percent(case.cost)}" + ", as submitted" * (case is excess),
                case.chosen.retention,
                case.chosen.price,
                _value(case.chosen),
                _value(kept) if kept.plan else None,
            ]
        )
    figures = tables.money("Reinsurance premium", "Value at that retention", "Value at the one proposed")
    return Table(
        "If the cover costs more or less",
        [Column("Case", Kind.TEXT), Column("Best retention", Kind.LIMIT), *figures],
        rows,
        Section.SENSITIVITY,
        "The cost is what the reinsurer takes beyond its expected loss. Each case has its own barriers.",
    )


def check(excess: ExcessOfLoss) -> Check:
    """The claims kept are read off their grid, and the cover's from the size of a single claim."""
    chosen = excess.chosen
    assert chosen.plan is not None
    kept, whole = chosen.plan.company.claims, excess.claims.kept(math.inf).mean
    middle = float(kept.quantile(0.9))
    found = float(kept.lev(middle) + kept.excess(middle)) + chosen.price / (1 + excess.cost)
    return Check("The claims kept and those ceded add up", (found - whole) / (whole or 1), 1e-6 + kept.error)


def warn_of_gaps(excess: ExcessOfLoss, losses: LossData) -> None:
    chosen, claims = excess.chosen, excess.claims
    if len(excess.options) == 1:
        warn(
            f"No claim can exceed {amount(claims.largest)}, so there is nothing to cover above any of the "
            "retentions. Check their unit, or give lower ones."
        )
    elif len(excess.options) > 2 and (chosen is excess.options[0] or chosen is excess.options[-2]):
        end, beyond = ("lowest", "lower") if chosen is excess.options[0] else ("highest", "higher")
        warn(
            caution(
                f"The retention of {amount(chosen.retention)} is the {end} that was tried, and a {beyond} "
                f"one may be better. Add {beyond} ones to Retentions.",
                f"No {beyond} retention was tried, and one may be better.",
            )
        )
    net = chosen.plan.company if chosen.plan else None
    if net and net.premium <= net.claims.mean and excess.premium > claims.kept(math.inf).mean:
        warn(
            caution(
                f"The cover costs the whole expected profit: it leaves a premium of {amount(net.premium)} "
                f"for mean claims of {amount(net.claims.mean)}. More capital would allow a higher retention.",
                grave=True,
            )
        )
    # A table of modelled events reaches far enough out; a few years of claims do not.
    if (
        losses.listed
        and claims.largest < losses.event_limit
        and any(
            isinstance(severity, Discrete) and count.mean * severity.probabilities[-1] > 1e-3
            for count, severity in claims.lines
        )
    ):
        warn(
            caution(
                f"No listed claim is above {amount(claims.largest)}, so the cover is neither priced nor "
                "valued for a larger one, and the chance of ruin without it is too low. Fit a distribution "
                "(Fit).",
                NO_LARGER_LOSS,
            )
        )
