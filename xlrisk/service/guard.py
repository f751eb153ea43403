"""Settled before a body is read: who may ask, how much they may send, and whether there is room."""

import asyncio
import contextlib
import hmac
import time
from collections.abc import Mapping
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from xlrisk.service.settings import Settings, is_loopback
from xlrisk.wording import amount

_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' blob:; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}
_DRAIN_SECONDS = 2


def problem_response(
    status: int, *problems: str, headers: Mapping[str, str] | None = None, listing: str | None = None
) -> JSONResponse:
    """Every error has this one shape."""
    return JSONResponse({"problems": problems, "listing": listing}, status, headers)


class Guard:
    """ASGI middleware. It runs on the event loop alone, so its count needs no lock."""

    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app, self._settings = app, settings
        self._most_bytes = settings.upload_megabytes * 1e6
        self._admitted = 0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        headers, upload = Headers(scope=scope), scope["method"] == "POST"
        try:
            if scope["path"].startswith("/api/"):
                self._authorise(headers, upload)
            if upload:
                self._admit(headers)
        except HTTPException as error:
            await _drain(headers, receive)
            response = problem_response(error.status_code, error.detail, headers=error.headers)
            await response(scope, receive, send_with_headers)
            return
        self._admitted += upload
        try:
            await self._app(scope, self._limited(receive) if upload else receive, send_with_headers)
        finally:
            self._admitted -= upload

    def _authorise(self, headers: Headers, upload: bool) -> None:
        if self._settings.token is not None:
            scheme, _, token = headers.get("authorization", "").partition(" ")
            right = hmac.compare_digest(token.strip().encode(), self._settings.token.encode())
            if not right or scheme.casefold() != "bearer":
                reason = "This service needs its token. Send it in the header 'Authorization: Bearer TOKEN'."
                raise HTTPException(401, reason, {"WWW-Authenticate": "Bearer"})
            return
        # With no token, the only protection is being on this machine. Another site's page in the user's
        # browser is here too, and gives itself away by its origin, or by its own name for this address.
        host = headers.get("host", "")
        if not is_loopback(_name(host)):
            raise HTTPException(403, "With no token the service answers only as 127.0.0.1 or localhost.")
        if upload and headers.get("origin", f"//{host}").partition("//")[2] != host:
            raise HTTPException(403, "With no token the service takes uploads only from its own page.")

    def _admit(self, headers: Headers) -> None:
        length = headers.get("content-length", "")
        if length.isdecimal() and int(length) > self._most_bytes:
            raise self._too_large()
        if self._admitted >= self._settings.jobs + self._settings.queue:
            raise HTTPException(503, "The service is busy. Try again in a few seconds.", {"Retry-After": "2"})

    def _limited(self, receive: Receive) -> Receive:
        """A body need not announce its length, and a stalled one must not keep its place in the queue."""
        deadline, size, more = time.monotonic() + self._settings.upload_seconds, 0, True

        async def limited() -> Message:
            nonlocal size, more
            if not more:
                return await receive()
            try:
                async with asyncio.timeout(deadline - time.monotonic()):
                    message = await receive()
            except TimeoutError:
                reason = f"The upload took longer than {amount(self._settings.upload_seconds)} s. Try again."
                raise HTTPException(408, reason, {"Connection": "close"}) from None
            size += len(message.get("body", b""))
            more = message.get("more_body", False)
            if size > self._most_bytes:
                raise self._too_large()
            return message

        return limited

    def _too_large(self) -> HTTPException:
        return HTTPException(
            413,
            f"The upload is over this service's limit of {amount(self._settings.upload_megabytes)} MB. "
            "Use 'xlrisk solve', or start the service with a higher --max-upload.",
        )


def _name(host: str) -> str:
    try:
        return urlsplit(f"//{host}").hostname or ""
    except ValueError:
        return ""


async def _drain(headers: Headers, receive: Receive) -> None:
    """Let a client finish sending. One that is cut off sees a reset connection, and never the reason."""
    if headers.get("expect", "").casefold() == "100-continue":
        return
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(_DRAIN_SECONDS):
            while (await receive()).get("more_body"):
                pass
