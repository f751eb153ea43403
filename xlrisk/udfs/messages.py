"""The functions that show a sheet its errors and warnings. Each host finds the notes, and these word them."""

import math
import textwrap
from collections.abc import Sequence
from typing import Annotated, Any, NamedTuple

from xlrisk.udfs.declare import Arg, cell_function
from xlrisk.wording import counted

FAMILY = "Errors and warnings"

LONGEST_IN_ARRAY = 255
"""Excel shows #VALUE! for a whole array from VBA if one text in it is longer."""
MOST_COUNTED = 10


class Note(NamedTuple):
    cell: str
    function: str
    refused: bool
    message: str

    @property
    def kind(self) -> str:
        return "Error" if self.refused else "Warning"


def listing(notes: Sequence[Note], otherwise: str = "No errors or warnings.") -> list[list[str]]:
    """Errors first. A long message runs on in the rows below."""
    rows = []
    for note in sorted(notes, key=lambda note: not note.refused):
        first, *rest = textwrap.wrap(note.message, LONGEST_IN_ARRAY)
        rows += [[note.cell, note.function, note.kind, first], *(["", "", "", line] for line in rest)]
    return [["Cell", "Function", "Kind", "Message"], *(rows or [["", "", "", otherwise]])]


def reasons(notes: Sequence[Note]) -> str:
    several = len({note.cell for note in notes}) > 1
    lines = (f"{f'{note.cell}: ' if several else ''}{note.kind}: {note.message}" for note in notes)
    return textwrap.shorten(" ".join(lines), 8000, placeholder=" ...")


def tally(notes: Sequence[Note], most: float = math.inf) -> str:
    """2 errors and 1 warning. `most` is where the counting of each kind was given up."""
    counts = {kind: sum(note.kind.lower() == kind for note in notes) for kind in ("error", "warning")}
    words = [counted(n, kind) if n < most else f"{most} or more {kind}s" for kind, n in counts.items() if n]
    return " and ".join(words) or "no errors or warnings"


def status(notes: Sequence[Note]) -> str:
    """One line: how many there are, and the first. Empty text if there are none."""
    if not notes:
        return ""
    first = min(notes, key=lambda note: not note.refused)
    line = f"xlrisk: {tally(notes, MOST_COUNTED)}. {first.cell}: {first.message}"
    return textwrap.shorten(line, LONGEST_IN_ARRAY - 5, placeholder=" ... (see Show warnings)")


def _unread(value: Any) -> None:
    """Only the host looks at these arguments."""


@cell_function(FAMILY)
def XLRISK_ERRORS(
    refresh: Annotated[
        None, Arg(_unread, "Anything: the list is made again when it changes. In Calc, give NOW().")
    ] = None,
) -> list[list[str]]:
    """Every error and warning of the xlrisk formulas in this workbook, with its cell and the cure.

    A cell with a warning still shows its figures. In Excel the list can be one calculation behind: press F9.
    From Python it is empty, since errors and warnings are raised there.
    """
    return listing([])


@cell_function(FAMILY)
def XLRISK_WHY(
    cells: Annotated[
        None,
        Arg(_unread, "The cell, or the range, with the formulas to explain.", blank=True, reference=True),
    ],
) -> str:
    """Why an xlrisk formula shows an error, or its warnings. Empty text if there is nothing to say.

    It is calculated after the cells that it points at, so it is never behind. For a table, point at the top
    left cell.
    """
    return reasons([])
