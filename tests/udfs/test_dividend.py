import numpy as np
import pytest
from pytest import approx

from xlrisk import InputError, udfs
from xlrisk.errors import ResultWarning

BORCH = 1, [[0, 100 / 177], [2, 77 / 177]], 59 / 60
BANDS = 1, [[0, 12 / 13], [3, 1 / 13]], 65 / 72


def test_a_column_of_capitals_and_a_row_of_barriers_give_a_grid():
    expected = np.array([[1.8915, 1.8828, 1.8217], [5.7880, 5.7613, 5.5743]])
    assert np.array(udfs.DIVIDEND_V([[0], [3]], [[4, 5, 6]], *BORCH)) == approx(expected, abs=5e-5)
    assert np.array(udfs.DIVIDEND_V([0, 3], [4, 5, 6], *BORCH)) == approx(expected, abs=5e-5)
    assert np.array(udfs.DIVIDEND_V([[0, 3]], [[4], [5], [6]], *BORCH)) == approx(expected.T, abs=5e-5)


def test_two_columns_go_cell_by_cell():
    found = udfs.DIVIDEND_V([[0], [3]], [[4], [5]], *BORCH)
    assert np.array(found) == approx(np.array([[1.8915], [5.7613]]), abs=5e-5)


def test_one_capital_gives_a_number_and_a_negative_one_gives_0():
    assert udfs.DIVIDEND_V(1.75, 5, *BORCH) == approx(3.7155, abs=5e-5)
    assert udfs.DIVIDEND_V(-1, None, *BORCH) == 0


def test_a_blank_barrier_is_each_capitals_best():
    assert udfs.DIVIDEND_V([0, 2], "", *BANDS) == approx([5, 7.035831], abs=1e-6)
    assert udfs.DIVIDEND_BARRIER(*BORCH) == 4
    assert udfs.DIVIDEND_BARRIER(*BANDS, [0, 2]) == [0, 2]


def test_the_policy_as_bands_and_by_capital():
    assert udfs.DIVIDEND_POLICY(*BANDS) == [
        ["Band", "From", "To", "Pay down to", "Value"],
        [1, 0, 2, 0, approx(5)],
        [2, 2, "Unlimited", 2, approx(85 / 12)],
    ]
    assert udfs.DIVIDEND_POLICY(*BANDS, 1) == [["Capital", "Dividend", "Value"], [1, 1, approx(6)]]


def test_retention():
    headings, *rows = udfs.DIVIDEND_RETENTION([1.25, 1.5, 1.75], 5, *BORCH)
    assert headings == ["Capital", "Retention", "Reinsurance premium", "Value without", "Value with", "Gain"]
    assert [row[1:3] for row in rows] == [[1, 0], [0.5, 0.5], [0.75, 0.25]]


def test_an_unfair_offer_is_accepted_with_a_warning():
    with pytest.warns(ResultWarning, match="below its expected loss"):
        _, row = udfs.DIVIDEND_OFFER(1.75, 5, *BORCH, 0.5, [[0, 0.33], [1, 0.67]])
    assert row[1] == "Accept"
    assert row[2:] == approx([-0.17, 0.25, 3.7155, 3.9275, 0.2120], abs=5e-5)


def test_ruin_needs_no_discount_factor_for_a_given_barrier():
    down = 77 / 177
    assert udfs.DIVIDEND_RUIN(3, 0, *BORCH[:2], years=[1, 3]) == [
        ["Barrier", "Ruin within 1 year", "Ruin within 3 years", "Expected lifetime"],
        [0, approx(down), approx(1 - (1 - down) ** 3), approx(1 / down)],
    ]
    assert udfs.DIVIDEND_RUIN(3, None, *BORCH)[1][0] == 4


def test_a_lifetime_beyond_reckoning_is_said_in_words():
    assert udfs.DIVIDEND_RUIN(9, 9, 2, "gamma(shape=20, scale=0.05)")[1][-1] == "Over a billion"
    assert udfs.DIVIDEND_RUIN(0, 1, 2, [1, 2])[1][1:] == [0, 0, 0, 0, "Infinite"]


def test_solvency_capital():
    assert udfs.SOLVENCY_CAPITAL(1.2, "exponential(1)", 0.005) == approx(np.log(200) - 1.2)
    with pytest.warns(ResultWarning, match="99.5% confidence"):
        udfs.SOLVENCY_CAPITAL(1.2, "exponential(1)", 0.995)


@pytest.mark.parametrize(
    ("name", "arguments", "place"),
    [
        ("DIVIDEND_V", (1, -1, *BORCH), "barrier: "),
        ("DIVIDEND_V", (1, "Unlimited", *BORCH), "barrier: "),
        ("DIVIDEND_V", ([[1], [2]], [[1], [2], [3]], *BORCH), "barrier: .*do not fit"),
        ("DIVIDEND_V", (1, 2, 1, "exponential(0.5)", 5), "discount: .*1 / 1.05"),
        ("DIVIDEND_BARRIER", (*BORCH, [1, -2]), "capital, item 2: "),
        ("DIVIDEND_POLICY", (0, *BORCH[1:]), "premium: "),
        ("DIVIDEND_RETENTION", (1, 5, *BORCH, -2), "reinsurance_cost: "),
        ("DIVIDEND_OFFER", (1, 5, *BORCH, -2, "exponential(1)"), "offer_premium: "),
        ("DIVIDEND_RUIN", (1, 5, *BORCH, [10, 2.5]), "years, item 2: "),
        ("DIVIDEND_RUIN", (1, None, *BORCH[:2]), "discount: "),
    ],
)
def test_bad_input_names_its_argument(name, arguments, place):
    with pytest.raises(InputError, match=place):
        getattr(udfs, name)(*arguments)
