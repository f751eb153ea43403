"""The routes that take a submission."""

import asyncio
import base64
import hashlib
import io
import zipfile
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import Annotated, Literal

from fastapi import APIRouter, Depends, File, Query, Request, UploadFile
from starlette.exceptions import HTTPException
from starlette.responses import Response

from xlrisk import pipeline
from xlrisk.batch.run import Outcome
from xlrisk.batch.sources import Found
from xlrisk.batch.summary import to_summary
from xlrisk.errors import InputError
from xlrisk.pipeline import UNPRINTED, Format, Job, Options, Paper, Result, Status, Task
from xlrisk.report.facts import money_unit
from xlrisk.report.formats import AMOUNTS, finite, shown
from xlrisk.service import access, tasks
from xlrisk.service.responses import base_name, documented, download, media_type, problem_response
from xlrisk.service.schemas import Checked, Download, Gist, KeyFigure, Place, Preview, SummaryRows
from xlrisk.service.waiting import while_wanted
from xlrisk.solution import Edition

Workbook = Annotated[UploadFile, File(description="The submission.")]
Listing = Annotated[
    UploadFile | None, File(description="The CSV that the submission names as its `Losses file`.")
]
PaperSize = Annotated[Paper, Query(description="The PDF's page size.")]
Attach = Annotated[bool, Query(description="Whether the PDF carries the submission inside it.")]
_LABELS = {".solved.xlsx": "Solved workbook", ".json": "JSON"}


def _editions(
    edition: Annotated[
        list[str] | None, Query(description=f"PDFs to send out, from: {','.join(Edition)}.")
    ] = None,
) -> tuple[Edition, ...]:
    try:
        return pipeline.editions_named(",".join(edition or ()))
    except InputError as error:
        raise HTTPException(422, str(error)) from None


Editions = Annotated[tuple[Edition, ...], Depends(_editions)]


class Refused(Exception):
    def __init__(self, result: Result, listing: str | None) -> None:
        self.result, self.listing = result, listing

    def response(self) -> Response:
        problems = self.result.problems
        status = 422 if self.result.status is Status.REFUSED else 500
        return problem_response(status, *problems, listing=self.listing, places=_places(problems))


async def one_of_each(request: Request) -> None:
    """Of two parts with one name, the route would see only the last."""
    form = await request.form()
    for name in ("file", "listing"):
        if (count := len(form.getlist(name))) > 1:
            reason = f"The request has {count} parts named '{name}'. Send one in each request."
            raise HTTPException(422, reason)


async def _options_in_place(request: Request) -> None:
    """Passing over one of these would give the internal record to a caller who means to send it out."""
    parts = [name for name in await request.form() if name.casefold() in ("edition", "editions", "attach")]
    misspelt = [name for name in request.query_params if name != "edition" and "edition" in name.casefold()]
    if wrong := [*parts, *misspelt]:
        raise HTTPException(
            422,
            f"'{wrong[0][:40]}' is not read there. Write it in the address, as in "
            "?edition=client&attach=false.",
        )


routes = APIRouter(dependencies=[Depends(one_of_each), Depends(_options_in_place)])


@routes.post(
    "/solve",
    summary="Solve one submission",
    response_class=Response,
    responses=documented(408, 413, 422, 500, 501, 503, suffixes=(".json", ".pdf", ".xlsx", ".zip")),
)
async def solve(
    request: Request,
    file: Workbook,
    editions: Editions,
    listing: Listing = None,
    wanted: Annotated[Literal["json", "pdf", "xlsx", "zip"], Query(alias="format")] = "json",
    paper: PaperSize = Paper.A4,
    attach: Attach = True,
) -> Response:
    """Gives the file that `xlrisk solve` would write, or all in a zip. An edition replaces a lone PDF."""
    formats = tuple(Format) if wanted == "zip" else (Format(wanted),)
    if editions and wanted != "zip":
        if wanted != "pdf" or len(editions) > 1 or Edition.MEMBERS in editions:
            raise HTTPException(422, "That is more than one file. Ask for format=zip.")
        formats = ()  # the internal record must never come back in an edition's place
    options = Options(formats, paper=paper, attach=attach, editions=editions)
    stem, result = await _accepted(request, pipeline.solve, file, listing, options)
    files = {stem + suffix: content for suffix, content in result.files.items()}
    if wanted == "zip":
        return download(f"{stem}.zip", await asyncio.to_thread(_zipped, files))
    if not files:
        return problem_response(422, *result.warnings)
    if any(name.endswith(UNPRINTED) for name in files):
        # A program that asked for a PDF would save anything that came with a 200 as one.
        return problem_response(
            501, "There is nothing here to print a PDF with; format=zip gives the HTML.", *result.warnings
        )
    return download(*files.popitem())


