"""Real worker processes that hang, swell, crash and are killed."""

import json
import os
import signal
import sys
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from tests.batch.support import (
    COMMAND,
    deal,
    expected_loss,
    faulty_environment,
    is_gone,
    put,
    running,
    wait_for,
    worker_on,
)
from xlrisk import pipeline
from xlrisk.batch.limits import Limits, RunError
from xlrisk.batch.local import LocalWorkers
from xlrisk.pipeline import Format, Job, Options, Status


@pytest.fixture
def signals(tmp_path, monkeypatch):
    for name, value in faulty_environment(tmp_path / "signals").items():
        monkeypatch.setenv(name, value)
    return tmp_path / "signals"


def solved(pool, name, mean=100):
    return pool.run(pipeline.solve, Job(name, deal(mean), Options([Format.JSON])))


def mean_of(result):
    return pytest.approx(expected_loss(json.loads(result.files[".json"])))


def test_a_hanging_workbook_is_stopped_at_the_time_limit(signals):
    with LocalWorkers(1, Limits(seconds=0.5)) as pool:
        result = solved(pool, "spin.xlsx")
        assert result.status is Status.REFUSED
        assert result.problems[0].startswith("spin.xlsx: Stopped at the time limit of 0.5 s.")
        (marker,) = signals.iterdir()  # it is not tried twice
        assert not psutil.pid_exists(int(marker.name.split(".")[-2]))


@pytest.mark.long
def test_a_swelling_or_crashing_workbook_costs_only_itself(signals):
    with LocalWorkers(1, Limits(gigabytes=0.5)) as pool:
        swollen, crashed = solved(pool, "swell.xlsx"), solved(pool, "crash.xlsx")
        assert mean_of(solved(pool, "noisy.xlsx", 300)) == 300
    assert swollen.problems[0].startswith("swell.xlsx: Stopped at the memory limit of 0.5 GB.")
    assert crashed.status is Status.FAILED and "crashed twice" in crashed.problems[0]


def test_a_worker_stays_warm_with_one_thread_for_arithmetic_and_ends_with_the_pool(signals, monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "8")
    (signals / "go").touch()
    with ThreadPoolExecutor(1) as caller, LocalWorkers(1, Limits()) as pool:
        assert [mean_of(solved(pool, "held.xlsx", mean)) for mean in (100, 200)] == [100, 200]
        stopped = caller.submit(solved, pool, "hang.xlsx")
        worker = worker_on(signals, "hang.xlsx")
        assert {marker.name.split(".")[-2] for marker in signals.glob("*.started")} == {str(worker.pid)}
        assert worker.environ()["OPENBLAS_NUM_THREADS"] == "1"
    assert is_gone(worker)
    with pytest.raises(RunError):  # and so is never taken for the workbook's fault
        stopped.result()


@pytest.mark.parametrize("name", ["spin.xlsx" if sys.platform == "linux" else "hang.xlsx"])
@pytest.mark.long
def test_a_busy_worker_does_not_outlive_a_killed_parent(signals, tmp_path, name):
    inbox = put(tmp_path / "in", {name: deal()})
    with running([*COMMAND, "solve", inbox, "--out", tmp_path / "out", "--format", "json"]) as parent:
        worker = worker_on(signals, name)
        parent.kill()
        assert wait_for(lambda: is_gone(worker), 30)


def test_a_worker_ends_when_its_pipe_closes(signals):
    """This is what tells a worker of its parent's death on Windows and macOS."""
    with ThreadPoolExecutor(1) as caller, LocalWorkers(1, Limits()) as pool:
        caller.submit(solved, pool, "hang.xlsx")
        worker = worker_on(signals, "hang.xlsx")
        (own,) = pool._living
        pool._closed = True  # no second try
        own.process.stdin.close()
        assert wait_for(lambda: is_gone(worker), 30)


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
@pytest.mark.long
def test_ctrl_c_ends_the_run_plainly(signals, tmp_path):
    # A module in the current folder is somebody else's file, and no worker may import it.
    inbox = put(tmp_path / "in", {"a.xlsx": deal(), "hang.xlsx": deal(), "pickle.py": b"raise SystemExit"})
    command = [
        sys.executable,
        "-P",
        "-m",
        "xlrisk",
        "solve",
        ".",
        "--out",
        "out",
        "--format",
        "json",
        "-j",
        "1",
    ]
    with running(
        command, cwd=inbox, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    ) as parent:
        worker = worker_on(signals, "hang.xlsx")
        wait_for((inbox / "out/a.json").exists)
        parent.send_signal(signal.SIGINT)
        _, errors = parent.communicate(timeout=60)
    assert (parent.returncode, errors) == (
        130,
        "Interrupted. Run the same command again to go on from here.\n",
    )
    assert is_gone(worker)


def test_workers_that_cannot_start_are_no_fault_of_a_workbook(monkeypatch):
    monkeypatch.setattr("xlrisk.batch.local._START", "import no_such_library")
    with LocalWorkers(1, Limits()) as pool, pytest.raises(RunError, match="do not start"):
        pool.run(pipeline.solve, Job("deal.xlsx", b""))


def test_a_worker_is_retired_in_good_time(signals, monkeypatch):
    monkeypatch.setattr("xlrisk.batch.local._JOBS_IN_A_LIFE", 1)
    (signals / "go").touch()
    with LocalWorkers(1, Limits()) as pool:
        assert mean_of(solved(pool, "held.xlsx")) == 100
        (marker,) = signals.glob("*.started")
        assert not psutil.pid_exists(int(marker.name.split(".")[-2]))
