"""Each walk-through is followed as written: its tables are typed into a workbook, and its command is run."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from xlrisk.submission.template import write_submission

JOBS = Path(__file__).parents[1] / "docs" / "jobs"
NUMBER = r"\d[\d,]*(?:\.\d+)?"


def rows_of(table):
    lines = [line.strip("|").split("|") for line in table.splitlines() if not line.startswith("|--")]
    return [[cell.strip() or None for cell in line] for line in lines]


def sheets_of(page):
    [labels] = re.findall(r"^\| `Submission` \| \|\n((?:\|.*\n)+)", page, re.MULTILINE)
    others = re.findall(r"^`([\w ]+)`\n\n((?:\|.*\n)+)", page, re.MULTILINE)
    return {title: rows_of(table) for title, table in [("Submission", labels), *others]}


def figures(text):
    return [float(number.replace(",", "")) for number in re.findall(NUMBER, text)]


@pytest.mark.parametrize("path", sorted(JOBS.glob("*.md")), ids=lambda path: path.stem)
@pytest.mark.long
def test_the_job_gives_what_its_page_shows(path, tmp_path):
    page = path.read_text(encoding="utf-8")
    [(command, shown)] = re.findall(r"```console\n\$ xlrisk (.*)\n([^`]*)```", page)
    (tmp_path / f"{path.stem}.xlsx").write_bytes(write_submission(sheets_of(page)))
    for name in re.findall(r"\]\(([\w-]+\.csv)\)", page):
        shutil.copy(JOBS / name, tmp_path)
    run = subprocess.run(
        [sys.executable, "-m", "xlrisk", *command.split()],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        check=True,
    )
    said = " ".join(run.stdout.split())
    sentences = re.split(r"(?<=\.) ", " ".join(shown.split()))
    assert len(sentences) > 2
    for sentence in sentences:
        found = re.search(NUMBER.join(map(re.escape, re.split(NUMBER, sentence))), said)
        assert found, sentence
        assert figures(found[0]) == pytest.approx(figures(sentence), rel=2e-3)
    for stem in re.findall(rf"`({path.stem}(?:\.\w+)*)\.pdf`", page):
        assert any((tmp_path / "papers" / f"{stem}{suffix}").exists() for suffix in (".pdf", ".html")), stem
