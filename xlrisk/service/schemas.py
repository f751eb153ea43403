"""The shapes of the service's own JSON, for its OpenAPI description."""

from pydantic import BaseModel, Field


class Refusal(BaseModel):
    problems: list[str] = Field(description="One line for each, as the command line gives them.")
    listing: str | None = Field(description="The `Losses file` that the workbook names, if it was not sent.")


class KeyFigure(BaseModel):
    label: str
    value: str = Field(description="As the proposal prints it.")
    unit: str
    note: str


class Download(BaseModel):
    name: str
    media_type: str
    base64: str


class Preview(BaseModel):
    """What the upload page shows, and every output, since the service keeps nothing to fetch later."""

    model: str
    title: str
    client: str
    answer: list[str]
    figures: list[KeyFigure]
    chart_svg: str
    chart_text: str
    warnings: list[str]
    files: list[Download]


class Model(BaseModel):
    name: str
    summary: str
    examples: list[str]
