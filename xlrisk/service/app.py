"""The application: its parts put together, the page, and what a user starts from."""

from collections.abc import Mapping
from typing import Any

from fastapi import APIRouter, Depends, FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import Response
from fastapi.security import HTTPBearer
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from xlrisk import InputError, __version__, starters
from xlrisk.batch.limits import RunError
from xlrisk.batch.local import LocalWorkers
from xlrisk.service import calls, downloads, office, submissions
from xlrisk.service.guard import Guard
from xlrisk.service.responses import GONE, documented, download, problem_response, static_file
from xlrisk.service.schemas import Model
from xlrisk.service.settings import Settings

page = APIRouter(include_in_schema=False)
api = APIRouter()


def create_app(
    settings: Settings, workers: LocalWorkers, cell_workers: LocalWorkers | None = None
) -> FastAPI:
    """With `cell_workers` of their own, cell functions wait for no proposal."""
    # FastAPI's own documentation pages load their scripts from a CDN.
    app = FastAPI(
        title="xlrisk",
        version=__version__,
        description="Submissions in, treaty proposals out, and the cell functions. No upload is kept.",
        docs_url=None,
        redoc_url=None,
    )
    app.state.settings, app.state.held = settings, {}
    app.state.workers, app.state.cell_workers = workers, cell_workers or workers
    for routes in (page, office.routes, downloads.open_routes):
        app.include_router(routes)
    for routes in (submissions.routes, calls.routes, downloads.routes, api):
        # `Guard` checks the token before any body is read. This only declares it in the description.
        app.include_router(routes, prefix="/api", dependencies=[Depends(HTTPBearer(auto_error=False))])
    app.get("/health", summary="Whether the service is up")(health)
    app.add_middleware(Guard, settings=settings)
    for kind in (submissions.Refused, HTTPException, RequestValidationError, ClientDisconnect, RunError):
        app.add_exception_handler(kind, _error_response)
    return app


async def health() -> dict[str, str]:
    return {"status": "ok", "version": __version__}


@page.get("/")
async def index() -> Response:
    return static_file("index.html")


@page.get("/static/{name:path}")
async def static(name: str) -> Response:
    return static_file(name)


@api.get("/models", summary="The models and their examples", responses=documented())
def models() -> list[Model]:
    examples = [name for name in starters.example_files() if name.endswith(".xlsx")]
    return [
        Model(
            name=model,
            summary=question,
            examples=[name for name in examples if name.startswith(f"{model}-")],
        )
        for model, question in starters.models().items()
    ]


@api.get(
    "/templates/{model}",
    summary="A submission to fill in",
    response_class=Response,
    responses=documented(404, 422, suffixes=(".xlsx",)),
)
def template(model: str) -> Response:
    try:
        model = starters.model_named(model)
    except InputError as error:
        raise HTTPException(404, str(error)) from None
    return download(f"{model}.xlsx", starters.new_submission(model))


@api.get(
    "/examples/{name:path}",
    summary="An example submission, or its listing",
    response_class=Response,
    responses=documented(404, 422, suffixes=(".xlsx", ".csv")),
)
def example(name: str) -> Response:
    path = starters.example_files().get(name)
    if path is None:
        raise HTTPException(404, "There is no such example. /api/models lists them.")
    return download(path.name, path.read_bytes())


async def _error_response(request: Request, error: Exception) -> Response:
    if isinstance(error, submissions.Refused):
        return error.response()
    if isinstance(error, RequestValidationError):
        return problem_response(422, *map(_request_fault, error.errors()[:10]))
    if isinstance(error, HTTPException):
        return problem_response(error.status_code, error.detail, headers=error.headers)
    if isinstance(error, ClientDisconnect):
        return Response(status_code=GONE)
    return problem_response(503, str(error))


def _request_fault(fault: Mapping[str, Any]) -> str:
    part, name = fault["loc"][0], fault["loc"][-1]
    if part == "body" and name in ("file", "listing"):
        return f"Send a file as the multipart field '{name}', as with: curl -F file=@deal.xlsx"
    return f"{name}: {fault['msg']}."
