import dataclasses
import re
from pathlib import Path

import httpx
import psutil
import pytest

from tests.batch.support import COMMAND, faulty_environment, running


@dataclasses.dataclass
class Service:
    url: str
    client: httpx.Client
    process: psutil.Popen
    signals: Path
    scratch: Path
    """Its working folder, and the one for temporary files."""


@pytest.fixture(scope="session")
def service(tmp_path_factory):
    """`xlrisk serve` on a free port of loopback, with room for 2 uploads being solved and 4 waiting."""
    signals, scratch = tmp_path_factory.mktemp("signals"), tmp_path_factory.mktemp("scratch")
    environment = faulty_environment(signals) | {"TMPDIR": str(scratch), "XLRISK_TOKEN": ""}
    command = [*COMMAND, "serve", "--port", 0, "--jobs", 2, "--queue", 4, "--max-upload", 3]
    with running(command, environment, cwd=scratch, stderr=None) as process:
        url = re.search(r"http://127\.0\.0\.1:\d+", process.stdout.readline())[0]
        with httpx.Client(base_url=url, timeout=300, trust_env=False) as client:
            client.get("/health").raise_for_status()
            yield Service(url, client, process, signals, scratch)
