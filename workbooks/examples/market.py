"""Two markets small enough to check by hand, and a captive that insures its group's companies."""


def _market(
    title: str, notes: str, parties: list[list[object]], *more: list[object]
) -> dict[str, list[list[object]]]:
    return {
        "Submission": [["Model", "market"], ["Title", title], *more, ["Notes", notes]],
        "Parties": parties,
    }


_HEADINGS: list[object] = ["Name", "Role", "Risk tolerance", "Loss model"]


def _year(claims: float, mean: float, cv: float, limit: int) -> str:
    return f"limit(compound(poisson(mean={claims}), lognormal(mean={mean}, cv={cv})), at={limit})"


EXAMPLES = {
    "market-exponential": _market(
        "Quota shares at Esscher premiums",
        "The theory's example of exponential utilities, with invented figures.",
        [
            [*_HEADINGS, "Weight"],
            ["Insurer", "insurer", 100, None, None],
            ["Insured A", "insured", 25, "gamma(shape=2, scale=5)", 0.7],
            ["Insured B", "insured", 40, "exponential(mean=15)", 0.7],
        ],
    ),
    "market-mixed-attitudes": _market(
        "Two insureds with different risk attitudes",
        "A small case with invented figures, which can be checked by listing its six outcomes.",
        [
            _HEADINGS,
            ["Insurer", "insurer", "power(wealth=200, aversion=2)", None],
            ["Insured A", "insured", "log(wealth=60)", "discrete([0, 10, 40], [0.7, 0.2, 0.1])"],
            ["Insured B", "insured", "power(wealth=50, aversion=3)", "discrete([0, 25], [0.8, 0.2])"],
        ],
    ),
    "market-captive": _market(
        "Group captive programme 2027",
        "An illustration. The companies and their loss models are invented.",
        [
            _HEADINGS,
            ["Example Captive", "insurer", "power(wealth=40000000, aversion=3)", None],
            [
                "Example Foods",
                "insured",
                "power(wealth=12000000, aversion=3)",
                _year(4, 180000, 2.5, 6000000),
            ],
            ["Example Freight", "insured", "power(wealth=7000000, aversion=4)", _year(25, 30000, 3, 4000000)],
            ["Example Hotels", "insured", "log(wealth=9000000)", _year(2, 250000, 2, 5000000)],
            ["Example Retail", "insured", 1500000, _year(12, 35000, 2, 2500000)],
            [
                "Example Chemicals",
                "insured",
                "power(wealth=15000000, aversion=5)",
                "discrete([0, 500000, 3000000, 10000000], [0.85, 0.1, 0.04, 0.01])",
            ],
        ],
        ["Client", "Example Holdings"],
        ["Currency", "EUR"],
        ["Period from", "2027-01-01"],
        ["Period to", "2027-12-31"],
    ),
}
