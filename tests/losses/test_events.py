import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from xlrisk import InputError
from xlrisk.errors import collecting_warnings
from xlrisk.losses.events import EventTable


def test_the_public_hurricane_table(public):
    listing = pd.read_csv(public / "losses" / "elt_us_hurricane.csv")
    events = EventTable(listing["Rate"], listing["Loss"])
    expected = [6.892886, 6_309_377.06, 5_116_657.73]
    assert [events.rate, events.annual.mean, events.annual.sd] == pytest.approx(expected, rel=1e-7)
    assert events.annual.error < 1e-6


@pytest.mark.parametrize("count", [3, 40, 3000])
def test_secondary_uncertainty_matches_the_sum_over_the_events(count):
    rng = np.random.default_rng(count)
    rates, exposures = rng.exponential(1 / count, count), rng.lognormal(15, 1.5, count)
    betas = stats.beta(rng.uniform(0.2, 4, count), rng.uniform(2, 60, count), scale=exposures)
    events = EventTable(rates, betas.mean(), betas.std(), exposures)
    amounts = events.severity.isf([0.9, 0.5, 0.01, 1e-4])
    assert events.severity.sf(amounts) == pytest.approx(
        betas.sf(amounts[:, None]) @ rates / rates.sum(), rel=2e-4
    )
    assert events.annual.mean == pytest.approx(rates @ betas.mean(), rel=1e-12)
    assert events.annual.variance == pytest.approx(rates @ (betas.var() + betas.mean() ** 2), rel=1e-4)


def test_certain_events_stay_exact_among_uncertain_ones():
    events = EventTable([0.1] * 20, [5] * 20, [0] * 5 + [2] * 15, [50] * 20)
    assert events.severity.at_least(5) - events.severity.sf(5) == pytest.approx(0.25)


def test_occurrence_losses():
    events = EventTable([0.1, 0.02, 0.001], [10, 50, 400])
    once_in = 1 / -math.expm1(-0.021)
    assert list(events.occurrence([2, once_in - 0.1, once_in + 0.1, 5000])) == [0, 10, 50, 400]


def test_an_impossible_standard_deviation_warns():
    with collecting_warnings() as warnings:
        assert EventTable([1], [5], [9], [10]).severity.sd == pytest.approx(5, rel=1e-3)
    assert "1 event" in warnings[0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([math.nan], [1]), "rates, item 1"),
        (([0], [1]), "Every rate is 0"),
        (([1, 1], [1]), "means: .*one for each"),
        (([1], [1], [1]), "needs the event's exposure"),
        (([1, 1], [1, 9], [1, 1], [5, 5]), "exposures, item 2"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(InputError, match=message):
        EventTable(*arguments)
