"""A pool's listing by member: shared per claim, as quotas, and with contributions from exposure."""

import numpy as np
import pytest

from xlrisk import InputError
from xlrisk.losses import LossData, Scenarios
from xlrisk.models.fairporex import Contributions, Pool, PoolDeal
from xlrisk.solution import Edition
from xlrisk.submission import read_submission
from xlrisk.submission.template import write_submission

NAMES, YEARS = ["North", "South", "West"], range(2019, 2025)
TOLERANCES = np.array([300.0, 900, 2000])
PAYROLL = np.outer([100, 60, 20], [1, 1.05, 1.1, 1.15, 1.2, 1.3])
_RNG = np.random.default_rng(8)
CLAIMS = [
    [year, name, round(float(size), 2)]
    for name, payroll, rate in zip(NAMES, PAYROLL, [0.05, 0.15, 0.1], strict=True)
    for year, own in zip(YEARS, payroll, strict=True)
    for size in _RNG.lognormal(3, 1, _RNG.poisson(rate * own) + 1)
]
HISTORY = [[year, name, float(PAYROLL[i, t])] for i, name in enumerate(NAMES) for t, year in enumerate(YEARS)]


@pytest.fixture(autouse=True)
def short_bootstrap(monkeypatch):
    monkeypatch.setattr("xlrisk.models.fairporex.proposal.sensitivity.sample_count", lambda cells: 2)


def solved(*labels, columns=(), claims=CLAIMS, history=None, tolerances=TOLERANCES.tolist()):  # noqa: B008
    parties = zip(["Name", *NAMES], ["Risk tolerance", *tolerances], *columns, strict=True)
    sheets = {"Submission": [["Model", "fairporex"], *labels], "Parties": list(map(list, parties))}
    if claims:
        sheets["Losses"] = [["Year", "Member", "Loss"], *claims]
    if history:
        sheets["Exposure history"] = [["Year", "Party", "Exposure"], *history]
    return read_submission("deal.xlsx", write_submission(sheets)).solve().solution


def by_year(cap=np.inf):
    totals = np.zeros(PAYROLL.shape)
    for year, name, size in CLAIMS:
        totals[NAMES.index(name), year - YEARS[0]] += min(size, cap)
    return totals


def test_each_claim_is_shared_and_the_figures_are_a_years():
    tables = solved(["Basis", "per claim"], ["Variance to mean", 1]).tables
    sizes, parties = np.array([row[2] for row in CLAIMS]), tables["parties"]
    own = sizes[:, None] * (np.array([row[1] for row in CLAIMS])[:, None] == NAMES)
    layers = np.array(tables["layers"].rows, dtype=float)
    paid = np.clip(sizes[:, None] - layers[:, 1], 0, layers[:, 2] - layers[:, 1]) @ layers[:, 3:]
    assert parties.column("Premium") == pytest.approx(own.sum(axis=0) / 6)
    assert tables["party_prices"].column("Premium per year")[:3] == pytest.approx(paid.sum(axis=0) / 6)
    for column, amounts in (("Cost alone", own), ("Cost pooled", paid)):
        assert parties.column(column) == pytest.approx(
            TOLERANCES * np.expm1(amounts / TOLERANCES).sum(axis=0) / 6
        )
    alone = next(row for row in tables["coalitions"].rows if row[0] == "South")
    assert alone[5] == pytest.approx(parties.column("Cost alone")[1])
    assert tables["sensitivity"].column("Premium")[1] == pytest.approx(0.9 * sizes.sum() / 6)


def test_a_yearly_cost_allows_for_the_spread_of_the_count():
    claims = LossData(portfolio=Scenarios([[10, 0], [0, 30]]), per="claim")
    deal = PoolDeal(Pool.of([100, 200]), claims, per_claim=True, expected_claims=4, variance_to_mean=3)
    # A negative binomial with mean 4 and variance 12 has the generating function (1 - 2 (z - 1)) ** -2.
    assert deal.costs_alone[0] == pytest.approx(-200 * np.log(1 - np.expm1(0.1)))


@pytest.mark.parametrize(
    ("labels", "options", "words"),
    [
        (
            [],
            {"tolerances": [300, "log(5000)", 900]},
            "Parties!B3: Sharing each claim needs a risk tolerance",
        ),
        (
            [["Loss model", "gamma(2, 5)"]],
            {"claims": None, "columns": [["Premium", 1, 1, 1]]},
            "Expected claims",
        ),
        (
            [],
            {"claims": None, "columns": [["Loss model", *["gamma(2, 5)"] * 3]]},
            "needs a listing of claims",
        ),
    ],
)
def test_what_cannot_be_shared_per_claim(labels, options, words):
    with pytest.raises(InputError, match=words):
        solved(["Basis", "per claim"], *labels, **options)


