"""The submission for the market equilibrium."""

from xlrisk.errors import Problems
from xlrisk.models.market import MarketDeal
from xlrisk.submission.forms.form import Entries, Entry, Field, Form
from xlrisk.submission.forms.tolerances import TOLERANCE_FIELDS, read_attitudes


def _build(entries: Entries) -> MarketDeal:
    assert entries.losses is not None
    columns = entries.columns
    # The deal weighs losses against attitudes, so a stand-in for a missing one would bring false faults.
    with Problems() as problems:
        attitudes = read_attitudes(columns, problems)
    return MarketDeal(columns["names"], columns["roles"], attitudes, entries.losses, columns["weights"])


FORM = Form(
    model="market",
    summary="How much of each insured's loss should one insurer cover, and at what market premium?",
    labels=(),
    headings=(
        Field(
            "Name", "names", Entry.TEXT, "The insurer, or one of its insureds.", True, ("Company", "Party")
        ),
        Field(
            "Role",
            "roles",
            Entry.CHOICE,
            "One party is the insurer, which has no loss of its own. The others are insureds.",
            True,
            choices=("insurer", "insured"),
        ),
        *TOLERANCE_FIELDS,
        Field(
            "Weight",
            "weights",
            Entry.NUMBER,
            "Adds the Pareto-optimal contract for these weights; the insurer's is 1 if blank. Leave all "
            "blank for the equilibrium alone.",
            synonyms=("Pareto weight", "Delta"),
        ),
    ),
    build=_build,
    total_loss=False,
    party_losses=True,
    lossless=lambda columns: [role != "insured" for role in columns["roles"]],
)
