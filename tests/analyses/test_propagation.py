import numpy as np
import pytest
from scipy import stats

from analyses import StudyError
from tests.engine import ask, covers, interval, normal

SHIFTED = {"x": normal([-1, 1], kind="free_pbox")}


def test_the_error_covers_the_exact_bounds():
    result = ask(
        {"x": normal([1, 2], [0.5, 1], "parametric_pbox")}, "y = 3 * x", output="y", quantiles=[0.01], cdf_at=[7]
    )
    z = stats.norm.ppf(0.01)
    assert covers(result.error.mean, (3, 6))
    assert covers(result.error.std, (1.5, 3))
    assert covers(result.error.quantiles[0], (3 * (1 + z), 3 * (2 + z / 2)))
    assert covers(result.error.cdf[0], stats.norm.cdf([1 / 3, 8 / 3]))
    assert result.attained_at["mean"][1]["x"]["mean"] == 2


def test_the_std_of_a_free_box_lets_each_draw_choose_its_end():
    result = ask(SHIFTED, "y = x", output="y")
    nearest = 4 * stats.norm.sf(1) - 2 * stats.norm.pdf(1)  # E max(|z| − 1, 0)²
    assert result.std == pytest.approx(np.sqrt([nearest, 2 + 2 * np.sqrt(2 / np.pi)]), rel=1e-3)
    assert result.area == pytest.approx(2)


def test_members_lie_within_the_parametric_bounds_and_those_within_the_free():
    def mean(table):
        return ask({"x": table}, "y = cos(2 * x)", output="y").mean

    member, parametric, free = map(
        mean, (normal(0.3), *(normal([-1, 1], kind=f"{k}_pbox") for k in ("parametric", "free")))
    )
    assert free[0] < parametric[0] < member[0] == member[1] < parametric[1] < free[1]
    assert parametric[1] == pytest.approx(np.exp(-2), abs=1e-3)


def test_a_needle_in_an_interval_is_found():
    result = ask({"x": interval(0, 1), "z": interval(0, 1)}, "y = z + exp(-((x - 0.31717) / 1e-5)^2)", output="y")
    assert result.range == pytest.approx((0, 2), abs=1e-3)
    assert result.warnings == []


def test_undefined_points_widen_probabilities_and_stay_out_of_moments():
    uniform = {"kind": "random", "distribution": "uniform", "min": -1, "max": 9}
    result = ask({"x": uniform}, "y = sqrt(x)", output="y", cdf_at=[2], quantiles=[0.05])
    assert result.cdf[0] == pytest.approx((0.4, 0.5), abs=1e-3)
    assert result.mean == pytest.approx((2, 2), rel=1e-3)
    assert result.quantiles[0] == pytest.approx((-np.inf, 0.5**0.5), rel=1e-2)
    assert "sqrt in formula, line 1, column 5" in result.warnings[0]
    assert result.caveats


def test_a_mean_that_does_not_exist_is_not_passed_off():
    result = ask({"a": normal(), "b": normal()}, "y = a / b", output="y")
    assert not result.converged
    assert "unreliable" in result.caveats[0]


def test_a_quantile_beyond_the_sample_says_so():
    result = ask({"x": normal()}, "y = x", output="y", quantiles=[1e-8])
    assert not result.converged
    assert result.error.quantiles[0][0][0] == -np.inf


def test_nested_monte_carlo_is_too_narrow_and_says_so():
    inputs = {f"x{i}": normal([0, 1], kind="parametric_pbox") for i in range(8)}
    result = ask(inputs, f"y = {' + '.join(inputs)}", output="y", method="nested_monte_carlo", options={"samples": 500})
    assert 0.5 < result.mean[0] < result.mean[1] < 7.5
    assert "too narrow" in result.warnings[0]
    assert result.error.mean is None


@pytest.mark.parametrize(
    ("inputs", "question", "message"),
    [
        (SHIFTED, {"method": "monte_carlo"}, "Use interval_monte_carlo"),
        (SHIFTED, {"options": {"slices": 5}}, "use slicing"),
        ({"x": interval(0, 1)}, {"method": "slicing"}, "needs a random input"),
        ({f"x{i or ''}": normal() for i in range(6)}, {"method": "slicing"}, "64,000,000 boxes"),
    ],
)
def test_a_method_that_does_not_suit_names_one_that_does(inputs, question, message):
    with pytest.raises(StudyError, match=f"analyses.q.*{message}"):
        ask(inputs, f"y = {' + '.join(inputs)}", output="y", **question)
