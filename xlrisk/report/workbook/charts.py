"""The proposal's charts as a spreadsheet's own, drawn from figures on a sheet."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

from openpyxl.chart import BarChart, Reference, ScatterChart, Series
from openpyxl.chart.shapes import GraphicalProperties
from openpyxl.chart.text import RichText, Text
from openpyxl.chart.title import Title
from openpyxl.drawing.line import LineProperties
from openpyxl.drawing.text import CharacterProperties, Paragraph, ParagraphProperties, RegularTextRun
from openpyxl.worksheet.pagebreak import Break
from openpyxl.worksheet.worksheet import Worksheet

from xlrisk.report import facts, sheets
from xlrisk.report.charts import party_colours
from xlrisk.report.charts.curves import drawable_points, series_numbers
from xlrisk.report.charts.hierarchy import outline
from xlrisk.report.charts.scales import Scale
from xlrisk.report.charts.tower import tower_colours, tower_shares
from xlrisk.report.formats import PER_CENT, precision
from xlrisk.report.house import House
from xlrisk.report.text import writable
from xlrisk.solution import Axis, Bars, Chart, Column, Curves, Hierarchy, Kind, Table, Tower, Value
from xlrisk.treaty.metrics import cover_text

_MOST_SERIES = 255
"""Excel's limit for one chart."""
_MOST_POINTS = 1000
_LONGEST_LEGEND = 16
_MOST_LAYER_LABELS = 15
_TALLEST = 14.5
"""Centimetres that fit on a printed page."""
_ROWS_PER_CM = 72 / 2.54 / 15
_POINT = 12_700


def write(page: Worksheet, data: Worksheet, charts: Sequence[Chart], unit: str) -> None:
    """A chart to a printed page, with its figures on `data`."""
    # The notes wrap in the first column, well within a chart's width in any font.
    page.column_dimensions["A"].width, page.column_dimensions["B"].width = 105, 25
    colours = [colour.lstrip("#") for colour in House.of().series_colours()]
    parties = party_colours(charts)
    row, top = 1, 1
    for chart in charts:
        sheets.write_text(data, top, 1, chart.title, sheets.SUBTITLE)
        if isinstance(chart, Curves):
            native, top = _curves(chart, data, top + 1, colours, parties)
        else:
            native, top = _bars(chart, data, top + 1, colours)
        if row > 1:
            page.row_breaks.append(Break(row - 1))
        sheets.write_text(page, row, 1, chart.title, sheets.SUBTITLE)
        note = f"{chart.note} Amounts in {unit}." if unit and facts.shows_money(chart) else chart.note
        sheets.write_paragraph(page, row + 1, note.strip(), range(1, 2), sheets.MUTED)
        native.width, native.roundedCorners = 23.5, False
        native.x_axis.delete = native.y_axis.delete = False
        native.y_axis.majorGridlines.spPr = GraphicalProperties(ln=LineProperties(solidFill="D9DEE4"))
        if 1 < len(native.series) <= _LONGEST_LEGEND:
            native.legend.position = "b"
            # With long names the legend takes a line for each.
            native.height += 0.5 * len(native.series)
        else:
            native.legend = None
        native.height = min(native.height, _TALLEST)
        page.add_chart(native, f"A{row + 2}")
        row += 4 + math.ceil(native.height * _ROWS_PER_CM)
        top += 1
    page.print_area = f"A1:B{row - 2}"
    sheets.spread_over_pages(data)


def _curves(
    chart: Curves, data: Worksheet, top: int, colours: Sequence[str], parties: Mapping[str, int]
) -> tuple[Any, int]:
    native = ScatterChart(scatterStyle="lineMarker", varyColors=False)
    native.height = 10
    drawn = [
        (each.name, each.style, points) for each in chart.series if (points := drawable_points(chart, each))
    ]
    xs, ys = ([point[n] for _, _, points in drawn for point in points] for n in (0, 1))
    marks = [
        (label, at) for label, at in chart.marks if ys and math.isfinite(at) and (at > 0 or not chart.x.log)
    ]
    drawn += [(label, "mark", [(at, min(ys)), (at, max(ys))]) for label, at in marks]
    paints = series_numbers([name for name, _, _ in drawn], parties)
    columns: list[Column] = []
    values: list[Sequence[Value]] = []
    for number, (name, style, points) in enumerate(drawn[:_MOST_SERIES]):
        # The far end is the tail, which is what the chart is looked at for, so it is kept whole.
        tail = _MOST_POINTS // 4
        points = [*points[:-tail][:: math.ceil(len(points) / _MOST_POINTS)], *points[-tail:]]
        columns += [Column(chart.x.label, chart.x.kind), Column(name, chart.y.kind)]
        values += zip(*points, strict=True)
        x, y = (
            Reference(data, 2 * number + n, top + 2 - n, 2 * number + n, top + len(points)) for n in (1, 2)
        )
        series = Series(y, x, title_from_data=True)
        # Only the legend tells two marks apart, so the last one alone is grey.
        colour = (
            "55606E"
            if style == "mark" and number == len(drawn) - 1
            else colours[paints[number] % len(colours)]
        )
        series.smooth = False
        if style == "points":
            series.graphicalProperties = GraphicalProperties(ln=LineProperties(noFill=True))
            series.marker.symbol, series.marker.size = "circle", 4
            series.marker.spPr = GraphicalProperties(solidFill=colour, ln=LineProperties(solidFill=colour))
        else:
            dash, width = {"line": "solid", "dashed": "dash", "mark": "sysDot"}[style], 1 + (style != "mark")
            series.graphicalProperties = GraphicalProperties(
                ln=LineProperties(w=width * _POINT, solidFill=colour, prstDash=dash)
            )
            series.marker.symbol = "none"
        native.series.append(series)
    native.x_axis.majorGridlines = None
    for side, axis, numbers in (
        (native.x_axis, chart.x, [*xs, *(at for _, at in marks)]),
        (native.y_axis, chart.y, ys),
    ):
        scale = Scale.of(axis, numbers, 7)
        _label(side, axis, scale.ticks)
        side.scaling.min, side.scaling.max, side.crosses = scale.low, scale.high, "min"
        if axis.log:
            side.scaling.logBase = 10
            side.scaling.min = 10.0 ** math.floor(math.log10(scale.low) + 1e-9)
    longest = max(map(len, values), default=0)
    rows = [[column[n] if n < len(column) else None for column in values] for n in range(longest)]
    return native, sheets.write_table(data, Table(chart.title, columns, rows), top)


