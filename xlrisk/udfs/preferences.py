"""What a user has set for the add-ins. It stands in the profile, where no workbook can reach it.

LibreOffice's own Python runs this file too, so it needs only the standard library of Python 3.8.
"""

from __future__ import annotations

import configparser
import contextlib
from pathlib import Path

CELL_SECONDS = 60.0
"""The longest that one cell may take, unless the user has set another time."""
LEAST_SECONDS, MOST_SECONDS = 1, 86_400


def folder() -> Path:
    return Path.home() / ".xlrisk"


def file() -> Path:
    return folder() / "preferences.ini"


def read() -> configparser.ConfigParser:
    """Raises `ValueError`, with what to do, for a file that cannot be understood."""
    parser = configparser.ConfigParser(interpolation=None)
    try:
        parser.read_string(file().read_text("utf-8-sig"), file().name)
    except FileNotFoundError:
        pass
    except (OSError, UnicodeError, configparser.Error) as error:
        cause = " ".join(str(error).split())
        raise ValueError(f"{file()} cannot be read ({cause}). Mend it, or delete it.") from None
    return parser


def seconds_in(text: str) -> float:
    with contextlib.suppress(ValueError):
        if LEAST_SECONDS <= (seconds := float(text)) <= MOST_SECONDS:
            return seconds
    raise ValueError(
        f"'{text[:40]}' is no time limit. Give a number of seconds from {LEAST_SECONDS} to {MOST_SECONDS}."
    )


def cell_limit() -> tuple[float, str]:
    """The seconds that a cell may take, and what is wrong with the user's setting, if that was not used."""
    try:
        typed = read().get("cells", "time-limit", fallback=None)
    except ValueError as error:
        return CELL_SECONDS, str(error)
    try:
        return CELL_SECONDS if typed is None else seconds_in(typed), ""
    except ValueError as error:
        return CELL_SECONDS, f"{file()}: {error}"


def set_cell_limit(seconds: float) -> None:
    parser = read()
    parser.read_dict({"cells": {"time-limit": f"{seconds:g}"}})
    folder().mkdir(exist_ok=True)
    with file().open("w", encoding="utf-8") as stream:
        parser.write(stream)


def last_change() -> int | None:
    try:
        return file().stat().st_mtime_ns
    except OSError:
        return None
