"""The numerical jobs, each by xlrisk and by its rival. Every function is a `measure.Setup`."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

Work = Callable[[], Any]

COMPOUND_ANSWER = (6_742_918.22283, 1_888_577.99093, 13_454_065, 19_617.0123)
"""Mean, standard deviation, 99.5% quantile, and expected excess over 12,000,000."""
_POINTS, _LIMIT, _CLAIM_STEPS = 2**18, 5e6, 2**14
_STEP = _LIMIT / _CLAIM_STEPS


def _uncached(function: Callable[..., Any], *arguments: Any) -> Work:
    from xlrisk.udfs import cache

    def work() -> Any:
        cache.clear()
        return function(*arguments)

    return work


def compound_xlrisk() -> Work:
    from xlrisk.losses import Lognormal, Poisson, compound, limit

    def work() -> list[float]:
        loss = compound(Poisson(100), limit(Lognormal(10, 1.5), _LIMIT), points=_POINTS)
        return [loss.mean, loss.sd, float(loss.quantile(0.995)), float(loss.excess(12e6))]

    return work


def _grid_figures(chances: np.ndarray) -> list[float]:
    amounts = _STEP * np.arange(len(chances))
    mean = chances @ amounts
    quantile = amounts[np.searchsorted(chances.cumsum(), 0.995)]
    return [mean, math.sqrt(chances @ (amounts - mean) ** 2), quantile, chances @ (amounts - 12e6).clip(0)]


def compound_gemact() -> Work:
    import twiggy
    from gemact.lossmodel import Frequency, Layer, LossModel, PolicyStructure, Severity

    twiggy.emitters.clear()  # or it would print on the clock

    def work() -> list[float]:
        model = LossModel(
            Severity("lognormal", {"shape": 1.5, "scale": math.exp(10)}),
            Frequency("poisson", {"mu": 100}),
            PolicyStructure(layers=Layer(cover=_LIMIT)),
            aggr_loss_dist_method="fft",
            n_aggr_dist_nodes=_POINTS,
            n_sev_discr_nodes=_CLAIM_STEPS + 1,
            sev_discr_step=_STEP,
            tilt=True,  # without it, gemact refuses its own result for a negative probability
        )
        return _grid_figures(model.dist[0].pmf)

    return work


def compound_aggregate() -> Work:
    from aggregate import Aggregate

    def work() -> list[float]:
        severity = {"sev_name": "lognorm", "sev_a": 1.5, "sev_scale": math.exp(10)}
        model = Aggregate("year", exp_en=100, exp_limit=_LIMIT, freq_name="poisson", **severity)
        model.update(log2=18, bs=_STEP)
        return _grid_figures(model.agg_density)

    return work


def compound_prospicio() -> Work:
    from prospicio.aggregate import fft
    from prospicio.distributions import Grid, Lognormal, Poisson

    def work() -> list[float]:
        claim, _ = Grid.local_moment(Lognormal(10, 1.5), _STEP, _CLAIM_STEPS + 1)
        return _grid_figures(np.array(fft(Poisson(100), claim, _POINTS)[0].probs))

    return work


def big_pool(scenarios: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Tolerances, premiums and scenarios for 50 members."""
    rng = np.random.default_rng(1)
    return rng.uniform(1, 50, 50), rng.uniform(1, 3, 50), rng.lognormal(3, 1, scenarios)


def big_pool_xlrisk(scenarios: int = 1_000_000) -> Work:
    from xlrisk.udfs import FAIRPOREX_LAYERS

    return _uncached(FAIRPOREX_LAYERS, *big_pool(scenarios))


def big_pool_sort() -> Work:
    scenarios = big_pool(1_000_000)[2]
    return lambda: np.sort(scenarios)[-1]


def big_pool_is_fair(table: list[list[Any]]) -> bool:
    """Each member's mean payment over the scenarios is its share of the premium."""
    _, premiums, scenarios = big_pool(1_000_000)
    excess = np.array([(scenarios - row[1]).clip(0).mean() for row in table[1:]] + [0.0])
    paid = -np.diff(excess) @ np.array([row[3:] for row in table[1:]])
    return np.allclose(paid, premiums / premiums.sum() * scenarios.mean(), rtol=1e-8)


def _log_pool() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    rng = np.random.default_rng(2)
    return rng.uniform(5, 30, 10), rng.uniform(1, 3, 10), np.sort(rng.gamma(2, 5, 2000))


