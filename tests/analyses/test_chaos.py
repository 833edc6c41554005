import numpy as np
import pytest
from scipy.special import ndtr

import analyses
from analyses import StudyError
from analyses.chaos.expansion import NORMAL, UNIFORM, of_rows
from analyses.chaos.phantoms import Augmented
from analyses.context import Context
from analyses.runner import prepare
from tests.engine import ask, covers, interval, normal

KINDS = {"two_level_pce": "free_pbox", "augmented_pce": "parametric_pbox"}
both = pytest.mark.parametrize("method", KINDS)


@both
def test_a_sum_has_its_closed_form_and_only_model_runs_count(method):
    counts = []

    def model(a, b, k, c):
        counts.append(a.size)
        return a - k * b + c

    inputs = {"a": normal([0, 1], 3, KINDS[method]), "b": normal(1, 2), "k": interval(1, 2)}
    study = {
        "inputs": inputs | {"c": {"kind": "constant", "value": 10}},
        "analyses": {"q": {"kind": "propagation", "output": "y", "method": method, "budget": 40, "cdf_at": [13]}},
    }
    result = analyses.read_result(analyses.run(study, model=model)["analyses"]["q"])
    assert (counts, result.model_runs, result.method, result.converged) == ([40], 40, method, True)
    assert result.mean == pytest.approx((8, 10), abs=0.005)
    assert result.cdf[0] == pytest.approx(ndtr([4 / 5, 4 / 13**0.5]), abs=0.005)
    assert result.attained_at["mean"][0]["k"] == 2


@both
def test_the_error_holds_that_of_a_rough_expansion(method):
    inputs = {"a": normal([0, 0.5], 0.5, KINDS[method]), "b": normal(0, 0.5), "c": normal(0, 0.5)}
    result = ask(inputs, "y = exp(a + b + c)", output="y", method=method, budget=30, quantiles=[0.5, 0.95])
    assert covers(result.error.mean, np.exp(np.array([0, 0.5]) + 0.375), slack=1)
    assert covers(result.error.quantiles[1], np.exp(np.array([0, 0.5]) + 1.645 * 0.75**0.5), slack=1)


@both
def test_levels_and_pinched_inputs_need_no_new_runs(method):
    fuzzy = normal({"fuzzy": [0, 1, 4]}, kind="fuzzy_random", free=method == "two_level_pce")
    inputs = {"a": fuzzy, "k": {"kind": "fuzzy", "shape": [1, 1, 2]}}
    result = ask(inputs, "y = k * a", output="y", method=method, budget=30, levels=[0.5, 1])
    means = [level.mean for level in result.levels]
    assert np.array(means) == pytest.approx(np.array([(0.5, 3.75), (1, 1)]), abs=0.005)
    assert result.model_runs == 30

    inputs = {"a": normal([0, 1], kind=KINDS[method]), "k": interval(0, 3)}
    result = ask(inputs, "y = a + k", kind="pinching", output="y", method=method, budget=30)
    assert result.voi == pytest.approx({"a": 0.25, "k": 0.75}, abs=0.005)
    assert result.model_runs == 30


@both
def test_derived_lines_are_exact_and_a_copula_is_kept(method):
    study = {
        "inputs": {"a": normal([0, 1], kind=KINDS[method]), "b": normal()},
        "dependence": [{"inputs": ["a", "b"], "kendall": 1 / 3}],  # a correlation of 0.5
        "model": {"formula": "u = a", "derived": "y = where(u + b > 2, 1, 0)"},
        "analyses": {"q": {"kind": "propagation", "output": "y", "method": method, "budget": 20}},
    }
    result = analyses.read_result(analyses.run(study)["analyses"]["q"])
    assert result.mean == pytest.approx(ndtr(np.array([-2, -1]) / 3**0.5), abs=0.005)


@both
def test_runs_without_a_value_count_both_ways(method):
    inputs = {"a": normal([0, 0.1], kind=KINDS[method])}
    result = ask(inputs, "y = a + 0 * sqrt(1 - a)", output="y", method=method, budget=60, cdf_at=[100])
    assert result.cdf[0] == pytest.approx((ndtr(0.9), 1), abs=0.04)
    assert "the model has no value at some points" in result.caveats


