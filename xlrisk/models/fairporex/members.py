"""The paying members' attitudes and bounds, evaluated for all of them at once."""

from collections.abc import Callable, Sequence

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.models.attitudes import Attitude

_EXPONENTS = (-200.0, 500.0)  # far beyond any loss, but clear of slow underflow and of overflow


class Members:
    """Arrays have a column for each member. A member's *strain* is ln(v'(y) / v'(0)) at its payment y.

    Every attitude with model text has a risk tolerance that is linear in the payment,
    `tolerance + cautiousness * y`, so one formula serves them all. Any other is asked on its own.
    """

    def __init__(self, attitudes: Sequence[Attitude], caps: Floats, floors: Floats | None = None) -> None:
        self.attitudes = tuple(attitudes)
        self.others = [i for i, attitude in enumerate(attitudes) if attitude.cautiousness is None]
        self.tolerance = np.array([attitude.tolerance_at(0.0) for attitude in attitudes])
        self.cautiousness = np.array([attitude.cautiousness or 0.0 for attitude in attitudes])
        self.curved = bool(self.cautiousness.any())
        self.linear = not self.others and bool((self.cautiousness == self.cautiousness[0]).all())
        """Whether shares are constant within each layer."""
        ceilings = np.array([attitude.ceiling for attitude in attitudes])
        self.caps = np.where(caps < ceilings, caps, np.inf)
        """The caps that can be reached. Wealth is only ever approached."""
        self.capacities = np.minimum(caps, ceilings)
        self.floors = np.zeros(len(caps)) if floors is None else floors
        self.lowest = np.zeros(len(caps)) if floors is None else self.strains(floors)
        self.highest = self.strains(self.caps)

    def __len__(self) -> int:
        return len(self.attitudes)

    def payments(self, strains: Floats) -> Floats:
        paid = self.tolerance * self._per_curve(strains, lambda z: np.expm1(z.clip(*_EXPONENTS)))
        for i in self.others:
            paid[..., i] = self.attitudes[i].payment(strains[..., i])
        return paid

    def tolerances(self, strains: Floats, payments: Floats) -> Floats:
        """The slope of `payments`, from the strain since near its wealth a payment has no digits left."""
        slopes = self.tolerance * np.exp((self.cautiousness * strains).clip(*_EXPONENTS))
        for i in self.others:
            slopes[..., i] = self.attitudes[i].tolerance_at(payments[..., i])
        return slopes

    def strains(self, payments: Floats) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            strains = self._per_curve(payments / self.tolerance, lambda z: np.log1p(np.maximum(z, -1)))
        for i in self.others:
            strains[..., i] = self.attitudes[i].log_marginal(payments[..., i])
        return strains

    def _per_curve(self, values: Floats, bend: Callable[[Floats], Floats]) -> Floats:
        """bend(c * value) / c for the cautiousness c, which is the value itself where c is 0."""
        if not self.curved:
            return values
        flat = self.cautiousness == 0
        curve = np.where(flat, 1.0, self.cautiousness)
        return np.where(flat, values, bend(curve * values) / curve)
