"""Maximum-likelihood fits to claims that are reported above a threshold and censored at their limits."""

from xlrisk.losses.fitting.evidence import comparison_table, tail_chart
from xlrisk.losses.fitting.fits import FAMILIES, Fit, compare, fit, with_fitted_tail
from xlrisk.losses.fitting.trend import estimate_trend, trended

__all__ = [
    "FAMILIES",
    "Fit",
    "compare",
    "comparison_table",
    "estimate_trend",
    "fit",
    "tail_chart",
    "trended",
    "with_fitted_tail",
]
