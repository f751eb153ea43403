"""As for the batch, and a call misbehaves like a workbook if its first argument is such a name."""

import runpy
import sys
from pathlib import Path

batch = runpy.run_path(str(Path(__file__).parents[2] / "batch" / "faults" / "sitecustomize.py"))

if any("xlrisk.batch.worker" in argument for argument in sys.orig_argv):
    from xlrisk.service import tasks

    def called(call, real=tasks._called):
        match call.arguments:
            case [[[str(name)]], *_]:
                batch["misbehave"](name)
        return real(call)

    tasks._called = called
