"""A purchase's whole answer, as a proposal presents it."""

import math

from xlrisk.errors import caution, collecting_warnings, warn
from xlrisk.models.insured import basis_sentence, basis_terms, loss_assumptions
from xlrisk.models.placement.case import PlacementCase
from xlrisk.models.placement.doubts import warn_of_inputs, warn_of_years
from xlrisk.models.placement.optimum import spend_of
from xlrisk.models.placement.proposal import sensitivity, slip, tables
from xlrisk.models.placement.proposal.sensitivity import Luck
from xlrisk.models.placement.proposal.tables import one_in
from xlrisk.models.placement.years import single_claims
from xlrisk.solution import Column, Edition, Figure, Kind, Section, Solution, Table, grid_check
from xlrisk.treaty.briefs import market_brief, order_table
from xlrisk.wording import amount, counted

_NOISY = 0.05
"""A standard error above this share of the total cost is warned of."""
_CAPITAL = (
    "The buyer holds capital behind its net year: the mean of the worst years (TVaR), less the expected net "
    "loss. The charge for risk is that amount times i / (1 + i), where i is the cost of capital, since the "
    "charge itself helps to pay for those years. Major and Mildenhall (Casualty Actuarial Society, Monograph "
    "15) value reinsurance in this way."
)
_VARIANCE = (
    "The charge for risk is the buyer's risk load times the variance of its net year, as in Keatinge (1995, "
    "Proceedings of the Casualty Actuarial Society)."
)
_METHOD = (
    "Every quote is laid on every year, with its annual deductible, annual limit and reinstatements. The "
    "programme is the set of lines with the least total cost: the premium, the expected net loss with "
    "reinstatement premiums, and a charge for the risk that is left.",
    "No part of a loss is placed more than once, so quotes on overlapping layers are alternatives. The lines "
    "come from a linear programme, or an integer one where there are minimum lines or firm orders. Its "
    "optimum is a lower bound for every programme on offer, and the checks compare the answer with it.",
)
_LIMITS = (
    "Only the quoted layers are considered, at their quoted prices. Another structure, or a negotiated "
    "price, may be better.",
    "Every reinsurer is taken to pay in full and at once. Brokerage, commission, tax, and the buyer's other "
    "business are left out. Each layer applies to the gross loss: none inures to the benefit of another.",
    "The charge for risk is a judgement. The total cost ranks programmes, and a saving in it is not all "
    "cash.",
)


def solution(deal: PlacementCase) -> Solution:
    with collecting_warnings() as warnings:
        warn_of_inputs(deal)
        warn_of_years(deal)
        checks = deal.optimum[1]
        layers, note = slip.structure(deal), slip.structure_note(deal)
        frontier, luck = tables.frontier_table(deal), sensitivity.luck(deal)
        found = {
            "layers": layers.table("Layers and lines", note),
            "layer_terms": slip.terms_table(deal),
            "lines": tables.lines_table(deal),
            "quotes": tables.quotes_table(deal),
            "order": order_table(
                slip.bought(deal), basis_sentence(deal), deal.exposure.expected_claims is not None
            ),
            "bad_years": slip.bad_years(deal),
            "parties": slip.parties_table(deal),
            "reinsurers": tables.reinsurers_table(deal),
            **({"settlement": slip.settlement(deal)} if deal.claims else {}),
            "programmes": tables.programmes_table(deal),
            **tables.expiring_tables(deal),
            "walk_away": tables.walk_away_table(deal),
            "frontier": frontier,
            "frontier_brief": tables.frontier_brief(frontier, len(deal.quoted_layers)),
            **(sensitivity.luck_tables(deal, luck) if luck else {}),
            "sensitivity": sensitivity.shock_table(deal),
        }
        if bootstrap := sensitivity.resample_table(deal):
            found["bootstrap"] = bootstrap
        charts = [layers.tower("Who takes what", note).sent_to(Edition.CLIENT), slip.exceedance_chart(deal)]
        if luck and luck.cost[1] > _NOISY * deal.purchase.cost:
            plain = "A few very large years drive the figures, so the total cost is uncertain."
            cure = "Enter more Years to simulate." if luck.fresh else "Give more years if you can."
            warn(caution(f"{plain} {cure}", plain))
    figures = [figure.sent_to(Edition.CLIENT) for figure in _figures(deal)]
    *lead, proof = _answer(deal, luck)
    error = deal.exposure.loss.error
    return Solution(
        model="placement",
        title="Best purchase from the quotes",
        answer=[*lead[:3], f"{lead[3]} {proof}"],
        briefs={Edition.CLIENT: lead, **market_brief(slip.bought(deal), basis_sentence(deal))},
        figures=figures,
        headline=[figure.label for figure in (*figures[:4], figures[-1])],
        tables=found | _rule_tables(deal) | dict(deal.losses.tables),
        checks=[*checks, grid_check(error)] if error else checks,
        terms=[*basis_terms(deal), _pricing_term(deal).sent_to(Edition.CLIENT)],
        charts=[*charts, tables.frontier_chart(deal, frontier), *deal.losses.charts],
        splits=[slip.first_loss(deal)],
        assumptions=loss_assumptions(deal, year_facts(deal)),
        method=(_METHOD[0], _VARIANCE if deal.risk_load else _CAPITAL, _METHOD[1]),
        limits=_LIMITS,
        warnings=warnings,
    )


def _bad_years(deal: PlacementCase) -> tuple[float, float]:
    """Gross and net."""
    years, period = deal.years, deal.return_period
    return years.quantile(years.gross, period), years.quantile(years.net(deal.purchase.cover), period)


