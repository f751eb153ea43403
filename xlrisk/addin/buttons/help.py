"""The page that Help opens. It is made from what is installed, and needs no network."""

import itertools
from pathlib import Path

from jinja2 import Environment

from xlrisk import __version__
from xlrisk.addin.buttons.menu import groups
from xlrisk.errors import InputError
from xlrisk.resources import folder
from xlrisk.udfs import declarations, preferences


def write_help() -> Path:
    template = Environment(autoescape=True).from_string(
        Path(__file__).with_suffix(".html").read_text("utf-8")
    )
    families = itertools.groupby(declarations().values(), lambda function: function.family)
    page = template.render(
        version=__version__,
        buttons=[button for buttons in groups().values() for button in buttons],
        families=[(family, list(functions)) for family, functions in families],
        seconds=f"{preferences.cell_limit()[0]:g}",
        preferences=preferences.file(),
        examples=folder("workbooks"),
    )
    path = preferences.folder() / "help.html"
    try:
        path.parent.mkdir(exist_ok=True)
        path.write_text(page, "utf-8")
    except OSError as error:
        raise InputError(f"Cannot write {path} ({error.strerror}). Check that you may write there.") from None
    return path
