"""The submission for the fair pool."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

from xlrisk.errors import InputError, Problems, warn
from xlrisk.models.fairporex import Contributions, Pool, PoolDeal
from xlrisk.models.principles import EXPECTED
from xlrisk.submission.forms.common import ROUND_TO
from xlrisk.submission.forms.form import Entries, Entry, Field, Form, declare
from xlrisk.submission.forms.tolerances import TOLERANCE_FIELDS, read_attitudes

_RATING = ("claim_cap", "budget", "collar")


def _per_claim(values: Mapping[str, Any]) -> bool:
    return bool(values["basis"] == "per claim")


def _premiums(given: Sequence[float | None], problems: Problems) -> list[float] | None:
    if all(premium is None for premium in given):
        return None
    for index, premium in enumerate(given):
        if premium is None:
            reason = "The premium is blank. Give one for every member (0 if that is meant), or for none."
            problems.add(reason, "premiums", index)
    return [1.0 if premium is None else premium for premium in given]


def _contributions(deal: PoolDeal, entries: Entries) -> Contributions | None:
    """From an Exposure history by party, unless the premiums are stated."""
    values, history = entries.values, deal.losses.history
    asked = [key for key in _RATING if values[key] is not None]
    previous = entries.columns["previous"]
    lack = ""
    if history is None or history.volumes is None or history.simulated or deal.losses.portfolio is None:
        lack = "need a listing of claims by member and year, and the sheet Exposure history"
    elif history.volumes.exposures.shape[1] < max(len(deal.pool), 2):
        lack = "need each member's exposure, in a column Party on Exposure history"
    elif deal.premiums is not None:
        lack = "take the place of the column Premium on Parties, which must then be blank"
    else:
        return Contributions.from_history(
            history, deal.pool.names, deal.premium, previous=previous, **{key: values[key] for key in asked}
        )
    if asked:
        raise InputError(f"Contributions {lack}. See to that, or clear this cell.", asked[0])
    if (history and history.volumes) or any(previous):
        warn(f"No contributions were worked out: they {lack}.")
    return None


def _build(entries: Entries) -> PoolDeal:
    assert entries.losses is not None
    columns, values = entries.columns, entries.values
    with Problems() as problems:
        # What is at fault is stood in for, so that every fault is reported at once.
        attitudes = read_attitudes(columns, problems)
        pool = Pool.of(attitudes)
        with problems.noting():
            principle = values["principle"] or EXPECTED
            pool = Pool.of(attitudes, columns["names"], columns["caps"], principle, columns["floors"])
        for key in ("expected_claims", "variance_to_mean"):
            if values[key] is not None and not _per_claim(values):
                problems.add(
                    "This applies where each claim is shared. Set Basis to per claim, or clear it.", key
                )
        deal = PoolDeal(
            pool,
            entries.losses,
            _premiums(columns["premiums"], problems),
            values["round_to"],
            entries.expiring,
            entries.claims,
            columns["capital"],
            per_claim=_per_claim(values),
            expected_claims=values["expected_claims"],
            variance_to_mean=values["variance_to_mean"],
        )
    deal = replace(deal, contributions=_contributions(deal, entries))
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
        declare(
            "Basis",
            "basis",
            Entry.CHOICE,
            "Whether the members share the year's total (aggregate, the default) or each claim.",
            choices=("aggregate", "per claim"),
        ),
        declare(
            "Expected claims",
            "expected_claims",
            Entry.NUMBER,
            "Where each claim is shared: the pool's claims in a year. Blank counts them from the listing.",
        ),
        declare(
            "Variance to mean",
            "variance_to_mean",
            Entry.NUMBER,
            "Of that number of claims: 1 for Poisson. Blank takes it from the listing, or else 1.",
        ),
        declare(
            "Claim cap",
            "claim_cap",
            Entry.LIMIT,
            "For contributions from an Exposure history: the most that one claim counts in a member's rate.",
            "Loss cap",
        ),
        declare(
            "Budget",
            "budget",
            Entry.MONEY,
            "The total that the contributions are to raise. Blank means the pool's premium.",
        ),
        declare(
            "Collar",
            "collar",
            Entry.TEXT,
            "The most that a contribution may move from its Previous premium: 15%, or -15% to +25%.",
        ),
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
        declare(
            "Floor",
            "floors",
            Entry.MONEY,
            "The least that the member pays. The floors may add up to the smallest loss. Blank means 0.",
        ),
        declare(
            "Coming exposure",
            "coming",
            Entry.NUMBER,
            "The member's exposure in the year to be covered. Blank means its last on Exposure history.",
        ),
        declare(
            "Previous premium",
            "previous",
            Entry.MONEY,
            "The member's last contribution, for the Collar. Blank for a new member.",
            "Previous contribution",
            "Last year contribution",
            "Expiring premium",
        ),
    ),
    build=_build,
    party_losses=True,
    per_claim=_per_claim,
    expiring=True,
    exposure_keys=(*_RATING, "coming"),
    layers=lambda deal: list(pairwise(deal.fair.layers.edges.tolist())),
)
