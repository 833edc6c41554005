"""Fragility curves against closed forms."""

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.stats import linregress, norm

import analyses
from analyses.context import tables_in
from analyses.ledger import Entry, Ledger
from tests.engine import covers, interval, normal
from tests.fragility import AT, DESIGN, EXACT, INPUTS, curve, lognormal


def holds(result, lower, upper=None):
    truths = zip(lower, lower if upper is None else upper, strict=True)
    return all(covers(error, truth) for error, truth in zip(result.error.pf, truths, strict=True))


def of_rows(folder, columns, inputs=None, **question):
    rows = (",".join("" if np.isnan(x) else repr(x) for x in row) for row in np.transpose([*columns.values()]).tolist())
    (folder / "runs.csv").write_text("\n".join([",".join(columns), *rows]))
    study = {
        "inputs": inputs or {},
        "model": {"table": "runs.csv", "outputs": [name for name in columns if name not in (inputs or {})]},
        "analyses": {"q": {"kind": "fragility", "intensity": "pga", "failure": "drift > 1", "at": AT} | question},
    }
    return analyses.read_result(
        analyses.run(study, context=analyses.Context(tables=tables_in(folder)))["analyses"]["q"]
    )


@pytest.fixture
def rows():
    pga, scatter = np.exp(np.random.default_rng(1).normal(0, [[0.7], [0.4]], (2, 120)))
    return {"pga": pga, "drift": pga * scatter}


@pytest.mark.parametrize("method", ["lognormal", "regression", "kernel", "binned"])
@pytest.mark.parametrize("intensity", [INPUTS["pga"], DESIGN], ids=["random", "design"])
def test_each_fit_finds_the_curve_within_its_error(method, intensity):
    result = curve(INPUTS | {"pga": intensity}, method=method, budget=4000)

    assert (result.method, result.model_runs, result.warnings) == (method, 4000, [])
    assert np.array(result.pf)[:, 0] == pytest.approx(EXACT, abs=0.05)
    assert holds(result, EXACT)
    assert covers(result.error.median, (1, 1))
    assert covers(result.error.dispersion, (0.4, 0.4))
    assert np.ptp(result.error.median) < 0.2


def test_a_design_intensity_is_drawn_log_uniformly():
    drawn = curve(INPUTS | {"pga": DESIGN}, method="lognormal", budget=512).cloud.intensity
    assert np.quantile(drawn, [0.25, 0.5, 0.75]) == pytest.approx(np.geomspace(0.1, 5, 5)[1:4], rel=0.02)


def test_conditional_reaches_the_far_tail():
    result = curve(at=[0.1, 1])

    assert result.method == "conditional"
    assert result.pf[0][0] == pytest.approx(norm.cdf(np.log(0.1) / 0.4), rel=0.1)  # 4e-9
    assert (*result.median, *result.dispersion) == pytest.approx((1, 1, 0.398, 0.398), abs=0.015)


def test_a_budget_goes_into_one_surrogate():
    result = curve(budget=30, at=[0.25, 1])

    assert result.model_runs <= 30
    assert result.surrogates["drift"].runs == len(result.cloud.intensity)
    assert np.array(result.pf)[:, 0] == pytest.approx(norm.cdf(np.log([0.25, 1]) / 0.4), rel=0.1)


def test_without_a_surrogate_a_budget_is_shared_among_the_intensities():
    result = curve(method="conditional", budget=3000, options={"surrogate": "none"})

    assert (result.surrogates, result.model_runs <= 3000) == ({}, True)
    assert holds(result, EXACT)
    assert curve(budget=300, options={"surrogate": "none"}).method == "lognormal"


@pytest.mark.parametrize("budget", [200, 4000])
def test_a_jump_between_two_intensities_is_part_of_the_error(budget):
    inputs = {"pga": DESIGN, "scatter": lognormal(0.02)}
    result = curve(inputs, method="conditional", at=[], budget=budget, options={"surrogate": "none"})

    assert result.model_runs <= budget
    assert covers(result.error.median, (1, 1), slack=1.2)
    assert covers(result.error.dispersion, (0.02, 0.02), slack=1.2)
    assert np.ptp(result.error.median) < (1 if budget == 200 else 0.02)


