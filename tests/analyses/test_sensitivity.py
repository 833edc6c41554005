import numpy as np
import pytest

import analyses
from analyses import StudyError
from analyses.context import Context, tables_in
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


@pytest.mark.parametrize("question", [{}, {"budget": 30}, {"method": "augmented_pce"}])
@pytest.mark.parametrize(
    ("a", "dependence", "message"),
    [
        (normal([0, 1], kind="free_pbox"), [], "a is a free p-box.*pinching"),
        ({"kind": "evidence", "intervals": [[0, 1], [2, 3]]}, [], "a is a free p-box or evidence.*pinching"),
        (normal(), [{"inputs": ["a", "b"], "kendall": 0.3}], "a and b depend.*pinching"),
        (normal(), [{"inputs": ["a", "b"], "copula": "unknown"}], "a and b depend.*pinching"),
    ],
)
def test_inputs_without_indices_are_refused_before_any_run(a, dependence, message, question):
    study = {
        "inputs": {"a": a, "b": normal()},
        "dependence": dependence,
        "analyses": {"q": {"kind": "sobol", "output": "y", **question}},
    }
    with pytest.raises(StudyError, match=message):
        analyses.run(study, model=lambda a, b: pytest.fail("a run was spent"))


# The variance of a b is made of (mean a · std b)², (mean b · std a)² and (std a · std b)².
PRODUCT = {"a": normal([-1, 2.3], 0.5, "parametric_pbox"), "b": normal(1, [1, 2], "parametric_pbox"), "idle": normal()}
WAYS = [{}, {"budget": 30}, {"method": "augmented_pce", "budget": 40}]


@pytest.mark.parametrize("question", [*WAYS, {"method": "monte_carlo"}])
def test_each_index_has_its_own_bounds_also_inside_an_interval(question):
    result = ask(PRODUCT, "y = a * b", kind="sobol", output="y", **question)
    exact = {
        ("first", "a"): (0.25 / (0.25 + 4 * 5.54), 0.5),
        ("total", "a"): (1.25 / (0.25 + 4 * 5.54), 1),
        ("first", "b"): (0, 4 * 5.29 / (0.25 + 4 * 5.54)),
        ("total", "b"): (0.5, 1 - 0.25 / (0.25 + 4 * 5.54)),
    }
    for (field, name), truth in exact.items():
        assert getattr(result, field)[name] == pytest.approx(truth, abs=0.015)
        assert covers(np.add(getattr(result.error, field)[name], [-3e-4, 3e-4]), truth)
    assert result.total["idle"] == pytest.approx((0, 0), abs=1e-6)
    assert result.method == question.get("method", "adaptive_surrogate" if question else "direct")
    assert result.converged
    assert len(result.unknowns) == 2


@pytest.mark.parametrize("question", WAYS)
def test_fuzzy_inputs_give_nested_bounds_from_the_same_runs(question):
    inputs = {"a": normal(), "b": normal(), "k": {"kind": "fuzzy", "shape": [-1, 1, 3]}}
    result = ask(inputs, "y = k * a + b", kind="sobol", output="y", levels=[0, 0.5, 1], **question)
    exact = [(0, 0.9), (0, 0.8), (0.5, 0.5)]  # k² / (k² + 1)
    assert np.array([level.first["a"] for level in result.levels]) == pytest.approx(np.array(exact), abs=0.005)
    assert "k" not in result.first
    assert result.model_runs <= question.get("budget", np.inf)


def test_unknowns_without_any_variance_are_left_out_and_effects_have_bounds():
    inputs = {"a": normal(), "b": normal(1, 2), "k": interval(0, 2)}
    result = ask(inputs, "y = 1e-200 * k * (a + b)", kind="sobol", output="y", effects_at={"a": [3]})
    assert result.total["a"] == pytest.approx((0.2, 0.2), abs=0.002)
    assert np.multiply(result.effects["a"][0], 1e200) == pytest.approx([0, 8], abs=0.01)


def test_a_table_of_runs_gives_bounds_without_new_runs(tmp_path):
    a, b = np.random.default_rng(1).uniform(-9, 9, (2, 40))
    np.savetxt(tmp_path / "runs.csv", np.column_stack([a, b, a + b]), delimiter=",", header="a,b,y", comments="")
    study = {
        "inputs": {"a": normal(0, [1, 2], "parametric_pbox"), "b": normal()},
        "model": {"table": "runs.csv", "outputs": ["y"]},
        "analyses": {"q": {"kind": "sobol", "output": "y"}},
    }
    result = analyses.run(study, context=Context(tables=tables_in(tmp_path)))["analyses"]["q"]
    assert result["total"]["a"] == pytest.approx([0.5, 0.8], abs=0.005)
    assert (result["model_runs"], result["converged"]) == (40, True)


def test_the_error_of_a_bound_holds_that_of_a_rough_surrogate():
    inputs = {"a": normal(0, [0.3, 1.5], "parametric_pbox"), "b": normal(0, 0.3)}
    result = ask(inputs, "y = abs(a) + b", kind="sobol", output="y", budget=14)
    own = (1 - 2 / np.pi) * np.array([0.3, 1.5]) ** 2
    assert covers(result.error.first["a"], own / (own + 0.09), slack=1)


@pytest.mark.parametrize("question", [{"method": "pce"}, {"method": "direct", "budget": 10_000}])
def test_methods_for_precise_inputs_name_one_for_imprecise_ones(question):
    with pytest.raises(StudyError, match=r"a is known only within bounds.*augmented_pce"):
        ask(PRODUCT, "y = a * b", kind="sobol", output="y", **question)


def test_a_surrogate_of_imprecise_inputs_bounds_the_mean_and_has_no_indices():
    inputs = {"a": normal([0, 1], kind="parametric_pbox"), "k": interval(1, 2)}
    result = ask(inputs, "y = k * a", kind="surrogate", output="y", budget=20)
    assert result.mean == pytest.approx((0, 2), abs=1e-3)
    assert (result.first, result.model_runs) == ({}, 20)
