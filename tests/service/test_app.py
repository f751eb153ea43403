"""The routes, on a real server."""

import hashlib
import io
import json
import time
import zipfile
from concurrent.futures import ThreadPoolExecutor, as_completed
from datetime import UTC, datetime, timedelta

import pytest

from tests.batch.support import (
    bad_deal,
    contents,
    deal,
    expected_loss,
    listed_deal,
    put,
    run_here,
    wait_for,
    worker_on,
)
from tests.service.support import call, connection
from xlrisk.service import tokens
from xlrisk.submission.forms import FORMS
from xlrisk.submission.template import blank_submission


def upload(service, content, name="deal.xlsx", listing=None, **parameters):
    files = {"file": (name, content)} | ({"listing": listing} if listing else {})
    return service.client.post("/api/solve", files=files, params=parameters)


@pytest.mark.long
def test_it_gives_the_very_files_and_refusals_of_the_command_line(service, tmp_path, pdf_engine):
    put(tmp_path, {"deal.xlsx": deal(), "bad.xlsx": bad_deal()})
    run = run_here("solve", tmp_path, "--out", tmp_path / "out")
    written = contents(tmp_path / "out")
    del written["summary.xlsx"]
    with zipfile.ZipFile(io.BytesIO(upload(service, deal(), format="zip").content)) as archive:
        assert {name: archive.read(name) for name in archive.namelist()} == written
    for wanted, name, kind in [
        ("json", "deal.json", "json"),
        ("pdf", "deal.pdf", "pdf"),
        ("xlsx", "deal.solved.xlsx", "sheet"),
    ]:
        answer = upload(service, deal(), format=wanted)
        assert answer.content == written[name]
        assert answer.headers["content-type"].endswith(kind)
        assert f'filename="{name}"' in answer.headers["content-disposition"]
    refused = upload(service, bad_deal(), "bad.xlsx")
    assert (refused.status_code, refused.json()["problems"]) == (422, run.stderr.splitlines())


def test_a_listing_must_be_the_one_that_the_workbook_names(service):
    content, claims = listed_deal("data\\Claims.csv"), b"Loss\n10\n30\n"
    assert expected_loss(upload(service, content, listing=("claims.csv", claims)).json()) == pytest.approx(20)
    for listing in (None, ("last-year.csv", claims)):
        answer = upload(service, content, listing=listing)
        assert (answer.status_code, answer.json()["listing"]) == (422, "data\\Claims.csv")
    assert "does not use 'claims.csv'" in upload(service, deal(), listing=("claims.csv", claims)).text


def test_a_listing_is_never_taken_from_the_servers_disk(service):
    put(service.scratch, {"claims.csv": b"Loss\n10\n30\n"})
    answer = upload(service, listed_deal())
    (service.scratch / "claims.csv").unlink()
    assert answer.status_code == 422


def test_a_files_name_stays_a_name(service):
    answer = upload(service, deal(), "C:\\deals/../Łódź; <b>.xlsx")
    assert answer.json()["source"]["file"] == "Łódź; <b>.xlsx"
    assert answer.headers["content-disposition"] == (
        "attachment; filename=\"__d__ _b_.json\"; filename*=UTF-8''%C5%81%C3%B3d%C5%BA%3B%20%3Cb%3E.json"
    )


def test_a_wrong_request_is_told_what_to_send(service):
    answers = [
        (upload(service, deal(), format="docx"), 422, "format: "),
        (service.client.post("/api/solve", content=deal()), 422, "multipart field 'file'"),
        (service.client.post("/api/solve", data={"file": "deal.xlsx"}), 422, "multipart field 'file'"),
        (upload(service, b""), 422, "deal.xlsx: "),
        (service.client.get("/api/templates/keating"), 404, "Did you mean keatinge?"),
        (service.client.get("/api/examples/build.py"), 404, "no such example"),
        (service.client.get("/static/app.py"), 404, "no such file"),
    ]
    for answer, status, words in answers:
        assert answer.status_code == status and words in answer.json()["problems"][0]


def test_every_model_has_a_template_and_an_example(service):
    models = service.client.get("/api/models").json()
    assert [model["name"] for model in models] == list(FORMS)
    for model in models:
        assert service.client.get(f"/api/templates/{model['name']}").content == blank_submission(
            model["name"]
        )
        assert service.client.get(f"/api/examples/{model['examples'][0]}").content.startswith(b"PK")


def test_the_routes_are_described(service):
    paths = service.client.get("/openapi.json").json()["paths"]
    assert {"/api/solve", "/api/templates/{model}", "/health"} <= paths.keys()
    assert {"200", "413", "422", "503"} <= paths["/api/solve"]["post"]["responses"].keys()


def test_too_large_an_upload_is_413_whether_or_not_it_says_its_length(service):
    assert upload(service, bytes(3_100_000)).status_code == 413
    head = b'--x\r\nContent-Disposition: form-data; name="file"; filename="a.xlsx"\r\n\r\n'
    chunks = iter([head, *[bytes(100_000)] * 31, b"\r\n--x--\r\n"])
    answer = service.client.post(
        "/api/solve", content=chunks, headers={"Content-Type": "multipart/form-data; boundary=x"}
    )
    assert answer.status_code == 413 and "3 MB" in answer.text


