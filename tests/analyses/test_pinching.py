"""Sums of normals and of intervals, whose widths add, so that each share has a closed form."""

import numpy as np
import pytest
from scipy import stats

import analyses
from analyses.inputs.resolve import Inputs
from analyses.schema import validate
from analyses.study import Study
from tests.engine import interval, normal

READINGS = [4.1, 4.6, 4.8, 5.0, 5.1, 5.3, 5.5, 5.9]
EXPERTS = {"kind": "evidence", "intervals": [[0, 2], [1, 5]]}
FEW = {"samples": 4096}


def pinch(inputs, formula, dependence=(), model=None, **question):
    question = {"options": FEW if "output" in question else {"cov": 0.03}} | question
    study = {"inputs": inputs, "dependence": list(dependence), "model": {"formula": formula}}
    study["analyses"] = {"q": {"kind": "pinching", **question}}
    return analyses.read_result(analyses.run(study, seed=1, model=model)["analyses"]["q"])


def data(inference, **more):
    return {"kind": "data", "values": READINGS, "inference": inference, **more}


def inputs_of(table):
    return Inputs(validate(Study, {"inputs": {"x": table}}).inputs, [], analyses.Context().tables)


@pytest.mark.parametrize(
    ("inputs", "formula", "widths"),
    [
        (
            {"free": normal([0, 1], kind="free_pbox"), "experts": EXPERTS, "unread": interval(0, 9)},
            "y = free + experts",
            {"free": 1, "experts": 3, "unread": 0},
        ),
        (
            {"family": normal([0, 2], kind="parametric_pbox"), "shift": interval(0, 5), "shifted": normal("shift")},
            "y = family + shifted",
            {"family": 2, "shift": 5, "shifted": 0},
        ),
    ],
)
def test_every_kind_gives_its_share_of_a_sum(inputs, formula, widths):
    result, total = pinch(inputs, formula, output="y"), sum(widths.values())

    assert result.voi == pytest.approx({name: size / total for name, size in widths.items()}, abs=2e-3)
    assert result.error.area[0] <= total <= result.error.area[1]
    assert all(low <= widths[name] / total <= high for name, (low, high) in result.error.voi.items())
    assert list(result.pinched) == [name for name, size in widths.items() if size]


def test_the_area_of_crossing_members_lies_within_its_error():
    result = pinch({"x": normal(0, [1, 3], kind="parametric_pbox"), "k": interval(0, 1)}, "y = x + k", output="y")
    crossing = 2 * np.sqrt(2 / np.pi)  # (3 − 1) E|z|
    assert result.error.area[0] <= crossing + 1 <= result.error.area[1]
    assert result.error.voi["k"][0] <= 1 / (crossing + 1) <= result.error.voi["k"][1]


@pytest.mark.parametrize("model", [None, pytest.param(lambda R, S: R - S, marks=pytest.mark.slow, id="function")])
def test_the_range_of_beta_and_the_verdict_of_each_pinch(model):
    inputs = {"R": normal([1, 2.5], kind="free_pbox"), "S": interval(0, 0.5)}
    result = pinch(inputs, "g = R - S", model=model, failure="g <= 0", target_beta=1)

    assert result.beta == pytest.approx((0.5, 2.5), abs=0.03)
    assert result.voi == pytest.approx({"R": 0.75, "S": 0.25}, abs=0.02)
    assert (result.verdict, result.pinched["R"].verdict, result.pinched["S"].verdict) == (
        "undecided",
        "met",
        "undecided",
    )


def test_an_infinite_beta_falls_back_on_the_probability():
    uniform = {"kind": "random", "distribution": "uniform", "min": 0, "max": 1}
    result = pinch({"x": uniform, "a": interval(-0.2, 0.4), "b": interval(0, 0.1)}, "g = x - a - b", failure="g <= 0")
    assert result.measure == "pf"
    assert result.voi == pytest.approx({"x": 0, "a": 0.8, "b": 0.1}, abs=0.01)
    assert any("infinite" in warning for warning in result.warnings)


def test_precise_inputs_are_not_run_again():
    study = {"inputs": {"x": normal(), "z": normal()}, "model": {"formula": "y = x * z"}}
    alone = analyses.run(study | {"analyses": {"q": {"kind": "propagation", "output": "y", "options": FEW}}}, seed=1)
    result = pinch(study["inputs"], "y = x * z", output="y")
    assert (result.voi, result.area, result.warnings) == ({"x": 0, "z": 0}, 0, [])
    assert result.model_runs == alone["analyses"]["q"]["model_runs"]


def test_a_rough_correlation_is_pinched_like_an_input():
    group = {"inputs": ["a", "b"], "kendall": [-1 / 3, 1 / 3]}  # Pearson's r is ±0.5, so the std is 1 to √3
    result = pinch({"a": normal(), "b": normal(), "k": interval(0, 1)}, "y = a + b + k", [group], output="y")
    crossing = (np.sqrt(3) - 1) * np.sqrt(2 / np.pi)
    assert result.voi["a ~ b"] == pytest.approx(crossing / (crossing + 1), abs=0.01)


