"""The token and the other guards, with the application called in this process. Nothing opens a socket."""

import asyncio

import httpx
import pytest

from tests.batch.support import Here, deal, run_here
from xlrisk.service import server
from xlrisk.service.app import create_app
from xlrisk.service.settings import Settings

TOKEN = "a-token-for-the-tests"


def ask(settings, method, path, **details):
    async def asked():
        transport = httpx.ASGITransport(create_app(settings, Here()))
        async with httpx.AsyncClient(transport=transport, base_url="http://127.0.0.1:8000") as client:
            return await client.request(method, path, **details)

    return asyncio.run(asked())


@pytest.fixture
def served(monkeypatch):
    """The settings that the command would have listened with."""
    settings = []
    monkeypatch.setattr(server, "listen", settings.append)
    monkeypatch.delenv("XLRISK_TOKEN", raising=False)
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
    routes = [(path, *methods) for path, methods in create_app(settings, Here()).openapi()["paths"].items()]
    for path, method in routes:
        answer = ask(settings, method, path, headers={"Authorization": authorization})
        assert answer.status_code == (200 if path == "/health" else 401)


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
