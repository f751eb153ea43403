"""Exposure by year and risk profiles: Clark (Basics of Reinsurance Pricing) and Swiss Re's profile."""

from datetime import date
from itertools import pairwise

import numpy as np
import pytest
from pytest import approx

from tests.experience.support import ROWS, company, expected_loss, layers, members, priced, solved
from tests.submission.helpers import data, read, refusal, warned
from xlrisk import InputError
from xlrisk.losses import parse_loss
from xlrisk.udfs import BURNING_COST, EXPOSURE_RATE, LOSS_COUNT, LOSS_PROFILE

YEARS = list(range(1988, 1996))
PREMIUMS = [1_422_554, 1_823_103, 2_054_034, 2_147_147, 2_151_541, 2_159_198, 2_167_158, 2_187_654]
FACTORS = [1, 1, 1, 1, 1.01, 1.05, 1.15, 1.3]
CLARK = [
    [day.year, loss * round(1.04 ** ((date(1997, 7, 1) - day).days / 365.25), 3)]
    for day, loss in (
        (date(1988, 9, 20), 240_946), (date(1988, 10, 11), 821_499), (date(1989, 3, 15), 158_129),
        (date(1990, 6, 21), 114_051), (date(1990, 10, 24), 78_043), (date(1991, 1, 10), 162_533),
        (date(1992, 2, 23), 324_298), (date(1992, 4, 30), 100_549), (date(1992, 9, 22), 75_476),
        (date(1993, 1, 1), 171_885), (date(1993, 5, 18), 94_218), (date(1993, 8, 1), 170_297),
        (date(1994, 8, 15), 87_133), (date(1995, 7, 12), 771_249),
    )
]  # fmt: skip
HISTORY = [["Year", "Premium", "Development factor"], *zip(YEARS, PREMIUMS, FACTORS, strict=True)]

TOPS = [150, 250, 400, 600, 800, 1000, 1250, 1500, 1750, 2000, 2500, 3000, 4000, 5500, 9000, 12500, 18000]
TOPS += [24000, 36000, 48000, 72000, 90000]
BANDS = list(pairwise([0, *TOPS]))
WRITTEN = [33434, 14568, 6324, 4584, 3341, 1405, 1169, 683, 613, 554, 700, 552, 1194, 1490, 4177, 3527, 3249]
WRITTEN += [2712, 2588, 1988, 657, 1918]
CURVES = [1.5] * 3 + [2] * 3 + [3] * 4 + [4] * 12
PROFILE = [
    ["From", "To", "Premium", "Curve"],
    *([*band, *row] for band, *row in zip(BANDS, WRITTEN, CURVES, strict=True)),
]
LAYER = [3500 * 457 / 550, 1500 * 457 / 550]


def test_clarks_burning_cost_in_a_cell_and_in_a_proposal():
    years, claims = map(list, zip(*CLARK, strict=True))
    headings, *rows = BURNING_COST(years, claims, YEARS, PREMIUMS, 4e5, 1e5, FACTORS)
    assert (headings[-1], len(rows)) == ("Rate", 9)
    assert rows[-1][-1] == approx(1_991_789 / 16_112_389, rel=1e-6)
    sheets = layers(
        [["Year", "Loss"], *CLARK], [4e5, 1e5], more={"Premium history": HISTORY}, Subject_premium=2.4e6
    )
    tables = solved(sheets).tables
    assert tables["back_test"].rows[-1][2] == approx(2.4e6 * 1_991_789 / 16_112_389, rel=1e-6)
    assert tables["premium_rates"].rows[-1][2] == approx(tables["priced_layers"].column("Premium")[0] / 2.4e6)


