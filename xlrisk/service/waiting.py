"""Waiting for a worker, for as long as the caller waits for the service."""

import asyncio
import threading
from collections.abc import Awaitable, Callable
from typing import Any, TypeVar

from starlette.requests import ClientDisconnect, Request

T = TypeVar("T")


async def while_wanted(request: Request, start: Callable[[threading.Event], Awaitable[T]]) -> T:
    """The job's result. If the caller goes, the job is dropped. The request's body must have been read."""
    abandoned = threading.Event()
    job = asyncio.ensure_future(start(abandoned))
    gone = asyncio.ensure_future(request.receive())
    either: list[asyncio.Future[Any]] = [job, gone]
    try:
        await asyncio.wait(either, return_when=asyncio.FIRST_COMPLETED)
        if gone.done():
            raise ClientDisconnect
        return job.result()
    finally:
        abandoned.set()
        job.cancel()
        gone.cancel()
