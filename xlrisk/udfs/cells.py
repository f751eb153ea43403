"""How the contents of cells become arguments. Each converter takes a cell, a row, a column or a block."""

import math
import re
from collections.abc import Callable, Sequence
from decimal import Decimal
from numbers import Real
from typing import Any, TypeVar

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.errors import InputError, Problems
from xlrisk.losses import Discrete, Independent, Loss, Portfolio, Scenarios, parse_loss
from xlrisk.models.attitudes import Attitude, parse_attitude
from xlrisk.treaty.layers import LayerTable
from xlrisk.wording import counted, listed

T = TypeVar("T")

# COM hands an error cell over as 0x800A0000 plus Excel's number for it.
_ERROR_CODES = range(-2146826288, -2146826188)
_ERROR_TEXT = re.compile(r"#(N/A|NAME\?|GETTING_DATA|(NULL|DIV/0|VALUE|REF|NUM|SPILL|CALC|[A-Z]{4,8})!)")


def is_blank(value: Any) -> bool:
    """Whether an argument is left out, or points only at blank cells."""
    if isinstance(value, np.ndarray):
        return value.size == 0 or (value.dtype.kind in "OU" and is_blank(value.tolist()))
    if isinstance(value, list | tuple):
        return all(map(is_blank, value))
    return value is None or (isinstance(value, str) and not value.strip())


def _refuse_error(cell: Any) -> None:
    if isinstance(cell, str) and _ERROR_TEXT.fullmatch(cell):
        raise InputError(f"The cell holds the error {cell}. Mend the formula that gives it.")
    if isinstance(cell, int | float | np.integer) and _is_code(cell):
        raise InputError("The cell holds an error, such as #SPILL! or #N/A. Mend the formula that gives it.")


def _is_code(value: Any) -> Any:
    return (value >= _ERROR_CODES.start) & (value < _ERROR_CODES.stop)


def _number(cell: Any) -> float:
    _refuse_error(cell)
    if is_blank(cell):
        raise InputError("The cell is blank. Enter a number (0 if that is meant), or shorten the range.")
    if isinstance(cell, bool | np.bool_) or not isinstance(cell, Real | Decimal):
        held = f"the text '{cell[:40]}'" if isinstance(cell, str) else str(cell)[:40]
        raise InputError(f"The cell holds {held}. Enter a number, and leave headings out of the range.")
    if not math.isfinite(value := float(cell)):
        raise InputError("The value is not a finite number. Enter a number.")
    return value


def _limit(cell: Any) -> float:
    unlimited = cell.strip().casefold() == "unlimited" if isinstance(cell, str) else cell == math.inf
    return math.inf if unlimited else _number(cell)


def _text(cell: Any) -> str:
    _refuse_error(cell)
    if is_blank(cell):
        raise InputError("The cell is blank. Fill it in, or shorten the range.")
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell).strip()


def _attitude(cell: Any) -> Attitude:
    _refuse_error(cell)
    worded = isinstance(cell, Attitude) or (isinstance(cell, str) and cell.strip())
    return parse_attitude(cell if worded else _number(cell))


def _model(cell: Any) -> Loss:
    if isinstance(cell, Loss):
        return cell
    if not isinstance(cell, str) and not hasattr(cell, "ppf") and _number(cell) == 0:
        return Discrete([0.0])
    if isinstance(cell, Real | Decimal):
        raise InputError(
            "A single number is no loss model. Give model text such as gamma(mean=100, cv=0.5), or a column "
            "of outcomes."
        )
    return parse_loss(_text(cell) if isinstance(cell, str) else cell)


def _block(value: Any, trim: bool = True) -> np.ndarray:
    """Rows by columns, without trailing blank rows and columns. A flat list is a column."""
    if hasattr(value, "to_numpy"):
        value = value.to_numpy()
    block = value if isinstance(value, np.ndarray) else np.array(value, dtype=object)
    if block.ndim > 2 or (block.ndim == 1 and block.dtype == object and any(map(_is_list, block))):
        raise InputError("The rows differ in length or are nested. Give a row, a column or a rectangle.")
    block = block.reshape(-1, 1) if block.ndim < 2 else block
    if trim and block.dtype.kind in "OU":
        for _ in range(2):
            rows = len(block)
            while rows > 1 and is_blank(block[rows - 1]):
                rows -= 1
            block = block[:rows].T
    return block


def _is_list(cell: Any) -> bool:
    return isinstance(cell, list | tuple | np.ndarray)


def _vector(value: Any, trim: bool = True) -> np.ndarray:
    block = _block(value, trim)
    if min(block.shape) > 1:
        rows, columns = block.shape
        raise InputError(f"The range has {rows:,} rows and {columns:,} columns. Give one row or one column.")
    return block.ravel()


def _single(value: Any) -> Any:
    cells = _block(value).ravel()
    if len(cells) > 1:
        raise InputError(f"The range has {len(cells):,} cells. Give one cell.")
    return cells.tolist()[0]


def _each(cells: Any, convert: Callable[[Any], T]) -> list[T]:
    converted = []
    with Problems() as problems:
        for index, cell in enumerate(cells.tolist()):
            with problems.noting(None, index):
                converted.append(convert(cell))
            if len(problems.found) >= 10:
                break
    return converted


