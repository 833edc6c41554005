import numpy as np
import pytest

import analyses
from analyses import StudyError
from tests.engine import ask, covers, interval, normal

INPUTS = {"a": normal(), "b": normal(), "c": normal(), "idle": normal(), "k": {"kind": "constant", "value": 2}}
FORMULA = "y = 1e6 + a + k * b * c + c"  # variances 1, 4 and 1


@pytest.mark.parametrize("question", [{}, {"method": "monte_carlo"}, {"method": "pce", "budget": 40}, {"budget": 40}])
def test_indices_and_effects_match_the_closed_form(question):
    result = ask(INPUTS, FORMULA, kind="sobol", output="y", effects_at={"c": [2]}, **question)
    for field, exact in (("first", [1, 0, 1, 0]), ("total", [1, 4, 5, 0])):
        errors = [getattr(result.error, field)[name][0] for name in ("a", "b", "c", "idle")]
        assert covers(np.add(errors, [-1e-9, 1e-9]), np.divide(exact, 6))
        assert np.ptp(errors, axis=1).max() < 0.05
    assert result.second["b"]["c"][0] == pytest.approx(4 / 6, abs=0.03)
    assert result.second["a"]["b"][0] == pytest.approx(0, abs=0.03)
    assert result.effects["c"][0][0] - 1e6 == pytest.approx(2, abs=0.01)
    assert "k" not in result.first


def test_a_budget_counts_every_run_of_a_python_model_once():
    counts = []

    def model(a, b):
        counts.append(a.size)
        return {"u": a + b, "v": a - b}

    study = {
        "inputs": {"a": normal(), "b": normal(0, 2)},
        "model": {"derived": "y = abs(u) * 0 + u + v"},
        "analyses": {"q": {"kind": "sobol", "output": "y", "budget": 15}},
    }
    result = analyses.run(study, model=model)["analyses"]["q"]
    assert sum(counts) == result["model_runs"] == 15
    assert result["total"] == {"a": pytest.approx([1, 1], abs=0.01), "b": pytest.approx([0, 0], abs=1e-6)}


def test_a_small_budget_for_sampling_is_kept_and_owned_up_to():
    result = ask(INPUTS, FORMULA, kind="sobol", output="y", method="monte_carlo", budget=600)
    assert result.model_runs <= 600
    assert not result.converged


def test_undefined_points_widen_the_error_and_most_of_them_end_the_analysis():
    result = ask(INPUTS, "y = a + b + 0 * sqrt(2 - a - b)", kind="sobol", output="y", options={"samples": 4096})
    assert covers(result.error.first["a"], (0.5, 0.5), slack=1)
    assert "the model has no value at some points" in result.caveats
    with pytest.raises(analyses.AnalysisError, match="Most runs"):
        ask(INPUTS, "y = sqrt(a - 5)", kind="sobol", output="y", method="direct", budget=2000)


def test_a_constant_output_has_indices_of_zero():
    assert ask(INPUTS, "y = 0 * a + 3", kind="sobol", output="y").total["a"] == (0, 0)


@pytest.mark.parametrize(
    ("inputs", "dependence", "message"),
    [({"a": interval(0, 1)}, [], "only within bounds"), ({}, [{"inputs": ["a", "b"], "kendall": 0.3}], "independent")],
)
def test_inputs_without_indices_are_refused(inputs, dependence, message):
    with pytest.raises(StudyError, match=message):
        ask(INPUTS | inputs, FORMULA, kind="sobol", output="y", dependence=dependence)


def test_a_surrogate_of_imprecise_inputs_bounds_the_mean_and_has_no_indices():
    inputs = {"a": normal([0, 1], kind="parametric_pbox"), "k": interval(1, 2)}
    result = ask(inputs, "y = k * a", kind="surrogate", output="y", budget=20)
    assert result.mean == pytest.approx((0, 2), abs=1e-3)
    assert (result.first, result.model_runs) == ({}, 20)
