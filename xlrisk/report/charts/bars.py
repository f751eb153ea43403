"""Bars that lie on their side, so that long names can be read, each with its figure at its end."""

import math

from xlrisk.report.charts.drawing import LEADING, SMALL, TEXT, WIDTH, Drawing
from xlrisk.report.formats import finite, precision
from xlrisk.report.text import fitted, shortened, text_width
from xlrisk.solution import Bars

_THINNEST = 7.5
_NAMES = 170.0


def draw_bars(chart: Bars, room: float) -> Drawing:
    drawing = Drawing()
    values = [[float(value) for value in each] for each in chart.values.values()]
    top = 0.0
    if len(values) > 1:
        places, top = drawing.legend(list(chart.values), 0, 8)
        for number, (x, y) in enumerate(places):
            drawing.box(x, y - 4, 8, 8, number)
    gap, thickest = (4.0, 9.0) if len(values) > 1 else (1.5, 13.0)
    space = room - top - 36
    rows = list(range(len(chart.categories)))
    most = max(1, int(space / (len(values) * _THINNEST + gap)))
    if len(rows) > most:
        rows = sorted(sorted(rows, key=lambda row: -max(abs(each[row]) for each in values))[:most])
        drawing.abridged = True
    pitch = min(space / max(len(rows), 1), len(values) * thickest + 7)
    thickness = min(thickest, max(_THINNEST, (pitch - max(gap, 0.25 * pitch)) / len(values)))

    drawn = [each[row] for each in values for row in rows]
    style = precision(drawn, chart.axis.kind)
    names = {row: fitted(chart.categories[row], _NAMES, TEXT, max(1, int(pitch / LEADING))) for row in rows}
    left = max((text_width(line, TEXT) for lines in names.values() for line in lines), default=0) + 8
    right = WIDTH - max((text_width(style.show(value), SMALL) for value in drawn), default=0) - 6
    low, high = min([0, *finite(drawn)]), max([0, *finite(drawn)])
    unit = (right - left) / (high - low or 1)
    zero = left - low * unit

    drawing.text(left, top + 9, shortened(chart.axis.label, WIDTH - left, TEXT), "muted", bold=True)
    top += 17
    for place, row in enumerate(rows):
        middle = top + (place + 0.5) * pitch
        drawing.text(left - 6, middle, names[row], anchor="end")
        for number, each in enumerate(values):
            y = middle + (number - len(values) / 2) * thickness
            end = zero + (each[row] * unit if math.isfinite(each[row]) else 0)
            drawing.box(min(zero, end), y + 0.4, abs(end - zero), thickness - 0.8, number)
            drawing.text(
                max(zero, end) + 3, y + thickness / 2, style.show(each[row]).replace("-", "−"), size=SMALL
            )
    drawing.height = top + len(rows) * pitch + 2
    drawing.line([(zero, top), (zero, drawing.height - 2)], "muted")
    if drawing.abridged:
        drawing.remark(f"The {len(rows):,} largest of {len(chart.categories):,} are shown.")
    return drawing
