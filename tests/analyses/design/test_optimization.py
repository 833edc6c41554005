"""Optima with closed forms, found on the model itself."""

import numpy as np
import pytest
from scipy.special import ndtr, ndtri

import analyses

NOISE = {"kind": "random", "distribution": "normal", "mean": 0, "std": 1}


def design(low, high, **more):
    return {"kind": "design", "bounds": [low, high], **more}


def best(formula, inputs, seed=1, **keys):
    study = {"inputs": inputs, "model": {"formula": formula}, "analyses": {"a": {"kind": "optimization", **keys}}}
    return analyses.run(study, seed=seed)["analyses"]["a"]


@pytest.mark.parametrize("method", ["auto", "sample_average"])
@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_the_least_mean_square_lies_at_the_mean_in_any_unit(method, scale):
    inputs = {"d": design(-3 * scale, 7 * scale), "x": NOISE | {"mean": scale, "std": scale}}
    result = best("y = (d - x)^2", inputs, output="y", method=method)
    assert result["design"]["d"] == pytest.approx(scale, rel=0.02)
    assert result["objective"] == pytest.approx([scale**2] * 2, rel=0.005)
    assert (result["converged"], result["feasible"], result["warnings"]) == (True, True, [])


def test_a_model_without_chance_is_optimised_on_its_constraint():
    inputs = {"a": design(0, 3), "b": design(0, 3)}
    limit = {"output": "circle", "max": 2}
    result = best("y = a + b\ncircle = a^2 + b^2", inputs, output="y", goal="maximize", constraints=[limit])
    assert list(result["design"].values()) == pytest.approx([1, 1], abs=0.01)
    assert 1.999 < result["constraints"][0]["value"][1] <= 2
    assert result["constraints"][0]["active"]


@pytest.mark.parametrize("target", [0.1, 1e-4, 1e-9])
def test_the_cheapest_design_just_meets_its_probability(target):
    inputs = {"d": design(0, 12), "r": NOISE | {"mean": "d"}, "s": NOISE}
    result = best("cost = d\ng = r - s", inputs, output="cost", constraints=[{"failure": "g <= 0", "max": target}])
    assert ndtr(-result["design"]["d"] / np.sqrt(2)) == pytest.approx(target, rel=0.06)
    assert (result["feasible"], result["converged"]) == (True, True)


def test_two_failure_modes_are_balanced_for_the_least_probability():
    result = best("g = min(d + x, 9 - d - x)", {"d": design(0, 8, value=1), "x": NOISE}, failure="g <= 0")
    assert result["design"]["d"] == pytest.approx(4.5, abs=0.05)
    assert result["objective"][1] == pytest.approx(2 * ndtr(-4.5), rel=0.05)


def test_a_low_quantile_is_maximised():
    inputs = {"d": design(0, 2), "x": NOISE}
    result = best("y = d + d^2 * x", inputs, output="y", statistic="quantile", probability=0.01, goal="maximize")
    assert result["design"]["d"] == pytest.approx(-0.5 / ndtri(0.01), abs=0.01)
    assert result["objective"][0] == pytest.approx(-0.25 / ndtri(0.01), rel=0.01)


def test_the_worst_case_may_lie_inside_the_unknowns_and_move_with_the_design():
    inputs = {"d": design(0, 1), "t": {"kind": "interval", "bounds": [0, 1]}, "x": NOISE}
    result = best("y = 3 * (d - 0.3)^2 - (t - d)^2 + 0.01 * x", inputs, output="y")
    assert result["design"]["d"] == pytest.approx(0.3, abs=0.02)
    assert result["objective"] == pytest.approx([-0.49, 0], abs=0.03)


def test_a_limit_from_below_binds_the_lower_bound_and_a_width_binds_both():
    inputs = {"d": design(0, 10), "x": {**NOISE, "kind": "parametric_pbox", "mean": [1, 2], "std": 0.1}}
    floor = best("y = d * x", inputs, output="y", constraints=[{"output": "y", "min": 3}])
    narrow = best("y = d * x", inputs, output="y", goal="maximize", constraints=[{"output": "y", "max_width": 4}])
    assert (floor["design"]["d"], narrow["design"]["d"]) == pytest.approx((3, 4), rel=0.01)


