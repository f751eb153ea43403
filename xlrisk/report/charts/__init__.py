"""Charts as SVG. The geometry is worked out here; the template `chart.svg` gives it colours and type."""

from pathlib import Path

from xlrisk.report.charts.bars import draw_bars
from xlrisk.report.charts.curves import draw_curves
from xlrisk.report.charts.drawing import FULL_HEIGHT, Drawing
from xlrisk.report.charts.hierarchy import draw_hierarchy
from xlrisk.report.charts.tower import draw_tower
from xlrisk.report.house import House
from xlrisk.solution import Bars, Chart, Curves, Hierarchy, Tower


def draw(chart: Chart, room: float = FULL_HEIGHT) -> Drawing:
    """The chart as shapes, at most `room` points tall."""
    match chart:
        case Curves():
            return draw_curves(chart, room)
        case Bars():
            return draw_bars(chart, room)
        case Tower():
            return draw_tower(chart, room)
        case Hierarchy():
            return draw_hierarchy(chart, room)
    raise TypeError(f"There is no way to draw a {type(chart).__name__}.")


def to_svg(chart: Chart, templates: Path | None = None) -> str:
    """An SVG document that needs no other file."""
    return House.of(templates).render("chart.svg", chart=chart, drawing=draw(chart), lettered=True)
