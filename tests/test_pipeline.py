import hashlib
import json
import subprocess
import sys

import pytest

from tests.batch.support import bad_deal, deal, expected_loss, listed_deal
from xlrisk import InputError, errors, pipeline
from xlrisk.pipeline import Format, Job, Options, Status
from xlrisk.report import json_result
from xlrisk.submission import Submission

JSON = Options([Format.JSON])


def test_only_what_is_asked_for_is_written():
    result = pipeline.solve(Job("deal.xlsx", deal(250), JSON))
    assert (result.status, result.model, list(result.files)) == (Status.ACCEPTED, "keatinge", [".json"])
    written = json.loads(result.files[".json"])
    assert written["source"] == {"file": "deal.xlsx", "sha256": hashlib.sha256(deal(250)).hexdigest()}
    assert expected_loss(written) == pytest.approx(250)
    assert result.chart_svg == ""


def test_a_job_without_its_listing_says_which_it_needs():
    job = Job("deal.xlsx", listed_deal("data/Claims.csv"), JSON)
    result = pipeline.solve(job)
    assert (result.status, result.listing_name) == (Status.REFUSED, "data/Claims.csv")
    (problem,) = result.problems
    assert problem.startswith("deal.xlsx: Submission!B2: ")
    lost = pipeline.solve(Job(job.name, job.content, JSON, InputError("It is lost.")))
    assert lost.problems == ["deal.xlsx: Submission!B2: It is lost."]
    found = pipeline.solve(Job(job.name, job.content, JSON, b"Loss\n10\n30\n"))
    assert expected_loss(json.loads(found.files[".json"])) == pytest.approx(20)


def test_checking_solves_nothing(monkeypatch):
    monkeypatch.delattr(Submission, "solve")
    assert pipeline.check(Job("deal.xlsx", deal())).status is Status.ACCEPTED
    assert pipeline.check(Job("deal.xlsx", bad_deal())).status is Status.REFUSED


@pytest.mark.parametrize(
    ("error", "status", "words"),
    [
        (ZeroDivisionError("by zero"), Status.FAILED, "ZeroDivisionError: by zero (pipeline.py, line"),
        (MemoryError(), Status.REFUSED, "ran out of memory"),
        (InputError("The template is broken."), Status.REFUSED, "deal.xlsx: The template is broken."),
    ],
)
def test_a_writers_fault_is_one_line_and_no_files(monkeypatch, error, status, words):
    def to_json(proposal):
        raise error

    monkeypatch.setattr(json_result, "to_json", to_json)
    result = pipeline.solve(Job("deal.xlsx", deal(), Options([Format.XLSX, Format.JSON])))
    (problem,) = result.problems
    assert (result.status, result.files) == (status, {})
    assert problem.startswith("deal.xlsx: ") and words in problem


def test_a_writers_warning_is_not_lost(monkeypatch):
    monkeypatch.setattr(json_result, "to_json", lambda proposal: errors.warn("Mind this.") or b"")
    assert "Mind this." in pipeline.solve(Job("deal.xlsx", deal(), JSON)).warnings


def test_the_command_line_starts_without_the_heavy_libraries():
    heavy = "{'numpy', 'scipy', 'pandas', 'openpyxl', 'weasyprint', 'fastapi', 'distributed', 'xlwings'}"
    code = f"import sys, xlrisk.cli; print(sorted({heavy} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


@pytest.mark.parametrize(
    ("message", "place"),
    [
        ("deal.xlsx: Parties!B4: Enter a number: see Losses!A1: it", ("Parties", "B4")),
        ("Layers to price!C2:C9: These overlap.", ("Layers to price", "C2:C9")),
        ("deal.xlsx: Parties (Risk load): This heading is missing.", ("Parties", "")),
        ("The period is long.", None),
    ],
)
def test_a_message_gives_the_cell_to_select(message, place):
    assert pipeline.cell_named(message) == place
