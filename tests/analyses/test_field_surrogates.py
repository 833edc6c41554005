"""Surrogates of models that read fields, and the analyses with a budget that rest on them.

In `LINEAR` the output is normal: F plus the mean of a field, whose variance is the mean of its covariances.
"""

import json
import zipfile
from io import BytesIO

import numpy as np
import pytest
from scipy.stats import norm

import analyses
from analyses.tables import read_table
from tests.engine import ask, covers, normal
from uqweb.spreadsheets import csv_file

X = np.linspace(0, 10, 21)
COVARIANCE = 4 * np.exp(-np.abs(X[:, None] - X) / 2)
STD = np.sqrt(1 + COVARIANCE.mean())
LINEAR = "y = F + field_mean(f)"
DESIGN = {"d": {"kind": "design", "bounds": [0, 4]}}


def field(**keys):
    law = normal(5, 2, "random_field") | {"correlation": "exponential", "length_x": 2, "grid": {"x": [0, 10, X.size]}}
    return {key: value for key, value in (law | keys).items() if value is not None}


def inputs(**keys):
    return {"f": field(**keys), "F": normal()}


def draws(count, seed=0):
    rng = np.random.default_rng(seed)
    return np.column_stack([rng.multivariate_normal(np.full(X.size, 5), COVARIANCE, count), rng.normal(size=count)])


def true(x):
    return x[:, -1] + x[:, :-1].mean(axis=1)


@pytest.fixture(scope="module")
def stored():
    x = draws(60)
    return analyses.fit_surrogate(inputs(), x, true(x), method="pce", degree=2).to_bytes()


def test_the_error_is_that_on_fresh_runs():
    formula = "y = F + field_integral(exp(f / 5) * field_x(f)) / 10"
    result = ask(inputs(), formula, kind="surrogate", output="y", method="kriging", budget=80, validate=500)
    assert result.validation_error < 0.03
    assert 0.5 < result.loo_error / result.validation_error < 4
    assert (result.converged, result.model_runs, list(result.domain)) == (True, 80, ["f", "F"])
    assert result.coordinates["f"].labels[0] == "direction"


@pytest.mark.parametrize("formula", ["y = field_mean(f)", "y = field_mean(sin(3 * f))"])
def test_a_direction_among_far_more_points_than_runs_does_not_flatter_itself(formula):
    white = {"f": field(correlation="white", length_x=None, grid={"x": [0, 1, 400]})}
    result = ask(white, formula, kind="surrogate", output="y", method="pce", budget=40)
    assert (result.loo_error > 0.6, result.converged) == (True, False)
    assert "the surrogate of y is poor" in result.caveats


def test_runs_that_share_a_field_do_not_vouch_for_one_another():
    x = np.repeat(draws(8), 8, axis=0)
    x[:, -1] = np.random.default_rng(1).normal(size=64)
    surrogate = analyses.fit_surrogate(inputs(), x, 0.1 * x[:, -1] + x[:, 3] * x[:, 15], method="pce", degree=2)
    assert surrogate.loo_error > 0.1


def test_a_stored_surrogate_takes_whole_fields_and_knows_unlike_ones(stored):
    surrogate, x = analyses.load_surrogate(stored), draws(50, seed=2)
    assert surrogate.predict(x) == pytest.approx(true(x), abs=0.02)
    assert surrogate.outside(x).mean() < 0.2
    x[:, :-1:2] += 8
    x[:, 1:-1:2] -= 8.8  # the same mean, and far rougher
    assert surrogate.outside(x).all()
    manifest = json.loads(zipfile.ZipFile(BytesIO(stored)).read("manifest.json"))
    assert (manifest["format"], manifest["inputs"], manifest["points"]) == (2, ["f", "F"], {"f": 21})
    with pytest.raises(analyses.StudyError, match=r"f\[0\] to f\[20\], F"):
        surrogate.predict([[5, 0]])


def spread(given, model, **context):
    study = {"inputs": given, "model": model, "analyses": {"q": {"kind": "propagation", "output": "y"}}}
    study["analyses"]["q"]["options"] = {"samples": 2048}
    return analyses.run(study, context=analyses.Context(**context))["analyses"]["q"]


def test_a_stored_surrogate_is_the_model_only_at_its_own_points(stored):
    result = spread(inputs(), {"surrogate": "s"}, surrogates=lambda *_: stored)
    assert covers(result["error"]["std"], [STD] * 2)
    with pytest.raises(analyses.StudyError, match="at just the 21 points of its runs"):
        spread(inputs(grid={"x": [0, 20, 21]}), {"surrogate": "s"}, surrogates=lambda *_: stored)


