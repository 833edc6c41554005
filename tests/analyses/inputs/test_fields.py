"""Random fields as inputs. The references are the covariance matrices themselves, written out in full."""

import numpy as np
import pytest

import analyses
from analyses.context import tables_in
from analyses.inputs.parameters import centre
from analyses.runner import prepare
from tests.engine import ask, describe, field, interval, normal

PLANE = {"grid": {"x": [0, 6, 7], "y": [-2, 0, 5]}, "length_x": 3, "length_y": 1.5}
BOREHOLES = [{"x": 1.3, "y": -0.7, "value": 1.0}, {"x": 4, "y": -1, "value": -0.5}]


def moments(table):
    """The exact mean and covariance of a normal field, since it is linear in its scores."""
    study = analyses.load_study({"inputs": {"f": table}})
    variable = prepare(study, analyses.Context())[0].variable("f")
    values = variable.realisations(np.eye(variable.rows, variable.rows + 1), centre(variable.unknowns))
    modes = values[:-1] - values[-1]
    return variable.mesh.coordinates, values[-1], modes.T @ modes


def scaled_gaps(a, b):
    return np.abs(a[:, None] - b) / [3, 1.5]


@pytest.mark.parametrize("expansion", ["auto", "eole", "karhunen_loeve", "cholesky", "sequential"])
@pytest.mark.parametrize("length", [3, [2, 4]])
@pytest.mark.parametrize(
    ("keys", "correlation"),
    [
        ({"correlation": "gaussian"}, lambda h: np.exp(-(h**2).sum(axis=-1))),
        ({"combine": "ellipsoidal"}, lambda h: np.exp(-np.linalg.norm(h, axis=-1))),
        ({"combine": "additive", "correlation": "linear"}, lambda h: np.maximum(1 - h, 0).mean(axis=-1)),
    ],
)
def test_every_expansion_gives_the_conditional_normal_law(expansion, length, keys, correlation):
    table = field(**PLANE | keys | {"length_x": length}, expansion=expansion, observations=BOREHOLES)
    points, mean, covariance = moments(table | {"observation_std": 0.1})
    places = np.array([[1.3, -0.7], [4, -1]])
    across = correlation(scaled_gaps(places, points))
    weights = np.linalg.solve(correlation(scaled_gaps(places, places)) + 0.01 * np.eye(2), across)
    assert mean == pytest.approx([1, -0.5] @ weights, abs=1e-6)
    assert covariance == pytest.approx(correlation(scaled_gaps(points, points)) - across.T @ weights, abs=1e-6)


@pytest.mark.parametrize(("smoothness", "twin"), [(0.5, "exponential"), (1.5, "matern32"), (2.5, "matern52")])
def test_the_general_matern_has_its_special_cases(smoothness, twin):
    general = moments(field(correlation="matern", smoothness=smoothness))[2]
    assert general == pytest.approx(moments(field(correlation=twin))[2], abs=1e-9)


def test_karhunen_loeve_has_the_eigenvalues_of_the_integral_equation():
    """For exp(−|x|) on [0, 2] the largest is 2 / (1 + w²), with w tan w = 1. Equal weights miss that by 2 %."""
    table = field(length_x=1, grid={"x": [0, 2, 21]}, terms=1)
    assert describe(table | {"expansion": "karhunen_loeve"}).variance_share == pytest.approx(0.57466, rel=0.002)
    assert describe(table).variance_share != pytest.approx(0.57466, rel=0.01)


def test_a_short_series_still_passes_through_its_observations():
    result = describe(field(terms=3, observations=[{"x": 5, "value": 2}]))
    assert (result.terms, result.mean[5], result.std[5]) == (3, pytest.approx((2, 2)), pytest.approx((0, 0), abs=1e-5))
    covariance = moments(field(terms=3, observations=[{"x": 5, "value": 2}]))[2]
    assert [low for low, _ in result.std] == pytest.approx(np.sqrt(np.diag(covariance)), abs=1e-5)


