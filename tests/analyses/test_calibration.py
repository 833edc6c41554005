"""Calibration against conjugate forms and linear programmes, and what it refuses."""

import numpy as np
import pytest
from scipy import stats

import analyses
from analyses.calibration.metropolis import diagnostics
from analyses.context import Context, tables_in
from analyses.errors import AnalysisError, StudyError
from analyses.ledger import Entry, Ledger
from analyses.numerics.gaussians import Gaussians

Y = [23.1, 24.9, 22.4]
DRAWS = (10 + 2 * stats.norm.ppf((np.arange(30) + 0.5) / 30)).tolist()


def normal(mean, std, kind="random"):
    return {"kind": kind, "distribution": "normal", "mean": mean, "std": std}


def study(inputs, formula, later=None, dependence=(), **fit):
    asked = {name: question | {"calibration": "fit"} for name, question in (later or {}).items()}
    return {
        "inputs": inputs,
        "dependence": list(dependence),
        "model": {"formula": formula} if isinstance(formula, str) else formula,
        "analyses": {"fit": {"kind": "calibration", **fit}, **asked},
    }


def linear(prior=None, model="y = 2 * k + 3", later=None, values=Y, more=None, **fit):
    fit = {"calibrate": ["k"], "observed": {"y": {"values": values, "noise": 1.5}}} | fit
    if "method" not in fit:
        fit |= {"method": "bayesian", "options": {"particles": 256}}
    return study({"k": prior or normal(9, 1), **(more or {})}, model, later, **fit)


def conjugate(mean=9.0, std=1.0, values=Y):
    precision = 1 / std**2 + 4 * len(values) / 1.5**2
    return stats.norm((mean / std**2 + 2 * (np.sum(values) - 3 * len(values)) / 1.5**2) / precision, precision**-0.5)


def run(document, **more):
    return analyses.run(document, **more)["analyses"]


def assert_conjugate(fit, exact=None, within=0.01):
    exact = exact or conjugate()
    assert fit["posterior"]["k"]["mean"] == pytest.approx([exact.mean()] * 2, abs=within)
    assert fit["posterior"]["k"]["std"] == pytest.approx([exact.std()] * 2, abs=within)


def test_posterior_evidence_and_later_analyses_match_the_conjugate_form():
    later = {"k": {"kind": "describe", "input": "k"}, "far": {"kind": "reliability", "failure": "k > 11.2"}}
    found = run(linear(later=later))
    fit, exact = found["fit"], conjugate()
    evidence = stats.multivariate_normal([21] * 3, 4 + 1.5**2 * np.eye(3)).logpdf(Y)
    assert_conjugate(fit)
    assert fit["parameters"]["k"] == pytest.approx(exact.interval(0.95), abs=0.03)
    assert fit["log_evidence"] == pytest.approx([evidence] * 2, abs=0.02)
    assert fit["converged"]
    assert not fit["warnings"]
    assert found["k"]["std"] == pytest.approx([exact.std()] * 2, rel=0.01)
    assert found["far"]["pf"][0] == pytest.approx(exact.sf(11.2), rel=0.15)
    assert found["k"]["calibration"]["intervals"] == {"k": fit["parameters"]["k"]}
    assert found["k"]["model_runs"] == 0


def test_a_copula_is_part_of_the_prior_and_later_draws_are_joint():
    inputs = {"a": normal(0, 1), "b": normal(0, 1)}
    fit = {"calibrate": ["b", "a"], "observed": {"s": {"values": [1.0], "noise": 0.1}}}
    later = {"sum": {"kind": "propagation", "output": "s", "options": {"samples": 4096}}}
    document = study(inputs, "s = a + b", later, [{"inputs": ["a", "b"], "pearson": 0.5}], **fit)
    found, prior = run(document), np.array([[1, 0.5], [0.5, 1]])
    exact = np.linalg.inv(np.linalg.inv(prior) + 100)
    assert found["fit"]["correlation"][0][1] == pytest.approx(exact[0, 1] / exact[0, 0], abs=0.002)
    assert found["sum"]["std"][0] == pytest.approx(np.sqrt(exact.sum()), rel=0.02)
    document["analyses"]["sum"] = {"kind": "sobol", "output": "s", "calibration": "fit"}
    with pytest.raises(StudyError, match="a and b depend on one another"):
        run(document)


