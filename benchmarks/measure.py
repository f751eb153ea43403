"""Time one side of a comparison in a process of its own, so that its peak memory is its own too."""

import multiprocessing
import os
import resource
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from typing import Any

Setup = Callable[[], Callable[[], Any]]
"""Makes the inputs, untimed, and returns the work to time. The work returns its answer."""

IMPORT_XLWINGS = "import sys; sys.modules['matplotlib'] = None; import xlwings"
"""As in a plain install. The rivals bring matplotlib, with which xlwings would take twice as long."""


def unit() -> float:
    """The processor time to start Python and import xlwings."""

    def spent() -> float:
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    start = spent()
    subprocess.run([sys.executable, "-c", IMPORT_XLWINGS], check=True)
    return spent() - start


@dataclass(frozen=True)
class Measurement:
    seconds: float
    """Of the processor, with those of any processes that the work started."""
    clock: float
    megabytes: float
    answer: Any


def _peak_megabytes() -> float:
    # A process inherits ru_maxrss from whoever started it; the high-water mark in /proc starts afresh.
    with open("/proc/self/status") as status:  # noqa: PTH123
        own = next(int(line.split()[1]) for line in status if line.startswith("VmHWM"))
    return max(own, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss) / 1024


def _spent() -> float:
    return time.process_time() + sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def _timed(setup: Setup, repeats: int) -> Measurement:
    work, times = setup(), []
    for _ in range(repeats):
        spent, start = _spent(), time.perf_counter()
        answer = work()
        times.append((_spent() - spent, time.perf_counter() - start))
    return Measurement(*min(times), _peak_megabytes(), answer)


def measure(setups: Sequence[Setup], repeats: int, rounds: int = 1) -> list[Measurement]:
    """The best time of each side. The sides take turns, so that a slow spell does not fall on one."""
    found: list[list[Measurement]] = [[] for _ in setups]
    for _ in range(rounds):
        for runs, setup in zip(found, setups, strict=True):
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
                runs.append(process.submit(_timed, setup, repeats).result())
    return [min(runs, key=lambda run: run.seconds) for runs in found]


def measure_together(setups: Sequence[Setup]) -> list[Measurement]:
    """Long jobs share one core at the same time, since a shared machine's speed drifts between two runs."""
    spawn, core = multiprocessing.get_context("spawn"), {max(os.sched_getaffinity(0))}
    with ProcessPoolExecutor(len(setups), spawn, os.sched_setaffinity, (0, core)) as processes:
        return list(processes.map(_timed, setups, [1] * len(setups)))
