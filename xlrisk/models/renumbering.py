"""Refusals moved from a model's own list of parties to the list that the user gave."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from xlrisk.errors import InputError, Problems

Place = tuple[str | None, int | None]
"""An argument, and an index in it."""


@contextmanager
def renumbering(move: Callable[[str | None, int | None], Place]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        with Problems() as problems:
            for each in error.problems:
                problems.found.append(type(each)(each.reason, *move(each.argument, each.index)))
