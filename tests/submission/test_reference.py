from pathlib import Path

import pytest

from xlrisk.submission.reference import renewed


@pytest.mark.parametrize(("name", "label"), [("workbooks.md", "Model"), ("listings.md", "Loss column")])
def test_the_manuals_tables_are_current(name, label):
    page = (Path(__file__).parents[2] / "docs" / name).read_text(encoding="utf-8")
    assert page == renewed(page), f"Run: python -m xlrisk.submission.reference docs/{name}"
    assert renewed(page.replace(f"| `{label}`", "| `Stale`", 1)) == page
