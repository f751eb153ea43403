"""Small submissions to spoil, and ways to write them that owe nothing to xlrisk's own writer."""

import io
import zipfile

import openpyxl
import pytest

from xlrisk.errors import InputError
from xlrisk.submission import read_submission

INSURERS = [["Name", "Expense load", "Risk load"], ["A", 0, 3e-5], ["B", 0.05, 1e-5]]
MEMBERS = [["Name", "Risk tolerance"], ["A", 500], ["B", 300]]
PAYERS = [["Name", "Risk tolerance", "Premium"], ["A", 500, 2], ["B", 300, 1]]
PARETO = "pareto(1.25, 25000)"


def xlsx(sheets, edit=None):
    """openpyxl makes formulas of "=..." and errors of "#REF!", as a spreadsheet does."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    if edit:
        edit(book)
    book.save(content := io.BytesIO())
    return content.getvalue()


def patched(content, old, new):
    """The workbook with `old` replaced in every part."""
    with (
        zipfile.ZipFile(io.BytesIO(content)) as source,
        zipfile.ZipFile(result := io.BytesIO(), "w") as target,
    ):
        assert any(old in source.read(name) for name in source.namelist())
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new))
    return result.getvalue()


def sheets_of(model, parties, losses=None, more=None, **labels):
    """A label is a keyword: Policy_limit=5."""
    rows = [["Model", model], *([name.replace("_", " "), value] for name, value in labels.items())]
    return {"Submission": rows, "Parties": parties, **({"Losses": losses} if losses else {}), **(more or {})}


def keatinge(losses=None, parties=INSURERS, **labels):
    return sheets_of("keatinge", parties, losses, **labels)


def pool(losses=None, parties=MEMBERS, **labels):
    return sheets_of("fairporex", parties, losses, **labels)


def total(losses=None, **labels):
    """A deal on one yearly loss."""
    return pool(losses, PAYERS, **labels)


def read(sheets, csv=None, edit=None):
    content = sheets if isinstance(sheets, bytes) else xlsx(sheets, edit)
    listing = csv.encode() if isinstance(csv, str) else csv
    return read_submission("deal.xlsx", content, None if csv is None else lambda typed: listing)


def data(sheets, csv=None):
    return read(sheets, csv).deal.losses


def refusal(sheets, csv=None, edit=None):
    with pytest.raises(InputError) as caught:
        read(sheets, csv, edit)
    lines = [str(problem) for problem in caught.value.problems]
    assert all(line.startswith("deal.xlsx: ") and "\n" not in line for line in lines)
    return "\n".join(line.removeprefix("deal.xlsx: ") for line in lines)


def warned(submission, *words):
    return any(all(word in warning for word in words) for warning in submission.warnings)
