import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from xlrisk.report.formats import column_precisions, line_decimals, precision, shown, slip_lines, total
from xlrisk.report.text import fitted, shortened, text_width, wrapped
from xlrisk.solution import Column, Kind, Table


@pytest.mark.parametrize(
    ("value", "kind", "text"),
    [
        (75677.2549, Kind.MONEY, "75,677"),
        (12.34567, Kind.MONEY, "12.35"),
        (0.063829137, Kind.MONEY, "0.06383"),
        (1250.5, Kind.MONEY, "1,250.5"),
        (-4e6, Kind.MONEY, "-4,000,000"),
        (0.0, Kind.MONEY, "0"),
        (2.5e18, Kind.MONEY, "2.5E+18"),
        (1234567.5, Kind.CASH, "1,234,567.50"),
        (0.12345, Kind.CASH, "0.12345"),
        (math.inf, Kind.LIMIT, "Unlimited"),
        (math.inf, Kind.MONEY, "Infinite"),
        (None, Kind.MONEY, "–"),
        (0.45, Kind.SHARE, "45%"),
        (1 / 3, Kind.SHARE, "33.3%"),
        (0.0021234, Kind.PROBABILITY, "0.21%"),
        (1e-30, Kind.PROBABILITY, "<0.0001%"),
        (0.99996123, Kind.PROBABILITY, "99.996%"),
        (1 - 1e-9, Kind.PROBABILITY, ">99.9%"),
        (1.0, Kind.PROBABILITY, "100%"),
        (12.345, Kind.YEARS, "12.3"),
        (100.88, Kind.YEARS, "101"),
        (0.99933, Kind.SHARE, "99.93%"),
        (100 / 7, Kind.YEARS, "14.3"),
        (3e-7, Kind.NUMBER, "3E-07"),
        (2167, Kind.COUNT, "2,167"),
        ("007", Kind.MONEY, "007"),
    ],
)
def test_a_figure_on_its_own(value, kind, text):
    assert shown(value, kind) == text


def test_a_column_shares_its_decimals_but_never_shows_something_as_nothing():
    values = [1234567.891, 2345.678, 0.4321, 0.00004321, -1e-12]
    style = precision(values, Kind.MONEY)
    assert list(map(style.show, values)) == ["1,234,568", "2,346", "0.43", "<1", "0"]


def test_a_small_column_among_columns_of_thousands_has_no_fractions():
    rows = [[75_677.2, 255_814.4, 15_333.1, small] for small in (0.0018, 4 / 3, 0.0)]
    last = column_precisions(Table("", [Column(name, Kind.MONEY) for name in "ABCD"], rows))[-1]
    assert [last.show(row[-1]) for row in rows] == ["<1", "1", "0"]
    typed = Table("", [Column(name, Kind.MONEY) for name in "ABCD"], [[5e6, 2e6, 1e6, 0.3]])
    assert column_precisions(typed)[-1].show(0.3) == "0.3"


def test_a_layers_top_reads_like_the_next_ones_bottom():
    rows = [[0, 1.23456], [1.23456, 98765.4321], [98765.4321, 1e9]]
    bottom, top = column_precisions(Table("", [Column("From", Kind.MONEY), Column("To", Kind.LIMIT)], rows))
    assert [top.show(row[1]) for row in rows[:2]] == [bottom.show(row[0]) for row in rows[1:]]


@given(st.lists(st.floats(-1e300, 1e300), min_size=1, max_size=5), st.sampled_from(Kind))
def test_what_is_shown_is_within_its_last_digit_of_the_value(values, kind):
    style = precision(values, kind)
    for value in values:
        text = style.show(value)
        digits = text.strip("<>%").replace(",", "")
        last_digit = 10.0 ** -len(digits.partition(".")[2])
        value *= 100 if text.endswith("%") else 1
        assert float(digits) == pytest.approx(value, rel=5.1e-4, abs=last_digit * 1.001)


@given(st.lists(st.floats(0, 1000), min_size=1, max_size=60).filter(lambda weights: sum(weights) > 1))
def test_lines_add_up_to_100_as_printed(weights):
    shares = [weight / sum(weights) for weight in weights]
    decimals = line_decimals(shares)
    units = [
        0 if line == "–" else int(line.strip("%").replace(".", "")) for line in slip_lines(shares, decimals)
    ]
    assert sum(units) == 100 * 10**decimals
    assert units == pytest.approx([100 * 10**decimals * share for share in shares], abs=1)


def test_lines_that_were_rounded_for_a_treaty_are_left_as_they_are():
    shares = [0.33125, 0.0, 0.66875]
    assert slip_lines(shares, line_decimals(shares)) == ["33.125%", "–", "66.875%"]


def test_totals():
    assert total([1, None, "text", 2.5]) == 3.5
    assert total([1, math.inf]) == math.inf
    assert total([math.inf, -math.inf]) is None


@given(st.text(max_size=120), st.integers(20, 200))
def test_wrapped_text_is_all_there_and_fits(text, width):
    lines = wrapped(text, width, 8)
    assert "".join("".join(lines).split()) == "".join(text.split())
    assert all(text_width(line, 8) <= width for line in [*lines, *fitted(text, width, 8, 2)])


def test_shortened_names_still_differ():
    first, second = (shortened(f"Example Farmers Mutual Insurance Company {n}", 80, 8) for n in (1, 2))
    assert first != second
    assert text_width(first, 8) <= 80
