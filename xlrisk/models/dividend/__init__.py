"""Dividends, reserves and reinsurance for a company that wants the most for its owners (Borch, 1965)."""

from xlrisk.models.dividend.barrier import best_barrier, best_barriers, under_barrier
from xlrisk.models.dividend.company import Company
from xlrisk.models.dividend.deal import DividendDeal
from xlrisk.models.dividend.decisions import QuotaShare, solvency_capital, weigh_offer
from xlrisk.models.dividend.excess import ClaimsByLine, ExcessOfLoss
from xlrisk.models.dividend.plan import DividendPlan
from xlrisk.models.dividend.policy import DividendPolicy, best_policy
from xlrisk.models.dividend.valuation import Estimate, FirstDividend, Valuation

Policy = DividendPolicy  # its first public name

__all__ = [
    "ClaimsByLine",
    "Company",
    "DividendDeal",
    "DividendPlan",
    "DividendPolicy",
    "Estimate",
    "ExcessOfLoss",
    "FirstDividend",
    "Policy",
    "QuotaShare",
    "Valuation",
    "best_barrier",
    "best_barriers",
    "best_policy",
    "solvency_capital",
    "under_barrier",
    "weigh_offer",
]
