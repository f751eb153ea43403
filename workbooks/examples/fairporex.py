"""Bühlmann and Jewell's two examples, and pools of mutuals, of towns by payroll, and of mixed attitudes."""

from fractions import Fraction

import numpy as np

_RATIO = 0.9353382677492261  # gives a geometric loss on 0, 1, ..., 30 a mean of 10
_MUTUALS = ["Example Coast", "Example Farmers", "Example Highland", "Example City", "Example National"]
_TOWNS = [f"Example {name}" for name in ("Harbour", "Mills", "Vale", "Quarry", "Springs", "Ferry")]


def _geometric() -> str:
    weights = [Fraction(_RATIO) ** power for power in range(31)]  # exact, so the same on any processor
    chances = [float(weight / sum(weights)) for weight in weights]
    return f"discrete(values={list(range(31))}, probabilities={chances})"


def _years() -> list[list[object]]:
    """Large fires of each mutual's own, and storms that hit them all, the coast hardest."""
    rng, count = np.random.default_rng(2027), 1000
    fires = rng.poisson([0.8, 1.5, 1.0, 2.2, 3.0], (count, 5))
    sizes = np.minimum(300 + 600 * rng.pareto(2.2, (count, 5, fires.max())), 3000)
    own = (sizes * (np.arange(fires.max()) < fires[..., None])).sum(axis=2)
    storm = (rng.random(count) < 0.25) * np.minimum(rng.lognormal(0, 0.6, count), 2.5)
    struck = storm[:, None] * [2600, 1100, 200, 500, 900] * rng.uniform(0.5, 1.5, (count, 5))
    return [_MUTUALS, *(own + struck).round().astype(int).tolist()]


def _towns() -> dict[str, list[list[object]]]:
    """Eight years of injury claims of towns that differ in size, and somewhat in their true rates."""
    rng, years = np.random.default_rng(1970), range(2018, 2026)
    payrolls, rates = [62, 41, 28, 17, 9, 4], [0.4, 0.9, 0.45, 1.1, 0.6, 0.6]
    history, claims = [["Year", "Party", "Exposure"]], [["Year", "Member", "Loss"]]
    for town, payroll, rate in zip(_TOWNS, payrolls, rates, strict=True):
        for age, year in enumerate(years):
            history.append([year, town, exposure := round(1000 * payroll * (1 + 0.03 * age))])
            sizes = np.minimum(rng.lognormal(2.6, 1.3, rng.poisson(rate * exposure / 3000)), 750)
            claims += [[year, town, size] for size in np.ceil(sizes).astype(int).tolist()]
    return {"Losses": claims, "Exposure history": history}


EXAMPLES = {
    "fairporex-appendix-a": {
        "Submission": [
            ["Model", "fairporex"],
            ["Title", "Five companies share a Pareto loss"],
            ["Notes", "The figures of Appendix A in Bühlmann and Jewell (1979)."],
            ["Loss model", "pareto(shape=2, scale=1)"],
        ],
        "Parties": [
            ["Name", "Risk tolerance", "Premium"],
            ["Company 1", 1, 0.1],
            ["Company 2", 5, 0.2],
            ["Company 3", 15, 0.2],
            ["Company 4", 50, 0.2],
            ["Company 5", 100, 0.3],
        ],
    },
    "fairporex-section-8": {
        "Submission": [
            ["Model", "fairporex"],
            ["Title", "Will three companies stay together?"],
            ["Notes", "Section 8 of Bühlmann and Jewell (1979): geometric losses on 0 to 30, with mean 10."],
        ],
        "Parties": [
            ["Name", "Risk tolerance", "Loss model"],
            *([name, tolerance, _geometric()] for name, tolerance in (("A", 3), ("B", 10), ("C", 20))),
        ],
    },
    "fairporex-mutuals": {
        "Submission": [
            ["Model", "fairporex"],
            ["Title", "Large loss and storm pool 2027"],
            ["Client", "Example Association of Mutuals"],
            ["Currency", "EUR"],
            ["Units", "thousands"],
            ["Period from", "2027-01-01"],
            ["Period to", "2027-12-31"],
            ["Notes", "An illustration. The years are simulated and the companies are invented."],
            ["Round to", 50],
        ],
        "Parties": [
            ["Name", "Capital", "Ruin probability"],
            *map(list, zip(_MUTUALS, [11_000, 14_000, 13_000, 22_000, 40_000], [0.005] * 5, strict=True)),
        ],
        "Losses": [[year or "Year", *row] for year, row in enumerate(_years())],
        "Expiring": [
            ["Layer", "From", "To", *_MUTUALS],
            [1, 0, "Unlimited", 0.15, 0.18, 0.10, 0.23, 0.34],
        ],
        "Settlement": [
            ["Claim", "Loss"],
            ["Dairy fire", 1_208.35],
            ["Storm", 6_950.10],
            ["Hotel fire", 2_377.72],
        ],
    },
    "fairporex-contributions": {
        "Submission": [
            ["Model", "fairporex"],
            ["Title", "Workers' compensation pool 2027"],
            ["Client", "Example League of Towns"],
            ["Currency", "USD"],
            ["Units", "thousands"],
            [
                "Notes",
                "An illustration. The claims are simulated and the towns invented. Exposure is payroll.",
            ],
            ["Claim cap", 100],
            ["Budget", 1_300],
            ["Collar", "-10% to +20%"],
        ],
        "Parties": [
            ["Name", "Risk tolerance", "Coming exposure", "Previous premium"],
            *map(
                list,
                zip(
                    _TOWNS,
                    [900, 500, 450, 200, 150, 60],
                    [78_000, 51_000, 35_000, 22_000, 11_500, 5_000],
                    [520, 350, 240, 150, 80, 35],
                    strict=True,
                ),
            ),
        ],
        **_towns(),
    },
    "fairporex-captives": {
        "Submission": [
            ["Model", "fairporex"],
            ["Title", "A liability pool of four captives"],
            ["Client", "Example Captive Managers"],
            ["Currency", "USD"],
            ["Notes", "An illustration of mixed risk attitudes and a cap. The companies are invented."],
            ["Loss model", "limit(lognormal(mean=5500000, cv=0.7), at=30000000)"],
            ["Premium principle", "wang(shift=0.2)"],
        ],
        "Parties": [
            ["Name", "Risk tolerance", "Premium", "Cap"],
            ["Example Rail", 1_500_000, 0.30, None],
            ["Example Ports", "log(wealth=12000000)", 0.30, None],
            ["Example Water", "power(wealth=6000000, aversion=3)", 0.15, 1_500_000],
            ["Example Power", "quadratic(tolerance=5000000)", 0.25, None],
        ],
    },
}
