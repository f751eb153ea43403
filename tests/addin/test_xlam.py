"""The add-in's VBA as oletools reads it from the file, run by pyOpenVBA's interpreter. This is not Excel."""

import re
import subprocess
import sys
import warnings
from importlib.metadata import version

import pytest
from pyopenvba import interpreter as vba
from pyopenvba.apps.excel import ExcelApplication
from pyopenvba.interpreter._objects import MemberSpec
from xlsxwriter.utility import xl_range

from xlrisk import udfs
from xlrisk.addin.xlam import build_xlam

FUNCTIONS = udfs.declarations()

# [MS-VBAL] 3.3.5.2, and the names that the wrappers' own bodies use.
RESERVED = re.findall(
    r"\w+",
    """abs addressof and any array as attribute boolean byref byte byval call case cbool cbyte ccur cdate cdbl
    cdec cdecl cint circle clng clnglng clngptr close const csng cstr currency cvar cverr date debug decimal
    declare defbool defbyte defcur defdate defdbl defdec defint deflng deflnglng deflngptr defobj defsng
    defstr defvar dim do doevents double each else elseif empty end endif enum eqv erase event exit false fix
    for friend function get global gosub goto if imp implements in input inputb int integer is lbound len lenb
    let like lineinput local lock long longlong longptr loop lset me mod new next not nothing null on open
    option optional or paramarray preserve print private pset public put raiseevent redim rem resume return
    rset scale seek select set sgn shared single spc static stop string sub tab then to true type typeof
    ubound unlock until variant wend while with withevents write xor application""",
)

# In place of what only Windows can run: the DLL, and reading xlrisk.conf.
WINDOWS = r"""
Private Function Loaded(ByVal fileName As String) As Boolean
    Loaded = Application.Stub.Loaded(fileName)
End Function
Private Function Setting(ByVal wanted As String) As String
    Setting = IIf(wanted = "DLL_FOLDER", "C:\My Python", "C:\My Python\pythonw.exe")
End Function
Private Function XLPyDLLActivateAuto(ByRef result As Variant, ByVal launch As String, ByVal mode As Long)
    Set result = Application.Stub.Started(launch)
    XLPyDLLActivateAuto = 0
End Function
"""


@pytest.fixture(scope="module")
def modules():
    with warnings.catch_warnings(action="ignore"):  # of its own use of pyparsing
        from oletools.olevba import VBA_Parser
    parser = VBA_Parser("xlrisk.xlam", build_xlam())
    return {name.partition(".")[0]: code for _, _, name, code in parser.extract_macros()}


class Stub(vba.VBAObject):
    """COM between the interpreter and xlwings' server."""

    def __init__(self, com):
        self.com, self.libraries, self.commands, self.has_dll = com, [], [], True

    @vba.method
    def Loaded(self, fileName):
        self.libraries.append(fileName)
        return self.has_dll

    @vba.method
    def Started(self, launch):
        self.commands.append(launch)
        return self

    @vba.method
    def CallUDF(self, module, name, arguments):
        result = self.com.server.CallUDF(module, name, self._delivered(arguments))
        if result == self.com.VALUE_ERROR:
            return vba.VBAErrorValue(result.value & 0xFFFF)
        rows = self.com.rows(result)
        items = [cell for column in zip(*rows, strict=True) for cell in column]
        return vba.VBAArray([(0, len(rows) - 1), (0, len(rows[0]) - 1)], items=items)

    def _delivered(self, value):
        if isinstance(value, vba.VBAArray):
            items = tuple(map(self._delivered, value.items))
            height = value.bounds[0][1] - value.bounds[0][0] + 1
            return items if value.dimensions == 1 else tuple(items[row::height] for row in range(height))
        if isinstance(value, vba.VBAErrorValue):
            return value.number - 0x7FF60000
        if isinstance(value, vba.VBAObject):
            return self.com.sheet.Cells(int(value.vba_get("Row")), int(value.vba_get("Column")))
        return None if value is vba.EMPTY else value


def teach(monkeypatch, owner, name, function, parameters=()):
    spec = MemberSpec(name, "method" if parameters else "property", function, parameters=parameters)
    monkeypatch.setitem(type(owner)._vba_members, name.lower(), spec)


