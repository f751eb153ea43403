from pathlib import Path

from xlrisk.submission.reference import renewed


def test_the_manuals_tables_are_current():
    page = (Path(__file__).parents[2] / "docs" / "workbooks.md").read_text(encoding="utf-8")
    assert page == renewed(page), "Run: python -m xlrisk.submission.reference docs/workbooks.md"
    assert renewed(page.replace("| `Policy limit` |", "| `Limit` |")) == page
