"""Builds xlrisk.oxt, the add-in for LibreOffice Calc."""

import inspect
import io
import json
import zipfile
import zlib
from collections.abc import Iterable
from pathlib import Path
from xml.sax.saxutils import escape

from xlrisk import __version__
from xlrisk.addin.buttons.menu import Button, groups
from xlrisk.addin.calc.formulas import SERVICE
from xlrisk.udfs import declarations
from xlrisk.udfs.declare import Declaration
from xlrisk.udfs.link import worker_command

IDENTIFIER = "org.xlrisk"

_XML = '<?xml version="1.0" encoding="UTF-8"?>\n'
_MEDIA_TYPES = {
    "functions.idl": "uno-typelibrary;type=RDB",
    "xlrisk.components": "uno-components",
    "CalcAddIns.xcu": "configuration-data",
    "Addons.xcu": "configuration-data",
    "Events.xcu": "configuration-data",
    "xlrisk/": "basic-library",
}
_COMPONENTS = f"""{_XML}<components xmlns="http://openoffice.org/2010/uno-components">
<component loader="com.sun.star.loader.Python" uri="xlrisk_addin.py">
<implementation name="{SERVICE}"><service name="{SERVICE}"/></implementation>
<implementation name="org.xlrisk.Relink"><service name="org.xlrisk.Relink"/></implementation>
<implementation name="org.xlrisk.Menu"><service name="org.xlrisk.Menu"/></implementation>
</component></components>"""


def _idl(functions: Iterable[Declaration]) -> str:
    """Calc fills a first parameter of this type with the document, and hides it from the user."""
    methods = []
    for function in functions:
        kinds = [
            "com::sun::star::table::XCellRange" if each.arg.reference else "any"
            for each in function.parameters
        ]
        parameters = "".join(f", [in] {kind} {_key(n)}" for n, kind in enumerate(kinds))
        document = "[in] com::sun::star::beans::XPropertySet document"
        result = "string" if _gives_text(function) else "sequence< sequence< any > >"
        methods.append(f"{result} {function.name}({document}{parameters});\n")
    return f"module org {{ module xlrisk {{ interface XFunctions {{\n{''.join(methods)}}}; }}; }};\n"


def _gives_text(function: Declaration) -> bool:
    """Calc cannot compare text that an add-in returns in an array, so one text is returned as itself."""
    return inspect.signature(function.call).return_annotation is str


def _key(position: int) -> str:
    """A parameter's inner name: safe from IDL's reserved words, and in order when Calc sorts them."""
    return f"p{position:02}"


def _node(name: str, *children: str, operation: str = "replace") -> str:
    attribute = f' oor:op="{operation}"' if operation else ""
    return f'<node oor:name="{name}"{attribute}>{"".join(children)}</node>\n'


def _property(name: str, value: str, language: str = "") -> str:
    attribute = f' xml:lang="{language}"' if language else ""
    return f'<prop oor:name="{name}"><value{attribute}>{escape(value)}</value></prop>'


def _configuration(name: str, *nodes: str) -> str:
    return (
        f'{_XML}<oor:component-data xmlns:oor="http://openoffice.org/2001/registry" oor:name="{name}" '
        f'oor:package="org.openoffice.Office">\n{"".join(nodes)}</oor:component-data>'
    )


def _described(name: str, help_text: str) -> str:
    return _property("DisplayName", name, "en-US") + _property("Description", help_text, "en-US")


def _wizard(functions: Iterable[Declaration]) -> str:
    nodes = []
    for function in functions:
        parameters = (
            _node(_key(n), _described(each.name, each.arg.help)) for n, each in enumerate(function.parameters)
        )
        nodes.append(
            _node(
                function.name,
                _described(function.name, function.help),
                _property("Category", "Add-In"),
                _property("CompatibilityName", function.name, "en-US"),
                _node("Parameters", *parameters, operation=""),
            )
        )
    service = _node(SERVICE, _node("AddInFunctions", *nodes, operation=""))
    return _configuration("CalcAddIns", _node("AddInInfo", service, operation=""))


