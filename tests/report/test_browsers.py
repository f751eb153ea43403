"""Browsers that do not simply print. Small Python programs play them."""

import io
import sys

import pytest
from pypdf import PdfWriter

from xlrisk.report import browser
from xlrisk.report.pdf import print_trial

PRINTS = "import shutil, sys, time; time.sleep(1); shutil.copy(sys.argv[1], sys.argv[-2].partition('=')[2])"
RELAUNCHES = f"import subprocess, sys; subprocess.Popen([sys.executable, '-c', {PRINTS!r}, *sys.argv[1:]])"


@pytest.fixture
def installed(monkeypatch, tmp_path):
    writer, content = PdfWriter(), io.BytesIO()
    writer.add_blank_page(100, 100)
    writer.write(content)
    (tmp_path / "page.pdf").write_bytes(content.getvalue())
    programs, started = {}, browser._started
    monkeypatch.setenv("XLRISK_PDF_ENGINE", "browser")
    monkeypatch.setattr(browser, "_installed", lambda: list(programs))
    monkeypatch.setattr(
        browser,
        "_started",
        lambda words: started([sys.executable, "-c", programs[words[0]], tmp_path / "page.pdf", *words[1:]]),
    )
    return programs


def test_a_browser_that_starts_itself_anew_is_waited_for(installed):
    installed["edge"] = RELAUNCHES
    assert print_trial() is None


def test_the_next_browser_is_tried_when_one_prints_nothing(installed):
    installed["edge"] = "pass"
    assert "edge ran but printed nothing" in print_trial()
    installed["chrome"] = PRINTS
    assert print_trial() is None
