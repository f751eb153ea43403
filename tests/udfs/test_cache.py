import numpy as np
import pytest

from xlrisk.errors import collecting_warnings, warn
from xlrisk.udfs.cache import Cache


@pytest.fixture
def counted():
    calls = []

    @Cache(3, lambda weight: weight)
    def function(value, weight=1):
        calls.append(value)
        warn("Mind the units.")
        return weight

    with collecting_warnings():
        yield function, calls


def test_equal_values_share_work_and_each_call_is_warned(counted):
    function, calls = counted
    for _ in range(2):
        with collecting_warnings() as warnings:
            function([np.arange(3.0), "".join(["a", "b"]), None])
        assert warnings == ["Mind the units."]
    assert len(calls) == 1


@pytest.mark.parametrize(
    ("one", "other"),
    [
        (1.0, True),
        (0.0, None),
        (1.0, "1.0"),
        ([[1.0, 2.0]], [[1.0], [2.0]]),
        (np.zeros((2, 1)), np.zeros((1, 2))),
        (np.zeros(2), np.zeros(2, int)),
        (np.array([1, "a"], object), np.array([1, "b"], object)),
        (np.ma.array([1.0, 2.0], mask=[0, 1]), np.ma.array([1.0, 2.0], mask=[1, 0])),
    ],
)
def test_different_values_are_never_confused(counted, one, other):
    function, calls = counted
    function(one), function(other)
    assert len(calls) == 2


def test_an_array_changed_in_place_is_a_new_value(counted):
    function, calls = counted
    function(array := np.zeros(3))
    array[1] = 1
    function(array)
    assert len(calls) == 2


@pytest.mark.parametrize(
    "value", [np.zeros(1_000_000), object(), lambda: 0], ids=["long", "opaque", "closure"]
)
def test_what_has_no_cheap_key_is_computed_each_time(counted, value):
    function, calls = counted
    function(value), function(value)
    assert len(calls) == 2


def test_the_least_used_is_dropped_and_an_outsize_result_evicts_nothing(counted):
    function, calls = counted
    for value in "abcad":
        function(value)
    function("huge", weight=4)
    for value in "acdb":
        function(value)
    assert calls == [*"abcd", "huge", "b"]
