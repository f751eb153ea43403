"""A call from a sheet. Nothing is raised: a cell gets its rows or an error, and the reasons are kept."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from xlrisk.errors import InputError, collecting_warnings


class Answer(NamedTuple):
    rows: list[list[Any]] | None
    """None for a refusal."""
    messages: list[str]
    """The reasons for a refusal, or else the warnings."""


def as_rows(result: Any) -> list[list[Any]]:
    """A value, a column or a block, as a block. Whole numbers become floats, as a cell holds them."""
    items = result if isinstance(result, list) else [result]
    rows = [row if isinstance(row, list) else [row] for row in items]
    return [[float(cell) if type(cell) is int else cell for cell in row] for row in rows] or [[""]]


def answer(function: Callable[..., Any], arguments: Sequence[Any]) -> Answer:
    try:
        with collecting_warnings() as warnings:
            return Answer(as_rows(function(*arguments)), warnings)
    except InputError as error:
        return Answer(None, [str(problem) for problem in error.problems])
    except MemoryError:
        return Answer(None, ["There is not enough memory for this. Use fewer rows or parties."])
    except Exception as error:
        fault = f"{type(error).__name__}: {error}"
        return Answer(None, [f"xlrisk failed ({fault}). Run xlrisk doctor, and report it if all is well."])
