"""How long a user waits, in units of the processor time to start Python and import xlwings.

The jobs of the pools, the dividends and the markets are those of their own scripts. The inputs are invented.
"""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import dividend_and_market
import numpy as np
import pools
import scipy.optimize  # noqa: F401 (a worker imports it once, for its first fit)
from dividend_and_market import CLAIM, WORKBOOKS, cell, example, seconds
from measure import unit

from xlrisk import pipeline
from xlrisk.submission.template import write_submission

Work = Callable[[], Any]
Jobs = dict[str, tuple[Work, float | None]]
"""Each job's work, and the units that it may take."""

NAMES = list("ABCDEFGH")
LOADS = [0.02 * n for n in range(8)], [3e-7, 2.5e-7, 2e-7, 2e-7, 1.5e-7, 1e-7, 1e-7, 5e-8]


def _other_cells() -> dict[str, tuple[Any, ...]]:
    tolerances, losses = pools.members(8)
    tree = NAMES, ["G", "G", "G", "H", "H", "H", "H", None], tolerances, losses
    listing = np.random.default_rng(2).lognormal(10.5, 1.5, 500).round().tolist()
    panel = *LOADS, CLAIM, 2, 1e7, NAMES, 40
    quotes = [["Reinsurer", "Limit", "Excess", "Premium", "Max line"]]
    for limit, excess, premium in ((1e6, 1e6, 4.2e5), (3e6, 2e6, 3.3e5), (5e6, 5e6, 1.1e5)):
        quotes += [[name, limit, excess, premium * (1 + n / 20), 0.25] for n, name in enumerate(NAMES)]
    return {
        **dict.fromkeys(["KEATINGE_PREMIUMS", "KEATINGE_SAVING", "KEATINGE_SENSITIVITY"], panel),
        "KEATINGE_BOOTSTRAP": (*LOADS, listing, 2, 1e7, NAMES, 40),
        "LOSS_COMPARE": (listing,),
        "LOSS_TVAR": (f"sum({', '.join(losses)})", 0.995),
        "LAYER_PRICE": (40, CLAIM, 3e6, 2e6, 1e6, None, [1, 1]),
        "TREATY_METRICS": (pools.LAYERS, CLAIM, "party", None, 40, 2),
        **dict.fromkeys(["TREE_PREMIUMS", "TREE_TREATIES"], (*tree, None, pools.WANG)),
        "TREE_COMPARE": (*tree, pools.WANG),
        **{f"PLACEMENT_{name}": (quotes, CLAIM, 0.1, 40) for name in ("LINES", "FRONTIER", "WALK_AWAY")},
    }


def cells() -> Jobs:
    with warnings.catch_warnings(action="ignore"):
        found: Jobs = {
            name: (make(), target if "FAIRPOREX" in name or "coalitions" in name else None)
            for name, (make, target) in pools.JOBS.items()
            if name.removeprefix("solving ") not in pools.EXAMPLES
        }
    found |= {name: (work, 2) for name, work in dividend_and_market.jobs().items() if ".xlsx" not in name}
    return found | {name: (cell(name, given), 2) for name, given in _other_cells().items()}


def examples() -> Jobs:
    return {f"`{path.stem}`": (example(path), 2) for path in sorted(WORKBOOKS.glob("*.xlsx"))}


def _to_json(content: bytes) -> None:
    result = pipeline.solve(pipeline.Job("panel.xlsx", content, pipeline.Options([pipeline.Format.JSON])))
    assert result.status is pipeline.Status.ACCEPTED, result.problems


def panel() -> Jobs:
    """Every insurer has a line, so that there are 600 layers too."""
    risk_loads = np.random.default_rng(5).uniform(1e-6, 3e-5, 600).tolist()
    parties = [[f"Insurer {n}", 0.05 + n / 2400, load] for n, load in enumerate(risk_loads)]
    labels = [
        ["Model", "keatinge"],
        ["Loss model", "mix([0.2, 0.8], [pareto(1.25, 25000), pareto(3.25, 5000)])"],
        ["Expected claims", 10],
        ["Policy limit", 1e7],
    ]
    sheets = {"Submission": labels, "Parties": [["Name", "Expense load", "Risk load"], *parties]}
    return {"`keatinge` with 600 parties, to JSON": (partial(_to_json, write_submission(sheets)), 10)}


def rows(jobs: Jobs) -> Iterator[str]:
    """The unit is measured before each job. One that is near its target is timed twice more."""
    yield "\n| job | seconds | units | target |\n|---|---|---|---|"
    units = [unit(), unit()]
    for name, (work, target) in jobs.items():
        units.append(unit())
        one, times = float(np.median(units[-5:])), [seconds(work)]
        if target and 0.8 < times[0] / one / target < 1.5:
            times += [seconds(work), seconds(work)]
        ratio = min(times) / one
        verdict = f"{target:g}, {'met' if ratio <= target else '**missed**'}" if target else ""
        yield f"| {name} | {min(times):.2f} | {ratio:.1f} | {verdict} |"
