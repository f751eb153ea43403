"""A catastrophe renewal on simulated storms, and Major and Mildenhall's ten years."""

import numpy as np

_LAYERS = [(5_000_000, 5_000_000), (10_000_000, 10_000_000), (20_000_000, 20_000_000)]
_MARKET = {
    "Example Lead Re": ((0.115, 0.058, 0.028), 0.5, 0.1),
    "Example Alpine Re": ((0.125, 0.054, 0.031), 0.4, 0.05),
    "Example Syndicate": ((0.11, 0.062, 0.04), 0.25, None),
    "Example Ocean Re": ((0.15, 0.07, 0.026), 0.3, None),
}


def _storms() -> list[list[object]]:
    rng = np.random.default_rng(2027)
    means = np.geomspace(200_000, 60_000_000, 300) * rng.uniform(0.9, 1.1, 300)
    rates = 0.03 * (1 + means / 4e6) ** -2.2 * (means / 2e5) ** -0.1 * rng.uniform(0.5, 1.5, 300)
    events = zip(rates.tolist(), means.tolist(), strict=True)
    rows = [
        [number, float(f"{rate:.3g}"), int(round(mean, -3))] for number, (rate, mean) in enumerate(events, 1)
    ]
    return [["Event", "Rate", "Loss"], *map(list, rows)]


EXAMPLES = {
    "placement-storm": {
        "Submission": [
            ["Model", "placement"],
            ["Title", "Windstorm catastrophe renewal 2027"],
            ["Client", "Example Coast Mutual"],
            ["Currency", "EUR"],
            ["Period from", "2027-01-01"],
            ["Period to", "2027-12-31"],
            [
                "Notes",
                "An illustration. The storms are simulated, and the companies and quotes are invented.",
            ],
            ["Cost of capital", 0.1],
            ["Budget", 1_600_000],
            ["Years to simulate", 50_000],
        ],
        "Quotes": [
            ["Reinsurer", "Limit", "Excess", "Rate on line", "Reinstatements", "Max line", "Min line"],
            *(
                [name, *layer, rates[place], "1@100%", most, least]
                for place, layer in enumerate(_LAYERS)
                for name, (rates, most, least) in _MARKET.items()
            ),
        ],
        "Parties": [["Name", "Capacity"], ["Example Lead Re", 12_000_000]],
        "Losses": _storms(),
        "Expiring": [
            [
                "Layer",
                "From",
                "To",
                "Example Coast Mutual",
                "Example Lead Re",
                "Example Alpine Re",
                "Premium",
                "Reinstatements",
            ],
            [1, 0, 5_000_000, 1, 0, 0, None, None],
            [2, 5_000_000, 10_000_000, 0, 0.6, 0.4, 700_000, "1@100%"],
            [3, 10_000_000, 25_000_000, 0, 0.5, 0.5, 1_000_000, "1@100%"],
        ],
    },
    "placement-ten-years": {
        "Submission": [
            ["Model", "placement"],
            ["Title", "One cover on ten equally likely years"],
            [
                "Notes",
                "The years are those of Major and Mildenhall, CAS Monograph 15. The quotes are invented.",
            ],
            ["Loss model", "discrete([22, 28, 36, 40, 55, 65, 100], [0.1, 0.1, 0.1, 0.4, 0.1, 0.1, 0.1])"],
            ["Basis", "aggregate"],
            ["Cost of capital", 0.15],
        ],
        "Quotes": [
            ["Reinsurer", "Limit", "Excess", "Premium", "Max line"],
            ["Alpha", 35, 65, 6.5, 0.5],
            ["Beta", 35, 65, 7, 0.3],
            ["Gamma", 35, 65, 8, 0.5],
        ],
    },
}
