"""A family, or a tail, fitted to a listing, with the evidence that a proposal shows for it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.errors import InputError, collecting_warnings, warn
from xlrisk.experience.listing import Listing
from xlrisk.experience.reading import Reading
from xlrisk.losses import LossData
from xlrisk.losses.fitting import Fit, compare, comparison_table, fit, tail_chart, with_fitted_tail
from xlrisk.solution import Figure, Kind, Section
from xlrisk.wording import amount

_TAIL_FAMILY = "gpd"
_CLEARLY_BETTER = 10  # points of AIC
_MOST_RANKED = 50_000


def fitted_sizes(listing: Listing, reading: Reading) -> LossData:
    """The listed losses up to the threshold, and the fitted family above it."""
    claims, threshold = listing.amounts[:, 0], reading.threshold
    if threshold is None:
        threshold = listing.complete_from
    elif threshold < listing.complete_from:
        raise InputError(
            f"The threshold is below the reporting threshold of {amount(listing.complete_from)}. Raise "
            "it, or clear the cell.",
            reading.place("threshold"),
        )
    censored = False if listing.censored is None else listing.censored & (claims > 0)
    limits = np.where(censored, claims, np.inf)
    costly = claims > 0  # a loss of 0 stays as listed, and is no part of any fit
    with _placed(reading):
        tail = fit(claims[costly], reading.fit or _TAIL_FAMILY, threshold, limits[costly])
        loss = with_fitted_tail(claims, tail, limits)

    def resample(rng: np.random.Generator) -> LossData:
        drawn = rng.integers(len(claims), size=len(claims))
        with collecting_warnings():  # what a sample gives cause for says nothing of the listing
            again = fit(claims[drawn], tail.family, threshold, limits[drawn])
            return LossData(with_fitted_tail(claims[drawn], again, limits[drawn]))

    return LossData(
        loss,
        resample=resample,
        facts=_facts(tail),
        tables=[
            ("fits", replace(comparison_table(_ranked(claims, tail, limits, reading)), section=Section.DATA))
        ],
        charts=[tail_chart(claims, tail, limits)],
    )


@contextmanager
def _placed(reading: Reading) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        problem = error.problems[0]
        by_threshold = reading.fit is None or (problem.argument != "family" and reading.threshold)
        raise type(problem)(problem.reason, reading.place("threshold" if by_threshold else "fit")) from None


def _ranked(claims: Floats, tail: Fit, limits: Floats, reading: Reading) -> list[Fit]:
    if tail.count > _MOST_RANKED:
        return [tail]
    with collecting_warnings():  # the faults of families that were not chosen are no concern of the deal
        fits = compare(claims, tail.threshold, limits)
    if tail.aic - fits[0].aic > _CLEARLY_BETTER:
        warn(
            f"{reading.place('fit')}: {fits[0].title} fits the losses clearly better than {tail.title}, by "
            f"{tail.aic - fits[0].aic:,.0f} points of AIC. See the table of families, and the chart of "
            "the fit."
        )
    return fits


def _facts(tail: Fit) -> list[Figure]:
    above = f"above {amount(tail.threshold)}; losses up to that count as listed" if tail.threshold else ""
    return [
        Figure(
            "Fitted family",
            tail.title,
            Kind.TEXT,
            "no fit: taken at the edge of its range" if tail.at_edge else "by maximum likelihood",
        ),
        Figure("Losses fitted", tail.count, Kind.COUNT, above),
        *([Figure("Censored at their limit", tail.censored, Kind.COUNT)] if tail.censored else []),
        *(
            Figure(f"Fitted {name}", value, Kind.NUMBER)
            for name, value in tail.parameters.items()
            if name != "threshold" and not tail.at_edge
        ),
    ]
