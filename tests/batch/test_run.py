"""What a run skips, names, replaces and keeps."""

import errno
import json
import os
from pathlib import Path

import pytest

from tests.batch.support import (
    bad_deal,
    contents,
    deal,
    expected_loss,
    listed_deal,
    put,
    run_here,
    summary_rows,
)
from xlrisk.batch import records
from xlrisk.batch.folder import OutputFolder
from xlrisk.report import pdf


@pytest.fixture
def inbox(tmp_path):
    return put(tmp_path / "in", {"deal.xlsx": deal()})


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def solve(inbox, out):
    return lambda *more, formats="json": run_here("solve", inbox, "--out", out, "--format", formats, *more)


@pytest.fixture
def printer(monkeypatch):
    """A quick printer, since these tests are about when a PDF is made and not about what is in it."""

    def to_pdf(proposal, options):
        return pdf.Printed(
            f"{proposal.source.sha256} {options}".encode(), ".pdf" if pdf.engine() else ".html", ()
        )

    monkeypatch.setattr(pdf, "engine", lambda: "quick")
    monkeypatch.setattr(pdf, "to_pdf", to_pdf)


def mean_in(path):
    return pytest.approx(expected_loss(json.loads(path.read_bytes())))


def test_a_rerun_skips_what_is_unchanged_and_force_redoes_it(solve, inbox, out):
    assert "deal.xlsx: solved" in solve().stdout
    first, written = contents(out), (out / "deal.json").stat().st_mtime_ns
    put(inbox, {"deal.xlsx": deal()})  # a newer date alone changes nothing
    assert "deal.xlsx: unchanged" in solve().stdout
    assert (contents(out), (out / "deal.json").stat().st_mtime_ns) == (first, written)
    assert "deal.xlsx: solved" in solve("--force").stdout
    assert contents(out) == first


def test_a_changed_workbook_is_redone_whatever_its_date(solve, inbox, out):
    solve()
    before = (inbox / "deal.xlsx").stat()
    put(inbox, {"deal.xlsx": deal(200)})
    os.utime(inbox / "deal.xlsx", ns=(before.st_atime_ns, before.st_mtime_ns))
    solve()
    assert mean_in(out / "deal.json") == 200
    assert set(contents(out)) == {"deal.json", "summary.xlsx"}


def test_a_changed_or_lost_listing_is_noticed(solve, inbox, out):
    put(inbox, {"deal.xlsx": listed_deal("data/claims.csv"), "data/claims.csv": b"Loss\n100\n300\n"})
    solve()
    assert mean_in(out / "deal.json") == 200
    assert "unchanged" in solve().stdout
    put(inbox, {"data/claims.csv": b"Loss\n100\n500\n"})
    solve()
    assert mean_in(out / "deal.json") == 300
    (inbox / "data/claims.csv").unlink()
    run = solve()
    assert run.exit_code == 1
    assert "deal.xlsx: Submission!B2: " in run.stderr and "claims.csv" in run.stderr
    assert not (out / "deal.json").exists()


def test_a_workbook_that_names_another_listing_gets_that_one(solve, inbox, out):
    put(inbox, {"deal.xlsx": listed_deal("a.csv"), "a.csv": b"Loss\n10\n30\n", "b.csv": b"Loss\n100\n300\n"})
    solve()
    put(inbox, {"deal.xlsx": listed_deal("b.csv")})
    solve()
    assert mean_in(out / "deal.json") == 200


def test_a_listing_outside_the_folder_is_refused(solve, inbox):
    put(inbox, {"deal.xlsx": listed_deal("../claims.csv"), "../claims.csv": b"Loss\n100\n300\n"})
    run = solve()
    assert run.exit_code == 1
    assert "deal.xlsx: Submission!B2: " in run.stderr and "folder" in run.stderr


def test_another_version_redoes_everything(solve, monkeypatch):
    solve()
    monkeypatch.setattr(records, "program_digest", lambda: "next")
    assert "deal.xlsx: solved" in solve().stdout


