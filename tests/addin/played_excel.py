"""pyOpenVBA's model of Excel, with the add-in's VBA in it as the file has it, and what that model lacks.

On Windows each `Declare` and `CreateObject` reaches the real thing. Elsewhere `_StandIns` answers.
"""

import ctypes
import itertools
import os
import re
import time
import warnings
from dataclasses import replace
from pathlib import Path

from pyopenvba import interpreter as vba
from pyopenvba.apps.excel import ExcelApplication
from pyopenvba.apps.excel._io import save_workbook
from pyopenvba.interpreter._objects import MemberSpec

from tests.addin.automation import REAL, InProcess, from_variant, holding, to_python
from xlrisk.udfs.error_value import Variant

_BOOKS = itertools.count(1)


def read_modules(addin):
    with warnings.catch_warnings(action="ignore"):  # of its own use of pyparsing
        from oletools.olevba import VBA_Parser
    parser = VBA_Parser(addin.name, addin.read_bytes())
    return {name.partition(".")[0]: code for _, _, name, code in parser.extract_macros()}


class _File(vba.VBAObject):
    """Scripting's FileSystemObject and its stream."""

    @vba.method
    def OpenTextFile(self, path):
        self._lines = Path(path.replace("\\", "/")).read_text().splitlines()
        return self

    @vba.member
    def AtEndOfStream(self):
        return not self._lines

    @vba.method
    def ReadLine(self):
        return self._lines.pop(0)

    @vba.method
    def Close(self):
        return vba.EMPTY


class _StandIns:
    @staticmethod
    def LoadLibraryW(name):
        return int(name.value.startswith("C:\\My Python\\"))

    @staticmethod
    def GetEnvironmentVariableW(name, buffer, size):
        buffer.value = os.environ[name.value]
        return len(buffer.value)


class System:
    """Carries out the `Declare` statements, by their own types."""

    def __init__(self, interpreter, server):
        self.libraries, self.commands, self.viewed, self.connection = [], [], [], None
        self._interpreter, self._server, self._call_name = interpreter, server, interpreter._call_name
        interpreter._call_name, interpreter.create_com = self._call, self._create

    def _create(self, name):
        if not REAL:
            return {"Scripting.FileSystemObject": _File}[name]()
        import win32com.client

        return from_variant(holding(win32com.client.dynamic.DumbDispatch(name)._oleobj_))

    def _call(self, callee, args, frame, **more):
        if frame:
            frame.module.initialise()
        declared = frame and frame.module.declares.get(callee.name.lower())
        if not declared:
            return self._call_name(callee, args, frame, **more)
        given, changed = [], []
        for parameter, argument in zip(declared.params, (each.value for each in args), strict=True):
            pointer = getattr(getattr(argument, "target", None), "name", "") == "StrPtr"
            if pointer or parameter.declared == "Variant":
                assert parameter.declared == ("LongPtr" if pointer else "Variant")
                name = argument.args[0].value.name if pointer else argument.name
                slot = self._interpreter.lookup(name, frame, want_slot=True)
                given.append(
                    ctypes.create_unicode_buffer(slot.get()) if pointer else ctypes.pointer(Variant())
                )
                changed.append((slot, given[-1]))
            else:
                value = self._interpreter.evaluate(argument, frame)
                kinds = {"Long": ctypes.c_int32, "LongPtr": ctypes.c_void_p, "String": _in_code_page}
                given.append(kinds[parameter.declared](value))
        result = self._carried_out(declared, given)
        for slot, memory in changed:
            if isinstance(memory, ctypes.Array):
                slot.set(memory.value)
            else:
                self.connection = from_variant(memory.contents) if REAL else InProcess(self._server)
                slot.value = self.connection
        return result

    def _carried_out(self, declared, given):
        if declared.name == "LoadLibraryW":
            self.libraries.append(given[0].value)
        if declared.name == "XLPyDLLActivateAuto":
            self.commands.append(given[1].decode("latin-1"))
        if declared.name == "ShellExecuteW":  # a test opens no window
            self.viewed.append(Path(given[2].value))
            return 42 if self.viewed[-1].exists() else 2
        if not REAL:
            return getattr(_StandIns, declared.name, lambda *_: 0)(*given)
        function = getattr(ctypes.WinDLL(declared.library), declared.name)
        function.restype = ctypes.c_int32 if declared.returns == "Long" else ctypes.c_int64
        return function(*given)


def _in_code_page(text):
    return text.encode("mbcs" if REAL else "cp1252", "replace")


class _Control(vba.VBAObject):
    vba_type_name = "IRibbonControl"

    def __init__(self, tag):
        self._tag = tag

    @vba.member
    def Tag(self):
        return self._tag


