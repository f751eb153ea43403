"""What a new user starts from: a submission to fill in, and the examples that travel with the package."""

from pathlib import Path

from xlrisk.errors import InputError
from xlrisk.resources import folder
from xlrisk.submission import SUFFIXES
from xlrisk.submission.forms import FORMS
from xlrisk.submission.template import blank_submission
from xlrisk.wording import listed, nearest


def model_named(name: str) -> str:
    model = name.strip().casefold()
    if model in FORMS:
        return model
    guess = nearest(model, FORMS)
    hint = f" Did you mean {guess}?" if guess else ""
    raise InputError(
        f"There is no model '{name}'.{hint} The models are {listed(list(FORMS), most=len(FORMS))}."
    )


def models() -> dict[str, str]:
    """Each model, with the question that it answers."""
    return {model: form.summary for model, form in FORMS.items()}


def new_submission(model: str) -> bytes:
    """An .xlsx workbook to fill in."""
    return blank_submission(model_named(model))


def example_files() -> dict[str, Path]:
    """The example submissions, their listings and the tour, by their paths within the examples' folder."""
    root = folder("workbooks")
    return {
        path.relative_to(root).as_posix(): path
        for path in sorted(root.rglob("*"))
        if path.suffix in (*SUFFIXES, ".csv") and not path.name.startswith(("~$", "."))
    }
