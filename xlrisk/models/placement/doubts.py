"""Warnings of inputs that are valid, but that the buyer should look at again before it signs."""

import math
from collections import Counter

import numpy as np

from xlrisk.errors import caution, warn
from xlrisk.models.placement.case import PlacementCase
from xlrisk.models.placement.quotes import limit_of, reinsurers_of
from xlrisk.parties import name_key
from xlrisk.treaty.briefs import NO_LARGER_LOSS
from xlrisk.wording import amount, counted, listed, nearest

_FEW_TAIL_YEARS = 20
_FEW_HITS = 30
_FEW_YEARS = "The figures for a bad year rest on few such years, and are uncertain."


def warn_of_inputs(deal: PlacementCase) -> None:
    """Those that need no solving."""
    deal.warn_of_compound()
    quotes, exposure, layers = deal.quotes, deal.claim_exposure, deal.offers.layers
    names = reinsurers_of(quotes)[0]
    for name, capacity in deal.capacities.items():
        own = [quote for quote in quotes if name_key(quote.reinsurer) == name_key(name)]
        if not own:
            guess = f" Did you mean {meant}?" if (meant := nearest(name, names)) else ""
            warn(f"{name} has a capacity but no quote, so that capacity limits nobody.{guess}")
        if shut := [
            each.name
            for each in own
            if each.min_line and each.min_line * limit_of(each.layer) > capacity * (1 + 1e-9)
        ]:
            warn(f"The minimum line of {listed(shut)} is more than its capacity, so it cannot be taken up.")
    counts = Counter((name_key(quote.reinsurer), quote.layer) for quote in quotes)
    if twice := dict.fromkeys(
        each.name for each in quotes if counts[name_key(each.reinsurer), each.layer] > 1
    ):
        warn(
            f"{listed(list(twice))} is quoted more than once, and its lines may add up. Remove any old quote."
        )
    if deal.uncounted and not deal.aggregate:
        warn(
            caution(
                "Expected claims is not given, so each year has exactly one loss. If the losses are single "
                "claims, enter Expected claims. If they are yearly totals, set Basis to aggregate.",
                "Each year is taken to have exactly one loss.",
                grave=True,
            )
        )
    history = deal.losses.history
    if history and history.simulated and deal.sample_size and not deal.losses.fitted:
        warn(
            caution(
                "The listed years are not used as they stand, since their number of losses is changed. New "
                "years are simulated from their losses, which forgets which fell together.",
                "The years were simulated afresh from the listed losses, and not taken as listed.",
            )
        )
    if deal.yearly_losses and math.isfinite(deal.outcome_limit):
        warn(caution("The policy limit is applied to the year's total, since the losses are yearly."))
    if math.isinf(exposure.loss.variance):
        warn(
            caution(
                "The losses have an infinite variance, so simulated years understate their tail, and the "
                "stated sampling error too. Set a policy limit.",
                "The losses have no limit and a very heavy tail, so bad years may be far worse than shown.",
                grave=True,
            )
        )
    if deal.exposure.expected_claims is not None:
        names = [
            layer.name
            for layer in layers
            if layer.reinstatements is None and layer.annual_limit is None and layer.limit < math.inf
        ]
        if free := listed(list(dict.fromkeys(names))):
            warn(
                caution(
                    f"Reinstatements on {free} are taken as free and unlimited. If "
                    "they are not, enter them, as in 1@100%.",
                    f"Reinstatements on {free} are taken as free and unlimited.",
                )
            )


def warn_of_years(deal: PlacementCase) -> None:
    """Those that show once the quotes are laid on the years."""
    years, offers, period = deal.years, deal.offers, deal.return_period
    count = deal.year_count
    if count and count < period:
        warn(
            caution(
                f"There are only {counted(round(count), 'year')}, so the 1-in-{period:,.6g} year is taken to "
                "be the worst of them. Give more years, or a Fit, to allow for a worse one.",
                f"The 1-in-{period:,.6g} year is taken to be the worst of only "
                f"{counted(round(count), 'year')}.",
                grave=True,
            )
        )
    elif count and count < _FEW_TAIL_YEARS * period:
        cure = "Enter more Years to simulate." if deal.sample_size else "Give more years if you can."
        warn(
            caution(
                f"The 1-in-{period:,.6g} figures rest on the worst {counted(int(count / period), 'year')}. "
                f"{cure}",
                _FEW_YEARS,
            )
        )
    if deal.simulated_years and not deal.sample_size:
        warn("Years to simulate is not used, since the listed outcomes are used exactly.")
    hits = dict(zip(deal.quoted_layers, np.diff(years.effects.indptr).tolist(), strict=False))
    if never := [layer.name for layer, hit in hits.items() if not hit]:
        warn(
            caution(
                f"No year recovers anything from {listed(never)}, so that cover is valued at nothing. Check "
                "that the quotes and the losses are in one unit, and that the losses have a tail so high.",
                NO_LARGER_LOSS
                if deal.losses.listed and not deal.losses.fitted
                else f"No modelled year reaches {listed(never)}, so that cover is valued at nothing.",
            )
        )
    if deal.sample_size and (rare := [layer.name for layer, hit in hits.items() if 0 < hit < _FEW_HITS]):
        warn(
            caution(
                f"Under {_FEW_HITS} of the simulated years reach {listed(rare)}. Enter more Years to "
                "simulate.",
                f"Few modelled years reach {listed(rare)}, so the worth of that cover is uncertain.",
            )
        )
    largest = deal.claim_exposure.loss.highest
    tops = [layer.attachment + layer.limit for layer, hit in hits.items() if hit]
    if deal.losses.listed and not deal.aggregate and largest < min(max(tops, default=0), deal.outcome_limit):
        warn(
            caution(
                f"No listed loss is above {amount(largest)}, so the cover above that is valued at nothing. "
                "Fit a tail (Fit and Threshold) if a larger loss is possible.",
                NO_LARGER_LOSS,
            )
        )
    fair = (years.expected_recoveries / (1 + years.expected_reinstatements))[offers.places]
    if cheap := [
        each.name for each, least in zip(deal.quotes, fair, strict=True) if each.premium < 0.98 * least
    ]:
        warn(
            caution(
                f"The price of {listed(cheap, most=4)} is below its expected recovery. Reinsurers seldom "
                "quote so: check the price and its unit, and whether the losses are overstated.",
                "Some quotes are below the losses that they are expected to pay. The losses may be "
                "overstated.",
            )
        )
    if deal.risk_load:
        ratio = deal.charge.of(years, years.gross) / (years.mean(years.gross) or 1)
        if years.variance(years.gross) and not 1e-5 < ratio < 100:
            warn(
                caution(
                    f"The risk load charges {amount(ratio)} times the expected loss for the gross risk. It "
                    "is per unit of money: 0.3 per million is 3E-07.",
                    "The charge for risk is out of all proportion to the losses.",
                    grave=True,
                )
            )
