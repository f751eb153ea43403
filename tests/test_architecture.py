"""Imports point one way, as docs/architecture.md says."""

import ast
import subprocess
import sys
from collections import Counter, defaultdict
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "xlrisk"
BASE = {"__init__", "__version__", "arrays", "errors", "parties", "resources", "roots", "solution", "wording"}
ORDER = ["sheets", "losses", "treaty", "experience", "models", "udfs", "report", "submission"]
ORDER += ["pipeline", "starters", "batch", "addin", "service", "cli", "__main__"]
MODELS = sorted(path.parent.name for path in PACKAGE.glob("models/*/__init__.py"))


@cache
def imports_of(path):
    nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
    return [node for node in nodes if isinstance(node, ast.Import | ast.ImportFrom)]


def imports(folder):
    """Each file below the folder, with each dotted name that it imports, at the top or in a function."""
    for path in folder.rglob("*.py"):
        for node in imports_of(path):
            if not getattr(node, "level", 0):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                for alias in node.names:
                    yield path.relative_to(PACKAGE), (prefix + alias.name).split(".")


def rank(part):
    return -1 if part in BASE or part[0].isupper() else ORDER.index(part)


def test_imports_point_one_way():
    wrong = [
        (path, name)
        for path, name in imports(PACKAGE)
        if name[0] == "xlrisk" and name[1:] and rank(name[1]) > rank(path.parts[0].removesuffix(".py"))
    ]
    assert not wrong


@pytest.mark.parametrize("folder", ["losses", "treaty", "experience", "models"])
def test_the_core_needs_only_numpy_and_scipy(folder):
    used = {name[0] for _, name in imports(PACKAGE / folder)}
    assert used - sys.stdlib_module_names <= {"xlrisk", "numpy", "scipy"}
    assert not [path for path, name in imports(PACKAGE / folder) if name[:2] == ["xlrisk", "sheets"]]


def file_of(name):
    """The file that a dotted name comes from."""
    for size in range(len(name), 0, -1):
        stem = Path(*name[1:size])
        for path in (stem / "__init__.py", Path(f"{stem}.py")):
            if path.name in {entry.name for entry in (PACKAGE / path.parent).glob("*.py")}:
                return path
    raise AssertionError(name)


def test_no_circle_of_imports_between_files():
    graph = defaultdict(set)
    for path, name in imports(PACKAGE):
        if name[0] == "xlrisk":
            graph[path].add(file_of(name))
    assert len(list(TopologicalSorter(graph).static_order())) >= len(graph) > 100


@pytest.mark.parametrize("model", MODELS)
def test_every_model_has_one_shape(model):
    folder = PACKAGE / "models" / model
    assert (folder / "deal.py").exists() and (folder / "proposal" / "contents.py").exists()
    users = {path for path, name in imports(folder) if "proposal" in name and "proposal" not in path.parts}
    assert users == {Path("models", model, "deal.py")}


def test_no_two_classes_share_a_name():
    names = Counter(
        node.name
        for path in PACKAGE.rglob("*.py")
        for node in ast.parse(path.read_text(encoding="utf-8")).body
        if isinstance(node, ast.ClassDef) and not node.name.startswith("_")
    )
    assert [name for name, count in names.items() if count > 1] == []


@pytest.mark.parametrize("folder", ["report", *(f"models/{model}" for model in MODELS)])
def test_writers_know_no_model_and_models_not_each_other(folder):
    used = {name[2] for _, name in imports(PACKAGE / folder) if name[:2] == ["xlrisk", "models"]}
    assert not used & set(MODELS) - {Path(folder).name}


def test_no_cell_function_loads_a_slow_library_on_import():
    code = "import sys, xlrisk.udfs; xlrisk.udfs.declarations(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], check=True, capture_output=True, text=True).stdout
    assert "xlrisk.udfs.keatinge" in loaded.split()
    assert not {"scipy.stats", "scipy.optimize", "weasyprint", "jinja2"} & set(loaded.split())
