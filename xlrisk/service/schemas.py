"""The shapes of the service's own JSON, for its OpenAPI description."""

from collections.abc import Sequence
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, Json

from xlrisk.pipeline import Status
from xlrisk.solution import Cover, Figure

Place = tuple[str, str]
"""A sheet, and a cell or range of it, as `pipeline.cell_named` gives them."""
Rows = list[list[float | str | bool | None]]

_PLACES = "The sheet and cell that each {} names, or null."
_MOST_SUBMISSIONS = 2000


class Refusal(BaseModel):
    problems: list[str] = Field(description="One line for each, as the command line gives them.")
    listing: str | None = Field(description="The `Losses file` that the workbook names, if it was not sent.")
    places: list[Place | None] = Field(default=[], description=_PLACES.format("problem of a workbook"))


class KeyFigure(BaseModel):
    label: str
    value: str = Field(description="As the proposal prints it.")
    unit: str
    note: str


class Download(BaseModel):
    name: str
    suffix: str = Field(description="What follows the submission's stem in the name.")
    label: str = Field(description="What it is, and for whom.")
    media_type: str
    base64: str


class Checked(BaseModel):
    model: str
    warnings: list[str]
    places: list[Place | None] = Field(description=_PLACES.format("warning"))


class Preview(Checked):
    """What the upload page shows, and every output, since the service keeps nothing to fetch later."""

    title: str
    client: str
    answer: list[str]
    figures: list[KeyFigure]
    chart_svg: str
    chart_text: str
    gist: str = Field(description="To be handed back, as it is, to `/api/summary`.")
    files: list[Download]


class Gist(BaseModel):
    """What a summary shows of a solved submission. It travels as text, which can hold an infinite figure."""

    model_config = ConfigDict(ser_json_inf_nan="constants")

    model: str
    cover: Cover
    figures: Sequence[Figure] = Field(max_length=100)
    warnings: Sequence[str]


class SummaryRow(BaseModel):
    name: str
    status: Status
    problems: list[str] = []
    gist: Json[Gist] | None = None
    outputs: dict[str, str] = Field(default={}, description="The files to link to, by suffix: `.pdf`.")


class SummaryRows(BaseModel):
    submissions: list[SummaryRow] = Field(max_length=_MOST_SUBMISSIONS)


class Held(BaseModel):
    path: str = Field(description="Below the service's address.")
    seconds: float


class CallResult(BaseModel):
    rows: Rows | None = Field(description="Null for a call that is refused.")
    messages: list[str] = Field(description="The reasons for a refusal, or else the warnings.")


class CallResults(BaseModel):
    results: list[CallResult]


class Trials(BaseModel):
    trials: list[dict[str, Any]] = Field(description="Calls as `/api/calls` takes them, each with a `label`.")
    relative: float = Field(description="How far a result in a sheet may be from the service's own.")
    absolute: float


def _array(items: dict[str, Any]) -> dict[str, Any]:
    return {"type": "array", "items": items}


_ROWS = _array(_array({"type": ["number", "string", "boolean", "null"]}))
_CALL = {
    "type": "object",
    "required": ["function"],
    "properties": {"function": {"type": "string"}, "arguments": _array({"anyOf": [_ROWS, {"type": "null"}]})},
}
CALLS = {
    "schema": {"type": "object", "required": ["calls"], "properties": {"calls": _array(_CALL)}},
    "example": {"calls": [{"function": "LOSS_MEAN", "arguments": [[[3], [0], [None]]]}]},
}
"""The body of `/api/calls`, which that route reads itself."""


class Model(BaseModel):
    name: str
    summary: str
    examples: list[str]
