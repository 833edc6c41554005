"""Nothing is random, and runs are counted."""

import numpy as np
import pytest

import analyses
from analyses import AnalysisError, StudyError
from tests.engine import ask, interval

INPUTS = {"a": {"kind": "fuzzy", "shape": [1, 2, 4]}, "b": interval(0, 1)}
BOWL, LEVELS = "y = 2 * (a - 2.5)^2 + b", [0, 0.5, 1]
RANGES = np.array([[0, 5.5], [0, 3], [0.5, 1.5]])
CUBE = {name: interval(0, 1) for name in "abc"}


def bowl(a, b):
    return 2 * (a - 2.5) ** 2 + b


def recorded(**question):
    """The result, and the batches of points that the model was asked for."""
    batches = []

    def model(a, b):
        batches.append(np.column_stack([a, b]))
        return bowl(a, b)

    study = {"inputs": INPUTS, "analyses": {"q": {"kind": "propagation", "output": "y", "levels": LEVELS, **question}}}
    return analyses.read_result(analyses.run(study, model=model, seed=1)["analyses"]["q"]), batches


@pytest.mark.parametrize("method", ["auto", "evolution_strategy"])
@pytest.mark.parametrize("budget", [3, 30, 400])
def test_each_bound_is_the_best_run_in_its_box_and_no_point_runs_twice(method, budget):
    result, batches = recorded(method=method, budget=budget)
    points = np.vstack(batches)
    assert len(np.unique(points, axis=0)) == len(points) == result.model_runs <= budget
    assert len(np.unique(points.round(10), axis=0)) >= 0.99 * len(points)  # nor again for round-off
    for level in result.levels:
        a = points[:, 0]
        values = bowl(*points[(1 + level.alpha <= a) & (a <= 4 - 2 * level.alpha)].T)
        assert level.range == (values.min(), values.max())
        assert tuple(bowl(**{"a": 2} | at) for at in level.attained_at["range"]) == level.range


@pytest.mark.parametrize("budget", [3, 10, 30])
def test_a_small_budget_leaves_the_error_open_outwards(budget):
    result = ask(INPUTS, BOWL, output="y", levels=LEVELS, budget=budget, cdf_at=[9])
    low, high = result.range
    assert not result.converged
    assert result.error.mean == ((-np.inf, low), (high, np.inf))
    assert result.error.cdf == [((0, 1), (1, 1))]


def test_a_sufficient_budget_settles_every_level():
    result = ask(INPUTS, BOWL, output="y", levels=LEVELS, budget=400)
    assert (result.converged, result.method) == (True, "range_search")
    assert np.array([level.range for level in result.levels]) == pytest.approx(RANGES, abs=1e-6)


def test_a_monotone_model_needs_a_run_for_each_input_and_three_more():
    assert ask(CUBE, "y = a - 2 * b + exp(c)", output="y", budget=6).range == pytest.approx((-1, 1 + np.e))


def test_kriging_finds_an_inner_extreme_in_few_runs():
    result = ask(CUBE, "y = (a - 0.3)^2 + (b - 0.8)^2 + (c - a)^2", output="y", budget=40, method="adaptive_surrogate")
    assert result.method == "adaptive_surrogate"
    assert result.range[0] < 2e-3


def test_batch_sets_the_size_of_the_guided_steps():
    first_guided = [len(recorded(budget=30, options={"batch": size})[1][4]) for size in (1, 3)]
    assert first_guided == [1, 3]


@pytest.mark.parametrize(
    "formula",
    ["max(abs(a - 0.3), abs(b - a), abs(c + b - 1))", "floor(1000 * ((a - 0.3)^2 + (b - 0.6)^2 + c^2)) / 1000"],
    ids=["creased", "rounded"],
)
def test_a_model_without_a_useful_gradient_reaches_its_minimum(formula):
    assert ask(CUBE, f"y = {formula}", output="y", budget=1500).range[0] < 1e-3


def test_a_rugged_model_does_not_converge_on_a_modest_budget():
    formula = " + ".join(f"10 * ({x} - 0.4)^2 - cos(60 * {x})" for x in "abc")
    assert not ask(CUBE, f"y = {formula}", output="y", budget=600).converged


def test_a_quantile_is_the_range():
    result = ask(INPUTS, BOWL, kind="quantile", output="y", probability=0.9, levels=[0], budget=200)
    assert result.quantile == pytest.approx(RANGES[0], abs=1e-6)


def test_failure_is_found_beside_a_mode_in_other_units():
    failure = "1e-9 * (1 + b) < 0 or 1e9 * ((a - 3.1)^2 + (b - 0.3)^2) < y"
    result = ask(INPUTS, "y = 1e6", failure=failure, levels=[0], budget=300)
    assert result.pf == (0, 1)
    assert result.attained_at["pf"][1] == pytest.approx({"a": 3.1, "b": 0.3}, abs=0.04)


def test_runs_without_failure_do_not_meet_a_target():
    result = ask(INPUTS, BOWL, failure="y > 6", target_pf=0.01, levels=[0], budget=200)
    assert (result.pf, result.error.pf[1], result.verdict) == ((0, 0), (0, 1), "undecided")


def test_undefined_points_count_both_ways_only_at_the_levels_that_hold_them():
    result = ask(INPUTS, "y = sqrt(3.5 - a) + b", output="y", quantiles=[0.5], levels=[0, 1], budget=200)
    assert result.levels[0].quantiles == [(-np.inf, np.inf)]
    assert result.levels[1].quantiles == [pytest.approx((1.5**0.5, 1 + 1.5**0.5))]


def test_a_model_without_values_is_an_error():
    with pytest.raises(AnalysisError, match="no finite number"):
        ask(INPUTS, "y = sqrt(-a)", output="y", budget=50)


def test_a_sampling_method_is_refused():
    with pytest.raises(StudyError, match="needs a random input"):
        ask(INPUTS, BOWL, output="y", budget=50, method="monte_carlo")
