"""The routes."""

import asyncio
import base64
import io
import zipfile
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import Annotated, Any, Literal
from urllib.parse import quote

from fastapi import APIRouter, Depends, FastAPI, File, Query, Request, UploadFile
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, Response
from fastapi.security import HTTPBearer
from starlette.exceptions import HTTPException

from xlrisk import InputError, __version__, pipeline
from xlrisk.batch.limits import RunError
from xlrisk.batch.local import Workers
from xlrisk.batch.sources import printable
from xlrisk.pipeline import UNPRINTED, Format, Job, Options, Paper, Result, Status
from xlrisk.report.facts import money_unit
from xlrisk.report.formats import AMOUNTS, finite, shown
from xlrisk.service.guard import Guard, problem_response
from xlrisk.service.schemas import Download, KeyFigure, Model, Preview, Refusal
from xlrisk.service.settings import Settings
from xlrisk.starters import example_files, model_named
from xlrisk.submission.forms import FORMS
from xlrisk.submission.template import blank_submission

_STATIC = Path(__file__).parent / "static"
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
    ".csv": "text/csv",
}
_MEANINGS = {
    401: "The token is missing or wrong.",
    404: "There is no such model or example.",
    408: "The upload stalled.",
    413: "The upload is too large.",
    422: "The workbook is refused, or ran past the limit on time or memory.",
    500: "xlrisk failed, through no fault of the workbook's.",
    501: "This machine has nothing to print a PDF with.",
    503: "The queue is full. Try again after `Retry-After` seconds.",
}

Workbook = Annotated[UploadFile, File(description="The submission.")]
Listing = Annotated[
    UploadFile | None, File(description="The CSV that the submission names as its `Losses file`.")
]
PaperSize = Annotated[Paper, Query(description="The PDF's page size.")]
Attach = Annotated[bool, Query(description="Whether the PDF carries the submission inside it.")]

page = APIRouter(include_in_schema=False)
# `Guard` checks the token before any body is read. This only declares it in the description.
api = APIRouter(prefix="/api", dependencies=[Depends(HTTPBearer(auto_error=False))])


class _Refused(Exception):
    def __init__(self, result: Result, listing: str | None) -> None:
        self.result, self.listing = result, listing


def create_app(settings: Settings, workers: Workers) -> FastAPI:
    # FastAPI's own documentation pages load their scripts from a CDN.
    app = FastAPI(
        title="xlrisk",
        version=__version__,
        description="Submissions in, treaty proposals out. No upload is kept.",
        docs_url=None,
        redoc_url=None,
    )
    app.state.settings, app.state.workers = settings, workers
    # A thread of its own waits for each admitted upload, so the threads of the other routes stay free.
    app.state.waiting = ThreadPoolExecutor(settings.jobs + settings.queue, "xlrisk-upload")
    app.include_router(page)
    app.include_router(api)
    app.get("/health", summary="Whether the service is up")(health)
    app.add_middleware(Guard, settings=settings)
    for kind in (_Refused, HTTPException, RequestValidationError, RunError):
        app.add_exception_handler(kind, _error_response)
    return app


def _documented(*errors: int, suffixes: tuple[str, ...] = ()) -> dict[int | str, dict[str, Any]]:
    responses: dict[int | str, dict[str, Any]] = {
        status: {"model": Refusal, "description": _MEANINGS[status]} for status in (401, *errors)
    }
    if suffixes:
        responses[200] = {
            "description": "The file.",
            "content": {_MEDIA_TYPES[suffix]: {} for suffix in suffixes},
        }
    return responses


async def health() -> dict[str, str]:
    return {"status": "ok", "version": __version__}


@page.get("/")
async def index() -> Response:
    return await static("index.html")


@page.get("/static/{name}")
async def static(name: str) -> Response:
    if name not in {path.name for path in _STATIC.iterdir()}:
        raise HTTPException(404, "There is no such file.")
    return FileResponse(_STATIC / name, media_type=_media_type(name))


@api.post(
    "/solve",
    summary="Solve one submission",
    response_class=Response,
    responses=_documented(408, 413, 422, 500, 501, 503, suffixes=(".json", ".pdf", ".xlsx", ".zip")),
)
async def solve(
    request: Request,
    file: Workbook,
    listing: Listing = None,
    wanted: Annotated[Literal["json", "pdf", "xlsx", "zip"], Query(alias="format")] = "json",
    paper: PaperSize = Paper.A4,
    attach: Attach = True,
) -> Response:
    """Gives the file that `xlrisk solve` would write, or all three in a zip."""
    formats = tuple(Format) if wanted == "zip" else (Format(wanted),)
    stem, result = await _solved(request, file, listing, Options(formats, paper=paper, attach=attach))
    files = {stem + suffix: content for suffix, content in result.files.items()}
    if wanted == "zip":
        return _download(f"{stem}.zip", await asyncio.to_thread(_zipped, files))
    if UNPRINTED in result.files:
        # A program that asked for a PDF would save anything that came with a 200 as one.
        return problem_response(
            501, "There is nothing here to print a PDF with; format=zip gives the HTML.", *result.warnings
        )
    return _download(*files.popitem())


