"""Designs from few runs: a budget, trust regions, a table, a stored surrogate and a simulator."""

import numpy as np
import pytest
from scipy.special import ndtr

import analyses
from analyses import Context, StudyError
from analyses.context import tables_in
from tests.analyses.test_external import Team
from tests.engine import ask, covers, interval, normal


def design(low, high, value=None):
    return {"kind": "design", "bounds": [low, high]} | ({} if value is None else {"value": value})


def best(inputs, formula, **question):
    return ask(inputs, formula, kind="optimization", **question)


# The margin is 0 at s = 2 for r = 2.08, so that is the least r with a failure probability of Φ(−2).
BEAM, MARGIN = {"r": design(1, 5), "s": normal()}, "g = r - s - 0.02 * s^2"
SAFE = {"kind": "optimization", "output": "r", "constraints": [{"failure": "g < 0", "max": ndtr(-2)}]}
# The mean is (d − 1)² + 1 + 0.25.
BOWL, COST = {"d": design(-2, 3, -0.4), "x": normal(1, 0.5)}, "y = (d - x)^2 + 1"


def test_a_budget_finds_the_design_early_and_keeps_its_surrogate():
    kept = {}
    result = ask(BEAM, MARGIN, budget=100, context=Context(keep=kept.__setitem__), **SAFE)

    assert result.design["r"] == pytest.approx(2.08, abs=0.02)
    assert (result.method, result.converged, result.feasible) == ("adaptive_surrogate", True, True)
    assert result.history[-1].model_runs == result.model_runs < 60
    assert covers(result.constraints[0].error, [ndtr(-(-25 + np.sqrt(625 + 50 * result.design["r"])))] * 2)
    assert analyses.load_surrogate(kept["q"]).inputs == ["r", "s"]


def test_too_few_runs_show_in_the_error_and_in_a_warning():
    result = best(BOWL, "y = (d - x)^2 + sin(3 * x)", output="y", budget=7)

    mean = (result.design["d"] - 1) ** 2 + 0.25 + np.sin(3) * np.exp(-9 / 8)
    assert (result.model_runs, result.converged) == (7, False)
    assert covers(result.error.objective, [mean] * 2, slack=1)
    assert np.ptp(result.error.objective[1]) > 0.2


@pytest.mark.slow
def test_a_doubtful_limit_of_zero_is_not_passed_in_silence():
    limit = {"output": "g", "statistic": "quantile", "probability": 0.1, "min": 0}
    result = best(BEAM, "g = r - 2 - sin(3 * s) - 0.3 * r * cos(2 * s)", output="r", constraints=[limit], budget=8)

    assert "constraint 1 may be broken" in result.caveats


def test_no_feasible_design_is_said_to_be_none():
    result = ask(BEAM | {"r": design(0, 1)}, MARGIN, budget=30, **SAFE)

    assert (result.feasible, result.design["r"]) == (False, pytest.approx(1))


@pytest.mark.slow
def test_the_worst_case_needs_nothing_random():
    result = best(BOWL | {"x": interval(0, 1)}, COST, output="y", budget=40)

    assert result.design["d"] == pytest.approx(0.5, abs=0.02)
    assert result.objective == pytest.approx((1, 1.25), abs=0.02)


def test_a_question_that_reads_no_output_costs_no_run():
    result = best(BEAM, MARGIN, output="r", goal="maximize", budget=10)

    assert (result.design["r"], result.model_runs) == (5, 0)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", "adaptive_kriging"])
def test_each_level_has_its_own_design_from_shared_runs(method):
    inputs = BOWL | {"x": {"kind": "fuzzy", "shape": [0, 0.2, 1]}}
    result = best(inputs, COST, output="y", budget=150, levels=[0, 0.5, 1], method=method)

    assert [level.design["d"] for level in result.levels] == pytest.approx([0.5, 0.35, 0.2], abs=0.03)
    assert result.model_runs <= 150


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", "adaptive_kriging"])
def test_a_front_keeps_to_the_budget(method):
    inputs = {"d": design(0, 2), "z": normal()}
    result = best(inputs, "y = 1 + d^2 + z * (3 - d)", output="y", weights=[0, 0.5, 1], budget=200, method=method)

    assert [point.design["d"] for point in result.front] == pytest.approx([0, 0.5, 2], abs=0.05)
    assert result.model_runs <= 200


@pytest.mark.slow
@pytest.mark.parametrize(("method", "least"), [("auto", 2.7), ("adaptive_kriging", 2.2)])
def test_runs_without_a_value_are_never_safe(method, least):
    """Trust regions have few runs along the edge of the undefined region, and place it only roughly."""
    result = ask(BEAM, "g = 0.1 + r - s + 0 * sqrt(r - s - 1)", budget=150, method=method, **SAFE)

    assert result.design["r"] > least  # 3 is right, and 1.9 would pass if they were
    assert not result.converged
    assert "some runs gave no number" in result.caveats


def test_trust_regions_walk_to_the_optimum_and_end_in_a_smaller_one():
    result = best(BOWL | {"idle": normal()}, COST, output="y", method="adaptive_kriging", budget=200)

    widths = [np.ptp(step.region["d"]) for step in result.history]
    assert result.design["d"] == pytest.approx(1, abs=0.03)
    assert covers(result.error.objective, [1.25 + (result.design["d"] - 1) ** 2] * 2)
    assert widths == pytest.approx([0.95**k / (1 + (k == len(widths) - 1)) for k in range(len(widths))])
    assert all(step.region["d"][0] <= step.design["d"] <= step.region["d"][1] for step in result.history)
    assert result.converged
    assert result.model_runs <= 200


