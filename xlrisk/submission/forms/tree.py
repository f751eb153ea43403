"""The submission for a reinsurance tree."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from xlrisk.errors import Problems, warn
from xlrisk.models.principles import EXPECTED
from xlrisk.models.tree import METHODS, Tree, TreeDeal
from xlrisk.models.tree.proposal.without_losses import NO_LOSSES
from xlrisk.parties import name_key
from xlrisk.submission.forms.form import Entries, Entry, Field, Form
from xlrisk.submission.forms.tolerances import TOLERANCE_FIELDS, read_attitudes

_NOBODY = {"none", "n/a", "na", "nil"}


def _have_clients(columns: Mapping[str, Sequence[Any]]) -> list[bool]:
    reinsurers = {name_key(name) for name in columns["reinsurers"] if name}
    return [name_key(name or "") in reinsurers for name in columns["names"]]


def _build(entries: Entries) -> TreeDeal:
    columns, values = entries.columns, entries.values
    nobody = _NOBODY - set(map(name_key, columns["names"]))
    reinsurers = [None if name_key(name or "") in nobody else name for name in columns["reinsurers"]]
    with Problems() as problems:
        tree = Tree.of(columns["names"], reinsurers, read_attitudes(columns, problems))
    if entries.losses is None:
        warn(NO_LOSSES)
    return TreeDeal(
        tree,
        entries.losses,
        values["method"] or "backward",
        values["principle"] or EXPECTED,
        columns["capital"],
    )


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
    lossless=_have_clients,
    losses_optional=True,
)
