"""Which of a workbook's sheets belong to the submission."""

from xlrisk.errors import InputError, warn
from xlrisk.sheets.formats.workbook import Workbook
from xlrisk.sheets.sheet import Sheet, fold, quoted
from xlrisk.sheets.vocabulary import Vocabulary
from xlrisk.submission.forms.common import SHEETS
from xlrisk.wording import listed

_VOCABULARY = Vocabulary({title: (title, *synonyms) for title, synonyms in SHEETS.items()})


class TitledSheets:
    """Sheets by their usual titles, each read when it is first asked for."""

    def __init__(self, content: bytes) -> None:
        self._workbook = Workbook(content)
        self._read: dict[str, Sheet] = {}
        self.decimal_mark: str | None = None
        self.units = ""

    def name(self, title: str) -> str | None:
        """What the workbook calls that sheet. The title itself wins over its likenesses."""
        names = [name for name in self._workbook.names if _VOCABULARY.key(name) == title]
        names = [name for name in names if fold(name) == fold(title)] or names
        if len(names) > 1:
            raise InputError(
                f"The sheets {listed([quoted(name) for name in names])} could each be {title}. Rename all "
                "but one."
            )
        return names[0] if names else None

    def optional(self, title: str) -> Sheet | None:
        """The sheet, unless it is absent or holds no more than a row of headings."""
        sheet = self._sheet(title)
        if sheet is None or sheet.filled.any(axis=1).sum() > 1:
            return sheet
        return None if all(isinstance(cell, str) for cell in sheet.cells[sheet.filled]) else sheet

    def required(self, title: str) -> Sheet:
        if sheet := self._sheet(title):
            return sheet
        names = listed([quoted(name) for name in self._workbook.names])
        cure = (
            self.suggestion(title)
            or f"It has {names}. Rename one, or start from a workbook made by xlrisk new."
        )
        raise InputError(f"The workbook has no sheet called {title}. {cure}")

    def suggestion(self, title: str, *, misspelt_only: bool = False) -> str:
        """A question about the sheet that was likely meant to have that title, or ""."""
        guess = _VOCABULARY.misspelt if misspelt_only else _VOCABULARY.resembled
        for name in self._workbook.names:
            if not _VOCABULARY.key(name) and guess(name, [title]):
                return f"Did you mean the sheet {quoted(name)} to be called {title}?"
        return ""

    def adopted(self, sheet: Sheet) -> Sheet:
        """The sheet, with what the submission says of how its numbers are written."""
        sheet.decimal_mark, sheet.units = self.decimal_mark, self.units
        return sheet

    def warn_of_hidden_errors(self) -> None:
        blanks = list(dict.fromkeys(place for sheet in self._read.values() for place in sheet.blanks_used))
        if blanks and self._workbook.format == "xls":
            warn(
                "In an .xls file an error such as #REF! looks like a blank cell. Check that "
                f"{listed(blanks)} "
                "should be blank, or save the workbook as .xlsx."
            )

    def _sheet(self, title: str) -> Sheet | None:
        if title not in self._read:
            name = self.name(title)
            if name is None:
                return None
            self._read[title] = self.adopted(self._workbook.sheet(name))
        return self._read[title]