def _floats(block: np.ndarray, convert: Callable[[Any], float] = _number) -> Floats:
    """The cells as numbers. Ordinary ones go at once; only a range with something else is walked."""
    if block.dtype.kind in "fiu" or set(map(type, block.flat)) <= {float, int}:
        floats = block.astype(float, copy=False)
        least, most = floats.min(), floats.max()
        if -math.inf < least <= most < math.inf and (least >= 0 or not _is_code(floats).any()):
            return floats
    if block.ndim == 1 or min(block.shape) == 1:
        return np.reshape(_each(block.ravel(), convert), block.shape)
    floats = np.empty(block.shape)
    for (row, column), cell in np.ndenumerate(block):
        try:
            floats[row, column] = convert(cell)
        except InputError as error:
            raise InputError(f"Row {row + 1:,}, column {column + 1}: {error.reason}") from None
    return floats


def number(value: Any) -> float:
    return _number(_single(value))


def limit(value: Any) -> float:
    """A number, or the text Unlimited."""
    return _limit(_single(value))


def whole(value: Any) -> int:
    if not (count := number(value)).is_integer():
        raise InputError(f"{count:.12g} is not a whole number. Enter one.")
    return int(count)


def text(value: Any) -> str:
    return _text(_single(value))


def flag(value: Any) -> bool:
    """TRUE or FALSE, which Calc hands over as 1 or 0."""
    return choice("true", "yes", "1", "false", "no", "0")(value) in ("true", "yes", "1")


def choice(*options: str) -> Callable[[Any], str]:
    """A converter that takes one of `options`, in any letter case."""

    def convert(value: Any) -> str:
        given = text(value)
        for option in options:
            if re.sub(r"[\s_-]", "", given).casefold() == re.sub(r"[\s_-]", "", option).casefold():
                return option
        raise InputError(f"'{given[:40]}' is not known here. Use {listed(options, 'or', most=30)}.")

    return convert


def numbers(value: Any) -> Floats:
    """A row or a column of numbers."""
    return _floats(_vector(value))


def limits(value: Any) -> Floats:
    """A row or a column of numbers, or the text Unlimited."""
    return _floats(_vector(value), _limit)


def optional_numbers(value: Any) -> list[float | None]:
    """A row or a column of numbers or Unlimited, in which each blank, even a trailing one, is None."""
    return _each(_vector(value, trim=False), lambda cell: None if is_blank(cell) else _limit(cell))


def grid(value: Any) -> Floats:
    """Numbers or Unlimited in the shape given: one cell has no dimension, a flat list one, a range two."""
    block = _floats(_block(value), _limit)
    if block.size == 1 and np.ndim(value) != 1:
        return block.reshape(())
    return block.ravel() if np.ndim(value) == 1 else block


def names(value: Any) -> list[str]:
    return _each(_vector(value), _text)


def optional_names(value: Any) -> list[str | None]:
    """A row or a column of names, in which each blank, even a trailing one, is None."""
    return _each(_vector(value, trim=False), lambda cell: None if is_blank(cell) else _text(cell))


def attitude(value: Any) -> Attitude:
    return _attitude(_single(value))


def attitudes(value: Any) -> list[Attitude]:
    return _each(_vector(value), _attitude)


def principle(value: Any) -> Any:
    from xlrisk.models.principles import Principle, parse_principle

    cell = _single(value)
    return cell if isinstance(cell, Principle) else parse_principle(_text(cell))


def _is_model(cell: Any) -> bool:
    return isinstance(cell, Loss) or hasattr(cell, "ppf") or (isinstance(cell, str) and "(" in cell)


def loss(value: Any) -> Loss:
    """Model text, one column of equally likely outcomes, or two columns: amount and probability."""
    block = _block(value)
    if block.size == 1:
        return _model(_single(block))
    rows, columns = block.shape
    if block.dtype.kind in "OU" and _is_model(block[0, 0]):
        raise InputError("Give one cell of model text. To add several up, write sum(first, second).")
    if min(rows, columns) == 1:
        return Discrete(_floats(block.ravel()))
    if columns == 2:
        return Discrete(*_floats(block).T)
    raise InputError(
        f"The range has {counted(columns, 'column')}. Give model text, one column of equally likely "
        "outcomes, or two columns: amount and probability."
    )


def losses(value: Any) -> Portfolio:
    """Model text for each party (0 for none), or a column for each party and a row for each scenario."""
    if isinstance(value, Portfolio):
        return value
    block = _block(value)
    if block.dtype.kind in "OU" and min(block.shape) == 1 and any(map(_is_model, block.flat)):
        return Independent(_each(block.ravel(), _model))
    return Scenarios(_floats(block))


def layer_table(value: Any) -> LayerTable:
    """Headings, then a row for each layer, as the layer functions give it. `Layer` may be left out."""
    if isinstance(value, LayerTable):
        return value
    block = _block(value)
    headings: Sequence[str] = names(block[0])
    start = 1 if headings[0].casefold() == "layer" else 0
    if len(block) < 2 or [heading.casefold() for heading in headings[start : start + 2]] != ["from", "to"]:
        raise InputError(
            "A layer table has the headings Layer, From, To and the parties' names, then a row for each "
            "layer. Include the headings in the range."
        )
    body = block[1:, start:]
    with Problems() as problems:
        rows = []
        for index, (bottom, top, *shares) in enumerate(body.tolist()):
            with problems.noting(None, index):
                rows.append([_number(bottom), _limit(top), *map(_number, shares)])
    table = np.array(rows)
    return LayerTable.entered(headings[start + 2 :], table[:, 0].tolist(), table[:, 1].tolist(), table[:, 2:])
