"""Slow, plain methods that share no code with the model."""

from fractions import Fraction

import numpy as np

from xlrisk.losses import Discrete
from xlrisk.models.dividend import Company

UP, DISCOUNT = 100 / 177, 59 / 60


def borch(unit=1.0):
    return Company(unit, Discrete([0, 2 * unit], [UP, 1 - UP]), DISCOUNT)


def company_of(premium, amounts, chances, discount):
    return Company(float(premium), Discrete([float(x) for x in amounts], chances), discount)


class Chain:
    """Every capital that can be reached, as an exact fraction, and the dense matrix of moves between them."""

    def __init__(self, capital, barrier, premium, amounts, chances):
        self.now = float(max(capital - barrier, 0))
        states, moves = [Fraction(min(capital, barrier))], []
        places = {states[0]: 0}
        for row, state in enumerate(states):
            for amount, chance in zip(amounts, chances, strict=True):
                if (end := state + premium - amount) >= 0:
                    kept = min(end, barrier)
                    if kept not in places:
                        places[kept] = len(states)
                        states.append(kept)
                    moves.append((row, places[kept], chance, float(end - kept)))
        self.moves, self.paid = np.zeros((len(states), len(states))), np.zeros(len(states))
        for row, column, chance, paid in moves:
            self.moves[row, column] += chance
            self.paid[row] += chance * paid

    def _solve(self, discount, source):
        return np.linalg.solve(np.eye(len(source)) - discount * self.moves, source)[0]

    def value(self, discount):
        return self.now + self._solve(discount, discount * self.paid)

    def lifetime(self):
        return self._solve(1, np.ones(len(self.paid)))

    def ruin(self, years):
        return 1 - np.linalg.matrix_power(self.moves, years)[0].sum()


def value_iteration(premium, amounts, chances, discount, top):
    """The best policy's value at capitals 0 to `top`, for whole amounts."""
    capitals = np.arange(top + 1)
    ends = capitals[:, None] + premium - np.array(amounts)
    values = capitals.astype(float)
    for _ in range(int(30 / (1 - discount))):
        later = np.where(ends < 0, 0, values[np.clip(ends, 0, top)] + np.maximum(ends - top, 0))
        values = capitals + np.maximum.accumulate(discount * later @ chances - capitals)
    return values


def random_claims(rng):
    """A premium, whole amounts and their chances, with a profit on average more often than not."""
    premium = int(rng.integers(1, 5))
    amounts = [0, *(premium + 1 + rng.choice(12, size=rng.integers(1, 4), replace=False)).tolist()]
    chances = rng.dirichlet([12, *[1] * (len(amounts) - 1)])
    return premium, amounts, chances