def log_pool_xlrisk() -> Work:
    from xlrisk.udfs import FAIRPOREX_PAYMENTS

    wealths, premiums, scenarios = _log_pool()
    attitudes = [f"log(wealth={wealth!r})" for wealth in wealths.tolist()]
    solve = _uncached(FAIRPOREX_PAYMENTS, scenarios[100::200], attitudes, premiums, scenarios)
    return lambda: np.array(solve()[1:])[:, 1:]


def log_pool_cvxpy() -> Work:
    import cvxpy as cp

    wealths, premiums, scenarios = _log_pool()

    def work() -> np.ndarray:
        # Equation (5.1): the integral of -ln(w - y) is (w - y) ln(w - y), but for a term that fairness fixes.
        payments = cp.Variable((len(scenarios), len(wealths)), nonneg=True)
        fair = cp.sum(payments, axis=0) == premiums / premiums.sum() * scenarios.sum()
        objective = cp.Maximize(cp.sum(cp.entr(wealths[None, :] - payments)))
        cp.Problem(objective, [cp.sum(payments, axis=1) == scenarios, fair]).solve(cp.CLARABEL)
        return payments.value[100::200]

    return work


_EXPENSES = [0.05, 0.10, 0.15, 0.20, 0.25, 0.30]
_RISKS = [0.30e-6, 0.25e-6, 0.20e-6, 0.15e-6, 0.10e-6, 0.05e-6]


def keatinge_xlrisk() -> Work:
    from xlrisk.udfs import KEATINGE_PREMIUMS

    severity = "mix([0.2, 0.8], [pareto(1.25, 25000), pareto(3.25, 5000)])"
    solve = _uncached(KEATINGE_PREMIUMS, _EXPENSES, _RISKS, severity, 2, 1e7)
    return lambda: [row[4] for row in solve()[1:]]


def _keatinge_by_quadrature(survival: Callable[[float], float]) -> Work:
    from scipy.integrate import quad
    from scipy.optimize import brentq

    def work() -> list[float]:
        edges = [0.0]
        for j in range(1, 6):
            target = sum((_EXPENSES[j] - _EXPENSES[i]) / (2 * _RISKS[i]) for i in range(j))
            edges.append(brentq(lambda x, t=target: x + quad(survival, 0, x)[0] - t, 0, target))
        edges.append(1e7)
        premiums = []
        for i in range(6):
            mean = square = paid = 0.0
            for j in range(i, 6):
                share, low, high = 1 / _RISKS[i] / sum(1 / r for r in _RISKS[: j + 1]), *edges[j : j + 2]
                mean += share * quad(survival, low, high)[0]
                square += quad(
                    lambda x, p, s, a: 2 * s * (p + s * (x - a)) * survival(x), low, high, (paid, share, low)
                )[0]
                paid += share * (high - low)
            premiums.append((1 + _EXPENSES[i]) * mean + _RISKS[i] * (square + mean**2))
        return premiums

    return work


def keatinge_scipy_stats() -> Work:
    from scipy.stats import lomax

    thick, thin = lomax(1.25, scale=25000), lomax(3.25, scale=5000)
    return _keatinge_by_quadrature(lambda x: 0.2 * thick.sf(x) + 0.8 * thin.sf(x))


_LATTICE, _PREMIUM, _DISCOUNT = 2000, 220, 0.995


def _lattice_claims() -> np.ndarray:
    amounts = np.arange(float(_LATTICE))
    chances = (amounts + 1) * np.exp(-amounts / 100)
    return np.column_stack([amounts, chances / chances.sum()])


def _dense_system(barrier: int) -> tuple[np.ndarray, np.ndarray]:
    chances, capital = _lattice_claims()[:, 1], np.arange(barrier + 1)
    matrix, dividends = np.eye(barrier + 1), np.zeros(barrier + 1)
    for claim, chance in enumerate(chances):
        after = capital + _PREMIUM - claim
        alive = after >= 0
        matrix[capital[alive], np.minimum(after[alive], barrier)] -= _DISCOUNT * chance
        dividends += _DISCOUNT * chance * (after - barrier).clip(0)
    return matrix, dividends


def barrier_xlrisk() -> Work:
    from xlrisk.udfs import DIVIDEND_BARRIER

    return _uncached(DIVIDEND_BARRIER, _PREMIUM, _lattice_claims(), _DISCOUNT)


def barrier_dense() -> Work:
    system = _dense_system(_LATTICE - 1)
    return lambda: np.linalg.solve(*system)[0]


def barrier_is_best(barrier: float) -> bool:
    """Dense solves find its neighbours, and a spread of other barriers, to be worth less."""
    best = round(barrier)
    rivals = [best, best - 1, best + 1, *range(0, _LATTICE, 250)]
    return np.argmax([np.linalg.solve(*_dense_system(rival))[0] for rival in rivals]) == 0
