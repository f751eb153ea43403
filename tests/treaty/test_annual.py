import math

import numpy as np
import pytest

from xlrisk import InputError, ResultWarning
from xlrisk.losses import Discrete, Pareto, Poisson
from xlrisk.treaty.annual import AnnualLayer, parse_reinstatements, price_table


def test_reinstatements_at_different_rates():
    year = AnnualLayer(10, 10, reinstatements=[1, 0.5]).settle([22, 12], premium=2)
    assert year.reinstatement_premium == pytest.approx(2.2)
    assert list(year.recoveries) == [10, 2]


def test_the_deductible_comes_first_and_the_last_limit_is_not_reinstated():
    year = AnnualLayer(10, 10, 4, reinstatements=[1]).settle([13, 25, 18, 40, 40], premium=5)
    assert list(year.recoveries) == [0, 9, 8, 3, 0]
    assert year.reinstatement_premiums == pytest.approx([0, 4.5, 0.5, 0, 0])
    assert year.table().column("Cover left") == [20, 11, 3, 0, 0]
    assert AnnualLayer(10, 10).settle([]).recovery == 0


@pytest.mark.parametrize("annual_limit", [None, 24])
def test_the_price_is_the_mean_of_the_settlements(annual_limit):
    terms, rate = AnnualLayer(10, 5, 3, annual_limit, [1, 0.5]), 1.3
    price = terms.price(Poisson(rate), Discrete([12]))
    chances = np.array([math.exp(-rate) * rate**n / math.factorial(n) for n in range(25)])
    years = [terms.settle([12] * n, price.premium) for n in range(25)]
    recoveries = np.array([year.recovery for year in years])
    assert price.expected_loss == pytest.approx(chances @ recoveries)
    assert price.sd**2 == pytest.approx(chances @ (recoveries - price.expected_loss) ** 2)
    assert price.reinstatement_premium == pytest.approx(
        chances @ [year.reinstatement_premium for year in years]
    )
    assert price.attachment_chance == pytest.approx(chances[1:].sum())
    assert price.exhaustion_chance == pytest.approx(chances[recoveries == terms.cover].sum())


def test_one_full_loss_exhausts_a_layer_without_reinstatements():
    table = price_table(
        [AnnualLayer(0.2, 0.1, reinstatements=()), AnnualLayer(math.inf, 0.1)], Poisson(2), Discrete([0.3])
    )
    assert table.column("Chance of exhausting") == [pytest.approx(-math.expm1(-2)), None]
    assert table.column("Rate on line") == [pytest.approx(-math.expm1(-2)), None]


def test_layers_without_a_sensible_price():
    with pytest.warns(ResultWarning, match="No claim reaches"):
        assert AnnualLayer(10, 1000, reinstatements=[1]).price(Poisson(2), Discrete([5])).premium == 0
    with pytest.raises(InputError, match="infinite"):
        AnnualLayer(math.inf, 10).price(Poisson(2), Pareto(1, 1))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((0, 10), "limit: "),
        ((10, -1), "attachment: "),
        ((10, 10, 0, None, [1, 100]), "reinstatements, item 2: .*not 100"),
        ((10, 10, 0, 50, [1]), "annual_limit: .*give only 20"),
        ((math.inf, 10, 0, None, [1]), "nothing to reinstate"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(InputError, match=message):
        AnnualLayer(*arguments)


@pytest.mark.parametrize(
    ("text", "rates"),
    [
        ("2@100%, 1@50%", (1, 1, 0.5)),
        ("100%;50%", (1, 0.5)),
        ("100%,50%", (1, 0.5)),
        ("1 Free then 2 at 12.5%", (0, 0.125, 0.125)),
        ("None", ()),
        ("unlimited", None),
    ],
)
def test_reinstatements_as_text(text, rates):
    assert parse_reinstatements(text) == rates


@pytest.mark.parametrize("text", ["2", "two", "1@12,5%", "5000@100%", ";", "0,5"])
def test_unclear_reinstatements_are_refused(text):
    with pytest.raises(InputError, match="reinstatement"):
        parse_reinstatements(text)


def test_a_layer_in_millions_is_exhausted_by_whole_limits():
    # Three times 0.1 is not 0.3 in binary. Every claim is a total loss, so three of them exhaust the cover.
    price = AnnualLayer(0.1, 0.1, reinstatements=[1, 1]).price(Poisson(2), Discrete([1.0]))
    assert price.exhaustion_chance == pytest.approx(1 - 5 * math.exp(-2))


@pytest.mark.parametrize(("claim", "deductible"), [(100.2, 0.2), (100.8, 0.7 + 0.1)])
def test_a_claim_that_just_meets_the_annual_deductible_does_not_attach(claim, deductible):
    price = AnnualLayer(1, 100, deductible).price(Poisson(1), Discrete([claim]))
    assert price.attachment_chance == pytest.approx(1 - 2 * math.exp(-1))
