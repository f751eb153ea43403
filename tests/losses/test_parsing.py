import subprocess
import sys

import pytest

from xlrisk import InputError
from xlrisk.losses import clear_cache, parse_count, parse_loss


def test_case_spaces_and_order_do_not_matter():
    assert parse_loss(" PARETO ( Scale = 2.5e4 , shape=1.25 ) ").text == "pareto(shape=1.25, scale=25000)"
    assert parse_loss("Inverse Gaussian(2, 3)").text == "inverse_gaussian(mean=2, shape=3)"
    assert parse_loss("layer(exponential(1), unlimited, 2)").text.endswith("limit=inf, excess=2)")
    assert parse_count("NegBin(3, 2)").variance == 6


@pytest.mark.parametrize("family", ["gamma", "lognormal"])
def test_mean_and_cv(family):
    loss = parse_loss(f"{family}(cv=50%, mean=200)")
    assert [loss.mean, loss.sd] == pytest.approx([200, 100])
    assert loss.text == f"{family}(mean=200, cv=0.5)"


def test_descriptions_are_rounded_for_a_reader():
    loss = parse_loss("limit(pareto(1.23456789012, 12345678.9012), 12345678)")
    assert loss.description == "limit(pareto(shape=1.23457, scale=12345679), at=12345678)"


@pytest.mark.parametrize(
    ("text", "position", "message"),
    [
        ("paretto(1, 2)", 1, "Did you mean 'pareto'"),
        ("limit(lognorml(1, 2), 5)", 7, "Did you mean 'lognormal'"),
        ("pareto(shap=1, scale=2)", 8, "Did you mean 'shape'"),
        ("compound(poison(3), exponential(1))", 10, "Did you mean 'poisson'"),
        ("compound(3, exponential(1))", 1, "a claim count is needed"),
        ("sum(exponential(1), gamma(-1, 2))", 21, "'shape' is -1"),
        ("lognormal(50000, 20000)", 1, "write mean= and cv="),
        ("poisson(3)", 1, "counts claims"),
        ("compound(negbin(3, 0.5), exponential(1))", 10, "use binomial"),
        ("compound(binomial(2.5, 0.5), exponential(1))", 10, "whole number"),
        ("mix([0.5, 0.4], [exponential(1), exponential(2)])", 1, "add up to 0.9"),
        ("mix([1], exponential(1))", 1, "square brackets"),
        ("discrete([1, -2])", 1, "item 2"),
        ("discrete(5)", 1, "list of numbers"),
        ("limit(exponential(1), 0)", 1, "above 0"),
        ("limit(exponential(1), exponential(1))", 1, "must be a number"),
        ("above(beta(1, 1, 1), 2)", 1, "never above 2"),
        ("piecewise(exponential(1), [1, 2], [1, 1])", 1, "rise from 0"),
        ("sum()", 1, "sum takes"),
        ("100", 1, "a loss model is needed"),
        ("pareto(1, 2", 12, "the text ends"),
        ("limit(" * 40 + "x" + ")" * 40, 103, "nested"),
        ("discrete([" + "1," * 20_000 + "1])", 32_768, "longer than"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_refusals_give_the_position_and_the_cure(text, position, message):
    with pytest.raises(InputError, match=f"At character {position:,} .*{message}"):
        parse_loss(text)


def test_the_same_text_shares_one_loss_until_the_cache_is_cleared():
    first = parse_loss("gamma(2, 3)")
    assert parse_loss("gamma(2, 3)") is first
    clear_cache()
    assert parse_loss("gamma(2, 3)") is not first


def test_a_compound_needs_none_of_the_slow_imports():
    script = (
        "import sys, xlrisk.udfs.losses as f; f.LOSS_TVAR('compound(poisson(3), pareto(2, 1))', 0.9);"
        "print([m for m in ('stats', 'optimize', 'integrate', 'linalg') if 'scipy.' + m in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"
