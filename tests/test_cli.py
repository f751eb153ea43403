import json
import os
import subprocess
import sys

import pytest
from pypdf import PdfReader

import xlrisk
from tests.batch.support import (
    COMMAND,
    PARTIES,
    bad_deal,
    contents,
    deal,
    expected_loss,
    named_deal,
    put,
    run_here,
    summary_rows,
    workbook,
)
from xlrisk.submission.forms import FORMS


def pool(parties, **sheets):
    return workbook({"Submission": [["Model", "fairporex"]], "Parties": parties, **sheets})


def test_each_bad_workbook_gets_a_message_naming_the_place_and_the_rest_are_solved(tmp_path, pdf_engine):
    members = [
        ["Name", "Risk tolerance", "Loss model"],
        ["A", 50, "exponential(10)"],
        ["B", 80, "exponential(20)"],
    ]
    keatinge = [["Model", "keatinge"]]
    odds = [["Loss", "Probability"], [100, 0.5], [200, 0.3]]
    bad = {
        "negative.xlsx": (pool([*members, ["C", -5, "exponential(5)"]]), "Parties!B4: ", "-5"),
        "column.xlsx": (pool([[name, loss] for name, _, loss in members]), "Parties", "Risk tolerance"),
        "odds.xlsx": (
            workbook({"Submission": keatinge, "Parties": PARTIES, "Losses": odds}),
            "Losses!B",
            "add up",
        ),
        "unknown.xlsx": (bad_deal(), "Submission!B2: ", "pareto"),
        "letter.xlsx": (b"Dear Sir or Madam", "", "workbook"),
    }
    inbox = put(tmp_path / "in", {name: case[0] for name, case in bad.items()} | {"Łódź.xlsx": deal(250)})
    run = subprocess.run(
        [*COMMAND, "solve", inbox, "--out", tmp_path / "out", "--jobs", "1"],
        capture_output=True,
        encoding="cp1252",
        env=os.environ | {"PYTHONIOENCODING": "cp1252", "TMPDIR": str(inbox)},  # a Windows log's code page
        check=False,
    )
    assert run.returncode == 1
    messages = dict(line.split(": ", 1) for line in run.stderr.splitlines())
    assert messages.keys() == bad.keys()
    for name, (_, place, words) in bad.items():
        assert messages[name].startswith(place) and words in messages[name]
    assert all(path.suffix == ".xlsx" for path in inbox.iterdir())  # no temporary file is left
    written = contents(tmp_path / "out")
    assert set(written) == {"Łódź.solved.xlsx", "Łódź.pdf", "Łódź.json", "summary.xlsx"}
    assert expected_loss(json.loads(written["Łódź.json"])) == pytest.approx(250)
    assert PdfReader(tmp_path / "out/Łódź.pdf").attachments["Łódź.xlsx"] == [deal(250)]


def test_a_clients_copy_on_letter_paper(tmp_path, pdf_engine):
    put(tmp_path, {"deal.xlsx": deal()})
    run = run_here("solve", tmp_path, "-o", tmp_path, "--format", "PDF", "--paper", "letter", "--no-attach")
    assert (run.exit_code, run.stderr) == (0, "")
    printed = PdfReader(tmp_path / "deal.pdf")
    assert (printed.pages[0].mediabox.width, printed.pages[0].mediabox.height) == (612, 792)
    assert not printed.attachments


def test_the_summary_has_figures_reasons_and_links_and_text_stays_text(tmp_path):
    many = workbook(
        {"Submission": [["Model", "keatinge"]], "Parties": [PARTIES[0], *([n, "x", 1] for n in "ABCDE")]}
    )
    files = {
        "=1+1 #2 é.xlsx": named_deal(["A", "B"], "=1+1"),
        "bad.xlsx": many,
        "slip.xlsx": deal(Expected_claims=3, Period_from="2027-01-01", Period_to="2026-01-01"),
    }
    run = run_here("solve", put(tmp_path, files), "-o", tmp_path / "out", "--format", "json,xlsx")
    good, bad, slip = summary_rows(tmp_path / "out/summary.xlsx").values()
    assert [row["Status"].value for row in (good, bad, slip)] == ["Solved", "Refused", "Solved"]
    assert [(good[heading].value, good[heading].data_type) for heading in ("Submission", "Client")] == [
        ("=1+1 #2 é.xlsx", "s"),
        ("=1+1", "s"),
    ]
    assert good["JSON"].hyperlink.target == "%3D1%2B1%20%232%20é.json"
    assert slip["Workbook"].hyperlink.target == "slip.solved.xlsx"
    assert bad["JSON"].hyperlink is None and "more: see the Messages sheet" in bad["Reason"].value
    assert "The period ends" in slip["Warnings"].value and "slip.xlsx: warning: " in run.stdout
    figures = json.loads((tmp_path / "out/slip.json").read_bytes())["figures"]
    assert slip["Figure 1"].value.startswith(figures[0]["label"])
    assert slip["Value 1"].value == pytest.approx(figures[0]["value"])
    messages = bad["Reason"].parent.parent["Messages"].iter_rows(min_row=2, values_only=True)
    assert [
        f"{name}: {text}" for name, kind, text in messages if kind == "Problem"
    ] == run.stderr.splitlines()


