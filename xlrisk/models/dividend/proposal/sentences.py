"""The proposal's sentences."""

import math

from xlrisk.arrays import Floats
from xlrisk.errors import caution, warn
from xlrisk.losses import Discrete
from xlrisk.models.descriptions import loss_facts
from xlrisk.models.dividend.case import DividendCase
from xlrisk.models.dividend.decisions import Offer
from xlrisk.models.dividend.policy import DividendPolicy
from xlrisk.models.dividend.proposal import cover
from xlrisk.models.dividend.proposal.tables import MOST_PRINTED_BANDS
from xlrisk.solution import Figure, Kind
from xlrisk.wording import amount, counted, percent

_USUAL_RUIN, _DECADE = 0.005, 10
"""Supervisors commonly accept ruin in 1 year in 200. A policy is held against ten such years."""

LIMITS = (
    "Every year has the same premium and the same chances of claims, independently of other years. There is "
    "no growth, inflation, tax or underwriting cycle, and claims are settled within their year.",
    "Capital earns no interest, and expenses are not modelled: the premium should be net of them.",
    "Ruin is final, and no new capital is raised. The owners lose their future dividends but do not make "
    "good the shortfall, so the best barrier for them may be lower than policyholders or a supervisor would "
    "accept.",
)


def limits(deal: DividendCase) -> list[str]:
    lost = "The owners get nothing of the minimum capital back, even where ruin leaves some of it."
    return [*LIMITS, *[lost] * bool(deal.minimum_capital), *[cover.LIMIT] * bool(deal.excess)]


def method(deal: DividendCase) -> list[str]:
    how = (
        "Every yearly result that matters here is a multiple of one amount, so the value is exact."
        if deal.proposed.exact
        else "The value is computed on ever finer grids, and the checks give the error that is estimated to "
        "remain."
    )
    return [
        "Each year the company earns its premium and pays its claims. Capital above the barrier is paid out "
        f"at once, and capital below {amount(deal.minimum_capital)} ends the business. Borch (Control of a "
        "Portfolio of Insurance Contracts) measures a policy by the expected present value of its dividends.",
        *[cover.METHOD] * bool(deal.excess),
        f"{how} The search for the best barrier covers every amount that could be best, since the value can "
        "have several peaks. Dynamic programming then looks for a better rule of any other form.",
        "The same value weighs an offered risk or reinsurance: either is worth having if it raises the "
        "expected value of the dividends.",
    ]


def standing(deal: DividendCase) -> str:
    """Why the proposed barrier is the one."""
    if deal.proposed is deal.best:
        return "the best for the owners"
    return f"{'as required' if deal.barrier is None else 'as given'}; the best is {amount(deal.best.barrier)}"


def rule(deal: DividendCase) -> str:
    barrier = deal.proposed.barrier
    level = barrier_text(deal)
    if not barrier:
        now = f"all the capital of {amount(deal.capital)} now, and " if deal.capital else ""
        return f"Hold no reserve: pay out {now}each year's profit as it is made."
    if barrier <= deal.minimum_capital:
        now = f"{amount(deal.dividend_now)} now, and " if deal.dividend_now else ""
        return f"Hold only the minimum capital of {level}: pay out {now}each year's profit as it is made."
    if deal.dividend_now:
        text = f"Pay a dividend of {amount(deal.dividend_now)} now, keep {level}"
    elif deal.capital < barrier:
        text = f"Pay no dividend until capital has grown from {amount(deal.capital)} to {level}"
    else:
        text = f"Keep the capital of {level}"
    text += ", and each year pay out whatever is above that barrier."
    if deal.barrier is None and deal.proposed is not deal.best:
        chance = percent(deal.ruin_probability or 0)
        text += f" It is the least capital that holds the next year's chance of ruin to {chance}."
    return text


def barrier_text(deal: DividendCase) -> str:
    return _rounded_up(deal.proposed.barrier) if _on_a_jump(deal) else amount(deal.proposed.barrier)


