"""Each function's worked example, with the result that Python gives."""

from dataclasses import dataclass
from typing import Any

from xlrisk.errors import collecting_warnings
from xlrisk.report.formats import Precision, column_precisions, precision
from xlrisk.solution import Kind, Table
from xlrisk.udfs.answers import as_rows
from xlrisk.udfs.declare import Declaration

Rows = list[list[Any]]


@dataclass(frozen=True)
class Example:
    function: Declaration
    inputs: dict[str, Rows]
    rows: Rows
    precisions: list[Precision]
    """How to show each column."""
    headed: bool
    warnings: list[str]


def worked(function: Declaration) -> Example:
    inputs = {name: as_rows(value) for name, value in function.example.items() if value is not None}
    with collecting_warnings() as warnings:
        result, rows = function.solve(**inputs), as_rows(function.call(**inputs))
    if isinstance(result, Table):
        return Example(function, inputs, rows, column_precisions(result), True, warnings)
    shared = precision([cell for row in rows for cell in row], Kind.NUMBER)
    return Example(function, inputs, rows, [shared] * len(rows[0]), False, warnings)
