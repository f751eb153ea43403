"""The access log: who solved what and when, as a line of JSON for each request. It never holds contents."""

import json
import sys
import time
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from starlette.requests import Request
from starlette.types import Scope

from xlrisk.batch.limits import RunError

_LONGEST_TEXT = 255


class Visit:
    """One request, of which the guard and the route each note what they know."""

    def __init__(self, scope: Scope) -> None:
        self._began = time.monotonic()
        self._facts: dict[str, Any] = {
            "time": datetime.now(UTC).isoformat(timespec="seconds"),
            "person": None,
            "address": (scope.get("client") or [None])[0],
        }
        self.note(request=f"{scope['method']} {scope['path']}")
        scope["xlrisk.visit"] = self

    def note(self, **facts: Any) -> None:
        self._facts |= {key: it[:_LONGEST_TEXT] if isinstance(it, str) else it for key, it in facts.items()}

    def write(self, log: Path, status: int) -> None:
        self.note(status=status, seconds=round(time.monotonic() - self._began, 3))
        try:
            append(log, json.dumps(self._facts) + "\n")
        except RunError as error:
            print(error, json.dumps(self._facts), file=sys.stderr, flush=True)


def note(request: Request, **facts: Any) -> None:
    request.scope["xlrisk.visit"].note(**facts)


def append(log: Path, text: str) -> None:
    """The file is opened each time, so it can be moved away and started afresh while the service runs."""
    try:
        with log.open("a", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        raise RunError(
            f"Cannot write the access log {log} ({error.strerror}). Check the folder, and that you may."
        ) from None
