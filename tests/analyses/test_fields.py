"""Analyses of models that read fields. Sums of normal fields and of white noise have closed forms."""

import numpy as np
import pytest
from scipy import stats

import analyses
from analyses.reliability.subset import walk
from tests.engine import ask, covers, field, normal

POINTS = np.linspace(0, 10, 11)
STD = np.exp(-np.abs(POINTS[:, None] - POINTS) / 2).mean() ** 0.5  # of the mean of the default field
NOISE = field(correlation="white", length_x=None, grid={"x": [1, 300, 300]})
FEW = {"samples": 4096}


@pytest.mark.parametrize("question", [{"output": "y"}, {"failure": "y > 1"}])
def test_an_analysis_needs_a_number(question):
    with pytest.raises(analyses.StudyError, match="field_min, field_max, field_mean, field_integral or field_at"):
        ask({"f": field()}, "y = 2 * f", **question)


@pytest.mark.parametrize(
    ("keys", "words"),
    [({"method": "slicing"}, "does not suit a field"), ({"outer": True}, "outer"), ({"budget": 3}, "at least 48")],
)
def test_what_cannot_follow_a_field_is_refused(keys, words):
    with pytest.raises(analyses.StudyError, match=words):
        ask({"f": field()}, "y = field_mean(f)", output="y", **keys)


def test_a_field_beside_a_free_p_box():
    inputs = {"f": field(), "x": normal([-0.5, 0.5], 1e-9, "free_pbox")}
    result = ask(inputs, "y = field_mean(f) + x^2", output="y", options=FEW)
    assert result.mean == pytest.approx((0, 0.25), abs=0.005)


@pytest.mark.parametrize(("std", "shares"), [(STD, (0.5, 0.5)), ([STD, 2 * STD], (0.2, 0.5))])
def test_a_field_is_one_group_for_sobol(std, shares):
    inputs = {"f": field(), "x": normal(0, std, "parametric_pbox")}
    result = ask(inputs, "y = field_mean(f) + x", kind="sobol", output="y", options={"samples": 8192})
    assert result.first["f"] == pytest.approx(shares, abs=0.03)
    assert result.total["f"] == pytest.approx(shares, abs=0.03)


def test_a_field_is_pinched_as_a_whole():
    inputs = {"f": field(mean=[-1.5, 1.5]), "x": normal([-0.5, 0.5], 1, "parametric_pbox")}
    result = ask(inputs, "y = field_mean(f) + x", kind="pinching", output="y", options=FEW)
    assert result.voi == pytest.approx({"f": 0.75, "x": 0.25}, abs=0.01)


def test_designs_are_compared_on_the_same_fields():
    inputs = {"f": field(), "d": {"kind": "design", "bounds": [0, 2]}}
    question = {"kind": "dominance", "output": "y", "candidates": [{"d": 0}, {"d": 1}], "method": "monte_carlo"}
    result = ask(inputs, "y = (d - field_mean(f))^2", **question, options=FEW)
    assert result.dominance[0][0] == pytest.approx(stats.norm.cdf(0.5 / STD), abs=0.02)


def test_a_short_series_never_meets_a_target():
    result = ask({"f": field(terms=2)}, "", failure="field_max(f) > 1.5", target_pf=0.9, options={"cov": 0.1})
    assert (result.verdict, result.caveats) == ("undecided", ["f lacks part of its variance"])
    assert result.random_fields["f"].variance_share < 0.6


def test_the_output_is_sketched_without_the_observations():
    inputs = {"f": field(observations=[{"x": 5, "value": 1}])}
    result = ask(inputs, "y = field_at(f, 5)", output="y", budget=400, options={"unobserved": 256})
    assert (result.model_runs, result.std) == (400, pytest.approx((0, 0), abs=1e-6))
    assert np.interp(0.841, result.unobserved.upper.p, result.unobserved.upper.x) == pytest.approx(1, abs=0.1)