def _bars(chart: Chart, data: Worksheet, top: int, colours: Sequence[str]) -> tuple[Any, int]:
    native = BarChart(barDir="bar", gapWidth=40, varyColors=False)
    axis, categories, values = _as_bars(chart)
    values = dict(list(values.items())[:_MOST_SERIES])
    columns = [Column("", Kind.TEXT), *(Column(name, axis.kind, party=True) for name in values)]
    rows = list(zip(categories, *values.values(), strict=True))
    end = sheets.write_table(data, Table(chart.title, columns, rows), top)
    native.add_data(Reference(data, 2, top, len(columns), end - 1), titles_from_data=True)
    native.set_categories(Reference(data, 1, top + 1, 1, end - 1))
    for number, series in enumerate(native.series):
        white = LineProperties(solidFill="FFFFFF")
        series.graphicalProperties = GraphicalProperties(solidFill=colours[number % len(colours)], ln=white)
        series.invertIfNegative = False
    numbers = [value for each in values.values() for value in each if math.isfinite(value)]
    _label(native.y_axis, axis, Scale.of(Axis(axis.label, axis.kind), [0, *numbers], 7).ticks)
    native.x_axis.tickLblPos, native.x_axis.tickLblSkip = "low", 1
    native.x_axis.axPos, native.y_axis.axPos = "l", "b"
    if isinstance(chart, Tower):
        native.grouping, native.overlap, native.gapWidth = "stacked", 100, 8
        native.y_axis.scaling.min, native.y_axis.scaling.max = 0, 1
        native.x_axis.tickLblSkip = math.ceil(len(rows) / _MOST_LAYER_LABELS)
        for crowd in native.series[len(tower_colours(chart)) :]:
            crowd.graphicalProperties.solidFill = "B9C0C9"
    else:
        native.x_axis.scaling.orientation, native.y_axis.crosses = "maxMin", "max"
        if min(numbers, default=0) >= 0:
            native.y_axis.scaling.min = 0
    native.height = max(8, 3 + len(rows) * (0.7 if isinstance(chart, Tower) else 0.3 + 0.3 * len(values)))
    return native, end


def _as_bars(chart: Chart) -> tuple[Axis, Sequence[str], Mapping[str, Sequence[float]]]:
    match chart:
        case Bars():
            return chart.axis, chart.categories, chart.values
        case Tower():
            covers = [cover_text(low, high) for low, high in pairwise(chart.edges)]
            return Axis("Share of the layer", Kind.SHARE), covers, tower_shares(chart)
        case Hierarchy():
            order = [node for node, _ in outline(chart)]
            shares = {"Share": tuple(chart.shares[node] for node in order)}
            above = ["" if parent is None else f", under {chart.names[parent]}" for parent in chart.parents]
            return Axis("Share", Kind.SHARE), [chart.names[node] + above[node] for node in order], shares
    raise TypeError(f"There is no way to draw a {type(chart).__name__}.")


def _label(side: Any, axis: Axis, ticks: Sequence[float]) -> None:
    style = CharacterProperties(sz=1000, b=True)
    words = Paragraph(ParagraphProperties(defRPr=style), r=[RegularTextRun(style, writable(axis.label))])
    side.title = Title(Text(rich=RichText(p=[words])), overlay=False)
    decimals = precision(ticks, axis.kind).decimals
    side.number_format = "#,##0" + ("." + "0" * decimals if decimals else "") + "%" * (axis.kind in PER_CENT)
    side.numFmt.sourceLinked = False
