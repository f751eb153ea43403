"""A layer table, and what follows from any one: payments, metrics, rounding and annual terms."""

from xlrisk.treaty.annual import AnnualLayer
from xlrisk.treaty.expiring import PaidLayers
from xlrisk.treaty.exposure import Exposure
from xlrisk.treaty.layers import LayerTable
from xlrisk.treaty.metrics import Positions
from xlrisk.treaty.rounding import round_layers
from xlrisk.treaty.settlement import settlement_table
from xlrisk.treaty.signing import signed_lines

__all__ = [
    "AnnualLayer",
    "Exposure",
    "LayerTable",
    "PaidLayers",
    "Positions",
    "round_layers",
    "settlement_table",
    "signed_lines",
]
