"""Cover above a listing's largest loss comes out free, and every kind of listing must say so."""

import pytest

from xlrisk.submission import read_submission
from xlrisk.submission.template import write_submission

INSURERS = [["Name", "Expense load", "Risk load"], ["A", 0.1, 0.01], ["B", 0.2, 0.01]]
MEMBERS = [["Name", "Risk tolerance", "Premium"], ["A", 10, 1], ["B", 20, 1]]
PLAIN = [["Loss"], [2], [20]]
WEIGHTED = [["Loss", "Probability"], [2, 0.75], [20, 0.25]]
KEATINGE = [["Model", "keatinge"], ["Expected claims", 4]]


@pytest.mark.parametrize("losses", [PLAIN, WEIGHTED])
@pytest.mark.parametrize(
    ("labels", "parties", "warned"),
    [
        (KEATINGE, INSURERS, True),
        ([*KEATINGE, ["Basis", "aggregate"]], INSURERS, True),
        ([*KEATINGE, ["Policy limit", 20]], INSURERS, False),
        ([["Model", "fairporex"]], MEMBERS, True),
    ],
)
def test_cover_above_the_largest_listed_loss(labels, parties, losses, warned):
    content = write_submission({"Submission": labels, "Parties": parties, "Losses": losses})
    warnings = read_submission("deal.xlsx", content).solve().solution.warnings
    assert any("is above 20," in warning for warning in warnings) == warned
