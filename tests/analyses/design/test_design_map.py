"""Design maps against closed forms. With g = d − x and x standard normal, pf(d) = Φ(−d)."""

import numpy as np
import pytest
from scipy.special import chdtrc, ndtr, ndtri

import analyses
from analyses import AnalysisError, StudyError
from analyses.design.maps.sampler import Sampler, common_threshold
from tests.analyses.test_external import Team
from tests.engine import ask, covers, interval, normal


def design(low, high):
    return {"kind": "design", "bounds": [low, high]}


LINE = {"d": design(1, 4.5), "x": normal()}
PLANE = {"d": design(1, 3), "e": design(0, 1), "x": normal()}
AT = [{"d": 1}, {"d": 3}, {"d": 4.5}]
BETAS = np.array([1, 3, 4.5])
QUESTION = {"kind": "design_map", "failure": "g <= 0"}


def mapped(inputs=LINE, formula="g = d - x", **question):
    return ask(inputs, formula, **QUESTION | question)


def test_every_field_matches_the_closed_form():
    inputs = PLANE | {"idle": design(0, 1)}
    result = mapped(inputs, "g = d + e - x", at=[{"d": 2, "e": 1, "idle": 0}], target=ndtr(-3), cost="d + 3 * e")
    d, e = np.meshgrid(*result.map.axes.values(), indexing="ij")

    assert (result.method, result.converged, list(result.map.axes)) == ("direct", True, ["d", "e"])
    assert result.pf == [pytest.approx((ndtr(-3),) * 2, rel=0.03)]
    assert np.array(result.map.pf)[..., 1] == pytest.approx(ndtr(-d - e), rel=0.06)
    assert result.mean_pf[0] == pytest.approx(np.trapezoid(np.trapezoid(ndtr(-d - e))) / 40**2, rel=0.02)
    assert result.feasible_share == pytest.approx((0.25, 0.25), abs=0.01)
    assert result.importance == pytest.approx({"d": 0.8, "e": 0.2, "idle": 0}, abs=0.01)
    assert (result.safest.design["d"], result.safest.design["e"]) == (3, 1)
    assert 3 <= result.cheapest.cost <= 3.1
    assert [plane.held["idle"] for plane in result.slices["idle"]] == [0, 0.25, 0.5, 0.75, 1]


def test_the_map_reaches_from_nearly_sure_to_negligible():
    result = mapped({"d": design(-4, 10), "x": normal()}, at=[{"d": -3}, {"d": 6}, {"d": 10}])

    assert 1 - result.pf[0][1] == pytest.approx(ndtr(-3), rel=0.05)
    assert result.pf[1][1] == pytest.approx(ndtr(-6), rel=0.05)
    assert result.pf[2] == (0, 0)
    assert result.error.pf[2][1][1] > 0


def test_the_worst_unknown_moves_with_the_design():
    result = mapped(LINE | {"w": interval(0, 1)}, "g = d - x - exp(-30 * (w - 0.15 * d)^2)", at=AT[1:])

    assert np.array(result.pf) == pytest.approx(ndtr(np.column_stack([-BETAS, 1 - BETAS]))[1:], rel=0.06)
    assert [unknown.owner for unknown in result.unknowns] == ["w"]


def test_a_free_pbox_gives_a_band_and_the_cheapest_design_heeds_its_upper_edge():
    result = mapped(LINE | {"x": normal([-0.3, 0.3], 1, "free_pbox")}, at=AT[1:2], target=1e-3, cost="d")

    assert result.pf[0] == pytest.approx((ndtr(-3.3), ndtr(-2.7)), rel=0.04)
    assert 0 <= result.cheapest.design["d"] - (0.3 - ndtri(1e-3)) < 0.03
    assert result.feasible_share == pytest.approx((4.5 + ndtri(1e-3) + np.array([-0.3, 0.3])) / 3.5, abs=0.01)


def test_points_without_a_value_count_both_ways_and_leave_no_cheapest_design():
    result = mapped(LINE | {"y": normal()}, "g = d - x + 0 * sqrt(3 - y)", at=AT[2:], target=1e-3, cost="d")

    assert result.pf[0] == pytest.approx((ndtr(-4.5), ndtr(-3)), rel=0.05)
    assert result.cheapest is None
    assert any("no cheapest" in warning for warning in result.warnings)


