import math

import numpy as np
import pytest
from scipy import integrate, optimize

from xlrisk import InputError, ResultWarning
from xlrisk.losses import Discrete, parse_loss
from xlrisk.models.attitudes import MarginalDisutility, parse_attitude, risk_tolerance

MARGINALS = {
    "25": lambda y: np.exp(y / 25),
    "log(wealth=100)": lambda y: 1 / (100 - y),
    "power(wealth=100, aversion=3)": lambda y: (100 - y) ** -3.0,
    "power(wealth=100, aversion=0.5)": lambda y: (100 - y) ** -0.5,
    "quadratic(tolerance=40)": lambda y: 1 + y / 40,
}
LOSS = Discrete([0, 10, 70], [0.5, 0.3, 0.2])


@pytest.mark.parametrize(("text", "marginal"), MARGINALS.items())
def test_each_attitude_follows_its_marginal_disutility(text, marginal):
    def disutility(y):
        return integrate.quad(marginal, 0, y, epsabs=0)[0]

    mean = LOSS.probabilities @ [disutility(y) for y in LOSS.values]
    cost = optimize.brentq(lambda y: disutility(y) - mean, 0, 70)
    known, paid = parse_attitude(text), np.array([-5.0, 0, 3, 60])
    assert known.text == text
    for attitude in (known, MarginalDisutility(marginal, 20, known.ceiling)):
        logs = np.log(marginal(paid) / marginal(0))
        assert attitude.log_marginal(paid) == pytest.approx(logs)
        assert attitude.payment(logs) == pytest.approx(paid)
        slope = 2e-4 / np.log(marginal(paid + 1e-4) / marginal(paid - 1e-4))
        assert attitude.tolerance_at(paid) == pytest.approx(slope, rel=1e-5)
        assert attitude.cost(LOSS) == pytest.approx(cost)
        assert attitude.scaled(3).log_marginal(3 * paid) == pytest.approx(logs)
    assert slope == pytest.approx(known.tolerance_at(0) + known.cautiousness * paid, rel=1e-5)


@pytest.mark.parametrize(
    ("text", "loss"),
    [("5", "lognormal(0, 1)"), ("log(50)", "exponential(1)"), ("quadratic(5)", "pareto(2, 1)")],
)
def test_a_cost_that_does_not_exist_is_infinite(text, loss):
    assert parse_attitude(text).cost(parse_loss(loss)) == math.inf


def test_a_marginal_disutility_must_rise_and_needs_a_limited_loss():
    with pytest.raises(InputError, match="rise with the payment"):
        MarginalDisutility(lambda y: 1 / (1 + y))
    with pytest.raises(InputError, match="limit"):
        MarginalDisutility(np.exp).cost(parse_loss("exponential(0.1)"))


def test_risk_tolerance_meets_lundbergs_bound():
    assert math.exp(-50 / risk_tolerance(50, 0.005)) == pytest.approx(0.005)
    with pytest.warns(ResultWarning, match="not of survival"):
        risk_tolerance(50, 0.995)
    for capital, chance in ((50, 0), (50, 1), (50, math.nan), (0, 0.01)):
        with pytest.raises(InputError):
            risk_tolerance(capital, chance)