class PlayedExcel:
    def __init__(self, modules, server, monkeypatch):
        self._settings = modules, server, monkeypatch
        self.app, self.formulas, self.timers = ExcelApplication(), {}, []
        self.cells_read, self._caller = 0, vba.VBAErrorValue(2023)
        # Python outlives a test, and remembers a workbook by its name.
        self.app.add_workbook().name = f"Book{next(_BOOKS)}"
        self.system = System(self.app.interpreter, server)
        self._teach_what_is_lacking()
        for name, source in modules.items():
            source = re.sub(r"Attribute \w+\.VB_Description.*\n", "", source).replace("WithEvents ", "")
            if (
                name == "ThisWorkbook"
            ):  # the interpreter raises no events, so this class calls their procedures
                name, source = (
                    "Events",
                    source.partition("Option Explicit")[2].replace("Private Sub host", "Sub host"),
                )
            self.app.add_module(source, name=name, kind="class" if name == "XlriskServer" else "standard")

    def restarted(self):
        return PlayedExcel(*self._settings)

    def teach(self, owner, name, function, parameters=()):
        members = type(owner)._vba_members
        spec = members.get(name.lower()) or MemberSpec(name, "method" if parameters else "property")
        self._settings[2].setitem(
            members, name.lower(), replace(spec, getter=function, parameters=parameters)
        )

    def _teach_what_is_lacking(self):
        application, cell = self.app.application, self.range("A1")
        formula, value = (cell.vba_member(name).getter for name in ("Formula", "Value2"))

        def counted(cells):
            self.cells_read += int(cells.vba_get("CountLarge"))
            assert self.cells_read < 100_000
            return value(cells)

        def add(books, template):
            return books.Add() if template is vba.MISSING else self._from_template(template)

        self.teach(application, "Caller", lambda _: self._caller)
        self.teach(application, "Hwnd", lambda _: vba.VBAInt(1, "Long"))
        self.teach(application, "CalculateFull", lambda _: self.recalculate())
        self.teach(application, "OnTime", lambda _, when, name: self.timers.append(name), ("When", "Name"))
        self.teach(application.workbooks_, "Add", add, ("Template",))
        self.teach(self.app.workbook, "SaveCopyAs", lambda book, to: save_workbook(book, Path(to)), ("Name",))
        self.teach(cell, "Formula", lambda each: self.formulas.get(self._place(each)) or formula(each))
        self.teach(cell, "Value2", counted)

    def _from_template(self, path):
        book = self.app.open_workbook(path)
        book.name, book.path = f"{Path(path).stem}{next(_BOOKS)}", ""
        return book

    @staticmethod
    def _place(cell):
        return cell.vba_get("Worksheet").book.name, cell.vba_get("Address").replace("$", "")

    def range(self, address):
        return self.app.workbook.active_sheet.vba_get("Range", [address])

    def enter(self, expression, address="A1"):
        """Calculate a formula, written as VBA. Gives the rows for its cell, or the number of its error."""
        self.formulas[self._place(self.range(address))] = f"={expression}"
        result = self._calculate(expression, address)
        self.calculated()
        if isinstance(result, vba.VBAErrorValue):
            return result.number
        rows = to_python(result)
        if not isinstance(rows, tuple):
            return [[rows]]
        return [list(row) for row in rows] if isinstance(rows[0], tuple) else [list(rows)]

    def _calculate(self, expression, address):
        self.app.add_module(f"Function Probe()\nProbe = {expression}\nEnd Function", name="Probing")
        before, self._caller = self._caller, self.range(address)
        try:
            return self.app.interpreter.run("Probe")
        finally:
            self._caller = before

    def recalculate(self):
        for (book, address), formula in self.formulas.items():
            if book == self.app.workbook.name:
                self._calculate(formula[1:], address)
        self.calculated()

    def calculated(self):
        self.app.run("host_AfterCalculate")

    def activate(self, book):
        self.app.activate_workbook(book)
        self.teach(
            self.app.application,
            "MacroOptions",
            lambda *_: None,
            ("Macro", "Description", "Category", "ArgumentDescriptions"),
        )
        self.app.run("host_WorkbookActivate", book)

    @property
    def status(self):
        return self.app.application.vba_get("StatusBar")

    def press(self, control):
        """Click one of the ribbon's buttons, given as its XML element."""
        self.app.run(control.get("onAction"), _Control(control.get("tag")))

    def idle(self):
        """Run what was left for later, until nothing is."""
        deadline = time.monotonic() + 600
        while self.timers:
            assert time.monotonic() < deadline
            time.sleep(0.1)
            self.app.run(self.timers.pop(0).partition("!")[2])
