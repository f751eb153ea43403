"""The least that a member pays: the bounds A of (2.2), and those of the business pool in (2.9)."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from xlrisk.arrays import Floats
from xlrisk.errors import Problems
from xlrisk.models.attitudes import Attitude
from xlrisk.models.fairporex.feasibility import InfeasibleError
from xlrisk.parties import checked, one_each
from xlrisk.wording import amount


def business_floors(incomes: ArrayLike) -> Floats:
    """Where premiums are pooled too, no member takes out more than all of them, and so none of the reserves.

    The paper bounds the payment less the member's own premium income by minus the pool's.
    """
    own = np.atleast_1d(checked(incomes, "incomes", "The premium income", zero=True))
    return own - own.sum()


def checked_floors(
    floors: Sequence[float | None] | Floats, attitudes: Sequence[Attitude], caps: Floats
) -> Floats | None:
    """None if they are all 0."""
    one_each(floors, len(attitudes), "floors")
    least = np.array([0.0 if floor is None else floor for floor in floors], dtype=float)
    with Problems() as problems:
        for index, (floor, attitude) in enumerate(zip(least.tolist(), attitudes, strict=True)):
            most = min(caps[index], attitude.ceiling)
            if not math.isfinite(floor):
                problems.add(
                    "The floor is not a finite number. Enter one, or leave it blank.", "floors", index
                )
            elif floor and floor >= most:
                reason = f"The floor of {amount(floor)} must be below the cap or wealth of {amount(most)}."
                problems.add(f"{reason} Lower it.", "floors", index)
            elif floor <= attitude.floor:
                reason = (
                    f"A quadratic utility gains nothing from receiving {amount(-attitude.floor)} or more."
                )
                problems.add(f"{reason} Raise the floor.", "floors", index)
    return least if least.any() else None


def require_room(names: Sequence[str], floors: Floats, premiums: Floats) -> None:
    """Refuse a floor that is worth the member's whole premium by itself."""
    for index in np.flatnonzero((floors >= premiums) & (floors > 0))[:1].tolist():
        raise InfeasibleError(
            f"No fair pool exists. The floor of {names[index]} is {amount(floors[index])}, and its premium "
            f"is only {amount(premiums[index])}. Lower the floor to below the premium.",
            "floors",
            index,
        )
