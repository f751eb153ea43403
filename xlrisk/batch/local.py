"""Warm worker processes that can each be killed alone. The batch, the service and Dask's tasks all use them.

The standard pools will not do: `concurrent.futures` cannot stop one job and loses every job with one worker,
and `multiprocessing` may not start a process from inside a Dask worker.
"""

import contextlib
import math
import os
import pickle
import queue
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from typing import Any, NamedTuple, Protocol, Self

import psutil

from xlrisk.batch.limits import Limits, RunError
from xlrisk.batch.worker import Yielded, kill_descendants, send
from xlrisk.pipeline import Format, Job, Result, Status, Task, refusal
from xlrisk.wording import amount

_START = "import sys; sys.path[:] = sys.argv[1:]; from xlrisk.batch.worker import work; work()"
# The workers fill the cores between them, and a sum made by one thread is the same on every run.
_ONE_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1"
)
_START_SECONDS = 300
_WATCH_SECONDS = 0.1
_ABANDONED_SECONDS = 1  # about what replacing a worker costs, so a job that is nearly done may finish
_JOBS_IN_A_LIFE = 500  # a house's own typeface leaves about half a megabyte behind each time


class Workers(Protocol):
    """Somewhere to run jobs. `run` waits for its result, and `width` threads calling it keep it busy."""

    width: int

    def run(self, task: Task, job: Job) -> Result: ...

    def close(self) -> None: ...


def cores() -> int:
    """How many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Steps(NamedTuple):
    """What a task yielded before it ended or was stopped."""

    done: list[Any]
    fault: str = ""
    """Why the next step cannot be done, if it passed a limit or kept crashing."""


class _Lost(Exception):
    """The worker ended without an answer."""


class _OverLimit(Exception):
    """The job has had all the time or memory that it may."""


class _Worker:
    """One process, seen from its parent."""

    def __init__(self, formats: Sequence[Format]) -> None:
        # A killed process tidies nothing, so its temporary files go where the parent can remove them.
        self._scratch = tempfile.TemporaryDirectory(prefix="xlrisk-", ignore_cleanup_errors=True)
        # -P keeps the current folder, which may be full of other people's files, off the import path.
        self.process = psutil.Popen(
            [sys.executable, "-P", "-c", _START, *sys.path],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | _ONE_THREAD,
            start_new_session=True,  # Ctrl+C is for the parent, which then ends its workers
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        self._replies: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self.ready = False
        self.jobs = 0
        threading.Thread(target=self._listen, daemon=True).start()
        self._send((formats, self._scratch.name))

    def run(
        self, task: Callable[..., Any], job: Any, limits: Limits, abandoned: threading.Event, steps: list[Any]
    ) -> Any:
        """The task's result. What it yields on the way is added to `steps`."""
        if not self.ready:
            try:
                self.ready = bool(self._receive(Limits(_START_SECONDS, math.inf), threading.Event()))
            except _OverLimit:
                raise _Lost from None
        self.jobs += isinstance(job, Job)
        self._send((task, job, limits.seconds))
        while isinstance(reply := self._receive(limits, abandoned), Yielded):
            steps.append(reply.value)
        return reply

    def memory(self) -> int:
        """Bytes in use. On Windows a virtual environment's Python only launches the real one."""
        with contextlib.suppress(psutil.Error, OSError):
            family = [self.process, *(self.process.children() if os.name == "nt" else ())]
            return sum(process.memory_info().rss for process in family)
        return 0

    def kill(self) -> None:
        kill_descendants(self.process)
        with contextlib.suppress(psutil.Error, OSError):
            self.process.kill()
        self.process.wait()
        with contextlib.suppress(OSError):
            self.process.stdin.close()
        self._scratch.cleanup()

    def _send(self, message: object) -> None:
        # A dead worker is noticed when its reply is awaited.
        with contextlib.suppress(OSError, ValueError):
            send(self.process.stdin, message)

    def _listen(self) -> None:
        with self.process.stdout as pipe, contextlib.suppress(Exception):
            while True:
                self._replies.put(pickle.load(pipe))
        self._replies.put(None)

    def _receive(self, limits: Limits, abandoned: threading.Event) -> Any:
        # Time is counted in short waits, so that a laptop's sleep is not held against the job.
        waited = 0.0
        while waited < limits.seconds:
            began = time.monotonic()
            with contextlib.suppress(queue.Empty):
                reply = self._replies.get(timeout=min(_WATCH_SECONDS, limits.seconds))
                if reply is None:
                    raise _Lost
                return reply
            if abandoned.is_set() and waited >= _ABANDONED_SECONDS:
                raise CancelledError
            if self.memory() > limits.gigabytes * 1e9:
                raise _OverLimit(
                    f"Stopped at the memory limit of {amount(limits.gigabytes)} GB. "
                    f"Use fewer rows or parties, or raise {limits.called('memory-limit')}."
                )
            waited += min(time.monotonic() - began, 1)
        raise _OverLimit(
            f"Stopped at the time limit of {amount(limits.seconds)} s. "
            f"Use fewer rows or parties, or raise {limits.called('time-limit')}."
        )


