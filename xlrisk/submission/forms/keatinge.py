"""The submission for the cheapest layers."""

import math
from itertools import pairwise

from xlrisk.errors import Problems
from xlrisk.models.keatinge import KeatingeDeal, Panel
from xlrisk.solution import Figure, Kind
from xlrisk.submission.forms.common import POLICY_LIMIT, ROUND_TO
from xlrisk.submission.forms.form import Entries, Entry, Field, Form


def _build(entries: Entries) -> KeatingeDeal:
    assert entries.losses is not None
    values = {key: entries.values[key] for key in ("expected_claims", "variance_to_mean", "round_to")}
    policy_limit = entries.values["policy_limit"]
    # A panel at fault is stood in for, so that the labels' faults are reported with its own.
    panel = Panel.of([0.0], [1.0])
    with Problems() as problems:
        with problems.noting():
            panel = Panel.of(*(entries.columns[key] for key in ("expense_loads", "risk_loads", "names")))
        deal = KeatingeDeal(
            panel,
            entries.losses,
            policy_limit=math.inf if policy_limit is None else policy_limit,
            aggregate=entries.values["basis"] == "aggregate",
            trend=entries.values["trend"] or 0.0,
            expiring=entries.expiring,
            claims=entries.claims,
            **values,
        )
    deal.warn_of_slips()
    return deal


FORM = Form(
    model="keatinge",
    summary="Which layers give the lowest combined premium, given each insurer's expenses and risk load?",
    labels=(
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
        Field(
            "Trend",
            "trend",
            Entry.RATE,
            "Raises every claim once by this much, such as 5%, and lowers the risk loads to match.",
        ),
        ROUND_TO,
    ),
    headings=(
        Field(
            "Name", "names", Entry.TEXT, "The insurer or reinsurer.", True, ("Insurer", "Company", "Party")
        ),
        Field(
            "Expense load",
            "expense_loads",
            Entry.RATE,
            "Its costs as a share of its expected loss, such as 5%.",
            True,
            ("Expense loading", "Expenses", "Transaction cost", "Phi"),
        ),
        Field(
            "Risk load",
            "risk_loads",
            Entry.NUMBER,
            "Its charge per unit of variance, in the unit of the losses: 0.3 per million is 3E-07.",
            True,
            ("Risk loading", "Variance load", "Psi"),
        ),
    ),
    build=_build,
    per_claim=lambda values: values["basis"] != "aggregate" or values["expected_claims"] is not None,
    expiring=True,
    applies_limit=True,
    layers=lambda deal: list(pairwise(deal.layers.edges.tolist())),
    decision=lambda deal: Figure("retention", deal.layers.tops[0], Kind.LIMIT),
)
