"""How a listing is to be taken."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Reading:
    """Each field is the key of a label on `Submission`, and None where that is blank."""

    years: float | None = None
    sum_by: str | None = None
    fit: str | None = None
    threshold: float | None = None
    reporting_threshold: float | None = None
    inflation: float | None = None
    inflate_to: float | None = None
    period_from: str | None = None
    variance_to_mean: float | None = None
    per_claim: bool = False
    """The model takes single claims, and not a year's total."""
    place: Callable[[str], str] = str
    """Where the user gave each field, for a message."""
