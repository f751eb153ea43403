"""Calc's menu. xlrisk's own Python decides what a button does, and asks here for one step after another."""

from __future__ import annotations

import contextlib
import functools
import json
import re
import threading
import time
from pathlib import Path
from typing import Any

import uno
from com.sun.star.beans import PropertyValue

from ...udfs.link import Link
from . import bars
from .main_thread import later, service
from .session import Session

_BOXES = {"say": "INFOBOX", "warn": "WARNINGBOX", "refuse": "ERRORBOX", "confirm": "QUERYBOX"}
_FILTERS = {
    ".xlsx": "Calc MS Excel 2007 XML",
    ".xlsm": "Calc MS Excel 2007 VBA XML",
    ".ods": "calc8",
}
_OK, _YES_OR_NO, _NO_BY_DEFAULT, _YES = 1, 3, 0x50000, 2
_INPUT_BOX = "vnd.sun.star.script:xlrisk.Asking.Asked?language=Basic&location=application"
_AT_WORK: list[Any] = []


def _properties(**values: Any) -> tuple[Any, ...]:
    return tuple(PropertyValue(Name=name, Value=value) for name, value in values.items())


class Press:
    """Waits for Python in a thread of its own, so that Calc stays usable."""

    def __init__(self, button: str, link: Link, session: Session) -> None:
        self._button, self._link, self._session = button, link, session
        self._desktop = service("frame.Desktop")
        self._document = self._desktop.CurrentComponent
        self._name = self._folder = ""
        if hasattr(self._document, "Sheets"):
            address = self._document.URL
            path = Path(uno.fileUrlToSystemPath(address)) if address.startswith("file:") else None
            self._name = path.name if path else self._document.Title.replace("/", " ")
            # Calc cannot write the one, and would cut a copy of the other at row 65,536.
            self._name = re.sub(r"(?i)\.xlsb?$", ".xlsx", self._name)
            self._folder = str(path.parent) if path else ""

    def start(self) -> None:
        threading.Thread(target=self._follow, daemon=True).start()

    def _follow(self) -> None:
        ticket, trouble = self._link.ask("press", [self._button, self._name, self._folder])
        reply = failure = ""
        while not trouble:
            step, trouble = self._link.ask("advance", [ticket, reply, failure])
            reply = failure = ""
            if trouble:
                later(functools.partial(self._do, "status", "", ""))
            elif step[0] == "done":
                return
            elif step[0] == "wait":
                time.sleep(0.2)
            else:
                try:
                    reply = later(functools.partial(self._do, *step)).result() or ""
                except Exception as error:  # UNO's exceptions have no narrower base
                    failure = str(error) or type(error).__name__
        later(functools.partial(self._do, "refuse", " ".join(trouble), ""))

    def _do(self, verb: str, subject: str, detail: str) -> Any:
        if verb in _BOXES:
            return self._box(verb, subject)
        return getattr(self, f"_{verb}")(subject, detail)

    def _box(self, verb: str, words: str) -> str:
        window = self._desktop.CurrentFrame.ContainerWindow
        kind = uno.Enum("com.sun.star.awt.MessageBoxType", _BOXES[verb])
        buttons = _YES_OR_NO | _NO_BY_DEFAULT if verb == "confirm" else _OK
        box = window.Toolkit.createMessageBox(window, kind, buttons, "xlrisk", words)
        try:
            return "yes" if box.execute() == _YES else ""
        finally:
            box.dispose()

    def _ask(self, question: str, usual: str) -> str:
        scripts = service("script.provider.MasterScriptProviderFactory").createScriptProvider("")
        return scripts.getScript(_INPUT_BOX).invoke((question, usual), (), ())[0]

    def _copy(self, path: str, _: str) -> None:
        if any(each.Name in ("EncryptionData", "Password") and each.Value for each in self._document.Args):
            raise OSError(
                "The workbook has a password, and the proposal would carry a copy without one. Save it "
                "without the password."
            )
        # A menu opens while a cell is being typed in, and that must count too.
        service("frame.DispatchHelper").executeDispatch(
            self._document.CurrentController.Frame, ".uno:AcceptFormula", "", 0, ()
        )
        self._document.calculate()
        copy = Path(path)
        self._document.storeToURL(copy.as_uri(), _properties(FilterName=_FILTERS[copy.suffix.lower()]))

    def _recalculate(self, *_: str) -> None:
        self._document.calculateAll()

    def _notes(self, *_: str) -> str:
        return json.dumps(self._session.notes(self._document))

    def _status(self, words: str, _: str) -> None:
        # One job runs at a time, so one document has this bar. It may have been closed since.
        with contextlib.suppress(Exception):
            bars.show(_AT_WORK.pop(), "xlrisk-work", "", bars.INFORMATION)
        if words:
            bars.show(self._document, "xlrisk-work", words, bars.INFORMATION)
            _AT_WORK.append(self._document)

    def _select(self, name: str, cell: str) -> None:
        view, sheet = self._document.CurrentController, self._document.Sheets.getByName(name)
        view.Frame.ContainerWindow.toFront()
        view.setActiveSheet(sheet)
        if cell:
            view.select(sheet.getCellRangeByName(cell))

    def _new(self, path: str, _: str) -> None:
        self._load(path, AsTemplate=True)

    def _open(self, path: str, _: str) -> None:
        self._load(path)

    def _load(self, path: str, **how: Any) -> None:
        if not self._desktop.loadComponentFromURL(Path(path).as_uri(), "_blank", 0, _properties(**how)):
            raise OSError("Calc did not open it.")

    def _view(self, path: str, _: str) -> None:
        service("system.SystemShellExecute").execute(Path(path).as_uri(), "", 0)
