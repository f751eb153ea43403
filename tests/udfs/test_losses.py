import math

import numpy as np
import pytest

from xlrisk import InputError, ResultWarning
from xlrisk.losses import parse_loss
from xlrisk.udfs import losses as f

CLAIMS = np.random.default_rng(4).exponential(100, 60).round(2).tolist()


def test_figures_take_the_shape_of_the_range():
    assert f.LOSS_CDF("exponential(2)", [[0, 2]]) == [[0, pytest.approx(1 - 1 / math.e)]]
    assert f.LOSS_QUANTILE([[10], [20], [30], [40]], [[0.5], [1]]) == [[20], [40]]
    assert f.LOSS_TVAR([[0, 0.9], [100, 0.1]], 0.8) == pytest.approx(50)
    assert f.LOSS_LEV("exponential(2)", ["Unlimited", 0], 2) == pytest.approx([8, 0])
    assert f.LOSS_EXCESS("exponential(2)", 4) == pytest.approx(2 * math.exp(-2))
    assert [f.LOSS_MEAN("pareto(2, 5)"), f.LOSS_SD("pareto(2, 5)")] == [5, "Infinite"]


def test_a_remote_figure_of_a_compound_warns():
    with pytest.warns(ResultWarning, match="rough estimate"):
        f.LOSS_EXCESS("compound(poisson(2), exponential(1))", 80)


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        (("Pareto", 1 / 3, 25000), "pareto(shape=0.3333333333333333, scale=25000)"),
        (("gamma(mean, cv)", 100, 0.5), "gamma(mean=100, cv=0.5)"),
        (("discrete", [[1], [2], [None]]), "discrete(values=[1, 2])"),
        (("layer", "gamma(2, 1)", "Unlimited", 3), "layer(loss=gamma(2, 1), limit=unlimited, excess=3)"),
        (
            ("mix", [0.2, 0.8], ["gamma(2, 1)", "gamma(3, 1)"]),
            "mix(weights=[0.2, 0.8], losses=[gamma(2, 1), gamma(3, 1)])",
        ),
        (
            ("sum", ["gamma(2, 1)", "gamma(3, 1)"], "gamma(4, 1)"),
            "sum(gamma(2, 1), gamma(3, 1), gamma(4, 1))",
        ),
        (("poisson", 3), "poisson(mean=3)"),
    ],
)
def test_model_text_from_cells(arguments, text):
    assert f.LOSS_MODEL(*arguments) == text


def test_fits():
    assert parse_loss(f.LOSS_FIT(CLAIMS, "exponential")).mean == pytest.approx(np.mean(CLAIMS))
    capped = [min(CLAIMS[0], 1), *CLAIMS[1:]]
    text = f.LOSS_FIT([*capped, None], "exponential", None, [1] + [None] * 60)
    assert parse_loss(text).mean == pytest.approx(sum(capped) / 59)
    spliced = parse_loss(f.LOSS_FIT(CLAIMS, "exponential", 50, None, True))
    assert spliced.mean == pytest.approx(np.mean(CLAIMS))
    assert f.LOSS_COMPARE(CLAIMS)[1][-1] == f.LOSS_FIT(CLAIMS, "best")


def test_layers():
    table = f.LAYER_PRICE(0.5, "pareto1(1.2, 100)", 100, 100, None, None, [[1], [0.5]])
    assert dict(zip(*table, strict=True))["Premium"] == pytest.approx(24.891746536, rel=1e-7)
    assert f.LAYER_PRICE("poisson(0.5)", "pareto1(1.2, 100)", 100, 100, 0, 300, "1@100%, 1@50%") == table
    assert [row[3] for row in f.LAYER_SETTLE([22, 12], 10, 10, 2, None, None, [1, 0.5])[1:]] == pytest.approx(
        [2, 0.2]
    )


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (f.LOSS_QUANTILE, ("gamma(2, 1)", [0.5, 99.5]), "levels, item 2: 99.5 is not a probability"),
        (f.LOSS_LEV, ("gamma(2, 1)", 5, 3), "order: "),
        (f.LOSS_EXCESS, ("gamma(2, 1)", -5), "amounts: The amount is negative"),
        (f.LOSS_MODEL, ("paretto", 1, 2), "family: .*Did you mean 'pareto'"),
        (f.LOSS_MODEL, ("pareto", -1, 2), "^In pareto: 'shape' is -1"),
        (f.LOSS_MODEL, ("pareto", [1, 2]), "first: The range has 2 cells"),
        (f.LOSS_MODEL, ("exponential", 1, 2), "second: exponential takes only mean"),
        (f.LOSS_MODEL, ("pareto(1, 2)", 1), "family: Give only the name"),
        (f.LOSS_FIT, ([1, -2, 3], "gamma"), "claims, item 2"),
        (f.LAYER_PRICE, (-1, "gamma(2, 1)", 1, 1), "frequency: "),
        (f.LAYER_PRICE, (1, "gamma(2, 1)", 1, 1, 0, None, 2), "reinstatements: '2' could be"),
    ],
)
def test_refusals_name_the_argument(function, arguments, message):
    with pytest.raises(InputError, match=message):
        function(*arguments)
