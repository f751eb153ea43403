import numpy as np
from pytest import approx

from xlrisk.models.condensing import condensed


def test_three_moments_survive_in_two_points_a_group():
    rng = np.random.default_rng(1)
    amounts, chances = np.sort(rng.lognormal(size=500)), rng.dirichlet(np.ones(500))
    few, logs = condensed(amounts, np.log(chances), np.arange(500) // 100)
    assert len(few) == 10 and (np.diff(few) > 0).all()
    for order in range(4):
        assert np.exp(logs) @ few**order == approx(chances @ amounts**order, rel=1e-12)


def test_lone_outcomes_and_chances_below_the_least_double_are_kept():
    few, logs = condensed(np.array([0.0, 5, 7]), np.array([0, -2000, -2001.0]), [0, 1, 1])
    assert few == approx([0, 5, 7])
    assert logs == approx([0, -2000, -2001])
