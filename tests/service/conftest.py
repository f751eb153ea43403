import shutil
import subprocess

import pytest
from filelock import FileLock

from tests.service.support import BROWSER_FLAGS, LIBRARY, OFFICE, PATIENCE, serving


@pytest.fixture(scope="session")
def service(tmp_path_factory):
    """With room for 2 uploads being solved and 4 waiting."""
    flags = ["--jobs", 2, "--queue", 4, "--cell-jobs", 2, "--max-upload", 3, "--memory-limit", 0.6]
    with serving(tmp_path_factory.mktemp("service"), *flags, "--time-limit", 300) as running:
        yield running


@pytest.fixture(scope="module")
def browser(chromium):
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=PATIENCE)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=BROWSER_FLAGS)
        yield browser
        browser.close()


@pytest.fixture(scope="session")
def library(tmp_path_factory, chromium):
    """Microsoft's office.js, whose licence allows testing with it and keeps it out of this repository."""
    done = OFFICE / "node_modules" / ".package-lock.json"  # npm writes it last
    with FileLock(tmp_path_factory.getbasetemp().parent / "npm.lock"):
        if not done.exists() and (npm := shutil.which("npm")):
            command = [npm, "ci", "--omit=dev", "--fetch-retries=0", "--fetch-timeout=30000"]
            subprocess.run(command, cwd=OFFICE, capture_output=True, check=False)
    if not (done.exists() and LIBRARY.exists()):
        pytest.skip("needs Microsoft's office.js, and so npm and a network")
