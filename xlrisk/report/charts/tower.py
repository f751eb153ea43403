"""The tower: a band for each layer, split by the parties' shares.

Layers can differ a millionfold, so the bands are not to scale. A gauge at the side is, and ties each band to
its true place.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from xlrisk.report.charts.drawing import COLOURS, LEADING, SMALL, TEXT, WIDTH, Drawing, Paint
from xlrisk.report.formats import is_whole, line_decimals, shown, slip_lines
from xlrisk.report.text import text_width, wrapped
from xlrisk.solution import Kind, Tower
from xlrisk.treaty.metrics import cover_text

_GAUGE, _FAN = 9.0, 26.0
_TEXT_LEFT = _GAUGE + _FAN + 3
_TOP = 15.0
_TALLEST_BAND, _LABELLED_BAND = 56.0, 8.0
_OPEN_TOP = 0.12
"""The part of the gauge that stands for a top layer with no limit."""


@dataclass(frozen=True)
class _Holder:
    """A party, or the crowd of those whose shares are too small for a colour of their own."""

    name: str
    paint: Paint
    key: str
    parties: Sequence[int]


def draw_tower(chart: Tower, room: float) -> Drawing:
    drawing = Drawing()
    count, holders = len(chart.shares), _holders(chart)
    names = [holder.name for holder in holders]
    spare = room - _TOP - Drawing().legend(names, 0, 10)[1] - 22
    height = min(spare, count * _TALLEST_BAND, max(340, 13 * count))
    band = height / count
    left = _draw_scale(drawing, chart, band)
    for part, label, anchor in (
        (0, "0%", "start"),
        (0.5, "Share of the layer", "middle"),
        (1, "100%", "end"),
    ):
        drawing.text(left + part * (WIDTH - left), 6, label, "muted", anchor, SMALL)

    decimals = line_decimals(share for row in chart.shares for share in row)
    keyed = False
    for layer, shares in enumerate(chart.shares):
        lines = slip_lines(shares, decimals) if is_whole(shares) else [shown(s, Kind.SHARE) for s in shares]
        x, y = left, _TOP + height - (layer + 1) * band
        for holder in holders:
            width = sum(shares[party] for party in holder.parties) * (WIDTH - left)
            if width > 0.05:
                drawing.box(x, y, width, band, holder.paint, min(0.8, band / 12, width / 3))
                line = lines[holder.parties[0]] if holder.key else ""
                keyed |= _label(drawing, (x, y, width, band), holder, line)
            x += width

    places, drawing.height = drawing.legend(names, _TOP + height + 8, 10)
    for holder, (x, y) in zip(holders, places, strict=True):
        drawing.box(x, y - 5, 10, 10, holder.paint)
        drawing.text(x + 5, y, holder.key * keyed, holder.paint, "middle", SMALL, bold=True)
    remarks = ["Layers are drawn at equal heights; the gauge on the left shows their true sizes."] * (
        count > 1
    )
    remarks += ["A number in brackets refers to the key."] * keyed
    if remarks:
        drawing.remark(" ".join(remarks))
    return drawing


def _draw_scale(drawing: Drawing, chart: Tower, band: float) -> float:
    """The gauge and each layer's terms. Returns where the shares may start."""
    covers = [cover_text(low, high) for low, high in pairwise(chart.edges)]
    height, tall = band * len(covers), band >= 2 * LEADING + 3
    every = math.ceil(_LABELLED_BAND / band)
    drawing.abridged = every > 1
    indent = 0 if tall else text_width(str(len(covers)), TEXT) + 6
    left = _TEXT_LEFT + max(72, indent + max(text_width(cover, TEXT + 0.3) for cover in covers) + 8)
    drawing.text(0, 6, "To scale", "muted", size=SMALL)
    drawing.text(_TEXT_LEFT, 6, "Limit xs attachment", "muted", size=SMALL)
    gauge = [_TOP + height * (1 - part) for part in _true_heights(chart.edges)]
    for layer, (cover, (foot, head)) in enumerate(zip(covers, pairwise(gauge), strict=True)):
        low = _TOP + height - layer * band
        high, middle = low - band, low - band / 2
        fan = [(_GAUGE, foot), (_GAUGE, head), (_GAUGE + _FAN, high), (left, high), (left, low)]
        drawing.area([*fan, (_GAUGE + _FAN, low)], "wash" if layer % 2 else "tint")
        drawing.box(0, head, _GAUGE, foot - head, "other" if layer % 2 else "muted")
        if tall:
            drawing.text(_TEXT_LEFT, middle - 5, f"Layer {layer + 1}", "muted", size=SMALL)
            drawing.text(_TEXT_LEFT, middle + 4.5, cover, bold=True)
        elif (len(covers) - 1 - layer) % every == 0:
            drawing.text(_TEXT_LEFT + indent - 6, middle, str(layer + 1), "muted", "end", SMALL)
            drawing.text(_TEXT_LEFT + indent, middle, cover, size=TEXT if band > 11 else SMALL)
    if math.isinf(chart.edges[-1]):
        # The draughtsman's break: the gauge goes on.
        y = (gauge[-1] + gauge[-2]) / 2
        drawing.line([(0, y + 2), (_GAUGE, y - 2)], "paper", 2.5)
    return left