def test_a_table_has_a_column_for_each_point():
    x = draws(60)
    content = csv_file([*(f"cu[{index}]" for index in range(21)), "F", "y"], [*x.T.tolist(), true(x).tolist()])
    model = {"table": "runs.csv", "outputs": ["y"], "columns": {"f": "cu"}}

    def tables(name, *_):
        return read_table(content, name)

    result = spread(inputs(), model, tables=tables)
    assert (result["mean"][0], result["std"][0]) == pytest.approx((5, STD), rel=0.02)
    with pytest.raises(analyses.StudyError, match=r"21 columns of cu.* Its 22 points"):
        spread(inputs(grid={"x": [0, 10, 22]}), model, tables=tables)
    with pytest.raises(analyses.StudyError, match=r"Head them f\[0\] to f\[20\]"):
        spread(inputs(), model | {"columns": {}}, tables=tables)


def test_an_imprecise_field_within_a_budget():
    result = ask(inputs(mean=[4, 6]), LINEAR, output="y", budget=60, options={"samples": 1024})
    assert (result.method, result.model_runs, result.converged) == ("reduced_surrogate", 60, True)
    assert result.mean == pytest.approx((4, 6), abs=0.02)
    assert covers(result.error.mean, (4, 6))


def test_a_surrogate_draws_no_sketch_of_fields_that_it_never_saw():
    given = inputs(mean=[4, 6], observations=[{"x": 5, "value": 4}])
    assert ask(given, LINEAR, output="y", budget=24, options={"samples": 256}).unobserved is None


def test_a_field_is_one_group_of_sobol_indices():
    share = COVARIANCE.mean() / STD**2
    for budget, method in [(60, "reduced_surrogate"), (8000, "direct")]:
        result = ask(inputs(), LINEAR, kind="sobol", output="y", budget=budget, options={"samples": 2048})
        assert (result.method, set(result.first), result.model_runs <= budget) == (method, {"f", "F"}, True)
        assert covers(result.error.first["f"], [share] * 2)


def test_the_best_design_and_the_better_candidate():
    formula = f"{LINEAR}\ncost = (d - 1.5)^2 + y"
    best = ask(inputs() | DESIGN, formula, kind="optimization", output="cost", budget=80)
    assert (best.design["d"], best.objective[0], best.model_runs) == pytest.approx((1.5, 5, 80), abs=0.05)
    candidates = [{"d": 1}, {"d": 3}]
    duel = ask(inputs() | DESIGN, formula, kind="dominance", output="cost", candidates=candidates, budget=80)
    assert (duel.method, duel.dominance[0]) == ("reduced_surrogate", (1, 1))


@pytest.mark.slow
def test_rare_events_and_pinching():
    rare = ask(inputs(mean=[4.5, 5]), LINEAR, failure="y > 10", budget=90)
    assert (covers(rare.error.pf, norm.sf(10, [4.5, 5], STD)), rare.converged) == (True, True)
    far = ask(inputs(), LINEAR, kind="quantile", output="y", probability=1e-4, budget=90)
    assert covers(far.error.quantile, [norm.ppf(1e-4, 5, STD)] * 2)
    both = inputs(mean=[4, 7]) | {"F": normal([0, 1], 1, "parametric_pbox")}
    assert ask(both, LINEAR, kind="pinching", output="y", budget=90).voi == pytest.approx(
        {"f": 0.75, "F": 0.25}, abs=0.02
    )


@pytest.mark.parametrize(
    ("question", "message"),
    [
        ({"failure": "y > 9", "method": "active"}, "active cannot take a field, and f is one. Use auto"),
        ({"failure": "y > 9", "method": "ego_ak_mcs"}, "cannot take a field"),
        ({"output": "y", "method": "augmented_pce"}, "cannot take a field"),
        ({"kind": "sobol", "output": "y", "method": "pce"}, "cannot take a field"),
        ({"kind": "optimization", "output": "y", "method": "adaptive_kriging"}, "cannot take a field"),
        ({"failure": "field_max(g) > 30"}, "reads g, which has a value at each of its points"),
        ({"output": "y", "budget": 10}, "at least 20 runs"),
    ],
)
def test_what_cannot_take_a_field_says_what_can(question, message):
    with pytest.raises(analyses.StudyError, match=message):
        ask(inputs(mean=[4, 6]) | DESIGN, f"{LINEAR} + d\ng = 2 * f", **{"budget": 50, **question})
