"""Keatinge's Tables 1 to 5 and the examples of section 6, recomputed in double precision."""

import pytest

from xlrisk import InputError, udfs

EXPENSES = [0.05, 0.10, 0.15, 0.20, 0.25, 0.30]
RISKS = [0.30e-6, 0.25e-6, 0.20e-6, 0.15e-6, 0.10e-6, 0.05e-6]


def severity(q1=1.25, q2=3.25):
    return (
        f"mix(weights=[0.2, 0.8], losses=[pareto(shape={q1}, scale=25000), pareto(shape={q2}, scale=5000)])"
    )


TABLES = {
    1: (
        (severity(), 2, 1e6),
        [75677.25, 255813.85, 562306.72],
        [9813.71, 2589.15, 1056.85, 414.29, 0, 0],
        [314.70, 107.04, 37.72, 8.47, 0, 0],
    ),
    2: (
        (severity(), 2, 1e7),
        [75677.25, 255813.85, 562306.72, 1036057.98, 1760102.40],
        [10099.48, 2932.08, 1485.51, 985.83, 821.52, 984.01],
        [400.64, 193.02, 123.76, 94.62, 86.43, 108.96],
    ),
    3: (
        (severity(), 1, 1e6),
        [83333.33, 266666.67, 575000],
        [9977.46, 2477.30, 1021.95, 397.29, 0, 0],
        [301.27, 102.93, 36.23, 7.90, 0, 0],
    ),
    4: (
        (severity(0.75, 2.75), 2, 1e6),
        [72929.59, 248025.68, 548936.38],
        [17352.42, 8338.42, 4806.72, 2396.73, 0, 0],
        [910.57, 449.89, 198.59, 53.66, 0, 0],
    ),
}


@pytest.mark.parametrize("number", TABLES)
def test_tables_1_to_4(number):
    terms, boundaries, expected, risk = TABLES[number]
    layers = udfs.KEATINGE_LAYERS(EXPENSES, RISKS, *terms)[1:]
    assert [row[2] for row in layers] == pytest.approx([*boundaries, terms[-1]], abs=0.005)
    assert layers[3][3:] == pytest.approx([0.175, 0.211, 0.263, 0.351, 0, 0], abs=5e-4)
    heading, *rows = udfs.KEATINGE_PREMIUMS(EXPENSES, RISKS, *terms)
    assert heading == ["Name", "Expected loss", "Expense charge", "Risk charge", "Premium"]
    for row, load, mean, charge in zip(rows, EXPENSES, expected, risk, strict=True):
        assert row[1:4] == pytest.approx([mean, load * mean, charge], abs=0.005)
        assert row[4] == pytest.approx(sum(row[1:4]))


@pytest.mark.parametrize(
    ("limit", "unshared", "layered", "bound"),
    [(1e6, 0.151, 1459 / 13874, 0.05687), (1e7, 0.554, 2726 / 17308, 0.08428)],
)
def test_table_5(limit, unshared, layered, bound):
    charges = {row[0]: row[3] for row in udfs.KEATINGE_SAVING(EXPENSES, RISKS, severity(), 2, limit)[1:]}
    assert charges["No sharing: Insurer 1 alone"] == pytest.approx(unshared, abs=5e-4)
    assert charges["Cheapest layers"] == pytest.approx(layered, abs=1e-4)
    assert charges["Lower bound for any arrangement"] == pytest.approx(bound, abs=5e-6)
    assert bound < charges["Cheapest layers on the year's total"] < charges["Cheapest layers"]


def test_section_6():
    assert udfs.KEATINGE_RISK_LOAD(5e6, 2.5e6) == pytest.approx(1e-7, rel=1e-12)
    assert udfs.KEATINGE_RETENTION(0.05, 1e-7) == pytest.approx(250_000)


def test_trend_multiplies_boundaries_and_premiums():
    terms = (EXPENSES, RISKS, severity(), 2, 1.1e6)
    tops = [row[2] for row in udfs.KEATINGE_LAYERS(*terms, trend=0.1)[1:4]]
    assert tops == pytest.approx([1.1 * top for top in TABLES[1][1]], abs=0.01)
    charges = [row[3] for row in udfs.KEATINGE_PREMIUMS(*terms, trend=0.1)[1:]]
    assert charges == pytest.approx([1.1 * charge for charge in TABLES[1][3]], abs=0.01)


def test_insurers_in_any_order():
    order = [3, 5, 0, 2, 1, 4]
    rows = udfs.KEATINGE_PREMIUMS([EXPENSES[i] for i in order], [RISKS[i] for i in order], *TABLES[2][0])
    assert [row[1] for row in rows[1:]] == pytest.approx([TABLES[2][2][i] for i in order], abs=0.005)


def test_equal_expense_loads_make_a_quota_share():
    rows = udfs.KEATINGE_LAYERS([0.1, 0.1], [1e-6, 3e-6], severity(), 2)
    assert rows[1:] == [[1, 0, "Unlimited", pytest.approx(0.75), pytest.approx(0.25)]]


def test_an_infinite_variance_has_boundaries_but_no_premiums():
    rows = udfs.KEATINGE_LAYERS(EXPENSES, RISKS, severity(0.75, 2.75), 2)
    assert [row[2] for row in rows[1:4]] == pytest.approx(TABLES[4][1], abs=0.005)
    assert rows[-1][2] == "Unlimited"
    with pytest.raises(InputError, match=r"policy_limit: .*Set a policy limit"):
        udfs.KEATINGE_PREMIUMS(EXPENSES, RISKS, severity(), 2)


def test_the_aggregate_basis_where_the_derivative_starts_at_zero():
    # l - E[X; l] = 0.5 (l - 100) between the outcomes, and the target is 0.1 / (2 * 0.01) = 5.
    rows = udfs.KEATINGE_LAYERS([0, 0.1], [0.01, 0.01], "discrete([100, 200], [0.5, 0.5])", 0)
    assert rows[1][2] == pytest.approx(110)


def test_the_aggregate_basis_with_an_infinite_mean():
    # For a Pareto with shape 0.5 and scale 1, l - E[X; l] = (sqrt(1 + l) - 1)², which is 4 at 8.
    assert udfs.KEATINGE_LAYERS([0, 0.08], [0.01, 0.01], "pareto(0.5, 1)", 0)[1][2] == pytest.approx(8)
