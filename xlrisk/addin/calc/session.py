"""Answers Calc's calls through the worker, and finds a sheet's errors and warnings again."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Iterator, Sequence
from typing import Any

from ...udfs.link import Link
from .book import UNKNOWN, Book, Place
from .formulas import Call

_AMBIGUOUS = (
    "Calc hands a blank cell over as 0, and this workbook has like formulas with a blank and with a 0 here. "
    "Write the blank cell as a range, such as B4:B4, or leave the argument out."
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

    def call(self, document: Any, function: str, arguments: Sequence[Any]) -> tuple[Any, list[str]]:
        """The rows for a cell, or None for a refusal, and the messages."""
        if function in ("XLRISK_ERRORS", "XLRISK_WHY"):
            notes = self.notes(document, arguments[0] if function == "XLRISK_WHY" else None)
            rows, messages = self._link.ask(function, list(notes))
            return rows or [messages], []
        arguments = [_in_use(value) for value in arguments]
        rows, messages = self._answer(document, function, arguments)
        if messages:
            self._said.appendleft((function, arguments, rows and rows[0][0], messages))
        return rows, messages

    def status(self, document: Any, functions: Sequence[str]) -> str:
        """One line on the formulas with these functions. It follows every edit, so it must be quick."""
        found, deadline = [], time.monotonic() + _STATUS_SECONDS
        for looked, notes in enumerate(self._by_cell(document, functions, None)):
            found += notes
            if looked > _STATUS_CELLS and time.monotonic() > deadline:
                return "xlrisk: This workbook has had errors or warnings. Choose Show warnings to see them."
        rows, messages = self._link.ask("status", found)
        return rows[0][0] if rows else messages[0]

    def notes(self, document: Any, within: Any = None) -> Iterator[tuple[str, str, bool, str]]:
        functions = [name for name in self._functions if not name.startswith("XLRISK_")]
        return (note for notes in self._by_cell(document, functions, within) for note in notes)

    def _answer(self, document: Any, function: str, arguments: Sequence[Any]) -> tuple[Any, list[str]]:
        # A macro's call comes with a document that has no sheets.
        if 0 not in arguments or getattr(document, "Sheets", None) is None:
            return self._link.ask(function, arguments)
        readings = Book(document).blanks(function, arguments)
        first, *others = (
            self._link.ask(function, [None if n in blanks else value for n, value in enumerate(arguments)])
            for blanks in readings
        )
        if all(other == first for other in others):
            return first
        doubtful = frozenset.union(*readings) - frozenset.intersection(*readings)
        return None, [f"{self._functions[function][position]}: {_AMBIGUOUS}" for position in sorted(doubtful)]

    def _by_cell(
        self, document: Any, functions: Sequence[str], within: Any
    ) -> Iterator[list[tuple[str, str, bool, str]]]:
        book = Book(document)
        by_cell: dict[Place, list[Call]] = {}
        for place, call in book.calls(functions, within):
            by_cell.setdefault(place, []).append(call)
        for place, calls in sorted(by_cell.items()):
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
            yield [(f"{place.sheet}!{address}", *note) for note in dict.fromkeys(found)]

    def _messages(self, document: Any, book: Book, place: Place, call: Call) -> list[tuple[bool, str]]:
        """Ask again where the arguments can be read. Otherwise look for a past call that fits the cell."""
        values = [_in_use(book.value(text, place.sheet)) for text in call.arguments]
        values += [None] * (len(self._functions[call.function]) - len(values))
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


def _in_use(value: Any) -> Any:
    """A whole column without the blanks at its end. Other values are kept."""
    if not isinstance(value, tuple) or len(value) < _WHOLE_COLUMN:
        return value
    blank, end = ("",) * len(value[0]), len(value)
    for stride in (4096, 1):
        while end - stride >= 2 and value[end - stride : end].count(blank) == stride:
            end -= stride
    return value[:end]
