"""The market's tables, the same for a cell and for a proposal."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr

from xlrisk.arrays import Floats
from xlrisk.losses import Discrete, Loss, independent_sum, scale
from xlrisk.models.descriptions import attitude_words, loss_words
from xlrisk.models.market.market import Contracts, Policy
from xlrisk.models.market.pooled import Pooled
from xlrisk.solution import Column, Kind, Section, Table, Value

_GAIN = "A gain allows for risk: it is the fixed amount that the cover is worth, after its premium."
_NAME = Column("Name", Kind.TEXT)
_LEVELS = np.array([0.5, 0.9, 0.99, 0.995])
_ODDS = ("1 in 10", "1 in 100", "1 in 200")
_MOST_PRINTED = 80


def _money(*names: str, total: bool = True) -> list[Column]:
    return [Column(name, Kind.MONEY, total=total) for name in names]


def _ratio(part: float, whole: float) -> float | None:
    return part / whole if whole else None


def parties_table(contracts: Contracts) -> Table:
    market = contracts.market
    means = [loss.mean for loss in market.losses]
    return Table(
        "Premium and gain of each insured",
        [_NAME, *_money("Expected loss", "Expected indemnity", "Premium", "Gain")],
        list(
            zip(
                market.names,
                means,
                contracts.expected_indemnities,
                contracts.premiums,
                contracts.gains,
                strict=True,
            )
        ),
        note=_GAIN,
    )


def insurer_table(contracts: Contracts) -> Table:
    premium, expected = float(contracts.premiums.sum()), float(contracts.expected_indemnities.sum())
    largest = sum(policy.largest_indemnity for policy in contracts.policies)
    return Table(
        "The insurer's account",
        [
            _NAME,
            *_money("Premium", "Expected indemnity", "Expected profit", "Gain", total=False),
            Column("Largest total indemnity", Kind.LIMIT),
        ],
        [
            [
                contracts.market.insurer_name,
                premium,
                expected,
                premium - expected,
                contracts.insurer_gain,
                largest,
            ]
        ],
        note="Its gain is the expected profit less what it costs the insurer to bear the risk.",
    )


def cover_table(contracts: Contracts) -> Table:
    rows: list[list[Value]] = []
    for name, loss, policy in contracts.insureds:
        form = "Quota share" if policy.share else "Sliding coinsurance" if loss.highest else "No loss"
        loading = _ratio(policy.premium - policy.expected_indemnity, policy.expected_indemnity)
        covered = _ratio(policy.expected_indemnity, loss.mean)
        rows.append([name, form, covered, loss.highest, policy.largest_indemnity, policy.premium, loading])
    return Table(
        "Cover and premium",
        [
            _NAME,
            Column("Form", Kind.TEXT),
            Column("Share covered", Kind.SHARE),
            Column("Largest loss", Kind.LIMIT),
            Column("Largest indemnity", Kind.LIMIT),
            *_money("Premium"),
            Column("Loading", Kind.SHARE),
        ],
        rows,
        Section.SCHEDULE,
        "No policy has a deductible. The share covered is of the expected loss: a quota share pays that part "
        "of every loss, and sliding coinsurance pays by the scale of indemnities. The loading is the premium "
        "above the expected indemnity.",
    )


def _typical_losses(loss: Loss) -> Floats:
    """All the outcomes if they are few, or else the median, some rare ones and the largest."""
    if isinstance(loss, Discrete) and len(loss.values) <= 8:
        return loss.values
    amounts = np.unique(np.append(loss.quantile(_LEVELS), loss.highest))
    return amounts[np.isfinite(amounts)]


def _scale(policy: Policy, loss: Loss, amounts: Floats) -> list[list[Value]]:
    # Cover that slides was never priced past the largest loss, and the insurer might not be able to pay it.
    priced = (amounts <= loss.highest) | bool(policy.share)
    indemnities, logs = policy.at(np.where(priced, amounts, 0.0))
    with np.errstate(over="ignore"):
        rows = np.c_[
            amounts, indemnities, amounts - indemnities, np.exp(logs), loss.at_least(amounts)
        ].tolist()
    return [
        row if known else [row[0], None, None, None, 0.0] for row, known in zip(rows, priced, strict=True)
    ]


def indemnity_table(contracts: Contracts, amounts: Floats | None = None) -> Table:
    rows = [
        [name, *row]
        for name, loss, policy in contracts.insureds
        for row in _scale(policy, loss, _typical_losses(loss) if amounts is None else amounts)
    ]
    return Table(
        "Scale of indemnities",
        [
            _NAME,
            *_money("Loss", "Indemnity", "Retained", total=False),
            Column("Price density", Kind.NUMBER),
            Column("Chance of this loss or more", Kind.PROBABILITY),
        ],
        rows,
        Section.SCHEDULE,
        "The price density is what one unit of expected indemnity costs at that loss. It averages 1.",
        printed=len(rows) <= _MOST_PRINTED and not contracts.quota_shares,
    )


def tail_table(contracts: Contracts) -> Table:
    rows: list[list[Value]] = []
    for name, loss, policy in contracts.insureds:
        gross = loss.quantile(_LEVELS[1:])
        rows.append([name, *np.c_[gross, gross - policy.at(gross)[0]].ravel()])
    headings = [f"{basis} {odds}" for odds in _ODDS for basis in ("Gross", "Net")]
    return Table(
        "Gross and net, for each insured",
        [_NAME, *_money(*headings, total=False)],
        rows,
        note="The loss that is exceeded with these odds. Net is less the indemnity, and before the premium.",
        printed=len(rows) <= _MOST_PRINTED,
    )


def insurer_tail_table(contracts: Contracts) -> Table:
    total = independent_sum([_indemnity(loss, policy) for _, loss, policy in contracts.insureds])
    premium = contracts.premiums.sum()
    return Table(
        "The insurer's bad outcomes",
        [Column("Odds", Kind.TEXT), *_money("Total indemnity", "Result after premiums", total=False)],
        [[odds, paid, premium - paid] for odds, paid in zip(_ODDS, total.quantile(_LEVELS[1:]), strict=True)],
        note="The total indemnity that is exceeded with these odds. Rely on its first three digits only.",
    )


def _indemnity(loss: Loss, policy: Policy) -> Loss:
    if policy.share:
        return scale(loss, policy.share)
    if isinstance(loss, Discrete):
        return Discrete(np.maximum(policy.indemnities, 0), np.exp(policy.log_probabilities))
    # A quadrature rule has too few points for a quantile, so the loss is cut into narrow bands of chance.
    scores = np.linspace(-5.5, 5.5, 4001)
    amounts = loss.quantile(ndtr(scores))
    chances = np.diff(np.r_[0, ndtr((scores[1:] + scores[:-1]) / 2), 1])
    return Discrete(
        np.interp(amounts, np.append(0, policy.amounts), np.append(0, policy.indemnities).clip(0)), chances
    )


def pareto_table(contracts: Contracts) -> Table:
    assert contracts.weights is not None
    plain = parties_table(contracts)
    return Table(
        "The Pareto-optimal contract for the given weights",
        [_NAME, Column("Weight", Kind.NUMBER), *plain.columns[1:]],
        [[name, weight, *rest] for (name, *rest), weight in zip(plain.rows, contracts.weights, strict=True)],
        Section.COMPARISON,
        "No party can gain on this contract without another losing. A larger weight lowers an insured's "
        "premium; a negative premium is paid to it, and a negative gain means that it would not sign.",
    )


def pooled_table(pooled: Pooled, contracts: Contracts | None) -> Table:
    """A row for each insured, and then the insurer's."""
    market = pooled.market
    names, means = [market.insurer_name, *market.names], [0.0, *(loss.mean for loss in market.losses)]
    direct: Sequence[Value] = [None] * len(names)
    extra = direct
    if contracts is not None:
        direct = [contracts.insurer_gain, *contracts.gains]
        extra = (
            np.array([-contracts.insurer_gain, *(each.cost for each in contracts.policies)]) - pooled.costs
        ).tolist()
    shares = pooled.expected_payments / sum(means)
    rows = list(zip(names, means, shares, pooled.premiums, pooled.gains, direct, extra, strict=True))
    return Table(
        "If everyone could trade with everyone",
        [
            _NAME,
            *_money("Expected loss"),
            Column("Share of all losses", Kind.SHARE, total=True),
            *_money("Premium", total=False),
            *_money("Gain", "Gain with one insurer", "Difference"),
        ],
        [*rows[1:], rows[0]],
        Section.COMPARISON,
        "Each party hands in its own loss and takes a share of the total. A negative premium is received. "
        "The difference is what the party would gain, or lose, by such a pool.",
    )


