import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr

from analyses import StudyError
from analyses.reliability.design_point import DesignPoint
from analyses.reliability.lines import along_lines
from tests.engine import ask, covers, interval, normal

PAIR = {"x": normal(), "y": normal()}


def test_form_finds_the_design_point_and_never_decides():
    result = ask(PAIR | {"y": normal(1, 2)}, "", failure="3 * x + 2 * y > 17", method="form", target_beta=1)
    assert result.beta == pytest.approx((3, 3), abs=1e-5)
    assert result.design_point == pytest.approx({"x": 1.8, "y": 5.8}, abs=1e-3)
    assert result.importance == pytest.approx({"x": 0.36, "y": 0.64}, abs=1e-4)
    assert (result.error.pf, result.verdict) == (None, "undecided")


def test_form_leaves_a_flat_origin_and_tells_of_other_design_points():
    result = ask(PAIR, "", failure="x * y > 4.5", method="form", options={"starts": 8})
    assert result.beta[0] == pytest.approx(3, abs=1e-3)
    assert "there are several design points" in result.caveats


def test_form_searches_the_unknowns():
    result = ask(PAIR | {"k": interval(-1, 2)}, "", failure="x > 3 + k^2", method="form")
    assert result.beta == pytest.approx((3, 7), abs=2e-3)


def test_sorm_takes_mixed_curvatures_and_gives_up_beyond_its_range():
    inputs, bent = PAIR | {"z": normal()}, "z > 3 + 0.1 * x^2 + 0.05 * y^2 + 0.08 * x * y"
    exact = ndtr(-3) / np.sqrt(np.linalg.det(np.eye(2) + 3 * np.array([[0.2, 0.08], [0.08, 0.1]])))
    assert ask(inputs, "", failure=bent, method="sorm", options={"formula": "breitung"}).pf[0] == pytest.approx(
        exact, rel=1e-3
    )
    assert "SORM does not apply here" in ask(PAIR, "", failure="y > 3 - 0.16 * x^2", method="sorm").caveats


@pytest.mark.parametrize("method", ["importance", "directional"])
def test_both_of_two_regions_are_sampled(method):
    assert covers(ask(PAIR, "", failure="abs(x + y) > 5", method=method).error.pf, [2 * ndtr(-5 / 2**0.5)] * 2)


def test_line_sampling_owns_up_to_a_region_across_its_lines():
    result = ask(PAIR, "", failure="x > 3.2 or y > 3.3", method="line", target_beta=2)
    assert (result.converged, result.verdict) == (False, "undecided")


def test_a_wavy_limit_state_does_not_lead_lines_astray():
    result = ask(PAIR, "", failure="x + sin(y) > 3.8", method="line")
    assert covers(result.error.pf, [stats.norm.expect(lambda y: ndtr(np.sin(y) - 3.8))] * 2)


@pytest.mark.parametrize("method", ["line", "directional"])
def test_a_band_thinner_than_the_grid_keeps_its_probability(method):
    result = ask(PAIR, "", failure="(x - 3) * (x - 3.3) + 0 * y <= 0", method=method)
    assert covers(result.error.pf, [ndtr(-3) - ndtr(-3.3)] * 2)


def test_a_small_budget_still_looks_for_other_regions():
    result = ask(PAIR, "g = 3 - abs(x)", failure="g <= 0", method="importance", budget=3000, options={"cov": 0.1})
    assert covers(result.error.pf, 2 * ndtr([-3, -3]))


@pytest.mark.parametrize(
    ("formula", "p", "value"),
    [("max(x - 4.5, 0)", 1 - 1e-7, 0.6993), ("where(x > 4.5, 1, 0)", 1 - 1e-6, 1), ("floor(x)", 0.002, -3)],
)
def test_a_quantile_looks_past_a_plateau(formula, p, value):
    assert ask(PAIR, f"s = {formula}", kind="quantile", output="s", probability=p).quantile[0] == pytest.approx(
        value, abs=0.01
    )