def test_next_years_count_and_its_variance_around_the_trend():
    counts, exposures, factors = (
        np.array([3, 14, 9, 30, 12]),
        np.array([1, 2, 3, 4, 5]),
        np.array([1, 1, 1, 1.1, 2]),
    )
    rate = counts.sum() / (exposures / factors).sum()
    due = rate * exposures / factors
    expected = [6 * rate, ((counts - due) ** 2 / due).sum() / 4]
    years = np.repeat(np.arange(2020, 2025), counts).tolist()
    history = [
        ["Year", "Exposure", "Development factor"],
        *zip(range(2020, 2025), exposures.tolist(), factors.tolist(), strict=True),
    ]
    losses = data(
        layers(
            [["Year", "Loss"], *([year, 10] for year in years)],
            more={"Exposure history": history},
            Coming_exposure=6,
        )
    )
    assert [losses.expected_claims, losses.variance_to_mean] == approx(expected)
    assert LOSS_COUNT(years, list(range(2020, 2025)), exposures, 6, factors)[1][:2] == approx(expected)


GROWING = [
    ["Year", "Exposure", "Loss"],
    *([y, 100 * n, 100e3] for y, n in ((2020, 1), (2021, 2), (2022, 4)) for _ in range(n)),
]


@pytest.mark.parametrize("deal", [layers, company])
def test_a_column_of_exposures_is_warned_of_until_it_is_asked_for(deal):
    assert warned(read(deal(GROWING)), "233,333", "400,000", "Coming exposure")
    assert expected_loss(deal(GROWING, Coming_exposure=400)) == approx(400e3)


def history(*rows, losses=ROWS, **labels):
    sheet = [["Year", "Exposure", "Development factor"], *rows]
    return layers([["Year", "Loss"], *losses], more={"Exposure history": sheet}, Coming_exposure=10, **labels)


def test_the_history_tells_the_loss_free_years_but_not_the_one_to_be_covered():
    rows = [[year, 10] for year in range(2019, 2025)]
    assert expected_loss(history(*rows, Period_from=date(2024, 1, 1))) == approx(1e6 / 5)
    assert warned(read(history(*rows)), "No loss is listed in 2019, 2023 and 2024")


@pytest.mark.parametrize(
    ("rows", "start"),
    [
        ([[2020, 10], [2022, 10]], "Exposure history!A1: There is no exposure in 2021"),
        ([[2020, 10], [2021, 0], [2022, 10]], "Exposure history!B3: There is no exposure in 2021"),
        ([[2020, 10], [2021, None, 1], [2022, 10]], "Exposure history!B3: Exposure is blank"),
        ([[2020, 10], [2021, 10, 105], [2022, 10]], "Exposure history!C3: The development factor is 105"),
        ([[2020, 10], [2021, 10, "5%"], [2022, 10]], "Exposure history!C3: The development factor is 0.05"),
        ([[2020, 10], [2021, 10], [2021, 10]], "Exposure history!A4: 2021 is listed twice"),
    ],
)
def test_a_history_that_cannot_be(rows, start):
    assert refusal(history(*rows)).startswith(start)


def test_each_member_is_brought_to_its_own_coming_exposure():
    losses = [
        ["Year", "Member", "Loss"],
        [2020, "North", 10],
        [2020, "North", 5],
        [2021, "North", 45],
        [2021, "South", 8],
    ]
    sheet = [["Year", "Party", "Exposure"], [2020, "North", 1], [2021, "North", 2], [2021, "South", 2]]
    portfolio = data(members(losses, more={"Exposure history": sheet}, Coming_exposure=6)).portfolio
    assert [portfolio.marginal(party).mean for party in (0, 1)] == approx([60 / 3 * 3, 8 / 2 * 3])


def test_swiss_res_profile_in_cells():
    middles = [sum(band) / 2 for band in BANDS]
    assert EXPOSURE_RATE(middles, WRITTEN, 0.55, CURVES, *LAYER) == approx(3039.256, abs=1e-3)
    year = parse_loss(LOSS_PROFILE(middles, WRITTEN, 0.55, CURVES))
    assert year.mean == approx(0.55 * sum(WRITTEN))
    assert year.count.mean * year.severity.layer_moment(LAYER[1], sum(LAYER)) == approx(3039.256, abs=1e-3)
    with pytest.raises(InputError, match="loss_ratio: The loss ratio is 5,500%"):
        EXPOSURE_RATE(middles, WRITTEN, 55, CURVES, *LAYER)


