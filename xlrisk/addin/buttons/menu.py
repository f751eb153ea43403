"""The buttons, declared once for Excel's ribbon, Calc's menu and the help page."""

from collections.abc import Sequence
from typing import NamedTuple

from xlrisk.solution import Edition
from xlrisk.starters import models

_EDITIONS = {
    Edition.CLIENT: ("For the client", "The decision, its cost and what it rests on, in a few pages."),
    Edition.MARKET: ("For the market", "What reinsurers need in order to quote."),
    Edition.MEMBERS: ("For the members", "A statement for each member of a pool."),
}


class Button(NamedTuple):
    name: str
    label: str
    help: str
    picture: str = ""
    """The name of one of Office's own."""
    choices: Sequence["Button"] = ()


def groups() -> dict[str, list[Button]]:
    forms = [Button(f"new-{model}", model, question) for model, question in models().items()]
    return {
        "Submission": [
            Button("new", "New submission", "Opens a submission to fill in.", "FileNew", forms),
            Button(
                "check",
                "Check",
                "Reads this workbook as it stands, and goes to the first cell that must change.",
                "Spelling",
            ),
            Button(
                "propose",
                "Make proposal",
                "Solves this workbook as it stands, saved or not, and opens the PDF and the solved workbook.",
                "FileSaveAsPdfOrXps",
            ),
            Button(
                "propose-edition",
                "Make edition",
                "Makes the proposal, and a PDF that may leave the company. The proposal itself is internal.",
                "FileSendAsAttachment",
                [Button(f"propose-{edition}", *words) for edition, words in _EDITIONS.items()],
            ),
        ],
        "Messages": [
            Button(
                "warnings",
                "Show warnings",
                "Lists the errors and warnings of this workbook's xlrisk formulas, and of its last check or "
                "proposal.",
                "ErrorChecking",
            ),
        ],
        "More": [
            Button("limit", "Time limit", "Sets the longest that one cell may take.", "StartAfterPrevious"),
            Button("help", "Help", "Opens a page on these buttons and on every function.", "Help"),
        ],
    }
