"""What tests may lack on a user's machine, and the rule that nothing is skipped in CI."""

import os
import re
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

# What a skip's reason may name under .ci/windows: programs that Wine is without, and what Windows is without.
_WINE_LACKS = re.compile("soffice|chromium|browser|Pango|[Nn]ode|npm|POSIX|pseudo-terminal|Windows|Wine")


def pytest_collection_modifyitems(config, items):
    if os.name != "nt":
        foreign = [item for item in items if any(m.kwargs.get("only") for m in item.iter_markers("windows"))]
        config.hook.pytest_deselected(items=foreign)
        items[:] = [item for item in items if item not in foreign]


def _program(*names):
    return next(filter(None, map(shutil.which, names)), None) or pytest.skip(f"needs {names[0]}")


@pytest.fixture(scope="session")
def public():
    """The folder of public data, with losses/ and workbooks/ in it."""
    folder = os.environ.get("XLRISK_PUBLIC_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs XLRISK_PUBLIC_DATA")
    return Path(folder)


@pytest.fixture(scope="session")
def soffice():
    return _program("soffice", "libreoffice")


@pytest.fixture(scope="session")
def chromium():
    return _program("chromium", "chromium-browser", "google-chrome", "msedge")


@pytest.fixture(scope="session")
def pdf_engine():
    from xlrisk.report.pdf import engine

    return engine() or pytest.skip("needs Pango or a browser")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    return _no_skips_in_ci((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    return _no_skips_in_ci((yield))


def _no_skips_in_ci(report):
    excused = os.environ.get("XLRISK_WINE") and report.skipped and _WINE_LACKS.search(report.longrepr[2])
    if report.skipped and os.environ.get("CI") and not excused:
        report.outcome, report.longrepr = "failed", f"A skip fails in CI: {report.longrepr}"
    return report
