"""What the client is sent."""

from tests.models.dividend.test_editions import sent
from xlrisk.losses import Independent, LossData
from xlrisk.models.attitudes import parse_attitude
from xlrisk.models.market import MarketDeal
from xlrisk.solution import Edition


def test_the_client_is_told_the_cover_but_no_tolerance_loading_or_gain():
    losses = Independent(["discrete([0], [1])", "discrete([0, 10, 40], [0.7, 0.2, 0.1])"])
    attitudes = [parse_attitude(text) for text in ("power(217, 2)", "log(61)")]
    whole = MarketDeal(["Re", "Mill"], ["insurer", "insured"], attitudes, LossData(portfolio=losses)).solve()
    (client,) = sent(whole, Edition.CLIENT)
    assert client.tables["cover"].column("Premium") == whole.tables["parties"].column("Premium")
    assert client.tables["loss_models"].column("Name") == ["Mill"]
    told = repr((client.answer, client.figures, client.terms, client.tables, client.assumptions)).lower()
    assert [
        word for word in ("wealth", "utility", "gain", "loading", "density", "weight") if word in told
    ] == []
    assert not sent(whole, Edition.MARKET)
