import math

import numpy as np
import pytest

from xlrisk import InputError, ResultWarning, udfs

LOSS = [[0, 0.3], [10, 0.3], [20, 0.2], [40, 0.15], [80, 0.05]]
MIXED = [10, "log(wealth=100)", "power(wealth=60, aversion=3)"]
PARTS = [5, 3, 2]
BLOCK = [[0, 0], [10, 0], [0, 10], [10, 10]]


def test_layers_of_appendix_a_in_the_order_given():
    rows = udfs.FAIRPOREX_LAYERS([[100, 1, 15, 5, 50]], [3, 1, 2, 2, 2], "pareto(2, 1)", list("EACBD"))
    assert rows[0] == ["Layer", "From", "To", *"EACBD"]
    assert rows[1] == pytest.approx([1, 0, 0.06382979, 0, 1, 0, 0, 0], abs=5e-9)
    assert rows[5][:4] == pytest.approx([5, 0.94931774, "Unlimited", 100 / 171])


def test_payments_with_blank_caps():
    rows = udfs.FAIRPOREX_PAYMENTS([0, 80], MIXED, PARTS, LOSS, None, [[None], [30], [""], [None]])
    assert rows[:2] == [["Loss", "Member 1", "Member 2", "Member 3"], [0, 0, 0, 0]]
    assert rows[2] == pytest.approx([80, 25.29534, 30, 24.70466], abs=5e-6)


def test_members_groups_and_rules_of_two_equal_members():
    alone = 5 * math.log((1 + math.e**2) / 2)
    pooled = 10 * math.log((1 + math.e) / 2)
    rows = udfs.FAIRPOREX_MEMBERS([5, 5], BLOCK)
    assert rows[0] == ["Name", "Premium", "Attachment", "Cost alone", "Cost pooled", "Gain"]
    assert rows[1] == pytest.approx(["Member 1", 5, 0, alone, pooled, alone - pooled])
    assert udfs.FAIRPOREX_COALITIONS([5, 5], BLOCK)[1] == pytest.approx(
        ["Member 1", 1, "No", pooled - alone, alone, ""]
    )
    assert udfs.FAIRPOREX_SIDE_PAYMENTS([5, 5], BLOCK)[2] == pytest.approx(
        ["Member 2", 0, alone, pooled, pooled]
    )
    assert udfs.FAIRPOREX_COMPARE([5, 5], BLOCK)[1][2:] == pytest.approx([alone, pooled, pooled, pooled])


def test_a_member_with_no_losses_never_pays_but_has_a_quota():
    rows = udfs.FAIRPOREX_MEMBERS([5, 50], ["discrete([0, 10], [0.5, 0.5])", 0])
    assert rows[2] == ["Member 2", 0, "Never", 0, 0, 0]
    assert udfs.FAIRPOREX_QUOTAS([10, 30], [1, 0], LOSS)[2] == pytest.approx(["Member 2", 0, 0.75, -12.75])


def test_approximate_quotas_and_a_member_better_alone_are_warned_of():
    with pytest.warns(ResultWarning, match="quotas vary"):
        udfs.FAIRPOREX_QUOTAS(MIXED, PARTS, LOSS)
    with pytest.warns(ResultWarning, match="Member 2 would do better alone"):
        udfs.FAIRPOREX_MEMBERS([1, 500], BLOCK)


def test_fairness_of_any_table_is_matched_by_name():
    table = [["From", "To", "B", "A"], [0, 10, 1, 0], [10, "Unlimited", 0, 1]]
    rows = udfs.FAIRPOREX_FAIRNESS(table, [20, 20], [1, 1], LOSS, ["A", "B"])
    assert rows[1][:5] == pytest.approx(["A", 8.5, 10, 1.5, 1.5 / 8.5])


def test_sensitivity_and_bootstrap():
    rows = udfs.FAIRPOREX_SENSITIVITY([10, 30], [1, 1], [100, 120])
    assert [row[2] for row in rows[1:4]] == pytest.approx(np.array([1, 0.9, 1.1]) * 110 / 3)
    rows = udfs.FAIRPOREX_BOOTSTRAP([10, 30], [1, 1], [100, 120])
    assert [row[2] for row in rows[1:]] == pytest.approx(np.array([100, 110, 120]) / 3)


def test_risk_tolerance():
    assert udfs.RISK_TOLERANCE(1000, math.exp(-5)) == pytest.approx(200)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"tolerances": [10, -1, 5]}, "tolerances, item 2: The risk tolerance is -1"),
        ({"tolerances": [10, "lg(5)", 5]}, "tolerances, item 2: .*Did you mean 'log'"),
        ({"premiums": [1, 2]}, "premiums: There are 3 parties but 2 values"),
        ({"premiums": [0, 0, 0]}, "premiums: Every premium is 0"),
        ({"premiums": [1, -2, 1]}, "premiums, item 2"),
        ({"caps": [None, 30]}, "caps: There are 3 parties"),
        ({"caps": [None, -3, None]}, "caps, item 2"),
        ({"names": ["A", "a", "B"]}, "names, item 2"),
        ({"loss": "pareto(0.9, 1)"}, "loss: The loss has an infinite mean"),
        ({"loss": [0, 0]}, "loss: The loss is always 0"),
        ({"loss": "pareto(2, 1)", "principle": "esscher(0.1)"}, "principle: .*limit"),
    ],
)
def test_bad_input_names_the_argument(changes, words):
    with pytest.raises(InputError, match=words):
        udfs.FAIRPOREX_LAYERS(**{"tolerances": MIXED, "premiums": PARTS, "loss": LOSS} | changes)


def test_losses_must_match_the_members_and_have_finite_costs_for_groups():
    with pytest.raises(InputError, match="losses: There are losses for 2 members"):
        udfs.FAIRPOREX_MEMBERS([5, 5, 5], BLOCK)
    with pytest.raises(InputError, match=r"losses, item 2: .*infinite mean"):
        udfs.FAIRPOREX_MEMBERS([5, 5], ["gamma(1, 1)", "pareto(1, 1)"])
    with pytest.raises(InputError, match="losses: The cost of the pool is infinite"):
        udfs.FAIRPOREX_COALITIONS([0.2, 0.2], ["gamma(1, 1)", "gamma(2, 1)"])