@routes.post(
    "/preview",
    summary="Solve one submission for display",
    responses=documented(408, 413, 422, 500, 503),
)
async def preview(
    request: Request,
    file: Workbook,
    editions: Editions,
    listing: Listing = None,
    paper: PaperSize = Paper.A4,
    attach: Attach = True,
) -> Preview:
    """Gives the answer in words, the key figures and the first chart, with all the files."""
    options = Options(paper=paper, attach=attach, chart=True, editions=editions)
    stem, result = await _accepted(request, tasks.preview, file, listing, options)
    gist = Gist(model=result.model, cover=result.cover, figures=result.figures, warnings=result.warnings)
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
        places=_places(result.warnings),
        gist=gist.model_dump_json(),
        files=[
            Download(
                name=stem + suffix,
                suffix=suffix,
                label=_label(suffix),
                media_type=media_type(stem + suffix),
                base64=base64.b64encode(content).decode(),
            )
            for suffix, content in result.files.items()
        ],
    )


@routes.post(
    "/check",
    summary="Read and validate one submission",
    responses=documented(408, 413, 422, 500, 503),
)
async def check(request: Request, file: Workbook, listing: Listing = None) -> Checked:
    """As `xlrisk check`: nothing is solved."""
    _, result = await _accepted(request, pipeline.check, file, listing, Options(formats=()))
    return Checked(model=result.model, warnings=list(result.warnings), places=_places(result.warnings))


@routes.post(
    "/summary",
    summary="The summary of several previews",
    response_class=Response,
    responses=documented(408, 413, 422, 503, suffixes=(".xlsx",)),
)
def summary(run: SummaryRows) -> Response:
    """Gives the `summary.xlsx` that `xlrisk solve` would write for them."""
    outcomes = [
        Outcome(
            Found(Path(), Path(), row.name),
            Result(row.status, row.problems, **dict(row.gist or ())),
            row.outputs,
        )
        for row in run.submissions
    ]
    return download("summary.xlsx", to_summary(outcomes))


async def _accepted(
    request: Request, task: Task, file: UploadFile, listing: UploadFile | None, options: Options
) -> tuple[str, Result]:
    """The stem of the outputs' names, and an accepted result."""
    name = base_name(file.filename) or "submission.xlsx"
    sent = base_name(listing.filename) if listing else ""
    options = replace(options, templates=request.app.state.settings.templates)
    job = Job(name, await file.read(), options, await listing.read() if listing and sent else None)
    access.note(request, file=name, sha256=hashlib.sha256(job.content).hexdigest(), listing=sent or None)
    submit = request.app.state.workers.submit
    result: Result = await while_wanted(request, lambda gone: asyncio.wrap_future(submit(task, job, gone)))
    access.note(request, model=result.model or None)
    named = result.listing_name
    if named is not None and sent and base_name(named).casefold() != sent.casefold():
        # Last year's losses would otherwise be priced under this year's name.
        reason = (
            f"The workbook's Losses file is '{named}', but '{sent}' came with it. Send the one that it names."
        )
        raise Refused(pipeline.refusal(name, reason), named)
    if result.status is not Status.ACCEPTED:
        raise Refused(result, None if sent else named)
    if named is None and sent:
        reason = f"It does not use '{sent}', which came with it. Name that as Losses file, or leave it out."
        raise Refused(pipeline.refusal(name, reason), None)
    return PureWindowsPath(name).stem, result


def _label(suffix: str) -> str:
    *_, reader, kind = suffix.split(".")
    edition = pipeline.edition_of(suffix)
    if edition is None:
        return _LABELS.get(suffix, f"Internal proposal ({kind.upper()})")
    return f"For {reader if edition is Edition.MEMBERS else f'the {edition}'} ({kind.upper()})"


def _places(messages: Iterable[str]) -> list[Place | None]:
    return [pipeline.cell_named(message) for message in messages]


def _zipped(files: Mapping[str, bytes]) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in files.items():
            # A bare ZipInfo has a fixed date, so the same input gives the same bytes.
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return packed.getvalue()
