"""The jobs that start programs or read files. Every function but the makers is a `measure.Setup`."""

import io
import json
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from measure import IMPORT_XLWINGS

Work = Callable[[], Any]


ROOT, RELEASE = Path(__file__).parents[1], "6a9a2cc"


def _python(*arguments: str | Path, code: Path = ROOT) -> str:
    """`python -m` and `python -c` import from the current folder first."""
    command = [sys.executable, *arguments]
    return subprocess.run(command, cwd=code, check=True, capture_output=True, text=True).stdout


def first_cell() -> Work:
    # Excel has xlwings loaded in the same process, so its import counts on this side too.
    call = "KEATINGE_LAYERS([.05, .1], [3e-7, 2.5e-7], 'lognormal(10, 1.5)')[1][2]"
    return lambda: float(
        _python("-c", f"{IMPORT_XLWINGS}; from xlrisk.udfs import KEATINGE_LAYERS; print({call})")
    )


def xlwings_alone() -> Work:
    return lambda: _python("-c", IMPORT_XLWINGS)


def make_scenarios(path: Path, rows: int, model: str = "fairporex") -> Path:
    """A pool of 10 members, or 10 insurers under one reinsurer, with a row of simulated losses a scenario."""
    import xlsxwriter

    names = [f"Member {number}" for number in range(1, 11)]
    losses = np.random.default_rng(3).gamma(2, 500 * np.arange(1, 11), (rows, 10)).round(2)
    parties = [["Name", "Risk tolerance"], *([name, 20_000] for name in names)]
    if model == "tree":
        parties = [[*parties[0], "Reinsurer"], *([*row, "Top"] for row in parties[1:]), ["Top", 100_000]]
    sheets = {"Submission": [["Model", model]], "Parties": parties, "Losses": [names, *losses.tolist()]}
    with xlsxwriter.Workbook(path) as book:
        for title, cells in sheets.items():
            sheet = book.add_worksheet(title)
            for number, row in enumerate(cells):
                sheet.write_row(number, 0, row)
    return path


def _solved(source: Path, *options: str) -> list[dict[str, Any]]:
    with tempfile.TemporaryDirectory() as out:
        _python("-m", "xlrisk", "solve", source, "--out", out, *options)
        return [json.loads(path.read_bytes())["tables"] for path in sorted(Path(out).glob("[!.]*.json"))]


def scenarios_xlrisk(path: Path) -> Work:
    """From the workbook to the JSON's bytes. Like pandas, it has its imports behind it."""
    from xlrisk import pipeline

    options = pipeline.Options([pipeline.Format.JSON])
    pipeline.warm_up(options.formats)

    def work() -> list[float]:
        result = pipeline.solve(pipeline.Job(path.name, path.read_bytes(), options))
        parties = json.loads(result.files[".json"])["tables"]["parties"]
        heading = "Expected loss" if "Expected loss" in parties["columns"] else "Premium"
        return [row[parties["columns"].index(heading)] for row in parties["rows"] if row[0] != "Top"]

    return work


def scenarios_pandas(path: Path) -> Work:
    import openpyxl  # noqa: F401 (pandas would import it on the clock)
    import pandas as pd

    return lambda: pd.read_excel(path, "Losses", engine="openpyxl").mean().tolist()


def make_release(folder: Path) -> Path:
    """Version 0.1.0, compiled as an installation would be. It runs with today's libraries."""
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, check=True, capture_output=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as packed:
        packed.extractall(folder, filter="data")
    for code in (folder, ROOT):
        _python("-m", "compileall", "-q", "xlrisk", code=code)
    assert Path(_python("-c", "import xlrisk; print(xlrisk.__file__)", code=folder)).is_relative_to(folder)
    return folder


def to_all_formats(workbooks: list[Path], code: Path) -> Work:
    """The whole command, with the start of its worker. The answer is the names of the files written."""

    def work() -> list[str]:
        with tempfile.TemporaryDirectory() as out:
            _python("-m", "xlrisk", "solve", *workbooks, "--out", out, "--jobs", "1", code=code)
            return sorted(path.name for book in workbooks for path in Path(out).glob(f"{book.stem}.*"))

    return work


def make_batch(folder: Path, count: int) -> Path:
    """Keatinge's first table, with a different policy limit in each workbook."""
    from xlrisk.submission.template import write_submission

    folder.mkdir()
    parties = [[f"Insurer {i}", 0.05 * i, (35 - 5 * i) * 1e-8] for i in range(1, 7)]
    for number in range(count):
        labels = [
            ["Model", "keatinge"],
            ["Loss model", "mix([0.2, 0.8], [pareto(1.25, 25000), pareto(3.25, 5000)])"],
            ["Expected claims", 10],
            ["Policy limit", 1_000_000 + 1000 * number],
        ]
        sheets = {"Submission": labels, "Parties": [["Name", "Expense load", "Risk load"], *parties]}
        (folder / f"deal-{number:04}.xlsx").write_bytes(write_submission(sheets))
    return folder


def batch(folder: Path, jobs: int) -> Work:
    return lambda: [
        tables["parties"] for tables in _solved(folder, "--format", "pdf,json", "--jobs", str(jobs))
    ]