def test_no_upload_is_kept(service):
    assert upload(service, bytes(2_000_000)).status_code == 422  # large enough to be spooled to disk
    assert upload(service, deal()).status_code == 200
    assert not [name for name in contents(service.scratch) if "weasyprint-" not in name]  # its fonts
    assert not [file for file in service.process.open_files() if str(service.scratch) in file.path]


@pytest.mark.long
def test_of_20_uploads_at_once_each_gets_its_own_answer_or_a_clean_503(service):
    (service.signals / "go").unlink(missing_ok=True)
    means = range(100, 120)
    contents = {mean: deal(mean) for mean in means}
    with ThreadPoolExecutor(20) as threads:
        sent = {threads.submit(upload, service, contents[mean], f"held{mean}.xlsx"): mean for mean in means}
        try:
            # The workers are held, so just 2 + 4 are let in, and the service answers all the while.
            early = as_completed(sent, timeout=120)
            for _ in range(14):
                busy = next(early).result()
                assert (busy.status_code, busy.headers["retry-after"]) == (503, "2")
                assert "busy" in busy.json()["problems"][0]
            assert service.client.get("/health").status_code == 200
            assert service.client.get("/api/templates/keatinge").status_code == 200
            assert service.calculate(call("LOSS_MEAN", [[3], [1]])) == [{"rows": [[2]], "messages": []}]
            worker_on(service.signals, "held1*").kill()
        finally:
            (service.signals / "go").touch()
        for future in early:
            result = json.loads(future.result().raise_for_status().content)
            assert result["source"]["file"] == f"held{sent[future]}.xlsx"
            assert expected_loss(result) == pytest.approx(sent[future])
    assert upload(service, deal()).status_code == 200


def test_uploads_that_are_broken_off_give_their_places_back(service):
    for _ in range(7):
        connection(service, service.token, "deal.xlsx", deal(), cut=200).close()
        service.client.get("/health")
    assert upload(service, deal()).status_code == 200


def test_uploads_whose_callers_have_gone_give_up_their_places_and_are_never_solved(service):
    (service.signals / "go").unlink(missing_ok=True)
    leaver = tokens.issue(service.tokens, "Leaver")
    with ThreadPoolExecutor(2) as threads:
        try:
            working = [threads.submit(upload, service, deal(), f"held-{name}.xlsx") for name in "ab"]
            for name in "ab":
                worker_on(service.signals, f"held-{name}.xlsx")
            for count in range(1, 7):  # more than the queue takes
                with connection(service, leaver, "held-gone.xlsx", deal()):
                    service.client.get("/health")
                    time.sleep(0.1)
                wait_for(lambda count=count: len(service.logged(person="Leaver")) == count)
        finally:
            (service.signals / "go").touch()
    assert [each.result().status_code for each in working] == [200, 200]
    assert upload(service, deal()).status_code == 200
    assert 499 in [line["status"] for line in service.logged(person="Leaver", file="held-gone.xlsx")]
    assert not service.logged(person="Leaver", status=503)
    assert not list(service.signals.glob("held-gone*"))


@pytest.mark.parametrize("part", ["file", "listing"])
def test_two_parts_of_one_name_are_refused(service, part):
    parts = {"file": ("deal.xlsx", listed_deal()), "listing": ("claims.csv", b"Loss\n10\n30\n")}
    answer = service.client.post("/api/solve", files=[*parts.items(), (part, parts[part])])
    assert answer.status_code == 422 and f"2 parts named '{part}'" in answer.text


@pytest.mark.parametrize(
    "how",
    [{"data": {"edition": "client"}}, {"data": {"attach": "false"}}, {"params": {"editions": "client"}}],
)
def test_a_misplaced_edition_never_gives_the_internal_record(service, how):
    answer = service.client.post("/api/solve", files={"file": ("a.xlsx", deal())}, **how)
    assert answer.status_code == 422 and "?edition=client" in answer.json()["problems"][0]


def test_check_gives_the_cells_and_the_log_has_who_and_what_but_no_contents(service):
    content = deal(Title="Project Nightjar")
    good = service.client.post("/api/check", files={"file": ("logged.xlsx", content)})
    bad = service.client.post("/api/check", files={"file": ("logged.xlsx", bad_deal())})
    assert (good.json()["model"], bad.json()["places"]) == ("keatinge", [["Submission", "B2"]])
    first, second = service.logged(file="logged.xlsx")
    assert (first["person"], first["request"], first["model"]) == ("Ann", "POST /api/check", "keatinge")
    assert (first["sha256"], first["status"], second["status"]) == (
        hashlib.sha256(content).hexdigest(),
        200,
        422,
    )
    assert abs(datetime.fromisoformat(first["time"]) - datetime.now(UTC)) < timedelta(hours=1)
    assert not [
        secret for secret in ("Nightjar", "paretto", service.token) if secret in service.log.read_text()
    ]


def test_a_port_in_use_is_told_plainly(service):
    run = run_here("serve", "--port", service.url.rpartition(":")[2])
    assert run.exit_code == 2 and run.stderr.startswith("Cannot listen on 127.0.0.1")
