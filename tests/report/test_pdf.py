import io
import os
import shutil
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest
from PIL import Image
from pypdf import PdfReader

from xlrisk.errors import InputError
from xlrisk.report import browser, weasy
from xlrisk.report.assets import Assets
from xlrisk.report.house import House
from xlrisk.report.html import templates_digest
from xlrisk.report.pdf import PrintOptions, engine, to_pdf


@pytest.fixture
def pango(monkeypatch):
    if not weasy.available():
        pytest.skip("needs Pango")
    monkeypatch.setenv("XLRISK_PDF_ENGINE", "weasyprint")


@pytest.fixture
def no_pango(monkeypatch, chromium):
    monkeypatch.delenv("XLRISK_PDF_ENGINE", raising=False)
    monkeypatch.setenv("XLRISK_BROWSER", chromium)
    monkeypatch.setattr(weasy, "available", lambda: False)


@pytest.fixture
def unprinted(monkeypatch):
    monkeypatch.setenv("XLRISK_PDF_ENGINE", "none")


@pytest.fixture(params=["pango", "no_pango"])
def each_engine(request):
    request.getfixturevalue(request.param)


def reader(printed):
    assert printed.suffix == ".pdf", printed.warnings
    return PdfReader(io.BytesIO(printed.content))


def bookmarks(outline):
    return [
        title for item in outline for title in (bookmarks(item) if isinstance(item, list) else [item.title])
    ]


def picture_sizes(pdf):
    return [image.image.size for page in pdf.pages for image in page.images]


def test_the_whole_proposal(each_engine, make, awkward_names, pages_of):
    proposal = make(awkward_names, warnings=["The tail is thin."])
    printed = to_pdf(proposal)
    pdf, pages = reader(printed), pages_of(printed.content)
    assert printed.warnings == []
    for text in (
        "Place the risk in 3 layers, led by =1+1.",
        "3,201,058",
        "The tail is thin.",
        "75,677.25 xs 0",
    ):
        assert text in pages[0]
    for name in awkward_names:
        assert name in pages[1]
    for number, page in enumerate(pages, 1):
        assert f"Page {number} of {len(pages)}" in page
    assert proposal.source.sha256 in pages[-1]
    assert "Signature" in pages[-1]
    assert any("Limits of use" in title for title in bookmarks(pdf.outline))
    assert dict(pdf.attachments) == {"deal.xlsx": [proposal.source.content]}
    assert float(pdf.pages[0].mediabox.height) == pytest.approx(842, abs=1)
    assert to_pdf(proposal).content == printed.content


def test_a_client_copy_on_letter(each_engine, make, pages_of):
    printed = to_pdf(make(), PrintOptions(paper="letter", attach=False))
    pdf = reader(printed)
    assert not pdf.attachments
    assert "no attachment" in pages_of(printed.content)[-1]
    assert list(map(float, pdf.pages[0].mediabox)) == pytest.approx([0, 0, 612, 792], abs=1)


def test_another_process_gives_the_same_pdf_a(pango, make):
    script = (
        "import sys, conftest; from xlrisk.report.pdf import to_pdf; "
        "sys.stdout.buffer.write(to_pdf(conftest.make_proposal()).content)"
    )
    environment = os.environ | {
        "PYTHONHASHSEED": "7",
        "TZ": "Asia/Tokyo",
        "PYTHONPATH": str(Path(__file__).parents[2]),
    }
    other = subprocess.run(
        [sys.executable, "-c", script],
        cwd=Path(__file__).parent,
        env=environment,
        capture_output=True,
        check=True,
    )
    printed = to_pdf(make())
    assert (other.stdout, other.stderr) == (printed.content, b"")
    metadata = reader(printed).xmp_metadata
    assert (metadata.pdfaid_part, metadata.pdfaid_conformance) == ("3", "B")


