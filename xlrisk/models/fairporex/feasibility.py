"""Whether caps and wealths leave room for a fair pool, and if not, why."""

import math
from collections.abc import Sequence

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.errors import InputError
from xlrisk.losses import Loss
from xlrisk.models.fairporex.members import Members
from xlrisk.wording import amount, listed

_ROUNDING = 1e-13


class InfeasibleError(InputError):
    """No sharing of the loss is fair and within the members' caps and wealths."""


def require_feasible(
    members: Members, names: Sequence[str], places: np.ndarray, premiums: Floats, loss: Loss, priced: Loss
) -> None:
    """Refuse a pool that cannot be fair. `names` are the paying members', and `places` their positions.

    A group can pay at most min(X, its capacity), so that must be worth the group's premiums. This is also
    enough, and since the worth is concave in the capacity, only the groups that come first by premium over
    capacity need testing.
    """
    capacities, start = members.capacities - members.floors, float(members.floors.sum())
    premiums = premiums - members.floors
    if start > loss.lowest * (1 + _ROUNDING):
        raise InfeasibleError(
            f"No fair pool exists. The floors add up to {amount(start)}, but the pool's loss can be as low "
            f"as {amount(loss.lowest)}, and the members pay no more than the loss. Lower the floors.",
            "floors",
        )
    if np.isinf(capacities).all():
        return
    wealthy = np.isinf(members.caps)
    require_cover(members, loss.highest)
    order = np.argsort(capacities / premiums, kind="stable")
    room = capacities[order].cumsum()[:-1]
    room = room[room + start <= priced.highest] if math.isfinite(priced.highest) else room[np.isfinite(room)]
    if not len(room):
        return
    most, due = priced.layer_moment(start, room + start), premiums[order].cumsum()[: len(room)]
    # A member must stay short of its whole wealth, so a group with one needs some room to spare.
    margin = np.where(np.logical_or.accumulate(wealthy[order])[: len(room)], -_ROUNDING, _ROUNDING)
    rest = premiums[order][:0:-1].cumsum()[::-1][: len(room)]
    slack = np.where(due < rest, most - due, rest - priced.excess(room + start))
    for last in np.flatnonzero(slack < -margin * np.minimum(due, rest))[:1]:
        group = order[: last + 1]
        who, bound = listed([names[i] for i in group]), _bounds(wealthy[group])
        claim = f"{who} must pay" if last == 0 else f"{who} must between them pay"
        claim = f"Counting from the floors, {claim}" if members.floors.any() else claim
        raise InfeasibleError(
            f"No fair pool exists. {claim} losses worth a premium of {amount(due[last])}, but with "
            f"{_some(bound)} of {amount(room[last])}, even the first {amount(room[last])} of every loss is "
            f"worth only {amount(most[last])}, which is {amount(abs(slack[last]))} short. Raise the {bound}, "
            "or lower the premium.",
            "tolerances" if wealthy[group[0]] else "caps",
            int(places[group[0]]),
        )


def require_cover(members: Members, highest: float) -> None:
    """Refuse members who cannot pay the largest loss between them."""
    capacity, wealthy = members.capacities.sum(), np.isinf(members.caps)
    if math.isinf(capacity):
        return
    if capacity <= highest if wealthy.any() else capacity < highest * (1 - _ROUNDING):
        largest = "has no upper limit" if math.isinf(highest) else f"can reach {amount(highest)}"
        spare = ", and nobody can pay its whole wealth" if wealthy.any() else ""
        raise InfeasibleError(
            f"No fair pool exists. The pool's loss {largest}, but the paying members have "
            f"{_some(_bounds(wealthy))} of only {amount(capacity)} in all{spare}. Raise the "
            f"{_bounds(wealthy)}, or limit the loss, as in limit(loss, at=...).",
            "tolerances" if wealthy.all() else "caps",
        )


def _some(bounds: str) -> str:
    return "a cap" if bounds == "cap" else bounds


def _bounds(wealthy: np.ndarray) -> str:
    if wealthy.any():
        return "wealth" if wealthy.all() else "caps and wealth"
    return "cap" if len(wealthy) == 1 else "caps"
