"""The upload page in real Chromium."""

import base64
import io
import json
import re
import xml.etree.ElementTree as ET
import zipfile

import pytest
from fontTools.ttLib import TTFont
from playwright.sync_api import expect
from pypdf import PdfReader

from tests.batch.support import (
    bad_deal,
    deal,
    expected_loss,
    is_gone,
    listed_deal,
    named_deal,
    summary_rows,
    wait_for,
    worker_on,
)
from tests.service.support import PATIENCE

pytestmark = pytest.mark.long


@pytest.fixture
def page(browser, service):
    """Whatever a test does, the page must raise no error and ask for nothing but its own service."""
    page, errors, asked = browser.new_page(ignore_https_errors=True, reduced_motion="reduce"), [], []
    page.set_default_timeout(PATIENCE)
    page.on("pageerror", lambda error: errors.append(error))
    page.on("request", lambda request: asked.append(request.url))
    page.goto(service.url)
    unlock(page, service.token)
    expect(page.locator("#drop")).to_be_visible()
    yield page
    page.close()
    assert not errors
    assert all(url.removeprefix("blob:").startswith(service.url) for url in asked)


def unlock(page, token):
    page.get_by_label("This service needs its token").fill(token)
    page.keyboard.press("Enter")


def choose(page, files):
    page.set_input_files(
        "#files",
        [
            {"name": name, "mimeType": "application/octet-stream", "buffer": content}
            for name, content in files.items()
        ],
    )
    return [page.locator("article", has=page.get_by_role("heading", name=name, exact=True)) for name in files]


def test_a_good_and_a_bad_workbook_and_the_pdf(page, tmp_path):
    names, title = ["=1+1", "<b>A&B</b>", "{{7*7}}"], "<i>{{7*7}}</i> & =1+1"
    content = named_deal(names, title)
    good, bad = choose(page, {"<u>good.xlsx": content, "<u>bad.xlsx": deal(Loss_model="<b>A&B</b>")})
    expect(page.get_by_role("status")).to_have_text("1 solved, 1 not solved.")
    expect(bad.get_by_role("rowheader")).to_have_text("Submission!B2")
    expect(good.locator(".title")).to_have_text(f"{title} · {title}")
    expect(good).to_contain_text("This PDF is on A4 paper, with the submission attached.")
    assert good.locator(".figures dt").count() >= 3
    assert page.locator("#results").locator("b, i, u").count() == 0
    chart = good.locator("img")
    assert chart.evaluate("image => image.decode().then(() => image.naturalWidth)") > 0
    with page.expect_download() as download:
        good.get_by_role("link", name="Proposal (PDF)").click()
    download.value.save_as(tmp_path / "good.pdf")
    printed = PdfReader(tmp_path / "good.pdf")
    assert list(printed.attachments.values()) == [[content]]
    assert all(name in printed.pages[0].extract_text() for name in names)
    page.set_viewport_size({"width": 360, "height": 640})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_names_stay_text_in_the_chart_and_it_carries_their_letters(service):
    names = ["=1+1", "<b>A&B</b>", "{{7*7}}", "Łódź d'Or"]
    preview = service.client.post(
        "/api/preview", files={"file": ("a.xlsx", named_deal(names, "Title"))}
    ).json()
    text = " ".join(ET.fromstring(preview["chart_svg"]).itertext())
    assert all(name in text for name in names)
    faces = re.findall(r"base64,([^)]+)", preview["chart_svg"])
    fonts = [TTFont(io.BytesIO(base64.b64decode(face))) for face in faces]
    assert [font["OS/2"].usWeightClass for font in fonts] == [400, 600]
    assert all(ord(letter) in font.getBestCmap() for font in fonts for letter in "".join(names))


def test_a_dropped_workbook_waits_for_its_listing_and_for_a_busy_service(page):
    page.route("**/api/preview*", lambda route: route.fulfill(status=503), times=1)
    drop = """bytes => {
        const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File([new Uint8Array(bytes)], "deal.xlsx"));
        document.body.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true}));
    }"""
    page.evaluate(drop, list(listed_deal("data/Claims.csv")))
    expect(page.locator(".state")).to_have_text("Needs its listing")
    choose(page, {"claims.csv": b"Loss\n10\nmany\n"})
    expect(page.get_by_role("rowheader")).to_contain_text("3")
    (again,) = choose(page, {"deal.xlsx": bad_deal()})
    expect(again).to_contain_text("pareto")
    expect(page.get_by_role("heading", name="deal.xlsx (earlier upload)")).to_be_visible()


def test_the_token_a_template_and_an_example(page, service):
    page.reload()
    unlock(page, "wrong")
    expect(page.get_by_role("alert")).to_contain_text("not the token")
    unlock(page, service.token)
    with page.expect_download() as download:
        page.get_by_role("button", name="Template for keatinge").click()
    assert download.value.suggested_filename == "keatinge.xlsx"
    page.get_by_label("Examples of keatinge").select_option("keatinge-table-1.xlsx")
    page.get_by_role("button", name="Try the example of keatinge").click()
    expect(page.get_by_role("status")).to_have_text("1 solved.")


