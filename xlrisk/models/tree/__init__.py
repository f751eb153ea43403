"""Optimal reinsurance in a tree of companies (De Schepper and Heijnen, 1990)."""

from xlrisk.models.tree.deal import TreeDeal
from xlrisk.models.tree.exchange import METHODS, Exchange
from xlrisk.models.tree.positions import TreePositions
from xlrisk.models.tree.tree import Tree

Positions = TreePositions  # its first public name

__all__ = ["METHODS", "Exchange", "Positions", "Tree", "TreeDeal", "TreePositions"]
