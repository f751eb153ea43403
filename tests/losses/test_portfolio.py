import itertools
import pickle

import numpy as np
import pytest
from scipy import stats

from xlrisk import InputError
from xlrisk.losses import Discrete, Independent, Scenarios


def test_scenarios_keep_their_dependence():
    portfolio = Scenarios([[1, 3, 0], [3, 1, 0], [5, 5, 2]], [0.5, 0.25, 0.25])
    assert portfolio.total().text == "discrete(values=[4, 12], probabilities=[0.75, 0.25])"
    assert portfolio.subtotal([0, 2]).text == portfolio.subset([0, 2]).total().text
    assert portfolio.total([1, 0, 0.5]).mean == pytest.approx(2.75)
    assert portfolio.scaled(2).marginal(1).mean == pytest.approx(6)
    totals, chances, means = portfolio.conditional_means()
    assert [list(totals), list(chances)] == [[4, 12], [0.75, 0.25]]
    assert means == pytest.approx(np.array([[5 / 3, 7 / 3, 0], [5, 5, 2]]))


def test_bad_portfolios_are_refused():
    with pytest.raises(InputError, match="column 2 is -1") as refusal:
        Scenarios([[1, 2], [3, 4], [5, -1]])
    assert refusal.value.index == 2
    with pytest.raises(InputError, match="1 weights for 2"):
        Scenarios([[1, 2]]).total([1])
    with pytest.raises(InputError, match="no losses"):
        Independent([])
    with pytest.raises(InputError, match="no finite mean"):
        Independent(["pareto(1, 1)", "gamma(2, 1)"]).conditional_means()


def test_subtotals_share_their_work_and_stay_accurate():
    shapes = [0.8, 2, 5, 30]
    portfolio = Independent([f"gamma({shape}, 10)" for shape in shapes])
    for size in (1, 2, 3, 4):
        for parties in itertools.combinations(range(4), size):
            exact = stats.gamma(sum(shapes[party] for party in parties), scale=10)
            assert portfolio.subtotal(parties).quantile([0.1, 0.99]) == pytest.approx(
                exact.ppf([0.1, 0.99]), rel=1e-4
            )
    assert pickle.loads(pickle.dumps(portfolio)).subtotal([0, 1]).sf(30) == portfolio.subtotal([0, 1]).sf(30)


def test_weighted_totals():
    total = Independent(["gamma(2, 1)", "gamma(3, 4)", "pareto(1, 1)"]).total([2, 0.5, 0])
    assert total.sf(15) == pytest.approx(stats.gamma(5, scale=2).sf(15), rel=1e-6)


def test_conditional_means_of_listed_losses_match_enumeration():
    losses = [Discrete([0, 1, 2.5]), Discrete([0, 1.5]), Discrete([1, 2])]
    joint = Scenarios(list(itertools.product(*(loss.values for loss in losses))))
    for ours, theirs in zip(Independent(losses).conditional_means(), joint.conditional_means(), strict=True):
        assert ours == pytest.approx(theirs)


@pytest.mark.parametrize(
    "form",
    ["gamma({}, 1)", "compound(poisson({}), discrete([1, 3]))", "compound(poisson({}), pareto(1.5, 1))"],
)
def test_like_risks_share_a_total_in_proportion_to_their_size(form):
    portfolio = Independent([form.format(2), form.format(6)])
    totals, chances, means = portfolio.conditional_means()
    likely = chances > 1e-7
    assert means[likely, 0] == pytest.approx(totals[likely] / 4, rel=1e-3, abs=1e-3)
    assert chances @ means == pytest.approx([loss.mean for loss in portfolio.losses], rel=1e-5)
