"""How the attachments and the gain move when the inputs are off, or the listing is drawn again."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from xlrisk.losses import Discrete, LossData, scale
from xlrisk.models.fairporex.case import PoolCase
from xlrisk.solution import Column, Kind, Table, Value
from xlrisk.treaty.sensitivity import bootstrap_table, narrowed, sample_count, sensitivity_table, shocks

_MOST_SINGLY = 6


def _columns(deal: PoolCase, fixed: bool) -> list[Column]:
    """Each paying member's attachment, then the pool's figures, and last any fixed payments."""
    names = [deal.pool.names[i] for i in _order(deal)]
    columns = [*(Column(f"{name} joins at", Kind.LIMIT) for name in names), Column("Premium", Kind.MONEY)]
    if _measurable(deal):
        columns += [Column("Cost pooled", Kind.MONEY), Column("Gain", Kind.MONEY)]
    return columns + [Column(f"{name} fixed payment", Kind.MONEY) for name in names if fixed]


def _order(deal: PoolCase) -> np.ndarray:
    return deal.fair.payers[np.argsort(deal.fair.attachments[deal.fair.payers], kind="stable")]


def _measurable(deal: PoolCase) -> bool:
    return math.isfinite(deal.costs_pooled.sum())


def _figures(deal: PoolCase, variant: PoolCase, fixed: bool) -> list[float]:
    figures = [*variant.fair.attachments[_order(deal)].tolist(), variant.premium]
    if _measurable(deal):
        figures += [float(variant.costs_pooled.sum()), -math.inf if variant.gain is None else variant.gain]
    if fixed:
        layers, mean = variant.fair.layers, variant.fair.loss.mean
        quotas = layers.shares[np.searchsorted(layers.bottoms, mean, "right") - 1]
        figures += (layers.payments(mean) - quotas * mean)[_order(deal)].tolist()
    return figures


def _note(deal: PoolCase, fixed: bool) -> str:
    gain = f" The gain is all the members' together, against {deal.otherwise}." if _measurable(deal) else ""
    held = " The proportions of the contributions are held." if deal.contributions else ""
    if fixed:
        return f"The fixed payments are those of the exact optimum.{gain}{held}"
    what = f"one {deal.losses.per}" if deal.per_claim else "the pool's total loss"
    return f"A member joins at its attachment on {what}.{gain}{held}"


def _with_losses(deal: PoolCase, factor: float) -> PoolCase:
    if deal.losses.portfolio is None:
        return replace(deal, losses=replace(deal.losses, loss=scale(deal.losses.total, factor)))
    return replace(deal, losses=replace(deal.losses, loss=None, portfolio=deal.portfolio.scaled(factor)))


def _with_tolerances(deal: PoolCase, factor: float, members: Sequence[int]) -> PoolCase:
    attitudes = tuple(a.scaled(factor) if i in members else a for i, a in enumerate(deal.pool.attitudes))
    return replace(deal, pool=replace(deal.pool, attitudes=attitudes))


def shock_table(deal: PoolCase, fixed: bool = False) -> Table:
    """Losses and tolerances 10% off; in a small pool, each member's tolerance too."""
    variants = {"As submitted": deal}
    variants |= {label: _with_losses(deal, factor) for label, factor in shocks("Losses").items()}
    shocked: dict[str, Sequence[int]] = {"All tolerances": range(len(deal.pool))}
    if 1 < len(deal.fair.payers) <= _MOST_SINGLY:
        shocked |= {f"{deal.pool.names[i]}: tolerance": [i] for i in deal.fair.payers}
    for what, members in shocked.items():
        variants |= {label: _with_tolerances(deal, factor, members) for label, factor in shocks(what).items()}
    cases: dict[str, Callable[[], Sequence[Value]]] = {
        label: partial(_figures, deal, variant, fixed) for label, variant in variants.items()
    }
    return sensitivity_table(
        _columns(deal, fixed),
        cases,
        f"{_note(deal, fixed)} Each case is solved afresh, with any caps unchanged.",
    )


def resample_table(deal: PoolCase, fixed: bool = False) -> Table | None:
    """The attachments and the gain over bootstrap samples of a listing."""
    loss = deal.fair.loss
    cells = len(loss.values) * len(deal.pool) if isinstance(loss, Discrete) else math.inf

    def solve(losses: LossData) -> list[float]:
        if losses.portfolio is not None and losses.portfolio.independent:
            # A percentile of a few dozen samples has no use for a finer grid than a group's.
            losses = replace(losses, loss=losses.portfolio.subtotal(range(len(deal.pool))))
        return _figures(deal, replace(deal, losses=losses), fixed)

    return bootstrap_table(_columns(deal, fixed), deal.losses, solve, _note(deal, fixed), sample_count(cells))


def proposal_tables(deal: PoolCase, fixed: bool) -> dict[str, Table]:
    """Where the terms are `fixed` payments and quotas, those payments are printed in place of attachments."""
    found: dict[str, Table] = {}
    count = len(deal.fair.payers)
    for name, table in (
        ("sensitivity", shock_table(deal, fixed)),
        ("bootstrap", resample_table(deal, fixed)),
    ):
        if table and not fixed:
            found |= narrowed(name, table, count)
        elif table:
            width = len(table.columns)
            kept = [0, *range(width - count, width), *range(count + 1, width - count)]
            rows = [[row[i] for i in kept] for row in table.rows]
            payments = replace(table, columns=[table.columns[i] for i in kept], rows=rows)
            shown = list(narrowed(name, payments, count).values())[-1]
            found[name] = replace(table, title=f"{table.title}, in full", printed=False)
            found[f"{name}_brief"] = replace(shown, note=shown.note.replace("boundaries", "fixed payments"))
    return found