def barrier_figure(deal: DividendCase, note: str) -> Figure:
    """One that stands on a jump is shown as the sentences give it, since rounding it down would cost much."""
    exact = _on_a_jump(deal) and barrier_text(deal) != amount(deal.proposed.barrier)
    return Figure("Barrier", deal.proposed.barrier, Kind.CASH if exact else Kind.MONEY, note)


def _rounded_up(barrier: float) -> str:
    """To the cent or finer, and never below the jump that the barrier stands on."""
    decimals = max(2, 3 - math.floor(math.log10(barrier)))
    safe = math.ceil(barrier * 10**decimals * (1 - 1e-13)) / 10**decimals
    return f"{safe:,.{decimals}f}".rstrip("0").rstrip(".")


def worth(deal: DividendCase, value: float, bare: float) -> str:
    text = f"The dividends are then worth {amount(value)} today"
    gain = value - bare
    if abs(gain) > 1e-9 * value:
        least = "only the minimum capital" if deal.minimum_capital else "no reserve at all"
        text += f", {amount(abs(gain))} {'more' if gain > 0 else 'less'} than with {least}"
    lost = float(deal.best.value(deal.capital)) - value
    if deal.proposed is not deal.best and lost > 1e-9 * value and deal.best.barrier > deal.minimum_capital:
        text += f". The best barrier for the owners, {amount(deal.best.barrier)}, would add {amount(lost)}"
    return f"{text}."


def risk(deal: DividendCase, chance: float, lifetime: float | str) -> str:
    if not deal.company.can_fail:
        return "The claims as given never exceed the premium, so the company cannot be ruined."
    years = lifetime.lower() if isinstance(lifetime, str) else amount(float(f"{lifetime:.3g}"))
    return (
        f"{'The' if deal.proposed is deal.best else 'As proposed, the'} chance of ruin within "
        f"{counted(deal.years, 'year')} is {_odds(chance)}, and the company can expect to "
        f"last {years} {'year' if years == '1' else 'years'}."
    )


def wait(chance: float, years: float | None) -> str:
    if years is None:
        return "It will never pay a dividend."
    text = f"The first dividend can be expected after {years:,.1f} years"
    return f"{text}." if chance > 0.999 else f"{text}, unless ruin comes first ({_odds(1 - chance)})."


def _odds(chance: float) -> str:
    return "below 0.0001%" if chance < 1e-6 else "over 99.9%" if chance > 0.999 else percent(chance)


def policy(deal: DividendCase, best: DividendPolicy, gain: float) -> str:
    if len(best.levels) > 1:
        text = f"A rule with {len(best.levels):,} bands of capital, each with its own barrier"
        if len(best.levels) > MOST_PRINTED_BANDS:
            text += " (see the solved workbook)"
        if not gain:
            return f"{text}, is the best of all, but at this capital it adds nothing measurable."
        return f"{text}, would be worth {amount(gain)} more than the best single barrier."
    if gain and (odd := float(best.dividend(deal.capital))):
        return f"Under the best barrier, paying out {amount(odd)} now would add a further {amount(gain)}."
    return f"No other kind of rule does {'' if best.exact else 'measurably '}better than the best barrier."


def offer(found: Offer) -> str:
    if found.gain > 0:
        return (
            f"Accept the offered risk: it adds {amount(found.gain)} for the owners. The dividend and the "
            "chances of ruin here are without it."
        )
    if found.gain < 0:
        return f"Decline the offered risk: it needs a premium of {amount(found.break_even)}."
    return "The offered risk leaves the value as it is."


def terms(deal: DividendCase) -> list[Figure]:
    found = [
        Figure("Type", "Dividend barrier" + ", with excess of loss cover" * deal.covered),
        barrier_figure(deal, "all capital above it is paid out each year"),
        Figure("Dividend now", deal.dividend_now, Kind.MONEY),
    ]
    if _on_a_jump(deal):
        note = "not to be rounded down: just less would not survive a possible run of losses"
        found[1] = barrier_figure(deal, note)
    if deal.minimum_capital:
        found.append(Figure("Minimum capital", deal.minimum_capital, Kind.MONEY, "less than this is ruin"))
    if deal.required is not None:
        note = f"for a chance of ruin of at most {percent(deal.ruin_probability or 0)} in one year"
        found.append(Figure("Required capital", deal.required, Kind.MONEY, note))
    return found