@pytest.fixture
def excel(modules, com, monkeypatch):
    app = ExcelApplication()
    app.add_workbook()
    app.stub = Stub(com)
    teach(monkeypatch, app.application, "Stub", lambda _: app.stub)
    teach(monkeypatch, app.application, "Caller", lambda _: app.sheet().sheet.vba_get("Range", ["A1"]))
    windows_only = r"Private Declare [^\n]*\n|Private Function (Loaded|Setting)\(.*?End Function"
    server = re.sub(windows_only, "", modules["XlriskServer"], flags=re.DOTALL) + WINDOWS
    app.add_module(server, name="XlriskServer", kind="class")
    for name in ("XlriskSupport", "XlriskPrefixes", "XlriskFunctions", "XlriskHelp"):
        app.add_module(re.sub(r"Attribute \w+\.VB_Description.*\n", "", modules[name]), name=name)
    return app


def run(excel, expression):
    """The rows that a cell would show, or the number of its error."""
    excel.add_module(f"Function Probe()\nProbe = {expression}\nEnd Function", name="Probing")
    result = excel.interpreter.run("Probe")
    if isinstance(result, vba.VBAArray):
        return [list(row) for row in excel.stub._delivered(result)]
    return getattr(result, "number", result)


def test_an_independent_reader_finds_every_wrapper_with_its_help(modules):
    code = modules["XlriskFunctions"]
    assert re.findall(r"^Public Function (\w+)\(", code, re.MULTILINE) == list(FUNCTIONS)
    described = dict(re.findall(r'^Attribute (\w+)\.VB_Description = "(.*)"\r$', code, re.MULTILINE))
    assert described == {name: each.help.replace('"', '""') for name, each in FUNCTIONS.items()}
    for source in modules.values():
        vba.parse_module(source.replace("WithEvents ", ""))  # which the interpreter lacks


def test_every_wrapper_runs_against_the_real_function(excel, tour, agrees):
    sheet, top = excel.sheet().sheet, 1
    for stop in tour:
        if stop.name.startswith("XLRISK_"):
            continue
        arguments = []
        for parameter in stop.example.function.parameters:
            block = stop.example.inputs.get(parameter.name, [])
            for row, values in enumerate(block, top + 1):
                for column, value in enumerate(values, 1):
                    sheet.vba_get("Cells", [row, column]).vba_set("Value2", value)
            blank = "" if parameter.optional else 'Range("Z1")'
            area = block and xl_range(top, 0, top + len(block) - 1, len(block[0]) - 1)
            arguments.append(f'Range("{area}")' if block else blank)
            top += len(block)
        assert agrees(run(excel, f"{stop.name}({','.join(arguments).rstrip(',')})"), stop.example.rows), (
            stop.name
        )


def test_currency_is_not_cut(excel):
    cell = excel.sheet().sheet.vba_get("Range", ["B1"])
    cell.vba_set("Value2", 3e-7)
    cell.vba_set("NumberFormat", "$#,##0.00")
    assert run(excel, 'Range("B1").Value = 0') is True
    assert run(excel, 'KEATINGE_RETENTION(0.06, Range("B1"))') == [[pytest.approx(1e5)]]


@pytest.mark.parametrize("bad", ['Range("B1")', "CVErr(2045)", 'Range("C1:C2,D1:D2")', '"gama(1,2)"'])
def test_bad_input_is_a_real_error_whose_reason_the_sheet_can_read(excel, com, bad):
    excel.sheet().set_value("C1:D2", 5.0)
    excel.sheet().sheet.vba_get("Range", ["B1"]).vba_set("Formula", "=1/0")
    com.sheet.formula(1, 1, "=LOSS_MEAN(B1)")
    assert run(excel, f"LOSS_MEAN({bad})") == 2015
    assert run(excel, 'XLRISK_WHY(Range("A1"))')[0][0].startswith("Error: loss: ")
    assert run(excel, "XLRISK_ERRORS()")[1][:3] == ["Sheet1!A1", "LOSS_MEAN", "Error"]


def test_without_python_cells_are_errors_and_the_cure_is_shown(excel):
    excel.stub.has_dll = False
    assert run(excel, 'LOSS_MEAN("exponential(3)")') == 2042
    assert re.search(r"xlrisk doctor.*could not be loaded", run(excel, "XLRISK_ERRORS()"))
    assert not excel.stub.commands


