"""What tests may lack on a user's machine, and the rule that nothing is skipped in CI."""

import os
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


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    return _no_skips_in_ci((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    return _no_skips_in_ci((yield))


def _no_skips_in_ci(report):
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"A skip fails in CI: {report.longrepr}"
    return report
