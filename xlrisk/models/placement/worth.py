"""What cover is worth: each layer's walk-away price, and the safest programme for each spend."""

import math
from dataclasses import replace

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.losses.numerics import binned
from xlrisk.models.placement.offers import Offers
from xlrisk.models.placement.optimum import Judge, Purchase, spend_of
from xlrisk.models.placement.quotes import Quote
from xlrisk.models.placement.years import CoverYears
from xlrisk.models.principles import Wang
from xlrisk.parties import name_key

FIRST_LINE = 0.001
"""A walk-away price is that of a line as small as this."""
_MOST_STEPS = 20
_HIGHEST_SHIFT = 8.0


def walk_away_prices(judge: Judge, offers: Offers, purchase: Purchase, count: int) -> Floats:
    """For the first `count` layers, the premium for 100% at which a first small line neither gains nor loses.

    The rest of the programme is bought afresh from the quotes on the other layers, within the budget. Minimum
    lines are set aside, since they can make a first line cost a whole other one, and firm orders stay.
    """
    firm = offers.prices(purchase.lines)
    quotes = []
    for quote, place in zip(offers.quotes, offers.places, strict=True):
        order = (
            firm[(offers.places == place) & (purchase.lines > 0)].max(initial=0) if offers.one_price else 0
        )
        if not order or quote.premium <= order:
            quotes.append(replace(quote, min_line=0.0, premium=order or quote.premium))
    plain = replace(offers, quotes=quotes, one_price=False)
    hit = judge.years.expected_recoveries > 0
    return np.array([_walk_away(judge, plain, place) if hit[place] else 0.0 for place in range(count)])


def _walk_away(known: Judge, offers: Offers, place: int) -> float:
    # A judge of its own, since an envelope that had met every layer's covers would be slow.
    judge, layer = Judge(known.years, known.charge), offers.layers[place]
    others = [quote for quote in offers.quotes if quote.layer != layer]
    without = judge.best(replace(offers, quotes=others)).cost
    stranger = "?" * (1 + max((len(name_key(name)) for name in offers.capacities), default=0))
    # No price pays that is above the whole cost, so this line always fits the budget.
    line = min(FIRST_LINE, offers.budget / without)

    def gain(price: float) -> float:
        probe = replace(offers, quotes=[Quote(stranger, layer, price), *others])
        return (without - judge.best(probe, (0, line)).cost) / line

    # The gain of so small a line is all but straight in its price, so the secant needs few steps.
    low, at_low = 0.0, gain(0.0)
    price = min(at_low, without)
    for _ in range(_MOST_STEPS):
        if price <= 0 or abs(found := gain(price)) <= 1e-5 * price or found == at_low:
            break
        low, at_low, price = price, found, min(price - found * (price - low) / (found - at_low), without)
        if abs(price - low) <= 1e-4 * price:
            break
    return max(price, 0.0)


def wang_prices(years: CoverYears, gross_cost: float) -> tuple[float, Floats] | None:
    """The shift at which Wang's transform gives the gross years this cost, and each layer's premium by it.

    Years are weighed by their gross loss. A premium, with its reinstatements, meets the weighed recovery.
    None where no shift does, since the cost is no less than the worst year.
    """
    from scipy.optimize import brentq

    amounts, groups = np.unique(years.gross, return_inverse=True)
    chances = binned(groups, years.chances, len(amounts))

    def excess(shift: float) -> float:
        return float(Wang(shift).reweigh(amounts, chances) @ amounts) - gross_cost

    if excess(0.0) >= 0:
        shift = 0.0
    elif excess(_HIGHEST_SHIFT) > 1e-9 * gross_cost:
        shift = float(brentq(excess, 0.0, _HIGHEST_SHIFT, xtol=1e-10))
    else:
        return None
    factors = Wang(shift).reweigh(amounts, chances) / np.where(chances > 0, chances, 1)
    recoveries, reinstatements = np.split((years.chances * factors[groups]) @ years.effects, 2)
    return shift, -recoveries / (1 + reinstatements)


def frontier(years: CoverYears, offers: Offers, return_period: float, points: int) -> list[Purchase]:
    """The programmes with the least TVaR for evenly spaced budgets, from none to all that helps."""
    judge = Judge.of_safety(years, return_period)
    safest = judge.best(replace(offers, budget=math.inf))
    most, lines = spend_of(safest.cover), np.zeros(len(offers.quotes))
    bare = Purchase(lines, offers.cover(lines), gross := judge.cost(offers.cover(lines)), gross)
    budgets = np.linspace(0, most, points)[1:-1] if most else np.empty(0)
    between = [Judge.of_safety(years, return_period).best(replace(offers, budget=each)) for each in budgets]
    found = [bare]
    for purchase in (*between, safest):
        # Minimum lines can leave two budgets with one programme.
        if not np.allclose(purchase.cover, found[-1].cover, rtol=1e-6, atol=0):
            found.append(purchase)
    return found
