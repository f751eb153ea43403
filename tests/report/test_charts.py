import math
from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from xlrisk.report.charts import draw, party_colours, to_svg
from xlrisk.report.charts.scales import Scale
from xlrisk.report.house import House
from xlrisk.report.text import text_width
from xlrisk.solution import Axis, Bars, Curves, Hierarchy, Kind, Section, Series

MONEY = Axis("Loss", Kind.MONEY)
LOG = Axis("Chance", Kind.PROBABILITY, log=True)


def words(chart):
    return [
        node.text for node in ElementTree.fromstring(to_svg(chart)).iter("{http://www.w3.org/2000/svg}text")
    ]


def corners(shape):
    points = shape.path.replace("Z", "").replace("M", "L").split("L")[1:]
    return np.array([point.split() for point in points], dtype=float)


def extent(label):
    width = text_width(label.text, label.size)
    left = label.x - width * {"start": 0, "middle": 0.5, "end": 1}[label.anchor]
    return left, left + width, label.y - 0.45 * label.size, label.y + 0.45 * label.size


def assert_tidy(drawing, room):
    """Everything lies inside the drawing, and no words lie on others."""
    assert drawing.height <= room + 0.5
    boxes = [extent(label) for label in drawing.labels]
    for left, right, top, bottom in boxes:
        assert min(left, top) >= -0.5
        assert right <= drawing.width + 0.5
        assert bottom <= drawing.height + 0.5
    for a, b in combinations(boxes, 2):
        assert min(a[1], b[1]) - max(a[0], b[0]) < 0.5 or min(a[3], b[3]) - max(a[2], b[2]) < 0.5
    for shape in drawing.shapes:
        assert (corners(shape) >= -0.5).all()
        assert (corners(shape) <= [drawing.width + 0.5, drawing.height + 0.5]).all()


@pytest.mark.parametrize("room", [200, 590])
@pytest.mark.parametrize(("parties", "layers"), [(1, 1), (2, 2), (9, 5), (60, 60), (300, 4)])
@pytest.mark.parametrize(
    "stem", ["A", "Example Farmers and Foresters Mutual Insurance Company, ", "例示海上火災保険"]
)
def test_nothing_is_clipped_or_overlaps(make, stem, parties, layers, room):
    for chart in make([f"{stem}{n}" for n in range(parties)], layers).solution.charts:
        assert_tidy(draw(chart, room), room)


def test_names_stay_text(make, awkward_names):
    for chart in make(awkward_names[:5]).solution.charts:
        assert set(awkward_names[:5]) <= set(words(chart))


def test_a_layer_a_hundredth_of_the_next_is_as_legible_and_its_widths_are_its_shares(make):
    tower = make().solution.charts[0]
    assert {"75,677.25 xs 0", "7,492,048 xs 75,677.25", "Unlimited xs 7,567,725", "66.67%"} <= set(
        words(tower)
    )
    boxes = [np.ptp(corners(shape), axis=0) for shape in draw(tower).shapes if isinstance(shape.fill, int)][
        :6
    ]
    widths, heights = np.transpose(boxes)
    assert widths / widths[0] == pytest.approx([1, 1 / 3, 2 / 3, 1 / 6, 1 / 3, 1 / 2], abs=1e-3)
    assert heights == pytest.approx(heights[0], abs=0.2)


def test_a_point_is_drawn_level_with_its_ticks():
    chart = Curves(
        "", "", Section.DATA, MONEY, LOG, [Series("Gross", [0, 2e6, 6e6, 7e6], [1, 0.01, 1e-4, 0])]
    )
    drawing = draw(chart)
    places = {label.text: label for label in drawing.labels}
    line = corners(drawing.shapes[-1])
    assert len(line) == 3
    assert line[1] == pytest.approx([places["2m"].x, places["1%"].y], abs=0.11)


@pytest.mark.parametrize("ys", [[0, 0], [5, 5], [-3, 1e-9], [math.inf, 1], [1e-200, 1], [1e30, 1e31]])
@pytest.mark.parametrize("axis", [MONEY, LOG])
def test_flat_extreme_and_infinite_values(axis, ys):
    assert_tidy(draw(Curves("", "", Section.DATA, MONEY, axis, [Series("A", [1, 1], ys)])), 590)
    assert_tidy(draw(Bars("", "", Section.DATA, MONEY, ["A", "B"], {"Gain": ys})), 590)


@given(st.floats(-1e13, 1e13), st.floats(1e-6, 1e13), st.booleans(), st.booleans())
def test_an_axis_holds_its_values_and_its_labels_differ(low, span, log, tight):
    low = abs(low) + 1e-9 if log else low
    scale = Scale.of(Axis("", Kind.MONEY, log), [low, low + span], 7, tight=tight)
    assert -0.002 <= scale.fraction(low) <= scale.fraction(low + span) <= 1.002
    assert 2 <= len(set(scale.labels())) == len(scale.ticks) <= 10


def test_a_chart_that_leaves_parties_out_says_so():
    names = [f"Company {n}" for n in range(2000)]
    chain = Hierarchy("", "", Section.DATA, names, [None, *range(1999)], [1 / 2000] * 2000)
    bars = Bars("", "", Section.DATA, MONEY, names, {"Gain": range(2000)})
    for chart in (chain, bars):
        assert "of 2,000" in words(chart)[-1]
    assert "Company 1999" in words(bars)


def test_neighbouring_colours_differ_in_grey():
    channels = np.array([list(bytes.fromhex(colour[1:])) for colour in House.of().series_colours()])
    assert np.abs(np.diff(channels @ [0.299, 0.587, 0.114])).min() > 75


def test_a_party_keeps_the_towers_colour_among_other_curves(make):
    series = [Series(name, [0, 1], [0, 1]) for name in ("Gross", "Example Capital", "Example Mutual")]
    drawing = draw(
        Curves("", "", Section.DATA, MONEY, MONEY, series), colours=party_colours(make().solution.charts)
    )
    gross, *parties = [shape.stroke for shape in drawing.shapes if shape.width == 1.5][:3]
    assert parties == [2, 0]
    assert gross not in (0, 1, 2)
