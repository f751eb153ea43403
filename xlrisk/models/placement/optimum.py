"""The cheapest purchase, and the bound that proves it cheapest.

HiGHS solves a small programme in which the risk charge is replaced by an envelope beneath it, so its optimum
is a lower bound. The envelope is then made exact at that answer, until its true cost meets the bound.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from xlrisk.arrays import Floats
from xlrisk.errors import AccuracyError
from xlrisk.models.placement.costs import CapitalCharge, RiskCharge
from xlrisk.models.placement.offers import Constraints, Offers
from xlrisk.models.placement.years import CoverYears
from xlrisk.solution import Check

_UNITS = 1e3
"""The gross risk charge is about this in the programme's unit, far above the solver's fixed tolerances."""
_GAP, _INTEGER_GAP = 1e-9, 1e-7
"""Of the gross risk charge."""
_MOST_ROUNDS = 200
_MOST_SECONDS = 120.0
_TIE_BREAK = 1e-4


@dataclass(frozen=True, eq=False)
class Purchase:
    lines: Floats
    """Of each quote."""
    cover: Floats
    cost: float
    bound: float
    """No programme on offer costs less."""


def spend_of(cover: Floats) -> float:
    """The premium, before any reinstatement."""
    return float(cover[len(cover) // 2 :].sum())


class Judge:
    """Costs any cover on these years, and finds the best. Its envelope serves the next question too.

    `thrift` is the weight of the premium in the cost, which is 1 unless only the bad years matter.
    """

    def __init__(self, years: CoverYears, charge: RiskCharge, thrift: float = 1.0) -> None:
        self.years, self.charge = years, charge
        self._weights = np.repeat([0.0, thrift], len(years.layers))
        self._mean = years.mean(years.gross)
        self._scale = max(charge.of(years, years.gross), 1e-2 * self._mean) or 1.0
        self._envelope = charge.envelope(years)
        self._meet(np.zeros(len(self._weights)))

    @classmethod
    def of_safety(cls, years: CoverYears, return_period: float) -> "Judge":
        """One who wants the least TVaR of the net loss, and of equal programmes the cheaper."""
        return cls(years, CapitalCharge(1 - _TIE_BREAK, return_period), _TIE_BREAK)

    def cost(self, cover: Floats) -> float:
        return self._cost(cover, self.years.net(cover))

    def cost_by_year(self, cover: Floats) -> Floats:
        """Amounts whose mean is the cost, and whose spread gives its sampling error."""
        net = self.years.net(cover)
        return self._weights @ cover + net + self.charge.terms(self.years, net)

    def best(self, offers: Offers, forced: tuple[int, float] | None = None) -> Purchase:
        """`forced` is a quote's position, and a line that it must have."""
        rules = offers.constraints()
        least, most, whole = np.zeros(len(rules.most)), np.array(rules.most), np.array(rules.whole)
        if forced:
            least[forced[0]] = most[forced[0]] = forced[1]
        # An integer programme is slow, so the envelope is first tightened with fractions allowed.
        values, cost, bound = self._converged(rules, least, most)
        if whole.any():
            seen: set[tuple[float, ...]] = set()
            cost = math.inf
            while cost - bound > _INTEGER_GAP * self._scale and len(seen) < _MOST_ROUNDS:
                trial, bound = self._solved(rules, least, most, whole)
                choices = trial.round()
                if (key := tuple(choices[whole].tolist())) in seen:
                    break
                seen.add(key)
                trial, found, _ = self._converged(
                    rules, *(np.where(whole, choices, end) for end in (least, most))
                )
                if found < cost:
                    values, cost = trial, found
        lines = offers.tidied(values[: len(offers.quotes)])
        cover = offers.cover(lines)
        return Purchase(lines, cover, self.cost(cover), bound)

    def _cost(self, cover: Floats, net: Floats) -> float:
        return float(self._weights @ cover) + self.years.mean(net) + self.charge.of(self.years, net)

    def _meet(self, cover: Floats) -> float:
        net = self.years.net(cover)
        self._envelope.meet(cover, net)
        return self._cost(cover, net)

    def _converged(self, rules: Constraints, least: Floats, most: Floats) -> tuple[Floats, float, float]:
        """The best variables with none held whole, their cost, and the bound."""
        best, cost, last = least, math.inf, None
        for _ in range(_MOST_ROUNDS):
            values, bound = self._solved(rules, least, most)
            if (found := self._meet(values[rules.cover] * rules.scales)) < cost:
                best, cost = values, found
            # The same answer twice: the solver's tolerances allow no better.
            if cost - bound <= _GAP * self._scale or (
                last is not None and np.abs(values - last).max() < 1e-10
            ):
                break
            last = values
        return best, cost, bound

    def _solved(
        self, rules: Constraints, least: Floats, most: Floats, whole: np.ndarray | None = None
    ) -> tuple[Floats, float]:
        from scipy.optimize import Bounds, LinearConstraint, milp

        unit = self._scale / _UNITS
        cuts, count, size = self._envelope.cuts(unit), len(least), len(rules.cover)
        to_cover = sparse.csr_array((rules.scales, (np.arange(size), rules.cover)), (size, count))
        blocks = [[rules.matrix(), None], [cuts.rows[:, :size] @ to_cover, cuts.rows[:, size:]]]
        floors, ceilings = np.transpose(rules.ranges)
        open_ended = np.full(len(cuts.floors), np.inf)
        result = milp(
            np.append((self._weights + self.years.means) @ to_cover / unit, cuts.costs),
            integrality=None if whole is None else np.pad(whole, (0, len(cuts.costs))),
            bounds=Bounds(np.append(least, cuts.least), np.append(most, np.full(len(cuts.costs), np.inf))),
            constraints=LinearConstraint(
                sparse.block_array(blocks, format="csc"),
                np.append(floors, cuts.floors),
                np.append(ceilings, open_ended),
            ),
            options={"mip_rel_gap": _INTEGER_GAP / 10, "time_limit": _MOST_SECONDS, "presolve": False},
        )
        if not result.success:
            raise AccuracyError(
                "The cheapest programme could not be found. Check that the quotes and the losses are in one "
                "unit, and remove quotes or minimum lines that do not matter.",
                "quotes",
            )
        return result.x[:count], self._mean + unit * (result.fun if whole is None else result.mip_dual_bound)


def checks(judge: Judge, offers: Offers, lines: Floats, bound: float) -> list[Check]:
    """The constraints and the cost, from the lines alone. A cost below the bound would disprove the bound."""
    cover = offers.cover(lines)
    gross = judge.cost(0 * cover)
    return [
        *(Check(name, breach, 1e-6) for name, breach in offers.breaches(lines).items()),
        Check(
            "The total cost meets a lower bound for every programme",
            (judge.cost(cover) - bound) / (gross or 1),
            1e-6,
        ),
    ]
