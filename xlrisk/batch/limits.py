"""What one workbook may cost, and what stops a whole run."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Limits:
    seconds: float = 600
    gigabytes: float = 4


class RunError(Exception):
    """A fault of the run itself, such as a full disk, after which there is no point in going on."""
