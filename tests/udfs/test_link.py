"""The worker that calculates a spreadsheet's calls, and the time limit on each."""

import sys
from contextlib import closing

import pytest

from xlrisk.udfs import link as link_module
from xlrisk.udfs import preferences
from xlrisk.udfs.link import CellLink, Link, worker_command

pytestmark = pytest.mark.windows

# A worker that needs no numpy. It spins in compiled code, which nothing inside it could interrupt.
SPINNER = """
import json, pickle, re, sys
print("ready", flush=True)
while True:
    _, _, (size,) = pickle.load(sys.stdin.buffer)
    re.match("(a+)+b", "a" * size)
    print(json.dumps([[[size]], []]), flush=True)
"""


@pytest.fixture(autouse=True)
def _home(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))


def test_a_worker_that_dies_is_started_again_and_ignores_calcs_python(monkeypatch, tmp_path):
    (tmp_path / "numpy.py").write_text("raise SystemExit")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setenv("PYTHONHOME", str(tmp_path))
    with closing(Link(worker_command())) as link:
        assert link.ask("LOSS_MEAN", ["exponential(3)"]) == ([[3.0]], [])
        first = link.process
        first.kill()
        assert link.ask("LOSS_MEAN", [((2.0,), (6.0,), ("",))]) == ([[4.0]], [])
        assert link.process is not first
        assert link.ask("declarations", [])[0] is None


@pytest.mark.parametrize(
    ("command", "said"),
    [([sys.executable, "-c", "pass"], "stopped twice"), ([f"{sys.executable}-gone"], "could not be started")],
)
def test_a_worker_that_never_answers_gives_the_cure(command, said):
    rows, (message,) = Link(command).ask("LOSS_MEAN", [])
    assert rows is None
    assert said in message
    assert "xlrisk doctor" in message


def test_slow_cells_are_stopped_once_and_a_sheet_of_them_does_not_wait_for_each(monkeypatch):
    monkeypatch.setattr(link_module, "_PAUSE_SECONDS", 1e9)
    preferences.set_cell_limit(1)
    with closing(CellLink([sys.executable, "-c", SPINNER])) as link:
        link.start()
        spinning = link.process
        rows, (said,) = link.ask("SLOW", [90])
        assert rows is None
        assert said.startswith("Stopped at the time limit of 1 s for a cell. Use fewer rows")
        assert spinning.poll() is not None
        assert link.ask("SLOW", [90]) == (None, [said])
        assert link.process is None, "the same call was tried again"
        assert link.ask("SLOW", [91]) == (None, [said])
        assert link.ask("SLOW", [3])[1][0].startswith("Not calculated, because two other calls of SLOW")
        assert link.process is None
        preferences.set_cell_limit(600)
        assert link.ask("SLOW", [3]) == ([[3]], [])


@pytest.mark.parametrize(
    ("written", "seconds", "trouble"),
    [
        ("\ufeff[cells]\ntime-limit = 5", 5, ""),
        ("[cells]\ntime-limit = nan", 60, "'nan' is no time limit"),
        ("time-limit = 5", 60, "Mend it, or delete it"),
    ],
)
def test_a_limit_that_cannot_be_used_is_not_passed_over_in_silence(written, seconds, trouble):
    assert preferences.cell_limit() == (60, "")
    preferences.folder().mkdir()
    preferences.file().write_text(written, "utf-8")
    found, said = preferences.cell_limit()
    assert (found, trouble in said, bool(said)) == (seconds, True, bool(trouble))