def test_a_pbox_prior_keeps_its_unknowns_in_later_analyses():
    later = {"y": {"kind": "propagation", "output": "y", "options": {"samples": 1024}}}
    found = run(linear(normal([7, 11], 0.4, "parametric_pbox"), later=later))
    means = np.array([conjugate(mean, 0.4).mean() for mean in (7, 11)])
    assert found["fit"]["posterior"]["k"]["mean"] == pytest.approx(means, abs=0.01)
    assert found["y"]["mean"] == pytest.approx(2 * means + 3, abs=0.03)
    assert found["y"]["unknowns"] == [{"owner": "k", "parameter": "mean", "bounds": [7, 11]}]


def test_a_hierarchical_parameter_is_learnt_from_specimens_that_vary():
    prior = {"kind": "hierarchical", "distribution": "normal", "std": 0.6}
    prior["mean"] = {"distribution": "normal", "mean": 9, "std": 1}
    document = linear(prior, later={"k": {"kind": "describe", "input": "k"}}, calibrate=["k.mean"])
    document["analyses"]["fit"]["observed"]["y"]["noise"] = 0.9  # with the scatter of 2 k, 1.5 in all
    document["analyses"]["fit"]["options"]["draws"] = 256
    found, exact = run(document), conjugate()
    assert found["fit"]["posterior"]["k"]["mean"]["mean"][0] == pytest.approx(exact.mean(), abs=0.01)
    assert found["k"]["std"][0] == pytest.approx(np.hypot(0.6, exact.std()), rel=0.01)


def test_a_discrete_prior_keeps_its_steps():
    steps = np.array([8, 9, 9.5, 10])
    prior = {"kind": "data", "values": steps.tolist(), "inference": "empirical"}
    found = run(linear(prior, later={"k": {"kind": "describe", "input": "k", "cdf_at": [9.7]}}))
    weights = stats.norm.pdf(Y, 2 * steps[:, None] + 3, 1.5).prod(axis=1)
    assert found["k"]["cdf"][0][0] == pytest.approx(weights[:3].sum() / weights.sum(), abs=0.01)


def test_calibrating_twice_is_calibrating_on_all_the_observations():
    document = linear(values=Y[:1])
    document["analyses"]["again"] = linear(values=Y[1:])["analyses"]["fit"] | {"calibration": "fit"}
    assert_conjugate(run(document, only="again")["again"])
    document["analyses"]["fit"]["calibration"] = "again"
    with pytest.raises(StudyError, match="rest on itself"):
        run(document)


def test_a_likelihood_costs_one_run_for_each_distinct_row_of_conditions():
    points = []

    def model(k, F):
        points.append(np.unique(F, return_counts=True)[1])
        return 2 * k + 3 * F

    fit = run(linear(more={"F": normal(0, 5)}, values=[23.1, 27.9, 22.4], conditions={"F": [1, 2, 1]}), model=model)
    assert_conjugate(fit["fit"])
    assert points[0].tolist() == [256, 256]
    assert fit["fit"]["model_runs"] == np.sum(points)


def test_a_random_walk_agrees_and_reports_its_mixing():
    fit = run(linear(method="metropolis_hastings", options={"samples": 1500}))["fit"]
    assert_conjugate(fit, within=0.04)
    assert fit["converged"]
    assert "log_evidence" not in fit
    stuck = run(linear(method="metropolis_hastings", options={"samples": 200, "radius": 1e-4}))["fit"]
    assert stuck["r_hat"] > 2
    assert stuck["caveats"][0] == "the chains have not mixed"


def test_the_effective_sample_size_of_an_autoregressive_chain():
    from scipy.signal import lfilter

    chains = lfilter([1], [1, -0.8], np.random.default_rng(0).standard_normal((8, 20_000)))
    r_hat, size = diagnostics(chains)
    assert r_hat < 1.01
    assert size == pytest.approx(chains.size * 0.2 / 1.8, rel=0.1)


def test_a_mixture_maps_normal_scores_to_its_own_moments():
    covariances = np.array([[[0.01, 0.008], [0.008, 0.01]], [[1, -0.5], [-0.5, 2]]])
    mixture = Gaussians(np.array([0.3, 0.7]), np.array([[-5.0, 9.0], [2.0, 0.0]]), covariances)
    z = stats.norm.ppf(stats.qmc.Sobol(2, rng=0).random(2**14).T)
    x = mixture.from_scores(z)
    assert x.mean(axis=1) == pytest.approx(mixture.weights @ mixture.means, abs=0.005)
    assert np.corrcoef(x[:, x[0] < -4])[0, 1] == pytest.approx(0.8, abs=0.02)
    assert mixture.first_score(mixture.from_scores(z[:, :50])[0]) == pytest.approx(z[0, :50], abs=1e-6)


