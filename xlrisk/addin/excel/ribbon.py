"""What the add-in's VBA calls for its ribbon and its status bar. Only xlwings' server can import this."""

import json
from collections.abc import Callable
from typing import Any

from xlwings.udfs import xlarg, xlfunc, xlret

from xlrisk.udfs import notebook
from xlrisk.udfs.wings import Cells


def _for_vba(function: Callable[..., Any]) -> Callable[..., Any]:
    """Values pass as they are. xlwings would read the annotations as its own converters."""
    names, function.__annotations__ = [name for name in function.__annotations__ if name != "return"], {}
    for name in names:
        xlarg(name, Cells)(function)
    return xlfunc(xlret(Cells)(function))


@_for_vba
def status(book: Any) -> str:
    return notebook.status(book)


@_for_vba
def notes(book: Any) -> str:
    return json.dumps(list(notebook.notes(book)))


@_for_vba
def press(button: str, name: str, folder: str) -> str:
    # The status bar comes with the first cell, and must not wait for all that the buttons need.
    from xlrisk.addin.buttons.presses import PRESSES

    return PRESSES.press(button, name, folder)


@_for_vba
def advance(ticket: str, reply: str, failure: str) -> list[list[str]]:
    from xlrisk.addin.buttons.presses import PRESSES

    return [list(PRESSES.advance(ticket, reply, failure))]
