"""The functions through xlwings' own CallUDF, converters and wrapper generator."""

import io
import re
import sys
from types import SimpleNamespace

import pytest

from xlrisk import udfs
from xlrisk.addin.examples import worked
from xlrisk.udfs.answers import answer

FUNCTIONS = [each for each in udfs.declarations().values() if not each.name.startswith("XLRISK_")]
ERRORS = {"#N/A": -2146826246, "#DIV/0!": -2146826281, "#SPILL!": -2146826243, "#CALC!": -2146826238}

every_function = pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.name)


def arguments(com, example, absent, **options):
    blocks = (example.inputs.get(parameter.name) for parameter in example.function.parameters)
    return [absent if block is None else com.Range(block, **options) for block in blocks]


@every_function
def test_omitted_blank_and_currency_cells_give_what_python_gives(com, agrees, function):
    example = worked(function)
    for absent in (com.MISSING, com.Range([[None]]), com.Range([[""]]), com.Range([[None], [None]])):
        result = com.call(function.name, *arguments(com, example, absent, currency=True))
        assert agrees(com.rows(result), example.rows)


@every_function
def test_rows_and_typed_values_give_what_python_gives(com, agrees, function):
    example = worked(function)
    blocks = [example.inputs.get(parameter.name) for parameter in function.parameters]
    turned = [[[row[0] for row in block]] if block and len(block[0]) == 1 else block for block in blocks]
    expected = answer(function.call, turned).rows
    as_ranges = [com.MISSING if block is None else com.Range(block) for block in turned]
    # VBA holds a typed {1,2,3} as an array of one dimension.
    as_typed = [cells if cells == com.MISSING else cells.Value2 for cells in as_ranges]
    as_typed = [value[0] if isinstance(value, tuple) and len(value) == 1 else value for value in as_typed]
    for given in (as_ranges, as_typed):
        result = com.call(function.name, *given)
        assert result == com.VALUE_ERROR if expected is None else agrees(com.rows(result), expected)


@every_function
def test_an_error_cell_is_refused_in_every_argument(com, function):
    example = worked(function)
    for position, parameter in enumerate(function.parameters):
        for code in ERRORS.values():
            block = [list(row) for row in example.inputs.get(parameter.name, [[None]])]
            block[-1][-1] = code
            given = arguments(com, example, com.MISSING)
            given[position] = com.Range(block)
            assert com.call(function.name, *given) == com.VALUE_ERROR, parameter.name
            assert "holds an error" in com.why(), parameter.name


def test_a_tiny_risk_load_formatted_as_currency_keeps_its_value(com):
    load = com.Range([[3e-7]], currency=True)
    assert load.Value == 0
    assert com.call("KEATINGE_RETENTION", 0.06, load) == pytest.approx(0.06 / (2 * 3e-7))


def test_several_areas_are_refused_rather_than_cut_to_the_first(com):
    assert com.call("LOSS_MEAN", com.Range([[1.0], [2.0]], areas=2)) == com.VALUE_ERROR


def test_wrappers_from_before_an_argument_was_added_still_work(com):
    layers = com.call("KEATINGE_LAYERS", (0.05, 0.1), (3e-7, 2e-7), "exponential(1e5)")
    assert layers[1][2] == pytest.approx(0.05 / (2 * 3e-7))


def test_a_macro_gets_the_reason_raised_and_python_gets_plain_results(com):
    with pytest.raises(sys.modules["win32com.server.exception"].COMException, match="risk_load"):
        com.call("KEATINGE_RETENTION", 0.05, "high", cell=-2146826265)
    assert com.call("KEATINGE_RETENTION", 0.05, 1e-7, cell=-2146826265) == pytest.approx(250_000)
    assert udfs.KEATINGE_RETENTION(0.05, risk_load=1e-7) == pytest.approx(250_000)


def listed(com):
    return com.call("XLRISK_ERRORS", com.MISSING, cell=com.sheet.Cells(50, 1))[1:]


def test_errors_and_warnings_are_listed_until_they_are_mended(com):
    warned, also_warned, refused = (
        com.sheet.formula(row, 2, "=KEATINGE_RETENTION(A1,A2)") for row in (1, 2, 3)
    )
    for cell in (warned, also_warned):  # the second is a cache hit
        assert com.call("KEATINGE_RETENTION", 5.0, 1e-7, cell=cell) == pytest.approx(2.5e7)
    com.call("KEATINGE_RETENTION", 0.05, -1.0, cell=refused)
    assert [row[:3] for row in listed(com)] == [
        ["Sheet1!B3", "KEATINGE_RETENTION", "Error"],
        ["Sheet1!B1", "KEATINGE_RETENTION", "Warning"],
        ["Sheet1!B2", "KEATINGE_RETENTION", "Warning"],
    ]
    assert com.why(2, 2).startswith("Warning: The extra expense load")
    assert com.why(3, 2).startswith("Error: risk_load")
    com.call("KEATINGE_RETENTION", 0.05, 1e-7, cell=refused)
    com.sheet.formula(1, 2, "7")
    assert [row[0] for row in listed(com)] == ["Sheet1!B2"]
    assert com.why(3, 2) == ""


def test_a_good_call_does_not_wipe_the_warning_of_another_in_the_same_cell(com):
    cell = com.sheet.formula(1, 1, "=KEATINGE_RETENTION(A1,A2)-KEATINGE_RETENTION(B1,B2)")
    for load, said in ((5.0, True), (0.04, False)):
        com.call("KEATINGE_RETENTION", load, 1e-7, cell=cell)
        com.call("KEATINGE_RETENTION", 0.05, 1e-7, cell=cell)
        assert bool(com.why()) is said


def test_another_workbooks_errors_are_not_listed(com):
    com.call("LOSS_MEAN", "nonsense", cell=com.new_sheet("Other.xlsx").formula(1, 1, "=LOSS_MEAN(A2)"))
    com.sheet.formula(1, 1, "=LOSS_MEAN(A2)")
    assert listed(com)[0][3].startswith("None on record")


def test_an_error_from_before_the_workbook_was_opened_says_how_to_get_its_reason(com):
    com.sheet.values[4, 1] = ERRORS["#N/A"]
    assert "Ctrl+Alt+F9" in com.why(4, 1)


def test_import_functions_writes_a_wrapper_and_help_for_every_function(com):
    vba = io.StringIO()
    com.udfs.generate_vba_wrapper("xlrisk.udfs", udfs, vba, SimpleNamespace(Name="Deal.xlsm"))
    signatures = dict(re.findall(r"^Function (\w+)\((.*)\)", vba.getvalue(), re.MULTILINE))
    assert signatures.keys() == udfs.declarations().keys()
    assert signatures["KEATINGE_LAYERS"].startswith(
        "expense_loads, risk_loads, severity, Optional variance_to_mean"
    )
    assert (
        'Array(extra_expense_load, risk_load, Array("xlrisk:caller", Application.Caller))' in vba.getvalue()
    )
    for name, function in udfs.declarations().items():
        registered = getattr(udfs, name).__xlfunc__
        assert registered["ret"]["doc"] == function.help
        assert [each["doc"] for each in registered["args"][:-1]] == [p.arg.help for p in function.parameters]