def test_describe_bounds_each_point_of_any_distribution():
    result = describe(field(distribution="weibull", mean=[30, 32], std=4, length_x=[1, 3]))
    assert (result.points[:2], len(result.realisations[0])) == ([0, 1], 11)
    assert np.array(result.mean) == pytest.approx(np.tile([30, 32], (11, 1)), rel=1e-6)
    assert np.array(result.std) == pytest.approx(4, rel=1e-4)


def test_white_noise_is_pinned_only_where_it_is_observed():
    result = describe(field(correlation="white", length_x=None, observations=[{"x": 2, "value": 1}]))
    assert [std for std, _ in result.std[1:4]] == pytest.approx([1, 0, 1], abs=1e-6)


def test_draws_change_smoothly_with_an_unknown_length():
    study = analyses.load_study({"inputs": {"f": field(**PLANE | {"length_x": [1, 9]})}})
    variable = prepare(study, analyses.Context())[0].variable("f")
    u = np.random.default_rng(0).standard_normal((variable.rows, 1))
    path = [variable.realisations(u, {variable.unknowns[0]: length}) for length in np.linspace(1, 9, 81)]
    assert np.abs(np.diff(path, axis=0)).max() < 0.1


def test_dependent_fields_are_correlated_point_by_point_between_their_observations():
    inputs = {name: field(observations=[{"x": 0, "value": 0}]) for name in "ab"}
    joined = [{"inputs": ["a", "b"], "kendall": -1 / 3}]
    result = ask(inputs, "y = field_at(a + b, 2)", output="y", dependence=joined, options={"samples": 4096})
    assert result.std[0] == pytest.approx(np.sqrt((2 - 1) * (1 - np.exp(-2))), rel=0.02)


@pytest.mark.parametrize(
    ("other", "keys", "words"),
    [
        (normal(), {}, "only depend on other fields"),
        (field(length_x=3), {}, "differ in length_x"),
        (field(grid={"x": [0, 9, 11]}), {}, "differ in points"),
        (field(), {"copula": "clayton"}, "gaussian copula"),
        (field(observations=[{"x": 1, "value": 0}]), {}, "same places"),
    ],
)
def test_other_dependences_are_refused(other, keys, words):
    study = {"inputs": {"a": field(), "b": other}, "dependence": [{"inputs": ["a", "b"], "kendall": 0.3, **keys}]}
    with pytest.raises(analyses.StudyError, match=words):
        analyses.load_study(study)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (PLANE | {"correlation": "linear", "combine": "ellipsoidal"}, "x.combine: linear with ellipsoidal is no valid"),
        ({"grid": {"x": [0, 1, 4001]}}, "x.grid: This makes 4,001 points"),
        (PLANE | {"grid": {"x": [0, 1, 600], "y": [0, 1, 600]}}, "at most 250,000"),
        ({"grid": {"x": [1, 0, 5]}}, "An axis rises"),
        ({"grid": {"x": [5_400_000, 5_400_004, 5]}}, "nearby origin"),
        ({"grid": None, "points": [1, 2, 1]}, "listed twice"),
        ({"length_x": [0, 2]}, "x.length_x: A correlation length must be above 0"),
        ({"length_y": 1}, "The points have no y"),
        ({"correlation": "matern"}, "needs a smoothness"),
        ({"expansion": "cholesky", "terms": 3}, "no series"),
        ({"distribution": "gumbel", "observation_std": 0.1}, "normal or lognormal"),
        ({"distribution": "lognormal", "mean": 1, "observations": [{"x": 1, "value": -2}]}, "observation 1: .* -2"),
        ({"observations": [{"x": 1, "value": 0}, {"x": 1, "value": 1}]}, "contradicts an observation"),
        ({"observations": [{"x": 1, "y": 1, "value": 0}]}, "The field is 1-D"),
        ({"dataset": "a.csv", "column": "q"}, "need x_column"),
    ],
)
def test_bad_fields_are_refused(keys, words):
    with pytest.raises(analyses.StudyError, match=words):
        describe(field(**keys))


def test_observations_that_the_description_makes_unlikely_are_doubted():
    result = describe(field(observations=[{"x": 1, "value": 6}]))
    assert (result.converged, result.caveats) == (False, ["the observations of x contradict its description"])


