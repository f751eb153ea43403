"""The UNO objects: the add-in whose methods are the functions, the menu, and the job that relinks a file."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

import unohelper
from com.sun.star.lang import XServiceName
from com.sun.star.task import XJob, XJobExecutor
from com.sun.star.uno import RuntimeException
from org.xlrisk import XFunctions

from ...udfs.link import CellLink, Link
from .bars import Watch
from .book import Book
from .formulas import SERVICE
from .menu import Press
from .session import Session

_SETTINGS = json.loads(Path(__file__).with_name("settings.json").read_text("utf-8"))
_SESSION = Session(CellLink(_SETTINGS["command"]), _SETTINGS["functions"])
_BUTTONS = Link(_SETTINGS["buttons"])
_WATCHES: dict[str, Watch] = {}


class Functions(unohelper.Base, XFunctions, XServiceName):  # type: ignore[misc]
    def __init__(self, context: Any) -> None:
        pass

    def getServiceName(self) -> str:
        return SERVICE


def _method(function: str) -> Any:
    def method(self: Functions, document: Any, *arguments: Any) -> Any:
        rows, messages = _SESSION.call(document, function, arguments)
        # A macro's call comes with a document that has no such number.
        if (messages or _WATCHES) and (key := getattr(document, "RuntimeUID", None)):
            if messages and key not in _WATCHES:
                Watch(document, _SESSION, _WATCHES)
            if key in _WATCHES:
                _WATCHES[key].called(function, bool(messages))
        if rows is None:
            # Calc shows #VALUE! and drops the message.
            raise RuntimeException(function, self)
        if function in _SETTINGS["texts"]:
            return rows[0][0]
        return tuple(tuple(float(cell) if isinstance(cell, bool) else cell for cell in row) for row in rows)

    return method


for _function in _SETTINGS["functions"]:
    setattr(Functions, _function, _method(_function))


class Relink(unohelper.Base, XJob):  # type: ignore[misc]
    def __init__(self, context: Any) -> None:
        pass

    def execute(self, arguments: Any) -> None:
        Book(arguments[0].Value).relink(frozenset(_SETTINGS["functions"]))


class Menu(unohelper.Base, XJobExecutor):  # type: ignore[misc]
    def __init__(self, context: Any) -> None:
        pass

    def trigger(self, button: str) -> None:
        Press(button, _BUTTONS, _SESSION).start()


g_ImplementationHelper = unohelper.ImplementationHelper()
g_ImplementationHelper.addImplementation(Functions, SERVICE, (SERVICE,))
g_ImplementationHelper.addImplementation(Relink, "org.xlrisk.Relink", ("org.xlrisk.Relink",))
g_ImplementationHelper.addImplementation(Menu, "org.xlrisk.Menu", ("org.xlrisk.Menu",))