def test_each_print_option_and_template_counts(solve, printer, tmp_path):
    style = put(tmp_path / "style", {"house.css": b"h1 {color: red}"})
    options = []
    for more in ([], ["--paper", "letter"], ["--no-attach"], ["--templates", style]):
        options += more
        assert "deal.xlsx: solved" in solve(*options, formats="pdf").stdout
        assert "deal.xlsx: unchanged" in solve(*options, formats="pdf").stdout
    put(style, {"house.css": b"h1 {color: blue}"})
    assert "deal.xlsx: solved" in solve(*options, formats="pdf").stdout


def test_html_stands_only_until_there_is_a_printer(solve, printer, out, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(pdf, "engine", lambda: None)
        solve(formats="pdf")
        assert "unchanged" in solve(formats="pdf").stdout
        assert set(contents(out)) == {"deal.html", "summary.xlsx"}
    solve(formats="pdf")
    assert set(contents(out)) == {"deal.pdf", "summary.xlsx"}


def test_other_formats_stay_while_they_are_true(solve, printer, inbox, out):
    solve(formats="pdf")
    solve(formats="json")
    assert "unchanged" in solve(formats="json,pdf").stdout
    put(inbox, {"deal.xlsx": deal(200)})
    solve(formats="json")
    assert set(contents(out)) == {"deal.json", "superseded/deal (superseded).pdf", "summary.xlsx"}


@pytest.mark.parametrize("lost", ["deal.json", ".xlrisk/records/deal.json"])
def test_a_lost_output_or_record_is_remade(solve, out, lost):
    solve()
    first = contents(out)
    (out / lost).unlink()
    assert "deal.xlsx: solved" in solve().stdout
    assert contents(out) == first


@pytest.mark.parametrize("damage", [b"", b"[]", b'{"format": 2}', b'{"format": 1, "result": {}}'])
def test_a_damaged_record_is_no_record(solve, out, damage):
    solve()
    put(out, {".xlrisk/records/deal.json": damage})
    assert "deal.xlsx: solved" in solve().stdout


def test_an_edited_output_is_kept(solve, out):
    solve()
    first = (out / "deal.json").read_bytes()
    for notes in (b"my notes", b"more notes"):
        put(out, {"deal.json": notes})
        assert "superseded/" in solve().stdout
    assert (out / "deal.json").read_bytes() == first
    assert sorted(contents(out / "superseded").values()) == [b"more notes", b"my notes"]


@pytest.mark.parametrize("remembered", [True, False])
def test_a_now_refused_submission_has_no_current_proposal(solve, printer, inbox, out, remembered):
    solve(formats="pdf,json")
    proposal = (out / "deal.pdf").read_bytes()
    if not remembered:
        (out / ".xlrisk/records/deal.json").unlink()
    put(inbox, {"deal.xlsx": bad_deal()})
    assert solve(formats="pdf,json").exit_code == 1
    assert [name for name in contents(out) if "/" not in name] == ["summary.xlsx"]
    assert (out / "superseded/deal (superseded).pdf").read_bytes() == proposal
    row = summary_rows(out / "summary.xlsx")["deal.xlsx"]
    assert (row["Status"].value, row["Proposal"].value) == ("Refused", None)
    put(inbox, {"deal.xlsx": deal()})
    solve(formats="pdf,json")
    assert (out / "deal.pdf").read_bytes() == proposal


def test_namesakes_keep_apart_within_a_run_and_across_runs(tmp_path, out):
    means = {"uk/deal.xlsx": 100, "uk/deal.xlsm": 200, "us/DEAL.xlsx": 300, "fr/deal (us).xlsx": 400}
    put(tmp_path, {name: deal(mean) for name, mean in means.items()} | {"de/deal.xlsx": deal(500)})
    run_here("solve", *(tmp_path / name for name in means), "--out", out, "--format", "json")
    run_here("solve", tmp_path / "de", "--out", out, "--format", "json")
    again = run_here(
        "solve", tmp_path / "de", tmp_path / "us", tmp_path / "uk", "--out", out, "--format", "json"
    )
    assert "4 solved (4 unchanged" in again.stdout
    assert {path.stem: mean_in(path) for path in out.glob("*.json")} == {
        "deal": 100,
        "deal (xlsm)": 200,
        "DEAL (us) (2)": 300,
        "deal (us)": 400,
        "deal (de)": 500,
    }


def test_a_moved_submission_takes_its_name_back_and_loses_nothing(solve, inbox, out, tmp_path):
    solve()
    moved = put(inbox.rename(tmp_path / "renewals"), {"deal.xlsx": deal(200)})
    run_here("solve", moved, "--out", out, "--format", "json")
    assert mean_in(out / "deal.json") == 200
    assert mean_in(out / "superseded/deal (superseded).json") == 100


def test_subfolders_are_mirrored_and_named_in_messages(solve, inbox, out):
    put(inbox, {"uk/deal.xlsx": deal(200), "us/deal.xlsx": bad_deal()})
    assert solve().exit_code == 0
    run = solve("--recursive")
    assert mean_in(out / "uk/deal.json") == 200
    assert run.stderr.startswith(f"{Path('us/deal.xlsx')}: Submission!B2: ")


def test_solving_in_place_spares_submissions_and_passes_over_results_and_litter(inbox):
    own = {"summary.xlsx": deal(200), "deal.solved.xlsx": deal(300), "deal.xlsx": deal()}
    litter = dict.fromkeys(
        ["~$deal.xlsx", "._deal.xlsx", ".~lock.deal.xlsx#", "claims.csv", "notes.txt"], b"x"
    )
    put(inbox, own | litter)
    assert run_here("solve", inbox, "--out", inbox, "--format", "xlsx,json").exit_code == 0
    first = contents(inbox)
    assert own.items() <= first.items()
    assert set(summary_rows(inbox / "summary (2).xlsx")) == set(own)
    for paths in ([inbox], [path for path in sorted(inbox.glob("*.xlsx")) if not path.name.startswith(".")]):
        assert (
            "3 solved (3 unchanged" in run_here("solve", *paths, "-o", inbox, "--format", "xlsx,json").stdout
        )
        assert contents(inbox) == first


def test_a_workbook_named_twice_is_solved_once(solve, inbox):
    assert "1 solved" in solve(inbox / ".." / "in" / "deal.xlsx").stdout


@pytest.mark.skipif(os.name == "nt", reason="Windows allows no such names")
def test_awkward_files_cost_only_themselves(solve, inbox, out):
    put(inbox, {"x" * 250 + ".xlsx": deal(200), "bell\a[red].xlsx": deal(300)})
    (inbox / "dangling.xlsx").symlink_to(inbox / "nowhere.xlsx")
    os.mkfifo(inbox / "pipe.xlsx")
    with (inbox / "huge.xlsx").open("wb") as sparse:
        sparse.truncate(2**33)
    run = solve(formats="xlsx")
    assert "3 solved" in run.stdout and "bell\ufffd[red].xlsx: solved" in run.stdout
    assert [line.partition(":")[0] for line in sorted(run.stderr.splitlines())] == [
        "dangling.xlsx",
        "huge.xlsx",
        "pipe.xlsx",
    ]
    assert len(list(out.glob("*.solved.xlsx"))) == 3


def lock_like_excel(monkeypatch, name):
    """Windows lets nobody move, replace or delete a file that Excel has open."""
    for method in ("replace", "unlink"):

        def refusing(*paths, real=getattr(Path, method), **options):  # noqa: B008
            if name in [path.name for path in paths]:
                raise PermissionError(errno.EACCES, "Access is denied")
            return real(*paths, **options)

        monkeypatch.setattr(Path, method, refusing)


def test_a_result_open_in_excel_leaves_the_old_set_intact(solve, printer, inbox, out, monkeypatch):
    solve(formats="xlsx,pdf,json")
    before = {name: content for name, content in contents(out).items() if name != "summary.xlsx"}
    put(inbox, {"deal.xlsx": deal(200), "other.xlsx": deal(300)})
    with monkeypatch.context() as patch:
        lock_like_excel(patch, "deal.solved.xlsx")
        run = solve(formats="xlsx,pdf,json")
    assert run.exit_code == 1
    assert "deal.solved.xlsx is open in another program" in run.stderr
    assert before.items() <= contents(out).items()
    assert mean_in(out / "other.json") == 300
    assert summary_rows(out / "summary.xlsx")["deal.xlsx"]["Status"].value == "Failed"
    assert solve(formats="xlsx,pdf,json").exit_code == 0
    assert mean_in(out / "deal.json") == 200


def test_a_summary_open_in_excel_costs_no_proposal(solve, inbox, out, monkeypatch):
    solve()
    put(inbox, {"deal.xlsx": deal(200)})
    lock_like_excel(monkeypatch, "summary.xlsx")
    run = solve()
    assert run.exit_code == 1 and "summary.xlsx is open in another program" in run.stderr
    assert mean_in(out / "deal.json") == 200


def test_a_full_disk_stops_the_run_and_leaves_nothing_half_written(solve, inbox, out, monkeypatch):
    put(inbox, {"later.xlsx": deal(200)})
    room = iter(range(3))  # the folder's trial, and the first workbook's result and record

    def fsync(file):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fsync)
        run = solve()
    assert run.exit_code == 1
    assert run.stderr.startswith(f"The disk that holds {out} is full.")
    assert set(contents(out)) == {"deal.json"}
    assert "2 solved (1 unchanged" in solve().stdout


