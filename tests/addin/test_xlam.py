"""The add-in's VBA as oletools reads it from the file, run by pyOpenVBA's interpreter. This is not Excel.

On Windows its calls go through the real kernel32, xlwings' DLL and COM: see played_excel.py.
"""

import io
import os
import re
import shutil
import subprocess
import sys
import zipfile
from importlib.metadata import version
from types import SimpleNamespace

import psutil
import pytest
from pyopenvba import ExcelFile, check_file
from pyopenvba import interpreter as vba
from xlsxwriter.utility import xl_range

from tests.addin.automation import ComError
from xlrisk import udfs
from xlrisk.udfs import preferences, wings

pytestmark = pytest.mark.windows

VALUE, NOT_AVAILABLE = 2015, 2042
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


def test_an_independent_reader_finds_every_wrapper_with_its_help(modules):
    code = modules["XlriskFunctions"]
    assert re.findall(r"^Public Function (\w+)\(", code, re.MULTILINE) == list(FUNCTIONS)
    described = dict(re.findall(r'^Attribute (\w+)\.VB_Description = "(.*)"\r$', code, re.MULTILINE))
    assert described == {name: each.help.replace('"', '""') for name, each in FUNCTIONS.items()}
    for source in modules.values():
        vba.parse_module(source.replace("WithEvents ", ""))  # which the interpreter lacks


def test_the_file_is_sound_and_holds_nothing_of_its_template(installed):
    assert not check_file(installed).issues
    with ExcelFile(installed) as book, zipfile.ZipFile(installed) as package:
        assert (book.vba_project().name, book.validate()) == ("xlrisk", [])
        assert {reference.name for reference in book.references()} <= {"VBA", "Excel", "stdole", "Office"}
        assert re.findall(
            rb"<(?:dc:creator|cp:lastModifiedBy)>(.*?)<", package.read("docProps/core.xml")
        ) == [b"xlrisk"]
        assert re.findall(rb'<sheet name="(.*?)"', package.read("xl/workbook.xml")) == [b"Sheet1"]


def test_every_wrapper_runs_against_the_real_function(excel, tour, agrees):
    sheet, top = excel.app.sheet().sheet, 1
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
        found = excel.enter(f"{stop.name}({','.join(arguments).rstrip(',')})")
        assert agrees(found, stop.example.rows), stop.name


def test_currency_is_not_cut(excel):
    excel.range("B1").vba_set("Value2", 3e-7)
    excel.range("B1").vba_set("NumberFormat", "$#,##0.00")
    assert excel.app.evaluate('Range("B1").Value = 0') is True
    assert excel.enter('KEATINGE_RETENTION(0.06, Range("B1"))') == [[pytest.approx(1e5)]]


@pytest.mark.parametrize("bad", ['Range("B1")', "CVErr(2045)", 'Range("C1:C2,D1:D2")', '"gama(1,2)"'])
def test_bad_input_is_a_real_error_whose_reason_the_sheet_can_read(excel, bad):
    excel.app.sheet().set_value("C1:D2", 5.0)
    excel.range("B1").vba_set("Formula", "=1/0")
    assert excel.enter(f"LOSS_MEAN({bad})") == VALUE
    assert excel.enter('XLRISK_WHY(Range("A1"))', "F1")[0][0].startswith("Error: loss: ")
    assert excel.enter("XLRISK_ERRORS()", "F2")[1][:3] == ["Sheet1!A1", "LOSS_MEAN", "Error"]


@pytest.fixture(params=["add-in", "Import Functions"])
def mean(request, excel, com):
    """The name of LOSS_MEAN's wrapper: the add-in's, or one that xlwings has just written."""
    if request.param == "add-in":
        return "LOSS_MEAN"
    written = io.StringIO()
    com.udfs.generate_vba_wrapper("xlrisk.udfs", udfs, written, SimpleNamespace(Name="Deal.xlsm"))
    wrapper = re.search(r"Function LOSS_MEAN\(.*?End Function", written.getvalue(), re.DOTALL)[0]
    connection = "Function XLPy()\nSet XLPy = Application.Connection\nEnd Function"
    excel.enter('LOSS_MEAN("exponential(1)")')
    excel.teach(excel.app.application, "Connection", lambda _: excel.system.connection)
    source = wrapper.replace("LOSS_MEAN(", "IMPORTED(").replace("LOSS_MEAN =", "IMPORTED =")
    excel.app.add_module(f'#Const App = "Microsoft Excel"\n{source}\n{connection}', name="xlwings_udfs")
    return "IMPORTED"


def test_a_refusal_is_the_error_value_on_either_route(excel, mean):
    assert excel.enter(f'{mean}("exponential(3)")') == [[3]]
    assert excel.enter(f'{mean}("nonsense(3)")') == VALUE


