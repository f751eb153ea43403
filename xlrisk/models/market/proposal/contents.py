"""A market's whole answer, as a proposal presents it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from xlrisk.errors import InputError, blaming, warn
from xlrisk.losses import LossData, scale
from xlrisk.models.descriptions import GAINS_ARE_JUDGEMENTS
from xlrisk.models.market.equilibrium import market_equilibrium, pareto_contract
from xlrisk.models.market.market import Contracts, Market
from xlrisk.models.market.pooled import Pooled, pooled_market
from xlrisk.models.market.proposal import editions, tables
from xlrisk.models.market.proposal.charts import charts, splits
from xlrisk.solution import Figure, Kind, Section, Solution
from xlrisk.wording import amount, counted, listed, percent

_MOST_STRAINED = 12  # insureds for whom a market held back by the insurer's wealth is solved afresh

_METHOD = (
    "Each insured deals with the insurer alone. Cover for each size of loss has a price, and the prices are "
    "those at which the cover that each insured would choose to buy is just what the insurer would choose to "
    "sell. No party can then gain without another losing, and none is worse off than with no insurance.",
    "At these prices, a little more cover is worth to each insured just what it costs the insurer, allowing "
    "for the insurer's other policies. The first two checks test that. The result is coinsurance from the "
    "first unit of loss, with no deductible.",
)
_CLOSED = (
    "With constant risk tolerances, the insurer and each insured share the loss in proportion to their "
    "tolerances, and the insurer charges the Esscher premium of its quota share."
)
_NUMERICAL = (
    "The conditions are solved together for all the policies by Newton's method, and are then recomputed "
    "from the premiums, indemnities and prices alone."
)
_LIMITS = (
    GAINS_ARE_JUDGEMENTS,
    "The insureds' losses are taken as independent of each other and of the insurer's other business. Losses "
    "that tend to come together, as in a storm, would cost more.",
    "The premiums hold no expenses, commission or tax, and no allowance for moral hazard. These are why real "
    "policies have deductibles. No premium here is a quotation.",
    "Every party takes the prices as given and knows the loss distributions. An insurer with market power "
    "could charge more, up to each insured's premium plus its gain.",
)


def solution(market: Market, losses: LossData, weights: Sequence[float], warnings: list[str]) -> Solution:
    """`warnings` is the list in which the caller is collecting them."""
    market.warn_of_slips()
    contracts = market_equilibrium(market)
    contracts.warn_of_strain()
    checks = list(contracts.checks)
    found = {
        "cover": tables.cover_table(contracts),
        "indemnities": tables.indemnity_table(contracts),
        "parties": tables.parties_table(contracts),
        "insurer": tables.insurer_table(contracts),
        "tails": tables.tail_table(contracts),
    }
    try:
        found["insurer_tails"] = tables.insurer_tail_table(contracts)
    except InputError as error:
        warn(f"The insurer's bad outcomes are left out. {error.problems[0].reason}")
    if weights:
        with blaming("weights"):
            weighted = pareto_contract(market, weights)
        account = tables.insurer_table(weighted)
        found["pareto"] = tables.pareto_table(weighted)
        found["pareto_insurer"] = replace(
            account, title=f"{account.title} for the given weights", section=Section.COMPARISON
        )
        checks += [
            replace(check, name=f"Given weights: {check.name[0].lower()}{check.name[1:]}")
            for check in weighted.checks
        ]
    if pooled := _pooled(market):
        found["pooled"] = tables.pooled_table(pooled, contracts)
        checks += pooled.checks
    if cases := list(_shocked(contracts)):
        found["sensitivity"] = tables.sensitivity_table([("As submitted", contracts), *cases])
    found["assumptions"] = tables.assumptions_table(contracts)
    whole = Solution(
        model="market",
        title="Insurance market equilibrium",
        answer=_answer(contracts, pooled),
        figures=_figures(contracts, losses.per),
        tables=found | dict(losses.tables),
        checks=checks,
        terms=[
            Figure("Insurer", market.insurer_name),
            Figure("Insured", listed(market.names)),
            Figure(
                "Type",
                "Quota share" if contracts.quota_shares else "Coinsurance on a sliding scale",
                note="no deductible",
            ),
            Figure("Basis", f"Each insured's own loss per {losses.per}"),
        ],
        charts=[*charts(contracts), *losses.charts],
        splits=splits(contracts),
        assumptions=[
            *losses.facts,
            Figure("Dependence between insureds", "None", note="assumed").sent_to(editions.CLIENT),
        ],
        method=[*_METHOD, _CLOSED if market.exponential else _NUMERICAL],
        limits=_LIMITS,
        warnings=warnings,
    )
    return editions.marked(whole, contracts, losses.per)


def _pooled(market: Market) -> Pooled | None:
    try:
        return pooled_market(market)
    except InputError as error:
        warn(f"The comparison with a market where everyone trades is left out. {error.problems[0].reason}")
        return None


def _shocked(contracts: Contracts) -> Iterator[tuple[str, Contracts]]:
    market = contracts.market
    if contracts.strained and len(market.names) > _MOST_STRAINED:
        warn(
            "The sensitivity table is left out, as a large market that strains the insurer's wealth is slow "
            "to solve. To see a case, submit it with the changed inputs."
        )
        return
    for label, shocked in {
        "Insurer's capacity halved": replace(market, insurer=market.insurer.scaled(0.5)),
        "Insurer's capacity doubled": replace(market, insurer=market.insurer.scaled(2)),
        "Insureds' capacity doubled": replace(market, attitudes=tuple(a.scaled(2) for a in market.attitudes)),
        "Losses 10% higher": replace(market, losses=tuple(scale(loss, 1.1) for loss in market.losses)),
    }.items():
        try:
            yield label, market_equilibrium(shocked)
        except InputError as error:
            warn(f"The sensitivity case '{label}' is left out. In that case: {error.problems[0].reason}")


def _answer(contracts: Contracts, pooled: Pooled | None) -> list[str]:
    market = contracts.market
    shares = [policy.expected_indemnity / loss.mean for _, loss, policy in contracts.insureds if loss.mean]
    low, high = percent(min(shares)), percent(max(shares))
    alone = len(market.names) == 1
    whose = "its" if alone else "each one's"
    whom = market.names[0] if alone else counted(len(market.names), "insured")
    premium, expected = float(contracts.premiums.sum()), float(contracts.expected_indemnities.sum())
    gain = float(contracts.gains.sum())
    buyers = f"{market.names[0]} gains" if alone else "the insureds together gain"
    sentences = [
        f"{market.insurer_name} should cover {whom} "
        f"{'by quota share' if contracts.quota_shares else 'on a sliding scale'}, with no deductible, for "
        f"{low if low == high else f'{low} to {high}'} of {whose} expected loss.",
        f"The premium is {amount(premium)}{'' if alone else ' in all'}, which is "
        f"{percent(max(premium / expected - 1, 0))} above the expected indemnity of {amount(expected)}.",
        f"Allowing for risk, and after premiums, {buyers} "
        f"{amount(gain) if math.isfinite(gain) else 'without bound'} against no insurance, and the insurer "
        f"gains {amount(contracts.insurer_gain)}.",
    ]
    if pooled is not None and not alone:
        extra = (
            sum(policy.cost for policy in contracts.policies) - contracts.insurer_gain - pooled.costs.sum()
        )
        sentences.append(
            f"If the insureds could also trade with each other, all the parties together would gain "
            f"{amount(abs(extra))} {'more' if extra >= 0 else 'less'}."
        )
    return sentences


def _figures(contracts: Contracts, per: str) -> list[Figure]:
    expected = contracts.expected_indemnities.sum()
    mean = sum(loss.mean for loss in contracts.market.losses)
    return [
        Figure("Total premium", contracts.premiums.sum(), Kind.MONEY, f"per {per}"),
        Figure("Share covered", expected / mean, Kind.SHARE, f"of an expected loss of {amount(mean)}"),
        Figure(
            "Insureds' gain", contracts.gains.sum(), Kind.MONEY, "against no insurance, allowing for risk"
        ),
        Figure("Insurer's gain", contracts.insurer_gain, Kind.MONEY, "allowing for risk"),
    ]
