"""Signing down."""

import pytest

from xlrisk import InputError, ResultWarning
from xlrisk.udfs import TREATY_SIGN

WRITTEN = [0.25, 0.6, 0.4]


@pytest.mark.parametrize(
    ("order", "to_stand", "signed"),
    [
        (None, None, [0.2, 0.48, 0.32]),
        (None, [True, False, None, None], [0.25, 0.45, 0.3]),
        (0.75, [1.0, 0.0, 0.0], [0.25, 0.3, 0.2]),
        (0.25, ["yes", "", ""], [0.25, 0, 0]),
    ],
)
def test_lines_are_cut_in_proportion(order, to_stand, signed):
    assert TREATY_SIGN(WRITTEN, order, to_stand) == pytest.approx(signed)


def test_a_shortfall_is_not_signed_up():
    with pytest.warns(ResultWarning, match="15% of the layer is short"):
        assert TREATY_SIGN([0.25, 0.6]) == [0.25, 0.6]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([25, 0.6],), "written, item 1: .*type the % sign"),
        ((WRITTEN, 80), "order: "),
        ((WRITTEN, 0.8, [True, True, False]), "add up to 85%"),
        ((WRITTEN, 1, [True, False]), "to_stand: "),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(InputError, match=message):
        TREATY_SIGN(*arguments)
