"""What Windows does otherwise: wildcards, Ctrl+C and long paths."""

import _thread
import subprocess
import sys
import threading

import pytest

from tests.batch.support import COMMAND, Here, bad_deal, contents, deal, put, run_here
from xlrisk.batch.arguments import arguments
from xlrisk.batch.run import check_all
from xlrisk.batch.sources import find_submissions

pytestmark = pytest.mark.windows


def test_a_bracket_is_part_of_a_name_and_a_star_is_a_wildcard(tmp_path, monkeypatch):
    folder = put(tmp_path / "[a]", dict.fromkeys(["deal [2026].xlsx", "deal 2.xlsx", "other.xlsx"], b""))
    monkeypatch.setattr(sys, "platform", "win32")

    def found(name):
        return [each.label for each in find_submissions([folder / name])]

    assert found("deal [2026].xlsx") == found("deal [20??].xlsx") == ["deal [2026].xlsx"]
    assert found("deal*.xlsx") == ["deal 2.xlsx", "deal [2026].xlsx"]


def test_only_a_leading_folder_is_expanded(monkeypatch):
    monkeypatch.setenv("USERPROFILE", r"C:\Users\me")
    monkeypatch.setattr(sys, "platform", "win32")
    kept = ["~$deal.xlsx", "5%USERPROFILE%.xlsx", "$USERPROFILE", "*"]
    monkeypatch.setattr(sys, "argv", ["xlrisk", r"~\out", r"%USERPROFILE%\in", *kept])
    assert arguments() == [r"C:\Users\me\out", r"C:\Users\me\in", *kept]


@pytest.mark.windows(only=True)
def test_the_command_checks_the_file_that_was_named(tmp_path):
    put(tmp_path, {"deal [2026].xlsx": bad_deal(), "deal 2.xlsx": deal()})
    done = subprocess.run([*COMMAND, "check", "deal [2026].xlsx"], cwd=tmp_path, capture_output=True)
    assert (done.returncode, done.stderr.split(b": ")[0]) == (1, b"deal [2026].xlsx")


def test_ctrl_c_is_felt_while_a_workbook_is_under_way(tmp_path):
    closed, in_time = threading.Event(), []

    class Stuck(Here):
        def run(self, task, job):
            threading.Timer(0.3, _thread.interrupt_main).start()  # which wakes no wait, on any system
            in_time.append(closed.wait(60))
            return task(job)

        def close(self):
            closed.set()

    with pytest.raises(KeyboardInterrupt):
        list(check_all(find_submissions([put(tmp_path, {"deal.xlsx": deal()})]), Stuck()))
    assert in_time == [True]


def test_results_get_paths_that_excel_can_open(tmp_path, monkeypatch):
    names = [f"{'treaty ' * 15}{year}.xlsx" for year in (2025, 2026)]
    inbox, out = put(tmp_path / "in", dict.fromkeys(names, deal())), tmp_path / "out"
    out /= "x" * (190 - len(str(out)))
    monkeypatch.setattr("xlrisk.batch.folder.sys", type("sys", (), {"platform": "win32"}))
    for said in ("2 solved", "unchanged"):
        assert said in run_here("solve", inbox, "--out", out, "--format", "xlsx").output
    lengths = [len(str(out / name)) for name in contents(out) if name.endswith(".solved.xlsx")]
    assert lengths == [259, 259]
