"""The pool's speed targets: `python benchmarks/pools.py [WORD ...]` runs the jobs whose names have a word.

The unit is the time to start Python and import xlwings. Each job runs in a fresh process with xlrisk already
imported, as in Excel's server, so nothing is cached. All times are the processor's, and the best of two.
"""

import os
import runpy
import subprocess
import sys
import time
import warnings
from functools import partial
from pathlib import Path

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import numpy as np
from measure import unit

from xlrisk import udfs
from xlrisk.losses import LossData, Scenarios
from xlrisk.models.fairporex import Pool, PoolDeal
from xlrisk.submission import read_submission
from xlrisk.submission.template import write_submission

EXAMPLES = runpy.run_path(str(Path(__file__).parents[1] / "workbooks/examples/fairporex.py"))["EXAMPLES"]
WANG = "wang(0.25)"


def members(count, mixed=False):
    """Mutuals with 2 to 20 large claims a year, limited to between 1m and 5m."""
    rng = np.random.default_rng(count)
    claims, limits = rng.uniform(2, 20, count).round(1), rng.choice([1e6, 2e6, 5e6], count)
    sizes = ["lognormal(mean=120000, cv=2.5)", "pareto(1.8, 100000)"]
    losses = [f"compound(poisson({claims[i]}), limit({sizes[i % 2]}, {limits[i]}))" for i in range(count)]
    tolerances = (limits * rng.uniform(0.7, 3, count)).round(-4).tolist()
    if mixed:
        kinds = ["{}", "quadratic({})", "{}", "power({1}, 8)"]
        tolerances = [kinds[i % 4].format(size, 8 * size) for i, size in enumerate(tolerances)]
    return tolerances, losses


def on_each(name, count, mixed=False):
    return partial(getattr(udfs, name), *members(count, mixed), None, None, WANG)


def on_total(name, mixed=False, first=()):
    tolerances, losses = members(8, mixed)
    total = f"sum({', '.join(losses)})"
    if name == "FAIRPOREX_BOOTSTRAP":
        total = np.random.default_rng(0).gamma(6, 1.5e6, 40).tolist()
    terms = tolerances, [3, 1, 2, 2, 4, 1, 2, 3], total
    return partial(getattr(udfs, name), *first, *terms, principle=WANG)


def example(name):
    return read_submission("deal.xlsx", write_submission(EXAMPLES[name])).solve


def many_lognormals():
    parts = ", ".join(f"lognormal({8 + i / 500}, {0.5 + i % 7 / 6})" for i in range(1000))
    return partial(udfs.LOSS_QUANTILE, f"sum({parts})", 0.995)


def many_years():
    years = np.random.default_rng(1).gamma(1.5, [4e5, 6e5, 3e5, 9e5, 5e5], (10_000, 5))
    losses = LossData(
        portfolio=Scenarios(years),
        resample=lambda rng: LossData(portfolio=Scenarios(rng.choice(years, len(years)))),
    )
    return PoolDeal(Pool.of([1e6, "log(2e7)", "power(1.5e7, 3)", "quadratic(4e6)", 3e6]), losses).solve


LAYERS = [["From", "To", *"ABCDEFGH"], [0, 5e6, *[0.25, 0] * 4], [5e6, "Unlimited", *[0.125] * 8]]
JOBS = {}
for _mixed, _kind in ((False, "8 members"), (True, "8 of mixed attitudes")):
    for _name, _first in (("PAYMENTS", [[1e7]]), ("FAIRNESS", [LAYERS])):
        JOBS[f"FAIRPOREX_{_name}, {_kind}"] = partial(on_total, f"FAIRPOREX_{_name}", _mixed, _first), 2
    for _name in ("LAYERS", "TERMS", "QUOTAS", "SENSITIVITY", "BOOTSTRAP"):
        JOBS[f"FAIRPOREX_{_name}, {_kind}"] = partial(on_total, f"FAIRPOREX_{_name}", _mixed), 2
    for _name in ("MEMBERS", "COMPARE", "COALITIONS", "SIDE_PAYMENTS"):
        JOBS[f"FAIRPOREX_{_name}, {_kind}"] = partial(on_each, f"FAIRPOREX_{_name}", 8, _mixed), 2
JOBS["all coalitions of 12 members"] = partial(on_each, "FAIRPOREX_COALITIONS", 12), 20
JOBS["all coalitions of 12 of mixed attitudes"] = partial(on_each, "FAIRPOREX_COALITIONS", 12, True), 20
JOBS |= {f"solving {name}": (partial(example, name), 2) for name in EXAMPLES}
JOBS["LOSS_QUANTILE of a sum of 1,000 lognormals"] = many_lognormals, 2
JOBS["solving 10,000 years of 5 mixed attitudes"] = many_years, 2


def seconds(job):
    return float(subprocess.check_output([sys.executable, __file__, "--one", job]))


if __name__ == "__main__" and sys.argv[1:2] == ["--one"]:
    warnings.simplefilter("ignore")
    work = JOBS[sys.argv[2]][0]()
    start = time.process_time()
    work()
    print(time.process_time() - start)
elif __name__ == "__main__":
    one = min(unit() for _ in range(5))
    print(f"The unit is {one:.2f} s.\n\n| job | units | target |\n|---|---|---|")
    for job, (_, target) in JOBS.items():
        if any(word in job for word in sys.argv[1:] or [""]):
            units = min(seconds(job) for _ in range(2 if target < 10 else 1)) / one
            print(
                f"| {job} | {units:.2g} | {target}, {'met' if units <= target else '**missed**'} |",
                flush=True,
            )
