"""Refusals and warnings: the two ways in which xlrisk tells a user that something is amiss."""

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar


class InputError(ValueError):
    """Input that cannot be used. The reason says what is wrong and what to do.

    The core names the `argument` at fault and, in a list, its `index` from 0. The cell functions and the
    submission reader turn those into a place that the user can see, such as `Parties!B4`.
    """

    def __init__(self, reason: str, argument: str | None = None, index: int | None = None) -> None:
        super().__init__(reason, argument, index)
        self.reason = reason
        self.argument = argument
        self.index = index

    @property
    def problems(self) -> tuple["InputError", ...]:
        """Each single fault that this error stands for."""
        return (self,)

    def __str__(self) -> str:
        if self.argument is None:
            return self.reason
        item = "" if self.index is None else f", item {self.index + 1}"
        return f"{self.argument}{item}: {self.reason}"


class AccuracyError(InputError):
    """The input is valid, but no answer could be computed to the accuracy that xlrisk promises."""


class InputErrors(InputError):
    """Several faults found together, so that the user can mend them all in one go."""

    def __init__(self, problems: Sequence[InputError]) -> None:
        super().__init__("\n".join(map(str, problems)))
        self.args = (problems,)
        self._problems = tuple(problems)

    @property
    def problems(self) -> tuple[InputError, ...]:
        return self._problems


class Problems:
    """Gathers faults, and raises them together when its `with` block ends."""

    def __init__(self) -> None:
        self.found: list[InputError] = []

    def add(self, reason: str, argument: str | None = None, index: int | None = None) -> None:
        self.found.append(InputError(reason, argument, index))

    @contextmanager
    def noting(self, argument: str | None = None, index: int | None = None) -> Iterator[None]:
        """Note a refusal of the block and go on. `argument` and `index` place it, as in `blaming`."""
        try:
            with blaming(argument, index):
                yield
        except InputError as error:
            self.found.extend(error.problems)

    def __enter__(self) -> "Problems":
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if error is not None and not isinstance(error, InputError):
            return
        found = [*self.found, *(error.problems if error else ())]
        if found:
            raise found[0] if len(found) == 1 else InputErrors(found) from None


@contextmanager
def blaming(argument: str | None, index: int | None = None) -> Iterator[None]:
    """Lay a refusal from the block at the door of `argument`, if it names no place of its own."""
    try:
        yield
    except InputError as error:
        placed = [
            type(problem)(problem.reason, argument, index if problem.index is None else problem.index)
            if problem.argument is None
            else problem
            for problem in error.problems
        ]
        raise placed[0] if len(placed) == 1 else InputErrors(placed) from None


@contextmanager
def placed(place: str) -> Iterator[None]:
    """Lay the block's refusals at `place`, if they name none, or only an argument of the numerical core."""
    try:
        yield
    except InputError as error:
        raise InputErrors(
            [
                type(problem)(problem.reason, place)
                if re.fullmatch("[a-z_]*", problem.argument or "")
                else problem
                for problem in error.problems
            ]
        ) from None


class ResultWarning(UserWarning):
    """An answer was given, but the user should know something before relying on it."""


class Caution(str):
    """A warning that bears on the decision. Its text is the operator's, with the place and the cure."""

    plain: str
    """The same in the market's words, without any party's loads or tolerance. One cause has one such text."""
    grave: bool
    """The figures may be plainly wrong."""
    readers: Sequence[str]
    """The editions that give it."""


EVERY_READER = ("client", "market", "members")


def caution(
    message: str, plain: str = "", *, grave: bool = False, readers: Sequence[str] = ("client", "members")
) -> Caution:
    """Without `plain`, the message itself suits every reader."""
    made = Caution(message)
    made.plain, made.grave, made.readers = plain or str(message), grave, readers
    return made


def extended(warning: str, sentence: str) -> str:
    """The warning with more for the operator. What other readers are told stays."""
    if isinstance(warning, Caution):
        return caution(f"{warning} {sentence}", warning.plain, grave=warning.grave, readers=warning.readers)
    return f"{warning} {sentence}"


_collected: ContextVar[list[str] | None] = ContextVar("warnings", default=None)


def warn(message: str) -> None:
    """Send a warning to the proposal or sheet being made, or else to Python's `warnings`.

    Only a `caution` reaches the editions for readers outside the company.
    """
    collected = _collected.get()
    if collected is None:
        warnings.warn(message, ResultWarning, stacklevel=2)
    elif message not in collected:
        collected.append(message)


@contextmanager
def collecting_warnings() -> Iterator[list[str]]:
    """Keep the block's warnings in a list, each once, instead of passing them on."""
    collected: list[str] = []
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)
