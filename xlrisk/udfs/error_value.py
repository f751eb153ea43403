"""#VALUE! for VBA that xlrisk did not write: the wrappers of xlwings' Import Functions.

pywin32 cannot send an error value: it drops the number and sends "argument missing". But a wrapper assigns
what it gets without `Set`, so VBA asks an object for its default value. This object, whose IDispatch is
written here and does not pass through pywin32, answers with the error.
"""

import ctypes
import functools
import uuid
from collections.abc import Callable
from ctypes import c_long, c_uint, c_ushort, c_void_p
from typing import Any

_VT_ERROR, _VALUE_ERROR = 10, 0x800A07DF
_NOT_IMPLEMENTED, _NO_INTERFACE, _NO_MEMBER = 0x80004001, 0x80004002, 0x80020003
_INTERFACES = [uuid.UUID(f"{first:08x}-0000-0000-c000-000000000046").bytes_le for first in (0, 0x20400)]
"""IUnknown and IDispatch."""


class Variant(ctypes.Structure):
    _fields_ = (("kind", c_ushort), ("reserved", c_ushort * 3), ("value", c_void_p), ("record", c_void_p))


def _query_interface(this: int, interface: int, found: int) -> int:
    known = ctypes.string_at(interface, 16) in _INTERFACES
    c_void_p.from_address(found).value = this if known else None
    return 0 if known else _NO_INTERFACE


def _type_info_count(this: int, count: int) -> int:
    c_uint.from_address(count).value = 0
    return 0


def _invoke(this: int, member: int, *rest: Any) -> int:
    *_, result, _, _ = rest
    if member != 0:
        return _NO_MEMBER
    if result:
        variant = Variant.from_address(result)
        variant.kind, variant.value = _VT_ERROR, _VALUE_ERROR
    return 0


_METHODS: list[tuple[Callable[..., int], list[type]]] = [
    (_query_interface, [c_void_p, c_void_p]),
    (lambda _: 1, []),  # AddRef and Release: it lives as long as the process
    (lambda _: 1, []),
    (_type_info_count, [c_void_p]),
    (lambda *_: _NOT_IMPLEMENTED, [c_uint, c_uint, c_void_p]),  # GetTypeInfo
    (lambda *_: _NOT_IMPLEMENTED, [c_void_p, c_void_p, c_uint, c_uint, c_void_p]),  # GetIDsOfNames
    (_invoke, [c_long, c_void_p, c_uint, c_ushort, c_void_p, c_void_p, c_void_p, c_void_p]),
]


@functools.cache
def _memory() -> tuple[Any, ...]:
    """The object, and all that it points at, which must never be freed."""
    prototype = getattr(ctypes, "WINFUNCTYPE", ctypes.CFUNCTYPE)
    methods = [prototype(c_uint, c_void_p, *kinds)(method) for method, kinds in _METHODS]
    table = (c_void_p * len(methods))(*(ctypes.cast(method, c_void_p) for method in methods))
    return c_void_p(ctypes.addressof(table)), table, methods


def error_value() -> Any:
    import pythoncom

    return pythoncom.ObjectFromAddress(ctypes.addressof(_memory()[0]), pythoncom.IID_IDispatch)
