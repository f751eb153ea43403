"""Charts as SVG. The geometry is worked out here; the template `chart.svg` gives it colours and type."""

from collections.abc import Mapping, Sequence
from itertools import chain
from pathlib import Path

from xlrisk.report.charts.bars import draw_bars
from xlrisk.report.charts.curves import draw_curves
from xlrisk.report.charts.drawing import COLOURS, FULL_HEIGHT, Drawing
from xlrisk.report.charts.hierarchy import draw_hierarchy
from xlrisk.report.charts.tower import draw_tower, tower_colours
from xlrisk.report.house import House
from xlrisk.solution import Bars, Chart, Curves, Hierarchy, Tower


def party_colours(charts: Sequence[Chart]) -> dict[str, int]:
    """The colour that each name gets in the first tower, or else in the first chart of several curves."""
    towers = (tower_colours(chart) for chart in charts if isinstance(chart, Tower))
    several = (chart for chart in charts if isinstance(chart, Curves) and 2 < len(chart.series) <= COLOURS)
    curves = ({series.name: number for number, series in enumerate(chart.series)} for chart in several)
    return next(chain(towers, curves), {})


def draw(chart: Chart, room: float = FULL_HEIGHT, colours: Mapping[str, int] | None = None) -> Drawing:
    """The chart as shapes, at most `room` points tall. Curves named in `colours` keep theirs."""
    match chart:
        case Curves():
            return draw_curves(chart, room, colours or {})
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
