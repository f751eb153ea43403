"""What the service has its workers do. They import this, so it knows nothing of the web."""

import base64
import functools
import io
import json
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from xlrisk import pipeline, udfs
from xlrisk.pipeline import Job, Result
from xlrisk.resources import folder
from xlrisk.udfs import messages
from xlrisk.udfs.answers import Answer, answer

_TURN_SECONDS = 0.5
_BUNDLE_SECONDS = 0.05
_ENCODER = json.JSONEncoder(separators=(",", ":"), check_circular=False)
_NONE_ON_RECORD = (
    "None on record. After opening or rearranging a workbook, press 'Calculate again' in the pane."
)
_CHART_FONTS = {400: "SourceSansPro-Regular.ttf", 600: "SourceSansPro-Semibold.ttf"}
_functions = functools.cache(udfs.declarations)


class CellCall(NamedTuple):
    function: str
    arguments: list[Any]
    notes: list[messages.Note] | None = None
    """For the functions that word a sheet's errors and warnings, which only the sheet's host can find."""


def calculate(calls: Sequence[CellCall], bundled: bool) -> Iterator[list[str]]:
    """The answers as JSON, until the turn is over: a long batch lets other people's in between.

    Sending each answer by itself costs as much as a cheap call, but shows which call a fault belongs to.
    """
    began = sent = time.monotonic()
    bundle: list[str] = []
    for call in calls:
        bundle.append(encoded(answer(_called, [call])))
        now = time.monotonic()
        if not bundled or now - sent > _BUNDLE_SECONDS:
            yield bundle
            bundle, sent = [], now
        if now - began > _TURN_SECONDS:
            break
    yield bundle


def encoded(result: Answer) -> str:
    return _ENCODER.encode({"rows": result.rows, "messages": result.messages})


def _called(call: CellCall) -> Any:
    if call.notes is None:
        return _functions()[call.function].call(*call.arguments)
    if call.function == "XLRISK_ERRORS":
        return messages.listing(call.notes, _NONE_ON_RECORD)
    explained = str(call.arguments[0][0][0]) if call.arguments and call.arguments[0] else ""
    return messages.reasons(call.notes) or (_NONE_ON_RECORD if explained.startswith("#") else "")


def preview(job: Job) -> Result:
    result = pipeline.solve(job)
    return replace(result, chart_svg=_with_fonts(result.chart_svg)) if result.chart_svg else result


def _with_fonts(svg: str) -> str:
    """A chart is laid out for the proposal's font, and a picture in a page can load none from outside."""
    from fontTools import subset
    from fontTools.ttLib import TTFont

    options = subset.Options()
    options.drop_tables += ["GPOS", "GSUB"]  # kerning and ligatures would take most of the time
    faces = ""
    for weight, name in _CHART_FONTS.items():
        packed, cutter = io.BytesIO(), subset.Subsetter(options)
        with TTFont(
            folder("report_templates") / "fonts" / name, recalcTimestamp=False, recalcBBoxes=False, lazy=True
        ) as font:
            cutter.populate(text=svg + "'")  # the one letter that is escaped and may not stand in the markup
            cutter.subset(font)
            font.save(packed)
        source = f"url(data:font/ttf;base64,{base64.b64encode(packed.getvalue()).decode()})"
        faces += f'@font-face {{ font-family: "Source Sans Pro"; font-weight: {weight}; src: {source} }}'
    return svg.replace("</svg>", f"<style>{faces}</style></svg>")
