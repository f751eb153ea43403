"""Settled before a body is read: who may ask, how much they may send, and whether there is room."""

import asyncio
import contextlib
import hmac
import sys
import time
from collections import Counter
from typing import NamedTuple
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from xlrisk.errors import InputError
from xlrisk.service import tokens
from xlrisk.service.access import Visit
from xlrisk.service.responses import busy, problem_response
from xlrisk.service.settings import Settings, is_loopback
from xlrisk.wording import amount

_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' blob:; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}
_DRAIN_SECONDS = 2
_BRIEF_AT_ONCE = 64
_JSON_MEGABYTES = 20  # it is read in the service's own process, where no limit on memory holds


class _Lane(NamedTuple):
    """Requests that share their places, so that no kind of work can keep another out."""

    name: str
    places: int
    megabytes: float
    cure: str


class Guard:
    """ASGI middleware. It runs on the event loop alone, so its counts need no lock."""

    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app, self._settings = app, settings
        most, higher = settings.upload_megabytes, "or start the service with a higher --max-upload."
        self._uploads = _Lane(
            "uploads", settings.jobs + settings.queue, most, f"Use 'xlrisk solve', {higher}"
        )
        brief = _Lane("calls", _BRIEF_AT_ONCE, min(most, _JSON_MEGABYTES), "Send less at a time.")
        self._lanes = {
            "/api/calls": brief,
            "/api/summary": brief._replace(name="summaries", places=2),
            "/api/downloads": self._uploads._replace(name="downloads"),
        }
        self._admitted: Counter[str] = Counter()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        headers, visit = Headers(scope=scope), Visit(scope)
        guarded, upload = scope["path"].startswith("/api/"), scope["method"] == "POST"
        lane = self._lanes.get(scope["path"], self._uploads)

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                for name, value in _HEADERS.items():
                    MutableHeaders(scope=message).setdefault(name, value)
                # Written first, so that nobody has an answer that is not on record.
                if guarded and self._settings.access_log:
                    visit.write(self._settings.access_log, message["status"])
            await send(message)

        try:
            if guarded and self._settings.needs_token:
                visit.note(person=self._person(headers))
            elif guarded:
                _require_local(headers, upload)
            if upload:
                self._admit(headers, lane)
        except HTTPException as error:
            await _drain(headers, receive)
            response = problem_response(error.status_code, error.detail, headers=error.headers)
            await response(scope, receive, send_with_headers)
            return
        self._admitted[lane.name] += upload
        try:
            await self._app(scope, self._limited(receive, lane) if upload else receive, send_with_headers)
        finally:
            self._admitted[lane.name] -= upload

    def _person(self, headers: Headers) -> str:
        scheme, _, token = headers.get("authorization", "").partition(" ")
        shared, file = self._settings.token, self._settings.tokens
        if scheme.casefold() == "bearer":
            if shared is not None and hmac.compare_digest(token.strip().encode(), shared.encode()):
                return tokens.SHARED
            try:
                if file and (person := tokens.holder(file, token.strip())):
                    return person
            except InputError as error:
                print(error, file=sys.stderr, flush=True)
                raise HTTPException(
                    500, "The service cannot read its tokens. Tell whoever runs it."
                ) from None
        reason = "This service needs its token. Send it in the header 'Authorization: Bearer TOKEN'."
        raise HTTPException(401, reason, {"WWW-Authenticate": "Bearer"})

    def _admit(self, headers: Headers, lane: _Lane) -> None:
        length = headers.get("content-length", "")
        if length.isdecimal() and int(length) > lane.megabytes * 1e6:
            raise _too_large(lane)
        if self._admitted[lane.name] >= lane.places:
            raise busy()

    def _limited(self, receive: Receive, lane: _Lane) -> Receive:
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
            if size > lane.megabytes * 1e6:
                raise _too_large(lane)
            return message

        return limited


def _too_large(lane: _Lane) -> HTTPException:
    reason = f"The upload is over this service's limit of {amount(lane.megabytes)} MB. {lane.cure}"
    return HTTPException(413, reason)


def _require_local(headers: Headers, upload: bool) -> None:
    # With no token, the only protection is being on this machine. Another site's page in the user's
    # browser is here too, and gives itself away by its origin, or by its own name for this address.
    host = headers.get("host", "")
    if not is_loopback(_name(host)):
        raise HTTPException(403, "With no token the service answers only as 127.0.0.1 or localhost.")
    if upload and headers.get("origin", f"//{host}").partition("//")[2] != host:
        raise HTTPException(403, "With no token the service takes uploads only from its own page.")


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
