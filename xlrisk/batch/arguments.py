"""What a shell does to a command's arguments, for Windows, whose shells leave it to the program.

Typer would expand every argument as a pattern, and so take `deal [2026].xlsx` for `deal 2.xlsx`.
"""

import glob
import ntpath
import os
import re
import sys
from pathlib import Path

_STARTS_WITH_A_FOLDER = re.compile(r"(~|%\w+%)([\\/]|$)")


def arguments() -> list[str]:
    """The command line, with the folder in place of a leading `~` or `%NAME%` on Windows."""
    return [_with_folder(word) for word in sys.argv[1:]] if sys.platform == "win32" else sys.argv[1:]


def _with_folder(word: str) -> str:
    if start := _STARTS_WITH_A_FOLDER.match(word):
        return ntpath.expanduser(ntpath.expandvars(start[1])) + word[start.end(1) :]
    return word


def matching(path: Path) -> list[Path]:
    """What `*` and `?` stand for on Windows, where no name can hold them. A bracket is only a bracket."""
    if sys.platform != "win32" or os.path.lexists(path):
        return [path]
    found = glob.glob(str(path).replace("[", "[[]"), recursive=True)  # noqa: PTH207
    return sorted(map(Path, found)) or [path]
