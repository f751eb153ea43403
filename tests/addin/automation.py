"""COM as VBA uses it, for pyOpenVBA's interpreter.

Calls from VBA are made with raw VARIANTs, since pywin32 would show an error as a number and Null as Empty.
"""

import ctypes
import os
import re
from ctypes import byref, c_double, c_int32, c_uint, c_uint32, c_ushort, c_void_p, c_wchar_p
from types import SimpleNamespace

from pyopenvba import interpreter as vba

from xlrisk.udfs.error_value import Variant

REAL = os.name == "nt"
_RANGE = "{00020846-0000-0000-C000-000000000046}"
_WIN64, _ERRORS = 3, 0x800A0000
_NULL, _LONG, _DOUBLE, _TEXT, _DISPATCH, _ERROR, _BOOL, _VARIANT, _ARRAY = 1, 3, 5, 8, 9, 10, 11, 12, 0x2000


class ComError(Exception):
    """What an object of Excel's raises."""


class ComException(Exception):
    """In place of pywin32's, by which a server words its own error."""

    def __init__(self, desc, source):
        super().__init__(desc)


class Seen:
    """One of the interpreter's objects, as Python sees Excel's."""

    def __init__(self, target):
        self._target = target
        if target.vba_type_name == "Range":
            self._oleobj_ = RANGE

    def __getattr__(self, name):
        member = None if name.startswith("_") else self._target.vba_member(name)
        if member is None and name != "CountA":
            raise AttributeError(name)
        if name in ("Range", "CountA"):
            return lambda *given: self._get(name, given)
        return self._get(name, ())

    def __call__(self, *given):
        return self._get("Item", given)

    def __iter__(self):
        return map(Seen, self._target.vba_iterate())

    def _get(self, name, given):
        found = self._target.vba_get(name, [getattr(each, "_target", each) for each in given])
        return int(found) if isinstance(found, vba.VBAInt) else to_python(found)


def to_python(value):
    """As pywin32 delivers it."""
    if isinstance(value, vba.VBAArray):
        items = tuple(map(to_python, value.items))
        height = value.bounds[0][1] - value.bounds[0][0] + 1
        return items if value.dimensions == 1 else tuple(items[row::height] for row in range(height))
    if isinstance(value, vba.VBAErrorValue):
        return c_int32(_ERRORS + value.number).value
    if isinstance(value, vba.VBAObject):
        return Seen(value)
    if isinstance(value, vba.VBAInt):
        return int(value)
    return None if value is vba.EMPTY or value is vba.NOTHING else value


def from_python(value):
    """As pywin32 sends it."""
    if isinstance(value, list | tuple):
        if not isinstance(value[0], list | tuple):
            return vba.VBAArray([(0, len(value) - 1)], items=list(map(from_python, value)))
        items = [from_python(cell) for column in zip(*value, strict=True) for cell in column]
        return vba.VBAArray([(0, len(value) - 1), (0, len(value[0]) - 1)], items=items)
    return vba.NULL if value is None else str(value) if isinstance(value, str) else value


class InProcess(vba.VBAObject):
    """xlwings' server object where there is no COM."""

    def __init__(self, server):
        self._server = server

    @vba.method
    def CallUDF(self, *arguments):
        try:
            return from_python(self._server.CallUDF(*map(to_python, arguments)))
        except ComException as error:
            raise vba.VBARuntimeError(-2147467259, str(error)) from None


class Dispatch(vba.VBAObject):
    """A real IDispatch, by its address."""

    def __init__(self, address):
        self._address = address

    def vba_get(self, name, args=(), named=None):
        member, null = c_int32(), bytes(16)
        assert not self._method(5, null, (c_wchar_p * 1)(name), c_uint(1), c_uint(0), byref(member))
        return self.Invoke(member.value, args)

    def vba_value(self):
        return self.Invoke(0, ())

    def Invoke(self, member, args):
        given = (Variant * len(args))(*map(to_variant, reversed(args)))
        parameters, result, fault = (
            (c_void_p * 3)(ctypes.addressof(given), None, len(args)),
            Variant(),
            (c_void_p * 8)(),
        )
        method_or_property = c_ushort(3)
        if failed := self._method(
            6,
            c_int32(member),
            bytes(16),
            c_uint(0),
            method_or_property,
            parameters,
            byref(result),
            fault,
            byref(c_uint()),
        ):
            raise vba.VBARuntimeError(failed, ctypes.wstring_at(fault[2]) if fault[2] else "Automation error")
        return from_variant(result)

    def _method(self, index, *arguments):
        table = c_void_p.from_address(self._address).value
        method = ctypes.CFUNCTYPE(c_int32)((c_void_p * 7).from_address(table)[index])
        return method(c_void_p(self._address), *arguments)


def _as(kind, variant):
    return kind.from_address(ctypes.addressof(variant) + Variant.value.offset)


