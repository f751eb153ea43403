"""How a model declares its submission. The reader, the blank template and the docs all follow the form."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, Protocol

from xlrisk.losses.data import LossData
from xlrisk.solution import Figure, Solution
from xlrisk.treaty.layers import LayerTable

FIRST_NAMES = frozenset((
    "Annual deductible", "Annual limit", "Barrier", "Basis", "Cap", "Capital", "Claims inflation",
    "Decimal mark", "Discount factor", "Expected claims", "Expense load", "Fit", "Horizon", "Inflate to year",
    "Interest rate", "Loss column", "Loss model", "Losses file", "Method", "Model", "Name",
    "Offer loss model", "Offer premium", "Policy limit", "Premium", "Premium principle", "Reinstatements",
    "Reinsurance cost", "Reinsurer", "Reporting threshold", "Risk load", "Risk tolerance", "Role", "Round to",
    "Ruin probability", "Sample type", "Samples", "Sum by", "Summary", "Threshold", "Trend",
    "Variance to mean", "Weight", "Years",
))  # fmt: skip
"""The labels and headings of format 1. A stored workbook may hold any other text as a remark of its own, so
a likeness to a later name, or its place in another model, is a warning and no refusal."""


class Entry(Enum):
    """What a cell holds, and so what the reader makes of it."""

    TEXT = auto()  # str
    CHOICE = auto()  # one of the field's choices
    DATE = auto()  # str, as 2027-01-31
    NUMBER = auto()  # float
    MONEY = auto()  # float
    LIMIT = auto()  # float; "Unlimited" is inf
    RATE = auto()  # float; 5% or 0.05
    LOSS = auto()  # Loss
    ATTITUDE = auto()  # Attitude
    PRINCIPLE = auto()  # Principle


@dataclass(frozen=True)
class Field:
    """A label on `Submission`, or a heading on `Parties`."""

    label: str
    key: str
    """The model's name for the argument, so that its refusals find their way back to the cell."""
    entry: Entry
    hint: str
    required: bool = False
    synonyms: Sequence[str] = ()
    choices: Sequence[str] = ()
    line: bool = False
    """A rate for which 100% is an ordinary entry, and whose model refuses more."""
    unless: str | None = None
    """On `Parties`, the key of another heading. One of the two columns must be there."""

    @property
    def exact(self) -> bool:
        return not self.required and self.label not in FIRST_NAMES

    @property
    def money(self) -> bool:
        return self.entry is Entry.MONEY


def declare(
    label: str, key: str, entry: Entry, hint: str, *synonyms: str, choices: Sequence[str] = ()
) -> Field:
    """An optional field, with its synonyms last."""
    return Field(label, key, entry, hint, synonyms=synonyms, choices=choices)


@dataclass(frozen=True)
class Entries:
    """What was read. Every field of the form has its key; a blank or absent one is None."""

    values: Mapping[str, Any]
    columns: Mapping[str, Sequence[Any]]
    """A value for each party."""
    losses: LossData | None
    """None only where the form's losses are optional. A refusal blames them as `loss` or `losses`."""
    expiring: LayerTable | None
    claims: Sequence[tuple[str, float]] = ()
    """The `Settlement` sheet's actual claims, as reference and amount, where the form has `expiring`."""
    sheets: Mapping[str, Mapping[str, Sequence[Any]]] = field(default_factory=dict)
    """The columns of each of the form's own `sheets`, by its title."""


@dataclass(frozen=True)
class OwnSheet:
    """A short table that one model needs. Its keys must differ from the form's other keys."""

    title: str
    headings: Sequence[Field]
    purpose: str
    """Finishes a sentence that starts with the title."""


class Deal(Protocol):
    """A model's inputs, validated when it is made."""

    def solve(self) -> Solution: ...


@dataclass(frozen=True)
class Form:
    model: str
    summary: str
    """The question that the model answers, in a line."""
    labels: Sequence[Field]
    """Beside those that every submission has: the cover's, and those that say where the losses are."""
    headings: Sequence[Field]
    """Empty where the model has no `Parties` sheet. The first is `Name`, with the key `names`."""
    build: Callable[[Entries], Deal]
    total_loss: bool = True
    """One loss for the whole deal will do: a `Loss model` label, or a `Loss` column."""
    party_losses: bool = False
    """A loss for each party will do: a `Loss model` heading, or a column each. A party with none has 0."""
    lossless: Callable[[Mapping[str, Sequence[Any]]], Sequence[bool]] | None = None
    """Given the parties' columns, which of them usually have no loss. Any other without one is warned of."""
    losses_optional: bool = False
    per_claim: Callable[[Mapping[str, Any]], bool] = lambda values: False
    """Given the labels' values, whether a listing's rows stay claims instead of being summed by year."""
    expiring: bool = False
    expiring_prices: bool = False
    """The sheet `Expiring` may say what was paid for each layer, and on which annual terms."""
    sheets: Sequence[OwnSheet] = ()
    parties_optional: bool = False
    """Without a `Parties` sheet, each of the columns is empty."""
    applies_limit: bool = False
    """Given single claims, the model applies the label Policy limit itself."""
    exposure_keys: Sequence[str] = ()
    """Labels and headings that ask for the sheet `Exposure history`, as Coming exposure does."""
    layers: Callable[[Any], Sequence[tuple[float, float]]] | None = None
    """Given the deal, the bottom and top of each layer that it proposes, for the back-test."""
    keeps_lowest: Callable[[Any], bool] = lambda deal: False
    """Given the deal, whether one party keeps all of the layer that starts at 0."""
    splits_years: Callable[[Mapping[str, Any]], bool] = lambda values: False
    """Given the labels' values, whether the model goes by single claims although it is given years."""
    decision: Callable[[Any], Figure] | None = None
    """Given the deal, the one amount that it decides, to show what a doubt about the listing is worth."""