class LocalWorkers:
    """Up to `size` workers, each started when it is first needed and warmed up for `formats`."""

    def __init__(self, size: int, limits: Limits, formats: Sequence[Format] = ()) -> None:
        self.width = size + 1  # one result is being written while every worker has its next job
        self._size, self._limits, self._formats = size, limits, tuple(formats)
        self._idle: list[_Worker] = []
        self._living: set[_Worker] = set()
        self._closed = False
        self._lock = threading.Lock()
        # One thread a worker gives jobs their turns in order. The threads last as long as the workers, which
        # matters because Linux ends a worker with the thread that started it.
        self._threads = ThreadPoolExecutor(size, "xlrisk-workers")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def warm(self) -> None:
        """Start every worker now, ahead of the first job."""
        self._threads.submit(lambda: self._idle.extend([self._take() for _ in range(self._size)])).result()

    def run(self, task: Task, job: Job) -> Result:
        """A job that hangs, swells or crashes costs only its own worker, which is replaced."""
        return self.submit(task, job, threading.Event()).result()

    def submit(self, task: Task, job: Job, abandoned: threading.Event) -> Future[Result]:
        """As `run`, without waiting. To drop the job, cancel the future and set `abandoned`."""
        with self._lock:
            self._ensure_open()
            return self._threads.submit(self._run, task, job, abandoned)

    def submit_steps(
        self, task: Callable[[Any], Iterator[Any]], job: Any, abandoned: threading.Event
    ) -> Future[Steps]:
        """For a generator, which must begin no step after its first few seconds. Each step has the limits.

        The steps before one that fails are kept, so the caller can send the rest again.
        """
        with self._lock:
            self._ensure_open()
            return self._threads.submit(self._run_steps, task, job, abandoned)

    def close(self) -> None:
        """Kill every worker. A job that is under way or waiting raises `RunError` in its caller."""
        with self._lock:
            self._closed = True
            living = list(self._living)
        for worker in living:
            worker.kill()
        self._threads.shutdown()

    def _run(self, task: Task, job: Job, abandoned: threading.Event) -> Result:
        try:
            return self._attempt(task, job, abandoned, [])
        except _OverLimit as error:
            return refusal(job.name, str(error))
        except _Lost:
            reason = (
                "The process working on it crashed twice. Open it in a spreadsheet and save it again as "
                ".xlsx; if the machine is short of memory, use fewer --jobs."
            )
            return refusal(job.name, reason, Status.FAILED)

    def _run_steps(self, task: Callable[..., Any], job: Any, abandoned: threading.Event) -> Steps:
        done: list[Any] = []
        try:
            self._attempt(task, job, abandoned, done)
        except _OverLimit as error:
            return Steps(done, str(error))
        except _Lost:
            if not done:
                return Steps(done, "The process working on it crashed twice. Use fewer rows or parties.")
        return Steps(done)

    def _attempt(
        self, task: Callable[..., Any], job: Any, abandoned: threading.Event, steps: list[Any]
    ) -> Any:
        # The first loss may have been none of the job's doing, so a new worker tries it once more.
        for fresh in (False, True):
            worker = self._take(fresh)
            try:
                result = worker.run(task, job, self._limits, abandoned, steps)
            except (_OverLimit, CancelledError):
                self._discard(worker)
                raise
            except _Lost:
                self._discard(worker)
                if steps:
                    break
                continue
            # Memory that an allocator holds on to must not count against the next workbook.
            if worker.jobs >= _JOBS_IN_A_LIFE or worker.memory() > self._limits.gigabytes * 1e9 / 2:
                self._discard(worker)
            else:
                self._idle.append(worker)
            return result
        self._ensure_open()
        if not worker.ready:
            raise RunError(
                "The worker processes do not start. Run 'xlrisk doctor' to check the installation."
            )
        raise _Lost

    def _take(self, fresh: bool = False) -> _Worker:
        with self._lock:
            self._ensure_open()
            if self._idle and not fresh:
                return self._idle.pop()
            try:
                worker = _Worker(self._formats)
            except OSError as error:
                raise RunError(f"A worker process could not start: {error}. Use fewer --jobs.") from None
            self._living.add(worker)
            return worker

    def _discard(self, worker: _Worker) -> None:
        worker.kill()
        with self._lock:
            self._living.discard(worker)

    def _ensure_open(self) -> None:
        if self._closed:
            raise RunError("xlrisk was stopped before this was solved. Send it again.")
