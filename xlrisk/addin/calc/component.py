"""The UNO objects: the add-in whose methods are the functions, and the job that relinks an opened file."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

import unohelper
from com.sun.star.lang import XServiceName
from com.sun.star.task import XJob
from com.sun.star.uno import RuntimeException
from org.xlrisk import XFunctions

from .book import Book
from .formulas import SERVICE
from .link import Link
from .session import Session

_SETTINGS = json.loads(Path(__file__).with_name("settings.json").read_text("utf-8"))
_SESSION = Session(Link(_SETTINGS["command"]), _SETTINGS["functions"])


class Functions(unohelper.Base, XFunctions, XServiceName):  # type: ignore[misc]
    def __init__(self, context: Any) -> None:
        pass

    def getServiceName(self) -> str:
        return SERVICE


def _method(function: str) -> Any:
    def method(self: Functions, document: Any, *arguments: Any) -> Any:
        rows = _SESSION.call(document, function, arguments)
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


g_ImplementationHelper = unohelper.ImplementationHelper()
g_ImplementationHelper.addImplementation(Functions, SERVICE, (SERVICE,))
g_ImplementationHelper.addImplementation(Relink, "org.xlrisk.Relink", ("org.xlrisk.Relink",))
