"""Looks for the usual faults of an installation."""

import importlib.metadata
import re
import sys
from collections.abc import Iterator, Sequence

from xlrisk import __version__
from xlrisk.addin.host import Finding, Host
from xlrisk.addin.launch import require_reachable
from xlrisk.errors import InputError
from xlrisk.udfs import preferences


def _numbers(version: str) -> list[int]:
    """The parts of a version, padded so that 2 and 2.0 are equal."""
    return [*map(int, re.findall(r"\d+", version)), 0, 0, 0][:3]


def _packages() -> Iterator[Finding]:
    try:
        requirements = importlib.metadata.requires("xlrisk") or []
    except importlib.metadata.PackageNotFoundError:
        yield Finding("Packages", "not checked, because xlrisk was not installed by pip")
        return
    sound = []
    for requirement in requirements:
        if match := re.fullmatch(r"([\w.-]+)(?:>=([\d.]+))?", requirement):
            name, least = match[1], match[2] or "0"
            cure = f'Run: "{sys.executable}" -m pip install "{requirement}"'
            try:
                version = importlib.metadata.version(name)
            except importlib.metadata.PackageNotFoundError:
                yield Finding(name, "missing", cure)
                continue
            if _numbers(version) < _numbers(least):
                yield Finding(name, f"{version}, but {least} or later is needed", cure)
            else:
                sound.append(f"{name} {version}")
    yield Finding("Packages", ", ".join(sound))


def _cells() -> Iterator[Finding]:
    require_reachable()
    yield Finding("Cell functions", "load as a spreadsheet loads them")


def _pdf() -> Iterator[Finding]:
    from xlrisk.report.pdf import engine, print_trial

    if trouble := print_trial():
        yield Finding("PDF engine", "prints nothing, so proposals are written as HTML", trouble)
    else:
        yield Finding("PDF engine", f"{engine()}, which printed a trial page")


def _preferences() -> Iterator[Finding]:
    from xlrisk.addin.buttons.options import proposal_options

    seconds, trouble = preferences.cell_limit()
    yield Finding("Time limit for a cell", f"{seconds:g} s", trouble)
    if not trouble:
        proposal_options()


def examine(hosts: Sequence[Host]) -> Iterator[Finding]:
    """One examination that fails must not keep the user from the others."""
    yield Finding("xlrisk", __version__)
    yield Finding("Python", f"{sys.version.split()[0]} at {sys.executable}")
    examinations = {
        "Packages": _packages,
        "Cell functions": _cells,
        "PDF engine": _pdf,
        "Preferences": _preferences,
    }
    for subject, examination in (examinations | {host.name: host.diagnose for host in hosts}).items():
        try:
            yield from examination()
        except InputError as error:
            yield Finding(subject, "does not work", str(error))
        except ImportError as error:
            yield Finding(subject, f"cannot be loaded ({error})", "Install xlrisk again.")
    if not hosts:
        yield Finding("Spreadsheet", "neither Excel for Windows nor LibreOffice is here; only cells need one")
