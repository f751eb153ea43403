"""The inside of a worker process: jobs come in on one pipe, and results go out on another."""

import contextlib
import ctypes
import faulthandler
import gc
import os
import pickle
import queue
import signal
import sys
import tempfile
import threading
from collections.abc import Callable, Generator
from typing import IO, Any, NamedTuple, NoReturn

import psutil

from xlrisk import pipeline

_PR_SET_PDEATHSIG = 1
_GRACE_SECONDS = 10


class Yielded(NamedTuple):
    """One thing that a task yielded. It is sent at once, so that it outlives a later step's crash."""

    value: Any


def work() -> NoReturn:
    """Warm up as the first message asks, say so, and then answer each job in turn."""
    if sys.platform == "linux":
        # The kernel ends a worker with its parent even where compiled code keeps `_listen` from running.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    incoming, outgoing = _private_pipes()
    messages: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(incoming, messages), daemon=True).start()
    formats, tempfile.tempdir = messages.get()
    # A broken installation fails again in the first job, where the user is told of it.
    with contextlib.suppress(Exception):
        pipeline.warm_up(formats)
    # The libraries stay for good, so no later collection need look through them.
    gc.freeze()
    send(outgoing, "ready")
    while True:
        send(outgoing, _answer(outgoing, *messages.get()))


def send(pipe: IO[bytes], message: object) -> None:
    pickle.dump(message, pipe)
    pipe.flush()


def kill_descendants(process: psutil.Process) -> None:
    """End the browser that a worker may have started for printing."""
    with contextlib.suppress(psutil.Error, OSError):
        for child in process.children(recursive=True):
            with contextlib.suppress(psutil.Error, OSError):
                child.kill()


def _answer(outgoing: IO[bytes], task: Callable[[Any], Any], job: Any, seconds: float) -> Any:
    # The parent keeps the time. This timer needs no interpreter, and ends a stuck worker that has lost it.
    faulthandler.dump_traceback_later(seconds + _GRACE_SECONDS, exit=True)
    try:
        result = task(job)
        if not isinstance(result, Generator):
            return result
        for value in result:
            send(outgoing, Yielded(value))
        return "done"
    finally:
        faulthandler.cancel_dump_traceback_later()


def _private_pipes() -> tuple[IO[bytes], IO[bytes]]:
    """Take over standard input and output, so that no library or browser can read or spoil a message."""
    pipes = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nothing = os.open(os.devnull, os.O_RDWR)
    os.dup2(nothing, 0)
    os.dup2(nothing, 1)
    return pipes


def _listen(incoming: IO[bytes], messages: "queue.SimpleQueue[Any]") -> None:
    """The pipe closes when the parent ends, however it ends. The worker then ends too, even in mid-job."""
    try:
        while True:
            messages.put(pickle.load(incoming))
    finally:
        kill_descendants(psutil.Process())
        os._exit(0)
