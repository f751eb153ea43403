"""A deal's whole answer, as a proposal presents it."""

import math
from dataclasses import replace

import numpy as np

from xlrisk.errors import InputError, caution, collecting_warnings, warn
from xlrisk.models.insured import basis_sentence, basis_terms, loss_assumptions
from xlrisk.models.keatinge import alternatives
from xlrisk.models.keatinge.case import KeatingeCase
from xlrisk.models.keatinge.panel import Charges
from xlrisk.models.keatinge.proposal import buyer, tables
from xlrisk.models.keatinge.proposal.buyer import BuyersView, Paid
from xlrisk.models.keatinge.proposal.tables import extra
from xlrisk.solution import Check, Edition, Figure, Kind, Section, Solution, Table, grid_check
from xlrisk.treaty import exhibits
from xlrisk.treaty.briefs import NO_LARGER_LOSS, market_brief, order_table
from xlrisk.treaty.layers import LayerTable
from xlrisk.treaty.metrics import Positions
from xlrisk.treaty.rounding import round_layers
from xlrisk.treaty.sensitivity import narrowed
from xlrisk.treaty.settlement import decimals_of, settlement_table
from xlrisk.wording import amount, counted, listed, percent

_METHOD = (
    "Each insurer charges its expected loss, an expense load on that expected loss, and a risk load on the "
    "variance of its own payments. Sharing a risk spreads the variance but brings in dearer insurers. The "
    "programme is the balance with the lowest combined premium, among all ways to divide a loss by its size.",
    "Keatinge (1995, Proceedings of the Casualty Actuarial Society) showed that this optimum is a stack of "
    "layers. Insurers join in order of expense load, each where its lower risk charge first outweighs its "
    "higher expenses, and share each layer in inverse proportion to their risk loads.",
    "An insurer's risk charge belongs to its whole position. To price single layers it is spread over them "
    "by each layer's covariance with that position, so the layers' premiums add up to the insurers'.",
)
_SEARCH = (
    "That optimum passes a maximum line, or has too many layers. Within those limits the cheapest lines on "
    "any edges are found exactly, and the edges by a search. The optimum with no limits bounds how much any "
    "other edges could save."
)
_LIMITS = (
    "The loads are taken as fixed. An insurer that is offered a very small or a very large line may quote "
    "others, and no premium here is a quotation.",
    "Claims are taken as independent of each other and of their number, and this risk as independent of each "
    "insurer's other business.",
    "The layers have no annual deductible or annual limit, and reinstatements are unlimited and free. "
    "Adjustment expenses are covered only as far as the losses include them.",
)


