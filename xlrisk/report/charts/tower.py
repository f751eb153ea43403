"""The tower: a band for each layer, split by the parties' shares.

Layers can differ a millionfold, so the bands are not to scale. A gauge at the side is, and ties each band to
its true place.
"""

import math
from collections.abc import Sequence
from itertools import accumulate

from xlrisk.report.charts.drawing import COLOURS, LEADING, SMALL, TEXT, WIDTH, Drawing, Paint
from xlrisk.report.formats import is_whole, line_decimals, shown, slip_lines
from xlrisk.report.text import text_width, wrapped
from xlrisk.solution import Kind, Tower
from xlrisk.wording import amount

_GAUGE, _FAN = 9.0, 26.0
_BAND = 42.0
_LABELLED_BAND = 9.0
_OPEN_TOP = 0.12
"""The part of the gauge that stands for a top layer with no limit."""


def draw_tower(chart: Tower, room: float) -> Drawing:
    drawing = Drawing()
    count = len(chart.shares)
    paints, legend = _paints(chart)
    # The legend's height is needed first, though it is written last.
    legend_height = Drawing().legend(list(legend.values()), 0, 10)[1]
    top = 15.0
    height = min(
        room - top - legend_height - 24,
        max(count * _BAND, 100.0 if count > 1 else 60.0),
        0.0 + max(300, 13 * count),
    )
    band = height / count
    every = math.ceil(_LABELLED_BAND / band)
    drawing.abridged = every > 1

    spans = zip(chart.edges, chart.edges[1:], strict=False)
    covers = [f"{amount(high - low).capitalize()} xs {amount(low)}" for low, high in spans]
    tall = band >= 2 * LEADING + 3
    indent = 0 if tall else text_width(str(count), TEXT) + 6
    text_left = _GAUGE + _FAN + 3
    left = text_left + indent + max(text_width(cover, TEXT + 0.3) for cover in covers) + 8
    drawing.text(0, 6, "To scale", "muted", size=SMALL)
    drawing.text(text_left, 6, "Limit xs attachment", "muted", size=SMALL)
    left = max(left, text_left + 72)
    for part, anchor in ((0, "start"), (0.5, "middle"), (1, "end")):
        drawing.text(
            left + part * (WIDTH - left),
            6,
            f"{part:.0%}" + " of the layer" * (part == 0.5),
            "muted",
            anchor,
            SMALL,
        )

    gauge = [top + height * (1 - part) for part in _true_heights(chart.edges)]
    decimals = line_decimals(share for row in chart.shares for share in row)
    keyed = False
    for layer, shares in enumerate(chart.shares):
        low, high = top + height - layer * band, top + height - (layer + 1) * band
        fan = [(_GAUGE, gauge[layer]), (_GAUGE, gauge[layer + 1]), (_GAUGE + _FAN, high), (left, high)]
        drawing.area([*fan, (left, low), (_GAUGE + _FAN, low)], "wash" if layer % 2 else "tint")
        drawing.box(
            0, gauge[layer + 1], _GAUGE, gauge[layer] - gauge[layer + 1], "other" if layer % 2 else "muted"
        )
        middle = (low + high) / 2
        if tall:
            drawing.text(text_left, middle - 5, f"Layer {layer + 1}", "muted", size=SMALL)
            drawing.text(text_left, middle + 4.5, covers[layer], bold=True)
        elif layer % every == every // 2 or (every == 1):
            drawing.text(text_left + indent - 6, middle, str(layer + 1), "muted", "end", SMALL)
            drawing.text(text_left + indent, middle, covers[layer], size=TEXT if band > 11 else SMALL)
        lines = slip_lines(shares, decimals) if is_whole(shares) else [shown(s, Kind.SHARE) for s in shares]
        widths = [share * (WIDTH - left) for share in shares]
        for party, start in enumerate(accumulate(widths[:-1], initial=left)):
            if widths[party] > 0.05:
                drawing.box(
                    start, high, widths[party], band, paints[party], min(0.8, band / 12, widths[party] / 3)
                )
                key = str(paints[party] + 1 if isinstance(paints[party], int) else "")  # type: ignore[operator]
                keyed |= _label(
                    drawing,
                    (start + widths[party] / 2, middle, widths[party], band),
                    paints[party],
                    chart.names[party],
                    key,
                    lines[party],
                )
    if math.isinf(chart.edges[-1]):
        # The draughtsman's break: the gauge goes on.
        y = (gauge[-1] + gauge[-2]) / 2
        drawing.line([(0, y + 2), (_GAUGE, y - 2)], "paper", 2.5)

    places, drawing.height = drawing.legend(list(legend.values()), top + height + 8, 10)
    for paint, (x, y) in zip(legend, places, strict=True):
        drawing.box(x, y - 5, 10, 10, paint)
        if keyed and isinstance(paint, int):
            drawing.text(x + 5, y, str(paint + 1), paint, "middle", SMALL, bold=True)
    if count > 1:
        drawing.remark(
            "Every layer is drawn the same height; the gauge on the left shows their true sizes."
            + " A number in brackets is the party's in the key." * keyed
        )
    return drawing


def _paints(chart: Tower) -> tuple[list[Paint], dict[Paint, str]]:
    """Each party's paint, and the legend. In a crowd, only those with the largest shares get a colour."""
    weights = [sum(column) for column in zip(*chart.shares, strict=True)]
    named = [party for party, weight in enumerate(weights) if weight > 0]
    others = len(named) - (COLOURS - 2) if len(named) > COLOURS else 0
    if others:
        named = sorted(sorted(named, key=lambda party: -weights[party])[:-others])
    paints: list[Paint] = [named.index(party) if party in named else "other" for party in range(len(weights))]
    legend: dict[Paint, str] = {number: chart.names[party] for number, party in enumerate(named)}
    return paints, legend | ({"other": f"{others:,} others"} if others else {})


def _true_heights(edges: Sequence[float]) -> list[float]:
    if math.isfinite(edges[-1]):
        return [(edge - edges[0]) / (edges[-1] - edges[0]) for edge in edges]
    return [0, 1] if len(edges) == 2 else [*((1 - _OPEN_TOP) * h for h in _true_heights(edges[:-1])), 1]


def _label(
    drawing: Drawing, box: tuple[float, float, float, float], paint: Paint, name: str, key: str, line: str
) -> bool:
    """Write as much of the name and the line as fits in the box. True if the key stands in for the name."""
    x, y, width, height = box
    paint = paint if isinstance(paint, int) else "ink"
    whole_words = all(text_width(word, TEXT) <= width - 5 for word in name.split())
    keys = [[f"({key})", line], [f"({key}) {line}"], [f"({key})"]] if key else []
    choices = [[*wrapped(name, width - 5, TEXT), line]] * whole_words + [[f"{name}  {line}"], *keys]
    for size in (TEXT, SMALL - 0.5):
        for lines in choices if size == TEXT else choices[-len(keys) :] if keys else []:
            if len(lines) == 1 and size == TEXT and lines == [f"({key})"]:
                continue
            if len(lines) * size * LEADING / TEXT <= height - 1 and all(
                text_width(text, size) <= width - 2.5 for text in lines
            ):
                drawing.text(x, y, lines, paint, "middle", size)
                return lines in keys
    return False
