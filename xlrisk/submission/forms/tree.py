"""The submission for a reinsurance tree."""

from dataclasses import replace

from xlrisk.errors import Problems
from xlrisk.models.principles import EXPECTED
from xlrisk.models.tree import METHODS, Tree, TreeDeal
from xlrisk.submission.form import Entries, Entry, Field, Form
from xlrisk.submission.forms.tolerances import TOLERANCE_FIELDS, read_attitudes


def _build(entries: Entries) -> TreeDeal:
    assert entries.losses is not None
    columns, values = entries.columns, entries.values
    with Problems() as problems:
        tree = Tree.of(columns["names"], columns["reinsurers"], read_attitudes(columns, problems))
    return TreeDeal(tree, entries.losses, values["method"] or "backward", values["principle"] or EXPECTED)


FORM = Form(
    model="tree",
    summary="How should losses pass through a chain or tree of reinsurers, and what does each company gain?",
    labels=(
        Field(
            "Method",
            "method",
            Entry.CHOICE,
            "Backward (the default) settles the whole tree at once. Forward settles it level by level.",
            choices=METHODS,
        ),
        Field(
            "Premium principle",
            "principle",
            Entry.PRINCIPLE,
            "How each recovery is priced: expected (the default), esscher(h=...) or wang(shift=...).",
            synonyms=("Principle", "Pricing principle"),
        ),
    ),
    headings=(
        Field("Name", "names", Entry.TEXT, "The insurer or reinsurer.", True, ("Company", "Party")),
        Field(
            "Reinsurer",
            "reinsurers",
            Entry.TEXT,
            "The name of the company that reinsures it. Blank for the one company at the top.",
            synonyms=("Reinsured by", "Parent", "Cedes to", "Retrocessionaire"),
        ),
        replace(
            TOLERANCE_FIELDS[0],
            hint="An amount of money. If it is not known, give Capital and Ruin probability instead.",
        ),
        *TOLERANCE_FIELDS[1:],
    ),
    build=_build,
    total_loss=False,
    party_losses=True,
)
