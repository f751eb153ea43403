import pytest
from pytest import approx

from xlrisk.errors import InputError, ResultWarning
from xlrisk.udfs import MARKET_EQUILIBRIUM, MARKET_INDEMNITY, MARKET_INSURER, MARKET_PARETO, MARKET_POOLED

MARKET = (
    "power(wealth=200, aversion=2)",
    ["log(wealth=60)", "power(wealth=50, aversion=3)"],
    ["discrete([0, 10, 40], [0.7, 0.2, 0.1])", "discrete([0, 25], [0.8, 0.2])"],
)


def test_the_equilibrium_has_a_row_for_each_insured():
    headings, row = MARKET_EQUILIBRIUM(100, 25, "gamma(shape=2, scale=5)")
    assert headings == ["Name", "Expected loss", "Expected indemnity", "Premium", "Gain"]
    assert row[:4] == ["Insured 1", approx(10), approx(8), approx(8.333333)]


def test_indemnities_are_blank_where_sliding_cover_was_never_priced():
    _, mill, bakery = MARKET_INDEMNITY(40, *MARKET, ["Mill", "Bakery"])
    assert mill == ["Mill", 40, approx(26.549302), approx(13.450698), approx(1.263748), approx(0.1)]
    assert bakery == ["Bakery", 40, "", "", "", 0]
    assert [row[1] for row in MARKET_INDEMNITY(None, *MARKET)[1:]] == [0, 10, 40, 0, 25]


def test_the_insurers_account_follows_the_weights():
    assert MARKET_INSURER(*MARKET)[1][1] == approx(4.686662 + 5.188646)
    premiums = [row[4] for row in MARKET_PARETO(*MARKET, [0.9, 0.7])[1:]]
    assert MARKET_INSURER(*MARKET, [0.9, 0.7])[1][1] == approx(sum(premiums))


def test_the_pooled_market_may_exist_where_the_other_does_not():
    with pytest.warns(ResultWarning, match="left out"):
        _, first, _, insurer = MARKET_POOLED(4, [4, 40], ["exponential(10)", "exponential(10)"])
    assert first[5:] == ["", ""] and insurer[2] == approx(4 / 48)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: MARKET_PARETO(*MARKET, [1, 0]), "weights, item 2"),
        (lambda: MARKET_PARETO(*MARKET, 1), "weights: There are 2 parties"),
        (lambda: MARKET_INDEMNITY([1, -1], *MARKET), "amounts, item 2"),
        (lambda: MARKET_EQUILIBRIUM(100, [25, 30], "gamma(2, 5)"), "losses: There are 2 parties"),
        (lambda: MARKET_POOLED(100, 25, "lognormal(1, 1)"), "losses, item 1: .* too heavy"),
    ],
)
def test_refusals_name_the_argument(call, message):
    with pytest.raises(InputError, match=message):
        call()
