"""Editions through the service. A stand-in solves, so that each file tells its reader."""

import io
import zipfile

import pytest

from tests.batch.support import deal
from tests.service.support import ask
from xlrisk import pipeline
from xlrisk.service.settings import Settings

SUFFIXES = {"client": [".client.pdf"], "market": [], "members": [".member.North.pdf", ".member.client.pdf"]}


@pytest.fixture(autouse=True)
def printed(monkeypatch):
    def solve(job):
        suffixes = [pipeline.SUFFIX[each] for each in job.options.formats]
        suffixes += [suffix for edition in job.options.editions for suffix in SUFFIXES[edition]]
        files = {suffix: suffix.encode() for suffix in suffixes}
        return pipeline.Result(pipeline.Status.ACCEPTED, warnings=["No market edition."], files=files)

    monkeypatch.setattr(pipeline, "solve", solve)


def post(path):
    return ask(Settings(), "POST", path, files={"file": ("deal.xlsx", deal())})


def test_the_internal_pdf_never_comes_in_an_editions_place():
    assert post("/api/solve?format=pdf&edition=client").content == b".client.pdf"
    for query, words in {
        "format=pdf&edition=market": "No market edition",
        "format=pdf&edition=members": "format=zip",
        "format=pdf&edition=client,market": "format=zip",
        "edition=client": "format=zip",
        "format=zip&edition=clients": "no edition 'clients'",
    }.items():
        answer = post(f"/api/solve?{query}")
        assert answer.status_code == 422 and words in answer.json()["problems"][0]
    archive = zipfile.ZipFile(
        io.BytesIO(post("/api/solve?format=zip&edition=client&edition=members").content)
    )
    assert {"deal.pdf", "deal.client.pdf", "deal.member.North.pdf"} < set(archive.namelist())


def test_each_download_names_its_reader():
    files = post("/api/preview?edition=client,members").json()["files"]
    assert {each["name"]: each["label"] for each in files if each["name"].endswith(".pdf")} == {
        "deal.pdf": "Internal proposal (PDF)",
        "deal.client.pdf": "For the client (PDF)",
        "deal.member.North.pdf": "For North (PDF)",
        "deal.member.client.pdf": "For client (PDF)",
    }
