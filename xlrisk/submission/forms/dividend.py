"""The submission for dividends and reserves."""

import math
import re

from xlrisk.errors import blaming
from xlrisk.models.dividend import DividendDeal
from xlrisk.sheets.numbers import is_unlimited, number, settled_mark, spelling
from xlrisk.sheets.sheet import fold
from xlrisk.solution import Figure, Kind
from xlrisk.submission.forms.form import Entries, Entry, Field, Form

_FILLERS = ("and", "or")

_LABELS = (
    Field(
        "Capital",
        "capital",
        Entry.MONEY,
        "The capital now, before any dividend.",
        True,
        ("Initial capital", "Surplus", "Own funds"),
    ),
    Field(
        "Premium",
        "premium",
        Entry.MONEY,
        "One year's premium, net of expenses. The losses are one year's total claims.",
        True,
        ("Annual premium", "Net premium", "Premium income"),
    ),
    Field(
        "Interest rate",
        "interest_rate",
        Entry.RATE,
        "The yearly return that the owners ask, such as 8%. Give this or the discount factor.",
        synonyms=("Discount rate", "Cost of capital", "Required return"),
    ),
    Field(
        "Discount factor",
        "discount",
        Entry.NUMBER,
        "What 1 in a year is worth today, such as 0.926. Give this or the interest rate.",
    ),
    Field(
        "Barrier",
        "barrier",
        Entry.MONEY,
        "Capital above this is paid out. Leave blank to find the best barrier.",
        synonyms=("Dividend barrier", "Target capital"),
    ),
    Field(
        "Ruin probability",
        "ruin_probability",
        Entry.RATE,
        "The most chance of ruin to accept in one year, such as 0.5%. A blank barrier is raised to meet it.",
        synonyms=("Probability of ruin",),
    ),
    Field(
        "Horizon",
        "horizon",
        Entry.NUMBER,
        "The number of years for which the chance of ruin is stated. Blank means 10.",
        synonyms=("Ruin horizon", "Planning horizon"),
    ),
    Field(
        "Minimum capital",
        "minimum_capital",
        Entry.MONEY,
        "Capital below this counts as ruin. The capital and the barrier include it. Blank means 0.",
        synonyms=("Minimum capital requirement", "Statutory minimum"),
    ),
    Field(
        "Retentions",
        "retentions",
        Entry.TEXT,
        "Amounts to keep of each claim, in one cell: 1m; 2m; 5m. The best is proposed, or else no cover. "
        "The losses must be single claims or a compound.",
        synonyms=("Retentions to try", "Retentions per claim"),
    ),
    Field(
        "Reinsurance cost",
        "reinsurance_cost",
        Entry.RATE,
        "What the reinsurer takes beyond its expected loss (with Retentions) or else beyond its quota of the "
        "premium, such as 10%. Blank means 0.",
        synonyms=("Cost of reinsurance", "Reinsurance loading"),
    ),
    Field(
        "Offer premium",
        "offer_premium",
        Entry.MONEY,
        "The premium for one extra risk that the company is offered.",
        synonyms=("Offered premium",),
    ),
    Field(
        "Offer loss model",
        "offer_loss",
        Entry.LOSS,
        "That risk's loss, such as discrete([0, 500], [0.98, 0.02]).",
        synonyms=("Offer loss", "Offered loss", "Offered risk"),
    ),
)


def _retentions(text: str, mark: str | None) -> list[float]:
    """Amounts in one cell. A comma or a space parts them only where it cannot belong to a number."""
    items = [item.strip(" ,") for item in re.split(r"[;\n|/]|,(?=\s|\d{4})", text)]
    for separator in (r"\s+", ","):
        items = [part for item in items for part in ([item] if spelling(item) else re.split(separator, item))]
    items = [item for item in items if item and fold(item) not in _FILLERS]
    mark = settled_mark(items, mark)
    with blaming("retentions"):
        return [
            math.inf if is_unlimited(item) or fold(item) == "none" else number(item, mark, percent=False)
            for item in items
        ]


def _build(entries: Entries) -> DividendDeal:
    assert entries.losses is not None
    given = {field.key: entries.values[field.key] for field in _LABELS}
    if given["retentions"] is not None:
        mark = {"point": ".", "comma": ","}.get(entries.values["decimal_mark"])
        given["retentions"] = _retentions(given["retentions"], mark)
    deal = DividendDeal(losses=entries.losses, **{key: v for key, v in given.items() if v is not None})
    deal.warn_of_slips()
    return deal


def _decision(deal: DividendDeal) -> Figure:
    if deal.excess:
        return Figure("retention", deal.excess.chosen.retention, Kind.LIMIT)
    return Figure("barrier", deal.proposed.barrier, Kind.MONEY)


FORM = Form(
    model="dividend",
    summary="What should a company hold as capital, pay out and retain per claim, and at what risk of ruin?",
    labels=_LABELS,
    headings=(),
    build=_build,
    layers=lambda deal: [deal.layer] if deal.covered else [],
    splits_years=lambda values: values["retentions"] is not None,
    decision=_decision,
)
