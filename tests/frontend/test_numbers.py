import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from frontend.summaries.numbers import bounds, count, exact, number, probabilities


def parsed(text):
    return float(text.replace("×10", "e").translate(str.maketrans("−⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "--0123456789")))


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0, "0"),
        (-0.0, "0"),
        (31.4159, "31.42"),
        (-1200, "−1200"),
        (0.01, "0.01"),
        (1.2e-6, "1.2×10⁻⁶"),
        (2.1e11, "2.1×10¹¹"),
        (-1e-300, "−1×10⁻³⁰⁰"),
        (-math.inf, "−∞"),
    ],
)
def test_numbers_are_written_as_in_a_report(value, text):
    assert number(value) == text


def test_typed_numbers_keep_their_digits():
    assert exact(1000000.125) == "1.000000125×10⁶"
    assert exact(0.1 + 0.2) == "0.3"


def test_counts_are_grouped_and_agree_with_their_noun():
    assert count(1, "run") == "1 run"
    assert count(412000, "run") == "412\N{NARROW NO-BREAK SPACE}000 runs"


@pytest.mark.parametrize(
    ("pair", "error", "ends"),
    [
        ((1.23456, 7.65411), None, ("1.234", "7.655")),
        ((-7.65411, -1.23456), None, ("−7.655", "−1.234")),
        ((1.29, 7.61), ((1.1, 1.5), (7.4, 7.8)), ("1.2", "7.7")),
        ((1.29, 1.29), ((1.1, 1.5), (1.1, 1.5)), ("1.3", "1.3")),
        ((0.7 - 0.6, 0.1 + 0.2), None, ("0.1", "0.3")),
        ((10000.123, 10000.456), None, ("10000.12", "10000.46")),
        ((-math.inf, 2.00001), None, ("−∞", "2.001")),
        ((4.66, math.inf), ((4.0, math.inf), (math.inf, math.inf)), ("4", "∞")),
    ],
)
def test_bounds_show_the_digits_that_the_error_supports(pair, error, ends):
    assert bounds(pair, error) == ends


def test_a_mean_is_resolved_against_its_scatter():
    assert bounds((1000.0042, 1000.0042), scale=0.01) == ("1000.004", "1000.004")


def test_probabilities_round_to_neither_certainty():
    assert probabilities((2e-9, 0.5), ((0, 1e-3), (0.4, 0.6))) == ("2×10⁻⁹", "0.5")
    assert probabilities((0.9999982, 0.9999982)) == ("0.9999982", "0.9999982")


@given(st.lists(st.floats(-1e300, 1e300), min_size=2, max_size=2), st.floats(0, 1e300))
def test_bounds_are_never_rounded_inwards(values, reach):
    low, high = sorted(values)
    shown = bounds((low, high), ((low - reach, low + reach), (high - reach, high + reach)))
    if not math.isclose(low, high, rel_tol=1e-12):  # closer than this is floating-point noise, and one value
        assert parsed(shown[0]) <= low + 1e-13 * abs(low)
        assert parsed(shown[1]) >= high - 1e-13 * abs(high)


@given(st.floats(1e-300, 0.4), st.floats(0.5, 1), st.floats(0, 1))
def test_probability_bounds_stay_positive_and_outside(low, high, reach):
    shown = probabilities((low, high), ((0, low + reach), (high - reach, 1)))
    assert 0 < parsed(shown[0]) <= low * (1 + 1e-13)
    assert high * (1 - 1e-13) <= parsed(shown[1]) <= 1
