"""A tree's whole answer, as a proposal presents it."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from xlrisk.errors import InputError, caution, collecting_warnings, warn
from xlrisk.losses import LossData
from xlrisk.models.descriptions import GAINS_ARE_JUDGEMENTS, loss_tables, principle_figure, principle_words
from xlrisk.models.tree.exchange import Exchange
from xlrisk.models.tree.positions import TreePositions
from xlrisk.models.tree.proposal import tables
from xlrisk.models.tree.proposal.charts import MOST_IN_FULL, gain_charts, hierarchy, splits
from xlrisk.solution import Check, Edition, Figure, Kind, Solution, Table
from xlrisk.wording import amount, counted, listed, percent

_MOST_SHARES = 20_000  # cells in a table with a column for each loss
_MOST_PRINTED_LOSSES = 12
_MOST_WITH_TAILS = 30
_MOST_PRINTED_TREATIES = 250
_LARGEST = 20

METHOD = (
    "Each company deals only with its reinsurer and its own clients. On every link the treaty meets Borch's "
    "condition: neither side could gain without the other losing. With constant risk tolerances, that makes "
    "each net payment a fixed share of a pool of losses (De Schepper and Heijnen, 1990).",
    "The backward model settles the whole tree at once, so every company bears the total loss in proportion "
    "to its risk tolerance. The forward model settles one level at a time, from the direct insurers up: a "
    "reinsurer and its clients share what they bring, and the reinsurer takes its part to the next level.",
    "The shares do not depend on the premiums. Each premium is the chosen principle applied to that link's "
    "recovery alone, with any negative outcomes.",
)
LIMITS = (
    "Each risk tolerance is taken as constant and as honestly stated. A company that overstates its own "
    "takes a larger share.",
    "Every company must see the losses that its recovery depends on, and must pay in full. There is no "
    "allowance for default, expenses, commission or moral hazard, and no premium here is a quotation.",
)
_OWING = "A recovery can be negative"


def solution(positions: TreePositions, losses: LossData) -> Solution:
    exchange, carriers = positions.exchange, np.flatnonzero(positions.means).tolist()

    def example(company: int) -> float:
        return float(positions.losses[company].quantile(0.9)) or positions.losses[company].mean

    with collecting_warnings() as warnings:
        positions.warn_of_doubts()
        _warn_of_losers(positions)
        checks = [*positions.checks(), *_gain_checks(positions)]
        found = {
            "treaties": tables.treaty_table(positions),
            **matrices(exchange, carriers),
            "parties": tables.parties_table(positions),
            "risks": tables.risk_table(positions),
            **_tails(positions),
        }
        if positions.market_premiums is not None:
            found["market_premiums"] = tables.market_table(positions, positions.market_premiums)
        forward, backward = positions.by("forward"), positions.by("backward")
        charts = []
        try:
            found["methods"] = tables.methods_table(forward, backward)
            charts = gain_charts(forward, backward)
        except InputError as error:
            warn(f"The comparison of the two models by company is left out. {error.problems[0].reason}")
        extra = float(forward.net_costs.sum()) - float(backward.net_costs.sum())
        if math.isfinite(extra):
            checks.append(
                Check(
                    "Backward costs no more than forward",
                    min(extra, 0) / positions.means.sum(),
                    _slack(positions),
                )
            )
        of_costs = found.keys() & {"parties", "risks", "market_premiums", "methods"}
        found = _shortened(found | {key: positions.capital.worded(found[key]) for key in of_costs}, positions)
        if positions.total_gain is not None:
            found["sensitivity"] = positions.capital.worded(_sensitivity(positions))
    independent = positions.portfolio.independent
    shown = (
        {"treaties", "tails"} if len(positions.means) <= MOST_IN_FULL else {"treaties_largest", "treaties"}
    )
    found |= {key: found[key].sent_to(Edition.CLIENT) for key in shown & found.keys() if found[key].printed}
    answer = _answer(positions, extra)
    whole = Solution(
        model="tree",
        title="Reinsurance tree",
        answer=answer,
        figures=_figures(positions, losses.per),
        tables=found | loss_tables(losses, exchange.tree.names),
        checks=checks,
        terms=[
            Figure(
                "Type",
                "Quota share of pooled losses",
                note="recoveries can be negative" * bool(tables.owing(positions).any()),
            ),
            Figure("Basis", f"All losses per {losses.per}, with no deductible or limit"),
            method_figure(exchange),
            principle_figure(positions.principle),
        ],
        charts=[
            hierarchy(exchange.tree, positions.expected[0] / positions.means.sum(), "of all expected losses"),
            *charts,
            *losses.charts,
        ],
        splits=splits(exchange, carriers, example),
        assumptions=[
            *losses.facts,
            Figure(
                "Dependence between companies", "None" if independent else "As in the joint scenarios"
            ).sent_to(Edition.CLIENT),
            Figure("Companies with own losses", int(np.count_nonzero(positions.means)), Kind.COUNT),
        ],
        method=METHOD,
        limits=[
            GAINS_ARE_JUDGEMENTS,
            *LIMITS,
            *["The losses are taken as independent. If they tend to come together, the gains are smaller."]
            * independent,
        ],
        warnings=warnings,
    )
    price = (
        f"The treaty premiums come to {amount(positions.premiums.sum())}, for expected recoveries of "
        f"{amount(positions.expected[1].sum())}."
    )
    return for_client(whole, [answer[0], price, *(text for text in answer if text.startswith(_OWING))])


def for_client(whole: Solution, brief: Sequence[str]) -> Solution:
    """Marks the terms, the tree and the figures. A gain would give the risk tolerances away."""

    def sent(figures: Sequence[Figure]) -> list[Figure]:
        return [each if each.label == "Total gain" else each.sent_to(Edition.CLIENT) for each in figures]

    return replace(
        whole,
        figures=sent(whole.figures),
        terms=sent(whole.terms),
        charts=[whole.charts[0].sent_to(Edition.CLIENT), *whole.charts[1:]],
        briefs={Edition.CLIENT: brief},
    )


def method_figure(exchange: Exchange) -> Figure:
    note = (
        "each level is settled before the next" if exchange.forward else "the whole tree is settled at once"
    )
    return Figure("Model", exchange.method.capitalize(), note=note)


def _warn_of_losers(positions: TreePositions) -> None:
    if positions.losers:
        cure = "Choose a principle with a loading, or agree side payments."
        if positions.market_premiums is not None:
            cure = "The comparison gives premiums for the same treaties at which no company loses."
        warn(
            caution(
                f"{listed(positions.losers)} would be better off outside the tree: the premiums "
                f"({principle_words(positions.principle)}) do not pay for the risk. {cure}",
                f"{listed(positions.losers)} would be better off outside the tree at these premiums.",
                readers=["client"],
            )
        )


def _slack(positions: TreePositions) -> float:
    return 1e-7 * max(1, positions.net_costs.sum() / positions.means.sum()) + max(
        loss.error for loss in positions.losses
    )


def _gain_checks(positions: TreePositions) -> list[Check]:
    if positions.market_premiums is None:
        return []
    worst = (positions.costs_at(positions.market_premiums) - positions.costs_alone).max()
    return [
        Check(
            "No company loses at the equilibrium prices",
            max(worst, 0) / positions.means.sum(),
            _slack(positions),
        )
    ]


def matrices(exchange: Exchange, carriers: Sequence[int]) -> dict[str, Table]:
    """A column for each loss, where that is of a size to read. The treaties say the same in any case."""
    count = len(exchange.tree.names)
    if len(carriers) * count > _MOST_SHARES:
        return {}
    printed = len(carriers) <= _MOST_PRINTED_LOSSES and count <= MOST_IN_FULL
    return {
        "shares": replace(tables.shares_table(exchange, carriers), printed=printed and exchange.forward),
        "recoveries": replace(tables.recoveries_table(exchange, carriers), printed=printed),
    }


def _tails(positions: TreePositions) -> dict[str, Table]:
    if len(positions.means) > _MOST_WITH_TAILS:
        return {}
    try:
        return {"tails": tables.tail_table(positions)}
    except InputError as error:
        warn(f"The table of bad outcomes is left out. {error.problems[0].reason}")
        return {}


def _shortened(found: dict[str, Table], positions: TreePositions) -> dict[str, Table]:
    """For a large tree, only the companies with the largest net shares are printed."""
    count = len(positions.means)
    if count <= MOST_IN_FULL:
        return found
    largest = np.argsort(-positions.expected[0], kind="stable")[:_LARGEST].tolist()
    shortened = {}
    for key, table in found.items():
        # The treaties are what is signed, so they are printed in full for as long as that is bearable.
        whole = key == "treaties" and count <= _MOST_PRINTED_TREATIES
        shortened[key] = replace(table, printed=whole)
        if table.printed and not whole:
            shortened[f"{key}_largest"] = replace(
                table,
                title=f"{table.title}: the {_LARGEST} largest",
                columns=[replace(column, total=False) for column in table.columns],
                rows=[table.rows[company] for company in largest],
                note=f"By net share; the solved workbook has all {count:,} companies. {table.note}",
            )
    return shortened


def _sensitivity(positions: TreePositions) -> Table:
    exchange = positions.exchange

    def tolerant(by: float) -> TreePositions:
        tree = replace(exchange.tree, tolerances=by * exchange.tree.tolerances)
        return replace(positions, exchange=Exchange(tree, exchange.method))

    return tables.sensitivity_table(
        [
            ("As submitted", positions),
            ("Risk tolerances halved", tolerant(0.5)),
            ("Risk tolerances doubled", tolerant(2)),
            ("Losses 10% higher", replace(positions, portfolio=positions.portfolio.scaled(1.1))),
        ]
    )


def _answer(positions: TreePositions, extra: float) -> list[str]:
    exchange, tree = positions.exchange, positions.exchange.tree
    shares = positions.expected[0] / positions.means.sum()
    largest = int(np.argmax(shares))
    how = (
        "their losses level by level, each reinsurer with its clients"
        if exchange.forward
        else "all their losses"
    )
    sentences = [
        f"The {len(tree.names):,} companies should share {how}, in proportion to risk tolerance. "
        f"{tree.names[largest]} bears the most: {percent(shares[largest])} of an expected loss of "
        f"{amount(positions.means.sum())}."
    ]
    if (gain := positions.total_gain) is not None:
        total = amount(gain) if math.isfinite(gain) else "without bound"
        if positions.capital.immense(gain):
            total = "immensely"
        against = ""
        if 1e-9 * positions.means.sum() < extra < math.inf and not positions.capital.immense(extra):
            against = (
                f" Settling the whole tree at once (backward) would add {amount(extra)}."
                if exchange.forward
                else f" That is {amount(extra)} more than if each level settled on its own (forward)."
            )
        sentences.append(f"Allowing for risk, together they gain {total} against no reinsurance.{against}")
    if owing := [tree.names[company] for company in np.flatnonzero(tables.owing(positions))]:
        sentences.append(
            f"{_OWING}: {listed(owing, most=4)} must pay "
            f"{'its' if len(owing) == 1 else 'their'} reinsurer when the losses fall mainly on other "
            "companies."
        )
    if gain is not None:
        count = len(positions.losers)
        verdict = (
            f"{counted(count, 'company is', 'companies are')} worse off than alone"
            if count
            else "every company is at least as well off as alone"
        )
        sentences.append(f"At the chosen premiums, {verdict}.")
    return sentences


def _figures(positions: TreePositions, per: str) -> list[Figure]:
    tree = positions.exchange.tree
    # A loss that is ceded on is counted at each level, so the premiums are not to be set against the losses.
    recoveries = f"for expected recoveries of {amount(positions.expected[1].sum())}"
    figures = [
        Figure("Treaty premiums", positions.premiums.sum(), Kind.MONEY, recoveries),
        Figure("Expected loss", positions.means.sum(), Kind.MONEY, f"per {per}"),
        Figure("Companies", len(tree.names), Kind.COUNT, f"on {max(tree.depths) + 1:,} levels"),
        Figure(
            "Borne at the top",
            positions.expected[0][tree.top] / positions.means.sum(),
            Kind.SHARE,
            "of expected losses",
        ),
    ]
    if positions.total_gain is not None:
        gain = positions.capital.in_words(positions.total_gain)
        figures.insert(0, Figure("Total gain", gain, Kind.MONEY, "against no reinsurance"))
    return figures
