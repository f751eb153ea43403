"""The cheapest way for several insurers to share a risk (Keatinge, 1995)."""

from xlrisk.models.keatinge.deal import KeatingeDeal
from xlrisk.models.keatinge.lines import cheapest_lines
from xlrisk.models.keatinge.optimum import cheapest_layers
from xlrisk.models.keatinge.panel import Charges, Panel, quick_retention, risk_load

__all__ = [
    "Charges",
    "KeatingeDeal",
    "Panel",
    "cheapest_layers",
    "cheapest_lines",
    "quick_retention",
    "risk_load",
]
