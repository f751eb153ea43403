"""A minimum capital moves ruin up from 0 and changes nothing else: V(S, Z) becomes V(S - M, Z - M)."""

import numpy as np
from numpy.typing import ArrayLike

from xlrisk.arrays import Floats
from xlrisk.losses import Loss
from xlrisk.models.dividend.company import Company, above_minimum
from xlrisk.models.dividend.valuation import Estimate, FirstDividend, Valuation
from xlrisk.solution import Check


class AboveMinimum(Valuation):
    """The valuation of the `free` capital, asked and answered in whole amounts of capital."""

    def __init__(self, company: Company, barrier: float, free: Valuation) -> None:
        super().__init__(company, barrier)
        self.free, self.exact, self.tolerance = free, free.exact, free.tolerance
        self._minimum = company.minimum

    def value(self, capitals: ArrayLike) -> Estimate:
        return self.free.value(np.asarray(capitals, dtype=float) - self._minimum)

    def after(self, funds: float, loss: Loss, share: float = 1.0) -> Estimate:
        return self.free.after(funds - self._minimum, loss, share)

    def sketch(self, capitals: Floats) -> Floats:
        return self.free.sketch(capitals - self._minimum)

    def jumps(self) -> tuple[Floats, Floats]:
        places, sizes = self.free.jumps()
        return places + self._minimum, sizes

    def edges(self) -> Floats:
        return self.free.edges() + self._minimum

    def checks(self, capital: float) -> list[Check]:
        return self.free.checks(capital - self._minimum)

    def _lifetime(self, capital: float) -> Estimate:
        return self.free.lifetime(self._free(capital))

    def _ruin(self, capital: float, horizon: int) -> Estimate:
        return self.free.ruin(self._free(capital), horizon)

    def _first_worth(self, capitals: Floats) -> Estimate:
        return self.free.first_worth(np.minimum(capitals - self._minimum, self.free.barrier))

    def _first_dividend(self, capital: float, horizon: int) -> FirstDividend:
        return self.free.first_dividend(self._free(capital), horizon)

    def _free(self, capital: float) -> float:
        return min(float(above_minimum(capital, "capital", self.company.minimum)), self.free.barrier)
