"""The equilibrium between one insurer and insureds who cannot trade with each other."""

from xlrisk.models.market.deal import MarketDeal
from xlrisk.models.market.equilibrium import market_equilibrium, pareto_contract
from xlrisk.models.market.market import Contracts, Market, Policy
from xlrisk.models.market.pooled import Pooled, pooled_market

__all__ = [
    "Contracts",
    "Market",
    "MarketDeal",
    "Policy",
    "Pooled",
    "market_equilibrium",
    "pareto_contract",
    "pooled_market",
]
