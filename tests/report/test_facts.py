import pytest

from xlrisk.report.facts import particulars
from xlrisk.solution import Cover


@pytest.mark.parametrize(
    ("start", "end", "period"),
    [
        ("2027-04-01", "2028-03-31", "1 April 2027 to 31 March 2028"),
        ("Renewal", "", "From Renewal"),
        ("", "2027-13-01", "To 2027-13-01"),
    ],
)
def test_the_period_reads_as_on_a_slip(start, end, period):
    assert [fact.value for fact in particulars(Cover(period_from=start, period_to=end))] == [period]
