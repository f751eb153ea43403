"""How a spreadsheet starts Python, and how xlrisk starts other programs."""

import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from xlrisk import __version__
from xlrisk.errors import InputError
from xlrisk.udfs.link import Link, worker_command


def require_reachable() -> None:
    """Refuse a Python in which xlrisk works only from this folder or through PYTHONPATH."""
    link = Link(worker_command())
    try:
        rows, _ = link.ask("XLRISK_ERRORS", [])
    finally:
        link.close()
    if rows is None:
        raise InputError(
            f"A spreadsheet could not load xlrisk {__version__} in {sys.executable}. Install it there: in "
            f'xlrisk\'s source folder, run "{sys.executable}" -m pip install .'
        )


def run(
    command: Sequence[str | Path], environment: dict[str, str], seconds: float = 300
) -> subprocess.CompletedProcess[str]:
    try:
        return subprocess.run(
            command,
            env=environment,
            capture_output=True,
            text=True,
            errors="replace",
            stdin=subprocess.DEVNULL,
            timeout=seconds,
        )
    except subprocess.TimeoutExpired:
        raise InputError(
            f"{command[0]} did not finish in {seconds:g} seconds. Close it and try again."
        ) from None
    except OSError as error:
        raise InputError(f"{command[0]} could not be started ({error.strerror}). Install it again.") from None
