"""Bars above the sheet: one for what the cells have to say, and one for a button's work."""

from __future__ import annotations

from typing import Any

import unohelper
from com.sun.star.util import XModifyListener

from .main_thread import later
from .session import Session

INFORMATION, WARNING = 0, 2


def show(document: Any, bar: str, words: str, kind: int) -> None:
    """Empty text takes the bar away. LibreOffice has had these bars since 6.4."""
    view = document.CurrentController
    if view.hasInfobar(bar):
        view.removeInfobar(bar)
    if words:
        view.appendInfobar(bar, "", words, kind, (), True)


class Watch(unohelper.Base, XModifyListener):  # type: ignore[misc]
    """Keeps a document's bar true, from the first message of one of its cells until it is closed."""

    def __init__(self, document: Any, session: Session, watches: dict[str, Watch]) -> None:
        self._document, self._session, self._watches = document, session, watches
        self._key = document.RuntimeUID
        self._functions: set[str] = set()
        self._due = False
        self._shown = ""
        watches[self._key] = self
        # A formula that is deleted makes no call.
        later(lambda: document.addModifyListener(self))

    def called(self, function: str, said: bool) -> None:
        if said:
            self._functions.add(function)
        self.modified(None)

    def modified(self, event: Any) -> None:
        if self._functions and not self._due:
            self._due = True
            later(self._refresh)

    def disposing(self, event: Any) -> None:
        self._functions.clear()
        self._watches.pop(self._key, None)

    def _refresh(self) -> None:
        try:
            words = self._session.status(self._document, sorted(self._functions)) if self._functions else ""
        finally:
            self._due = False
        # A bar that the user has closed stays closed until it has something else to say.
        if words != self._shown:
            show(self._document, "xlrisk-cells", words, WARNING)
            self._shown = words
        if not words:
            self._functions.clear()
