"""What one workbook may cost, and what stops a whole run."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Limits:
    seconds: float = 600
    gigabytes: float = 4
    set_in: str = ""
    """The file in which the user sets these. Empty where they are options of a command."""

    def called(self, option: str) -> str:
        return f"{option} in {self.set_in}" if self.set_in else f"--{option}"


class RunError(Exception):
    """A fault of the run itself, such as a full disk, after which there is no point in going on."""
