"""Losses that come with their claims already in a model: compounds in model text, and a risk profile."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from xlrisk.errors import InputError
from xlrisk.experience.profile import RiskProfile
from xlrisk.experience.reading import Reading
from xlrisk.experience.sizes import one_claim
from xlrisk.losses import (
    Independent,
    Loss,
    LossData,
    Poisson,
    claim_count,
    compound,
    independent_sum,
    limit,
    mix,
)
from xlrisk.losses.sums.aggregates import Compound, Sum, opened
from xlrisk.solution import Edition, Figure, Kind


def _compounds(loss: Loss) -> list[Compound] | None:
    """The compounds that add up to the loss; None if any part of it is not made of claims."""
    loss = opened(loss)
    if isinstance(loss, Compound):
        return [loss]
    if isinstance(loss, Sum):
        parts = [_compounds(part) for part in loss.losses]
        return None if None in parts else [each for part in parts for each in part or ()]
    return None if loss.highest else []


def claims_in(losses: Sequence[Loss]) -> LossData | None:
    """The claims of yearly losses that are all compounds. It is exact where their counts are Poisson."""
    parts = [_compounds(loss) for loss in losses]
    compounds = [each for part in parts for each in part or ()]
    if None in parts or not compounds:
        return None
    means = np.array([each.count.mean for each in compounds])
    count = float(means.sum())
    size = mix(means / count, [each.severity for each in compounds])
    ratio = sum(each.count.variance for each in compounds) / count
    return LossData(size, per="claim", expected_claims=count, variance_to_mean=ratio)


def yearly(claims: LossData) -> Loss:
    """The year's total of these claims."""
    assert claims.expected_claims is not None
    return compound(claim_count(claims.expected_claims, claims.variance_to_mean or 1.0), claims.total)


def _label_limit(reading: Reading) -> float:
    return math.inf if reading.policy_limit is None else reading.policy_limit


def _within(loss: Loss, reading: Reading) -> Loss:
    return limit(loss, _label_limit(reading) / (1 + max(reading.trend or 0, -0.999)))


def within_limit(size: Loss, reading: Reading) -> Loss:
    """A claim within the policy limit, unless the model will see to that."""
    return size if reading.per_claim and reading.applies_limit else _within(size, reading)


def from_models(losses: Sequence[Loss], joint: bool, reading: Reading) -> LossData:
    """The whole deal's model text, or each party's."""
    at = _label_limit(reading)
    if reading.per_claim:
        # A compound stays recognisable, for the model to open or to refuse.
        losses = [loss if claims_in([loss]) else within_limit(loss, reading) for loss in losses]
    elif at < math.inf and claims_in(losses):
        losses = [
            independent_sum([compound(each.count, _within(each.severity, reading)) for each in parts])
            if (parts := _compounds(loss))
            else loss
            for loss in losses
        ]
    elif at < math.inf and not reading.applies_limit:
        raise InputError(
            "A policy limit applies to each claim, and the loss model has only a year's total. Write it as "
            "compound(count, size), or clear the cell.",
            reading.place("policy_limit"),
        )
    data = LossData(portfolio=Independent(losses)) if joint else LossData(losses[0])
    if reading.per_claim:
        return replace(data, per="claim", claim_limit=math.inf if reading.applies_limit else at)
    claims = claims_in(losses)
    return data if claims is None else replace(data, claim_limit=at, claims=lambda: claims)


def from_profile(profile: RiskProfile, parties: int, reading: Reading) -> LossData:
    """`parties` is how many may each have bands of their own."""
    count, size = profile.claims()
    facts = [
        Figure("Losses", "From the risk profile", note="claims occur independently, in a Poisson number"),
        Figure("Loss ratio", profile.loss_ratio, Kind.SHARE, "before any policy limit"),
        Figure("Claims in a year", count, Kind.NUMBER),
    ]
    claims = LossData(within_limit(size, reading), per="claim", expected_claims=count, variance_to_mean=1.0)
    data = claims if reading.per_claim else LossData(yearly(claims), claims=lambda: claims)
    if profile.owners is not None:
        own = [(n, within_limit(loss, reading)) for n, loss in map(profile.claims, range(parties))]
        years = [compound(Poisson(n), loss) for n, loss in own]
        data = replace(data, loss=None, portfolio=one_claim(own) if reading.per_claim else Independent(years))
    at = math.inf if reading.per_claim and reading.applies_limit else _label_limit(reading)
    return replace(data, facts=[fact.sent_to(Edition.CLIENT) for fact in facts], fitted=True, claim_limit=at)