def tower_colours(chart: Tower) -> dict[str, int]:
    """The number of each party's colour, for those that have one."""
    return {holder.name: holder.paint for holder in _holders(chart) if isinstance(holder.paint, int)}


def tower_shares(chart: Tower) -> dict[str, list[float]]:
    """Each layer's share by holder, in the order of their colours, with the crowd of small parties last."""
    return {h.name: [sum(row[party] for party in h.parties) for row in chart.shares] for h in _holders(chart)}


def _holders(chart: Tower) -> list[_Holder]:
    # A large share of one layer counts for more than a sliver of many.
    weights = [sum(share**2 for share in column) for column in zip(*chart.shares, strict=True)]
    # Page one names the leader of the top layer, who must therefore be found in the picture.
    weights[max(range(len(weights)), key=lambda party: chart.shares[-1][party])] = math.inf
    ranked = sorted((party for party, weight in enumerate(weights) if weight), key=lambda p: -weights[p])
    most = COLOURS if len(ranked) <= COLOURS else COLOURS - 1
    holders = [_Holder(chart.names[p], n, str(n + 1), [p]) for n, p in enumerate(sorted(ranked[:most]))]
    if crowd := ranked[most:]:
        holders.append(_Holder(f"{len(crowd):,} others", "other", "", crowd))
    return holders


def _true_heights(edges: Sequence[float]) -> list[float]:
    if math.isfinite(edges[-1]):
        return [(edge - edges[0]) / (edges[-1] - edges[0]) for edge in edges]
    return [0, 1] if len(edges) == 2 else [*((1 - _OPEN_TOP) * h for h in _true_heights(edges[:-1])), 1]


def _label(drawing: Drawing, box: tuple[float, float, float, float], holder: _Holder, line: str) -> bool:
    """Write as much of the name and the line as fits in the box. True if the key stands in for the name."""
    x, y, width, height = box
    if not holder.key:
        return False
    key, name = f"({holder.key})", wrapped(holder.name, width - 5, TEXT)
    named = [([*name, line], TEXT)] * (" ".join(name).split() == holder.name.split())
    named += [([f"{holder.name}, {line}"], TEXT)]
    keyed = [([key, line], TEXT), ([key, line], 6.5), ([f"{key} {line}"], 6.5), ([key], 6.5)]
    for lines, size in named + keyed:
        widest = max(text_width(text, size) for text in lines)
        if len(lines) * size * LEADING / TEXT <= height - 1 and widest <= width - 2.5:
            drawing.text(x + width / 2, y + height / 2, lines, holder.paint, "middle", size)
            return (lines, size) in keyed
    return False
