"""Imprecise inputs with a budget. The truths are closed forms."""

import json

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr

import analyses
from analyses import Context, StudyError
from tests.engine import ask, covers, interval, normal

FREE, PARAMETRIC = (normal([4, 5], 1, kind) for kind in ("free_pbox", "parametric_pbox"))
MARGIN = "g = exp(r / 4) - exp(s / 4)"
PF = ndtr(-np.array([5, 4]) / 2**0.5)


@pytest.mark.parametrize(
    ("method", "resistance"),
    [("adaptive_surrogate", FREE), ("two_level_kriging", FREE), ("ego_ak_mcs", PARAMETRIC)],
)
def test_each_method_bounds_a_difference(method, resistance):
    result = ask({"r": resistance, "s": normal()}, MARGIN, failure="g < 0", method=method, budget=24)
    assert result.pf == pytest.approx(PF, rel=0.1)
    assert covers(result.error.pf, PF)
    assert (result.method, result.model_runs <= 24) == (method, True)
    assert {round(right - left, 6) for (left, right), _ in result.learning.plane.boxes} == (
        {1} if resistance is FREE else set()
    )


@pytest.mark.slow
def test_three_levels_of_kriging_find_the_worst_mean_inside_its_interval():
    inputs = {"r": FREE, "s": normal([-0.6, 1], 1, "parametric_pbox")}
    options = {"search": "simultaneous"}
    result = ask(inputs, "g = r - abs(s)", failure="g < 0", method="multi_level_kriging", budget=80, options=options)
    truth = [2 * ndtr(-5 / 2**0.5), ndtr(-3 / 2**0.5) + ndtr(-5 / 2**0.5)]
    assert result.pf == pytest.approx(truth, rel=0.15)
    assert result.attained_at["pf"][0]["s"]["mean"] == pytest.approx(0, abs=0.25)


@pytest.mark.parametrize(
    ("method", "resistance", "instead"),
    [
        ("two_level_kriging", PARAMETRIC, "ego_ak_mcs"),
        ("ego_ak_mcs", FREE, "two_level_kriging"),
        ("multi_level_kriging", normal(), "auto"),
        ("subset", FREE, "auto"),
    ],
)
def test_a_method_that_does_not_suit_names_one_that_does(method, resistance, instead):
    with pytest.raises(StudyError, match=f"[Uu]se {instead}"):
        ask({"r": resistance, "s": normal()}, MARGIN, failure="g < 0", method=method, budget=24)


def test_one_store_of_runs_serves_all_levels_in_batches_down_to_a_rare_event():
    points, kept = [], {}

    def model(k, x):
        points.append(np.column_stack([k, x]))
        return k + np.sinh(x / 3)

    inputs = {"k": {"kind": "fuzzy", "shape": [2.5, 3, 3.5]}, "x": normal()}
    question = {"kind": "reliability", "failure": "g < 0", "budget": 30, "levels": [1, 0], "options": {"batch": 4}}
    output = analyses.run(
        {"inputs": inputs, "analyses": {"q": question}}, model=model, context=Context(keep=kept.setdefault)
    )
    result, runs = analyses.read_result(output["analyses"]["q"]), np.vstack(points)

    for level, ends in zip(result.levels, ([3, 3], [3.5, 2.5]), strict=True):
        assert covers(level.error.pf, ndtr(-3 * np.arcsinh(ends)))
    assert len(np.unique(runs, axis=0)) == len(runs) == result.model_runs <= 30
    assert len(points[1]) == 4
    assert analyses.load_surrogate(kept["q"]).predict([[3, -5]]) == pytest.approx(3 + np.sinh(-5 / 3), abs=0.01)


def test_the_loop_resumes_with_the_same_numbers():
    inputs, question, states = {"r": FREE, "s": normal(), "k": interval(0, 1)}, {"failure": "g < 0", "budget": 10}, []
    saving = Context(checkpoint=lambda _, state: states.append(json.dumps(state)))
    whole = ask(inputs, "g = r - s + k", context=saving, **question)
    assert ask(inputs, "g = r - s + k", context=Context(resume=lambda _: json.loads(states[1])), **question) == whole


@pytest.mark.slow
def test_a_quantile_is_bounded():
    result = ask(
        {"r": FREE, "s": normal()}, "y = exp((r + s) / 5)", kind="quantile", output="y", probability=0.999, budget=20
    )
    assert covers(result.error.quantile, np.exp((np.array([4, 5]) + 2**0.5 * stats.norm.ppf(0.999)) / 5))


def test_a_distribution_is_bounded_and_an_exact_surrogate_saves_the_rest_of_the_budget():
    result = ask({"r": FREE, "s": normal(2)}, "y = r + s^2", output="y", budget=200)
    assert result.mean == pytest.approx([9, 10], rel=0.002)
    assert (result.method, result.converged, result.model_runs < 60) == ("adaptive_surrogate", True, True)


@pytest.mark.parametrize("question", [{"output": "g"}, {"failure": "g < 0", "target_beta": 0.5}])
def test_a_budget_of_three_decides_nothing(question):
    result = ask({"r": FREE, "s": normal()}, "g = r + sin(3 * s)", budget=3, **question)
    assert (result.model_runs, result.converged) == (3, False)
    assert getattr(result, "verdict", "undecided") == "undecided"


@pytest.mark.slow
def test_a_region_without_values_counts_as_failure_for_the_upper_bound():
    inputs = {"r": FREE, "s": normal()}
    result = ask(inputs, "g = r - s + 0 * sqrt(2 - s)", failure="g < 0", budget=30, target_pf=0.01)
    assert result.pf[1] > 0.01
    assert result.verdict == "undecided"


@pytest.mark.parametrize("seed", [1, pytest.param(2, marks=pytest.mark.slow), pytest.param(3, marks=pytest.mark.slow)])
def test_a_resonance_narrower_than_the_grid_over_the_unknowns_is_learnt(seed):
    inputs = {"w": interval(0.6, 1.3), "z": {"kind": "random", "distribution": "lognormal", "mean": 0.08, "cov": 0.2}}
    inputs["F"] = inputs["z"] | {"mean": 1, "cov": 0.15}
    formula = "a = F / sqrt((1 - w^2)^2 + (2 * z * w)^2)"
    result = ask(inputs, formula, failure="a > 12", budget=60, seed=seed)
    assert covers(result.error.pf[1:], ask(inputs, formula, failure="a > 12").pf[1:], slack=1.2)
