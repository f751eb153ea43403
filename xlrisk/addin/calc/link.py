"""The pipe to the worker that runs the functions in xlrisk's own Python."""

from __future__ import annotations

import contextlib
import json
import os
import subprocess
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any

_CURE = "Run xlrisk doctor in a terminal."


def own_environment() -> dict[str, str]:
    """This process's environment, without what points a Python at LibreOffice's modules and libraries."""
    foreign = ("PYTHON", "LD_LIBRARY_PATH", "DYLD_")
    return {name: value for name, value in os.environ.items() if not name.upper().startswith(foreign)}


class Link:
    def __init__(self, command: Sequence[str]) -> None:
        self._command = command
        self._lock = threading.Lock()
        self.process: subprocess.Popen[bytes] | None = None

    def ask(self, function: str, arguments: Sequence[Any]) -> tuple[Any, list[str]]:
        """The rows, or None for a refusal, and the messages. A worker that has died is started again."""
        request = json.dumps([function, *arguments]).encode() + b"\n"
        with self._lock:
            for _ in range(2):
                try:
                    process = self.process = self.process or self._start()
                except OSError as error:
                    return None, [f"Python could not be started ({error}). {_CURE}"]
                assert process.stdin and process.stdout
                try:
                    process.stdin.write(request)
                    process.stdin.flush()
                    rows, messages = json.loads(process.stdout.readline())
                except (OSError, ValueError):
                    self.close()
                else:
                    return rows, messages
        return None, [f"Python stopped twice during this calculation. Try a smaller problem. {_CURE}"]

    def _start(self) -> subprocess.Popen[bytes]:
        return subprocess.Popen(
            self._command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            cwd=Path(self._command[0]).parent,
            env=own_environment(),
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )

    def close(self) -> None:
        process, self.process = self.process, None
        if process:
            with contextlib.suppress(OSError), process:
                process.kill()