def test_a_function_gets_a_row_for_each_run():
    study = {"inputs": {"f": field()}, "analyses": {"q": {"kind": "propagation", "output": "y", "budget": 512}}}
    result = analyses.run(study, model=lambda f: f.mean(axis=1))["analyses"]["q"]
    assert result["model_runs"] == 512
    assert covers(result["error"]["std"], [STD, STD])


def test_a_run_without_a_value_names_its_cause():
    result = ask({"f": field(mean=2.8)}, "y = field_mean(sqrt(f))", output="y", options=FEW)
    assert result.failed_runs
    assert "sqrt in formula, line 1, column 16, has no finite value at f from -" in result.warnings[-1]


@pytest.mark.parametrize(
    ("table", "failure", "method", "pf"),
    [
        (field(), f"field_mean(f) > {STD}", "monte_carlo", stats.norm.sf(1)),
        (field(), f"field_mean(f) > {4.5 * STD}", "importance", stats.norm.sf(4.5)),
        (field(), f"abs(field_mean(f)) > {3 * STD}", "subset", 2 * stats.norm.sf(3)),
        (NOISE, "field_max(f) > 4.5", "subset", 1 - stats.norm.cdf(4.5) ** 300),
    ],
)
def test_a_budget_chooses_how_to_sample(table, failure, method, pf):
    result = budgeted(table, failure, 4000)
    assert (result.method, result.model_runs <= 4000) == (method, True)
    assert covers(result.error.pf, [pf, pf], slack=1.3)
    assert result.pf[1] == pytest.approx(pf, rel=0.5)


@pytest.mark.parametrize("second", ["3 * (3.5 - x)", "where(x > 3.5, -1, 9)"])
def test_a_second_way_to_fail_that_the_first_runs_hide_meets_no_target(second):
    formula = f"y = min(4.5 - field_mean(f) / {STD}, {second})"  # 3.4e-6 and 2.3e-4
    result = ask({"f": field(), "x": normal()}, formula, failure="y < 0", budget=1500, target_pf=1e-4)
    assert result.method == "subset"
    assert result.verdict != "met"


def test_wide_draws_without_a_value_do_not_spoil_the_estimate():
    inputs, formula = {"f": field(), "x": normal(4.5)}, f"y = 5 - field_mean(f) / {STD} + 0 * sqrt(x)"
    result = ask(inputs, formula, failure="y < 0", budget=1500)
    assert "wide draws" in result.warnings[0]
    assert result.pf == pytest.approx([stats.norm.sf(5)] * 2, rel=0.3)


def test_the_error_within_a_budget_shows_what_two_late_scores_do_together():
    results = [
        ask({"f": NOISE}, "y = field_at(f, 120) * field_at(f, 121)", output="y", budget=512, seed=seed)
        for seed in range(20)
    ]
    assert sum(covers(result.error.mean, [0, 0], slack=1) for result in results) >= 18


def budgeted(table, failure, budget):
    return ask({"f": table}, f"y = {failure.replace('>', '-')}", failure="y > 0", budget=budget, target_pf=0.5)


@pytest.mark.parametrize("budget", [3, 200])
def test_too_few_runs_give_an_upper_limit(budget):
    result = budgeted(NOISE, "field_max(f) > 7", budget)
    assert (result.pf, result.verdict, result.converged) == ((0, 0), "undecided", False)
    assert result.error.pf[1][1] > 300 * stats.norm.sf(7)


def test_importance_sampling_finds_its_direction_among_many_scores():
    failure = f"field_mean(f) > {4 / 80**0.5}"
    result = ask({"f": NOISE | {"grid": {"x": [1, 80, 80]}}}, "", failure=failure)
    assert covers(result.error.pf, [stats.norm.sf(4)] * 2)
    assert result.model_runs < 500_000


def test_few_chains_keep_the_normal_law_of_many_scores():
    rng = np.random.default_rng(1)
    u = rng.standard_normal((2000, 4))
    for _ in range(10):  # every move is accepted, and each level starts from the last one's chains
        u = walk(lambda u, _: np.zeros(u.shape[1]), u, np.zeros(4), 1.0, 1, 0.6, rng)[0]
    assert np.mean(u**2) == pytest.approx(1, abs=0.05)
