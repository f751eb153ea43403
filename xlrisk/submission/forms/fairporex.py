"""The submission for the fair pool."""

from collections.abc import Sequence
from itertools import pairwise

from xlrisk.errors import Problems
from xlrisk.models.fairporex import Pool, PoolDeal
from xlrisk.models.principles import EXPECTED
from xlrisk.submission.forms.common import ROUND_TO
from xlrisk.submission.forms.form import Entries, Entry, Field, Form
from xlrisk.submission.forms.tolerances import TOLERANCE_FIELDS, read_attitudes


def _premiums(given: Sequence[float | None], problems: Problems) -> list[float] | None:
    if all(premium is None for premium in given):
        return None
    for index, premium in enumerate(given):
        if premium is None:
            reason = "The premium is blank. Give one for every member (0 if that is meant), or for none."
            problems.add(reason, "premiums", index)
    return [1.0 if premium is None else premium for premium in given]


def _build(entries: Entries) -> PoolDeal:
    assert entries.losses is not None
    columns, values = entries.columns, entries.values
    with Problems() as problems:
        # What is at fault is stood in for, so that every fault is reported at once.
        attitudes = read_attitudes(columns, problems)
        pool = Pool.of(attitudes)
        with problems.noting():
            pool = Pool.of(attitudes, columns["names"], columns["caps"], values["principle"] or EXPECTED)
        premiums = _premiums(columns["premiums"], problems)
        deal = PoolDeal(
            pool,
            entries.losses,
            premiums,
            values["round_to"],
            entries.expiring,
            entries.claims,
            columns["capital"],
        )
    deal.validate()
    return deal


FORM = Form(
    model="fairporex",
    summary="How should the members of a pool share their losses, so that it is fair and cannot be bettered?",
    labels=(
        Field(
            "Premium principle",
            "principle",
            Entry.PRINCIPLE,
            "How fairness is judged: expected (the default), esscher(h=...) or wang(shift=...).",
            synonyms=("Principle", "Pricing principle"),
        ),
        ROUND_TO,
    ),
    headings=(
        Field("Name", "names", Entry.TEXT, "The member of the pool.", True, ("Member", "Company", "Party")),
        *TOLERANCE_FIELDS,
        Field(
            "Premium",
            "premiums",
            Entry.NUMBER,
            "In proportion: they are scaled to the pool's premium. Leave all blank to go by each member's "
            "own losses.",
            synonyms=("Premium share", "Share of premium", "Contribution"),
        ),
        Field(
            "Cap",
            "caps",
            Entry.LIMIT,
            "The most that the member pays of the pool's total loss. Blank means no cap.",
            synonyms=("Maximum payment", "Payment cap"),
        ),
    ),
    build=_build,
    party_losses=True,
    expiring=True,
    layers=lambda deal: list(pairwise(deal.fair.layers.edges.tolist())),
)
