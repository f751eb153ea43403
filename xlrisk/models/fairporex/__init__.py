"""The fair Pareto-optimal risk pool (Bühlmann and Jewell, 1979)."""

from xlrisk.models.fairporex.business import BusinessPool, business_pool
from xlrisk.models.fairporex.contributions import Collar, Contributions
from xlrisk.models.fairporex.deal import PoolDeal
from xlrisk.models.fairporex.feasibility import InfeasibleError
from xlrisk.models.fairporex.floors import business_floors
from xlrisk.models.fairporex.pool import ChosenExchange, FairPool, Pool, Sharing

__all__ = [
    "BusinessPool",
    "ChosenExchange",
    "Collar",
    "Contributions",
    "FairPool",
    "InfeasibleError",
    "Pool",
    "PoolDeal",
    "Sharing",
    "business_floors",
    "business_pool",
]
