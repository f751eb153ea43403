"""Loss distributions: severities, counts, their sums and compounds, and the text that describes them.

`base.Loss` says what every one can do. `families` has the named ones, `derived` and `sums` make new ones from
them, and `text` reads them from a cell. Fitting is in `xlrisk.losses.fitting`, and event loss tables are in
`xlrisk.losses.events`.
"""

from xlrisk.losses.base import Loss
from xlrisk.losses.data import LossData
from xlrisk.losses.derived import tilting as tilting  # it supplies the tilt of any family
from xlrisk.losses.derived.mixture import mix
from xlrisk.losses.derived.payments import piecewise
from xlrisk.losses.derived.transforms import above, layer, limit, scale
from xlrisk.losses.families.counts import Binomial, Count, NegativeBinomial, Poisson, claim_count
from xlrisk.losses.families.discrete import Discrete
from xlrisk.losses.families.pareto import Exponential, GeneralisedPareto, Pareto, Pareto1
from xlrisk.losses.families.severities import (
    Beta,
    Burr,
    Gamma,
    InverseGaussian,
    Loglogistic,
    Lognormal,
    Mbbefd,
    Weibull,
)
from xlrisk.losses.portfolio import Independent, Portfolio, Scenarios
from xlrisk.losses.sums.aggregates import compound, independent_sum
from xlrisk.losses.text.parsing import clear_cache, parse_count, parse_loss

__all__ = [
    "Beta",
    "Binomial",
    "Burr",
    "Count",
    "Discrete",
    "Exponential",
    "Gamma",
    "GeneralisedPareto",
    "Independent",
    "InverseGaussian",
    "Loglogistic",
    "Lognormal",
    "Loss",
    "LossData",
    "Mbbefd",
    "NegativeBinomial",
    "Pareto",
    "Pareto1",
    "Poisson",
    "Portfolio",
    "Scenarios",
    "Weibull",
    "above",
    "claim_count",
    "clear_cache",
    "compound",
    "independent_sum",
    "layer",
    "limit",
    "mix",
    "parse_count",
    "parse_loss",
    "piecewise",
    "scale",
]