def from_variant(variant):
    if variant.kind == _ARRAY | _VARIANT:
        dimensions = c_ushort.from_address(variant.value).value
        shape = (c_int32 * (2 * dimensions)).from_address(variant.value + 24)
        bounds = [(shape[n + 1], shape[n + 1] + shape[n] - 1) for n in range(0, len(shape), 2)]
        array = vba.VBAArray(bounds[::-1])
        items = (Variant * array.size).from_address(c_void_p.from_address(variant.value + 16).value)
        array.items = list(map(from_variant, items))
        return array
    return {
        0: lambda: vba.EMPTY,
        _NULL: lambda: vba.NULL,
        _LONG: lambda: vba.VBAInt(_as(c_int32, variant).value, "Long"),
        _DOUBLE: lambda: _as(c_double, variant).value,
        _TEXT: lambda: ctypes.wstring_at(variant.value) if variant.value else "",
        _DISPATCH: lambda: Dispatch(variant.value),
        _ERROR: lambda: vba.VBAErrorValue(_as(c_uint32, variant).value - _ERRORS),
        _BOOL: lambda: bool(_as(c_ushort, variant).value),
    }[variant.kind]()


def holding(dispatch):
    """A VARIANT with one of pywin32's objects in it, which is kept alive for good."""
    _KEPT.append(dispatch)
    return Variant(kind=_DISPATCH, value=int(re.search(r"obj at (0x\w+)", repr(dispatch))[1], 16))


def to_variant(value):
    variant = Variant()
    if isinstance(value, vba.VBAArray):
        bounds = [number for low, high in value.bounds for number in (high - low + 1, low)]
        array = _OLE.SafeArrayCreate(_VARIANT, value.dimensions, (c_int32 * len(bounds))(*bounds))
        items = (Variant * value.size).from_address(c_void_p.from_address(array + 16).value)
        items[:] = list(map(to_variant, value.items))
        variant.kind, variant.value = _ARRAY | _VARIANT, array
    elif isinstance(value, vba.VBAErrorValue):
        variant.kind, variant.value = _ERROR, _ERRORS + value.number
    elif isinstance(value, vba.VBAObject):
        return holding(served(Seen(value)))
    elif isinstance(value, str):
        variant.kind, variant.value = _TEXT, _OLE.SysAllocString(c_wchar_p(value))
    elif isinstance(value, bool):
        variant.kind, variant.value = _BOOL, 0xFFFF * value
    elif isinstance(value, int):
        variant.kind, _as(c_int32, variant).value = _LONG, value
    elif value is not vba.EMPTY and value is not None:
        variant.kind, _as(c_double, variant).value = _DOUBLE, value
    return variant


if REAL:
    import pythoncom
    import pywintypes
    import winerror
    from win32com.server.exception import COMException
    from win32com.server.policy import BasicWrapPolicy
    from win32com.server.util import NewEnum, unwrap

    _OLE, _KEPT, _NAMES = ctypes.WinDLL("oleaut32"), [], [""]
    _OLE.SafeArrayCreate.restype = _OLE.SysAllocString.restype = c_void_p
    _RANGE = pywintypes.IID(_RANGE)
    # xlwings knows a range by its type. The library is never saved.
    _LIBRARY = pythoncom.CreateTypeLib2(_WIN64, "unsaved.tlb")
    _LIBRARY.SetGuid(pythoncom.CreateGuid())
    _TYPES = {}
    for _name, _guid in {"Range": _RANGE, "Other": pythoncom.CreateGuid()}.items():
        _type = _LIBRARY.CreateTypeInfo(_name, pythoncom.TKIND_DISPATCH)
        _type.SetGuid(_guid)
        _TYPES[_name] = _type.QueryInterface(pythoncom.IID_ITypeInfo)

    class _Served(BasicWrapPolicy):
        """Serves a `Seen` to the Python in the other process."""

        def _wrap_(self, seen):
            super()._wrap_(SimpleNamespace())
            self._obj_ = seen

        def _GetTypeInfoCount_(self):
            return 1

        def _GetTypeInfo_(self, index, locale):
            return 0, _TYPES["Range" if hasattr(self._obj_, "_oleobj_") else "Other"]

        def _getidsofnames_(self, names, locale):
            if names[0] not in _NAMES:
                _NAMES.append(names[0])
            return (_NAMES.index(names[0]),)

        def _invoke_(self, member, locale, flags, arguments):
            given = [unwrap(each) if hasattr(each, "Invoke") else each for each in arguments]
            try:
                if member == pythoncom.DISPID_NEWENUM:
                    found = NewEnum(list(map(served, self._obj_)))
                else:
                    found = getattr(self._obj_, _NAMES[member]) if member else self._obj_
                    found = found(*given) if given else found
            except ComError as error:
                raise COMException(str(error), winerror.E_FAIL) from None
            except AttributeError:
                raise COMException(hresult=winerror.DISP_E_MEMBERNOTFOUND) from None
            if not isinstance(found, Seen) and callable(found):
                raise COMException(hresult=winerror.DISP_E_BADPARAMCOUNT)
            if isinstance(found, tuple):  # which pywin32 would take for a result and further out arguments
                found = list(found)
            return winerror.S_OK, -1, served(found) if isinstance(found, Seen) else found

    def served(seen):
        return pythoncom.WrapObject(_Served(seen), pythoncom.IID_IDispatch)


RANGE = SimpleNamespace(GetTypeInfo=lambda: SimpleNamespace(GetTypeAttr=lambda: SimpleNamespace(iid=_RANGE)))
