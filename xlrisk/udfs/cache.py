"""Bounded caches keyed by the values of arguments, so that a recalculation repeats no work."""

import dataclasses
import functools
import hashlib
import io
import pickle
import threading
from collections import OrderedDict
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

import numpy as np

from xlrisk.errors import collecting_warnings, warn
from xlrisk.losses import clear_cache

P = ParamSpec("P")
T = TypeVar("T")

# Hashing an array costs about as much as sorting it, which is most of what a solver does with a long one.
_LONGEST_ARRAY = 50_000


class _ValuePickler(pickle.Pickler):
    """Writes plain data, and refuses any object whose value it cannot vouch for."""

    def reducer_override(self, item: Any) -> Any:
        if type(item) is np.ndarray or isinstance(item, np.generic):
            if item.size > _LONGEST_ARRAY:
                raise pickle.PicklingError
            content = item.tolist() if item.dtype.hasobject else item.tobytes()
            return np.ndarray, (item.dtype.str, item.shape, content)
        if isinstance(item, type) or type(item) is type(_fingerprint):
            return NotImplemented
        if dataclasses.is_dataclass(item):
            return type(item), tuple(getattr(item, field.name) for field in dataclasses.fields(item))
        raise pickle.PicklingError


def _fingerprint(value: Any) -> bytes | None:
    """Equal only for equal values of equal types, so TRUE is not 1. None where there is no cheap one."""
    buffer = io.BytesIO()
    pickler = _ValuePickler(buffer)
    pickler.fast = True  # no back-references, which would make the bytes depend on identity
    try:
        pickler.dump(value)
    except (pickle.PicklingError, AttributeError, ValueError, RecursionError):
        return None
    return hashlib.sha256(buffer.getbuffer()).digest()


class Cache:
    """Keeps results and their warnings until they weigh more than `budget`, then drops the least used."""

    def __init__(self, budget: int, weigh: Callable[[Any], int]) -> None:
        self._budget = budget
        self._weigh = weigh
        self._kept: OrderedDict[Any, tuple[Any, list[str], int]] = OrderedDict()
        self._weight = 0
        self._lock = threading.Lock()

    def __call__(self, function: Callable[P, T]) -> Callable[P, T]:
        @functools.wraps(function)
        def recall(*args: P.args, **kwargs: P.kwargs) -> T:
            fingerprint = _fingerprint((args, sorted(kwargs.items())))
            if fingerprint is None:
                return function(*args, **kwargs)
            key = function, fingerprint
            entry = self._get(key)
            if entry is None:
                with collecting_warnings() as warnings:
                    result = function(*args, **kwargs)
                entry = result, warnings, self._weigh(result)
                self._put(key, entry)
            for message in entry[1]:
                warn(message)
            return entry[0]

        return recall

    def _get(self, key: Any) -> tuple[Any, list[str], int] | None:
        with self._lock:
            if key in self._kept:
                self._kept.move_to_end(key)
            return self._kept.get(key)

    def _put(self, key: Any, entry: tuple[Any, list[str], int]) -> None:
        with self._lock:
            if key not in self._kept and entry[2] <= self._budget:
                self._kept[key] = entry
                self._weight += entry[2]
            while self._weight > self._budget:
                self._weight -= self._kept.popitem(last=False)[1][2]

    def clear(self) -> None:
        with self._lock:
            self._kept.clear()
            self._weight = 0


def _cells(result: Any) -> int:
    """The size of a result in cells, plus a charge for its entry."""
    rows = getattr(result, "rows", result)
    if isinstance(rows, list | tuple):
        return 100 + sum(len(row) if isinstance(row, list | tuple) else 1 for row in rows)
    return 100 + (len(rows) // 8 if isinstance(rows, str) else np.size(rows))


results = Cache(1_000_000, _cells)
"""What cell functions return."""

shared = Cache(16, lambda _: 1)
"""Work that several functions start from, such as a loss model. One may hold a grid, so few are kept."""


def clear() -> None:
    """Forget everything, as a benchmark must before each timing."""
    results.clear()
    shared.clear()
    clear_cache()
