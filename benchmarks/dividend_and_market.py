"""The wait for a dividend or market answer: `python benchmarks/dividend_and_market.py [WORD]`.

The unit is the processor time to start Python and import xlwings, measured in the same run. Each job is timed
in a fresh process that has imported xlrisk and its libraries, so no cache helps it. The inputs are invented.
"""

import os
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import numpy as np
import openpyxl  # noqa: F401
import scipy.fft
import scipy.linalg
import scipy.sparse  # noqa: F401
from measure import unit

from xlrisk import udfs
from xlrisk.errors import collecting_warnings
from xlrisk.submission import read_submission

TARGET, ROUNDS = 2, 3
WORKBOOKS = Path(__file__).parents[1] / "workbooks"

CLAIM = "limit(lognormal(mean=125000, cv=4), at=10000000)"
YEARS = (np.random.default_rng(1).gamma(4, 1_230_000, 40).round(2)).tolist()
OFFER = 110_000, "discrete([0, 9000000], [0.99, 0.01])"
ATTITUDES = ["power(12e6, 3)", "log(9e6)", 1.5e6, "quadratic(8e6)"]


def company_cells(claims: Any) -> dict[str, tuple[Any, ...]]:
    company = 6e6, claims, 1 / 1.08
    return {
        "DIVIDEND_V": ([0, 2e6, 5e6, 20e6], [[3e6, 5e6, 8e6]], *company),
        "DIVIDEND_W": ([0, 2e6, 5e6], None, *company),
        "DIVIDEND_FIRST": ([0, 2e6, 5e6], None, *company),
        "DIVIDEND_BARRIER": company,
        "DIVIDEND_POLICY": company,
        "DIVIDEND_RETENTION": (2e6, None, *company, 0.05),
        "DIVIDEND_OFFER": (9e6, None, *company, *OFFER),
        "DIVIDEND_RUIN": (9e6, [3e6, 5e6, 8e6], *company),
    }


def market_cells(insurer: Any) -> dict[str, tuple[Any, ...]]:
    losses = [
        f"limit(compound(poisson({2 + 3 * j}), lognormal(mean={250_000 // (j + 1)}, cv=2.5)), at=5000000)"
        for j in range(7)
    ]
    market = insurer, (2 * ATTITUDES)[:7], losses
    return {
        "MARKET_EQUILIBRIUM": market,
        "MARKET_INDEMNITY": (None, *market),
        "MARKET_INSURER": market,
        "MARKET_PARETO": (*market, [0.95] * 7),
        "MARKET_POOLED": market,
    }


def crowd(insurer: str, continuous: bool) -> tuple[Any, ...]:
    losses = [
        f"limit(lognormal(mean={mean:.3f}, cv=1.5), at=100)"
        if continuous
        else f"discrete([0, {mean:.3f}, {3 * mean:.3f}, 100], [0.7, 0.2, 0.08, 0.02])"
        for mean in np.linspace(5, 20, 200)
    ]
    return insurer, [30, "log(120)", "power(150, 3)", "quadratic(60)"] * 50, losses


def cell(name: str, arguments: tuple[Any, ...]) -> Callable[[], Any]:
    return partial(getattr(udfs, name), *arguments)


def example(path: Path) -> Callable[[], Any]:
    return lambda: read_submission(path.name, path.read_bytes()).solve()


def jobs() -> dict[str, Callable[[], Any]]:
    deals = {
        "compound claims": company_cells(f"compound(poisson(40), {CLAIM})"),
        "40 listed years": company_cells(YEARS),
        "5 retentions": {
            "DIVIDEND_EXCESS": (20e6, 6e6, 40, CLAIM, 1 / 1.08, [1e6, 2e6, 3e6, 5e6, 1e7], 0.5, 0.005)
        },
        "7 compounds, exponential insurer": market_cells(12e6),
        "7 compounds, power insurer": market_cells("power(60e6, 3)"),
        "7 compounds, log insurer short of wealth": market_cells("log(20e6)"),
    }
    found = {
        f"{name}, {deal}": cell(name, given) for deal, cells in deals.items() for name, given in cells.items()
    }
    for model in ("dividend", "market"):
        found |= {path.name: example(path) for path in sorted(WORKBOOKS.glob(f"{model}-*.xlsx"))}
    return found


def crowds() -> dict[str, Callable[[], Any]]:
    """These have no target. Wealth is short where the insurer cannot pay every largest loss at once."""
    return {
        f"200 insureds, {losses}, {kind} insurer, {state} wealth": cell(
            "MARKET_EQUILIBRIUM", crowd(form.format(wealth), losses == "lognormal")
        )
        for state, wealth in (("ample", 50_000), ("short", 3000))
        for losses in ("4 outcomes", "lognormal")
        for kind, form in (("log", "log({})"), ("power", "power({}, 2)"))
    }


def seconds(job: Callable[[], Any]) -> float:
    """In a fork, which has this process's imports and leaves it none of the job's caches."""
    reader, writer = os.pipe()
    if not (child := os.fork()):
        try:
            start = time.process_time()
            with collecting_warnings():
                job()
            os.write(writer, repr(time.process_time() - start).encode())
        except Exception as error:
            os.write(writer, str(error).encode())
        finally:
            os._exit(0)
    os.close(writer)
    with os.fdopen(reader) as answer:
        os.waitpid(child, 0)
        return float(answer.read())


if __name__ == "__main__":
    word, targets = " ".join(sys.argv[1:]), jobs()
    print(f"In units. The target is {TARGET}, but for the markets of many insureds.")
    for title, work in (targets | crowds()).items():
        if word in title:
            # The unit and the job take turns, so that a slow spell does not fall on one.
            units, times = np.array(
                [(unit(), seconds(work)) for _ in range(ROUNDS if title in targets else 1)]
            ).T
            ratio = times.min() / units.min()
            missed = "   missed" * bool(title in targets and ratio > TARGET)
            print(f"{title:66}{ratio:6.2f}   of {units.min():.2f} s{missed}", flush=True)
