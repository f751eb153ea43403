"""What Excel is told of the cell functions, and the formulas with which the pane tries them out."""

from typing import Any, NamedTuple

from xlrisk.udfs import declarations, messages
from xlrisk.udfs.answers import as_rows
from xlrisk.udfs.declare import Declaration

Rows = list[list[Any]]


class Trial(NamedTuple):
    """A formula for "Check this Excel", which must show in a sheet what the same call gives directly."""

    label: str
    function: str
    arguments: list[Rows | None]
    """None is an argument left out, and None within rows a blank cell."""


def metadata() -> dict[str, Any]:
    """`functions.json`. Errors are let in so that a refusal can name the argument that holds one."""
    return {"allowErrorForDataTypeAny": True, "functions": list(map(_described, declarations().values()))}


def _described(function: Declaration) -> dict[str, Any]:
    # Any other type or dimensionality would have Excel convert the cells, and blanks with them.
    anything = {"type": "any", "dimensionality": "matrix"}
    options = {"cancelable": True, "requiresAddress": True, "requiresParameterAddresses": True}
    return {
        "id": function.name,
        "name": function.name,
        "description": function.help,
        "parameters": [
            {"name": each.name, "description": each.arg.help, **anything, "optional": each.optional}
            for each in function.parameters
        ],
        "result": anything,
        "options": options | {"volatile": function.name == "XLRISK_ERRORS"},
    }


def trials() -> list[Trial]:
    """Each example as it is, and again among blank cells; then what must not be taken for a number."""
    found = []
    for name, function in declarations().items():
        if function.family == messages.FAMILY:
            continue
        given = [function.example.get(each.name) for each in function.parameters]
        plain = [None if value is None else as_rows(value) for value in given]
        found += [Trial(name, name, plain), Trial(f"{name}, with blanks", name, list(map(_padded, plain)))]
    probes: dict[str, Rows] = {
        "A zero above a blank": [[3], [0], [None]],
        "A blank between numbers": [[3], [None], [1]],
        "A blank alone": [[None]],
        "A zero alone": [[0]],
        "An error in a range": [[3], ["#N/A"]],
        "TRUE in a range": [[3], [True]],
    }
    return [*found, *(Trial(label, "LOSS_MEAN", [rows]) for label, rows in probes.items())]


def _padded(rows: Rows | None) -> Rows:
    """A blank cell for an argument that is left out, and a spare row under a range."""
    if rows is None:
        return [[None]]
    return [*rows, [None] * len(rows[0])] if len(rows) > 1 else rows
