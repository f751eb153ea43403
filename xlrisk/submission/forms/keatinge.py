"""The submission for the cheapest layers."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

from xlrisk.errors import InputError, Problems, warn
from xlrisk.models.attitudes import risk_tolerance
from xlrisk.models.keatinge import KeatingeDeal, Panel
from xlrisk.solution import Figure, Kind
from xlrisk.submission.forms import buying
from xlrisk.submission.forms.common import ROUND_TO
from xlrisk.submission.forms.form import Entries, Entry, Field, Form, declare
from xlrisk.submission.forms.tolerances import TOLERANCE_FIELDS
from xlrisk.treaty.rounding import round_layers

_, _CAPITAL, _RUIN_PROBABILITY = TOLERANCE_FIELDS


def _risk_load(name: str, typed: float | None, capital: float | None, chance: float | None) -> float:
    if typed is not None:
        if capital is not None and chance is not None:
            warn(f"The Risk load of {name} is used, and not its Capital and Ruin probability. Clear either.")
        return typed
    if capital is None and chance is None:
        raise InputError("The Risk load is missing. Enter it, or Capital and Ruin probability.", "risk_loads")
    if capital is None:
        raise InputError("A Ruin probability needs a Capital. Enter it, or a Risk load.", "capital")
    if chance is None:
        raise InputError("A Capital needs a Ruin probability, such as 0.5%. Enter it.", "ruin_probability")
    return 1 / (2 * risk_tolerance(capital, chance))


def _panel(columns: Mapping[str, Sequence[Any]], problems: Problems) -> Panel:
    risk_loads = []
    keys = ("names", "risk_loads", "capital", "ruin_probability")
    for index, row in enumerate(zip(*(columns[key] for key in keys), strict=True)):
        try:
            risk_loads.append(_risk_load(*row))
        except InputError as error:
            problems.add(error.reason, error.argument, index)
            risk_loads.append(1.0)
    return Panel.of(columns["expense_loads"], risk_loads, columns["names"], columns["max_lines"])


def _build(entries: Entries) -> KeatingeDeal:
    assert entries.losses is not None
    # A panel at fault is stood in for, so that the labels' faults are reported with its own.
    panel = Panel.of([0.0], [1.0])
    with Problems() as problems:
        with problems.noting():
            panel = _panel(entries.columns, problems)
        deal = KeatingeDeal(
            panel,
            entries.losses,
            round_to=entries.values["round_to"],
            most_layers=entries.values["most_layers"],
            expiring=entries.expiring,
            claims=entries.claims,
            **buying.claim_arguments(entries.values),
        )
    deal.warn_of_slips()
    return deal


def _proposed(deal: KeatingeDeal) -> list[tuple[float, float]]:
    """The layers as they stand on the slip."""
    layers = deal.layers if deal.round_to is None else round_layers(deal.layers, deal.round_to)
    return list(pairwise(layers.edges.tolist()))


def _keeps_lowest(deal: KeatingeDeal) -> bool:
    return bool(deal.layers.shares[0].max() > 1 - 1e-9)


FORM = Form(
    model="keatinge",
    summary="Which layers give the lowest combined premium, given each insurer's expenses and risk load?",
    labels=(
        *buying.CLAIM_LABELS,
        Field(
            "Trend",
            "trend",
            Entry.RATE,
            "Raises every claim once by this much, such as 5%, and lowers the risk loads to match.",
        ),
        ROUND_TO,
        declare(
            "Most layers",
            "most_layers",
            Entry.NUMBER,
            "The most layers that the slip may have, with the retention as one. Blank means any number.",
            "Maximum layers",
            "Max layers",
        ),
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
            "Its charge per unit of variance, in the unit of the losses: 0.3 per million is 3E-07. If it is "
            "not known, give Capital and Ruin probability.",
            synonyms=("Risk loading", "Variance load", "Psi"),
            unless="capital",
        ),
        replace(
            _CAPITAL, hint="In place of a risk load: the capital that stands behind this risk.", synonyms=()
        ),
        _RUIN_PROBABILITY,
        replace(buying.MAX_LINE, key="max_lines"),
    ),
    build=_build,
    per_claim=buying.per_claim,
    expiring=True,
    expiring_prices=True,
    applies_limit=True,
    layers=_proposed,
    keeps_lowest=_keeps_lowest,
    decision=lambda deal: Figure(
        "retention" if _keeps_lowest(deal) else "top of the lowest layer", deal.layers.tops[0], Kind.LIMIT
    ),
)
