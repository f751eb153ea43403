"""The manual's examples run, and its links and function names exist."""

import doctest
import re
from pathlib import Path

import pytest

from xlrisk import udfs

ROOT = Path(__file__).parents[1]
PAGES = {path.relative_to(ROOT).as_posix(): path for path in [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]}


def text_of(path):
    return path.read_text(encoding="utf-8")


@pytest.mark.parametrize("page", sorted(page for page, path in PAGES.items() if "```python" in text_of(path)))
def test_examples(page):
    assert not re.search(r"```python\n(?!>>>)", text_of(PAGES[page]))
    result = doctest.testfile(str(PAGES[page]), module_relative=False, encoding="utf-8")
    assert result.attempted
    assert not result.failed


@pytest.mark.parametrize("page", sorted(PAGES))
def test_links_and_function_names(page):
    path = PAGES[page]
    for target, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", text_of(path)):
        linked = path.parent / target if target else path
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(linked), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]
    families = "FAIRPOREX|KEATINGE|PLACEMENT|DIVIDEND|MARKET|TREE|LOSS|LAYER|TREATY"
    assert set(re.findall(rf"\b(?:{families})_[A-Z_]+", text_of(path))) <= set(udfs.declarations())


def test_the_readme_lists_every_page():
    assert [page for page in PAGES if f"({page}" not in text_of(ROOT / "README.md")] == ["README.md"]