@pytest.mark.slow
def test_steep_members_of_a_wide_band_have_their_own_dispersion():
    result = curve({"pga": DESIGN, "scatter": lognormal(0.05, [-1, 1], "parametric_pbox")}, at=[])

    assert result.median == pytest.approx(np.exp([-1, 1]), rel=0.01)
    assert result.dispersion == pytest.approx((0.05, 0.05), rel=0.06)


def test_thresholds_share_the_runs_of_a_simulator():
    made = []

    def run(asked):
        made.extend(Entry(number=len(made), inputs=x, outputs={"drift": x["pga"] * x["scatter"]}) for x in asked)
        return made[-len(asked) :]

    question = {"kind": "fragility", "intensity": "pga", "method": "regression", "budget": 64}
    study = {
        "inputs": INPUTS,
        "model": {"external": True, "outputs": ["drift"]},
        "analyses": {str(limit): question | {"failure": f"drift > {limit}"} for limit in (1, 2)},
    }
    first, second = analyses.run(study, context=analyses.Context(ledger=lambda _: Ledger(list(made), run)))[
        "analyses"
    ].values()

    assert (first["model_runs"], second["model_runs"], second["reused_runs"], len(made)) == (64, 0, 64, 64)
    assert second["median"][0] == pytest.approx(2, rel=0.1)


def test_many_variables_are_counted():
    inputs = {"pga": DESIGN} | {f"x{i}": normal(0, 0.08) for i in range(25)}
    result = curve(inputs, f"drift = pga * exp({' + '.join(list(inputs)[1:])})", options={"samples": 2048})

    assert result.samples == 2048
    assert holds(result, EXACT)
    assert covers(result.error.dispersion, (0.398, 0.398))


@pytest.mark.parametrize("method", ["conditional", "lognormal"])
@pytest.mark.parametrize("order", [1, -1])
def test_dependent_inputs_are_conditioned_on_the_intensity(method, order):
    dependence = [{"inputs": ["pga", "scatter"][::order], "kendall": 1 / 3}]  # a correlation of 0.5
    result = curve(dependence=dependence, method=method, options={"samples": 4096})

    assert holds(result, norm.cdf(np.log(AT) * (1 + 0.5 * 0.4 / 0.7) / (0.4 * 0.75**0.5)))


@pytest.mark.parametrize("method", ["conditional", "regression"])
def test_parameters_follow_a_design_intensity_and_other_designs_keep_their_value(method):
    inputs = {"pga": DESIGN, "size": DESIGN | {"value": 2}, "load": lognormal(0.4, "log(2 * pga)")}
    assert holds(curve(inputs, "drift = load / size", method=method, options={"samples": 4096}), EXACT)


@pytest.mark.parametrize(
    "question",
    [
        pytest.param({}, marks=pytest.mark.slow),
        {"method": "lognormal", "options": {"samples": 2048}},
        pytest.param({"method": "regression", "budget": 20, "options": {"samples": 2048}}, marks=pytest.mark.slow),
    ],
)
def test_member_curves_cross_and_the_dispersion_is_that_of_a_member(question):
    result = curve(INPUTS | {"scatter": lognormal([0.2, 0.5], kind="parametric_pbox")}, at=[0.7, 1.4], **question)

    members = np.sort(norm.cdf(np.log([[0.7], [1.4]]) / [0.2, 0.5]))
    assert np.array(result.pf) == pytest.approx(members, abs=0.03)
    assert result.dispersion == pytest.approx((0.2, 0.5), abs=0.03)
    assert [unknown.owner for unknown in result.unknowns] == ["scatter"]


@pytest.mark.parametrize("method", ["conditional", "lognormal"])
def test_a_free_p_box_is_bounded_draw_by_draw(method):
    inputs = INPUTS | {"scatter": lognormal(0.4, [-0.1, 0.2], "free_pbox")}
    result = curve(inputs, method=method, options={"samples": 4096})

    assert holds(result, *(norm.cdf((np.log(AT) + shift) / 0.4) for shift in (-0.1, 0.2)))
    assert result.median == pytest.approx(np.exp([-0.2, 0.1]), rel=0.03)


def test_fuzzy_levels_nest():
    inputs = INPUTS | {"k": {"kind": "fuzzy", "shape": [0.8, 1, 1.25]}}
    result = curve(inputs, "drift = k * pga * scatter", method="regression", levels=[0, 1], options={"samples": 2048})

    assert [level.median for level in result.levels] == [pytest.approx(x, rel=0.01) for x in [(0.8, 1.25), (1, 1)]]


