"""The answer for a tree whose losses are not given: its shares and treaties, which need none."""

from dataclasses import replace

import numpy as np

from xlrisk.errors import caution
from xlrisk.models.tree.exchange import Exchange
from xlrisk.models.tree.proposal import tables
from xlrisk.models.tree.proposal.charts import MOST_IN_FULL, hierarchy, splits
from xlrisk.models.tree.proposal.contents import LIMITS, METHOD, for_client, matrices, method_figure
from xlrisk.solution import Column, Edition, Figure, Kind, Section, Solution, Table
from xlrisk.wording import percent

NO_LOSSES = caution(
    "No losses are given, so there are shares but no premiums or gains. For those, give each direct "
    "insurer a Loss model, or list the losses on a sheet called Losses.",
    "No losses were given, so the treaties are not priced.",
)
_EXAMPLE_LOSS = 100.0


def terms_alone(exchange: Exchange) -> Solution:
    """The direct insurers are taken to be the companies with losses, as in the paper."""
    tree, direct = exchange.tree, exchange.tree.direct
    alike = np.zeros(len(tree.names))
    alike[direct] = 1 / len(direct)
    shares = exchange.settle(alike)[0]
    largest = int(np.argmax(shares))
    basis = "if the direct insurers' losses are equal" if exchange.forward else "of every loss"
    treaties = tables.terms_table(exchange, alike)
    parties = Table(
        "Each company's share",
        [
            Column("Name", Kind.TEXT),
            Column("Reinsurer", Kind.TEXT),
            Column("Risk tolerance", Kind.MONEY, total=True),
            Column("Net share", Kind.SHARE, total=True),
        ],
        list(zip(tree.names, tree.reinsurers, tree.tolerances, shares, strict=True)),
        Section.POSITIONS,
        f"The net share is what the company bears in the end, {basis}.",
    )
    whole = Solution(
        model="tree",
        title="Reinsurance tree",
        answer=[
            f"The {len(tree.names):,} companies should share their losses in proportion to risk tolerance"
            f"{', level by level' * exchange.forward}.",
            f"{tree.names[largest]} bears the most: {percent(shares[largest])} {basis}.",
        ],
        figures=[
            Figure("Companies", len(tree.names), Kind.COUNT, f"on {max(tree.depths) + 1:,} levels"),
            Figure("Direct insurers", len(direct), Kind.COUNT),
            Figure("Borne at the top", shares[tree.top], Kind.SHARE, basis),
        ],
        tables={
            "treaties": treaties.sent_to(Edition.CLIENT),
            **matrices(exchange, direct),
            "parties": replace(parties, printed=len(tree.names) <= MOST_IN_FULL),
        },
        checks=exchange.checks(),
        terms=[
            Figure("Type", "Quota share of pooled losses"),
            Figure("Basis", "All losses, with no deductible or limit"),
            method_figure(exchange),
        ],
        charts=[hierarchy(tree, shares, basis)],
        splits=splits(exchange, direct, lambda company: _EXAMPLE_LOSS),
        method=METHOD[:-1],
        limits=LIMITS,
        warnings=[NO_LOSSES],
    )
    return for_client(whole, whole.answer)
