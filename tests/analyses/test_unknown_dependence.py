import numpy as np
import pytest
from scipy import stats

import analyses
from analyses import StudyError
from analyses.context import Context
from analyses.preview import design_points
from analyses.propagation.spec import Propagation
from analyses.reliability.spec import Reliability
from tests.engine import ask, covers, interval, normal

Φ = stats.norm.cdf
UNKNOWN = [{"inputs": ["a", "b"], "copula": "unknown"}]
NORMALS = {"a": normal(), "b": normal()}
UNIFORMS = {name: {"kind": "random", "distribution": "uniform", "min": 0, "max": 1} for name in "ab"}


def study(**question):
    model = {"formula": "y = a + b"}
    return {"inputs": NORMALS, "dependence": UNKNOWN, "model": model, "analyses": {"q": question}}


def test_a_far_tail_is_twice_as_likely_as_with_perfect_dependence():
    result = ask(NORMALS, "", failure="a - b > 12", dependence=UNKNOWN, target_pf=1e-8)
    assert result.pf == pytest.approx((0, 2 * Φ(-6)), rel=1e-3, abs=0)
    assert (result.verdict, result.untied) == ("met", ["a", "b"])


def test_a_product_has_its_known_bounds():
    result = ask(UNIFORMS, "y = a * b", output="y", quantiles=[0.9], cdf_at=[0.25], dependence=UNKNOWN)
    assert result.mean == pytest.approx((1 / 6, 1 / 3), rel=1e-3)
    assert result.quantiles[0] == pytest.approx((0.45**2, 0.9), rel=1e-3)
    assert result.cdf[0] == pytest.approx((0.25, 1), abs=1e-3)


def test_a_model_that_turns_is_bounded_by_assignment():
    result = ask(UNIFORMS, "y = abs(a - b)", output="y", quantiles=[0.9], cdf_at=[0.75], dependence=UNKNOWN)
    assert covers(result.error.mean[1:], [0.5], slack=1)
    assert covers(result.error.cdf[0], (0.5, 1), slack=1)  # |a − b| > y needs a or b above y, and the other below 1 − y
    assert covers(result.error.quantiles[0], (0, 0.95), slack=1.01)
    assert result.cdf[0][0] == pytest.approx(0.5, abs=0.01)


def test_both_far_tails_of_a_product_count():
    result = ask(NORMALS, "", failure="a * b > 16", dependence=UNKNOWN)
    assert covers(result.error.pf, (0, 4 * Φ(-4)), slack=1)
    assert result.pf[1] == pytest.approx(4 * Φ(-4), rel=0.1)


@pytest.mark.slow
def test_a_further_input_is_independent_of_the_pair():
    """The failure probability given a + b is convex where it matters, so perfect dependence is the worst."""
    result = ask(NORMALS | {"r": normal(20, 4)}, "", failure="r < a + b", dependence=UNKNOWN)
    truth = Φ(-5), Φ(-20 / np.sqrt(20))
    assert covers(result.error.pf, truth, slack=1)
    assert result.pf == pytest.approx(truth, rel=0.1)


@pytest.mark.slow
def test_unknowns_are_searched_around_the_copulas():
    inputs = {"a": normal([0, 1], kind="parametric_pbox"), "b": normal(), "k": interval(0, 1)}
    result = ask(inputs, "", failure="a + b + 4 * k * (1 - k) > 10", dependence=UNKNOWN)
    assert result.pf[1] == pytest.approx(2 * Φ(-4), rel=0.01)
    assert result.attained_at["pf"][1]["k"] == pytest.approx(0.5, abs=0.02)


def test_the_scatter_of_a_sum_lies_between_the_perfect_dependences():
    result = ask({"a": normal(1, 3), "b": normal()}, "y = a + b", output="y", dependence=UNKNOWN)
    assert (*result.mean, *result.std) == pytest.approx((1, 1, 2, 4), rel=1e-4)


@pytest.mark.parametrize(
    "question",
    [
        *({"kind": "propagation", "output": "y", "method": method} for method in Propagation.METHODS),
        *({"kind": "reliability", "failure": "y > 4", "method": method} for method in Reliability.METHODS),
        {"kind": "propagation", "output": "y", "budget": 20},
        {"kind": "reliability", "failure": "y > 4", "budget": 20},
        {"kind": "quantile", "output": "y", "probability": 0.99},
        {"kind": "quantile", "output": "y", "probability": 0.99, "budget": 20},
        {"kind": "sobol", "output": "y"},
    ],
    ids=lambda question: "-".join(map(str, question.values())),
)
@pytest.mark.slow
def test_no_method_takes_it_for_independence(question):
    try:
        result = analyses.run(study(**question))["analyses"]["q"]
    except StudyError:
        return
    field, upper = {
        "propagation": ("std", 2),
        "reliability": ("pf", 2 * Φ(-2)),
        "quantile": ("quantile", 2 * stats.norm.ppf(0.995)),
    }[question["kind"]]
    assert result[field][1] == pytest.approx(upper, rel=0.05)


def test_a_method_that_needs_a_copula_says_what_works():
    with pytest.raises(StudyError, match=r"dependence of a and b.*Use auto"):
        ask(NORMALS, "", failure="a + b > 4", method="form", dependence=UNKNOWN)


def test_three_inputs_are_refused_unless_the_output_reads_two():
    inputs, dependence = NORMALS | {"c": normal()}, [{"inputs": ["a", "b", "c"], "copula": "unknown"}]
    with pytest.raises(StudyError, match="Only one pair"):
        ask(inputs, "", failure="a + b + c > 4", dependence=dependence)
    assert ask(inputs, "", failure="a + c > 4", dependence=dependence).pf[1] == pytest.approx(2 * Φ(-2), rel=1e-3)


def test_it_takes_no_correlation():
    with pytest.raises(StudyError, match="takes no kendall"):
        ask(NORMALS, "", failure="a > b", dependence=[UNKNOWN[0] | {"kendall": 0.3}])


def test_a_design_covers_both_inputs():
    points = design_points(study(), 64, "sobol", 1, Context())
    assert abs(np.corrcoef(points["a"], points["b"])[0, 1]) < 0.2


def test_a_far_quantile_splits_its_tail_between_the_two():
    result = ask(NORMALS, "y = a + b", kind="quantile", output="y", probability=1 - 1e-6, dependence=UNKNOWN)
    assert result.quantile[1] == pytest.approx(2 * stats.norm.isf(5e-7), rel=1e-3)


@pytest.mark.parametrize("width", [0.002, 0.0015])
def test_a_dip_that_the_grid_steps_over_gives_no_sure_answer(width):
    formula = f"g = 9 - a - b - 20 * exp(-((a - 1.2371) / {width})^2)"
    result = ask(NORMALS, formula, failure="g <= 0", dependence=UNKNOWN, target_pf=1e-4)
    assert (result.converged, result.verdict) == (False, "undecided")
    assert covers(result.error.pf, [0.366 * width] * 2, slack=1)


def test_a_quantile_is_checked_against_independence_too():
    formula = "g = 9 - a - b - 20 * exp(-((a - 1.2345) / 0.002)^2)"
    assert not ask(NORMALS, formula, kind="quantile", output="g", probability=1e-4, dependence=UNKNOWN).converged


def test_a_dependence_that_hardly_counts_raises_no_doubt():
    result = ask(NORMALS, "y = a + 1e-9 * b", output="y", quantiles=[0.001, 0.5], cdf_at=[-4, 0], dependence=UNKNOWN)
    assert result.converged