def test_the_likelihood_and_the_least_squares_are_those_of_the_rows(tmp_path, rows):
    x, failed = np.log(rows["pga"]), rows["drift"] > 1
    best = minimize(lambda p: -norm.logcdf(np.where(failed, 1, -1) * (x - p[0]) / p[1]).sum(), [0, 0.5]).x
    line = linregress(x, np.log(rows["drift"]))
    scatter = np.sqrt(np.sum((np.log(rows["drift"]) - line.intercept - line.slope * x) ** 2) / 118)

    likeliest, regressed = of_rows(tmp_path, rows), of_rows(tmp_path, rows, method="regression")

    assert (likeliest.method, likeliest.surrogates, len(likeliest.checksum)) == ("lognormal", {}, 64)
    assert (likeliest.median[0], likeliest.dispersion[0]) == pytest.approx((np.exp(best[0]), best[1]), rel=1e-4)
    assert regressed.median[0] == pytest.approx(np.exp(-line.intercept / line.slope))
    assert regressed.dispersion[0] == pytest.approx(scatter / line.slope)


def test_a_bin_is_a_plain_share(tmp_path, rows):
    result = of_rows(tmp_path, rows, method="binned", at=[1], options={"bandwidth": 0.2})
    assert result.pf[0][0] == pytest.approx(np.mean(rows["drift"][np.abs(np.log(rows["pga"])) <= 0.2] > 1))


def test_a_limit_that_the_table_lacks_comes_from_the_inputs(tmp_path, rows):
    result = of_rows(tmp_path, rows, {"limit": interval(0.8, 1.2)}, failure="drift > limit", at=[])
    ends = [of_rows(tmp_path, rows, failure=f"drift > {limit}").median[0] for limit in (0.8, 1.2)]
    assert result.median == pytest.approx(ends, rel=0.02)


def test_conditional_goes_through_a_surrogate_of_a_table(tmp_path, rows):
    rows = {name: column[:40] for name, column in (rows | {"scatter": rows["drift"] / rows["pga"]}).items()}
    result = of_rows(tmp_path, rows, INPUTS, method="conditional", options={"samples": 1024})

    assert list(result.surrogates) == ["drift"]
    assert holds(result, EXACT)
    beyond = of_rows(tmp_path, rows, INPUTS, method="conditional", at=[50], options={"samples": 256})
    assert (beyond.converged, beyond.caveats) == (False, ["it rests on extrapolation beyond the runs"])


@pytest.mark.parametrize("method", ["conditional", "kernel", "lognormal", "regression"])
def test_runs_without_a_value_count_both_ways(method):
    inputs = INPUTS | {"luck": normal()}
    formula = "drift = pga * scatter + 0 * sqrt(1.2816 - luck)"  # one in ten
    result = curve(inputs, formula, method=method, at=[1], options={"samples": 4096})

    assert result.pf[0] == pytest.approx((0.45, 0.55), abs=0.06)
    assert result.pf[0][1] - result.pf[0][0] > 0.08
    assert result.failed_runs
    assert "the model has no value at some points" in result.caveats


def test_a_plateau_is_followed_by_the_kernel_and_warned_of_by_the_lognormal():
    inputs = INPUTS | {"scatter": lognormal(0.1), "brittle": normal()}
    formula = "shaking = 1 * pga\ndrift = pga * scatter * where(brittle > 0, 2.5, 0.5)"
    question = {"intensity": "shaking", "at": [0.7, 1.2], "budget": 3000}
    free, fitted = (curve(inputs, formula, **question, method=method) for method in ("auto", "lognormal"))

    assert free.method == "kernel"
    assert holds(free, [0.5, 0.5])
    assert fitted.caveats == ["the runs do not follow a lognormal curve"]


def test_beyond_the_runs_there_is_a_warning_and_no_false_confidence():
    result = curve(method="kernel", budget=600, at=[100], failure="drift > 4")

    assert "pga = 100 lies outside the range of the runs" in result.warnings[-1]
    assert result.error.pf[0][1][1] == 1


def test_a_median_that_is_not_reached_is_absent():
    result = curve(INPUTS | {"pga": DESIGN | {"bounds": [0.1, 0.8]}}, at=[])
    assert (result.median, result.dispersion, result.error.median) == (None, None, None)