@pytest.mark.parametrize("method", ["probit", "kernel_probit", "histogram", "maximum_entropy", "subset"])
def test_each_sampling_method_keeps_its_budget_and_covers_the_truth(method):
    result = mapped(PLANE, "g = 1 + d + e - x", method=method, budget=3000, at=[{"d": 1.2, "e": 0.2}])

    assert (result.method, result.model_runs) == (method, 3000)
    assert ndtr(-2.4) / 3 < result.pf[0][1] < 3 * ndtr(-2.4)
    assert covers(np.log(result.error.pf[0]), np.log([ndtr(-2.4)] * 2), slack=1.3)
    assert bool(result.stages[0].weights) == (method == "probit")


def test_probit_finds_the_slopes_and_owns_up_to_extrapolating():
    result = mapped(LINE | {"d": design(2, 6)}, method="probit", budget=4000, at=[{"d": 2.1}, {"d": 6}])
    widths = [np.log(high / max(low, 1e-300)) for _, (low, high) in result.error.pf]

    assert result.stages[0].weights["d"].mean == pytest.approx(-4, abs=0.8)
    assert result.stages[-1].threshold == 0
    assert widths[1] > 5 * widths[0]
    assert any("extrapolated at d = 6" in warning and "2.1" not in warning for warning in result.warnings)
    assert not result.converged


def test_only_kernels_follow_a_valley():
    question = {"at": [{"d": 2, "e": 0.5}, {"d": 1.05, "e": 0.5}], "budget": 3000}
    formula = "g = 3.5 - 2 * (d - 2)^2 - x"
    linear = mapped(PLANE, formula, method="probit", **question)
    curved = mapped(PLANE, formula, method="kernel_probit", options={"anisotropic": True}, **question)

    assert "the method cannot follow this map" in linear.caveats
    assert curved.pf[0][1] < curved.pf[1][1] / 20
    assert curved.importance["d"] > 0.85


def test_the_chains_do_not_stall_among_a_thousand_inputs():
    sampler = Sampler(lambda _, u: 1200 - (u**2).sum(axis=0), 1, 1000, 6000, np.random.default_rng(1))
    last = sampler.follow(sampler.first(1200), lambda *given: common_threshold(0.1, *given), None)[-1]

    assert np.log(last.population.probability * last.inside.mean() / chdtrc(1000, 1200)) == pytest.approx(0, abs=1)
    assert sampler.left == 0


def test_auto_samples_many_inputs_down_to_the_safe_end():
    inputs = {"d": design(1, 4.5)} | {f"x{i}": normal() for i in range(25)}
    result = mapped(inputs, f"g = exp(d) - exp(({' + '.join(list(inputs)[1:])}) / 5)", at=AT, budget=12_000)

    assert result.method == "subset"
    assert np.log(np.array(result.pf)[:, 1] / ndtr(-BETAS)) == pytest.approx(0, abs=0.8)


def test_an_event_that_is_never_seen_is_not_called_impossible():
    result = mapped(formula="g = 100 + d - x", method="probit", budget=500, at=AT[:1])

    assert "the event was never seen" in result.caveats
    assert result.error.pf[0][1][0] == 0 < result.error.pf[0][1][1]


def test_a_cheapest_design_within_the_error_of_the_target_is_flagged():
    safest = mapped(method="probit", budget=600).safest
    result = mapped(method="probit", budget=600, target=1.5 * safest.pf[1], cost="d")

    assert result.cheapest.pf[1] <= result.target < result.cheapest.error[1][1]
    assert "the cheapest design may miss the target" in result.caveats


def test_alpha_levels_nest_and_share_the_budget():
    inputs = LINE | {"w": {"kind": "fuzzy", "shape": [-0.5, 0, 0.5]}}
    result = mapped(inputs, "g = d - x - w", method="subset", budget=8000, levels=[0, 1], at=AT[1:2])
    (wide,), (peak,) = (level.pf for level in result.levels)

    assert result.model_runs == 8000
    assert wide[0] < peak[0] == peak[1] < wide[1]
    assert np.log([*wide, peak[0]] / ndtr([-3.5, -2.5, -3])) == pytest.approx(0, abs=1)


def test_a_surrogate_maps_the_box_from_few_runs():
    result = mapped(formula="g = d - sinh(x / 2) * 2", at=AT, budget=30)

    assert (result.method, result.converged, len(result.runs["d"])) == ("surrogate", True, result.model_runs)
    assert result.model_runs <= 30
    assert np.array(result.pf)[:, 1] == pytest.approx(ndtr(-2 * np.arcsinh(BETAS / 2)), rel=0.05)


