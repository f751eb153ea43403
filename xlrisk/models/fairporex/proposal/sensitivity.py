"""How the attachments and the gain move when the inputs are off, or the listing is drawn again."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from xlrisk.losses import Discrete, LossData, scale
from xlrisk.models.fairporex.case import PoolCase
from xlrisk.solution import Column, Kind, Table, Value
from xlrisk.treaty.sensitivity import bootstrap_table, sample_count, sensitivity_table, shocks

_MOST_SINGLY = 6


def _columns(deal: PoolCase) -> list[Column]:
    """Each paying member's attachment, then the pool's figures."""
    columns = [Column(f"{deal.pool.names[i]} joins at", Kind.LIMIT) for i in _order(deal)]
    columns.append(Column("Premium", Kind.MONEY))
    if _measurable(deal):
        columns += [Column("Cost pooled", Kind.MONEY), Column("Gain", Kind.MONEY)]
    return columns


def _order(deal: PoolCase) -> np.ndarray:
    return deal.fair.payers[np.argsort(deal.fair.attachments[deal.fair.payers], kind="stable")]


def _measurable(deal: PoolCase) -> bool:
    return math.isfinite(deal.costs_pooled.sum())


def _figures(deal: PoolCase, variant: PoolCase) -> list[float]:
    figures = [*variant.fair.attachments[_order(deal)].tolist(), variant.fair.priced.mean]
    if _measurable(deal):
        figures += [float(variant.costs_pooled.sum()), -math.inf if variant.gain is None else variant.gain]
    return figures


def _note(deal: PoolCase) -> str:
    gain = f" The gain is all the members' together, against {deal.otherwise}." if _measurable(deal) else ""
    return f"A member joins at its attachment on the pool's total loss.{gain}"


def _with_losses(deal: PoolCase, factor: float) -> PoolCase:
    if deal.losses.portfolio is None:
        return replace(deal, losses=LossData(scale(deal.losses.total, factor)))
    return replace(deal, losses=LossData(portfolio=deal.portfolio.scaled(factor)))


def _with_tolerances(deal: PoolCase, factor: float, members: Sequence[int]) -> PoolCase:
    attitudes = tuple(a.scaled(factor) if i in members else a for i, a in enumerate(deal.pool.attitudes))
    return replace(deal, pool=replace(deal.pool, attitudes=attitudes))


def shock_table(deal: PoolCase) -> Table:
    """Losses and tolerances 10% off; in a small pool, each member's tolerance too."""
    variants = {"As submitted": deal}
    variants |= {label: _with_losses(deal, factor) for label, factor in shocks("Losses").items()}
    shocked: dict[str, Sequence[int]] = {"All tolerances": range(len(deal.pool))}
    if 1 < len(deal.fair.payers) <= _MOST_SINGLY:
        shocked |= {f"{deal.pool.names[i]}: tolerance": [i] for i in deal.fair.payers}
    for what, members in shocked.items():
        variants |= {label: _with_tolerances(deal, factor, members) for label, factor in shocks(what).items()}
    cases: dict[str, Callable[[], Sequence[Value]]] = {
        label: partial(_figures, deal, variant) for label, variant in variants.items()
    }
    return sensitivity_table(
        _columns(deal), cases, f"{_note(deal)} Each case is solved afresh, with any caps unchanged."
    )


def resample_table(deal: PoolCase) -> Table | None:
    """The attachments and the gain over bootstrap samples of a listing."""
    loss = deal.fair.loss
    cells = len(loss.values) * len(deal.pool) if isinstance(loss, Discrete) else math.inf

    def solve(losses: LossData) -> list[float]:
        return _figures(deal, replace(deal, losses=losses))

    return bootstrap_table(_columns(deal), deal.losses, solve, _note(deal), sample_count(cells))
