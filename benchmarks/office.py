"""2,000 formulas through the Office Add-in, against the same calls made in Python.

    .ci/office && python benchmarks/office.py

The add-in is timed from typing the formulas to the last result in its cell: Microsoft's library in Chromium
over the tests' stand-in for Excel, which hands blanks over as 0, and `xlrisk serve` with TLS and a token.
"""

import os
import shutil
import statistics
import sys
import tempfile
import time
from pathlib import Path

os.environ |= {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}  # as in the service's workers
sys.path.insert(0, str(Path(__file__).parents[1]))

from playwright.sync_api import sync_playwright

from tests.service.pane import Pane, opened
from tests.service.support import BROWSER_FLAGS, Service, serving
from xlrisk import udfs
from xlrisk.addin.tour import agree
from xlrisk.udfs.answers import answer

FORMULAS, ROUNDS, TARGET = 2000, 7, 1.5
PANEL = [[0.05, 3e-7], [0.1, 2e-7], [0.12, 1e-7], [None, None]]
LOADS, RISKS = ([[row[column]] for row in PANEL] for column in (0, 1))
# Each function's arguments in a sheet, and in Python. Column A holds the model text, and B is blank.
LAYERS = "Panel!A1:A4,Panel!B1:B4,A{0},B{0},1000000", lambda model: [LOADS, RISKS, model, [[None]], [[1e6]]]
KINDS = {
    "KEATINGE_LAYERS": LAYERS,
    "KEATINGE_PREMIUMS": LAYERS,
    "LOSS_QUANTILE": ("A{0},0.995", lambda model: [model, [[0.995]]]),
    "LOSS_MEAN": ("A{0}", lambda model: [model]),
}
SHEETS = {
    "layers, premiums, quantiles and means": list(KINDS),
    "means alone, the cheapest call": ["LOSS_MEAN"],
}


def processor_seconds(service: Service) -> float:
    return sum(sum(each.cpu_times()[:2]) for each in [service.process, *service.process.children()])


def timed_round(pane: Pane, service: Service, functions: list[str], first: int) -> tuple[float, ...]:
    """Python's seconds, the add-in's, its requests, and the ratio of the service's processor time.

    No two calls are alike, so no cache helps.
    """
    names = [functions[row % len(functions)] for row in range(FORMULAS)]
    models = [f"lognormal(mean={first + row}, cv=3)" for row in range(FORMULAS)]
    calls = [
        (getattr(udfs, name), KINDS[name][1]([[model]])) for name, model in zip(names, models, strict=True)
    ]
    start, processor = time.perf_counter(), time.process_time()
    expected = [answer(function, arguments).rows for function, arguments in calls]
    python, processor = time.perf_counter() - start, time.process_time() - processor

    pane.page.evaluate("excel.sheets.set('Sheet1', new Map()) && 0")
    pane.enter("A1", [[model] for model in models])
    formulas = [[f"={name}({KINDS[name][0].format(row)})"] for row, name in enumerate(names, 1)]
    before, used = len(service.logged(request="POST /api/calls")), processor_seconds(service)
    start = time.perf_counter()
    pane.enter("D1", formulas)
    addin, used = time.perf_counter() - start, processor_seconds(service) - used

    for cell, rows in zip(pane.cells([f"D{row + 1}" for row in range(FORMULAS)]), expected, strict=True):
        pairs = (pair for both in zip(cell["spill"], rows, strict=True) for pair in zip(*both, strict=True))
        assert all(agree(*pair) for pair in pairs), cell
    return python, addin, len(service.logged(request="POST /api/calls")) - before, used / processor


def main() -> None:
    print("| formulas | workers | requests | add-in | Python | ratio | the service's processor time |")
    print("|---" * 7 + "|")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=BROWSER_FLAGS)
        first = 40_000
        for workers, flags in {"1": ["--cell-jobs", 1], "default": []}.items():
            with (
                tempfile.TemporaryDirectory() as folder,
                serving(Path(folder), "--jobs", 1, *flags) as service,
                opened(browser, service) as pane,
            ):
                pane.set(blank=0)
                pane.enter("Panel!A1", PANEL)
                for sheet, functions in SHEETS.items():
                    starts = range(first, first := first + ROUNDS * FORMULAS, FORMULAS)
                    rounds = [timed_round(pane, service, functions, start) for start in starts]
                    python, addin, requests, costs = zip(*rounds, strict=True)
                    ratio = min(addin) / min(python)
                    verdict = f"{ratio:.2f}×, {'met' if ratio <= TARGET else '**missed**'}"
                    times = f"{min(addin):.2f} s | {min(python):.2f} s"
                    row = [sheet, workers, max(requests), times, verdict, f"{statistics.median(costs):.2f}×"]
                    print("|", " | ".join(map(str, row)), "|", flush=True)


if __name__ == "__main__":
    main()
