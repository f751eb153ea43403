"""Companies under their reinsurers: boxes from the top down, or an indented list if those would not fit."""

import math
from collections.abc import Sequence

from xlrisk.report.charts.drawing import LEADING, SMALL, TEXT, WIDTH, Drawing
from xlrisk.report.formats import is_whole, line_decimals, precision, slip_lines
from xlrisk.report.text import fitted, shortened, text_width
from xlrisk.solution import Hierarchy, Kind

_MOST_ACROSS = 9
_LINK = 34.0
_ROW = 11.0

Children = dict[int | None, list[int]]


def draw_hierarchy(chart: Hierarchy, room: float) -> Drawing:
    children: Children = {None: []} | {node: [] for node in range(len(chart.names))}
    for node, parent in enumerate(chart.parents):
        children[parent].append(node)
    depths = dict(outline(chart))
    if is_whole(chart.shares):
        shares = slip_lines(chart.shares, line_decimals(chart.shares))
    else:
        shares = list(map(precision(chart.shares, Kind.SHARE).show, chart.shares))
    leaves = [node for node in depths if not children[node]]
    levels = max(depths.values()) + 1
    width = min(150.0, WIDTH / len(leaves) - 6)
    lines = min(3, max(len(fitted(name, width - 6, TEXT, 3)) for name in chart.names))
    height = (lines + 1) * LEADING + 19
    if len(leaves) > _MOST_ACROSS or levels * (height + 12) + 4 > room:
        return _listed(chart, children, depths, shares, room)

    drawing = Drawing()
    link = min(_LINK, (room - 16 - levels * height) / max(levels - 1, 1))
    centres = {leaf: (place + 0.5) * WIDTH / len(leaves) for place, leaf in enumerate(leaves)}
    for node in reversed(depths):
        below = children[node]
        x = centres.setdefault(node, (centres[below[0]] + centres[below[-1]]) / 2 if below else 0)
        y = depths[node] * (height + link)
        for child in below:
            turn = y + height + link / 2
            drawing.line(
                [(x, y + height), (x, turn), (centres[child], turn), (centres[child], turn + link / 2)],
                "muted",
                0.7,
            )
        ink = 0 if below else "ink"
        drawing.box(x - width / 2, y, width, height, 0 if below else "tint")
        drawing.box(
            x - width / 2, y + height - 3, width * chart.shares[node] / (max(chart.shares) or 1), 3, 1
        )
        drawing.text(
            x, y + 6 + lines * LEADING / 2, fitted(chart.names[node], width - 6, TEXT, lines), ink, "middle"
        )
        drawing.text(x, y + height - 13, shares[node], ink, "middle", TEXT + 2, bold=True)
    drawing.height = levels * (height + link) - link + 2
    drawing.remark(
        "A dark box reinsures the companies below it. The bar at each box's foot follows its share."
    )
    return drawing


def outline(chart: Hierarchy) -> list[tuple[int, int]]:
    """Each company with its depth, followed by all those under it."""
    children: Children = {}
    for node, parent in enumerate(chart.parents):
        children.setdefault(parent, []).append(node)
    order, waiting = [], [(node, 0) for node in reversed(children[None])]
    while waiting:
        node, depth = waiting.pop()
        order.append((node, depth))
        waiting += [(child, depth + 1) for child in reversed(children.get(node, []))]
    return order


def _listed(
    chart: Hierarchy, children: Children, depths: dict[int, int], shares: Sequence[str], room: float
) -> Drawing:
    drawing = Drawing()
    most = int((room - 16) / _ROW)
    columns = 1 if len(depths) <= most else 2
    # The upper levels come first, so that whoever is shown has its reinsurer shown as well.
    kept = set(sorted(depths, key=lambda node: (depths[node], -chart.shares[node]))[: columns * most])
    nodes = [node for node in depths if node in kept]
    rows = math.ceil(len(nodes) / columns)
    pitch = min(15.0, (room - 16) / rows)
    width = (WIDTH + 16) / columns - 16
    step = min(11.0, 0.25 * width / max(1, *(depths[node] for node in nodes)))
    bar = 0.3 * width / columns
    figure = width - bar - 4
    largest = max(chart.shares[node] for node in nodes) or 1
    places = {node: divmod(place, rows) for place, node in enumerate(nodes)}
    for node, (column, row) in places.items():
        left, y = column * (width + 16), (row + 0.5) * pitch
        x, parent = left + depths[node] * step, chart.parents[node]
        if children[node]:
            drawing.box(x, y - pitch / 2 + 0.5, left + width - x, pitch - 1, "tint")
        if parent is not None:
            start = (places[parent][1] + 1) * pitch - 0.5 if places[parent][0] == column else 0
            drawing.line([(x - step / 2, start), (x - step / 2, y), (x, y)], "muted")
        hidden = sum(child not in kept for child in children[node])
        more = f" (+{hidden:,})" * bool(hidden)
        space = left + figure - x - text_width(shares[node] + more, TEXT) - 10
        drawing.text(x + 3, y, shortened(chart.names[node], space, TEXT) + more, bold=bool(children[node]))
        drawing.text(left + figure, y, shares[node], anchor="end", size=SMALL + 0.5)
        drawing.box(left + width - bar, y - 3, bar * chart.shares[node] / largest, 6, 0)
    drawing.height = rows * pitch
    if len(nodes) < len(depths):
        drawing.abridged = True
        drawing.remark(
            f"The upper {len(nodes):,} of {len(depths):,} companies are shown. A number in brackets counts "
            "those left out directly below a company."
        )
    return drawing