def test_trust_regions_that_run_out_say_so():
    result = best(BOWL, COST, output="y", method="adaptive_kriging", budget=16)

    assert result.model_runs <= 16
    assert "the search was cut short" in result.caveats
    with pytest.raises(StudyError, match=r"q\.budget: adaptive_kriging needs 8 runs"):
        best(BOWL, COST, output="y", method="adaptive_kriging", budget=5)


@pytest.mark.slow
@pytest.mark.parametrize(
    "options", [{}, {"basis": "quadratic", "sampling": "latin_hypercube", "kriging_error": False}], ids=["own", "plain"]
)
def test_trust_regions_keep_a_limit_and_rank_the_inputs(options):
    inputs, options = BEAM | {"idle": normal()}, options | {"support_points": [10, 20]}
    result = ask(inputs, MARGIN, method="adaptive_kriging", options=options, **SAFE)

    assert result.design["r"] == pytest.approx(2.08, abs=0.02)
    assert result.importance["s"] > 10 * result.importance["idle"]


@pytest.mark.parametrize(
    "question", [{"options": {"batch": 4}}, pytest.param({"method": "adaptive_kriging"}, marks=pytest.mark.slow)]
)
def test_a_simulator_is_asked_in_batches_and_its_runs_serve_again(question):
    team = Team()
    first = team.answer(BEAM, budget=90, **SAFE, **question)

    assert first.design["r"] == pytest.approx(2.08, abs=0.02)
    assert first.model_runs == len(team.runs) <= 90
    assert len(team.batches) < 10
    assert "options" not in question or set(team.batches[1:]) == {4}

    second = team.answer(BEAM, budget=90, closed=True, **SAFE, **question)
    assert (second.model_runs, second.design["r"]) == (0, pytest.approx(2.08, abs=0.02))
    assert second.reused_runs


def from_runs(folder, model, inputs=BOWL, reach=(-2, 3), **question):
    rng = np.random.default_rng(0)
    d, x = rng.uniform(*reach, 40), rng.uniform(-1.5, 3.5, 40)
    rows = np.column_stack([d, x, (d - x) ** 2 + 1])
    np.savetxt(folder / "runs.csv", rows, delimiter=",", header="d,x,y", comments="")
    stored = analyses.fit_surrogate(inputs, rows[:, :2], rows[:, 2]).to_bytes()
    study = {"inputs": inputs, "model": model, "analyses": {"q": {"kind": "optimization", "output": "y", **question}}}
    context = Context(tables=tables_in(folder), surrogates=lambda *_: stored)
    return analyses.read_result(analyses.run(study, seed=1, context=context)["analyses"]["q"])


TABLE, STORED = {"table": "runs.csv", "outputs": ["y"]}, {"surrogate": "y"}


@pytest.mark.parametrize(
    ("model", "method"), [(TABLE, "auto"), (STORED, "auto"), pytest.param(TABLE, "spsa", marks=pytest.mark.slow)]
)
def test_finished_runs_give_the_design(tmp_path, model, method):
    result = from_runs(tmp_path, model, method=method)

    assert result.design["d"] == pytest.approx(1, abs=0.05)
    assert result.objective == pytest.approx((1.25, 1.25), abs=0.01)
    assert (result.converged, result.caveats, list(result.surrogates)) == (True, [], ["y"])


@pytest.mark.parametrize(
    ("reach", "caveat", "converged"),
    [((-2, 0), "the design lies beyond the runs", False), ((0, 3), "a part of the box lies beyond the runs", True)],
)
def test_a_box_beyond_the_runs_is_warned_of(tmp_path, reach, caveat, converged):
    result = from_runs(tmp_path, TABLE, reach=reach)

    assert (caveat in result.caveats, result.converged) == (True, converged)


def test_a_table_gives_no_runs_to_trust_regions(tmp_path):
    with pytest.raises(StudyError, match=r"q\.method: adaptive_kriging asks for new runs"):
        from_runs(tmp_path, TABLE, method="adaptive_kriging")


@pytest.mark.parametrize("cost", ["r", "r^2"])
@pytest.mark.parametrize("seed", [1, 2])
def test_a_cost_that_reads_only_the_design_has_no_heavy_tail(cost, seed):
    result = ask(BEAM, f"{MARGIN}\nc = {cost}", budget=40, seed=seed, **SAFE | {"output": "c"})

    assert (result.converged, result.warnings) == (True, [])


def ripples(r, s):
    """No surrogate follows the last term. The mean is (r − 2)² + 1 + 0.5."""
    return (r - 2) ** 2 + s**2 + np.sin(300 * s + 200 * r) ** 2


@pytest.mark.slow
def test_fresh_runs_measure_the_objective_where_the_surrogate_stays_in_doubt():
    team = Team(ripples)
    result = team.answer(BEAM, kind="optimization", output="g", budget=240)

    assert result.model_runs == len(team.runs) <= 240
    assert result.checking_runs == team.batches[-1] > 50
    assert covers(result.error.objective, [(result.design["r"] - 2) ** 2 + 1.5] * 2, slack=1.5)
    assert 0.05 < np.ptp(result.error.objective[1]) < 0.3  # ±2 × 0.35 / √60 is 0.18 wide
    assert not result.converged
