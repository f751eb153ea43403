import pytest
from pytest import approx

from xlrisk.errors import InputError
from xlrisk.udfs import (
    TREE_COMPARE,
    TREE_EQUILIBRIUM,
    TREE_PREMIUMS,
    TREE_RECOVERIES,
    TREE_SETTLE,
    TREE_SHARES,
    TREE_TREATIES,
)

TREE = ["A", "B", "C", "R1", "R2", "T"], ["R1", "R1", "R2", "T", "T", ""], [10, 30, 20, 40, 60, 100]
LOSSES = ["gamma(2, 4)", "gamma(3, 8)", "exponential(12)"]


def test_shares_and_recoveries_have_a_column_for_each_direct_insurer():
    headings, first, *_ = TREE_SHARES(*TREE, "Forward")
    assert headings == ["Name", "A", "B", "C"] and first == ["A", 0.125, 0.125, 0]
    assert TREE_RECOVERIES(*TREE)[1][1:] == approx([25 / 26, -1 / 26, -1 / 26])
    assert TREE_SHARES(*TREE, "forward", "r2")[3] == ["C", 0.25]


@pytest.mark.parametrize("reinsurers", [TREE[1][:-1], [*TREE[1], None, None]])
def test_trailing_blanks_among_the_reinsurers_do_not_matter(reinsurers):
    assert TREE_SHARES(TREE[0], reinsurers, TREE[2]) == TREE_SHARES(*TREE)


def test_losses_may_be_given_for_the_direct_insurers_alone():
    assert TREE_SETTLE(*TREE, [0, 260, 0])[4] == ["R1", 0, approx(220), approx(180), approx(40)]
    assert TREE_PREMIUMS(*TREE, LOSSES) == TREE_PREMIUMS(*TREE, [*LOSSES, 0, 0, 0])
    assert TREE_TREATIES(*TREE, [[1, 2, 3], [9, 2, 35]])[1][2:] == approx([25 / 26, 1 / 26, 4, 4])


def test_equilibrium_premiums_divide_the_same_total_gain():
    gains = [row[-1] for row in TREE_EQUILIBRIUM(*TREE, LOSSES)[1:]]
    assert min(gains) > 0
    assert sum(gains) == approx(sum(row[4] for row in TREE_COMPARE(*TREE, LOSSES, "esscher(0.01)")[1:]))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: TREE_SHARES(*TREE, "sideways"), "method: "),
        (lambda: TREE_SHARES(*TREE, None, ["A", "Z"]), "insurers, item 2"),
        (lambda: TREE_SETTLE(*TREE, [1, 2]), "amounts: There are 6 companies, with 3 direct insurers"),
        (
            lambda: TREE_PREMIUMS(*(each[::-1] for each in TREE), [0, "pareto(1, 1)", 0]),
            "losses, item 2: .* B ",
        ),
        (lambda: TREE_EQUILIBRIUM(*TREE, ["exponential(300)", 0, 0]), "losses: A tail is too heavy"),
    ],
)
def test_refusals_name_the_argument(call, message):
    with pytest.raises(InputError, match=message):
        call()