def test_one_wrong_observation_among_many_is_named():
    seen = [{"x": x / 10, "value": 7 if x == 50 else 0.5} for x in range(101)]
    result = describe(field(length_x=0.01, observations=seen))
    assert not result.converged
    assert "The least likely is observation 51." in result.warnings[0]


@pytest.mark.parametrize(("places", "warnings", "caveats"), [([5e3], 1, 1), ([1, 50, 60], 1, 0), ([1, 12, 60], 0, 0)])
def test_observations_far_from_the_points_are_pointed_out(places, warnings, caveats):
    result = describe(field(observations=[{"x": x, "value": 1} for x in places]))
    assert (len(result.warnings), len(result.caveats)) == (warnings, caveats)


def test_a_cut_is_judged_by_the_variance_that_the_observations_leave():
    seen = [{"x": 0.25 + x / 2, "value": 0.3} for x in range(20)]
    table = field(correlation="matern32", grid={"x": [0, 10, 101]}, observations=seen)
    whole, cut = describe(table), describe(table | {"variance_share": 0.995})
    share = np.square(cut.std).sum() / np.square(whole.std).sum()
    assert share < 0.5
    assert (whole.warnings, cut.caveats) == ([], ["x lacks part of its variance"])
    assert f"at {share:.1%} of the variance that its observations leave" in cut.warnings[0]


@pytest.mark.parametrize(("kendall", "doubted"), [(-0.8, True), (0.8, False), ([-0.8, 0.5], False)])
def test_observations_that_contradict_a_dependence_are_doubted(kendall, doubted):
    inputs = {name: field(observations=[{"x": 0, "value": 2}]) for name in "ab"}
    joined = [{"inputs": ["a", "b"], "kendall": kendall}]
    result = ask(inputs, "y = field_mean(a + b)", output="y", dependence=joined, options={"samples": 1024})
    assert ("the observations of a and b contradict their dependence" in result.caveats) == doubted


def test_a_heavy_tail_has_moments_only_close_to_an_observation():
    cauchy = {"distribution": "student_t", "mean": None, "std": None, "loc": 0, "scale": 1, "dof": 1}
    result = describe(field(**cauchy, length_x=20, grid=None, points=[1, 12, 900], observations=[{"x": 0, "value": 0}]))
    assert np.isfinite(result.std).all(axis=1).tolist() == [True, False, False]  # the score's variance is below 1/2
    assert (result.mean[0], result.mean[2]) == (pytest.approx((0, 0), abs=1e-9), (-np.inf, np.inf))


def test_a_length_may_be_a_shared_interval():
    inputs = {"reach": interval(1, 4), "f": field(length_x="2 * reach")}
    result = ask(inputs, "y = field_at(f, 1) - field_at(f, 0)", output="y", options={"samples": 4096})
    assert result.std == pytest.approx(np.sqrt(2 - 2 * np.exp([-1 / 8, -1 / 2])), rel=0.02)


class TestSounding:
    TABLE = field(**PLANE, dataset="cpt.csv", column="qc", depth_column="depth", at_x=2)

    def described(self, folder, text):
        (folder / "cpt.csv").write_text(text)
        return ask({"f": self.TABLE}, "", input="f", context=analyses.Context(tables=tables_in(folder)))

    def test_its_rows_are_observations(self, tmp_path):
        result = self.described(tmp_path, "depth;qc\n0,5;0,4\n1,0;\n1,5;-0,2\n")
        assert (result.observed_at, result.observed) == ([(2, -0.5), (2, -1.5)], [0.4, -0.2])
        assert result.mean[result.points.index((2, -0.5))] == pytest.approx((0.4, 0.4))
        assert result.random_fields["f"].checksum
        assert "1 of its rows have no value" in result.warnings[-1]

    def test_a_row_without_a_place_is_named(self, tmp_path):
        with pytest.raises(analyses.StudyError, match=r"inputs\.f\.depth_column: cpt\.csv, row 3 has a value but no"):
            self.described(tmp_path, "depth,qc\n0.5,0.4\n,0.1\n1.5,0.2\n")

    def test_a_study_is_checked_without_it(self):
        assert analyses.load_study({"inputs": {"f": self.TABLE}}).inputs["f"].dataset == "cpt.csv"
