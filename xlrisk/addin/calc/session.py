"""Answers Calc's calls through the worker, and finds a sheet's errors and warnings again."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from ...udfs.link import Link
from .book import ERROR, UNKNOWN, Book, Place
from .formulas import Call

if TYPE_CHECKING:
    _Note = tuple[str, str, bool, str]

_AMBIGUOUS = (
    "Calc hands a blank cell over as 0, and this workbook has like formulas with a blank and with a 0 here. "
    "Write the blank cell as a range, such as B4:B4, or leave the argument out."
)
_HANDED_ON = (
    "This 0 came through another function, and Calc hands a blank on as 0. If a blank is meant, point "
    "straight at the cell. If 0 is meant, add +0."
)
_NO_REASON = "An argument holds an error, or the reason is not on record. Mend it, or press Ctrl+Shift+F9."
_STATUS_CELLS, _STATUS_SECONDS = 20, 0.3
_WHOLE_COLUMN = 1_000_000  # rows, or more


class Session:
    def __init__(self, link: Link, functions: dict[str, list[str]]) -> None:
        """`functions` holds the names of each function's arguments."""
        self._link = link
        self._functions = functions
        self._said: deque[tuple[str, Sequence[Any], Any, list[str]]] = deque(maxlen=500)
        self._warned: set[Any] = set()
        """The first value of each result that came with a warning. A cell that shows another has none."""

    def call(self, document: Any, function: str, arguments: Sequence[Any]) -> tuple[Any, list[str]]:
        """The rows for a cell, or None for a refusal, and the messages."""
        if function in ("XLRISK_ERRORS", "XLRISK_WHY"):
            notes = self.notes(document, arguments[0] if function == "XLRISK_WHY" else None)
            rows, messages = self._link.ask(function, notes)
            return rows or [messages], []
        arguments = [_in_use(value) for value in arguments]
        rows, messages = self._answer(document, function, arguments)
        if messages:
            self._said.appendleft((function, arguments, rows and rows[0][0], messages))
            self._warned.add(rows and rows[0][0])
        return rows, messages

    def status(self, document: Any, functions: Sequence[str]) -> str:
        """One line on the formulas with these functions. It follows every edit, so it must be quick."""
        book, found, looked, deadline = Book(document), [], 0, time.monotonic() + _STATUS_SECONDS
        for place, calls in _by_cell(book, functions, None):
            shown = book.cell(place).getDataArray()[0][0]
            if shown is None or shown in self._warned or not calls[-1].whole or len(calls) > 1:
                found += self._notes_of(document, book, place, calls)
                looked += 1
            if looked > _STATUS_CELLS and time.monotonic() > deadline:
                first = f"{found[0][0]}: {found[0][3]} " if found else ""
                return f"xlrisk: {first}There may be errors or warnings in other cells. Choose Show warnings."
        rows, messages = self._link.ask("status", found)
        return rows[0][0] if rows else messages[0]

    def notes(self, document: Any, within: Any = None) -> list[_Note]:
        book, functions = Book(document), [name for name in self._functions if not name.startswith("XLRISK_")]
        cells = _by_cell(book, functions, within)
        return [note for place, calls in cells for note in self._notes_of(document, book, place, calls)]

    def _answer(self, document: Any, function: str, arguments: Sequence[Any]) -> tuple[Any, list[str]]:
        # A macro's call comes with a document that has no sheets.
        if 0 not in arguments or getattr(document, "Sheets", None) is None:
            return self._link.ask(function, arguments)
        readings, unsure = Book(document).blanks(function, arguments)

        def with_blanks(blanks: frozenset[int]) -> tuple[Any, list[str]]:
            return self._link.ask(
                function, [None if n in blanks else each for n, each in enumerate(arguments)]
            )

        (rows, messages), *others = map(with_blanks, readings)
        if all(other == (rows, messages) for other in others):
            blanks = next(iter(readings))
            telling = [n for n in sorted(unsure) if rows and with_blanks(blanks | {n})[0] != rows]
            return rows, [*messages, *(f"{self._functions[function][n]}: {_HANDED_ON}" for n in telling)]
        doubtful = frozenset.union(*readings) - frozenset.intersection(*readings)
        return None, [f"{self._functions[function][position]}: {_AMBIGUOUS}" for position in sorted(doubtful)]

    def _notes_of(self, document: Any, book: Book, place: Place, calls: Sequence[Call]) -> list[_Note]:
        cell = book.cell(place)
        failed = bool(cell.getError())
        found = [
            (call.function, refused, message)
            for call in calls
            for refused, message in self._messages(document, book, place, call)
            # A cell without an error has dealt with the refusal, or never made the call.
            if failed or not refused
        ]
        if failed and not any(refused for _, refused, _ in found):
            found.append((calls[-1].function, True, _NO_REASON))
        address = cell.AbsoluteName.rpartition(".")[2].replace("$", "")
        return [(f"{place.sheet}!{address}", *note) for note in dict.fromkeys(found)]

    def _messages(self, document: Any, book: Book, place: Place, call: Call) -> list[tuple[bool, str]]:
        """Ask again where the arguments can be read. Otherwise look for a past call that fits the cell."""
        values = [_in_use(book.value(text, place.sheet)) for text in call.arguments]
        values += [None] * (len(self._functions[call.function]) - len(values))
        if ERROR in values:
            return []
        if UNKNOWN not in values:
            rows, messages = self._answer(document, call.function, values)
            return [(rows is None, message) for message in messages]
        shown = book.cell(place).getDataArray()[0][0]
        fits = [
            [(first is None, message) for message in messages]
            for function, arguments, first, messages in self._said
            if function == call.function
            and (first == shown or not call.whole)
            and all(value is UNKNOWN or value == arguments[n] for n, value in enumerate(values))
        ]
        if not fits:
            return []
        sure = call.whole and all(fit == fits[0] for fit in fits)
        lead = "" if sure else "From the latest call like this one: "
        return [(refused, lead + message) for refused, message in fits[0]]


def _by_cell(book: Book, functions: Sequence[str], within: Any) -> list[tuple[Place, list[Call]]]:
    by_cell: dict[Place, list[Call]] = {}
    for place, call in book.calls(functions, within):
        by_cell.setdefault(place, []).append(call)
    return sorted(by_cell.items())


def _in_use(value: Any) -> Any:
    """A whole column without the blanks at its end. Other values are kept."""
    if not isinstance(value, tuple) or len(value) < _WHOLE_COLUMN:
        return value
    blank, end = ("",) * len(value[0]), len(value)
    for stride in (4096, 1):
        while end - stride >= 2 and value[end - stride : end].count(blank) == stride:
            end -= stride
    return value[:end]
