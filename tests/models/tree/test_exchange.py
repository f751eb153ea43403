import itertools
import math

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad
from scipy.special import ndtr, ndtri

from xlrisk.errors import InputError, collecting_warnings
from xlrisk.losses import Discrete, Independent, Scenarios, parse_loss
from xlrisk.models.principles import Esscher, Wang, parse_principle
from xlrisk.models.tree import METHODS, Exchange, Positions, Tree
from xlrisk.models.tree.aversions import growths, tilted_means
from xlrisk.models.tree.exchange import treaty_checks

SIX = Tree.of(["T", "R1", "R2", "A", "B", "C"], [None, "T", "T", "R1", "R1", "R2"], [100, 40, 60, 10, 30, 20])
NOTHING = Discrete([0.0])


def random_tree(rng, count):
    names = [f"C{number}" for number in range(count)]
    reinsurers = [None, *(names[rng.integers(number)] for number in range(1, count))]
    order = rng.permutation(count)
    return Tree.of(
        [names[i] for i in order], [reinsurers[i] for i in order], rng.lognormal(3, 1, count).tolist()
    )


def test_the_reference_shares():
    forward, backward = (Exchange(SIX, method) for method in ("forward", "backward"))
    shares = [
        [0.25, 0.25, 0.375],
        [0.1, 0.1, 0.15],
        [0.15, 0.15, 0.225],
        [0.125, 0.125, 0],
        [0.375, 0.375, 0],
        [0, 0, 0.25],
    ]
    assert forward.flows(forward.units(SIX.direct))[0] == approx(np.array(shares))
    net, recoveries = backward.settle([0, 0, 0, 0, 260, 0])
    assert net == approx([100, 40, 60, 10, 30, 20])
    assert recoveries == approx([0, 180, -80, -10, 230, -20])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(10))
def test_random_trees_agree_with_borchs_equations_solved_densely(method, seed):
    rng = np.random.default_rng(seed)
    tree = random_tree(rng, count := int(rng.integers(2, 40)))
    losses, own = rng.exponential(10, count), np.eye(count)
    clients = own[tree.parents].T - np.diag(own[tree.top])
    above = clients if method == "forward" else clients - own
    aversions = 1 / tree.tolerances
    matrix = aversions[:, None] * (clients - own) - (aversions[:, None] * above)[tree.parents]
    target = (aversions * losses)[tree.parents] - aversions * losses
    matrix[tree.top], target[tree.top] = own[tree.top], 0
    net, recoveries = Exchange(tree, method).settle(losses)
    assert recoveries == approx(np.linalg.solve(matrix, target), abs=1e-8)
    assert net == approx(losses + (clients - own) @ recoveries)
    assert net.sum() == approx(losses.sum())


@pytest.mark.parametrize("method", METHODS)
def test_each_check_fails_on_a_spoiled_answer(method):
    exchange, losses = Exchange(SIX, method), np.arange(6.0)[:, None]
    net, recoveries = exchange.flows(losses)
    slip = np.eye(6)[:, 3:4] * 1e-6

    def failures(*answer):
        return [check.residual > check.tolerance for check in treaty_checks(exchange, losses, *answer)]

    assert failures(net, recoveries) == [False, False, False]
    assert failures(net + slip, recoveries) == [True, True, False]
    assert failures(net, recoveries + slip) == [False, True, True]
    assert failures(*Exchange(SIX, next(iter(set(METHODS) - {method}))).flows(losses)) == [False, False, True]


def test_a_chain_of_thousands_needs_no_recursion():
    names = [str(number) for number in range(5000)]
    tree = Tree.of(names, [*names[1:], None], [7] * 5000)
    net, _ = Exchange(tree, "forward").settle(np.eye(1, 5000)[0])
    assert net[:50] == approx(0.5 ** np.arange(1, 51))
    assert Exchange(tree).settle(np.eye(1, 5000)[0])[1] == approx(1 - np.arange(1, 5001) / 5000)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("principle", ["expected", "esscher(0.03)", "wang(0.4)"])
