"""Small deals, and ways to run the command line on them."""

import contextlib
import functools
import io
import os
import subprocess
import sys
import time
from pathlib import Path

import openpyxl
import psutil
from typer.testing import CliRunner

from xlrisk.batch import local
from xlrisk.cli import app
from xlrisk.submission.template import write_submission

COMMAND = [sys.executable, "-m", "xlrisk"]
PARTIES = [["Name", "Expense load", "Risk load"], ["A", 0.05, 0.002], ["B", 0.1, 0.001]]


def workbook(sheets):
    """Plain cells, just where they are given, as a user would type them into a new workbook."""
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


@functools.cache
def deal(mean=100, **labels):
    """Two insurers and one expected claim, so the expected loss is `mean`."""
    labels = {"Model": "keatinge", "Loss_model": f"exponential({mean})", **labels}
    rows = [[label.replace("_", " "), value] for label, value in labels.items() if value is not None]
    return workbook({"Submission": rows, "Parties": PARTIES})


def bad_deal():
    return deal(Loss_model="paretto(2, 100)")


def listed_deal(listing="claims.csv"):
    return deal(Loss_model=None, Losses_file=listing)


@functools.cache
def pool_deal(*members):
    rows = [[name, 100 * number, f"exponential({10 * number})"] for number, name in enumerate(members, 1)]
    return workbook(
        {"Submission": [["Model", "fairporex"]], "Parties": [["Name", "Risk tolerance", "Loss model"], *rows]}
    )


def named_deal(names, title):
    """A deal whose text is stored as text, even where it looks like a formula."""
    labels = [["Model", "keatinge"], ["Title", title], ["Client", title], ["Loss model", "exponential(100)"]]
    parties = [[name, 0.05 * number, 0.002 / number] for number, name in enumerate(names, 1)]
    return write_submission({"Submission": labels, "Parties": [PARTIES[0], *parties]})


def expected_loss(result):
    """The total over the parties of a JSON result."""
    table = result["tables"]["parties"]
    return sum(row[table["columns"].index("Expected loss")] or 0 for row in table["rows"])


def put(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return folder


def contents(folder):
    """Every file that a user would see."""
    paths = {path.relative_to(folder).as_posix(): path for path in folder.rglob("*") if path.is_file()}
    return {name: path.read_bytes() for name, path in paths.items() if not name.startswith(".")}


def summary_rows(path):
    headings, *rows = openpyxl.load_workbook(path)["Summary"].iter_rows()
    return {row[0].value: dict(zip([cell.value for cell in headings], row, strict=True)) for row in rows}


class Here:
    """Stands in for the pool where a test is not about processes, and saves a second of starting one."""

    width = 1

    def __init__(self, *settings):
        pass

    def run(self, task, job):
        return task(job)

    def close(self):
        pass


def run_here(*arguments):
    """The command line in this process."""
    real, local.LocalWorkers = local.LocalWorkers, Here
    try:
        return CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)
    finally:
        local.LocalWorkers = real


def faulty_environment(signals):
    """The variables under which workers misbehave, and leave word in `signals`: see faults/."""
    signals.mkdir(exist_ok=True)
    here = Path(__file__).parent
    path = os.pathsep.join([str(here / "faults"), str(here.parents[1])])
    return {"PYTHONPATH": path, "XLRISK_TEST_SIGNALS": str(signals)}


@contextlib.contextmanager
def running(command, environment=None, **settings):
    """A process that is gone when the block ends."""
    settings = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | settings
    with psutil.Popen(
        [str(part) for part in command], env=os.environ | (environment or {}), **settings
    ) as process:
        try:
            yield process
        finally:
            with contextlib.suppress(psutil.Error):
                process.kill()


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return found


def worker_on(signals, name):
    """The process that has taken up a workbook whose name makes it wait."""
    marker = wait_for(lambda: next(signals.glob(f"{name}.*.started"), None))
    return psutil.Process(int(marker.name.split(".")[-2]))


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