def test_whose_a_listing_is_gets_asked_and_all_is_downloaded_with_a_summary(page, service, tmp_path):
    deals = {f"{region}.xlsx": listed_deal(f"{region}/claims.csv") for region in ("us", "eu")}
    us, eu, *_ = choose(page, deals | {"bad.xlsx": bad_deal(), "claims.csv": b"Loss\n10\n30\n"})
    expect(page.get_by_role("button", name="Use claims.csv")).to_have_count(2)
    expect(page.get_by_role("status")).to_have_text("1 not solved, 2 waiting for a listing.")
    us.get_by_role("button", name="Use claims.csv").click()
    expect(us).to_contain_text("The losses are from claims.csv (11 bytes")
    expect(eu.locator(".state")).to_have_text("Needs its listing")
    own = {"name": "claims.csv", "mimeType": "text/csv", "buffer": b"Loss\n100\n300\n"}
    eu.locator("input").set_input_files(own)

    (slow,) = choose(page, {"hang.xlsx": deal()})
    worker = worker_on(service.signals, "hang.xlsx")
    slow.get_by_role("button", name="Cancel hang.xlsx").click()
    wait_for(lambda: is_gone(worker))
    expect(page.get_by_role("status")).to_have_text("2 solved, 1 not solved, 1 cancelled.")

    with page.expect_download() as download:
        page.get_by_role("button", name="Download all").click()
    with zipfile.ZipFile(download.value.path()) as archive:
        archive.extractall(tmp_path)  # which checks each file's CRC
    for stem, mean in {"us": 20, "eu": 200}.items():
        assert expected_loss(json.loads((tmp_path / f"{stem}.json").read_bytes())) == pytest.approx(mean)
    rows = summary_rows(tmp_path / "summary.xlsx")
    statuses = {"us.xlsx": "Solved", "eu.xlsx": "Solved", "bad.xlsx": "Refused", "hang.xlsx": "Failed"}
    assert {name: row["Status"].value for name, row in rows.items()} == statuses
    assert rows["bad.xlsx"]["Reason"].value.startswith("Submission!B2: ")
    assert (tmp_path / rows["eu.xlsx"]["Proposal"].hyperlink.target).read_bytes().startswith(b"%PDF")
    assert rows["eu.xlsx"]["Value 1"].value is not None


def test_a_listing_goes_unasked_only_to_workbooks_that_came_together(page):
    asking, given = "Needs its listing", "Refused: 1 problem"  # for a bad claim, which spares the printing
    cases = [
        ([["a", "b", "csv"]], [given, given]),
        ([["a", "csv"], ["b"]], [asking, given]),
        ([["a"], ["b", "csv"]], [asking, asking]),
        ([["a"], ["b"], ["csv"]], [asking, asking]),
    ]
    for number, (drops, states) in enumerate(cases):
        files = {name: (f"{name}{number}.xlsx", listed_deal(f"{number}.csv")) for name in "ab"}
        files["csv"] = f"{number}.csv", b"Loss\n10\nmany\n"
        for drop in drops:
            choose(page, dict(files[name] for name in drop))
            expect(page.get_by_role("status")).not_to_contain_text("to go")
        assert page.locator(".state").all_inner_texts()[:2] == states, drops


def test_a_refused_workbooks_listing_goes_to_no_other(page):
    (waiting,) = choose(page, {"motor.xlsx": listed_deal("claims.csv")})
    expect(waiting.locator(".state")).to_have_text("Needs its listing")
    choose(page, {"fire.xlsx": deal(Model="keating"), "claims.csv": b"Loss\n10\n30\n"})
    expect(page.get_by_role("status")).to_have_text("1 not solved, 1 waiting for a listing.")
    expect(waiting.get_by_role("button", name="Use claims.csv")).to_be_visible()


def test_results_outlast_the_token_and_the_service(page, service):
    choose(page, {"a.xlsx": deal()})
    expect(page.get_by_role("status")).to_have_text("1 solved.")
    withdrawn = {"authorization": "Bearer withdrawn"}
    page.route(
        "**/api/summary", lambda route: route.continue_(headers=route.request.headers | withdrawn), times=1
    )
    page.get_by_role("button", name="Download all").click()
    expect(page.get_by_role("alert")).to_contain_text("withdrawn")
    with page.expect_download() as whole:
        unlock(page, service.token)
    page.route("**/api/summary", lambda route: route.abort())
    with page.expect_download() as bare:
        page.get_by_role("button", name="Download all").click()
    names = [
        set(zipfile.ZipFile(io.BytesIO(each.value.path().read_bytes())).namelist()) for each in (whole, bare)
    ]
    assert names[0] - names[1] == {"summary.xlsx"} and "a.pdf" in names[1]
