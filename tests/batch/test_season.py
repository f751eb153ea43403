"""A season of 200 workbooks with bad ones among them ends the same, whatever befalls the run."""

import dataclasses
import json
import sys
from pathlib import Path

import pytest
from distributed import Client

from tests.batch.support import (
    COMMAND,
    bad_deal,
    contents,
    deal,
    expected_loss,
    faulty_environment,
    is_gone,
    listed_deal,
    put,
    run_here,
    running,
    wait_for,
    workbook,
    worker_on,
)
from xlrisk import pipeline
from xlrisk.batch import cluster
from xlrisk.batch.limits import Limits, RunError
from xlrisk.pipeline import Format, Job, Options

pytestmark = pytest.mark.long

HELD = "held.xlsx"


def quick_deal(mean):
    """The cheapest kind to solve: an insurer and its reinsurer."""
    headings = ["Name", "Reinsurer", "Risk tolerance", "Loss model"]
    companies = [["A", "B", 500, f"exponential({mean})"], ["B", None, 1000]]
    return workbook({"Submission": [["Model", "tree"]], "Parties": [headings, *companies]})


def season_file(number):
    if number % 25 == 7:
        return b"Not a workbook" if number % 2 else bad_deal()
    return listed_deal() if number % 50 == 3 else quick_deal(100 + number)


def season_of(folder, count):
    """The workbook that keeps its worker waiting sorts between `a...` and `z...`, midway through the run."""
    files = {
        f"{'a' if number < count / 2 else 'z'}{number:03}.xlsx": season_file(number)
        for number in range(1, count)
    }
    inbox = put(folder / "in", files | {HELD: deal(), "claims.csv": b"Loss\n100\n300\n"})
    assert run_here("solve", inbox, "--out", folder / "unbroken", "--format", "json").exit_code == 1
    return inbox, contents(folder / "unbroken")


def solving(inbox, out, *more):
    return [*COMMAND, "solve", inbox, "--out", out, "--format", "json", *more]


@pytest.fixture(scope="module")
def season(tmp_path_factory):
    return season_of(tmp_path_factory.mktemp("season"), 200)


def test_the_unbroken_run_gives_each_workbook_its_own_answer(season):
    _, unbroken = season
    assert len(unbroken) == 192 + 1
    for number in set(range(1, 100)) - set(range(7, 100, 25)):
        mean = 200 if number % 50 == 3 else 100 + number
        assert expected_loss(json.loads(unbroken[f"a{number:03}.json"])) == pytest.approx(mean)


def test_killed_midway_and_resumed_and_then_losing_a_worker(season, tmp_path):
    inbox, unbroken = season
    out = tmp_path / "out"
    with running(solving(inbox, out, "--jobs", 1), faulty_environment(tmp_path / "first")) as run:
        worker = worker_on(tmp_path / "first", HELD)
        run.kill()
    assert wait_for(lambda: is_gone(worker))
    finished = contents(out)
    assert 90 < len(finished) < 100 and finished.items() < unbroken.items()

    with running(solving(inbox, out, "--jobs", 2), faulty_environment(tmp_path / "second")) as run:
        worker_on(tmp_path / "second", HELD).kill()
        (tmp_path / "second/go").touch()
        log, errors = run.communicate(timeout=600)
    assert (run.returncode, len(errors.splitlines())) == (1, 8)
    assert log.count(": unchanged") >= len(finished) - 1
    assert "\x1b" not in log + errors
    assert contents(out) == unbroken


@dataclasses.dataclass
class Dask:
    address: str
    scheduler: object
    workers: list
    signals: Path


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    """A scheduler and two workers, each its own process, on loopback and in a folder with no workbooks."""
    folder = tmp_path_factory.mktemp("dask")
    command = [sys.executable, Path(__file__).with_name("dask_node.py")]
    settings = {"environment": faulty_environment(folder / "signals"), "cwd": folder, "stderr": None}
    with running(command, **settings) as scheduler:
        address = scheduler.stdout.readline().strip()
        with running([*command, address], **settings) as one, running([*command, address], **settings) as two:
            assert all(worker.stdout.readline().startswith("tcp://127.0.0.1:") for worker in (one, two))
            yield Dask(address, scheduler, [one, two], folder / "signals")


def test_on_dask_limits_hold_and_a_house_style_travels(dask, tmp_path):
    style = put(tmp_path / "style", {"parts/house.css": b"h1 {}", ".git/config": b""})
    workers = cluster.Cluster(dask.address, Limits(seconds=0.5))
    try:
        hung = workers.run(pipeline.solve, Job("hang.xlsx", deal(), Options([Format.JSON])))
    finally:
        workers.close()
    assert hung.problems[0].startswith("hang.xlsx: Stopped at the time limit")

    class Looking:
        def run(self, task, job):
            return job.options.templates, contents(job.options.templates)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(cluster, "_workers", lambda *settings: Looking())
        packed, version = cluster._packed(style), cluster._version()
        folder, found = cluster.run_there(version, pipeline.solve, Job("a.xlsx", b""), packed, Limits())
    assert found == packed == {"parts/house.css": b"h1 {}"}
    assert not folder.exists()


def test_a_worker_with_other_code_stops_the_run(dask, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "program_digest", lambda: "edited")
    run = run_here("solve", put(tmp_path, {"a.xlsx": deal()}), "-o", tmp_path, "--scheduler", dask.address)
    assert run.exit_code == 1
    assert run.stderr.startswith("A Dask worker has xlrisk ") and "(code edited)" in run.stderr


def test_losing_a_dask_worker_midway(season, dask, tmp_path):
    inbox, unbroken = season
    with running(solving(inbox, tmp_path, "--scheduler", dask.address)) as run:
        solver = worker_on(dask.signals, HELD)
        (lost,) = [worker for worker in dask.workers if worker in solver.parents()]
        lost.kill()
        assert wait_for(lambda: is_gone(solver))
        (dask.signals / "go").touch()
        _, errors = run.communicate(timeout=600)
    assert (run.returncode, len(errors.splitlines())) == (1, 8)
    assert contents(tmp_path) == unbroken


def test_a_cluster_without_workers_is_not_awaited_for_ever(dask, monkeypatch):
    for worker in dask.workers:
        if not is_gone(worker):
            worker.kill()
    with Client(dask.address, set_as_default=False) as client:
        wait_for(lambda: not client.nthreads())
    monkeypatch.setattr(cluster, "PATIENCE_SECONDS", 0.2)
    workers = cluster.Cluster(dask.address, Limits())
    with pytest.raises(RunError, match="has no workers"):
        workers.run(pipeline.solve, Job("a.xlsx", deal()))
    workers.close()


def test_a_lost_scheduler_stops_the_run_plainly(dask):
    workers = cluster.Cluster(dask.address, Limits())
    dask.scheduler.kill()
    with pytest.raises(RunError, match="was lost"):
        workers.run(pipeline.solve, Job("a.xlsx", deal()))
    workers.close()


def test_an_address_that_is_none_is_wrong_usage(tmp_path):
    run = run_here(
        "solve", put(tmp_path, {"a.xlsx": deal()}), "-o", tmp_path, "--scheduler", "nonsense://here"
    )
    assert run.exit_code == 2 and run.stderr.startswith("No Dask scheduler answers at nonsense://here.")