def test_each_level_has_its_own_design():
    inputs = {"d": design(0, 10), "load": {"kind": "fuzzy", "shape": [1, 2, 4]}}
    limit = {"output": "g", "min": 0}
    result = best("cost = d\ng = d - load", inputs, output="cost", constraints=[limit], levels=[0, 0.5, 1])
    assert [level["design"]["d"] for level in result["levels"]] == pytest.approx([4, 3, 2], abs=0.01)
    assert [level["objective"][0] for level in result["levels"]] == pytest.approx([4, 3, 2], abs=0.01)


def test_a_front_trades_the_mean_for_the_scatter():
    # The mean is 1 + d², and the standard deviation 1 + (1 − d)², so the weight is the design.
    inputs = {"d": design(-1, 2), "x": NOISE}
    result = best("y = 1 + d^2 + (1 + (1 - d)^2) * x", inputs, output="y", weights=[1, 0.25, 0.5])
    assert [point["design"]["d"] for point in result["front"]] == pytest.approx([1, 0.25, 0.5], abs=0.02)
    assert (result["utopia"], result["closest"]) == (pytest.approx({"mean": 1, "std": 1}, rel=0.01), 2)


def test_a_dreadful_mean_at_the_least_scatter_does_not_rescale_the_front():
    inputs = {"d": design(0, 1), "x": NOISE}
    result = best("y = 1 + 1e5 * d^2 + (2 - d) * x", inputs, output="y", weights=[0.5])
    assert result["design"]["d"] < 0.01


def test_a_scatter_that_can_vanish_is_scaled_by_its_range():
    # Half of (1 + d²) / 1 and half of (1 − d) / 1 are least at ½.
    result = best("y = 1 + d^2 + (1 - d) * x", {"d": design(0, 1), "x": NOISE}, output="y", weights=[0.5])
    assert result["design"]["d"] == pytest.approx(0.5, abs=0.02)


def test_no_feasible_design_is_said_plainly():
    limit = {"failure": "g <= 0", "max": 1e-6}
    result = best("cost = d\ng = d - x", {"d": design(0, 3), "x": NOISE}, output="cost", constraints=[limit])
    assert (result["feasible"], result["constraints"][0]["met"]) == (False, False)
    assert result["design"]["d"] == pytest.approx(3, abs=0.01)
    assert result["warnings"][0].startswith("No feasible design")


def test_points_without_a_value_count_as_failures():
    # Below −2 the root has no value, whatever the design, and that alone is more than the limit allows.
    limit = {"failure": "g <= 0", "max": 1e-3}
    result = best("cost = d\ng = d + sqrt(x + 2)", {"d": design(0, 3), "x": NOISE}, output="cost", constraints=[limit])
    assert not result["feasible"]
    assert result["constraints"][0]["value"][1] == pytest.approx(ndtr(-2), rel=0.05)


def test_a_mean_that_leaves_out_draws_says_so_beside_the_answer():
    result = best("y = (d - 1)^2 + 0.1 * x + 0 * sqrt(d - x)", {"d": design(0, 8), "x": NOISE}, output="y")
    assert result["caveats"][-1] == "the objective leaves out draws without a value"
    assert not result["converged"]


@pytest.mark.parametrize("loss", [1e3, 1e7])
def test_an_expected_cost_heeds_a_collapse_that_plain_draws_never_see(loss):
    result = best(f"y = d + where(x > d, {loss}, 0)", {"d": design(0, 10), "x": NOISE}, output="y")
    exact = np.sqrt(2 * np.log(loss / np.sqrt(2 * np.pi)))
    assert result["design"]["d"] == pytest.approx(exact, abs=0.05)
    assert result["objective"][1] == pytest.approx(exact + loss * ndtr(-exact), rel=0.003)
    assert result["converged"]


def test_a_probability_in_many_dimensions_is_neither_broken_nor_wasted():
    inputs = {"d": design(0, 60)} | {f"x{index}": NOISE for index in range(40)}
    limit = {"failure": "g <= 0", "max": 1e-5}
    result = best("cost = d\ng = " + " - ".join(inputs), inputs, output="cost", constraints=[limit])
    assert ndtr(-result["design"]["d"] / np.sqrt(40)) == pytest.approx(1e-5, rel=0.07)


