"""Work for Calc's main thread, which alone may touch its windows, for when that thread is idle."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

import uno
import unohelper
from com.sun.star.awt import XCallback


def service(name: str) -> Any:
    context = uno.getComponentContext()
    return context.ServiceManager.createInstanceWithContext(f"com.sun.star.{name}", context)


class _Callback(unohelper.Base, XCallback):  # type: ignore[misc]
    def __init__(self, work: Callable[[], Any]) -> None:
        self._work = work
        self.outcome: Future[Any] = Future()

    def notify(self, data: Any) -> None:
        try:
            self.outcome.set_result(self._work())
        except Exception as error:
            self.outcome.set_exception(error)


def later(work: Callable[[], Any]) -> Future[Any]:
    callback = _Callback(work)
    service("awt.AsyncCallback").addCallback(callback, None)
    return callback.outcome
