"""Telling the user what was found: in a box, and in a workbook of its own where a box is too small."""

import contextlib
import tempfile
import textwrap
from collections.abc import Sequence
from pathlib import Path

from xlrisk.addin.buttons.steps import Script, Step, StepError, Verb
from xlrisk.pipeline import Result, cell_named
from xlrisk.udfs.messages import Note, tally

_LONGEST_BOX = 1000  # VBA's MsgBox drops what follows about 1,024 letters


def notes_of(name: str, result: Result, checked: bool) -> list[Note]:
    """A result's problems and warnings, each with its cell, or its sheet, where it names one."""
    notes = []
    for refused, lines in ((True, result.problems), (False, result.warnings)):
        for line in (line.removeprefix(f"{name}: ") for line in lines):
            sheet, cell = cell_named(line) or ("", "")
            place = f"{sheet}!{cell}" if cell else ""
            message = line.removeprefix(f"{place}: ")
            notes.append(Note(place, "Last check" if checked else "Last proposal", refused, message))
    return notes


def told(opening: str, notes: Sequence[Note], select: bool = True) -> Script[None]:
    """Go to the first error, or else to the first warning, and show them all."""
    notes = sorted(notes, key=lambda note: not note.refused)
    if select:
        yield from _selected([note for note in notes if note.refused == notes[0].refused])
    verb = Verb.SAY if not notes else Verb.REFUSE if notes[0].refused else Verb.WARN
    lines = [f"{note.kind}{f' in {note.cell}' if note.cell else ''}: {note.message}" for note in notes]
    if len(whole := "\n\n".join([opening, *lines])) <= _LONGEST_BOX:
        yield Step(verb, whole)
        return
    question = f"\n\nThere is more: {tally(notes)} in all. Open the whole list?"
    room = _LONGEST_BOX - len(question)
    words = (
        f"{opening}\n\n{textwrap.shorten(lines[0], max(room - len(opening) - 2, 100), placeholder=' ...')}"
    )
    for line in lines[1:]:
        if len(words) + 2 + len(line) > room:
            break
        words += f"\n\n{line}"
    # The list would hide the selected cell, so it opens only if it is asked for.
    if (yield Step(Verb.CONFIRM, words + question)):
        yield from unsaved("Messages", _listed(notes))


def _selected(notes: Sequence[Note]) -> Script[None]:
    cells = [note.cell.rpartition("!")[::2] for note in notes if note.cell]
    sheets = [place for note in notes if not note.cell and (place := cell_named(note.message))]
    for sheet, cell in [*cells, *sheets][:5]:
        # The sheet may be hidden, or the workbook closed by now. The message names the cell in any case.
        with contextlib.suppress(StepError):
            yield Step(Verb.SELECT, sheet, cell)
            return


def unsaved(name: str, workbook: bytes) -> Script[None]:
    """Open a workbook that is in no file until the user saves it."""
    with tempfile.TemporaryDirectory(prefix="xlrisk-", ignore_cleanup_errors=True) as scratch:
        path = Path(scratch, f"{name}.xlsx")
        path.write_bytes(workbook)
        yield Step(Verb.NEW, str(path))


def _listed(notes: Sequence[Note]) -> bytes:
    from openpyxl import Workbook

    from xlrisk.report import sheets

    book = Workbook()
    book.remove(book.active)
    sheet = sheets.add_sheet(book, "Messages")
    for letter, width in zip("ABCD", (20, 22, 10, 70), strict=True):
        sheet.column_dimensions[letter].width = width
    sheets.write_headings(sheet, 1, ["Cell", "From", "Kind", "Message"])
    sheets.freeze(sheet, 1, 0)
    for row, note in enumerate(notes, 2):
        for column, text in enumerate((note.cell, note.function, note.kind, note.message), 1):
            sheets.write_paragraph(sheet, row, text, range(column, column + 1))
    return sheets.saved(book)