def test_an_unwritable_folder_is_refused_before_any_work(inbox):
    run = run_here("solve", inbox, "--out", inbox / "deal.xlsx" / "out")
    assert (run.exit_code, run.stdout) == (2, "")
    assert run.stderr.startswith("Cannot write to ") and "--out" in run.stderr


def test_two_runs_cannot_share_a_folder(solve, out):
    with OutputFolder(out):
        run = solve()
    assert run.exit_code == 2 and "Another run is writing" in run.stderr
    assert solve().exit_code == 0


@pytest.mark.parametrize("moves", range(6))
def test_a_stop_between_any_two_moves_never_mixes_old_and_new(solve, printer, inbox, out, monkeypatch, moves):
    solve(formats="pdf,json")
    old = contents(out)
    put(inbox, {"deal.xlsx": deal(200)})
    left, real = iter(range(moves)), Path.replace

    def replace(source, target):
        if next(left, None) is None:
            raise KeyboardInterrupt
        return real(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", replace)
        assert solve(formats="pdf,json").exit_code == 130
    stopped = contents(out)
    solve(formats="pdf,json")
    assert stopped.items() <= old.items() or stopped.items() <= contents(out).items()
    assert "summary.xlsx" not in stopped
    assert set(contents(out)) == set(old)
    assert mean_in(out / "deal.json") == 200


@pytest.mark.parametrize("edited", ["deal.xlsx", "claims.csv"])
def test_a_submission_that_is_edited_during_the_run_is_not_called_solved(
    solve, inbox, out, monkeypatch, edited
):
    put(inbox, {"deal.xlsx": listed_deal(), "claims.csv": b"Loss\n100\n300\n"})
    replace = OutputFolder.replace

    def editing(*arguments):
        put(inbox, {edited: deal(200) if edited == "deal.xlsx" else b"Loss\n100\n500\n"})
        return replace(*arguments)

    monkeypatch.setattr(OutputFolder, "replace", editing)
    run = solve()
    assert (run.exit_code, "deal.xlsx: It changed during the run" in run.stderr) == (1, True)
    assert summary_rows(out / "summary.xlsx")["deal.xlsx"]["Status"].value == "Failed"
    assert solve().exit_code == 0


def test_a_new_font_has_the_pdf_printed_again(solve, printer, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    solve(formats="pdf")
    assert "unchanged" in solve(formats="pdf").stdout
    put(tmp_path, {".fonts/NotoSansJP.otf": b""})
    assert "deal.xlsx: solved" in solve(formats="pdf").stdout
