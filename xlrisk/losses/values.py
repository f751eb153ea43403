"""Objects that never change, and the checks on the numbers that they are made from."""

import math
import re
from collections.abc import Callable
from typing import Any, Generic, NoReturn, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from xlrisk.arrays import Floats
from xlrisk.errors import InputError, collecting_warnings, warn
from xlrisk.losses.text.syntax import number_text

T = TypeVar("T")

_LARGEST_INPUT = 1e100
_TOTAL_TOLERANCE = 1e-6


class Immutable:
    def _set(self, **fields: Any) -> None:
        self.__dict__.update(fields)

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"A {type(self).__name__} cannot be changed. Make a new one.")


class remembered(Generic[T]):  # named like the decorator it stands in for
    """A cached property that gives its warnings again each time that it is read."""

    def __init__(self, compute: Callable[[Any], T]) -> None:
        self._compute = compute
        self._key = f"_remembered_{compute.__name__}"
        self.__doc__ = compute.__doc__

    def __get__(self, instance: Any, owner: type | None = None) -> T:
        if instance is None:
            return self  # type: ignore[return-value]
        if self._key not in instance.__dict__:
            with collecting_warnings() as messages, np.errstate(all="ignore"):
                instance.__dict__[self._key] = self._compute(instance), messages
        value, messages = instance.__dict__[self._key]
        for message in messages:
            warn(message)
        return value


def spelt(name: str, *parts: str, **arguments: float | str) -> str:
    """Model text for one call."""
    pairs = (f"{key}={v if isinstance(v, str) else number_text(v)}" for key, v in arguments.items())
    return f"{name}({', '.join([*parts, *pairs])})"


def rounded(text: str) -> str:
    """Model text with its fractions cut to six significant figures, for a reader."""

    def shorter(match: re.Match[str]) -> str:
        value = float(match[0])
        return number_text(round(value) if 1e6 <= value < 1e15 else float(f"{value:.6g}"))

    return re.sub(r"\d+\.\d+(e[-+]\d+)?", shorter, text)


def spelt_list(numbers: Floats) -> str:
    return f"[{', '.join(map(number_text, numbers.tolist()))}]"


def between(name: str, value: float, low: float, high: float) -> float:
    """A parameter from `low` to `high`."""
    if not low <= value <= high:
        raise InputError(f"'{name}' is {value:.12g}. It must be from {low:g} to {high:g}.")
    return float(value)


def non_negative(name: str, value: float) -> float:
    if not 0 <= value < math.inf:
        raise InputError(f"'{name}' is {value:.12g}. It must be a finite number, 0 or more.")
    return between(name, value, 0, _LARGEST_INPUT)


def positive(name: str, value: float) -> float:
    if not 0 < value < math.inf:
        raise InputError(f"'{name}' is {value:.12g}. It must be a finite number above 0.")
    return between(name, value, 1 / _LARGEST_INPUT, _LARGEST_INPUT)


def numbers_of(given: ArrayLike, what: str, dimensions: int = 1) -> Floats:
    """An array of floats that is not empty."""
    try:
        numbers = np.array(given, dtype=float, ndmin=1, copy=None)
    except (TypeError, ValueError):
        raise InputError(f"Each {what} must be a number.") from None
    if numbers.ndim != dimensions or not numbers.size:
        shape = "a list" if dimensions == 1 else "a table, with a column for each party,"
        raise InputError(f"Give {shape} with at least one {what}.")
    return numbers


def amounts_of(given: ArrayLike, what: str = "loss", dimensions: int = 1) -> Floats:
    """Numbers that are finite and 0 or more. A refusal's index is the row."""
    numbers = numbers_of(given, what, dimensions)
    if not (numbers.min() >= 0 and numbers.max() <= _LARGEST_INPUT):
        place = tuple(np.argwhere(~((numbers >= 0) & (numbers <= _LARGEST_INPUT)))[0])
        column = f" in column {place[1] + 1}" if dimensions == 2 else ""
        raise InputError(
            f"The {what}{column} is {numbers[place]:.12g}. It must be a finite number, 0 or more.",
            index=int(place[0]),
        )
    return numbers


def shares_of(given: ArrayLike, count: int, what: str = "probability", many: str = "probabilities") -> Floats:
    """`count` numbers that add up to 1, rid of their rounding."""
    shares = amounts_of(given, what)
    if len(shares) != count:
        raise InputError(f"The {many} number {len(shares):,} and the losses {count:,}. Give one for each.")
    total = float(shares.sum())
    if abs(total - 1) > _TOTAL_TOLERANCE:
        cure = "Write 25% or 0.25, not 25." if abs(total - 100) < 0.1 else "Make them add up to 1."
        raise InputError(f"The {many} add up to {total:.10g}. {cure}")
    return shares / total if abs(total - 1) > 1e-14 else shares.copy()


def read_only(array: Floats) -> Floats:
    array.flags.writeable = False
    return array