def test_independent_losses_agree_with_their_listed_joint_outcomes(method, principle):
    rng = np.random.default_rng(5)
    tree, principle = random_tree(rng, 7), parse_principle(principle)
    losses = [NOTHING, *(Discrete(rng.uniform(0, 40, 2), [0.7, 0.3]) for _ in range(6))]
    block = np.array(list(itertools.product(*(loss.values for loss in losses))))
    chances = np.prod(list(itertools.product(*(loss.probabilities for loss in losses))), axis=1)
    net, recoveries = Exchange(tree, method).flows(block.T)
    # Each principle moves with a constant, so a recovery is priced as a loss once it is lifted above 0.
    premiums = np.array([principle.premium(Discrete(row + 500, chances)) - 500 for row in recoveries])

    def cost(paid):
        return tree.tolerances * np.log(np.exp(paid / tree.tolerances[:, None]) @ chances)

    gains = cost(block.T) - cost(net) - premiums + np.bincount(tree.parents, premiums, 7)
    both = [
        Positions(Exchange(tree, method), each, principle)
        for each in (Independent(losses), Scenarios(block, chances))
    ]
    for positions in both:
        assert positions.premiums == approx(premiums, abs=1e-9)
        assert positions.gains == approx(gains, abs=1e-9)
        assert positions.pricing.net_sds() == approx(np.sqrt(net**2 @ chances - (net @ chances) ** 2))
        assert min(positions.gains_at(positions.market_premiums)) > 0
    assert both[0].market_premiums == approx(both[1].market_premiums)


def test_scenarios_keep_their_dependence():
    exchange = Exchange(Tree.of(["A", "B"], ["B", None], [10, 10]))
    assert Positions(exchange, Scenarios([[0, 0], [10, 10]])).total_gain == approx(0, abs=1e-12)
    assert Positions(exchange, Scenarios([[0, 10], [10, 0]])).total_gain == approx(
        20 * math.log(math.cosh(0.5))
    )


def test_premiums_of_a_continuous_recovery_that_can_be_negative():
    # A recovers 0.75 X - 0.25 Y: exponentials with means of 6 and 3.
    exchange = Exchange(Tree.of(["A", "B"], ["B", None], [10, 30]))
    losses = Independent(["exponential(8)", "exponential(12)"])
    above = quad(lambda x: ndtr(ndtri(2 / 3 * math.exp(-x / 6)) + 0.5), 0, 400)[0]
    below = quad(lambda x: ndtr(ndtri(1 / 3 * math.exp(-x / 3)) - 0.5), 0, 200)[0]
    assert Positions(exchange, losses, Wang(0.5)).premiums[0] == approx(above - below, rel=1e-5)
    assert Positions(exchange, losses, Esscher(0.1)).premiums[0] == approx(6 / 0.4 - 3 / 1.3, rel=1e-10)


def test_the_wang_error_estimate_covers_the_true_error_in_a_coarse_run(monkeypatch):
    monkeypatch.setattr("xlrisk.models.tree.distributions._WORK", 1)
    names = [str(number) for number in range(31)]
    exchange = Exchange(Tree.of(names, [*names[1:], None], [1e-9] * 30 + [1]))
    positions = Positions(exchange, Independent(["exponential(1)"] * 30 + [NOTHING]), Wang(0.5))
    exact = np.array([Wang(0.5).premium(parse_loss(f"gamma({k}, 1)")) - k for k in (1, 10, 30)])
    loadings = (positions.premiums - positions.expected[1])[[0, 9, 29]]
    assert np.abs(loadings - exact).sum() / exact.sum() < positions.checks()[-1].residual < 0.01


