"""What the client is sent of a market proposal: the cover, its premium and its effect.

Gains, loadings and price densities would give the parties' risk tolerances away, and stay in the full record.
"""

from dataclasses import replace

from xlrisk.models.market.market import Contracts
from xlrisk.models.market.proposal.charts import INDEMNITIES
from xlrisk.solution import Edition, Solution
from xlrisk.wording import amount

CLIENT = Edition.CLIENT

_FIGURES = ("Total premium", "Share covered")
_TABLES = {
    "cover": (
        ("Name", "Form", "Share covered", "Largest loss", "Largest indemnity", "Premium"),
        "No policy has a deductible. The share covered is of the expected loss: a quota share pays that part "
        "of every loss, and sliding coinsurance pays by the scale of indemnities.",
    ),
    "indemnities": (("Name", "Loss", "Indemnity", "Retained", "Chance of this loss or more"), ""),
}


def marked(solution: Solution, contracts: Contracts, per: str) -> Solution:
    tables = dict(solution.tables)
    for name, (columns, note) in _TABLES.items():
        if tables[name].printed:
            tables[name] = tables[name].sent_to(CLIENT, columns=columns, note=note)
    if tables["tails"].printed:
        tables["tails"] = tables["tails"].sent_to(CLIENT)
    # The full record gives the losses beside the attitudes, in a table whose first row is the insurer's.
    both = tables["assumptions"]
    if both.printed:
        losses = replace(both, rows=both.rows[1:], title="Each insured's losses", note="Before any cover.")
        shown = losses.sent_to(CLIENT, columns=("Name", "Loss", "Mean", "Standard deviation")).excerpt(CLIENT)
        tables["loss_models"] = replace(shown, printed=False).sent_to(CLIENT)
    premium = f"The premium is {amount(contracts.premiums.sum())} per {per}"
    return replace(
        solution,
        briefs={CLIENT: [solution.answer[0], f"{premium}{' in all' * (len(contracts.policies) > 1)}."]},
        tables=tables,
        figures=[each.sent_to(CLIENT) if each.label in _FIGURES else each for each in solution.figures],
        terms=[term.sent_to(CLIENT) for term in solution.terms],
        charts=[each.sent_to(CLIENT) if each.title == INDEMNITIES else each for each in solution.charts],
    )