def solution(deal: KeatingeCase) -> Solution:
    with collecting_warnings() as warnings:
        deal.warn_of_slips()
        optimum, checks = deal.optimum
        exposure = deal.exposure
        best = deal.loads.charges(optimum, exposure)
        layers = optimum if deal.round_to is None else round_layers(optimum, deal.round_to)
        charges = best if layers is optimum else deal.loads.charges(layers, exposure)
        _warn_of_gaps(deal, layers)
        _warn_of_rounded_lines(deal, layers)
        parties = Positions.by_party(layers, exposure, charges.premiums.sum(axis=0))
        found = _programme_tables(deal, layers, best, charges)
        found |= exhibits.layer_tables(Positions.by_layer(layers, exposure, charges.premiums.sum(axis=1)))
        held = parties.held()
        found |= exhibits.party_tables(held)
        view = BuyersView.of(deal, layers, held, charges.premiums.sum(axis=0))
        paid = buyer.paid(deal, view.spend, charges.total)
        others = {} if deal.round_to is None else {"Proposed layers, rounded": charges.total}
        expiring, expiring_premium = _expiring(deal, parties)
        if expiring_premium is not None:
            others["Expiring programme"] = expiring_premium
        found |= {"saving": tables.saving_table(deal, others), **expiring}
        if paid:
            found["expiring_paid"] = paid.table
        boundaries = len(tables.boundaries(deal))
        found |= narrowed("sensitivity", tables.shock_table(deal), boundaries)
        if bootstrap := tables.resample_table(deal):
            found |= narrowed("bootstrap", bootstrap, boundaries)
        if deal.claims:
            found["settlement"] = _settlement(deal, layers)
        found["loads"] = tables.loads_table(deal)
        found["order"] = order_table(view.order, basis_sentence(deal), not deal.aggregate)
        found["bad_years"] = view.bad_years_table()
        charts = [
            layers.tower("Who takes what", basis_sentence(deal)).sent_to(Edition.CLIENT),
            *exhibits.party_charts(layers, parties),
        ]
    figures = _figures(deal, layers, charges.total, expiring_premium)
    more = [*view.figures(exposure.per), *_further_figures(deal, best.total, charges.total, paid)]
    saving = (
        "Saving on premiums paid" if paid else "Saving" if expiring_premium is None else "Saving on expiring"
    )
    what = "the year's total loss" if deal.aggregate else f"each {exposure.per}"
    lead = [view.structure(what), view.spending(paid), view.bad_year()]
    proof = _proof(deal, layers, what, best.total, charges.total)
    cost, headline = _cost(deal, charges.total, expiring_premium, paid), [figure.label for figure in more[:3]]
    # What the first insurer would charge alone tells its loads, which only it may see.
    own = deal.buyer_position == deal.panel.order[0]
    told = [*headline, "Combined premium", saving] if own else headline
    return Solution(
        model="keatinge",
        title="Cheapest layered programme",
        answer=[_sharing(layers, what), cost, proof],
        lead=[*lead, f"{cost} {proof}"],
        briefs={
            Edition.CLIENT: [*lead, cost] if own else lead,
            **market_brief(view.order, basis_sentence(deal)),
        },
        # Programs read the released figures by position, so those that lead page one follow them.
        figures=[each.sent_to(Edition.CLIENT) if each.label in told else each for each in (*figures, *more)],
        headline=[*headline, "Combined premium", saving],
        tables=found | dict(deal.losses.tables),
        checks=[*checks, *_premium_checks(deal, best)],
        terms=basis_terms(deal),
        charts=[*charts, *deal.losses.charts],
        splits=[layers.split(f"Loss per {exposure.per}", _example_loss(deal, layers))],
        assumptions=loss_assumptions(deal, _assumptions(deal)),
        method=(*_METHOD[:2], *[_SEARCH] * deal.limited, _METHOD[2]),
        limits=_LIMITS,
        warnings=warnings,
    )


def _programme_tables(
    deal: KeatingeCase, layers: LayerTable, best: Charges, charges: Charges
) -> dict[str, Table]:
    """`layers` and `parties` are always the optimum. A rounded slip takes their place in print."""
    note = "Per year. The expense charge is on the expected loss, and the risk charge on the variance."
    if deal.round_to is None:
        return {
            "layers": layers.table("Layers and lines", basis_sentence(deal)).sent_to(Edition.CLIENT),
            "parties": best.table(note=note),
        }
    cost = f"Rounding to {amount(deal.round_to)} adds {amount(extra(charges.total, best.total))} a year."
    exact = deal.layers.table("The optimum before rounding", cost)
    return {
        "layers": replace(exact, section=Section.COMPARISON),
        "parties": best.table("Premium of each insurer before rounding", note, printed=False),
        "rounded_layers": layers.table("Layers and lines", f"{basis_sentence(deal)} {cost}").sent_to(
            Edition.CLIENT, note=basis_sentence(deal)
        ),
        "rounded_parties": charges.table(note=note),
    }


def _expiring(deal: KeatingeCase, proposed: Positions) -> tuple[dict[str, Table], float | None]:
    """The expiring programme's tables, and its premium where that buys the same cover."""
    layers, exposure = deal.expiring, deal.exposure
    if layers is None:
        return {}, None
    by_layer = by_party = total = None
    try:
        aligned = deal.loads.aligned(layers)
    except InputError as error:
        warn(f"The expiring programme is shown without premiums. {error.reason}")
    else:
        premiums = deal.loads.charges(layers := aligned, exposure).premiums
        by_layer, by_party = premiums.sum(axis=1), premiums.sum(axis=0)
        total = float(premiums.sum()) if layers.edges[-1] >= exposure.loss.highest else None
    positions = Positions.by_layer(layers, exposure, by_layer), Positions.by_party(layers, exposure, by_party)
    return exhibits.expiring_tables(deal.expiring or layers, *positions, proposed), total