def test_a_subset_quantile_that_loses_a_region_says_so_or_holds_it():
    question = {
        "kind": "quantile",
        "output": "s",
        "probability": 1e-6,
        "method": "subset",
        "options": {"samples": 1000},
    }
    result = ask(PAIR, "s = min(x, 100 * (4 - y))", **question)
    assert result.error.quantile[0][0] < -75


def test_a_ray_counts_every_root():
    exact = np.exp(-2) - np.exp(-8)
    assert ask(PAIR, "", failure="4 < x^2 + y^2 < 16", method="directional").pf[0] == pytest.approx(exact, rel=5e-3)


@pytest.mark.parametrize("method", ["importance", "line", "directional"])
def test_each_sampler_serves_inside_an_imprecise_problem(method):
    inputs = {"x": normal([-0.2, 0.2], kind="free_pbox"), "y": normal()}
    assert covers(ask(inputs, "", failure="x + y > 4", method=method).error.pf, ndtr(np.array([-4.2, -3.8]) / 2**0.5))


def test_fixed_levels_count_repeated_states():
    options = {"subsets": 3, "samples": 20_000, "chains": 100, "radius": {"x": 1.5}}
    result = ask(PAIR, "", failure="x > 3", method="subset_fixed_levels", options=options)
    assert result.thresholds == pytest.approx([0, 1, 2, 3])
    assert np.cumprod(result.conditional_probabilities) == pytest.approx(ndtr(-np.arange(4.0)), rel=0.2)
    assert covers(result.error.pf, ndtr([-3, -3]))


@pytest.mark.parametrize("method", ["monte_carlo", "subset", "importance", "line", "directional", "form"])
def test_a_spent_budget_is_no_error_and_decides_nothing(method):
    result = ask(PAIR, "g = 4 - x^3 / 16 - y / 9", failure="g < 0", method=method, budget=5, target_beta=2)
    assert result.model_runs <= 5
    assert (result.converged, result.verdict) == (False, "undecided")


def test_each_mode_has_its_share():
    modes = ask(PAIR, "", failure="x > 3 or (y > 3.3 and x < 9)").modes
    assert [mode.condition for mode in modes] == ["x > 3", "(y > 3.3 and x < 9)"]
    assert modes[0].share == pytest.approx(ndtr(-3) / (ndtr(-3) + ndtr(-3.3)), abs=0.02)


@pytest.mark.parametrize(
    ("question", "message"),
    [
        ({"method": "form"}, "Use auto"),
        ({"method": "subset_fixed_levels"}, "Use subset"),
        ({"method": "line", "budget": 50}, "Use auto"),
    ],
)
def test_a_method_that_cannot_take_boxes_names_one_that_can(question, message):
    with pytest.raises(StudyError, match=message):
        ask({"x": normal([0, 1], kind="free_pbox")}, "g = 3 - x", failure="g < 0", **question)


@pytest.mark.parametrize(
    ("method", "p"),
    [("auto", 1e-9), ("auto", 0.4), ("subset", 1 - 1e-5), ("importance", 1 - 1e-7), ("monte_carlo", 0.01)],
)
def test_a_quantile_lies_within_its_error(method, p):
    result = ask(PAIR, "s = 3 * x + 4 * y", kind="quantile", output="s", probability=p, method=method)
    assert covers(result.error.quantile, [5 * stats.norm.ppf(p)] * 2)
    assert np.ptp(result.error.quantile) < 0.2


def test_a_quantile_is_bounded_over_boxes_and_unknowns():
    inputs = {"x": normal([0, 1], kind="free_pbox"), "k": interval(1, 2)}
    result, z = ask(inputs, "s = k * x", kind="quantile", output="s", probability=1 - 1e-6), stats.norm.isf(1e-6)
    assert covers(result.error.quantile, (z, 2 * (z + 1)))