def _menu() -> str:
    def submenu(entries: Iterable[str]) -> str:
        # Calc sorts the entries by these names.
        return _node("Submenu", *(_node(f"m{n:02}", each) for n, each in enumerate(entries)), operation="")

    def entry(button: Button, title: str) -> str:
        if button.choices:
            choices = (entry(choice, f"{choice.label}: {choice.help}") for choice in button.choices)
            return _property("Title", title) + submenu(choices)
        return _property("Title", title) + _property("URL", f"service:org.xlrisk.Menu?{button.name}")

    entries = []
    for buttons in groups().values():
        entries += [_property("URL", "private:separator"), *(entry(each, each.label) for each in buttons)]
    context = _property("Context", "com.sun.star.sheet.SpreadsheetDocument")
    menu = _node(IDENTIFIER, _property("Title", "xlrisk"), context, submenu(entries[1:]))
    return _configuration(
        "Addons", _node("AddonUI", _node("OfficeMenuBar", menu, operation=""), operation="")
    )


def _library(names: Iterable[str]) -> str:
    elements = "".join(f'<library:element library:name="{name}"/>' for name in names)
    return (
        f'{_XML}<library:library xmlns:library="http://openoffice.org/2000/library" '
        f'library:name="xlrisk" library:readonly="true">{elements}</library:library>'
    )


def _macros(functions: Iterable[Declaration]) -> dict[str, str]:
    """Basic asks the user, and has an opened file relinked. A file without the functions loads no Python."""
    prefixes = "|".join(sorted({function.name.partition("_")[0] for function in functions}))
    sources = {
        path.stem.title(): escape(path.read_text("utf-8").replace("{prefixes}", prefixes))
        for path in sorted(Path(__file__).with_name("calc").glob("*.bas"))
    }
    address = "vnd.sun.star.script:xlrisk.Opening.Relink?language=Basic&location=application"
    bindings = _node("Bindings", _node("OnLoadFinished", _property("BindingURL", address)), operation="")
    return {
        "Events.xcu": _configuration("Events", _node("ApplicationEvents", bindings, operation="")),
        "xlrisk/script.xlb": _library(sources),
        "xlrisk/dialog.xlb": _library([]),  # without it, Calc shows an error each time that it starts
        **{
            f"xlrisk/{name}.xba": (
                f'{_XML}<script:module xmlns:script="http://openoffice.org/2000/script" script:name="{name}" '
                f'script:language="StarBasic">{source}</script:module>'
            )
            for name, source in sources.items()
        },
    }


def _python() -> dict[str, str]:
    """What LibreOffice's own Python runs, laid out as in xlrisk so that its relative imports hold."""
    root = Path(__file__).parents[1]
    paths = [*sorted(root.glob("addin/calc/*.py")), root / "udfs/link.py", root / "udfs/preferences.py"]
    sources = {path.relative_to(root).as_posix(): path.read_text("utf-8") for path in paths}
    return dict.fromkeys(["__init__.py", "addin/__init__.py", "udfs/__init__.py"], "") | sources


def _parts() -> dict[str, str]:
    functions = declarations().values()
    entries = "".join(
        f'<manifest:file-entry manifest:media-type="application/vnd.sun.star.{kind}" '
        f'manifest:full-path="{name}"/>'
        for name, kind in _MEDIA_TYPES.items()
    )
    settings = {
        "command": worker_command(),
        "buttons": worker_command("xlrisk.addin.buttons.presses"),
        "texts": [function.name for function in functions if _gives_text(function)],
        "functions": {function.name: [each.name for each in function.parameters] for function in functions},
    }
    return {
        "META-INF/manifest.xml": (
            f'{_XML}<manifest:manifest xmlns:manifest="http://openoffice.org/2001/manifest">'
            f"{entries}</manifest:manifest>"
        ),
        "functions.idl": _idl(functions),
        "xlrisk.components": _COMPONENTS,
        "CalcAddIns.xcu": _wizard(functions),
        "Addons.xcu": _menu(),
        **_macros(functions),
        "xlrisk_addin.py": "from xlrisk_calc.addin.calc.component import g_ImplementationHelper\n",
        "pythonpath/xlrisk_calc/addin/calc/settings.json": json.dumps(settings),
        **{f"pythonpath/xlrisk_calc/{name}": source for name, source in _python().items()},
    }


def version() -> str:
    """xlrisk's version and a checksum, which changes with the functions and with the Python pointed at."""
    return f"{__version__}.{zlib.crc32(json.dumps(_parts()).encode())}"


def build_oxt() -> bytes:
    description = f"""{_XML}<description xmlns="http://openoffice.org/extensions/description/2006">
<identifier value="{IDENTIFIER}"/><version value="{version()}"/>
<display-name><name lang="en">xlrisk</name></display-name></description>"""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as package:
        for name, text in {"description.xml": description, **_parts()}.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o644 << 16
            package.writestr(entry, text, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()
