import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr

from analyses import StudyError
from tests.engine import ask, covers, describe, interval, normal

STANDARD = {"distribution": "normal", "mean": 0, "std": 1}


def bayesian(values, family="normal", **more):
    return {"kind": "data", "values": values, "inference": "bayesian", "distribution": family, **more}


def student(values):
    n = len(values)
    return stats.t(n - 1, np.mean(values), np.std(values, ddof=1) * np.sqrt(1 + 1 / n))


@pytest.mark.parametrize("values", [[4, 5, 7], [1e6 + x for x in (1, 2, 4, 3, 8, 5)], list(range(200))])
def test_without_a_prior_a_normal_family_predicts_students_t(values):
    exact, p = student(values), np.array([1e-6, 1e-3, 0.3])
    result = describe(bayesian(values), cdf_at=exact.ppf(p).tolist())
    assert np.array(result.cdf)[:, 0] == pytest.approx(p, rel=0.03)


def test_the_predictive_tail_decides_a_failure_probability():
    values = [31.0, 28.5, 33.2, 29.9, 30.4, 35.1]
    result = ask({"x": bayesian(values, "lognormal")}, "", failure="x < 12")
    assert result.pf[0] == pytest.approx(student(np.log(values)).cdf(np.log(12)), rel=0.04)


def test_a_gamma_posterior_follows_its_narrow_ridge():
    values = stats.gamma(900, scale=0.1).rvs(25, random_state=1)
    posterior = describe(bayesian(values.tolist(), "gamma")).posterior["mean"]
    assert posterior.mean[0] == pytest.approx(values.mean(), rel=1e-4)
    assert posterior.std[0] == pytest.approx(values.std(ddof=1) / 5 * np.sqrt(24 / 22), rel=0.02)  # nearly Student's


def test_a_conjugate_prior_gives_its_posterior():
    values, prior = [0.3, 1.2, 0.7, 2.4], {"rate": {"distribution": "gamma", "shape": 3, "scale": 0.5}}
    exact = stats.gamma(3 + 4, scale=1 / (2 + sum(values)))
    result = describe(bayesian(values, "exponential", prior=prior))
    assert result.parameters["rate"] == pytest.approx(exact.ppf([0.025, 0.975]), rel=2e-3)
    assert result.posterior["rate"].mode[0] == pytest.approx(6 / (2 + sum(values)), rel=1e-6)


def test_three_parameters_are_integrated_too():
    values = stats.genextreme(-0.1, 30, 4).rvs(300, random_state=2)
    shape, loc, scale = stats.genextreme.fit(values, loc=30, scale=4)
    result = describe(bayesian(values.tolist(), "gev"), quantiles=[0.9])
    assert result.quantiles[0][0] == pytest.approx(stats.genextreme.ppf(0.9, shape, loc, scale), rel=5e-3)


def test_a_prior_that_contradicts_the_readings_is_a_caveat():
    prior = {"mean": STANDARD, "std": {"distribution": "uniform", "min": 0.5, "max": 1}}
    assert "contradicts" in describe(bayesian([9, 10, 11, 10.5], prior=prior)).caveats[0]


@pytest.mark.parametrize(("most", "caveats"), [(5, 1), (1000, 0)])
def test_a_flat_prior_conflicts_only_if_it_excludes_the_readings(most, caveats):
    prior = {key: {"distribution": "uniform", "min": 0, "max": end} for key, end in (("mean", most), ("std", 1000))}
    assert len(describe(bayesian([9.1, 10.4, 9.8, 11.2, 10.1, 8.7], prior=prior)).caveats) == caveats


def test_three_readings_leave_the_posterior_without_a_variance():
    assert describe(bayesian([9, 10, 12])).posterior["mean"].std == (np.inf, np.inf)


def test_two_random_parameters_of_a_narrow_family_give_no_stairs():
    table = normal(STANDARD, {"distribution": "uniform", "min": 0.01, "max": 0.02}, "hierarchical")
    assert np.array(describe(table, cdf_at=[0.03, -4.03]).cdf)[:, 0] == pytest.approx(ndtr([0.03, -4.03]), rel=0.01)


def test_credible_intervals_of_an_output_span_the_unknowns():
    inputs = {"x": normal(STANDARD, kind="hierarchical"), "k": interval(0, 1)}
    result = ask(inputs, "y = x + k", output="y", quantiles=[0.9], confidence=0.9)
    z = stats.norm.ppf([0.05, 0.95])
    assert covers(result.error.std, (2**0.5, 2**0.5))
    assert result.credible.mean == pytest.approx(z + [0, 1], abs=0.03)  # noqa: RUF005
    assert result.credible.quantiles[0] == pytest.approx(z + [0, 1] + stats.norm.ppf(0.9), abs=0.03)  # noqa: RUF005


def test_a_narrow_family_under_a_wide_parameter_has_a_smooth_predictive_law():
    inputs = {"s": interval(0.05, 1), "x": normal(STANDARD, "s", "hierarchical")}
    result = ask(inputs, "", input="x", cdf_at=[-3], quantiles=[0.01])
    assert result.cdf[0] == pytest.approx(ndtr(-3 / np.hypot(1, [0.05, 1])), rel=1e-3)
    assert result.quantiles[0] == pytest.approx(stats.norm.ppf(0.01) * np.hypot(1, [1, 0.05]), rel=1e-3)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (normal(0, {"distribution": "normal", "mean": 1, "std": 0.3}, "hierarchical"), r"x\.std: .*truncate"),
        ({"kind": "hierarchical", "distribution": "lognormal", "mean": STANDARD | {"mean": 3}, "std": 1}, "truncate"),
        (bayesian([1, 2, 4], prior={"mean": STANDARD}), r"x\.prior\.std"),
        (bayesian([1, 2, 4, 9], "student_t"), "Give a prior"),
    ],
)
def test_impossible_parameters_are_refused(table, message):
    with pytest.raises(StudyError, match=message):
        describe(table)