def _on_a_jump(deal: DividendCase) -> bool:
    valuation = deal.proposed
    places, sizes = valuation.jumps()
    size = sizes[abs(places - valuation.barrier) <= valuation.slack].sum()
    return bool(
        valuation.barrier > deal.minimum_capital and size > 1e-4 * float(valuation.value(valuation.barrier))
    )


def assumptions(deal: DividendCase) -> list[Figure]:
    company = deal.company
    claims = deal.excess.claims.kept(math.inf) if deal.excess else company.claims
    net = [
        Figure("Net premium", company.premium, Kind.MONEY, "per year, after the cover"),
        Figure("Mean net claims", company.claims.mean, Kind.MONEY, "per year"),
        Figure("Standard deviation of the net claims", company.claims.sd, Kind.MONEY, "per year"),
    ]
    return [
        *loss_facts(deal.losses, "A year's claims"),
        Figure("Capital", deal.capital, Kind.MONEY, "before any dividend now"),
        Figure("Premium", deal.premium, Kind.MONEY, "per year, net of expenses"),
        Figure("Mean claims", claims.mean, Kind.MONEY, "per year"),
        Figure("Standard deviation of the claims", claims.sd, Kind.MONEY, "per year"),
        *net * deal.covered,
        *(cover.facts(deal.excess, deal.losses) if deal.excess else []),
        Figure("Interest rate", 1 / company.discount - 1, Kind.SHARE, "the return that the owners ask"),
        Figure("Discount factor", company.discount, Kind.NUMBER, "per year"),
    ]


def warn_of_ruin(deal: DividendCase, chances: Floats) -> None:
    """The owners do not pay for ruin, so with no limit on its chance their best policy can be reckless."""
    chance = float(chances[_DECADE - 1])
    if deal.ruin_probability is not None or chance <= 1 - (1 - _USUAL_RUIN) ** _DECADE:
        return
    needed, usual = deal.plan.needed(_USUAL_RUIN), percent(_USUAL_RUIN)
    cause = "The barrier was given" if deal.barrier is not None else "The owners do not pay for ruin"
    if needed > deal.capital:
        cure = f"A chance of {usual} in a year needs capital of {amount(needed)}: raise it, or reinsure."
    elif needed > deal.proposed.barrier + deal.proposed.slack:
        cure = f"A chance of {usual} in a year needs a barrier of {amount(needed)}."
    else:
        cure = "The risk lies in a run of bad years, which a higher barrier would withstand."
    warn(
        caution(
            f"The chance of ruin within {_DECADE} years is {_odds(chance)} under this policy. {cause}, and "
            f"no limit was set on that chance (Ruin probability). {cure}",
            f"The chance of ruin within {_DECADE} years is {_odds(chance)} under this policy, and no limit "
            f"was set on it. {cure}",
            grave=True,
        )
    )


def warn_of_gaps(deal: DividendCase) -> None:
    claims, required = deal.company.claims, deal.required
    if required is not None:
        chance = percent(deal.ruin_probability or 0)
        for what, held, cure in (
            ("capital", deal.capital, f"Raise capital or buy {'more ' * deal.covered}reinsurance."),
            ("barrier", deal.proposed.barrier, "Raise the barrier, or leave it blank."),
        ):
            if held < required - deal.proposed.slack:
                warn(
                    caution(
                        f"The {what} of {amount(held)} is below the {amount(required)} that a ruin "
                        f"probability of {chance} requires. {cure}",
                        f"The {what} is {amount(required - held)} too little to hold the chance of ruin to "
                        f"{chance} in a year.",
                        grave=True,
                    )
                )
    if (
        deal.losses.listed
        and not deal.excess
        and isinstance(claims, Discrete)
        and claims.probabilities[-1] > 1e-3
    ):
        warn(
            caution(
                "The chance of ruin is likely to be understated, since no listed year is above "
                f"{amount(claims.highest)}. Fit a distribution (Fit).",
                "No year worse than those listed is allowed for, so the chance of ruin is likely to be "
                "understated.",
            )
        )
