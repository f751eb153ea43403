"""Lists with an item for each party: their names, and their numbers."""

import math
from collections.abc import Sequence, Sized

import numpy as np
from numpy.typing import ArrayLike

from xlrisk.arrays import Floats
from xlrisk.errors import InputError, Problems
from xlrisk.wording import counted


def one_each(values: Sized, count: int, argument: str) -> None:
    """Refuse a list that does not have an item for each of `count` parties."""
    if len(values) != count:
        raise InputError(
            f"There {'is' if count == 1 else 'are'} {counted(count, 'party', 'parties')} but "
            f"{counted(len(values), 'value')}. Give one for each party.",
            argument,
        )


def party_names(names: Sequence[str] | None, count: int, role: str) -> tuple[str, ...]:
    """The names as given, which must differ, or else "Member 1", "Member 2" and so on."""
    if names is None:
        return tuple(f"{role} {number}" for number in range(1, count + 1))
    one_each(names, count, "names")
    seen: set[str] = set()
    with Problems() as problems:
        for index, name in enumerate(names):
            if not name.strip():
                problems.add("The name is blank. Give every party a name.", "names", index)
            elif name_key(name) in seen:
                problems.add(f"'{name}' is named twice. Give every party its own name.", "names", index)
            seen.add(name_key(name))
    return tuple(names)


def name_key(name: str) -> str:
    """What two spellings of one party's name have in common."""
    return " ".join(name.split()).casefold()


def checked(
    values: ArrayLike, argument: str | None, what: str, *, zero: bool = False, unlimited: bool = False
) -> Floats:
    """A number or a list as an array, refusing each item that is not finite and above 0.

    `what` names an item in the message. `zero` and `unlimited` let 0 and infinity pass.
    """
    array = np.array(values, dtype=float)
    good = ((array >= 0) if zero else (array > 0)) & (unlimited | np.isfinite(array))
    with Problems() as problems:
        for index in np.flatnonzero(~good)[:50]:
            value = float(array.flat[index])
            state = f"{value:.12g}" if math.isfinite(value) else "not a finite number"
            cure = "a number of 0 or more" if zero else "a number above 0"
            problems.add(f"{what} is {state}. Enter {cure}.", argument, int(index) if array.ndim else None)
    return array