def test_a_workbook_and_its_folder_have_no_say_in_what_runs(excel, modules, tmp_path):
    assert not re.search("ActiveWorkbook|CurDir|RunPython|Shell|Sheets", "".join(modules.values()))
    run(excel, 'LOSS_MEAN("exponential(3)")')
    assert excel.stub.libraries == [rf"C:\My Python\xlwings64-{version('xlwings')}.dll"]
    flags, code = re.fullmatch(r'"C:\\My Python\\pythonw.exe" (.*) "(.*)"', excel.stub.commands[0]).groups()
    for module in ("xlwings", "numpy"):
        (tmp_path / f"{module}.py").write_text("raise SystemExit('loaded from the folder')")
    code = code.replace("xlwings.serve('$(CLSID)')", "print('serving')")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(tmp_path))
        done = subprocess.run([sys.executable, *flags.split(), code], cwd=tmp_path, capture_output=True)
    assert done.stdout.strip() == b"serving", done.stderr


def test_the_wizard_gets_help_for_every_argument(excel, monkeypatch):
    told = {}

    def options(_, macro, description, category, helps):
        told[macro.partition("!")[2]] = (description, helps.items)

    names = ("Macro", "Description", "Category", "ArgumentDescriptions")
    teach(monkeypatch, excel.application, "MacroOptions", options, names)
    excel.run("XlriskDescribe")
    assert told == {name: (f.help, [p.arg.help for p in f.parameters]) for name, f in FUNCTIONS.items()}


def test_only_links_to_another_copy_of_the_add_in_are_changed(excel, monkeypatch):
    book, changed = excel.workbook, []
    own = r"C:\Users\me\XLSTART\xlrisk.xlam"
    foreign = [r"C:\Users\other\XLSTART\XLRISK.xlam", "https://example.com/a/xlrisk.xlam", "xlrisk.xlam"]
    links = [own, *foreign, r"C:\rates.xlsx", r"C:\notxlrisk.xlam"]
    teach(monkeypatch, book, "FullName", lambda _: own)
    teach(monkeypatch, book, "LinkSources", lambda *_: vba.VBAArray([(1, 6)], items=links), ("Type",))
    teach(monkeypatch, book, "ChangeLink", lambda _, *link: changed.append(link[:2]), ("Old", "New", "Type"))
    excel.run("XlriskRelink", book)
    assert changed == [(link, own) for link in foreign]


def test_formulas_from_the_office_add_in_and_from_calc_lose_their_prefixes(excel):
    formulas = {
        '=_xldudf_LOSS_MEAN(B1)&"_xldudf_LOSS_SD("': '=LOSS_MEAN(B1)&"_xldudf_LOSS_SD("',
        "=1+ORG.XLRISK.FUNCTIONS.LOSS_SD(B1)": "=1+LOSS_SD(B1)",
        "=_xldudf_OTHER_ADD(B1)": "=_xldudf_OTHER_ADD(B1)",
    }
    cells = [excel.sheet().sheet.vba_get("Range", [f"A{row}"]) for row in (1, 2, 3)]
    for cell, formula in zip(cells, formulas, strict=True):
        cell.vba_set("Formula", formula)
    excel.run("XlriskUnprefix", excel.workbook)
    assert [cell.vba_get("Formula") for cell in cells] == list(formulas.values())


@pytest.mark.parametrize("function", FUNCTIONS.values(), ids=list(FUNCTIONS))
def test_declarations_keep_within_what_vba_and_excel_allow(function):
    names = [parameter.name for parameter in function.parameters]
    assert re.fullmatch(r"[A-Z]+(_[A-Z]+)+", function.name), "it could be taken for a cell"
    assert len(function.name) <= 31, "it names a sheet of the tour"
    assert all(re.fullmatch(r"[a-z][a-z0-9_]*", name) for name in names)
    assert not set(names) & {*RESERVED, function.name.lower(), "caller", "calling_cell"}
    assert 0 < len(",".join(names)) < 255
    assert len(names) <= 20, "VBA allows 24 continued lines"
    for text in (function.help, *(parameter.arg.help for parameter in function.parameters)):
        assert 0 < len(text.encode("cp1252")) <= 255, text


def test_no_line_is_too_long_for_vba(modules):
    assert max(len(line) for source in modules.values() for line in source.splitlines()) <= 1023
