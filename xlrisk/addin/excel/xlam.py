"""Builds xlrisk.xlam, the add-in for Excel on Windows, from pyOpenVBA's empty add-in.

xlwings' own VBA module is left out. It reads its settings from the active workbook and its folder, and it
offers `RunPython` to any cell. All that is needed of it is the one call into xlwings' DLL, in `Server.cls`.
"""

import importlib.metadata
import io
import re
import struct
import tempfile
import zipfile
from collections.abc import Iterable
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, tostring

from pyopenvba import ExcelFile, VBAModuleKind
from pyopenvba.cfb import CFB
from pyopenvba.vba import compress, decompress

from xlrisk.addin.buttons.menu import Button, groups
from xlrisk.udfs import declarations
from xlrisk.udfs.declare import Declaration
from xlrisk.udfs.link import ISOLATION
from xlrisk.udfs.wings import CALLER_IN_VBA, CATEGORY

_SERVE = "from xlrisk.addin.excel.server import serve; serve('$(CLSID)')"
PYTHON_OPTIONS = f'{" ".join(ISOLATION)} -c "{_SERVE}"'
"""What follows the interpreter in the command that xlwings' DLL runs."""

_PROJECT = b"xlrisk"
_RIBBON = "customUI/customUI14.xml"
_RIBBON_LINK = (
    f'<Relationship Id="ribbon" Target="{_RIBBON}" '
    'Type="http://schemas.microsoft.com/office/2007/relationships/ui/extensibility"/>'
)
_PROPERTIES = (
    '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n<cp:coreProperties '
    'xmlns:cp="http://schemas.openxmlformats.org/package/2006/metadata/core-properties" '
    'xmlns:dc="http://purl.org/dc/elements/1.1/"><dc:title>xlrisk</dc:title><dc:creator>xlrisk</dc:creator>'
    "<dc:description>Risk sharing: cell functions and treaty proposals.</dc:description></cp:coreProperties>"
)
_CONTINUED = ", _\n        "


def xlwings_version() -> str:
    return importlib.metadata.version("xlwings")


def dll_name(bits: int) -> str:
    return f"xlwings{bits}-{xlwings_version()}.dll"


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
    names = "\n".join(f'    FunctionNames = FunctionNames & " {function.name}"' for function in functions)
    sources = {
        "ThisWorkbook": written["ThisWorkbook"],
        "XlriskServer": written["Server"]
        .replace("{xlwings}", xlwings_version())
        .replace("{options}", PYTHON_OPTIONS.replace('"', '""')),
        "XlriskSupport": written["Support"],
        "XlriskStatus": written["Status"],
        "XlriskRibbon": written["Ribbon"],
        "XlriskPrefixes": written["Prefixes"].replace("{names}", names),
        "XlriskFunctions": "\n".join(["Option Explicit\n", *map(_wrapper, functions)]),
        "XlriskHelp": _descriptions(functions),
    }
    return {name: source.replace("\n", "\r\n") for name, source in sources.items()}


def _ribbon() -> bytes:
    root = Element("customUI", xmlns="http://schemas.microsoft.com/office/2009/07/customui")
    tab = SubElement(SubElement(SubElement(root, "ribbon"), "tabs"), "tab", id="xlrisk", label="xlrisk")

    def add(parent: Element, button: Button, **looks: str) -> None:
        control = SubElement(parent, "menu" if button.choices else "button", looks, label=button.label)
        control.set("id", f"xlrisk_{button.name.replace('-', '_')}")
        control.set("supertip", button.help)
        if button.choices:
            control.set("itemSize", "large")  # which shows each choice's description
        else:
            control.attrib |= {"tag": button.name, "onAction": "XlriskPressed"}
        for choice in button.choices:
            add(control, choice, description=choice.help, imageMso=button.picture)

    for label, buttons in groups().items():
        group = SubElement(tab, "group", id=f"xlrisk_group_{label.lower()}", label=label)
        for button in buttons:
            add(group, button, size="large", imageMso=button.picture)
    return tostring(root, "utf-8")


def _renamed(project: bytes) -> bytes:
    """Under a name of its own, since a macro cannot refer to a second project called VBAProject."""

    def record(name: bytes) -> bytes:
        return struct.pack("<HI", 4, len(name)) + name  # PROJECTNAME in [MS-OVBA]

    file = CFB.from_bytes(project)
    directory = decompress(file.get_stream_in_storage("VBA", "dir"))
    renamed = directory.replace(record(b"VBAProject"), record(_PROJECT), 1)
    file.write_stream_in_storage("VBA", "dir", compress(renamed))
    file.write_stream(
        "PROJECT", re.sub(rb'(?m)^Name=".*"', b'Name="%b"' % _PROJECT, file.get_stream("PROJECT"))
    )
    return file.to_bytes()


def build_xlam() -> bytes:
    sources = modules()
    with tempfile.TemporaryDirectory() as folder:
        with ExcelFile.create_new(Path(folder, "empty.xlam")) as book:
            project = book.vba_project()
            project.delete_module("Module1")
            book.set_module("ThisWorkbook", sources.pop("ThisWorkbook"))
            for name, source in sources.items():
                kind = VBAModuleKind.other if name == "XlriskServer" else VBAModuleKind.standard
                project.add_module(name, source, kind=kind)
            book.save(path := Path(folder, "xlrisk.xlam"))
        with zipfile.ZipFile(path) as package:
            parts = {name: package.read(name) for name in package.namelist()}
    end = b"</Relationships>"
    parts |= {
        "_rels/.rels": parts["_rels/.rels"].replace(end, _RIBBON_LINK.encode() + end),
        "docProps/core.xml": _PROPERTIES.encode(),
        "xl/vbaProject.bin": _renamed(parts["xl/vbaProject.bin"]),
        _RIBBON: _ribbon(),
    }
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as package:
        for name, content in parts.items():
            package.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def is_current(path: Path) -> bool:
    """Whether an add-in holds the code and the ribbon that this xlrisk and this xlwings would give it."""
    try:
        with ExcelFile(path) as book, zipfile.ZipFile(path) as package:
            same_code = all(book.get_module(name).endswith(source) for name, source in modules().items())
            return same_code and package.read(_RIBBON) == _ribbon()
    except Exception:  # a damaged file fails in the zip, the compound file or the project
        return False
