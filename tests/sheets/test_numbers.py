import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from xlrisk.errors import InputError
from xlrisk.sheets.dates import date_text, year_of
from xlrisk.sheets.numbers import alike_numbers, number, settled_mark

SPELLINGS = {
    1401.4: [
        "1.401,40",
        "1 401,40",
        "1\u202f401,40",
        "1'401.40",
        "1’401.40",
        "$1,401.40",
        "1.401,40 €",
        "EUR 1401.4",
        "1.4014E+03",
        "1,4014E+03",
        "'1401.4",
        '="1401.4"',
        "１４０１.４",
    ],
    0.05: ["5%", "5 %", "5,0%", ".05", "0,05", "0.050", "50‰"],
    2.5e6: ["2.5m", "2,5 Mio", "2500k", "£2.5M", "2,500,000", "2.500.000", "25,00,000", "2.500.000,-"],
    -12: ["-12", "−12", "(12)", "12-", "-$12", "($12)"],
    0: ["-", "–", "$ -", "0"],
}


@pytest.mark.parametrize(
    ("text", "value"), [(text, value) for value, texts in SPELLINGS.items() for text in texts]
)
def test_a_spelling_is_read_exactly(text, value):
    assert number(text) == value


@pytest.mark.parametrize(
    "text",
    [
        "1,40,1",
        "12 34",
        "1.2.3",
        "n/a",
        "nan",
        "inf",
        "5x",
        "1e999",
        "(5",
        "--5",
        "#N/A",
        True,
        datetime.date(2020, 5, 1),
    ],
)
def test_what_is_no_number_is_refused(text):
    with pytest.raises(InputError):
        number(text)


def test_one_group_of_three_is_settled_by_its_column_or_refused():
    with pytest.raises(InputError, match=r"could be 1401 or 1\.401"):
        number("1,401", settled_mark(["1,401", "950"], None))
    assert number("1,401", settled_mark(["1,401", "2,000,000"], None)) == 1401
    assert number("1,401", settled_mark(["1,401", "12,5"], None)) == 1.401
    assert settled_mark(["12.5", "12,5"], ".") is None


@given(
    st.lists(st.integers(0, 10**13), min_size=1, max_size=5),
    st.sampled_from([",.", ".,", " ,", "'."]),
    st.sampled_from(["{}", "${}", "{} €"]),
)
def test_the_quick_way_and_the_slow_way_give_the_number_that_was_spelt(cents, marks, pattern):
    texts = [
        pattern.format(f"{cent // 100:,}.{cent % 100:02}".translate(str.maketrans(",.", marks)))
        for cent in cents
    ]
    assert alike_numbers(texts).tolist() == [number(text) for text in texts] == [cent / 100 for cent in cents]


@pytest.mark.parametrize(
    "cell",
    [
        "1988-03-04",
        "04/03/1988",
        "3/24/1988 14:05",
        "4.3.1988",
        "4-Mar-88",
        "March 4th, 1988",
        "4 mars 1988",
        "19880304",
        32206,
        "1988-03-04T10:00:00Z",
        "1988",
        1988.0,
        "1988/89",
        "Mar 1988",
        "1988年3月4日",
        datetime.datetime(1988, 3, 4),
    ],
)
def test_the_year_of_a_date(cell):
    assert year_of(cell) == 1988


@pytest.mark.parametrize("cell", ["", "31/31/1988", "soon", 17, "1988-02-30"])
def test_what_is_no_date_is_refused(cell):
    with pytest.raises(InputError):
        year_of(cell)


def test_a_cover_date_that_could_mean_two_days_stays_as_typed():
    assert [date_text(cell) for cell in ("31.12.2027", "01/02/2027", "1 Feb 2027")] == [
        "2027-12-31",
        "01/02/2027",
        "2027-02-01",
    ]
