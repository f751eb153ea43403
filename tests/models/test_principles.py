import math

import numpy as np
import pytest
from scipy import integrate, special, stats

from xlrisk import InputError
from xlrisk.losses import Discrete, Independent, Scenarios, parse_loss
from xlrisk.models.principles import EXPECTED, Esscher, Wang, parse_principle


@pytest.mark.parametrize("principle", [EXPECTED, Esscher(0.02), Wang(0.25)])
def test_text_reads_back(principle):
    assert parse_principle(principle.text.upper()) == principle


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("escher(1)", "Did you mean 'esscher'"),
        ("wang", "lacks shift"),
        ("wang(-1)", "0 or more"),
        ("3", "Enter"),
    ],
)
def test_bad_text_is_refused(text, words):
    with pytest.raises(InputError, match=words):
        parse_principle(text)


def test_esscher_premium_of_a_gamma():
    assert Esscher(0.05).premium(parse_loss("gamma(2, 5)")) == pytest.approx(2 * 5 / (1 - 0.25), rel=1e-10)


def test_wang_moves_a_lognormal_by_shift_times_sigma():
    priced, moved = Wang(0.3).priced(parse_loss("lognormal(10, 1.5)")), parse_loss("lognormal(10.45, 1.5)")
    assert priced.mean == pytest.approx(math.exp(10.45 + 1.5**2 / 2), rel=1e-10)
    points = [1e3, 1e5, 1e7]
    assert priced.excess(points) == pytest.approx(moved.excess(points), rel=1e-6)


def test_wang_keeps_the_atoms_of_a_layer():
    def distorted(x):
        return stats.norm.cdf(stats.norm.ppf((1 + (x + 1) / 2) ** -1.5) + 0.4)

    premium = Wang(0.4).premium(parse_loss("layer(pareto(1.5, 2), limit=9, excess=1)"))
    assert premium == pytest.approx(integrate.quad(distorted, 0, 9)[0], rel=1e-9)


def test_wang_of_two_outcomes():
    expected = 5 + 10 * stats.norm.cdf(stats.norm.ppf(0.1) + 0.5)
    assert Wang(0.5).premium(Discrete([5, 15], [0.9, 0.1])) == pytest.approx(expected)


def test_tails_too_heavy_to_price_are_refused():
    with pytest.raises(InputError, match="limit"):
        Wang(0.5).premium(parse_loss("pareto(1.02, 1)"))
    with pytest.raises(InputError, match="limit"):
        Esscher(0.01).premium(parse_loss("lognormal(0, 1)"))


def test_allocation_weighs_scenarios_by_their_total():
    block = np.array([[0.0, 1], [3, 0], [1, 2], [4, 5]])
    weights = np.exp(0.2 * block.sum(axis=1))
    assert Esscher(0.2).allocate(Scenarios(block)) == pytest.approx(weights @ block / weights.sum())
    assert EXPECTED.allocate(Scenarios(block, [0.4, 0.3, 0.2, 0.1])) == pytest.approx([1.5, 1.3])


@pytest.mark.parametrize("principle", [Esscher(0.1), Wang(0.3)])
def test_independent_losses_are_priced_as_their_joint_scenarios(principle):
    apart = Independent([Discrete([0, 10], [0.8, 0.2]), Discrete([1, 4], [0.5, 0.5])])
    joint = Scenarios([[0, 1], [0, 4], [10, 1], [10, 4]], [0.4, 0.4, 0.1, 0.1])
    assert principle.allocate(apart) == pytest.approx(principle.allocate(joint))


@pytest.mark.parametrize(("shape", "shift"), [(1.1, 0.25), (1.05, 0.5)])
def test_wang_prices_a_tail_whose_mean_is_barely_finite(shape, shift):
    def integrand(y):
        return math.exp(y + special.log_ndtr(special.ndtri_exp(-shape * y) + shift))

    exact = 2e5 * integrate.quad(integrand, 0, 1e4, points=[10, 100, 1000], limit=200)[0]
    assert Wang(shift).premium(parse_loss(f"pareto({shape}, 2e5)")) == pytest.approx(exact, rel=1e-8)


@pytest.mark.parametrize(
    ("heavy", "shape", "shift"),
    [
        ("pareto(1.2, 4e5)", 1.2, 0.5),
        ("pareto(1.1, 4e5)", 1.1, 0.25),
        ("limit(pareto(1.1, 4e5), 1e15)", 1.1, 0.25),
    ],
)
def test_wang_charges_a_far_tail_to_the_member_who_brings_it(heavy, shape, shift):
    # E[G Y] for the gamma Y, by quadrature over the total, whose chances are themselves integrals over Y.
    gamma, pareto = stats.gamma(1 / 0.09, scale=1.8e5), stats.lomax(shape, scale=4e5)
    nodes, weights = np.polynomial.legendre.leggauss(200)
    totals = np.geomspace(1e5, 1e14, 1500)[:, None]
    tops = np.minimum(totals, 1.2e7)
    own = tops * (nodes + 1) / 2
    chances = gamma.pdf(own) * tops * weights / 2
    scores = stats.norm.ppf(
        np.minimum((chances * pareto.sf(totals - own)).sum(axis=1) + gamma.sf(tops[:, 0]), 1)
    )
    sized = (chances * own * pareto.pdf(totals - own)).sum(axis=1) * totals[:, 0]
    exact = integrate.simpson(sized * np.exp(-shift * scores - shift**2 / 2), x=np.log(totals[:, 0]))
    found = Wang(shift).allocate(Independent([heavy, "gamma(mean=2e6, cv=0.3)"]))
    assert found[1] == pytest.approx(exact, rel=1e-6)
