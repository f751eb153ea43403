"""How well the fits suit the claims, as a table and a chart."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from xlrisk.losses.fitting.fits import Fit
from xlrisk.losses.fitting.sample import Sample
from xlrisk.solution import Axis, Column, Curves, Kind, Section, Series, Table, Value
from xlrisk.wording import amount, counted


def comparison_table(fits: Sequence[Fit], *, model_text: bool = False) -> Table:
    """The last column has the parameters, rounded for a reader, or else each fit's model text."""
    first = fits[0]
    censored = f", {first.censored:,} of them censored at a limit" if first.censored else ""

    def row(one: Fit) -> list[Value]:
        if one.at_edge:
            return [one.title, None, None, None, None, None, "No fit: these claims settle no parameters"]
        parameters = "; ".join(f"{name} {amount(value)}" for name, value in one.parameters.items())
        return [
            one.title,
            one.aic,
            max(round(one.aic - first.aic, 1), 0.0),
            one.distance,
            one.loss.mean,
            float(one.loss.quantile(0.995)),
            one.loss.text if model_text else parameters,
        ]

    return Table(
        "Families compared",
        [
            Column("Family", Kind.TEXT),
            Column("AIC", Kind.NUMBER),
            Column("AIC above best", Kind.NUMBER),
            Column("Tail distance", Kind.NUMBER),
            Column("Mean", Kind.MONEY),
            Column("1 in 200 claims", Kind.MONEY),
            Column("Model" if model_text else "Parameters", Kind.TEXT),
        ],
        [row(one) for one in fits],
        Section.DATA,
        f"Fitted to {counted(first.count, 'claim')} above {amount(first.threshold)}{censored}. Lower is "
        "better for both AIC and the tail distance (right-tail Anderson-Darling). An AIC within 2 of the "
        "best is as good. The mean and the 1 in 200 are of those claims only, before any trend or limit.",
    )


def tail_chart(claims: ArrayLike, fit: Fit, limits: ArrayLike | None = None) -> Curves:
    """The listed and the fitted chance of exceeding each amount, on logarithmic axes."""
    sample = Sample.of(claims, fit.threshold, limits)
    after = sample.survival()
    seen = np.flatnonzero(sample.exact)
    # The largest claims are all shown, and the many small ones thinned.
    seen = seen[::-1][np.unique(np.geomspace(1, len(seen), 120).round().astype(np.intp)) - 1][::-1]
    middles = (after + np.append(1.0, after[:-1]))[seen] / 2
    amounts = np.geomspace(sample.amounts[0], sample.amounts[-1], 80)
    chances = fit.loss.sf(amounts)
    shown = chances > middles.min() / 100
    return Curves(
        "Listed claims against the fit",
        f"The chance that a claim above {amount(fit.threshold)} exceeds each amount. Points above the line "
        "at the right mean that the fit understates large claims.",
        Section.DATA,
        Axis("Claim", Kind.MONEY, log=True),
        Axis("Chance of exceeding", Kind.PROBABILITY, log=True),
        [
            Series("Listed", sample.amounts[seen].tolist(), middles.tolist(), "points"),
            Series(f"{fit.title} fit", amounts[shown].tolist(), chances[shown].tolist()),
        ],
    )
