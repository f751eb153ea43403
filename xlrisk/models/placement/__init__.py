"""The cheapest programme that a set of quotes allows."""

from xlrisk.models.placement.deal import PlacementDeal
from xlrisk.models.placement.quotes import Quote

__all__ = ["PlacementDeal", "Quote"]
