"""The saving against other arrangements, and how the answer moves with the inputs."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from xlrisk.errors import InputError, warn
from xlrisk.losses import LossData, scale
from xlrisk.models.keatinge import alternatives
from xlrisk.models.keatinge.case import KeatingeCase
from xlrisk.models.keatinge.edges import moved_layers
from xlrisk.models.keatinge.optimum import attachments
from xlrisk.solution import Column, Kind, Section, Table, Value
from xlrisk.treaty.layers import LayerTable
from xlrisk.treaty.sensitivity import bootstrap_table, sample_count, sensitivity_table, shocks

_MOVEMENT_NOTE = (
    "Each case is solved afresh, before any rounding. The saving is against no sharing. The last column is "
    "how much more the proposed layers would cost than that case's own best. An insurer that would join "
    "above the top layer takes no part."
)
_LIMITED_NOTE = (
    "In each case the proposed edges and lines are moved to their best within the limits, before any "
    "rounding. The saving is against no sharing. The last column is how much more it would cost not to move."
)


def premium(deal: KeatingeCase, layers: LayerTable) -> float:
    return deal.loads.charges(layers, deal.exposure).total


def extra(premium: float, best: float) -> float:
    """How much dearer a premium is; 0 where only round-off parts the two."""
    return 0.0 if math.isclose(premium, best, rel_tol=1e-12) else premium - best


def saving_table(deal: KeatingeCase, others: dict[str, float] | None = None) -> Table:
    """The cheapest layers beside the other ways to place the risk. `others` adds premiums by label."""
    panel, exposure = deal.loads, deal.exposure
    premiums = {"Cheapest layers": premium(deal, deal.layers), **(others or {})}
    if deal.limited:
        premiums["Cheapest layers with no limits"] = premium(deal, deal.free_layers)
    alone = alternatives.premiums_alone(panel, exposure)
    lead, cheapest = int(panel.order[0]), int(alone.argmin())
    premiums[f"No sharing: {panel.names[lead]} alone"] = alone[lead]
    if alone[cheapest] < alone[lead]:
        premiums[f"Cheapest single insurer: {panel.names[cheapest]}"] = alone[cheapest]
    premiums["Cheapest quota share"] = alternatives.quota_share_premium(panel, exposure)
    if not deal.yearly_losses:
        count = deal.claim_exposure.expected_claims
        other = replace(deal, aggregate=not deal.aggregate, expected_claims=count)
        label = "Cheapest layers on the year's total" if other.aggregate else "Cheapest layers per claim"
        try:
            premiums[label] = premium(other, other.free_layers)
        except InputError as error:
            warn(f"The comparison leaves out '{label}'. {error.reason}")
    premiums["Lower bound for any arrangement"] = alternatives.lower_bound(panel, exposure)
    columns = [
        Column("Arrangement", Kind.TEXT),
        Column("Premium", Kind.MONEY),
        Column("Charges", Kind.MONEY),
        Column("Charges to expected loss", Kind.SHARE),
        Column("Saving against no sharing", Kind.MONEY),
    ]
    mean = exposure.mean
    rows = [(label, p, p - mean, p / mean - 1, alone[lead] - p) for label, p in premiums.items()]
    note = (
        "Per year, all at the insurers' own loads. Charges are the premium less the expected loss. No "
        "arrangement can go below the lower bound, and in general none reaches it."
    )
    if deal.panel.max_lines is not None or deal.most_layers:
        note += " The other arrangements are not held to the maximum lines or the most layers."
    if not deal.yearly_losses:
        note += " Layers per claim and layers on the year's total are different kinds of cover."
    return Table("What other arrangements would cost", columns, rows, Section.COMPARISON, note)


def loads_table(deal: KeatingeCase) -> Table:
    panel = deal.panel
    columns = [
        Column("Name", Kind.TEXT),
        Column("Expense load", Kind.SHARE),
        Column("Risk load", Kind.NUMBER),
    ]
    rows: list[tuple[Value, ...]] = list(zip(panel.names, panel.expense_loads, panel.risk_loads, strict=True))
    if panel.max_lines is not None:
        columns.append(Column("Max line", Kind.SHARE))
        rows = [(*row, line) for row, line in zip(rows, panel.max_lines, strict=True)]
    note = (
        "As submitted. The expense load multiplies the insurer's expected loss, and the risk load the "
        "variance of its payments."
    )
    return Table("The insurers' loads", columns, rows, Section.DATA, note)


def watched(deal: KeatingeCase) -> list[int]:
    """The first insurers to join at each boundary. Those not needed today may be needed in another case."""
    points = attachments(deal.loads, deal.exposure)[deal.loads.order]
    return deal.loads.order[1:][np.diff(points) > 0].tolist()


def boundaries(deal: KeatingeCase) -> list[str]:
    """The headings of the amounts that a sensitivity table follows."""
    if deal.limited:
        return [f"Layer {number} starts at" for number in range(2, len(deal.layers.shares) + 1)]
    return [f"{deal.panel.names[i]} joins at" for i in watched(deal)]


def _movement_columns(deal: KeatingeCase) -> list[Column]:
    headings = (*boundaries(deal), "Premium", "Saving", "Cost of keeping the layers")
    return [Column(heading, Kind.MONEY) for heading in headings]


def _movement_note(deal: KeatingeCase) -> str:
    return _LIMITED_NOTE if deal.limited else _MOVEMENT_NOTE


def _movement(deal: KeatingeCase, joiners: list[int], case: KeatingeCase) -> list[float]:
    if deal.limited:
        points, layers = moved_layers(case.loads, case.exposure, deal.layers)
    else:
        points, layers = case.attachments[joiners], case.layers
    best = premium(case, layers)
    regret = extra(premium(case, deal.layers), best)
    # A search stops a little short, and so could seem to be beaten by the layers that it started from.
    regret = 0.0 if deal.limited and regret < 1e-8 * best else regret
    return [*points.tolist(), best, alternatives.unshared_premium(case.loads, case.exposure) - best, regret]


def shock_table(deal: KeatingeCase) -> Table:
    """The boundaries and the saving when the losses or the loads are 10% off."""
    cases = {"As submitted": deal}
    for label, factor in shocks("Losses").items():
        losses = replace(deal.losses, loss=scale(deal.losses.total, factor), portfolio=None)
        cases[label] = replace(deal, losses=losses)
    for label, factor in shocks("Expense loads").items():
        cases[label] = replace(deal, panel=deal.panel.scaled(expense=factor))
    for label, factor in shocks("Risk loads").items():
        cases[label] = replace(deal, panel=deal.panel.scaled(risk=factor))
    solve = partial(_movement, deal, watched(deal))
    solvers = {label: partial(solve, case) for label, case in cases.items()}
    return sensitivity_table(_movement_columns(deal), solvers, _movement_note(deal))


def resample_table(deal: KeatingeCase) -> Table | None:
    """The boundaries and the saving over bootstrap samples of a listing."""
    joiners = watched(deal)

    def solve(losses: LossData) -> list[float]:
        return _movement(deal, joiners, replace(deal, losses=losses))

    # A total of claims takes a transform for every sample, and limits take a search.
    dear = deal.limited or (deal.aggregate and not deal.yearly_losses)
    samples = sample_count(math.inf if dear else len(deal.losses.total.atoms()[0]) + 1)
    return bootstrap_table(_movement_columns(deal), deal.losses, solve, _movement_note(deal), samples)
