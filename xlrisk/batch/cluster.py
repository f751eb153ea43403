"""The same jobs on Dask distributed. Every byte travels with its job, so no disk need be shared."""

import functools
import logging
import tempfile
import threading
import time
import uuid
from collections.abc import Mapping
from concurrent.futures import CancelledError
from dataclasses import replace
from pathlib import Path

import dask
from distributed import Client, KilledWorker

import xlrisk
from xlrisk.batch.limits import Limits, RunError
from xlrisk.batch.local import LocalWorkers
from xlrisk.batch.records import program_digest
from xlrisk.pipeline import Format, Job, Result, Status, Task, refusal
from xlrisk.report.house import House

CONNECT_SECONDS = 15
PATIENCE_SECONDS = 120.0
"""How long a run waits for a cluster that has no workers."""
_LEAST_WIDTH = 16  # leaves jobs waiting for workers that join later
_RESUME = "Run the same command again to go on from here."

_this_thread = threading.local()


class Cluster:
    """A connection to a scheduler. `width` is the most jobs to have on it at once."""

    def __init__(self, address: str, limits: Limits, width: int | None = None) -> None:
        self._address, self._limits = address, limits
        # A job is large by design, and Dask's advice on that means nothing to an underwriter.
        dask.config.set({"distributed.admin.large-graph-warning-threshold": "2GB"})
        logging.getLogger("distributed.client").setLevel(
            logging.CRITICAL
        )  # it logs a lost connection as a traceback
        try:
            self._client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False, name="xlrisk")
        except (OSError, ValueError):
            raise RunError(
                f"No Dask scheduler answers at {address}. Give the address that 'dask scheduler' printed, "
                "such as tcp://10.0.0.5:8786."
            ) from None
        self.width = width or max(_LEAST_WIDTH, 2 * sum(self._client.nthreads().values()))
        self._templates = functools.cache(_packed)

    def run(self, task: Task, job: Job) -> Result:
        try:
            return self._run(task, job)
        except KilledWorker:
            reason = "Every Dask worker that took it up was lost. See the workers' logs."
            return refusal(job.name, reason, Status.FAILED)
        except RunError:
            raise
        except (CancelledError, OSError):
            raise RunError(
                f"The connection to the scheduler at {self._address} was lost. {_RESUME}"
            ) from None
        except ImportError as error:
            raise RunError(f"{error}. Install xlrisk on the scheduler and on every worker.") from None
        except Exception as error:
            raise RunError(
                f"The cluster at {self._address} failed ({type(error).__name__}: {error}). {_RESUME}"
            ) from None

    def close(self) -> None:
        self._client.close(timeout=CONNECT_SECONDS)

    def _run(self, task: Task, job: Job) -> Result:
        templates = self._templates(job.options.templates) if job.options.templates else None
        # A path of this machine may not even be unpickled on another kind of system.
        job = replace(job, options=replace(job.options, templates=None))
        work = functools.partial(run_there, _version(), task, job, templates, self._limits)
        future = self._client.submit(work, key=f"xlrisk-{uuid.uuid4().hex}")
        staffed = time.monotonic()
        while True:
            try:
                return future.result(timeout=min(5, PATIENCE_SECONDS))
            except TimeoutError:
                if self._client.nthreads():
                    staffed = time.monotonic()
                elif time.monotonic() - staffed > PATIENCE_SECONDS:
                    raise RunError(
                        f"The cluster at {self._address} has no workers. Start some with 'dask worker'. "
                        f"{_RESUME}"
                    ) from None


def _version() -> str:
    return f"{xlrisk.__version__} (code {program_digest()[:12]})"


def run_there(
    version: str, task: Task, job: Job, templates: Mapping[str, bytes] | None, limits: Limits
) -> Result:
    """A Dask task. Dask cannot stop a thread, so the job goes to a process that the thread keeps warm."""
    if version != _version():
        raise RunError(
            f"A Dask worker has xlrisk {_version()}, and this machine {version}. "
            "Install the same version on all."
        )
    workers = _workers(limits, tuple(job.options.formats))
    if templates is None:
        return workers.run(task, job)
    with tempfile.TemporaryDirectory(prefix="xlrisk-templates-") as folder:
        for name, content in templates.items():
            path = Path(folder, name)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
        return workers.run(task, replace(job, options=replace(job.options, templates=Path(folder))))


def _workers(limits: Limits, formats: tuple[Format, ...]) -> LocalWorkers:
    if getattr(_this_thread, "limits", None) != limits:
        if hasattr(_this_thread, "workers"):
            _this_thread.workers.close()
        _this_thread.workers, _this_thread.limits = LocalWorkers(1, limits, formats), limits
    return _this_thread.workers


def _packed(folder: Path) -> dict[str, bytes]:
    """The files of a house style that printing could use, and no others."""
    root = folder.resolve()
    names = (path.relative_to(root).as_posix() for path in root.rglob("*"))
    return {name: path.read_bytes() for name in names if (path := House((root,)).find(name))}
