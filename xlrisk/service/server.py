"""Listening for requests."""

import contextlib
import socket

import uvicorn

from xlrisk.batch.limits import RunError
from xlrisk.service.app import create_app
from xlrisk.service.settings import Settings

_FAREWELL_SECONDS = 10


def listen(settings: Settings) -> None:
    """Run until Ctrl+C. Port 0 takes any free port, and the first line printed tells which."""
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
    print(f"xlrisk is at http://{host}:{listener.getsockname()[1]}/ (Ctrl+C stops it)", flush=True)
    config = uvicorn.Config(
        create_app(settings), log_level="warning", timeout_graceful_shutdown=_FAREWELL_SECONDS
    )
    with listener, contextlib.suppress(KeyboardInterrupt):
        uvicorn.Server(config).run([listener])
