"""What the market has offered: a price and a line for a layer."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from xlrisk.errors import InputError, Problems
from xlrisk.parties import checked, name_key
from xlrisk.treaty.annual import AnnualLayer, Endless, parse_reinstatements
from xlrisk.treaty.signing import checked_line
from xlrisk.wording import listed, percent

PRICES = {"rate_on_line": "Rate on line", "premium": "Premium", "rate": "Rate"}
HEADINGS = {
    "reinsurer": "Reinsurer",
    "limit": "Limit",
    "attachment": "Excess",
    **PRICES,
    "reinstatements": "Reinstatements",
    "annual_deductible": "Annual deductible",
    "annual_limit": "Annual limit",
    "max_line": "Max line",
    "min_line": "Min line",
}
"""The columns of a table of quotes, by the names that refusals give them."""
_NEEDED = ("reinsurer", "limit", "attachment")


@dataclass(frozen=True)
class Quote:
    """`premium` is for 100% of the layer, before any reinstatement. A line is 0, or between the two given."""

    reinsurer: str
    layer: AnnualLayer
    premium: float
    max_line: float = 1.0
    min_line: float = 0.0

    def __post_init__(self) -> None:
        with Problems() as problems:
            if not self.reinsurer.strip():
                problems.add("The reinsurer's name is blank. Enter it.", "reinsurer")
            with problems.noting():
                checked(self.premium, "premium", "The premium", zero=True)
            with problems.noting():
                checked_line(self.max_line, "max_line", "The maximum line")
            with problems.noting():
                if checked_line(self.min_line, "min_line", "The minimum line") > self.max_line >= 0:
                    raise InputError(
                        f"The minimum line of {percent(self.min_line)} is above the maximum of "
                        f"{percent(self.max_line)}. Correct either.",
                        "min_line",
                    )

    @property
    def name(self) -> str:
        return f"{self.reinsurer} on {self.layer.name}"


def limit_of(layer: AnnualLayer) -> float:
    """The most that the layer pays of one loss, which is what uses up a reinsurer's capacity."""
    return min(layer.limit, layer.cover)


def reinsurers_of(quotes: Sequence[Quote]) -> tuple[list[str], list[int]]:
    """Each reinsurer once, as it is first spelt, and the position among them of each quote's."""
    found: dict[str, tuple[int, str]] = {}
    owners = [found.setdefault(name_key(each.reinsurer), (len(found), each.reinsurer))[0] for each in quotes]
    return [name for _, name in found.values()], owners


def read_quotes(columns: Mapping[str, Sequence[Any]], subject_premium: float | None = None) -> list[Quote]:
    """From columns under the keys of `HEADINGS`, with None for a blank. A refusal has its key and its row."""
    rows = [dict(zip(columns, cells, strict=True)) for cells in zip(*columns.values(), strict=True)]
    # A missing price is best looked for under the heading that the other quotes use.
    usual = max(PRICES, key=lambda key: sum(row.get(key) is not None for row in rows))
    quotes = []
    with Problems() as problems:
        if subject_premium is not None:
            checked(subject_premium, "subject_premium", "The subject premium")
        for index, row in enumerate(rows):
            given = {key: value for key, value in row.items() if value is not None}
            try:
                quotes.append(_quote(given, usual, subject_premium))
            except InputError as error:
                for problem in error.problems:
                    problems.add(problem.reason, problem.argument, index)
    return quotes


def _quote(given: dict[str, Any], usual: str, subject_premium: float | None) -> Quote:
    with Problems() as problems:
        for key in _NEEDED:
            if key not in given:
                problems.add(f"{HEADINGS[key]} is blank. Every quote needs one.", key)
    # What is at fault is stood in for, so that all of a row's faults are reported together.
    layer, premium = AnnualLayer(1.0, 0.0), 0.0
    with Problems() as problems:
        with problems.noting("reinstatements"):
            rates = parse_reinstatements(given["reinstatements"]) if "reinstatements" in given else None
            if rates is None and "reinstatements" in given and given.get("limit", math.inf) < math.inf:
                rates = Endless([0.0])  # stated, so nothing is assumed
            deductible, most = given.get("annual_deductible", 0.0), given.get("annual_limit")
            layer = AnnualLayer(given["limit"], given["attachment"], deductible, most, rates)
        with problems.noting():
            premium = _premium(given, layer, usual, subject_premium)
        lines = {key: given[key] for key in ("max_line", "min_line") if key in given}
        return Quote(given["reinsurer"], layer, premium, **lines)


def _premium(given: dict[str, Any], layer: AnnualLayer, usual: str, subject_premium: float | None) -> float:
    keys = [key for key in PRICES if key in given]
    if not keys:
        raise InputError(
            f"The quote has no price. Enter a {listed(list(PRICES.values()), 'or')}, or remove the row if "
            "the reinsurer declined.",
            usual,
        )
    if len(keys) > 1:
        raise InputError(f"The quote has a {listed([PRICES[key] for key in keys])}. Keep one.", keys[1])
    [key] = keys
    price = float(checked(given[key], key, f"The {PRICES[key].lower()}", zero=True))
    if key == "premium":
        return price
    if price >= 1:
        raise InputError(
            f"The {PRICES[key].lower()} is {price:g}, which is {percent(price)}. For {price:g}%, type the % "
            "sign. If the price really is so high, enter it as a Premium.",
            key,
        )
    if key == "rate":
        if subject_premium is None:
            raise InputError(
                "A Rate is on the subject premium, and none is given. Enter the Subject premium. If this is "
                "a share of the limit, head the column Rate on line.",
                key,
            )
        return price * subject_premium
    if math.isinf(layer.limit):
        raise InputError("An unlimited layer has no rate on line. Enter a Premium or a Rate.", key)
    return price * layer.limit