def test_a_table_answers_and_names_the_design_that_its_runs_do_not_reach(tmp_path):
    d, x = np.random.default_rng(0).uniform([1, -3.5], [4.5, 3.5], (60, 2)).T
    np.savetxt(tmp_path / "runs.csv", np.column_stack([d, x, d - x]), delimiter=",", header="d,x,g", comments="")
    study = {"inputs": LINE, "model": {"table": "runs.csv", "outputs": ["g"]}, "analyses": {"q": QUESTION | {"at": AT}}}
    result = analyses.run(study, context=analyses.Context(tables=analyses.context.tables_in(tmp_path)))["analyses"]["q"]

    assert np.array(result["pf"])[:, 1] == pytest.approx(ndtr(-BETAS), rel=0.05)
    assert any("d = 4.5" in warning and "d = 1;" not in warning for warning in result["warnings"])
    assert result["error"]["pf"][2][1][1] > 5 * result["pf"][2][1]


@pytest.mark.slow
@pytest.mark.parametrize(("method", "budget", "batches"), [("auto", 30, 10), ("probit", 2000, 40)])
def test_a_simulator_is_asked_in_few_batches(method, budget, batches):
    team = Team(lambda d, x: d - x)
    result = team.answer(LINE, **QUESTION, method=method, budget=budget, at=AT[:1])

    assert result.model_runs == len(team.runs) <= budget
    assert len(team.batches) <= batches
    assert covers(result.error.pf[0], [ndtr(-1)] * 2, slack=1.3)


@pytest.mark.slow
def test_a_second_map_starts_from_the_runs_of_the_first():
    team = Team(lambda d, x: d - x)
    first, second = (team.answer(LINE, **QUESTION | {"failure": failure}, budget=30) for failure in ("g < 0", "g < 1"))

    assert second.reused_runs == first.model_runs > second.model_runs


@pytest.mark.slow
def test_auto_turns_to_the_sampler_when_the_surrogate_fails(monkeypatch):
    monkeypatch.setattr("analyses.design.maps.learnt.MOST_RUNS", 20)
    result = mapped(formula="g = floor(d - x) + 0.5", budget=3000, at=AT[:1])

    assert (result.method in ("probit", "kernel_probit"), result.surrogates, result.model_runs) == (True, {}, 3000)
    assert result.pf[0][1] == pytest.approx(ndtr(-1), rel=0.5)


@pytest.mark.parametrize(
    ("inputs", "question", "key", "words"),
    [
        (LINE, {"at": [{"d": 5}]}, "at.0.d", "outside the bounds"),
        (LINE, {"at": [{"d": 2, "x": 0}]}, "at.0.x", "not a design input"),
        (PLANE, {"at": [{"d": 2}]}, "at.0", "value for e"),
        (LINE, {"cost": "d"}, "cost", "Add target"),
        (LINE, {"cost": "d * x", "target": 0.1}, "cost", "x is neither"),
        (LINE, {"cost": "sqrt(-d)", "target": 0.1}, "cost", "no finite number"),
        (LINE, {"method": "direct", "budget": 500}, "budget", "no budget pays"),
        (LINE, {"method": "probit", "budget": 50}, "budget", "at least 100"),
        (LINE | {"x": normal([0, 1], 1, "free_pbox")}, {"method": "probit", "budget": 500}, "method", "intervals"),
        (LINE | {"x": interval(0, 1)}, {}, "failure", "Nothing random"),
    ],
)
def test_a_fault_names_its_key(inputs, question, key, words):
    with pytest.raises(StudyError, match=words) as raised:
        mapped(inputs, **question)

    assert raised.value.faults[0].key == f"analyses.q.{key}"


@pytest.mark.parametrize("method", ["auto", "probit"])
def test_a_model_that_mostly_has_no_value_fails(method):
    with pytest.raises(AnalysisError, match="no finite number"):
        mapped(formula="g = sqrt(x - d)", method=method)


@pytest.mark.parametrize("seed", [1, 3, 4])
def test_a_narrow_peak_is_traced_and_not_taken_for_noise(seed):
    result = mapped({"d": design(0, 10), "x": normal()}, "g = 4 - 3 * exp(-((d - 3.13) / 0.1)^2) - x", seed=seed)

    d = np.linspace(0, 10, 10_001)
    assert result.mean_pf[1] == pytest.approx(ndtr(3 * np.exp(-(((d - 3.13) / 0.1) ** 2)) - 4).mean(), rel=0.06)


@pytest.mark.parametrize(("budget", "seed"), [(30, 1), (20, 2)])
def test_an_exact_surrogate_has_a_run_made_beyond_the_limit(budget, seed):
    result = mapped({"d": design(0, 10), "x": normal()}, budget=budget, seed=seed)

    assert (result.converged, result.caveats) == (True, [])