def _settlement(deal: KeatingeCase, layers: LayerTable) -> Table:
    references, amounts = zip(*deal.claims, strict=True)
    return settlement_table(
        layers.names,
        layers.payments,
        amounts,
        references,
        cumulative=deal.aggregate,
        claim_limit=deal.settled_limit,
        decimals=decimals_of(amounts),
    )


def _warn_of_gaps(deal: KeatingeCase, layers: LayerTable) -> None:
    largest, highest = deal.claim_exposure.loss.highest, deal.exposure.loss.highest
    if deal.losses.listed and largest < deal.outcome_limit:
        warn(
            caution(
                f"No loss in the listing is above {amount(largest)}, so the cover above that is priced at "
                "nothing. Fit a tail (Fit and Threshold), or set a policy limit at or below it.",
                NO_LARGER_LOSS,
            )
        )
    elif highest <= layers.bottoms[-1]:
        warn(
            caution(
                f"No loss can exceed {amount(highest)}, so the layers above that are never hit or paid for."
            )
        )
    if not deal.yearly_losses and deal.uncounted:
        warn(
            caution(
                "Expected claims is not given, so premiums and yearly figures are for one claim a year. The "
                "layers do not depend on it.",
                "Premiums and yearly figures are for one claim a year, since the number is not known.",
                grave=True,
            )
        )
    if deal.yearly_losses and math.isfinite(deal.outcome_limit):
        warn(
            caution(
                "The policy limit is applied to the year's total, since the losses are yearly. To apply it "
                "to each claim, give the size of a claim and the expected claims.",
                "The policy limit is applied to the year's total, since the losses are yearly.",
            )
        )


def _warn_of_rounded_lines(deal: KeatingeCase, layers: LayerTable) -> None:
    most = deal.panel.max_lines
    if most is not None and (over := np.flatnonzero((layers.shares > most + 1e-9).any(axis=0))).size:
        names = listed([layers.names[i] for i in over])
        warn(f"Rounding takes {names} up to 0.01% past a maximum line. Give it to a hundredth of a per cent.")


def _premium_checks(deal: KeatingeCase, best: Charges) -> list[Check]:
    exposure = deal.exposure
    floor = alternatives.lower_bound(deal.loads, exposure)
    ceiling = alternatives.quota_share_premium(deal.loads, exposure)
    free = tables.premium(deal, deal.free_layers)
    outside = max(floor - free, free - ceiling, 0) / free
    error, whose = exposure.loss.error, "The premium with no limits" if deal.limited else "The premium"
    checks = [
        Check("Expected losses add up to the whole", best.expected.sum() / exposure.mean - 1, 1e-9 + error),
        Check(f"{whose} lies between the lower bound and the best quota share", outside, 1e-9 + error),
    ]
    return [*checks, grid_check(error)] if error else checks


def _sharing(layers: LayerTable, what: str) -> str:
    first = [layers.names[i] for i in np.flatnonzero(layers.shares[0])]
    if len(layers.shares) > 1:
        used = layers.shares.any(axis=0).sum()
        return (
            f"Share {what} between {counted(int(used), 'insurer')} in {len(layers.shares)} layers. "
            f"{listed(first, most=3)} {'keeps' if len(first) == 1 else 'share'} the first "
            f"{amount(layers.tops[0])}{', and the others join above it' * int(used > len(first))}."
        )
    if len(first) > 1:
        return f"Share {what} between {listed(first, most=4)} as a plain quota share."
    return f"{first[0]} should keep the whole of {what}: no sharing pays for its expenses."


