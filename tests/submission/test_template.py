import io
import subprocess
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from tests.submission.helpers import PARETO, data, keatinge, pool, read, refusal, warned, xlsx
from xlrisk.errors import InputError
from xlrisk.sheets.sheet import fold
from xlrisk.submission.forms import FORMS, common
from xlrisk.submission.forms.listing import HEADINGS
from xlrisk.submission.template import blank_submission, write_submission

ROOT = Path(__file__).parents[2]


def test_the_same_rows_give_the_same_bytes_and_names_stay_text():
    names = ["007", "NA", "=== Lead ===", "A+", "A-"]
    sheets = pool(
        [names, [1, 2, 3, 4, 5], np.zeros(5)], [["Name", "Risk tolerance"], *([name, 9] for name in names)]
    )
    assert write_submission(sheets) == write_submission(sheets)
    submission = read(write_submission(sheets))
    assert submission.inputs[1].column("Name") == names
    assert [submission.deal.losses.portfolio.marginal(party).highest for party in range(5)] == [1, 2, 3, 4, 5]


@pytest.mark.parametrize("model", FORMS)
def test_a_blank_submission_has_every_label_and_is_refused_only_for_being_blank(model):
    book = openpyxl.load_workbook(io.BytesIO(content := blank_submission(model)))
    hints = {label: hint for label, _, hint in book["Submission"].values if hint}
    assert hints == {label.label: label.hint for label in common.labels(FORMS[model])}
    assert any(
        model in (guide.formula1 or "") for guide in book["Submission"].data_validations.dataValidation
    )
    assert all("blank" in line or "No " in line for line in refusal(content).splitlines())


def test_a_blank_submission_that_is_filled_in_reads_without_a_warning():
    book = openpyxl.load_workbook(io.BytesIO(blank_submission("Keatinge")))
    next(value for label, value, _ in book["Submission"].rows if label.value == "Loss model").value = PARETO
    for row, party in enumerate([("007", 0, 3e-7), ("B", 0.05, 1e-7)], 2):
        for cell, value in zip(book["Parties"][row][:3], party, strict=True):
            cell.value = value
    book.save(content := io.BytesIO())
    assert book["Parties"]["A2"].number_format == "@"
    assert read(content.getvalue()).warnings == ()


def test_an_unknown_model_has_no_blank_submission():
    with pytest.raises(InputError, match="Did you mean 'keatinge'"):
        blank_submission("keating")


@pytest.mark.parametrize("model", FORMS)
def test_no_two_fields_of_a_sheet_share_a_name(model):
    for sheet in (common.labels(FORMS[model]), common.headings(FORMS[model]), HEADINGS):
        names = [name for field in sheet for name in {fold(name) for name in (field.label, *field.synonyms)}]
        assert len(names) == len(set(names))
        assert len({field.key for field in sheet}) == len(sheet)


def _content(submission):
    """What a deal is solved from, to the digits that a spreadsheet keeps."""
    losses, expiring = (getattr(submission.deal, name, None) for name in ("losses", "expiring"))
    cells = [cell for table in submission.inputs for row in table.rows for cell in row]
    cells += [fact.value for fact in getattr(losses, "facts", ())]
    cells += [losses.total.mean] if getattr(losses, "facts", ()) else []
    cells += [*expiring.names, *expiring.edges, *expiring.shares.flat] if expiring else []
    cells += [cell for claim in getattr(submission.deal, "claims", ()) for cell in claim] if expiring else []
    return submission.cover, [f"{cell:.10g}" if isinstance(cell, float) else cell for cell in cells]


@pytest.fixture(scope="module")
def examples():
    """Each example's file, and what it holds."""
    files = {
        path.stem: path.read_bytes()
        for path in (ROOT / "workbooks").glob("*.xlsx")
        if path.stem.split("-")[0] in FORMS
    }
    return {stem: (content, _content(read(content))) for stem, content in files.items()}


@pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods"])
@pytest.mark.long
def test_workbooks_saved_again_by_libreoffice_read_the_same(
    soffice, examples, tmp_path, tmp_path_factory, suffix
):
    def hide(book):
        book["Losses"].row_dimensions[2].hidden = True

    spoiled = {
        "error": xlsx(keatinge([["Loss"], [1], [2]], Policy_limit="=1/0")),
        "formulas": xlsx(keatinge([["Loss"], [1], ["=A2*5"], ['=""']]), hide),
    }
    for stem, content in ({stem: content for stem, (content, _) in examples.items()} | spoiled).items():
        (tmp_path / f"{stem}.xlsx").write_bytes(content)
    profile = (tmp_path_factory.getbasetemp() / "resaving-profile").as_uri()
    command = [
        soffice,
        f"-env:UserInstallation={profile}",
        "--headless",
        "--convert-to",
        suffix,
        "--outdir",
        "out",
    ]
    subprocess.run(
        [*command, *(path.name for path in tmp_path.iterdir())],
        cwd=tmp_path,
        check=True,
        capture_output=True,
        timeout=600,
    )
    saved = {path.stem: path.read_bytes() for path in (tmp_path / "out").iterdir()}
    assert len(examples) >= len(FORMS)
    for stem, (_, expected) in examples.items():
        assert _content(read(saved[stem])) == expected, stem
    assert data(saved["formulas"]).loss.mean == 3
    if suffix == "xls":
        assert warned(read(saved["error"]), "looks like a blank", "Submission!B2")
    else:
        assert refusal(saved["error"]).startswith("Submission!B2: The cell holds the error #DIV/0!")
        assert warned(read(saved["formulas"]), "1 hidden or filtered row")
