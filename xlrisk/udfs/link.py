"""The pipe from a spreadsheet to a worker in xlrisk's own Python, which can be stopped in mid-calculation.

LibreOffice's own Python runs this file too, so it needs only the standard library of Python 3.8.
"""

from __future__ import annotations

import contextlib
import hashlib
import json
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from pathlib import Path
from typing import IO, Any

from . import preferences

ISOLATION = ("-E", "-P")
"""No PYTHONPATH, and no current folder on the path: a workbook's folder must not supply a module."""

_CURE = "Run xlrisk doctor in a terminal."
_PATIENCE_SECONDS = 120  # for a worker to start, or to do what is always quick
_PAUSE_SECONDS = 2  # after which a call belongs to another recalculation
_PICKLE = 4  # which every Python here can read


def worker_command(module: str = "xlrisk.udfs.worker") -> list[str]:
    return [sys.executable, *ISOLATION, "-m", module]


def own_environment() -> dict[str, str]:
    """This process's environment, without what points a Python at LibreOffice's modules and libraries."""
    foreign = ("PYTHON", "LD_LIBRARY_PATH", "DYLD_")
    return {name: value for name, value in os.environ.items() if not name.upper().startswith(foreign)}


class Link:
    """Requests go as pickles, which are quick for long ranges. Replies are JSON, which needs no xlrisk."""

    def __init__(self, command: Sequence[str]) -> None:
        self._command = command
        self._lock = threading.Lock()
        self._replies: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._ready = False
        self.process: subprocess.Popen[bytes] | None = None

    def ask(self, function: str, arguments: Sequence[Any]) -> tuple[Any, list[str]]:
        """The result, or None for a refusal, and the messages. A worker that has died is started again."""
        try:
            return self._exchange(function, arguments, _PATIENCE_SECONDS)
        except TimeoutError:
            return None, [f"Python did not answer in {_PATIENCE_SECONDS} seconds. {_CURE}"]

    def start(self) -> None:
        """Start the worker ahead of the first call, and do not wait for it."""
        if self.process is None:
            self.process = subprocess.Popen(
                self._command,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                cwd=Path(self._command[0]).parent,
                env=own_environment(),
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
            self._replies, self._ready = queue.SimpleQueue(), False
            threading.Thread(target=_listen, args=(self.process.stdout, self._replies), daemon=True).start()

    def close(self) -> None:
        process, self.process = self.process, None
        if process and process.stdin:
            with contextlib.suppress(OSError), process.stdin:
                process.kill()
            process.wait()

    def _exchange(self, function: str, arguments: Sequence[Any], seconds: float) -> tuple[Any, list[str]]:
        try:
            request = pickle.dumps((seconds, function, tuple(arguments)), _PICKLE)
        except Exception:  # a macro can hand over any object, and each fails in its own way
            return None, ["An argument is an object. Give numbers, text or cells."]
        with self._lock:
            for _ in range(2):
                try:
                    self.start()
                except OSError as error:
                    return None, [f"Python could not be started ({error}). {_CURE}"]
                assert self.process and self.process.stdin
                try:
                    # Starting is not counted against the call.
                    self._ready = self._ready or bool(self._reply(_PATIENCE_SECONDS))
                    self.process.stdin.write(request)
                    self.process.stdin.flush()
                    result, messages = json.loads(self._reply(seconds))
                except (OSError, ValueError) as error:
                    self.close()
                    if isinstance(error, TimeoutError):
                        raise
                else:
                    return result, messages
        return None, [f"Python stopped twice during this calculation. Try a smaller problem. {_CURE}"]

    def _reply(self, seconds: float) -> bytes:
        # Time is counted in short waits, so that a laptop's sleep is not held against the call.
        while seconds > 0:
            with contextlib.suppress(queue.Empty):
                if line := self._replies.get(timeout=min(seconds, 0.5)):
                    return line
                raise BrokenPipeError
            seconds -= 0.5
        raise TimeoutError


def _listen(pipe: IO[bytes], replies: queue.SimpleQueue[bytes]) -> None:
    with contextlib.suppress(OSError), pipe:
        for line in pipe:
            replies.put(line)
    replies.put(b"")


class CellLink(Link):
    """Holds each call to the user's time limit, and a sheet full of slow formulas to a few times that."""

    def __init__(self, command: Sequence[str]) -> None:
        super().__init__(command)
        self._limit = preferences.CELL_SECONDS, ""
        self._limit_read: int | None = None
        self._stopped: dict[bytes, str] = {}
        """The message of each call that was stopped. Until the limit is set again, it is not tried again."""
        self._overruns: list[str] = []
        """The functions that passed the limit in the recalculation under way."""
        self._last_answer = 0.0

    def ask(self, function: str, arguments: Sequence[Any]) -> tuple[Any, list[str]]:
        if (changed := preferences.last_change()) != self._limit_read:
            self._limit, self._limit_read = preferences.cell_limit(), changed
            self._stopped.clear()
            self._overruns.clear()
        if time.monotonic() - self._last_answer > _PAUSE_SECONDS:
            self._overruns.clear()
        try:
            return self._within_limit(function, arguments)
        finally:
            self._last_answer = time.monotonic()

    def _within_limit(self, function: str, arguments: Sequence[Any]) -> tuple[Any, list[str]]:
        seconds, trouble = self._limit
        if self._stopped and (said := self._stopped.get(_digest(function, arguments))):
            return None, [said]
        if self._overruns.count(function) >= 2:
            said = f"Not calculated, because two other calls of {function} passed"
        else:
            try:
                return self._exchange(function, arguments, seconds)
            except TimeoutError:
                self._overruns.append(function)
                said = "Stopped at"
        said = (
            f"{said} the time limit of {seconds:g} s for a cell. Use fewer rows or parties, or choose Time "
            f"limit under xlrisk in the ribbon or menu. {trouble}"
        ).strip()
        self._stopped[_digest(function, arguments)] = said
        return None, [said]


def _digest(function: str, arguments: Sequence[Any]) -> bytes:
    return hashlib.sha256(ascii((function, *arguments)).encode()).digest()