@both
def test_three_runs_give_a_result_that_has_not_converged(method):
    inputs = {"a": normal([0, 1], kind=KINDS[method]), "b": normal()}
    result = ask(inputs, "y = sin(a) * b", output="y", method=method, budget=3)
    assert (result.model_runs, result.converged) == (3, False)


def test_the_second_level_finds_inner_extremes_and_owns_up_to_a_plateau():
    inputs = {"a": normal([-1, 1], kind="free_pbox")}
    result = ask(inputs, "y = a^2", output="y", method="two_level_pce", cdf_at=[0.01])
    least = 2 * (2 * ndtr(-1) - np.exp(-0.5) / np.sqrt(2 * np.pi))  # E max(|z| − 1, 0)²
    assert result.mean == pytest.approx((least, 2 + 2 * np.sqrt(2 / np.pi)), abs=0.01)
    assert covers(result.error.cdf[0], (0, 2 * ndtr(1.1) - 1), slack=1)
    assert "the curves leave the output's range" in result.caveats
    assert result.model_runs == 100


def test_crossing_curves_are_sorted_and_warned_about():
    inputs = {"a": normal([-0.02, 0.02], kind="free_pbox"), "k": normal(0.3, 1)}
    study = {
        "inputs": inputs,
        "model": {"formula": "u = a", "derived": "y = abs(u) * max(k, 0)"},
        "analyses": {"q": {"kind": "propagation", "output": "y", "method": "two_level_pce", "quantiles": [0.1, 0.5]}},
    }
    result = analyses.read_result(analyses.run(study)["analyses"]["q"])
    assert any("cross" in warning for warning in result.warnings)
    assert all(low <= high for low, high in result.quantiles)


def test_phantoms_are_the_same_inputs_within_the_support():
    moving = {"kind": "parametric_pbox", "distribution": "uniform", "min": [0, 1], "max": [1.5, 3]}
    study = analyses.load_study({"inputs": {"a": moving, "b": normal([-5, 5], 1, "parametric_pbox")}})
    wide, rng = Augmented(prepare(study, Context())[0].space(["a", "b"])), np.random.default_rng(1)
    runs, t = wide.design(30, rng)
    a, b, low, high, mean = wide.phantoms(runs, t, 10, rng).T
    share = (a - 0.5) / 1.75  # in the middle member
    assert low + share * (1.5 + 1.5 * high - low) == pytest.approx(runs["a"].repeat(10))
    assert b + 10 * mean - 5 == pytest.approx(runs["b"].repeat(10))
    assert np.abs(b).max() <= 3.5
    assert np.unique(mean).size > 280


def test_a_run_is_left_out_with_all_its_phantoms():
    rng = np.random.default_rng(1)
    x = np.column_stack([rng.standard_normal((12, 3)).repeat(20, axis=0), rng.random(240)])
    noise = rng.standard_normal(12).repeat(20)
    assert of_rows(x, noise, [NORMAL] * 3 + [UNIFORM]).error < 1e-6
    assert of_rows(x, noise, [NORMAL] * 3 + [UNIFORM], 20).error > 0.5


@pytest.mark.parametrize(
    ("method", "inputs", "message"),
    [
        ("two_level_pce", {"a": normal([0, 1], kind="parametric_pbox")}, "a is a parametric.*Use augmented_pce"),
        ("augmented_pce", {"a": {"kind": "evidence", "intervals": [[0, 1]]}}, "a is a free.*Use two_level_pce"),
        (
            "augmented_pce",
            {name: normal([0, 1], kind=kind) for name, kind in zip("ab", KINDS.values(), strict=True)},
            "Use auto",
        ),
        (
            "augmented_pce",
            {"a": normal({"distribution": "normal", "mean": 0, "std": 1}, kind="hierarchical")},
            "random parameters.*Use auto",
        ),
        ("two_level_pce", {"a": interval(0, 1)}, "needs a random input.*Use auto"),
    ],
)
def test_unsuitable_inputs_are_refused_with_a_method_that_suits(method, inputs, message):
    with pytest.raises(StudyError, match=message):
        ask(inputs, "y = a", output="y", method=method)