def test_each_alpha_level_has_its_own_shares():
    inputs = {"x": normal(), "a": {"kind": "fuzzy", "shape": [0, 1, 3]}, "b": interval(0, 1)}
    result = pinch(inputs, "y = x + a + b", output="y", levels=[0, 0.5, 1])
    assert [level.voi["a"] for level in result.levels] == pytest.approx([3 / 4, 1.5 / 2.5, 0], abs=1e-6)
    assert result.voi == result.levels[0].voi


def test_an_area_that_may_be_infinite_is_not_trusted():
    inputs = {"x": {"kind": "free_pbox", "min": 0, "mean": 1}, "k": interval(0, 1)}
    result = pinch(inputs, "y = x + k", output="y")
    assert (result.converged, result.error.voi["k"]) == (False, (0, 1))


@pytest.mark.parametrize(
    ("table", "cdf"),
    [
        (normal([0, 3], kind="free_pbox"), lambda x: (stats.norm.cdf(x) + stats.norm.cdf(x - 3)) / 2),
        (normal([0, 3], kind="parametric_pbox"), lambda x: (stats.norm.cdf(x) + stats.norm.cdf(x - 3)) / 2),
        ({"kind": "free_pbox", "min": 0, "max": 2}, lambda x: (x >= 0) / 2 + (x >= 2) / 2),
        ({"kind": "evidence", "intervals": [[0, 2], [1, 9]]}, lambda x: ((x >= 0) + 1.0 * (x >= 1) + (x >= 2)) / 4),
    ],
)
def test_the_average_cdf_is_the_mean_of_the_two_curves(table, cdf):
    x = np.array([-5, -0.5, 0.5, 1.5, 2.5, 6])
    lower, upper = inputs_of(table).pinched("x", "average_cdf").variable("x").scores(x, {})
    assert stats.norm.cdf(lower) == pytest.approx(cdf(x), rel=1e-3, abs=1e-12)
    assert np.array_equal(lower, upper)


def test_the_forecast_of_a_confidence_box_keeps_the_mean_and_std():
    inputs = {"R": data("confidence_box", distribution="normal"), "exact": data("moments", distribution="normal")}
    result = pinch(inputs, "y = R", output="y", additional=[22, 2])

    def area(n):
        std = np.std(READINGS, ddof=1)
        narrow, wide = std * np.sqrt((n - 1) / stats.chi2.ppf([0.975, 0.025], n - 1))
        return 2 * stats.t.ppf(0.975, n - 1) * std / np.sqrt(n) + (wide - narrow) * np.sqrt(2 / np.pi)

    assert [result.area, *result.forecast["R"]] == pytest.approx([area(8), area(30), area(10)], rel=2e-3)
    assert (result.forecast["exact"], list(result.outlook)) == ([result.area] * 2, ["R"])
    assert result.inferred["R"].n == 8


@pytest.mark.parametrize(
    "table",
    [data("confidence_box", distribution="gumbel"), data("kolmogorov_smirnov", min=0, max=9)],
    ids=lambda table: table["inference"],
)
def test_more_readings_act_as_the_same_readings_repeated(table):
    forecast, repeated = inputs_of(table).with_more_readings("x", 16), inputs_of(table | {"values": READINGS * 3})
    ends = [
        one.variable("x").ends(np.linspace(-2, 2, 9), {u: u.high for u in one.variable("x").unknowns})
        for one in (forecast, repeated)
    ]
    assert np.array(ends[0]) == pytest.approx(np.array(ends[1]), rel=1e-4)


@pytest.mark.slow
def test_a_bayesian_forecast_follows_students_t():
    result = pinch({"R": data("bayesian", distribution="normal")}, "g = R - 3.5", failure="g <= 0", additional=[24])
    mean, spread = np.mean(READINGS), np.std(READINGS)
    predictive = [stats.t.cdf((3.5 - mean) / spread * np.sqrt((n - 1) / (n + 1)), n - 1) for n in (8, 32)]
    assert [result.pf[1], result.forecast["R"][0][1]] == pytest.approx(predictive, rel=0.1)


@pytest.mark.parametrize(
    ("question", "words"),
    [
        ({}, "either output or failure"),
        ({"output": "y", "failure": "y < 0"}, "either output or failure"),
        ({"output": "y", "method": "ego_ak_mcs"}, "needs failure. Use auto or two_level_pce"),
        ({"failure": "y < 0", "method": "augmented_pce"}, "needs output. Use auto or two_level_kriging"),
        ({"output": "y", "target_beta": 3}, "goes with failure"),
        ({"output": "y", "options": {"pinch": "average_cdf"}}, "move with k"),
    ],
)
def test_what_cannot_be_asked_is_refused(question, words):
    inputs = {"k": interval(0, 1), "x": normal("k", [1, 2], kind="free_pbox")}
    with pytest.raises(analyses.StudyError, match=words):
        pinch(inputs, "y = x", **{"options": {}} | question)
