"""Lines and points on two axes."""

import math
from collections.abc import Mapping, Sequence
from itertools import cycle, pairwise

from xlrisk.report.charts.drawing import COLOURS, SMALL, TEXT, WIDTH, Drawing, Point
from xlrisk.report.charts.scales import Scale, drawable
from xlrisk.report.text import shortened, text_width
from xlrisk.solution import Axis, Curves, Series

_TALLEST_PLOT = 250.0
_ABOVE, _BELOW = 20.0, 30.0
_MARK_ROWS, _MARK_ROW = 2, 10.0
_NAMED_IN_A_CROWD = 7


def draw_curves(chart: Curves, room: float, colours: Mapping[str, int]) -> Drawing:
    drawing = Drawing()
    series = [(each, points) for each in chart.series if (points := drawable_points(chart, each))]
    if not series:
        drawing.remark("There is nothing to draw: every value is zero or infinite.")
        return drawing
    ranked = sorted(
        series,
        key=lambda pair: (pair[0].style == "line", pair[0].name not in colours, -max(y for _, y in pair[1])),
    )
    others = ranked[_NAMED_IN_A_CROWD:] if len(series) > COLOURS else []
    named = [pair for pair in series if not any(pair is other for other in others)]
    numbers = series_numbers([each.name for each, _ in named], colours)
    # Symbols tell lines apart in grey. Beside points they are left off where the dashes can do that.
    styles = [each.style for each, _ in series if each.style != "points"]
    marked = len(styles) > (len(set(styles)) if len(styles) < len(series) else 1)
    top = _ABOVE
    if len(series) > 1:
        top += _legend(drawing, [each for each, _ in named], numbers, len(others), marked) + 4
    marks = sorted((at, label) for label, at in chart.marks if drawable(chart.x, at))
    drawing.text(0, top - 13, shortened(_caption(chart.y), WIDTH, TEXT), "muted", bold=True)
    top += _MARK_ROW * min(len(marks), _MARK_ROWS) - 4 * bool(marks)
    height = max(70.0, min(_TALLEST_PLOT, room - top - _BELOW))
    xs = [x for _, points in series for x, _ in points]
    x_scale = Scale.of(chart.x, [*xs, *(at for at, _ in marks)], 7, tight=True)
    y_scale = Scale.of(chart.y, [y for _, points in series for _, y in points], max(3, int(height / 27)))
    left = max(text_width(label, TEXT) for label in y_scale.labels()) + 6
    right = WIDTH - max(6, text_width(x_scale.labels()[-1], TEXT) / 2)
    bottom = top + height

    def across(x: float) -> float:
        return left + (right - left) * x_scale.fraction(x)

    def down(y: float) -> float:
        return bottom - height * y_scale.fraction(y)

    for tick, label in zip(y_scale.ticks, y_scale.labels(), strict=True):
        drawing.line([(left, down(tick)), (right, down(tick))], "grid" if tick else "muted")
        drawing.text(left - 5, down(tick), label, "muted", "end")
    drawing.line([(left, bottom), (right, bottom)], "muted")
    for tick, label in zip(x_scale.ticks, x_scale.labels(), strict=True):
        drawing.line([(across(tick), bottom), (across(tick), bottom + 3)], "muted")
        drawing.text(max(across(tick), text_width(label, TEXT) / 2), bottom + 10, label, "muted", "middle")
    caption = shortened(_caption(chart.x), right - left, TEXT)
    drawing.text((left + right) / 2, bottom + 23, caption, "muted", "middle", bold=True)
    _marks(drawing, [(across(at), label) for at, label in marks], top, bottom)

    for number, (each, points) in [*((None, pair) for pair in others), *zip(numbers, named, strict=True)]:
        placed = _thinned([(across(x), down(y)) for x, y in points], 1.5 if each.style == "points" else 0.4)
        if number is None:
            drawing.line(placed, "other", 0.5)
        elif each.style == "points" or len(placed) == 1:
            drawing.markers(placed, number, 1.2 if len(placed) > 40 else 2.2 if len(placed) > 2 else 3.2)
        else:
            drawing.line(placed, number, 1.5, each.style == "dashed")
            if marked:
                drawing.markers(_along(placed, (numbers.index(number) + 1) / (len(named) + 1)), number)
    drawing.height = bottom + _BELOW
    return drawing


