"""A real service for a team, the application without a socket, and a browser that reaches only loopback."""

import asyncio
import contextlib
import dataclasses
import functools
import ipaddress
import json
import os
import re
import socket
import ssl
import threading
from concurrent.futures import Future
from datetime import UTC, datetime, timedelta
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import httpx
import psutil
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from tests.batch.support import COMMAND, faulty_environment, running
from xlrisk.service import tokens
from xlrisk.service.app import create_app

OFFICE = Path(__file__).parent / "office"
LIBRARY = OFFICE / "node_modules" / "@microsoft" / "office-js" / "dist"
PATIENCE = 240_000
BROWSER_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


def call(function, *arguments):
    return {"function": function, "arguments": arguments}


@dataclasses.dataclass
class Service:
    url: str
    library_url: str
    client: httpx.Client
    """With Ann's token."""
    token: str
    tokens: Path
    log: Path
    trust: ssl.SSLContext
    process: psutil.Popen
    signals: Path
    scratch: Path
    """Its working folder, and the one for temporary files."""

    def calculate(self, *calls):
        return self.client.post("/api/calls", json={"calls": calls}).raise_for_status().json()["results"]

    def logged(self, **facts):
        lines = map(json.loads, self.log.read_text().split("\n")[:-1])
        return [line for line in lines if facts.items() <= line.items()]


@contextlib.contextmanager
def serving(folder, *flags):
    """`xlrisk serve` on a free port of loopback, with TLS, a file of tokens and an access log."""
    signals, scratch, people, log = (folder / name for name in ("signals", "scratch", "tokens", "log"))
    scratch.mkdir()
    token, (public, key) = tokens.issue(people, "Ann"), certificate(folder / "service")
    environment = faulty_environment(signals) | {"TMPDIR": str(scratch), "XLRISK_TOKEN": ""}
    environment["PYTHONPATH"] = os.pathsep.join([str(OFFICE.with_name("faults")), environment["PYTHONPATH"]])
    with _library() as library:
        command = [*COMMAND, "serve", "--port", 0, "--tokens", people, "--access-log", log, *flags]
        command += ["--certificate", public, "--key", key, "--office-js", f"{library}/office.js"]
        with running(command, environment, cwd=scratch, stderr=None) as process:
            url = re.search(r"https://127\.0\.0\.1:\d+", process.stdout.readline())[0]
            trust, headers = ssl.create_default_context(cafile=public), {"Authorization": f"Bearer {token}"}
            with httpx.Client(
                base_url=url, headers=headers, verify=trust, timeout=300, trust_env=False
            ) as client:
                client.get("/health").raise_for_status()
                yield Service(url, library, client, token, people, log, trust, process, signals, scratch)


def certificate(stem, password=None):
    """The files of a self-signed certificate for loopback, and of its key."""
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    name = x509.Name.from_rfc4514_string("CN=xlrisk tests")
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, now - timedelta(1), now + timedelta(1))
    loopback = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))])
    signed = builder.add_extension(loopback, critical=False).sign(key, hashes.SHA256())
    lock = serialization.BestAvailableEncryption(password) if password else serialization.NoEncryption()
    public, private = stem.with_suffix(".crt"), stem.with_suffix(".key")
    public.write_bytes(signed.public_bytes(serialization.Encoding.PEM))
    private.write_bytes(
        key.private_bytes(serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, lock)
    )
    return public, private


def connection(service, token, name, content, cut=None):
    """A socket on which an upload has been sent, or its first `cut` bytes."""
    request = httpx.Request("POST", f"{service.url}/api/solve", files={"file": (name, content)})
    headers = {**request.headers, "Authorization": f"Bearer {token}"}
    head = "POST /api/solve HTTP/1.1\r\n" + "".join(f"{key}: {value}\r\n" for key, value in headers.items())
    plain = socket.create_connection(("127.0.0.1", request.url.port))
    line = service.trust.wrap_socket(plain, server_hostname="127.0.0.1")
    line.sendall(f"{head}\r\n".encode() + request.read()[:cut])
    return line


class _LibraryFiles(SimpleHTTPRequestHandler):
    extensions_map = {".js": "text/javascript"}  # noqa: RUF012

    def end_headers(self):
        self.send_header("Access-Control-Allow-Origin", "*")
        super().end_headers()

    def log_message(self, *message):
        pass


@contextlib.contextmanager
def _library():
    """Microsoft's files from an origin of their own, as they would come."""
    with ThreadingHTTPServer(("127.0.0.1", 0), functools.partial(_LibraryFiles, directory=LIBRARY)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


class Here:
    """Stands in for the workers where a test is not about processes."""

    def submit(self, task, job, abandoned):
        done = Future()
        done.set_result(task(job))
        return done

    def submit_steps(self, task, job, abandoned):
        return self.submit(lambda job: (list(task(job)), ""), job, abandoned)


def client_here(settings):
    transport = httpx.ASGITransport(create_app(settings, Here()))
    return httpx.AsyncClient(transport=transport, base_url="http://127.0.0.1:8000")


def ask(settings, method, path, **details):
    async def asked():
        async with client_here(settings) as client:
            return await client.request(method, path, **details)

    return asyncio.run(asked())
