"""Write the example submissions: `python workbooks/build.py [start of a name]`."""

import runpy
import sys
from pathlib import Path
from typing import Any

from xlrisk.submission.template import write_submission

FOLDER = Path(__file__).parent


def examples(prefix: str = "") -> dict[str, dict[str, list[list[Any]]]]:
    """Each example's sheets, by its file's stem. A stem starts with its model's name."""
    found = {}
    for script in sorted((FOLDER / "examples").glob("*.py")):
        if script.stem.startswith(prefix.partition("-")[0]):
            found.update(runpy.run_path(str(script))["EXAMPLES"])
    return {stem: sheets for stem, sheets in found.items() if stem.startswith(prefix)}


if __name__ == "__main__":
    for stem, sheets in examples(*sys.argv[1:2]).items():
        (FOLDER / f"{stem}.xlsx").write_bytes(write_submission(sheets))
        print(f"{stem}.xlsx")
