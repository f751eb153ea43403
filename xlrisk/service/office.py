"""The Office Add-in's files. They hold nothing secret, and Excel fetches them without a token."""

import html
import json
from urllib.parse import urlsplit

from fastapi import APIRouter, Request
from starlette.exceptions import HTTPException
from starlette.responses import HTMLResponse, JSONResponse, Response

from xlrisk.addin.office.functions import metadata
from xlrisk.addin.office.manifest import manifest
from xlrisk.errors import InputError
from xlrisk.service.responses import STATIC, media_type, static_file
from xlrisk.service.settings import MICROSOFTS_LIBRARY

routes = APIRouter(prefix="/office")


@routes.get("/manifest.xml", summary="The Office Add-in's manifest", response_class=Response)
def manifest_xml(request: Request) -> Response:
    """It names the service by `--url`, or else by the address that it was asked for under."""
    try:
        text = manifest(request.app.state.settings.url or str(request.base_url))
    except InputError as error:
        raise HTTPException(400, f"{error} Or start the service with --url.") from None
    return Response(text, media_type=media_type("manifest.xml"))


@routes.get("/functions.json", summary="The cell functions, as Excel is told of them")
def functions_json() -> Response:
    # Excel on the web reads this from Microsoft's own origin.
    return JSONResponse(metadata(), headers={"Access-Control-Allow-Origin": "*"})


@routes.get("/icon-{size}.png", include_in_schema=False)
def icon(size: str) -> Response:
    # Office shows no icon that it may not keep.
    return static_file(f"office/icon-{size}.png", {"Cache-Control": "public, max-age=86400"})


@routes.get("/pane.html", include_in_schema=False)
def pane(request: Request) -> Response:
    """The functions' names are in the page, since Excel may call one before a request could come back."""
    library = request.app.state.settings.office_js
    functions = {each["id"]: [it["name"] for it in each["parameters"]] for each in metadata()["functions"]}
    page = (STATIC.parent / "pane.html").read_text("utf-8")
    text = page.format(library=html.escape(library), functions=html.escape(json.dumps(functions)))
    return HTMLResponse(text, headers={"Content-Security-Policy": _policy(library)})


def _policy(library: str) -> str:
    """Microsoft's scripts may run, and Excel on the web, which has many addresses, may frame the page."""
    parts = urlsplit(library)
    origin = f"{parts.scheme}://{parts.netloc}"
    scripts = f"{origin} https://ajax.aspnetcdn.com" if library == MICROSOFTS_LIBRARY else origin
    return (
        f"default-src 'self'; script-src 'self' {scripts}; style-src 'self' 'unsafe-inline'; "
        "img-src 'self' blob:; base-uri 'none'; form-action 'none'"
    )
