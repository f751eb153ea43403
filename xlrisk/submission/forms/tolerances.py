"""The columns of `Parties` that give a risk attitude: typed, or from capital and a chance of ruin."""

from collections.abc import Mapping, Sequence
from typing import Any

from xlrisk.errors import InputError, Problems
from xlrisk.models.attitudes import Attitude, ExponentialUtility, risk_tolerance
from xlrisk.submission.forms.form import Entry, Field

TOLERANCE_FIELDS = (
    Field(
        "Risk tolerance",
        "tolerances",
        Entry.ATTITUDE,
        "An amount of money, or log(wealth), power(wealth, aversion) or quadratic(tolerance). If it is not "
        "known, give Capital and Ruin probability instead.",
        synonyms=("Tolerance", "Risk attitude", "Utility", "Alpha"),
    ),
    Field(
        "Capital",
        "capital",
        Entry.MONEY,
        "In place of a risk tolerance: the capital that stands behind this risk.",
        synonyms=("Surplus", "Own funds"),
    ),
    Field(
        "Ruin probability",
        "ruin_probability",
        Entry.RATE,
        "With Capital: the accepted chance of ever losing it, such as 0.5%.",
        synonyms=("Probability of ruin", "Chance of ruin"),
    ),
)


def read_attitudes(columns: Mapping[str, Sequence[Any]], problems: Problems) -> list[Attitude]:
    """Each party's attitude. One at fault is noted in `problems`, and stood in for."""
    attitudes = []
    for index, row in enumerate(zip(*(columns[field.key] for field in TOLERANCE_FIELDS), strict=True)):
        try:
            attitudes.append(_attitude(*row))
        except InputError as error:
            problems.add(error.reason, error.argument, index)
            attitudes.append(ExponentialUtility(1.0))
    return attitudes


def _attitude(typed: Attitude | None, capital: float | None, chance: float | None) -> Attitude:
    if typed is not None:
        if capital is not None and chance is not None:
            raise InputError(
                "There is a Risk tolerance, and also a Capital and Ruin probability that give one. Clear "
                "either.",
                "tolerances",
            )
        return typed
    if capital is None and chance is None:
        raise InputError(
            "The Risk tolerance is missing. Enter it, or Capital and Ruin probability.", "tolerances"
        )
    if capital is None:
        raise InputError("A Ruin probability needs a Capital. Enter it, or a Risk tolerance.", "capital")
    if chance is None:
        raise InputError("A Capital needs a Ruin probability, such as 0.5%. Enter it.", "ruin_probability")
    return ExponentialUtility(risk_tolerance(capital, chance))
