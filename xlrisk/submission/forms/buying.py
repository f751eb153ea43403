"""The labels and headings that the two ways of buying reinsurance share."""

import math
from collections.abc import Mapping
from typing import Any

from xlrisk.submission.forms.common import POLICY_LIMIT, PRICING
from xlrisk.submission.forms.form import Entry, Field, declare

CLAIM_LABELS = (
    Field(
        "Expected claims",
        "expected_claims",
        Entry.NUMBER,
        "Claims in a year. Leave blank to count them from a listing by year.",
        synonyms=("Claim count", "Expected number of claims", "Frequency", "Claims per year"),
    ),
    Field(
        "Variance to mean",
        "variance_to_mean",
        Entry.NUMBER,
        "Of the number of claims: 1 for Poisson, more where years differ more. Blank takes it from a "
        "listing by year, or else 1.",
        synonyms=("Variance to mean ratio", "Var/mean", "Dispersion"),
    ),
    POLICY_LIMIT,
    Field(
        "Basis",
        "basis",
        Entry.CHOICE,
        "Whether the layers apply to each claim (the default) or to the year's total.",
        choices=("per claim", "aggregate"),
    ),
)

ANNUAL_TERMS = tuple(
    field
    for key in ("reinstatements", "annual_deductible", "annual_limit")
    for field in PRICING
    if field.key == key
)
RATE_ON_LINE = declare(
    "Rate on line", "rate_on_line", Entry.RATE, "The premium as a share of the limit, such as 19%.", "ROL"
)
MAX_LINE = Field(
    "Max line",
    "max_line",
    Entry.RATE,
    "The largest share of a layer that it will take. Blank means 100%.",
    synonyms=("Maximum line", "Max share", "Maximum share"),
    line=True,
)
EXPIRING_PRICES = (
    declare("Premium", "premium", Entry.MONEY, "What the reinsurers were paid for their lines on the layer."),
    RATE_ON_LINE,
    *ANNUAL_TERMS,
)


def per_claim(values: Mapping[str, Any]) -> bool:
    return values["basis"] != "aggregate" or values["expected_claims"] is not None


def claim_arguments(values: Mapping[str, Any]) -> dict[str, Any]:
    """What a deal takes of `CLAIM_LABELS`, the trend and the client."""
    return {
        "expected_claims": values["expected_claims"],
        "variance_to_mean": values["variance_to_mean"],
        "policy_limit": math.inf if values["policy_limit"] is None else values["policy_limit"],
        "aggregate": values["basis"] == "aggregate",
        "trend": values["trend"] or 0.0,
        "buyer": values["client"],
    }