def test_the_objective_comes_from_fresh_draws():
    inputs = {"d": design(-1, 1), "x": NOISE}
    result = best("y = (d - x)^2", inputs, output="y", method="sample_average", options={"samples": 16})
    assert result["objective"][0] == pytest.approx(1 + result["design"]["d"] ** 2, rel=0.003)
    assert result["objective"][0] != pytest.approx(result["history"][-1]["objective"], rel=0.003)


def test_other_analyses_use_the_value_of_a_design_input():
    study = {
        "inputs": {"a": design(0, 10), "b": design(0, 10, value=2), "x": NOISE | {"mean": "b"}},
        "model": {"formula": "y = a + x"},
        "analyses": {"a": {"kind": "propagation", "output": "y"}},
    }
    assert analyses.run(study)["analyses"]["a"]["mean"] == pytest.approx([7, 7], abs=0.01)


@pytest.mark.parametrize(
    ("inputs", "keys", "words"),
    [
        ({"d": design(0, 1, value=2)}, {}, "inputs.d.value: 2 lies outside"),
        ({"d": design(1, 1)}, {}, "inputs.d.bounds: These bounds leave no choice"),
        ({"d": {"kind": "constant", "value": 1}}, {}, "nothing to choose"),
        ({"d": {"kind": "constant", "value": 1}, "e": design(0, 1)}, {}, "analyses.a.output: This depends on no"),
        ({"x": NOISE | {"std": "d"}, "d": design(-1, 2)}, {}, "inputs.x"),
        ({}, {"constraints": [{"output": "z", "max": 1}]}, r"constraints\W+0\W+output"),
        ({}, {"constraints": [{"output": "y"}]}, "Give max, min or max_width"),
        ({}, {"constraints": [{"failure": "y < 0", "max": 5}]}, "between 0 and 1"),
        ({}, {"statistic": "quantile"}, "go together"),
        ({}, {"statistic": "std", "weights": [0, 1]}, "analyses.a.weights"),
    ],
)
def test_a_question_that_makes_no_sense_is_refused_at_its_key(inputs, keys, words):
    with pytest.raises(analyses.StudyError, match=words):
        best("y = d + x", {"d": design(0, 1), "x": NOISE} | inputs, output="y", **keys)


def test_a_mean_that_leaves_out_draws_without_a_value_is_not_trusted():
    """The mean of y is 0, but that of the draws below d is less: the search escapes the limit where the model fails."""
    limit = {"output": "y", "max": -0.4}
    result = best("y = x + 0 * sqrt(d - x)", {"d": design(-2, 4), "x": NOISE}, output="d", constraints=[limit])
    assert not result["converged"]
    assert "constraint 1 leaves out draws without a value" in result["caveats"]


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_what_is_left_of_a_budget_corrects_the_bias_of_a_small_sample(seed):
    limit = {"output": "g", "statistic": "quantile", "probability": 0.95, "max": 0}
    keys = {"output": "d", "constraints": [limit], "method": "sample_average", "budget": 20_000}
    result = best("g = x - d", {"d": design(0, 10), "x": NOISE}, seed, **keys)
    assert result["feasible"]
    assert -0.04 < result["design"]["d"] - ndtri(0.95) < 0.15  # a bias towards safety is left as it is
    assert result["model_runs"] <= 20_000


def test_a_sample_too_small_for_the_limit_is_blamed_instead_of_the_bounds():
    keys = {"output": "d", "constraints": [{"failure": "g < 0", "max": 1e-7}], "method": "sample_average"}
    result = best("g = d - x", {"d": design(0, 10), "x": NOISE}, **keys)
    assert (result["feasible"], result["converged"]) == (False, False)
    assert result["caveats"] == ["the search's draws were too few"]


def test_the_nearest_miss_has_the_least_probability_that_can_be_had():
    inputs, limit = {"d": design(0, 10), "x": NOISE, "w": NOISE}, {"failure": "g < 0", "max": 1e-3}
    result = best("g = min(d - x, 20 * (2.9 + w))", inputs, output="d", constraints=[limit])
    assert not result["feasible"]
    assert result["constraints"][0]["value"][1] == pytest.approx(ndtr(-2.9), rel=0.1)
