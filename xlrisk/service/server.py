"""Listening for requests."""

import asyncio
import contextlib
import socket
import ssl
import sys
from typing import NoReturn

import uvicorn

from xlrisk.batch.limits import RunError
from xlrisk.batch.local import LocalWorkers
from xlrisk.pipeline import Format
from xlrisk.service import access, tokens
from xlrisk.service.app import create_app
from xlrisk.service.settings import Settings, is_loopback

_FAREWELL_SECONDS = 5


def listen(settings: Settings) -> None:
    """Run until Ctrl+C. Port 0 takes any free port, and the first line printed tells which."""
    _try_files(settings)
    six = ":" in settings.host
    try:
        listener = socket.create_server(
            (settings.host, settings.port), family=socket.AF_INET6 if six else socket.AF_INET
        )
    except OSError as error:
        raise RunError(
            f"Cannot listen on {settings.host}, port {settings.port}: {error.strerror}. "
            "Choose another --port or --host."
        ) from None
    host = f"[{settings.host}]" if six else settings.host
    url = f"{'https' if settings.certificate else 'http'}://{host}:{listener.getsockname()[1]}"
    print(f"xlrisk is at {url}/ (Ctrl+C stops it)", flush=True)
    if not settings.certificate and not is_loopback(settings.host):
        print("Tokens and workbooks cross the network unencrypted. Give --certificate.", file=sys.stderr)
    workers = LocalWorkers(settings.jobs, settings.limits, tuple(Format))
    cell_workers = LocalWorkers(settings.cell_jobs, settings.limits)
    with listener, workers, cell_workers, contextlib.suppress(KeyboardInterrupt):
        workers.warm()
        _Server(settings, workers, cell_workers).run([listener])


def _try_files(settings: Settings) -> None:
    """A fault in one of them is told now, and not at the first request."""
    if settings.tokens:
        tokens.grants(settings.tokens)
    if settings.access_log:
        access.append(settings.access_log, "")
    if settings.certificate:
        try:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(settings.certificate, settings.key, _no_password)
        except OSError:
            raise RunError(
                f"{settings.certificate} cannot be used. Give a certificate in PEM format, and its own "
                "private key in the same file or as --key."
            ) from None


def _no_password() -> NoReturn:
    """OpenSSL would ask at the terminal, and a service has none."""
    raise RunError("The key has a password. Give a copy without one, from: openssl pkey -in KEY -out COPY")


class _Server(uvicorn.Server):
    def __init__(self, settings: Settings, workers: LocalWorkers, cell_workers: LocalWorkers) -> None:
        config = uvicorn.Config(
            create_app(settings, workers, cell_workers),
            lifespan="off",
            log_level="warning",
            timeout_graceful_shutdown=2 * _FAREWELL_SECONDS,
            ssl_certfile=settings.certificate,
            ssl_keyfile=settings.key,
            ssl_ciphers="ECDHE+AESGCM:ECDHE+CHACHA20",  # for TLS 1.2; older uvicorns allow weak ones
        )
        super().__init__(config)
        self._workers = workers, cell_workers

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        """Uploads in hand get a few seconds to finish, and then a 503 instead of a broken connection."""
        asyncio.get_running_loop().call_later(_FAREWELL_SECONDS, self._close_workers)
        await super().shutdown(sockets)
        if unanswered := self.server_state.tasks:  # a second Ctrl+C cuts the wait short
            self._close_workers()
            await asyncio.wait(unanswered, timeout=1)

    def _close_workers(self) -> None:
        for workers in self._workers:
            workers.close()
