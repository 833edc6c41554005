"""Peaks, notches and bands that are far narrower than any grid or sample, and must not pass unseen."""

import numpy as np
import pytest
from scipy.special import ndtr

import analyses
from tests.engine import ask, covers, interval, normal

RESONANCE = "x / sqrt((1 - k^2)^2 + (0.01 * k)^2)"


def evidence(*intervals):
    return {"kind": "evidence", "intervals": list(intervals)}


@pytest.mark.parametrize(
    ("inputs", "failure", "upper"),
    [
        ({"x": evidence([0.9, 1], [1, 1.1]), "k": interval(0.2, 5)}, f"{RESONANCE} > 80", 1),
        (
            {"x": evidence([0, 1])} | dict.fromkeys("abcde", interval(0, 1)),
            "x > .5 and a > b + .2 and b > c + .2 and c > d + .2 and d > e + .2",
            1,
        ),
        ({"x": evidence([0, 1000], [2000, 3000])}, "floor(x) == 137", 0.5),
        ({"x": evidence([0, 10], [20, 30])}, "x / 100 + 5 * exp(-((x - 3.37) / 0.01)^2) > 2", 0.5),
        ({"x": evidence([0, 10], [20, 30])}, "x + sqrt((x - 3.3) * (x - 3.5)) > 200", 0.5),
        ({"x": evidence([0, 1]), "k": interval(0, 10)}, "x + sqrt((k - 3.5) * (k - 3.7)) > 12", 1),
        ({"x": normal([0, 10], 0.1, "free_pbox")}, "x + sqrt((x - 3.3) * (x - 3.5)) > 200", 1),
        ({"x": normal(), "k": normal([-1, 1], 0.1, "free_pbox")}, "x + 3 * exp(-((k - 0.37) / 0.002)^2) > 5", ndtr(-2)),
        ({"x": normal(), "z": normal()}, "x + where(abs(z - 1) < 1e-4, 20, 0) > 5.5", 4.841e-5),
        (
            {"x": normal()} | dict.fromkeys("abcd", interval(-1, 1)),
            "x > 3 + 20 * (abs(a - .3) + 2 * abs(b + a - .1) + 3 * abs(c - b) + abs(d + c - .2))",
            ndtr(-3),
        ),
        ({"x": normal(5e-200, 1e-200), "z": normal(5e200, 1e200)}, "x < 1e-200 or z < 1e200", 2 * ndtr(-4)),
    ],
)
def test_the_upper_bound_sees_it(inputs, failure, upper):
    assert ask(inputs, "", failure=failure).pf[1] == pytest.approx(upper, rel=0.03)


def test_the_lower_bound_sees_a_notch():
    result = ask({"x": normal(), "k": interval(0, 10)}, "", failure="x - 3 * exp(-((k - 3.37) / 0.02)^2) > 2")
    assert result.pf == pytest.approx(ndtr([-5, -2]), rel=0.03)


def test_a_mean_reaches_a_resonance():
    result = ask({"x": normal(1, 0.1), "k": interval(0.2, 5)}, f"y = {RESONANCE}", output="y")
    assert result.mean[1] == pytest.approx(100, rel=1e-3)


def test_a_mean_reaches_a_notch_in_a_parameter():
    result = ask({"k": normal([0, 100], 0.001, "parametric_pbox")}, "y = -exp(-((k - 33.4) / 0.1)^2)", output="y")
    assert result.mean[0] == pytest.approx(-1, abs=0.01)


@pytest.mark.parametrize(
    ("table", "formula"),
    [
        (normal(), "y = where(x > 5, 1e9, 0)"),
        ({"kind": "random", "distribution": "student_t", "loc": 0, "scale": 1, "dof": 2}, "y = x"),
        ({"kind": "free_pbox", "mean": 0, "std": 1}, "y = x"),
    ],
)
def test_moments_that_lie_beyond_the_sample_are_doubted(table, formula):
    assert ask({"x": table}, formula, output="y").caveats == ["the mean and standard deviation are unreliable"]


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_moments_do_not_depend_on_the_unit(scale):
    result = ask({"x": normal(5 * scale, scale)}, "y = x", output="y")
    assert covers(np.array(result.error.std) / scale, (1, 1))


def test_a_complex_result_is_a_failed_run():
    study = {"inputs": {"x": normal(2)}, "analyses": {"q": {"kind": "reliability", "failure": "g > 3"}}}
    result = analyses.run(study, model=lambda x: np.emath.sqrt(x))["analyses"]["q"]
    assert result["pf"][1] == pytest.approx(ndtr(-2), rel=0.03)
