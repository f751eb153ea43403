"""What the client and the reinsurers are sent."""

from dataclasses import replace

from pytest import approx
from scipy import stats

from tests.models.dividend.test_excess import DEAL
from xlrisk.losses import Discrete, LossData, parse_loss
from xlrisk.models.dividend import DividendDeal
from xlrisk.report.editions import copies
from xlrisk.solution import Cover, Edition, Proposal, Source
from xlrisk.treaty.briefs import NO_LARGER_LOSS


def sent(solution, edition):
    return [cut.solution for _, cut in copies(Proposal(solution, Cover(), Source("a", "0", b"")), edition)]


def test_reinsurers_are_told_the_cover_and_nothing_else():
    whole = replace(DEAL, retentions=[4], reinsurance_cost=0.2).solve()
    (market,) = sent(whole, Edition.MARKET)
    assert market.answer[0] == "Please quote for 16 in excess of 4, each and every claim."
    assert {name: table.rows for name, table in market.tables.items()} == {"cover": (("Per claim", 16, 4),)}
    assert [term.label for term in market.terms] == ["Retention", "Reinstatements"]
    assert not (market.figures or market.charts or market.assumptions or market.warnings)


def test_cover_above_a_listing_is_not_limited_to_its_largest_claim():
    claims = LossData(Discrete([1, 4, 20], [0.8, 0.15, 0.05]), per="claim", expected_claims=3)
    years = LossData(Discrete([3, 4, 5, 25]), resample=lambda rng: years, claims=lambda: claims)
    whole = replace(DEAL, losses=years, retentions=[4], reinsurance_cost=0.2).solve()
    assert "for unlimited cover in excess of 4" in sent(whole, Edition.MARKET)[0].answer[0]
    assert sent(whole, Edition.CLIENT)[0].warnings == [NO_LARGER_LOSS]


def test_the_client_is_told_of_a_bad_year_and_of_a_reckless_policy():
    claims = LossData(parse_loss("gamma(shape=4, scale=20)"))
    whole = DividendDeal(300, 100, claims, interest_rate=0.08, barrier=50).solve()
    (client,) = sent(whole, Edition.CLIENT)
    left = 150 - stats.gamma(4, scale=20).isf([0.1, 0.01, 0.005])
    assert client.tables["bad_year"].column("Capital left") == approx(left)
    assert client.warnings[0].startswith("The chance of ruin within 10 years")
    assert "Ruin probability" not in client.warnings[0]
    assert not sent(whole, Edition.MARKET)
