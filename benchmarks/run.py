"""Every speed target, side by side with its rival in one run: `python benchmarks/run.py [JOB ...]`.

Needs Linux, git and the `bench` extra. A job whose answers disagree stops the run.
"""

import math
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

# One thread on both sides, set before numpy is loaded.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import files
import numerics
import numpy as np
from measure import Measurement, measure, measure_together

Rows = Iterator[str]


def _time(side: Measurement) -> str:
    return f"{side.seconds * 1000:.3g} ms" if side.seconds < 1 else f"{side.seconds:.3g} s"


def _row(
    job: str, rival: str, ours: Measurement, theirs: Measurement, *, faster: float = 0, within: float = 0
) -> str:
    """The target is to be `faster` times as fast as the rival, or to take at most `within` times as long."""
    ratio = theirs.seconds / ours.seconds if faster else ours.seconds / theirs.seconds
    words, target = ("faster", faster) if faster else ("as long", within)
    met = ratio >= faster if faster else ratio <= within
    return (
        f"| {job} | {rival} | {_time(ours)} | {_time(theirs)} | {ratio:.3g}× {words} | {target:g}×, "
        f"{'met' if met else '**missed**'} | {ours.megabytes:.0f} / {theirs.megabytes:.0f} |"
    )


def _agree(condition: bool, job: str) -> None:
    if not condition:
        sys.exit(f"The answers disagree in: {job}")


def compound(_: Path) -> Rows:
    peers = {
        "gemact": numerics.compound_gemact,
        "aggregate": numerics.compound_aggregate,
        "prospicio": numerics.compound_prospicio,
    }
    ours, *theirs = measure([numerics.compound_xlrisk, *peers.values()], 10, 2)
    errors = [np.abs(np.divide(side.answer, numerics.COMPOUND_ANSWER) - 1).max() for side in (ours, *theirs)]
    _agree(errors[0] <= min(errors[1:]) and max(errors) < 1e-4, "compound")
    for name, side, error in zip(peers, theirs, errors[1:], strict=True):
        job = f"compound, 2^18 points (error {errors[0]:.0e})"
        yield _row(job, f"{name} (error {error:.0e})", ours, side, faster=2)


def pool(_: Path) -> Rows:
    ours, theirs = measure([numerics.big_pool_xlrisk, numerics.big_pool_sort], 20, 3)
    _agree(numerics.big_pool_is_fair(ours.answer), "pool")
    yield _row("`FAIRPOREX_LAYERS`, 50 members, 1,000,000 scenarios", "`numpy.sort`", ours, theirs, within=3)


def log_pool(_: Path) -> Rows:
    ours, theirs = measure([numerics.log_pool_xlrisk, numerics.log_pool_cvxpy], 5, 2)
    _agree(np.allclose(ours.answer, theirs.answer, atol=2e-3), "log_pool")
    yield _row("10 logarithmic members, 2,000 scenarios", "cvxpy with Clarabel", ours, theirs, faster=30)


def keatinge(_: Path) -> Rows:
    (ours,), (theirs,) = measure([numerics.keatinge_xlrisk], 300), measure([numerics.keatinge_scipy_stats], 3)
    _agree(np.allclose(ours.answer, theirs.answer, rtol=1e-7), "keatinge")
    rival = "`quad` and `brentq` on `scipy.stats`"
    yield _row("`KEATINGE_PREMIUMS`, Table 2", rival, ours, theirs, faster=20)


def barrier(_: Path) -> Rows:
    ours, theirs = measure([numerics.barrier_xlrisk, numerics.barrier_dense], 5, 2)
    _agree(numerics.barrier_is_best(ours.answer), "barrier")
    yield _row("best barrier, lattice of 2,000 points", "one dense solve", ours, theirs, within=2)


def first_cell(_: Path) -> Rows:
    ours, theirs = measure([files.first_cell, files.xlwings_alone], 5, 3)
    _agree(math.isclose(ours.answer, 0.05 / 6e-7), "first_cell")
    yield _row("first cell: xlwings, xlrisk and one call", "importing xlwings", ours, theirs, within=1.5)