def test_a_macros_mistake_is_raised_and_spoils_no_cell(excel):
    with pytest.raises(vba.VBARuntimeError) as raised:
        excel.app.evaluate('KEATINGE_RETENTION(0.05, "high")')
    assert raised.value.description.strip().startswith("risk_load: The cell holds the text 'high'")
    assert "Traceback" not in raised.value.description
    assert excel.enter('LOSS_MEAN("exponential(3)")') == [[3]]


def test_a_hidden_formula_keeps_its_figure_and_its_message(excel):
    def refused(_):
        raise ComError("Unable to get the Formula property of the Range class")

    excel.teach(excel.range("A1"), "Formula", refused)
    assert excel.enter("KEATINGE_RETENTION(5, 1E-7)") == [[pytest.approx(2.5e7)]]
    assert excel.enter('LOSS_MEAN("nonsense")', "A2") == VALUE
    assert excel.status.startswith("xlrisk: 1 error and 1 warning. Sheet1!A2: loss: ")


def test_the_status_bar_tells_of_a_warning_until_it_is_mended(excel):
    excel.calculated()
    assert not excel.system.commands, "a workbook without the functions started Python"
    excel.enter("KEATINGE_RETENTION(5, 1E-7)", "B2")
    assert excel.status.startswith("xlrisk: 1 warning. Sheet1!B2: The extra expense load")
    first = excel.app.workbook
    excel.activate(excel.app.add_workbook())
    assert excel.status is False
    excel.activate(first)
    excel.enter("KEATINGE_RETENTION(5, 1E-7)", "B3")
    assert excel.status.startswith("xlrisk: 2 warnings.")
    excel.enter("KEATINGE_RETENTION(0.05, 1E-7)", "B2")
    assert excel.status.startswith("xlrisk: 1 warning. Sheet1!B3: ")
    del excel.formulas[first.name, "B3"]
    excel.calculated()
    assert excel.status is False


def test_a_long_text_does_not_spoil_its_table(excel):
    excel.app.sheet().set_value("B1", "Cedant " + "𠮷" * 130)
    excel.app.sheet().set_value("B2", "再保険")
    table = excel.enter(
        'KEATINGE_LAYERS(Array(0.05, 0.1), Array(3E-7, 2E-7), "exponential(1e5)", , , Range("B1:B2"))'
    )
    assert table[0][3:] == ["Cedant " + "𠮷" * 122 + "...", "再保険"]
    assert table[1][2] == pytest.approx(0.05 / (2 * 3e-7))
    assert "cut short" in excel.status


def test_of_a_whole_column_only_the_rows_in_use_are_read(excel, mean):
    for row in range(1, 41):
        excel.range(f"C{row}").vba_set("Value2", float(row))
    assert excel.enter(f'{mean}(Range("C:C"))') == [[20.5]], excel.status
    assert excel.enter(f'{mean}(Range("C11:C1048576"))') == [[25.5]]
    assert excel.enter(f'{mean}(Range("D:D"))') == VALUE
    assert excel.cells_read == 40 + 30 + 40


def test_a_used_range_that_is_behind_loses_no_row(excel, mean):
    excel.app.sheet().set_value("C1048570:C1048573", 2.0)
    excel.range("C1048574").vba_set("Value2", 12.0)
    excel.teach(excel.app.sheet().sheet, "UsedRange", lambda _: excel.range("C1048570:C1048573"))
    assert excel.enter(f'{mean}(Range("C1048570:C1048576"))') == [[4]]


def test_blanks_at_the_end_of_any_other_range_still_count(excel):
    excel.app.sheet().set_value("B1", 3.0)
    excel.enter('LOSS_MEAN(Range("B1:B9"))')
    assert excel.cells_read == 9


def test_a_cell_that_takes_too_long_is_an_error_and_the_next_one_works(excel):
    excel.enter('LOSS_MEAN("exponential(3)")')
    for process in psutil.Process().children(recursive=True):
        if process.cmdline()[-1:] == wings.worker_command()[-1:]:
            process.suspend()
    preferences.set_cell_limit(1)
    assert excel.enter('LOSS_MEAN("exponential(4)")') == VALUE
    assert "Stopped at the time limit of 1 s" in excel.status
    preferences.set_cell_limit(600)
    assert excel.enter('LOSS_MEAN("exponential(4)")') == [[4]]