def test_check_writes_nothing(tmp_path):
    files = {"good.xlsx": deal(), "bad.xlsx": bad_deal()}
    run = run_here("check", put(tmp_path, files))
    assert run.exit_code == 1 and run.stderr.startswith("bad.xlsx: Submission!B2: ")
    assert "good.xlsx: valid (keatinge)" in run.stdout
    assert run_here("check", tmp_path / "good.xlsx").exit_code == 0
    assert {path.name for path in tmp_path.iterdir()} == files.keys()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("solve sub", "--out"),
        ("solve sub -o out --format docx", "xlsx, pdf or json"),
        ("solve sub -o out --format ,", "xlsx, pdf or json"),
        ("solve sub -o out --jobs 0", "--jobs"),
        ("solve sub -o out --time-limit 0", "above 0"),
        ("solve sub -o out --memory-limit nan", "above 0"),
        ("solve sub -o out --paper A5", "--paper"),
        ("solve sub -o out --templates nowhere", "nowhere"),
        ("solve sub gone.xlsx -o out", "There is no file or folder gone.xlsx"),
        ("solve . -o out", "Add --recursive"),
        ("check .", "Add --recursive"),
        ("new keating new.xlsx", "Did you mean keatinge?"),
        ("new keatinge new.xls", ".xlsx"),
        ("new keatinge sub/deal.xlsx", "exists already"),
        ("new keatinge sub/deal.xlsx/new.xlsx", "Cannot write"),
    ],
)
def test_wrong_usage_is_status_2_and_changes_nothing(tmp_path, monkeypatch, arguments, words):
    monkeypatch.chdir(put(tmp_path, {"sub/deal.xlsx": deal()}))
    run = run_here(*arguments.split())
    assert run.exit_code == 2 and words in run.stderr
    assert contents(tmp_path) == {"sub/deal.xlsx": deal()}


@pytest.mark.parametrize(
    ("module", "own", "arguments", "extra"),
    [
        ("distributed", "xlrisk.batch.cluster", "solve . -o out --scheduler tcp://127.0.0.1:0", "cluster"),
        ("uvicorn", "xlrisk.service.server", "serve --port 0", "serve"),
    ],
)
def test_a_missing_extra_is_named(tmp_path, monkeypatch, module, own, arguments, extra):
    monkeypatch.chdir(put(tmp_path, {"deal.xlsx": deal()}))
    monkeypatch.setitem(sys.modules, module, None)
    monkeypatch.delitem(sys.modules, own, raising=False)
    run = run_here(*arguments.split())
    assert run.exit_code == 2 and f'pip install ".[{extra}]"' in run.stderr


@pytest.mark.parametrize("model", FORMS)
def test_a_new_submission_asks_to_be_filled_in(tmp_path, model):
    assert run_here("new", model.upper(), tmp_path / "deals/new.xlsx").exit_code == 0
    run = run_here("check", tmp_path / "deals")
    assert run.exit_code == 1 and run.stdout == "0 valid, 1 refused.\n"
    assert model in run_here("new", "--help").stdout


def test_the_examples_are_copied_out_once_and_are_all_valid(tmp_path):
    assert run_here("examples", tmp_path).exit_code == 0
    run = run_here("check", tmp_path)
    assert (run.exit_code, run.stderr) == (0, "")
    assert all(f"valid ({model})" in run.stdout for model in FORMS)
    edited = next(tmp_path.glob("*.xlsx"))
    edited.write_bytes(b"my changes")
    assert "Copied 0 files" in run_here("examples", tmp_path).stdout
    assert edited.read_bytes() == b"my changes"


def test_version_and_the_mounted_commands():
    assert run_here("--version").stdout == f"xlrisk {xlrisk.__version__}\n"
    assert "install" in run_here("addin", "--help").stdout
    assert run_here("doctor", "--help").exit_code == 0


@pytest.mark.skipif(os.name == "nt", reason="needs a pseudo-terminal")
def test_a_terminal_gets_a_progress_bar(tmp_path):
    put(tmp_path, {"[bold]deal.xlsx": deal()})
    arguments = ["solve", tmp_path, "-o", tmp_path, "--format", "json"]
    run_here(*arguments)
    screen, terminal = os.openpty()
    environment = os.environ | {"TERM": "xterm"}
    subprocess.run([*COMMAND, *arguments], stdout=terminal, stderr=terminal, env=environment, check=True)
    shown = os.read(screen, 65536).decode()
    os.close(screen), os.close(terminal)
    assert "1/1" in shown and "[bold]deal.xlsx: unchanged" in shown