@pytest.mark.parametrize("deal", [layers, company])
def test_a_profile_alone_gives_the_losses(deal):
    sheets = deal(None, LAYER, more={"Risk profile": PROFILE}, Loss_ratio=0.55)
    assert expected_loss(sheets) == approx(0.55 * sum(WRITTEN))
    assert priced(sheets) == approx([3039.256], abs=1e-3)


def test_a_profile_gives_the_tail_above_a_listing_at_the_listings_count():
    # A curve of 0 makes every loss total, so each large claim becomes one of the two sums insured.
    profile = [["Mean sum insured", "Premium", "Curve"], [1e5, 1e6, 0], [5e5, 1e6, 0], [1e6, 2e6, 0]]
    sheets = layers(
        [["Year", "Loss"], *ROWS],
        [5e5, 5e5],
        more={"Risk profile": profile},
        Loss_ratio=0.5,
        Profile_above=250e3,
    )
    assert expected_loss(sheets) == approx((3e5 + 2 * 750e3) / 3)
    solution = solved(sheets)
    assert solution.tables["back_test"].rows[-1][2:] == (0, approx(5e5 / 3), "Yes", approx(5e5))
    assert list(solution.charts[-1].values) == ["Burning cost", "Expected loss", "Exposure rated"]


def test_a_profile_by_party():
    profile = [
        ["Party", "Mean sum insured", "Premium", "Curve"],
        ["South", 1e5, 1e6, 2],
        ["North", 5e5, 3e6, 3],
    ]
    portfolio = data(members(None, more={"Risk profile": profile}, Loss_ratio=0.5)).portfolio
    assert [portfolio.marginal(party).mean for party in (0, 1)] == approx([1.5e6, 0.5e6])


@pytest.mark.parametrize(
    ("band", "start"),
    [
        ([500, 100, 10, 2], "Risk profile!B2: The band runs from 500 down to 100"),
        ([500, "Unlimited", 10, 2], "Risk profile!C2: The band needs its Mean sum insured"),
        ([0, 100, 10, 30], "Risk profile!D2: The curve is 30"),
    ],
)
def test_a_band_that_cannot_be(band, start):
    assert refusal(layers(None, more={"Risk profile": [PROFILE[0], band]}, Loss_ratio=0.5)).startswith(start)


def test_sheets_of_these_names_are_the_users_own_until_a_label_asks():
    own = dict.fromkeys(
        ("Risk profile", "Premium history", "Exposure history", "Quotes"), (["Year", "Premium"], [2020, "x"])
    )
    plain, beside = (read(layers([["Year", "Loss"], *ROWS], more=more)) for more in (None, own))
    assert (beside.warnings, beside.deal.claim_exposure.mean) == (plain.warnings, approx(1e6 / 3))


def test_a_filter_takes_the_exposure_out_with_the_claims():
    losses = [["Year", "Party", "Loss"], *([year, name, 10] for year in (2020, 2021) for name in "AAB")]
    sheet = [
        ["Year", "Party", "Exposure"],
        *([year, name, 100] for year in (2019, 2020, 2021) for name in "AB"),
    ]
    sheets = layers(
        losses, more={"Exposure history": sheet}, Coming_exposure=100, Keep_rows="Party = A; Year >= 2020"
    )
    assert data(sheets).expected_claims == approx(2)


def test_the_burning_costs_of_aggregate_layers_add_up_to_the_whole():
    table = solved(history([2020, 4], [2021, 8, 1.2], [2022, 9, 2], Basis="aggregate")).tables["back_test"]
    whole, *parts = table.column("Burning cost")
    assert [whole, sum(parts)] == approx([10 * (3e5 + 3.6e5 + 8e5) / 21] * 2)
