import numpy as np
import pytest
from scipy import integrate, optimize, stats
from scipy.special import ndtr

from analyses import StudyError
from analyses.inputs.families import FAMILIES
from tests.engine import ask, describe, interval, normal

SCIPY = {
    "normal": ({"mean": 3, "std": 2}, stats.norm(3, 2)),
    "lognormal": ({"log_mean": 1, "log_std": 0.4, "loc": 2}, stats.lognorm(0.4, 2, np.e)),
    "uniform": ({"min": 1, "max": 4}, stats.uniform(1, 3)),
    "gumbel": ({"loc": 3, "scale": 2}, stats.gumbel_r(3, 2)),
    "gumbel_min": ({"loc": 3, "scale": 2}, stats.gumbel_l(3, 2)),
    "logistic": ({"loc": 3, "scale": 2}, stats.logistic(3, 2)),
    "laplace": ({"loc": 3, "scale": 2}, stats.laplace(3, 2)),
    "weibull": ({"shape": 1.7, "scale": 2}, stats.weibull_min(1.7, 0, 2)),
    "gamma": ({"shape": 1.7, "scale": 2, "loc": 1}, stats.gamma(1.7, 1, 2)),
    "frechet": ({"shape": 4, "scale": 2}, stats.invweibull(4, 0, 2)),
    "exponential": ({"rate": 4}, stats.expon(0, 0.25)),
    "rayleigh": ({"scale": 2}, stats.rayleigh(0, 2)),
    "beta": ({"a": 2, "b": 5, "min": 1, "max": 3}, stats.beta(2, 5, 1, 2)),
    "triangular": ({"min": 1, "mode": 2, "max": 5}, stats.triang(0.25, 1, 4)),
    "gev": ({"loc": 3, "scale": 2, "shape": -0.2}, stats.genextreme(0.2, 3, 2)),
    "student_t": ({"loc": 3, "scale": 2, "dof": 5}, stats.t(5, 3, 2)),
}


@pytest.mark.parametrize("name", FAMILIES)
def test_family_agrees_with_scipy(name):
    parameters, reference = SCIPY[name]
    member, z = FAMILIES[name].member(parameters), np.linspace(-4, 4, 17)

    x = member.value(z)

    assert x == pytest.approx(reference.ppf(ndtr(z)), rel=1e-9)
    assert member.score(x) == pytest.approx(z, abs=1e-8)
    assert member.plain_log_density(x) == pytest.approx(reference.logpdf(x), abs=1e-8)
    assert member.plain_moments() == pytest.approx((reference.mean(), reference.std()))
    assert member.value(np.array([-np.inf, np.inf])) == pytest.approx(reference.support())


@pytest.mark.parametrize("name", [name for name, family in FAMILIES.items() if len(family.parameter_sets) == 3])
@pytest.mark.parametrize("cov", [1e-5, 0.3])
def test_moments_give_a_member_with_those_moments(name, cov):
    member = FAMILIES[name].member({"mean": 0.4, "cov": cov})
    assert member.plain_moments() == pytest.approx((0.4, 0.4 * cov), rel=1e-8)


def test_the_maximum_is_taken_of_the_truncated_distribution():
    cut = stats.truncnorm(-1, 2)
    result = describe(normal(truncate=[-1, 2], maximum_of=5), cdf_at=[0.5, 3], quantiles=[0.3])
    assert result.cdf == [pytest.approx((cut.cdf(0.5) ** 5,) * 2), (1, 1)]
    assert result.quantiles[0][0] == pytest.approx(cut.ppf(0.3**0.2))
    assert result.mean[0] == pytest.approx(integrate.quad(lambda x: 5 * x * cut.cdf(x) ** 4 * cut.pdf(x), -1, 2)[0])


def test_moments_that_do_not_exist_are_infinite():
    assert describe({"kind": "random", "distribution": "student_t", "loc": 0, "scale": 1, "dof": 1}).mean == (
        -np.inf,
        np.inf,
    )
    assert describe({"kind": "free_pbox", "mean": 0, "std": 1}).std[1] == np.inf


def test_a_free_outline_finds_an_extreme_inside_the_parameter_box():
    table = {"distribution": "lognormal", "mean": 1, "cov": [0.2, 6]}
    free, members = (describe({"kind": kind, **table}, quantiles=[0.9]) for kind in ("free_pbox", "parametric_pbox"))
    assert free.quantiles[0] == pytest.approx(members.quantiles[0], rel=1e-6)
    assert free.quantiles[0][1] == pytest.approx(np.exp(stats.norm.ppf(0.9) ** 2 / 2), rel=1e-6)


@pytest.mark.parametrize("x", [1.0, 2.5, 3.5, 8.0])
def test_a_moment_box_is_the_best_that_linear_programming_finds(x):
    grid = np.sort(np.append(np.linspace(0, 10, 1001), x + 1e-9))
    constraints = {"A_eq": [grid**0, grid, grid**2], "b_eq": [1, 3, 3**2 + 2**2]}
    best = [sign * optimize.linprog(sign * (grid <= x), **constraints).fun for sign in (1, -1)]
    result = describe({"kind": "free_pbox", "min": 0, "max": 10, "mean": 3, "std": 2}, cdf_at=[x])
    assert result.cdf[0] == pytest.approx(best, abs=1e-4)


def test_a_parameter_formula_shares_one_unknown():
    inputs = {"m": interval(0, 10), "a": normal("m + 1"), "b": normal("m")}
    assert ask(inputs, "gap = a - b", output="gap").mean == pytest.approx((1, 1), abs=1e-3)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (normal(cov=0.1), "x.cov: Found mean \\+ std \\+ cov"),
        ({"kind": "random", "distribution": "lognormal", "mean": -1, "std": 1}, "mean must be above loc"),
        ({"kind": "parametric_pbox", "distribution": "normal", "mean": [-1, 2], "cov": 0.1}, "mean can be 0"),
        ({"kind": "parametric_pbox", "distribution": "uniform", "min": [0, 2], "max": [1, 3]}, "min = 2, max = 1"),
        ({"kind": "random", "distribution": "exponential", "rate": 1, "truncate": [-2, -1]}, "x.truncate"),
        (normal("unheard"), "x.mean, line 1, column 1"),
        (normal(True), "x.mean: Found True"),
        ({"kind": "evidence", "intervals": [[0, 1], [1, 2]], "masses": [0.5, 0.2]}, "sum to 0.7"),
        ({"kind": "free_pbox", "min": 0, "max": 1, "mean": 0.5, "std": 0.6}, "scatters so much"),
        ({"kind": "intervall"}, 'Did you mean "interval"'),
    ],
)
def test_an_impossible_input_is_refused_by_key(table, message):
    with pytest.raises(StudyError, match=message):
        describe(table)


def test_an_open_box_can_be_described_but_not_propagated():
    table = {"kind": "free_pbox", "min": 0}
    assert describe(table).mean == (0, np.inf)
    with pytest.raises(StudyError, match=r"inputs\.x: .*min and max"):
        ask({"x": table}, "y = x", output="y")
