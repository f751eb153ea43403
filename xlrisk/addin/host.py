"""What the commands need of a spreadsheet program."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple, Protocol

Sheets = dict[str, list[list[Any]]]
"""Each sheet's values from A1, by its name."""

ABSENT, CURRENT = "not installed", "installed and current"
"""Two states of an add-in."""


class Finding(NamedTuple):
    subject: str
    state: str
    cure: str = ""
    """Empty where all is well."""


class Host(Protocol):
    name: str

    def install(self) -> str:
        """Put the add-in in place for this Python, and say what is left for the user to do."""

    def remove(self) -> bool:
        """False if there was nothing to remove."""

    def diagnose(self) -> Iterator[Finding]: ...

    def calculate(self, workbook: Path) -> Sheets:
        """Open a workbook as a user would, with the add-in as it is installed, and read it."""