def _cost(deal: KeatingeCase, premium: float, expiring: float | None, paid: Paid | None) -> str:
    panel, exposure = deal.loads, deal.exposure
    unshared = alternatives.unshared_premium(panel, exposure)
    cost = (
        f"The premium for the whole risk, retention included, is {amount(premium)} a year, on an expected "
        f"loss of {amount(exposure.mean)}."
    )
    against = []
    if saving := extra(unshared, premium):
        against.append(
            f"{amount(abs(saving))} ({percent(abs(saving) / unshared)}) {'less' if saving > 0 else 'more'} "
            f"than {panel.names[panel.order[0]]} would charge alone"
        )
    before, how = (
        (paid.total, "costs at the premiums paid") if paid else (expiring, "would cost at the same loads")
    )
    if before is not None and (gain := extra(before, premium)):
        against.append(
            f"{amount(abs(gain))} {'less' if gain > 0 else 'more'} than the expiring programme {how}"
        )
    return f"{cost} That is {', and '.join(against)}." if against else cost


def _proof(deal: KeatingeCase, layers: LayerTable, what: str, best: float, premium: float) -> str:
    proof, joint = f"At these loads, no other way to divide {what} costs less", ", except that"
    if deal.limited:
        gap = max(extra(best, free := tables.premium(deal, deal.free_layers)), 0)
        proof, joint = (
            f"The market's limits add {amount(gap)} ({percent(gap / free)}) to the least possible premium",
            ", and",
        )
    if rounding := extra(premium, best):
        proof += (
            f"{joint} round numbers add {amount(rounding) if rounding > 1e-4 * best else 'less than 0.01%'}"
        )
    idle = [layers.names[i] for i in np.flatnonzero(~layers.shares.any(axis=0))]
    unneeded = f" {listed(idle, most=4)} {'is' if len(idle) == 1 else 'are'} not needed." if idle else ""
    return f"{proof}.{unneeded}"


def _further_figures(deal: KeatingeCase, best: float, premium: float, paid: Paid | None) -> list[Figure]:
    figures = []
    if paid:
        gain = extra(paid.total, premium)
        figures.append(Figure("Saving on premiums paid", gain, Kind.MONEY, "with the cost of what is kept"))
    if deal.panel.max_lines is not None or deal.most_layers:
        gap = max(extra(best, tables.premium(deal, deal.free_layers)), 0.0)
        figures.append(Figure("Cost of the limits", gap, Kind.MONEY, "against the optimum with none"))
    return figures


def _figures(deal: KeatingeCase, layers: LayerTable, premium: float, expiring: float | None) -> list[Figure]:
    exposure = deal.exposure
    unshared = alternatives.unshared_premium(deal.loads, exposure)
    saving = extra(unshared, premium)
    figures = [
        Figure("Combined premium", premium, Kind.MONEY, "per year"),
        Figure("Expected loss", exposure.mean, Kind.MONEY, "per year"),
        Figure("Saving", saving, Kind.MONEY, f"{percent(saving / unshared)} against no sharing"),
    ]
    if expiring is not None:
        gain = extra(expiring, premium)
        note = f"{percent(gain / expiring)} at the same loads"
        figures.append(Figure("Saving on expiring", gain, Kind.MONEY, note))
    return [*figures, Figure("First layer up to", layers.tops[0], Kind.LIMIT, f"per {exposure.per}")]


def _assumptions(deal: KeatingeCase) -> list[Figure]:
    figures = []
    if deal.most_layers:
        figures.append(Figure("Most layers", int(deal.most_layers), Kind.COUNT, "with the retention"))
    if deal.trend:
        note = "on every claim; the risk loads are divided by the same factor, and the policy limit stays"
        figures.append(Figure("Trend", deal.trend, Kind.SHARE, note))
    return figures


def _example_loss(deal: KeatingeCase, layers: LayerTable) -> float:
    """A round loss that reaches the top layer."""
    size = 1.5 * layers.bottoms[-1] or deal.exposure.loss.mean
    return min(float(f"{size:.2g}"), layers.edges[-1])
