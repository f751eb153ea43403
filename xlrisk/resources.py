"""The folders that travel with the package."""

from pathlib import Path
from typing import Literal


def folder(name: Literal["workbooks", "report_templates"]) -> Path:
    """A wheel holds the folder inside the package; a clone has it beside the package."""
    package = Path(__file__).parent
    return package / name if (package / name).is_dir() else package.parent / name
