"""How a listing is to be taken, and the doubts that are left."""

import datetime
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from xlrisk.experience.profile import RiskProfile
from xlrisk.experience.volumes import ExposureHistory
from xlrisk.losses import LossData

Doubts = Mapping[str, tuple[str, Callable[[], LossData]]]
"""For a warning: the other way to take the listing, in words, and the losses that it would give."""


@dataclass(frozen=True)
class Reading:
    """A field that has the key of a label on `Submission` has its value, which is None for a blank."""

    years: float | None = None
    data_from: datetime.date | None = None
    data_to: datetime.date | None = None
    inceptions: Sequence[datetime.date] = ()
    """Each day that Period from can mean. The cover prints 01/07/2027 as typed, so there may be two."""
    inception_year: int | None = None
    as_at: Sequence[datetime.date] = ()
    """Each day that Data date can mean."""
    repeats: str | None = None
    negatives: str | None = None
    sum_by: str | None = None
    fit: str | None = None
    threshold: float | None = None
    reporting_threshold: float | None = None
    inflation: float | None = None
    inflate_to: float | None = None
    policy_limit: float | None = None
    trend: float | None = None
    """By which the model will raise every claim. The limits must hold after that."""
    expected_claims: float | None = None
    variance_to_mean: float | None = None
    exposure_history: ExposureHistory | None = None
    profile: RiskProfile | None = None
    profile_above: float | None = None

    per_claim: bool = False
    """The model takes single claims, and not a year's total."""
    splits_years: bool = False
    """It is given years, but goes by their claims."""
    applies_limit: bool = False
    """The model applies `policy_limit` to each outcome that it is given."""
    place: Callable[[str], str] = str
    """Where the user gave each field, for a message."""

    @property
    def has_tail(self) -> bool:
        return any(each is not None for each in (self.fit, self.threshold, self.profile_above))
