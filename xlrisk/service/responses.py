"""What the routes answer with: files, errors, and their descriptions."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any
from urllib.parse import quote

from starlette.exceptions import HTTPException
from starlette.responses import FileResponse, JSONResponse, Response

from xlrisk.batch.sources import printable
from xlrisk.service.schemas import Refusal

STATIC = Path(__file__).parent / "static"
GONE = 499
"""The status that the access log shows for a caller who left before the answer."""

# Written out, because Windows takes media types from a registry that any program may have changed.
_MEDIA_TYPES = {
    ".json": "application/json",
    ".pdf": "application/pdf",
    ".xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    ".zip": "application/zip",
    ".html": "text/html; charset=utf-8",
    ".css": "text/css; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".svg": "image/svg+xml",
    ".png": "image/png",
    ".xml": "application/xml",
    ".csv": "text/csv",
}
_MEANINGS = {
    401: "The token is missing, wrong or withdrawn.",
    404: "There is no such model or example.",
    408: "The upload stalled.",
    413: "The upload is too large.",
    422: "The request is malformed, or its workbook is refused or ran past the limit on time or memory.",
    500: "xlrisk failed, through no fault of the workbook's.",
    501: "This machine has nothing to print a PDF with.",
    503: "The queue is full. Try again after `Retry-After` seconds.",
}


def documented(*errors: int, suffixes: tuple[str, ...] = ()) -> dict[int | str, dict[str, Any]]:
    responses: dict[int | str, dict[str, Any]] = {
        status: {"model": Refusal, "description": _MEANINGS[status]} for status in (401, *errors)
    }
    if suffixes:
        responses[200] = {
            "description": "The file.",
            "content": {_MEDIA_TYPES[suffix]: {} for suffix in suffixes},
        }
    return responses


def problem_response(
    status: int, *problems: str, headers: Mapping[str, str] | None = None, **more: Any
) -> JSONResponse:
    """Every error has this one shape."""
    return JSONResponse({"problems": problems, "listing": None, **more}, status, headers)


def busy() -> HTTPException:
    return HTTPException(503, "The service is busy. Try again in a few seconds.", {"Retry-After": "2"})


def base_name(name: str | None) -> str:
    """Some clients send a whole path, with either kind of slash."""
    return printable((name or "").replace("\\", "/").rpartition("/")[2].strip())


def media_type(name: str) -> str:
    return _MEDIA_TYPES.get(f".{name.rpartition('.')[2]}", "application/octet-stream")


def download(name: str, content: bytes) -> Response:
    plain = "".join(
        letter if letter.isascii() and (letter.isalnum() or letter in " .-_()") else "_" for letter in name
    )
    disposition = f"attachment; filename=\"{plain}\"; filename*=UTF-8''{quote(name, safe='')}"
    return Response(content, media_type=media_type(name), headers={"Content-Disposition": disposition})


def static_file(name: str, headers: Mapping[str, str] | None = None) -> Response:
    if name not in {path.relative_to(STATIC).as_posix() for path in STATIC.rglob("*.*")}:
        raise HTTPException(404, "There is no such file.")
    return FileResponse(STATIC / name, media_type=media_type(name), headers=headers)
