import numpy as np
import pytest
from scipy import stats

from analyses import Context, StudyError
from analyses.context import tables_in
from analyses.inputs.copulas import couple, log_density
from analyses.numerics.peaks import lattice
from tests.engine import ask, describe


def data(values, inference="empirical", **more):
    return {"kind": "data", "values": list(map(float, values)), "inference": inference, **more}


@pytest.mark.parametrize(
    ("family", "reference", "known"),
    [("gumbel", stats.gumbel_r, {}), ("gamma", stats.gamma, {"loc": 0}), ("exponential", stats.expon, {"loc": 0})],
)
def test_the_p_value_agrees_with_scipys_refitted_one(family, reference, known):
    values = stats.lognorm(0.9).rvs(15, random_state=5)
    fit = describe(data(values, "maximum_likelihood", distribution=family)).fits[family]
    expected = stats.goodness_of_fit(reference, values, known_params=known, n_mc_samples=1500, rng=1)
    assert fit.anderson_darling == pytest.approx(expected.statistic, rel=1e-4)
    assert fit.p_value == pytest.approx(expected.pvalue, abs=0.05)  # 3 standard errors of the difference


def test_auto_finds_the_family_among_many_readings_and_skips_impossible_ones():
    values = stats.gumbel_l(5, 2).rvs(20_000, random_state=1)
    result = describe(data(values, "maximum_likelihood", distribution="auto"))
    assert (result.distribution, set(result.fits)) == ("gumbel_min", {"normal", "gumbel", "gumbel_min", "logistic"})
    assert (result.parameters["loc"][0], result.parameters["scale"][0]) == pytest.approx(stats.gumbel_l.fit(values))


def test_a_family_that_does_not_fit_stands_beside_the_answer():
    table = data(stats.weibull_min(4).rvs(500, random_state=1), "confidence_box", distribution="lognormal")
    assert ask({"x": table}, "", failure="x < 0.2").caveats == ["the lognormal distribution fits x poorly"]


def test_a_band_without_ends_is_refused_outside_describe():
    with pytest.raises(StudyError, match="Give both min and max"):
        ask({"x": data(range(12), "kolmogorov_smirnov")}, "y = x", output="y")


def test_a_band_leaves_its_distance_at_each_end():
    table = data(range(1, 21), "kolmogorov_smirnov", min=0, max=30)
    assert ask({"x": table}, "", failure="x > 25").pf == pytest.approx((0, stats.kstwo.isf(0.05, 20)))


@pytest.mark.parametrize(
    ("copula", "tau"), [("gaussian", 0.4), ("student_t", 0.4), ("clayton", 0.4), ("gumbel", 0.4), ("frank", -0.4)]
)
def test_a_copulas_density_is_that_of_its_draws(copula, tau):
    dof, grid = 4 if copula == "student_t" else None, 0.2 + (np.arange(50) + 0.5) / 50 * 0.3
    u, v = stats.norm.cdf(
        couple(copula, np.random.default_rng(1).standard_normal((2, 100_000)), np.array([[1, tau], [tau, 1]]), dof)
    )
    mass = np.exp(log_density(copula, lattice([grid, grid + 0.4]), tau, dof)).mean() * 0.3**2
    assert np.mean((abs(u - 0.35) < 0.15) & (abs(v - 0.75) < 0.15)) == pytest.approx(mass, abs=0.003)


def test_tau_gets_an_interval_and_columns_pair_by_row(tmp_path):
    x, y = np.random.default_rng(1).multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], 80).T
    lines = ["a,b", "0.5,", *(f"{a},{b}" for a, b in zip(x, y, strict=True)), ",0.25", "0.1,"]
    (tmp_path / "pairs.csv").write_text("\n".join(lines))
    inputs = {name: {"kind": "data", "dataset": "pairs.csv", "column": name, "inference": "empirical"} for name in "ab"}
    group = {"inputs": ["a", "b"], "kendall": "data", "confidence": 0.9}

    fitted = ask(inputs, "", input="b", dependence=[group], context=Context(tables=tables_in(tmp_path))).dependence

    agreement = (np.sign(x - x[:, None]) * np.sign(y - y[:, None])).sum(axis=1) / 79
    reach = stats.norm.ppf(0.95) * 2 * agreement.std(ddof=1) / 80**0.5
    assert (fitted.n, fitted.partner) == (80, "a")
    assert fitted.kendall == pytest.approx(stats.kendalltau(x, y).statistic + np.array([-reach, reach]))


def test_contradictory_taus_move_to_a_valid_matrix():
    columns = np.random.default_rng(3).random((6, 5))
    inputs = {f"x{i}": data(column) for i, column in enumerate(columns)}
    result = ask(inputs, "y = x0 + x5", output="y", dependence=[{"inputs": list(inputs), "kendall": "data"}])
    assert any("nearest valid matrix" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (data([1, 2, 3]), "a has 4, b has 3"),
        (data([1, 2, 3, 4]) | {"values": [1, 2, [3, 4], 5]}, "interval readings"),
        ({"kind": "evidence", "intervals": [[0, 1]]}, "b has no readings"),
    ],
)
def test_readings_that_are_no_pairs_are_refused(other, message):
    with pytest.raises(StudyError, match=message):
        ask(
            {"a": data([1, 3, 2, 4]), "b": other}, "", input="a", dependence=[{"inputs": ["a", "b"], "kendall": "data"}]
        )
