"""The upload page in real Chromium."""

import xml.etree.ElementTree as ET

import pytest
from playwright.sync_api import expect, sync_playwright
from pypdf import PdfReader

from tests.batch.support import bad_deal, deal, listed_deal, named_deal

QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
PATIENCE = 240_000


@pytest.fixture(scope="module")
def browser(chromium):
    expect.set_options(timeout=PATIENCE)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)
        yield browser
        browser.close()


@pytest.fixture
def page(browser, service):
    """Whatever a test does, the page must raise no error and ask for nothing but its own service."""
    page, errors, asked = browser.new_page(), [], []
    page.set_default_timeout(PATIENCE)
    page.on("pageerror", lambda error: errors.append(error))
    page.on("request", lambda request: asked.append(request.url))
    page.goto(service.url)
    yield page
    page.close()
    assert not errors
    assert all(url.removeprefix("blob:").startswith(service.url) for url in asked)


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


def test_names_stay_text_in_the_chart(service):
    names = ["=1+1", "<b>A&B</b>", "{{7*7}}"]
    preview = service.client.post(
        "/api/preview", files={"file": ("a.xlsx", named_deal(names, "Title"))}
    ).json()
    text = " ".join(ET.fromstring(preview["chart_svg"]).itertext())
    assert all(name in text for name in names)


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


def test_the_token_a_template_and_an_example(page):
    def with_token(route):
        right = route.request.headers.get("authorization") == "Bearer the-right-token"
        return route.continue_() if right else route.fulfill(status=401)

    page.route("**/api/**", with_token)
    page.reload()
    for token in ("wrong", "the-right-token"):
        page.get_by_label("This service needs its token").fill(token)
        page.keyboard.press("Enter")
        if token == "wrong":
            expect(page.get_by_role("alert")).to_contain_text("not the token")
    with page.expect_download() as download:
        page.get_by_role("button", name="Template for keatinge").click()
    assert download.value.suggested_filename == "keatinge.xlsx"
    page.get_by_label("Examples of keatinge").select_option("keatinge-table-1.xlsx")
    page.get_by_role("button", name="Try the example of keatinge").click()
    expect(page.get_by_role("status")).to_have_text("1 solved.")
