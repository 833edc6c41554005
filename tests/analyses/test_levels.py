import numpy as np
import pytest
from scipy.special import ndtr

from analyses import Context, StudyError
from analyses.preview import describe_input
from tests.engine import ask, covers, describe, normal

TRIANGLE = {"kind": "fuzzy", "shape": [0, 1, 3]}


def test_levels_stand_in_the_order_asked_with_the_lowest_on_top():
    result = ask({"k": TRIANGLE}, "y = (k - 2)^2", output="y", levels=[1, 0.25, 0.75])
    assert [(level.alpha, level.range) for level in result.levels] == [
        (1, (1, 1)),
        (0.25, pytest.approx((0, 1.75**2), abs=1e-9)),
        (0.75, pytest.approx((0.25, 1.25**2))),
    ]
    assert result.range == result.levels[1].range
    assert result.model_runs == sum(level.model_runs for level in result.levels)


@pytest.mark.parametrize(
    "inputs",
    [
        {"x": normal({"fuzzy": [-0.5, 0, 0, 0.5]}, kind="fuzzy_random")},
        {"x": normal({"fuzzy": [-0.5, 0, 0.5]}, kind="fuzzy_random", free=True)},
        {"m": {"kind": "fuzzy", "shape": [-0.5, 0, 0.5]}, "x": normal("m")},
    ],
)
def test_each_level_bounds_its_own_failure_probability(inputs):
    result = ask(inputs, "", failure="x > 3", levels=[0, 0.5, 1], target_beta=2.6)
    for level, reach in zip(result.levels, (0.5, 0.25, 0), strict=True):
        assert covers(level.error.pf, ndtr([-3 - reach, -3 + reach]))
    assert [level.verdict for level in result.levels] == ["undecided", "met", "met"]


def test_levels_nest_even_where_they_differ_by_less_than_the_noise():
    inputs = {"x": normal({"fuzzy": [-1e-6, 0, 1e-6]}, kind="fuzzy_random")}
    bounds = np.array([level.pf for level in ask(inputs, "", failure="x > 3", levels=[0, 0.5, 1]).levels])
    assert np.all(np.diff(bounds * [1, -1], axis=0) >= 0)


def test_an_analysis_that_reads_no_fuzzy_input_has_no_levels():
    assert ask({"k": TRIANGLE, "x": normal()}, "y = x", output="y").levels is None


def test_a_preview_has_its_levels():
    assert describe_input({"k": TRIANGLE}, "k", Context()).levels[2].mean == (0.5, 2)


def test_a_shape_out_of_order_is_refused():
    with pytest.raises(StudyError, match=r"inputs\.x\.shape: .*rising order"):
        describe({"kind": "fuzzy", "shape": [1, 0, 2]})
