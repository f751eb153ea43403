"""A rectangle of cells, whatever file it came from."""

import datetime
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xlrisk.arrays import Indices
from xlrisk.errors import InputError
from xlrisk.sheets.bounds import MAX_TEXT
from xlrisk.sheets.spacing import Spacing

Cells = NDArray[Any]

SPACE = " \t\r\n\xa0\u2007\u2009\u202f\u3000\u200b\u200e\u200f\ufeff"
ERROR_TEXT = re.compile(r"#(N/A|NV|NAME\?|GETTING_DATA|[A-Z/0]{3,8}!)|Err:\d{3}")


@dataclass(frozen=True)
class Fault:
    """A cell without a usable value. It is refused only if it is used."""

    reason: str


def error_cell(code: str) -> Fault:
    return Fault(f"The cell holds the error {code}. Mend the formula that gives it, or type the value.")


def too_long(text: str) -> Fault:
    return Fault(f"The cell holds {len(text):,} characters, and xlrisk reads up to {MAX_TEXT:,}. Shorten it.")


UNCALCULATED = Fault(
    "The cell holds a formula that was never calculated. Open the workbook in a spreadsheet program, "
    "recalculate it and save it, or type the value."
)


@dataclass(eq=False)
class Sheet:
    """Cells counted from A1. A blank is "", and text has no space around it."""

    name: str
    cells: Cells
    hidden_rows: Sequence[int] = ()
    hidden_columns: Sequence[int] = ()
    separator: str | None = None
    """Of a CSV file, in which every cell is text and one program spelt them all."""
    widths: Indices | None = None
    """How many fields each row of a CSV file has."""
    decimal_mark: str | None = None
    """What a number such as 1,401 means, where its own column does not tell."""
    units: str = ""
    """What the submission gives beside Units."""
    blanks_used: list[str] = field(default_factory=list)
    """The blanks that were taken to mean "nothing", for the formats in which an error looks the same."""
    spacings: tuple[Spacing, Spacing] = (Spacing(), Spacing())
    """Of the rows and the columns. A message takes addresses from the methods below, which undo them."""

    @cached_property
    def filled(self) -> NDArray[np.bool_]:
        return self.cells != ""

    def place(self, row: int, column: int) -> str:
        if self.separator:
            return f"{self.name}, row {self.row_number(row)}, column {self.letters(column)}"
        return f"{self.name}!{self.letters(column)}{self.row_number(row)}"

    def row_number(self, row: int) -> int:
        return self.spacings[0].far(row) + 1

    def letters(self, column: int) -> str:
        return column_letters(self.spacings[1].far(column))


def column_letters(column: int) -> str:
    return (column_letters(column // 26 - 1) if column >= 26 else "") + chr(65 + column % 26)


def usable(cell: Any) -> Any:
    """The cell, unless it holds an error or the text that an error leaves when it is pasted."""
    if isinstance(cell, str) and len(cell) > MAX_TEXT:
        cell = too_long(cell)
    elif isinstance(cell, str) and ERROR_TEXT.fullmatch(cell):
        cell = error_cell(cell)
    if isinstance(cell, Fault):
        raise InputError(cell.reason)
    return cell


def as_text(cell: Any) -> str:
    """The cell as a person would write it."""
    if isinstance(cell, Fault):
        return "an error"
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, float):
        return f"{cell:.15g}"
    if isinstance(cell, datetime.date):
        return str(cell).removesuffix(" 00:00:00")
    return unicodedata.normalize("NFC", str(cell))


def quoted(cell: Any) -> str:
    """The cell for a message: short, and on one line."""
    text = " ".join(
        "".join(letter if letter.isprintable() else " " for letter in as_text(cell)[:200]).split()
    )
    return f"'{text if len(text) <= 50 else text[:47] + '...'}'"


def fold(cell: Any) -> str:
    """A name without its letter case, spacing and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", as_text(cell)[:200]).casefold())
