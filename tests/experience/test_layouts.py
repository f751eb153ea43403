"""The same claims in every layout give the same figures in every model, and a fit finds what made them."""

import datetime

import numpy as np
import pytest
from pytest import approx

from tests.experience.support import MEMBERS, PANEL, company, to_price
from tests.submission.helpers import read, sheets_of

LIMIT, NAMES = 900.0, ("North", "South")
MARKET = [
    ["Name", "Role", "Risk tolerance"],
    ["North", "insured", 1e5],
    ["South", "insured", 2e5],
    ["Re", "insurer", 9e5],
]
TREE = [
    ["Name", "Reinsurer", "Risk tolerance"],
    ["North", "Re", 1e5],
    ["South", "Re", 2e5],
    ["Re", None, 9e5],
]
LAYER = to_price([[300, 200, None, "per claim"]])
DEALS = {
    "layers": lambda **labels: sheets_of("keatinge", PANEL, None, LAYER, **labels),
    "aggregate layers": lambda **labels: sheets_of(
        "keatinge", PANEL, None, LAYER, Basis="aggregate", **labels
    ),
    "dividend": lambda **labels: company(None, more=LAYER, **labels),
    "pool": lambda **labels: sheets_of("fairporex", MEMBERS, None, LAYER, **labels),
    "market": lambda **labels: sheets_of("market", MARKET, None, LAYER, **labels),
    "tree": lambda **labels: sheets_of("tree", TREE, None, LAYER, **labels),
}
BY_PARTY = ("pool", "market", "tree")


def drawn(seed, count):
    rng = np.random.default_rng(seed)
    days = [
        datetime.date(2015, 1, 1) + datetime.timedelta(int(day)) for day in rng.integers(3653, size=count)
    ]
    sizes = np.maximum(rng.lognormal(5, 1, count).round(2), 0.04)
    return [
        (f"C{n}", day, NAMES[rng.integers(2)], size)
        for n, (day, size) in enumerate(zip(days, sizes.tolist(), strict=True))
    ]


def layouts(claims, by_party):
    """Each as its headings, its rows and its labels."""
    paid = [(ref, day, who, min(size, LIMIT)) for ref, day, who, size in claims]
    label = {"Policy_limit": LIMIT}
    found = {
        "by year": (["Year", "Member", "Loss"], [(d.year, w, x) for _, d, w, x in paid], label),
        "by date": (
            ["Date", "Member", "Loss"],
            [(d.strftime("%d/%m/%Y"), w, x) for _, d, w, x in paid],
            label,
        ),
        "in parts": (
            ["Claim", "Year", "Member", "Loss"],
            [(r, d.year, w, share * x) for share in (0.25, 0.75) for r, d, w, x in paid],
            label | {"Repeated_claims": "add"},
        ),
        "paid and outstanding": (
            ["Year", "Member", "Paid", "Outstanding"],
            [(d.year, w, x / 4, 3 * x / 4) for _, d, w, x in paid],
            label | {"Loss_column": "Paid + Outstanding"},
        ),
        "at several valuations": (
            ["Claim", "Year", "Development year", "Member", "Loss"],
            [(r, d.year, lag, w, x * share) for lag, share in ((2, 1), (1, 0.3)) for r, d, w, x in paid],
            label,
        ),
        "in two currencies": (
            ["Year", "Member", "Currency", "FX rate", "Loss", "Limit"],
            [
                (d.year, w, *(("EUR", "", x, LIMIT) if n % 2 else ("JPY", 1 / 160, 160 * x, 160 * LIMIT)))
                for n, (_, d, w, x) in enumerate(paid)
            ],
            {"Currency": "EUR"},
        ),
        "among other lines": (
            ["Year", "Line", "Member", "Loss"],
            [(d.year, line, w, x) for line in ("Fire", "Motor") for _, d, w, x in paid],
            label | {"Keep_rows": "Line = Fire"},
        ),
        "limit in a column": (
            ["Year", "Member", "Loss", "Limit"],
            [(d.year, w, x, LIMIT) for _, d, w, x in claims],
            {},
        ),
    }
    if by_party:
        rows = [(d.year, *(x * (w == name) for name in NAMES)) for _, d, w, x in claims]
        found["a column for each party"] = (["Year", *NAMES], rows, label)
    return found


def figures(model, headings, rows, labels, **more):
    """A year's mean and variance, the layer's expected loss, and each party's mean."""
    csv = "\n".join(",".join(map(str, row)) for row in (headings, *rows))
    submission = read(DEALS[model](Losses_file="x", **labels, **more), csv)
    bases = submission._pricing._bases(submission.deal)
    claims, portfolio = bases.claims, submission.deal.losses.portfolio
    own = [portfolio.marginal(party).mean for party in (0, 1)] if portfolio else []
    return [
        bases.whole.mean,
        bases.whole.variance,
        claims.frequency * claims.loss.layer_moment(200, 500),
        *own,
    ]


@pytest.mark.parametrize("model", DEALS)
@pytest.mark.parametrize("seed", [1, 2])
def test_every_layout_gives_the_same_figures(model, seed):
    claims = drawn(seed, 150)
    years, north = (
        np.array([day.year for _, day, *_ in claims]),
        np.array([each[2] == "North" for each in claims]),
    )
    paid = np.minimum([each[3] for each in claims], LIMIT)
    counts, totals = np.bincount(years - 2015), np.bincount(years - 2015, paid)
    variance = totals.var()
    if model == "layers":
        variance = 15 * (paid.var() + max(counts.var(ddof=1) / 15, 1) * paid.mean() ** 2)
    expected = [paid.sum() / 10, variance, np.clip(paid - 200, 0, 300).sum() / 10]
    expected += [paid[north].sum() / 10, paid[~north].sum() / 10] if model in BY_PARTY else []
    for name, layout in layouts(claims, model in BY_PARTY).items():
        assert figures(model, *layout) == approx(expected, rel=1e-9), name


@pytest.mark.parametrize(
    ("model", "layout"), list(zip([*DEALS, "layers", "dividend"], layouts([], False), strict=True))
)
def test_a_large_sample_comes_back_to_the_model_that_made_it(model, layout, monkeypatch):
    monkeypatch.setattr("xlrisk.experience.sizes._MOST_RANKED", 0)
    sizes = np.random.default_rng(0).lognormal(5, 1, 10**6)
    mean, _, layer, *_ = figures(model, *layouts(drawn(3, 4000), False)[layout], Fit="lognormal")
    assert mean == approx(400 * np.minimum(sizes, LIMIT).mean(), rel=0.04)
    assert layer == approx(400 * np.clip(sizes - 200, 0, 300).mean(), rel=0.06)