@api.post(
    "/preview",
    summary="Solve one submission for display",
    responses=_documented(408, 413, 422, 500, 503),
)
async def preview(
    request: Request,
    file: Workbook,
    listing: Listing = None,
    paper: PaperSize = Paper.A4,
    attach: Attach = True,
) -> Preview:
    """Gives the answer in words, the key figures and the first chart, with all three files."""
    stem, result = await _solved(request, file, listing, Options(paper=paper, attach=attach, chart=True))
    return Preview(
        model=result.model,
        title=result.cover.title,
        client=result.cover.client,
        answer=list(result.answer),
        figures=[
            KeyFigure(
                label=figure.label,
                value=shown(figure.value, figure.kind),
                unit=money_unit(result.cover) if figure.kind in AMOUNTS and finite([figure.value]) else "",
                note=figure.note,
            )
            for figure in result.figures
        ],
        chart_svg=result.chart_svg,
        chart_text=result.chart_text,
        warnings=list(result.warnings),
        files=[
            Download(
                name=stem + suffix,
                media_type=_media_type(stem + suffix),
                base64=base64.b64encode(content).decode(),
            )
            for suffix, content in result.files.items()
        ],
    )


@api.get("/models", summary="The models and their examples", responses=_documented())
def models() -> list[Model]:
    examples = [name for name in example_files() if name.endswith(".xlsx")]
    return [
        Model(
            name=model,
            summary=form.summary,
            examples=[name for name in examples if name.startswith(f"{model}-")],
        )
        for model, form in FORMS.items()
    ]


@api.get(
    "/templates/{model}",
    summary="A submission to fill in",
    response_class=Response,
    responses=_documented(404, 422, suffixes=(".xlsx",)),
)
def template(model: str) -> Response:
    try:
        model = model_named(model)
    except InputError as error:
        raise HTTPException(404, str(error)) from None
    return _download(f"{model}.xlsx", blank_submission(model))


@api.get(
    "/examples/{name:path}",
    summary="An example submission, or its listing",
    response_class=Response,
    responses=_documented(404, 422, suffixes=(".xlsx", ".csv")),
)
def example(name: str) -> Response:
    path = example_files().get(name)
    if path is None:
        raise HTTPException(404, "There is no such example. /api/models lists them.")
    return _download(path.name, path.read_bytes())


async def _solved(
    request: Request, file: UploadFile, listing: UploadFile | None, options: Options
) -> tuple[str, Result]:
    """The stem of the outputs' names, and an accepted result."""
    name = _base_name(file.filename) or "submission.xlsx"
    sent = _base_name(listing.filename) if listing else ""
    options = replace(options, templates=request.app.state.settings.templates)
    job = Job(name, await file.read(), options, await listing.read() if listing and sent else None)
    result: Result = await asyncio.get_running_loop().run_in_executor(
        request.app.state.waiting, request.app.state.workers.run, pipeline.solve, job
    )
    named = result.listing_name
    if named is not None and sent and _base_name(named).casefold() != sent.casefold():
        # Last year's losses would otherwise be priced under this year's name.
        reason = (
            f"The workbook's Losses file is '{named}', but '{sent}' came with it. Send the one that it names."
        )
        raise _Refused(pipeline.refusal(name, reason), named)
    if result.status is not Status.ACCEPTED:
        raise _Refused(result, None if sent else named)
    if named is None and sent:
        reason = f"It does not use '{sent}', which came with it. Name that as Losses file, or leave it out."
        raise _Refused(pipeline.refusal(name, reason), None)
    return PureWindowsPath(name).stem, result


async def _error_response(request: Request, error: Exception) -> Response:
    if isinstance(error, _Refused):
        status = 422 if error.result.status is Status.REFUSED else 500
        return problem_response(status, *error.result.problems, listing=error.listing)
    if isinstance(error, RequestValidationError):
        return problem_response(422, *map(_request_fault, error.errors()))
    if isinstance(error, HTTPException):
        return problem_response(error.status_code, error.detail, headers=error.headers)
    return problem_response(503, str(error))


def _request_fault(fault: Mapping[str, Any]) -> str:
    part, name = fault["loc"][0], fault["loc"][-1]
    if part == "body":
        return f"Send a file as the multipart field '{name}', as with: curl -F file=@deal.xlsx"
    return f"{name}: {fault['msg']}."


def _base_name(name: str | None) -> str:
    """Some clients send a whole path, with either kind of slash."""
    return printable((name or "").replace("\\", "/").rpartition("/")[2].strip())


def _media_type(name: str) -> str:
    return _MEDIA_TYPES.get(f".{name.rpartition('.')[2]}", "application/octet-stream")


def _download(name: str, content: bytes) -> Response:
    plain = "".join(
        letter if letter.isascii() and (letter.isalnum() or letter in " .-_()") else "_" for letter in name
    )
    disposition = f"attachment; filename=\"{plain}\"; filename*=UTF-8''{quote(name, safe='')}"
    return Response(content, media_type=_media_type(name), headers={"Content-Disposition": disposition})


def _zipped(files: Mapping[str, bytes]) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in files.items():
            # A bare ZipInfo has a fixed date, so the same input gives the same bytes.
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return packed.getvalue()