def test_without_python_cells_are_errors_and_the_cure_is_shown(excel, tmp_path, monkeypatch):
    monkeypatch.setenv("USERPROFILE", str(tmp_path))
    (tmp_path / ".xlrisk").mkdir()
    (tmp_path / ".xlrisk/xlrisk.conf").write_text('"INTERPRETER_WIN","python"\n"DLL_FOLDER","C:\\Gone"\n')
    assert excel.enter('LOSS_MEAN("exponential(3)")') == NOT_AVAILABLE
    assert re.search(r"xlrisk doctor.*could not be loaded", excel.enter("XLRISK_ERRORS()")[0][0])
    assert "could not be loaded" in excel.status
    assert not excel.system.commands


def test_the_settings_are_found_in_a_profile_named_outside_the_code_page(excel, home, tmp_path, monkeypatch):
    excel.enter('LOSS_MEAN("exponential(3)")')
    shutil.copytree(home / ".xlrisk", tmp_path / "Łucja 東/.xlrisk")
    monkeypatch.setenv("USERPROFILE", str(tmp_path / "Łucja 東"))
    assert excel.restarted().enter('LOSS_MEAN("exponential(3)")') == [[3]]


def test_a_workbook_and_its_folder_have_no_say_in_what_runs(excel, modules, tmp_path, monkeypatch):
    assert not re.search("Workbook|CurDir|Sheets", modules["XlriskServer"].partition("Option Explicit")[2])
    assert not re.search(r"RunPython|Shell\b|Application\.Run", "".join(modules.values()))
    excel.enter('LOSS_MEAN("exponential(3)")')
    (library,), (command,) = excel.system.libraries, set(excel.system.commands)
    assert library.endswith(rf"\xlwings64-{version('xlwings')}.dll")
    flags, code = re.fullmatch(r'"[^"]*\\pythonw.exe" (.*) "(.*)"', command).groups()
    for module in ("xlrisk", "xlwings", "numpy"):
        (tmp_path / f"{module}.py").write_text("raise SystemExit('loaded from the folder')")
    code = code.replace("serve('$(CLSID)')", "import numpy; print('serving')")
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    done = subprocess.run(
        [sys.executable, *flags.split(), code], cwd=tmp_path, env=environment, capture_output=True
    )
    assert done.stdout.strip() == b"serving", done.stderr


def test_the_wizard_gets_help_for_every_argument(excel):
    told = {}

    def options(_, macro, description, category, helps):
        told[macro.partition("!")[2]] = (description, helps.items)

    names = ("Macro", "Description", "Category", "ArgumentDescriptions")
    excel.teach(excel.app.application, "MacroOptions", options, names)
    excel.app.run("XlriskDescribe")
    assert told == {name: (f.help, [p.arg.help for p in f.parameters]) for name, f in FUNCTIONS.items()}


def test_only_links_to_another_copy_of_the_add_in_are_changed(excel):
    book, changed = excel.app.workbook, []
    own = r"C:\Users\me\XLSTART\xlrisk.xlam"
    foreign = [r"C:\Users\other\XLSTART\XLRISK.xlam", "https://example.com/a/xlrisk.xlam", "xlrisk.xlam"]
    links = [own, *foreign, r"C:\rates.xlsx", r"C:\notxlrisk.xlam"]
    excel.teach(book, "FullName", lambda _: own)
    excel.teach(book, "LinkSources", lambda *_: vba.VBAArray([(1, 6)], items=links), ("Type",))
    excel.teach(book, "ChangeLink", lambda _, *link: changed.append(link[:2]), ("Old", "New", "Type"))
    excel.app.run("XlriskRelink", book)
    assert changed == [(link, own) for link in foreign]


def test_formulas_from_the_office_add_in_and_from_calc_lose_their_prefixes(excel):
    formulas = {
        '=_xldudf_LOSS_MEAN(B1)&"_xldudf_LOSS_SD("': '=LOSS_MEAN(B1)&"_xldudf_LOSS_SD("',
        "=1+ORG.XLRISK.FUNCTIONS.LOSS_SD(B1)": "=1+LOSS_SD(B1)",
        "=_xldudf_OTHER_ADD(B1)": "=_xldudf_OTHER_ADD(B1)",
    }
    cells = [excel.range(f"A{row}") for row in (1, 2, 3)]
    for cell, formula in zip(cells, formulas, strict=True):
        cell.vba_set("Formula", formula)
    excel.app.run("XlriskUnprefix", excel.app.workbook)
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


def test_no_name_in_the_code_is_one_that_vba_reserves(modules):
    """The interpreter would let it pass."""
    code = "\n".join(line for source in modules.values() for line in source.splitlines() if line[:1] != "'")
    code = re.sub('"[^"]*"', "", code)
    declared = {*re.findall(r"(\w+) As ", code), *re.findall(r"(?:Function|Sub) (\w+)\(", code)}
    assert {"launch", "XlriskPressed"} <= declared
    assert not {name.lower() for name in declared} & {*RESERVED, *map(str.lower, modules)}
