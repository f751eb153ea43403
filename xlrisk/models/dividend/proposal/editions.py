"""What the client and the reinsurers are sent of a dividend proposal.

The client is the company itself, so its edition is only shorter. The reinsurers are told the cover that is
wanted, and nothing of the company's capital, its return or the price that it expects.
"""

import math
from dataclasses import replace

from xlrisk.models.dividend.case import DividendCase
from xlrisk.solution import Edition, Solution
from xlrisk.wording import amount

CLIENT, MARKET = Edition.CLIENT, Edition.MARKET

_CLIENT_TABLES = ("cover", "bad_year", "ruin", "offer", "retentions")
_MARKET_TERMS = ("Retention", "Reinstatements")


def marked(solution: Solution, deal: DividendCase, brief: list[str]) -> Solution:
    """The listing's own tables and facts come marked, and are left as they are."""
    tables, briefs = dict(solution.tables), {CLIENT: brief}
    tables |= {name: tables[name].sent_to(CLIENT) for name in _CLIENT_TABLES if name in tables}
    if deal.excess and deal.covered:
        note = "For a share of 100%, with no annual deductible or limit."
        tables["cover"] = tables["cover"].sent_to(
            MARKET, columns=("Basis", "Limit", "Excess"), title="The cover wanted", note=note
        )
        bottom, top = deal.layer
        limit = amount(top - bottom) + " cover" * math.isinf(top)
        briefs[MARKET] = [
            f"Please quote for {limit} in excess of {amount(bottom)}, each and every "
            f"{deal.excess.claims.per}.",
            "The cover is for one year, with unlimited free reinstatements.",
        ]
    return replace(
        solution,
        briefs=briefs,
        tables=tables,
        figures=[figure.sent_to(CLIENT) for figure in solution.figures],
        terms=[term.sent_to(CLIENT, *[MARKET] * (term.label in _MARKET_TERMS)) for term in solution.terms],
        charts=[solution.charts[0].sent_to(CLIENT), *solution.charts[1:]],
        assumptions=[
            fact if any(fact is listed for listed in deal.losses.facts) else fact.sent_to(CLIENT)
            for fact in solution.assumptions
        ],
    )