def test_layers_below_every_year_are_presented_as_quotas_and_fixed_payments():
    model = ["Loss model", "gamma(mean=1000, cv=0.1)"]
    solution = solved(model, claims=None, columns=[["Premium", 200, 300, 500]])
    quotas = TOLERANCES / TOLERANCES.sum()
    assert solution.tables["quotas"].column("Quota") == pytest.approx(quotas)
    assert solution.tables["quotas"].column("Fixed payment") == pytest.approx(
        [200, 300, 500] - 1000 * quotas, abs=1e-2
    )
    assert "by a quota and a fixed payment each" in solution.answer[0]
    assert solution.tables["sensitivity_brief"].column("North fixed payment")[1] == pytest.approx(
        0.9 * 106.25, abs=1e-2
    )
    model[1] = "gamma(mean=1000, cv=0.6)"
    assert "quotas" not in solved(model, claims=None, columns=[["Premium", 200, 300, 500]]).tables


def test_floors_in_a_submission():
    floor = 0.9 * by_year().sum(axis=0).min() * by_year()[2].sum() / by_year().sum()
    solution = solved(columns=[["Floor", None, None, floor]])
    assert solution.tables["layers"].rows[0][2:] == pytest.approx((floor, 0, 0, 1))
    with pytest.raises(InputError, match=r"Parties!C4: .* The floor of West"):
        solved(columns=[["Floor", None, None, 1e5]])


def test_an_exposure_history_sets_the_premiums():
    labels = ["Claim cap", 60], ["Budget", 900], ["Collar", "-15% to +25%"]
    columns = [["Previous premium", 400, 350, 100], ["Coming exposure", 140, 80, 30]]
    tables = solved(*labels, columns=columns, history=HISTORY).tables
    right = Contributions.of(by_year(60), PAYROLL, None, [140, 80, 30], 900, [400, 350, 100], [-0.15, 0.25])
    assert tables["contributions"].column("Contribution") == pytest.approx(right.amounts)
    assert max(tables["contributions"].column("Change")) == pytest.approx(0.25)
    assert tables["members"].column("Share of premium") == pytest.approx(right.amounts / 900)


@pytest.mark.parametrize(
    "labels", [[], [["Basis", "per claim"]], [["Fit", "lognormal"], ["Policy limit", 500]]]
)
def test_without_a_budget_the_contributions_are_the_premiums(labels):
    tables = solved(["Coming exposure", 250], *labels, history=HISTORY).tables
    assert tables["contributions"].column("Contribution") == pytest.approx(
        tables["parties"].column("Premium")
    )


def test_going_alone_is_not_credited_with_luck():
    solution = solved(["Coming exposure", 250], history=HISTORY, tolerances=[1e9] * 3)
    parties = solution.tables["parties"]
    assert parties.column("Cost alone") == pytest.approx(parties.column("Premium"), rel=1e-5)
    assert not any(gain > 1e-3 for gain in solution.tables["coalitions"].column("Gain from leaving"))


@pytest.mark.parametrize(
    ("labels", "options", "words"),
    [
        (
            [["Budget", 900]],
            {"history": HISTORY[:12], "claims": [row for row in CLAIMS if row[1] != "West"]},
            "Parties!A4: West has no exposure in any year",
        ),
        ([["Collar", 0.15]], {}, "Submission!B2: A collar needs"),
        (
            [["Budget", 900]],
            {"columns": [["Premium", 1, 1, 1]]},
            "Submission!B2: Contributions take the place",
        ),
        (
            [["Budget", 900], ["Collar", 0.1]],
            {"columns": [["Previous premium", 1, 1, 1]]},
            "Submission!B2: Within the collar",
        ),
    ],
)
def test_contributions_are_refused_at_the_cell(labels, options, words):
    with pytest.raises(InputError, match=words):
        solved(*labels, **{"history": HISTORY} | options)


def test_a_member_is_told_its_own_place_and_nobody_elses():
    solution = solved(["Budget", 900], history=HISTORY)
    bad, south = solution.tables["bad_years"], solution.statements[1]
    assert sum(bad.column("The worst listed year, pooled")) == pytest.approx(
        max(solution.tables["payments"].column("Loss")), rel=5e-3
    )
    assert south.figures[0].value == solution.tables["contributions"].column("Contribution")[1]
    examples = np.array([own.tables[-2].rows for own in solution.statements])
    assert examples[:, :, 1].sum(axis=0) == pytest.approx(examples[0, :, 0])
    assert "North" not in repr(south) and "West" not in repr(south)
    sent = [
        table.excerpt(Edition.CLIENT)
        for table in solution.tables.values()
        if Edition.CLIENT in table.editions
    ]
    headings = {column.name for table in sent for column in table.columns}
    assert "Contribution" in headings
    assert not any(word in heading for heading in headings for word in ("Cost", "Gain", "tolerance"))
