"""What has been released keeps working. Run this file to add new names to frozen/api.txt."""

import dataclasses
import importlib
import inspect
from pathlib import Path

import pytest
import typer

from xlrisk import cli, udfs
from xlrisk.losses.text.parsing import FORMS as MODEL_TEXT
from xlrisk.service.app import create_app
from xlrisk.service.settings import Settings
from xlrisk.submission.forms import FORMS

PINNED = Path(__file__).parent / "frozen" / "api.txt"
PACKAGES = ["xlrisk", "xlrisk.losses", "xlrisk.treaty", "xlrisk.submission"]
PACKAGES += [f"xlrisk.models.{model}" for model in FORMS]
OTHERS = {
    "xlrisk.pipeline": ["Format", "Job", "Options", "Result", "check", "solve"],
    "xlrisk.solution": ["Check", "Column", "Figure", "Proposal", "Solution", "Table"],
    "xlrisk.report.json_result": ["to_json"],
    "xlrisk.submission.template": ["blank_submission", "write_submission"],
}


def arguments(function):
    """The names in order, with `=` after an optional one."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # a class made in C
        return []
    return [p.name + "=" * (p.default is not p.empty) for p in parameters if p.name != "self"]


def members(name, item):
    enumeration = hasattr(item, "__members__")
    yield name, arguments(item) if callable(item) and not enumeration else []
    if inspect.isclass(item):
        own = [base for base in item.__mro__ if base.__module__.startswith("xlrisk")]
        own = own if name.endswith(("Deal", "FairPool")) else own[:1]  # each has its base's members
        fields = [field.name for field in dataclasses.fields(item)] if dataclasses.is_dataclass(item) else []
        # What a class inherits from another exported one is pinned there.
        for key in [*fields, *(key for base in own for key in vars(base))]:
            if not key.startswith("_"):
                member = getattr(item, key, None)
                method = inspect.isfunction(member) or inspect.ismethod(member)
                yield f"{name}.{key}", arguments(member) if method and key not in fields else []


def commands(name, command):
    yield name, [p.name + "=" * (not p.required) for p in command.params if p.param_type_name == "argument"]
    for parameter in command.params:
        yield from (
            (f"{name} {flag}", []) for flag in parameter.opts + parameter.secondary_opts if flag[0] == "-"
        )
    for word, below in getattr(command, "commands", {}).items():
        yield from commands(f"{name} {word}", below)


def api():
    found = {f"={name}": arguments(each.call) for name, each in udfs.declarations().items()}
    found |= {f"text {name}": list(parameters) for name, parameters in MODEL_TEXT.items()}
    exported = {package: importlib.import_module(package).__all__ for package in PACKAGES}
    for module, names in (exported | OTHERS).items():
        for name in names:
            found.update(members(f"{module}.{name}", getattr(importlib.import_module(module), name)))
    found.update(commands("xlrisk", typer.main.get_command(cli.app)))
    for path, methods in create_app(Settings(), None).openapi()["paths"].items():
        for method, operation in methods.items():
            found[f"{method.upper()} {path}"] = []
            found |= {f"{method.upper()} {path} {p['name']}": [] for p in operation.get("parameters", ())}
    return found


def pinned():
    lines = (line.partition(": ") for line in PINNED.read_text(encoding="utf-8").splitlines())
    return {name: listed.split() for name, _, listed in lines}


def keeps(old, new):
    same = len(new) >= len(old) and all(b in (a, a + "=") for a, b in zip(old, new, strict=False))
    return same and all(added.endswith("=") for added in new[len(old) :])


def test_everything_released_is_still_there():
    now = api()
    assert [name for name, old in pinned().items() if name not in now or not keeps(old, now[name])] == []


def test_everything_public_is_pinned():
    assert api() == pinned(), "Run: python tests/test_public_api.py"


@pytest.mark.parametrize(
    ("new", "kept"),
    [("a b= c=", True), ("a= b=", True), ("a", False), ("a b", False), ("a b= c", False), ("a c= b=", False)],
)
def test_what_counts_as_a_break(new, kept):
    assert keeps(["a", "b="], new.split()) == kept


if __name__ == "__main__":
    if PINNED.exists():
        test_everything_released_is_still_there()
    lines = [f"{name}: {' '.join(listed)}" if listed else name for name, listed in sorted(api().items())]
    PINNED.write_text("\n".join(lines) + "\n", encoding="utf-8")
