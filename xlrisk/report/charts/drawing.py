"""The shapes that every chart is made of. Lengths are in points, from the top left."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

from xlrisk.report.text import shortened, text_width

WIDTH = 493.0
FULL_HEIGHT = 590.0
TEXT = 8.0
SMALL = 7.0
LEADING = 9.5
COLOURS = 10
"""How many parties or series get a colour of their own."""

Paint = int | str
"""A series' number from 0, or a role in the template's palette: "ink", "muted", "grid", "paper" and so on."""
Point = tuple[float, float]

_MARKERS: tuple[tuple[Point, ...], ...] = (
    tuple((math.cos(n * math.pi / 6), math.sin(n * math.pi / 6)) for n in range(12)),
    ((-0.9, -0.9), (0.9, -0.9), (0.9, 0.9), (-0.9, 0.9)),
    ((0, -1.3), (1.2, 0.9), (-1.2, 0.9)),
    ((0, -1.3), (1.3, 0), (0, 1.3), (-1.3, 0)),
    ((0, 1.3), (1.2, -0.9), (-1.2, -0.9)),
)


@dataclass(frozen=True)
class Shape:
    path: str
    fill: Paint | None = None
    stroke: Paint | None = None
    width: float = 0.0
    dashed: bool = False


@dataclass(frozen=True)
class Label:
    x: float
    y: float
    text: str
    size: float
    anchor: str
    paint: Paint
    """A series' number asks for the colour that can be read on that series' own."""
    bold: bool

    @property
    def span(self) -> Point:
        """The left edge and the width of the widest box in which the text can be aligned on `x`."""
        half = min(self.x, WIDTH - self.x)
        spans = {"start": (self.x, WIDTH - self.x), "middle": (self.x - half, 2 * half), "end": (0, self.x)}
        left, width = spans[self.anchor]
        return round(left, 1), round(width, 1)


@dataclass
class Drawing:
    width: float = WIDTH
    height: float = 0.0
    shapes: list[Shape] = field(default_factory=list)
    labels: list[Label] = field(default_factory=list)
    abridged: bool = False
    """Whether something was left out that a taller drawing might show."""

    def line(self, points: Iterable[Point], paint: Paint, width: float = 0.5, dashed: bool = False) -> None:
        shape = Shape(_path(points), None, paint, width, dashed)
        # Like lines in a row, such as a grid's, are one shape: printing costs by the shape.
        if self.shapes and replace(self.shapes[-1], path=shape.path) == shape:
            shape = replace(shape, path=self.shapes.pop().path + shape.path)
        self.shapes.append(shape)

    def area(
        self, points: Iterable[Point], fill: Paint, stroke: Paint | None = None, width: float = 0.5
    ) -> None:
        self.shapes.append(Shape(_path(points) + "Z", fill, stroke, width))

    def box(self, x: float, y: float, width: float, height: float, fill: Paint, edge: float = 0) -> None:
        """A rectangle, with a white `edge` to part it from its neighbours."""
        corners = [(x, y), (x + width, y), (x + width, y + height), (x, y + height)]
        self.area(corners, fill, "paper" if edge else None, edge)

    def markers(self, points: Iterable[Point], series: int, radius: float = 2.2) -> None:
        """Ten symbols, solid and then hollow, that tell series apart without colour."""
        outline = _MARKERS[series % len(_MARKERS)]
        path = "".join(_path((x + radius * u, y + radius * v) for u, v in outline) + "Z" for x, y in points)
        if path:
            self.shapes.append(Shape(path, series if series < len(_MARKERS) else "paper", series, 0.7))

    def text(
        self,
        x: float,
        y: float,
        lines: str | Sequence[str],
        paint: Paint = "ink",
        anchor: str = "start",
        size: float = TEXT,
        bold: bool = False,
    ) -> None:
        """One or more lines, centred on the height `y`."""
        lines = [lines] if isinstance(lines, str) else lines
        step = LEADING * size / TEXT
        first = y - step * (len(lines) - 1) / 2
        self.labels += [
            Label(round(x, 1), round(first + n * step, 1), line, size, anchor, paint, bold)
            for n, line in enumerate(lines)
            if line
        ]

    def legend(self, names: Sequence[str], top: float, swatch: float) -> tuple[list[Point], float]:
        """Write the names in rows. Returns where each one's swatch starts, and the legend's lower edge."""
        names = [shortened(name, self.width / min(len(names), 2) - swatch - 16, TEXT) for name in names]
        widths = [swatch + 16 + text_width(name, TEXT) for name in names]
        if sum(widths) > self.width + 12:
            widths = [self.width / max(1, self.width // max(widths))] * len(names)
        places, x, y = [], 0.0, top + 6
        for name, width in zip(names, widths, strict=True):
            if x and x + width > self.width + 12:
                x, y = 0.0, y + 12
            places.append((x, y))
            self.text(x + swatch + 4, y, name)
            x += width
        return places, y + 6 if names else top

    def remark(self, text: str) -> None:
        """A line under the chart on how it was drawn."""
        self.text(0, self.height + 8, text, "muted", size=SMALL)
        self.height += 14


def _path(points: Iterable[Point]) -> str:
    return "M" + "L".join(f"{x:.1f} {y:.1f}" for x, y in points)