def workbook(scratch: Path) -> Rows:
    paths = [
        files.make_scenarios(scratch / f"{model}.xlsx", 100_000, model) for model in ("tree", "fairporex")
    ]
    sides = [partial(files.scenarios_xlrisk, path) for path in paths]
    theirs, *solved = measure([partial(files.scenarios_pandas, paths[0]), *sides], 1, 3)
    for model, ours in zip(("a tree", "a pool"), solved, strict=True):
        _agree(np.allclose(ours.answer, theirs.answer, rtol=1e-9), "workbook")
        yield _row(f"100,000 × 10 workbook to JSON, {model}", "`pandas.read_excel`", ours, theirs, faster=3)


def release(scratch: Path) -> Rows:
    old = files.make_release(scratch / "release")
    books = sorted((old / "workbooks").glob("*.xlsx"))
    ours, theirs = measure_together(
        [partial(files.to_all_formats, books, code) for code in (files.ROOT, old)]
    )
    _agree(len(ours.answer) == 3 * len(books) and ours.answer == theirs.answer, "release")
    yield _row(f"the {len(books)} examples of 0.1.0, to all three formats", "0.1.0", ours, theirs, faster=2)


def batch(scratch: Path) -> Rows:
    folder = files.make_batch(scratch / "batch", 100)
    two, one = measure([partial(files.batch, folder, jobs) for jobs in (2, 1)], 1)
    _agree(len(one.answer) == 100 and one.answer == two.answer, "batch")
    two, one = (replace(side, seconds=side.clock) for side in (two, one))
    yield _row("100 submissions to PDF, 2 cores, by the clock", "the same on 1", two, one, faster=1.6)


def growth(scratch: Path) -> Rows:
    yield "\n| job | size | time | peak MB | at ten times: time | peak MB |\n|---|---|---|---|---|---|"
    jobs = {
        "`FAIRPOREX_LAYERS`, scenarios": (1_000_000, 5, lambda n: partial(numerics.big_pool_xlrisk, n)),
        "workbook to JSON, rows of 10": (
            100_000,
            1,
            lambda n: partial(files.scenarios_xlrisk, files.make_scenarios(scratch / f"{n}.xlsx", n)),
        ),
        "batch to PDF, workbooks": (
            10,
            1,
            lambda n: partial(files.batch, files.make_batch(scratch / f"batch-{n}", n), 2),
        ),
    }
    for job, (size, repeats, setup) in jobs.items():
        small, large = measure([setup(size), setup(10 * size)], repeats)
        yield (
            f"| {job} | {size:,} | {_time(small)} | {small.megabytes:.0f} | "
            f"{large.seconds / small.seconds:.1f}× | {large.megabytes / small.megabytes:.1f}× |"
        )


def _in_units(name: str, _: Path) -> Rows:
    import waits  # it loads all of xlrisk, which the processes that `measure` starts must not

    return waits.rows(getattr(waits, name)())


def _script(name: str, _: Path) -> Rows:
    """One that prints a table of its own."""
    yield ""
    if subprocess.run([sys.executable, Path(__file__).with_name(f"{name}.py")], check=False).returncode:
        yield f"{name}.py **missed** a target or failed."


RACES = (compound, pool, log_pool, keatinge, barrier, first_cell, workbook, release, batch)
JOBS: dict[str, Callable[[Path], Rows]] = {
    **{job.__name__: job for job in (*RACES, growth)},
    **{name: partial(_in_units, name) for name in ("cells", "examples", "panel")},
    **{name: partial(_script, name) for name in ("placement", "office")},
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(JOBS):
        sys.exit(f"No such job: {', '.join(sorted(unknown))}. Choose from {', '.join(JOBS)}.")
    chosen = [name for name in JOBS if name in (sys.argv[1:] or JOBS)]
    if JOBS[chosen[0]] in RACES:
        print("| job | against | xlrisk | rival | ratio | target | peak MB |\n|---|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for name in chosen:
            for line in JOBS[name](Path(folder)):
                print(line, flush=True)
