import math

import pytest

from xlrisk import InputError
from xlrisk.losses.text.syntax import read


def test_case_and_spaces_do_not_matter():
    call = read(" Inverse Gaussian ( 5% , [1e3,-.5] , Variance_To_Mean = Unlimited ) ")
    assert (call.name, call.arguments) == ("inversegaussian", (0.05, (1000, -0.5)))
    assert call.bind("f", ["a", "b", "variance_to_mean"])["variance_to_mean"] == math.inf


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("gamma(2, 3", r"character 11 .* the text ends where ',' or '\)'"),
        ("gamma(2; 3)", "character 8 .* there is ';'"),
        ("gamma(2, 3) + 1", "character 13"),
        ("gpd(0.5, 25,000)", "character 13 .* thousands separator"),
        ("gamma(shape=2, 3)", "character 16 .* without a name"),
        ("__import__('os')", "character 1 "),
        ("gamma(1e999, 1)", "too large"),
        ("f(" * 5000, "character 35 .* nested"),
        ("1" * 40_000, "longer than 32,767"),
    ],
    ids=range(9),
)
def test_malformed_text_is_refused_with_its_position(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [("f(1, scal=2)", "Did you mean 'scale'"), ("f(1, shape=2)", "given twice"), ("f(1)", "lacks scale")],
)
def test_arguments_are_matched_or_refused(text, message):
    with pytest.raises(InputError, match=message):
        read(text).bind("f", ["shape", "scale"])
