"""The purchase against published figures, and against cvxpy on the whole programme, a row for each year."""

import itertools
import math
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest

from xlrisk.losses import Discrete, LossData
from xlrisk.losses.history import History
from xlrisk.models.placement import PlacementDeal, Quote, worth
from xlrisk.models.placement.optimum import checks, spend_of
from xlrisk.treaty.annual import AnnualLayer, parse_reinstatements

TEN_YEARS = LossData(Discrete([22, 28, 36, 40, 40, 40, 40, 55, 65, 100]))
TOP = AnnualLayer(35, 65)
THREE = [Quote("A", TOP, 6.5, 0.5), Quote("B", TOP, 7, 0.3), Quote("C", TOP, 8, 0.5)]


def ten_years(quotes=THREE, **options):
    return PlacementDeal(quotes, TEN_YEARS, 0.15, aggregate=True, **options)


def test_major_and_mildenhall():
    """CAS Monograph 15, section 5.2."""
    solution = ten_years([Quote("A", TOP, 0)]).solve()
    assert solution.tables["programmes"].column("Total cost") == pytest.approx([53.565, 45.9565], abs=3e-4)
    table = solution.tables["walk_away"]
    assert table.column("Walk-away price") + table.column("Wang price") == pytest.approx(
        [7.609, 6.087], abs=5e-4
    )
    assert "shift of 0.3427" in table.note


def test_the_cheaper_quotes_are_taken_up_to_the_walk_away_price():
    solution = ten_years().solve()
    assert [column.name for column in solution.tables["lines"].columns] == [
        "Reinsurer",
        "Limit",
        "Excess",
        "Line",
        "Premium",
    ]
    assert solution.tables["lines"].column("Line") == [0.5, 0.3, 0]
    figures = {figure.label: figure.value for figure in solution.figures}
    assert figures["Total cost"] == pytest.approx(52.8283, abs=5e-5)
    assert [figures[key] for key in ("Retention", "Reinsurance spend", "Net 1-in-200 loss")] == pytest.approx(
        [65, 5.35, 72]
    )
    assert not solution.warnings


def test_one_price_pays_everybody_the_firm_order():
    # Against a worth of 7.609: half at 6.5 gains 0.554, and 80% at 7 gains 0.487.
    assert ten_years(one_price=True).purchase.lines.tolist() == [0.5, 0, 0]
    quotes = [Quote("A", TOP, 6.5, 0.6), Quote("B", TOP, 6.6, 0.9), Quote("C", TOP, 8, 0.5)]
    table = ten_years(quotes, one_price=True).solve().tables["lines"]
    assert table.column("Line") == pytest.approx([0.4, 0.6, 0])
    assert table.column("Premium") == pytest.approx([0.4 * 6.6, 0.6 * 6.6, 0])


def test_layers_that_differ_only_in_whether_reinstatements_run_out_are_two():
    layers = [
        AnnualLayer(35, 65, reinstatements=parse_reinstatements(t)) for t in ("1@100%", "unlimited@100%")
    ]
    assert len(ten_years([Quote("A", layer, 5) for layer in layers]).quoted_layers) == 2


def problem(seed, unit=1.0):
    """A table of years, and quotes with every kind of term. The seed picks the rule and the market."""
    rng = np.random.default_rng(seed)
    count = 150
    years = np.sort(rng.integers(0, count - 10, 330))
    amounts = (rng.pareto(1.7, len(years)) * 4).round(1) * unit
    layers = [
        AnnualLayer(5 * unit, 5 * unit, reinstatements=(1.0,)),
        AnnualLayer(10 * unit, 10 * unit, reinstatements=(0.5, 0.0), annual_limit=25 * unit),
        AnnualLayer(12 * unit, 3 * unit, annual_deductible=2 * unit),
        AnnualLayer(30 * unit, 20 * unit, reinstatements=()),
    ]
    events = [amounts[years == year] for year in range(count)]
    quotes = [
        Quote(
            name,
            layer,
            np.mean([by_hand(layer, year)[0] for year in events]) * rng.uniform(1, 1.9),
            rng.choice([0.3, 0.5, 0.8]),
            rng.choice([0, 0.25]) if seed % 3 == 1 else 0,
        )
        for layer in layers
        for name in rng.choice(["A", "B", "C"], 2, replace=False).tolist()
    ]
    present, places = np.unique(years, return_inverse=True)
    history = History(amounts[:, None], places, np.ones(len(present)), count)
    losses = LossData(Discrete(amounts), None, "event", len(years) / count, history=history)
    deal = PlacementDeal(
        quotes,
        losses,
        None if seed % 2 else 0.12,
        risk_load=0.02 / unit if seed % 2 else None,
        return_period=rng.choice([10, 37, 200]),
        budget=rng.choice([math.inf, 2 * unit]),
        capacities={"a": 12 * unit},
        one_price=seed % 3 == 2,
    )
    return deal, events


