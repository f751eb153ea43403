"""What a button can ask of a spreadsheet. `Ribbon.bas` does it in Excel, and `calc/menu.py` in Calc."""

from collections.abc import Generator
from enum import StrEnum
from typing import NamedTuple, TypeVar

T = TypeVar("T")


class Verb(StrEnum):
    COPY = "copy"  # save the workbook as it stands to this path, and leave the user's own file alone
    RECALCULATE = "recalculate"
    NOTES = "notes"  # reply with the cells' notes, as JSON
    STATUS = "status"  # show this while work goes on; empty text ends that
    SELECT = "select"  # this sheet, and the cell in `detail`
    NEW = "new"  # open an unsaved copy of this workbook
    OPEN = "open"
    VIEW = "view"  # hand this file to the program that the system has for it
    SAY = "say"
    WARN = "warn"
    REFUSE = "refuse"
    CONFIRM = "confirm"  # reply with "yes" or with empty text
    ASK = "ask"  # reply with what the user types in place of `detail`; empty text for Cancel
    WAIT = "wait"  # let the user work, and ask again in a moment
    DONE = "done"


class Step(NamedTuple):
    verb: Verb
    subject: str = ""
    detail: str = ""


Script = Generator[Step, str, T]
"""Each step is sent its reply, or has a `StepError` raised at it."""


class StepError(Exception):
    """The spreadsheet could not carry a step out, and says why."""


class OpenBook(NamedTuple):
    """The workbook that was in front when the button was pressed."""

    name: str
    """Empty if there was none."""
    folder: str
    """Empty until it has been saved. For one on OneDrive or SharePoint, Excel gives a web address."""