def assumptions_table(contracts: Contracts) -> Table:
    market = contracts.market
    rows: list[list[Value]] = [[market.insurer_name, attitude_words(market.insurer), None, None, None, 1.0]]
    for name, attitude, loss, policy in zip(
        market.names, market.attitudes, market.losses, contracts.policies, strict=True
    ):
        weight = math.exp(policy.log_weight) if policy.log_weight < 700 else math.inf
        rows.append([name, attitude_words(attitude), loss_words(loss), loss.mean, loss.sd, weight])
    return Table(
        "Risk attitudes and losses",
        [
            _NAME,
            Column("Risk attitude", Kind.TEXT),
            Column("Loss", Kind.TEXT),
            *_money("Mean", "Standard deviation", total=False),
            Column("Implied weight", Kind.NUMBER),
        ],
        rows,
        Section.DATA,
        "The contract maximises the sum of the parties' expected utilities, each times its implied weight. "
        "The weights depend on the utilities' scales, and do not rank the parties.",
        printed=len(rows) <= _MOST_PRINTED,
    )


def sensitivity_table(cases: Sequence[tuple[str, Contracts]]) -> Table:
    rows = []
    for label, contracts in cases:
        premium, expected = contracts.premiums.sum(), contracts.expected_indemnities.sum()
        covered = expected / sum(loss.mean for loss in contracts.market.losses)
        rows.append(
            [label, covered, premium, premium / expected - 1, contracts.gains.sum(), contracts.insurer_gain]
        )
    return Table(
        "If the inputs are off",
        [
            Column("Case", Kind.TEXT),
            Column("Share covered", Kind.SHARE),
            *_money("Premium", total=False),
            Column("Loading", Kind.SHARE),
            *_money("Insureds' gain", "Insurer's gain", total=False),
        ],
        rows,
        Section.SENSITIVITY,
        "Each case is solved afresh. Capacity is the risk tolerance, or the wealth.",
    )
