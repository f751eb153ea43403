"""The process that calculates a spreadsheet's calls: the far end of `link.py`."""

import faulthandler
import json
import os
import pickle
from collections.abc import Callable, Sequence
from typing import Any

from xlrisk import udfs
from xlrisk.udfs import messages
from xlrisk.udfs.answers import answer

_GRACE_SECONDS = 10
_WORDINGS: dict[str, Callable[[Sequence[messages.Note]], Any]] = {
    "XLRISK_ERRORS": messages.listing,
    "XLRISK_WHY": messages.reasons,
    "status": messages.status,
}


def serve(respond: Callable[[str, Sequence[Any]], tuple[Any, list[str]]]) -> None:
    """Say that all is ready, and then answer each request until the spreadsheet closes the pipe."""
    requests, replies = os.fdopen(0, "rb"), os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # whatever a library prints must not pass for a reply
    print("ready", file=replies, flush=True)
    while requests.peek(1):
        seconds, function, arguments = pickle.load(requests)
        # The spreadsheet keeps the time. This ends a stuck worker whose spreadsheet has been killed.
        faulthandler.dump_traceback_later(seconds + _GRACE_SECONDS, exit=True, file=2)
        reply = respond(function, arguments)
        faulthandler.cancel_dump_traceback_later()
        print(json.dumps(reply), file=replies, flush=True)


def _call(name: str, *arguments: Any) -> Any:
    if name in _WORDINGS:
        return _WORDINGS[name]([messages.Note(*note) for note in arguments])
    return getattr(udfs, name.upper())(*arguments)


if __name__ == "__main__":
    serve(lambda function, arguments: answer(_call, [function, *arguments]))
