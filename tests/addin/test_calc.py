"""The parts of the Calc add-in that need no Calc."""

import ast
import zipfile
from io import BytesIO
from types import SimpleNamespace

import pytest

from xlrisk.addin.calc.formulas import Call, Reference, calls, constant, reference, relinked
from xlrisk.addin.calc.session import Session
from xlrisk.addin.oxt import build_oxt


def test_calls_are_found_among_text_arrays_and_other_calls():
    inner = 'org.xlrisk.Functions.LOSS_MODEL("a;)""";{1;2|3;4})'
    assert calls(f"{{=ORG.XLRISK.FUNCTIONS.LOSS_CDF({inner}; SUM($'a;b'.A1;2);)}}") == (
        Call("LOSS_MODEL", ('"a;)"""', "{1;2|3;4}"), whole=False),
        Call("LOSS_CDF", (inner, "SUM($'a;b'.A1;2)", ""), whole=True),
    )
    assert calls('="org.xlrisk.Functions.LOSS_MEAN(1)"') == ()


def test_references_and_constants():
    assert reference("$'It''s'.$AA$3") == Reference("It's", (26, 2, 26, 2), single=True)
    assert reference("B4:B4") == Reference(None, (1, 3, 1, 3), single=False)
    assert reference("B4+1") is None
    assert constant('{-1.5E-7;"a|b"|2;""}') == ((-1.5e-7, "a|b"), (2.0, ""))
    with pytest.raises(ValueError, match="A1"):
        constant("A1")


def test_relinking_touches_only_unknown_calls():
    names, tied = frozenset({"LOSS_MEAN"}), "org.xlrisk.Functions.LOSS_MEAN(A1)"
    for link in ("", "_xludf.", "_xldudf_", "[2]!", "xlrisk.xlam!", r"'C:\a b\xlrisk.xlam'!"):
        assert relinked(f"=1+{link}loss_mean(A1)", names) == f"=1+{tied}"
    for formula in (f"={tied}", '="LOSS_MEAN(A1)"', "=MY_LOSS_MEAN(A1)", "=$'LOSS_MEAN(1)'.A1"):
        assert relinked(formula, names) == formula


def test_the_package_is_written_for_libreoffices_own_python():
    with zipfile.ZipFile(BytesIO(build_oxt())) as package:
        sources = [package.read(name) for name in package.namelist() if name.endswith(".py")]
    for source in sources:
        for node in ast.walk(ast.parse(source, feature_version=(3, 8))):
            if isinstance(node, ast.ImportFrom) and not node.level:
                assert node.module.partition(".")[0] not in ("xlrisk", "numpy")


def test_a_whole_column_goes_to_python_without_its_empty_end():
    asked, used = [], (("", ""), (1.0, ""), ("", 0.0))
    session = Session(SimpleNamespace(ask=lambda _, given: asked.append(given[0]) or ([[1.0]], [])), {})
    for rows in (2**20, 9):
        session.call(None, "LOSS_MEAN", [used + (("", ""),) * (rows - 3)])
    assert [len(rows) for rows in asked] == [3, 9]
