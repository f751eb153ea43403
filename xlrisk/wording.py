"""Figures, lists and suggestions as they read in a sentence."""

import difflib
import math
from collections.abc import Iterable, Sequence


def amount(value: float) -> str:
    """Money to at least four significant figures: 75,677 or 12.35 or 0.06383."""
    if math.isinf(value):
        return "unlimited"
    if value == 0:
        return "0"
    if not 1e-6 <= abs(value) < 1e18:
        return f"{value:.4g}"
    text = f"{value:,.{max(0, 3 - math.floor(math.log10(abs(value))))}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def percent(value: float) -> str:
    """A rate to a tenth of a per cent, or to two significant figures where it is smaller than 1%."""
    if value == 0 or abs(value) >= 0.01:
        return f"{value:,.1%}".replace(".0%", "%")
    return f"{100 * value:.2g}%"


def counted(count: int, noun: str, plural: str = "") -> str:
    """1 layer, 2 layers."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def listed(items: Sequence[str], conjunction: str = "and", most: int = 6) -> str:
    """A, B and C. Past `most` items the rest are counted."""
    shown = list(items) if len(items) <= most else [*items[: most - 1], f"{len(items) - most + 1:,} others"]
    return "".join(shown) if len(shown) < 2 else f"{', '.join(shown[:-1])} {conjunction} {shown[-1]}"


def nearest(word: str, choices: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The choice that `word` is most likely a misspelling of."""
    folded = {choice.casefold(): choice for choice in choices}
    matches = difflib.get_close_matches(word.casefold(), folded, n=1, cutoff=cutoff)
    return folded[matches[0]] if matches else None
