"""Makes a real worker misbehave on workbooks with certain names. Python runs this file from PYTHONPATH."""

import os
import re
import sys
import time
from pathlib import Path


def misbehave(name):
    signals = Path(os.environ["XLRISK_TEST_SIGNALS"])
    if name.startswith(("hang", "spin", "held")):
        (signals / f"{name}.{os.getpid()}.started").touch()
    if name.startswith("hang"):
        time.sleep(600)
    if name.startswith("spin"):
        re.match("(a+)+b", "a" * 64)  # compiled code that lets no other thread run
    if name.startswith("held"):
        while not (signals / "go").exists():
            time.sleep(0.02)
    if name.startswith("crash"):
        os._exit(139)
    if name.startswith("swell"):
        ballast = b"x" * 600_000_000
        time.sleep(600)
        del ballast
    if name.startswith("noisy"):
        os.write(1, b"a library's chatter")


if any("xlrisk.batch.worker" in argument for argument in sys.orig_argv):
    from xlrisk import pipeline

    def solve(job, real=pipeline.solve):
        misbehave(job.name)
        return real(job)

    pipeline.solve = solve