@pytest.mark.parametrize("values", [[20.0, 60.0, 21.0], [90.0, 91.0, 90.5]])
def test_contradicting_observations_are_said_plainly_and_withhold_a_verdict(values):
    later = {"safe": {"kind": "reliability", "failure": "k < 7", "target_pf": 0.4}}
    found = run(linear({"kind": "interval", "bounds": [8, 20]}, values=values, later=later))
    assert any("contradict the model" in warning for warning in found["fit"]["warnings"])
    assert any("piles up at the upper end" in text for text in found["fit"]["warnings"]) == (values[0] == 90)
    assert found["safe"]["verdict"] == "undecided"


def test_observations_beyond_all_reach_of_the_prior_are_incompatible():
    with pytest.raises(AnalysisError, match="incompatible"):
        run(linear(values=[1e6, 1e6]))


def test_a_small_budget_learns_kriging_where_the_posterior_lies():
    more = {"unrelated": {"kind": "evidence", "intervals": [[0, 1], [1, 3]]}}
    fit = run(linear(model="y = 2 * k + 3 + sin(2 * k)\nz = y + unrelated", more=more, budget=25))["fit"]
    k = np.linspace(4, 14, 4001)
    density = stats.norm.pdf(k, 9) * stats.norm.pdf(Y, (2 * k + 3 + np.sin(2 * k))[:, None], 1.5).prod(axis=1)
    assert fit["model_runs"] <= 25
    assert fit["converged"]
    assert fit["posterior"]["k"]["mean"][0] == pytest.approx(np.average(k, weights=density), abs=0.01)


def test_a_simulator_is_asked_within_the_budget():
    asked = []

    def ask(points):
        asked.extend(points)
        return [Entry(number=len(asked) - i, inputs=x, outputs={"y": 2 * x["k"] + 3}) for i, x in enumerate(points)]

    document = linear(model={"external": True, "outputs": ["y"], "simulator": "rig"}, budget=14)
    fit = run(document, context=Context(ledger=lambda _: Ledger([], ask)))["fit"]
    assert_conjugate(fit)
    assert len(asked) == fit["model_runs"] <= 14


@pytest.mark.parametrize(("top", "converged"), [(13, True), (9.5, False)])
def test_a_table_serves_and_says_when_it_extrapolates(tmp_path, top, converged):
    (tmp_path / "runs.csv").write_text("k,y\n" + "".join(f"{k},{2 * k + 3}\n" for k in np.linspace(5, top, 15)))
    document = linear(model={"table": "runs.csv", "outputs": ["y"]}, more={"s": {"kind": "constant", "value": 1.5}})
    document["analyses"]["fit"]["observed"]["y"]["noise"] = "s"
    fit = run(document, context=Context(tables=tables_in(tmp_path)))["fit"]
    assert_conjugate(fit)
    assert fit["converged"] == converged


def test_observations_and_conditions_come_from_a_dataset(tmp_path):
    (tmp_path / "test.csv").write_text("load,reading\n1,23.1\n2,27.9\n7,\n1,22.4\n")
    observed = {"y": {"dataset": "test.csv", "column": "reading", "noise": 1.5}}
    conditions = {"F": {"dataset": "test.csv", "column": "load"}}
    document = linear(model="y = 2 * k + 3 * F", more={"F": normal(0, 5)}, observed=observed, conditions=conditions)
    fit = run(document, context=Context(tables=tables_in(tmp_path)))["fit"]
    assert_conjugate(fit)
    assert "1 empty cell was skipped" in fit["warnings"][0]
    assert list(fit["checksums"]) == ["test.csv"]


def shrink(formula="y = x", values=DRAWS, later=None, inputs=None, **fit):
    inputs = inputs or {"x": normal([0, 20], 2, "parametric_pbox")}
    return study(inputs, formula, later, observed={"y": {"values": values}}, **{"options": {"draws": 1024}} | fit)


def accepted_means():
    """With a known std, each observation bounds the mean from one side."""
    critical, steps = stats.kstwo.isf(0.05, 30), np.arange(31) / 30
    low = np.nanmax(DRAWS - 2 * stats.norm.ppf(steps[:-1] + critical))
    return [low, np.nanmin(DRAWS - 2 * stats.norm.ppf(steps[1:] - critical))]


