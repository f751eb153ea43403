"""Listening for requests."""

import asyncio
import contextlib
import socket

import uvicorn

from xlrisk.batch.limits import RunError
from xlrisk.batch.local import LocalWorkers
from xlrisk.pipeline import Format
from xlrisk.service.app import create_app
from xlrisk.service.settings import Settings

_FAREWELL_SECONDS = 5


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
    workers = LocalWorkers(settings.jobs, settings.limits, tuple(Format))
    with listener, workers, contextlib.suppress(KeyboardInterrupt):
        workers.warm()
        _Server(settings, workers).run([listener])


class _Server(uvicorn.Server):
    def __init__(self, settings: Settings, workers: LocalWorkers) -> None:
        app = create_app(settings, workers)
        patience = 2 * _FAREWELL_SECONDS
        super().__init__(
            uvicorn.Config(app, lifespan="off", log_level="warning", timeout_graceful_shutdown=patience)
        )
        self._workers = workers

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        """Uploads in hand get a few seconds to finish, and then a 503 instead of a broken connection."""
        asyncio.get_running_loop().call_later(_FAREWELL_SECONDS, self._workers.close)
        await super().shutdown(sockets)
        if unanswered := self.server_state.tasks:  # a second Ctrl+C cuts the wait short
            self._workers.close()
            await asyncio.wait(unanswered, timeout=1)
