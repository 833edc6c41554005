import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr

from analyses import StudyError
from analyses.inputs.copulas import couple, frank_parameter
from tests.engine import ask, covers, interval, normal

PAIR = {"a": normal(), "b": normal()}


@pytest.mark.parametrize(
    ("copula", "tau", "size"),
    [("gaussian", -0.4, 2), ("student_t", 0.5, 3), ("clayton", 0.6, 3), ("gumbel", 0.7, 2), ("frank", -0.5, 2)],
)
def test_scores_stay_normal_and_have_the_tau(copula, tau, size):
    u = np.random.default_rng(1).standard_normal((size, 20_000))
    matrix = np.full((size, size), tau) + (1 - tau) * np.eye(size)

    z = couple(copula, u, matrix, 4 if copula == "student_t" else None)

    assert stats.kendalltau(z[0], z[-1]).statistic == pytest.approx(tau, abs=0.015)  # 3 standard errors
    assert stats.kstest(z[-1], "norm").pvalue > 0.001


def frank(p, theta):
    return -np.log1p(np.expm1(-theta * p) ** 2 / np.expm1(-theta)) / theta


@pytest.mark.parametrize(
    ("copula", "failure", "exact"),
    [
        ("clayton", "a < -5 and b < -5", (2 * ndtr(-5) ** -2 - 1) ** -0.5),
        ("gumbel", "a > 5 and b > 5", 2 * ndtr(-5) + np.expm1(2**0.5 * np.log1p(-ndtr(-5)))),
        ("frank", "a > 4 and b > 4", frank(ndtr(-4), frank_parameter(0.5))),
    ],
)
def test_joint_tails_match_the_copula(copula, failure, exact):
    result = ask(PAIR, "", failure=failure, dependence=[{"inputs": ["a", "b"], "copula": copula, "kendall": 0.5}])
    assert covers(result.error.pf, (exact, exact))


def test_pearson_is_that_of_the_variables_themselves():
    skewed = {"kind": "random", "distribution": "lognormal", "mean": 1, "std": 0.8}
    group = {"inputs": ["a", "b"], "pearson": [0.2, 0.6]}
    result = ask({"a": skewed, "b": skewed}, "y = (a - 1) * (b - 1) / 0.64", output="y", dependence=[group])
    assert result.mean == pytest.approx((0.2, 0.6), abs=0.01)


def test_spearman_is_that_of_the_ranks():
    group = {"inputs": ["a", "b"], "copula": "clayton", "spearman": 0.6}
    result = ask(PAIR, "y = 12 * normal_cdf(a) * normal_cdf(b) - 3", output="y", dependence=[group])
    assert result.mean[0] == pytest.approx(0.6, abs=0.002)


def test_an_unused_member_leaves_the_others_as_they_are():
    group = {"inputs": ["c", "a", "b"], "pearson": [[1, 0.3, 0.1], [0.3, 1, 0.5], [0.1, 0.5, 1]]}
    result = ask(PAIR | {"c": normal()}, "y = a + b", output="y", dependence=[group])
    assert result.std[0] == pytest.approx(3**0.5, rel=1e-3)


@pytest.mark.parametrize(
    ("group", "message"),
    [
        ({"inputs": ["a", "b", "c"], "kendall": -0.6}, "contradict"),
        ({"inputs": ["a", "k"], "kendall": 0.1}, "k is one fixed number"),
        ({"inputs": ["a", "bb"], "kendall": 0.1}, 'Did you mean "b"'),
        ({"inputs": ["a", "b"], "copula": "clayton", "kendall": [-0.1, 0.3]}, "no negative"),
        ({"inputs": ["a", "b"]}, "exactly one"),
    ],
)
def test_an_impossible_dependence_is_refused(group, message):
    with pytest.raises(StudyError, match=f"dependence.0.*{message}"):
        ask(PAIR | {"c": normal(), "k": interval(0, 1)}, "y = a", output="y", dependence=[group])
