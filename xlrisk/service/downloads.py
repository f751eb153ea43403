"""Files held for one download.

The pane of Excel for Mac cannot save a file. It can only open an address in the browser, which has no token.
"""

import asyncio
import secrets
from typing import Annotated

from fastapi import APIRouter, Depends, File, Request, UploadFile
from starlette.exceptions import HTTPException
from starlette.responses import Response

from xlrisk.service import access
from xlrisk.service.responses import base_name, busy, documented, download
from xlrisk.service.schemas import Held
from xlrisk.service.submissions import one_of_each

_OUTPUTS = (".pdf", ".html", ".xlsx", ".json")

routes = APIRouter()
open_routes = APIRouter(include_in_schema=False)


@routes.post(
    "/downloads",
    summary="Hold an output for one download",
    responses=documented(408, 413, 422, 503),
    dependencies=[Depends(one_of_each)],
)
async def hold(request: Request, file: Annotated[UploadFile, File(description="An output.")]) -> Held:
    """Gives an address that needs no token, and works once, for a short time."""
    settings, held = request.app.state.settings, request.app.state.held
    name, content = base_name(file.filename), await file.read()
    access.note(request, file=name)
    if not name.endswith(_OUTPUTS):
        raise HTTPException(422, "Only a proposal, a solved workbook or a JSON result is held.")
    if sum(len(other) for _, other in held.values()) > settings.upload_megabytes * 1e6:
        raise busy()
    key = secrets.token_urlsafe(32)
    held[key] = name, content
    asyncio.get_running_loop().call_later(settings.hold_seconds, held.pop, key, None)
    return Held(path=f"downloads/{key}", seconds=settings.hold_seconds)


@open_routes.get("/downloads/{key}")
async def collect(request: Request, key: str) -> Response:
    if (found := request.app.state.held.pop(key, None)) is None:
        raise HTTPException(404, "This address has been used, or has run out. Press the button again.")
    return download(*found)
