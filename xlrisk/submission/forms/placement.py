"""The submission for buying from quotes."""

from dataclasses import replace

from xlrisk.errors import Problems
from xlrisk.models.placement import PlacementDeal, Quote
from xlrisk.models.placement.doubts import warn_of_inputs
from xlrisk.models.placement.optimum import spend_of
from xlrisk.models.placement.quotes import read_quotes
from xlrisk.solution import Figure, Kind
from xlrisk.submission.forms import buying
from xlrisk.submission.forms.common import PRICING
from xlrisk.submission.forms.form import Entries, Entry, Field, Form, OwnSheet, declare
from xlrisk.treaty.annual import AnnualLayer

_OPTIONS = ("risk_load", "return_period", "budget", "simulated_years", "seed")


def _build(entries: Entries) -> PlacementDeal:
    assert entries.losses is not None
    values, columns = entries.values, entries.columns
    capacities = zip(columns["names"], columns["capacities"], strict=True)
    # Quotes at fault are stood in for, so that the labels' faults are reported with their own.
    quotes = [Quote("Reinsurer", AnnualLayer(1.0, 0.0), 0.0)]
    with Problems() as problems:
        with problems.noting():
            quotes = read_quotes(entries.sheets["Quotes"], values.get("coming_exposure"))
        deal = PlacementDeal(
            quotes,
            entries.losses,
            values["cost_of_capital"],
            one_price=values["terms"] == "one price",
            capacities={name: float("inf") if most is None else most for name, most in capacities},
            expiring=entries.expiring,
            claims=entries.claims,
            **buying.claim_arguments(values),
            **{key: values[key] for key in _OPTIONS if values[key] is not None},
        )
    warn_of_inputs(deal)
    return deal


_QUOTES = (
    Field("Reinsurer", "reinsurer", Entry.TEXT, "Who quotes.", True, ("Market", "Name", "Company")),
    *(field for field in PRICING if field.key in ("limit", "attachment")),
    buying.RATE_ON_LINE,
    declare("Premium", "premium", Entry.MONEY, "In place of a rate: the premium for 100% of the layer."),
    declare("Rate", "rate", Entry.RATE, "In place of those: the premium as a share of the Subject premium."),
    *buying.ANNUAL_TERMS,
    replace(buying.MAX_LINE, synonyms=(*buying.MAX_LINE.synonyms, "Written line", "Line", "Share")),
    Field(
        "Min line",
        "min_line",
        Entry.RATE,
        "The smallest share that it will take, if it takes any.",
        synonyms=("Minimum line", "Min share", "Minimum share"),
        line=True,
    ),
)

FORM = Form(
    model="placement",
    summary="Given the quotes on the desk, which layers should I buy, how much of each, and from whom?",
    labels=(
        declare(
            "Cost of capital",
            "cost_of_capital",
            Entry.RATE,
            "The return that you want on the capital behind your net losses, such as 10%.",
            "Return on capital",
        ),
        declare(
            "Risk load",
            "risk_load",
            Entry.NUMBER,
            "In place of a cost of capital: your charge per unit of variance. 0.3 per million is 3E-07.",
            "Variance load",
        ),
        declare(
            "Return period",
            "return_period",
            Entry.NUMBER,
            "Capital stands behind the worst year in this many. Blank means 200.",
        ),
        declare("Budget", "budget", Entry.LIMIT, "The most to spend on premium, before any reinstatement."),
        declare(
            "Terms",
            "terms",
            Entry.CHOICE,
            "Whether each reinsurer is paid its own price (the default), or each layer has one firm order.",
            choices=("own price", "one price"),
        ),
        *buying.CLAIM_LABELS,
        declare("Trend", "trend", Entry.RATE, "Raises every claim once by this much, such as 5%."),
        declare(
            "Years to simulate",
            "simulated_years",
            Entry.NUMBER,
            "How many years to simulate, unless a year loss table gives them. Blank means up to 200,000.",
        ),
        declare("Seed", "seed", Entry.NUMBER, "A whole number. Another one simulates other years."),
    ),
    headings=(
        Field(
            "Name", "names", Entry.TEXT, "A reinsurer, as on Quotes.", True, ("Reinsurer", "Company", "Party")
        ),
        declare("Capacity", "capacities", Entry.LIMIT, "The most limit that it writes over all layers."),
    ),
    build=_build,
    per_claim=buying.per_claim,
    expiring=True,
    expiring_prices=True,
    sheets=(
        OwnSheet("Quotes", _QUOTES, "has a row for each reinsurer's quote on each layer, with one price"),
    ),
    parties_optional=True,
    applies_limit=True,
    layers=lambda deal: list(
        dict.fromkeys((layer.attachment, layer.attachment + layer.limit) for layer in deal.quoted_layers)
    ),
    decision=lambda deal: Figure("reinsurance spend", spend_of(deal.purchase.cover), Kind.MONEY),
)