def test_fonts_are_loaded_once_and_no_page_depends_on_the_one_before(pango, tmp_path, monkeypatch):
    from weasyprint.text.fonts import FontConfiguration

    made, start = [], FontConfiguration.__init__
    monkeypatch.setattr(FontConfiguration, "__init__", lambda self: made.append(1) or start(self))
    monkeypatch.setattr(weasy, "_KEPT", [])
    fonts = House.of().folders[0] / "fonts"
    text = '<p style="font-family: Own, monospace">Office</p>'
    own = f'<style>@font-face {{ font-family: Own; src: url("own.ttf") }}</style>{text}'

    def printed(page):
        return weasy.print_page(page, Assets(House.of(tmp_path)), [])[0]

    def typeface(page):
        (font,) = PdfReader(io.BytesIO(printed(page))).pages[0]["/Resources"]["/Font"].values()
        return font["/DescendantFonts"][0]["/FontDescriptor"]["/FontFile2"].get_data()

    without = printed(text)
    shutil.copy(fonts / "SourceSansPro-Regular.ttf", tmp_path / "own.ttf")
    sans, count = typeface(own), len(made)
    assert (typeface(own), len(made)) == (sans, count)
    shutil.copy(fonts / "SourceSerifPro-Semibold.ttf", tmp_path / "own.ttf")
    assert typeface(own) != sans
    assert printed(text) == without


@pytest.mark.parametrize("style", ["", 'p { font-family: "Own" }'])
def test_no_ligature_hides_a_name_from_a_search(pango, tmp_path, style):
    shutil.copy(House.of().folders[0] / "fonts" / "SourceSansPro-Regular.ttf", tmp_path / "own.ttf")
    (tmp_path / "house.css").write_text(
        style and f'@font-face {{ font-family: Own; src: url("own.ttf") }} {style}'
    )
    page = '<link rel="stylesheet" href="style.css"><link rel="stylesheet" href="house.css"><p>ff</p>'
    content, _ = weasy.print_page(page, Assets(House.of(tmp_path)), [])
    fonts = PdfReader(io.BytesIO(content)).pages[0]["/Resources"]["/Font"].values()
    letters = b"".join(font["/ToUnicode"].get_data() for font in fonts)
    assert b"<0066>" in letters
    assert b"<00660066>" not in letters


def test_a_long_table_repeats_its_head_but_not_its_total(pango, make, pages_of):
    table = make([f"Example Insurer {n}" for n in range(90)]).solution.tables["parties"]
    pages = pages_of(to_pdf(make(tables={"parties": table}, charts=[])).content)
    holding = [page for page in pages if "Example Insurer" in page]
    assert len(holding) > 1
    assert all("Premiums Name Premium Gain" in page for page in holding)
    assert ["Total 6," in page for page in holding] == [False] * (len(holding) - 1) + [True]


def test_a_letter_that_no_font_has_is_reported(each_engine, make):
    (warning,) = to_pdf(make(["Example \U0002fa1d\U0003134a Re"], 1, charts=[])).warnings
    assert "\U0003134a" in warning


def test_a_house_style(each_engine, make, tmp_path, pages_of):
    Image.new("RGB", (31, 17), "red").save(tmp_path / "logo.png")
    Image.new("RGB", (13, 11), "blue").save(tmp_path / "my stamp.png")
    (tmp_path / "house.css").write_text('h1::after { content: " by the house" url("my stamp.png") }')
    (tmp_path / "proposal.html").write_text(
        '{% extends "standard/proposal.html" %}'
        "{% block limits %}<p>Terms for {{ cover.client }}</p>{% endblock %}"
    )
    printed = to_pdf(make(charts=[]), PrintOptions(tmp_path))
    text = " ".join(pages_of(printed.content))
    assert printed.warnings == []
    assert "by the house" in text
    assert "Terms for Example Capital" in text
    assert "Limits of use" not in text
    assert {(31, 17), (13, 11)} <= set(picture_sizes(reader(printed)))


