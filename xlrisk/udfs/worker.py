"""The process that LibreOffice Calc sends its calls to: a line of JSON in, a line of JSON out."""

import json
import sys
from collections.abc import Iterable
from typing import Any, TextIO

from xlrisk import udfs
from xlrisk.udfs import messages
from xlrisk.udfs.answers import answer


def _call(name: str, *arguments: Any) -> Any:
    if name.startswith("XLRISK_"):
        notes = [messages.Note(*note) for note in arguments]
        return messages.listing(notes) if name == "XLRISK_ERRORS" else messages.reasons(notes)
    return getattr(udfs, name.upper())(*arguments)


def serve(requests: Iterable[str], replies: TextIO) -> None:
    """Answer `[function, argument, ...]` with `[rows or null, messages]`, until Calc closes the pipe."""
    for line in requests:
        print(json.dumps(answer(_call, json.loads(line))), file=replies, flush=True)


if __name__ == "__main__":
    # Whatever a library prints must not pass for a reply.
    pipe, sys.stdout = sys.stdout, sys.stderr
    serve(sys.stdin, pipe)