def test_a_flat_curve_has_no_median():
    assert curve(failure="scatter > 1", at=[]).median is None


def test_a_falling_curve_has_no_median():
    result = curve(method="kernel", budget=1000, failure="drift < 1")
    assert (result.median, result.caveats) == (None, ["the curve does not rise throughout"])


@pytest.mark.parametrize(
    ("changes", "question", "words"),
    [
        ({}, {"method": "kernel", "budget": 99, "failure": "drift > 1e9"}, "No run fails"),
        pytest.param({}, {"budget": 7, "failure": "drift > 1e9"}, "No run fails", marks=pytest.mark.slow),
        ({}, {"failure": "drift < 0"}, "No run fails"),
        ({}, {"failure": "drift > 0"}, "All runs fail"),
        ({}, {"method": "lognormal", "budget": 99, "failure": "drift > 0"}, "All runs fail"),
        ({}, {"method": "lognormal", "budget": 99, "failure": "pga > 1"}, 'do not overlap.*"regression"'),
        ({}, {"method": "lognormal", "budget": 99, "failure": "drift < 1"}, "does not get likelier"),
        ({"pga": normal(1, 1)}, {"method": "kernel"}, "pga is not positive"),
        ({"pga": normal(1, 1)}, {}, "pga is not positive"),
        ({"pga": DESIGN | {"bounds": [0, 1]}}, {}, "pga is not positive"),
        ({"scatter": normal(1, 1)}, {"method": "regression"}, "logarithm of drift"),
    ],
)
def test_runs_that_give_no_curve_fail_plainly(changes, question, words):
    with pytest.raises(analyses.AnalysisError, match=words):
        curve(INPUTS | changes, **question)


@pytest.mark.parametrize(
    ("changes", "question", "words"),
    [
        ({}, {"intensity": "pgaa"}, 'q.intensity: .*Did you mean "pga"'),
        ({}, {"at": [0]}, "q.at.0"),
        ({}, {"intensity": "drift", "method": "conditional"}, "q.method: .*drift is an output"),
        ({}, {"method": "regression", "failure": "1 - drift < 0"}, "q.failure: .*demand > limit"),
        ({}, {"method": "regression", "failure": "drift > scatter"}, "q.failure: .*demand > limit"),
        ({}, {"options": {"surrogate": "pc_narx"}, "budget": 50}, "q.options.surrogate"),
        ({"scatter": interval(1, 2)}, {}, "Nothing but pga is random"),
        ({"scatter": lognormal(0.4, [0, 1], "free_pbox")}, {"intensity": "drift"}, "scatter gives intervals"),
        ({}, {"dependence": [{"inputs": ["pga", "scatter"], "copula": "unknown"}]}, "known dependence"),
    ],
)
def test_what_does_not_fit_is_refused_with_its_key(changes, question, words):
    with pytest.raises(analyses.StudyError, match=words):
        curve(INPUTS | changes, **question)


@pytest.mark.parametrize("method", ["kernel", "binned"])
@pytest.mark.parametrize("each", [150, 500])
def test_between_stripes_the_error_holds_any_shape(tmp_path, method, each):
    pga, at = np.repeat([0.3, 0.6, 2, 3], each), [0.5, 0.6, 0.7, 1.6]
    drift = pga * np.exp(np.random.default_rng(1).normal(0, 0.4, pga.size))
    result = of_rows(tmp_path, {"pga": pga, "drift": drift}, method=method, at=at)

    errors = [*result.error.pf, result.error.median, result.error.dispersion]
    for ((low, high), _), truth in zip(errors, [*norm.cdf(np.log(at) / 0.4), 1, 0.4], strict=True):
        assert low <= truth <= high
    assert np.ptp(result.error.pf[1]) < 2 / np.sqrt(each)  # at a stripe it is that of a count
    assert result.caveats == ["the runs leave gaps along the curve"]


def test_stripes_do_not_discredit_a_lognormal_curve(tmp_path):
    pga = np.repeat([0.3, 0.8, 2], 200)
    drift = pga * np.exp(np.random.default_rng(1).normal(0, 0.4, pga.size))
    assert of_rows(tmp_path, {"pga": pga, "drift": drift}, method="lognormal").warnings == []
