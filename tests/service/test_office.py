"""What Excel is given of the Office Add-in, and how it is put in place. Nothing opens a socket."""

import asyncio
import contextlib
import io
import re
import sys
import xml.etree.ElementTree as ET
from pathlib import Path
from types import SimpleNamespace

import pytest
from PIL import Image

from tests.batch.support import run_here
from tests.service.support import ask, client_here
from xlrisk.addin.office import sideload
from xlrisk.service.settings import Settings
from xlrisk.udfs import declarations

TOKEN = "a-token-for-the-tests"
IDENTITY = "6f0c2f0e-8a4d-4b57-9d3b-52c1e7a90b14"  # saved workbooks hold it


def get(path, **settings):
    return ask(Settings(token=TOKEN, **settings), "GET", path)


def test_all_that_the_manifest_names_is_served_without_a_token():
    manifest = ET.fromstring(get("/office/manifest.xml").content)
    assert manifest.findtext("{*}Id") == IDENTITY
    assert re.fullmatch(r"[1-9]\d*(\.\d+){3}", manifest.findtext("{*}Version"))
    resources = {
        each.get("id"): each.get("DefaultValue") for each in manifest.iterfind(".//{*}Resources/*/*")
    }
    assert {each.get("resid") for each in manifest.iterfind(".//*[@resid]")} == set(resources)
    pages = {
        manifest.find(f".//{{*}}{path}").get("resid")
        for path in ("Runtime", "FunctionFile", "Page/*", "Action/*")
    }
    assert len(pages) == 1, "a shared runtime needs one page for all"
    values = {each.get("DefaultValue", "") for each in manifest.iter()}
    for address in (value for value in values if value.startswith("http")):
        assert address.startswith("http://127.0.0.1:8000/")
        answer = get(address).raise_for_status()
        if size := re.search(r"(\d+)\.png", address):
            assert Image.open(io.BytesIO(answer.content)).size == (int(size[1]),) * 2
            assert "no-store" not in answer.headers["cache-control"]
    behind = get("/office/manifest.xml", url="https://pricing.example/xlrisk/").text
    assert "https://pricing.example/xlrisk/office/pane.html" in behind and "127.0.0.1" not in behind


def test_every_function_keeps_its_name_and_help_within_what_office_allows():
    answer = get("/office/functions.json")
    assert answer.headers["access-control-allow-origin"] == "*"
    for given, function in zip(answer.json()["functions"], declarations().values(), strict=True):
        assert (given["id"], given["name"], given["description"]) == (
            function.name,
            function.name,
            function.help,
        )
        assert [(each["name"], each["description"], each["optional"]) for each in given["parameters"]] == [
            (each.name, each.arg.help, each.optional) for each in function.parameters
        ]
        assert re.fullmatch(r"[A-Z][\w.]{2,63}", function.name) and len(function.help) <= 1024
        assert {
            (each["type"], each["dimensionality"]) for each in [*given["parameters"], given["result"]]
        } == {("any", "matrix")}
        assert given["options"]["requiresParameterAddresses"]


def test_only_the_pane_may_be_framed_or_run_microsofts_script():
    strict = "default-src 'self'; img-src 'self' blob:; frame-ancestors 'none'"
    for path in (
        "/",
        "/static/index.html",
        "/static/office/pane.js",
        "/office/manifest.xml",
        "/office/x",
        "/api/models",
    ):
        assert get(path).headers["content-security-policy"] == strict
    pane = get("/office/pane.html")
    assert '<script src="https://appsforoffice.microsoft.com/lib/1/hosted/office.js">' in pane.text
    policy = dict(part.split(" ", 1) for part in pane.headers["content-security-policy"].split("; "))
    assert policy["script-src"] == "'self' https://appsforoffice.microsoft.com https://ajax.aspnetcdn.com"
    assert policy["default-src"] == "'self'" and "frame-ancestors" not in policy


def test_a_held_file_is_given_once_and_not_after_its_time():
    async def fetched_twice(seconds, name="Łódź.pdf"):
        async with client_here(Settings(token=TOKEN, hold_seconds=seconds)) as client:
            headers = {"Authorization": f"Bearer {TOKEN}"}
            held = await client.post("/api/downloads", files={"file": (name, b"%PDF")}, headers=headers)
            await asyncio.sleep(0.01)
            return [await client.get(held.json()["path"]) for _ in range(2)] if held.is_success else [held]

    first, second = asyncio.run(fetched_twice(600))
    assert (first.content, second.status_code) == (b"%PDF", 404)
    assert first.headers["content-disposition"].startswith("attachment;")
    assert [answer.status_code for answer in asyncio.run(fetched_twice(0))] == [404, 404]
    assert [answer.status_code for answer in asyncio.run(fetched_twice(600, "setup.exe"))] == [422]


@pytest.fixture
def registry(monkeypatch, tmp_path):
    """A home of its own, and the values that a stand-in for Windows' registry holds."""
    values = {}

    def delete(key, name):
        if values.pop((key, name), None) is None:
            raise FileNotFoundError

    winreg = SimpleNamespace(
        HKEY_CURRENT_USER="HKCU",
        REG_SZ=1,
        CreateKey=lambda root, key: contextlib.nullcontext(f"{root}\\{key}"),
        SetValueEx=lambda key, name, _, kind, value: values.update({(key, name): value}),
        DeleteValue=delete,
    )
    monkeypatch.setitem(sys.modules, "winreg", winreg)
    monkeypatch.setattr(Path, "home", lambda: tmp_path)
    monkeypatch.setenv("APPDATA", str(tmp_path))
    return values


@pytest.mark.parametrize(
    ("platform", "folder"),
    [
        ("win32", ".xlrisk"),
        ("darwin", "Library/Containers/com.microsoft.Excel/Data/Documents/wef"),
        ("linux", ".xlrisk"),
    ],
)
def test_sideloading_and_its_undoing(registry, monkeypatch, tmp_path, platform, folder):
    monkeypatch.setattr(sideload, "sys", SimpleNamespace(platform=platform))
    file, key = tmp_path / folder / "xlrisk.xml", r"HKCU\SOFTWARE\Microsoft\Office\16.0\Wef\Developer"
    assert "needs HTTPS" in run_here("addin", "install", "--host", "office").stdout
    run = run_here("addin", "install", "--host", "office", "--url", "https://pricing.example:8443/")
    assert run.exit_code == 0 and str(file) in run.stdout and "needs HTTPS" not in run.stdout
    assert file.read_text() == get("/office/manifest.xml", url="https://pricing.example:8443").text
    assert registry == ({(key, IDENTITY): str(file)} if platform == "win32" else {})
    assert [finding.cure for finding in sideload.Office().diagnose()] == [""]
    assert run_here("addin", "remove", "--host", "office").stdout.startswith("Removed")
    assert not file.exists() and not registry
    assert "was not installed" in run_here("addin", "remove", "--host", "office").stdout


def test_it_is_not_sideloaded_beside_the_xlam_or_for_a_wrong_address(registry, monkeypatch, tmp_path):
    monkeypatch.setattr(sideload, "sys", SimpleNamespace(platform="win32"))
    assert (
        "not a plain web address"
        in run_here("addin", "install", "--host", "office", "--url", "pricing").stderr
    )
    (tmp_path / "Microsoft/Excel/XLSTART").mkdir(parents=True)
    (tmp_path / "Microsoft/Excel/XLSTART/xlrisk.xlam").touch()
    assert "remove --host excel" in run_here("addin", "install", "--host", "office").stderr
    assert not registry