def drawable_points(chart: Curves, series: Series) -> list[Point]:
    """The points that have a place on the chart's axes."""
    pairs = zip(map(float, series.x), map(float, series.y), strict=True)
    return [(x, y) for x, y in pairs if drawable(chart.x, x) and drawable(chart.y, y)]


def series_numbers(names: Sequence[str], colours: Mapping[str, int]) -> list[int]:
    """A colour for each name: its own if it has one, or else one that no party here has."""
    taken = {colours[name] for name in names if name in colours}
    if not taken:
        return list(range(len(names)))
    # The last colours go first: they are the least likely to stand for a party in another chart.
    free = cycle([number for number in (8, 6, 9, 7, 5, 4, 3, 2, 1, 0) if number not in taken] or [8])
    # From the end, so that a gross curve at the head of one chart does not shift the parties' colours.
    return [colours[name] if name in colours else next(free) for name in reversed(names)][::-1]


def _caption(axis: Axis) -> str:
    return axis.label + " (log scale)" * axis.log


def _legend(
    drawing: Drawing, series: Sequence[Series], numbers: Sequence[int], others: int, marked: bool
) -> float:
    names = [each.name for each in series] + [f"{others:,} others"] * bool(others)
    places, bottom = drawing.legend(names, 0, 20)
    for number, each, (x, y) in zip(numbers, series, places, strict=False):
        if each.style != "points":
            drawing.line([(x, y), (x + 20, y)], number, 1.5, each.style == "dashed")
        if marked or each.style == "points":
            drawing.markers([(x + 10, y)], number)
    if others:
        x, y = places[-1]
        drawing.line([(x, y), (x + 20, y)], "other")
    return bottom


def _marks(drawing: Drawing, marks: Sequence[tuple[float, str]], top: float, bottom: float) -> None:
    """A rule at each mark, with its label above the plot, where no curve can cross it."""
    taken: list[list[Point]] = [[] for _ in range(_MARK_ROWS)]
    for place, (x, label) in enumerate(marks):
        label = shortened(label, WIDTH / 3, SMALL)
        width = text_width(label, SMALL) + 5
        crowded = any(later < x + width for later, _ in marks[place + 1 :])
        free = (
            (row, start)
            for row, spans in enumerate(taken)
            for start in ((x - width, x) if crowded else (x, x - width))
            if 0 <= start <= WIDTH - width and all(b <= start or a >= start + width for a, b in spans)
        )
        row, start = next(free, (-1, x))
        drawing.line([(x, top - _MARK_ROW * (row + 1)), (x, bottom)], "muted", 0.6, dashed=True)
        if row >= 0:
            taken[row].append((start, start + width))
            side, anchor = (3, "start") if start == x else (-3, "end")
            drawing.text(x + side, top - _MARK_ROW * (row + 0.6), label, "ink", anchor, SMALL, bold=True)


def _thinned(points: Sequence[Point], gap: float) -> list[Point]:
    """Without the points that would be drawn on top of the one before."""
    kept = [points[0]]
    for point in points[1:]:
        if math.dist(point, kept[-1]) >= gap:
            kept.append(point)
    return kept


def _along(points: Sequence[Point], phase: float, spacing: float = 110.0) -> list[Point]:
    """Evenly spaced places on a line. Each series has its own `phase`, so that lines that coincide show."""
    found, next_at, gone = [], phase * spacing, 0.0
    for (x0, y0), (x1, y1) in pairwise(points):
        length = math.dist((x0, y0), (x1, y1))
        while next_at < gone + length:
            part = (next_at - gone) / length
            found.append((x0 + part * (x1 - x0), y0 + part * (y1 - y0)))
            next_at += spacing
        gone += length
    return found or [points[-1]]