def test_thousands_of_tilts_are_interpolated_to_full_accuracy():
    loss, tilts = parse_loss("gamma(2, 5)"), np.r_[np.linspace(-0.3, 0.15, 2000), 1e-12, 0.2]
    assert tilted_means(loss, tilts)[:-1] == approx(10 / (1 - 5 * tilts[:-1]), rel=1e-9)
    positive = tilts[tilts > 0]
    assert growths(loss, positive) == approx(
        [*(-2 * np.log1p(-5 * positive[:-1])), math.inf], rel=1e-9, abs=0
    )


def test_heavy_tails_lose_the_gains_but_keep_the_premiums():
    losses = Independent([NOTHING] * 3 + ["pareto(3, 10)", "exponential(5)", "exponential(25)"])
    positions = Positions(Exchange(SIX, "forward"), losses, Wang(0.2))
    with collecting_warnings() as warnings:
        positions.warn_of_doubts()
    assert positions.gains == [None] * 5 + [math.inf]
    assert np.isfinite(positions.premiums).all() and all("limit(loss" in warning for warning in warnings)
    with pytest.raises(InputError, match="too heavy for esscher") as refusal:
        Positions(Exchange(SIX), losses, Esscher(0.01)).checks()
    assert (refusal.value.argument, refusal.value.index) == ("losses", 3)


@pytest.mark.parametrize(
    ("names", "reinsurers", "tolerances", "argument", "index", "words"),
    [
        ("ABC", [None, "C", "B"], [1, 1, 1], "reinsurers", 2, "B and C reinsure each other in a circle"),
        ("ABC", ["B", "C", "A"], [1, 1, 1], "reinsurers", 2, "Leave the top company's reinsurer blank"),
        ("ABC", [None, "A", " "], [1, 1, 1], "reinsurers", 2, "A tree has one top"),
        ("ABC", [None, "Z", "A"], [1, 1, 1], "reinsurers", 1, "'Z' is not among"),
        ("ABC", [None, "b", "A"], [1, 1, 1], "reinsurers", 1, "its own reinsurer"),
        ("ABb", [None, "A", "A"], [1, 1, 1], "names", 2, "named twice"),
        ("ABC", [None, "A", "A"], [1, 0, 1], "tolerances", 1, "above 0"),
        ("ABC", [None, "A", "A"], [1, 1, "power(50, 2)"], "tolerances", 2, "a tolerance of 25"),
        ("ABC", [None, "A"], [1, 1, 1], "reinsurers", None, "3 parties but 2"),
    ],
)
def test_refusals_carry_their_place(names, reinsurers, tolerances, argument, index, words):
    with pytest.raises(InputError, match=words) as refusal:
        Tree.of(list(names), reinsurers, tolerances)
    assert (refusal.value.argument, refusal.value.index) == (argument, index)


@pytest.mark.parametrize("shape", [1.15, 1.6, 2])
def test_wang_prices_a_recovery_whose_heavy_tail_points_downwards(shape):
    # B has no loss, so it only pays: 3/15 of A's loss, priced with the shift reversed.
    tree = Tree.of(["T", "A", "B"], [None, "T", "T"], [10, 2, 3])
    losses = Independent([NOTHING, f"pareto({shape}, 1)", NOTHING])
    paid = quad(lambda y: math.exp(y) * ndtr(ndtri(math.exp(-shape * y)) - 0.3), 0, 300, limit=200)[0]
    assert Positions(Exchange(tree), losses, Wang(0.3)).premiums[2] == approx(-0.2 * paid, rel=1e-4)


def test_wang_prices_a_tail_whose_mean_is_barely_finite():
    tree = Tree.of(["T", "A", "B"], [None, "T", "T"], [10, 2, 3])
    positions = Positions(Exchange(tree), Independent([NOTHING, "pareto(1.1, 2e5)", NOTHING]), Wang(0.25))
    whole = 2e5 * quad(lambda y: math.exp(y) * ndtr(ndtri(math.exp(-1.1 * y)) + 0.25), 0, 500, limit=200)[0]
    assert positions.premiums[1] == approx(13 / 15 * whole, rel=1e-4)
    assert positions.checks()[-1].residual < 1e-3
