"""The fair Pareto-optimal risk pool (Bühlmann and Jewell, 1979)."""

from xlrisk.models.fairporex.business import BusinessPool, business_pool
from xlrisk.models.fairporex.deal import PoolDeal
from xlrisk.models.fairporex.feasibility import InfeasibleError
from xlrisk.models.fairporex.pool import FairPool, Pool

__all__ = ["BusinessPool", "FairPool", "InfeasibleError", "Pool", "PoolDeal", "business_pool"]
