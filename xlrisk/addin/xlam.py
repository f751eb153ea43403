"""Builds xlrisk.xlam, the add-in for Excel on Windows, from the installed xlwings' add-in template.

xlwings' own VBA module is left out. It reads its settings from the active workbook and its folder, and it
offers `RunPython` to any cell. All that is needed of it is the one call into xlwings' DLL, in `Server.cls`.
"""

import importlib.metadata
import importlib.util
import tempfile
from collections.abc import Iterable
from pathlib import Path

from pyopenvba import ExcelFile, VBAModuleKind

from xlrisk.addin.launch import ISOLATION
from xlrisk.udfs import declarations
from xlrisk.udfs.declare import Declaration
from xlrisk.udfs.wings import CALLER_IN_VBA, CATEGORY

_SERVE = "import os, sys; os.chdir(sys.prefix); import xlwings; xlwings.serve('$(CLSID)')"
_CONTINUED = ", _\n        "


def xlwings_version() -> str:
    return importlib.metadata.version("xlwings")


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'


def _wrapper(function: Declaration) -> str:
    name, parameters = function.name, function.parameters
    signature = ", ".join(f"{'Optional ' * each.optional}{each.name}" for each in parameters)
    values = [each.name if each.arg.reference else f"XlriskValue({each.name})" for each in parameters]
    volatile = "    Application.Volatile\n" if name == "XLRISK_ERRORS" else ""
    return (
        f"Public Function {name}({signature})\n"
        f"Attribute {name}.VB_Description = {_quoted(function.help)}\n"
        f"{volatile}"
        f'    {name} = XlriskCall("{name}", Array( _\n        {_CONTINUED.join([*values, CALLER_IN_VBA])}))\n'
        "End Function\n"
    )


def _descriptions(functions: Iterable[Declaration]) -> str:
    """One procedure for each function, since VBA limits a procedure's size."""
    calls, procedures = "", ""
    for function in functions:
        helps = _CONTINUED.join(_quoted(each.arg.help) for each in function.parameters)
        calls += f"    Describe_{function.name}\n"
        procedures += (
            f"\nPrivate Sub Describe_{function.name}()\n"
            f"""    Application.MacroOptions Macro:="'" & ThisWorkbook.Name & "'!{function.name}", _\n"""
            f'        Description:={_quoted(function.help)}, Category:="{CATEGORY}", _\n'
            f"        ArgumentDescriptions:=Array({helps})\n"
            "End Sub\n"
        )
    return (
        f"Option Explicit\nOption Private Module\n\nPublic Sub XlriskDescribe()\n{calls}End Sub\n{procedures}"
    )


def modules() -> dict[str, str]:
    """The add-in's VBA, by module."""
    functions = declarations().values()
    written = {path.stem: path.read_text("utf-8") for path in Path(__file__).with_name("vba").iterdir()}
    options = f'{" ".join(ISOLATION)} -c ""{_SERVE}""'
    names = "\n".join(f'    FunctionNames = FunctionNames & " {function.name}"' for function in functions)
    sources = {
        "ThisWorkbook": written["ThisWorkbook"],
        "XlriskServer": written["Server"]
        .replace("{xlwings}", xlwings_version())
        .replace("{options}", options),
        "XlriskSupport": written["Support"],
        "XlriskPrefixes": written["Prefixes"].replace("{names}", names),
        "XlriskFunctions": "\n".join(["Option Explicit\n", *map(_wrapper, functions)]),
        "XlriskHelp": _descriptions(functions),
    }
    return {name: source.replace("\n", "\r\n") for name, source in sources.items()}


def build_xlam() -> bytes:
    spec = importlib.util.find_spec("xlwings")
    assert spec and spec.origin
    sources = modules()
    with ExcelFile(Path(spec.origin).with_name("quickstart_addin.xlam")) as book:
        project = book.vba_project()
        for name in ("xlwings", "Dictionary", "Module1"):
            project.delete_module(name)
        book.set_module("ThisWorkbook", sources.pop("ThisWorkbook"))
        for name, source in sources.items():
            kind = VBAModuleKind.other if name == "XlriskServer" else VBAModuleKind.standard
            project.add_module(name, source, kind=kind)
        with tempfile.TemporaryDirectory() as folder:
            book.save(path := Path(folder, "xlrisk.xlam"))
            return path.read_bytes()


def is_current(path: Path) -> bool:
    """Whether an add-in holds the code that this xlrisk and this xlwings would give it."""
    try:
        with ExcelFile(path) as book:
            return all(book.get_module(name).endswith(source) for name, source in modules().items())
    except Exception:  # a damaged file fails in the zip, the compound file or the project
        return False