def test_intervals_shrink_to_the_accepted_range_and_later_analyses_use_them():
    found = run(shrink(later={"x": {"kind": "describe", "input": "x"}}))
    assert found["fit"]["parameters"]["x"]["mean"] == pytest.approx(accepted_means(), abs=0.02)
    assert found["x"]["mean"] == pytest.approx(found["fit"]["parameters"]["x"]["mean"])
    assert found["fit"]["distance"] == pytest.approx(0.5 / 30, abs=0.005)


def test_an_accepted_set_in_two_parts_keeps_both():
    inputs = {"m": {"kind": "interval", "bounds": [-30, 20]}, "x": normal(0, 2)}
    high = accepted_means()[1]
    assert run(shrink("y = abs(m) + x", inputs=inputs))["fit"]["parameters"]["m"] == pytest.approx(
        [-high, high], abs=0.05
    )


def test_a_copulas_interval_shrinks_by_its_position():
    inputs = {"a": normal(10, 2), "b": normal(0, 2)}
    later = {"y": {"kind": "propagation", "output": "y", "options": {"samples": 1024}}}
    document = shrink("y = a + b", inputs=inputs, later=later) | {
        "dependence": [{"inputs": ["a", "b"], "kendall": [-0.95, 0.95]}]
    }
    found = run(document)
    low, high = found["fit"]["parameters"]["dependence"]["0"]["kendall"]
    assert -0.95 < low < -1 / 3 < high
    assert found["y"]["unknowns"][0]["bounds"] == [low, high]


def test_sampling_shrinks_too_far_and_says_so():
    fit = run(shrink(method="kolmogorov_smirnov_sampling", options={"theta_samples": 100, "draws": 1024}))["fit"]
    (low, high), exact = fit["parameters"]["x"]["mean"], accepted_means()
    assert exact[0] < low < high < exact[1]
    assert "too far" in fit["warnings"][0]


@pytest.mark.slow
def test_shrinking_on_kriging():
    fit = run(shrink("y = x + 0 * x^2", budget=16))["fit"]
    assert fit["parameters"]["x"]["mean"] == pytest.approx(accepted_means(), abs=0.03)
    assert fit["model_runs"] <= 16


def test_incompatible_observations_fail_with_both_distances():
    with pytest.raises(AnalysisError, match=r"incompatible .* is 0\.\d+, and the test allows 0\.242"):
        run(shrink(values=[10 * value - 90 for value in DRAWS]))


FIELD = {"kind": "random_field", "distribution": "normal", "mean": 1, "std": 1}
FIELD |= {"correlation": "exponential", "length_x": 1, "grid": {"x": [0, 1, 5]}}


@pytest.mark.parametrize(
    ("document", "message"),
    [
        (linear(calibrate=["K"]), 'Did you mean "k"'),
        (linear(calibrate=["k.mean"]), "not an unknown parameter"),
        (linear(normal([8, 9], [1, 2], "parametric_pbox"), calibrate=["k.mean"]), "k.std is an interval too"),
        (linear(normal([8, 9], 1, "free_pbox")), "serve as a prior"),
        (linear({"kind": "fuzzy", "shape": [8, 9, 10]}), "fuzzy"),
        (linear(model="y = k + c", more={"c": {"kind": "interval", "bounds": [0, 1]}}), "c, which is imprecise"),
        (linear(model="y = k + field_mean(c)", more={"c": FIELD}), "random field c"),
        (linear(more={"F": normal(0, 1)}, conditions={"F": [1, 2]}), "F has 2 values, and y has 3"),
        (linear(more={"s": normal(1, 1)}, observed={"y": {"values": Y, "noise": "s"}}), "noise must be above 0"),
        (linear(normal([8, 9], 1, "parametric_pbox"), method="metropolis_hastings"), "needs one prior"),
        (linear(method="kolmogorov_smirnov"), "takes the observations as exact"),
        (linear(later={"x": {"kind": "propagation", "output": "y", "outer": True}}), "Bayesian calibration"),
        (shrink(inputs={"x": {"kind": "interval", "bounds": [0, 20]}}), "no random input"),
        (shrink(inputs={"x": normal([0, 20], 2, "free_pbox")}), "free p-box"),
        (shrink(calibrate=["x.std"]), "no interval that the observed outputs depend on"),
    ],
)
def test_refusals_give_the_reason(document, message):
    with pytest.raises(StudyError, match=message):
        run(document)