def _savings(deal: PlacementCase) -> tuple[float, float | None]:
    """Against no reinsurance, and against the expiring programme."""
    cost, expiring = deal.purchase.cost, deal.expiring_cover

    def saving(other: float) -> float:
        return 0.0 if math.isclose(other, cost, rel_tol=1e-9) else other - cost

    bare = saving(deal.judge.cost(0 * deal.purchase.cover))
    return bare, None if expiring is None else saving(deal.judge.cost(expiring))


def _answer(deal: PlacementCase, luck: Luck | None) -> list[str]:
    """What is kept, what is spent, the bad year, the total cost, and what is proved."""
    purchase, expiring, (gross, net) = deal.purchase, deal.expiring_cover, _bad_years(deal)
    spend, (saving, gain) = spend_of(purchase.cover), _savings(deal)
    rule = "the risk load" if deal.risk_load else "the cost of capital"
    within = " within the budget" if deal.budget < math.inf else ""
    if not purchase.lines.any():
        spending = f"No line that is on offer{within} is worth its price."
        bad_year = f"The {one_in(deal)} year stays at {amount(gross)}"
    else:
        extra = float(deal.years.expected_reinstatements @ purchase.cover[len(deal.offers.layers) :])
        spending = f"That costs {amount(spend)} in premium"
        spending += ", which is the whole budget" if spend >= deal.budget * (1 - 1e-6) else ""
        spending += f", and on average {amount(extra)} more in reinstatements." if extra else "."
        change = (
            f"{'falls' if net < gross else 'rises'} from {amount(gross)} to" if net != gross else "stays at"
        )
        bad_year = f"The {one_in(deal)} year {change} {amount(net)}"
    if expiring is not None:
        spending += f" The expiring programme cost {amount(spend_of(expiring))}."
        before = deal.years.quantile(deal.years.net(expiring), deal.return_period)
        bad_year += f", against {amount(before)} under the expiring programme"
    total = f"With the net losses and {rule}, the total cost is {amount(purchase.cost)} a year"
    if luck:
        total += f" (standard error {amount(float(f'{luck.cost[1]:.2g}'))})"
    if saving:
        total += f": {amount(saving)} less than with no reinsurance"
    if gain:
        total += (
            f"{', and' if saving else ':'} {amount(abs(gain))} {'less' if gain > 0 else 'more'} than expiring"
        )
    proof = f"No other purchase from these quotes{within} costs less"
    if luck and (count := int(luck.marginal.sum())):
        proof += f", but {counted(count, 'line is', 'lines are')} marginal: see Sensitivity"
    return [slip.structure_sentence(deal), spending, f"{bad_year}.", f"{total}.", f"{proof}."]


def _figures(deal: PlacementCase) -> list[Figure]:
    layers, (gross, net), (saving, gain) = slip.bought(deal), _bad_years(deal), _savings(deal)
    retention = layers[0][0].attachment if layers else deal.outcome_limit if not deal.aggregate else math.inf
    figures = [
        Figure("Retention", retention, Kind.LIMIT, f"per {deal.exposure.per}"),
        Figure("Reinsurance spend", spend_of(deal.purchase.cover), Kind.MONEY, "before reinstatements"),
        Figure(f"Net {one_in(deal)} loss", net, Kind.MONEY, f"{amount(gross)} gross"),
        Figure("Total cost", deal.purchase.cost, Kind.MONEY, "per year"),
        Figure("Saving", saving, Kind.MONEY, "against no reinsurance"),
    ]
    if gain is not None:
        figures.append(Figure("Saving on expiring", gain, Kind.MONEY, "in total cost"))
    return figures


def _pricing_term(deal: PlacementCase) -> Figure:
    if deal.one_price:
        return Figure("Terms", "One firm order a layer, open to all who quoted at or below it")
    return Figure("Terms", "Each reinsurer at its own price")


def _rule_tables(deal: PlacementCase) -> dict[str, Table]:
    """Apart from the facts about the losses, since a buyer would not show these to the market."""
    rows = [("Risk load", f"{deal.risk_load:.6g}")] if deal.risk_load else []
    if deal.cost_of_capital:
        rows.append(("Cost of capital", f"{100 * deal.cost_of_capital:.6g}%, behind the {one_in(deal)} TVaR"))
    rows.append(("Budget", "None" if math.isinf(deal.budget) else amount(deal.budget)))
    columns = [Column("Input", Kind.TEXT), Column("As submitted", Kind.TEXT)]
    found = {
        "buying_rule": Table("How the purchase is judged", columns, rows, Section.DATA).sent_to(
            Edition.CLIENT
        )
    }
    if deal.capacities:
        columns = [Column("Name", Kind.TEXT), Column("Capacity", Kind.LIMIT)]
        found["capacities"] = Table(
            "The reinsurers' capacities", columns, list(deal.capacities.items()), Section.DATA
        )
    return found


def year_facts(deal: PlacementCase) -> list[Figure]:
    per = deal.claim_exposure.per
    if deal.sample_size:
        note = f"from the seed {deal.seed:.0f}"
        if deal.losses.history and deal.exposure.expected_claims:
            note += f"; the listed years give the number and the size of the {per}s, which are drawn afresh"
        if (threshold := single_claims(deal.exposure, deal.offers.layers)[0]) > 0:
            note += f"; {per}s up to {amount(threshold)} reach no layer, and are drawn as one sum a year"
        facts = [Figure("Simulated years", deal.sample_size, Kind.COUNT, note)]
    elif deal.year_table:
        facts = [Figure("Years used", "As listed, with each year's losses together")]
    else:
        facts = [Figure("Years used", "Every outcome exactly, at its own chance")]
    if deal.trend:
        facts.append(Figure("Trend", deal.trend, Kind.SHARE, "on every loss, before the policy limit"))
    return facts
