"""Keatinge's Tables 1 and 2, and a property programme on simulated fire claims."""

import numpy as np

_PANEL = [
    ["Name", "Expense load", "Risk load"],
    *([f"Insurer {i}", round(0.05 * i, 2), float(f"{35 - 5 * i}e-8")] for i in range(1, 7)),
]


def _paper(table: int, title: str, limit: int) -> dict[str, list[list[object]]]:
    return {
        "Submission": [
            ["Model", "keatinge"],
            ["Title", title],
            ["Currency", "USD"],
            ["Notes", f"The figures of Table {table} in Keatinge (1995)."],
            [
                "Loss model",
                "mix(weights=[0.2, 0.8], losses=[pareto(shape=1.25, scale=25000), "
                "pareto(shape=3.25, scale=5000)])",
            ],
            ["Expected claims", 1],
            ["Variance to mean", 2],
            ["Policy limit", limit],
        ],
        "Parties": _PANEL,
    }


def _fire_claims() -> list[list[object]]:
    rng = np.random.default_rng(2027)
    rows: list[list[object]] = [["Year", "Loss"]]
    for year in range(2016, 2026):
        count = rng.negative_binomial(90, 0.6)
        sizes = 50_000 + 110_000 * rng.pareto(1.6, count)
        rows += [[year, int(round(size, -1))] for size in sizes]
    return rows


EXAMPLES = {
    "keatinge-table-1": _paper(1, "A typical general liability risk", 1_000_000),
    "keatinge-table-2": _paper(2, "A large general liability policy", 10_000_000),
    "keatinge-property": {
        "Submission": [
            ["Model", "keatinge"],
            ["Title", "Commercial property per risk programme 2027"],
            ["Client", "Example Fire Mutual"],
            ["Currency", "EUR"],
            ["Period from", "2027-01-01"],
            ["Period to", "2027-12-31"],
            ["Notes", "An illustration. The claims are simulated and the companies are invented."],
            ["Fit", "gpd"],
            ["Threshold", 250_000],
            ["Policy limit", 10_000_000],
            ["Trend", 0.04],
            ["Round to", 50_000],
        ],
        "Parties": [
            ["Name", "Expense load", "Risk load"],
            ["Example Fire Mutual", 0.04, 1.2e-7],
            ["Example Lead Re", 0.13, 4e-8],
            ["Example Alpine Re", 0.16, 5e-8],
            ["Example Syndicate", 0.19, 6e-8],
            ["Example Ocean Re", 0.23, 2e-8],
        ],
        "Losses": _fire_claims(),
        "Expiring": [
            ["Layer", "From", "To", "Example Fire Mutual", "Example Lead Re", "Example Alpine Re"],
            [1, 0, 500_000, 1, 0, 0],
            [2, 500_000, 3_000_000, 0, 0.6, 0.4],
            [3, 3_000_000, 10_000_000, 0, 0.5, 0.5],
        ],
        "Settlement": [
            ["Claim", "Loss"],
            ["Warehouse", 284_310.55],
            ["Sawmill", 1_906_118.07],
            ["Cold store", 7_450_000.01],
        ],
    },
}
