"""Example submissions for dividends and reserves."""

import numpy as np


def _submission(labels):
    return [["Model", "dividend"], *map(list, labels.items())]


def _simulated_years():
    """Forty years of a mutual's claims: many small ones, and now and then a storm."""
    rng = np.random.default_rng(1965)
    ordinary = rng.gamma(40, 170_000, 40)
    storms = (rng.random(40) < 0.25) * np.minimum(1_200_000 * (1 + rng.pareto(1.4, 40)), 9_000_000)
    return [[1986 + year, round(float(total), 2)] for year, total in enumerate(ordinary + storms)]


EXAMPLES = {
    "dividend-borch": {
        "Submission": _submission(
            {
                "Title": "Borch's example, with the unfair offer of his section 3.8",
                "Capital": 1.75,
                "Premium": 1,
                "Loss model": f"discrete(values=[0, 2], probabilities=[{100 / 177!r}, {77 / 177!r}])",
                "Discount factor": 59 / 60,
                "Barrier": 5,
                "Offer premium": 0.5,
                "Offer loss model": "discrete(values=[0, 1], probabilities=[0.33, 0.67])",
                "Notes": "The paper takes 5 as best. Its Table I is too high there, and 4 is best.",
            }
        )
    },
    "dividend-bands": {
        "Submission": _submission(
            {
                "Title": "A case where no single barrier is best",
                "Capital": 2,
                "Premium": 1,
                "Loss model": f"discrete(values=[0, 3], probabilities=[{12 / 13!r}, {1 / 13!r}])",
                "Discount factor": 65 / 72,
                "Notes": "Capital of 2 survives a claim and is worth keeping. Capital of 1 is not.",
            }
        )
    },
    "dividend-captive": {
        "Submission": _submission(
            {
                "Title": "Capital and dividends of a property captive",
                "Client": "Example Captive Ltd",
                "Currency": "USD",
                "Capital": 9_000_000,
                "Premium": 5_200_000,
                "Loss model": "compound(poisson(mean=30), limit(lognormal(mean=150000, cv=2.5), at=2000000))",
                "Interest rate": 0.08,
                "Ruin probability": 0.005,
                "Horizon": 10,
                "Reinsurance cost": 0.05,
                "Offer premium": 110_000,
                "Offer loss model": "discrete(values=[0, 9000000], probabilities=[0.99, 0.01])",
                "Notes": "The company and its figures are invented.",
            }
        )
    },
    "dividend-retention": {
        "Submission": _submission(
            {
                "Title": "What a liability captive should retain per claim",
                "Client": "Example Captive Ltd",
                "Currency": "USD",
                "Capital": 20_000_000,
                "Minimum capital": 1_000_000,
                "Premium": 6_000_000,
                "Loss model": "compound(poisson(mean=40), limit(lognormal(mean=125000, cv=4), at=10000000))",
                "Interest rate": 0.08,
                "Ruin probability": 0.005,
                "Retentions": "1m; 2m; 3m; 5m",
                "Reinsurance cost": 0.5,
                "Notes": "The company and its figures are invented.",
            }
        )
    },
    "dividend-mutual": {
        "Submission": _submission(
            {
                "Title": "Reserves of a farm mutual, from forty years of claims",
                "Client": "Example Farm Mutual",
                "Currency": "EUR",
                "Capital": 1_500_000,
                "Premium": 8_300_000,
                "Interest rate": 0.06,
                "Notes": "The company is invented, and its claims are simulated.",
            }
        ),
        "Losses": [["Year", "Loss"], *_simulated_years()],
    },
}
