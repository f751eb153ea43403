"""Loss distributions: severities, counts, their sums and compounds, and the text that describes them.

Fitting is in `xlrisk.losses.fitting`, and event loss tables are in `xlrisk.losses.events`.
"""

from xlrisk.losses.aggregates import compound, independent_sum
from xlrisk.losses.base import Loss
from xlrisk.losses.counts import Binomial, Count, NegativeBinomial, Poisson, claim_count
from xlrisk.losses.data import LossData
from xlrisk.losses.discrete import Discrete
from xlrisk.losses.mixture import mix
from xlrisk.losses.pareto import Exponential, GeneralisedPareto, Pareto, Pareto1
from xlrisk.losses.parsing import clear_cache, parse_count, parse_loss
from xlrisk.losses.payments import piecewise
from xlrisk.losses.portfolio import Independent, Portfolio, Scenarios
from xlrisk.losses.severities import (
    Beta,
    Burr,
    Gamma,
    InverseGaussian,
    Loglogistic,
    Lognormal,
    Mbbefd,
    Weibull,
)
from xlrisk.losses.transforms import above, layer, limit, scale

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
