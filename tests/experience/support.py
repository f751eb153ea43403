"""Small deals, and what their listings come to in a year."""

from tests.submission.helpers import read, sheets_of

PANEL = [["Name", "Expense load", "Risk load"], ["Cedant", 0.05, 3e-7], ["Re", 0.10, 2e-7]]
MEMBERS = [["Name", "Risk tolerance"], ["North", 1e6], ["South", 2e6]]
ROWS = [[2020, 100e3], [2020, 200e3], [2021, 300e3], [2022, 400e3]]


def layers(losses, *priced, more=None, **labels):
    """A keatinge deal. Each of `priced` is a limit, an excess and perhaps reinstatements and a basis."""
    return sheets_of("keatinge", PANEL, losses, to_price(priced) | (more or {}), **labels)


def members(losses, *priced, more=None, **labels):
    return sheets_of("fairporex", MEMBERS, losses, to_price(priced) | (more or {}), **labels)


def company(losses, *priced, more=None, **labels):
    terms = {"Capital": 5e6, "Premium": 7e6, "Interest_rate": 0.08} | labels
    sheets = sheets_of("dividend", None, losses, to_price(priced) | (more or {}), **terms)
    return {title: rows for title, rows in sheets.items() if rows}


def to_price(priced):
    return {"Layers to price": [["Limit", "Excess", "Reinstatements", "Basis"], *priced]} if priced else {}


def expected_loss(sheets, csv=None):
    deal = read(sheets, csv).deal
    if hasattr(deal, "claim_exposure"):
        return deal.claim_exposure.mean
    return deal.losses.total.mean * (deal.losses.expected_claims or 1)


def solved(sheets, csv=None):
    return read(sheets, csv).solve().solution


def priced(sheets, csv=None, column="Expected loss"):
    """Of the priced layers alone, which is quicker than solving the deal."""
    submission = read(sheets, csv)
    review = submission._pricing
    return review.pricing.table(review._bases(submission.deal)).column(column)


def pareto_claims(shape):
    """Twenty a year for ten years: the quantiles of a Pareto above 100,000, stopped at 1,000,000."""
    return [
        [2015 + i % 10, min(round(1e5 * ((i * 77 % 200 + 0.5) / 200) ** (-1 / shape)), 1e6)]
        for i in range(200)
    ]