def by_hand(layer, events):
    """One year's recovery, and its reinstatement premium as a share of the premium."""
    inside = sum(min(max(event - layer.attachment, 0), layer.limit) for event in events)
    rates = layer.reinstatements
    most = layer.annual_limit or (math.inf if rates is None else layer.limit * (1 + len(rates)))
    paid = min(max(inside - layer.annual_deductible, 0), most)
    left, share = min(paid, most - layer.limit), 0.0
    for rate in rates or ():
        share += rate * min(left, layer.limit) / layer.limit
        left = max(left - layer.limit, 0)
    return paid, share


def whole_programme(deal, events, budget=None):
    """The least cost over every choice of who takes part. With a `budget`, the least TVaR of the net loss."""
    quotes, count = deal.quotes, len(events)
    paid, shares = np.transpose([[by_hand(quote.layer, year) for year in events] for quote in quotes])
    lines, spent = cp.Variable(len(quotes)), cp.Variable(len(quotes))
    prices, least, most = (cp.Parameter(len(quotes)) for _ in range(3))
    net = np.array([sum(year) for year in events]) - paid @ lines + shares @ spent
    mean, z = cp.sum(net) / count, cp.Variable()
    tvar = z + deal.return_period * cp.sum(cp.pos(net - z)) / count
    charge = (
        deal.risk_load * cp.sum_squares(net - mean) / count if deal.risk_load else (tvar - mean) * 0.12 / 1.12
    )
    rules = [lines >= least, lines <= most, spent == cp.multiply(prices, lines)]
    rules += [
        np.array([q.layer.attachment < x < q.layer.attachment + q.layer.limit for q in quotes]) @ lines <= 1
        for x in (4, 7, 12, 17, 30)
    ]
    rules += [np.array([q.layer.limit * (q.reinsurer == "A") for q in quotes]) @ lines <= 12]
    rules += [cp.sum(spent) <= min(deal.budget if budget is None else budget, 1e4)]
    model = cp.Problem(cp.Minimize(cp.sum(spent) + mean + charge if budget is None else tvar), rules)
    asked, lows, highs = np.transpose([(q.premium, q.min_line, q.max_line) for q in quotes])
    orders = itertools.product(*asked.reshape(-1, 2)) if deal.one_price else [None]
    costs = []
    for order, taken in itertools.product(
        orders, itertools.product(*([0, 1] if low else [1] for low in lows))
    ):
        prices.value = asked if order is None else np.repeat(order, 2)
        least.value, most.value = lows * taken, highs * taken * (asked <= prices.value)
        costs.append(model.solve(cp.CLARABEL))
    return min(costs)


@pytest.mark.parametrize("seed", range(12))
def test_cvxpy_finds_the_same_cost(seed):
    deal, events = problem(seed)
    assert deal.sample_size is None
    assert deal.purchase.cost == pytest.approx(whole_programme(deal, events), rel=1e-6)
    assert deal.purchase.lines.any()


@pytest.mark.parametrize("seed", [0, 2])
def test_cvxpy_finds_the_same_frontier(seed):
    deal, events = problem(seed)
    for point in worth.frontier(deal.years, deal.offers, deal.return_period, 4):
        tvar = deal.years.tail(deal.years.net(point.cover), deal.return_period)[1]
        assert tvar == pytest.approx(whole_programme(deal, events, spend_of(point.cover) + 1e-7), rel=2e-4)


@pytest.mark.parametrize("seed", [0, 3])
def test_a_layer_is_bought_just_below_its_walk_away_price_and_not_just_above(seed):
    deal, _ = problem(seed)
    prices = worth.walk_away_prices(deal.judge, deal.offers, deal.purchase, 4)
    for layer, price in zip(deal.quoted_layers, prices, strict=True):
        others = [quote for quote in deal.quotes if quote.layer != layer]
        below, above = (
            replace(deal, quotes=[Quote("New", layer, price * f), *others]) for f in (0.995, 1.005)
        )
        assert below.purchase.lines[0] > 1e-4 > above.purchase.lines[0]


@pytest.mark.parametrize(("seed", "unit"), [(0, 1e-4), (1, 1e9), (2, 1e12), (3, 1e-4)])
def test_the_currency_unit_changes_nothing(seed, unit):
    assert problem(seed, unit)[0].purchase.cost / unit == pytest.approx(
        problem(seed)[0].purchase.cost, rel=1e-6
    )


@pytest.mark.parametrize(
    ("lines", "failing"),
    [
        ([0.51, 0.3, 0], "Every line"),
        ([0.5, 0.1, 0], "Every line"),
        ([0.5, 0.3, 0.3], "more than once"),
        ([0.5, 0, 0.4], "capacity"),
        ([0.5, 0.3, 0.1], "budget"),
        ([0.5, 0.29, 0], "lower bound"),
    ],
)
def test_the_checks_catch_spoiled_lines(lines, failing):
    deal = ten_years([THREE[0], replace(THREE[1], min_line=0.2), THREE[2]], capacities={"C": 12}, budget=6)
    found = checks(deal.judge, deal.offers, np.array(lines), deal.purchase.bound)
    assert any(failing in check.name and check.residual > check.tolerance for check in found)