@pytest.fixture
def server():
    """A loopback server that notes every request."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.server.requests.append(self.path)
            self.send_error(404)

    with HTTPServer(("127.0.0.1", 0), Handler) as listening:
        listening.requests = []
        threading.Thread(target=listening.serve_forever, daemon=True).start()
        yield listening
        listening.shutdown()


def test_nothing_is_fetched_from_outside_the_template_folders(each_engine, make, tmp_path, server, pages_of):
    house, outside, url = (
        tmp_path / "house",
        tmp_path / "outside.png",
        f"http://127.0.0.1:{server.server_port}",
    )
    house.mkdir()
    Image.new("RGB", (7, 5), "red").save(outside)
    (house / "house.css").write_text(f'@import "{url}/a.css"; h1 {{ background: url({url}/b.png) }}')
    (house / "logo.svg").write_text(
        f'<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9">'
        f'<image href="{url}/c.png" width="9" height="9"/></svg>'
    )
    (house / "limits.html").write_text(
        f'<img src="{url}/d.png"><img src="{outside.as_uri()}">'
        f'<img src="../outside.png"><img src="{outside}">'
        f'<img srcset="{url}/e.png 1x"><img srcset="{outside.as_uri()} 1x"><iframe src="{url}/f"></iframe>'
        f'<link rel="attachment" href="{outside.as_uri()}"><script>fetch("{url}/g")</script>'
        f'<meta http-equiv="refresh" content="0; url={url}/h">'
    )
    printed = to_pdf(make(charts=[]), PrintOptions(house, attach=False))
    assert server.requests == []
    assert (7, 5) not in picture_sizes(reader(printed))
    assert not reader(printed).attachments
    assert "Recommendation" in pages_of(printed.content)[0]
    assert any(f"{url}/d.png" in warning for warning in printed.warnings)


def test_a_damaged_logo_is_reported(pango, make, tmp_path):
    (tmp_path / "logo.png").write_text("not a picture")
    (warning,) = to_pdf(make(charts=[]), PrintOptions(tmp_path)).warnings
    assert "'logo.png' cannot be read" in warning


def test_with_no_engine_the_html_stands_alone(unprinted, make, awkward_names):
    printed = to_pdf(make(awkward_names))
    page = printed.content.decode()
    assert (engine(), printed.suffix) == (None, ".html")
    assert len(printed.warnings) == 1
    assert "Install Microsoft Edge" in printed.warnings[0]
    assert 'href="data:text/css' in page
    assert "<b>" not in page
    assert "&lt;b&gt;A&amp;B&lt;/b&gt;" in page
    assert "{{7*7}}" in page
    assert "no attachment" in page


def test_a_browser_that_prints_nothing_leaves_the_html(monkeypatch, make):
    monkeypatch.setenv("XLRISK_PDF_ENGINE", "browser")
    monkeypatch.setenv("XLRISK_BROWSER", sys.executable)
    printed = to_pdf(make())
    assert printed.suffix == ".html"
    assert "printed nothing" in printed.warnings[0]


def test_edge_is_found_where_windows_installs_it(monkeypatch, tmp_path):
    edge = tmp_path / "Microsoft/Edge/Application/msedge.exe"
    edge.parent.mkdir(parents=True)
    edge.touch()
    monkeypatch.delenv("XLRISK_BROWSER", raising=False)
    monkeypatch.setenv("PROGRAMFILES(X86)", str(tmp_path))
    assert browser.find() == str(edge)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"\n{% if %}", "limits.html fails at line 2"),
        (b"{{ cover.clint }}", "limits.html fails at line 1: .*clint"),
        (b'{% include "../outside.html" %}', "there is no template '../outside.html'"),
        (b"{{ cover.__class__.__name__ }}", "unsafe"),
        ("é".encode("cp1252"), "limits.html is not in UTF-8"),
    ],
)
def test_a_faulty_house_template_is_refused_with_its_place(unprinted, make, tmp_path, content, message):
    (tmp_path / "house").mkdir()
    (tmp_path / "outside.html").write_text("outside")
    (tmp_path / "house/limits.html").write_bytes(content)
    with pytest.raises(InputError, match=message):
        to_pdf(make(), PrintOptions(tmp_path / "house"))


def test_wrong_options_are_refused(unprinted, make, tmp_path):
    with pytest.raises(InputError, match="Choose A4 or Letter"):
        to_pdf(make(), PrintOptions(paper="A3"))
    with pytest.raises(InputError, match="no folder"):
        to_pdf(make(), PrintOptions(tmp_path / "missing"))


def test_an_edit_changes_the_digest_and_the_next_proposal(unprinted, make, tmp_path):
    digests = {templates_digest(None)}
    for wording in ("First wording", "Other wording"):
        (tmp_path / "limits.html").write_text(wording)
        assert wording.encode() in to_pdf(make(), PrintOptions(tmp_path)).content
        digests.add(templates_digest(tmp_path))
    assert len(digests) == 3
