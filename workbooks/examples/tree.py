"""A small tree by both methods, and a federation of mutuals on simulated storm years."""

import numpy as np


def _small(method: str) -> dict[str, list[list[object]]]:
    return {
        "Submission": [
            ["Model", "tree"],
            ["Title", f"Six companies, {method} model"],
            ["Notes", "The model of De Schepper and Heijnen (1990), with invented figures."],
            ["Method", method],
            ["Premium principle", "esscher(h=0.01)"],
        ],
        "Parties": [
            ["Name", "Reinsurer", "Risk tolerance", "Loss model"],
            ["T", None, 100, None],
            ["R1", "T", 40, None],
            ["R2", "T", 60, None],
            ["A", "R1", 10, "gamma(shape=2, scale=4)"],
            ["B", "R1", 30, "gamma(shape=3, scale=8)"],
            ["C", "R2", 20, "exponential(mean=12)"],
        ],
    }


# Name, reinsurer, risk tolerance, mean yearly loss, and the region whose storms it feels.
_MUTUALS = [
    ("Example Federation Re", None, 60_000_000, 0, 0),
    ("Example North Re", "Example Federation Re", 20_000_000, 3_000_000, 0),
    ("Example South Re", "Example Federation Re", 15_000_000, 0, 1),
    ("Example Coast Mutual", "Example North Re", 6_000_000, 7_000_000, 0),
    ("Example Farm Mutual", "Example North Re", 4_000_000, 4_000_000, 0),
    ("Example Island Mutual", "Example North Re", 2_000_000, 2_500_000, 0),
    ("Example Valley Mutual", "Example South Re", 5_000_000, 5_000_000, 1),
    ("Example Hill Mutual", "Example South Re", 3_000_000, 3_500_000, 1),
    ("Example City Mutual", "Example Federation Re", 9_000_000, 9_000_000, 1),
]


def _storm_years(count: int = 1000) -> list[list[object]]:
    rng = np.random.default_rng(1990)
    writers = [row for row in _MUTUALS if row[3]]
    storms = rng.gamma(4, 1 / 4, (count, 2))
    columns = [mean * storms[:, region] * rng.gamma(12, 1 / 12, count) for *_, mean, region in writers]
    rows = [[row[0] for row in writers], *np.round(np.column_stack(columns), -3).astype(int).tolist()]
    return [[year or "Year", *row] for year, row in enumerate(rows)]


EXAMPLES = {
    "tree-backward": _small("backward"),
    "tree-forward": _small("forward"),
    "tree-mutuals": {
        "Submission": [
            ["Model", "tree"],
            ["Title", "Federation storm reinsurance 2027"],
            ["Client", "Example Federation Re"],
            ["Currency", "EUR"],
            ["Period from", "2027-01-01"],
            ["Period to", "2027-12-31"],
            ["Notes", "An illustration. The years are simulated and the companies are invented."],
            ["Method", "backward"],
            ["Premium principle", "wang(shift=0.15)"],
        ],
        "Parties": [["Name", "Reinsurer", "Risk tolerance"], *(list(row[:3]) for row in _MUTUALS)],
        "Losses": _storm_years(),
    },
}
