"""Quotes for a buyer's losses: the inputs, checked, and the purchase that follows from them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.errors import InputError, Problems, caution, warn
from xlrisk.experience.modelled import claims_in
from xlrisk.losses import Discrete, LossData
from xlrisk.losses.history import History
from xlrisk.losses.numerics import binned
from xlrisk.models.insured import InsuredLosses
from xlrisk.models.placement.costs import CapitalCharge, RiskCharge, VarianceCharge
from xlrisk.models.placement.offers import Offers
from xlrisk.models.placement.optimum import Judge, Purchase, checks
from xlrisk.models.placement.quotes import Quote, limit_of
from xlrisk.models.placement.years import CoverYears, simulated, single_claims, single_losses
from xlrisk.parties import checked, name_key
from xlrisk.solution import Check, enforce
from xlrisk.treaty.annual import AnnualLayer
from xlrisk.treaty.expiring import ceded_shares, layer_terms, premiums_paid
from xlrisk.treaty.exposure import Exposure
from xlrisk.treaty.layers import LayerTable
from xlrisk.wording import amount, percent

USUAL_YEARS, _FEWEST_YEARS, _MOST_YEARS = 200_000, 1_000, 5_000_000
_USUAL_DRAWS, _MOST_DRAWS = 1e7, 3e8
_MOST_QUOTES, _MOST_LAYERS = 500, 60


@dataclass(frozen=True, eq=False)
class PlacementCase(InsuredLosses):
    """Which of the quotes to take up, by the `cost_of_capital` or else by a `risk_load` on the variance.

    Capital is the net year's TVaR at `return_period`, less its mean. `budget` caps the premium before any
    reinstatement, and `capacities` the limit that each reinsurer writes in all. The losses are as
    `InsuredLosses` has them, except that with no count a year has one loss, and a compound is its claims.
    """

    quotes: Sequence[Quote]
    losses: LossData
    cost_of_capital: float | None = None
    _: KW_ONLY
    risk_load: float | None = None
    return_period: float = 200.0
    budget: float = math.inf
    one_price: bool = False
    capacities: Mapping[str, float] = field(default_factory=dict)
    expected_claims: float | None = None
    variance_to_mean: float | None = None
    policy_limit: float = math.inf
    aggregate: bool = False
    trend: float = 0.0
    simulated_years: float | None = None
    seed: float = 0
    buyer: str | None = None
    """Its name, for the tables and to find it among the parties of `expiring`."""
    expiring: LayerTable | None = None
    claims: Sequence[tuple[str, float]] = ()
    """One year's actual claims to settle, in order, each a reference and an amount."""

    def __post_init__(self) -> None:
        if self.uncounted and not self.aggregate and (claims := claims_in([self.losses.total])):
            object.__setattr__(self, "losses", claims)
        with Problems() as problems:
            self._check_losses(problems)
            self._check_charge(problems)
            self._check_market(problems)
            self._check_simulation(problems)
        self._check_tail()

    def _check_charge(self, problems: Problems) -> None:
        rate = self.cost_of_capital
        if rate is None and self.risk_load is None:
            problems.add("Enter the Cost of capital, such as 10%, or else a Risk load.", "cost_of_capital")
        elif rate is not None and self.risk_load is not None:
            problems.add("There is a Cost of capital and also a Risk load. Clear either.", "risk_load")
        elif rate is not None and 1 <= rate < math.inf:
            reason = f"The cost of capital is {percent(rate)}. For {rate:g}%, type the % sign."
            problems.add(reason, "cost_of_capital")
        elif rate is not None:
            with problems.noting():
                checked(rate, "cost_of_capital", "The cost of capital")
        elif self.risk_load is not None:
            with problems.noting():
                checked(self.risk_load, "risk_load", "The risk load")
        if not 2 <= self.return_period <= 1e5:
            problems.add(
                f"The return period is {self.return_period:g}. Enter the years, from 2 to 100,000: 200 for "
                "1 in 200.",
                "return_period",
            )

    def _check_market(self, problems: Problems) -> None:
        layers = {quote.layer for quote in self.quotes}
        if not self.quotes:
            problems.add("There are no quotes. Give at least one.", "quotes")
        if len(self.quotes) > _MOST_QUOTES or len(layers) > _MOST_LAYERS:
            problems.add(
                f"There are {len(self.quotes):,} quotes on {len(layers):,} layers, and xlrisk takes up to "
                f"{_MOST_QUOTES} on {_MOST_LAYERS}. Remove those that you would not buy.",
                "quotes",
            )
        unlimited = {name_key(each.reinsurer) for each in self.quotes if math.isinf(limit_of(each.layer))}
        for index, (name, capacity) in enumerate(self.capacities.items()):
            with problems.noting("capacities", index):
                checked(capacity, None, "The capacity", unlimited=True)
                if capacity < math.inf and name_key(name) in unlimited:
                    raise InputError(
                        f"{name} quotes a layer with no limit, which no capacity can hold. Clear the "
                        "capacity, or give that layer a limit."
                    )
        with problems.noting():
            checked(self.budget, "budget", "The budget", unlimited=True)
            offered = (quote for quote in self.quotes if quote.max_line)
            least = min(offered, key=lambda quote: quote.min_line * quote.premium, default=None)
            if least and least.min_line * least.premium > self.budget * (1 + 1e-9):
                raise InputError(
                    f"No minimum line fits a budget of {amount(self.budget)}. The cheapest is "
                    f"{percent(least.min_line)} from {least.name}, at "
                    f"{amount(least.min_line * least.premium)}. Raise the budget, and check its unit.",
                    "budget",
                )

    def _check_simulation(self, problems: Problems) -> None:
        years = self.simulated_years
        if years is not None and not (_FEWEST_YEARS <= years <= _MOST_YEARS and years % 1 == 0):
            reason = f"Enter a whole number of years from {_FEWEST_YEARS:,} to {_MOST_YEARS:,}."
            problems.add(reason, "simulated_years")
        if not (0 <= self.seed < 1e15 and self.seed % 1 == 0):
            problems.add("The seed must be a whole number of 0 or more.", "seed")
        if self.uncounted and not self.aggregate and self.variance_to_mean:
            problems.add("A variance to mean needs the expected claims too. Give them.", "expected_claims")

    def _check_tail(self) -> None:
        loss = self.claim_exposure.loss
        if math.isinf(loss.variance if self.risk_load else loss.mean):
            raise InputError(
                f"The losses have an infinite {'variance' if self.risk_load else 'mean'}, so every "
                "programme's cost is infinite. Set a policy limit.",
                "policy_limit",
            )

    @cached_property
    def claim_exposure(self) -> Exposure:
        """The insured claims and their count. With no count, a year has exactly one."""
        claims = super().claim_exposure
        return Exposure(claims.loss) if self.uncounted else claims

    @property
    def charge(self) -> RiskCharge:
        return self.charge_times(1.0)

    def charge_times(self, factor: float) -> RiskCharge:
        """With the cost of capital or the risk load multiplied by `factor`."""
        if self.cost_of_capital is None:
            return VarianceCharge(factor * (self.risk_load or 0.0))
        rate = factor * self.cost_of_capital
        return CapitalCharge(rate / (1 + rate), self.return_period)

    @cached_property
    def quoted_layers(self) -> list[AnnualLayer]:
        """Each once, from the lowest."""
        layers = dict.fromkeys(quote.layer for quote in self.quotes)
        return sorted(layers, key=lambda layer: (layer.attachment, layer.limit))

    @cached_property
    def expiring_layers(self) -> list[tuple[AnnualLayer, float, float]] | None:
        """Each expiring layer that was ceded, with the share ceded and its premium."""
        if self.expiring is None:
            return None
        ceded = ceded_shares(self.expiring, self.buyer)
        paid = premiums_paid(self.expiring, ceded) if ceded.any() else 0 * ceded
        if paid is None:
            warn(
                caution(
                    "The expiring programme is not compared. Give each of its layers a Premium on Expiring.",
                    "The expiring premiums are not all known, and are not compared.",
                )
            )
            return None
        return [row for row in zip(layer_terms(self.expiring), ceded, paid, strict=True) if row[1]]

    @cached_property
    def offers(self) -> Offers:
        """Its layers are the quoted ones, and then any others of the expiring programme."""
        layers = dict.fromkeys([*self.quoted_layers, *(row[0] for row in self.expiring_layers or ())])
        return Offers(list(layers), self.quotes, self.capacities, self.budget, self.one_price)

    @cached_property
    def expiring_cover(self) -> Floats | None:
        if self.expiring_layers is None:
            return None
        cover = np.zeros((2, len(self.offers.layers)))
        for layer, share, premium in self.expiring_layers:
            cover[:, self.offers.layers.index(layer)] = share, premium
        return cover.ravel()

    @property
    def year_table(self) -> History | None:
        """The listed years, where they are used as they stand.

        A model's simulated years are. A few calendar years are not, since a 1-in-200 year is more than the
        worst of them, unless each is one row and so has nothing to be drawn again in other combinations.
        """
        history, losses = self.losses.history, self.losses
        changed = self.expected_claims is not None or self.variance_to_mean is not None
        if history is None or losses.fitted or history.volumes or changed or self.aggregate or self.uncounted:
            return None
        one_each = len(history.years) == len(np.unique(history.years)) == history.count
        return history if history.simulated or one_each else None

    @cached_property
    def sample_size(self) -> int | None:
        """How many years are simulated. None where every outcome is used exactly."""
        exposure = self.exposure
        if self.year_table or (exposure.expected_claims is None and isinstance(exposure.loss, Discrete)):
            return None
        singles = single_claims(exposure, self.offers.layers)[1]
        usual = min(max(round(_USUAL_DRAWS / max(singles, 1), -4), 20_000), USUAL_YEARS)
        years = int(self.simulated_years or usual)
        if years * singles > _MOST_DRAWS:
            raise InputError(
                f"About {amount(singles)} claims a year reach the layers, which is too many to simulate for "
                f"{years:,} years. Enter fewer Years to simulate, and check the unit of the quotes.",
                "simulated_years",
            )
        return years

    @property
    def year_count(self) -> float | None:
        """How many years were simulated or listed. None for the outcomes of a distribution."""
        if self.sample_size:
            return self.sample_size
        history = self.losses.history
        return history.count if history and not self.losses.fitted else None

    def sample(self, number: int) -> CoverYears:
        """Seeded years. Sample 0 is the one that is solved on, and the others are independent of it."""
        assert self.sample_size
        rng = np.random.default_rng([int(self.seed), number])
        return simulated(self.exposure, self.offers.layers, self.sample_size, rng)

    @cached_property
    def years(self) -> CoverYears:
        if self.sample_size:
            return self.sample(0)
        history, layers = self.year_table, self.offers.layers
        if history is None:
            return single_losses(layers, *self.exposure.loss.atoms())
        amounts = np.minimum(history.amounts.sum(axis=1) * (1 + self.trend), self.outcome_limit)
        chances = history.chances_with_free()
        gross = binned(history.years, amounts, len(chances))
        return CoverYears.of(layers, [(gross, history.years, amounts)], chances)

    @cached_property
    def judge(self) -> Judge:
        """What puts a cost on any cover, on these years."""
        return Judge(self.years, self.charge)

    @cached_property
    def optimum(self) -> tuple[Purchase, list[Check]]:
        """The cheapest purchase, and the checks that it passed."""
        found = self.judge.best(self.offers)
        found = replace(found, lines=self.offers.signed(found.lines))
        passed = checks(self.judge, self.offers, found.lines, found.bound)
        enforce(passed)
        return found, passed

    @property
    def purchase(self) -> Purchase:
        return self.optimum[0]
