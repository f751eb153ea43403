"""The token and the other guards, with the application called in this process. Nothing opens a socket."""

import asyncio
import json

import pytest

from tests.batch.support import deal, run_here
from tests.service.support import ask, certificate
from xlrisk.errors import InputError
from xlrisk.service import server, tokens
from xlrisk.service.app import create_app
from xlrisk.service.settings import Settings

TOKEN = "a-token-for-the-tests"


@pytest.fixture
def served(monkeypatch):
    """The settings that the command would have listened with."""
    settings = []
    monkeypatch.setattr(server, "listen", settings.append)
    monkeypatch.delenv("XLRISK_TOKEN", raising=False)
    monkeypatch.delenv("XLRISK_TOKENS", raising=False)
    return settings


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "192.0.2.1", "localhost.example"])
def test_any_address_but_loopback_needs_a_token(served, monkeypatch, host):
    run = run_here("serve", "--host", host)
    assert (run.exit_code, served) == (2, []) and "needs a token" in run.stderr
    assert "at least 16" in run_here("serve", "--host", host, "--token", "short").stderr
    monkeypatch.setenv("XLRISK_TOKEN", TOKEN)
    assert run_here("serve", "--host", host).exit_code == 0
    assert [(settings.host, settings.token) for settings in served] == [(host, TOKEN)]


def test_loopback_is_the_default_and_needs_none(served):
    for arguments in ([], ["--host", "localhost"], ["--host", "::1"]):
        assert run_here("serve", *arguments).exit_code == 0
    assert (served[0].host, served[0].port, served[0].token) == ("127.0.0.1", 8000, None)


@pytest.mark.parametrize(
    "authorization", ["", "Bearer", "Bearer wrong", f"Basic {TOKEN}", "Bearer é".encode()]
)
def test_every_api_route_wants_the_token(authorization):
    settings = Settings(token=TOKEN)
    routes = [(path, *methods) for path, methods in create_app(settings, None).openapi()["paths"].items()]
    for path, method in routes:
        answer = ask(settings, method, path, headers={"Authorization": authorization})
        assert answer.status_code == (401 if path.startswith("/api/") else 200)


def test_the_token_opens_them_under_any_name_and_the_page_needs_none():
    settings, headers = Settings(token=TOKEN), {"Authorization": f"Bearer {TOKEN}", "Host": "pricing.example"}
    assert ask(settings, "GET", "/api/models", headers=headers).status_code == 200
    page = ask(settings, "GET", "/")
    assert page.status_code == 200 and "default-src 'self'" in page.headers["content-security-policy"]


@pytest.mark.parametrize(
    "headers", [{"Host": "other.example"}, {"Origin": "https://other.example"}, {"Origin": "null"}]
)
def test_with_no_token_another_sites_page_is_turned_away(headers):
    assert ask(Settings(), "POST", "/api/solve", headers=headers).status_code == 403


def test_a_stalled_upload_is_timed_out():
    async def stalled():
        yield b"--x\r\n"
        await asyncio.sleep(600)

    headers = {"Content-Type": "multipart/form-data; boundary=x"}
    answer = ask(Settings(upload_seconds=0.05), "POST", "/api/solve", content=stalled(), headers=headers)
    assert answer.status_code == 408


def test_with_no_printer_a_pdf_is_501_and_the_zip_holds_the_html(monkeypatch):
    monkeypatch.setenv("XLRISK_PDF_ENGINE", "none")
    files = {"file": ("deal.xlsx", deal())}
    answer = ask(Settings(), "POST", "/api/solve?format=pdf", files=files)
    assert answer.status_code == 501 and "Install" in answer.text
    assert b"deal.html" in ask(Settings(), "POST", "/api/solve?format=zip", files=files).content


def test_each_person_has_a_token_until_it_is_withdrawn_and_the_shared_one_still_works(tmp_path):
    file, log = tmp_path / "tokens.json", tmp_path / "access.log"
    settings = Settings(token=TOKEN, tokens=file, access_log=log)

    def command(*words):
        return run_here("token", *words, "--tokens", file)

    def statuses(*given):
        headers = ({"Authorization": f"Bearer {token}"} for token in given)
        return [ask(settings, "GET", "/api/models", headers=each).status_code for each in headers]

    ann, zoe = (command("add", name).stdout.strip() for name in ("Ann", "Zoë Li"))
    stored = json.loads(file.read_bytes())["Ann"]["sha256"]
    assert ann not in file.read_text("utf-8")
    assert statuses(ann, zoe, TOKEN, stored, "") == [200, 200, 200, 401, 401]
    assert "Ann has a token already" in command("add", "ANN").stderr
    assert "Did you mean Ann?" in command("withdraw", "Anne").stderr
    assert command("withdraw", "ann").exit_code == 0
    assert statuses(ann, zoe) == [401, 200]
    assert command("list").stdout.split()[1:] == ["Zoë", "Li"]
    file.write_text("{")
    assert statuses(zoe) == [500]
    assert "damaged" in command("add", "Bob").stderr and file.read_text() == "{"
    people = [json.loads(line)["person"] for line in log.read_text().splitlines()]
    assert people == ["Ann", "Zoë Li", "(shared token)", None, None, None, "Zoë Li", None]


def test_withdrawing_the_last_token_does_not_open_the_service(tmp_path):
    tokens.issue(file := tmp_path / "tokens.json", "Ann")
    tokens.withdraw(file, "Ann")
    assert ask(Settings(tokens=file), "GET", "/api/models").status_code == 401


def test_the_file_of_tokens_keeps_its_permissions_and_must_exist_for_a_withdrawal(tmp_path):
    with pytest.raises(InputError, match="cannot be read"):
        tokens.withdraw(file := tmp_path / "tokens.json", "Ann")
    tokens.issue(file, "Ann")
    file.chmod(0o640)
    before = file.stat().st_mode
    tokens.issue(file, "Bo")
    assert file.stat().st_mode == before


def test_a_file_or_an_address_that_will_not_do_stops_the_start(tmp_path, monkeypatch):
    monkeypatch.setattr(server.socket, "create_server", lambda *_, **__: pytest.fail("it started"))
    own, _ = certificate(tmp_path / "own")
    _, others = certificate(tmp_path / "other")
    locked, key = certificate(tmp_path / "locked", password=b"secret")
    for flags, words in [
        (["--certificate", own], "private key"),
        (["--certificate", own, "--key", others], "its own private key"),
        (["--certificate", locked, "--key", key], "has a password"),
        (["--key", key], "Give --certificate too"),
        (["--tokens", tmp_path / "none.json"], "xlrisk token add"),
        (["--access-log", tmp_path / "none" / "access.log"], "Cannot write the access log"),
        (["--url", "pricing.example"], "not a plain web address"),
        (["--url", "https://pricing.example"], "needs a token"),
        (["--office-js", "https://a.example/office.js; script-src *"], "not a plain web address"),
    ]:
        run = run_here("serve", *flags)
        assert run.exit_code == 2 and words in run.stderr, flags
