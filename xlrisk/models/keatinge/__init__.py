"""The cheapest way for several insurers to share a risk (Keatinge, 1995)."""

from xlrisk.models.keatinge.deal import KeatingeDeal
from xlrisk.models.keatinge.optimum import cheapest_layers
from xlrisk.models.keatinge.panel import Charges, Panel, quick_retention, risk_load

__all__ = ["Charges", "KeatingeDeal", "Panel", "cheapest_layers", "quick_retention", "risk_load"]
