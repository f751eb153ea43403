"""A cell function is declared once. Every host, the reference and the tour are made from the declaration."""

import functools
import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, get_args

import numpy as np

from xlrisk.errors import AccuracyError, InputError, Problems
from xlrisk.solution import Kind, Table, infinity_text
from xlrisk.udfs import cells
from xlrisk.udfs.cache import results, shared

__all__ = ["FUNCTIONS", "Arg", "Declaration", "Parameter", "cell_function", "shared"]


@dataclass(frozen=True)
class Arg:
    """Stands in an argument's annotation: `Annotated[Floats, Arg(cells.numbers, "Help for the user.")]`."""

    convert: Callable[[Any], Any]
    help: str
    blank: bool = False
    """An argument without a default may still be left blank, and is then None."""
    reference: bool = False
    """The host hands over the cells themselves, not their values."""


@dataclass(frozen=True)
class Parameter:
    name: str
    arg: Arg
    optional: bool
    default: Any


@dataclass(frozen=True)
class Declaration:
    name: str
    family: str
    help: str
    """The docstring's first paragraph, for the function wizard."""
    details: str
    """The rest of the docstring, for the reference."""
    parameters: tuple[Parameter, ...]
    example: Mapping[str, Any]
    """Arguments as cells hold them: a number, text, a list for a column, or a list of rows."""
    call: Callable[..., Any]
    """From cells to cells."""
    solve: Callable[..., Any]
    """From cells to the function's own result, in which a `Table` still knows its kinds of column."""

    @property
    def usage(self) -> str:
        names = (f"[{each.name}]" if each.optional else each.name for each in self.parameters)
        return f"{self.name}({', '.join(names)})"


FUNCTIONS: dict[str, Declaration] = {}

# Building a compound loss is most of a call's work, and a sheet asks many things of one loss.
_SHARED: dict[Callable[[Any], Any], Callable[[Any], Any]] = {
    convert: shared(convert) for convert in (cells.loss, cells.losses)
}


def cell_function(family: str, /, **example: Any) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Declare a function that takes converted arguments and returns a number, text, an array or a `Table`."""

    def declare(function: Callable[..., Any]) -> Callable[..., Any]:
        signature = inspect.signature(function)
        parameters = tuple(
            Parameter(p.name, get_args(p.annotation)[1], p.default is not p.empty, p.default)
            for p in signature.parameters.values()
        )

        @results
        def solve_given(*values: Any) -> Any:
            return function(**_converted(parameters, values))

        def solve(*args: Any, **kwargs: Any) -> Any:
            given = signature.bind_partial(*args, **kwargs).arguments
            values = (given.get(parameter.name) for parameter in parameters)
            return solve_given(*(None if cells.is_blank(value) else value for value in values))

        @functools.wraps(function)
        def call(*args: Any, **kwargs: Any) -> Any:
            return _to_cells(solve(*args, **kwargs))

        summary, _, details = inspect.cleandoc(function.__doc__ or "").partition("\n\n")
        FUNCTIONS[function.__name__] = Declaration(
            function.__name__, family, " ".join(summary.split()), details, parameters, example, call, solve
        )
        return call

    return declare


def _converted(parameters: tuple[Parameter, ...], values: tuple[Any, ...]) -> dict[str, Any]:
    arguments = {}
    with Problems() as problems:
        for parameter, value in zip(parameters, values, strict=True):
            convert = parameter.arg.convert
            with problems.noting(parameter.name):
                if value is not None:
                    arguments[parameter.name] = _SHARED.get(convert, convert)(value)
                elif parameter.optional or parameter.arg.blank:
                    arguments[parameter.name] = parameter.default if parameter.optional else None
                else:
                    raise InputError(f"This is blank, but is needed. {parameter.arg.help}")
    return arguments


def _to_cells(result: Any, kind: Kind = Kind.NUMBER) -> Any:
    if isinstance(result, Table):
        columns = result.columns
        rows = [[_to_cells(v, c.kind) for v, c in zip(row, columns, strict=True)] for row in result.rows]
        return [[column.name for column in columns], *rows]
    if isinstance(result, np.ndarray | np.generic):
        result = result.tolist()
    if isinstance(result, list):
        return [_to_cells(item) for item in result]
    if isinstance(result, float) and math.isnan(result):
        raise AccuracyError("The result could not be computed. Check the size and the units of the inputs.")
    if isinstance(result, float) and math.isinf(result):
        return infinity_text(kind, result)
    return "" if result is None else result
