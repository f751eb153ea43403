"""Signing down: from the lines that reinsurers wrote to those that fill the order."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from xlrisk.arrays import Floats
from xlrisk.errors import InputError, Problems, warn
from xlrisk.parties import one_each
from xlrisk.wording import percent

SLACK = 1e-9
"""Lines that add up to the whole in decimals may miss it in binary."""


def checked_line(line: float, argument: str, what: str, index: int | None = None) -> float:
    """A share of a layer, refused unless it is from 0 to 100%."""
    if not 0 <= line <= 1 + SLACK:
        typed = f" For {line:g}%, type the % sign." if 1 < line <= 100 and line == round(line, 1) else ""
        state = percent(line) if math.isfinite(line) else "not a finite number"
        raise InputError(f"{what} is {state}. A line is from 0 to 100% of a layer.{typed}", argument, index)
    return min(float(line), 1.0)


def signed_lines(written: ArrayLike, order: float = 1.0, to_stand: Sequence[bool] | None = None) -> Floats:
    """Lines `to_stand` keep their size, and the others shrink in proportion. No line is signed up."""
    lines = np.array(written, dtype=float).ravel()
    with Problems() as problems:
        for index, line in enumerate(lines.tolist()):
            with problems.noting():
                checked_line(line, "written", "The written line", index)
        with problems.noting():
            checked_line(order, "order", "The order")
        standing = np.zeros(len(lines), dtype=bool) if to_stand is None else np.array(to_stand, dtype=bool)
        one_each(standing, len(lines), "to_stand")
    firm, others = lines[standing].sum(), lines[~standing].sum()
    if firm > order + SLACK:
        raise InputError(
            f"The lines to stand add up to {percent(firm)}, which is more than the order of "
            f"{percent(order)}. Let one of them sign down, or raise the order.",
            "to_stand",
        )
    if firm + others < order - SLACK:
        warn(
            f"The written lines add up to {percent(firm + others)}, so {percent(order - firm - others)} of "
            "the layer is short of the order. Each line is signed as written."
        )
    elif others:
        lines[~standing] *= min(max(order - firm, 0) / others, 1)
    return lines
