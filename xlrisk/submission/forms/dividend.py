"""The submission for dividends and reserves."""

from xlrisk.models.dividend import DividendDeal
from xlrisk.solution import Figure, Kind
from xlrisk.submission.forms.form import Entries, Entry, Field, Form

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
        "Reinsurance cost",
        "reinsurance_cost",
        Entry.RATE,
        "What a quota share reinsurer takes beyond its share of the premium, such as 10%. Blank means 0.",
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


def _build(entries: Entries) -> DividendDeal:
    assert entries.losses is not None
    given = {field.key: entries.values[field.key] for field in _LABELS}
    deal = DividendDeal(losses=entries.losses, **{key: v for key, v in given.items() if v is not None})
    deal.warn_of_slips()
    return deal


FORM = Form(
    model="dividend",
    summary="How much capital should a company hold and how much pay out, and at what risk of ruin?",
    labels=_LABELS,
    headings=(),
    build=_build,
    decision=lambda deal: Figure("barrier", deal.proposed.barrier, Kind.MONEY),
)