@pytest.mark.parametrize(("p", "value"), [(0.25, 1), (0.26, 2), (0.75, 3), (0.76, 4)])
def test_a_quantile_is_the_least_value_that_reaches_its_probability(p, value):
    steps = {"kind": "evidence", "intervals": [[v, v] for v in (1, 2, 3, 4)]}
    assert ask({"d": steps}, "", kind="quantile", output="d", probability=p).quantile == (value, value)


@pytest.mark.parametrize(
    ("method", "options"),
    [("subset_fixed_levels", {"subsets": 10, "chains": 50, "radius": 0.5}), ("subset", {"samples": 1000})],
)
def test_levels_that_follow_a_misleading_slope_say_so(method, options):
    result = ask(
        PAIR, "g = min(6 - x, 1000 * (5 + y))", failure="g < 0", method=method, options=options, budget=200_000
    )
    assert "a failure region was missed" in result.caveats
    assert result.error.pf[1][1] > 0.9 * ndtr(-5)


@pytest.mark.parametrize(("method", "caveat"), [("form", "only one of the ways"), ("importance", "several design")])
def test_a_series_system_is_named_beside_the_answer(method, caveat):
    assert caveat in " ".join(ask(PAIR, "", failure="x > 3 or y > 3.1", method=method).caveats)


def test_form_leaves_the_ridge_between_equal_modes():
    result = ask(PAIR | {"z": normal()}, "g = min(4 - x, 4 - y, 4 - z)", failure="g < 0", method="form")
    assert result.beta[0] == pytest.approx(4, abs=1e-3)


def test_form_takes_no_jump_for_the_limit_state():
    assert not ask(PAIR, "g = floor(4 - x)", failure="g <= 0", method="form").converged


@pytest.mark.parametrize("margin", ["8 - x", "max(8 - x, 0)"])
def test_lines_find_the_roots_of_a_plane_and_the_edge_of_a_plateau(margin):
    result = ask(PAIR, f"g = {margin}", failure="g <= 0", method="line")
    assert result.pf[0] == pytest.approx(ndtr(-8), rel=2e-3, abs=0)


def test_a_line_that_fails_from_its_start_is_followed_backwards():
    point = DesignPoint(np.array([1.0, 0.0]), 7, 1, converged=True)
    estimates = along_lines(lambda u, _: 2 - u[0], point, 50, np.random.default_rng(1), 50)
    assert next(estimates).value == pytest.approx(ndtr(-2), rel=1e-3)


def test_the_error_of_lines_holds_a_minor_region_beside_them():
    result = ask(PAIR, "", failure="x > 3 or y > 4.1", method="line")
    assert result.error.pf[1][1] >= ndtr(-3) + ndtr(-4.1)


@pytest.mark.parametrize("members", [12, 30, 60])
def test_importance_sampling_holds_every_member_of_a_long_series_or_says_so(members):
    inputs = {f"x{number}": normal() for number in range(members)}
    result = ask(inputs, f"g = 4.5 - max({', '.join(inputs)})", failure="g < 0", method="importance")
    assert covers(result.error.pf, [members * ndtr(-4.5)] * 2) if members < 40 else not result.converged


def test_no_rare_line_makes_a_bent_limit_state_dear():
    inputs, bent = PAIR | {"z": normal()}, "z > 3.2 - 0.05 * x^2 - 0.03 * y^2"
    assert max(ask(inputs, "", failure=bent, method="line", seed=seed).model_runs for seed in range(30)) < 7000


@pytest.mark.slow
def test_fixed_levels_run_at_the_worst_unknowns_of_each_cut():
    inputs = {"x": normal({"fuzzy": [-0.5, 0, 0.5]}, kind="fuzzy_random")}
    result = ask(inputs, "", failure="x > 3", method="subset_fixed_levels", levels=[0], options={"chains": 50})
    assert covers(result.error.pf, stats.norm.sf([3.5, 2.5]))
